//! Triggered RIP (RFC 2091): a demand circuit to one peer, with one datagram in flight.
//!
//! An interface that knows no peer yet has a circuit to the whole link. It asks and flushes like
//! any other, carries no routes, and ends when the first peer answers.

use std::time::Duration;

use super::Engine;
use super::output::Turn;
use super::settings::{CircuitTimer, seconds};
use super::stream::{Occasion, Stream};
use super::table::RouteId;
use crate::base::{Time, keywords};
use crate::wire::{Builder, Command, Format, Reason, UpdateHeader};

/// An update this close behind the last one is a late copy, and not from a peer that restarted.
const LATE: u16 = 16;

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

/// A datagram that is sent again until it is answered.
#[derive(Clone, Copy)]
struct Retry {
    first: Time,
    next: Time,
}

struct Flight {
    header: UpdateHeader,
    routes: Vec<RouteId>,
    retry: Retry,
}

enum Phase {
    Open {
        request: Option<Retry>,
        flight: Option<Flight>,
        flush_owed: bool,
    },
    Polling {
        next: Time,
    },
    /// The peer's routes are kept until `grace` (RFC 2091 section 6.4).
    Down {
        grace: Option<Time>,
    },
}

pub struct Circuit {
    pub stream: Stream,
    /// Its destination is everyone on the link.
    pub searching: bool,
    phase: Phase,
    pub sent: u16,
    pub received: Option<u16>,
    /// What `received` was before a flush from behind it. No flush up to there answers our request.
    overtaken: Option<u16>,
    heard: Time,
    pub retransmissions: u64,
}

fn timer(engine: &Engine, timer: CircuitTimer) -> Duration {
    seconds(engine.router.circuit_timer(timer))
}

impl Circuit {
    pub(super) fn new(stream: Stream, searching: bool, sent: u16, now: Time) -> Circuit {
        let phase = Phase::Down { grace: None };
        let mut circuit = Circuit {
            stream,
            searching,
            phase,
            sent,
            received: None,
            overtaken: None,
            heard: Time(0),
            retransmissions: 0,
        };
        circuit.open(now);
        circuit
    }

    pub fn state(&self) -> CircuitState {
        match &self.phase {
            Phase::Open {
                flush_owed: true, ..
            } => CircuitState::Connecting,
            Phase::Open {
                flight: Some(flight),
                ..
            } if flight.header.flush => CircuitState::Connecting,
            Phase::Open {
                request: Some(request),
                ..
            } if self.heard < request.first => CircuitState::Connecting,
            Phase::Open { .. } => CircuitState::Up,
            Phase::Polling { .. } => CircuitState::Polling,
            Phase::Down { .. } => CircuitState::Down,
        }
    }

    /// Routes that the peer has yet to acknowledge.
    pub fn backlog(&self) -> usize {
        match &self.phase {
            Phase::Open { flight, .. } => {
                self.stream.due.len() + flight.as_ref().map_or(0, |flight| flight.routes.len())
            }
            _ => 0,
        }
    }

    /// Starts afresh: asks for the peer's table, flushes ours and sends it all (section 4).
    pub(super) fn open(&mut self, now: Time) {
        self.recall();
        self.phase = Phase::Open {
            request: Some(Retry {
                first: now,
                next: now,
            }),
            flight: None,
            flush_owed: true,
        };
    }

    pub(super) fn close(&mut self, grace: Time) {
        if !matches!(self.phase, Phase::Down { .. }) {
            self.recall();
            self.phase = Phase::Down { grace: Some(grace) };
        }
    }

    pub(super) fn retire(&mut self) {
        self.recall();
        self.stream.retire();
        // The flush makes the peer time out whatever it does not hear withdrawn.
        if let Phase::Open {
            request,
            flush_owed,
            ..
        } = &mut self.phase
        {
            (*request, *flush_owed) = (None, !self.searching);
        }
    }

