//! The in-memory network as a lab's `Wiring`, and as each node's `Host`.

use std::collections::BTreeSet;
use std::io;
use std::net::IpAddr;
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll};

use super::fabric::{Fabric, Port, RouteNews};
use super::forwarding::Plane;
use super::memory_bfd::MemoryBfd;
use super::wiring::{HostMaker, Wiring};
use crate::base::{Assignment, Family, IfIndex, MAIN_TABLE, Probe, Source, TableId};
use crate::kernel::{BfdSockets, Echo, Error, Host, JoinFailure, Lookup, News, Refusal};
use crate::lab::model::{BootRoute, Interface, Network, NodeId};
use crate::rib::{Foreign, ForeignRoute, KernelNews, PRIORITY, RouteChange};
use crate::wire::Envelope;

#[derive(Clone)]
pub struct Memory(Arc<Mutex<Fabric>>);

impl Memory {
    pub fn build(network: Arc<Network>) -> Memory {
        Memory(Arc::new(Mutex::new(Fabric::new(network))))
    }

    fn fabric(&self) -> MutexGuard<'_, Fabric> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Wiring for Memory {
    fn host(&self, node: NodeId) -> HostMaker {
        let memory = self.clone();
        Box::new(move || Ok(Box::new(MemoryHost { memory, node })))
    }

    fn set_up(&self, node: NodeId, interface: IfIndex, up: bool) -> Result<(), Error> {
        self.fabric().set_up(node, interface, up)
    }

    fn set_port_up(&self, member: &Interface, up: bool) -> Result<(), Error> {
        self.fabric().set_port_up(member.index, up)
    }

    fn set_loss(&self, interface: &Interface, percent: u8) -> Result<(), Error> {
        self.fabric().set_loss(interface, percent);
        Ok(())
    }

    fn add_address(
        &self,
        node: NodeId,
        interface: IfIndex,
        address: &Assignment,
    ) -> Result<(), Error> {
        (self.fabric().machine(node)).set_address(interface, address.address(), true)
    }

    fn add_route(&self, node: NodeId, route: &BootRoute) -> Result<(), Error> {
        self.fabric().machine(node).add_boot_route(route)
    }

    fn lookup(&self, node: NodeId, address: IpAddr) -> Lookup {
        self.fabric().lookup(node, address)
    }
}

struct MemoryHost {
    memory: Memory,
    node: NodeId,
}

fn rip_port(family: Family) -> Port {
    let number = family.port();
    Port { family, number }
}

fn kernel_news(RouteNews { prefix, routes }: RouteNews) -> News {
    let describe = |route: BootRoute| ForeignRoute {
        from: None,
        priority: route.priority,
        source: Source::Kernel,
        via: route.via,
    };
    let foreign = Foreign {
        takes_our_place: routes.iter().any(|route| route.priority == PRIORITY),
        routes: routes.into_iter().map(describe).collect(),
    };
    News::Route {
        table: MAIN_TABLE,
        prefix,
        news: KernelNews::Foreign(foreign),
    }
}

impl Host for MemoryHost {
    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<()> {
        if (self.memory.fabric().machine(self.node)).is_ready(context.waker()) {
            Poll::Ready(())
        } else {
            Poll::Pending
        }
    }

    fn news(&mut self, deliver: &mut dyn FnMut(News)) {
        let mut fabric = self.memory.fabric();
        let links = fabric.machine(self.node).take_link_news();
        let routes = fabric.machine(self.node).take_route_news();
        drop(fabric);
        if let Some(links) = links {
            deliver(News::Links(links.into()));
        }
        for news in routes {
            deliver(kernel_news(news));
        }
    }

    /// Nothing else writes to another table here.
    fn follow_tables(&mut self, _: &BTreeSet<TableId>) {}

    /// No link here is a VRF.
    fn serve_vrfs(&mut self, _: Family, _: &BTreeSet<IfIndex>) -> Vec<JoinFailure> {
        Vec::new()
    }

    /// No news is ever lost, so there is never anything to find out.
    fn resync(&mut self, _: Family) {}

    fn is_resyncing(&self, _: Family) -> bool {
        false
    }

    fn open_port(&mut self, family: Family) -> io::Result<()> {
        self.memory
            .fabric()
            .machine(self.node)
            .open(rip_port(family));
        Ok(())
    }

    fn close_port(&mut self, family: Family) {
        self.memory
            .fabric()
            .machine(self.node)
            .close(rip_port(family));
    }

    fn join(&mut self, family: Family, interfaces: &BTreeSet<IfIndex>) -> Vec<JoinFailure> {
        (self.memory.fabric().machine(self.node)).join(rip_port(family), interfaces.clone());
        Vec::new()
    }

    fn receive(
        &mut self,
        family: Family,
        most: usize,
        deliver: &mut dyn FnMut(&Envelope, &[u8]),
    ) -> usize {
        let datagrams = (self.memory.fabric().machine(self.node)).receive(rip_port(family), most);
        for datagram in &datagrams {
            deliver(&datagram.envelope, &datagram.bytes);
        }
        datagrams.len()
    }

    fn send(&mut self, envelope: &Envelope, datagram: &[u8]) -> io::Result<()> {
        self.memory.fabric().send(envelope, datagram)
    }

    fn bfd_sockets(&self) -> io::Result<Arc<dyn BfdSockets>> {
        Ok(Arc::new(MemoryBfd::new(self.memory.0.clone(), self.node)))
    }

    fn change_routes(&mut self, table: TableId, changes: &[RouteChange]) -> Vec<Refusal> {
        // There are no rules here, so no packet would meet another table.
        if table != MAIN_TABLE {
            return Vec::new();
        }
        let mut fabric = self.memory.fabric();
        for RouteChange { prefix, operation } in changes {
            let via = operation.result().map(|route| route.via.clone());
            fabric.machine(self.node).set_route(*prefix, via);
        }
        Vec::new()
    }

    fn set_address(
        &mut self,
        interface: IfIndex,
        address: &Assignment,
        present: bool,
    ) -> Result<(), Error> {
        (self.memory.fabric().machine(self.node)).set_address(interface, address.address(), present)
    }

    fn set_up(&mut self, interface: IfIndex, up: bool) -> Result<(), Error> {
        self.memory.fabric().set_up(self.node, interface, up)
    }

    fn set_forwarding(&mut self, family: Family, on: bool) -> Result<(), Error> {
        self.memory
            .fabric()
            .machine(self.node)
            .set_forwarding(family, on);
        Ok(())
    }

    fn echo(&self, probe: Probe, hop_limit: u8) -> Pin<Box<dyn Future<Output = io::Result<Echo>>>> {
        match self
            .memory
            .fabric()
            .echo(self.node, probe, hop_limit)
            .transpose()
        {
            Some(answer) => Box::pin(std::future::ready(answer)),
            None => Box::pin(std::future::pending()),
        }
    }
}
