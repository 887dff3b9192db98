//! Regular updates, triggered updates and requests to one destination.

use std::rc::Rc;
use std::time::Duration;

use super::advert::{Advert, Audience};
use super::channel::Channel;
use super::interface::Interface;
use super::quarantine::Quarantine;
use super::route::RouteId;
use super::schedule::{Schedule, Urgency};
use super::settings::seconds;
use super::stream::{Occasion, Stream, Written};
use super::turn::{Routes, Turn};
use crate::base::{Time, TokenBucket};
use crate::policy::Trail;
use crate::wire::{Builder, Command, Format, Rte};

/// A small withdrawal is sent again after this. A neighbor that missed it would keep a dead
/// backup, and hand it to whoever asks.
const REPEAT_AFTER: Duration = Duration::from_millis(30);

pub struct Sender {
    stream: Stream,
    schedule: Schedule,
    /// Withdrawals to send once more, at `repeat_at`.
    repeats: Vec<RouteId>,
    repeat_at: Time,
    /// When to ask for the neighbors' tables.
    request_at: Time,
    requests: TokenBucket,
    /// When to ask for a better way than one that still works.
    enquiry_at: Time,
    quarantine: Quarantine,
    /// When a router there last asked for our table.
    asked_at: Option<Time>,
}

impl Sender {
    pub fn new(channel: Channel, interface: Rc<Interface>, now: Time) -> Sender {
        Sender {
            stream: Stream::new(channel, interface),
            schedule: Schedule::new(now),
            repeats: Vec::new(),
            repeat_at: Time::NEVER,
            request_at: now,
            requests: TokenBucket::new(2, Duration::from_secs(5)),
            enquiry_at: Time::NEVER,
            quarantine: Quarantine::default(),
            asked_at: None,
        }
    }

    pub fn stream(&self) -> &Stream {
        &self.stream
    }

    pub fn schedule(&self) -> &Schedule {
        &self.schedule
    }

    pub fn schedule_mut(&mut self) -> &mut Schedule {
        &mut self.schedule
    }

    /// Returns how urgent it is here: only what the destination believes needs withdrawing.
    pub fn note(&mut self, id: RouteId, urgency: Urgency, now: Time) -> Urgency {
        let urgency = match urgency {
            Urgency::Withdrawal | Urgency::Poison if !self.stream.is_live(id) => Urgency::Normal,
            _ => urgency,
        };
        self.quarantine.remove(id);
        self.schedule.note(id, urgency, now);
        urgency
    }

    /// Keeps back the replacement of a route that was lost `since` then. A destination that holds
    /// the route loses nothing by hearing of it, and one that has asked for it has passed the loss on.
    pub fn quarantine(&mut self, id: RouteId, since: Time, until: Time) {
        if !self.stream.is_live(id) && self.asked_at.is_none_or(|at| at < since) {
            self.quarantine.add(id, until);
        }
    }

    pub fn note_request(&mut self, now: Time) {
        self.asked_at = Some(now);
    }

    /// Lets go the routes whose quarantine is over `by` then.
    pub fn end_quarantine(&mut self, by: Time, now: Time) {
        while let Some(id) = self.quarantine.release(by) {
            self.schedule.note(id, Urgency::Normal, now);
        }
    }

    /// Whether the destination believes in the route, and has yet to hear of a change to it.
    pub fn is_untold(&self, id: RouteId) -> bool {
        self.stream.is_live(id) && self.schedule.is_pending(id)
    }

    /// The destination has had this entry in an answer, so it is owed its withdrawal too.
    pub fn told_live(&mut self, id: RouteId, rte: &Rte) {
        self.stream.told_live(id, rte.next_hop);
    }

    pub fn forget(&mut self, id: RouteId) {
        self.stream.forget(id);
        self.schedule.forget(id);
        self.quarantine.remove(id);
        self.repeats.retain(|each| *each != id);
    }

    /// Asks for the neighbors' tables at `at`, or later if it has often asked. Returns when.
    pub fn ask(&mut self, at: Time) -> Time {
        let at = at.max(self.requests.ready());
        if self.request_at == Time::NEVER {
            self.requests.take(at);
        }
        self.insist(at)
    }

    /// Like `ask`, but it uses up no request before its time.
    pub fn enquire(&mut self, at: Time) {
        self.enquiry_at = at;
    }

    /// Asks by `at`, however often it has. Returns when.
    pub fn insist(&mut self, at: Time) -> Time {
        self.request_at = self.request_at.min(at);
        self.request_at
    }

    /// Asks and tells everything at `at`, as at the start.
    pub fn introduce(&mut self, at: Time) {
        self.insist(at);
        self.schedule.update_by(at);
    }

