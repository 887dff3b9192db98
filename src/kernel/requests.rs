//! Changing the kernel. It handles a whole batch inside one `send`, and answers only the failures.

use std::io;

use ipnet::IpNet;
use netlink_packet_core::{DefaultNla, NLA_F_NESTED, NLM_F_CREATE, NLM_F_EXCL, NLMSG_ERROR};
use netlink_packet_route::RouteNetlinkMessage as Message;
use netlink_packet_route::address::{AddressAttribute, AddressMessage};
use netlink_packet_route::link::{AfSpecInet, AfSpecUnspec, LinkAttribute, LinkFlags, LinkMessage};
use nix::errno::Errno;

use super::attributes::{Attributes, text};
use super::error::Error;
use super::host::Refusal;
use super::link_message::{
    IFLA_INET_CONF, IPV4_DEVCONF_PROMOTE_SECONDARIES, get_link, promotes_secondaries,
};
use super::netlink::{BUFFER, Incoming, Netlink, encode, is_overrun, messages};
use super::route_queries::address_family;
use crate::base::{Assignment, Family, IfIndex};

/// Bytes in one `send`, which must fit the socket's buffer.
const BATCH: usize = 100 << 10;

pub struct Requests {
    netlink: Netlink,
    buffer: Vec<u8>,
}

pub(super) struct Request {
    pub message: Message,
    pub flags: u16,
}

/// Requests on their way to the kernel, numbered from 0.
pub(super) struct Batch<'a> {
    requests: &'a mut Requests,
    sent: usize,
    count: usize,
    refusals: Vec<Refusal>,
}

fn refusal(message: &Incoming<'_>) -> Option<Refusal> {
    const NLMSGERR_ATTR_MSG: u16 = 1;
    let errno = Errno::from_raw(message.outcome()?.err()?.raw_os_error()?);
    // After the number and the header of our request.
    let attributes = Attributes(message.payload.get(20..).unwrap_or_default());
    let error = match attributes.get(NLMSGERR_ATTR_MSG).map(text) {
        _ if errno == Errno::EPERM => Error::NotPermitted,
        Some(reason) => Error::Explained { errno, reason },
        None => Error::Unexplained(errno),
    };
    let place = message.sequence as usize;
    Some(Refusal { place, error })
}

impl Batch<'_> {
    pub fn push(&mut self, Request { message, flags }: Request) {
        encode(message, flags, self.count as u32, &mut self.requests.buffer);
        self.count += 1;
        if self.requests.buffer.len() >= BATCH {
            self.send();
        }
    }

    pub fn finish(mut self) -> Vec<Refusal> {
        if self.sent < self.count {
            self.send();
        }
        self.refusals
    }

    fn send(&mut self) {
        let sent = self.requests.netlink.send(&self.requests.buffer);
        // If the answers overflowed, which of the batch failed is unknown, so all count as failed.
        if let Err(error) = sent.and_then(|()| self.collect()) {
            let error = Error::from(error);
            self.refusals
                .extend((self.sent..self.count).map(|place| Refusal {
                    place,
                    error: error.clone(),
                }));
        }
        self.requests.buffer.clear();
        self.sent = self.count;
    }

    fn collect(&mut self) -> io::Result<()> {
        let mut buffer = [0; 1024];
        let mut outcome = Ok(());
        loop {
            match self.requests.netlink.read(&mut buffer) {
                Ok(bytes) => {
                    let errors = messages(bytes).filter(|each| each.kind == NLMSG_ERROR);
                    self.refusals.extend(errors.filter_map(|it| refusal(&it)));
                }
                Err(error) if is_overrun(&error) => outcome = Err(error),
                Err(_) => return outcome,
            }
        }
    }
}

fn address_message(interface: IfIndex, address: &Assignment) -> AddressMessage {
    let Assignment { net, peer, label } = address;
    let mut message = AddressMessage::default();
    message.header.family = address_family(Family::of(net.addr()));
    message.header.index = interface;
    message.header.prefix_len = net.prefix_len();
    let attributes = &mut message.attributes;
    attributes.push(AddressAttribute::Local(net.addr()));
    attributes.push(AddressAttribute::Address(peer.unwrap_or(net.addr())));
    attributes.extend(label.clone().map(AddressAttribute::Label));
    if let IpNet::V4(net) = net
        && net.prefix_len() < 31
        && peer.is_none()
    {
        attributes.push(AddressAttribute::Broadcast(net.broadcast()));
    }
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
        self.netlink.port()
    }

    pub(super) fn batch(&mut self) -> Batch<'_> {
        Batch {
            requests: self,
            sent: 0,
            count: 0,
            refusals: Vec::new(),
        }
    }

    /// One request. The errors in `harmless` mean that things are already as wanted.
    pub(super) fn one(
        &mut self,
        message: Message,
        flags: u16,
        harmless: &[Errno],
    ) -> Result<(), Error> {
        let mut batch = self.batch();
        batch.push(Request { message, flags });
        match batch.finish().pop() {
            Some(Refusal { error, .. }) if !harmless.contains(&error.errno()) => Err(error),
            _ => Ok(()),
        }
    }

    pub fn add_address(&mut self, interface: IfIndex, address: &Assignment) -> Result<(), Error> {
        let message = Message::NewAddress(address_message(interface, address));
        self.one(message, NLM_F_CREATE | NLM_F_EXCL, &[Errno::EEXIST])
    }

    /// The first IPv4 address of a subnet takes the others with it, which may not even be ours,
    /// unless the link promotes one of them. So for this moment it does.
    pub fn remove_address(
        &mut self,
        interface: IfIndex,
        address: &Assignment,
    ) -> Result<(), Error> {
        let must_promote = address.net.addr().is_ipv4() && {
            let mut buffer = vec![0; BUFFER];
            let link = self.netlink.get(get_link(interface), &mut buffer);
            link.is_ok_and(|link| promotes_secondaries(&link) == Some(false))
        };
        if must_promote {
            self.set_promotion(interface, true)?;
        }
        let message = Message::DelAddress(address_message(interface, address));
        let outcome = self.one(message, 0, &[Errno::EADDRNOTAVAIL, Errno::ENODEV]);
        if must_promote {
            _ = self.set_promotion(interface, false);
        }
        outcome
    }

    /// By netlink, as a container's `/proc/sys` is often read-only.
    fn set_promotion(&mut self, interface: IfIndex, on: bool) -> Result<(), Error> {
        let header = [8, IPV4_DEVCONF_PROMOTE_SECONDARIES].map(u16::to_ne_bytes);
        let setting = [header.as_flattened(), &u32::from(on).to_ne_bytes()].concat();
        let settings = AfSpecInet::Other(DefaultNla::new(IFLA_INET_CONF | NLA_F_NESTED, setting));
        let families = vec![AfSpecUnspec::Inet(vec![settings])];
        let mut message = LinkMessage::default();
        message.header.index = interface;
        message.attributes = vec![LinkAttribute::AfSpecUnspec(families)];
        self.one(Message::SetLink(message), 0, &[Errno::ENODEV])
    }

    pub fn set_up(&mut self, interface: IfIndex, up: bool) -> Result<(), Error> {
        let mut message = LinkMessage::default();
        message.header.index = interface;
        message.header.change_mask = LinkFlags::Up;
        message.header.flags.set(LinkFlags::Up, up);
        self.one(Message::SetLink(message), 0, &[])
    }
}
