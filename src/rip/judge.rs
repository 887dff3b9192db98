//! Which offers of a prefix may be used, and which of those are best.
//!
//! An offer may be chosen if it is in use already, if it has just arrived (the RFC's rule), or if
//! it is a backup: advertised at no more than the *floor*, the lowest metric that we have lately
//! advertised. A neighbor that routes through us adds to our metric, so a backup cannot be ours
//! come back. Any other offer could be, so it waits until every neighbor has had our bad news.

use std::cmp::Reverse;
use std::fmt;
use std::time::Duration;

use smallvec::SmallVec;

use super::advert::Advertiser;
use super::distance::Distances;
use super::neighbor::Neighbor;
use super::route::{Best, NeighborId, Offer, Route, Terms, Usage};
use super::settings::{SplitHorizon, seconds};
use super::trial::{Claim, Trials};
use crate::base::{Hop, Prefix, Time};
use crate::wire::Metric;

/// A permanent offer is never repeated, so it counts as fresh once it has outlived a change by this.
pub const PERMANENT_AFTER: Duration = Duration::from_secs(1);

/// Lower is better. As in FRR, the distance only decides between equal metrics.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank {
    /// Distance 255 keeps a route out of the kernel, so any other is better.
    distrusted: bool,
    pub metric: Metric,
    pub distance: u8,
}

impl Rank {
    fn new(metric: Metric, distance: u8) -> Rank {
        Rank {
            distrusted: distance == u8::MAX,
            metric,
            distance,
        }
    }

    pub fn of(best: &Best) -> Rank {
        Rank::new(best.metric, best.distance)
    }
}

/// Why an offer that policy accepts is not used, whatever its rank.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Objection {
    AttachedNetwork,
    Generated,
    Redistributed,
}

impl fmt::Display for Objection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Objection::AttachedNetwork => {
                "a version 1 summary of a network that we are attached to"
            }
            Objection::Generated => "it could be our own summary or default route, come back",
            Objection::Redistributed => "it could be the route that we redistribute, come back",
        })
    }
}

/// The grounds on which an offer may be chosen. Among equal offers the first of these wins.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Grounds {
    InUse,
    Fresh,
    /// In use, but halfway to its timeout (RFC 2080 section 2.4.2).
    Aging,
    Backup,
    /// A backup from a neighbor that is as far away as we were, and so may fall back on us.
    EqualBackup,
}

#[derive(Clone, Copy)]
pub struct Chosen {
    pub neighbor: NeighborId,
    pub rank: Rank,
    pub grounds: Grounds,
    pub hop: Hop,
    pub terms: Terms,
    heard: Reverse<Time>,
}

#[derive(Default)]
pub struct Choice {
    /// All of one rank, by next hop.
    pub chosen: SmallVec<[Chosen; 2]>,
    /// The offers that only wait for our news to go out.
    pub deferred: Vec<Chosen>,
}

/// What the choice depends on, besides the offers.
pub struct Circumstances<'a> {
    /// The neighbor whose offer has just arrived.
    pub fresh: Option<NeighborId>,
    /// Whether some neighbor has yet to hear what last became of the route.
    pub is_untold: &'a dyn Fn() -> bool,
    /// Whether a new next hop can be sent a withdrawal at once.
    pub can_poison: bool,
}

#[derive(Clone, Copy)]
pub struct Judge<'a> {
    pub(super) advertiser: Advertiser<'a>,
    pub(super) distances: &'a Distances,
    pub(super) trials: &'a Trials,
}

