//! RIP datagrams that were waiting when their sender's session failed. They would bring back
//! routes that no second failure will remove.

use std::collections::BTreeSet;

use crate::base::{Adjacency, Verdict};
use crate::bfd::Finding;
use crate::wire::Envelope;

/// The neighbors that are not heard until RIP's sockets have been read to their end.
#[derive(Default)]
pub struct Backlog {
    /// Until the runtime has polled the sockets again, one with datagrams can look empty.
    before_poll: BTreeSet<Adjacency>,
    after_poll: BTreeSet<Adjacency>,
}

impl Backlog {
    pub fn note(&mut self, Finding { adjacency, verdict }: Finding) {
        if verdict == Verdict::Failed {
            self.before_poll.insert(adjacency);
        } else {
            self.before_poll.remove(&adjacency);
            self.after_poll.remove(&adjacency);
        }
    }

    pub fn holds(&self, envelope: &Envelope) -> bool {
        let sender = Adjacency {
            interface: envelope.interface,
            address: envelope.source.ip(),
        };
        self.before_poll.contains(&sender) || self.after_poll.contains(&sender)
    }

    /// Returns whether the caller must have the sockets polled, take another turn and call again.
    pub fn end_turn(&mut self, has_read_all: bool) -> bool {
        if has_read_all {
            self.after_poll.clear();
        }
        self.after_poll.append(&mut self.before_poll);
        !self.after_poll.is_empty()
    }
}
