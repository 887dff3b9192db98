//! The BFD thread: packets in, timers, packets out. It waits for nothing that the router does.

use std::collections::BTreeMap;
use std::io;
use std::sync::Arc;

use super::mailbox::{Copied, Letter, Mailbox};
use crate::base::{Adjacency, Time, limits};
use crate::daemon::clock::{Clock, since_1970};
use crate::kernel::{BfdSender, BfdSockets};
use crate::session::SharedSessions;
use crate::wire::Envelope;
use crate::wire::bfd::{Discard, SOURCE_PORTS};

/// Datagrams read from one interface before the timers get a turn.
const DATAGRAMS_IN: usize = 4 * limits::NEIGHBORS_PER_INTERFACE;
/// Source ports that are tried for one packet, if other programs have them.
const PORT_TRIES: usize = 64;

/// A session's source port (RFC 5881 section 4).
struct Source {
    port: u16,
    socket: Box<dyn BfdSender>,
}

#[derive(Default)]
struct Outlet {
    source: Option<Source>,
    is_failing: bool,
}

pub struct Worker {
    sessions: SharedSessions,
    sockets: Arc<dyn BfdSockets>,
    mailbox: Arc<Mailbox>,
    clock: Clock,
    outlets: BTreeMap<Adjacency, Outlet>,
}

impl Worker {
    pub fn new(
        sessions: SharedSessions,
        sockets: Arc<dyn BfdSockets>,
        mailbox: Arc<Mailbox>,
        clock: Clock,
    ) -> Worker {
        Worker {
            sessions,
            sockets,
            mailbox,
            clock,
            outlets: BTreeMap::new(),
        }
    }

    pub fn run(mut self) {
        loop {
            // Read first, so that no stall of this thread makes a packet that has come seem missing.
            let now = self.clock.now();
            self.receive();
            let is_closing = self.mailbox.is_closing();
            let mut sessions = self.sessions.lock();
            sessions.handle_timeout(now);
            let packets = Vec::from_iter(std::iter::from_fn(|| sessions.poll_transmit()));
            let deadline = sessions.deadline();
            let is_done = is_closing && !sessions.is_taking_leave();
            if sessions.has_news() {
                self.mailbox.ring();
            }
            if self.outlets.len() > sessions.len() {
                self.outlets.retain(|it, _| sessions.contains(*it));
            }
            drop(sessions);
            for (envelope, packet) in packets {
                self.send(envelope, &packet.encode());
            }
            if is_done {
                return;
            }
            // `receive` may have used up the wake-up that came with a new plan, which is why the
            // deadline is read after it.
            let limit = (deadline != Time::NEVER).then(|| deadline - self.clock.now());
            self.sockets.wait(limit);
        }
    }

    fn receive(&self) {
        self.sockets
            .receive(DATAGRAMS_IN, &mut |envelope, datagram| {
                let now = self.clock.now();
                let outcome = (self.sessions.lock()).handle_datagram(envelope, datagram, now);
                self.copy(envelope, datagram, true, outcome.err());
            });
    }

    fn send(&mut self, mut envelope: Envelope, datagram: &[u8]) {
        let adjacency = Adjacency {
            interface: envelope.interface,
            address: envelope.destination.ip(),
        };
        let mut outlet = self.outlets.remove(&adjacency).unwrap_or_default();
        let source = outlet
            .source
            .take()
            .map_or_else(|| self.open(adjacency), Ok);
        let outcome = source.and_then(|source| {
            envelope.source.set_port(source.port);
            (outlet.source.insert(source).socket).send(&envelope, datagram)
        });
        let was_failing = std::mem::replace(&mut outlet.is_failing, outcome.is_err());
        self.outlets.insert(adjacency, outlet);
        match outcome {
            Ok(()) => self.copy(&envelope, datagram, false, None),
            Err(_) if was_failing => {}
            Err(error) => self.mailbox.post(Letter::CannotSend { adjacency, error }),
        }
    }

    fn open(&self, adjacency: Adjacency) -> io::Result<Source> {
        let is_ours = |port: &u16| {
            let mut sources = self.outlets.values().flat_map(|outlet| &outlet.source);
            sources.any(|source| source.port == *port)
        };
        let ports = std::iter::repeat_with(|| fastrand::u16(SOURCE_PORTS));
        for port in ports.filter(|port| !is_ours(port)).take(PORT_TRIES) {
            match self.sockets.sender(adjacency.attachment(), port) {
                Err(error) if error.kind() == io::ErrorKind::AddrInUse => {}
                outcome => return outcome.map(|socket| Source { port, socket }),
            }
        }
        Err(io::ErrorKind::AddrInUse.into())
    }

    fn copy(&self, envelope: &Envelope, datagram: &[u8], received: bool, discard: Option<Discard>) {
        if self.mailbox.wants_copies() {
            self.mailbox.post(Letter::Datagram(Copied {
                since_1970: since_1970(),
                envelope: *envelope,
                datagram: datagram.to_vec(),
                received,
                discard,
            }));
        }
    }
}
