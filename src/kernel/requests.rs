//! Changing the kernel. It handles a whole batch inside one `send`, and answers only the failures.

use std::io;
use std::net::IpAddr;

use ipnet::IpNet;
use netlink_packet_core::{NLM_F_CREATE, NLM_F_EXCL, NLM_F_REPLACE, NLMSG_ERROR};
use netlink_packet_route::address::{AddressAttribute, AddressMessage};
use netlink_packet_route::link::{LinkAttribute, LinkFlags, LinkMessage};
use netlink_packet_route::route::{
    RouteAttribute, RouteFlags, RouteHeader, RouteMessage, RouteNextHop, RouteNextHopFlags,
    RouteScope, RouteType,
};
use netlink_packet_route::{AddressFamily, RouteNetlinkMessage as Message};
use nix::errno::Errno;
use nix::libc;

use super::decode;
use super::error::Error;
use super::netlink::{Netlink, encode, messages};
use crate::base::{Assignment, Family, Hop, IfIndex, Via};
use crate::rib::{Operation, PRIORITY, RouteChange};

/// Bytes in one `send`, which must fit the socket's buffer.
const BATCH: usize = 100 << 10;

pub struct Requests {
    netlink: Netlink,
    buffer: Vec<u8>,
}

struct Refusal {
    place: usize,
    error: Error,
}

fn address_family(address: IpAddr) -> AddressFamily {
    Family::of(address).pick(AddressFamily::Inet, AddressFamily::Inet6)
}

fn route(RouteChange { prefix, operation }: &RouteChange) -> (Message, u16) {
    let mut message = RouteMessage::default();
    message.header = RouteHeader {
        address_family: address_family(prefix.address()),
        destination_prefix_length: prefix.length(),
        table: RouteHeader::RT_TABLE_MAIN,
        protocol: super::protocol(prefix.family()).into(),
        ..RouteHeader::default()
    };
    message.attributes.reserve(4);
    message.attributes.extend([
        RouteAttribute::Destination(prefix.address().into()),
        RouteAttribute::Priority(PRIORITY),
    ]);
    let (path, flags) = match operation {
        Operation::Add(path) => (path, NLM_F_CREATE | NLM_F_EXCL),
        Operation::Replace(path) => (path, NLM_F_CREATE | NLM_F_REPLACE),
        // The protocol and priority make this match our route and no other.
        Operation::Delete => {
            message.header.scope = RouteScope::NoWhere;
            return (Message::DelRoute(message), 0);
        }
    };
    message.header.kind = match **path {
        Via::Hops(_) => RouteType::Unicast,
        Via::Blackhole => RouteType::BlackHole,
        Via::Reject => RouteType::Unreachable,
    };
    let gateway = |hop: &Hop| {
        hop.gateway
            .map(|gateway| RouteAttribute::Gateway(gateway.into()))
    };
    match path.hops() {
        [] => {}
        [hop] => {
            message.header.scope = if hop.gateway.is_some() {
                RouteScope::Universe
            } else {
                RouteScope::Link
            };
            message.header.flags.set(RouteFlags::Onlink, hop.onlink);
            message.attributes.extend(
                gateway(hop)
                    .into_iter()
                    .chain([RouteAttribute::Oif(hop.interface)]),
            );
        }
        hops => {
            let next_hop = |hop: &Hop| {
                let mut next_hop = RouteNextHop::default();
                (next_hop.interface_index, next_hop.attributes) =
                    (hop.interface, Vec::from_iter(gateway(hop)));
                next_hop.flags.set(RouteNextHopFlags::Onlink, hop.onlink);
                next_hop
            };
            message.attributes.push(RouteAttribute::MultiPath(
                hops.iter().map(next_hop).collect(),
            ));
        }
    }
    (Message::NewRoute(message), flags)
}

fn link(index: IfIndex, attributes: Vec<LinkAttribute>) -> LinkMessage {
    let mut message = LinkMessage::default();
    (message.header.index, message.attributes) = (index, attributes);
    message
}

impl Requests {
    /// It acts on the calling thread's network namespace, wherever it is used later.
    pub fn open() -> io::Result<Requests> {
        Ok(Requests {
            netlink: Netlink::open(&[])?,
            buffer: Vec::new(),
        })
    }

    pub(super) fn port(&self) -> u32 {
        self.netlink.port
    }

