//! What a guest's kernel would hold: interfaces, addresses, routes and forwarding.

use std::collections::BTreeSet;
use std::net::IpAddr;

use ipnet::IpNet;

use super::words::Fault;
use crate::base::{Assignment, PerFamily, Prefix};
use crate::lab::model::{DEFAULT_MTU, is_interface_name};
use crate::lab::read::error::Place;

const MOST_INTERFACES: usize = 1024;
const MOST_ADDRESSES: usize = 1024;
const MOST_ROUTES: usize = 4096;

/// A cable or a LAN, by its place in the lab's list.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Wire(pub usize);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Loopback,
    Wired(Wire),
    /// Leads nowhere.
    Dummy,
    Bridge,
}

#[derive(Debug)]
pub struct Device {
    pub name: String,
    pub kind: Kind,
    pub is_up: bool,
    pub has_ipv6: bool,
    pub mtu: u32,
    pub mac: Option<[u8; 6]>,
    /// The bridge that it is a port of.
    pub master: Option<String>,
    pub addresses: Vec<Assignment>,
}

impl Device {
    pub fn add_address(&mut self, net: IpNet, peer: Option<IpAddr>) -> Result<(), Fault> {
        let address = net.addr();
        let has_other_family = peer.is_some_and(|peer| peer.is_ipv4() != address.is_ipv4());
        if address.is_multicast() || address.is_unspecified() || has_other_family {
            return Err(Fault::NotUnderstood);
        }
        if self.addresses.len() == MOST_ADDRESSES {
            return Err(Fault::TooMany);
        }
        // `lo` has those already.
        if !address.is_loopback() && self.addresses.iter().all(|each| each.net != net) {
            let label = None;
            self.addresses.push(Assignment { net, peer, label });
        }
        Ok(())
    }

    pub fn remove_address(&mut self, address: IpAddr) {
        self.addresses.retain(|each| each.net.addr() != address);
    }

