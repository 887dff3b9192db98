//! A lab with no kernel, for hosts that forbid namespaces: links, routes and pings, all in memory.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::io;
use std::net::IpAddr;
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Waker};

use super::{HostMaker, Topology, Wiring};
use crate::base::Probe;
use crate::base::{
    Assignment, Family, IfIndex, Link, LinkKind, Links, PerFamily, Prefix, Via, is_link_local,
};
use crate::kernel::{Echo, Error, Host, News};
use crate::rib::{Operation, RouteChange};
use crate::wire::Envelope;

type Inbox = VecDeque<(Envelope, Vec<u8>)>;
const INBOX: usize = 4096;

#[derive(Default)]
struct Machine {
    links: Links,
    links_changed: bool,
    /// The machine and interface at the other end of each link.
    cables: BTreeMap<IfIndex, (usize, IfIndex)>,
    routes: BTreeMap<Prefix, Via>,
    forwards: PerFamily<bool>,
    /// None while the port is closed.
    inbox: PerFamily<Option<Inbox>>,
    waker: Option<Waker>,
}

impl Machine {
    fn wake(&mut self) {
        self.waker.take().into_iter().for_each(Waker::wake);
    }

    fn link(&mut self, interface: IfIndex) -> Result<&mut Link, String> {
        self.links_changed = true;
        self.wake();
        self.links
            .get_mut(&interface)
            .ok_or("no such interface".into())
    }

    fn owns(&self, address: IpAddr) -> bool {
        let has = |link: &Link| link.up && link.addresses.iter().any(|ours| ours.local == address);
        address.is_loopback() || self.links.values().any(has)
    }

    /// The interface that the longest matching prefix leads out of.
    fn way_to(&self, address: IpAddr) -> Option<IfIndex> {
        Prefix::host(address).and_shorter().find_map(|prefix| {
            let connected = self.links.values().find(|link| {
                link.carrier && link.addresses.iter().any(|ours| ours.subnet == prefix)
            });
            connected.map(|link| Some(link.index)).or(self
                .routes
                .get(&prefix)
                .map(|via| via.hops().first().map(|hop| hop.interface)))
        })?
    }

    fn address_on(&self, interface: IfIndex, family: Family) -> Option<IpAddr> {
        self.links
            .get(&interface)?
            .addresses_of(family)
            .map(|ours| ours.local)
            .min_by_key(|ours| is_link_local(*ours))
    }
}

#[derive(Clone)]
pub struct Memory {
    machines: Arc<Mutex<Vec<Machine>>>,
    me: usize,
}

/// Follows the routes. Returns the machine that answers and its answer, or None if the packet is lost.
fn travel(
    machines: &[Machine],
    mut at: usize,
    target: IpAddr,
    mut forced: Option<IfIndex>,
    hop_limit: u8,
) -> Option<(usize, Echo)> {
    let (family, mut facing) = (Family::of(target), None);
    for hop in 0..=hop_limit {
        let machine = &machines[at];
        match (
            facing,
            forced
                .take()
                .or(machine.way_to(target))
                .filter(|way| machine.cables.contains_key(way)),
        ) {
            _ if machine.owns(target) => return Some((at, Echo::Reply(target))),
            (Some(_), _) if !machine.forwards[family] => return None,
            (facing, None) => return Some((at, Echo::Unreachable(facing?))),
            (Some(facing), _) if hop == hop_limit => return Some((at, Echo::TimeExceeded(facing))),
            (_, Some(way)) => {
                let (next, interface) = *machine
                    .cables
                    .get(&way)
                    .filter(|_| machine.links.get(&way).is_some_and(|link| link.carrier))?;
                let link = machine.links.get(&way)?;
                if link.is_on_link(target) && !machines[next].owns(target) {
                    return None;
                }
                (at, facing) = (next, machines[next].address_on(interface, family));
            }
        }
    }
    None
}

impl Memory {
    pub fn build(topology: &Topology) -> Memory {
        let mut machines: Vec<Machine> = topology
            .routers
            .iter()
            .map(|_| Machine {
                links_changed: true,
                ..Machine::default()
            })
            .collect();
        for machine in &mut machines {
            machine.links.insert(
                1,
                Link {
                    index: 1,
                    name: "lo".into(),
                    kind: LinkKind::Loopback,
                    mtu: 65536,
                    ..Link::default()
                },
            );
        }
        for [a, b] in (0..topology.links.len()).map(|link| topology.ends(link)) {
            for (near, far) in [(&a, &b), (&b, &a)] {
                machines[near.router].links.insert(
                    near.index,
                    Link {
                        index: near.index,
                        name: near.name.clone(),
                        mtu: 1500,
                        ..Link::default()
                    },
                );
                machines[near.router]
                    .cables
                    .insert(near.index, (far.router, far.index));
            }
        }
        Memory {
            machines: Arc::new(Mutex::new(machines)),
            me: 0,
        }
    }

