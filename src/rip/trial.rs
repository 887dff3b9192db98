//! Telling a real offer from our own floating route, come back.
//!
//! A redistributed route with a high distance is meant to give way to a learned one. But an offer
//! above the metric that we send it with may be that very route, after a trip round the network.
//! So we first advertise the metric that taking the offer would give. Our own route follows it
//! upwards; a real one stays where it was.
//!
//! An offer that stays for the usual time is taken, on probation until the longest time has passed.
//! One that moves is tried a second time, in case it moved by chance, and is then left alone.

use std::collections::BTreeMap;
use std::time::Duration;

use super::context::Context;
use super::route::{NeighborId, Offer};
use super::settings::HoldOff;
use crate::base::{Prefix, Time};
use crate::wire::Metric;

/// For the datagrams to travel.
const MARGIN: Duration = Duration::from_millis(500);

/// A neighbor's offer at one metric.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Claim {
    pub neighbor: NeighborId,
    pub metric: Metric,
}

impl Claim {
    pub fn of(offer: &Offer) -> Claim {
        Claim {
            neighbor: offer.neighbor,
            metric: offer.received.metric,
        }
    }

    /// Whether the same neighbor offers it at this metric or less.
    fn is_among(&self, claims: &[Claim]) -> bool {
        claims
            .iter()
            .any(|it| it.neighbor == self.neighbor && it.metric <= self.metric)
    }
}

/// A floating route and its rivals, as they are now.
pub struct Hearing<'a> {
    pub now: Time,
    /// The metric of our route.
    pub own: Metric,
    /// False while a learned route has taken its place.
    pub is_advertised: bool,
    /// The offers that would beat it.
    pub claims: &'a [Claim],
    /// How long a change of our metric usually takes to come round.
    pub usual: Duration,
    /// How long it takes if every router on the way holds it off.
    pub longest: Duration,
    /// How long a router keeps a route that it does not hear of.
    pub timeout: Duration,
}

impl<'a> Hearing<'a> {
    pub fn new(
        own: Metric,
        is_advertised: bool,
        claims: &'a [Claim],
        context: &Context,
    ) -> Hearing<'a> {
        let hold_off = Duration::from_millis(
            context
                .router()
                .hold_off
                .longest
                .max(HoldOff::default().longest)
                .into(),
        );
        let hops = claims
            .iter()
            .map(|it| it.metric.get().saturating_sub(own.get()))
            .max()
            .unwrap_or(0);
        let mut neighbors = context.neighbors.iter();
        let comes_at_once = match hops {
            0 | 1 => neighbors.all(|neighbor| neighbor.interface().is_triggered()),
            // With one neighbor there is no way round.
            _ => neighbors.nth(1).is_none(),
        };
        Hearing {
            now: context.now,
            own,
            is_advertised,
            claims,
            // The routers on the way have just passed the route on, so their hold-offs overlap.
            usual: if comes_at_once { MARGIN } else { hold_off } + MARGIN,
            longest: hold_off * (hops + 1) + MARGIN,
            timeout: context.interfaces.longest_timeout(),
        }
    }
}

#[derive(Default)]
enum Phase {
    #[default]
    Idle,
    Raised {
        metric: Metric,
        until: Time,
    },
    /// The suspects that have stayed may be used, and are still watched.
    Probation {
        until: Time,
    },
    /// The raised metric is draining from the network.
    Resting {
        until: Time,
    },
}

#[derive(Default)]
struct Trial {
    /// The metric of our route, once it has been advertised.
    own: Option<Metric>,
    /// The offers that may be used.
    trusted: Vec<Claim>,
    /// Those on trial, which have not moved yet.
    suspects: Vec<Claim>,
    /// Those that have moved with our metric: once for each time.
    moved: Vec<Claim>,
    remember_until: Time,
    phase: Phase,
}

/// What to do about the route now.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Ruling {
    /// Advertise this metric in place of the route's own.
    pub raised: Option<Metric>,
    /// This neighbor's offer has just passed.
    pub passed: Option<NeighborId>,
    /// When to `advance` again.
    pub next: Option<Time>,
}

impl Trial {
    fn times_moved(&self, claim: &Claim) -> usize {
        self.moved.iter().filter(|each| *each == claim).count()
    }

    /// Returns the neighbor whose offer has just passed.
    fn run_timer(&mut self, hearing: &Hearing<'_>) -> Option<NeighborId> {
        let later = hearing.now + hearing.longest;
        match self.phase {
            Phase::Raised { .. } | Phase::Probation { .. } if self.suspects.is_empty() => {
                self.phase = Phase::Resting { until: later };
            }
            Phase::Raised { until, .. } if until <= hearing.now => {
                self.trusted.extend(&self.suspects);
                self.phase = Phase::Probation { until: later };
                return self
                    .suspects
                    .iter()
                    .min_by_key(|it| it.metric)
                    .map(|it| it.neighbor);
            }
            Phase::Probation { until } | Phase::Resting { until } if until <= hearing.now => {
                self.suspects.clear();
                self.phase = Phase::Idle;
            }
            _ => {}
        }
        None
    }

