//! Triggered RIP (RFC 2091): a demand circuit to one peer, with one datagram in flight.
//!
//! An interface that knows no peer yet has a *search*: a circuit to the whole link. It asks and
//! flushes like any other, carries no routes, and ends when the first peer answers.

use std::rc::Rc;

use super::channel::Channel;
use super::interface::Interface;
use super::phase::{Exchange, Flight, Phase, Retry, timer};
use super::route::RouteId;
use super::sequence::{Arrival, Incoming};
use super::settings::{CircuitTimer, RouterSettings};
use super::stream::{Occasion, Stream, Written};
use super::turn::Turn;
use crate::base::{SlotSet, Time, keywords};
use crate::wire::{Builder, Command, Format, Reason, UpdateHeader};

keywords! {
    pub enum CircuitState {
        /// Our request or our flush has yet to be answered.
        Connecting = "connecting",
        Up = "up",
        /// The peer stopped answering, and is asked now and then.
        Polling = "polling",
        Down = "down",
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Peer,
    /// It does not flush where that would reach a peer that has a circuit of its own.
    Search {
        flushes: bool,
    },
}

/// Making sure that the routes which a flush leaves behind are really gone, since a late copy of
/// a flush is followed by nothing.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Check {
    None,
    /// When the peer has been quiet for a while, or at the `latest`.
    Due {
        latest: Time,
    },
    Asked,
}

pub struct Circuit {
    stream: Stream,
    role: Role,
    phase: Phase,
    due: SlotSet,
    sent: u16,
    incoming: Incoming,
    heard: Time,
    check: Check,
    retransmissions: u64,
}

impl Circuit {
    /// Its first update has the number after `sent`.
    pub(super) fn new(
        channel: Channel,
        interface: Rc<Interface>,
        role: Role,
        sent: u16,
        now: Time,
    ) -> Circuit {
        let mut circuit = Circuit {
            stream: Stream::new(channel, interface),
            role,
            phase: Phase::Down { grace: None },
            due: SlotSet::default(),
            sent,
            incoming: Incoming::default(),
            heard: Time(0),
            check: Check::None,
            retransmissions: 0,
        };
        circuit.open(now);
        circuit
    }

    pub fn stream(&self) -> &Stream {
        &self.stream
    }

    pub fn channel(&self) -> Channel {
        self.stream.channel()
    }

    pub fn is_search(&self) -> bool {
        self.role != Role::Peer
    }

    /// Whether it leads to a peer that is to have our routes.
    pub fn carries_routes(&self) -> bool {
        !self.is_search() && !self.stream.is_retiring()
    }

    pub fn last_sent(&self) -> u16 {
        self.sent
    }

    pub fn last_received(&self) -> Option<u16> {
        self.incoming.last()
    }

    pub fn retransmissions(&self) -> u64 {
        self.retransmissions
    }

    fn exchange(&self) -> Option<&Exchange> {
        match &self.phase {
            Phase::Open(exchange) => Some(exchange),
            _ => None,
        }
    }

    fn flight(&self) -> Option<&Flight> {
        self.exchange()?.flight.as_ref()
    }

    pub fn state(&self) -> CircuitState {
        let exchange = match &self.phase {
            Phase::Open(exchange) => exchange,
            Phase::Polling { .. } => return CircuitState::Polling,
            Phase::Down { .. } | Phase::Failed { .. } => return CircuitState::Down,
        };
        let is_flushing = exchange.flush_owed || self.flight().is_some_and(|it| it.header.flush);
        let is_unanswered = exchange
            .request
            .is_some_and(|request| self.heard < request.first);
        if is_flushing || is_unanswered || self.is_search() {
            CircuitState::Connecting
        } else {
            CircuitState::Up
        }
    }

    /// Routes that the peer has yet to acknowledge.
    pub fn backlog(&self) -> usize {
        let in_flight = self.flight().map_or(0, |flight| flight.routes.len());
        self.exchange().map_or(0, |_| self.due.len() + in_flight)
    }

    pub(super) fn is_busy(&self) -> bool {
        let owes = |it: &Exchange| it.flush_owed || it.flight.is_some() || !self.due.is_empty();
        !self.is_search() && self.exchange().is_some_and(owes)
    }

    /// Whether it is a search that has asked three times in vain.
    pub(super) fn has_searched(&self, router: &RouterSettings) -> bool {
        let tries = |request: Retry| {
            request.next - request.first > 2 * timer(router, CircuitTimer::Retransmit)
        };
        self.is_search()
            && self
                .exchange()
                .is_none_or(|it| it.request.is_none_or(tries))
    }

