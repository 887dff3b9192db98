//! Which cables are cut or lossy and which nodes are stopped, and making the wiring agree.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::wiring::Wiring;
use crate::base::{IfIndex, IosName};
use crate::config::Config;
use crate::kernel::Error;
use crate::lab::model::{Interface, LOOPBACK, Medium, Network, NodeId};
use crate::session::{LabError, LinkChange};

/// Both ends of a link have an entry.
#[derive(Clone, Default)]
pub struct Faults {
    cut: BTreeSet<IfIndex>,
    losses: BTreeMap<IfIndex, u8>,
    stopped: BTreeSet<NodeId>,
}

impl Faults {
    pub fn is_cut(&self, interface: IfIndex) -> bool {
        self.cut.contains(&interface)
    }

    pub fn loss(&self, interface: IfIndex) -> u8 {
        self.losses.get(&interface).copied().unwrap_or(0)
    }

    pub fn is_stopped(&self, node: NodeId) -> bool {
        self.stopped.contains(&node)
    }
}

pub struct Switchboard {
    network: Arc<Network>,
    wiring: Box<dyn Wiring>,
    faults: Mutex<Faults>,
}

fn is_shut_down(config: &Config, name: &str) -> bool {
    config.stanzas_of(name).any(|link| link.shutdown)
}

impl Switchboard {
    pub fn new(network: Arc<Network>, wiring: Box<dyn Wiring>) -> Switchboard {
        Switchboard {
            network,
            wiring,
            faults: Mutex::default(),
        }
    }

    pub fn wiring(&self) -> &dyn Wiring {
        &*self.wiring
    }

    pub fn faults(&self) -> MutexGuard<'_, Faults> {
        self.faults.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Gives every node its addresses, brings its interfaces up and adds its boot routes. The
    /// routers start after this, and so find a network that works.
    pub fn power_up(&self) -> Result<(), Error> {
        for node in self.network.nodes() {
            let config = &self.network[node].config;
            self.wiring.set_up(node, LOOPBACK, true)?;
            let others = self.network.interfaces_of(node);
            let others = others.map(|interface| (interface.index, interface.name.as_str()));
            for (index, name) in [(LOOPBACK, "lo")].into_iter().chain(others) {
                for address in config.stanzas_of(name).flat_map(|link| &link.addresses) {
                    // The router tries it too, and says what is wrong with it.
                    _ = self.wiring.add_address(node, index, address);
                }
            }
            self.raise(node, config)?;
        }
        Ok(())
    }

    /// The switch's port comes up last, as the bridge then forwards before the node sees carrier.
    fn set_up(&self, interface: &Interface, up: bool) -> Result<(), Error> {
        self.wiring.set_up(interface.node, interface.index, up)?;
        match self.network[interface.segment].medium {
            Medium::Lan(_) => self.wiring.set_port_up(interface, up),
            Medium::Link => Ok(()),
        }
    }

    /// One whose interface is down, or whose gateway has been renumbered away, stays out.
    fn add_boot_routes(&self, node: NodeId) {
        for route in &self.network[node].routes {
            _ = self.wiring.add_route(node, route);
        }
    }

    fn raise(&self, node: NodeId, config: &Config) -> Result<(), Error> {
        for interface in self.network.interfaces_of(node) {
            if self.faults().is_cut(interface.index) {
                continue;
            }
            if !is_shut_down(config, &interface.name) {
                self.set_up(interface, true)?;
            } else if self.network.peer(interface).is_none() {
                self.wiring.set_port_up(interface, true)?;
            }
        }
        self.add_boot_routes(node);
        Ok(())
    }

    /// Its interfaces all go down, so that it can say no goodbye.
    pub fn stop(&self, node: NodeId) -> Result<(), Error> {
        self.faults().stopped.insert(node);
        let mut interfaces = self.network.interfaces_of(node);
        interfaces.try_for_each(|interface| self.set_up(interface, false))
    }

    pub fn start(&self, node: NodeId, config: &Config) -> Result<(), Error> {
        self.faults().stopped.remove(&node);
        self.raise(node, config)
    }

    /// The interfaces whose cables `link NODE OTHER` means.
    pub fn cables(&self, node: &str, other: &str) -> Result<Vec<&Interface>, LabError> {
        let network = &*self.network;
        let no_link = || LabError::NoLink(node.into(), other.into());
        let (id, other) = match (network.node_named(node), network.node_named(other)) {
            (Some(id), _) => (id, other),
            (None, Some(id)) => (id, node),
            (None, None) => return Err(no_link()),
        };
        let is_other = |interface: &Interface| network[interface.node].name == other;
        let lan_of = |interface: &Interface| match &network[interface.segment].medium {
            Medium::Lan(name) => Some(name),
            Medium::Link => None,
        };
        let mut cables = Vec::new();
        let mut refusal = no_link();
        for interface in network.interfaces_of(id) {
            let lan = lan_of(interface);
            let neighbors = Vec::from_iter(network.neighbors(interface));
            match (neighbors.as_slice(), lan) {
                _ if IosName::same(&interface.name, other) => return Ok(vec![interface]),
                ([peer], None) if is_other(peer) => cables.push(interface),
                ([peer], Some(_)) if is_other(peer) => cables.extend([interface, *peer]),
                (_, Some(lan)) if lan == other => cables.push(interface),
                (_, Some(lan)) if neighbors.iter().copied().any(is_other) => {
                    refusal = LabError::SharedLan {
                        node: node.into(),
                        lan: lan.clone(),
                    };
                }
                _ => {}
            }
        }
        if cables.is_empty() {
            Err(refusal)
        } else {
            Ok(cables)
        }
    }

    pub fn change(&self, cables: &[&Interface], change: LinkChange) -> Result<(), Error> {
        let mut lossy = BTreeSet::new();
        for interface in cables {
            match change {
                LinkChange::Cut => self.set_cut(interface, true)?,
                LinkChange::Mend => {
                    self.set_loss(interface, 0)?;
                    self.set_cut(interface, false)?;
                }
                // Between the two members of a LAN, one cable does all the losing.
                LinkChange::Lose { percent } if lossy.insert(interface.segment) => {
                    self.set_loss(interface, percent)?;
                }
                LinkChange::Lose { .. } => self.set_loss(interface, 0)?,
            }
        }
        Ok(())
    }

    fn ends<'a>(&'a self, interface: &'a Interface) -> impl Iterator<Item = &'a Interface> {
        [interface].into_iter().chain(self.network.peer(interface))
    }

    fn set_cut(&self, interface: &Interface, is_cut: bool) -> Result<(), Error> {
        for end in self.ends(interface) {
            if is_cut {
                self.faults().cut.insert(end.index);
                self.set_up(end, false)?;
                continue;
            }
            self.faults().cut.remove(&end.index);
            if !self.faults().is_stopped(end.node) {
                self.set_up(end, true)?;
                self.add_boot_routes(end.node);
            }
        }
        Ok(())
    }

    fn set_loss(&self, interface: &Interface, percent: u8) -> Result<(), Error> {
        if self.faults().loss(interface.index) != percent {
            self.wiring.set_loss(interface, percent)?;
            let ends = self.ends(interface).map(|end| (end.index, percent));
            self.faults().losses.extend(ends);
        }
        Ok(())
    }
}
