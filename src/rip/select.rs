//! Choosing the best route to a prefix, and falling back when it goes.
//!
//! An offer may be chosen if it is in use already, if it has just arrived (the RFC's rule), or if
//! it is a backup: advertised at no more than the lowest metric that we have lately advertised.
//! A neighbor that routes through us adds to our metric, so a backup cannot be ours come back.

use std::cmp::Reverse;
use std::rc::Rc;
use std::time::Duration;

use smallvec::SmallVec;

use super::Engine;
use super::neighbor::{Neighbor, NeighborId};
use super::sender::Haste;
use super::settings::{DEFAULT_DISTANCE, seconds};
use super::stats::{Cause, Change};
use super::table::{Best, Offer, Origin, Path, Route, RouteId};
use crate::base::{IfIndex, Prefix, Stamp, Via};
use crate::policy::{Action, Trail};
use crate::wire::Metric;

/// How long our withdrawal gets to reach the neighbors before we ask them for another way.
const ASK_AFTER: Duration = Duration::from_millis(100);
/// How long a backup is used before its neighbor is asked to confirm it.
const CONFIRM_AFTER: Duration = Duration::from_secs(1);
/// A permanent offer is never repeated, so it counts as fresh once it has outlived a change by this.
pub(super) const PERMANENT_AFTER: Duration = Duration::from_secs(1);

/// Lower is better. As in FRR, the distance only decides between equal metrics.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank {
    /// Distance 255 keeps a route out of the kernel, so any other is better.
    distrusted: bool,
    pub metric: Metric,
    distance: u8,
}

impl Rank {
    fn new(metric: Metric, distance: u8) -> Rank {
        Rank {
            distrusted: distance == u8::MAX,
            metric,
            distance,
        }
    }
}

impl Engine {
    /// The administrative distance of a route from this neighbor.
    pub fn distance(&self, neighbor: &Neighbor, prefix: Prefix) -> u8 {
        let rule = self
            .distances
            .iter()
            .rev()
            .find(|(source, ..)| source.contains(neighbor.address));
        match rule {
            Some((_, distance, None)) => *distance,
            Some((_, distance, Some(list)))
                if list.decide(prefix, &mut Trail::Quiet) == Some(Action::Permit) =>
            {
                *distance
            }
            // As in FRR, what a rule's list denies does not fall back on the plain `distance`.
            Some(_) => DEFAULT_DISTANCE,
            None => self.router.distance,
        }
    }

    /// None if the offer is of no use.
    pub fn rank(&self, prefix: Prefix, offer: &Offer) -> Option<Rank> {
        let neighbor = self
            .neighbors
            .get(offer.neighbor)
            .filter(|neighbor| !neighbor.gone)?;
        let metric = offer.accepted?.metric;
        let timely = offer.heard.time() + neighbor.interface.timeout() > self.now;
        (timely && metric.is_reachable())
            .then(|| Rank::new(metric, self.distance(neighbor, prefix)))
    }

    fn is_half_expired(&self, offer: &Offer) -> bool {
        self.neighbors
            .get(offer.neighbor)
            .is_none_or(|from| offer.heard.time() + from.interface.timeout() / 2 <= self.now)
    }

    /// The lowest metric that a neighbor may still hold from us.
    pub fn floor(&self, route: &Route) -> Metric {
        let settled = self.now - route.since.time() >= seconds(self.longest_timeout)
            && !route.understated.get();
        if settled {
            route
                .best
                .as_ref()
                .map_or(Metric::INFINITY, |best| best.metric)
        } else {
            route.floor.get()
        }
    }

    /// Whether the offer could take over at once.
    pub fn is_backup(&self, route: &Route, offer: &Offer) -> bool {
        self.router.fast_failover
            && offer.received.metric <= self.floor(route)
            && !self.is_half_expired(offer)
    }