    /// Raises the metric if there are offers to try: those with the lowest metric.
    fn open(&mut self, hearing: &Hearing<'_>) {
        let is_open =
            |it: &&Claim| it.metric > hearing.own && !self.trusts(it) && self.times_moved(it) < 2;
        let open = hearing.claims.iter().filter(is_open);
        let Some(lowest) = open.clone().map(|claim| claim.metric).min() else {
            return;
        };
        self.suspects = open
            .filter(|claim| claim.metric == lowest)
            .copied()
            .collect();
        let patience = match self.moved.len() {
            0 => hearing.usual,
            1..=3 => hearing.longest,
            // Some router on the way may be keeping a route that it is no longer sent.
            _ => hearing.longest + hearing.timeout,
        };
        self.phase = Phase::Raised {
            metric: Metric::clamped(lowest.get() + 1),
            until: hearing.now + patience,
        };
    }

    /// Notes the suspects that have moved. A trial can make our route come back by one neighbor
    /// after another, so those that are no longer on offer are remembered for a while.
    fn follow(&mut self, hearing: &Hearing<'_>) {
        self.trusted.retain(|claim| claim.is_among(hearing.claims));
        for claim in self
            .suspects
            .extract_if(.., |claim| !claim.is_among(hearing.claims))
        {
            self.moved.push(claim);
            self.remember_until = hearing.now + 3 * hearing.timeout;
        }
        if self.remember_until <= hearing.now && matches!(self.phase, Phase::Idle) {
            self.moved.retain(|claim| hearing.claims.contains(claim));
        }
    }

    fn trusts(&self, claim: &Claim) -> bool {
        self.trusted
            .iter()
            .any(|trusted| trusted.is_among(&[*claim]))
    }
}

#[derive(Default)]
pub struct Trials(BTreeMap<Prefix, Trial>);

impl Trials {
    pub fn suspects(&self, prefix: Prefix, claim: Claim) -> bool {
        let trial = self.0.get(&prefix);
        trial.is_some_and(|it| it.own.is_some_and(|own| claim.metric > own) && !it.trusts(&claim))
    }

    pub fn is_raising(&self) -> bool {
        self.0
            .values()
            .any(|trial| matches!(trial.phase, Phase::Raised { .. }))
    }

    pub fn has(&self, prefix: Prefix) -> bool {
        self.0.contains_key(&prefix)
    }

    pub fn end(&mut self, prefix: Prefix) {
        self.0.remove(&prefix);
    }

    pub fn advance(&mut self, prefix: Prefix, hearing: &Hearing<'_>) -> Ruling {
        let trial = self.0.entry(prefix).or_default();
        trial.follow(hearing);
        let passed = trial.run_timer(hearing);
        match (&trial.phase, hearing.is_advertised) {
            (Phase::Idle, true) if trial.own.is_none() && !trial.trusted.is_empty() => {
                // They may still be left from an earlier time that we advertised it.
                trial.suspects = trial.trusted.clone();
                trial.phase = Phase::Probation {
                    until: hearing.now + hearing.longest,
                };
            }
            (Phase::Idle, true) => trial.open(hearing),
            (_, true) => {}
            (Phase::Probation { .. }, false) => {}
            // Where our route is known to come back, every offer above it stays suspect.
            (_, false)
                if !trial.moved.is_empty()
                    && hearing.claims.iter().all(|it| it.metric > hearing.own) =>
            {
                if let Phase::Raised { .. } = trial.phase {
                    trial.suspects.clear();
                    trial.phase = Phase::Idle;
                }
            }
            (_, false) => {
                // When we next begin to advertise it, these will have been there first.
                *trial = Trial {
                    trusted: hearing.claims.to_vec(),
                    ..Trial::default()
                };
                return Ruling::default();
            }
        }
        trial.own = Some(hearing.own);
        let (raised, next) = match trial.phase {
            Phase::Idle => (
                None,
                Some(trial.remember_until).filter(|at| *at > hearing.now),
            ),
            Phase::Raised { metric, until } => (Some(metric), Some(until)),
            Phase::Probation { until } | Phase::Resting { until } => (None, Some(until)),
        };
        Ruling {
            raised,
            passed,
            next,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::Family;

    /// The raised metric, and whether the offer is suspect, after each of `steps`: a time in
    /// seconds, the offer's metric, and whether our route is being advertised.
    fn rulings<const N: usize>(steps: [(u64, u32, bool); N]) -> [(Option<u32>, bool); N] {
        let prefix = Prefix::default_route(Family::V4);
        let mut trials = Trials::default();
        steps.map(|(second, metric, is_advertised)| {
            let claim = Claim {
                neighbor: 7,
                metric: Metric::clamped(metric),
            };
            let hearing = Hearing {
                now: Time(second * 1000),
                own: Metric::ONE,
                is_advertised,
                claims: &[claim],
                usual: Duration::from_secs(5),
                longest: Duration::from_secs(15),
                timeout: Duration::from_secs(180),
            };
            let raised = trials.advance(prefix, &hearing).raised.map(Metric::get);
            (raised, trials.suspects(prefix, claim))
        })
    }

    #[test]
    fn an_offer_that_stays_is_taken_and_after_its_probation_may_rise() {
        let steps = [(0, 3, true), (5, 3, true), (20, 3, false), (21, 9, false)];
        assert_eq!(
            rulings(steps),
            [(Some(4), true), (None, false), (None, false), (None, false)]
        );
    }

    #[test]
    fn an_offer_that_follows_our_metric_is_tried_twice_and_then_left_alone() {
        let steps = [
            (0, 3, true),
            (5, 3, true),
            (9, 6, false),
            (24, 3, true),
            (38, 6, true),
            (53, 3, true),
        ];
        let raised = [Some(4), None, None, Some(4), None, None];
        let suspect = [true, false, true, true, true, true];
        assert_eq!(
            rulings(steps),
            std::array::from_fn(|at| (raised[at], suspect[at]))
        );
    }
}
