//! The protocol engine, for RIPng and for RIP versions 1 and 2, periodic and triggered.
//!
//! The [`Table`] has a slot for each prefix, holding every neighbor's *offer* of it and the
//! *best* route. A change to the best route is flagged in each output *stream*, which remembers
//! what its destination has been told, and in the queue for the kernel. Timeouts, garbage
//! collection and new filters are all one resumable walk, the *review*.

mod advert;
mod circuit;
mod cursor;
mod demand;
mod fib;
mod filter;
mod input;
mod interface;
pub mod keys;
mod local;
mod neighbor;
mod output;
mod reconcile;
mod request;
mod review;
mod select;
mod sender;
pub mod settings;
mod stats;
mod stream;
mod summary;
mod table;
mod trace;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::net::IpAddr;
use std::rc::Rc;

pub use advert::Advert;
pub use circuit::{Circuit, CircuitState};
pub use fib::Installed;
pub use interface::{Idle, Interface};
pub use local::{Local, LocalKind, merge};
pub use stats::{Cause, Port, Stats};
pub use table::{Best, Offer, Origin, Route};
pub use trace::Debugging;

use crate::base::{Family, IfIndex, Links, Prefix, Time, Via, WallClock};
use crate::policy::BoundList;
use crate::wire::Envelope;
use settings::{FamilySettings, RouterSettings, Settings};
use table::{Path, RouteId, Table};

/// One address family's router. It does no I/O and reads no clock.
///
/// Feed it with `configure` and the `handle_*` methods. After any of them:
///
/// 1. call [`handle_timeout`](Engine::handle_timeout), which does a bounded amount of work;
/// 2. drain [`poll_route_change`](Engine::poll_route_change) into the kernel;
/// 3. drain [`poll_transmit`](Engine::poll_transmit) onto the network;
/// 4. start again at [`next_deadline`](Engine::next_deadline), which may be now.
///
/// The public fields are for displays to read.
pub struct Engine {
    pub family: Family,
    pub now: Time,
    pub wall_clock: WallClock,
    /// The authentication sequence number.
    sequence: u32,
    rng: fastrand::Rng,

    pub settings: Settings,
    pub statics: crate::rib::Statics,
    ignore_carrier: imbl::OrdSet<String>,
    /// The router stanza, or its defaults if there is none.
    pub router: RouterSettings,
    pub links: Rc<Links>,
    pub interfaces: BTreeMap<IfIndex, Rc<Interface>>,
    distances: Vec<(Prefix, u8, Option<BoundList>)>,
    /// In seconds, over all interfaces.
    longest_timeout: u32,

    pub table: Table,
    pub neighbors: neighbor::Neighbors,
    pub locals: local::Locals,
    pub summaries: summary::Summaries,
    /// Reachable routes that neighbors gave us, and offers of any kind.
    pub learned: usize,
    pub offers: usize,
    /// The path of routes that are only advertised.
    nowhere: Rc<Path>,
    review: review::Review,
    fib: fib::Fib,

    pub senders: Vec<sender::Sender>,
    pub circuits: Vec<Circuit>,
    /// Circuits that the operator has taken down: to one peer, or all on an interface.
    closed: BTreeSet<(IfIndex, Option<IpAddr>)>,
    answers: Vec<request::Answer>,
    allowances: BTreeMap<IfIndex, request::Allowance>,
    outbox: VecDeque<(Envelope, Vec<u8>)>,
    /// Interfaces whose remaining senders must speak again once a retiring one has finished.
    reassure: BTreeSet<IfIndex>,
    /// When the neighbors were last asked for another way, and instead of which.
    asked: Option<(Time, Rc<Path>)>,
    turn: usize,

    pub stats: Stats,
    pub ports: BTreeMap<IfIndex, stats::Port>,
    pub history: stats::History,
    pub trace: trace::Trace,
}

impl Engine {
    pub fn new(family: Family, seed: u64) -> Engine {
        Engine {
            family,
            now: Time(0),
            wall_clock: WallClock::default(),
            sequence: 0,
            rng: fastrand::Rng::with_seed(seed),
            settings: Settings::default(),
            statics: Default::default(),
            ignore_carrier: Default::default(),
            router: RouterSettings::default(),
            links: Rc::default(),
            interfaces: BTreeMap::new(),
            distances: Vec::new(),
            longest_timeout: settings::Timers::default().timeout,
            table: Table::default(),
            neighbors: Default::default(),
            locals: Default::default(),
            summaries: Default::default(),
            learned: 0,
            offers: 0,
            nowhere: Rc::new(Path {
                via: Via::through([]),
                next_hop: None,
            }),
            review: review::Review::new(),
            fib: Default::default(),
            senders: Vec::new(),
            circuits: Vec::new(),
            closed: BTreeSet::new(),
            answers: Vec::new(),
            allowances: BTreeMap::new(),
            outbox: VecDeque::new(),
            reassure: BTreeSet::new(),
            asked: None,
            turn: 0,
            stats: Stats::default(),
            ports: BTreeMap::new(),
            history: stats::History::new(),
            trace: trace::Trace::new(family),
        }
    }

    pub fn mine(&self) -> &FamilySettings {
        &self.settings.families[self.family]
    }

    /// Whether the config has a router stanza for this family.
    pub fn is_running(&self) -> bool {
        self.mine().router.is_some()
    }

    /// Whether it has any use for its UDP port.
    pub fn needs_port(&self) -> bool {
        self.is_running() || !self.senders.is_empty() || !self.circuits.is_empty()
    }

    /// Whether some change has yet to reach the table, the kernel or a neighbor.
    pub fn is_busy(&self) -> bool {
        !self.locals.pending.is_empty()
            || self.review.is_running()
            || self.has_route_changes()
            || self
                .answers
                .iter()
                .any(|answer| answer.envelope.destination.port() == self.family.port())
            || self.senders.iter().any(sender::Sender::is_busy)
            || self.circuits.iter().any(Circuit::is_busy)
    }

    /// Taking the sequence number from the calendar makes it survive a restart. It never falls.
    pub fn set_wall_clock(&mut self, clock: WallClock) {
        self.wall_clock = clock;
        self.sequence = self
            .sequence
            .max(clock.unix.clamp(0, u32::MAX.into()) as u32);
    }

    pub fn handle_timeout(&mut self, now: Time) {
        self.now = now;
        self.expire_circuits();
        self.run_review();
        self.retry_refused();
        self.trace.report_dropped(now);
    }

    /// When to call `handle_timeout` and `poll_transmit` next.
    pub fn next_deadline(&self) -> Time {
        let pending = if self.locals.pending.is_empty() {
            Time::NEVER
        } else {
            Time(0)
        };
        pending
            .min(self.review.deadline())
            .min(self.output_deadline())
            .min(self.fib.deadline())
            .min(self.trace.deadline())
    }

    /// Ends every hold-off, so that a new lab converges at once.
    pub fn hurry(&mut self, now: Time) {
        self.senders
            .iter_mut()
            .for_each(|sender| sender.hurry(now, self.router.triggered_updates));
    }

    /// The prefix's slot, made if need be.
    fn slot(&mut self, prefix: Prefix) -> RouteId {
        self.table
            .find(prefix)
            .unwrap_or_else(|| self.table.insert(prefix, self.now))
    }
}
