//! Which route-maps are in use, and by which of FRR's daemons.

use std::collections::BTreeSet;

use super::model::Config;
use super::render::Daemon;
use crate::base::Family;

impl Config {
    fn maps_of_routers(&self, family: Family) -> Vec<&String> {
        let mut names = Vec::new();
        for (_, router) in self.routing.families[family].routers() {
            let sources = router.redistribute.values();
            let sources = sources.chain(router.redistribute_tables.values());
            let sources = sources.chain(&router.default_information);
            names.extend(sources.flat_map(|how| &how.route_map));
            names.extend(router.route_maps.values());
        }
        names
    }

    fn maps_of_kernel(&self) -> Vec<&String> {
        let of_vrfs = self.vrfs.values().map(|vrf| &vrf.protocol_maps);
        let all = of_vrfs.chain([&self.protocol_maps]);
        all.flat_map(|maps| Family::BOTH.map(|family| &maps[family]))
            .flat_map(|maps| maps.values())
            .collect()
    }

    /// Those that the daemons' lines name, and those that they call in turn.
    pub fn maps_used_by(&self, daemons: &[Daemon]) -> BTreeSet<&str> {
        let named_by = |daemon: &Daemon| match daemon {
            Daemon::Zebra => self.maps_of_kernel(),
            Daemon::Ripd => self.maps_of_routers(Family::V4),
            Daemon::Ripngd => self.maps_of_routers(Family::V6),
            Daemon::Staticd | Daemon::Bfdd => Vec::new(),
        };
        let mut waiting = Vec::from_iter(daemons.iter().flat_map(named_by));
        let mut used = BTreeSet::new();
        while let Some(name) = waiting.pop() {
            if used.insert(name.as_str())
                && let Some(map) = self.routing.policy.route_maps.get(name)
            {
                waiting.extend(map.values().flat_map(|clause| &clause.call));
            }
        }
        used
    }
}
