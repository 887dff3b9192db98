//! The settings in force for one family, and what they make of a link.

use std::collections::BTreeSet;
use std::fmt;
use std::net::IpAddr;

use imbl::OrdMap;

use super::filter::Filters;
use super::interface::Interface;
use super::keys::Auth;
use super::settings::{
    CircuitTimer, Direction, InterfaceSettings, NeighborName, RouterSettings, Settings, Versions,
};
use crate::base::{Address, Family, Link, LinkKind, Prefix, is_link_local};
use crate::policy::Policy;
use crate::wire::{Ranges, is_reserved};

/// Why RIP is not running on an interface.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Idle {
    NoRouter,
    Missing,
    NotEnabled,
    Down,
    NoCarrier,
    NoAddress,
    NoLinkLocal,
    Tentative,
}

impl fmt::Display for Idle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Idle::NoRouter => "the protocol is not configured",
            Idle::Missing => "no such interface",
            Idle::NotEnabled => "no network command covers it",
            Idle::Down => "administratively down",
            Idle::NoCarrier => "no carrier",
            Idle::NoAddress => "no IPv4 address",
            Idle::NoLinkLocal => "no link-local address",
            Idle::Tentative => "its link-local address is still tentative",
        })
    }
}

pub struct Configuration {
    family: Family,
    settings: Settings,
    /// The router stanza, or its defaults if there is none.
    router: RouterSettings,
}

impl Configuration {
    pub fn new(family: Family, settings: &Settings) -> Configuration {
        let router = settings.families[family].router.clone().unwrap_or_default();
        Configuration {
            family,
            settings: settings.clone(),
            router,
        }
    }

    pub fn family(&self) -> Family {
        self.family
    }

    pub fn router(&self) -> &RouterSettings {
        &self.router
    }

    pub fn policy(&self) -> &Policy {
        &self.settings.policy
    }

    pub fn ranges(&self) -> Ranges {
        self.settings.ranges
    }

    /// The settings of each interface that has some, by its name in the config.
    pub fn interfaces(&self) -> &OrdMap<String, InterfaceSettings> {
        &self.settings.families[self.family].interfaces
    }

    /// Whether the config has a router stanza for this family.
    pub fn is_running(&self) -> bool {
        self.settings.families[self.family].router.is_some()
    }

    /// Without triggered updates no news goes out in time to make it safe.
    pub fn fails_over_fast(&self) -> bool {
        self.router.fast_failover && self.router.triggered_updates
    }

    pub fn settings_of(&self, link: &Link) -> Option<&InterfaceSettings> {
        link.names().find_map(|name| self.interfaces().get(name))
    }

    /// Whether a `network` command names the link.
    pub fn names(&self, link: &Link) -> bool {
        self.router.interfaces.contains(link)
    }

    /// Whether a `network` command covers this address.
    pub fn enables(&self, link: &Link, address: &Address) -> bool {
        let covers =
            |network: &Prefix| network.contains(address.local) || network.covers(address.subnet);
        let is_allowed =
            self.ranges() == Ranges::WithReserved && is_reserved(Prefix::host(address.local));
        let may_be_covered = is_allowed || !address.local.is_loopback();
        self.names(link) || (may_be_covered && self.router.networks.iter().any(covers))
    }

    /// Whether RIP can run on the link.
    pub fn readiness(&self, link: &Link) -> Result<(), Idle> {
        let addresses = || link.addresses_of(self.family);
        let link_local = || addresses().filter(|address| is_link_local(address.local));
        if !self.is_running() {
            return Err(Idle::NoRouter);
        }
        if !self.names(link) && !addresses().any(|each| self.enables(link, each)) {
            // Going down takes away the addresses that a network command would cover.
            let may_be_covered = addresses().next().is_none() && !self.router.networks.is_empty();
            return Err(if !link.up && may_be_covered {
                Idle::Down
            } else {
                Idle::NotEnabled
            });
        }
        let is_triggered = self
            .settings_of(link)
            .is_some_and(|settings| settings.triggered);
        match self.family {
            _ if !link.up => Err(Idle::Down),
            _ if !link.carrier && !is_triggered => Err(Idle::NoCarrier),
            _ if link.kind == LinkKind::Loopback => Ok(()),
            Family::V4 if addresses().next().is_none() => Err(Idle::NoAddress),
            Family::V6 if link_local().next().is_none() => Err(Idle::NoLinkLocal),
            Family::V6 if link_local().all(|address| address.tentative) => Err(Idle::Tentative),
            _ => Ok(()),
        }
    }

