//! Regular and triggered updates to one destination (RFC 2080 section 2.5).

use std::time::Duration;

use super::Engine;
use super::cursor::{Lap, RouteSet};
use super::output::Turn;
use super::stream::{Occasion, Stream};
use super::table::RouteId;
use crate::base::{Time, TokenBucket};
use crate::wire::{Builder, Command};

/// How long a backup's neighbor gets to withdraw it before we pass it on.
const SETTLE: Duration = Duration::from_millis(50);
/// A small withdrawal is sent again after this. A neighbor that missed it would keep a dead
/// backup, and hand it to whoever asks.
const ECHO: Duration = Duration::from_millis(30);
/// A triggered update of up to this many routes does not queue behind a large one.
const SMALL: usize = 100;

/// How soon a change must be sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Haste {
    /// At once if no triggered update has just gone, and else after the hold-off.
    Damped,
    /// The same, but not before `SETTLE` has passed.
    Settle,
    /// Despite the hold-off, a few times.
    Urgent,
    /// An operator is waiting.
    Now,
}

pub struct Sender {
    pub stream: Stream,
    pub next_update: Time,
    regular: Lap,
    /// Changes that wait for the hold-off, and those of them that should not.
    held: RouteSet,
    urgent: RouteSet,
    /// A small triggered update, which is not paced.
    flash: RouteSet,
    /// Withdrawals to send once more, and when.
    echo: (Vec<RouteId>, Time),
    hold_until: Time,
    /// The hold-off starts when the changes just released turn out to need a datagram.
    starts_hold_off: bool,
    urgency: TokenBucket,
    /// When to ask for the neighbors' tables.
    request: Time,
    requests: TokenBucket,
    /// A regular update and a large triggered one take turns.
    regular_first: bool,
}

impl Sender {
    pub(super) fn new(stream: Stream, now: Time) -> Sender {
        Sender {
            stream,
            next_update: now,
            regular: Lap::default(),
            held: RouteSet::default(),
            urgent: RouteSet::default(),
            flash: RouteSet::default(),
            echo: (Vec::new(), Time::NEVER),
            hold_until: now,
            starts_hold_off: false,
            urgency: TokenBucket::new(4, Duration::from_secs(1)),
            request: now,
            requests: TokenBucket::new(2, Duration::from_secs(5)),
            regular_first: false,
        }
    }

    pub(super) fn note(&mut self, id: RouteId, haste: Haste, now: Time) {
        match haste {
            Haste::Now => return self.stream.due.insert(id),
            Haste::Urgent if self.stream.owes(id) => self.urgent.insert(id),
            Haste::Settle if self.held.is_empty() => {
                self.hold_until = self.hold_until.max(now + SETTLE)
            }
            _ => {}
        }
        self.held.insert(id);
    }

    pub(super) fn forget(&mut self, id: RouteId) {
        self.stream.forget(id);
        self.echo.0.retain(|each| *each != id);
        self.settle(id);
    }

    fn settle(&mut self, id: RouteId) {
        [&mut self.held, &mut self.urgent, &mut self.flash]
            .into_iter()
            .for_each(|set| _ = set.remove(id));
    }

    /// Asks for the neighbors' tables, no sooner than `at` and not too often.
    pub(super) fn ask(&mut self, at: Time) {
        let at = at.max(self.requests.ready());
        if self.request == Time::NEVER {
            self.requests.take(at);
        }
        self.request = self.request.min(at);
    }

    /// Asks and tells everything at `at`, as at the start.
    pub(super) fn greet(&mut self, at: Time) {
        self.request = self.request.min(at);
        self.next_update = self.next_update.min(at);
    }

    /// An operator has changed what we accept.
    pub(super) fn ask_now(&mut self, now: Time) {
        // A moment's wait lets one request serve a whole script of changes.
        self.request = self.request.min(now + SETTLE);
    }

    /// Sends what is held back, in a regular update if there are no triggered ones.
    pub(super) fn hurry(&mut self, now: Time, triggered: bool) {
        self.hold_until = self.hold_until.min(now);
        if !triggered && !self.held.is_empty() {
            self.next_update = self.next_update.min(now);
        }
    }

    pub(super) fn retire(&mut self) {
        self.stream.retire();
        (self.next_update, self.request) = (Time::NEVER, Time::NEVER);
        (self.regular, self.held, self.urgent, self.flash) = Default::default();
    }

    /// Whether any change or request has yet to be sent.
    pub(super) fn is_busy(&self) -> bool {
        !self.held.is_empty()
            || !self.stream.due.is_empty()
            || !self.flash.is_empty()
            || self.request != Time::NEVER
    }

