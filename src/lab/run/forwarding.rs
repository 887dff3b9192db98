//! Following a packet through the nodes' tables, as Linux would forward it.
//!
//! This is how pings travel in a lab that is in memory, and how any lab finds where one is lost.

use std::net::IpAddr;

use crate::base::{Address, Family, Hop, IfIndex, Link, Links, Prefix, is_link_local};
use crate::kernel::Lookup;
use crate::lab::model::{Interface, LOOPBACK, Network, NodeId};

pub const HOP_LIMIT: u8 = 64;

/// Why a packet gets no further than some node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Obstacle {
    NoRoute,
    Blackhole,
    Reject,
    NotForwarding,
    /// Nothing on this interface's segment that is up has the address.
    NoNeighbor {
        interface: IfIndex,
        address: IpAddr,
    },
    /// A cable between this interface and the next hop drops everything.
    Silent {
        interface: IfIndex,
    },
    HopLimit,
}

/// A packet's way from one node to the next.
#[derive(Clone, Copy)]
pub struct Handover<'a> {
    pub from: &'a Interface,
    pub to: &'a Interface,
}

pub enum Step {
    Arrived,
    Stuck(Obstacle),
    /// Never with no hops.
    Onward {
        prefix: Prefix,
        hops: Vec<Hop>,
    },
}

pub struct Journey<'a> {
    pub handovers: Vec<Handover<'a>>,
    /// The node at which it ends.
    pub last: NodeId,
    /// None if it has arrived.
    pub obstacle: Option<Obstacle>,
}

fn is_global(address: &&Address) -> bool {
    !is_link_local(address.local) && !address.local.is_loopback()
}

/// Whether a node that forwards IPv6 takes this address for its own because of the link: the first
/// of a subnet stands for any of its routers (RFC 4291, 2.6.1).
pub fn is_anycast_on(link: &Link, address: IpAddr) -> bool {
    let mut subnets = link.addresses_of(Family::V6).map(|own| own.subnet);
    link.up && subnets.any(|subnet| subnet.length() < 127 && subnet.address() == address)
}

/// The state of every node's forwarding.
pub trait Plane {
    fn network(&self) -> &Network;
    fn links(&self, node: NodeId) -> &Links;
    fn lookup(&self, node: NodeId, address: IpAddr) -> Lookup;
    fn forwards(&self, node: NodeId, family: Family) -> bool;
    /// The percentage that an interface's cable drops.
    fn loss(&self, interface: IfIndex) -> u8;

    fn link(&self, interface: &Interface) -> Option<&Link> {
        self.links(interface.node).get(&interface.index)
    }

    fn has_carrier(&self, interface: &Interface) -> bool {
        self.link(interface)
            .is_some_and(|link| link.up && link.carrier)
    }

    /// The interface on this one's segment that would answer for `address`, were it up. ARP is
    /// answered for any of a node's addresses, and neighbor discovery only for the interface's.
    fn holder(&self, interface: &Interface, address: IpAddr) -> Option<&Interface> {
        let has = |link: &Link| link.addresses.with_local(address).next().is_some();
        let mut neighbors = self.network().neighbors(interface);
        let direct = neighbors.find(|other| self.link(other).is_some_and(has));
        direct.or_else(|| {
            let mut neighbors = self.network().neighbors(interface);
            neighbors.find(|other| address.is_ipv4() && self.links(other.node).values().any(has))
        })
    }

    /// The cables that a packet crosses: one on a link, and two on a LAN.
    fn losses(&self, Handover { from, to }: Handover<'_>) -> [u8; 2] {
        let is_link = self.network().peer(from).is_some();
        [
            self.loss(from.index),
            if is_link { 0 } else { self.loss(to.index) },
        ]
    }

