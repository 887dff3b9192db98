//! The real host: the mirrors of its links and routes, the RIP ports, and the way to change it.

use std::collections::BTreeSet;
use std::io;
use std::pin::Pin;
use std::rc::Rc;
use std::sync::Arc;
use std::task::{Context, Poll};
use std::time::Instant;

use tokio::time::Sleep;

use super::bfd::BfdSockets;
use super::bfd_udp::LinuxBfd;
use super::echo::{Echo, echo};
use super::error::Error;
use super::groups::Groups;
use super::host::{Host, JoinFailure, News, Refusal};
use super::link_watch::LinkWatch;
use super::netlink::BUFFER;
use super::requests::Requests;
use super::route_watch::{RouteWatch, Shared};
use super::udp::open_socket;
use super::vrf_ports::Ports;
use super::{forwarding, route_writer};
use crate::base::{Assignment, Family, IfIndex, Links, PerFamily, Probe, TableId};
use crate::rib::RouteChange;
use crate::wire::Envelope;

pub struct Linux {
    requests: Requests,
    /// Each has its own socket, so that a flood of route news cannot hide a link's.
    links: LinkWatch,
    routes: RouteWatch,
    ports: PerFamily<Option<Ports>>,
    groups: PerFamily<Groups>,
    /// For the next dump.
    timer: Pin<Box<Sleep>>,
    buffer: Vec<u8>,
}

impl Linux {
    pub fn open() -> io::Result<Linux> {
        let now = Instant::now();
        let requests = Requests::open()?;
        Ok(Linux {
            links: LinkWatch::open(now)?,
            routes: RouteWatch::open(now, requests.port())?,
            requests,
            ports: PerFamily::default(),
            groups: PerFamily::new(Groups::new),
            timer: Box::pin(tokio::time::sleep_until(now.into())),
            buffer: vec![0; BUFFER],
        })
    }

    fn is_due(&mut self, context: &mut Context<'_>) -> bool {
        let deadlines = [self.links.deadline(), self.routes.deadline()];
        let Some(deadline) = deadlines.into_iter().flatten().min() else {
            return false;
        };
        if deadline <= Instant::now() {
            return true;
        }
        if self.timer.deadline() != deadline.into() {
            self.timer.as_mut().reset(deadline.into());
        }
        self.timer.as_mut().poll(context).is_ready()
    }

    /// Takes our hops out of other programs' multipath routes, where no dump shows them as ours.
    fn leave_shared_routes(&mut self) {
        let family = Family::V6;
        for Shared { destination, via } in self.routes.take_shared() {
            // Another RIP daemon's hops would look the same.
            let is_alone =
                self.ports[family].is_some() || open_socket(family, family.port()).is_ok();
            if is_alone && route_writer::delete_our_hops(&mut self.requests, destination, via) {
                self.routes.doubt(family);
            }
        }
    }
}

impl Host for Linux {
    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<()> {
        let is_ready = self.links.has_news(context)
            || self.routes.has_work(context)
            || (self.ports.iter().flatten()).any(|port| port.has_datagram(context))
            || self.is_due(context);
        if is_ready {
            Poll::Ready(())
        } else {
            Poll::Pending
        }
    }

    fn news(&mut self, deliver: &mut dyn FnMut(News)) {
        let now = Instant::now();
        let news_of = |links: &Links| News::Links(Rc::new(links.clone()));
        let after = self.links.follow(
            now,
            &mut self.buffer,
            &|subnet, interface| self.routes.is_on_link(subnet, interface),
            &mut |links| deliver(news_of(links)),
        );
        self.links.tell(&mut |links| deliver(news_of(links)));
        for family in Family::BOTH {
            let groups = &mut self.groups[family];
            (after.groups_dropped[family].iter()).for_each(|index| groups.lapse(*index));
            // A link that cannot be joined yet is tried again at each turn.
            groups.join_missing();
        }
        self.routes.note_aftermath(&after);
        self.routes.follow(now, &mut self.buffer, deliver);
        self.leave_shared_routes();
        for subnet in self.routes.report(deliver) {
            let routed = |subnet, interface| self.routes.is_on_link(subnet, interface);
            self.links.reroute(subnet, &routed);
        }
        self.links.tell(&mut |links| deliver(news_of(links)));
    }

    fn follow_tables(&mut self, tables: &BTreeSet<TableId>) {
        self.routes.follow_tables(tables);
    }

    fn resync(&mut self, family: Family) {
        self.routes.restart(Instant::now(), family);
    }

    fn is_resyncing(&self, family: Family) -> bool {
        self.routes.is_taking_first_look(family)
    }

    fn open_port(&mut self, family: Family) -> io::Result<()> {
        self.ports[family] = Some(Ports::open(family)?);
        Ok(())
    }

    fn close_port(&mut self, family: Family) {
        self.ports[family] = None;
        self.groups[family] = Groups::new(family);
    }

    fn serve_vrfs(&mut self, family: Family, devices: &BTreeSet<IfIndex>) -> Vec<JoinFailure> {
        let ports = self.ports[family].as_mut();
        ports.map(|ports| ports.serve(devices)).unwrap_or_default()
    }

    fn join(&mut self, family: Family, interfaces: &BTreeSet<IfIndex>) -> Vec<JoinFailure> {
        self.groups[family].set(interfaces)
    }

    fn receive(
        &mut self,
        family: Family,
        most: usize,
        deliver: &mut dyn FnMut(&Envelope, &[u8]),
    ) -> usize {
        let Some(ports) = &mut self.ports[family] else {
            return 0;
        };
        ports.receive(self.links.links(), most, &mut self.buffer, deliver)
    }

    fn send(&mut self, envelope: &Envelope, datagram: &[u8]) -> io::Result<()> {
        self.ports[Family::of(envelope.destination.ip())]
            .as_ref()
            .ok_or(io::ErrorKind::NotConnected)?
            .send(self.links.links(), envelope, datagram)
    }

    fn bfd_sockets(&self) -> io::Result<Arc<dyn BfdSockets>> {
        Ok(Arc::new(LinuxBfd::open()?))
    }

    fn change_routes(&mut self, table: TableId, changes: &[RouteChange]) -> Vec<Refusal> {
        let written = route_writer::change_routes(&mut self.requests, table, changes);
        for change in changes {
            self.routes.note_change(table, change);
        }
        for family in Family::BOTH {
            if written.surprising[family] {
                self.routes.doubt(family);
            }
        }
        written.refusals
    }

    fn set_address(
        &mut self,
        interface: IfIndex,
        address: &Assignment,
        present: bool,
    ) -> Result<(), Error> {
        if present {
            self.requests.add_address(interface, address)
        } else {
            self.requests.remove_address(interface, address)
        }
    }

    fn set_up(&mut self, interface: IfIndex, up: bool) -> Result<(), Error> {
        self.requests.set_up(interface, up)
    }

    fn set_forwarding(&mut self, family: Family, on: bool) -> Result<(), Error> {
        forwarding::set_forwarding(family, on, self.links.links(), &mut self.buffer)
    }

    fn echo(&self, probe: Probe, hop_limit: u8) -> Pin<Box<dyn Future<Output = io::Result<Echo>>>> {
        Box::pin(echo(probe, hop_limit))
    }
}
