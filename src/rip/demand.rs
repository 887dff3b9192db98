//! Demand circuits as a whole: finding peers, routing their datagrams, and taking circuits down.

use std::net::IpAddr;
use std::rc::Rc;

use super::Engine;
use super::circuit::{Circuit, CircuitState};
use super::input::Arrival;
use super::interface::Interface;
use super::settings::{CircuitTimer, seconds};
use super::stream::{Channel, Stream};
use crate::base::{IfIndex, Time, limits};
use crate::wire::{Builder, Command, Reason};

impl Engine {
    fn circuit_to(&mut self, interface: IfIndex, peer: IpAddr) -> Option<&mut Circuit> {
        self.circuits.iter_mut().find(|circuit| {
            let Stream {
                channel, retiring, ..
            } = &circuit.stream;
            channel.interface == interface
                && channel.destination == peer
                && !circuit.searching
                && !retiring
        })
    }

    /// Whether carrier, and the operator, let a circuit be up.
    fn may_open(&self, interface: &Interface, peer: IpAddr) -> bool {
        let is_closed = |peer: Option<IpAddr>| self.closed.contains(&(interface.index, peer));
        interface.carrier && !is_closed(None) && !is_closed(Some(peer))
    }

    /// Checks that a peer whose sequence number went backwards is still the one that we know. If
    /// it has restarted, it will be given up on, and its old number forgotten.
    pub(super) fn probe(&mut self, interface: IfIndex, peer: IpAddr) {
        let now = self.now;
        if let Some(circuit) = self.circuit_to(interface, peer) {
            circuit.ask(now);
        }
    }

    fn add_circuit(&mut self, channel: Channel, interface: &Rc<Interface>, searching: bool) {
        // Carrying on from the search's number lets the peer tell a late flush from a new one.
        let search = self
            .circuits
            .iter()
            .find(|each| each.searching && each.stream.channel.starts_like(&channel));
        let sent = search
            .map(|search| search.sent)
            .unwrap_or_else(|| self.rng.u16(..));
        self.circuits.push(Circuit::new(
            Stream::new(channel, interface.clone()),
            searching,
            sent,
            self.now,
        ));
    }

    pub(super) fn receive_triggered(&mut self, arrival: &Arrival<'_>) -> Result<(), Reason> {
        let (interface, command, now) = (arrival.interface, arrival.message.command, self.now);
        let (index, peer) = (interface.index, arrival.envelope.source.ip());
        if !self.may_open(interface, peer) {
            return Err(Reason::CircuitDown);
        }
        let version = *interface.versions().last().ok_or(Reason::Passive)?;
        let channel = interface
            .channel_to(peer, version)
            .ok_or(Reason::BadSource)?;
        if interface.passive && !interface.unicast.contains(&peer) {
            return Err(Reason::Passive);
        }
        let neighbor = self.admit(arrival)?;
        if self.circuit_to(index, peer).is_none() {
            // Peers that fell silent make way, so that their number cannot grow without end.
            let here = |each: &Circuit| each.stream.channel.interface == index;
            if self.circuits.iter().filter(|each| here(each)).count()
                >= limits::NEIGHBORS_PER_INTERFACE
            {
                let named =
                    |each: &Circuit| interface.unicast.contains(&each.stream.channel.destination);
                self.circuits.retain(|each| {
                    !here(each) || named(each) || each.state() != CircuitState::Polling
                });
            }
            // The newcomer may be a known peer with a new address, and an idle circuit would never find out.
            let known = self
                .circuits
                .iter_mut()
                .filter(|each| here(each) && each.state() == CircuitState::Up);
            known
                .filter(|each| !each.stream.retiring)
                .for_each(|each| each.ask(now));
            self.add_circuit(channel, interface, false);
        }
        self.circuits
            .retain(|each| !each.searching || !each.stream.channel.starts_like(&channel));
        let verdict = self
            .circuit_to(index, peer)
            .map_or(Ok(()), |circuit| circuit.receive(command, now));
        let Command::UpdateResponse(header) = command else {
            return verdict;
        };
        if let Some(format) = self.format(interface, version) {
            let mut datagram = Vec::new();
            Builder::control(&mut datagram, &format, Command::UpdateAcknowledge(header));
            self.post(channel.envelope(), datagram);
        }
        verdict?;
        if header.flush {
            self.age_offers(neighbor);
        }
        self.receive_routes(neighbor, arrival);
        Ok(())
    }

