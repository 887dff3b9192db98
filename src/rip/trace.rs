//! What the `debug` commands log.

use std::net::IpAddr;

use super::context::Context;
use crate::base::{Family, Log, Prefix, Time};
use crate::wire::auth::Proof;
use crate::wire::{Command, Entry, Envelope, Message, Reason};

/// The `debug` commands that are in force.
#[derive(Clone, Debug, Default, PartialEq, Eq, serde::Serialize)]
pub struct Debugging {
    pub events: bool,
    pub kernel: bool,
    pub received: bool,
    pub sent: bool,
    pub detail: bool,
    pub interface: Option<String>,
    pub neighbor: Option<IpAddr>,
    /// Only entries for this prefix, or inside it.
    pub prefix: Option<Prefix>,
}

impl Debugging {
    fn shows(&self, entry: &Entry) -> bool {
        let prefix = || entry.prefix(|_| None);
        self.prefix
            .is_none_or(|wanted| prefix().is_ok_and(|prefix| wanted.covers(prefix)))
    }
}

/// What became of a valid entry that policy did not deny.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Installed,
    Refreshed,
    Kept,
    TooFar,
    Withdrawn,
    Unreachable,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Way {
    Received,
    Sent,
}

pub struct Trace {
    debugging: Debugging,
    log: Log,
}

impl Trace {
    pub fn new(family: Family) -> Trace {
        Trace {
            debugging: Debugging::default(),
            log: Log::new(family.protocol()),
        }
    }

    pub fn debugging(&self) -> &Debugging {
        &self.debugging
    }

    pub fn debugging_mut(&mut self) -> &mut Debugging {
        &mut self.debugging
    }

    pub fn log(&mut self) -> &mut Log {
        &mut self.log
    }

    pub fn deadline(&self) -> Time {
        self.log.deadline()
    }

    pub fn event(&mut self, now: Time, line: impl FnOnce() -> String) {
        if self.debugging.events {
            self.log.trace(now, line);
        }
    }

    /// Logs a datagram if the `debug` filters select it. Returns whether they do.
    pub fn datagram(
        &mut self,
        context: &Context,
        way: Way,
        envelope: &Envelope,
        datagram: &[u8],
    ) -> bool {
        let debugging = &self.debugging;
        let (is_on, verb, far) = match way {
            Way::Received => (debugging.received, "recv", envelope.source),
            Way::Sent => (debugging.sent, "send", envelope.destination),
        };
        if !is_on {
            return false;
        }
        let family = context.family();
        let link = context.interfaces.links().get(&envelope.interface);
        let is_known = |address: IpAddr| {
            context
                .neighbors
                .find(envelope.interface, address)
                .is_some()
        };
        // A neighbor hears what is sent to its whole link.
        let is_to_all = way == Way::Sent && !is_known(far.ip()) && far.port() == family.port();
        let message = Message::decode(family, datagram).ok();
        let entries = || {
            message
                .iter()
                .flat_map(Message::entries)
                .filter(|it| debugging.shows(it))
        };
        let is_selected = debugging
            .interface
            .as_ref()
            .is_none_or(|name| link.is_some_and(|it| it.is_named(name)))
            && debugging
                .neighbor
                .is_none_or(|it| it == far.ip() || (is_to_all && is_known(it)))
            && (debugging.prefix.is_none() || entries().next().is_some());
        if !is_selected {
            return false;
        }
        self.log.trace(context.now, || {
            let what = message
                .as_ref()
                .map_or("packet".into(), |message| match family {
                    Family::V4 => format!("v{} {}", message.version, message.command),
                    Family::V6 => message.command.to_string(),
                });
            let direction = if way == Way::Received { "from" } else { "to" };
            let name = link.map_or("any", |link| &link.name);
            let detail = debugging
                .detail
                .then(|| detail(envelope, datagram.len(), message.as_ref()));
            format!(
                "{verb} {what} {direction} {} on {name}{}",
                far.ip(),
                detail.unwrap_or_default()
            )
        });
        // The entries of an arriving update are logged later, each with its outcome.
        let is_update =
            |it: &Message<'_>| matches!(it.command, Command::Response | Command::UpdateResponse(_));
        if way == Way::Sent || !message.as_ref().is_some_and(is_update) {
            for entry in entries() {
                self.log
                    .trace(context.now, || match entry.is_whole_table() {
                        true => "  the whole table".into(),
                        false => format!("  {entry}"),
                    });
            }
        }
        true
    }

    /// Logs an entry of a traced update. `steps` gives what input policy did to it.
    pub fn entry(
        &mut self,
        now: Time,
        entry: &Entry,
        outcome: Result<Outcome, Reason>,
        steps: impl FnOnce() -> Vec<String>,
    ) {
        if !self.debugging.shows(entry) {
            return;
        }
        self.log.trace(now, || {
            let steps = steps();
            let what = match outcome {
                Ok(Outcome::Installed) => "installed".into(),
                Ok(Outcome::Refreshed) => "refreshed".into(),
                Ok(Outcome::Kept) => "kept in reserve".into(),
                Ok(Outcome::TooFar) => "ignored: the metric reaches 16".into(),
                Ok(Outcome::Withdrawn) => "withdrawn".into(),
                Ok(Outcome::Unreachable) => "ignored: unreachable".into(),
                Err(Reason::Filtered) => format!(
                    "denied by {}",
                    steps.last().map_or("policy", String::as_str)
                ),
                Err(reason) => format!("ignored: {}", reason.text()),
            };
            if self.debugging.detail && !steps.is_empty() {
                format!("  {entry}: {what} ({})", steps.join("; "))
            } else {
                format!("  {entry}: {what}")
            }
        });
    }
}

fn detail(envelope: &Envelope, length: usize, message: Option<&Message<'_>>) -> String {
    let auth = match message.and_then(|message| message.proof) {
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
    format!(": {source} > {destination}, hop limit {hop_limit}, {length} bytes{auth}")
}
