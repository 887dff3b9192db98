//! All the sessions: following the plan, finding a packet's session, and running the timers.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::net::{IpAddr, SocketAddr};
use std::num::NonZeroU32;

use super::plan::Spec;
use super::session::Session;
use super::settings::Parameters;
use crate::base::{Adjacency, Family, Time, Verdict, limits};
use crate::wire::bfd::{self, Control, Diagnostic, Discard, State};
use crate::wire::{Envelope, NETWORK_CONTROL};

/// Events that wait to be logged. Discards may have only a few of these places.
const EVENTS: usize = 4 * limits::BFD_SESSIONS;
const DISCARD_EVENTS: usize = 16;

/// Something for the log.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Event {
    pub adjacency: Adjacency,
    pub happening: Happening,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Happening {
    Made,
    Removed,
    Changed {
        from: State,
        to: State,
        diagnostic: Diagnostic,
        is_failure: bool,
    },
    Discarded(Discard),
}

/// Something for those who watch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Finding {
    pub adjacency: Adjacency,
    pub verdict: Verdict,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Due {
    at: Time,
    adjacency: Adjacency,
}

/// A session's verdicts since they were last taken. No failure is hidden by a later recovery.
#[derive(Clone, Copy)]
struct Unreported {
    has_failed: bool,
    last: Verdict,
}

struct Member {
    session: Session,
    spec: Spec,
    /// It has left the plan, and stays only to tell the other end.
    is_leaving: bool,
    due: Time,
}

/// After any input, call `handle_timeout`, drain `poll_transmit`, `poll_finding` and `poll_event`,
/// and come back at `deadline`.
pub struct Sessions {
    members: BTreeMap<Adjacency, Member>,
    by_discriminator: BTreeMap<NonZeroU32, Adjacency>,
    calendar: BTreeSet<Due>,
    /// The planned sessions that there is no room for.
    waiting: BTreeMap<Adjacency, Spec>,
    unreported: BTreeMap<Adjacency, Unreported>,
    outbox: VecDeque<(Envelope, Control)>,
    events: VecDeque<Event>,
    discards: BTreeMap<Discard, u64>,
    rng: fastrand::Rng,
}

impl Sessions {
    pub fn new(seed: u64) -> Sessions {
        Sessions {
            members: BTreeMap::new(),
            by_discriminator: BTreeMap::new(),
            calendar: BTreeSet::new(),
            waiting: BTreeMap::new(),
            unreported: BTreeMap::new(),
            outbox: VecDeque::new(),
            events: VecDeque::new(),
            discards: BTreeMap::new(),
            rng: fastrand::Rng::with_seed(seed),
        }
    }

    /// Those that are planned.
    pub fn iter(&self) -> impl Iterator<Item = (Adjacency, &Spec, &Session)> {
        let planned = self.members.iter().filter(|(_, it)| !it.is_leaving);
        planned.map(|(adjacency, it)| (*adjacency, &it.spec, &it.session))
    }

    /// Of those that are leaving too.
    pub fn adjacencies(&self) -> impl Iterator<Item = Adjacency> {
        self.members.keys().copied()
    }

    pub fn len(&self) -> usize {
        self.members.len()
    }

    pub fn contains(&self, adjacency: Adjacency) -> bool {
        self.members.contains_key(&adjacency)
    }

    /// How many of the planned sessions are over the limit.
    pub fn excess(&self) -> usize {
        self.waiting.len()
    }

    pub fn discards(&self) -> &BTreeMap<Discard, u64> {
        &self.discards
    }

    /// Whether some other end has yet to hear that its session is switched off.
    pub fn is_taking_leave(&self) -> bool {
        !self.outbox.is_empty() || self.members.values().any(|it| it.session.is_taking_leave())
    }

    pub fn has_news(&self) -> bool {
        !self.unreported.is_empty() || !self.events.is_empty()
    }

    pub fn deadline(&self) -> Time {
        self.calendar.first().map_or(Time::NEVER, |due| due.at)
    }

    pub fn clear_counters(&mut self, adjacency: Adjacency) {
        if let Some(member) = self.members.get_mut(&adjacency) {
            member.session.clear_counters();
        }
    }

    pub fn follow(&mut self, mut plan: BTreeMap<Adjacency, Spec>, now: Time) {
        self.waiting.clear();
        for adjacency in Vec::from_iter(self.adjacencies()) {
            let spec = plan.remove(&adjacency);
            self.update(adjacency, now, |member| {
                member.is_leaving = spec.is_none();
                if let Some(spec) = spec {
                    member.spec = spec;
                }
                let parameters = Parameters {
                    shutdown: member.spec.parameters.shutdown || member.is_leaving,
                    ..member.spec.parameters
                };
                member.session.configure(parameters, now);
            });
        }
        self.waiting = plan;
        self.admit(now);
    }

    fn admit(&mut self, now: Time) {
        while self.members.len() < limits::BFD_SESSIONS
            && let Some((adjacency, spec)) = self.waiting.pop_first()
        {
            let discriminator = loop {
                let drawn = NonZeroU32::new(self.rng.u32(..));
                if let Some(free) = drawn.filter(|it| !self.by_discriminator.contains_key(it)) {
                    break free;
                }
            };
            let session = Session::new(discriminator, spec.parameters, now);
            if let Some(verdict) = session.verdict() {
                self.report(adjacency, verdict);
            }
            let due = session.deadline();
            let member = Member {
                session,
                spec,
                is_leaving: false,
                due,
            };
            self.members.insert(adjacency, member);
            self.by_discriminator.insert(discriminator, adjacency);
            self.calendar.insert(Due { at: due, adjacency });
            self.record(adjacency, Happening::Made);
        }
    }

