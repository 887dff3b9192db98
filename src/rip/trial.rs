//! Telling a real offer from our own floating route, come back.
//!
//! A redistributed route with a high distance is meant to give way to a learned one. But an offer
//! above the metric that we send it with may be that very route, after a trip round the network.
//! So we first advertise the metric that taking the offer would give. Our own route follows it
//! upwards; a real one stays where it was, and is then taken.

use std::collections::BTreeMap;
use std::time::Duration;

use super::route::{NeighborId, Offer};
use crate::base::{Prefix, Time};
use crate::wire::Metric;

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
}

#[derive(Default)]
enum Phase {
    #[default]
    Idle,
    Raised {
        suspects: Vec<Claim>,
        metric: Metric,
        until: Time,
    },
    /// The raised metric is draining from the network.
    Resting { until: Time },
}

#[derive(Default)]
struct Trial {
    /// An offer up to this metric is lower than ours come back could be.
    own: Option<Metric>,
    real: Vec<Claim>,
    echoes: Vec<Claim>,
    phase: Phase,
}

/// What to do about the route now.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Ruling {
    /// Advertise this metric in place of the route's own.
    pub raised: Option<Metric>,
    /// This neighbor's offer has just been found real.
    pub proven: Option<NeighborId>,
    /// When to `advance` again.
    pub next: Option<Time>,
}

#[derive(Default)]
pub struct Trials(BTreeMap<Prefix, Trial>);

impl Trials {
    pub fn suspects(&self, prefix: Prefix, claim: Claim) -> bool {
        let trial = self.0.get(&prefix);
        trial.is_some_and(|it| {
            it.own.is_some_and(|own| claim.metric > own) && !it.real.contains(&claim)
        })
    }

    pub fn is_raising(&self) -> bool {
        self.0
            .values()
            .any(|trial| matches!(trial.phase, Phase::Raised { .. }))
    }

    pub fn has(&self, prefix: Prefix) -> bool {
        self.0.contains_key(&prefix)
    }

    /// We begin to advertise the route, so what is on offer already cannot be it.
    pub fn begin(&mut self, prefix: Prefix, earlier: Vec<Claim>) {
        self.0.insert(
            prefix,
            Trial {
                real: earlier,
                ..Trial::default()
            },
        );
    }

    pub fn end(&mut self, prefix: Prefix) {
        self.0.remove(&prefix);
    }

    /// `claims` are the offers that would beat our route, whose metric is `own`. A change of
    /// metric takes `patience` to come round.
    pub fn advance(
        &mut self,
        prefix: Prefix,
        own: Metric,
        claims: &[Claim],
        now: Time,
        patience: Duration,
    ) -> Ruling {
        let trial = self.0.entry(prefix).or_default();
        let mut ruling = Ruling::default();
        trial.own = Some(own);
        trial.real.retain(|claim| claims.contains(claim));
        match &trial.phase {
            Phase::Raised {
                suspects, until, ..
            } if *until <= now => {
                for suspect in suspects {
                    let has_stayed = |it: &&Claim| {
                        it.neighbor == suspect.neighbor && it.metric <= suspect.metric
                    };
                    match claims.iter().find(has_stayed) {
                        Some(claim) => trial.real.push(*claim),
                        None => trial.echoes.push(*suspect),
                    }
                }
                ruling.proven = trial
                    .real
                    .iter()
                    .min_by_key(|it| it.metric)
                    .map(|it| it.neighbor);
                trial.phase = Phase::Resting {
                    until: now + 2 * patience,
                };
            }
            Phase::Resting { until } if *until <= now => trial.phase = Phase::Idle,
            _ => {}
        }
        if let Phase::Idle = trial.phase {
            trial.echoes.retain(|claim| claims.contains(claim));
            let is_open = |it: &&Claim| {
                it.metric > own && !trial.real.contains(it) && !trial.echoes.contains(it)
            };
            let suspects: Vec<Claim> = claims.iter().filter(is_open).copied().collect();
            if let Some(lowest) = suspects.iter().map(|claim| claim.metric.get()).min() {
                let metric = Metric::clamped(lowest + 1);
                trial.phase = Phase::Raised {
                    suspects,
                    metric,
                    until: now + patience,
                };
            }
        }
        match trial.phase {
            Phase::Idle => ruling,
            Phase::Raised { metric, until, .. } => Ruling {
                raised: Some(metric),
                next: Some(until),
                ..ruling
            },
            Phase::Resting { until } => Ruling {
                next: Some(until),
                ..ruling
            },
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::Family;

    fn claim(metric: u32) -> Claim {
        Claim {
            neighbor: 7,
            metric: Metric::clamped(metric),
        }
    }

    fn advance(trials: &mut Trials, second: u64, metric: u32) -> Ruling {
        let prefix = Prefix::default_route(Family::V4);
        trials.advance(
            prefix,
            Metric::ONE,
            &[claim(metric)],
            Time(second * 1000),
            Duration::from_secs(5),
        )
    }

    #[test]
    fn an_offer_that_stays_while_our_metric_is_raised_is_real() {
        let mut trials = Trials::default();
        assert_eq!(advance(&mut trials, 0, 3).raised, Metric::new(4));
        assert!(trials.suspects(Prefix::default_route(Family::V4), claim(3)));
        assert_eq!(advance(&mut trials, 5, 3).proven, Some(7));
        assert!(!trials.suspects(Prefix::default_route(Family::V4), claim(3)));
    }

    #[test]
    fn an_offer_that_follows_our_metric_is_tried_only_once() {
        let mut trials = Trials::default();
        advance(&mut trials, 0, 3);
        let verdict = advance(&mut trials, 5, 6);
        assert_eq!((verdict.raised, verdict.proven), (None, None));
        assert_eq!(advance(&mut trials, 15, 3), Ruling::default());
        assert!(trials.suspects(Prefix::default_route(Family::V4), claim(3)));
        assert_eq!(advance(&mut trials, 99, 2).raised, Metric::new(3));
    }
}
