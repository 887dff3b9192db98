//! Taking turns among everything that has a datagram to send.

use std::time::Duration;

use super::Engine;
use super::circuit::Circuit;
use super::interface::Interface;
use super::request::Answer;
use super::sender::{Haste, Sender};
use super::stream::{Channel, Stream};
use super::table::RouteId;
use crate::base::{IfIndex, Time};
use crate::wire::{Envelope, Format};

/// Routes looked at in one `poll_transmit`, so that a long stretch with nothing to say is no stall.
const BUDGET: usize = 4096;
/// Ready-made datagrams that may wait to be sent.
const OUTBOX: usize = 1024;
/// A link may refuse datagrams when it is new. For this long, the greeting is tried again.
const WARM_UP: Duration = Duration::from_secs(10);

/// What a sender needs, besides the engine, to write one datagram.
pub(super) struct Turn<'a> {
    pub out: &'a mut Vec<u8>,
    pub rng: &'a mut fastrand::Rng,
    pub budget: usize,
    /// An interface that could not send for want of a key.
    keyless: Option<String>,
}

impl Turn<'_> {
    pub fn format(
        &mut self,
        engine: &Engine,
        interface: &Interface,
        version: u8,
    ) -> Option<Format> {
        let format = engine.format(interface, version);
        if format.is_none() {
            self.keyless = Some(interface.name.clone());
        }
        format
    }
}

impl Engine {
    /// None if the interface must authenticate and has no valid key.
    pub fn format(&self, interface: &Interface, version: u8) -> Option<Format> {
        let seal = match &interface.auth {
            Some(auth) => Some(auth.seal(self.wall_clock, self.sequence)?),
            None => None,
        };
        Some(Format {
            family: self.family,
            version,
            mtu: interface.mtu,
            seal,
        })
    }

    pub fn streams(&self) -> impl Iterator<Item = &Stream> {
        let circuits = self
            .circuits
            .iter()
            .filter(|circuit| !circuit.searching)
            .map(|circuit| &circuit.stream);
        self.senders
            .iter()
            .map(|sender| &sender.stream)
            .chain(circuits)
            .filter(|stream| !stream.retiring)
    }

    /// Whether the link and the address that a channel uses are still there.
    pub(super) fn can_send(&self, channel: &Channel) -> bool {
        let link = self
            .links
            .get(&channel.interface)
            .filter(|link| self.is_operational(link));
        link.is_some_and(|link| {
            link.addresses
                .iter()
                .any(|ours| ours.local == channel.source && !ours.tentative)
        })
    }

    pub(super) fn post(&mut self, envelope: Envelope, datagram: Vec<u8>) {
        if self.outbox.len() < OUTBOX {
            self.outbox.push_back((envelope, datagram));
        }
    }

    /// Sets the route change flag (RFC 2080 section 2.5.1) for every destination that
    /// `haste` has an answer for.
    pub(super) fn announce(&mut self, id: RouteId, haste: impl Fn(&Interface) -> Option<Haste>) {
        for sender in self
            .senders
            .iter_mut()
            .filter(|sender| !sender.stream.retiring)
        {
            if let Some(haste) = haste(&sender.stream.interface) {
                sender.note(id, haste, self.now);
            }
        }
        self.circuits
            .iter_mut()
            .filter(|circuit| haste(&circuit.stream.interface).is_some())
            .for_each(|circuit| circuit.note(id));
    }

    /// Whether some neighbor has yet to hear that the route is gone.
    pub(super) fn is_owed(&self, id: RouteId) -> bool {
        self.senders.iter().any(|sender| sender.stream.owes(id))
            || self.circuits.iter().any(|circuit| circuit.owes(id))
    }

    pub(super) fn forget_everywhere(&mut self, id: RouteId) {
        self.senders.iter_mut().for_each(|sender| sender.forget(id));
        self.circuits
            .iter_mut()
            .for_each(|circuit| circuit.stream.forget(id));
    }

    /// Requests the tables of the neighbors on an interface.
    pub(super) fn ask(&mut self, interface: IfIndex, after: Duration) {
        let here = self
            .senders
            .iter_mut()
            .filter(|each| each.stream.channel.interface == interface && !each.stream.retiring);
        here.for_each(|sender| sender.ask(self.now + after));
    }

    pub(super) fn output_deadline(&self) -> Time {
        let senders = self.senders.iter().map(|sender| sender.deadline(self));
        let circuits = self.circuits.iter().map(|circuit| circuit.deadline(self));
        let posted = self.outbox.front().map(|_| Time(0));
        senders
            .chain(circuits)
            .chain(self.answers.iter().map(Answer::deadline))
            .chain(posted)
            .min()
            .unwrap_or(Time::NEVER)
    }

