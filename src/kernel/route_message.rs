//! What the kernel says of routes and next-hop objects.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::net::IpAddr;

use netlink_packet_core::{NLM_F_APPEND, NLM_F_REPLACE};
use nix::libc;

use super::attributes::{Attributes, ip, word};
use super::netlink::Incoming;
use crate::base::{Family, Hop, Prefix, Source, TableId, Via, Weight};
use crate::rib::PRIORITY;

pub const RTM_NEWNEXTHOP: u16 = 104;
const RTM_DELNEXTHOP: u16 = 105;
pub const RTM_GETNEXTHOP: u16 = 106;
const RTA_VIA: u16 = 18;
const RTA_ENCAP_TYPE: u16 = 21;
const RTA_ENCAP: u16 = 22;
const RTA_NH_ID: u16 = 30;
const NHA_ID: u16 = 1;
const NHA_GROUP: u16 = 2;
const NHA_BLACKHOLE: u16 = 4;
const NHA_OIF: u16 = 5;
const NHA_GATEWAY: u16 = 6;
const RTNH_F_DEAD: u8 = 1;
const RTNH_F_ONLINK: u8 = 4;

/// Kernel routes with this protocol number and our priority are ours.
pub fn our_protocol(family: Family) -> u8 {
    family.pick(189, 190)
}

/// A prefix in one of the kernel's tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Destination {
    pub prefix: Prefix,
    pub table: TableId,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Target {
    /// With its live hops only.
    Direct(Via),
    /// Wherever the next-hop object of this number leads.
    Object(u32),
    /// A `throw`, `local`, `multicast` or other route that takes a place and forwards nothing.
    Other,
}

/// One of the routes to a destination.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Route {
    pub priority: u32,
    /// It is only for packets from here.
    pub from: Option<Prefix>,
    pub protocol: u8,
    pub target: Target,
    /// In IPv4, a digest of all that the kernel compares to tell two routes apart.
    pub identity: u64,
}

impl Route {
    /// Whether it stands where a route of ours would.
    pub fn has_our_place(&self) -> bool {
        self.priority == PRIORITY && self.from.is_none()
    }

