//! The whole lab at one moment: every node's interfaces, and the faults.

use std::net::IpAddr;

use super::fleet::Fleet;
use super::forwarding::{Obstacle, Plane};
use super::switchboard::{Faults, Switchboard};
use super::wiring::Wiring;
use crate::base::{Address, Family, IfIndex, Link, Links, PerFamily, is_link_local};
use crate::daemon::Question;
use crate::kernel::Lookup;
use crate::lab::model::{Interface, Network, NodeId};
use crate::session::Router;

#[derive(Default)]
struct NodeState {
    links: Links,
    forwards: PerFamily<bool>,
}

impl NodeState {
    fn of(router: &mut Router) -> NodeState {
        NodeState {
            links: Links::clone(router.links()),
            forwards: PerFamily::new(|family| router.config.forwarding[family] == Some(true)),
        }
    }
}

/// The tables are too large to copy, and are looked in as they are needed.
pub struct Survey<'a> {
    network: &'a Network,
    wiring: &'a dyn Wiring,
    faults: Faults,
    nodes: Vec<NodeState>,
}

impl Plane for Survey<'_> {
    fn network(&self) -> &Network {
        self.network
    }

    fn links(&self, node: NodeId) -> &Links {
        &self.nodes[node.place()].links
    }

    fn lookup(&self, node: NodeId, address: IpAddr) -> Lookup {
        self.wiring.lookup(node, address)
    }

    fn forwards(&self, node: NodeId, family: Family) -> bool {
        self.nodes[node.place()].forwards[family]
    }

    fn loss(&self, interface: IfIndex) -> u8 {
        self.faults.loss(interface)
    }
}

/// A link's addresses that other networks can reach, IPv6 first.
pub fn global_addresses(link: &Link) -> impl Iterator<Item = &Address> {
    let all = (link.addresses_of(Family::V6)).chain(link.addresses_of(Family::V4));
    all.filter(|address| !is_link_local(address.local) && !address.local.is_loopback())
}

impl<'a> Survey<'a> {
    pub fn take(network: &'a Network, switchboard: &'a Switchboard, fleet: &Fleet) -> Survey<'a> {
        let faults = switchboard.faults().clone();
        Survey {
            network,
            wiring: switchboard.wiring(),
            faults,
            nodes: fleet.ask_all(|| Question::new(NodeState::of)),
        }
    }

    pub fn faults(&self) -> &Faults {
        &self.faults
    }

    pub fn name(&self, node: NodeId) -> &str {
        &self.network[node].name
    }

    pub fn interface_name(&self, index: IfIndex) -> &str {
        self.network
            .interface(index)
            .map_or("lo", |interface| &interface.name)
    }

    /// Those of its global addresses that are on interfaces with carrier.
    pub fn live_addresses(&self, node: NodeId) -> impl Iterator<Item = &Address> {
        let links = self.links(node).values();
        let is_running = !self.faults.is_stopped(node);
        (links.filter(move |link| is_running && link.up && link.carrier)).flat_map(global_addresses)
    }

    fn dead_end(&self, from: &Interface, address: IpAddr) -> String {
        let interface = &from.name;
        match self.holder(from, address) {
            None => format!("sends to {address} on {interface}, where nobody has that address"),
            Some(to) if self.faults.is_stopped(to.node) => {
                format!("sends to {}, which is stopped", self.name(to.node))
            }
            Some(to) => format!(
                "sends to {} on {interface}, and that link is down",
                self.name(to.node)
            ),
        }
    }

    /// A sentence that starts with the node's name.
    pub fn explain(&self, node: NodeId, obstacle: Obstacle) -> String {
        let what = match obstacle {
            Obstacle::NoRoute => "has no route".into(),
            Obstacle::Blackhole => "has a blackhole route".into(),
            Obstacle::Reject => "rejects it".into(),
            Obstacle::NotForwarding => "does not forward".into(),
            Obstacle::HopLimit => "is too many hops away".into(),
            Obstacle::Silent { interface } => {
                format!(
                    "sends on {}, where every packet is lost",
                    self.interface_name(interface)
                )
            }
            Obstacle::NoNeighbor { interface, address } => {
                let from = self.network.interface(interface);
                from.map_or("has no route".into(), |from| self.dead_end(from, address))
            }
        };
        format!("{} {what}", self.name(node))
    }

    /// "a > b > a".
    pub fn circle(&self, nodes: &[NodeId]) -> String {
        let names = nodes
            .iter()
            .chain(nodes.first())
            .map(|node| self.name(*node));
        crate::base::join(names, " > ")
    }
}
