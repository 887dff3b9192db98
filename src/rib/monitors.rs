//! The static routes that have `bfd`, by their gateway, and which gateways have failed.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;

use super::statics::{Monitor, StaticRoute, Target};
use crate::base::{Adjacency, Hop, Prefix, Verdict, Via, Watch, Watches};

/// What any number of static routes may have in common.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Gateway {
    target: Target,
    onlink: bool,
    monitor: Monitor,
}

#[derive(Default)]
pub struct Monitors {
    routes: BTreeMap<Gateway, BTreeSet<Prefix>>,
    /// They stay so until their session is up or switched off, even if their link goes and comes.
    failed: BTreeSet<Adjacency>,
}

fn gateways(routes: &BTreeMap<Target, StaticRoute>) -> impl Iterator<Item = Gateway> {
    routes.iter().filter_map(|(target, route)| {
        Some(Gateway {
            monitor: route.monitor()?.clone(),
            target: target.clone(),
            onlink: route.onlink,
        })
    })
}

fn adjacency(hop: &Hop) -> Option<Adjacency> {
    Some(Adjacency {
        interface: hop.interface,
        address: hop.gateway?,
    })
}

impl Monitors {
    pub fn add(&mut self, prefix: Prefix, routes: &BTreeMap<Target, StaticRoute>) {
        for gateway in gateways(routes) {
            self.routes.entry(gateway).or_default().insert(prefix);
        }
    }

    pub fn remove(&mut self, prefix: Prefix, routes: &BTreeMap<Target, StaticRoute>) {
        for gateway in gateways(routes) {
            if let Some(prefixes) = self.routes.get_mut(&gateway)
                && prefixes.remove(&prefix)
                && prefixes.is_empty()
            {
                self.routes.remove(&gateway);
            }
        }
    }

    /// Forgets the failures of gateways that no route names any more.
    pub fn tidy(&mut self) {
        let is_named = |failed: &Adjacency| {
            (self.routes.keys()).any(|it| it.target.gateway() == Some(failed.address))
        };
        self.failed.retain(is_named);
    }

    /// `direct` gives the way to a gateway that is on a link, from its target and `onlink`.
    /// Returns the other gateways.
    pub fn add_watches(
        &self,
        direct: impl Fn(&Target, bool) -> Option<Via>,
        out: &mut Watches,
    ) -> Vec<IpAddr> {
        let mut far = Vec::new();
        for gateway in self.routes.keys() {
            let via = direct(&gateway.target, gateway.onlink);
            far.extend(gateway.target.gateway().filter(|_| via.is_none()));
            for adjacency in via.iter().flat_map(Via::hops).filter_map(adjacency) {
                out.add(Watch {
                    adjacency,
                    local: gateway.monitor.source,
                    profile: gateway.monitor.profile.clone(),
                });
            }
        }
        far
    }

    /// Returns the prefixes whose routes must be resolved again.
    pub fn handle_verdict(&mut self, adjacency: Adjacency, verdict: Verdict) -> Vec<Prefix> {
        let concerned = (self.routes.iter())
            .filter(|(gateway, _)| gateway.target.gateway() == Some(adjacency.address));
        let has_changed = match verdict {
            Verdict::Failed => concerned.clone().next().is_some() && self.failed.insert(adjacency),
            Verdict::Up | Verdict::Disabled => self.failed.remove(&adjacency),
        };
        let concerned = concerned.filter(|_| has_changed);
        concerned
            .flat_map(|(_, prefixes)| prefixes)
            .copied()
            .collect()
    }

    pub fn has_failed(&self, gateway: IpAddr) -> bool {
        self.failed.iter().any(|it| it.address == gateway)
    }

    /// What is left of a route's way without the gateways that have failed.
    pub fn usable(&self, route: &StaticRoute, via: Via) -> Via {
        if route.monitor().is_none() {
            return via;
        }
        let is_alive = |hop: &&Hop| adjacency(hop).is_none_or(|it| !self.failed.contains(&it));
        Via::through(via.hops().iter().filter(is_alive).copied())
    }
}
