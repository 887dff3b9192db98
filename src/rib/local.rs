//! The routes that no protocol of ours learned: connected, static and other programs'.

use std::collections::BTreeMap;

use super::changes::PRIORITY;
use crate::base::{Link, Links, Prefix, Source, Via};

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
    /// Someone else's kernel route, and the number of the last dump that saw it.
    Foreign {
        source: Source,
        priority: u32,
        seen: u32,
    },
}

/// One way to a prefix. A multipath route is several of these.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Local {
    pub kind: LocalKind,
    pub via: Via,
}

impl Local {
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

    pub fn is_usable(&self, links: &Links) -> bool {
        let mut used = self.via.hops().iter().map(|hop| links.get(&hop.interface));
        self.distance() < u8::MAX && used.all(|link| link.is_some_and(Link::is_operational))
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
pub struct Locals(BTreeMap<Prefix, Vec<Local>>);

impl Locals {
    pub fn of(&self, prefix: Prefix) -> &[Local] {
        self.0.get(&prefix).map_or(&[], Vec::as_slice)
    }

    /// The prefixes that have a route for which `test` holds.
    pub fn prefixes(&self, test: impl Fn(&Local) -> bool) -> impl Iterator<Item = Prefix> {
        let passing = self.0.iter().filter(move |(_, all)| all.iter().any(&test));
        passing.map(|(prefix, _)| *prefix)
    }

    /// The usable routes to `prefix` that have the lowest distance.
    pub fn preferred<'a>(
        &'a self,
        prefix: Prefix,
        links: &'a Links,
    ) -> impl Iterator<Item = &'a Local> + Clone {
        let usable = self
            .of(prefix)
            .iter()
            .filter(|local| local.is_usable(links));
        let lowest = usable.clone().map(Local::distance).min();
        usable.filter(move |local| Some(local.distance()) == lowest)
    }

    /// Another program's route that has the very place in the kernel that ours would take.
    pub fn in_our_place(&self, prefix: Prefix) -> Option<&Local> {
        self.of(prefix)
            .iter()
            .find(|local| local.priority() == Some(PRIORITY))
    }

    /// Replaces the routes to `prefix` for which `old` holds.
    pub fn replace(
        &mut self,
        prefix: Prefix,
        old: impl Fn(&Local) -> bool,
        new: impl IntoIterator<Item = Local>,
    ) {
        let mut all = self.0.remove(&prefix).unwrap_or_default();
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
            self.0.insert(prefix, all);
        }
    }
}