    /// The offers to use, best first, by their place in the route.
    fn choose(
        &self,
        route: &Route,
        fresh: Option<NeighborId>,
    ) -> (Option<Rank>, SmallVec<[usize; 4]>) {
        // Unless the route is changing right now, which starts the wait again.
        let steady = route.live().is_none_or(|best| {
            route.selected().any(|offer| {
                self.rank(route.prefix, offer) == Some(Rank::new(best.metric, best.distance))
            })
        });
        let outlived = steady && route.since.time() + PERMANENT_AFTER <= self.now;
        let mut eligible: SmallVec<[_; 4]> = SmallVec::new();
        for (at, offer) in route.offers.iter().enumerate() {
            let Some(rank) = self.rank(route.prefix, offer) else {
                continue;
            };
            // Among equals the one in use stays, until it is halfway to its timeout (RFC 2080 section 2.4.2).
            let claim = match (offer.selected, fresh == Some(offer.neighbor)) {
                (true, _) if !self.is_half_expired(offer) => 0,
                (_, true) => 1,
                (true, _) => 2,
                _ if self.is_backup(route, offer) || (offer.heard == Stamp::NEVER && outlived) => 3,
                _ => continue,
            };
            eligible.push((rank, claim, Reverse(offer.heard.time()), at));
        }
        eligible.sort_unstable();
        let best = eligible.first().map(|(rank, ..)| *rank);
        let equals = eligible.iter().take_while(|(rank, ..)| Some(*rank) == best);
        (
            best,
            equals
                .take(self.router.paths.into())
                .map(|(.., at)| *at)
                .collect(),
        )
    }

    /// Decides the route afresh. `fresh` is the neighbor whose offer has just arrived.
    pub(super) fn select(&mut self, id: RouteId, fresh: Option<NeighborId>, cause: Cause) {
        let Some(route) = self.table.get(id) else {
            return;
        };
        let mut trail = if matches!(cause, Cause::Local | Cause::Policy) {
            Trail::Count
        } else {
            Trail::Quiet
        };
        let own = self.originate(route.prefix, &mut trail);
        let (rank, mut chosen) = self.choose(route, fresh);
        let room = route.is_learned() || !self.is_full();
        let rank =
            rank.filter(|rank| room && own.as_ref().is_none_or(|own| rank.distance < own.distance));
        if rank.is_none() {
            chosen.clear();
        }
        let first = chosen.first().map(|at| route.offers[*at]);
        let hops = chosen.iter().map(|at| &route.offers[*at]);
        let via = Via::through(hops.filter_map(|offer| {
            Some(
                self.neighbors
                    .get(offer.neighbor)?
                    .hop(offer.accepted?.gateway),
            )
        }));
        let guessed = first.is_some_and(|first| {
            fresh != Some(first.neighbor) && (route.guessed || !first.selected)
        });
        let best = match (rank, first.and_then(|first| first.accepted)) {
            (
                Some(Rank {
                    distance, metric, ..
                }),
                Some(terms),
            ) => {
                let path = self.table.share(Path {
                    via,
                    next_hop: None,
                });
                Some(Best {
                    origin: Origin::Learned,
                    metric,
                    tag: terms.tag,
                    distance,
                    path,
                })
            }
            _ => own.map(|own| Best {
                path: self.table.share(Rc::unwrap_or_clone(own.path)),
                ..own
            }),
        };
        let Some(route) = self.table.get_mut(id) else {
            return;
        };
        route
            .offers
            .iter_mut()
            .enumerate()
            .for_each(|(at, offer)| offer.selected = chosen.contains(&at));
        let was_guessed = std::mem::replace(&mut route.guessed, guessed);
        let best = best.or_else(|| {
            route.best.clone().map(|old| Best {
                metric: Metric::INFINITY,
                ..old
            })
        });
        if let Some(best) = best.filter(|best| route.best.as_ref() != Some(best)) {
            self.publish(id, best, cause, was_guessed);
        }
        self.update_forwarding(id);
    }

