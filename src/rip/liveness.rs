//! Which neighbors BFD is to watch, and what follows when it finds one dead (RFC 5882).

use std::collections::{BTreeMap, BTreeSet};

use super::cause::Cause;
use super::context::Context;
use super::interface::Interface;
use super::output::Output;
use super::parts::Parts;
use super::reconcile::GATHER;
use super::review::Review;
use crate::base::{Adjacency, Attachment, Time, Verdict, Watch, Watches, limits};

#[derive(Default)]
pub struct Liveness {
    /// The neighbors that failed, and when each would have timed out. Until then its session goes
    /// on, and so tells us at once when it is back.
    failed: BTreeMap<Adjacency, Time>,
    /// The same for those that were cleared or have just recovered, so that their sessions do not
    /// flap before they are heard again.
    cleared: BTreeMap<Adjacency, Time>,
    /// The neighbors' revision when the watches were last taken. None if anything else has changed.
    taken: Option<u64>,
}

fn watching(context: &Context, adjacency: Adjacency) -> Option<&Interface> {
    let interface = context.interfaces.get(adjacency.interface)?;
    let is_watched = interface.settings.bfd.is_some()
        && interface.is_adjacent(adjacency.address)
        && interface.accepts(adjacency.address);
    is_watched.then_some(interface)
}

fn remember(absent: &mut BTreeMap<Adjacency, Time>, adjacency: Adjacency, until: Time) {
    if absent.len() < limits::NEIGHBORS {
        absent.insert(adjacency, until);
    }
}

impl Liveness {
    /// The settings or the links have changed.
    pub fn reconcile(&mut self, context: &Context, output: &mut Output) {
        self.taken = None;
        self.failed.retain(|it, _| watching(context, *it).is_some());
        self.cleared
            .retain(|it, _| watching(context, *it).is_some());
        for circuit in output.circuits_mut().all_mut() {
            if circuit.stream().interface().settings.bfd.is_none() {
                circuit.recover(context.now);
            }
        }
    }

    /// Whether the watches may have changed since this was last asked.
    pub fn take_news(&mut self, context: &Context) -> bool {
        let revision = context.neighbors.revision();
        self.taken.replace(revision) != Some(revision)
    }

    pub fn add_watches(&self, context: &Context, output: &Output, out: &mut Watches) {
        let asking = (context.interfaces.iter()).filter(|it| it.settings.bfd.is_some());
        out.attachments.extend(asking.map(|it| Attachment {
            interface: it.index,
            family: it.family,
        }));
        let heard = context.neighbors.iter().map(|it| it.adjacency());
        let absent = self.failed.keys().chain(self.cleared.keys()).copied();
        // A demand circuit waits for its peer for any length of time.
        let circuits = output.circuits().all().iter().filter(|it| it.has_failed());
        let awaited = circuits.map(|it| Adjacency {
            interface: it.channel().interface,
            address: it.channel().destination,
        });
        for adjacency in BTreeSet::from_iter(heard.chain(absent).chain(awaited)) {
            let Some(interface) = watching(context, adjacency) else {
                continue;
            };
            let own = interface
                .settings
                .bfd
                .as_ref()
                .and_then(|it| it.profile.clone());
            let channel = interface.channels_to(adjacency.address).next();
            out.add(Watch {
                adjacency,
                local: channel.map(|channel| channel.source),
                profile: own.or_else(|| context.router().bfd_profile.clone()),
            });
        }
    }

    pub fn deadline(&self) -> Time {
        let ends = self.failed.values().chain(self.cleared.values());
        ends.copied().min().unwrap_or(Time::NEVER)
    }

    pub fn handle_timeout(&mut self, now: Time) {
        if self.deadline() <= now {
            self.taken = None;
            self.failed.retain(|_, until| *until > now);
            self.cleared.retain(|_, until| *until > now);
        }
    }

    /// Every neighbor is about to be forgotten, and asked again.
    pub fn clear(&mut self, context: &Context) {
        for neighbor in context.neighbors.iter() {
            if watching(context, neighbor.adjacency()).is_some() {
                let until = context.now + neighbor.interface().timeout();
                remember(&mut self.cleared, neighbor.adjacency(), until);
            }
        }
    }

    pub fn handle_verdict(
        &mut self,
        adjacency: Adjacency,
        verdict: Verdict,
        parts: &mut Parts<'_>,
        review: &mut Review,
    ) {
        let Some(timeout) = watching(parts.context, adjacency).map(Interface::timeout) else {
            return;
        };
        self.taken = None;
        let Adjacency { interface, address } = adjacency;
        let now = parts.context.now;
        if let Some(circuit) = parts.output.circuits_mut().to(interface, address) {
            if verdict == Verdict::Failed {
                circuit.fail(now, parts.context.router());
            } else if circuit.has_failed() {
                circuit.recover(now);
                remember(&mut self.cleared, adjacency, now + timeout);
            }
            return;
        }
        if verdict == Verdict::Failed {
            let neighbors = &parts.context.neighbors;
            let Some(id) = neighbors.find(interface, address) else {
                return;
            };
            let expiry = neighbors.get(id).map_or(now, |neighbor| neighbor.expiry());
            remember(&mut self.failed, adjacency, expiry);
            review.lose_neighbor(id, Cause::Bfd, "its BFD session failed", parts);
        } else if verdict == Verdict::Up && self.failed.remove(&adjacency).is_some() {
            // Each end has dropped the other's routes, and need not wait for a regular update.
            remember(&mut self.cleared, adjacency, now + timeout);
            parts.output.insist(interface, now, now + GATHER);
            parts.output.resend(interface, parts.decision.table().end());
        }
    }
}
