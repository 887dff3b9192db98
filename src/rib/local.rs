//! The routes that no protocol of ours learned: connected, static and other programs'.

use std::collections::{BTreeMap, BTreeSet};

use super::changes::Foreign;
use crate::base::{Link, Links, Prefix, Source, Time, Via};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LocalKind {
    /// The subnet of an interface.
    Connected,
    /// One of our own addresses.
    Address,
    Static {
        distance: u8,
        tag: u32,
    },
    /// Someone else's kernel route.
    Foreign {
        source: Source,
        priority: u32,
        /// It is only for packets from here.
        from: Option<Prefix>,
    },
}

/// One way to a prefix. A multipath route is several of these.
#[derive(Clone, Debug)]
pub struct Local {
    pub kind: LocalKind,
    pub via: Via,
    /// When it entered the table, which is no part of its value.
    since: Time,
}

impl PartialEq for Local {
    fn eq(&self, other: &Local) -> bool {
        self.kind == other.kind && self.via == other.via
    }
}

impl Local {
    pub fn new(kind: LocalKind, via: Via) -> Local {
        Local {
            kind,
            via,
            since: Time(0),
        }
    }

    pub fn since(&self) -> Time {
        self.since
    }

    pub fn source(&self) -> Source {
        match self.kind {
            LocalKind::Connected => Source::Connected,
            LocalKind::Address => Source::Local,
            LocalKind::Static { .. } => Source::Static,
            LocalKind::Foreign { source, .. } => source,
        }
    }

    pub fn distance(&self) -> u8 {
        match self.kind {
            LocalKind::Static { distance, .. } => distance,
            // As in FRR, the top byte of a metric is a distance.
            LocalKind::Foreign {
                priority: priority @ 0x100_0000..,
                ..
            } => (priority >> 24) as u8,
            _ => self.source().distance(),
        }
    }

    pub fn tag(&self) -> u32 {
        match self.kind {
            LocalKind::Static { tag, .. } => tag,
            _ => 0,
        }
    }

    /// Whether it is a static route of our own configuration.
    pub fn is_static(&self) -> bool {
        matches!(self.kind, LocalKind::Static { .. })
    }

    /// Its kernel priority, if another program made it.
    pub fn priority(&self) -> Option<u32> {
        match self.kind {
            LocalKind::Foreign { priority, .. } => Some(priority),
            _ => None,
        }
    }

    /// The source prefix that it is limited to. Such a route is no rival to any other.
    pub fn only_from(&self) -> Option<Prefix> {
        match self.kind {
            LocalKind::Foreign { from, .. } => from,
            _ => None,
        }
    }

    /// Distance 255 keeps a route of ours out of the kernel. Another program's is there already.
    pub fn is_usable(&self, links: &Links) -> bool {
        let mut used = self.via.hops().iter().map(|hop| links.get(&hop.interface));
        (self.distance() < u8::MAX || !self.is_static())
            && used.all(|link| link.is_some_and(Link::is_operational))
    }
}

/// The ways of several routes as one. Forwarding beats discarding.
pub fn merge<'a>(locals: impl Iterator<Item = &'a Local> + Clone) -> Option<Via> {
    let via = Via::through(locals.clone().flat_map(|local| local.via.hops()).copied());
    if via.hops().is_empty() {
        locals.map(|local| local.via.clone()).next()
    } else {
        Some(via)
    }
}

#[derive(Default)]
pub struct Locals {
    routes: BTreeMap<Prefix, Vec<Local>>,
    /// Where another program has the very place in the kernel that our route would take.
    taken: BTreeSet<Prefix>,
    now: Time,
}

impl Locals {
    pub fn set_time(&mut self, now: Time) {
        self.now = now;
    }

    pub fn of(&self, prefix: Prefix) -> &[Local] {
        self.routes.get(&prefix).map_or(&[], Vec::as_slice)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Local> {
        self.routes.values().flatten()
    }

    /// The prefixes that have a route for which `test` holds.
    pub fn prefixes(&self, test: impl Fn(&Local) -> bool) -> impl Iterator<Item = Prefix> {
        let passing = self
            .routes
            .iter()
            .filter(move |(_, all)| all.iter().any(&test));
        passing.map(|(prefix, _)| *prefix)
    }

    /// The usable routes to `prefix` that have the lowest distance.
    pub fn preferred(
        &self,
        prefix: Prefix,
        is_usable: impl Fn(&Local) -> bool + Clone,
    ) -> impl Iterator<Item = &Local> + Clone {
        let usable = self
            .of(prefix)
            .iter()
            .filter(move |local| is_usable(local) && local.only_from().is_none());
        let lowest = usable.clone().map(Local::distance).min();
        usable.filter(move |local| Some(local.distance()) == lowest)
    }

    pub fn is_place_taken(&self, prefix: Prefix) -> bool {
        self.taken.contains(&prefix)
    }

    pub fn set_foreign(&mut self, prefix: Prefix, foreign: &Foreign) {
        let mut new = Vec::new();
        for route in &foreign.routes {
            let kind = LocalKind::Foreign {
                source: route.source,
                priority: route.priority,
                from: route.from,
            };
            let hops = route.via.hops().iter().map(|hop| Via::Hops([*hop].into()));
            let discard = route.via.hops().is_empty().then(|| route.via.clone());
            new.extend(hops.chain(discard).map(|via| Local::new(kind, via)));
        }
        self.replace(prefix, |local| local.priority().is_some(), new);
        if foreign.takes_our_place {
            self.taken.insert(prefix);
        } else {
            self.taken.remove(&prefix);
        }
    }

    /// Replaces the routes to `prefix` for which `old` holds.
    pub fn replace(
        &mut self,
        prefix: Prefix,
        old: impl Fn(&Local) -> bool,
        new: impl IntoIterator<Item = Local>,
    ) {
        let mut all = self.routes.remove(&prefix).unwrap_or_default();
        let dated = |local: Local| Local {
            since: all
                .iter()
                .find(|it| **it == local)
                .map_or(self.now, Local::since),
            ..local
        };
        let new = Vec::from_iter(new.into_iter().map(dated));
        all.retain(|local| !old(local));
        all.extend(new);
        // The order decides between equals, so it must not depend on which came first.
        all.sort_by(|a, b| {
            let order = |local: &Local| (local.source(), local.priority());
            order(a)
                .cmp(&order(b))
                .then_with(|| a.via.hops().cmp(b.via.hops()))
        });
        if !all.is_empty() {
            all.shrink_to_fit();
            self.routes.insert(prefix, all);
        }
    }
}
