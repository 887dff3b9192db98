//! A network as a shape or a `.lab` file gives it, and the rules that fill in what it leaves unsaid.

use std::collections::{BTreeMap, BTreeSet};

use ipnet::IpNet;

use super::configs::{OwnLines, Text, link_local, merge, merge_file, strictly};
use super::error::ReadError;
use super::notes::Notes;
use super::numbering::{self, Numbering};
use crate::base::{Family, IfIndex, Prefix, is_link_local, printable};
use crate::config::Config;
use crate::lab::model::{Interface, Network, NodeId, Plug, Role, SegmentId};

/// A node on a link or a LAN.
pub struct Member {
    pub node: NodeId,
    /// None for `to-NAME`.
    pub interface: Option<String>,
    pub addresses: Vec<IpNet>,
}

impl Member {
    pub fn plain(node: NodeId) -> Member {
        Member {
            node,
            interface: None,
            addresses: Vec::new(),
        }
    }

    fn plug(&self, toward: &str) -> Plug {
        let name = self.interface.clone();
        Plug::new(self.node, name.unwrap_or_else(|| format!("to-{toward}")))
    }
}

pub enum Source {
    /// Indented in the `.lab` file.
    Inline(Text),
    File(Text),
}

#[derive(Default)]
pub struct Plan {
    network: Network,
    /// No address is automatic, but for the link-local ones.
    is_manual: bool,
    numbering: Numbering,
    addresses: BTreeMap<IfIndex, Vec<IpNet>>,
    /// The nodes on a segment whose addresses were chosen.
    chosen: BTreeSet<NodeId>,
    declared: BTreeSet<NodeId>,
    linked: BTreeSet<[NodeId; 2]>,
    lans: BTreeSet<String>,
    sources: BTreeMap<NodeId, Source>,
}

/// The name becomes part of interface names, which have 15 bytes.
fn check_name(name: &str) -> Result<(), ReadError> {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b"-_".contains(&byte);
    if name.len() <= 12 && name.bytes().all(is_allowed) && !["rip", "ripng"].contains(&name) {
        Ok(())
    } else {
        Err(ReadError::RouterName(printable(name)))
    }
}

impl Plan {
    pub fn manual() -> Plan {
        Plan {
            is_manual: true,
            ..Plan::default()
        }
    }

    /// A new name adds a router.
    pub fn node(&mut self, name: &str) -> Result<NodeId, ReadError> {
        if let Some(node) = self.network.node_named(name) {
            return Ok(node);
        }
        check_name(name)?;
        if self.lans.contains(name) {
            return Err(ReadError::LanNameTaken(name.into()));
        }
        Ok(self.network.add_node(name, Role::Router)?)
    }

    pub fn declare(&mut self, name: &str, role: Role) -> Result<NodeId, ReadError> {
        let node = self.node(name)?;
        if self.sources.contains_key(&node) {
            return Err(ReadError::SecondConfig(name.into()));
        }
        if !self.declared.insert(node) && self.network[node].role != role {
            return Err(ReadError::TwoRoles(name.into()));
        }
        self.network.node_mut(node).role = role;
        Ok(node)
    }

    pub fn configure(&mut self, node: NodeId, source: Source) {
        self.sources.insert(node, source);
    }

    pub fn link(&mut self, mut ends: [Member; 2]) -> Result<(), ReadError> {
        ends.sort_by_key(|end| end.node);
        let nodes = [ends[0].node, ends[1].node];
        let is_first = self.linked.insert(nodes);
        let is_named = ends.iter().any(|end| end.interface.is_some());
        if nodes[0] == nodes[1] || !(is_first || is_named) {
            return Err(ReadError::RepeatedLink);
        }
        let plugs = [0, 1].map(|side| ends[side].plug(&self.network[nodes[1 - side]].name));
        let segment = self.network.add_link(plugs)?;
        if self.is_automatic(&ends) {
            for (end, addresses) in ends.iter_mut().zip(self.numbering.link(nodes, is_first)) {
                end.addresses = addresses.into();
            }
        }
        self.assign(segment, ends);
        Ok(())
    }

    pub fn lan(&mut self, name: &str, mut members: Vec<Member>) -> Result<(), ReadError> {
        check_name(name)?;
        if self.network.node_named(name).is_some() || !self.lans.insert(name.into()) {
            return Err(ReadError::LanNameTaken(name.into()));
        }
        let plugs = members.iter().map(|member| member.plug(name)).collect();
        let segment = self.network.add_lan(name, plugs)?;
        if self.is_automatic(&members) {
            let automatic = self.numbering.lan(members.len())?;
            for (member, addresses) in members.iter_mut().zip(automatic) {
                member.addresses = addresses.into();
            }
        }
        self.assign(segment, members);
        Ok(())
    }

