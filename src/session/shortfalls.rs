//! What a change of configuration asks for, and the host cannot yet give.

use std::collections::BTreeSet;

use super::router::Router;
use crate::base::Family;
use crate::config::{Config, unmatched_names};
use crate::instance::NoVrf;
use crate::rib::Filters;

/// Warnings for the lines that the running configuration has and `before` did not.
pub fn shortfalls(router: &Router, before: &Config) -> Vec<String> {
    let mut warnings = Vec::new();
    for family in Family::BOTH {
        for instance in router.engines.vrfs(family) {
            let rip = instance.rip();
            let old = before.routing.families[family].router_in(instance.domain().vrf());
            for neighbor in &rip.router().neighbors {
                if old.is_none_or(|old| !old.neighbors.contains(neighbor))
                    && let Some(why) = rip.unreached(neighbor)
                {
                    let address = neighbor.address;
                    warnings.push(format!("nothing is sent to neighbor {address}: {why}"));
                }
            }
        }
        let absent = |config: &Config| {
            let maps = &config.protocol_maps[family];
            let filters = Filters::new(family, maps, &config.routing.policy);
            filters.on(router.links()).absent_sources()
        };
        for source in absent(&router.config).difference(&absent(before)) {
            if Family::of(*source) == family {
                warnings.push(format!(
                    "'set src {source}' waits for an interface to have that address"
                ));
            }
        }
    }
    warnings.extend(unmatched_names(&router.config, router.links(), before));
    warnings.extend(idle_vrfs(router, before));
    warnings.extend(idle_tables(router, before));
    warnings
}

fn idle_vrfs(router: &Router, before: &Config) -> Vec<String> {
    let new = &router.config.vrf_names() - &before.vrf_names();
    let why = |name| match router.engines.in_vrf(name, Family::V6).err()? {
        NoVrf::Missing(_) => Some(format!(
            "VRF {name} waits for the kernel to have it: 'ip link add {name} up type vrf table N'"
        )),
        taken @ NoVrf::TableTaken { .. } => Some(taken.to_string()),
    };
    new.into_iter().filter_map(why).collect()
}

fn idle_tables(router: &Router, before: &Config) -> Vec<String> {
    let tables = |config: &Config| BTreeSet::from_iter(config.plan().further_tables());
    let why = |table| {
        let vrf = router.engines.get(table, Family::V6)?.domain().vrf()?;
        Some(format!(
            "table {table} is VRF {vrf}'s, so 'table {table}' has no effect"
        ))
    };
    (&tables(&router.config) - &tables(before))
        .into_iter()
        .filter_map(why)
        .collect()
}
