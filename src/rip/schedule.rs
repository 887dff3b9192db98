//! When each route is due to one destination (RFC 2080 section 2.5). It holds only slot numbers.
//!
//! The first change goes at once and starts the hold-off, during which further changes gather.

use std::time::Duration;

use super::route::RouteId;
use super::settings::HoldOff;
use super::stream::Occasion;
use crate::base::{Lap, SlotSet, Time};

/// How long a backup's neighbor gets to withdraw it before we pass it on.
const SETTLE: Duration = Duration::from_millis(50);
/// An update of up to this many routes is not paced, and does not queue behind a large one.
const SMALL: usize = 100;

/// How soon a change must be sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Urgency {
    /// At once if no triggered update has just gone, and else after the hold-off.
    Normal,
    /// The same, but not before `SETTLE` has passed.
    Settle,
    /// The route is gone. It may go during the hold-off.
    Withdrawal,
    /// The same, because the route now goes by this destination, which must not fall back on us.
    Poison,
    /// An operator has changed the policy, and is waiting.
    Now,
}

/// Changes that have been released to be sent.
#[derive(Default)]
struct Batch {
    small: SlotSet,
    paced: SlotSet,
}

impl Batch {
    fn add(&mut self, changes: &SlotSet) {
        if changes.len() <= SMALL {
            &mut self.small
        } else {
            &mut self.paced
        }
        .add_all(changes);
    }

    fn remove(&mut self, id: RouteId) {
        self.small.remove(id);
        self.paced.remove(id);
    }

    fn contains(&self, id: RouteId) -> bool {
        self.small.contains(id) || self.paced.contains(id)
    }

    fn is_empty(&self) -> bool {
        self.small.is_empty() && self.paced.is_empty()
    }
}

/// The route to write next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Item {
    pub id: RouteId,
    pub occasion: Occasion,
    pub is_paced: bool,
}

pub struct Schedule {
    next_update: Time,
    regular: Lap,
    /// The changes that wait for the hold-off.
    held: SlotSet,
    /// Those of them that are withdrawals.
    withdrawals: SlotSet,
    early: Batch,
    triggered: Batch,
    hold_until: Time,
    /// The hold-off starts when the changes just released turn out to need a datagram.
    starts_hold_off: bool,
    /// A regular update and a large triggered one take turns.
    regular_first: bool,
}

impl Schedule {
    /// With the first regular update at `start`.
    pub fn new(start: Time) -> Schedule {
        Schedule {
            next_update: start,
            regular: Lap::default(),
            held: SlotSet::default(),
            withdrawals: SlotSet::default(),
            early: Batch::default(),
            triggered: Batch::default(),
            hold_until: Time(0),
            starts_hold_off: false,
            regular_first: false,
        }
    }

    /// One that sends these routes, and then nothing.
    pub fn last(routes: SlotSet) -> Schedule {
        let mut schedule = Schedule::new(Time::NEVER);
        schedule.triggered.paced = routes;
        schedule
    }

    pub fn next_update(&self) -> Time {
        self.next_update
    }

    pub fn update_by(&mut self, at: Time) {
        self.next_update = self.next_update.min(at);
    }

    /// Sets the route change flag (RFC 2080 section 2.5.1).
    pub fn note(&mut self, id: RouteId, urgency: Urgency, now: Time) {
        match urgency {
            Urgency::Now => return self.triggered.paced.insert(id),
            Urgency::Withdrawal | Urgency::Poison => self.withdrawals.insert(id),
            Urgency::Settle if self.held.is_empty() => {
                self.hold_until = self.hold_until.max(now + SETTLE)
            }
            Urgency::Settle | Urgency::Normal => {}
        }
        self.held.insert(id);
    }

    /// Makes every route below `end` due.
    pub fn note_all(&mut self, end: RouteId) {
        self.triggered.paced.fill(end);
    }

    pub fn is_pending(&self, id: RouteId) -> bool {
        self.held.contains(id) || self.triggered.contains(id)
    }

    pub fn has_pending(&self) -> bool {
        !self.held.is_empty() || !self.triggered.is_empty()
    }

    /// How many withdrawals the hold-off keeps back.
    pub fn held_withdrawals(&self, now: Time) -> usize {
        if self.hold_until > now {
            self.withdrawals.len()
        } else {
            0
        }
    }

    pub fn release_withdrawals(&mut self) {
        self.early.add(&std::mem::take(&mut self.withdrawals));
    }

    /// Sends what is held back, in a regular update if there are no triggered ones.
    pub fn end_hold_off(&mut self, now: Time, triggers: bool) {
        self.hold_until = self.hold_until.min(now);
        if !triggers && !self.held.is_empty() {
            self.update_by(now);
        }
    }

    /// Gives up what is due, which the next regular update will then carry.
    pub fn abandon(&mut self) {
        self.regular = Lap::default();
        self.early = Batch::default();
        self.triggered = Batch::default();
    }

    /// `triggers` is whether triggered updates are sent, and `ready` when pacing allows a datagram.
    pub fn deadline(&self, triggers: bool, ready: Time) -> Time {
        let when = |condition: bool, at: Time| if condition { at } else { Time::NEVER };
        let has_small = !self.early.small.is_empty() || !self.triggered.small.is_empty();
        let has_any =
            !self.early.is_empty() || !self.triggered.is_empty() || self.regular.is_running();
        self.next_update
            .min(when(triggers && !self.held.is_empty(), self.hold_until))
            .min(when(has_small, Time(0)))
            .min(when(has_any, ready))
    }

