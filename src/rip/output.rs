//! Everything that has datagrams to send, taking turns.

use std::collections::VecDeque;

use super::answer::{Answer, Answers};
use super::circuit::Circuit;
use super::circuits::Circuits;
use super::context::Context;
use super::interface::Interface;
use super::route::RouteId;
use super::schedule::Urgency;
use super::sender::Sender;
use super::senders::Senders;
use super::stream::Stream;
use super::turn::{Routes, Turn};
use crate::base::{IfIndex, Time};
use crate::wire::Envelope;

/// Routes looked at in one `poll`, so that a long stretch with nothing to say is no stall.
const BUDGET: usize = 4096;
/// Ready-made datagrams that may wait to be sent.
const OUTBOX: usize = 1024;

struct Posted {
    envelope: Envelope,
    datagram: Vec<u8>,
}

pub struct Output {
    senders: Senders,
    circuits: Circuits,
    answers: Answers,
    outbox: VecDeque<Posted>,
    /// Whose turn it last was, counting senders, circuits and answers in a row.
    last: usize,
    /// An interface that could not send for want of a key.
    keyless: Option<IfIndex>,
    rng: fastrand::Rng,
}

impl Output {
    pub fn new(seed: u64) -> Output {
        let mut rng = fastrand::Rng::with_seed(seed);
        Output {
            senders: Senders::default(),
            circuits: Circuits::new(rng.fork()),
            answers: Answers::default(),
            outbox: VecDeque::new(),
            last: 0,
            keyless: None,
            rng,
        }
    }

    pub fn senders(&self) -> &Senders {
        &self.senders
    }

    pub fn senders_mut(&mut self) -> &mut Senders {
        &mut self.senders
    }

    pub fn circuits(&self) -> &Circuits {
        &self.circuits
    }

    pub fn circuits_mut(&mut self) -> &mut Circuits {
        &mut self.circuits
    }

    pub fn answers_mut(&mut self) -> &mut Answers {
        &mut self.answers
    }

    /// The destinations that are being sent routes.
    pub fn streams(&self) -> impl Iterator<Item = &Stream> {
        let circuits = self
            .circuits
            .all()
            .iter()
            .filter(|circuit| !circuit.is_search());
        let streams = self
            .senders
            .all()
            .iter()
            .map(Sender::stream)
            .chain(circuits.map(Circuit::stream));
        streams.filter(|stream| !stream.is_retiring())
    }

    pub fn has_destinations(&self) -> bool {
        !self.senders.all().is_empty() || !self.circuits.all().is_empty()
    }

    /// Whether some change has yet to reach a neighbor.
    pub fn is_busy(&self) -> bool {
        self.senders.is_busy()
            || self.circuits.all().iter().any(Circuit::is_busy)
            || self.answers.all().iter().any(Answer::is_to_router)
    }

    /// Flags a change for every destination that `urgency` has an answer for.
    pub fn announce(
        &mut self,
        id: RouteId,
        now: Time,
        urgency: impl Fn(&Interface) -> Option<Urgency>,
    ) {
        self.senders.announce(id, now, &urgency);
        for circuit in self.circuits.all_mut() {
            if urgency(circuit.stream().interface()).is_some() {
                circuit.note(id);
            }
        }
    }

    /// Whether some neighbor may believe in the route.
    pub fn is_live(&self, id: RouteId) -> bool {
        self.senders
            .all()
            .iter()
            .any(|sender| sender.stream().is_live(id))
            || self.circuits.all().iter().any(|circuit| circuit.owes(id))
    }

    pub fn forget(&mut self, id: RouteId) {
        self.senders
            .all_mut()
            .iter_mut()
            .for_each(|sender| sender.forget(id));
        self.circuits
            .all_mut()
            .iter_mut()
            .for_each(|circuit| circuit.forget(id));
    }

