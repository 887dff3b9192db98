//! Demand circuits as a whole: finding peers, and taking circuits up and down.

use std::collections::BTreeSet;
use std::net::IpAddr;
use std::rc::Rc;

use super::channel::Channel;
use super::circuit::{Circuit, CircuitState, Role};
use super::context::Context;
use super::interface::Interface;
use super::interfaces::Interfaces;
use super::settings::{CircuitTimer, seconds};
use crate::base::{IfIndex, Time, limits};
use crate::wire::Reason;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum CircuitError {
    #[error("{interface} is not running triggered {protocol}")]
    NotTriggered {
        interface: String,
        protocol: &'static str,
    },
    #[error("There is no circuit to {peer} on {interface}")]
    NoSuchPeer { interface: String, peer: IpAddr },
    #[error("All circuits on {interface} are down: bring them up without naming a peer")]
    AllDown { interface: String },
}

/// The circuit to one peer, or all on an interface.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Scope {
    interface: IfIndex,
    peer: Option<IpAddr>,
}

pub struct Circuits {
    all: Vec<Circuit>,
    /// Those that the operator has taken down.
    closed: BTreeSet<Scope>,
    /// Those that have said something which there was no room for.
    refused: BTreeSet<Channel>,
    /// They are not asked again before this.
    retry_refused: Time,
    rng: fastrand::Rng,
}

impl Circuits {
    pub fn new(rng: fastrand::Rng) -> Circuits {
        Circuits {
            all: Vec::new(),
            closed: BTreeSet::new(),
            refused: BTreeSet::new(),
            retry_refused: Time(0),
            rng,
        }
    }

    pub fn all(&self) -> &[Circuit] {
        &self.all
    }

    pub fn all_mut(&mut self) -> &mut [Circuit] {
        &mut self.all
    }

    pub fn on(&mut self, interface: IfIndex) -> impl Iterator<Item = &mut Circuit> {
        self.all
            .iter_mut()
            .filter(move |circuit| circuit.channel().interface == interface)
    }

    pub fn to(&mut self, interface: IfIndex, peer: IpAddr) -> Option<&mut Circuit> {
        self.on(interface)
            .find(|it| it.channel().destination == peer && it.carries_routes())
    }

    /// Whether carrier, and the operator, let a circuit be up.
    fn may_open(closed: &BTreeSet<Scope>, interface: &Interface, peer: IpAddr) -> bool {
        let is_closed = |peer: Option<IpAddr>| {
            closed.contains(&Scope {
                interface: interface.index,
                peer,
            })
        };
        interface.carrier && !is_closed(None) && !is_closed(Some(peer))
    }

    fn add(&mut self, channel: Channel, interface: &Rc<Interface>, role: Role, now: Time) {
        // Carrying on from the search's number lets the peer tell a late flush from a new one.
        let search = self
            .all
            .iter()
            .find(|it| it.is_search() && it.channel().starts_like(&channel));
        let sent = search
            .map(Circuit::last_sent)
            .unwrap_or_else(|| self.rng.u16(..));
        self.all
            .push(Circuit::new(channel, interface.clone(), role, sent, now));
    }

    /// The way to a peer that has spoken, if it may have a circuit.
    pub fn way_to(&self, interface: &Interface, peer: IpAddr) -> Result<Channel, Reason> {
        if !Circuits::may_open(&self.closed, interface, peer) {
            return Err(Reason::CircuitDown);
        }
        if interface.versions().is_empty()
            || (interface.passive && !interface.unicast.contains(&peer))
        {
            return Err(Reason::Passive);
        }
        interface.channels_to(peer).next().ok_or(Reason::BadSource)
    }

    /// The circuit to a peer that has spoken, made if it is new.
    pub fn meet(
        &mut self,
        channel: Channel,
        interface: &Rc<Interface>,
        now: Time,
    ) -> Option<&mut Circuit> {
        let index = interface.index;
        if self.to(index, channel.destination).is_none() {
            // Peers that fell silent make way, so that their number cannot grow without end.
            if self.on(index).count() >= limits::NEIGHBORS_PER_INTERFACE {
                self.all.retain(|it| {
                    it.channel().interface != index
                        || interface.unicast.contains(&it.channel().destination)
                        || (it.state() != CircuitState::Polling && !it.has_failed())
                });
            }
            // The newcomer may be a known peer with a new address, and an idle circuit would
            // never find out.
            self.on(index)
                .filter(|it| it.state() == CircuitState::Up)
                .for_each(|it| it.ask(now));
            self.add(channel, interface, Role::Peer, now);
        }
        self.all
            .retain(|it| !it.is_search() || !it.channel().starts_like(&channel));
        self.to(index, channel.destination)
    }

    /// There was no room for something that this peer said, which it will not repeat unasked.
    pub fn note_refusal(&mut self, channel: Channel) {
        self.refused.insert(channel);
    }

    /// When `ask_for_refused` would ask.
    pub fn refusal_deadline(&self) -> Time {
        if self.refused.is_empty() {
            Time::NEVER
        } else {
            self.retry_refused
        }
    }

    /// There is room again.
    pub fn ask_for_refused(&mut self, context: &Context) {
        if self.refusal_deadline() > context.now {
            return;
        }
        self.retry_refused =
            context.now + seconds(context.router().circuit_timer(CircuitTimer::Retransmit));
        for channel in std::mem::take(&mut self.refused) {
            if let Some(circuit) = self.to(channel.interface, channel.destination) {
                circuit.ask(context.now);
            }
        }
    }

