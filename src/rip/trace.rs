//! What the engine logs. Every kind of line has a budget, so that no flood can slow the router.

use std::net::IpAddr;
use std::time::Duration;

use super::Engine;
use super::neighbor::NeighborId;
use super::table::Terms;
use crate::base::{Family, Prefix, Time, TokenBucket, Via, join, plural};
use crate::policy::Trail;
use crate::rib::{Happening, KernelRoute, Operation, Owner, RouteChange};
use crate::wire::auth::Proof;
use crate::wire::{Command, Entry, Envelope, Message, Reason, Rte};

/// The `debug` commands that are in force.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize)]
pub struct Debugging {
    pub events: bool,
    pub kernel: bool,
    pub received: bool,
    pub sent: bool,
    pub detail: bool,
    pub interface: Option<String>,
    #[serde(rename = "neighbor")]
    pub neighbor: Option<IpAddr>,
    /// Only entries for this prefix, or inside it.
    pub prefix: Option<Prefix>,
}

impl Debugging {
    fn shows(&self, entry: &Entry) -> bool {
        self.prefix.is_none_or(|wanted| {
            entry
                .prefix(|_| None)
                .is_ok_and(|prefix| wanted.covers(prefix))
        })
    }
}

/// What became of a valid entry that policy did not deny.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fate {
    Installed,
    Refreshed,
    Kept,
    TooFar,
    Withdrawn,
    Unreachable,
}

struct Budget {
    bucket: TokenBucket,
    dropped: u64,
    /// When to say how many were dropped.
    report: Time,
}

impl Budget {
    fn new(burst: u64, interval: Duration) -> Budget {
        Budget {
            bucket: TokenBucket::new(burst, interval),
            dropped: 0,
            report: Time::NEVER,
        }
    }

    fn allows(&mut self, now: Time) -> bool {
        let allowed = self.bucket.take(now);
        if !allowed {
            self.dropped += 1;
            self.report = self.report.min(now + Duration::from_secs(1));
        }
        allowed
    }

    fn overdue(&mut self, now: Time) -> Option<usize> {
        (self.report <= now).then(|| {
            self.report = Time::NEVER;
            std::mem::take(&mut self.dropped) as usize
        })
    }
}

pub struct Trace {
    protocol: &'static str,
    pub debugging: Debugging,
    traces: Budget,
    notices: Budget,
    warnings: Budget,
}

impl Trace {
    pub(super) fn new(family: Family) -> Trace {
        Trace {
            protocol: family.protocol(),
            debugging: Debugging::default(),
            traces: Budget::new(1000, Duration::from_millis(1)),
            notices: Budget::new(300, Duration::from_millis(500)),
            warnings: Budget::new(10, Duration::from_secs(2)),
        }
    }

    pub(super) fn packet(&mut self, now: Time, line: impl FnOnce() -> String) {
        if self.traces.allows(now) {
            tracing::debug!("{}: {}", self.protocol, line());
        }
    }

    pub(super) fn event(&mut self, now: Time, line: impl FnOnce() -> String) {
        if self.debugging.events {
            self.packet(now, line);
        }
    }

    pub(super) fn notice(&mut self, now: Time, line: impl FnOnce() -> String) {
        if self.notices.allows(now) {
            tracing::info!("{}: {}", self.protocol, line());
        }
    }

    pub(super) fn warn(&mut self, now: Time, line: impl FnOnce() -> String) {
        if self.warnings.allows(now) {
            tracing::warn!("{}: {}", self.protocol, line());
        } else if self.warnings.dropped == 1 {
            // A steady stream of bad packets earns one summary in ten seconds.
            self.warnings.report = now + Duration::from_secs(10);
        }
    }

    pub(super) fn deadline(&self) -> Time {
        self.traces
            .report
            .min(self.notices.report)
            .min(self.warnings.report)
    }

    pub(super) fn report_dropped(&mut self, now: Time) {
        for (budget, noun) in [
            (&mut self.traces, "trace line"),
            (&mut self.notices, "notice"),
            (&mut self.warnings, "warning"),
        ] {
            if let Some(count) = budget.overdue(now) {
                tracing::warn!(
                    "{}: dropped {} to keep up",
                    self.protocol,
                    plural(count, noun)
                );
            }
        }
    }
}

impl Engine {
    pub fn describe_via(&self, via: &Via) -> String {
        let hops = via.hops().iter().map(|hop| {
            match (hop.gateway, self.link_name(hop.interface).unwrap_or("?")) {
                (Some(gateway), name) => format!("via {gateway} on {name}"),
                (None, name) => format!("on {name}"),
            }
        });
        match via {
            Via::Blackhole => "blackhole".into(),
            Via::Reject => "reject".into(),
            Via::Hops(_) => join(hops, " and "),
        }
    }

