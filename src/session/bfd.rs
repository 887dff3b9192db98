//! The router's BFD sessions, as its commands see them.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::base::{Links, Time};
use crate::bfd::{IdlePeer, Sessions};
use crate::config::BfdTrace;
use crate::show::bfd::Peer;

/// The daemon runs them on another thread, which waits while this is locked: copy, and let go.
#[derive(Clone)]
pub struct SharedSessions(Arc<Mutex<Sessions>>);

impl SharedSessions {
    pub fn lock(&self) -> MutexGuard<'_, Sessions> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub struct Bfd {
    pub sessions: SharedSessions,
    /// The `peer` stanzas that have no session.
    pub idle: Vec<IdlePeer>,
    /// Why other sessions are not running.
    pub trouble: Vec<String>,
    pub traces: BTreeSet<BfdTrace>,
}

impl Bfd {
    pub fn new(seed: u64) -> Bfd {
        Bfd {
            sessions: SharedSessions(Arc::new(Mutex::new(Sessions::new(seed)))),
            idle: Vec::new(),
            trouble: Vec::new(),
            traces: BTreeSet::new(),
        }
    }

    pub fn set_trace(&mut self, trace: BfdTrace, on: bool) {
        if on {
            self.traces.insert(trace);
        } else {
            self.traces.remove(&trace);
        }
    }

    pub fn peers(&self, links: &Links, now: Time) -> Vec<Peer> {
        let sessions = self.sessions.lock();
        let all = sessions.iter();
        all.map(|(adjacency, spec, session)| Peer::of(adjacency, spec, session, links, now))
            .collect()
    }

    pub fn metrics(&self, links: &Links, now: Time) -> crate::show::metrics::Bfd {
        let discards = self.sessions.lock().discards().clone();
        let peers = self.peers(links, now);
        crate::show::metrics::Bfd { peers, discards }
    }
}
