//! A network with no kernel, for hosts that forbid namespaces: links, tables and queues in memory.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::io;
use std::net::IpAddr;
use std::sync::Arc;
use std::task::Waker;

use nix::errno::Errno;

use super::forwarding::{HOP_LIMIT, Handover, Journey, Obstacle, Plane, is_anycast_on};
use crate::base::{
    Address, Family, Hop, IfIndex, Link, LinkKind, Links, PerFamily, Prefix, Probe, Via,
    is_link_local,
};
use crate::kernel::{Echo, Error, Lookup};
use crate::lab::model::{BootRoute, Interface, LOOPBACK, Network, NodeId};
use crate::rib::PRIORITY;
use crate::wire::Envelope;

/// Datagrams that wait at one port.
const INBOX: usize = 16384;

pub struct Datagram {
    pub envelope: Envelope,
    pub bytes: Vec<u8>,
}

/// A UDP port of one family.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Port {
    pub family: Family,
    pub number: u16,
}

#[derive(Default)]
struct Socket {
    inbox: VecDeque<Datagram>,
    /// The interfaces on which it hears multicasts.
    joined: BTreeSet<IfIndex>,
    /// Who is woken for it, if not the router.
    reader: Option<Waker>,
}

/// All the boot routes to a prefix, since one has come or gone.
pub struct RouteNews {
    pub prefix: Prefix,
    pub routes: Vec<BootRoute>,
}

/// One node's kernel.
#[derive(Default)]
pub struct Machine {
    links: Links,
    has_link_news: bool,
    /// The router's.
    routes: BTreeMap<Prefix, Via>,
    boot_routes: Vec<BootRoute>,
    route_news: Vec<Prefix>,
    forwards: PerFamily<bool>,
    sockets: BTreeMap<Port, Socket>,
    waker: Option<Waker>,
}

impl Machine {
    fn wake(&mut self) {
        if let Some(waker) = self.waker.take() {
            waker.wake();
        }
    }

    fn link_mut(&mut self, interface: IfIndex) -> Result<&mut Link, Error> {
        self.has_link_news = true;
        self.wake();
        (self.links.get_mut(&interface)).ok_or(Error::Unexplained(Errno::ENODEV))
    }

    /// Whether there is news or a datagram. If not, `waker` is woken when there is.
    pub fn is_ready(&mut self, waker: &Waker) -> bool {
        self.waker = Some(waker.clone());
        let mut own = self.sockets.values().filter(|it| it.reader.is_none());
        let has_datagram = own.any(|socket| !socket.inbox.is_empty());
        self.has_link_news || !self.route_news.is_empty() || has_datagram
    }

    pub fn take_link_news(&mut self) -> Option<Links> {
        std::mem::take(&mut self.has_link_news).then(|| self.links.clone())
    }

    pub fn take_route_news(&mut self) -> Vec<RouteNews> {
        let news = |prefix: Prefix| {
            let routes = self.boot_routes.iter().filter(|it| it.prefix == prefix);
            RouteNews {
                prefix,
                routes: routes.cloned().collect(),
            }
        };
        self.route_news.drain(..).map(news).collect()
    }

    pub fn open(&mut self, port: Port) {
        self.sockets.insert(port, Socket::default());
    }

    /// Opens a port that another thread reads.
    pub fn open_for(&mut self, port: Port, reader: Waker) {
        self.sockets.entry(port).or_default().reader = Some(reader);
    }

    pub fn close(&mut self, port: Port) {
        self.sockets.remove(&port);
    }

    pub fn join(&mut self, port: Port, interfaces: BTreeSet<IfIndex>) {
        if let Some(socket) = self.sockets.get_mut(&port) {
            socket.joined = interfaces;
        }
    }

    pub fn receive(&mut self, port: Port, most: usize) -> Vec<Datagram> {
        let Some(Socket { inbox, .. }) = self.sockets.get_mut(&port) else {
            return Vec::new();
        };
        inbox.drain(..most.min(inbox.len())).collect()
    }

