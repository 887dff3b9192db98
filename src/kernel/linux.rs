//! The real host: following the kernel's news, and reading everything again when some is lost.

use std::collections::BTreeSet;
use std::io;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll};

use netlink_packet_core::{NLM_F_DUMP_INTR, NLMSG_DONE, NLMSG_ERROR};
use netlink_packet_route::RouteNetlinkMessage as Message;
use nix::libc;
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;

use super::netlink::{Netlink, READ, messages};
use super::udp::Port;
use super::{Echo, Error, Host, News, Requests, decode};
use crate::base::Probe;
use crate::base::{Assignment, Family, IfIndex, Links, PerFamily};
use crate::rib::RouteChange;
use crate::wire::Envelope;

/// Reads from one socket before the rest of the router gets a turn.
const READS: usize = 256;
const RTM_DELNEXTHOP: u16 = 105;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Routes {
    Followed,
    /// News has been lost, or never heard.
    Unknown,
    /// `again` if more was lost meanwhile.
    Dumping {
        again: bool,
    },
}

pub struct Linux {
    requests: Requests,
    /// Separate, so that a flood of route news cannot hide a link's.
    link_news: AsyncFd<Netlink>,
    route_news: AsyncFd<Netlink>,
    route_dump: Netlink,
    /// None while unknown.
    links: Option<Rc<Links>>,
    routes: Routes,
    ports: PerFamily<Option<Port>>,
    buffer: Vec<u8>,
}

fn forwarding_knob(family: Family) -> &'static str {
    family.pick("ipv4/ip_forward", "ipv6/conf/all/forwarding")
}

pub fn forwards(family: Family) -> Option<bool> {
    std::fs::read_to_string(format!("/proc/sys/net/{}", forwarding_knob(family)))
        .ok()
        .map(|value| value.trim() != "0")
}

/// Sets a value under `/proc/sys/net`, in the calling thread's namespace.
pub fn set_sysctl(knob: &str, value: u8) -> Result<(), Error> {
    let path = format!("/proc/sys/net/{knob}");
    std::fs::write(&path, value.to_string()).map_err(|error| Error::Sysctl {
        errno: Error::from(error).errno(),
        path,
    })
}

fn is_overrun(error: &io::Error) -> bool {
    error.raw_os_error() == Some(libc::ENOBUFS)
}

impl Linux {
    pub fn open() -> io::Result<Linux> {
        let watch = |groups: &[u32]| super::watch(Netlink::open(groups)?);
        let (requests, route_news) = (
            Requests::open()?,
            watch(&[libc::RTNLGRP_IPV4_ROUTE, libc::RTNLGRP_IPV6_ROUTE])?,
        );
        route_news.get_ref().ignore(requests.port())?;
        // Kernels before 5.3 have no next-hop objects.
        _ = route_news.get_ref().join(libc::RTNLGRP_NEXTHOP);
        Ok(Linux {
            requests,
            link_news: watch(&[
                libc::RTNLGRP_LINK,
                libc::RTNLGRP_IPV4_IFADDR,
                libc::RTNLGRP_IPV6_IFADDR,
            ])?,
            route_news,
            route_dump: Netlink::open(&[])?,
            links: None,
            routes: Routes::Unknown,
            ports: PerFamily::default(),
            buffer: vec![0; 2 * READ],
        })
    }

    /// Throws away queued news, which a dump is about to supersede.
    fn drain(netlink: &Netlink, buffer: &mut [u8]) {
        while netlink
            .read(buffer)
            .err()
            .is_none_or(|error| is_overrun(&error))
        {}
    }

    fn dump_links(&mut self) -> io::Result<Links> {
        Linux::drain(self.link_news.get_ref(), &mut self.buffer);
        let (netlink, mut links) = (Netlink::open(&[])?, Links::default());
        for what in [
            Message::GetLink(Default::default()),
            Message::GetAddress(Default::default()),
        ] {
            netlink.dump(what)?;
            let mut done = false;
            while !done {
                for message in messages(netlink.read(&mut self.buffer)?) {
                    if message.flags & NLM_F_DUMP_INTR != 0 {
                        return Err(io::ErrorKind::Interrupted.into());
                    }
                    done |= matches!(message.kind, NLMSG_DONE | NLMSG_ERROR);
                    decode::update(&mut links, &message);
                }
            }
        }
        Ok(links)
    }

    fn link_news(&mut self, deliver: &mut dyn FnMut(News)) {
        let Some(known) = self.links.clone() else {
            if let Ok(links) = self.dump_links() {
                deliver(News::Links(self.links.insert(Rc::new(links)).clone()));
                self.resync();
            }
            return;
        };
        let (mut links, mut told) = (known.clone(), known);
        for _ in 0..READS {
            let bytes = match self.link_news.try_io(Interest::READABLE, |netlink| {
                netlink.read(&mut self.buffer).map(<[u8]>::len)
            }) {
                Ok(length) => &self.buffer[..length],
                Err(error) if is_overrun(&error) => {
                    tracing::warn!("netlink overrun: reading the kernel's links and routes again");
                    self.links = None;
                    return;
                }
                Err(_) => break,
            };
            // A link that goes down and comes back between two turns must still be seen to go.
            if messages(bytes).fold(false, |any, message| {
                any | (decode::update(Rc::make_mut(&mut links), &message) == Some(true))
            }) {
                self.resync();
                told = links.clone();
                deliver(News::Links(links.clone()));
            }
        }
        if !Rc::ptr_eq(&links, &told) && links != told {
            deliver(News::Links(links.clone()));
        }
        self.links = Some(links);
    }

