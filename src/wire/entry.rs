//! Route table entries: as they stand on the wire, and once validated.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use super::{Metric, Reason};
use crate::base::{Family, Prefix, is_link_local};

/// Bytes in a route table entry, in every version.
pub(super) const RTE: usize = 20;
const AF_INET: u16 = 2;
/// The metric that marks a RIPng next hop RTE (RFC 2080 section 2.1.1).
pub(super) const NEXT_HOP: u8 = 0xff;

/// A valid route table entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rte {
    pub prefix: Prefix,
    pub metric: Metric,
    pub tag: u16,
    /// None means the sender.
    pub next_hop: Option<IpAddr>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Mask {
    Length(u8),
    /// Version 1 has none, and version 2 may leave it out.
    Absent,
    NotContiguous,
    /// The entry is of another address family, with this identifier.
    OtherFamily(u16),
}

/// An entry as it was sent, valid or not.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Entry {
    pub address: IpAddr,
    pub mask: Mask,
    pub metric: u32,
    pub tag: u16,
    pub next_hop: Option<IpAddr>,
}

impl Entry {
    /// The one entry of a request for the whole table.
    pub fn whole_table(family: Family) -> Entry {
        let mask = family.pick(Mask::OtherFamily(0), Mask::Length(0));
        Entry {
            address: family.unspecified(),
            mask,
            metric: 16,
            tag: 0,
            next_hop: None,
        }
    }

    pub fn is_whole_table(&self) -> bool {
        let everything = match self.address {
            IpAddr::V4(_) => self.mask == Mask::OtherFamily(0),
            IpAddr::V6(address) => address.is_unspecified() && self.mask == Mask::Length(0),
        };
        everything && self.metric == 16
    }

    /// The destination. `connected` finds a directly connected subnet of a classful network.
    pub fn prefix(&self, connected: impl Fn(Prefix) -> Option<Prefix>) -> Result<Prefix, Reason> {
        match self.mask {
            Mask::OtherFamily(_) => Err(Reason::UnknownFamily),
            Mask::Length(length) if length <= Family::of(self.address).bits() => {
                Ok(Prefix::new(self.address, length))
            }
            Mask::Length(_) | Mask::NotContiguous => Err(Reason::BadPrefixLength),
            Mask::Absent => infer_prefix(self.address, connected).ok_or(Reason::BadPrefix),
        }
    }

    /// The checks of RFC 2080 section 2.4.2 and RFC 1058 section 3.4.2.
    pub fn validate(
        &self,
        ranges: Ranges,
        connected: impl Fn(Prefix) -> Option<Prefix>,
    ) -> Result<Rte, Reason> {
        let prefix = self.prefix(connected)?;
        let unicast = is_routable(prefix) && is_unicast(self.address, prefix.length());
        let is_allowed = ranges == Ranges::WithReserved && is_reserved(prefix);
        if !prefix.is_default() && !unicast && !is_allowed {
            return Err(Reason::BadPrefix);
        }
        let metric = Metric::new(self.metric).ok_or(Reason::BadMetric)?;
        Ok(Rte {
            prefix,
            metric,
            tag: self.tag,
            next_hop: self.next_hop,
        })
    }

    pub(super) fn decode_v4(bytes: &[u8; RTE]) -> Entry {
        let word = |at: usize| {
            u32::from_be_bytes([bytes[at], bytes[at + 1], bytes[at + 2], bytes[at + 3]])
        };
        let mask = match ((word(0) >> 16) as u16, word(8)) {
            (AF_INET, 0) => Mask::Absent,
            (AF_INET, mask) if mask.leading_ones() == mask.count_ones() => {
                Mask::Length(mask.count_ones() as u8)
            }
            (AF_INET, _) => Mask::NotContiguous,
            (family, _) => Mask::OtherFamily(family),
        };
        let next_hop = (word(12) != 0).then(|| Ipv4Addr::from(word(12)).into());
        Entry {
            address: Ipv4Addr::from(word(4)).into(),
            mask,
            metric: word(16),
            tag: word(0) as u16,
            next_hop,
        }
    }

    pub(super) fn decode_v6(bytes: &[u8; RTE], next_hop: Option<IpAddr>) -> Entry {
        let [address @ .., tag_high, tag_low, length, metric] = *bytes;
        let address = Ipv6Addr::from(address).into();
        let tag = u16::from_be_bytes([tag_high, tag_low]);
        Entry {
            address,
            mask: Mask::Length(length),
            metric: metric.into(),
            tag,
            next_hop,
        }
    }