    fn deliver(&mut self, envelope: Envelope, bytes: &[u8]) {
        let destination = envelope.destination;
        let port = Port {
            family: Family::of(destination.ip()),
            number: destination.port(),
        };
        let Some(socket) = self.sockets.get_mut(&port) else {
            return;
        };
        let hears = !destination.ip().is_multicast() || socket.joined.contains(&envelope.interface);
        if hears && socket.inbox.len() < INBOX {
            let bytes = bytes.to_vec();
            socket.inbox.push_back(Datagram { envelope, bytes });
            match &socket.reader {
                Some(reader) => reader.wake_by_ref(),
                None => self.wake(),
            }
        }
    }

    /// None deletes the router's route.
    pub fn set_route(&mut self, prefix: Prefix, via: Option<Via>) {
        match via {
            Some(via) => self.routes.insert(prefix, via),
            None => self.routes.remove(&prefix),
        };
    }

    pub fn add_boot_route(&mut self, route: &BootRoute) -> Result<(), Error> {
        let is_up = |hop: &Hop| self.links.get(&hop.interface).is_some_and(|link| link.up);
        if !route.via.hops().iter().all(is_up) {
            return Err(Error::Unexplained(Errno::ENETDOWN));
        }
        if !self.boot_routes.contains(route) {
            self.boot_routes.push(route.clone());
            self.route_news.push(route.prefix);
            self.wake();
        }
        Ok(())
    }

    fn drop_boot_routes(&mut self, interface: IfIndex) {
        let is_gone = |route: &mut BootRoute| {
            let hops = route.via.hops();
            !hops.is_empty() && hops.iter().all(|hop| hop.interface == interface)
        };
        let gone = self.boot_routes.extract_if(.., is_gone);
        self.route_news.extend(gone.map(|route| route.prefix));
    }

    pub fn set_address(
        &mut self,
        interface: IfIndex,
        address: Address,
        present: bool,
    ) -> Result<(), Error> {
        let addresses = &mut self.link_mut(interface)?.addresses;
        if present {
            addresses.insert(address);
        } else {
            addresses.remove(&address);
        }
        Ok(())
    }

    pub fn set_forwarding(&mut self, family: Family, on: bool) {
        self.forwards[family] = on;
    }

    /// As in Linux, an IPv4 address outlasts its interface's going down, and one on `lo` stands
    /// for its whole subnet.
    fn owns(&self, address: IpAddr) -> bool {
        let has = |link: &Link| match address {
            IpAddr::V4(_) if link.index == LOOPBACK => link
                .addresses
                .iter()
                .any(|own| own.subnet.contains(address)),
            _ => (link.up || address.is_ipv4()) && link.addresses.with_local(address).count() > 0,
        };
        self.links.values().any(has)
    }

    /// The longest prefix that has a way out, and of those the one with the lowest priority.
    fn lookup(&self, address: IpAddr) -> Lookup {
        let is_anycast = |link: &Link| self.forwards[Family::V6] && is_anycast_on(link, address);
        if self.owns(address) || self.links.values().any(is_anycast) {
            return Lookup::Local;
        }
        let has_carrier = |hop: &Hop| {
            self.links
                .get(&hop.interface)
                .is_some_and(|link| link.carrier)
        };
        let mut candidates = self.boot_routes.clone();
        candidates.extend(Prefix::host(address).and_shorter().filter_map(|prefix| {
            Some(BootRoute {
                prefix,
                via: self.routes.get(&prefix)?.clone(),
                priority: PRIORITY,
            })
        }));
        for link in self.links.values() {
            let connected = link.addresses.iter().flat_map(Address::connected);
            let connected = connected.filter(|prefix| prefix.contains(address));
            candidates.extend(connected.map(|prefix| BootRoute {
                prefix,
                via: Via::through([Hop::new(link.index, None)]),
                priority: prefix.family().pick(0, 256),
            }));
        }
        candidates.retain(|route| {
            let hops = route.via.hops();
            route.prefix.contains(address) && (hops.is_empty() || hops.iter().any(has_carrier))
        });
        let rank = |route: &BootRoute| (u8::MAX - route.prefix.length(), route.priority);
        let Some(BootRoute { prefix, via, .. }) = candidates.into_iter().min_by_key(rank) else {
            return Lookup::Missing;
        };
        match via {
            Via::Blackhole => Lookup::Blackhole,
            Via::Reject => Lookup::Reject,
            Via::Hops(hops) => Lookup::Hops {
                prefix,
                hops: hops.into_iter().filter(has_carrier).collect(),
            },
        }
    }
}

