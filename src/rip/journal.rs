//! What the protocol records: counters, recent route changes, and the log.

use std::collections::{BTreeMap, VecDeque};
use std::net::IpAddr;
use std::rc::Rc;

use super::cause::Cause;
use super::context::Context;
use super::interface::Interface;
use super::route::Best;
use super::trace::Trace;
use crate::base::{IfIndex, Links, Prefix, Time, limits};
use crate::wire::{Entry, Envelope, Metric, Reason};

#[derive(Clone, Debug, Default, serde::Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Stats {
    pub packets_received: u64,
    pub packets_sent: u64,
    pub send_errors: u64,
    pub entries_received: u64,
    pub requests_answered: u64,
    pub route_changes: u64,
    pub drops: BTreeMap<Reason, u64>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct InterfaceCounters {
    /// When RIP last started on it.
    pub since: Time,
    pub received: u64,
    pub sent: u64,
    pub dropped: u64,
}

#[derive(Clone, Debug)]
pub struct Change {
    pub at: Time,
    pub prefix: Prefix,
    /// None if it was unreachable.
    pub before: Option<Metric>,
    pub after: Rc<Best>,
    pub cause: Cause,
}

pub struct Journal {
    stats: Stats,
    interfaces: BTreeMap<IfIndex, InterfaceCounters>,
    history: VecDeque<Change>,
    trace: Trace,
}

impl Journal {
    pub(super) fn new(trace: Trace) -> Journal {
        Journal {
            stats: Stats::default(),
            interfaces: BTreeMap::new(),
            history: VecDeque::new(),
            trace,
        }
    }

    pub fn stats(&self) -> &Stats {
        &self.stats
    }

    pub(super) fn stats_mut(&mut self) -> &mut Stats {
        &mut self.stats
    }

    /// Of each link that has run RIP.
    pub fn interfaces(&self) -> &BTreeMap<IfIndex, InterfaceCounters> {
        &self.interfaces
    }

    /// Oldest first.
    pub fn history(&self) -> &VecDeque<Change> {
        &self.history
    }

    pub(super) fn trace(&self) -> &Trace {
        &self.trace
    }

    pub(super) fn trace_mut(&mut self) -> &mut Trace {
        &mut self.trace
    }

    pub(super) fn clear_counters(&mut self) {
        self.stats = Stats::default();
        for counters in self.interfaces.values_mut() {
            *counters = InterfaceCounters {
                since: counters.since,
                ..InterfaceCounters::default()
            };
        }
    }

    pub(super) fn follow_links(&mut self, links: &Links) {
        self.interfaces.retain(|index, _| links.contains_key(index));
    }

    pub(super) fn started(&mut self, interface: &Interface, now: Time) {
        self.interfaces.entry(interface.index).or_default().since = now;
        self.trace
            .event(now, || format!("started on {}", interface.name));
    }

    pub(super) fn received(&mut self, interface: IfIndex) {
        self.stats.packets_received += 1;
        self.interfaces
            .entry(interface)
            .and_modify(|counters| counters.received += 1);
    }

    pub(super) fn sent(&mut self, interface: IfIndex) {
        self.stats.packets_sent += 1;
        self.interfaces
            .entry(interface)
            .and_modify(|counters| counters.sent += 1);
    }

    /// It has come up, unless there is a `loss` to say why it is down.
    pub(super) fn neighbor(
        &mut self,
        context: &Context,
        interface: &Interface,
        address: IpAddr,
        loss: Option<&str>,
    ) {
        let name = &interface.name;
        let state = loss.map_or("up", |_| "down");
        let line = || match loss {
            Some(why) => format!("neighbor {address} on {name} is down: {why}"),
            None => format!("neighbor {address} on {name} is up"),
        };
        if context.router().log_neighbors {
            let protocol = interface.family.protocol();
            let frrs = format!("{protocol} Peer {state}: {address} on {name}");
            self.trace.log().notice_or_frrs(context.now, line, frrs);
        } else {
            self.trace.event(context.now, line);
        }
    }

    pub(super) fn record(&mut self, context: &Context, change: Change) {
        self.stats.route_changes += 1;
        let Change {
            prefix,
            after,
            cause,
            ..
        } = &change;
        self.trace.event(context.now, || match after.metric {
            Metric::INFINITY => format!("{prefix} is unreachable ({cause})"),
            metric if after.is_learned() => {
                let via = after.via.describe(context.interfaces.links());
                format!("{prefix} metric {metric} {via} ({cause})")
            }
            metric => format!("{prefix} metric {metric} is our own ({cause})"),
        });
        if self.history.len() == limits::ROUTE_HISTORY {
            self.history.pop_front();
        }
        self.history.push_back(change);
    }

    /// Counts a datagram, or one entry of it, that was not used. `advice` ends the warning.
    pub(super) fn dropped(
        &mut self,
        context: &Context,
        envelope: &Envelope,
        entry: Option<&Entry>,
        reason: Reason,
        advice: &str,
    ) {
        *self.stats.drops.entry(reason).or_default() += 1;
        if reason.is_routine() {
            return;
        }
        if entry.is_none() {
            self.interfaces
                .entry(envelope.interface)
                .and_modify(|counters| counters.dropped += 1);
        }
        let source = envelope.source.ip();
        let name = context
            .interfaces
            .link_name(envelope.interface)
            .unwrap_or("?");
        let what = || {
            entry.map_or("dropped a packet".into(), |entry| {
                format!("ignored {entry}")
            })
        };
        self.trace.log().warn(context.now, || {
            format!(
                "{} from {source} on {name}: {}{advice}",
                what(),
                reason.text()
            )
        });
    }
}