    /// Gives up on the datagram in flight, whose routes the peer may or may not have.
    fn recall(&mut self) {
        if let Phase::Open { flight, .. } = &mut self.phase {
            flight
                .take()
                .into_iter()
                .flat_map(|flight| flight.routes)
                .for_each(|id| self.stream.live.insert(id));
        }
    }

    pub(super) fn ask(&mut self, now: Time) {
        if let Phase::Open { request, .. } = &mut self.phase {
            request.get_or_insert(Retry {
                first: now,
                next: now,
            });
        }
    }

    pub(super) fn note(&mut self, id: RouteId) {
        if !self.searching && !self.stream.retiring && matches!(self.phase, Phase::Open { .. }) {
            self.stream.due.insert(id);
        }
    }

    /// Whether the peer has yet to acknowledge that the route is gone.
    pub(super) fn owes(&self, id: RouteId) -> bool {
        let Phase::Open { flight, .. } = &self.phase else {
            return false;
        };
        self.stream.owes(id)
            || flight
                .as_ref()
                .is_some_and(|flight| flight.routes.contains(&id))
    }

    pub(super) fn is_busy(&self) -> bool {
        let Phase::Open {
            flight, flush_owed, ..
        } = &self.phase
        else {
            return false;
        };
        !self.searching && (*flush_owed || flight.is_some() || !self.stream.due.is_empty())
    }

    /// Takes in a datagram's header. An error means that its routes must not be used.
    pub(super) fn receive(&mut self, command: Command, now: Time) -> Result<(), Reason> {
        if let Phase::Polling { .. } = self.phase {
            self.open(now);
        }
        let Phase::Open {
            request,
            flight,
            flush_owed,
        } = &mut self.phase
        else {
            return Err(Reason::CircuitDown);
        };
        self.heard = now;
        match (command, flight.as_mut()) {
            (Command::UpdateRequest, Some(flight)) if flight.header.flush => {
                flight.retry.next = now
            }
            (Command::UpdateRequest, _) => {
                *flush_owed = true;
                self.recall();
            }
            (Command::UpdateAcknowledge(header), _) => {
                _ = flight.take_if(|flight| flight.header == header)
            }
            (Command::UpdateResponse(UpdateHeader { flush, sequence }), _) => {
                let behind = self.received.map(|last| last.wrapping_sub(sequence));
                match (flush, behind) {
                    (false, Some(1..=LATE)) => return Err(Reason::OutOfOrder),
                    (false, _) | (true, Some(0)) => {}
                    // A late copy of a flush would time out routes that will not be sent again.
                    (true, Some(1..=0x7fff)) => {
                        self.overtaken = self.overtaken.or(self.received);
                        request.get_or_insert(Retry {
                            first: now,
                            next: now,
                        });
                    }
                    (true, _)
                        if self
                            .overtaken
                            .is_some_and(|newest| newest.wrapping_sub(sequence) <= LATE) => {}
                    (true, _) => (*request, self.overtaken) = (None, None),
                }
                self.received = Some(sequence);
            }
            (Command::Request | Command::Response, _) => {}
        }
        Ok(())
    }

