//! The addresses of an interface: those that it has, and those that the config gives it.

use std::fmt;
use std::net::IpAddr;

use imbl::OrdSet;
use imbl::ordset::DiffItem;
use ipnet::IpNet;

use super::prefix::{Family, Prefix};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Address {
    pub local: IpAddr,
    /// The subnet around it, or in IPv4 around its peer.
    pub subnet: Prefix,
    /// The far end of a point-to-point link.
    pub peer: Option<IpAddr>,
    /// Duplicate address detection has not passed, so nothing can be sent from it.
    pub tentative: bool,
    /// Another address of the same subnet came first, and is the one to send from.
    pub secondary: bool,
    /// The kernel routes the subnet to the link, as it does unless told `noprefixroute`.
    pub routed: bool,
}

impl Address {
    pub fn new(local: IpAddr, length: u8) -> Address {
        Address {
            local,
            subnet: Prefix::new(local, length),
            peer: None,
            tentative: false,
            secondary: false,
            routed: true,
        }
    }

    /// The length counts from the peer in IPv4, and from the local address in IPv6.
    pub fn with_peer(local: IpAddr, peer: IpAddr, length: u8) -> Address {
        Address {
            subnet: Prefix::new(Family::of(local).pick(peer, local), length),
            peer: Some(peer).filter(|peer| *peer != local),
            ..Address::new(local, length)
        }
    }

    /// The prefixes that the kernel routes to the link because of it.
    pub fn connected(&self) -> impl Iterator<Item = Prefix> + use<> {
        let peer = self.peer.filter(IpAddr::is_ipv6).map(Prefix::host);
        self.routed.then_some(self.subnet).into_iter().chain(peer)
    }

    /// Whether the kernel takes the two for one address, whatever their states. A link can have
    /// an IPv4 address in several subnets, and an IPv6 address only once.
    pub fn is_same(&self, other: &Address) -> bool {
        self.local == other.local && (self.local.is_ipv6() || self.subnet == other.subnet)
    }
}

/// A link's addresses, in order. A copy is free, and a comparison costs what differs.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Addresses(OrdSet<Address>);

/// An address whose state has changed is removed in the old one and added in the new.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AddressChange<'a> {
    Added(&'a Address),
    Removed(&'a Address),
}

impl Addresses {
    pub fn iter(&self) -> <&Addresses as IntoIterator>::IntoIter {
        self.0.iter()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// Those from `local` upwards.
    pub fn starting_at(&self, local: IpAddr) -> impl Iterator<Item = &Address> {
        let lowest = Address {
            routed: false,
            ..Address::new(local, 0)
        };
        self.0.range(lowest..)
    }

    pub fn with_local(&self, local: IpAddr) -> impl Iterator<Item = &Address> {
        self.starting_at(local)
            .take_while(move |each| each.local == local)
    }

    /// The one that the kernel would take for `like`.
    pub fn get(&self, like: &Address) -> Option<&Address> {
        self.with_local(like.local).find(|each| each.is_same(like))
    }

    /// Adds an address, or brings its state up to date.
    pub fn insert(&mut self, address: Address) {
        if !self.0.contains(&address) {
            self.remove(&address);
            self.0.insert(address);
        }
    }

    pub fn remove(&mut self, like: &Address) -> Option<Address> {
        let found = *self.get(like)?;
        self.0.remove(&found)
    }

    pub fn retain(&mut self, keep: impl Fn(&Address) -> bool) {
        *self = self.iter().copied().filter(keep).collect();
    }

    /// What has become of `old`.
    pub fn changes<'a>(&'a self, old: &'a Addresses) -> impl Iterator<Item = AddressChange<'a>> {
        old.0.diff(&self.0).map(|item| match item {
            DiffItem::Add(address) => AddressChange::Added(address),
            DiffItem::Remove(address) => AddressChange::Removed(address),
        })
    }
}

impl<'a> IntoIterator for &'a Addresses {
    type Item = &'a Address;
    type IntoIter = <&'a OrdSet<Address> as IntoIterator>::IntoIter;

    fn into_iter(self) -> Self::IntoIter {
        self.0.iter()
    }
}

impl Extend<Address> for Addresses {
    fn extend<T: IntoIterator<Item = Address>>(&mut self, addresses: T) {
        for address in addresses {
            self.insert(address);
        }
    }
}

impl FromIterator<Address> for Addresses {
    fn from_iter<T: IntoIterator<Item = Address>>(addresses: T) -> Addresses {
        let mut all = Addresses::default();
        all.extend(addresses);
        all
    }
}

/// An address that the config gives an interface.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Assignment {
    /// With a peer, the length is that of the peer's prefix.
    pub net: IpNet,
    pub peer: Option<IpAddr>,
    pub label: Option<String>,
}

impl Assignment {
    pub fn address(&self) -> Address {
        let local = self.net.addr();
        Address::with_peer(local, self.peer.unwrap_or(local), self.net.prefix_len())
    }
}

/// As it is written after `ip address`.
impl fmt::Display for Assignment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.peer {
            Some(peer) => write!(
                f,
                "{} peer {peer}/{}",
                self.net.addr(),
                self.net.prefix_len()
            )?,
            None => self.net.fmt(f)?,
        }
        self.label
            .iter()
            .try_for_each(|label| write!(f, " label {label}"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ip(text: &str) -> IpAddr {
        text.parse().unwrap()
    }

    #[test]
    fn a_peer_is_connected_as_each_family_routes_it() {
        let connected = |local, peer, length| {
            let address = Address::with_peer(ip(local), ip(peer), length);
            crate::base::join(address.connected(), " ")
        };
        assert_eq!(connected("10.0.0.1", "10.9.0.2", 24), "10.9.0.0/24");
        assert_eq!(
            connected("2001:db8:1::1", "2001:db8:2::2", 64),
            "2001:db8:1::/64 2001:db8:2::2/128"
        );
    }

    #[test]
    fn an_ipv4_address_may_be_in_two_subnets_and_an_ipv6_address_in_one() {
        let both = |local| Addresses::from_iter([8, 24].map(|n| Address::new(ip(local), n)));
        assert_eq!(both("10.0.0.1").iter().count(), 2);
        assert_eq!(both("2001:db8::1").iter().count(), 1);
    }
}
