//! Access lists, prefix lists and route-maps: one implementation for both address families.
//!
//! Everything here is a persistent value. A clone is cheap, and comparing two versions costs
//! what differs between them.

mod list;
mod route_map;
mod trail;

use imbl::OrdMap;

pub use list::{List, ListKind, ListName, Masked, Matcher, Rule};
pub use route_map::{Candidate, Clause, Continue, MetricChange, RouteMap};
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
        BoundList {
            list: self.lists.get(&name).cloned(),
            name,
        }
    }

    /// The route-map with all that it depends on, so that two are equal if they decide alike.
    pub fn bind_map(&self, family: Family, name: &str) -> BoundMap {
        let (mut used, mut waiting) = (Policy::default(), vec![name]);
        while let Some(name) = waiting.pop() {
            let Some(map) = self.route_maps.get(name) else {
                continue;
            };
            if used
                .route_maps
                .insert(name.to_owned(), map.clone())
                .is_some()
            {
                continue;
            }
            for clause in map.values() {
                waiting.extend(clause.call.as_deref());
                for name in clause.lists().filter(|name| name.family == family) {
                    used.lists
                        .extend(self.lists.get(&name).cloned().map(|list| (name, list)));
                }
            }
        }
        BoundMap {
            name: name.to_owned(),
            policy: used,
        }
    }

    /// Every list of a kind, or the one with this name.
    pub fn lists_named(
        &self,
        kind: ListKind,
        family: Family,
        name: Option<&str>,
    ) -> Result<Vec<(&str, &List)>, String> {
        let all = self
            .lists
            .iter()
            .filter(|(each, _)| (each.kind, each.family) == (kind, family));
        only(all.map(|(each, list)| (each.name.as_str(), list)), name)
            .map_err(|name| format!("There is no {}", ListName::new(kind, family, name)))
    }

    pub fn route_maps_named(&self, name: Option<&str>) -> Result<Vec<(&str, &RouteMap)>, String> {
        only(
            self.route_maps
                .iter()
                .map(|(each, map)| (each.as_str(), map)),
            name,
        )
        .map_err(|name| format!("There is no route-map {name}"))
    }

    /// Shares with `old` all that has not changed, so that reading a file again zeroes no counter.
    pub fn keep_counters_of(&mut self, old: &Policy) {
        fn share<K: Ord + Clone, V: Clone + PartialEq>(new: &mut OrdMap<K, V>, old: &OrdMap<K, V>) {
            let same: Vec<(K, V)> = old
                .iter()
                .filter(|(name, value)| new.get(*name) == Some(*value))
                .map(|(name, value)| (name.clone(), value.clone()))
                .collect();
            new.extend(same);
        }
        share(&mut self.lists, &old.lists);
        share(&mut self.route_maps, &old.route_maps);
    }

    /// Refuses calls that loop or nest too deeply.
    pub fn check_calls(&self) -> Result<(), String> {
        let mut level: std::collections::BTreeSet<&str> =
            self.route_maps.keys().map(String::as_str).collect();
        for _ in 0..limits::CALL_DEPTH {
            let clauses = level
                .iter()
                .filter_map(|name| self.route_maps.get(*name))
                .flat_map(RouteMap::values);
            level = clauses
                .filter_map(|clause| clause.call.as_deref())
                .collect();
        }
        level.first().map_or(Ok(()), |name| {
            Err(format!(
                "Calls to route-map {name} would loop, or nest more than {} deep",
                limits::CALL_DEPTH
            ))
        })
    }
}

/// All the items, or the one that is wanted. The error is a name that no item has.
fn only<'a, 'w, T>(
    all: impl Iterator<Item = (&'a str, T)>,
    wanted: Option<&'w str>,
) -> Result<Vec<(&'a str, T)>, &'w str> {
    let found: Vec<_> = all
        .filter(|(name, _)| wanted.is_none_or(|wanted| wanted == *name))
        .collect();
    wanted.filter(|_| found.is_empty()).map_or(Ok(found), Err)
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
        route_map::apply(&self.policy, &self.name, route, trail, &mut {
            limits::CALLS
        })
    }
}

#[cfg(test)]
mod tests;