    /// Opens, closes and retires circuits to match the interfaces.
    pub(super) fn reconcile_circuits(&mut self, restarted: impl Fn(IfIndex) -> bool) {
        let grace = self.now + seconds(self.router.circuit_timer(CircuitTimer::OverSubscription));
        let mut circuits = std::mem::take(&mut self.circuits);
        circuits.retain_mut(|circuit| {
            let channel = circuit.stream.channel;
            let wanted = self.interfaces.get(&channel.interface).filter(|interface| {
                let current = interface
                    .versions()
                    .last()
                    .and_then(|version| interface.channel_to(channel.destination, *version));
                interface.settings.triggered
                    && match circuit.searching {
                        true => {
                            !interface.passive && interface.shared_channels().contains(&channel)
                        }
                        false => {
                            let heard =
                                !interface.passive && interface.accepts(channel.destination);
                            current == Some(channel)
                                && (heard || interface.unicast.contains(&channel.destination))
                        }
                    }
            });
            match wanted {
                Some(interface) if !circuit.stream.retiring => {
                    circuit.stream.interface = interface.clone()
                }
                // A new circuit to the same peer takes over, and its flush does the retiring.
                Some(_) => return false,
                None if !circuit.stream.retiring => {
                    circuit.retire();
                    if let Some(id) = self.neighbors.find(channel.interface, channel.destination) {
                        self.age_offers(id);
                    }
                }
                None => {}
            }
            !circuit.stream.retiring || self.can_send(&channel)
        });
        self.circuits = circuits;
        let demand: Vec<Rc<Interface>> = self
            .interfaces
            .values()
            .filter(|each| each.settings.triggered)
            .cloned()
            .collect();
        for interface in demand {
            let searches = Some(interface.shared_channels())
                .filter(|_| !interface.passive && restarted(interface.index));
            let named = interface
                .unicast_channels()
                .into_iter()
                .map(|channel| (channel, false));
            for (channel, searching) in searches
                .into_iter()
                .flatten()
                .map(|channel| (channel, true))
                .chain(named)
            {
                if !self
                    .circuits
                    .iter()
                    .any(|each| each.stream.channel == channel && each.searching == searching)
                {
                    self.add_circuit(channel, &interface, searching);
                }
            }
        }
        for at in 0..self.circuits.len() {
            let Stream {
                interface,
                channel,
                retiring,
                ..
            } = &self.circuits[at].stream;
            match (
                *retiring,
                self.may_open(interface, channel.destination),
                self.circuits[at].state(),
            ) {
                (false, true, CircuitState::Down) => self.circuits[at].open(self.now),
                (false, false, _) => self.circuits[at].close(grace),
                _ => {}
            }
        }
    }

    /// Says, as a circuit manager would, that one peer or all on an interface can or cannot be
    /// reached (RFC 2091 section 3.1).
    pub fn set_circuit(
        &mut self,
        now: Time,
        name: &str,
        peer: Option<IpAddr>,
        up: bool,
    ) -> Result<(), String> {
        self.now = now;
        let interface = self
            .interfaces
            .values()
            .find(|each| each.name == name && each.settings.triggered);
        let index = interface
            .ok_or_else(|| format!("{name} is not running triggered {}", self.family.protocol()))?
            .index;
        if let Some(peer) = peer.filter(|peer| self.circuit_to(index, *peer).is_none()) {
            return Err(format!("There is no circuit to {peer} on {name}"));
        }
        if !up {
            self.closed.insert((index, peer));
        } else if peer.is_some() && self.closed.contains(&(index, None)) {
            return Err(format!(
                "All circuits on {name} are down: bring them up without naming a peer"
            ));
        } else {
            self.closed
                .retain(|(each, to)| *each != index || (peer.is_some() && *to != peer));
            let named = |to: &Channel| {
                to.interface == index && peer.is_none_or(|peer| peer == to.destination)
            };
            let silent = self
                .circuits
                .iter_mut()
                .filter(|each| each.state() == CircuitState::Polling);
            silent
                .filter(|each| named(&each.stream.channel))
                .for_each(|each| each.open(now));
        }
        self.reconcile_circuits(|_| false);
        Ok(())
    }

    pub(super) fn expire_circuits(&mut self) {
        let mut circuits = std::mem::take(&mut self.circuits);
        for circuit in &mut circuits {
            let Channel {
                interface,
                destination,
                ..
            } = circuit.stream.channel;
            if let Some(why) = circuit.expire(self)
                && let Some(id) = self
                    .neighbors
                    .find(interface, destination)
                    .filter(|_| !circuit.searching)
            {
                circuit.received = None;
                self.lose_neighbor(id, why);
            }
        }
        self.circuits = circuits;
    }
}