    /// Runs the timers that end the peer's routes. Returns why, if one has expired.
    pub(super) fn expire(&mut self, engine: &Engine) -> Option<&'static str> {
        let overdue =
            |retry: &Retry| retry.first + timer(engine, CircuitTimer::GiveUp) <= engine.now;
        match &mut self.phase {
            Phase::Open {
                request, flight, ..
            } => {
                // BIRD with nothing to export acknowledges us, and never answers a request.
                request.take_if(|request| overdue(request) && self.heard >= request.first);
                if !request
                    .iter()
                    .chain(flight.iter().map(|flight| &flight.retry))
                    .any(overdue)
                {
                    return None;
                }
                self.recall();
                self.phase = Phase::Polling {
                    next: engine.now + timer(engine, CircuitTimer::Poll),
                };
                Some("it does not answer")
            }
            Phase::Down { grace } => grace
                .take_if(|grace| *grace <= engine.now)
                .map(|_| "circuit down"),
            Phase::Polling { .. } => None,
        }
    }

    pub(super) fn deadline(&self, engine: &Engine) -> Time {
        match &self.phase {
            Phase::Open {
                request,
                flight,
                flush_owed,
            } => {
                let when = |retry: &Retry| {
                    retry
                        .next
                        .min(retry.first + timer(engine, CircuitTimer::GiveUp))
                };
                let update = match flight {
                    Some(flight) => when(&flight.retry),
                    None if *flush_owed => Time(0),
                    None if self.stream.due.is_empty() => Time::NEVER,
                    None => self.stream.pacer.ready(),
                };
                request
                    .as_ref()
                    .map_or(update, |request| when(request).min(update))
            }
            Phase::Polling { next } => *next,
            Phase::Down { grace } => grace.unwrap_or(Time::NEVER),
        }
    }

    /// Writes the next datagram, if one is due.
    pub(super) fn poll(&mut self, engine: &Engine, turn: &mut Turn<'_>) -> bool {
        let format = turn.format(engine, &self.stream.interface, self.stream.channel.version);
        // With no key the timers run as if the datagram had been lost.
        let unsealed = Format {
            family: engine.family,
            version: 2,
            mtu: 0,
            seal: None,
        };
        self.write(engine, turn, format.as_ref().unwrap_or(&unsealed)) && format.is_some()
    }

    fn write(&mut self, engine: &Engine, turn: &mut Turn<'_>, format: &Format) -> bool {
        let (now, stream) = (engine.now, &mut self.stream);
        let again = now + timer(engine, CircuitTimer::Retransmit);
        let (flight, flush_owed) = match &mut self.phase {
            Phase::Polling { next } if *next <= now => {
                *next = now + timer(engine, CircuitTimer::Poll);
                Builder::control(turn.out, format, Command::UpdateRequest);
                return true;
            }
            Phase::Open {
                request: Some(request),
                ..
            } if request.next <= now => {
                request.next = again;
                Builder::control(turn.out, format, Command::UpdateRequest);
                return true;
            }
            Phase::Open {
                flight, flush_owed, ..
            } => (flight, flush_owed),
            _ => return false,
        };
        let mut first = now;
        if let Some(waiting) = flight {
            if waiting.retry.next > now {
                return false;
            }
            // Section 3.5: only the routes that have not changed since go again under this number.
            let mut datagram =
                Builder::new(turn.out, format, Command::UpdateResponse(waiting.header));
            waiting.routes.retain(|id| {
                stream.live.insert(*id);
                let kept = !stream.due.contains(*id)
                    && stream.write(engine, *id, Occasion::Circuit, &mut datagram);
                if !kept {
                    stream.due.insert(*id);
                }
                kept
            });
            if waiting.header.flush || !waiting.routes.is_empty() {
                datagram.finish();
                waiting.retry.next = again;
                self.retransmissions += 1;
                return true;
            }
            // The peer is no less silent for the routes having changed.
            first = waiting.retry.first;
            *flight = None;
        }
        let header = UpdateHeader {
            flush: std::mem::take(flush_owed),
            sequence: self.sent.wrapping_add(1),
        };
        let mut datagram = Builder::new(turn.out, format, Command::UpdateResponse(header));
        let mut routes = Vec::new();
        if header.flush && !self.searching && !stream.retiring {
            stream.due.fill(engine.table.slots());
        }
        while !header.flush && turn.budget > 0 && stream.pacer.ready() <= now {
            let (Some(id), before) = (stream.due.peek(), datagram.routes()) else {
                break;
            };
            if !stream.write(engine, id, Occasion::Circuit, &mut datagram) {
                break;
            }
            routes.extend((datagram.routes() > before).then_some(id));
            turn.budget -= 1;
        }
        if !header.flush && routes.is_empty() {
            return false;
        }
        datagram.finish();
        self.sent = header.sequence;
        // Acknowledgements pace a circuit, but one that is closing does not wait for them.
        if stream.retiring {
            stream.pace(engine, format);
        } else {
            *flight = Some(Flight {
                header,
                routes,
                retry: Retry { first, next: again },
            });
        }
        true
    }
}
