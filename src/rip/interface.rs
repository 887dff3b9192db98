//! An interface that runs RIP: its link and its settings, resolved into one value.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::time::Duration;

use super::channel::Channel;
use super::filter::Filters;
use super::keys::Auth;
use super::settings::{InterfaceSettings, SplitHorizon, Timers, TtlSecurity, Versions, seconds};
use crate::base::{Address, Family, Hop, IfIndex, LinkKind, LinkNames, Prefix, is_link_local};
use crate::wire::{Envelope, Metric, NETWORK_CONTROL, Ranges, is_routable};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Interface {
    pub family: Family,
    pub index: IfIndex,
    pub name: String,
    pub alternative_names: Vec<String>,
    pub kind: LinkKind,
    pub mtu: u32,
    /// Only a demand interface runs without it, with its circuits down.
    pub carrier: bool,
    pub addresses: Vec<Address>,
    /// What updates are sent from: one link-local address, or one address in each IPv4 subnet.
    pub sources: Vec<Address>,
    /// An IPv4 neighbor must be in one of its subnets.
    pub validates_source: bool,
    /// A gateway may be one that the kernel has no route to.
    pub may_need_onlink: bool,
    pub ranges: Ranges,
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
    pub inbound: Filters,
    pub outbound: Filters,
}

impl Interface {
    pub fn names(&self) -> LinkNames<'_> {
        LinkNames {
            name: &self.name,
            alternatives: &self.alternative_names,
        }
    }

    pub fn cost(&self) -> Metric {
        self.settings.cost.unwrap_or(Metric::ONE)
    }

    pub fn timeout(&self) -> Duration {
        seconds(self.timers.timeout)
    }

    pub fn is_triggered(&self) -> bool {
        self.settings.triggered
    }

    /// RFC 2091 section 3.3 leaves a demand circuit no choice.
    pub fn split_horizon(&self) -> SplitHorizon {
        if self.is_triggered() {
            SplitHorizon::PoisonedReverse
        } else {
            self.settings.split_horizon
        }
    }

    /// The hop limit to send with, where IPv4 would have `usual` without TTL security.
    pub fn hop_limit(&self, usual: u8) -> u8 {
        match self.settings.ttl_security {
            TtlSecurity::Off => self.family.pick(usual, 255),
            TtlSecurity::SendOnly | TtlSecurity::On => 255,
        }
    }

    pub fn dscp(&self) -> u8 {
        self.settings.dscp.unwrap_or(NETWORK_CONTROL)
    }

    /// How an update goes by one of its channels.
    pub fn envelope(&self, channel: Channel) -> Envelope {
        Envelope {
            interface: channel.interface,
            source: SocketAddr::new(channel.source, self.family.port()),
            destination: SocketAddr::new(channel.destination, self.family.port()),
            hop_limit: self.hop_limit(1),
            dscp: self.dscp(),
        }
    }

    pub fn has_address(&self, address: IpAddr) -> bool {
        self.addresses.iter().any(|ours| ours.local == address)
    }

    /// Our address in the subnet that holds `other`.
    pub fn facing(&self, other: IpAddr) -> Option<&Address> {
        self.addresses
            .iter()
            .find(|address| address.subnet.contains(other))
    }

    pub fn hop_to(&self, gateway: IpAddr) -> Hop {
        let is_routed = |ours: &Address| ours.routed && ours.subnet.contains(gateway);
        Hop {
            onlink: self.may_need_onlink && !self.addresses.iter().any(is_routed),
            weight: self.settings.weight,
            ..Hop::new(self.index, Some(gateway))
        }
    }

    /// Whether a neighbor on this link could have this address.
    pub fn is_adjacent(&self, other: IpAddr) -> bool {
        self.is_on_subnet(other)
            || (!self.validates_source
                && self.facing(other).is_none()
                && is_routable(Prefix::host(other)))
    }

    /// Whether the address itself shows that it is on this link.
    pub fn is_on_subnet(&self, other: IpAddr) -> bool {
        let is_host = |subnet: Prefix| {
            subnet.length() >= 31 || (other != subnet.address() && other != subnet.last())
        };
        match self.family {
            Family::V4 => self.facing(other).is_some_and(|ours| is_host(ours.subnet)),
            Family::V6 => is_link_local(other),
        }
    }

    pub fn accepts(&self, address: IpAddr) -> bool {
        self.accepted
            .as_ref()
            .is_none_or(|accepted| accepted.contains(&address))
    }

    /// A later version is read as version 2.
    pub fn receives(&self, version: u8) -> bool {
        self.receive.numbers().contains(&version.min(2))
    }

    /// The versions that it sends. A demand circuit speaks only one.
    pub fn versions(&self) -> &'static [u8] {
        let all = self.send.numbers();
        if self.is_triggered() {
            &all[all.len().saturating_sub(1)..]
        } else {
            all
        }
    }

    fn channel(&self, source: &Address, destination: IpAddr, version: u8) -> Channel {
        Channel {
            interface: self.index,
            source: source.local,
            subnet: source.subnet,
            destination,
            version,
        }
    }

    /// The ways to one neighbor: one for each version.
    pub fn channels_to(&self, destination: IpAddr) -> impl Iterator<Item = Channel> {
        let faces =
            |source: &&Address| self.family == Family::V6 || source.subnet.contains(destination);
        let any = self.sources.first().filter(|_| !self.validates_source);
        let source = self.sources.iter().find(faces).or(any);
        let versions = self.versions().iter();
        versions.filter_map(move |version| Some(self.channel(source?, destination, *version)))
    }

    /// The ways to everyone on the link, of which a passive interface has none.
    pub fn shared_channels(&self) -> impl Iterator<Item = Channel> {
        let sources = self.sources.iter().filter(|_| !self.passive);
        sources.flat_map(move |source| {
            let versions = self.versions().iter();
            versions
                .map(move |version| self.channel(source, self.everyone(source, *version), *version))
        })
    }

    fn everyone(&self, source: &Address, version: u8) -> IpAddr {
        let broadcasts = version == 1 || self.settings.v2_broadcast;
        match source.peer {
            _ if self.family == Family::V6 => self.family.group(),
            Some(peer) if source.subnet.is_host() => peer,
            _ if broadcasts && source.subnet.length() < 31 => source.subnet.last(),
            _ if broadcasts => Ipv4Addr::BROADCAST.into(),
            _ => self.family.group(),
        }
    }

    /// The ways to the neighbors that the config names.
    pub fn unicast_channels(&self) -> impl Iterator<Item = Channel> {
        self.unicast.iter().flat_map(|to| self.channels_to(*to))
    }

    pub fn channels(&self) -> impl Iterator<Item = Channel> {
        self.shared_channels().chain(self.unicast_channels())
    }
}