pub struct Fabric {
    network: Arc<Network>,
    machines: Vec<Machine>,
    /// The LAN members whose port on the switch is up.
    ports_up: BTreeSet<IfIndex>,
    losses: BTreeMap<IfIndex, u8>,
}

impl Plane for Fabric {
    fn network(&self) -> &Network {
        &self.network
    }

    fn links(&self, node: NodeId) -> &Links {
        &self.machines[node.place()].links
    }

    fn lookup(&self, node: NodeId, address: IpAddr) -> Lookup {
        self.machines[node.place()].lookup(address)
    }

    fn forwards(&self, node: NodeId, family: Family) -> bool {
        self.machines[node.place()].forwards[family]
    }

    fn loss(&self, interface: IfIndex) -> u8 {
        self.losses.get(&interface).copied().unwrap_or(0)
    }
}

fn new_machine(network: &Network, node: NodeId) -> Machine {
    let own = ["127.0.0.1/8", "::1/128"]
        .into_iter()
        .flat_map(str::parse::<ipnet::IpNet>);
    let mut links = Links::default();
    let loopback = Link {
        index: LOOPBACK,
        name: "lo".into(),
        kind: LinkKind::Loopback,
        mtu: 65536,
        addresses: own
            .map(|net| Address::new(net.addr(), net.prefix_len()))
            .collect(),
        ..Link::default()
    };
    links.insert(LOOPBACK, loopback);
    for interface in network.interfaces_of(node) {
        let link = Link {
            index: interface.index,
            name: interface.name.clone(),
            mtu: interface.mtu,
            ..Link::default()
        };
        links.insert(interface.index, link.with_ios_names());
    }
    Machine {
        links,
        has_link_news: true,
        ..Machine::default()
    }
}

impl Fabric {
    pub fn new(network: Arc<Network>) -> Fabric {
        Fabric {
            machines: network
                .nodes()
                .map(|node| new_machine(&network, node))
                .collect(),
            network,
            ports_up: BTreeSet::new(),
            losses: BTreeMap::new(),
        }
    }

    pub fn machine(&mut self, node: NodeId) -> &mut Machine {
        &mut self.machines[node.place()]
    }

    /// A cable has carrier while both of its ends are up.
    fn update_carrier(&mut self, interface: IfIndex) -> Result<(), Error> {
        let network = self.network.clone();
        let Some(near) = network.interface(interface) else {
            return Ok(());
        };
        let is_up = |end: &Interface| self.link(end).is_some_and(|link| link.up);
        let far = network.peer(near);
        let carrier = is_up(near) && far.map_or(self.ports_up.contains(&interface), is_up);
        for end in [near].into_iter().chain(far) {
            self.machine(end.node).link_mut(end.index)?.carrier = carrier;
        }
        Ok(())
    }

    pub fn set_up(&mut self, node: NodeId, interface: IfIndex, up: bool) -> Result<(), Error> {
        let machine = self.machine(node);
        let link = machine.link_mut(interface)?;
        link.up = up;
        link.carrier = up;
        if !up {
            machine.drop_boot_routes(interface);
        }
        self.update_carrier(interface)
    }

    pub fn set_port_up(&mut self, member: IfIndex, up: bool) -> Result<(), Error> {
        if up {
            self.ports_up.insert(member);
        } else {
            self.ports_up.remove(&member);
        }
        self.update_carrier(member)
    }

    pub fn set_loss(&mut self, interface: &Interface, percent: u8) {
        for end in [interface].into_iter().chain(self.network.peer(interface)) {
            self.losses.insert(end.index, percent);
        }
    }

