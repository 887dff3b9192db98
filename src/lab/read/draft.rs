//! Another tool's lab on its way to the model: guests, and the wires between them.
//!
//! The segments are known only once the scripts have been read, as a script can bridge two wires.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use super::error::ReadError;
use super::folder::Folder;
use super::guest::{Budget, Guest, Socket, Wire};
use super::notes::Notes;
use crate::base::limits;
use crate::lab::model::{ModelError, Network, Plug, Role, check_name};

struct WireState {
    /// None for a cable.
    lan: Option<String>,
    /// The wire that this one has become part of, or itself.
    joined: Wire,
}

struct Wired {
    wire: Wire,
    plug: Plug,
}

#[derive(Default)]
pub struct Draft {
    budget: Rc<Budget>,
    guests: Vec<Guest>,
    places: BTreeMap<String, usize>,
    wires: Vec<WireState>,
    lans: BTreeMap<String, Wire>,
}

impl Draft {
    pub fn is_empty(&self) -> bool {
        self.guests.is_empty()
    }

    pub fn has(&self, name: &str) -> bool {
        self.places.contains_key(name)
    }

    /// A new name adds one.
    pub fn guest(&mut self, name: &str) -> Result<&mut Guest, ReadError> {
        if self.budget.is_spent() {
            return Err(ReadError::TooMuchText);
        }
        if !self.has(name) {
            check_name(name)?;
            if self.guests.len() == limits::LAB_NODES {
                return Err(ModelError::TooManyNodes.into());
            }
            self.places.insert(name.into(), self.guests.len());
            self.guests.push(Guest::new(name, self.budget.clone()));
        }
        Ok(&mut self.guests[self.places[name]])
    }

    pub fn guests_mut(&mut self) -> &mut [Guest] {
        &mut self.guests
    }

    pub fn cable(&mut self) -> Result<Wire, ReadError> {
        if self.wires.len() == limits::LAB_INTERFACES {
            return Err(ModelError::TooManySegments.into());
        }
        let joined = Wire(self.wires.len());
        self.wires.push(WireState { lan: None, joined });
        Ok(joined)
    }

    /// A new name adds one.
    pub fn lan(&mut self, name: &str) -> Result<Wire, ReadError> {
        if let Some(wire) = self.lans.get(name) {
            return Ok(*wire);
        }
        check_name(name)?;
        let wire = self.cable()?;
        self.wires[wire.0].lan = Some(name.into());
        self.lans.insert(name.into(), wire);
        Ok(wire)
    }

    fn root(&self, mut wire: Wire) -> Wire {
        while self.wires[wire.0].joined != wire {
            wire = self.wires[wire.0].joined;
        }
        wire
    }

    /// Makes one segment of two. It has the name of the first that has one.
    pub fn join(&mut self, first: Wire, second: Wire) {
        let first = self.root(first);
        let second = self.root(second);
        if first != second {
            let name = self.wires[second.0].lan.take();
            self.wires[second.0].joined = first;
            self.wires[first.0].lan = self.wires[first.0].lan.take().or(name);
        }
    }

    /// The wire that a socket is on. A bridge makes one LAN of its ports' wires, named `lan`
    /// unless one of them has a name.
    fn wire_of(&mut self, socket: &Socket, lan: &str) -> Result<Wire, ReadError> {
        let wire = match socket.wires.first() {
            Some(wire) => *wire,
            None => self.cable()?,
        };
        for other in &socket.wires {
            self.join(wire, *other);
        }
        if socket.is_bridge {
            let root = self.root(wire);
            self.wires[root.0].lan.get_or_insert_with(|| lan.into());
        }
        Ok(wire)
    }

    fn add_segments(&self, network: &mut Network, plugs: Vec<Wired>) -> Result<(), ReadError> {
        let mut segments: BTreeMap<Wire, Vec<Plug>> = BTreeMap::new();
        for Wired { wire, plug } in plugs {
            segments.entry(self.root(wire)).or_default().push(plug);
        }
        let mut names = BTreeSet::new();
        for (wire, members) in segments {
            let lan = &self.wires[wire.0].lan;
            if let (None, [a, b]) = (lan, members.as_slice()) {
                network.add_link([a.clone(), b.clone()])?;
                continue;
            }
            let mut name = lan.clone().unwrap_or_else(|| "stub".into());
            if !names.insert(name.clone()) {
                name.truncate(50);
                name = format!("{name}-{}", wire.0);
            }
            network.add_lan(&name, members)?;
        }
        Ok(())
    }

    /// Reads each guest's scripts and configs.
    pub fn finish(mut self, folder: &dyn Folder, notes: &mut Notes) -> Result<Network, ReadError> {
        let mut network = Network::default();
        let mut plugs = Vec::new();
        let mut booted = Vec::new();
        for guest in std::mem::take(&mut self.guests) {
            let name = guest.name().to_owned();
            let guest = guest.boot(folder, notes)?;
            if guest.is_switch() {
                for socket in guest.sockets() {
                    self.wire_of(&socket, &name)?;
                }
                continue;
            }
            let node = network.add_node(&name, Role::Host)?;
            for socket in guest.sockets() {
                let wire = self.wire_of(&socket, &socket.name)?;
                let Socket { name, mtu, .. } = socket;
                let plug = Plug { node, name, mtu };
                plugs.push(Wired { wire, plug });
            }
            booted.push(guest);
        }
        self.add_segments(&mut network, plugs)?;
        for (node, guest) in network.nodes().zip(booted) {
            guest.install(&mut network, node, notes)?;
        }
        Ok(network)
    }
}
