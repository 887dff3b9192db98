//! `ip protocol ... route-map`: which of our routes enter the kernel, and from what address.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;

use super::changes::Forwarding;
use super::fib::Learned;
use crate::base::{Family, Hop, Link, Links, Prefix, Via};
use crate::policy::{Action, BoundMap, Candidate, Policy, Trail};

/// The routes that a route-map is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Protocol {
    /// Those of a protocol that has no map of its own.
    Any,
    Static,
    Learned,
}

impl Protocol {
    pub fn word(self, family: Family) -> &'static str {
        match self {
            Protocol::Any => "any",
            Protocol::Static => "static",
            Protocol::Learned => family.rip(),
        }
    }
}

/// The names of one family's route-maps.
pub type ProtocolMaps = BTreeMap<Protocol, String>;

/// A route on its way to the kernel.
#[derive(Clone, Copy)]
pub struct Applicant<'a> {
    pub prefix: Prefix,
    pub via: &'a Via,
    pub metric: u32,
    pub tag: u32,
}

impl<'a> Applicant<'a> {
    pub fn learned(prefix: Prefix, route: &'a Learned) -> Applicant<'a> {
        Applicant {
            prefix,
            via: &route.via,
            metric: route.metric,
            tag: route.tag,
        }
    }

    pub fn other(prefix: Prefix, via: &'a Via, tag: u32) -> Applicant<'a> {
        Applicant {
            prefix,
            via,
            metric: 0,
            tag,
        }
    }
}

#[derive(Clone, Default, PartialEq, Eq)]
pub struct Filters {
    pub statics: Filter,
    pub learned: Filter,
}

impl Filters {
    pub fn new(family: Family, maps: &ProtocolMaps, policy: &Policy) -> Filters {
        Filters {
            statics: Filter::new(family, Protocol::Static, maps, policy),
            learned: Filter::new(family, Protocol::Learned, maps, policy),
        }
    }

    /// The same maps on a host with these links.
    pub fn on(&self, links: &Links) -> Filters {
        Filters {
            statics: self.statics.on(links),
            learned: self.learned.on(links),
        }
    }

    /// The addresses that a `set src` names, and the host does not have.
    pub fn absent_sources(&self) -> BTreeSet<IpAddr> {
        let mut absent = BTreeSet::new();
        for filter in [&self.statics, &self.learned] {
            let named = filter.map.iter().flat_map(BoundMap::sources);
            absent.extend(named.filter(|it| !filter.sources.contains(it)));
        }
        absent
    }
}

/// One protocol's route-map, ready to decide. Two are equal if they decide alike.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Filter {
    map: Option<BoundMap>,
    /// The addresses that it sets and the host has. The kernel would refuse any other.
    sources: BTreeSet<IpAddr>,
}

impl Filter {
    fn new(family: Family, protocol: Protocol, maps: &ProtocolMaps, policy: &Policy) -> Filter {
        let name = maps.get(&protocol).or(maps.get(&Protocol::Any));
        Filter {
            map: name.map(|name| policy.bind_map(family, name)),
            sources: BTreeSet::new(),
        }
    }

    fn on(&self, links: &Links) -> Filter {
        let has = |link: &Link, address| {
            link.up && link.addresses.with_local(address).any(|it| !it.tentative)
        };
        let named = self.map.iter().flat_map(BoundMap::sources);
        let present = named.filter(|it| links.values().any(|link| has(link, *it)));
        Filter {
            map: self.map.clone(),
            sources: present.collect(),
        }
    }

    /// The name of its route-map, if it has one.
    pub fn name(&self) -> Option<&str> {
        self.map.as_ref().map(|map| map.name.as_str())
    }

    /// The route with those of its hops that are permitted, if any is.
    pub fn admit(
        &self,
        route: Applicant<'_>,
        links: &Links,
        trail: &mut Trail,
    ) -> Option<Forwarding> {
        let mut source = None;
        let Some(map) = &self.map else {
            let via = route.via.clone();
            return Some(Forwarding { via, source });
        };
        let mut permits = |hop: Option<&Hop>| {
            let link = hop.and_then(|hop| links.get(&hop.interface));
            let gateway = hop.and_then(|hop| hop.gateway);
            let mut candidate = Candidate::new(
                route.prefix,
                link.map(Link::all_names),
                gateway,
                route.metric,
                route.tag,
            );
            candidate.blackhole = hop.is_none();
            let is_permitted = map.apply(&mut candidate, trail) == Some(Action::Permit);
            if is_permitted && hop.is_some() {
                source = source.or(candidate.source.filter(|it| self.sources.contains(it)));
            }
            is_permitted
        };
        let via = match route.via.hops() {
            [] => permits(None).then(|| route.via.clone())?,
            hops => Some(Via::through(
                hops.iter().copied().filter(|hop| permits(Some(hop))),
            ))
            .filter(|via| !via.hops().is_empty())?,
        };
        Some(Forwarding { via, source })
    }
}
