//! Counters, and the record of recent route changes.

use std::collections::{BTreeMap, VecDeque};

use super::Engine;
use super::table::{Best, Origin};
use crate::base::{Prefix, Time, keywords, limits};
use crate::wire::{Entry, Envelope, Metric, Reason};

#[derive(Clone, Debug, Default, serde::Serialize)]
pub struct Stats {
    #[serde(rename = "packetsReceived")]
    pub received: u64,
    #[serde(rename = "packetsSent")]
    pub sent: u64,
    #[serde(rename = "sendErrors")]
    pub send_errors: u64,
    #[serde(rename = "entriesReceived")]
    pub entries: u64,
    #[serde(rename = "requestsAnswered")]
    pub requests: u64,
    #[serde(rename = "routeChanges")]
    pub route_changes: u64,
    #[serde(rename = "kernelChanges")]
    pub kernel_changes: u64,
    #[serde(rename = "kernelRefusals")]
    pub kernel_refusals: u64,
    pub drops: BTreeMap<Reason, u64>,
}

/// An interface's counters.
#[derive(Clone, Debug, Default)]
pub struct Port {
    /// When RIP last started on it.
    pub since: Time,
    pub received: u64,
    pub sent: u64,
    pub dropped: u64,
}

keywords! {
    pub enum Cause {
        Update = "update",
        Withdrawal = "withdrawal",
        Timeout = "timeout",
        NeighborLost = "neighbor lost",
        /// A demand circuit's offer took over.
        Alternative = "alternative",
        Policy = "policy",
        /// A connected, static or kernel route, or one that the config originates.
        Local = "local change",
    }
}

#[derive(Clone, Debug)]
pub struct Change {
    pub at: Time,
    pub prefix: Prefix,
    /// None if it was unreachable.
    pub before: Option<Metric>,
    pub after: Best,
    pub cause: Cause,
}

pub type History = VecDeque<Change>;

impl Engine {
    pub(super) fn record(&mut self, change: Change) {
        self.stats.route_changes += 1;
        if self.trace.debugging.events {
            let Change {
                prefix,
                after,
                cause,
                ..
            } = &change;
            let via = self.describe_via(&after.path.via);
            self.trace.event(self.now, || match after.origin {
                _ if !after.metric.is_reachable() => format!("{prefix} is unreachable ({cause})"),
                Origin::Learned => format!("{prefix} metric {} {via} ({cause})", after.metric),
                _ => format!("{prefix} metric {} is our own ({cause})", after.metric),
            });
        }
        if self.history.len() == limits::ROUTE_HISTORY {
            self.history.pop_front();
        }
        self.history.push_back(change);
    }

    /// Counts a datagram, or one entry of it, that was not used.
    pub(super) fn count_drop(
        &mut self,
        envelope: &Envelope,
        reason: Reason,
        traced: bool,
        entry: Option<&Entry>,
    ) {
        *self.stats.drops.entry(reason).or_default() += 1;
        if traced {
            self.trace
                .packet(self.now, || format!("  dropped: {}", reason.text()));
        }
        if reason.is_routine() {
            return;
        }
        let source = envelope.source.ip();
        if let Some(neighbor) = self.neighbors.at(envelope.interface, source) {
            *if entry.is_some() {
                &mut neighbor.bad_routes
            } else {
                &mut neighbor.bad_packets
            } += 1;
        }
        if let Some(port) = self
            .ports
            .get_mut(&envelope.interface)
            .filter(|_| entry.is_none())
        {
            port.dropped += 1;
        }
        let name = self
            .links
            .get(&envelope.interface)
            .map_or("?", |link| &link.name);
        self.trace.warn(self.now, || match entry {
            Some(entry) => format!("ignored {entry} from {source} on {name}: {}", reason.text()),
            None => format!(
                "dropped a packet from {source} on {name}: {}",
                reason.text()
            ),
        });
    }

    pub fn clear_statistics(&mut self) {
        self.stats = Stats::default();
        self.ports.values_mut().for_each(|port| {
            *port = Port {
                since: port.since,
                ..Port::default()
            }
        });
        let all: Vec<_> = self.neighbors.iter().map(|(id, _)| id).collect();
        for id in all {
            if let Some(neighbor) = self.neighbors.get_mut(id) {
                (neighbor.bad_packets, neighbor.bad_routes) = (0, 0);
            }
        }
    }
}
