//! Access lists, prefix lists and route-maps: one implementation for both address families.
//!
//! Everything here is a persistent value. A clone is cheap, and comparing two versions costs
//! what differs between them.

mod list;
mod route_map;
mod trail;

use imbl::OrdMap;

pub use list::{List, ListKind, ListName, Masked, Matcher, Rule};
pub use route_map::{Candidate, Clause, Continue, Field, MetricChange, RouteMap};
pub use trail::{Hits, Trail};

use crate::base::{Family, Prefix, limits};

crate::base::keywords! {
    pub enum Action { Deny = "deny", Permit = "permit" }
}

/// Every list and route-map, by name.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Policy {
    pub lists: OrdMap<ListName, List>,
    pub route_maps: OrdMap<String, RouteMap>,
}

impl Policy {
    /// The list as it is now, for use without looking its name up again.
    pub fn bind_list(&self, name: ListName) -> BoundList {
        BoundList { list: self.lists.get(&name).cloned(), name }
    }

    /// The route-map with all that it depends on, so that two are equal if they decide alike.
    pub fn bind_map(&self, family: Family, name: &str) -> BoundMap {
        let (mut used, mut waiting) = (Policy::default(), vec![name]);
        while let Some(name) = waiting.pop() {
            let Some(map) = self.route_maps.get(name) else { continue };
            if used.route_maps.insert(name.to_owned(), map.clone()).is_some() {
                continue;
            }
            for clause in map.values() {
                waiting.extend(clause.call.as_deref());
                for name in clause.lists().filter(|name| name.family == family) {
                    used.lists.extend(self.lists.get(&name).cloned().map(|list| (name, list)));
                }
            }
        }
        BoundMap { name: name.to_owned(), policy: used }
    }

    /// Refuses calls that loop or nest too deeply.
    pub fn check_calls(&self) -> Result<(), String> {
        let mut level: std::collections::BTreeSet<&String> = self.route_maps.keys().collect();
        for _ in 0..limits::CALL_DEPTH {
            let clauses = level.iter().filter_map(|name| self.route_maps.get(*name)).flat_map(RouteMap::values);
            level = clauses.filter_map(|clause| clause.call.as_ref()).collect();
        }
        level.first().map_or(Ok(()), |name| {
            Err(format!("Calls to route-map {name} would loop, or nest more than {} deep", limits::CALL_DEPTH))
        })
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BoundList {
    pub name: ListName,
    list: Option<List>,
}

impl BoundList {
    /// None if the list is not defined: what that means depends on where it is used.
    pub fn decide(&self, prefix: Prefix, trail: &mut Trail) -> Option<Action> {
        list::decide(&self.name, self.list.as_ref(), prefix, trail)
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BoundMap {
    pub name: String,
    policy: Policy,
}

impl BoundMap {
    /// Changes the route as the map says. None if the map is not defined.
    pub fn apply(&self, route: &mut Candidate<'_>, trail: &mut Trail) -> Option<Action> {
        route_map::apply(&self.policy, &self.name, route, trail, &mut { limits::CALLS })
    }
}

#[cfg(test)]
mod tests;