    /// Starts a regular update of a table of `routes`, if it is time.
    pub fn run_update_timer(
        &mut self,
        now: Time,
        period: Duration,
        routes: usize,
        rng: &mut fastrand::Rng,
    ) {
        if self.next_update > now {
            return;
        }
        // RFC 2080 section 2.3: half the period either way keeps routers out of step.
        let period = period.as_millis() as u64;
        self.next_update = Time(now.0 + rng.u64(period / 2..=period + period / 2));
        self.regular.restart();
        // A regular update that fits in a burst makes a triggered one needless.
        if routes <= SMALL {
            self.held = SlotSet::default();
            self.withdrawals = SlotSet::default();
        }
    }

    /// Starts a triggered update, if the hold-off is over.
    pub fn run_hold_off_timer(&mut self, now: Time) {
        if !self.held.is_empty() && self.hold_until <= now {
            self.triggered.add(&std::mem::take(&mut self.held));
            self.withdrawals = SlotSet::default();
            self.starts_hold_off = true;
        }
    }

    /// `end` is one more than the highest slot, and `is_ready` whether pacing allows a datagram.
    pub fn peek(&mut self, end: RouteId, is_ready: bool) -> Option<Item> {
        let item = |id: Option<RouteId>, occasion: Occasion, is_paced: bool| {
            id.map(|id| Item {
                id,
                occasion,
                is_paced,
            })
        };
        let small = item(self.triggered.small.peek(), Occasion::Triggered, false).or(item(
            self.early.small.peek(),
            Occasion::Early,
            false,
        ));
        if small.is_some() || !is_ready {
            return small;
        }
        let regular = item(self.regular.peek(end), Occasion::Regular, true);
        let changed = item(self.triggered.paced.peek(), Occasion::Triggered, true).or(item(
            self.early.paced.peek(),
            Occasion::Early,
            true,
        ));
        if self.regular_first {
            regular.or(changed)
        } else {
            changed.or(regular)
        }
    }

    /// The destination has been told all that there is to say of the item.
    pub fn done(&mut self, item: Item) {
        if item.occasion == Occasion::Regular {
            self.regular.advance();
        }
        self.forget(item.id);
    }

    /// The route is no withdrawal after all, and waits for the hold-off.
    pub fn hold_back(&mut self, id: RouteId) {
        self.early.remove(id);
    }

    pub fn forget(&mut self, id: RouteId) {
        self.held.remove(id);
        self.withdrawals.remove(id);
        self.early.remove(id);
        self.triggered.remove(id);
    }

    /// Ends a datagram, which may be empty. `triggered` is whether it holds a triggered update.
    pub fn finish_datagram(
        &mut self,
        triggered: bool,
        now: Time,
        hold_off: HoldOff,
        rng: &mut fastrand::Rng,
    ) {
        if triggered && self.starts_hold_off {
            let pause = rng.u32(hold_off.shortest..=hold_off.longest.max(hold_off.shortest));
            self.hold_until = now + Duration::from_millis(pause.into());
        }
        self.starts_hold_off &= !triggered && !self.triggered.is_empty();
        self.regular_first = !self.regular_first;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn send(schedule: &mut Schedule, now: u64) -> Vec<(RouteId, Occasion)> {
        schedule.run_hold_off_timer(Time(now));
        let next = || schedule.peek(0, true).inspect(|item| schedule.done(*item));
        let sent: Vec<_> = std::iter::from_fn(next)
            .map(|it| (it.id, it.occasion))
            .collect();
        let triggered = sent
            .iter()
            .any(|(_, occasion)| *occasion == Occasion::Triggered);
        let hold_off = HoldOff {
            shortest: 2000,
            longest: 2000,
        };
        schedule.finish_datagram(
            triggered,
            Time(now),
            hold_off,
            &mut fastrand::Rng::with_seed(0),
        );
        sent
    }

    #[test]
    fn only_a_released_withdrawal_goes_during_the_hold_off() {
        let mut schedule = Schedule::new(Time::NEVER);
        schedule.note(1, Urgency::Normal, Time(0));
        assert_eq!(send(&mut schedule, 0), [(1, Occasion::Triggered)]);
        schedule.note(2, Urgency::Normal, Time(10));
        schedule.note(3, Urgency::Withdrawal, Time(10));
        assert_eq!(
            (send(&mut schedule, 10), schedule.held_withdrawals(Time(10))),
            (vec![], 1)
        );
        schedule.release_withdrawals();
        assert_eq!(send(&mut schedule, 10), [(3, Occasion::Early)]);
        assert_eq!(schedule.deadline(true, Time(0)), Time(2000));
        assert_eq!(send(&mut schedule, 2000), [(2, Occasion::Triggered)]);
    }

    #[test]
    fn a_change_that_needs_no_datagram_starts_no_hold_off() {
        let mut schedule = Schedule::new(Time::NEVER);
        schedule.note(1, Urgency::Normal, Time(0));
        schedule.run_hold_off_timer(Time(0));
        schedule.forget(1);
        assert_eq!(send(&mut schedule, 0), []);
        schedule.note(2, Urgency::Settle, Time(5));
        assert_eq!(schedule.deadline(true, Time(0)), Time(5) + SETTLE);
    }
}