    /// Whether the peer has yet to acknowledge that the route is gone.
    pub(super) fn owes(&self, id: RouteId) -> bool {
        let is_in_flight = self
            .flight()
            .is_some_and(|flight| flight.routes.contains(&id));
        self.exchange().is_some() && (self.stream.is_live(id) || is_in_flight)
    }

    pub(super) fn note(&mut self, id: RouteId) {
        if self.carries_routes() && self.exchange().is_some() {
            self.due.insert(id);
        }
    }

    /// Makes every route below `end` due.
    pub(super) fn note_all(&mut self, end: RouteId) {
        if self.carries_routes() && self.exchange().is_some() {
            self.due.fill(end);
        }
    }

    pub(super) fn forget(&mut self, id: RouteId) {
        self.stream.forget(id);
        self.due.remove(id);
    }

    pub(super) fn resume(&mut self, interface: Rc<Interface>) {
        self.stream.resume(interface);
    }

    /// Starts afresh: asks for the peer's table, flushes ours and sends it all (section 4).
    pub(super) fn open(&mut self, now: Time) {
        self.recall();
        self.phase = Phase::Open(Exchange {
            request: Some(Retry::at(now)),
            flight: None,
            flush_owed: self.role != Role::Search { flushes: false },
        });
    }

    pub(super) fn close(&mut self, grace: Time) {
        if !matches!(self.phase, Phase::Down { .. }) {
            self.recall();
            self.phase = Phase::Down { grace: Some(grace) };
        }
    }

    /// BFD's signal that the circuit is down (RFC 2091 section 3.1).
    pub(super) fn fail(&mut self, now: Time, router: &RouterSettings) {
        if matches!(self.phase, Phase::Open(_) | Phase::Polling { .. }) {
            self.recall();
            self.phase = Phase::Failed {
                since: now,
                grace: Some(now + timer(router, CircuitTimer::OverSubscription)),
                next: now + timer(router, CircuitTimer::Retransmit),
            };
        }
    }

    pub(super) fn has_failed(&self) -> bool {
        matches!(self.phase, Phase::Failed { .. })
    }

    /// Undoes `fail`.
    pub(super) fn recover(&mut self, now: Time) {
        if self.has_failed() && !self.stream.is_retiring() {
            self.open(now);
        }
    }

    pub(super) fn retire(&mut self) {
        self.recall();
        self.due = self.stream.retire();
        self.check = Check::None;
        // The flush makes the peer time out whatever it does not hear withdrawn.
        if let Phase::Open(exchange) = &mut self.phase {
            *exchange = Exchange {
                flush_owed: self.role == Role::Peer,
                ..Exchange::default()
            };
        }
    }

    /// Gives up on the datagram in flight, whose routes the peer may or may not have.
    fn recall(&mut self) {
        if let Phase::Open(exchange) = &mut self.phase {
            for id in exchange
                .flight
                .take()
                .into_iter()
                .flat_map(|flight| flight.routes)
            {
                self.stream.doubt(id);
            }
        }
    }

    /// Asks for the peer's whole table, unless that is under way.
    pub(super) fn ask(&mut self, now: Time) {
        if !self.stream.is_retiring() {
            self.phase.ask(now);
        }
    }

    /// Takes in a datagram's header. An error means that its routes must not be used. `end` is one
    /// more than the table's highest slot.
    pub(super) fn receive(
        &mut self,
        command: Command,
        now: Time,
        end: RouteId,
    ) -> Result<(), Reason> {
        if let Phase::Polling { .. } | Phase::Failed { .. } = self.phase {
            self.open(now);
        }
        let Phase::Open(exchange) = &mut self.phase else {
            return Err(Reason::CircuitDown);
        };
        self.heard = now;
        match (command, &mut exchange.flight) {
            (Command::UpdateRequest, Some(flight)) if flight.header.flush => {
                flight.retry.next = now
            }
            (Command::UpdateRequest, _) => {
                exchange.flush_owed = true;
                self.recall();
            }
            (Command::UpdateAcknowledge(header), flight) => {
                _ = flight.take_if(|it| it.header == header)
            }
            (Command::UpdateResponse(header), _) => return self.receive_update(header, now, end),
            (Command::Request | Command::Response, _) => {}
        }
        Ok(())
    }

    fn receive_update(
        &mut self,
        header: UpdateHeader,
        now: Time,
        end: RouteId,
    ) -> Result<(), Reason> {
        let arrival = self.incoming.receive(header, now);
        let is_answer = header.flush && matches!(arrival, Arrival::Next | Arrival::Restart);
        if let (Phase::Open(exchange), true) = (&mut self.phase, is_answer) {
            exchange.request = None;
        }
        if header.flush {
            self.check = match self.check {
                Check::Asked if is_answer => Check::None,
                Check::None if arrival != Arrival::Again => Check::Due {
                    latest: now + self.stream.interface().timeout() / 2,
                },
                unchanged => unchanged,
            };
            // A peer that has restarted may take a late flush of ours for its answer.
            if matches!(arrival, Arrival::Restart | Arrival::Doubtful) {
                self.note_all(end);
            }
        }
        if matches!(arrival, Arrival::Doubtful | Arrival::Missed) {
            self.ask(now);
        }
        match arrival {
            Arrival::Late | Arrival::Missed => Err(Reason::OutOfOrder),
            _ => Ok(()),
        }
    }

