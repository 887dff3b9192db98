//! What an operator can tell the engine. `config` edits and renders these values.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;
use std::time::Duration;

use imbl::{OrdMap, OrdSet};

use super::interface_set::InterfaceSet;
use super::keys::{AuthSettings, KeyChain};
use crate::base::{PerFamily, Prefix, Source, TableId, Weight, keywords, limits};
use crate::policy::{ListKind, Policy};
use crate::wire::{Metric, Ranges};

pub const DEFAULT_DISTANCE: u8 = 120;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Settings {
    pub families: PerFamily<FamilySettings>,

    pub policy: Policy,
    pub key_chains: OrdMap<String, KeyChain>,
    pub ranges: Ranges,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct FamilySettings {
    pub router: Option<RouterSettings>,
    /// The stanzas of the other VRFs. An engine runs `router` alone, which `of_vrf` can exchange.
    pub vrf_routers: OrdMap<String, RouterSettings>,
    pub interfaces: OrdMap<String, InterfaceSettings>,
}

impl Settings {
    /// What the engines of one VRF are given. Here and below, None is the default VRF.
    pub fn of_vrf(&self, vrf: Option<&str>) -> Settings {
        let mut policy = self.policy.clone();
        let refused = self.policy.refused_filters.iter();
        policy.refused_filters = refused
            .filter(|it| it.vrf.as_deref() == vrf)
            .cloned()
            .collect();
        Settings {
            families: PerFamily::new(|family| FamilySettings {
                router: self.families[family].router_in(vrf).cloned(),
                vrf_routers: OrdMap::new(),
                interfaces: self.families[family].interfaces.clone(),
            }),
            policy,
            key_chains: self.key_chains.clone(),
            ranges: self.ranges,
        }
    }
}

impl FamilySettings {
    /// Every `router` stanza, with its VRF.
    pub fn routers(&self) -> impl Iterator<Item = (Option<&str>, &RouterSettings)> {
        let others = self
            .vrf_routers
            .iter()
            .map(|(vrf, it)| (Some(vrf.as_str()), it));
        self.router.iter().map(|it| (None, it)).chain(others)
    }

    pub fn router_in(&self, vrf: Option<&str>) -> Option<&RouterSettings> {
        vrf.map_or(self.router.as_ref(), |vrf| self.vrf_routers.get(vrf))
    }

    pub fn router_in_mut(&mut self, vrf: Option<&str>) -> Option<&mut RouterSettings> {
        vrf.map_or(self.router.as_mut(), |vrf| self.vrf_routers.get_mut(vrf))
    }

    pub fn add_router(&mut self, vrf: Option<&str>) -> &mut RouterSettings {
        match vrf {
            Some(vrf) => self.vrf_routers.entry(vrf.to_owned()).or_default(),
            None => self.router.get_or_insert_default(),
        }
    }

    pub fn remove_router(&mut self, vrf: Option<&str>) {
        match vrf {
            Some(vrf) => _ = self.vrf_routers.remove(vrf),
            None => self.router = None,
        }
    }
}

keywords! {
    pub enum Direction { In = "in", Out = "out" }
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
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct NeighborName {
    pub address: IpAddr,
    pub interface: Option<String>,
}

/// Where a filter or an offset applies. With no interface, it applies to all.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct FilterPoint {
    pub direction: Direction,
    pub interface: Option<String>,
}

/// The place of one distribute-list. A point may have one of each kind.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct DistributePoint {
    pub point: FilterPoint,
    pub kind: ListKind,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OffsetList {
    pub list: String,
    pub offset: u32,
}

/// The distance of the routes from some neighbors.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DistanceRule {
    pub distance: u8,
    /// An access list that limits it to some routes.
    pub list: Option<String>,
}

/// The pause after a triggered update, in milliseconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct HoldOff {
    pub shortest: u32,
    pub longest: u32,
}

impl HoldOff {
    pub fn longest(self) -> Duration {
        Duration::from_millis(self.longest.into())
    }
}

impl Default for HoldOff {
    fn default() -> HoldOff {
        HoldOff {
            shortest: 1000,
            longest: 5000,
        }
    }
}