    /// `before` is what the interface has been sending from.
    pub fn resolve(&self, link: &Link, before: &[Address]) -> Interface {
        let family = self.family;
        let router = &self.router;
        let settings = self.settings_of(link).cloned().unwrap_or_default();
        let usable = link.addresses_of(family).filter(|each| !each.tentative);
        let addresses: Vec<Address> = usable.copied().collect();
        let auth = Auth::resolve(&settings.auth, &self.settings.key_chains);
        let versions = |own: Option<Versions>, default: Versions| match own.unwrap_or(default) {
            _ if family == Family::V6 => Versions::One,
            versions if auth.is_some() => versions.authenticated(),
            versions => versions,
        };
        let is_reached = |neighbor: &&NeighborName| {
            family == Family::V6
                || addresses
                    .iter()
                    .any(|it| it.subnet.contains(neighbor.address))
                || (!router.validates_source && neighbor.interface.is_some())
        };
        let unicast = neighbors_on(link, router.neighbors.iter().filter(is_reached));
        let mut timers = settings.timers.unwrap_or(router.timers);
        if settings.triggered && settings.timers.is_none() {
            timers.timeout = router.circuit_timer(CircuitTimer::Database);
            timers.garbage = router.circuit_timer(CircuitTimer::HoldDown);
        }
        let filters = |direction| {
            Filters::resolve(family, router, self.policy(), direction, link.all_names())
        };
        let is_exception = router.passive_exceptions.contains(link);
        Interface {
            family,
            index: link.index,
            name: link.name.clone(),
            alternative_names: link.alternative_names.clone(),
            validates_source: router.validates_source,
            ranges: self.ranges(),
            may_need_onlink: family == Family::V4
                && !(router.validates_source && addresses.iter().all(|it| it.routed)),
            kind: link.kind,
            mtu: link.mtu_of(family),
            carrier: link.is_operational(),
            sources: choose_sources(link, family, settings.source, before, &addresses),
            addresses,
            passive: link.kind == LinkKind::Loopback || router.passive_default != is_exception,
            timers,
            send: versions(settings.send, router.version.send()),
            receive: versions(settings.receive, router.version.receive()),
            auth,
            unicast,
            // A list that names only other interfaces leaves this one open.
            accepted: Some(neighbors_on(link, router.accepted.iter()))
                .filter(|all| !all.is_empty()),
            inbound: filters(Direction::In),
            outbound: filters(Direction::Out),
            settings,
        }
    }
}

fn neighbors_on<'a>(link: &Link, names: impl Iterator<Item = &'a NeighborName>) -> Vec<IpAddr> {
    let is_here = |each: &&NeighborName| {
        each.interface
            .as_ref()
            .is_none_or(|name| link.is_named(name))
    };
    let addresses = names.filter(is_here).map(|each| each.address);
    BTreeSet::from_iter(addresses).into_iter().collect()
}

/// Neighbors know us by our source address, so it changes only when it must (RFC 2080 section 2.5.2).
fn choose_sources(
    link: &Link,
    family: Family,
    preferred: Option<IpAddr>,
    before: &[Address],
    usable: &[Address],
) -> Vec<Address> {
    let kept = before.iter().filter_map(|old| link.addresses.get(old));
    let primary = usable.iter().filter(|address| !address.secondary);
    let preferred = usable.iter().filter(|it| Some(it.local) == preferred);
    let candidates = preferred
        .chain(kept.filter(|it| !it.tentative))
        .chain(primary)
        .chain(usable)
        .copied();
    let mut subnets = BTreeSet::new();
    match family {
        Family::V4 => candidates.filter(|it| subnets.insert(it.subnet)).collect(),
        Family::V6 => candidates
            .filter(|it| is_link_local(it.local))
            .take(1)
            .collect(),
    }
}
