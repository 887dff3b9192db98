//! Address families and prefixes.

use std::fmt;
use std::hash::{Hash, Hasher};
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};
use std::ops::{Index, IndexMut};
use std::str::FromStr;

use ipnet::IpNet;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub enum Family {
    #[serde(rename = "ipv4")]
    V4,
    #[serde(rename = "ipv6")]
    V6,
}

impl Family {
    pub const BOTH: [Family; 2] = [Family::V4, Family::V6];

    pub fn of(address: IpAddr) -> Family {
        if address.is_ipv4() {
            Family::V4
        } else {
            Family::V6
        }
    }

    /// Whichever of the two belongs to this family.
    pub fn pick<T>(self, v4: T, v6: T) -> T {
        match self {
            Family::V4 => v4,
            Family::V6 => v6,
        }
    }

    /// The family's word in commands.
    pub fn ip(self) -> &'static str {
        self.pick("ip", "ipv6")
    }

    /// The protocol's word in commands.
    pub fn rip(self) -> &'static str {
        self.pick("rip", "ripng")
    }

    /// The protocol's name in prose.
    pub fn protocol(self) -> &'static str {
        self.pick("RIP", "RIPng")
    }

    pub fn bits(self) -> u8 {
        self.pick(32, 128)
    }

    pub fn port(self) -> u16 {
        self.pick(520, 521)
    }

    /// The all-RIP-routers multicast group.
    pub fn group(self) -> IpAddr {
        self.pick(
            Ipv4Addr::new(224, 0, 0, 9).into(),
            Ipv6Addr::new(0xff02, 0, 0, 0, 0, 0, 0, 9).into(),
        )
    }

    pub fn unspecified(self) -> IpAddr {
        self.pick(Ipv4Addr::UNSPECIFIED.into(), Ipv6Addr::UNSPECIFIED.into())
    }
}

/// One value for each address family.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct PerFamily<T>([T; 2]);

impl<T> PerFamily<T> {
    pub fn new(make: impl FnMut(Family) -> T) -> Self {
        PerFamily(Family::BOTH.map(make))
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.0.iter()
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.0.iter_mut()
    }
}

impl<T> Index<Family> for PerFamily<T> {
    type Output = T;

    fn index(&self, family: Family) -> &T {
        &self.0[family as usize]
    }
}

impl<T> IndexMut<Family> for PerFamily<T> {
    fn index_mut(&mut self, family: Family) -> &mut T {
        &mut self.0[family as usize]
    }
}

pub fn is_link_local(address: IpAddr) -> bool {
    matches!(address, IpAddr::V6(v6) if v6.is_unicast_link_local())
}

/// A destination. Its host bits are always zero, so equal destinations compare equal.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Prefix(IpNet);

impl Prefix {
    /// The prefix of `length` bits around `address`. A length beyond the family's means a host.
    pub fn new(address: IpAddr, length: u8) -> Prefix {
        Prefix::from(IpNet::new_assert(
            address,
            length.min(Family::of(address).bits()),
        ))
    }

    pub fn host(address: IpAddr) -> Prefix {
        Prefix(IpNet::from(address))
    }

    pub fn default_route(family: Family) -> Prefix {
        Prefix::new(family.unspecified(), 0)
    }

    pub fn address(self) -> IpAddr {
        self.0.addr()
    }

    pub fn length(self) -> u8 {
        self.0.prefix_len()
    }

    pub fn family(self) -> Family {
        Family::of(self.address())
    }

    pub fn is_default(self) -> bool {
        self.length() == 0
    }

    pub fn is_host(self) -> bool {
        self.length() == self.family().bits()
    }

    /// The highest address inside.
    pub fn last(self) -> IpAddr {
        self.0.broadcast()
    }

    pub fn truncated(self, length: u8) -> Prefix {
        Prefix::new(self.address(), length.min(self.length()))
    }

    /// How many leading bits the two have in common.
    pub fn common_length(self, other: Prefix) -> u8 {
        let same = (self.bits() ^ other.bits()).leading_zeros() as u8;
        same.min(self.length()).min(other.length())
    }

    /// Whether `other` is this prefix or a more specific one.
    pub fn covers(self, other: Prefix) -> bool {
        self.family() == other.family() && self.common_length(other) == self.length()
    }

    pub fn contains(self, address: IpAddr) -> bool {
        self.covers(Prefix::host(address))
    }

    /// This prefix and each shorter one around it, longest first.
    pub fn and_shorter(self) -> impl Iterator<Item = Prefix> {
        (0..=self.length())
            .rev()
            .map(move |length| self.truncated(length))
    }

    /// The class A, B or C network that an IPv4 address lies in.
    pub fn classful(address: IpAddr) -> Option<Prefix> {
        let IpAddr::V4(v4) = address else { return None };
        let length = [8, 16, 24].get(v4.octets()[0].leading_ones() as usize)?;
        Some(Prefix::new(address, *length))
    }

    /// The address, aligned to the left in both families.
    pub fn bits(self) -> u128 {
        match self.address() {
            IpAddr::V4(v4) => u128::from(v4.to_bits()) << 96,
            IpAddr::V6(v6) => v6.to_bits(),
        }
    }
}

impl From<IpNet> for Prefix {
    fn from(net: IpNet) -> Prefix {
        Prefix(net.trunc())
    }
}

/// By address, then by length, so a prefix comes right before those that it covers.
impl Ord for Prefix {
    fn cmp(&self, other: &Self) -> std::cmp::Ordering {
        (self.family(), self.bits(), self.length()).cmp(&(
            other.family(),
            other.bits(),
            other.length(),
        ))
    }
}

impl PartialOrd for Prefix {
    fn partial_cmp(&self, other: &Self) -> Option<std::cmp::Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Prefix {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u128(self.bits());
        state.write_u8(self.length());
    }
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("'{0}' is not a prefix")]
pub struct NotAPrefix(String);

/// A prefix, or an address, which stands for that one host.
impl FromStr for Prefix {
    type Err = NotAPrefix;

    fn from_str(text: &str) -> Result<Prefix, NotAPrefix> {
        let parsed = match text.split_once('/') {
            None => text.parse().ok().map(Prefix::host),
            Some((address, length)) => (address.parse().ok().zip(length.parse().ok()))
                .and_then(|(address, length)| IpNet::new(address, length).ok().map(Prefix::from)),
        };
        parsed.ok_or_else(|| NotAPrefix(text.to_owned()))
    }
}

impl fmt::Display for Prefix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if f.width().is_some() {
            f.pad(&self.0.to_string())
        } else {
            self.0.fmt(f)
        }
    }
}

impl fmt::Debug for Prefix {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Serialize for Prefix {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
