//! Telling a real offer from our own floating route, come back.
//!
//! A redistributed route with a high distance is meant to give way to a learned one. But an offer
//! above the metric that we send it with may be that very route, after a trip round the network.
//! So we first advertise the metric that taking the offer would give. Our own route follows it
//! upwards; a real one stays where it was.
//!
//! An offer that stays for the usual time is taken, on probation. One that moves is tried a second
//! time, in case it moved by chance, and is then left alone.
//!
//! Simple split horizon makes a router fall silent about a route without withdrawing it, so our own
//! can seem to stay for a whole timeout. Once any offer has moved, only those that their neighbors
//! repeat count; once one has moved that late, a trial outlasts the timeout.

use std::collections::BTreeMap;
use std::ops::Range;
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
    /// All the route's offers, which say when each claim was last heard.
    pub offers: &'a [Offer],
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
        offers: &'a [Offer],
        context: &Context,
    ) -> Hearing<'a> {
        let hold_off = context
            .router()
            .hold_off
            .longest()
            .max(HoldOff::default().longest());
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
            offers,
            // The routers on the way have just passed the route on, so their hold-offs overlap.
            usual: if comes_at_once { MARGIN } else { hold_off } + MARGIN,
            longest: hold_off * (hops + 1) + MARGIN,
            timeout: context.interfaces.longest_timeout(),
        }
    }

    /// A permanent offer always counts as repeated.
    fn is_repeated(&self, claim: &Claim, since: Time) -> bool {
        let mut offers = self.offers.iter();
        offers.any(|offer| offer.neighbor == claim.neighbor && offer.heard.time() >= since)
    }

    fn probation(&self) -> Phase {
        Phase::Probation {
            chance: self.now + self.longest..self.now + self.timeout / 2,
            until: self.now + self.timeout + self.longest,
        }
    }

    fn rest(&self) -> Phase {
        Phase::Resting {
            until: self.now + self.longest,
        }
    }
}

enum Phase {
    /// Offers that were last heard before `since` may be left from a trial.
    Idle {
        since: Time,
    },
    Raised {
        metric: Metric,
        until: Time,
    },
    /// The metric is still raised, and the suspects have yet to be repeated.
    Asking {
        metric: Metric,
        since: Time,
        until: Time,
    },
    /// The suspects that have stayed may be used, and are still watched.
    Probation {
        /// Too late for an update to have come round, and too early for a timeout.
        chance: Range<Time>,
        until: Time,
    },
    /// The raised metric is draining from the network.
    Resting {
        until: Time,
    },
}

impl Default for Phase {
    fn default() -> Phase {
        Phase::Idle { since: Time(0) }
    }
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
    /// One has moved only when some router's timeout ran out.
    is_slow: bool,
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
    /// Ask the neighbors for their tables.
    pub asks: bool,
    /// When to `advance` again.
    pub next: Option<Time>,
}

impl Trial {
    fn times_moved(&self, claim: &Claim) -> usize {
        self.moved.iter().filter(|each| *each == claim).count()
    }

    fn run_timer(&mut self, hearing: &Hearing<'_>) -> Ruling {
        let now = hearing.now;
        let mut ruling = Ruling::default();
        match self.phase {
            Phase::Raised { .. } | Phase::Asking { .. } | Phase::Probation { .. }
                if self.suspects.is_empty() =>
            {
                self.phase = hearing.rest();
            }
            Phase::Raised { metric, until } if until <= now => {
                let since = if self.moved.is_empty() { Time(0) } else { now };
                self.phase = Phase::Asking {
                    metric,
                    since,
                    // The longest wait for a regular update, at the usual ratio of the timers.
                    until: now + hearing.timeout / 4 + MARGIN,
                };
                ruling.passed = self.pass(since, hearing);
                ruling.asks = ruling.passed.is_none();
            }
            Phase::Asking { until, .. } if until <= now => {
                self.moved.append(&mut self.suspects);
                self.remember(hearing);
                self.phase = hearing.rest();
            }
            Phase::Asking { since, .. } => ruling.passed = self.pass(since, hearing),
            Phase::Probation { until, .. } if until <= now => {
                self.suspects.clear();
                self.phase = Phase::default();
            }
            Phase::Resting { until } if until <= now => {
                self.phase = Phase::Idle { since: now };
                ruling.asks = hearing.claims.iter().any(|it| self.is_open(it, hearing));
            }
            _ => {}
        }
        ruling
    }

    /// Trusts the suspects that have been repeated, if there are any. Returns the best one's neighbor.
    fn pass(&mut self, since: Time, hearing: &Hearing<'_>) -> Option<NeighborId> {
        let is_repeated = |claim: &Claim| hearing.is_repeated(claim, since);
        let repeated = self.suspects.iter().copied().filter(is_repeated);
        let best = repeated.min_by_key(|claim| claim.metric)?;
        self.suspects.retain(is_repeated);
        self.trusted.extend(&self.suspects);
        self.phase = hearing.probation();
        Some(best.neighbor)
    }

    fn is_open(&self, claim: &Claim, hearing: &Hearing<'_>) -> bool {
        claim.metric > hearing.own && !self.trusts(claim) && self.times_moved(claim) < 2
    }

    /// Raises the metric if there are offers to try. Every copy of our route rises with it, so one
    /// trial serves them all.
    fn open(&mut self, since: Time, hearing: &Hearing<'_>) {
        let is_open = |it: &Claim| self.is_open(it, hearing) && hearing.is_repeated(it, since);
        self.suspects = hearing.claims.iter().copied().filter(is_open).collect();
        let Some(lowest) = self.suspects.iter().map(|claim| claim.metric).min() else {
            return;
        };
        let patience = if self.is_slow {
            hearing.longest + hearing.timeout
        } else if self.moved.is_empty() {
            hearing.usual
        } else {
            hearing.longest
        };
        self.phase = Phase::Raised {
            metric: Metric::clamped(lowest.get() + 1),
            until: hearing.now + patience,
        };
    }

