//! What an operator can tell the engine. `config` edits and renders these values.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;
use std::time::Duration;

use imbl::{OrdMap, OrdSet};

use super::keys::{AuthSettings, KeyChain};
use crate::base::{PerFamily, Prefix, keywords, limits};
use crate::policy::{ListKind, Policy};
use crate::wire::Metric;

pub const DEFAULT_DISTANCE: u8 = 120;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Settings {
    pub families: PerFamily<FamilySettings>,
    /// Interfaces with `no link-detect`.
    pub ignore_carrier: OrdSet<String>,
    pub policy: Policy,
    pub key_chains: OrdMap<String, KeyChain>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct FamilySettings {
    pub router: Option<RouterSettings>,
    pub interfaces: OrdMap<String, InterfaceSettings>,
    pub statics: OrdMap<Prefix, BTreeMap<Target, StaticRoute>>,
}

keywords! {
    pub enum Direction { In = "in", Out = "out" }
}

keywords! {
    /// Where a redistributed route comes from.
    pub enum Source {
        Kernel = "kernel", Connected = "connected", Local = "local", Static = "static", Ospf = "ospf",
        Ospf6 = "ospf6", Isis = "isis", Bgp = "bgp", Eigrp = "eigrp", Nhrp = "nhrp", Vnc = "vnc",
        Babel = "babel", Sharp = "sharp", Openfabric = "openfabric",
    }
}

impl Source {
    /// FRR's administrative distance, and its letter in tables.
    pub fn traits(self) -> (u8, char) {
        match self {
            Source::Kernel => (0, 'K'),
            Source::Connected => (0, 'C'),
            Source::Local => (0, 'L'),
            Source::Static => (1, 'S'),
            Source::Nhrp => (10, 'N'),
            Source::Bgp => (20, 'B'),
            Source::Vnc => (20, 'v'),
            Source::Eigrp => (90, 'E'),
            Source::Babel => (100, 'A'),
            Source::Ospf | Source::Ospf6 => (110, 'O'),
            Source::Isis => (115, 'I'),
            Source::Openfabric => (115, 'f'),
            Source::Sharp => (150, 'D'),
        }
    }
}

pub fn seconds(count: u32) -> Duration {
    Duration::from_secs(count.into())
}

/// In seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
pub struct Timers {
    pub update: u32,
    pub timeout: u32,
    pub garbage: u32,
}

impl Default for Timers {
    fn default() -> Timers {
        Timers {
            update: 30,
            timeout: 180,
            garbage: 120,
        }
    }
}

keywords! {
    /// The timers of RFC 2091 section 6.
    pub enum CircuitTimer {
        Database = "database", HoldDown = "hold-down", Retransmit = "retransmit", GiveUp = "give-up",
        Poll = "poll", OverSubscription = "over-subscription",
    }
}

/// `burst` datagrams, then a pause.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Pace {
    pub milliseconds: u32,
    pub burst: u32,
}

impl Default for Pace {
    fn default() -> Pace {
        Pace {
            milliseconds: 8,
            burst: 4,
        }
    }
}

/// How a redistributed or default route is given its metric.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Origination {
    pub metric: Option<u32>,
    pub route_map: Option<String>,
}

/// A neighbor's address, and the interface if one was named.
pub type NeighborName = (IpAddr, Option<String>);

