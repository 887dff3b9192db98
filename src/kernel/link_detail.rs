//! Asking about one link, for a display. The kernel answers at once, so nothing waits.

use std::net::IpAddr;
use std::os::fd::AsRawFd;

use netlink_packet_route::address::AddressMessage;
use netlink_packet_route::link::LinkMessage;
use netlink_packet_route::{AddressFamily, RouteNetlinkMessage};
use nix::libc;

use super::attributes::{Attributes, text, word};
use super::netlink::{BUFFER, Netlink};
use crate::base::{Link, LinkDetail, PerFamily};

const IFLA_VLAN_ID: u16 = 1;
const IFLA_BR_VLAN_FILTERING: u16 = 7;
const ETHTOOL_GSET: u32 = 1;

fn is_on(protocol: &str, link: &Link, setting: &str) -> bool {
    let path = format!("/proc/sys/net/{protocol}/conf/{}/{setting}", link.name);
    std::fs::read_to_string(path).is_ok_and(|value| value.trim() != "0")
}

/// None if the driver does not say.
fn megabits(netlink: &Netlink, name: &str) -> Option<u32> {
    // A `struct ethtool_cmd`, whose speed is in two halves, at bytes 12 and 28.
    let mut command = [0u8; 44];
    command[..4].copy_from_slice(&ETHTOOL_GSET.to_ne_bytes());
    // SAFETY: zero is a valid value for every field of an `ifreq`.
    let mut request: libc::ifreq = unsafe { std::mem::zeroed() };
    for (to, from) in request.ifr_name[..libc::IFNAMSIZ - 1]
        .iter_mut()
        .zip(name.bytes())
    {
        *to = from as libc::c_char;
    }
    request.ifr_ifru.ifru_data = command.as_mut_ptr().cast();
    // SAFETY: the request and the buffer that it points to outlive the call, and are as large as
    // the kernel takes them to be.
    let result = unsafe { libc::ioctl(netlink.as_raw_fd(), libc::SIOCETHTOOL as _, &mut request) };
    let half = |at: usize| u32::from(u16::from_ne_bytes([command[at], command[at + 1]]));
    Some(half(28) << 16 | half(12)).filter(|speed| result == 0 && *speed != u32::MAX)
}

fn decode(payload: &[u8]) -> Option<LinkDetail> {
    let (header, attributes) = payload.split_first_chunk::<16>()?;
    let flags = word(header, 8)?;
    let has = |flag: libc::c_int| flags & flag as u32 != 0;
    let attributes = Attributes(attributes);
    let number = |kind: u16| attributes.number(kind);
    let info = attributes.nested(libc::IFLA_LINKINFO);
    let driver = info.get(libc::IFLA_INFO_KIND).map(text);
    let setting = |of: &str, kind: u16| {
        let settings = info.nested(libc::IFLA_INFO_DATA);
        settings.get(kind).filter(|_| driver.as_deref() == Some(of))
    };
    let vlan = setting("vlan", IFLA_VLAN_ID).and_then(|id| id.first_chunk().copied());
    Some(LinkDetail {
        alias: attributes.get(libc::IFLA_IFALIAS).map(text),
        hardware_type: u16::from_ne_bytes([header[2], header[3]]),
        master_driver: info.get(libc::IFLA_INFO_SLAVE_KIND).map(text),
        parent: number(libc::IFLA_LINK).filter(|index| *index != 0),
        is_parent_elsewhere: number(libc::IFLA_LINK_NETNSID).is_some(),
        vlan: vlan.map(u16::from_ne_bytes),
        filters_vlans: setting("bridge", IFLA_BR_VLAN_FILTERING).map(|flag| flag != [0]),
        queue_length: number(libc::IFLA_TXQLEN).unwrap_or(0),
        carrier_changes: number(libc::IFLA_CARRIER_CHANGES).unwrap_or(0),
        can_broadcast: has(libc::IFF_BROADCAST),
        can_multicast: has(libc::IFF_MULTICAST),
        lacks_arp: has(libc::IFF_NOARP),
        is_promiscuous: has(libc::IFF_PROMISC),
        hears_all_groups: has(libc::IFF_ALLMULTI),
        is_held_down: attributes.get(libc::IFLA_PROTO_DOWN) == Some(&[1]),
        driver,
        ..LinkDetail::default()
    })
}

fn label(payload: &[u8], link: &Link) -> Option<(IpAddr, String)> {
    let (header, attributes) = payload.split_first_chunk::<8>()?;
    let attributes = Attributes(attributes);
    let local = attributes.ip(libc::IFA_LOCAL)?;
    let label = text(attributes.get(libc::IFA_LABEL)?);
    (word(header, 4)? == link.index).then_some((local, label))
}

/// None if the link has just gone.
pub fn link_detail(link: &Link) -> Option<LinkDetail> {
    let netlink = Netlink::open(&[]).ok()?;
    let mut buffer = vec![0; BUFFER];
    let mut question = LinkMessage::default();
    question.header.index = link.index;
    let answer = netlink.get(RouteNetlinkMessage::GetLink(question), &mut buffer);
    let mut detail = decode(answer.ok()?.payload)?;

    let mut question = AddressMessage::default();
    question.header.family = AddressFamily::Inet;
    question.header.index = link.index;
    netlink.narrow_dumps();
    _ = netlink.dump(
        RouteNetlinkMessage::GetAddress(question),
        &mut buffer,
        |address| {
            detail.labels.extend(label(address.payload, link));
        },
    );

    let of_both = |setting| PerFamily::new(|it| is_on(it.pick("ipv4", "ipv6"), link, setting));
    Some(LinkDetail {
        megabits: megabits(&netlink, &link.name).unwrap_or(0),
        takes_mpls: is_on("mpls", link, "input"),
        ignores_dead_routes: of_both("ignore_routes_with_linkdown"),
        forwards_multicast: of_both("mc_forwarding"),
        ..detail
    })
}
