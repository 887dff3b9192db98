//! Finding a network's cables from its addresses: interfaces that share a subnet share a segment.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::net::IpAddr;

use crate::base::{Assignment, IosName, Prefix, is_link_local};
use crate::config::LinkConfig;
use crate::lab::model::NodeId;
use crate::lab::read::notes::Notes;

/// An interface that is yet to be plugged in.
pub struct Port {
    pub node: NodeId,
    /// As the config has it.
    pub name: String,
    router: String,
    /// Those that it may share with another.
    subnets: BTreeSet<Prefix>,
    /// None if it is shut down, and so clashes with nothing.
    addresses: Vec<IpAddr>,
    is_loopback: bool,
}

impl Port {
    pub fn new(node: NodeId, router: &str, name: &str, link: &LinkConfig) -> Port {
        let global = link
            .addresses
            .iter()
            .filter(|it| !is_link_local(it.net.addr()));
        // The two ends of a point-to-point link meet at the lower of their addresses.
        let subnet = |it: &Assignment| match it.peer {
            Some(peer) => Prefix::new(peer.min(it.net.addr()), it.net.prefix_len()),
            None => it.net.into(),
        };
        let is_shared = |it: &&Assignment| it.peer.is_some() || !Prefix::from(it.net).is_host();
        let live = global.clone().filter(|_| !link.shutdown);
        Port {
            node,
            name: name.into(),
            router: router.into(),
            subnets: global
                .filter(is_shared)
                .map(subnet)
                .chain(link.eui64.iter().copied())
                .collect(),
            addresses: live.map(|it| it.net.addr()).collect(),
            is_loopback: IosName::recognise(name).is_some_and(|name| name.is_loopback()),
        }
    }

    /// Whether nothing says what it is joined to.
    pub fn is_bare(&self) -> bool {
        self.subnets.is_empty() && !self.is_loopback
    }
}

impl fmt::Display for Port {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.router, self.name)
    }
}

/// Sets of ports, each known by one of its members.
struct Groups {
    parents: Vec<usize>,
}

impl Groups {
    fn find(&mut self, mut port: usize) -> usize {
        while self.parents[port] != port {
            self.parents[port] = self.parents[self.parents[port]];
            port = self.parents[port];
        }
        port
    }

    fn join(&mut self, one: usize, other: usize) {
        let one = self.find(one);
        let other = self.find(other);
        self.parents[one.max(other)] = one.min(other);
    }
}

fn report_duplicates(ports: &[Port], notes: &mut Notes) {
    let mut owners = BTreeMap::new();
    for port in ports {
        for address in &port.addresses {
            // An unnumbered interface borrows another's address.
            let clashes =
                |first: &&Port| first.node != port.node || !(first.is_bare() || port.is_bare());
            if let Some(first) = owners.insert(address, port).filter(clashes) {
                notes.add_line(format!(
                    "{first} and {port} have the same address, {address}"
                ));
            }
        }
    }
}

/// Reports the subnets that lie inside others. An interface that is alone in its subnet is taken
/// to have the wrong mask, and joins the other.
fn join_overlaps(
    ports: &[Port],
    members: &BTreeMap<Prefix, Vec<usize>>,
    groups: &mut Groups,
    notes: &mut Notes,
) {
    let mut moved = BTreeSet::new();
    for (&narrow, inner) in members.iter().filter(|(subnet, _)| !subnet.is_host()) {
        let around = narrow.and_shorter().filter(|wide| *wide != narrow);
        let around = around.filter_map(|wide| members.get_key_value(&wide));
        let Some((&wide, outer)) = around.max_by_key(|(wide, _)| wide.length()) else {
            continue;
        };
        let shares_router =
            |port: &usize| outer.iter().any(|it| ports[*it].node == ports[*port].node);
        let is_within = |port: &usize| ports[*port].addresses.iter().any(|it| narrow.contains(*it));
        let lone = match (&inner[..], &outer[..]) {
            ([lone], _) if outer.len() > 1 => Some(*lone),
            (_, [lone]) if inner.len() == 1 || is_within(lone) => Some(*lone),
            _ => None,
        };
        let joins = !inner.iter().any(shares_router) && lone.is_some_and(|lone| moved.insert(lone));
        if joins {
            groups.join(inner[0], outer[0]);
        }
        notes.add_line(format!(
            "the masks do not match: {} is in {narrow} and {} is in {wide}; they are {}",
            ports[inner[0]],
            ports[outer[0]],
            if joins { "joined" } else { "not joined" }
        ));
    }
}

/// The ports of each segment. One that shares no subnet has a segment to itself.
pub fn segments<'a>(ports: &'a [Port], notes: &mut Notes) -> Vec<Vec<&'a Port>> {
    report_duplicates(ports, notes);
    let mut groups = Groups {
        parents: (0..ports.len()).collect(),
    };
    let mut members: BTreeMap<Prefix, Vec<usize>> = BTreeMap::new();
    for (at, port) in ports.iter().enumerate().filter(|(_, it)| !it.is_loopback) {
        for subnet in &port.subnets {
            let sharing = members.entry(*subnet).or_default();
            sharing.push(at);
            groups.join(sharing[0], at);
        }
    }
    join_overlaps(ports, &members, &mut groups, notes);
    let mut segments: BTreeMap<usize, Vec<&Port>> = BTreeMap::new();
    for (at, port) in ports.iter().enumerate() {
        segments.entry(groups.find(at)).or_default().push(port);
    }
    segments.into_values().collect()
}
