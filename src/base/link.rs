//! The host's interfaces, and the ways that a route can leave through them.

use std::collections::BTreeMap;
use std::fmt;
use std::net::IpAddr;

use ipnet::IpNet;

use super::{Family, Prefix};

pub type IfIndex = u32;
pub type Links = BTreeMap<IfIndex, Link>;

super::keywords! {
    #[derive(Default)]
    pub enum LinkKind { #[default] Broadcast = "broadcast", PointToPoint = "point-to-point", Loopback = "loopback" }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Link {
    pub index: IfIndex,
    pub name: String,
    pub kind: LinkKind,
    /// Administratively up.
    pub up: bool,
    pub carrier: bool,
    pub mtu: u32,
    pub hardware: Vec<u8>,
    pub addresses: Vec<Address>,
}

impl Link {
    pub fn addresses_of(&self, family: Family) -> impl Iterator<Item = &Address> {
        self.addresses
            .iter()
            .filter(move |address| Family::of(address.local) == family)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Address {
    pub local: IpAddr,
    /// What the address makes directly reachable: its subnet, or its peer's.
    pub subnet: Prefix,
    /// The far end of a point-to-point link.
    pub peer: Option<IpAddr>,
    /// Duplicate address detection has not passed, so nothing can be sent from it.
    pub tentative: bool,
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
        let subnet = Prefix::new(self.peer.unwrap_or(self.net.addr()), self.net.prefix_len());
        Address {
            subnet,
            peer: self.peer,
            ..Address::new(self.net.addr(), 0)
        }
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

impl Address {
    pub fn new(local: IpAddr, length: u8) -> Address {
        Address {
            local,
            subnet: Prefix::new(local, length),
            peer: None,
            tentative: false,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Hop {
    pub interface: IfIndex,
    /// None when the destination is on the link itself.
    pub gateway: Option<IpAddr>,
    /// The gateway counts as on the link, though no subnet there holds it.
    pub onlink: bool,
}

impl Hop {
    pub fn new(interface: IfIndex, gateway: Option<IpAddr>) -> Hop {
        Hop {
            interface,
            gateway,
            onlink: false,
        }
    }
}

/// What becomes of packets that follow a route.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Via {
    /// Sorted. Empty for a route that is only advertised.
    Hops(smallvec::SmallVec<[Hop; 1]>),
    Blackhole,
    Reject,
}

impl Via {
    pub fn through(hops: impl IntoIterator<Item = Hop>) -> Via {
        let mut hops: smallvec::SmallVec<[Hop; 1]> = hops.into_iter().collect();
        hops.sort_unstable();
        hops.dedup();
        Via::Hops(hops)
    }

    pub fn hops(&self) -> &[Hop] {
        match self {
            Via::Hops(hops) => hops,
            Via::Blackhole | Via::Reject => &[],
        }
    }

    pub fn uses(&self, interface: IfIndex) -> bool {
        self.hops().iter().any(|hop| hop.interface == interface)
    }
}
