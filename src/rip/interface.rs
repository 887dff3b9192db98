//! An interface that runs RIP: its link and its settings, resolved into one value.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr};
use std::time::Duration;

use super::Engine;
use super::filter::Filters;
use super::keys::Auth;
use super::settings::{
    CircuitTimer, Direction, InterfaceSettings, NeighborName, Timers, Versions, seconds,
};
use super::stream::Channel;
use crate::base::{Address, Family, IfIndex, Link, LinkKind, Prefix, is_link_local};
use crate::wire::Metric;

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

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Interface {
    pub family: Family,
    pub index: IfIndex,
    pub name: String,
    pub kind: LinkKind,
    pub mtu: u32,
    /// Only a demand interface runs without it, with its circuits down.
    pub carrier: bool,
    pub addresses: Vec<Address>,
    /// What updates are sent from: one link-local address, or one address in each IPv4 subnet.
    pub sources: Vec<Address>,
    pub settings: InterfaceSettings,
    pub passive: bool,
    pub timers: Timers,
    pub send: Versions,
    pub receive: Versions,
    pub auth: Option<Auth>,
    /// Neighbors that are sent to by unicast.
    pub unicast: Vec<IpAddr>,
    /// If present, the only neighbors that are heard.
    pub accepted: Option<Vec<IpAddr>>,
    pub(super) inbound: Filters,
    pub(super) outbound: Filters,
}

impl Interface {
    pub fn cost(&self) -> Metric {
        self.settings.cost.unwrap_or(Metric::ONE)
    }

    pub fn timeout(&self) -> Duration {
        seconds(self.timers.timeout)
    }

    /// Our address in the subnet that holds `other`.
    pub fn facing(&self, other: IpAddr) -> Option<&Address> {
        self.addresses
            .iter()
            .find(|address| address.subnet.contains(other))
    }

    /// Whether a neighbor or a next hop on this link could have this address.
    pub fn is_adjacent(&self, other: IpAddr) -> bool {
        let is_host = |subnet: Prefix| {
            subnet.length() >= 31 || (other != subnet.address() && other != subnet.last())
        };
        self.family.pick(
            self.facing(other).is_some_and(|ours| is_host(ours.subnet)),
            is_link_local(other),
        )
    }

    pub(super) fn accepts(&self, address: IpAddr) -> bool {
        self.accepted
            .as_ref()
            .is_none_or(|accepted| accepted.contains(&address))
    }

    /// The way to one neighbor.
    pub(super) fn channel_to(&self, destination: IpAddr, version: u8) -> Option<Channel> {
        let source = self
            .sources
            .iter()
            .find(|source| self.family == Family::V6 || source.subnet.contains(destination))?;
        Some(Channel {
            interface: self.index,
            source: source.local,
            subnet: source.subnet,
            destination,
            version,
        })
    }

    /// A demand circuit speaks one version.
    pub(super) fn versions(&self) -> &'static [u8] {
        let all = self.send.numbers();
        if self.settings.triggered {
            &all[all.len().saturating_sub(1)..]
        } else {
            all
        }
    }

    /// The ways to everyone on the link, whether or not the interface is passive.
    pub(super) fn shared_channels(&self) -> Vec<Channel> {
        let channel = |source: &Address, version: u8| {
            let broadcast = if source.subnet.length() < 31 {
                source.subnet.last()
            } else {
                Ipv4Addr::BROADCAST.into()
            };
            let destination = match source.peer {
                _ if self.family == Family::V6 => self.family.group(),
                Some(peer) if source.subnet.is_host() => peer,
                _ if version == 1 || self.settings.v2_broadcast => broadcast,
                _ => self.family.group(),
            };
            Channel {
                interface: self.index,
                source: source.local,
                subnet: source.subnet,
                destination,
                version,
            }
        };
        let each = |source| {
            self.versions()
                .iter()
                .map(move |version| channel(source, *version))
        };
        self.sources.iter().flat_map(each).collect()
    }

    /// The ways to the neighbors that the config names.
    pub(super) fn unicast_channels(&self) -> Vec<Channel> {
        let each = |to: &IpAddr| {
            self.versions()
                .iter()
                .filter_map(|version| self.channel_to(*to, *version))
                .collect()
        };
        self.unicast
            .iter()
            .flat_map::<Vec<Channel>, _>(each)
            .collect()
    }
}

impl Engine {
    /// Whether packets can pass through it.
    pub fn is_operational(&self, link: &Link) -> bool {
        link.up && (link.carrier || self.ignore_carrier.contains(&link.name))
    }

    /// Whether a `network` command covers this address.
    pub(super) fn enables(&self, link: &Link, address: &Address) -> bool {
        let covers =
            |network: &Prefix| network.contains(address.local) || network.covers(address.subnet);
        self.router.interfaces.contains(&link.name)
            || (!is_link_local(address.local)
                && !address.local.is_loopback()
                && self.router.networks.iter().any(covers))
    }

