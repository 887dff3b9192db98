//! The typed configuration.

use std::collections::BTreeSet;
use std::net::SocketAddr;

use imbl::{OrdMap, OrdSet};

use super::kept::Kept;
use super::nest::Owner;
use crate::base::{Assignment, DEFAULT_VRF, Family, IosName, PerFamily, Prefix, TableId, keywords};
use crate::bfd::{self, PeerName};
use crate::instance::{Plan, VrfRoutes};
use crate::rib::{ProtocolMaps, Statics};
use crate::rip::settings::Settings;

/// Its large parts are persistent collections, so a clone is cheap and shares them.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Config {
    pub hostname: Option<String>,
    /// None leaves the kernel's setting alone.
    pub forwarding: PerFamily<Option<bool>>,
    pub logging: Logging,
    pub metrics: Option<SocketAddr>,
    pub traces: PerFamily<BTreeSet<Trace>>,
    /// Every interface that has a stanza.
    pub links: OrdMap<String, LinkConfig>,
    /// Interfaces with `no link-detect`.
    pub ignore_carrier: OrdSet<String>,
    pub statics: PerFamily<Statics>,
    /// `ip protocol ... route-map`.
    pub protocol_maps: PerFamily<ProtocolMaps>,
    /// The same for each other VRF that has any.
    pub vrfs: OrdMap<String, VrfRoutes>,
    /// The static routes that have `table`.
    pub tables: OrdMap<TableId, PerFamily<Statics>>,
    pub routing: Settings,
    /// None if there is no `bfd` stanza.
    pub bfd: Option<bfd::Settings>,
    pub bfd_traces: BTreeSet<BfdTrace>,
    pub(super) kept: KeptParts,
}

/// What is kept outside interfaces and route-maps, by where it is saved.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct KeptParts {
    pub housekeeping: Kept,
    pub housekeeping_stanzas: Kept,
    pub lines: Kept,
    pub stanzas: Kept,
    /// By the stanza's VRF.
    pub router_lines: PerFamily<OrdMap<Option<String>, Kept>>,
    /// Each `vrf` stanza by its name, with those of its lines that are not acted on.
    pub vrfs: OrdMap<String, Kept>,
    pub bfd: OrdMap<BfdStanza, Kept>,
}

/// The `bfd` stanza, or one inside it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum BfdStanza {
    Top,
    Profile(String),
    Peer(PeerName),
}

keywords! {
    pub enum BfdTrace { Peer = "peer", Network = "network" }
}

impl Config {
    pub fn plan(&self) -> Plan {
        Plan {
            rip: self.routing.clone(),
            ignore_carrier: self.ignore_carrier.clone(),
            default: VrfRoutes {
                statics: self.statics.clone(),
                protocol_maps: self.protocol_maps.clone(),
            },
            vrfs: self.vrfs.clone(),
            tables: self.tables.clone(),
        }
    }

    /// The stanzas that speak of the link with this name: its own, and those of its IOS names.
    pub fn stanzas_of(&self, link: &str) -> impl Iterator<Item = &LinkConfig> + use<'_> {
        let names = [link.to_owned()]
            .into_iter()
            .chain(IosName::implied_by(link));
        names.filter_map(|name| self.links.get(&name))
    }

    /// The VRFs other than the default that have a stanza of any kind.
    pub fn vrf_names(&self) -> BTreeSet<&str> {
        let routers = self
            .routing
            .families
            .iter()
            .flat_map(|it| it.vrf_routers.keys());
        let names = self.kept.vrfs.keys().chain(routers).map(String::as_str);
        names.filter(|name| *name != DEFAULT_VRF).collect()
    }

    /// A family's static routes in each table.
    pub(super) fn all_statics(&self, family: Family) -> impl Iterator<Item = &Statics> {
        let vrfs = self.vrfs.values().map(|it| &it.statics);
        let all = [&self.statics]
            .into_iter()
            .chain(vrfs)
            .chain(self.tables.values());
        all.map(move |statics| &statics[family])
    }

    pub(super) fn has_bfd_stanza(&self, stanza: &BfdStanza) -> bool {
        self.bfd.as_ref().is_some_and(|bfd| match stanza {
            BfdStanza::Top => true,
            BfdStanza::Profile(name) => bfd.profiles.contains_key(name),
            BfdStanza::Peer(name) => bfd.peers.contains_key(name),
        })
    }

    /// None if the owner is an interface or a VRF that has no stanza.
    pub(super) fn kept_by(&mut self, owner: &Owner) -> Option<&mut Kept> {
        match owner {
            Owner::Housekeeping => Some(&mut self.kept.housekeeping_stanzas),
            Owner::Foreign => Some(&mut self.kept.stanzas),
            Owner::Vrf(name) => self.kept.vrfs.get_mut(name),
            Owner::Interface(name) => Some(&mut self.links.get_mut(name)?.foreign),
        }
    }
}

keywords! {
    /// Syslog's levels, most severe first.
    pub enum Level {
        Emergencies = "emergencies", Alerts = "alerts", Critical = "critical", Errors = "errors",
        Warnings = "warnings", Notifications = "notifications", Informational = "informational",
        Debugging = "debugging",
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Logging {
    pub stdout: Option<Level>,
    pub syslog: Option<Level>,
    pub file: Option<LogFile>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LogFile {
    pub path: String,
    pub level: Level,
}

keywords! {
    /// A `debug` line of the configuration.
    pub enum Trace {
        Events = "events", Received = "packet recv", Sent = "packet send", Detail = "packet detail", Kernel = "zebra",
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct LinkConfig {
    pub description: Option<String>,
    pub shutdown: bool,
    pub addresses: OrdSet<Assignment>,
    /// Prefixes that the link's MAC address completes.
    pub eui64: OrdSet<Prefix>,
    /// Other protocols' lines.
    pub(super) foreign: Kept,
}