/// The `router ripng` or `router rip` stanza. A filter with no interface applies to all.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RouterSettings {
    pub networks: OrdSet<Prefix>,
    pub interfaces: OrdSet<String>,
    pub passive_default: bool,
    /// The interfaces that differ from `passive_default`.
    pub passive_exceptions: OrdSet<String>,
    pub neighbors: OrdSet<NeighborName>,
    pub accepted: OrdSet<NeighborName>,
    pub routes: OrdSet<Prefix>,
    pub aggregates: OrdSet<Prefix>,
    pub auto_summary: bool,
    pub default_information: Option<Origination>,
    pub default_metric: u32,
    pub redistribute: BTreeMap<Source, Origination>,
    pub distribute_lists: BTreeMap<(Direction, Option<String>, ListKind), String>,
    pub offset_lists: BTreeMap<(Direction, Option<String>), (String, u32)>,
    pub route_maps: BTreeMap<(Direction, String), String>,
    pub distance: u8,
    /// By the neighbor's address: the distance, and an access list that limits it to some routes.
    pub distances: BTreeMap<Prefix, (u8, Option<String>)>,
    pub paths: u8,
    pub version: Option<Versions>,
    pub timers: Timers,
    pub circuit_timers: BTreeMap<CircuitTimer, u32>,
    /// The shortest and longest pause after a triggered update, in milliseconds.
    pub hold_off: (u32, u32),
    pub pace: Pace,
    pub triggered_updates: bool,
    pub fast_failover: bool,
    pub maximum_prefix: u32,
    pub remote_queries: bool,
    pub log_neighbors: bool,
}

impl Default for RouterSettings {
    fn default() -> RouterSettings {
        RouterSettings {
            networks: OrdSet::new(),
            interfaces: OrdSet::new(),
            passive_default: false,
            passive_exceptions: OrdSet::new(),
            neighbors: OrdSet::new(),
            accepted: OrdSet::new(),
            routes: OrdSet::new(),
            aggregates: OrdSet::new(),
            auto_summary: false,
            default_information: None,
            default_metric: 1,
            redistribute: BTreeMap::new(),
            distribute_lists: BTreeMap::new(),
            offset_lists: BTreeMap::new(),
            route_maps: BTreeMap::new(),
            distance: DEFAULT_DISTANCE,
            distances: BTreeMap::new(),
            paths: 1,
            version: None,
            timers: Timers::default(),
            circuit_timers: BTreeMap::new(),
            hold_off: (1000, 5000),
            pace: Pace::default(),
            triggered_updates: true,
            fast_failover: true,
            maximum_prefix: limits::PREFIXES,
            remote_queries: false,
            log_neighbors: false,
        }
    }
}

impl RouterSettings {
    pub fn circuit_timer(&self, timer: CircuitTimer) -> u32 {
        self.circuit_timers
            .get(&timer)
            .copied()
            .unwrap_or(match timer {
                CircuitTimer::Database => self.timers.timeout,
                CircuitTimer::HoldDown => self.timers.garbage,
                CircuitTimer::Retransmit => 5,
                CircuitTimer::GiveUp => 180,
                CircuitTimer::Poll => 300,
                CircuitTimer::OverSubscription => 0,
            })
    }
}

keywords! {
    #[derive(Default)]
    pub enum SplitHorizon { Off = "off", #[default] Simple = "simple", PoisonedReverse = "poisoned-reverse" }
}

keywords! {
    pub enum Versions { None = "none", One = "1", Two = "2", Both = "1 2" }
}

impl Versions {
    /// Oldest first.
    pub fn numbers(self) -> &'static [u8] {
        match self {
            Versions::None => &[],
            Versions::One => &[1],
            Versions::Two => &[2],
            Versions::Both => &[1, 2],
        }
    }
}

/// A default route that is sent on one interface.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct InterfaceDefault {
    /// Send nothing else.
    pub only: bool,
    pub metric: Metric,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct InterfaceSettings {
    pub split_horizon: SplitHorizon,
    pub cost: Option<Metric>,
    pub default_information: Option<InterfaceDefault>,
    pub summaries: BTreeSet<Prefix>,
    pub timers: Option<Timers>,
    pub triggered: bool,
    pub send: Option<Versions>,
    pub receive: Option<Versions>,
    pub v2_broadcast: bool,
    pub auth: AuthSettings,
}

/// Where a static route leads.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Target {
    Gateway(IpAddr, Option<String>),
    Interface(String),
    Blackhole,
    /// A blackhole, under the name that the operator gave it.
    Null0,
    Reject,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct StaticRoute {
    pub tag: u32,
    pub distance: u8,
    pub onlink: bool,
}