    /// Below 1280 an interface cannot carry IPv6.
    pub fn set_mtu(&mut self, mtu: u32) -> Result<(), Fault> {
        if !(68..=65535).contains(&mtu) {
            return Err(Fault::NotUnderstood);
        }
        self.mtu = mtu;
        self.has_ipv6 &= mtu >= 1280;
        Ok(())
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct NextHop {
    pub gateway: Option<IpAddr>,
    pub device: Option<String>,
    pub onlink: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Target {
    Hops(Vec<NextHop>),
    Blackhole,
    Reject,
}

#[derive(Debug)]
pub struct Route {
    pub prefix: Prefix,
    pub target: Target,
    pub metric: Option<u32>,
    pub place: Place,
}

/// What to do if there is a route with that prefix and metric.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Clash {
    Refuse,
    Replace,
    KeepOld,
}

pub struct Stack {
    devices: Vec<Device>,
    /// Interfaces and gateways that would lead out of the lab, and interfaces that it cannot make.
    omitted: BTreeSet<String>,
    routes: Vec<Route>,
    pub forwards: PerFamily<bool>,
}

impl Default for Stack {
    /// Kathara, Netkit and Docker all leave a guest forwarding.
    fn default() -> Stack {
        let mut stack = Stack {
            devices: Vec::new(),
            omitted: BTreeSet::new(),
            routes: Vec::new(),
            forwards: PerFamily::new(|_| true),
        };
        stack.push_device("lo", Kind::Loopback);
        stack
    }
}

impl Stack {
    fn push_device(&mut self, name: &str, kind: Kind) {
        self.omitted.remove(name);
        self.devices.push(Device {
            name: name.into(),
            kind,
            is_up: true,
            has_ipv6: true,
            mtu: DEFAULT_MTU,
            mac: None,
            master: None,
            addresses: Vec::new(),
        });
    }

    pub fn has_device(&self, name: &str) -> bool {
        self.devices.iter().any(|device| device.name == name)
    }

    /// Whether the real guest would have it.
    pub fn knows(&self, name: &str) -> bool {
        self.has_device(name) || self.omitted.contains(name)
    }

    pub fn rename(&mut self, old: &str, new: &str) -> Result<(), Fault> {
        let is_plain = matches!(self.device(old)?.kind, Kind::Wired(_) | Kind::Dummy);
        if !is_plain || !is_interface_name(new) || self.has_device(new) {
            return Err(Fault::NotUnderstood);
        }
        self.device(old)?.name = new.into();
        Ok(())
    }

    pub fn add_device(&mut self, name: &str, kind: Kind) -> Result<(), Fault> {
        if !is_interface_name(name) || self.has_device(name) {
            return Err(Fault::NotUnderstood);
        }
        if self.devices.len() == MOST_INTERFACES {
            return Err(Fault::TooMany);
        }
        self.push_device(name, kind);
        Ok(())
    }

    pub fn omit(&mut self, name: &str) {
        self.omitted.insert(name.into());
    }

    /// An alias, such as `eth0:1`, stands for its interface.
    pub fn device(&mut self, name: &str) -> Result<&mut Device, Fault> {
        let name = name.split(':').next().unwrap_or_default();
        match self.devices.iter_mut().find(|device| device.name == name) {
            Some(device) => Ok(device),
            None if self.omitted.contains(name) => Err(Fault::Omitted),
            None => Err(Fault::NoInterface),
        }
    }

    pub fn devices(&self) -> &[Device] {
        &self.devices
    }

    pub fn devices_mut(&mut self) -> &mut [Device] {
        &mut self.devices
    }

    pub fn enslave(&mut self, port: &str, bridge: &str) -> Result<(), Fault> {
        let is_port = matches!(self.device(port)?.kind, Kind::Wired(_) | Kind::Dummy);
        let bridge = self.device(bridge)?;
        if bridge.kind != Kind::Bridge || !is_port {
            return Err(Fault::NotUnderstood);
        }
        let master = Some(bridge.name.clone());
        self.device(port)?.master = master;
        Ok(())
    }

    pub fn routes(&self) -> &[Route] {
        &self.routes
    }

    pub fn add_route(&mut self, mut route: Route, clash: Clash) -> Result<(), Fault> {
        if let Target::Hops(hops) = &mut route.target {
            for hop in hops {
                let is_v4 = route.prefix.address().is_ipv4();
                if hop
                    .gateway
                    .is_some_and(|gateway| gateway.is_ipv4() != is_v4)
                {
                    return Err(Fault::NotUnderstood);
                }
                if (hop.gateway).is_some_and(|gateway| self.omitted.contains(&gateway.to_string()))
                {
                    return Err(Fault::Omitted);
                }
                match &hop.device {
                    Some(name) => hop.device = Some(self.device(name)?.name.clone()),
                    None if hop.gateway.is_none() => return Err(Fault::NotUnderstood),
                    None => {}
                }
            }
        }
        let has_room = self.routes.len() < MOST_ROUTES;
        let is_same = |old: &&mut Route| old.prefix == route.prefix && old.metric == route.metric;
        match (self.routes.iter_mut().find(is_same), clash) {
            (None, _) if has_room => self.routes.push(route),
            (None, _) => return Err(Fault::TooMany),
            (Some(old), Clash::Replace) => *old = route,
            (Some(old), Clash::Refuse) if old.target != route.target => {
                return Err(Fault::RouteExists);
            }
            (Some(_), _) => {}
        }
        Ok(())
    }

    /// A container's first default route belongs to its management network, so none may match.
    pub fn remove_route(&mut self, prefix: Prefix, metric: Option<u32>) {
        let matches =
            |old: &Route| old.prefix == prefix && (metric.is_none() || old.metric == metric);
        if let Some(at) = self.routes.iter().position(matches) {
            self.routes.remove(at);
        }
    }
}
