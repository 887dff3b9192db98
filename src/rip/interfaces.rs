//! The interfaces that run RIP, and what RIP needs to know of all the host's addresses.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;
use std::rc::Rc;
use std::time::Duration;

use super::attachments::Attachments;
use super::channel::Channel;
use super::configuration::Configuration;
use super::interface::Interface;
use super::settings::seconds;
use crate::base::{IfIndex, LinkNames, Links, Prefix};
use crate::wire::Metric;

pub struct Interfaces {
    links: Links,
    running: BTreeMap<IfIndex, Rc<Interface>>,
    attachments: Attachments,
    longest_timeout: Duration,
}

impl Interfaces {
    pub fn new(config: &Configuration, links: &Links, old: Option<&Interfaces>) -> Interfaces {
        let mut new = Interfaces {
            links: links.clone(),
            running: BTreeMap::new(),
            attachments: old.map(|old| old.attachments.clone()).unwrap_or_default(),
            longest_timeout: seconds(config.router().timers.timeout),
        };
        for link in links.values().filter(|_| config.is_running()) {
            if config.readiness(link).is_ok() {
                let before = old.and_then(|old| old.get(link.index));
                let interface = config.resolve(link, before.map_or(&[], |it| &it.sources));
                new.longest_timeout = new.longest_timeout.max(interface.timeout());
                new.running.insert(link.index, Rc::new(interface));
            }
        }
        new.attachments.follow(config, links);
        new
    }

    pub fn links(&self) -> &Links {
        &self.links
    }

    pub fn link_name(&self, index: IfIndex) -> Option<&str> {
        self.links.get(&index).map(|link| link.name.as_str())
    }

    pub fn link_names(&self, index: IfIndex) -> Option<LinkNames<'_>> {
        self.links.get(&index).map(|link| link.all_names())
    }

    pub fn get(&self, index: IfIndex) -> Option<&Rc<Interface>> {
        self.running.get(&index)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Rc<Interface>> + Clone {
        self.running.values()
    }

    /// The longest that a neighbor may keep a route without hearing of it.
    pub fn longest_timeout(&self) -> Duration {
        self.longest_timeout
    }

    pub fn is_own_address(&self, address: IpAddr) -> bool {
        address.is_loopback() || self.attachments.has_address(address)
    }

    /// Whether the link and the address that a channel uses are still there.
    pub fn can_send(&self, channel: &Channel) -> bool {
        let link = self
            .links
            .get(&channel.interface)
            .filter(|link| link.is_operational());
        link.is_some_and(|link| {
            link.addresses
                .with_local(channel.source)
                .any(|it| !it.tentative)
        })
    }

    /// A directly connected subnet of a class A, B or C network.
    pub fn connected_subnet(&self, network: Prefix) -> Option<Prefix> {
        self.attachments.subnet_of(network)
    }

    /// The subnet whose mask applies inside a class A, B or C network, for entries that have none.
    pub fn mask_source(&self, interface: &Interface, network: Prefix) -> Option<Prefix> {
        let mut subnets = interface.addresses.iter().map(|address| address.subnet);
        let own = subnets.find(|subnet| network.covers(*subnet) && !subnet.is_host());
        own.or_else(|| self.connected_subnet(network))
    }

    /// The metric of a connected subnet, if a `network` command announces it.
    pub fn announced_cost(&self, subnet: Prefix, interface: IfIndex) -> Option<Metric> {
        self.attachments.announced_cost(subnet, interface)
    }

    /// The subnets that may not be announced as they were in `old`.
    pub fn reannounced(&self, old: &Interfaces) -> impl Iterator<Item = Prefix> + use<> {
        self.attachments
            .changed_subnets(&old.attachments)
            .into_iter()
    }

    /// The class A, B and C networks whose subnets version 1 now reads in another way than in `old`.
    pub fn remasked(&self, old: &Interfaces) -> BTreeSet<Prefix> {
        let changed = self.reannounced(old);
        let networks = changed.filter_map(|subnet| Prefix::classful(subnet.address()));
        let mask = |of: &Interfaces, network| of.connected_subnet(network).map(Prefix::length);
        networks
            .filter(|network| mask(self, *network) != mask(old, *network))
            .collect()
    }
}