    fn machines(&self) -> MutexGuard<'_, Vec<Machine>> {
        self.machines.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Wiring for Memory {
    fn host(&self, me: usize) -> HostMaker {
        let host = Memory { me, ..self.clone() };
        Box::new(|| Ok(Box::new(host)))
    }

    fn set_up(&self, router: usize, interface: IfIndex, up: bool) -> Result<(), String> {
        let mut machines = self.machines();
        let far = machines[router].cables.get(&interface).copied();
        let mut carrier = up;
        if let Some((machine, interface)) = far {
            let far = machines[machine].link(interface)?;
            carrier &= far.up;
            far.carrier = carrier;
        }
        let near = machines[router].link(interface)?;
        (near.up, near.carrier) = (up, carrier);
        Ok(())
    }
}

fn missing<T>(_: T) -> Error {
    Error::Unexplained(nix::errno::Errno::ENODEV)
}

impl Host for Memory {
    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<()> {
        let me = &mut self.machines()[self.me];
        me.waker = Some(context.waker().clone());
        if me.links_changed || me.inbox.iter().flatten().any(|inbox| !inbox.is_empty()) {
            Poll::Ready(())
        } else {
            Poll::Pending
        }
    }

    fn news(&mut self, deliver: &mut dyn FnMut(News)) {
        let me = &mut self.machines()[self.me];
        if std::mem::take(&mut me.links_changed) {
            deliver(News::Links(me.links.clone().into()));
        }
    }

    /// Nobody else changes these routes, so there is never anything to find out.
    fn resync(&mut self) {}

    fn is_resyncing(&self) -> bool {
        false
    }

    fn open_port(&mut self, family: Family) -> io::Result<()> {
        self.machines()[self.me].inbox[family] = Some(VecDeque::new());
        Ok(())
    }

    fn close_port(&mut self, family: Family) {
        self.machines()[self.me].inbox[family] = None;
    }

    /// Every datagram on a link is delivered.
    fn join(&mut self, _: Family, _: &BTreeSet<IfIndex>) -> Vec<(IfIndex, io::Error)> {
        Vec::new()
    }

    fn receive(
        &mut self,
        family: Family,
        most: usize,
        deliver: &mut dyn FnMut(&Envelope, &[u8]),
    ) -> usize {
        let next = || self.machines()[self.me].inbox[family].as_mut()?.pop_front();
        std::iter::from_fn(next)
            .take(most)
            .map(|(envelope, datagram)| deliver(&envelope, &datagram))
            .count()
    }

    fn send(&mut self, envelope: &Envelope, datagram: &[u8]) -> io::Result<()> {
        let mut machines = self.machines();
        let me = &machines[self.me];
        let cable = me.cables.get(&envelope.interface).filter(|_| {
            me.links
                .get(&envelope.interface)
                .is_some_and(|link| link.carrier)
        });
        let (machine, interface) = *cable.ok_or(io::ErrorKind::NetworkDown)?;
        let inbox = machines[machine].inbox[Family::of(envelope.source.ip())].as_mut();
        inbox
            .filter(|inbox| inbox.len() < INBOX)
            .into_iter()
            .for_each(|inbox| {
                inbox.push_back((
                    Envelope {
                        interface,
                        ..*envelope
                    },
                    datagram.to_vec(),
                ))
            });
        machines[machine].wake();
        Ok(())
    }

    fn change_routes(&mut self, changes: &[RouteChange]) -> Vec<(usize, String)> {
        let routes = &mut self.machines()[self.me].routes;
        for RouteChange { prefix, operation } in changes {
            match operation {
                Operation::Add(path) | Operation::Replace(path) => {
                    routes.insert(*prefix, Via::clone(path))
                }
                Operation::Delete => routes.remove(prefix),
            };
        }
        Vec::new()
    }

    fn set_address(
        &mut self,
        interface: IfIndex,
        address: &Assignment,
        present: bool,
    ) -> Result<(), Error> {
        let (mut machines, address) = (self.machines(), address.address());
        let addresses = &mut machines[self.me]
            .link(interface)
            .map_err(missing)?
            .addresses;
        addresses.retain(|each| *each != address);
        addresses.extend(present.then_some(address));
        Ok(())
    }

    fn set_up(&mut self, interface: IfIndex, up: bool) -> Result<(), Error> {
        Wiring::set_up(self, self.me, interface, up).map_err(missing)
    }

    fn set_forwarding(&mut self, family: Family, on: bool) -> Result<(), Error> {
        self.machines()[self.me].forwards[family] = on;
        Ok(())
    }

    fn echo(
        &self,
        Probe {
            target,
            source,
            interface,
        }: Probe,
        hop_limit: u8,
    ) -> Pin<Box<dyn Future<Output = io::Result<Echo>>>> {
        let (machines, forced) = (
            self.machines(),
            Some(interface).filter(|interface| *interface != 0),
        );
        let me = &machines[self.me];
        if source.is_some_and(|source| !me.owns(source)) {
            return Box::pin(async { Err(io::ErrorKind::AddrNotAvailable.into()) });
        }
        let Some(source) = source
            .or(me.owns(target).then_some(target))
            .or_else(|| me.address_on(forced.or(me.way_to(target))?, Family::of(target)))
        else {
            return Box::pin(async { Err(io::ErrorKind::NetworkUnreachable.into()) });
        };
        // The answer needs a way back.
        let returns = |(from, _): &(usize, Echo)| {
            matches!(
                travel(&machines, *from, source, None, 64),
                Some((_, Echo::Reply(_)))
            )
        };
        match travel(&machines, self.me, target, forced, hop_limit).filter(returns) {
            Some((_, answer)) => Box::pin(async move { Ok(answer) }),
            None => Box::pin(std::future::pending()),
        }
    }
}