#[cfg(test)]
impl Interface {
    /// Interface 1 with these addresses, and every setting at its default.
    pub fn example(addresses: &[&str]) -> Interface {
        let address = |text: &&str| {
            let net: ipnet::IpNet = text.parse().unwrap();
            Address::new(net.addr(), net.prefix_len())
        };
        let addresses: Vec<Address> = addresses.iter().map(address).collect();
        Interface {
            family: Family::of(addresses[0].local),
            index: 1,
            name: "eth1".into(),
            alternative_names: Vec::new(),
            validates_source: true,
            may_need_onlink: false,
            ranges: Ranges::Usual,
            kind: LinkKind::Broadcast,
            mtu: 1500,
            carrier: true,
            sources: addresses.clone(),
            addresses,
            settings: InterfaceSettings::default(),
            passive: false,
            timers: Timers::default(),
            send: Versions::Two,
            receive: Versions::Both,
            auth: None,
            unicast: Vec::new(),
            accepted: None,
            inbound: Filters::default(),
            outbound: Filters::default(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ways(interface: &Interface) -> String {
        let way = |it: Channel| format!("{} > {} v{}", it.source, it.destination, it.version);
        crate::base::join(interface.channels().map(way), ", ")
    }

    #[test]
    fn each_subnet_is_sent_to_in_each_version_and_a_passive_one_only_by_name() {
        let mut interface = Interface::example(&["10.0.0.1/24", "10.9.0.0/31"]);
        interface.send = Versions::Both;
        assert_eq!(
            ways(&interface),
            "10.0.0.1 > 10.0.0.255 v1, 10.0.0.1 > 224.0.0.9 v2, \
             10.9.0.0 > 255.255.255.255 v1, 10.9.0.0 > 224.0.0.9 v2"
        );
        interface.passive = true;
        interface.settings.triggered = true;
        interface.unicast = vec!["10.9.0.1".parse().unwrap()];
        assert_eq!(ways(&interface), "10.9.0.0 > 10.9.0.1 v2");
    }

    #[test]
    fn a_neighbor_is_a_host_of_one_of_the_subnets() {
        let interface = Interface::example(&["10.0.0.1/24", "10.9.0.1/31"]);
        let others = ["10.0.0.2", "10.9.0.0", "10.0.0.0", "10.0.0.255", "10.0.1.2"];
        let adjacent = others.map(|other| interface.is_adjacent(other.parse().unwrap()));
        assert_eq!(adjacent, [true, true, false, false, false]);
    }
}