    pub(super) fn encode(&self, version: u8, out: &mut Vec<u8>) {
        let length = if let Mask::Length(length) = self.mask {
            length
        } else {
            0
        };
        match self.address {
            IpAddr::V6(address) => {
                let [tag_high, tag_low] = self.tag.to_be_bytes();
                out.extend_from_slice(&address.octets());
                out.extend_from_slice(&[tag_high, tag_low, length, self.metric as u8]);
            }
            IpAddr::V4(address) => {
                let family = if let Mask::OtherFamily(family) = self.mask {
                    family
                } else {
                    AF_INET
                };
                let mask = !u32::MAX.checked_shr(length.into()).unwrap_or(0);
                let next_hop = if let Some(IpAddr::V4(hop)) = self.next_hop {
                    hop.to_bits()
                } else {
                    0
                };
                let (tag, mask, next_hop) = if version == 1 {
                    (0, 0, 0)
                } else {
                    (self.tag, mask, next_hop)
                };
                for word in [
                    u32::from(family) << 16 | u32::from(tag),
                    address.to_bits(),
                    mask,
                    next_hop,
                    self.metric,
                ] {
                    out.extend_from_slice(&word.to_be_bytes());
                }
            }
        }
    }
}

impl From<Rte> for Entry {
    fn from(
        Rte {
            prefix,
            metric,
            tag,
            next_hop,
        }: Rte,
    ) -> Entry {
        Entry {
            address: prefix.address(),
            mask: Mask::Length(prefix.length()),
            metric: metric.get(),
            tag,
            next_hop,
        }
    }
}

impl fmt::Display for Entry {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.mask {
            Mask::Length(length) => write!(f, "{}/{length}", self.address)?,
            Mask::Absent | Mask::NotContiguous => write!(f, "{}", self.address)?,
            Mask::OtherFamily(family) => write!(f, "family {family}")?,
        }
        write!(f, " metric {} tag {}", self.metric, self.tag)?;
        self.next_hop
            .map_or(Ok(()), |next_hop| write!(f, " next hop {next_hop}"))
    }
}

/// Tells a default, network, subnet and host route apart without a mask (RFC 1058 section 3.2).
/// None for a broadcast address, or one that has no class.
pub(super) fn infer_prefix(
    address: IpAddr,
    connected: impl Fn(Prefix) -> Option<Prefix>,
) -> Option<Prefix> {
    if address.is_unspecified() {
        return Some(Prefix::new(address, 0));
    }
    let network = Prefix::classful(address)?;
    if address == network.address() {
        return Some(network);
    }
    let known = connected(network).map_or(0, Prefix::length);
    let subnet = Prefix::new(address, known.max(network.length()));
    if address == subnet.address() {
        return Some(subnet);
    }
    // The two addresses of a /31 are both hosts (RFC 3021).
    let broadcast = address == network.last() || (address == subnet.last() && subnet.length() < 31);
    (!broadcast).then(|| Prefix::host(address))
}

/// The destinations that RIP carries.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Ranges {
    #[default]
    Usual,
    /// `allow-reserved-ranges`.
    WithReserved,
}

impl Ranges {
    /// Whether it takes `allow-reserved-ranges` to carry the prefix, and that is not given.
    pub fn withholds(self, prefix: Prefix) -> bool {
        self == Ranges::Usual && is_reserved(prefix)
    }
}

/// Whether it is inside 0.0.0.0/8, 127.0.0.0/8 or 240.0.0.0/4, and is no address with a fixed meaning.
pub fn is_reserved(prefix: Prefix) -> bool {
    let IpAddr::V4(address) = prefix.address() else {
        return false;
    };
    let is_fixed = [
        Ipv4Addr::UNSPECIFIED,
        Ipv4Addr::LOCALHOST,
        Ipv4Addr::BROADCAST,
    ]
    .contains(&address);
    !(is_routable(prefix) || address.is_multicast() || (is_fixed && prefix.is_host()))
}

/// Whether RIP may carry this destination.
pub fn is_routable(prefix: Prefix) -> bool {
    is_unicast(prefix.address(), prefix.length())
}

fn is_unicast(address: IpAddr, length: u8) -> bool {
    match address {
        // Below /8 a prefix is more than net 0: 0.0.0.0/1 is half of a default route.
        IpAddr::V4(v4) => match v4.octets()[0] {
            0 => length < 8,
            first => first != 127 && first < 224,
        },
        IpAddr::V6(v6) => {
            let nobody = v6.is_unspecified() && length == 128;
            !(v6.is_multicast() || v6.is_loopback() || is_link_local(address) || nobody)
        }
    }
}
