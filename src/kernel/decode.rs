//! The few fields that we need from the kernel's messages. Reading only those means that no
//! attribute of a newer kernel can make us miss a link or a route.

use std::net::IpAddr;

use netlink_packet_core::{NLM_F_REPLACE, NlasIterator};
use nix::libc;

use super::netlink::Incoming;
use crate::base::Source;
use crate::base::{Address, Family, Hop, Link, LinkKind, Links, Prefix, Via, printable};
use crate::rib::{Happening, KernelRoute, Owner, PRIORITY};

pub fn attribute(attributes: &[u8], kind: u16) -> Option<&[u8]> {
    let found = NlasIterator::new(attributes)
        .map_while(Result::ok)
        .find(|each| each.kind() == kind)?;
    let length = usize::from(found.length());
    found.into_inner().get(4..length)
}

pub fn word(bytes: &[u8], at: usize) -> Option<u32> {
    bytes
        .get(at..)?
        .first_chunk()
        .copied()
        .map(u32::from_ne_bytes)
}

pub fn text(bytes: &[u8]) -> String {
    printable(&String::from_utf8_lossy(
        bytes.split(|byte| *byte == 0).next().unwrap_or_default(),
    ))
}

fn number(attributes: &[u8], kind: u16) -> Option<u32> {
    word(attribute(attributes, kind)?, 0)
}

fn ip(attributes: &[u8], kind: u16) -> Option<IpAddr> {
    let bytes = attribute(attributes, kind)?;
    <[u8; 4]>::try_from(bytes)
        .map(IpAddr::from)
        .or(<[u8; 16]>::try_from(bytes).map(IpAddr::from))
        .ok()
}

fn link(payload: &[u8]) -> Option<Link> {
    // A bridge reports its ports under its own address family, as if they were links coming and going.
    let (header @ [0, ..], attributes) = payload.split_first_chunk::<16>()? else {
        return None;
    };
    let has = |flag: libc::c_int| word(header, 8).is_some_and(|flags| flags & flag as u32 != 0);
    let kinds = [
        (libc::IFF_LOOPBACK, LinkKind::Loopback),
        (libc::IFF_POINTOPOINT, LinkKind::PointToPoint),
    ];
    Some(Link {
        index: word(header, 4)?,
        name: text(attribute(attributes, libc::IFLA_IFNAME)?),
        kind: kinds
            .into_iter()
            .find(|(flag, _)| has(*flag))
            .map_or(LinkKind::Broadcast, |(_, kind)| kind),
        up: has(libc::IFF_UP),
        carrier: has(libc::IFF_RUNNING) && has(libc::IFF_LOWER_UP),
        mtu: number(attributes, libc::IFLA_MTU)?,
        hardware: attribute(attributes, libc::IFLA_ADDRESS)
            .unwrap_or_default()
            .to_vec(),
        ..Link::default()
    })
}

fn address(payload: &[u8]) -> Option<(u32, Address)> {
    let (header @ [_, length, flags, ..], attributes) = payload.split_first_chunk::<8>()?;
    let far = ip(attributes, libc::IFA_ADDRESS)?;
    let local = ip(attributes, libc::IFA_LOCAL).unwrap_or(far);
    let tentative = u32::from(*flags) & (libc::IFA_F_TENTATIVE | libc::IFA_F_DADFAILED) != 0;
    Some((
        word(header, 4)?,
        Address {
            tentative,
            ..Address::with_peer(local, far, *length)
        },
    ))
}

/// Applies a message about a link or an address. Returns whether the kernel may have dropped
/// routes because of it, which for IPv4 it does without a word.
pub fn update(links: &mut Links, message: &Incoming<'_>) -> Option<bool> {
    match message.kind {
        libc::RTM_NEWLINK => {
            let new = link(message.payload)?;
            let old = links.remove(&new.index).unwrap_or_default();
            let went_down = old.up && !new.up;
            links.insert(
                new.index,
                Link {
                    addresses: old.addresses,
                    ..new
                },
            );
            Some(went_down)
        }
        libc::RTM_DELLINK => links.remove(&link(message.payload)?.index).map(|_| true),
        libc::RTM_NEWADDR | libc::RTM_DELADDR => {
            let (index, new) = address(message.payload)?;
            let addresses = &mut links.get_mut(&index)?.addresses;
            if message.kind == libc::RTM_NEWADDR {
                addresses.insert(new);
            } else {
                addresses.remove(&new)?;
            }
            Some(message.kind == libc::RTM_DELADDR && new.local.is_ipv4())
        }
        _ => None,
    }
}

/// Other daemons' routes are known by the protocol numbers that FRR gives them.
fn source(family: Family, protocol: u8) -> Source {
    match protocol {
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
    }
}

fn hops(attributes: &[u8], flags: u32) -> Via {
    const RTNH_F_ONLINK: u32 = 4;
    let hop = |interface, attributes: &[u8], flags: u32| Hop {
        interface,
        gateway: ip(attributes, libc::RTA_GATEWAY),
        onlink: flags & RTNH_F_ONLINK != 0,
    };
    let Some(mut rest) = attribute(attributes, libc::RTA_MULTIPATH) else {
        return Via::through(
            number(attributes, libc::RTA_OIF).map(|interface| hop(interface, attributes, flags)),
        );
    };
    Via::through(std::iter::from_fn(|| {
        let length = usize::from(u16::from_ne_bytes(*rest.first_chunk()?));
        let hop = hop(word(rest, 4)?, rest.get(8..length)?, (*rest.get(2)?).into());
        rest = rest.get(length.next_multiple_of(4)..).unwrap_or_default();
        Some(hop)
    }))
}

/// A plain route of the main table, other than a connected one.
pub fn route(message: &Incoming<'_>) -> Option<KernelRoute> {
    let (
        header @ [
            family,
            length,
            0,
            0,
            libc::RT_TABLE_MAIN,
            protocol,
            _,
            kind,
            ..,
        ],
        attributes,
    ) = message.payload.split_first_chunk::<12>()?
    else {
        return None;
    };
    let family = Family::BOTH
        .into_iter()
        .find(|each| each.pick(libc::AF_INET, libc::AF_INET6) == i32::from(*family))?;
    if matches!(*protocol, libc::RTPROT_KERNEL | libc::RTPROT_REDIRECT)
        || word(header, 8)? & libc::RTM_F_CLONED != 0
    {
        return None;
    }
    let priority = number(attributes, libc::RTA_PRIORITY).unwrap_or(0);
    let ours = (*protocol, priority) == (super::protocol(family), PRIORITY);
    Some(KernelRoute {
        happening: match message.kind {
            libc::RTM_NEWROUTE if message.flags & NLM_F_REPLACE != 0 => Happening::Replaced,
            libc::RTM_NEWROUTE => Happening::Added,
            libc::RTM_DELROUTE => Happening::Deleted,
            _ => return None,
        },
        prefix: Prefix::new(
            ip(attributes, libc::RTA_DST).unwrap_or(family.unspecified()),
            *length,
        ),
        owner: if ours {
            Owner::Us
        } else {
            Owner::Other(source(family, *protocol))
        },
        priority,
        via: match *kind {
            libc::RTN_UNICAST => hops(attributes, word(header, 8)?),
            libc::RTN_BLACKHOLE => Via::Blackhole,
            libc::RTN_UNREACHABLE | libc::RTN_PROHIBIT => Via::Reject,
            _ => return None,
        },
    })
}
