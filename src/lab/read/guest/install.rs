//! Turning what a guest's scripts would have left into a node of the model.

use std::net::{IpAddr, Ipv6Addr};

use ipnet::IpNet;

use super::daemons::Configs;
use super::stack::{Device, Kind, NextHop, Route, Stack, Target, Wire};
use super::words::Fault;
use crate::base::{Family, Hop, IfIndex, Via, is_link_local, join};
use crate::config::Config;
use crate::lab::model::{BootRoute, LOOPBACK, Network, NodeId, Role};
use crate::lab::read::configs::{OwnLines, link_local, merge_file};
use crate::lab::read::error::ReadError;
use crate::lab::read::notes::{Finding, Notes};

/// An interface that the node is to have, and the wires that it joins.
pub struct Socket {
    pub name: String,
    pub mtu: u32,
    pub wires: Vec<Wire>,
    pub is_bridge: bool,
}

pub struct Booted {
    stack: Stack,
    configs: Configs,
}

/// The link-local address that Linux makes of a MAC address (RFC 4291, appendix A).
fn from_mac([a, b, c, d, e, f]: [u8; 6]) -> IpNet {
    let identifier = u64::from_be_bytes([a ^ 2, b, c, 0xff, 0xfe, d, e, f]);
    let address = Ipv6Addr::from_bits(0xfe80 << 112 | u128::from(identifier));
    IpNet::new_assert(IpAddr::V6(address), 64)
}

/// A config's error, which is not fatal here. Its caret would no longer line up.
fn as_warning(error: &str) -> String {
    let lines = error
        .lines()
        .filter(|line| !line.trim_start().starts_with('^'));
    join(lines, "\n").replacen(": % ", ": warning: ", 1)
}

fn addresses<'a>(config: &'a Config, name: &str) -> impl Iterator<Item = IpNet> + use<'a> {
    let link = config.stanzas_of(name);
    link.flat_map(|link| &link.addresses).map(|each| each.net)
}

impl Booted {
    pub(super) fn new(stack: Stack, configs: Configs) -> Booted {
        Booted { stack, configs }
    }

    /// A bridge's ports are not among them.
    fn devices(&self) -> impl Iterator<Item = &Device> {
        (self.stack.devices().iter()).filter(|device| device.master.is_none())
    }

    /// Whether it does nothing but bridge all of its wires.
    pub fn is_switch(&self) -> bool {
        let mut others = self
            .devices()
            .filter(|device| device.kind != Kind::Loopback);
        self.devices().any(|device| device.kind == Kind::Bridge)
            && others.all(|device| device.kind == Kind::Bridge)
            && self.devices().all(|device| device.addresses.is_empty())
            && self.configs.texts.is_empty()
            && !self.configs.is_router
    }

    pub fn sockets(&self) -> Vec<Socket> {
        let socket = |device: &Device| {
            let is_part = |each: &&Device| {
                each.name == device.name || each.master.as_ref() == Some(&device.name)
            };
            let parts = self.stack.devices().iter().filter(is_part);
            let wire = |part: &Device| match part.kind {
                Kind::Wired(wire) => Some(wire),
                _ => None,
            };
            Socket {
                name: device.name.clone(),
                mtu: device.mtu,
                wires: parts.filter_map(wire).collect(),
                is_bridge: device.kind == Kind::Bridge,
            }
        };
        let devices = self.devices();
        (devices
            .filter(|device| device.kind != Kind::Loopback)
            .map(socket))
        .collect()
    }

    fn stack_lines(&self) -> OwnLines {
        let mut lines = OwnLines::default();
        for family in Family::BOTH {
            if self.stack.forwards[family] {
                lines.add(format!("{} forwarding", family.ip()));
            }
        }
        for device in self.devices() {
            for address in &device.addresses {
                let is_ipv6 = address.net.addr().is_ipv6();
                if device.has_ipv6 || !is_ipv6 {
                    lines.add_address(&device.name, address, is_ipv6);
                }
            }
            if !device.is_up {
                lines.add(format!("interface {}\n shutdown", device.name));
            }
        }
        lines
    }