    /// Other daemons' routes are known by the protocol numbers that FRR gives them. The kernel's
    /// own have no source, as we know them from the addresses.
    pub fn source(&self, family: Family) -> Option<Source> {
        Some(match self.protocol {
            libc::RTPROT_KERNEL | libc::RTPROT_REDIRECT => return None,
            42 => Source::Babel,
            186 => Source::Bgp,
            187 => Source::Isis,
            188 => family.pick(Source::Ospf, Source::Ospf6),
            191 => Source::Nhrp,
            192 => Source::Eigrp,
            194 => Source::Sharp,
            196 => Source::Static,
            197 => Source::Openfabric,
            _ => Source::Kernel,
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Happening {
    /// Before the others of its priority, in IPv4. A dump also says this of every route.
    Added,
    Appended,
    /// In the place of another, which is not named.
    Replaced,
    Deleted,
}

#[derive(Clone, Debug)]
pub struct RouteMessage {
    pub happening: Happening,
    pub destination: Destination,
    pub route: Route,
    /// Hops whose link is down or has no address. They come back with no news.
    pub dead_hops: Vec<Hop>,
    pub preferred_source: Option<IpAddr>,
}

impl RouteMessage {
    pub fn family(&self) -> Family {
        self.destination.prefix.family()
    }

    pub fn is_ours(&self) -> bool {
        self.route.has_our_place() && self.route.protocol == our_protocol(self.family())
    }

    /// Its hops, dead or alive.
    pub fn all_hops(&self) -> Via {
        match &self.route.target {
            Target::Direct(Via::Hops(live)) => {
                Via::through(live.iter().chain(&self.dead_hops).copied())
            }
            Target::Direct(discard) => discard.clone(),
            Target::Object(_) | Target::Other => Via::through([]),
        }
    }
}

/// One next hop as it stands in a message.
struct RawHop<'a> {
    interface: u32,
    flags: u8,
    weight: u8,
    attributes: Attributes<'a>,
}

impl RawHop<'_> {
    fn hop(&self) -> Hop {
        // A gateway of the other family comes after two bytes that name its family.
        let foreign = || ip(self.attributes.get(RTA_VIA)?.get(2..)?);
        Hop {
            interface: self.interface,
            gateway: self.attributes.ip(libc::RTA_GATEWAY).or_else(foreign),
            onlink: self.flags & RTNH_F_ONLINK != 0,
            weight: Weight(self.weight),
        }
    }
}

fn raw_hops(attributes: Attributes<'_>, flags: u8) -> impl Iterator<Item = RawHop<'_>> {
    let single = attributes.number(libc::RTA_OIF).map(|interface| RawHop {
        interface,
        flags,
        weight: 0,
        attributes,
    });
    let mut rest = attributes.get(libc::RTA_MULTIPATH).unwrap_or_default();
    single.into_iter().chain(std::iter::from_fn(move || {
        let &[low, high, flags, weight] = rest.first_chunk()?;
        let length = usize::from(u16::from_ne_bytes([low, high]));
        let hop = RawHop {
            interface: word(rest, 4)?,
            flags,
            weight,
            attributes: Attributes(rest.get(8..length)?),
        };
        rest = rest.get(length.next_multiple_of(4)..).unwrap_or_default();
        Some(hop)
    }))
}

/// IPv4 keeps two routes of one priority if anything that was asked for differs: protocol, scope,
/// type, preferred source, metrics, or any detail of a hop (`fib_find_info`). The state of the hops
/// is left out, and so is all that comes from a next-hop object, as these change under a route.
fn identity(header: &[u8; 12], attributes: Attributes<'_>, flags: u8) -> u64 {
    let mut digest = DefaultHasher::new();
    let [_, _, _, _, _, protocol, scope, kind, ..] = *header;
    [protocol, scope].hash(&mut digest);
    for kind in [libc::RTA_PREFSRC, libc::RTA_METRICS, RTA_NH_ID] {
        attributes.get(kind).hash(&mut digest);
    }
    if attributes.get(RTA_NH_ID).is_none() {
        kind.hash(&mut digest);
        for raw in raw_hops(attributes, flags) {
            raw.hop().hash(&mut digest);
            for kind in [libc::RTA_FLOW, RTA_ENCAP_TYPE, RTA_ENCAP] {
                raw.attributes.get(kind).hash(&mut digest);
            }
        }
    }
    digest.finish()
}

/// A route, unless it is a cached one or is for one type of service, which never meets ours.
pub fn route(message: &Incoming<'_>) -> Option<RouteMessage> {
    let happening = match message.kind {
        libc::RTM_NEWROUTE if message.flags & NLM_F_REPLACE != 0 => Happening::Replaced,
        libc::RTM_NEWROUTE if message.flags & NLM_F_APPEND != 0 => Happening::Appended,
        libc::RTM_NEWROUTE => Happening::Added,
        libc::RTM_DELROUTE => Happening::Deleted,
        _ => return None,
    };
    let (header, attributes) = message.payload.split_first_chunk::<12>()?;
    let [
        family,
        length,
        from_length,
        tos,
        table,
        protocol,
        _,
        kind,
        ..,
    ] = *header;
    let attributes = Attributes(attributes);
    let flags = word(header, 8)?;
    let family = match i32::from(family) {
        libc::AF_INET => Family::V4,
        libc::AF_INET6 => Family::V6,
        _ => return None,
    };
    if tos != 0 || flags & libc::RTM_F_CLONED != 0 {
        return None;
    }
    let mut dead_hops = Vec::new();
    let target = match (kind, attributes.number(RTA_NH_ID)) {
        (libc::RTN_UNICAST | libc::RTN_BLACKHOLE, Some(id)) => Target::Object(id),
        (libc::RTN_UNICAST, None) => {
            // The hops of another's IPv6 route come and go singly, in news that names no weight.
            let has_weights = family == Family::V4 || protocol == our_protocol(family);
            let live = raw_hops(attributes, flags as u8).filter_map(|mut raw| {
                raw.weight = if has_weights { raw.weight } else { 0 };
                let is_dead = raw.flags & RTNH_F_DEAD != 0;
                dead_hops.extend(is_dead.then(|| raw.hop()));
                (!is_dead).then(|| raw.hop())
            });
            Target::Direct(Via::through(live))
        }
        (libc::RTN_BLACKHOLE, None) => Target::Direct(Via::Blackhole),
        (libc::RTN_UNREACHABLE | libc::RTN_PROHIBIT, _) => Target::Direct(Via::Reject),
        _ => Target::Other,
    };
    let address = attributes.ip(libc::RTA_DST).unwrap_or(family.unspecified());
    let from = attributes.ip(libc::RTA_SRC).filter(|_| from_length > 0);
    let mut decoded = RouteMessage {
        happening,
        destination: Destination {
            prefix: Prefix::new(address, length),
            table: attributes.number(libc::RTA_TABLE).unwrap_or(table.into()),
        },
        route: Route {
            priority: attributes.number(libc::RTA_PRIORITY).unwrap_or(0),
            from: from.map(|from| Prefix::new(from, from_length)),
            protocol,
            target,
            identity: 0,
        },
        dead_hops,
        preferred_source: attributes.ip(libc::RTA_PREFSRC),
    };
    if family == Family::V4 && !decoded.is_ours() {
        decoded.route.identity = identity(header, attributes, flags as u8);
    }
    Some(decoded)
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum NextHop {
    Single(Hop),
    Blackhole,
    /// The numbers of its members.
    Group(Vec<u32>),
}

pub struct NextHopMessage {
    pub id: u32,
    /// None when it has been deleted.
    pub next_hop: Option<NextHop>,
}

pub fn next_hop(message: &Incoming<'_>) -> Option<NextHopMessage> {
    if !matches!(message.kind, RTM_NEWNEXTHOP | RTM_DELNEXTHOP) {
        return None;
    }
    let (header, attributes) = message.payload.split_first_chunk::<8>()?;
    let attributes = Attributes(attributes);
    let next_hop = if let Some(members) = attributes.get(NHA_GROUP) {
        NextHop::Group(members.chunks(8).filter_map(|it| word(it, 0)).collect())
    } else if attributes.get(NHA_BLACKHOLE).is_some() {
        NextHop::Blackhole
    } else {
        NextHop::Single(Hop {
            interface: attributes.number(NHA_OIF)?,
            gateway: attributes.ip(NHA_GATEWAY),
            onlink: word(header, 4)? as u8 & RTNH_F_ONLINK != 0,
            weight: Weight::default(),
        })
    };
    Some(NextHopMessage {
        id: attributes.number(NHA_ID)?,
        next_hop: (message.kind == RTM_NEWNEXTHOP).then_some(next_hop),
    })
}