    /// Logs a datagram's header if the `debug` filters select it.
    fn trace_header(&mut self, envelope: &Envelope, datagram: &[u8], received: bool) -> bool {
        let debugging = &self.trace.debugging;
        let name = self
            .links
            .get(&envelope.interface)
            .map_or("any", |link| &link.name);
        let (verb, far) = if received {
            ("recv", envelope.source)
        } else {
            ("send", envelope.destination)
        };
        // A neighbor hears what is sent to its whole link.
        let reaches = |neighbor: IpAddr| {
            let to_all = !received
                && self.neighbors.find(envelope.interface, far.ip()).is_none()
                && far.port() == self.family.port();
            far.ip() == neighbor
                || (to_all && self.neighbors.find(envelope.interface, neighbor).is_some())
        };
        let message = Message::decode(self.family, datagram);
        let has_entry = || {
            message
                .as_ref()
                .is_ok_and(|message| message.entries().any(|entry| debugging.shows(&entry)))
        };
        if !(debugging
            .interface
            .as_ref()
            .is_none_or(|wanted| wanted == name)
            && debugging.neighbor.is_none_or(reaches)
            && (debugging.prefix.is_none() || has_entry()))
        {
            return false;
        }
        let (family, detail) = (self.family, debugging.detail);
        self.trace.packet(self.now, || {
            let what = message
                .as_ref()
                .map_or("packet".into(), |message| match family {
                    Family::V4 => format!("v{} {}", message.version, message.command),
                    Family::V6 => message.command.to_string(),
                });
            let line = format!(
                "{verb} {what} {} {} on {name}",
                if received { "from" } else { "to" },
                far.ip()
            );
            if !detail {
                return line;
            }
            let auth = match message.as_ref().ok().and_then(|message| message.proof) {
                Some(Proof::Password(_)) => ", with a password".into(),
                Some(Proof::Digest {
                    key_id, sequence, ..
                }) => format!(", key {key_id} sequence {sequence}"),
                None => String::new(),
            };
            let Envelope {
                source,
                destination,
                hop_limit,
                ..
            } = envelope;
            format!(
                "{line}: {source} > {destination}, hop limit {hop_limit}, {} bytes{auth}",
                datagram.len()
            )
        });
        // The entries of an arriving update are logged later, each with its fate.
        let is_update = |message: &Message<'_>| {
            matches!(
                message.command,
                Command::Response | Command::UpdateResponse(_)
            )
        };
        for entry in message
            .iter()
            .filter(|message| !received || !is_update(message))
            .flat_map(Message::entries)
        {
            if self.trace.debugging.shows(&entry) {
                self.trace.packet(self.now, || {
                    if entry.is_whole_table() {
                        "  the whole table".into()
                    } else {
                        format!("  {entry}")
                    }
                });
            }
        }
        true
    }

    pub(super) fn trace_arrival(&mut self, envelope: &Envelope, datagram: &[u8]) -> bool {
        self.trace.debugging.received && self.trace_header(envelope, datagram, true)
    }

    pub(super) fn trace_departure(&mut self, envelope: &Envelope, datagram: &[u8]) {
        if self.trace.debugging.sent {
            self.trace_header(envelope, datagram, false);
        }
    }

    pub(super) fn trace_entry(
        &mut self,
        from: NeighborId,
        entry: &Entry,
        rte: Option<Rte>,
        fate: Result<Fate, Reason>,
    ) {
        if !self.trace.debugging.shows(entry) {
            return;
        }
        let (detail, neighbor) = (self.trace.debugging.detail, self.neighbors.get(from));
        let offer = || {
            self.table
                .route(rte?.prefix)?
                .offers
                .iter()
                .find(|offer| offer.neighbor == from)
        };
        self.trace.packet(self.now, || {
            let mut trail = Trail::recording();
            if let Some((neighbor, rte)) = neighbor
                .zip(rte)
                .filter(|(_, rte)| rte.metric.is_reachable())
            {
                let gateway = offer().map_or(0, |offer| offer.received.gateway);
                neighbor.weigh(
                    rte.prefix,
                    Terms {
                        metric: rte.metric,
                        tag: rte.tag,
                        gateway,
                    },
                    &mut trail,
                );
            }
            let steps = trail.into_steps();
            let what = match fate {
                Ok(Fate::Installed) => "installed".into(),
                Ok(Fate::Refreshed) => "refreshed".into(),
                Ok(Fate::Kept) => "kept in reserve".into(),
                Ok(Fate::TooFar) => "ignored: the metric reaches 16".into(),
                Ok(Fate::Withdrawn) => "withdrawn".into(),
                Ok(Fate::Unreachable) => "ignored: unreachable".into(),
                Err(Reason::Filtered) => {
                    format!(
                        "denied by {}",
                        steps.last().map_or("policy", String::as_str)
                    )
                }
                Err(reason) => format!("ignored: {}", reason.text()),
            };
            if detail && !steps.is_empty() {
                format!("  {entry}: {what} ({})", steps.join("; "))
            } else {
                format!("  {entry}: {what}")
            }
        });
    }

    pub(super) fn trace_route_change(&mut self, RouteChange { prefix, operation }: &RouteChange) {
        if self.trace.debugging.kernel && self.trace.traces.allows(self.now) {
            let line = match operation {
                Operation::Add(path) => format!("add {prefix} {}", self.describe_via(path)),
                Operation::Replace(path) => {
                    format!("replace {prefix} {}", self.describe_via(path))
                }
                Operation::Delete => format!("delete {prefix}"),
            };
            tracing::debug!("{}: to kernel: {line}", self.trace.protocol);
        }
    }

    pub(super) fn trace_kernel_route(&mut self, news: &KernelRoute) {
        if self.trace.debugging.kernel && self.trace.traces.allows(self.now) {
            let verb = if news.happening == Happening::Deleted {
                "deleted"
            } else {
                "has"
            };
            let owner = if let Owner::Other(source) = news.owner {
                source.word()
            } else {
                "our"
            };
            let (protocol, via) = (self.trace.protocol, self.describe_via(&news.via));
            tracing::debug!(
                "{protocol}: from kernel: {verb} {owner} route {} {via}",
                news.prefix
            );
        }
    }
}