    /// Makes `new` the route, and tells all that depends on it.
    fn publish(&mut self, id: RouteId, new: Best, cause: Cause, was_guessed: bool) {
        let Some(floor) = self.table.get(id).map(|route| self.floor(route)) else {
            return;
        };
        let Some(route) = self.table.get_mut(id) else {
            return;
        };
        self.learned -= usize::from(route.is_learned());
        let old = route
            .best
            .replace(new.clone())
            .filter(|old| old.metric.is_reachable());
        self.learned += usize::from(route.is_learned());
        route.since = self.now.into();
        route.floor.set(floor.min(new.metric));
        let (prefix, guessed, alternatives) = (
            route.prefix,
            route.guessed,
            route.offers.len() > route.selected().count(),
        );
        if route
            .offers
            .iter()
            .any(|offer| offer.heard == Stamp::NEVER && !offer.selected)
        {
            self.review.expect(self.now + PERMANENT_AFTER);
        }
        let (lost, fast) = (!new.metric.is_reachable(), self.router.fast_failover);
        let worse = old.as_ref().is_some_and(|old| new.metric > old.metric);
        if lost {
            self.review.expect(self.now + self.garbage_time(&new));
        }
        if fast && (lost || (worse && alternatives && !guessed)) && old.is_some() {
            self.ask_for_alternatives(&new, lost && !alternatives);
        } else if fast && guessed && old.is_some() {
            new.path
                .via
                .hops()
                .iter()
                .for_each(|hop| self.ask(hop.interface, CONFIRM_AFTER));
        }
        // A route above its floor is a guess, or follows one. If that was wrong it must not linger.
        let retracts = worse && (was_guessed || old.as_ref().is_some_and(|old| old.metric > floor));
        let moved = old.as_ref().filter(|old| {
            (old.metric, old.tag, old.origin) == (new.metric, new.tag, Origin::Learned)
        });
        self.announce(id, |interface| {
            let towards = new.path.via.uses(interface.index);
            let unaffected = |old: &Best| {
                !towards && !old.path.via.uses(interface.index) && !interface.outbound.has_map()
            };
            Some(match cause {
                _ if new.origin == Origin::Learned && moved.is_some_and(unaffected) => return None,
                Cause::Policy => Haste::Now,
                _ if !fast || old.is_none() => Haste::Damped,
                // The new next hop may hold our old route as a backup.
                _ if retracts || (towards && !lost && new.origin == Origin::Learned) => {
                    Haste::Urgent
                }
                _ if guessed => Haste::Settle,
                _ => Haste::Damped,
            })
        });
        self.update_summaries(prefix, old.as_ref(), Some(&new).filter(|_| !lost));
        self.locals.wake_recursive(prefix);
        self.update_witness(prefix);
        self.record(Change {
            at: self.now,
            prefix,
            before: old.map(|old| old.metric),
            after: new,
            cause,
        });
    }

    fn ask_for_alternatives(&mut self, route: &Best, none_known: bool) {
        // One round of requests serves every route that is lost in the same instant.
        if none_known && route.origin != Origin::Learned
            || self.asked == Some((self.now, route.path.clone()))
        {
            return;
        }
        self.asked = Some((self.now, route.path.clone()));
        let only_the_source = |index: IfIndex| {
            route.path.via.uses(index) && self.neighbors.on(index).nth(1).is_none()
        };
        let others: Vec<IfIndex> = self
            .interfaces
            .keys()
            .copied()
            .filter(|index| !only_the_source(*index))
            .collect();
        others
            .into_iter()
            .for_each(|index| self.ask(index, ASK_AFTER));
    }

    /// How long an unreachable route is still advertised.
    pub fn garbage_time(&self, best: &Best) -> Duration {
        let interface = best
            .path
            .via
            .hops()
            .first()
            .and_then(|hop| self.interfaces.get(&hop.interface));
        seconds(
            interface
                .map_or(self.router.timers, |interface| interface.timers)
                .garbage,
        )
    }
}