    /// As in FRR, a bad line is passed over and the rest is used.
    fn config(&self, name: &str, node: NodeId, notes: &mut Notes) -> Result<Config, ReadError> {
        let mut config = self.stack_lines().apply(&Config::default(), name)?;
        for text in &self.configs.texts {
            match merge_file(&config, text) {
                Ok(merged) => {
                    merged.note_dialect(name, notes);
                    config = merged.config;
                    for error in merged.errors {
                        notes.add_line(as_warning(&error));
                    }
                }
                Err(error) => notes.add(name, format!("{error}, and is not read")),
            }
        }
        // Each daemon's file has a hostname of its own, such as `ripd`.
        let mut lines = OwnLines::default();
        lines.add(format!("hostname {name}\nno log stdout"));
        for device in self.devices() {
            let has_own = addresses(&config, &device.name).any(|net| is_link_local(net.addr()));
            if device.has_ipv6 && device.kind != Kind::Loopback && !has_own {
                let address = device.mac.map_or(link_local(node), from_mac);
                lines.add_net(&device.name, address);
            }
        }
        lines.apply(&config, name)
    }

    pub fn install(
        self,
        network: &mut Network,
        node: NodeId,
        notes: &mut Notes,
    ) -> Result<(), ReadError> {
        let name = network[node].name.clone();
        let config = self.config(&name, node, notes)?;
        let mut all = (self.devices()).flat_map(|device| addresses(&config, &device.name));
        if all.all(|net| is_link_local(net.addr())) && !self.configs.is_router {
            notes.find(Finding::NoAddress, &name);
        }
        drop(all);
        network.node_mut(node).config = config;
        let mut routes = Vec::new();
        for route in self.stack.routes() {
            match resolve(network, node, route, &routes) {
                Ok(route) => routes.push(route),
                Err(fault) => notes.add(&route.place, format!("this line {fault}")),
            }
        }
        let node = network.node_mut(node);
        node.routes = routes;
        if self.configs.is_router {
            node.role = Role::Router;
        }
        Ok(())
    }
}

/// The interface that a next hop is on. `earlier` routes may have put its gateway on one.
fn interface_of(
    network: &Network,
    node: NodeId,
    hop: &NextHop,
    earlier: &[BootRoute],
) -> Result<IfIndex, Fault> {
    if hop.device.as_deref() == Some("lo") {
        return Ok(LOOPBACK);
    }
    let is_named = |name: &str| hop.device.as_ref().is_none_or(|device| device == name);
    let mut candidates = (network.interfaces_of(node))
        .filter(|interface| is_named(&interface.name))
        .peekable();
    let first = candidates.peek().ok_or(Fault::NoInterface)?.index;
    let gateway = match hop.gateway {
        Some(gateway) if !hop.onlink && !is_link_local(gateway) => gateway,
        _ if hop.device.is_some() => return Ok(first),
        _ => return Err(Fault::NotUnderstood),
    };
    let found = candidates.find(|interface| {
        let link = network[node].config.links.get(&interface.name);
        let mut own = link.into_iter().flat_map(|link| &link.addresses);
        let on_link = Via::through([Hop::new(interface.index, None)]);
        own.any(|each| each.address().subnet.contains(gateway))
            || (earlier.iter()).any(|route| route.via == on_link && route.prefix.contains(gateway))
    });
    Ok(found.ok_or(Fault::GatewayUnreachable)?.index)
}

fn resolve(
    network: &Network,
    node: NodeId,
    route: &Route,
    earlier: &[BootRoute],
) -> Result<BootRoute, Fault> {
    let hop = |hop: &NextHop| {
        Ok(Hop {
            interface: interface_of(network, node, hop, earlier)?,
            gateway: hop.gateway,
            onlink: hop.onlink,
            weight: Default::default(),
        })
    };
    let via = match &route.target {
        Target::Hops(hops) if hops.is_empty() => return Err(Fault::NotUnderstood),
        Target::Hops(hops) => Via::through(hops.iter().map(hop).collect::<Result<Vec<_>, _>>()?),
        Target::Blackhole => Via::Blackhole,
        Target::Reject => Via::Reject,
    };
    let metric = route.metric.filter(|metric| *metric != 0);
    Ok(BootRoute {
        prefix: route.prefix,
        via,
        priority: metric.unwrap_or(route.prefix.family().pick(0, 1024)),
    })
}
