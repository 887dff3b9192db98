//! What a change of configuration asks for, and the host cannot yet give.

use std::collections::BTreeSet;

use super::router::Router;
use crate::base::Family;
use crate::config::{Config, unmatched_names};
use crate::instance::{Instance, NoVrf};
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
            warnings.extend(absent_sources(instance, &router.config, before));
        }
    }
    warnings.extend(unmatched_names(&router.config, router.links(), before));
    warnings.extend(idle_vrfs(router, before));
    warnings.extend(idle_tables(router, before));
    warnings
}

/// Only an address in the instance's own VRF will do for `set src`.
fn absent_sources(instance: &Instance, config: &Config, before: &Config) -> Vec<String> {
    let family = instance.family();
    let vrf = instance.domain().vrf();
    let absent = |config: &Config| {
        let maps = match vrf {
            Some(vrf) => config.vrfs.get(vrf).map(|it| &it.protocol_maps),
            None => Some(&config.protocol_maps),
        };
        let filters = maps.map(|maps| Filters::new(family, &maps[family], &config.routing.policy));
        filters.map_or_else(BTreeSet::new, |it| it.on(instance.links()).absent_sources())
    };
    let place = vrf.map(|vrf| format!(" in VRF {vrf}")).unwrap_or_default();
    let new = (&absent(config) - &absent(before)).into_iter();
    new.filter(|source| Family::of(*source) == family)
        .map(|source| {
            format!("'set src {source}' waits for an interface{place} to have that address")
        })
        .collect()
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