    /// Starts and retires circuits to match the interfaces. Returns the peers that are let go.
    pub fn reconcile(&mut self, context: &Context, old: &Interfaces) -> Vec<Channel> {
        let interfaces = &context.interfaces;
        let mut retired = Vec::new();
        self.closed
            .retain(|scope| interfaces.links().contains_key(&scope.interface));
        self.all.retain_mut(|circuit| {
            let channel = circuit.channel();
            let wanted = interfaces
                .get(channel.interface)
                .filter(|it| is_wanted(circuit, it));
            match (wanted, circuit.stream().is_retiring()) {
                (Some(interface), false) => circuit.resume(interface.clone()),
                // A new circuit to the same peer takes over, and its flush does the retiring.
                (Some(_), true) => return false,
                (None, false) => {
                    retired.extend((!circuit.is_search()).then_some(channel));
                    circuit.retire();
                }
                (None, true) => {}
            }
            !circuit.stream().is_retiring() || interfaces.can_send(&channel)
        });
        for interface in interfaces.iter().filter(|it| it.is_triggered()) {
            self.start(
                interface,
                old.get(interface.index).map(Rc::as_ref),
                context.now,
            );
        }
        self.follow_carrier(context);
        retired
    }

    /// Adds the circuits to named neighbors, and a search wherever a peer may be unknown.
    fn start(&mut self, interface: &Rc<Interface>, old: Option<&Interface>, now: Time) {
        let hears_the_same = |old: &&Interface| {
            old.is_triggered()
                && old.carrier == interface.carrier
                && old.accepted == interface.accepted
                && old.receive == interface.receive
                && old.auth == interface.auth
        };
        let searched = Vec::from_iter(
            old.filter(hears_the_same)
                .into_iter()
                .flat_map(Interface::shared_channels),
        );
        for channel in interface
            .shared_channels()
            .filter(|it| !searched.contains(it))
        {
            self.all
                .retain(|it| !it.is_search() || it.channel() != channel);
            let mut known = self.all.iter().filter(|it| it.carries_routes());
            let flushes = !known.any(|it| it.channel().starts_like(&channel));
            self.add(channel, interface, Role::Search { flushes }, now);
        }
        for channel in interface.unicast_channels() {
            if self.to(channel.interface, channel.destination).is_none() {
                self.add(channel, interface, Role::Peer, now);
            }
        }
    }

    fn follow_carrier(&mut self, context: &Context) {
        let grace = context.now
            + seconds(
                context
                    .router()
                    .circuit_timer(CircuitTimer::OverSubscription),
            );
        for circuit in self.all.iter_mut().filter(|it| !it.stream().is_retiring()) {
            if !Circuits::may_open(
                &self.closed,
                circuit.stream().interface(),
                circuit.channel().destination,
            ) {
                circuit.close(grace);
            } else if circuit.state() == CircuitState::Down && !circuit.has_failed() {
                circuit.open(context.now);
            }
        }
    }

    /// Says, as a circuit manager would, that one peer or all on an interface can or cannot be
    /// reached (RFC 2091 section 3.1).
    pub fn set(
        &mut self,
        context: &Context,
        name: &str,
        peer: Option<IpAddr>,
        up: bool,
    ) -> Result<(), CircuitError> {
        let link = context.interfaces.links().named(name);
        let running = link.and_then(|link| context.interfaces.get(link.index));
        let Some(index) = running.filter(|it| it.is_triggered()).map(|it| it.index) else {
            return Err(CircuitError::NotTriggered {
                interface: name.into(),
                protocol: context.family().protocol(),
            });
        };
        if let Some(peer) = peer.filter(|peer| self.to(index, *peer).is_none()) {
            return Err(CircuitError::NoSuchPeer {
                interface: name.into(),
                peer,
            });
        }
        if !up {
            self.closed.insert(Scope {
                interface: index,
                peer,
            });
        } else if peer.is_some()
            && self.closed.contains(&Scope {
                interface: index,
                peer: None,
            })
        {
            return Err(CircuitError::AllDown {
                interface: name.into(),
            });
        } else {
            self.closed
                .retain(|it| it.interface != index || (peer.is_some() && it.peer != peer));
            let named = self
                .on(index)
                .filter(|it| peer.is_none_or(|peer| peer == it.channel().destination));
            named
                .filter(|it| it.state() == CircuitState::Polling || it.has_failed())
                .for_each(|it| it.open(context.now));
        }
        self.follow_carrier(context);
        Ok(())
    }

    pub fn drop_finished(&mut self, context: &Context) {
        // An interface that has a peer does not keep dialing for another on its other subnets.
        if self.all.iter().any(|it| it.has_searched(context.router())) {
            let working = self.all.iter().filter(|it| it.state() == CircuitState::Up);
            let served = BTreeSet::from_iter(working.map(|it| it.channel().interface));
            self.all.retain(|it| {
                !it.has_searched(context.router()) || !served.contains(&it.channel().interface)
            });
        }
        self.all
            .retain(|circuit| !circuit.stream().is_retiring() || circuit.is_busy());
    }
}

fn is_wanted(circuit: &Circuit, interface: &Interface) -> bool {
    let channel = circuit.channel();
    let peer = channel.destination;
    let is_heard = !interface.passive && interface.accepts(peer);
    interface.is_triggered()
        && match circuit.is_search() {
            true => interface.shared_channels().any(|each| each == channel),
            false => {
                interface.channels_to(peer).any(|each| each == channel)
                    && (is_heard || interface.unicast.contains(&peer))
            }
        }
}
