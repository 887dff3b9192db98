//! Asking the kernel about its routes.

use std::io;

use netlink_packet_core::{NLM_F_DUMP, NLM_F_REQUEST};
use netlink_packet_route::route::{RouteAttribute, RouteFlags, RouteMessage};
use netlink_packet_route::{AddressFamily, RouteNetlinkMessage as Message};
use nix::libc;

use super::netlink::{Listing, Netlink};
use super::route_message::{self, NextHop, RTM_GETNEXTHOP};
use super::route_mirror::Unlisted;
use crate::base::Family;

pub fn address_family(family: Family) -> AddressFamily {
    family.pick(AddressFamily::Inet, AddressFamily::Inet6)
}

fn question(family: Family) -> RouteMessage {
    let mut message = RouteMessage::default();
    message.header.address_family = address_family(family);
    message
}

pub fn get_routes(family: Family) -> Message {
    Message::GetRoute(question(family))
}

/// On a socket of its own, since closing that is the only way to abandon a dump.
pub fn begin_route_dump(family: Family) -> io::Result<Netlink> {
    let socket = Netlink::open(&[])?;
    socket.begin_dump(get_routes(family))?;
    Ok(socket)
}

pub fn dump_next_hops(
    netlink: &Netlink,
    buffer: &mut [u8],
    mut each: impl FnMut(u32, NextHop),
) -> io::Result<Listing> {
    // A netlink header and an empty `nhmsg`, which netlink-packet-route does not know.
    let mut request = [0; 24];
    request[..4].copy_from_slice(&24_u32.to_ne_bytes());
    request[4..6].copy_from_slice(&RTM_GETNEXTHOP.to_ne_bytes());
    request[6..8].copy_from_slice(&(NLM_F_REQUEST | NLM_F_DUMP).to_ne_bytes());
    netlink.discard(buffer);
    netlink.send(&request)?;
    let listing = netlink.read_dump(buffer, |message| {
        if let Some(object) = route_message::next_hop(message)
            && let Some(next_hop) = object.next_hop
        {
            each(object.id, next_hop);
        }
    });
    match listing {
        // Kernels before 5.3 have none.
        Err(error) if error.raw_os_error() == Some(libc::EOPNOTSUPP) => Ok(Listing::Whole),
        listing => listing,
    }
}

/// Whether the kernel forwards by a route to this very prefix. That proves it there, though a
/// longer prefix or a rule may hide one that is.
pub fn look_up(netlink: &Netlink, buffer: &mut [u8], unlisted: &Unlisted) -> bool {
    let prefix = unlisted.destination.prefix;
    [prefix.address(), prefix.last()]
        .into_iter()
        .any(|address| {
            let mut message = question(prefix.family());
            message.header.flags = RouteFlags::FibMatch;
            message.attributes = vec![RouteAttribute::Destination(address.into())];
            match netlink.get(Message::GetRoute(message), buffer) {
                Ok(answer) => route_message::route(&answer)
                    .is_some_and(|found| found.destination == unlisted.destination),
                // A route that discards is reported as the error that a packet would meet.
                Err(error) => unlisted.discards && error.raw_os_error() != Some(libc::ENETUNREACH),
            }
        })
}
