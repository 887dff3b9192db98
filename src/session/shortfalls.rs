//! What a change of configuration asks for, and the host cannot yet give.

use super::router::Router;
use crate::base::Family;
use crate::config::Config;
use crate::rib::Filters;

/// Warnings for the lines that the running configuration has and `before` did not.
pub fn shortfalls(router: &Router, before: &Config) -> Vec<String> {
    let mut warnings = Vec::new();
    for family in Family::BOTH {
        let rip = router.engines[family].rip();
        let old = before.routing.families[family].router.as_ref();
        for neighbor in &rip.router().neighbors {
            if old.is_none_or(|old| !old.neighbors.contains(neighbor))
                && let Some(why) = rip.unreached(neighbor)
            {
                let address = neighbor.address;
                warnings.push(format!("nothing is sent to neighbor {address}: {why}"));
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
    warnings
}