    /// Acts on a session, and then on all that has followed from it.
    fn update(&mut self, adjacency: Adjacency, now: Time, act: impl FnOnce(&mut Member)) {
        let Some(member) = self.members.get_mut(&adjacency) else {
            return;
        };
        let at = member.due;
        self.calendar.remove(&Due { at, adjacency });
        let from = member.session.state();
        let old_verdict = member.session.verdict();
        act(member);
        let Member { session, spec, .. } = member;
        let is_over = member.is_leaving && session.farewell_end().is_none();
        while !is_over && let Some(packet) = session.poll_transmit(now, &mut self.rng) {
            let envelope = Envelope {
                interface: adjacency.interface,
                source: SocketAddr::new(spec.local, 0),
                destination: SocketAddr::new(adjacency.address, bfd::PORT),
                hop_limit: bfd::HOP_LIMIT,
                dscp: NETWORK_CONTROL,
            };
            self.outbox.push_back((envelope, packet));
        }
        let to = session.state();
        let diagnostic = session.diagnostic();
        let verdict = session.verdict().filter(|it| Some(*it) != old_verdict);
        let is_watched = !member.is_leaving;
        if is_over {
            self.by_discriminator.remove(&session.discriminator());
            self.members.remove(&adjacency);
            self.record(adjacency, Happening::Removed);
            return self.admit(now);
        }
        member.due = session.deadline();
        let at = member.due;
        self.calendar.insert(Due { at, adjacency });
        if from != to {
            let change = Happening::Changed {
                from,
                to,
                diagnostic,
                is_failure: verdict == Some(Verdict::Failed),
            };
            self.record(adjacency, change);
        }
        if let Some(verdict) = verdict.filter(|_| is_watched) {
            self.report(adjacency, verdict);
        }
    }

    fn report(&mut self, adjacency: Adjacency, last: Verdict) {
        let has_failed = (self.unreported.get(&adjacency))
            .is_some_and(|earlier| earlier.has_failed || earlier.last == Verdict::Failed);
        self.unreported
            .insert(adjacency, Unreported { has_failed, last });
    }

    fn record(&mut self, adjacency: Adjacency, happening: Happening) {
        let room = match happening {
            // Whoever hears of us first sends these, until we have heard of them.
            Happening::Discarded(Discard::NoSession) => 0,
            Happening::Discarded(_) => DISCARD_EVENTS,
            _ => EVENTS,
        };
        if self.events.len() < room {
            self.events.push_back(Event {
                adjacency,
                happening,
            });
        }
    }

    pub fn handle_datagram(
        &mut self,
        envelope: &Envelope,
        datagram: &[u8],
        now: Time,
    ) -> Result<(), Discard> {
        let sender = Adjacency {
            interface: envelope.interface,
            address: envelope.source.ip(),
        };
        let outcome = Control::decode(datagram).and_then(|packet| {
            let adjacency = self.find(sender, &packet).ok_or(Discard::NoSession)?;
            if envelope.hop_limit != bfd::HOP_LIMIT {
                return Err(Discard::HopLimit);
            }
            self.update(adjacency, now, |it| it.session.receive(packet, now));
            Ok(())
        });
        if let Err(reason) = outcome {
            *self.discards.entry(reason).or_default() += 1;
            self.record(sender, Happening::Discarded(reason));
        }
        outcome
    }

    /// RFC 5880 section 6.3, and RFC 5881 sections 3 and 6.
    fn find(&self, sender: Adjacency, packet: &Control) -> Option<Adjacency> {
        let is_here = |it: &Adjacency| it.attachment() == sender.attachment();
        if let Some(discriminator) = packet.your_discriminator {
            let found = self.by_discriminator.get(&discriminator);
            return found.copied().filter(is_here);
        }
        if self.contains(sender) {
            return Some(sender);
        }
        // On a point-to-point link any source will do. Some such links have many peers all the
        // same, so a stranger may not disturb a session that has found its other end.
        let address: IpAddr = Family::of(sender.address).unspecified();
        let onward = self.members.range(Adjacency { address, ..sender }..);
        let mut here = onward.take_while(|(adjacency, _)| is_here(adjacency));
        let (adjacency, only) = here.next().filter(|_| here.next().is_none())?;
        let is_free = |remote: &Control| remote.my_discriminator == packet.my_discriminator;
        (only.spec.is_point_to_point && only.session.remote().is_none_or(is_free))
            .then_some(*adjacency)
    }

    /// Every datagram that came before `now` must have been handed in.
    pub fn handle_timeout(&mut self, now: Time) {
        while let Some(due) = self.calendar.first().copied().filter(|due| due.at <= now) {
            self.update(due.adjacency, now, |it| it.session.handle_timeout(now));
        }
    }

    /// The envelope's source port is for the sender to choose, once for each session.
    pub fn poll_transmit(&mut self) -> Option<(Envelope, Control)> {
        self.outbox.pop_front()
    }

    pub fn poll_finding(&mut self) -> Option<Finding> {
        let mut first = self.unreported.first_entry()?;
        let adjacency = *first.key();
        let verdict = match std::mem::take(&mut first.get_mut().has_failed) {
            true => Verdict::Failed,
            false => first.remove().last,
        };
        Some(Finding { adjacency, verdict })
    }

    pub fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }
}
