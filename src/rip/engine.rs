//! The conductor: it hands each event to the parts that it concerns.

use std::net::IpAddr;
use std::time::Duration;

use super::advert::Advertiser;
use super::cause::Cause;
use super::circuit::Circuit;
use super::circuits::CircuitError;
use super::configuration::Configuration;
use super::context::Context;
use super::decision::Decision;
use super::input::Input;
use super::interface::Interface;
use super::interfaces::Interfaces;
use super::journal::Journal;
use super::judge::Judge;
use super::liveness::Liveness;
use super::neighbor::Faults;
use super::neighbors::Neighbors;
use super::originator::{External, ImportRequest};
use super::output::Output;
use super::parts::Parts;
use super::reconcile::{GATHER, reconcile};
use super::review::Review;
use super::route::Route;
use super::settings::{NeighborName, RouterSettings, Settings};
use super::stream::Stream;
use super::summary::Summaries;
use super::table::Table;
use super::trace::{Debugging, Trace, Way};
use super::unreached::Unreached;
use crate::base::{
    Adjacency, Family, Hop, IfIndex, Links, Log, Prefix, Time, Verdict, WallClock, Watches,
};
use crate::policy::Trail;
use crate::wire::{Envelope, Format};

/// A link may refuse datagrams when it is new. For this long, the first ones are tried again.
const WARM_UP: Duration = Duration::from_secs(10);
const WARM_UP_RETRY: Duration = Duration::from_millis(250);

/// RIP for one address family.
///
/// Routes from elsewhere come in by `import`, and the routes that it has learned go out by
/// `poll_route`. After any input, call `handle_timeout`, drain `poll_route` and `poll_transmit`,
/// and come back at `next_deadline`.
pub struct Engine {
    context: Context,
    decision: Decision,
    review: Review,
    liveness: Liveness,
    output: Output,
    journal: Journal,
}

/// What displays read.
impl Engine {
    pub fn family(&self) -> Family {
        self.context.family()
    }

    pub fn now(&self) -> Time {
        self.context.now
    }

    pub fn config(&self) -> &Configuration {
        &self.context.config
    }

    pub fn router(&self) -> &RouterSettings {
        self.context.router()
    }

    /// Whether the config has a router stanza for this family.
    pub fn is_running(&self) -> bool {
        self.context.config.is_running()
    }

    /// Why nothing is sent to a `neighbor`, if that is so.
    pub fn unreached(&self, neighbor: &NeighborName) -> Option<Unreached> {
        Unreached::of(neighbor, self.config(), self.interfaces())
    }

    pub fn interfaces(&self) -> &Interfaces {
        &self.context.interfaces
    }

    pub fn neighbors(&self) -> &Neighbors {
        &self.context.neighbors
    }

    pub fn table(&self) -> &Table {
        self.decision.table()
    }

    pub fn summaries(&self) -> &Summaries {
        self.decision.summaries()
    }

    pub fn judge(&self) -> Judge<'_> {
        self.decision.judge(&self.context)
    }

    pub fn advertiser(&self) -> Advertiser<'_> {
        self.decision.routes(&self.context).advertiser
    }

    /// The destinations that are being sent routes.
    pub fn streams(&self) -> impl Iterator<Item = &Stream> {
        self.output.streams()
    }

    pub fn circuits(&self) -> &[Circuit] {
        self.output.circuits().all()
    }

    /// When the next regular update is due, on any interface.
    pub fn next_update(&self) -> Option<Time> {
        let all = self
            .output
            .senders()
            .all()
            .iter()
            .map(|it| it.schedule().next_update());
        all.filter(|at| *at != Time::NEVER).min()
    }

    /// How the interface would send now. None if it must authenticate and has no valid key.
    pub fn format(&self, interface: &Interface) -> Option<Format> {
        self.context.calendar.format(interface, 2)
    }

    pub fn journal(&self) -> &Journal {
        &self.journal
    }

    pub fn debugging(&self) -> &Debugging {
        self.journal.trace().debugging()
    }

    pub fn explain_origination(&self, prefix: Prefix, externals: &[External], trail: &mut Trail) {
        self.decision
            .originator()
            .explain(prefix, externals, &self.context, trail);
    }
}

impl Engine {
    pub fn new(family: Family, seed: u64) -> Engine {
        let context = Context::new(family);
        Engine {
            decision: Decision::new(&context),
            review: Review::default(),
            liveness: Liveness::default(),
            output: Output::new(seed),
            journal: Journal::new(Trace::new(family)),
            context,
        }
    }

