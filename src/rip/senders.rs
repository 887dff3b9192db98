//! The senders of all periodic interfaces, and what they must do in step.
//!
//! A withdrawal that goes early goes on every interface at once, and the neighbors are asked for
//! another way only after the last of them has had it. Otherwise one could answer with our own
//! route, which it has from another that has not yet been told.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;
use std::time::Duration;

use super::advert::Audience;
use super::channel::Channel;
use super::context::Context;
use super::interface::Interface;
use super::route::RouteId;
use super::schedule::Urgency;
use super::sender::Sender;
use super::turn::Routes;
use crate::base::{IfIndex, SlotSet, Time, TokenBucket};

/// How long our withdrawal gets to spread before we ask for another way.
const ASK_AFTER: Duration = Duration::from_millis(100);
/// So many withdrawals at once are likely to be part of a larger loss.
const BULK: usize = 20;
/// How long the rest of a large loss may follow without counting as another.
const BULK_GAP: Duration = Duration::from_millis(100);

/// How often withdrawals may go during the hold-off.
struct Allowance {
    bucket: TokenBucket,
    free_until: Time,
}

impl Default for Allowance {
    fn default() -> Allowance {
        Allowance {
            bucket: TokenBucket::new(3, Duration::from_secs(2)),
            free_until: Time(0),
        }
    }
}

impl Allowance {
    fn ready(&self, now: Time) -> Time {
        if now < self.free_until {
            Time(0)
        } else {
            self.bucket.ready()
        }
    }

    fn spend(&mut self, now: Time, more_will_follow: bool) -> bool {
        let allowed = now < self.free_until || self.bucket.take(now);
        if allowed && more_will_follow {
            self.free_until = now + BULK_GAP;
        }
        allowed
    }
}

#[derive(Default)]
pub struct Senders {
    all: Vec<Sender>,
    /// Failing over has an allowance of its own, so that unrelated losses cannot prevent it.
    losses: Allowance,
    poisons: Allowance,
    has_poison: bool,
    /// The interfaces to ask on, once every neighbor has heard of the `awaited` routes.
    to_ask: BTreeSet<IfIndex>,
    /// Those to ask on a hold-off later still.
    to_enquire: BTreeSet<IfIndex>,
    awaited: SlotSet,
    /// Interfaces whose remaining senders must speak again when a retiring one has finished.
    to_resend: BTreeSet<IfIndex>,
}

impl Senders {
    pub fn all(&self) -> &[Sender] {
        &self.all
    }

    pub fn all_mut(&mut self) -> &mut [Sender] {
        &mut self.all
    }

    pub fn active(&mut self) -> impl Iterator<Item = &mut Sender> {
        self.all
            .iter_mut()
            .filter(|sender| !sender.stream().is_retiring())
    }

    pub fn on(&mut self, interface: IfIndex) -> impl Iterator<Item = &mut Sender> {
        self.active()
            .filter(move |sender| sender.stream().channel().interface == interface)
    }

    /// Flags a change for every destination that `urgency` has an answer for.
    pub fn announce(
        &mut self,
        id: RouteId,
        now: Time,
        urgency: impl Fn(&Interface) -> Option<Urgency>,
    ) {
        for sender in self
            .all
            .iter_mut()
            .filter(|sender| !sender.stream().is_retiring())
        {
            if let Some(urgency) = urgency(sender.stream().interface()) {
                self.has_poison |= sender.note(id, urgency, now) == Urgency::Poison;
            }
        }
    }

    pub fn is_untold(&self, id: RouteId) -> bool {
        self.all.iter().any(|sender| sender.is_untold(id))
    }

    pub fn can_poison(&self, now: Time) -> bool {
        self.poisons.ready(now) <= now
    }

    /// Asks for another way to a route, on the interfaces that pass `may_have_one`.
    pub fn seek_alternatives(&mut self, id: RouteId, may_have_one: impl Fn(IfIndex) -> bool) {
        self.awaited.insert(id);
        let interfaces = self
            .all
            .iter()
            .map(|sender| sender.stream().channel().interface);
        self.to_ask
            .extend(interfaces.filter(|index| may_have_one(*index)));
    }

    /// Asks for a better way than one that has got worse. That news may be held off by a neighbor,
    /// so until then an answer could be our own route at its old metric.
    pub fn seek_improvement(&mut self, id: RouteId, may_have_one: impl Fn(IfIndex) -> bool) {
        self.awaited.insert(id);
        let interfaces = self.all.iter().map(|it| it.stream().channel().interface);
        self.to_enquire
            .extend(interfaces.filter(|index| may_have_one(*index)));
    }