    /// Sends every route below `end` again on an interface.
    pub fn resend(&mut self, interface: IfIndex, end: RouteId) {
        self.senders
            .on(interface)
            .for_each(|sender| sender.schedule_mut().note_all(end));
        self.circuits
            .on(interface)
            .for_each(|circuit| circuit.note_all(end));
    }

    /// Asks the neighbors on an interface for their tables at `at`, however often they have been.
    pub fn insist(&mut self, interface: IfIndex, now: Time, at: Time) {
        self.senders
            .on(interface)
            .for_each(|sender| _ = sender.insist(at));
        self.circuits
            .on(interface)
            .for_each(|circuit| circuit.ask(now));
    }

    pub fn post(&mut self, envelope: Envelope, datagram: Vec<u8>) {
        if self.outbox.len() < OUTBOX {
            self.outbox.push_back(Posted { envelope, datagram });
        }
    }

    pub fn take_keyless(&mut self) -> Option<IfIndex> {
        self.keyless.take()
    }

    pub fn deadline(&self, context: &Context) -> Time {
        let circuits = self
            .circuits
            .all()
            .iter()
            .map(|circuit| circuit.deadline(context.router()));
        let answers = self.answers.all().iter().map(Answer::deadline);
        let posted = self.outbox.front().map(|_| Time(0));
        circuits
            .chain(answers)
            .chain(posted)
            .fold(self.senders.deadline(context), Time::min)
    }

    /// Writes the next datagram into `out`. `is_reviewing` says that more routes may be about to
    /// change.
    pub fn poll(
        &mut self,
        routes: Routes<'_>,
        is_reviewing: bool,
        out: &mut Vec<u8>,
    ) -> Option<Envelope> {
        if let Some(posted) = self.outbox.pop_front() {
            *out = posted.datagram;
            return Some(posted.envelope);
        }
        self.senders.advance(routes.context(), is_reviewing);
        let mut rng = self.rng.fork();
        let mut turn = Turn {
            routes,
            out,
            rng: &mut rng,
            budget: BUDGET,
            keyless: None,
        };
        let count = self.senders.all().len() + self.circuits.all().len() + self.answers.all().len();
        let mut found = None;
        for _ in 0..count {
            self.last = (self.last + 1) % count;
            found = self.give_turn(self.last, &mut turn);
            if found.is_some() || turn.budget == 0 {
                break;
            }
        }
        self.keyless = turn.keyless;
        self.drop_finished(routes);
        // What has just been sent may be the last that a request was waiting for.
        self.senders.advance(routes.context(), is_reviewing);
        found
    }

    fn give_turn(&mut self, place: usize, turn: &mut Turn<'_>) -> Option<Envelope> {
        let context = turn.routes.context();
        let senders = self.senders.all_mut();
        if let Some(sender) = senders.get_mut(place) {
            let is_due = sender.deadline(context.router().triggered_updates) <= context.now;
            return (is_due && sender.poll(turn)).then(|| sender.stream().envelope());
        }
        let place = place - senders.len();
        let circuits = self.circuits.all_mut();
        if let Some(circuit) = circuits.get_mut(place) {
            let is_due = circuit.deadline(context.router()) <= context.now;
            return (is_due && circuit.poll(turn)).then(|| circuit.stream().envelope());
        }
        let answer = self.answers.all_mut().get_mut(place - circuits.len())?;
        let envelope = answer.envelope();
        let shares_audience = |sender: &&mut Sender| {
            let channel = sender.stream().channel();
            answer.is_to_router()
                && channel.interface == envelope.interface
                && channel.source == envelope.source.ip()
        };
        let mut senders = Vec::from_iter(senders.iter_mut().filter(shares_audience));
        let told = |id: RouteId, rte: &_| senders.iter_mut().for_each(|it| it.told_live(id, rte));
        (answer.deadline() <= context.now && answer.poll(turn, told)).then_some(envelope)
    }

    pub fn drop_finished(&mut self, routes: Routes<'_>) {
        self.answers.drop_finished();
        self.senders.drop_retired(routes.table.end());
        self.circuits.drop_finished(routes.context());
    }
}