    fn survives(&self, handover: Handover<'_>) -> bool {
        let losses = self.losses(handover);
        losses.iter().all(|percent| fastrand::u8(..100) >= *percent)
    }

    /// To the neighbor that has the address, or to all if it is a multicast or a broadcast.
    pub fn send(&mut self, envelope: &Envelope, bytes: &[u8]) -> io::Result<()> {
        let network = self.network.clone();
        let from = network.interface(envelope.interface);
        let from = from.filter(|from| self.has_carrier(from));
        let from = from.ok_or(io::ErrorKind::NetworkDown)?;
        let destination = envelope.destination.ip();
        let is_broadcast = |link: &Link| {
            let mut subnets = link.addresses_of(Family::V4).map(|own| own.subnet);
            destination == std::net::Ipv4Addr::BROADCAST
                || subnets.any(|subnet| subnet.length() < 31 && subnet.last() == destination)
        };
        let is_for_all = destination.is_multicast() || self.link(from).is_some_and(is_broadcast);
        let holder = (!is_for_all).then(|| self.holder(from, destination).map(|to| to.index));
        let length = bytes.len() + Family::of(destination).pick(28, 48);
        for to in network.neighbors(from) {
            let is_addressed = holder.is_none_or(|holder| holder == Some(to.index));
            let fits = length.min(from.mtu as usize) <= to.mtu as usize;
            if is_addressed && fits && self.has_carrier(to) && self.survives(Handover { from, to })
            {
                let interface = to.index;
                let envelope = Envelope {
                    interface,
                    ..*envelope
                };
                self.machine(to.node).deliver(envelope, bytes);
            }
        }
        Ok(())
    }

    fn is_lucky(&self, journey: &Journey<'_>) -> bool {
        journey.handovers.iter().all(|each| self.survives(*each))
    }

    /// The first hop of a packet that must leave by this interface.
    fn forced_hop(&self, node: NodeId, target: IpAddr, interface: IfIndex) -> Hop {
        match self.lookup(node, target) {
            Lookup::Hops { hops, .. } if !is_link_local(target) => {
                hops.into_iter().find(|hop| hop.interface == interface)
            }
            _ => None,
        }
        .unwrap_or(Hop::new(interface, None))
    }

    /// What answers an echo request, if anything does. The errors are those of a Linux socket.
    pub fn echo(&self, node: NodeId, probe: Probe, hop_limit: u8) -> io::Result<Option<Echo>> {
        let target = probe.target;
        if (probe.source).is_some_and(|source| self.lookup(node, source) != Lookup::Local) {
            return Err(Errno::EADDRNOTAVAIL.into());
        }
        let first = (probe.interface != 0).then(|| self.forced_hop(node, target, probe.interface));
        let out = self.journey(node, target, first, hop_limit);
        match out.obstacle.filter(|_| out.handovers.is_empty()) {
            Some(Obstacle::NoRoute) => return Err(Errno::ENETUNREACH.into()),
            Some(Obstacle::Blackhole) => return Err(Errno::EINVAL.into()),
            Some(Obstacle::Reject) => return Err(Errno::EHOSTUNREACH.into()),
            _ => {}
        }
        let Some(source) = probe.source.or_else(|| self.source(node, target, first)) else {
            return Ok(None);
        };
        let arrival = out.handovers.last().filter(|_| is_link_local(source));
        let first_back = arrival.map(|handover| Hop::new(handover.to.index, None));
        let back = self.journey(out.last, source, first_back, HOP_LIMIT);
        let returns = back.obstacle.is_none() && back.last == node;
        if !returns || !self.is_lucky(&out) || !self.is_lucky(&back) {
            return Ok(None);
        }
        let reporter = self.source(out.last, source, first_back);
        Ok(match out.obstacle {
            None => Some(Echo::Reply(target)),
            Some(Obstacle::HopLimit) => reporter.map(Echo::TimeExceeded),
            Some(Obstacle::NoRoute | Obstacle::Reject) => reporter.map(Echo::Unreachable),
            Some(_) => None,
        })
    }
}