    pub fn resume(&mut self, interface: Rc<Interface>, now: Time) {
        if self.stream.is_retiring() {
            self.introduce(now);
        }
        self.stream.resume(interface);
    }

    pub fn retire(&mut self) {
        self.schedule = Schedule::last(self.stream.retire());
        self.request_at = Time::NEVER;
        self.enquiry_at = Time::NEVER;
        self.quarantine = Quarantine::default();
    }

    /// Leaves to `successor` the routes that it will advertise, so that they are not withdrawn.
    pub fn hand_over(&mut self, routes: Routes<'_>, successor: Audience<'_>) {
        for id in 0..routes.table.end() {
            let advert = routes.table.get(id).map(|route| {
                routes
                    .advertiser
                    .advertise(route, successor, &mut Trail::Quiet)
            });
            if let Some(Advert::Send(_)) = advert {
                self.forget(id);
            }
        }
    }

    /// Whether any change or request has yet to be sent.
    pub fn is_busy(&self) -> bool {
        self.schedule.has_pending()
            || !self.quarantine.is_empty()
            || self.request_at.min(self.enquiry_at) != Time::NEVER
    }

    /// `triggers` is whether triggered updates are sent.
    pub fn deadline(&self, triggers: bool) -> Time {
        let updates = self.schedule.deadline(triggers, self.stream.ready());
        updates
            .min(self.request_at)
            .min(self.enquiry_at)
            .min(self.repeat_at)
            .min(self.quarantine.deadline())
    }

    /// Writes the next datagram, if one is due.
    pub fn poll(&mut self, turn: &mut Turn<'_>) -> bool {
        let context = turn.routes.context();
        let now = context.now;
        self.end_quarantine(now, now);
        if self.enquiry_at <= now {
            self.enquiry_at = Time::NEVER;
            self.ask(now);
        }
        let period = seconds(self.stream.interface().timers.update);
        self.schedule
            .run_update_timer(now, period, turn.routes.table.len(), turn.rng);
        if context.router().triggered_updates {
            self.schedule.run_hold_off_timer(now);
        }
        let Some(format) = turn.format(self.stream.interface(), self.stream.channel().version)
        else {
            // With no key nothing may be sent, and the next regular update tries again.
            self.schedule.abandon();
            self.repeats.clear();
            self.repeat_at = Time::NEVER;
            self.request_at = Time::NEVER;
            return false;
        };
        if self.request_at <= now {
            self.request_at = Time::NEVER;
            Builder::control(turn.out, &format, Command::Request);
            return true;
        }
        (self.repeat_at <= now && self.write_repeats(turn, &format))
            || self.write_update(turn, &format)
    }

    fn write_repeats(&mut self, turn: &mut Turn<'_>, format: &Format) -> bool {
        let mut datagram = Builder::new(turn.out, format, Command::Response);
        self.repeats.retain(|id| {
            let route = turn
                .routes
                .table
                .get(*id)
                .filter(|_| !self.stream.is_live(*id));
            route.is_some_and(|route| !datagram.push(self.stream.withdrawal(*id, route).into()))
        });
        if self.repeats.is_empty() {
            self.repeat_at = Time::NEVER;
        }
        let any = datagram.routes() > 0;
        datagram.finish();
        any
    }

    fn write_update(&mut self, turn: &mut Turn<'_>, format: &Format) -> bool {
        let routes = turn.routes;
        let context = routes.context();
        let now = context.now;
        let has_neighbors = context
            .neighbors
            .on(self.stream.channel().interface)
            .next()
            .is_some();
        let repeats = context.router().fast_failover && has_neighbors;
        let is_ready = self.stream.ready() <= now;
        let mut datagram = Builder::new(turn.out, format, Command::Response);
        let mut triggered = false;
        while turn.budget > 0 && !datagram.is_full() {
            let Some(item) = self.schedule.peek(routes.table.end(), is_ready) else {
                break;
            };
            let written = match self.quarantine.contains(item.id) && !self.stream.is_live(item.id) {
                true => Written::Nothing,
                false => self
                    .stream
                    .write(routes, item.id, item.occasion, &mut datagram),
            };
            match written {
                Written::NoRoom => break,
                Written::TooEarly => self.schedule.hold_back(item.id),
                _ => self.schedule.done(item),
            }
            triggered |= item.occasion == Occasion::Triggered && written != Written::Nothing;
            if repeats && written == Written::Withdrawal && !item.is_paced {
                self.repeats.push(item.id);
                self.repeat_at = self.repeat_at.min(now + REPEAT_AFTER);
            }
            turn.budget -= 1;
        }
        self.schedule
            .finish_datagram(triggered, now, context.router().hold_off, turn.rng);
        if datagram.routes() == 0 {
            return false;
        }
        datagram.finish();
        if is_ready {
            self.stream.pace(routes, format);
        }
        true
    }
}