    fn hand_over(&self, hop: Hop, target: IpAddr) -> Result<Handover<'_>, Obstacle> {
        let interface = hop.interface;
        let from = self
            .network()
            .interface(interface)
            .ok_or(Obstacle::Reject)?;
        let address = hop.gateway.unwrap_or(target);
        let to = self.holder(from, address);
        let to = to.filter(|to| self.has_carrier(from) && self.has_carrier(to));
        let to = to.ok_or(Obstacle::NoNeighbor { interface, address })?;
        let handover = Handover { from, to };
        if self.losses(handover).contains(&100) {
            return Err(Obstacle::Silent { interface });
        }
        Ok(handover)
    }

    /// `is_in_transit` is false at the node that sends the packet.
    fn step(&self, node: NodeId, target: IpAddr, is_in_transit: bool) -> Step {
        match self.lookup(node, target) {
            Lookup::Local => Step::Arrived,
            _ if is_in_transit && !self.forwards(node, Family::of(target)) => {
                Step::Stuck(Obstacle::NotForwarding)
            }
            Lookup::Hops { hops, .. } if hops.iter().all(|hop| hop.interface == LOOPBACK) => {
                Step::Stuck(Obstacle::Reject)
            }
            Lookup::Hops { prefix, hops } => Step::Onward { prefix, hops },
            Lookup::Blackhole => Step::Stuck(Obstacle::Blackhole),
            Lookup::Reject => Step::Stuck(Obstacle::Reject),
            Lookup::Missing => Step::Stuck(Obstacle::NoRoute),
        }
    }

    /// Of several next hops it takes a broken one, if there is one. `first` overrides the table
    /// at the first node.
    fn journey(
        &self,
        from: NodeId,
        target: IpAddr,
        mut first: Option<Hop>,
        hop_limit: u8,
    ) -> Journey<'_> {
        let mut handovers: Vec<Handover<'_>> = Vec::new();
        let mut last = from;
        let obstacle = loop {
            let is_on_link = handovers.last().is_some_and(|handover| {
                is_link_local(target) && self.holder(handover.from, target).is_some()
            });
            let hops = match (first.take(), self.step(last, target, !handovers.is_empty())) {
                (Some(hop), _) => vec![hop],
                _ if is_on_link => break None,
                (_, Step::Arrived) => break None,
                (_, Step::Stuck(obstacle)) => break Some(obstacle),
                (_, Step::Onward { hops, .. }) => hops,
            };
            if handovers.len() == usize::from(hop_limit) {
                break Some(Obstacle::HopLimit);
            }
            let ways = hops.into_iter().map(|hop| self.hand_over(hop, target));
            match ways
                .min_by_key(Result::is_ok)
                .unwrap_or(Err(Obstacle::NoRoute))
            {
                Ok(handover) => {
                    last = handover.to.node;
                    handovers.push(handover);
                }
                Err(obstacle) => break Some(obstacle),
            }
        };
        Journey {
            handovers,
            last,
            obstacle,
        }
    }

    /// The address that a node sends from. `first` is as for `journey`.
    fn source(&self, node: NodeId, target: IpAddr, first: Option<Hop>) -> Option<IpAddr> {
        let hop = match (first, self.step(node, target, false)) {
            (Some(hop), _) => hop,
            (_, Step::Onward { hops, .. }) => *hops.first()?,
            (_, Step::Arrived) => return Some(target),
            (_, Step::Stuck(_)) => return None,
        };
        let family = Family::of(target);
        let links = self.links(node);
        let near = Prefix::host(family.pick(hop.gateway, None).unwrap_or(target));
        // The last of equals is taken, so this is reversed.
        let closest = |addresses: Vec<&Address>| {
            let likeness = |each: &&Address| Prefix::host(each.local).common_length(near);
            Some(addresses.into_iter().rev().max_by_key(likeness)?.local)
        };
        let own = || {
            links
                .get(&hop.interface)
                .into_iter()
                .flat_map(|link| link.addresses_of(family))
        };
        if is_link_local(target) {
            return closest(own().collect());
        }
        let all = links.values().flat_map(|link| link.addresses_of(family));
        closest(own().filter(is_global).collect())
            .or_else(|| closest(all.filter(is_global).collect()))
            .or_else(|| closest(own().collect()))
    }
}
