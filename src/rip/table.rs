//! The routing table: one slot for each prefix, with every neighbor's offer of it.

use std::cell::Cell;
use std::hash::BuildHasher;
use std::net::IpAddr;
use std::rc::Rc;

use hashbrown::{DefaultHashBuilder, HashSet, HashTable};
use smallvec::SmallVec;

use super::neighbor::NeighborId;
use crate::base::Source;
use crate::base::{Prefix, Stamp, Time, Via};
use crate::wire::Metric;

/// A slot's number, which stays the same for as long as the route exists.
pub type RouteId = u32;

/// What is said about a prefix. Packed, so that an offer takes 16 bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Terms {
    pub metric: Metric,
    pub tag: u16,
    /// An index into the neighbor's gateways.
    pub gateway: u8,
}

#[derive(Clone, Copy, Debug)]
pub struct Offer {
    pub neighbor: NeighborId,
    /// `NEVER` for a permanent offer, which does not time out (RFC 2091 section 3).
    pub heard: Stamp,
    pub received: Terms,
    /// After policy and the interface's cost. None if policy denied it.
    pub accepted: Option<Terms>,
    pub selected: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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

/// Shared by all the routes that go the same way.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Path {
    pub via: Via,
    /// A next hop that a route-map wants advertised.
    pub next_hop: Option<IpAddr>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Best {
    pub origin: Origin,
    /// Infinite while the route awaits garbage collection.
    pub metric: Metric,
    pub tag: u16,
    pub distance: u8,
    pub path: Rc<Path>,
}

/// What the kernel holds of ours for a prefix.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Held {
    Nothing,
    Ours,
    /// A route from an earlier run, which forwards until it is relearned or swept.
    Stale,
}

#[derive(Clone, Debug)]
pub struct Route {
    pub prefix: Prefix,
    pub offers: SmallVec<[Offer; 1]>,
    /// None if RIP has nothing to say: the slot holds a denied offer, a static route or a summary.
    pub best: Option<Best>,
    /// When `best` last changed.
    pub since: Stamp,
    /// The lowest metric lately advertised. An offer at or below it cannot lead back through us.
    pub(super) floor: Cell<Metric>,
    /// Output policy has advertised less than the real metric, so the floor must not rise.
    pub(super) understated: Cell<bool>,
    /// The best offer is a backup that its neighbor has not yet repeated.
    pub(super) guessed: bool,
    /// What the kernel should have.
    pub forwarding: Option<Rc<Path>>,
    pub held: Held,
}

impl Route {
    pub fn live(&self) -> Option<&Best> {
        self.best.as_ref().filter(|best| best.metric.is_reachable())
    }

    pub fn is_learned(&self) -> bool {
        self.live()
            .is_some_and(|best| best.origin == Origin::Learned)
    }

    pub fn selected(&self) -> impl Iterator<Item = &Offer> {
        self.offers.iter().filter(|offer| offer.selected)
    }
}

#[derive(Default)]
pub struct Table {
    slots: Vec<Option<Route>>,
    free: Vec<RouteId>,
    index: HashTable<RouteId>,
    hasher: DefaultHashBuilder,
    paths: HashSet<Rc<Path>>,
    /// The slot after the one that `find_next` last found.
    expected: RouteId,
}

impl Table {
    pub fn len(&self) -> usize {
        self.index.len()
    }

    /// One more than the highest id.
    pub fn slots(&self) -> RouteId {
        self.slots.len() as RouteId
    }

    pub fn get(&self, id: RouteId) -> Option<&Route> {
        self.slots.get(id as usize)?.as_ref()
    }

    pub(super) fn get_mut(&mut self, id: RouteId) -> Option<&mut Route> {
        self.slots.get_mut(id as usize)?.as_mut()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Route> {
        self.slots.iter().flatten()
    }

    pub(super) fn iter_mut(&mut self) -> impl Iterator<Item = &mut Route> {
        self.slots.iter_mut().flatten()
    }

    pub fn find(&self, prefix: Prefix) -> Option<RouteId> {
        let is_it = |id: &RouteId| self.get(*id).is_some_and(|route| route.prefix == prefix);
        self.index
            .find(self.hasher.hash_one(prefix), is_it)
            .copied()
    }

    /// Reads scattered slots in a tight loop, where the processor overlaps the cache misses.
    pub fn prefetch(&self, ids: impl Iterator<Item = RouteId>) {
        for route in ids.filter_map(|id| self.get(id)) {
            std::hint::black_box((
                route.prefix.length(),
                route.offers.len(),
                route.best.is_some(),
                route.held,
            ));
        }
    }

    /// `find`, trying one slot first.
    #[inline]
    pub fn find_near(&self, prefix: Prefix, guess: RouteId) -> Option<RouteId> {
        if self.get(guess).is_some_and(|route| route.prefix == prefix) {
            Some(guess)
        } else {
            self.find(prefix)
        }
    }

    /// `find`, for the entries of an update. A neighbor repeats its table in much the order that
    /// filled the slots, so trying the next slot first saves two cache misses for each entry.
    pub(super) fn find_next(&mut self, prefix: Prefix) -> Option<RouteId> {
        let id = self.find_near(prefix, self.expected)?;
        self.expected = id + 1;
        Some(id)
    }

    pub fn route(&self, prefix: Prefix) -> Option<&Route> {
        self.get(self.find(prefix)?)
    }

    /// Makes an empty slot for a prefix that has none.
    pub(super) fn insert(&mut self, prefix: Prefix, now: Time) -> RouteId {
        let id = self.free.pop().unwrap_or_else(|| {
            self.slots.push(None);
            self.slots() - 1
        });
        self.slots[id as usize] = Some(Route {
            prefix,
            offers: SmallVec::new(),
            best: None,
            since: now.into(),
            floor: Cell::new(Metric::INFINITY),
            understated: Cell::new(false),
            guessed: false,
            forwarding: None,
            held: Held::Nothing,
        });
        let Table {
            slots,
            index,
            hasher,
            ..
        } = self;
        let hash = |id: &RouteId| {
            slots[*id as usize]
                .as_ref()
                .map_or(0, |route| hasher.hash_one(route.prefix))
        };
        index.insert_unique(hash(&id), id, hash);
        id
    }

    pub(super) fn remove(&mut self, id: RouteId) {
        let Some(route) = self.slots.get_mut(id as usize).and_then(Option::take) else {
            return;
        };
        if let Ok(entry) = self
            .index
            .find_entry(self.hasher.hash_one(route.prefix), |each| *each == id)
        {
            entry.remove();
        }
        self.free.push(id);
    }

    pub(super) fn share(&mut self, path: Path) -> Rc<Path> {
        self.paths
            .get(&path)
            .cloned()
            .unwrap_or_else(|| self.paths.get_or_insert(Rc::new(path)).clone())
    }

    pub(super) fn drop_unused_paths(&mut self) {
        self.paths.retain(|path| Rc::strong_count(path) > 1);
    }
}

// The memory that a large table needs rests on this.
const _: () = assert!(size_of::<Offer>() == 16 && size_of::<Option<Route>>() <= 80);