    fn route_news(&mut self, deliver: &mut dyn FnMut(News)) {
        for _ in 0..READS {
            match self.route_news.try_io(Interest::READABLE, |netlink| {
                netlink.read(&mut self.buffer).map(<[u8]>::len)
            }) {
                // The routes that used a next-hop object go with it, and nothing is said of them.
                Ok(length)
                    if messages(&self.buffer[..length]).any(|each| each.kind == RTM_DELNEXTHOP) =>
                {
                    return self.resync();
                }
                Ok(length) => messages(&self.buffer[..length])
                    .filter_map(|message| decode::route(&message))
                    .for_each(|route| deliver(News::Route(route))),
                Err(error) if is_overrun(&error) => {
                    tracing::info!("netlink overrun: reading the kernel's routes again");
                    return self.resync();
                }
                Err(_) => return,
            }
        }
    }

    /// News waits in its socket meanwhile: read between two parts of a dump, it could be undone by the second.
    fn continue_dump(&mut self, mut again: bool, deliver: &mut dyn FnMut(News)) {
        for _ in 0..8 {
            let Ok(bytes) = self.route_dump.read(&mut self.buffer) else {
                self.routes = Routes::Unknown;
                return;
            };
            for message in messages(bytes) {
                again |= message.flags & NLM_F_DUMP_INTR != 0;
                if matches!(message.kind, NLMSG_DONE | NLMSG_ERROR) {
                    self.routes = if again {
                        Routes::Unknown
                    } else {
                        Routes::Followed
                    };
                    return deliver(News::ResyncEnds);
                }
                decode::route(&message)
                    .into_iter()
                    .for_each(|route| deliver(News::Route(route)));
            }
        }
        self.routes = Routes::Dumping { again };
    }
}

impl Host for Linux {
    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<()> {
        let ready = self.links.is_none()
            || self.routes != Routes::Followed
            || self
                .ports
                .iter()
                .flatten()
                .any(|port| port.socket.poll_read_ready(context).is_ready())
            || [&self.link_news, &self.route_news]
                .iter()
                .any(|news| news.poll_read_ready(context).is_ready());
        if ready {
            Poll::Ready(())
        } else {
            Poll::Pending
        }
    }

    fn news(&mut self, deliver: &mut dyn FnMut(News)) {
        self.link_news(deliver);
        match self.routes {
            Routes::Followed => self.route_news(deliver),
            Routes::Dumping { again } => self.continue_dump(again, deliver),
            Routes::Unknown => {
                Linux::drain(self.route_news.get_ref(), &mut self.buffer);
                if self
                    .route_dump
                    .dump(Message::GetRoute(Default::default()))
                    .is_ok()
                {
                    deliver(News::ResyncBegins);
                    self.continue_dump(false, deliver);
                }
            }
        }
    }

    fn resync(&mut self) {
        self.routes = if let Routes::Dumping { .. } = self.routes {
            Routes::Dumping { again: true }
        } else {
            Routes::Unknown
        };
    }

    fn is_resyncing(&self) -> bool {
        self.routes != Routes::Followed
    }

    fn open_port(&mut self, family: Family) -> io::Result<()> {
        Port::open(family).map(|port| self.ports[family] = Some(port))
    }

    fn close_port(&mut self, family: Family) {
        self.ports[family] = None;
    }

    fn join(
        &mut self,
        family: Family,
        interfaces: &BTreeSet<IfIndex>,
    ) -> Vec<(IfIndex, io::Error)> {
        self.ports[family]
            .as_mut()
            .map(|port| port.join(interfaces))
            .unwrap_or_default()
    }

    fn receive(
        &mut self,
        family: Family,
        most: usize,
        deliver: &mut dyn FnMut(&Envelope, &[u8]),
    ) -> usize {
        let Some(port) = &self.ports[family] else {
            return 0;
        };
        // Control messages must be aligned like the words in them.
        #[repr(align(8))]
        struct Control([u8; 128]);
        let mut control = Control([0; 128]);
        let mut one = || {
            port.receive(&mut self.buffer, &mut control.0)
                .map(|(envelope, length)| deliver(&envelope, &self.buffer[..length]))
        };
        (0..most).take_while(|_| one().is_ok()).count()
    }

    fn send(&mut self, envelope: &Envelope, datagram: &[u8]) -> io::Result<()> {
        self.ports[Family::of(envelope.destination.ip())]
            .as_ref()
            .ok_or(io::ErrorKind::NotConnected)?
            .send(envelope, datagram)
    }

    fn change_routes(&mut self, changes: &[RouteChange]) -> Vec<(usize, String)> {
        self.requests.change_routes(changes)
    }

    fn set_address(
        &mut self,
        interface: IfIndex,
        address: &Assignment,
        present: bool,
    ) -> Result<(), Error> {
        self.requests.set_address(interface, address, present)
    }

    fn set_up(&mut self, interface: IfIndex, up: bool) -> Result<(), Error> {
        self.requests.set_up(interface, up)
    }

    fn set_forwarding(&mut self, family: Family, on: bool) -> Result<(), Error> {
        // Writing the same value is not harmless: it resets every interface's own setting.
        if forwards(family) == Some(on) {
            Ok(())
        } else {
            set_sysctl(forwarding_knob(family), on.into())
        }
    }

    fn echo(&self, probe: Probe, hop_limit: u8) -> Pin<Box<dyn Future<Output = io::Result<Echo>>>> {
        Box::pin(super::echo::echo(probe, hop_limit))
    }
}
