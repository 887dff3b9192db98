//! What the kernel says of links and addresses.

use netlink_packet_route::RouteNetlinkMessage as Message;
use netlink_packet_route::link::{LinkAttribute, LinkExtentMask, LinkMessage};
use nix::libc;

use super::attributes::{Attributes, text, word};
use super::netlink::Incoming;
use crate::base::{Address, IfIndex, Link, LinkKind};

/// The same in every namespace.
pub const LOOPBACK: IfIndex = 1;
pub const IFLA_INET_CONF: u16 = 1;
pub const IPV4_DEVCONF_PROMOTE_SECONDARIES: u16 = 20;
const IFLA_INET6_CONF: u16 = 2;
const DEVCONF_MTU6: usize = 2;
const IFLA_VRF_TABLE: u16 = 1;
const IFA_FLAGS: u16 = 8;

pub enum LinkNews {
    /// Without its addresses.
    Link(Link),
    LinkGone(IfIndex),
    Address(AddressMessage),
    AddressGone(AddressMessage),
}

pub struct AddressMessage {
    pub interface: IfIndex,
    pub address: Address,
    /// The address made no route to its subnet, so only the routing table can say if there is one.
    pub needs_route: bool,
}

/// Asks for one link, or with 0 for all.
pub fn get_link(index: IfIndex) -> Message {
    let mut message = LinkMessage::default();
    message.header.index = index;
    let brief = LinkAttribute::ExtMask(vec![LinkExtentMask::SkipStats]);
    message.attributes.push(brief);
    Message::GetLink(message)
}

pub fn decode(message: &Incoming<'_>) -> Option<LinkNews> {
    match message.kind {
        libc::RTM_NEWLINK => link(message.payload).map(LinkNews::Link),
        libc::RTM_DELLINK => link(message.payload).map(|link| LinkNews::LinkGone(link.index)),
        libc::RTM_NEWADDR => address(message.payload).map(LinkNews::Address),
        libc::RTM_DELADDR => address(message.payload).map(LinkNews::AddressGone),
        _ => None,
    }
}

/// One of a link's sysctls, which come as an array for each family.
fn setting(attributes: Attributes<'_>, family: i32, kind: u16, place: usize) -> Option<u32> {
    let family = attributes.nested(libc::IFLA_AF_SPEC).nested(family as u16);
    word(family.get(kind)?, 4 * place)
}

/// Whether the link's secondary addresses outlive their primary.
pub fn promotes_secondaries(link: &Incoming<'_>) -> Option<bool> {
    let attributes = Attributes(link.payload.get(16..)?);
    let place = usize::from(IPV4_DEVCONF_PROMOTE_SECONDARIES) - 1;
    setting(attributes, libc::AF_INET, IFLA_INET_CONF, place).map(|value| value != 0)
}

fn link(payload: &[u8]) -> Option<Link> {
    // A bridge reports its ports under its own address family, as if they were links coming and going.
    let (header @ [0, ..], attributes) = payload.split_first_chunk::<16>()? else {
        return None;
    };
    let attributes = Attributes(attributes);
    let flags = word(header, 8)?;
    let has = |flag: libc::c_int| flags & flag as u32 != 0;
    let kind = if has(libc::IFF_LOOPBACK) {
        LinkKind::Loopback
    } else if has(libc::IFF_POINTOPOINT) {
        LinkKind::PointToPoint
    } else {
        LinkKind::Broadcast
    };
    let properties = attributes.nested(libc::IFLA_PROP_LIST).iter();
    let names = properties.filter(|each| each.kind == libc::IFLA_ALT_IFNAME);
    let info = attributes.nested(libc::IFLA_LINKINFO);
    let is_vrf = info.get(libc::IFLA_INFO_KIND) == Some(b"vrf\0");
    let vrf = is_vrf.then(|| info.nested(libc::IFLA_INFO_DATA));
    let link = Link {
        index: word(header, 4)?,
        name: text(attributes.get(libc::IFLA_IFNAME)?),
        alternative_names: names.map(|each| text(each.value)).collect(),
        kind,
        up: has(libc::IFF_UP),
        carrier: has(libc::IFF_RUNNING) && has(libc::IFF_LOWER_UP),
        mtu: attributes.number(libc::IFLA_MTU)?,
        ipv6_mtu: setting(attributes, libc::AF_INET6, IFLA_INET6_CONF, DEVCONF_MTU6),
        master: attributes.number(libc::IFLA_MASTER),
        vrf_table: vrf.and_then(|data| data.number(IFLA_VRF_TABLE)),
        hardware: attributes.get(libc::IFLA_ADDRESS).unwrap_or(&[]).to_vec(),
        addresses: Default::default(),
    };
    Some(link.with_ios_names())
}

fn address(payload: &[u8]) -> Option<AddressMessage> {
    let (header @ [_, length, flags, ..], attributes) = payload.split_first_chunk::<8>()?;
    let attributes = Attributes(attributes);
    let flags = attributes.number(IFA_FLAGS).unwrap_or((*flags).into());
    let has = |flag: u32| flags & flag != 0;
    let far = attributes.ip(libc::IFA_ADDRESS)?;
    let local = attributes.ip(libc::IFA_LOCAL).unwrap_or(far);
    let address = Address {
        tentative: has(libc::IFA_F_TENTATIVE | libc::IFA_F_DADFAILED),
        // In IPv6 the same flag marks a temporary address.
        secondary: has(libc::IFA_F_SECONDARY),
        ..Address::with_peer(local, far, *length)
    };
    let needs_route = if local.is_ipv4() {
        // A plain /32 never has a route, so `noprefixroute` takes nothing from it.
        let is_bare = address.subnet.is_host() && address.peer.is_none();
        has(libc::IFA_F_NOPREFIXROUTE | libc::IFA_F_SECONDARY) && !is_bare
    } else {
        // A router may advertise a prefix for making addresses, and not as on the link.
        has(libc::IFA_F_NOPREFIXROUTE) || !has(libc::IFA_F_PERMANENT)
    };
    Some(AddressMessage {
        interface: word(header, 4)?,
        address,
        needs_route,
    })
}
