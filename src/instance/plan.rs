//! The configuration of every table, and each instance's part of it.

use imbl::{OrdMap, OrdSet};

use super::instance::{Instance, Settings};
use crate::base::{Domain, Family, PerFamily, TableId};
use crate::rib::{ProtocolMaps, Statics};
use crate::rip;

/// What a VRF's routing tables are told.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct VrfRoutes {
    pub statics: PerFamily<Statics>,
    pub protocol_maps: PerFamily<ProtocolMaps>,
}

#[derive(Clone, Default)]
pub struct Plan {
    pub rip: rip::settings::Settings,
    /// Interfaces with `no link-detect`.
    pub ignore_carrier: OrdSet<String>,
    pub default: VrfRoutes,
    pub vrfs: OrdMap<String, VrfRoutes>,
    /// The static routes of the default VRF's further tables.
    pub tables: OrdMap<TableId, PerFamily<Statics>>,
}

impl Plan {
    /// The further tables that it has a use for. Some come more than once.
    pub fn further_tables(&self) -> impl Iterator<Item = TableId> {
        let routers = self.rip.families.iter().filter_map(|it| it.router.as_ref());
        let redistributed = routers.flat_map(|router| router.redistribute_tables.keys());
        self.tables.keys().chain(redistributed).copied()
    }

    pub fn redistributes(&self, family: Family, table: TableId) -> bool {
        let router = self.rip.families[family].router.as_ref();
        router.is_some_and(|router| router.redistribute_tables.contains_key(&table))
    }

    fn routes(&self, domain: &Domain) -> VrfRoutes {
        match domain {
            Domain::Default => self.default.clone(),
            Domain::Vrf { name, .. } => self.vrfs.get(name).cloned().unwrap_or_default(),
            Domain::Table(table) => VrfRoutes {
                statics: self.tables.get(table).cloned().unwrap_or_default(),
                protocol_maps: self.default.protocol_maps.clone(),
            },
        }
    }

    pub fn apply(&self, instance: &mut Instance) {
        let family = instance.family();
        let routes = self.routes(instance.domain());
        let mut rip = self.rip.of_vrf(instance.domain().vrf());
        if instance.domain().is_further_table() {
            rip.families = PerFamily::default();
        }
        instance.configure(Settings {
            rip: &rip,
            statics: &routes.statics[family],
            protocol_maps: &routes.protocol_maps[family],
            ignore_carrier: &self.ignore_carrier,
        });
    }

    /// Whether the two agree on what holds in every VRF.
    pub fn has_common_part_of(&self, other: &Plan) -> bool {
        let interfaces = |plan: &Plan, family| plan.rip.families[family].interfaces.clone();
        self.rip.policy == other.rip.policy
            && self.rip.key_chains == other.rip.key_chains
            && self.ignore_carrier == other.ignore_carrier
            && (Family::BOTH.into_iter()).all(|it| interfaces(self, it) == interfaces(other, it))
    }

    /// Whether the two agree on the rest of an instance's part.
    pub fn has_own_part_of(&self, other: &Plan, instance: &Instance) -> bool {
        let family = instance.family();
        let domain = instance.domain();
        self.rip.families[family].router_in(domain.vrf())
            == other.rip.families[family].router_in(domain.vrf())
            && self.routes(domain) == other.routes(domain)
    }
}
