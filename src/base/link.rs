//! The host's interfaces and their addresses.

use std::collections::BTreeMap;
use std::fmt;
use std::net::IpAddr;
use std::ops::{Deref, DerefMut};

use ipnet::IpNet;

use super::{Family, Prefix};

pub type IfIndex = u32;

/// Every interface of the host, by its index.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Links(BTreeMap<IfIndex, Link>);

impl Links {
    pub fn named(&self, name: &str) -> Option<&Link> {
        self.values().find(|link| link.is_named(name))
    }
}

impl Deref for Links {
    type Target = BTreeMap<IfIndex, Link>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Links {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

impl FromIterator<Link> for Links {
    fn from_iter<T: IntoIterator<Item = Link>>(links: T) -> Links {
        Links(links.into_iter().map(|link| (link.index, link)).collect())
    }
}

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
    pub fn is_named(&self, name: &str) -> bool {
        self.name == name
    }

    /// Whether an address is directly reachable through it.
    pub fn is_on_link(&self, address: IpAddr) -> bool {
        self.addresses
            .iter()
            .any(|ours| ours.subnet.contains(address))
    }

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
