//! One prefix: every neighbor's offer of it, and the route that we advertise.

use std::cell::Cell;
use std::net::IpAddr;
use std::rc::Rc;
use std::time::Duration;

use super::few::Few;
use crate::base::{HasPrefix, Prefix, Slot, Source, Stamp, Time, Via};
use crate::wire::Metric;

pub type RouteId = Slot;
pub type NeighborId = u16;

/// What is said about a prefix. Packed, so that an offer takes 16 bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Terms {
    pub metric: Metric,
    pub tag: u16,
    /// An index into the neighbor's gateways.
    pub gateway: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Usage {
    Spare,
    /// It would have been selected when it arrived, but our own news had yet to go out.
    Deferred,
    Selected,
    /// Selected as a backup, and not repeated by its neighbor since.
    Unconfirmed,
    /// The same, but a change of policy preferred it to a route that worked. It is given up only
    /// if its neighbor speaks without it.
    Presumed,
}

#[derive(Clone, Copy, Debug)]
pub struct Offer {
    pub neighbor: NeighborId,
    /// `NEVER` for a permanent offer, which does not time out (RFC 2091 section 3).
    pub heard: Stamp,
    pub received: Terms,
    /// After policy and the interface's cost. None if policy denied it.
    pub accepted: Option<Terms>,
    pub usage: Usage,
}

impl Offer {
    pub fn is_selected(&self) -> bool {
        matches!(
            self.usage,
            Usage::Selected | Usage::Unconfirmed | Usage::Presumed
        )
    }

    pub fn is_unconfirmed(&self) -> bool {
        matches!(self.usage, Usage::Unconfirmed | Usage::Presumed)
    }

    pub fn is_permanent(&self) -> bool {
        self.heard == Stamp::NEVER
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Origin {
    Learned,
    /// The subnet of an interface that runs RIP.
    Interface,
    /// A `route` command.
    Route,
    /// `default-information originate`.
    Default,
    Redistributed(Source),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Best {
    pub origin: Origin,
    /// Infinite while the route awaits garbage collection.
    pub metric: Metric,
    pub tag: u16,
    pub distance: u8,
    pub via: Via,
    /// A next hop that a route-map wants advertised.
    pub next_hop: Option<IpAddr>,
    /// What a trial adds to the metric. It is added after output policy, which could else hide it.
    pub raise: u8,
}

impl Best {
    pub fn is_learned(&self) -> bool {
        self.origin == Origin::Learned
    }
}

/// A metric and a flag in one byte.
#[derive(Clone, Copy, Debug)]
struct Floor(u8);

impl Floor {
    const UNDERSTATED: u8 = 0x80;

    fn new(metric: Metric, is_understated: bool) -> Floor {
        Floor(
            metric.get() as u8
                | if is_understated {
                    Floor::UNDERSTATED
                } else {
                    0
                },
        )
    }

    fn metric(self) -> Metric {
        Metric::clamped((self.0 & !Floor::UNDERSTATED).into())
    }

    /// A route-map has advertised less than the real metric, so the floor must not rise.
    fn is_understated(self) -> bool {
        self.0 & Floor::UNDERSTATED != 0
    }
}

#[derive(Clone, Debug)]
pub struct Route {
    prefix: Prefix,
    offers: Few<Offer>,
    /// None if there is nothing to say: the slot holds a denied offer or a summary.
    best: Option<Rc<Best>>,
    /// When what we say of it last changed.
    since: Stamp,
    /// The lowest metric advertised before `since`, or after.
    floor: Cell<Floor>,
}

// The memory that a large table needs rests on this.
const _: () = assert!(size_of::<Offer>() == 16 && size_of::<Option<Route>>() <= 48);

impl HasPrefix for Route {
    fn prefix(&self) -> Prefix {
        self.prefix
    }
}

impl Route {
    pub(super) fn new(prefix: Prefix, now: Time) -> Route {
        Route {
            prefix,
            offers: Few::Empty,
            best: None,
            since: now.into(),
            floor: Cell::new(Floor::new(Metric::INFINITY, false)),
        }
    }

    pub fn prefix(&self) -> Prefix {
        self.prefix
    }

    pub fn since(&self) -> Time {
        self.since.time()
    }

    pub fn best(&self) -> Option<&Best> {
        self.best.as_deref()
    }

    /// The best route, if it is reachable.
    pub fn live(&self) -> Option<&Best> {
        self.best().filter(|best| best.metric.is_reachable())
    }

    /// The best route, if it is reachable and a neighbor gave it.
    pub fn learned(&self) -> Option<&Best> {
        self.live().filter(|best| best.is_learned())
    }

    pub fn offers(&self) -> &[Offer] {
        &self.offers
    }

    pub fn offer_of(&self, neighbor: NeighborId) -> Option<&Offer> {
        self.offers.iter().find(|offer| offer.neighbor == neighbor)
    }

    pub fn selected(&self) -> impl Iterator<Item = &Offer> {
        self.offers.iter().filter(|offer| offer.is_selected())
    }

    /// The lowest metric that a neighbor may still hold from us, if none holds a route for longer
    /// than `memory`. An offer at or below it cannot lead back through us.
    pub(super) fn floor(&self, now: Time, memory: Duration) -> Metric {
        if now - self.since() < memory || self.floor.get().is_understated() {
            return self.floor.get().metric();
        }
        self.best().map_or(Metric::INFINITY, |best| best.metric)
    }

    /// The lowest metric that it has been sent with, if output policy has ever lowered it.
    pub(super) fn understated(&self) -> Option<Metric> {
        let floor = self.floor.get();
        floor.is_understated().then(|| floor.metric())
    }

    /// Output policy has sent it with this metric, which is less than its own.
    pub(super) fn note_understated(&self, metric: Metric) {
        self.floor
            .update(|old| Floor::new(old.metric().min(metric), true));
    }

    /// What we say of it has changed, and no neighbor holds less than `floor`.
    pub(super) fn note_change(&mut self, now: Time, floor: Metric) {
        self.since = now.into();
        self.floor
            .update(|old| Floor::new(floor, old.is_understated()));
    }

    pub(super) fn replace_best(&mut self, best: Option<Rc<Best>>) -> Option<Rc<Best>> {
        std::mem::replace(&mut self.best, best)
    }

    pub(super) fn offers_mut(&mut self) -> &mut Few<Offer> {
        &mut self.offers
    }
}