    /// Writes the next datagram into `out`. After None, `next_deadline` says when to call again.
    pub fn poll_transmit(&mut self, now: Time, out: &mut Vec<u8>) -> Option<Envelope> {
        self.now = now;
        let envelope = match self.outbox.pop_front() {
            Some((envelope, datagram)) => {
                *out = datagram;
                envelope
            }
            None if self.output_deadline() > now => return None,
            None => self.take_turns(out)?,
        };
        self.stats.sent += 1;
        if let Some(port) = self.ports.get_mut(&envelope.interface) {
            port.sent += 1;
        }
        self.trace_departure(&envelope, out);
        Some(envelope)
    }

    fn take_turns(&mut self, out: &mut Vec<u8>) -> Option<Envelope> {
        let mut senders = std::mem::take(&mut self.senders);
        let mut circuits = std::mem::take(&mut self.circuits);
        let mut answers = std::mem::take(&mut self.answers);
        let (mut rng, mut told, now) = (self.rng.fork(), Vec::new(), self.now);
        let mut turn = Turn {
            out,
            rng: &mut rng,
            budget: BUDGET,
            keyless: None,
        };
        let (count, mut found) = (senders.len() + circuits.len() + answers.len(), None);
        for _ in 0..count {
            self.turn = (self.turn + 1) % count;
            found = if let Some(sender) = senders.get_mut(self.turn) {
                (sender.deadline(self) <= now && sender.poll(self, &mut turn))
                    .then(|| sender.stream.channel.envelope())
            } else if let Some(circuit) = circuits.get_mut(self.turn - senders.len()) {
                (circuit.deadline(self) <= now && circuit.poll(self, &mut turn))
                    .then(|| circuit.stream.channel.envelope())
            } else {
                let answer = &mut answers[self.turn - senders.len() - circuits.len()];
                (answer.deadline() <= now && answer.poll(self, &mut turn, &mut told))
                    .then_some(answer.envelope)
            };
            if found.is_some() || turn.budget == 0 {
                break;
            }
        }
        // A neighbor that has learned a route from an answer is owed its withdrawal like any other.
        if let Some(to) =
            found.filter(|to| !told.is_empty() && to.destination.port() == self.family.port())
        {
            for sender in senders.iter_mut().filter(|each| {
                each.stream.channel.source == to.source.ip()
                    && each.stream.channel.interface == to.interface
            }) {
                told.iter()
                    .for_each(|(id, rte)| sender.stream.told_live(*id, rte.next_hop));
            }
        }
        answers.retain(|answer| !answer.is_done());
        if let Some(name) = turn.keyless {
            self.trace.warn(now, || {
                format!("{name} has no valid key to send with, so it sends nothing")
            });
        }
        (self.senders, self.circuits, self.answers) = (senders, circuits, answers);
        self.drop_retired();
        found
    }

    pub(super) fn drop_retired(&mut self) {
        self.senders
            .retain(|sender| !sender.stream.retiring || !sender.stream.due.is_empty());
        for index in std::mem::take(&mut self.reassure) {
            let here = |sender: &&mut Sender| sender.stream.channel.interface == index;
            if self
                .senders
                .iter_mut()
                .filter(here)
                .any(|sender| sender.stream.retiring)
            {
                self.reassure.insert(index);
            } else {
                self.senders
                    .iter_mut()
                    .filter(here)
                    .for_each(|sender| sender.stream.due.fill(self.table.slots()));
            }
        }
        self.circuits
            .retain(|circuit: &Circuit| !circuit.stream.retiring || circuit.is_busy());
    }

    pub fn handle_send_error(&mut self, now: Time, envelope: &Envelope, error: &str) {
        self.stats.send_errors += 1;
        let name = self
            .link_name(envelope.interface)
            .unwrap_or("any interface")
            .to_owned();
        let line = || {
            format!(
                "cannot send to {} on {name}: {error}",
                envelope.destination.ip()
            )
        };
        if self
            .ports
            .get(&envelope.interface)
            .is_some_and(|port| now < port.since + WARM_UP)
        {
            let failed = self.senders.iter_mut().filter(|each| {
                each.stream.channel.envelope() == *envelope && !each.stream.retiring
            });
            failed.for_each(|sender| sender.greet(now + Duration::from_millis(250)));
            self.trace.event(now, line);
        } else {
            self.trace.warn(now, line);
        }
    }
}
