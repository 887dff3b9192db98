//! One model of a network. Every reader makes one, and both ways of running take one.
//!
//! A *node* is a router or a host, with a [`Config`] that holds its addresses. A *segment* is a
//! link or a LAN. An *interface* puts one node on one segment.

use std::collections::BTreeMap;
use std::ops::Index;

use crate::base::{IfIndex, Prefix, Via, limits, printable};
use crate::config::Config;

/// The index of every node's `lo`.
pub const LOOPBACK: IfIndex = 1;
/// The lower indexes are left to the tunnel devices that some kernels put in every namespace.
const FIRST_INDEX: IfIndex = 20;
pub const DEFAULT_MTU: u32 = 1500;
/// The ports of a Linux bridge.
const LAN_MEMBERS: usize = 1023;

#[derive(Debug, thiserror::Error)]
pub enum ModelError {
    #[error("a lab has at most {} routers and hosts", limits::LAB_NODES)]
    TooManyNodes,
    #[error("a lab has at most {} links and LANs", limits::LAB_SEGMENTS)]
    TooManySegments,
    #[error("a lab has at most {} interfaces", limits::LAB_INTERFACES)]
    TooManyInterfaces,
    #[error("a LAN has at most {LAN_MEMBERS} members")]
    TooManyMembers,
    #[error("'{0}' cannot name a node or a LAN: use up to 64 letters, digits, dots, - and _")]
    BadName(String),
    #[error("there is a node named {0} already")]
    NameTaken(String),
    #[error("'{0}' cannot name an interface: use up to 15 letters, digits, dots, - and _")]
    BadInterfaceName(String),
    #[error("{node} has an interface {name} already")]
    InterfaceTaken { node: String, name: String },
}

/// A node's place in the order in which they were added.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct NodeId(usize);

impl NodeId {
    pub fn place(self) -> usize {
        self.0
    }