    fn lend<T>(&mut self, act: impl FnOnce(Parts<'_>, &mut Review) -> T) -> T {
        let Engine {
            context,
            decision,
            review,
            output,
            journal,
            ..
        } = self;
        act(
            Parts {
                context,
                decision,
                output,
                journal,
            },
            review,
        )
    }

    /// Whether it has any use for its UDP port.
    pub fn needs_port(&self) -> bool {
        self.is_running() || self.output.has_destinations()
    }

    /// Whether some change has yet to reach the table or a neighbor.
    pub fn is_busy(&self) -> bool {
        self.decision.is_busy() || self.review.is_running() || self.output.is_busy()
    }

    pub fn next_deadline(&self) -> Time {
        let has_room = self.decision.has_room(&self.context);
        let refusals = has_room.then(|| self.output.circuits().refusal_deadline());
        (self.decision.deadline())
            .min(self.review.deadline(&self.decision))
            .min(self.liveness.deadline())
            .min(self.output.deadline(&self.context))
            .min(refusals.unwrap_or(Time::NEVER))
            .min(self.journal.trace().deadline())
    }

    pub fn set_time(&mut self, now: Time, wall_clock: WallClock) {
        self.context.now = now;
        self.context.calendar.set(wall_clock);
    }

    pub fn configure(&mut self, settings: &Settings) {
        let new = Configuration::new(self.family(), settings);
        let old = std::mem::replace(&mut self.context.config, new);
        if old.is_running() || self.is_running() {
            let links = self.interfaces().links().clone();
            self.lend(|mut parts, review| reconcile(&mut parts, review, &links, old.router()));
        }
        self.liveness.reconcile(&self.context, &mut self.output);
        if old.is_running() && !self.is_running() {
            // What is left in the table goes as soon as it has been withdrawn.
            self.decision.expect(self.now() + Duration::from_secs(1));
        }
    }

    pub fn handle_links(&mut self, links: &Links) {
        let router = self.router().clone();
        self.lend(|mut parts, review| reconcile(&mut parts, review, links, &router));
        self.liveness.reconcile(&self.context, &mut self.output);
    }

    /// Whether `add_watches` may have something new to say since this was last asked.
    pub fn take_watch_news(&mut self) -> bool {
        self.liveness.take_news(&self.context)
    }

    /// Adds the neighbors that BFD is to watch.
    pub fn add_watches(&self, out: &mut Watches) {
        self.liveness.add_watches(&self.context, &self.output, out);
    }

    pub fn handle_verdict(&mut self, adjacency: Adjacency, verdict: Verdict) {
        let mut liveness = std::mem::take(&mut self.liveness);
        self.lend(|mut parts, review| {
            liveness.handle_verdict(adjacency, verdict, &mut parts, review)
        });
        self.liveness = liveness;
    }

    /// `unreachable` is told of each prefix that the sender offers no usable way to.
    pub fn handle_datagram(
        &mut self,
        envelope: &Envelope,
        datagram: &[u8],
        unreachable: &mut dyn FnMut(Prefix, Hop),
    ) {
        self.lend(|parts, _| Input::new(parts, unreachable).receive(envelope, datagram));
    }

    /// Takes the external routes that are in use to a prefix, which may be none.
    pub fn import(&mut self, prefix: Prefix, externals: &[External], cause: Cause) {
        self.lend(|mut parts, _| {
            parts.decide(|it, effects| it.import(prefix, externals, cause, effects))
        });
    }

    pub fn take_import_request(&mut self) -> ImportRequest {
        self.decision.originator_mut().take_request()
    }

    /// Does a bounded amount of work.
    pub fn handle_timeout(&mut self) {
        self.run_circuit_timers();
        self.liveness.handle_timeout(self.context.now);
        self.lend(|mut parts, review| {
            review.run(&mut parts);
            parts.decide(Decision::run);
        });
        if self.decision.has_room(&self.context) {
            self.output.circuits_mut().ask_for_refused(&self.context);
        }
        self.journal
            .trace_mut()
            .log()
            .report_dropped(self.context.now);
    }

    fn run_circuit_timers(&mut self) {
        let context = &self.context;
        let mut lost = Vec::new();
        for circuit in self.output.circuits_mut().all_mut() {
            let channel = circuit.channel();
            let peer = context
                .neighbors
                .find(channel.interface, channel.destination)
                .filter(|_| circuit.carries_routes());
            let tally = || {
                peer.map(|id| self.decision.table().tally(id))
                    .unwrap_or_default()
            };
            circuit.check(context.now, context.router(), || {
                tally().offers > tally().permanent
            });
            let cause = match circuit.has_failed() {
                true => Cause::Bfd,
                false => Cause::NeighborLost,
            };
            let why = circuit.expire(context.now, context.router());
            lost.extend(why.zip(peer).map(|(why, id)| (why, id, cause)));
        }
        for (why, id, cause) in lost {
            self.lend(|mut parts, review| review.lose_neighbor(id, cause, why, &mut parts));
        }
    }

    /// A route whose `learned` may not be as it was.
    pub fn poll_route(&mut self) -> Option<&Route> {
        self.decision.poll_route(self.context.now)
    }

    /// Writes the next datagram into `out`. After None, `next_deadline` says when to call again.
    pub fn poll_transmit(&mut self, out: &mut Vec<u8>) -> Option<Envelope> {
        let context = &self.context;
        let sent = self
            .output
            .poll(self.decision.routes(context), self.review.is_running(), out);
        if let Some(name) = self
            .output
            .take_keyless()
            .and_then(|it| context.interfaces.link_name(it))
        {
            let line = || format!("{name} has no valid key to send with, so it sends nothing");
            self.journal.trace_mut().log().warn(context.now, line);
        }
        let envelope = sent?;
        self.journal.sent(envelope.interface);
        self.journal
            .trace_mut()
            .datagram(context, Way::Sent, &envelope, out);
        Some(envelope)
    }

    pub fn handle_send_error(&mut self, envelope: &Envelope, error: &str) {
        let now = self.now();
        self.journal.stats_mut().send_errors += 1;
        let name = self
            .context
            .interfaces
            .link_name(envelope.interface)
            .unwrap_or("any interface");
        let line = || {
            format!(
                "cannot send to {} on {name}: {error}",
                envelope.destination.ip()
            )
        };
        let counters = self.journal.interfaces().get(&envelope.interface);
        if counters.is_none_or(|counters| counters.since + WARM_UP <= now) {
            return self.journal.trace_mut().log().warn(now, line);
        }
        self.journal.trace_mut().event(now, line);
        let senders = self.output.senders_mut().active();
        for sender in senders.filter(|it| it.stream().envelope() == *envelope) {
            sender.introduce(now + WARM_UP_RETRY);
        }
    }

    /// Ends every hold-off, so that a new lab converges at once.
    pub fn end_hold_off(&mut self) {
        let triggers = self.router().triggered_updates;
        let longest = self.router().hold_off.longest();
        for sender in self.output.senders_mut().active() {
            sender.end_quarantine(self.context.now + longest, self.context.now);
            sender
                .schedule_mut()
                .end_hold_off(self.context.now, triggers);
        }
    }

    /// Sends the whole table on an interface now, so that a lab need not wait for a regular update.
    pub fn repeat_update(&mut self, interface: IfIndex) {
        self.output.resend(interface, self.table().end());
    }

    /// Forgets every learned route and asks the neighbors again.
    pub fn clear(&mut self) {
        self.liveness.clear(&self.context);
        let now = self.now();
        for id in Vec::from_iter(self.neighbors().ids()) {
            self.lend(|mut parts, review| {
                review.lose_neighbor(id, Cause::NeighborLost, "cleared", &mut parts)
            });
        }
        for interface in self.context.interfaces.iter() {
            self.output.insist(interface.index, now, now + GATHER);
        }
    }

    pub fn clear_statistics(&mut self) {
        self.journal.clear_counters();
        for id in Vec::from_iter(self.neighbors().ids()) {
            if let Some(neighbor) = self.context.neighbors.get_mut(id) {
                *neighbor.faults_mut() = Faults::default();
            }
        }
    }

    /// Takes the circuit to one peer, or all on an interface, up or down.
    pub fn set_circuit(
        &mut self,
        name: &str,
        peer: Option<IpAddr>,
        up: bool,
    ) -> Result<(), CircuitError> {
        self.output
            .circuits_mut()
            .set(&self.context, name, peer, up)
    }

    pub fn set_log(&mut self, log: Log) {
        *self.journal.trace_mut().log() = log;
    }

    pub fn debugging_mut(&mut self) -> &mut Debugging {
        self.journal.trace_mut().debugging_mut()
    }
}