    pub(super) fn deadline(&self, engine: &Engine) -> Time {
        let when = |condition: bool, at: Time| if condition { at } else { Time::NEVER };
        let triggered = engine.router.triggered_updates;
        (self.next_update.min(self.request).min(self.echo.1))
            .min(when(triggered && !self.held.is_empty(), self.hold_until))
            .min(when(
                triggered && !self.urgent.is_empty(),
                self.urgency.ready(),
            ))
            .min(when(!self.flash.is_empty(), Time(0)))
            .min(when(
                !self.stream.due.is_empty() || self.regular.is_running(),
                self.stream.pacer.ready(),
            ))
    }

    fn release(&mut self, changes: &RouteSet) {
        if changes.len() <= SMALL {
            &mut self.flash
        } else {
            &mut self.stream.due
        }
        .add_all(changes);
    }

    fn run_timers(&mut self, engine: &Engine, rng: &mut fastrand::Rng) {
        let now = engine.now;
        if self.next_update <= now {
            // RFC 2080 section 2.3: half the period either way keeps routers out of step.
            let period = u64::from(self.stream.interface.timers.update) * 1000;
            self.next_update = Time(now.0 + rng.u64(period / 2..=period + period / 2));
            self.regular.restart();
            // A regular update that fits in a burst makes a triggered one needless.
            if engine.table.len() <= SMALL {
                self.held = RouteSet::default();
            }
        }
        if !engine.router.triggered_updates {
            return;
        }
        if !self.held.is_empty() && self.hold_until <= now {
            let held = std::mem::take(&mut self.held);
            self.release(&held);
            self.urgent = RouteSet::default();
            self.starts_hold_off = true;
        } else if !self.urgent.is_empty() && self.urgency.take(now) {
            let urgent = std::mem::take(&mut self.urgent);
            self.release(&urgent);
        }
    }

    fn write_echo(&mut self, engine: &Engine, mut datagram: Builder<'_>) -> bool {
        let (ids, at) = &mut self.echo;
        ids.retain(|id| {
            let route = engine.table.get(*id).filter(|_| !self.stream.owes(*id));
            route.is_some_and(|route| !datagram.push(self.stream.withdrawal(*id, route).into()))
        });
        if ids.is_empty() {
            *at = Time::NEVER;
        }
        let any = datagram.routes() > 0;
        datagram.finish();
        any
    }

    /// Writes the next datagram, if one is due.
    pub(super) fn poll(&mut self, engine: &Engine, turn: &mut Turn<'_>) -> bool {
        let now = engine.now;
        self.run_timers(engine, turn.rng);
        let Some(format) = turn.format(engine, &self.stream.interface, self.stream.channel.version)
        else {
            // With no key nothing may be sent, and the next regular update tries again.
            (self.regular, self.stream.due, self.flash) = Default::default();
            (self.request, self.echo) = (Time::NEVER, (Vec::new(), Time::NEVER));
            return false;
        };
        if self.request <= now {
            self.request = Time::NEVER;
            Builder::control(turn.out, &format, Command::Request);
            return true;
        }
        if self.echo.1 <= now
            && self.write_echo(engine, Builder::new(turn.out, &format, Command::Response))
        {
            return true;
        }
        let echoes = engine.router.fast_failover
            && engine
                .neighbors
                .on(self.stream.channel.interface)
                .next()
                .is_some();
        let paced = self.stream.pacer.ready() <= now;
        let mut datagram = Builder::new(turn.out, &format, Command::Response);
        let (flashing, mut triggered) = (!self.flash.is_empty(), false);
        self.regular_first = !self.regular_first;
        while turn.budget > 0 && !datagram.is_full() {
            let regular = self
                .regular
                .peek(engine.table.slots())
                .filter(|_| paced)
                .map(|id| (id, Occasion::Periodic));
            let due = self
                .stream
                .due
                .peek()
                .filter(|_| paced)
                .map(|id| (id, Occasion::Triggered));
            let flash = self.flash.peek().map(|id| (id, Occasion::Triggered));
            let Some((id, occasion)) = flash.or(if self.regular_first {
                regular.or(due)
            } else {
                due.or(regular)
            }) else {
                break;
            };
            let (before, was_live) = (datagram.routes(), self.stream.owes(id));
            if !self.stream.write(engine, id, occasion, &mut datagram) {
                break;
            }
            match occasion {
                Occasion::Periodic => self.regular.advance(),
                _ => triggered |= datagram.routes() > before,
            }
            if echoes && flash.is_some() && was_live && !self.stream.owes(id) {
                self.echo.0.push(id);
                self.echo.1 = self.echo.1.min(now + ECHO);
            }
            self.settle(id);
            turn.budget -= 1;
        }
        if triggered && self.starts_hold_off {
            let super::settings::HoldOff { shortest, longest } = engine.router.hold_off;
            self.hold_until =
                now + Duration::from_millis(turn.rng.u32(shortest..=longest.max(shortest)).into());
        }
        if triggered || (self.flash.is_empty() && self.stream.due.is_empty()) {
            self.starts_hold_off = false;
        }
        if datagram.routes() == 0 {
            return false;
        }
        datagram.finish();
        if paced || !flashing {
            self.stream.pace(engine, &format);
        }
        true
    }
}