    /// Counted from 1, as automatic addresses are.
    pub fn number(self) -> usize {
        self.0 + 1
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct SegmentId(usize);

impl SegmentId {
    pub fn place(self) -> usize {
        self.0
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Router,
    Host,
}

/// A route that is in a node's kernel and not in its config, as `ip route add` leaves one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BootRoute {
    pub prefix: Prefix,
    pub via: Via,
    pub priority: u32,
}

#[derive(Debug)]
pub struct Node {
    pub name: String,
    pub role: Role,
    pub config: Config,
    pub routes: Vec<BootRoute>,
    interfaces: Vec<IfIndex>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Medium {
    /// A cable between two interfaces, each of which loses carrier when the other goes down.
    Link,
    /// A switch, with a cable to each member.
    Lan(String),
}

#[derive(Debug)]
pub struct Segment {
    pub medium: Medium,
    members: Vec<IfIndex>,
}

#[derive(Debug)]
pub struct Interface {
    /// No two in a lab have the same.
    pub index: IfIndex,
    pub name: String,
    pub mtu: u32,
    pub node: NodeId,
    pub segment: SegmentId,
}

/// An interface that is about to be made.
#[derive(Clone, Debug)]
pub struct Plug {
    pub node: NodeId,
    pub name: String,
    pub mtu: u32,
}

impl Plug {
    pub fn new(node: NodeId, name: impl Into<String>) -> Plug {
        Plug {
            node,
            name: name.into(),
            mtu: DEFAULT_MTU,
        }
    }
}

#[derive(Debug, Default)]
pub struct Network {
    nodes: Vec<Node>,
    names: BTreeMap<String, NodeId>,
    segments: Vec<Segment>,
    interfaces: Vec<Interface>,
}

fn is_plain(name: &str, longest: usize) -> bool {
    let is_allowed = |c: char| c.is_ascii_alphanumeric() || "-_.".contains(c);
    name.len() <= longest && name.chars().all(is_allowed) && !name.trim_matches('.').is_empty()
}

/// Whether Linux, a config and a picture can all hold this name.
pub fn is_interface_name(name: &str) -> bool {
    is_plain(name, 15) && !["lo", "all", "default"].contains(&name)
}

pub fn check_name(name: &str) -> Result<(), ModelError> {
    if is_plain(name, 64) {
        Ok(())
    } else {
        Err(ModelError::BadName(printable(name)))
    }
}

impl Network {
    pub fn add_node(&mut self, name: &str, role: Role) -> Result<NodeId, ModelError> {
        check_name(name)?;
        if self.names.contains_key(name) {
            return Err(ModelError::NameTaken(name.into()));
        }
        if self.nodes.len() == limits::LAB_NODES {
            return Err(ModelError::TooManyNodes);
        }
        let id = NodeId(self.nodes.len());
        self.names.insert(name.into(), id);
        self.nodes.push(Node {
            name: name.into(),
            role,
            config: Config::default(),
            routes: Vec::new(),
            interfaces: Vec::new(),
        });
        Ok(id)
    }

    pub fn add_link(&mut self, ends: [Plug; 2]) -> Result<SegmentId, ModelError> {
        self.add_segment(Medium::Link, ends.into())
    }

    pub fn add_lan(&mut self, name: &str, members: Vec<Plug>) -> Result<SegmentId, ModelError> {
        check_name(name)?;
        if members.len() > LAN_MEMBERS {
            return Err(ModelError::TooManyMembers);
        }
        self.add_segment(Medium::Lan(name.into()), members)
    }

    /// After an error the network is not to be used.
    fn add_segment(&mut self, medium: Medium, plugs: Vec<Plug>) -> Result<SegmentId, ModelError> {
        if self.segments.len() == limits::LAB_SEGMENTS {
            return Err(ModelError::TooManySegments);
        }
        let segment = SegmentId(self.segments.len());
        let members = plugs
            .into_iter()
            .map(|plug| self.add_interface(plug, segment))
            .collect::<Result<_, _>>()?;
        self.segments.push(Segment { medium, members });
        Ok(segment)
    }

    fn add_interface(&mut self, plug: Plug, segment: SegmentId) -> Result<IfIndex, ModelError> {
        let Plug { node, name, mtu } = plug;
        if !is_interface_name(&name) {
            return Err(ModelError::BadInterfaceName(printable(&name)));
        }
        if self.interface_named(node, &name).is_some() {
            let node = self[node].name.clone();
            return Err(ModelError::InterfaceTaken { node, name });
        }
        if self.interfaces.len() == limits::LAB_INTERFACES {
            return Err(ModelError::TooManyInterfaces);
        }
        let index = FIRST_INDEX + self.interfaces.len() as IfIndex;
        self.nodes[node.0].interfaces.push(index);
        self.interfaces.push(Interface {
            index,
            name,
            mtu,
            node,
            segment,
        });
        Ok(index)
    }

    pub fn node_mut(&mut self, id: NodeId) -> &mut Node {
        &mut self.nodes[id.0]
    }

    pub fn node_named(&self, name: &str) -> Option<NodeId> {
        self.names.get(name).copied()
    }

    pub fn nodes(&self) -> impl ExactSizeIterator<Item = NodeId> + Clone + use<> {
        (0..self.nodes.len()).map(NodeId)
    }

    pub fn nodes_with(&self, role: Role) -> impl Iterator<Item = NodeId> {
        self.nodes().filter(move |id| self[*id].role == role)
    }

    pub fn segments(&self) -> impl ExactSizeIterator<Item = SegmentId> + use<> {
        (0..self.segments.len()).map(SegmentId)
    }

    pub fn interfaces(&self) -> &[Interface] {
        &self.interfaces
    }

    /// None for a loopback.
    pub fn interface(&self, index: IfIndex) -> Option<&Interface> {
        self.interfaces
            .get(index.checked_sub(FIRST_INDEX)? as usize)
    }

    pub fn interfaces_of(&self, node: NodeId) -> impl Iterator<Item = &Interface> {
        let indexes = self[node].interfaces.iter();
        indexes.filter_map(|index| self.interface(*index))
    }

    pub fn interface_named(&self, node: NodeId, name: &str) -> Option<&Interface> {
        self.interfaces_of(node).find(|each| each.name == name)
    }

    pub fn members(&self, segment: SegmentId) -> impl Iterator<Item = &Interface> {
        let indexes = self[segment].members.iter();
        indexes.filter_map(|index| self.interface(*index))
    }

    /// The other interfaces on this one's segment.
    pub fn neighbors(&self, interface: &Interface) -> impl Iterator<Item = &Interface> {
        let own = interface.index;
        self.members(interface.segment)
            .filter(move |each| each.index != own)
    }

    /// The far end of an interface's cable, unless that is a switch.
    pub fn peer(&self, interface: &Interface) -> Option<&Interface> {
        let is_link = self[interface.segment].medium == Medium::Link;
        self.neighbors(interface).next().filter(|_| is_link)
    }
}

impl Index<NodeId> for Network {
    type Output = Node;

    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id.0]
    }
}

impl Index<SegmentId> for Network {
    type Output = Segment;

    fn index(&self, id: SegmentId) -> &Segment {
        &self.segments[id.0]
    }
}