    /// Notes the suspects that have moved.
    fn follow(&mut self, hearing: &Hearing<'_>) {
        let stays = |claim: &Claim| claim.is_among(hearing.claims);
        self.trusted.retain(stays);
        let mut gone = Vec::from_iter(self.suspects.extract_if(.., |claim| !stays(claim)));
        match &self.phase {
            Phase::Idle { .. } if self.remember_until <= hearing.now => {
                self.moved.retain(|claim| hearing.claims.contains(claim));
                self.is_slow &= !self.moved.is_empty();
            }
            _ if gone.is_empty() => {}
            Phase::Probation { chance, .. }
                if chance.contains(&hearing.now) && self.moved.is_empty() =>
            {
                self.trusted = hearing.claims.to_vec();
                self.suspects.clear();
                self.phase = Phase::default();
            }
            phase => {
                self.is_slow |=
                    matches!(phase, Phase::Probation { chance, .. } if chance.end <= hearing.now);
                // A real route that fails now and then must not be left alone for good. Once it has
                // passed a second trial, only a prompt rise counts against it.
                if let Phase::Probation { chance, .. } = phase {
                    let has_risen = |claim: &Claim| {
                        let mut claims = hearing.claims.iter();
                        hearing.now < chance.start && claims.any(|it| it.neighbor == claim.neighbor)
                    };
                    gone.retain(|claim| !self.moved.contains(claim) || has_risen(claim));
                }
                self.moved.extend(gone);
                self.remember(hearing);
            }
        }
    }

    /// A trial can make our route come back by one neighbor after another, so offers that have
    /// moved are remembered for a while after they are gone.
    fn remember(&mut self, hearing: &Hearing<'_>) {
        self.remember_until = hearing.now + 3 * hearing.timeout;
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
            .any(|trial| matches!(trial.phase, Phase::Raised { .. } | Phase::Asking { .. }))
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
        let ruling = trial.run_timer(hearing);
        match (&trial.phase, hearing.is_advertised) {
            (Phase::Idle { .. }, true) if trial.own.is_none() && !trial.trusted.is_empty() => {
                // They may still be left from an earlier time that we advertised it.
                trial.suspects = trial.trusted.clone();
                trial.phase = hearing.probation();
            }
            (&Phase::Idle { since }, true) => trial.open(since, hearing),
            (_, true) => {}
            (Phase::Probation { .. }, false) => {}
            // Where our route is known to come back, every offer above it stays suspect.
            (_, false)
                if !trial.moved.is_empty()
                    && hearing.claims.iter().all(|it| it.metric > hearing.own) =>
            {
                if let Phase::Raised { .. } | Phase::Asking { .. } = trial.phase {
                    trial.suspects.clear();
                    trial.phase = Phase::default();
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
            Phase::Idle { .. } => (
                None,
                Some(trial.remember_until).filter(|at| *at > hearing.now),
            ),
            Phase::Raised { metric, until } | Phase::Asking { metric, until, .. } => {
                (Some(metric), Some(until))
            }
            Phase::Probation { until, .. } | Phase::Resting { until } => (None, Some(until)),
        };
        Ruling {
            raised,
            next,
            ..ruling
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::Family;
    use crate::rip::route::{Terms, Usage};

    /// The raised metric, and whether the offer is suspect, after each of `steps`: a time in
    /// seconds, the offer's metric, and whether our route is being advertised. The offer is
    /// repeated at each step, up to `last_heard`.
    fn rulings<const N: usize>(
        steps: [(u64, u32, bool); N],
        last_heard: u64,
    ) -> [(Option<u32>, bool); N] {
        let prefix = Prefix::default_route(Family::V4);
        let mut trials = Trials::default();
        steps.map(|(second, metric, is_advertised)| {
            let offer = Offer {
                neighbor: 7,
                heard: Time(second.min(last_heard) * 1000).into(),
                received: Terms {
                    metric: Metric::clamped(metric),
                    tag: 0,
                    gateway: 0,
                },
                accepted: None,
                usage: Usage::Spare,
            };
            let claim = Claim::of(&offer);
            let hearing = Hearing {
                now: Time(second * 1000),
                own: Metric::ONE,
                is_advertised,
                claims: &[claim],
                offers: &[offer],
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
            rulings(steps, 999),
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
            rulings(steps, 999),
            std::array::from_fn(|at| (raised[at], suspect[at]))
        );
    }

    #[test]
    fn after_one_has_moved_an_offer_must_be_repeated_to_pass() {
        let steps = [
            (0, 3, true),
            (1, 6, true),
            (16, 3, true),
            (31, 3, true),
            (77, 3, true),
        ];
        assert_eq!(rulings(steps, 20)[3..], [(Some(4), true), (None, true)]);
        assert_eq!(rulings(steps, 31)[3], (None, false));
    }

    #[test]
    fn after_one_has_moved_as_late_as_a_timeout_a_trial_outlasts_the_timeout() {
        let steps = [
            (0, 3, true),
            (5, 3, true),
            (170, 6, false),
            (185, 3, true),
            (379, 3, true),
            (380, 3, true),
        ];
        assert_eq!(
            rulings(steps, 999)[2..],
            [
                (None, true),
                (Some(4), true),
                (Some(4), true),
                (None, false)
            ]
        );
    }
}