    /// Whether a segment is to get automatic addresses. If not, nor do its members' loopbacks.
    fn is_automatic(&mut self, members: &[Member]) -> bool {
        let is_chosen = members.iter().any(|member| !member.addresses.is_empty());
        if is_chosen {
            self.chosen.extend(members.iter().map(|member| member.node));
        }
        !is_chosen && !self.is_manual
    }

    fn assign(&mut self, segment: SegmentId, members: impl IntoIterator<Item = Member>) {
        for (interface, member) in self.network.members(segment).zip(members) {
            self.addresses.insert(interface.index, member.addresses);
        }
    }

    pub fn is_empty(&self) -> bool {
        self.network.nodes().len() == 0
    }

    pub fn finish(mut self, notes: &mut Notes) -> Result<Network, ReadError> {
        for node in self.network.nodes() {
            self.network.node_mut(node).config = self.config(node, notes)?;
        }
        // A gateway's address may come from its config, so hosts are last.
        for host in Vec::from_iter(self.network.nodes_with(Role::Host)) {
            if !self.sources.contains_key(&host) {
                self.network.node_mut(host).config = self.with_default_routes(host)?;
            }
        }
        Ok(self.network)
    }

    /// The node's own config, on top of its name and addresses.
    fn config(&self, node: NodeId, notes: &mut Notes) -> Result<Config, ReadError> {
        let name = &self.network[node].name;
        let is_router = self.network[node].role == Role::Router;
        let is_automatic = !self.is_manual && !self.chosen.contains(&node);
        let mut lines = OwnLines::default();
        lines.add(format!("hostname {name}"));
        if is_router {
            lines.add("ip forwarding\nipv6 forwarding");
        }
        if is_router && is_automatic {
            for net in numbering::loopback(node) {
                lines.add_net("lo", net);
            }
        }
        for interface in self.network.interfaces_of(node) {
            let addresses = &self.addresses[&interface.index];
            if !addresses.iter().any(|net| is_link_local(net.addr())) {
                lines.add_net(&interface.name, link_local(node));
            }
            for net in addresses {
                lines.add_net(&interface.name, *net);
            }
        }
        let source = self.sources.get(&node);
        if is_router && source.is_none() {
            let ipv4 = if is_automatic {
                "10.0.0.0/8"
            } else {
                "0.0.0.0/0"
            };
            lines.add(format!(
                "router ripng\n network ::/0\nrouter rip\n network {ipv4}"
            ));
        }
        let base = lines.apply(&Config::default(), name)?;
        let merged = match source {
            None => return Ok(base),
            Some(Source::Inline(text)) => merge(&base, text),
            Some(Source::File(text)) => merge_file(&base, text)?,
        };
        merged.note_dialect(name, notes);
        strictly(merged, name)
    }

    fn configured(&self, interface: &Interface, family: Family) -> impl Iterator<Item = IpNet> {
        let config = &self.network[interface.node].config;
        let nets = config
            .stanzas_of(&interface.name)
            .flat_map(|link| &link.addresses);
        nets.map(|address| address.net)
            .filter(move |net| Family::of(net.addr()) == family && !is_link_local(net.addr()))
    }

    /// The address of the first router that shares a subnet with the host.
    fn gateway(&self, host: NodeId, family: Family) -> Option<IpNet> {
        self.network.interfaces_of(host).find_map(|own| {
            let is_near = |theirs: &IpNet| {
                self.configured(own, family)
                    .any(|ours| Prefix::from(ours).contains(theirs.addr()))
            };
            self.network
                .neighbors(own)
                .filter(|other| self.network[other.node].role == Role::Router)
                .find_map(|router| self.configured(router, family).find(is_near))
        })
    }

    fn with_default_routes(&self, host: NodeId) -> Result<Config, ReadError> {
        let mut lines = OwnLines::default();
        for family in Family::BOTH {
            if let Some(gateway) = self.gateway(host, family) {
                let all = Prefix::default_route(family);
                lines.add(format!("{} route {all} {}", family.ip(), gateway.addr()));
            }
        }
        lines.apply(&self.network[host].config, &self.network[host].name)
    }
}