    fn run(&mut self, requests: impl ExactSizeIterator<Item = (Message, u16)>) -> Vec<Refusal> {
        let (mut refusals, mut first, count) = (Vec::new(), 0, requests.len());
        for (place, (message, flags)) in requests.enumerate() {
            encode(message, flags, place as u32, &mut self.buffer);
            if self.buffer.len() >= BATCH || place + 1 == count {
                // If the answers overflowed, which of the batch failed is unknown, so all are tried again.
                if let Err(error) = self
                    .netlink
                    .send(&self.buffer)
                    .and_then(|()| self.collect(&mut refusals))
                {
                    let error = Error::from(error);
                    refusals.extend((first..=place).map(|place| Refusal {
                        place,
                        error: error.clone(),
                    }));
                }
                self.buffer.clear();
                first = place + 1;
            }
        }
        refusals
    }

    fn collect(&self, refusals: &mut Vec<Refusal>) -> io::Result<()> {
        let (mut buffer, mut outcome) = ([0; 1024], Ok(()));
        loop {
            let bytes = match self.netlink.read(&mut buffer) {
                Ok(bytes) => bytes,
                Err(error) if error.raw_os_error() == Some(libc::ENOBUFS) => {
                    outcome = Err(error);
                    continue;
                }
                Err(_) => return outcome,
            };
            for message in messages(bytes).filter(|message| message.kind == NLMSG_ERROR) {
                let errno = -(decode::word(message.payload, 0).unwrap_or(0) as i32);
                let explained = message
                    .payload
                    .get(20..)
                    .and_then(|rest| decode::attribute(rest, 1))
                    .map(decode::text);
                let error = match (Errno::from_raw(errno), explained) {
                    _ if errno == 0 => continue,
                    (Errno::EPERM, _) => Error::NotPermitted,
                    (errno, Some(reason)) => Error::Explained { errno, reason },
                    (errno, None) => Error::Unexplained(errno),
                };
                refusals.push(Refusal {
                    place: message.sequence as usize,
                    error,
                });
            }
        }
    }

    /// One request. The errors in `harmless` mean that things are already as wanted.
    pub(super) fn one(
        &mut self,
        message: Message,
        flags: u16,
        harmless: &[Errno],
    ) -> Result<(), Error> {
        let refusal = self.run([(message, flags)].into_iter()).pop();
        refusal
            .filter(|refusal| !harmless.contains(&refusal.error.errno()))
            .map_or(Ok(()), |refusal| Err(refusal.error))
    }

    pub fn change_routes(&mut self, changes: &[RouteChange]) -> Vec<(usize, String)> {
        let is_gone = |refusal: &Refusal| {
            matches!(refusal.error.errno(), Errno::ESRCH | Errno::ENOENT)
                && changes
                    .get(refusal.place)
                    .is_none_or(|change| change.operation == Operation::Delete)
        };
        let refusals = self.run(changes.iter().map(route)).into_iter();
        refusals
            .filter(|refusal| !is_gone(refusal))
            .map(|refusal| (refusal.place, refusal.error.to_string()))
            .collect()
    }

    pub fn set_address(
        &mut self,
        interface: IfIndex,
        address: &Assignment,
        present: bool,
    ) -> Result<(), Error> {
        let (
            mut message,
            Assignment {
                net: address,
                peer,
                label,
            },
        ) = (AddressMessage::default(), address);
        (message.header.family, message.header.index) = (address_family(address.addr()), interface);
        message.header.prefix_len = address.prefix_len();
        message.attributes.extend([
            AddressAttribute::Local(address.addr()),
            AddressAttribute::Address(peer.unwrap_or(address.addr())),
        ]);
        message
            .attributes
            .extend(label.clone().map(AddressAttribute::Label));
        if let IpNet::V4(net) = address
            && net.prefix_len() < 31
            && peer.is_none()
        {
            message
                .attributes
                .push(AddressAttribute::Broadcast(net.broadcast()));
        }
        match present {
            true => self.one(
                Message::NewAddress(message),
                NLM_F_CREATE | NLM_F_EXCL,
                &[Errno::EEXIST],
            ),
            false => self.one(
                Message::DelAddress(message),
                0,
                &[Errno::EADDRNOTAVAIL, Errno::ENODEV],
            ),
        }
    }

    pub fn set_up(&mut self, interface: IfIndex, up: bool) -> Result<(), Error> {
        let mut message = link(interface, Vec::new());
        (message.header.change_mask, message.header.flags) = (
            LinkFlags::Up,
            if up {
                LinkFlags::Up
            } else {
                LinkFlags::empty()
            },
        );
        self.one(Message::SetLink(message), 0, &[])
    }
}