/// The `router ripng` or `router rip` stanza.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RouterSettings {
    pub networks: OrdSet<Prefix>,
    pub interfaces: InterfaceSet,
    pub passive_default: bool,
    /// The interfaces that differ from `passive_default`.
    pub passive_exceptions: InterfaceSet,
    pub neighbors: OrdSet<NeighborName>,
    pub accepted: OrdSet<NeighborName>,
    pub routes: OrdSet<Prefix>,
    pub aggregates: OrdSet<Prefix>,
    pub auto_summary: AutoSummary,
    pub default_information: Option<Origination>,
    pub default_metric: u32,
    pub redistribute: BTreeMap<Source, Origination>,
    pub redistribute_tables: BTreeMap<TableId, Origination>,
    pub distribute_lists: OrdMap<DistributePoint, String>,
    pub offset_lists: OrdMap<FilterPoint, OffsetList>,
    pub route_maps: OrdMap<FilterPoint, String>,
    pub distance: u8,
    /// By the neighbor's address.
    pub distances: BTreeMap<Prefix, DistanceRule>,
    pub paths: u8,
    pub version: RouterVersion,
    pub timers: Timers,
    pub circuit_timers: BTreeMap<CircuitTimer, u32>,
    pub hold_off: HoldOff,
    pub pace: Pace,
    pub triggered_updates: bool,
    pub fast_failover: bool,
    pub maximum_prefix: u32,
    pub remote_queries: bool,
    /// An IPv4 neighbor must be in a subnet of the interface.
    pub validates_source: bool,
    pub log_neighbors: bool,
    /// For the interfaces that name none.
    pub bfd_profile: Option<String>,
}

impl Default for RouterSettings {
    fn default() -> RouterSettings {
        RouterSettings {
            networks: OrdSet::new(),
            interfaces: InterfaceSet::default(),
            passive_default: false,
            passive_exceptions: InterfaceSet::default(),
            neighbors: OrdSet::new(),
            accepted: OrdSet::new(),
            routes: OrdSet::new(),
            aggregates: OrdSet::new(),
            auto_summary: AutoSummary::Off,
            default_information: None,
            default_metric: 1,
            redistribute: BTreeMap::new(),
            redistribute_tables: BTreeMap::new(),
            distribute_lists: OrdMap::new(),
            offset_lists: OrdMap::new(),
            route_maps: OrdMap::new(),
            distance: DEFAULT_DISTANCE,
            distances: BTreeMap::new(),
            paths: 1,
            version: RouterVersion::Default,
            timers: Timers::default(),
            circuit_timers: BTreeMap::new(),
            hold_off: HoldOff::default(),
            pace: Pace::default(),
            triggered_updates: true,
            fast_failover: true,
            maximum_prefix: limits::PREFIXES,
            remote_queries: false,
            validates_source: true,
            log_neighbors: false,
            bfd_profile: None,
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
    /// What is left of them under authentication, which version 1 does not have.
    pub fn authenticated(self) -> Versions {
        match self {
            Versions::None | Versions::One => Versions::None,
            Versions::Two | Versions::Both => Versions::Two,
        }
    }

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

/// What the `version` command says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RouterVersion {
    /// Version 2 is sent, and both are accepted.
    Default,
    One,
    Two,
    /// Version 1 is sent, and both are accepted.
    OneReceivingBoth,
}

impl RouterVersion {
    pub fn send(self) -> Versions {
        match self {
            RouterVersion::One | RouterVersion::OneReceivingBoth => Versions::One,
            RouterVersion::Two | RouterVersion::Default => Versions::Two,
        }
    }

    pub fn receive(self) -> Versions {
        match self {
            RouterVersion::One | RouterVersion::Two => self.send(),
            RouterVersion::Default | RouterVersion::OneReceivingBoth => Versions::Both,
        }
    }
}

/// What version 2 sends a class A, B or C network in place of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum AutoSummary {
    Off,
    Subnets,
    /// This holds for version 1 too.
    SubnetsAndHosts,
}

keywords! {
    /// RFC 5082 for IPv4. RIPng has it built in.
    #[derive(Default)]
    pub enum TtlSecurity { #[default] Off = "off", SendOnly = "send-only", On = "on" }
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
    pub ttl_security: TtlSecurity,
    /// None for network control.
    pub dscp: Option<u8>,
    /// Of the next hops on this interface.
    pub weight: Weight,
    /// The link-local address that RIPng prefers to send from.
    pub source: Option<IpAddr>,
    pub bfd: Option<InterfaceBfd>,
    pub auth: AuthSettings,
}

/// An interface's wish to have its neighbors watched.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct InterfaceBfd {
    pub profile: Option<String>,
}