    /// Keeps back the replacement of a route that was lost `since` then, for one hold-off.
    pub fn quarantine(&mut self, id: RouteId, since: Time, context: &Context) {
        let until = since + context.router().hold_off.longest();
        if until > context.now {
            self.active().for_each(|it| it.quarantine(id, since, until));
        }
    }

    fn held_withdrawals(&self, context: &Context) -> usize {
        let counts = self
            .all
            .iter()
            .map(|it| it.schedule().held_withdrawals(context.now));
        counts
            .max()
            .filter(|_| context.config.fails_over_fast())
            .unwrap_or(0)
    }

    /// Releases early withdrawals and requests. `is_reviewing` says that more routes may be about
    /// to change for the same cause.
    pub fn advance(&mut self, context: &Context, is_reviewing: bool) {
        let now = context.now;
        let held = self.held_withdrawals(context);
        let more_will_follow = is_reviewing || held >= BULK;
        if held == 0 {
            self.has_poison = false;
        } else if (self.has_poison && self.poisons.spend(now, more_will_follow))
            || self.losses.spend(now, more_will_follow)
        {
            self.has_poison = false;
            self.active()
                .for_each(|sender| sender.schedule_mut().release_withdrawals());
        }
        while let Some(id) = self.awaited.peek().filter(|id| !self.is_untold(*id)) {
            self.awaited.remove(id);
        }
        if self.awaited.is_empty() {
            for interface in std::mem::take(&mut self.to_ask) {
                self.on(interface)
                    .for_each(|sender| _ = sender.ask(now + ASK_AFTER));
            }
            let later = now + context.router().hold_off.longest() + ASK_AFTER;
            for interface in std::mem::take(&mut self.to_enquire) {
                self.on(interface).for_each(|sender| sender.enquire(later));
            }
        }
    }

    pub fn is_busy(&self) -> bool {
        !self.awaited.is_empty() || self.all.iter().any(Sender::is_busy)
    }

    pub fn deadline(&self, context: &Context) -> Time {
        let triggers = context.router().triggered_updates;
        let own = self.all.iter().map(|sender| sender.deadline(triggers));
        let early = (self.held_withdrawals(context) > 0).then(|| self.losses.ready(context.now));
        own.chain(early).min().unwrap_or(Time::NEVER)
    }

    /// Starts and retires senders to match the interfaces.
    pub fn reconcile(&mut self, routes: Routes<'_>) {
        let context = routes.context();
        let mut wanted: BTreeMap<Channel, &Rc<Interface>> = BTreeMap::new();
        for interface in context.interfaces.iter().filter(|it| !it.is_triggered()) {
            wanted.extend(interface.channels().map(|channel| (channel, interface)));
        }
        self.all.retain_mut(|sender| {
            let channel = sender.stream().channel();
            if let Some(interface) = wanted.remove(&channel) {
                sender.resume(interface.clone(), context.now);
                return true;
            }
            if !sender.stream().is_retiring() {
                sender.retire();
                // The neighbors that are still sent to by unicast hear the withdrawal too.
                self.to_resend.insert(channel.interface);
            }
            context.interfaces.can_send(&channel) && must_withdraw(sender, routes)
        });
        let start = |(channel, interface): (Channel, &Rc<Interface>)| {
            Sender::new(channel, interface.clone(), context.now)
        };
        self.all.extend(wanted.into_iter().map(start));
    }

    /// `end` is one more than the table's highest slot.
    pub fn drop_retired(&mut self, end: RouteId) {
        self.all
            .retain(|sender| !sender.stream().is_retiring() || sender.is_busy());
        for index in std::mem::take(&mut self.to_resend) {
            let mut streams = self.all.iter().map(Sender::stream);
            if streams.any(|it| it.channel().interface == index && it.is_retiring()) {
                self.to_resend.insert(index);
            } else {
                self.on(index)
                    .for_each(|sender| sender.schedule_mut().note_all(end));
            }
        }
    }
}

/// Whether a retiring sender has anything to take back. Where the same neighbors go on hearing us
/// in another way, a withdrawal would be a flap.
fn must_withdraw(sender: &mut Sender, routes: Routes<'_>) -> bool {
    let channel = sender.stream().channel();
    let Some(interface) = routes.context().interfaces.get(channel.interface) else {
        return true;
    };
    if interface.is_triggered() {
        return false;
    }
    let same_neighbor = interface
        .unicast_channels()
        .filter(|it| it.destination == channel.destination);
    let successors = interface
        .shared_channels()
        .chain(same_neighbor)
        .filter(|it| it.starts_like(&channel));
    match successors.min_by_key(|it| it.version != channel.version) {
        None => true,
        Some(successor) if successor.version == channel.version => false,
        // Another version may not be able to say everything. What it cannot is withdrawn.
        Some(successor) => {
            sender.hand_over(routes, Audience::of(interface, &successor));
            sender.is_busy()
        }
    }
}