    fn check_time(&self, router: &RouterSettings) -> Time {
        match self.check {
            Check::Due { latest } => {
                latest.min(self.heard + 3 * timer(router, CircuitTimer::Retransmit))
            }
            Check::None | Check::Asked => Time::NEVER,
        }
    }

    /// Asks once more if the last flush has left routes behind.
    pub(super) fn check(
        &mut self,
        now: Time,
        router: &RouterSettings,
        has_leftovers: impl FnOnce() -> bool,
    ) {
        if self.check_time(router) > now {
            return;
        }
        self.check = Check::None;
        if let Phase::Open(exchange) = &mut self.phase
            && has_leftovers()
        {
            // It dates from the peer's last word, so that no answer to it is not taken for silence.
            exchange.request.get_or_insert(Retry {
                first: self.heard,
                next: now,
            });
            self.check = Check::Asked;
        }
    }

    /// Runs the timers that end the peer's routes. Returns why, if one has expired.
    pub(super) fn expire(&mut self, now: Time, router: &RouterSettings) -> Option<&'static str> {
        let why = match &mut self.phase {
            Phase::Open(exchange) => {
                if !exchange.times_out(now, self.heard, router) {
                    return None;
                }
                self.recall();
                self.phase = Phase::Polling {
                    next: now + timer(router, CircuitTimer::Poll),
                };
                "it does not answer"
            }
            Phase::Down { grace } | Phase::Failed { grace, .. } => grace
                .take_if(|grace| *grace <= now)
                .map(|_| "circuit down")?,
            Phase::Polling { .. } => return None,
        };
        self.incoming = Incoming::default();
        self.check = Check::None;
        Some(why)
    }

    pub(super) fn deadline(&self, router: &RouterSettings) -> Time {
        let news_at = match self.due.is_empty() {
            true => Time::NEVER,
            false => self.stream.ready(),
        };
        let check = self
            .exchange()
            .map_or(Time::NEVER, |_| self.check_time(router));
        self.phase.deadline(news_at, router).min(check)
    }

    /// Writes the next datagram, if one is due.
    pub(super) fn poll(&mut self, turn: &mut Turn<'_>) -> bool {
        let interface = self.stream.interface();
        let format = turn.format(interface, self.channel().version);
        // With no key the timers run as if the datagram had been lost.
        let unsealed = Format {
            family: interface.family,
            version: 2,
            mtu: 0,
            seal: None,
        };
        let usable = format.as_ref().unwrap_or(&unsealed);
        let wrote = self.write_request(turn, usable) || self.write_update(turn, usable);
        wrote && format.is_some()
    }

    fn write_request(&mut self, turn: &mut Turn<'_>, format: &Format) -> bool {
        let context = turn.routes.context();
        let is_due = self.phase.take_request(context.now, context.router());
        if is_due {
            Builder::control(turn.out, format, Command::UpdateRequest);
        }
        is_due
    }

    fn write_update(&mut self, turn: &mut Turn<'_>, format: &Format) -> bool {
        let context = turn.routes.context();
        let Phase::Open(exchange) = &mut self.phase else {
            return false;
        };
        if exchange
            .flight
            .as_ref()
            .is_some_and(|flight| flight.retry.next > context.now)
        {
            return false;
        }
        let earlier = exchange.flight.take();
        let flush = earlier.is_none() && std::mem::take(&mut exchange.flush_owed);
        // The peer is no less silent for the routes having changed.
        let first = earlier
            .as_ref()
            .map_or(context.now, |flight| flight.retry.first);
        let retry = Retry {
            first,
            next: context.now + timer(context.router(), CircuitTimer::Retransmit),
        };
        let again = earlier.and_then(|flight| self.write_again(flight, turn, format));
        let Some(flight) = again.or_else(|| self.write_next(flush, retry, turn, format)) else {
            return false;
        };
        // Acknowledgements pace a circuit, but one that is closing does not wait for them.
        if self.stream.is_retiring() {
            self.stream.pace(turn.routes, format);
        } else if let Phase::Open(exchange) = &mut self.phase {
            exchange.flight = Some(Flight { retry, ..flight });
        }
        true
    }

    /// Section 3.5: only the routes that have not changed since go again under the same number.
    fn write_again(
        &mut self,
        mut flight: Flight,
        turn: &mut Turn<'_>,
        format: &Format,
    ) -> Option<Flight> {
        let mut datagram = Builder::new(turn.out, format, Command::UpdateResponse(flight.header));
        flight.routes.retain(|id| {
            self.stream.doubt(*id);
            let is_kept = !self.due.contains(*id)
                && self
                    .stream
                    .write(turn.routes, *id, Occasion::Circuit, &mut datagram)
                    != Written::NoRoom;
            if !is_kept {
                self.due.insert(*id);
            }
            is_kept
        });
        if !flight.header.flush && flight.routes.is_empty() {
            return None;
        }
        datagram.finish();
        self.retransmissions += 1;
        Some(flight)
    }

    fn write_next(
        &mut self,
        flush: bool,
        retry: Retry,
        turn: &mut Turn<'_>,
        format: &Format,
    ) -> Option<Flight> {
        let header = UpdateHeader {
            flush,
            sequence: self.sent.wrapping_add(1),
        };
        let mut datagram = Builder::new(turn.out, format, Command::UpdateResponse(header));
        let mut routes = Vec::new();
        if flush {
            self.note_all(turn.routes.table.end());
        }
        let may_send = !flush && self.stream.ready() <= turn.routes.context().now;
        while let Some(id) = self.due.peek().filter(|_| may_send && turn.budget > 0) {
            match self
                .stream
                .write(turn.routes, id, Occasion::Circuit, &mut datagram)
            {
                Written::NoRoom => break,
                Written::Entry | Written::Withdrawal => routes.push(id),
                Written::Nothing | Written::TooEarly => {}
            }
            self.due.remove(id);
            turn.budget -= 1;
        }
        if !flush && routes.is_empty() {
            return None;
        }
        datagram.finish();
        self.sent = header.sequence;
        Some(Flight {
            header,
            routes,
            retry,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::Family;
    use crate::rip::advert::Advertiser;
    use crate::rip::context::Context;
    use crate::rip::summary::Summaries;
    use crate::rip::table::Table;
    use crate::rip::turn::Routes;
    use crate::wire::Message;

    fn circuit(sent: u16) -> Circuit {
        let interface = Rc::new(Interface::example(&["10.0.0.1/24"]));
        let channel = interface.channels_to([10, 0, 0, 2].into()).next().unwrap();
        Circuit::new(channel, interface, Role::Peer, sent, Time(0))
    }

    /// What it sends at this time, from an empty table.
    fn commands(circuit: &mut Circuit, now: Time) -> Vec<Command> {
        let context = Context {
            now,
            ..Context::new(Family::V4)
        };
        let advertiser = Advertiser {
            context: &context,
            summaries: &Summaries::default(),
        };
        let mut turn = Turn {
            routes: Routes {
                table: &Table::default(),
                advertiser,
            },
            out: &mut Vec::new(),
            rng: &mut fastrand::Rng::with_seed(0),
            budget: 1,
            keyless: None,
        };
        let next = || {
            circuit
                .poll(&mut turn)
                .then(|| Message::decode(Family::V4, turn.out).unwrap().command)
        };
        std::iter::from_fn(next).collect()
    }

    fn flush(sequence: u16) -> UpdateHeader {
        UpdateHeader {
            flush: true,
            sequence,
        }
    }

    #[test]
    fn the_sequence_number_wraps_and_an_answered_circuit_falls_silent() {
        let mut circuit = circuit(u16::MAX);
        let opening = [Command::UpdateRequest, Command::UpdateResponse(flush(0))];
        assert_eq!(commands(&mut circuit, Time(0)), opening);
        assert_eq!(commands(&mut circuit, Time(5000)), opening);
        for command in [
            Command::UpdateAcknowledge(flush(0)),
            Command::UpdateResponse(flush(7)),
        ] {
            circuit.receive(command, Time(5001), 0).unwrap();
        }
        assert_eq!(
            (circuit.state(), commands(&mut circuit, Time(99_000))),
            (CircuitState::Up, vec![])
        );
    }

    #[test]
    fn what_a_flush_leaves_behind_is_asked_for_once() {
        let router = RouterSettings::default();
        let mut circuit = circuit(0);
        commands(&mut circuit, Time(0));
        circuit
            .receive(Command::UpdateAcknowledge(flush(1)), Time(1), 0)
            .unwrap();
        for (sequence, now, expected) in [(7, 1, vec![Command::UpdateRequest]), (8, 20_000, vec![])]
        {
            circuit
                .receive(Command::UpdateResponse(flush(sequence)), Time(now), 0)
                .unwrap();
            circuit.check(Time(now + 15_000), &router, || true);
            assert_eq!(commands(&mut circuit, Time(now + 15_000)), expected);
        }
    }
}