    /// Whether the interface must sign what it sends, and has no valid key.
    pub fn lacks_key(&self, interface: &Interface) -> bool {
        interface
            .auth
            .as_ref()
            .is_some_and(|auth| auth.seal(self.wall_clock, 0).is_none())
    }

    /// Whether RIP can run on the link.
    pub fn readiness(&self, link: &Link) -> Result<(), Idle> {
        let addresses = || link.addresses_of(self.family);
        let link_local = || addresses().filter(|address| is_link_local(address.local));
        let demand = self
            .mine()
            .interfaces
            .get(&link.name)
            .is_some_and(|settings| settings.triggered);
        Err(if !self.is_running() {
            Idle::NoRouter
        } else if !self.router.interfaces.contains(&link.name)
            && !addresses().any(|each| self.enables(link, each))
        {
            // Going down takes away the addresses that a network command would cover.
            let may_be_covered = addresses().next().is_none() && !self.router.networks.is_empty();
            if !link.up && may_be_covered {
                Idle::Down
            } else {
                Idle::NotEnabled
            }
        } else if !link.up {
            Idle::Down
        } else if !self.is_operational(link) && !demand {
            Idle::NoCarrier
        } else if link.kind == LinkKind::Loopback {
            return Ok(());
        } else if self.family == Family::V4 {
            return addresses().next().map(drop).ok_or(Idle::NoAddress);
        } else if link_local().next().is_none() {
            Idle::NoLinkLocal
        } else if link_local().all(|address| address.tentative) {
            Idle::Tentative
        } else {
            return Ok(());
        })
    }

    pub(super) fn resolve_interface(&self, link: &Link) -> Interface {
        let (family, router) = (self.family, &self.router);
        let settings = self
            .mine()
            .interfaces
            .get(&link.name)
            .cloned()
            .unwrap_or_default();
        let addresses: Vec<Address> = link
            .addresses_of(family)
            .filter(|each| !each.tentative)
            .copied()
            .collect();
        let auth = Auth::resolve(&settings.auth, &self.settings.key_chains);
        let versions = |own: Option<Versions>, default: Versions| match own
            .or(router.version)
            .unwrap_or(default)
        {
            _ if family == Family::V6 => Versions::One,
            versions if auth.is_some() => versions.authenticated(),
            versions => versions,
        };
        let named = |names: &imbl::OrdSet<NeighborName>| -> Vec<IpAddr> {
            let here = names.iter().filter(|each| {
                each.interface
                    .as_ref()
                    .is_none_or(|name| *name == link.name)
            });
            here.map(|each| each.address).collect()
        };
        // A list that names only other interfaces leaves this one open.
        let accepted = Some(named(&router.accepted)).filter(|accepted| !accepted.is_empty());
        let mut unicast = named(&router.neighbors);
        unicast.retain(|to| {
            family == Family::V6 || addresses.iter().any(|ours| ours.subnet.contains(*to))
        });
        let mut timers = settings.timers.unwrap_or(router.timers);
        if settings.triggered && settings.timers.is_none() {
            timers.timeout = router.circuit_timer(CircuitTimer::Database);
            timers.garbage = router.circuit_timer(CircuitTimer::HoldDown);
        }
        let filters = |direction| {
            Filters::resolve(family, router, &self.settings.policy, direction, &link.name)
        };
        let listed = router.passive_exceptions.contains(&link.name);
        Interface {
            family,
            index: link.index,
            name: link.name.clone(),
            kind: link.kind,
            mtu: link.mtu,
            carrier: self.is_operational(link),
            sources: self.choose_sources(link, &addresses),
            addresses,
            passive: link.kind == LinkKind::Loopback || router.passive_default != listed,
            timers,
            send: versions(settings.send, Versions::Two),
            receive: versions(settings.receive, Versions::Both),
            auth,
            unicast,
            accepted,
            inbound: filters(Direction::In),
            outbound: filters(Direction::Out),
            settings,
        }
    }

    /// Neighbors know us by our source address, so it changes only when it must (RFC 2080 section 2.5.2).
    fn choose_sources(&self, link: &Link, addresses: &[Address]) -> Vec<Address> {
        let before = self
            .interfaces
            .get(&link.index)
            .map_or(&[][..], |interface| &interface.sources);
        let mut sources: Vec<Address> = Vec::new();
        for address in before
            .iter()
            .filter(|old| addresses.contains(old))
            .chain(addresses)
        {
            let wanted = self.family.pick(
                sources.iter().all(|source| source.subnet != address.subnet),
                sources.is_empty() && is_link_local(address.local),
            );
            sources.extend(wanted.then_some(*address));
        }
        sources
    }
}
