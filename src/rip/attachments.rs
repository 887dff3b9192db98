//! The addresses and subnets of every link that is up, whether it runs RIP or not.
//!
//! A copy is free, and following a change costs what it changes: a link may have thousands.

use std::collections::BTreeSet;
use std::net::IpAddr;

use imbl::ordmap::DiffItem;
use imbl::{OrdMap, OrdSet};

use super::configuration::Configuration;
use crate::base::{Address, AddressChange, Addresses, Family, IfIndex, Link, Links, Prefix};
use crate::wire::{Metric, Ranges, is_reserved, is_routable};

/// A prefix that one address gives rise to.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Attachment {
    prefix: Prefix,
    interface: IfIndex,
    address: Address,
}

impl Attachment {
    /// It sorts before any other of this prefix and interface.
    fn first(prefix: Prefix, interface: IfIndex) -> Attachment {
        let address = Address {
            routed: false,
            ..Address::new(Family::V4.unspecified(), 0)
        };
        Attachment {
            prefix,
            interface,
            address,
        }
    }
}

/// What decides whether a link's subnets are announced, and at what cost.
#[derive(Clone, PartialEq, Eq)]
struct Terms {
    is_named: bool,
    ranges: Ranges,
    networks: OrdSet<Prefix>,
    cost: Metric,
}

/// A link as it was last followed.
#[derive(Clone)]
struct Followed {
    terms: Terms,
    addresses: Addresses,
}

#[derive(Clone, Default)]
pub struct Attachments {
    links: OrdMap<IfIndex, Followed>,
    hosts: OrdSet<Attachment>,
    /// With their cost, if a `network` command announces them.
    subnets: OrdMap<Attachment, Option<Metric>>,
}

impl Attachments {
    pub fn follow(&mut self, config: &Configuration, links: &Links) {
        let mut before = std::mem::take(&mut self.links);
        for link in links
            .values()
            .filter(|it| config.is_running() && it.is_operational())
        {
            let cost = config.settings_of(link).and_then(|settings| settings.cost);
            let terms = Terms {
                is_named: config.names(link),
                ranges: config.ranges(),
                networks: config.router().networks.clone(),
                cost: cost.unwrap_or(Metric::ONE),
            };
            let mut old = Addresses::default();
            match before.remove(&link.index) {
                Some(followed) if followed.terms == terms => old = followed.addresses,
                Some(followed) => self.remove_all(link.index, &followed),
                None => {}
            }
            for change in link.addresses.changes(&old) {
                match change {
                    AddressChange::Added(address) => self.add(config, link, address, terms.cost),
                    AddressChange::Removed(address) => self.remove(link.index, address),
                }
            }
            let addresses = link.addresses.clone();
            self.links.insert(link.index, Followed { terms, addresses });
        }
        for (index, followed) in &before {
            self.remove_all(*index, followed);
        }
    }

    fn add(&mut self, config: &Configuration, link: &Link, address: &Address, cost: Metric) {
        let host = Prefix::host(address.local);
        if host.family() != config.family() || !(is_routable(host) || is_reserved(host)) {
            return;
        }
        let attachment = |prefix| Attachment {
            prefix,
            interface: link.index,
            address: *address,
        };
        let cost = config.enables(link, address).then_some(cost);
        self.hosts.insert(attachment(host));
        for subnet in address.connected() {
            self.subnets.insert(attachment(subnet), cost);
        }
    }

    fn remove(&mut self, interface: IfIndex, address: &Address) {
        let attachment = |prefix| Attachment {
            prefix,
            interface,
            address: *address,
        };
        self.hosts.remove(&attachment(Prefix::host(address.local)));
        for subnet in address.connected() {
            self.subnets.remove(&attachment(subnet));
        }
    }

    fn remove_all(&mut self, interface: IfIndex, followed: &Followed) {
        for address in &followed.addresses {
            self.remove(interface, address);
        }
    }

    pub fn has_address(&self, address: IpAddr) -> bool {
        let host = Prefix::host(address);
        let next = self.hosts.get_next(&Attachment::first(host, 0));
        next.is_some_and(|it| it.prefix == host)
    }

    /// The first subnet inside a network, other than a host's.
    pub fn subnet_of(&self, network: Prefix) -> Option<Prefix> {
        let from = self.subnets.range(Attachment::first(network, 0)..);
        let mut inside = from
            .map(|(it, _)| it.prefix)
            .take_while(|it| network.covers(*it));
        inside.find(|subnet| !subnet.is_host())
    }

    pub fn announced_cost(&self, subnet: Prefix, interface: IfIndex) -> Option<Metric> {
        (self.subnets.range(Attachment::first(subnet, interface)..))
            .take_while(|(it, _)| it.prefix == subnet && it.interface == interface)
            .find_map(|(_, cost)| *cost)
    }

    /// The subnets that have come, gone or are announced otherwise than in `old`.
    pub fn changed_subnets(&self, old: &Attachments) -> BTreeSet<Prefix> {
        let subnet = |item| match item {
            DiffItem::Add(&Attachment { prefix, .. }, _)
            | DiffItem::Remove(&Attachment { prefix, .. }, _)
            | DiffItem::Update {
                new: (&Attachment { prefix, .. }, _),
                ..
            } => prefix,
        };
        old.subnets.diff(&self.subnets).map(subnet).collect()
    }
}