impl Judge<'_> {
    /// The administrative distance of a route from this neighbor.
    pub fn distance(&self, neighbor: &Neighbor, prefix: Prefix) -> u8 {
        self.distances.of(neighbor.address(), prefix)
    }

    /// None if the offer is denied, too far or too old.
    pub fn rank(&self, prefix: Prefix, offer: &Offer) -> Option<Rank> {
        let context = self.advertiser.context;
        let neighbor = context.neighbors.get(offer.neighbor)?;
        let metric = offer.accepted?.metric;
        let is_usable = neighbor.expiry_of(offer) > context.now && metric.is_reachable();
        is_usable.then(|| Rank::new(metric, self.distance(neighbor, prefix)))
    }

    fn is_half_expired(&self, offer: &Offer) -> bool {
        let context = self.advertiser.context;
        let neighbor = context.neighbors.get(offer.neighbor);
        neighbor.is_none_or(|it| offer.heard.time() + it.interface().timeout() / 2 <= context.now)
    }

    /// The lowest metric that a neighbor may still hold from us.
    pub fn floor(&self, route: &Route) -> Metric {
        let context = self.advertiser.context;
        route.floor(context.now, context.interfaces.longest_timeout())
    }

    /// Whether the offer could take over at once.
    pub fn is_backup(&self, route: &Route, offer: &Offer) -> bool {
        self.advertiser.context.router().fast_failover
            && offer.received.metric <= self.floor(route)
            && !self.is_half_expired(offer)
            && self.objection(route, offer).is_none()
    }

    /// Nothing that we originate may be learned back over itself.
    pub fn objection(&self, route: &Route, offer: &Offer) -> Option<Objection> {
        let Advertiser { context, summaries } = self.advertiser;
        let prefix = route.prefix();
        let neighbor = context.neighbors.get(offer.neighbor)?;
        if (neighbor.version() == 1 || neighbor.mixes_versions(context.now))
            && Prefix::classful(prefix.address()) == Some(prefix)
            && context
                .interfaces
                .connected_subnet(prefix)
                .is_some_and(|subnet| subnet != prefix)
        {
            return Some(Objection::AttachedNetwork);
        }
        if self.trials.suspects(prefix, Claim::of(offer)) {
            return Some(Objection::Redistributed);
        }
        if !summaries.may_be_generated(prefix) {
            return None;
        }
        // Two routers that send each other one summary must not both believe it.
        if self
            .advertiser
            .generated_on(neighbor.interface(), prefix)
            .is_some()
        {
            return Some(Objection::Generated);
        }
        let everywhere = context.interfaces.iter();
        let lowest = everywhere
            .filter_map(|it| self.advertiser.generated_on(it, prefix))
            .min()?;
        let limit = if offer.is_selected() {
            lowest
        } else {
            lowest.min(self.floor(route))
        };
        (offer.received.metric > limit).then_some(Objection::Generated)
    }

    /// Whether permanent offers have had time to follow the route's last change.
    fn has_settled(&self, route: &Route) -> bool {
        // A route that is changing right now starts the wait again.
        let is_steady = route.learned().is_none_or(|best| {
            route
                .selected()
                .any(|offer| self.rank(route.prefix(), offer) == Some(Rank::of(best)))
        });
        is_steady && route.since() + PERMANENT_AFTER <= self.advertiser.context.now
    }

    fn grounds(
        &self,
        route: &Route,
        offer: &Offer,
        from: &Neighbor,
        given: &Circumstances<'_>,
    ) -> Option<Grounds> {
        if offer.is_selected() && !self.is_half_expired(offer) {
            return Some(Grounds::InUse);
        }
        if given.fresh == Some(offer.neighbor) || offer.usage == Usage::Deferred {
            return Some(Grounds::Fresh);
        }
        if offer.is_selected() {
            return Some(Grounds::Aging);
        }
        if offer.is_permanent() && self.has_settled(route) {
            return Some(Grounds::Backup);
        }
        if !self.is_backup(route, offer) {
            return None;
        }
        if offer.received.metric < self.floor(route) {
            return Some(Grounds::Backup);
        }
        // Only a withdrawal at once keeps the neighbor from falling back on us in turn.
        let poisons = given.can_poison && from.interface().split_horizon() != SplitHorizon::Off;
        poisons.then_some(Grounds::EqualBackup)
    }

    pub fn choose(&self, route: &Route, given: &Circumstances<'_>) -> Choice {
        let context = self.advertiser.context;
        let mut choice = Choice::default();
        for offer in route.offers() {
            let Some(candidate) = self.candidate(route, offer, given) else {
                continue;
            };
            let could_loop = !offer.is_selected() && offer.received.metric > self.floor(route);
            if could_loop && (given.is_untold)() {
                choice.deferred.push(candidate);
            } else {
                choice.chosen.push(candidate);
            }
        }
        let best = choice.chosen.iter().map(|each| each.rank).min();
        choice.chosen.retain(|each| Some(each.rank) == best);
        let paths = usize::from(context.router().paths);
        if paths == 1 {
            choice
                .chosen
                .sort_unstable_by_key(|each| (each.grounds, each.heard, each.hop));
        } else {
            // As in FRR, the lowest next hops share the traffic.
            let order =
                |each: &Chosen| (each.grounds == Grounds::Aging, each.hop.gateway, each.hop);
            choice.chosen.sort_unstable_by_key(order);
        }
        choice.chosen.truncate(paths);
        choice
            .chosen
            .sort_unstable_by_key(|each| (each.hop.gateway, each.hop, each.terms.tag));
        choice
    }

    fn candidate(&self, route: &Route, offer: &Offer, given: &Circumstances<'_>) -> Option<Chosen> {
        let from = self.advertiser.context.neighbors.get(offer.neighbor)?;
        let rank = self.rank(route.prefix(), offer)?;
        let terms = offer.accepted?;
        let grounds = self.grounds(route, offer, from, given)?;
        self.objection(route, offer).is_none().then(|| Chosen {
            neighbor: offer.neighbor,
            rank,
            grounds,
            hop: from.hop(terms.gateway),
            terms,
            heard: Reverse(offer.heard.time()),
        })
    }

    /// How long an unreachable route is still advertised.
    pub fn garbage_time(&self, best: Option<&Best>) -> Duration {
        let context = self.advertiser.context;
        let hop = best.and_then(|best| best.via.hops().first());
        let interface = hop.and_then(|hop| context.interfaces.get(hop.interface));
        seconds(
            interface
                .map_or(context.router().timers, |interface| interface.timers)
                .garbage,
        )
    }
}
