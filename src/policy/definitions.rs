//! Every list and route-map, by name.

use imbl::{OrdMap, OrdSet};

use super::bound::{Binding, BoundList, BoundMap};
use super::calls::{CallError, Callers};
use super::clause::RouteMap;
use super::list::{List, ListKind, ListName};
use super::refusal::{Refusals, RefusedFilter};
use crate::base::Family;

/// A name that was asked for, and that nothing has.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Undefined {
    #[error("There is no {0}")]
    List(ListName),
    #[error("There is no route-map {0}")]
    RouteMap(String),
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Policy {
    pub lists: OrdMap<ListName, List>,
    pub route_maps: OrdMap<String, RouteMap>,
    /// Clause headings that were refused, by route-map. One is enough to define the map.
    pub refused_clauses: OrdMap<String, Refusals>,
    pub refused_filters: OrdSet<RefusedFilter>,
    callers: Callers,
}

impl Policy {
    /// The list as it is now, for use without looking its name up again.
    pub fn bind_list(&self, name: ListName) -> BoundList {
        let list = self.lists.get(&name).cloned();
        BoundList {
            binding: list.map_or(Binding::Undefined, Binding::Defined),
            name,
        }
    }

    /// A list that denies everything, if a filter for this interface and direction was refused.
    pub fn bind_refused(
        &self,
        family: Family,
        inbound: bool,
        interface: &str,
    ) -> Option<BoundList> {
        let mut all = self.refused_filters.iter();
        let filter = all.find(|each| each.closes(family, inbound, interface))?;
        Some(BoundList {
            name: ListName::new(ListKind::Access, family, "(refused)"),
            binding: Binding::Refused {
                text: filter.text.clone(),
            },
        })
    }

    pub fn bind_map(&self, family: Family, name: &str) -> BoundMap {
        let mut bound = BoundMap {
            name: name.to_owned(),
            ..BoundMap::default()
        };
        let mut waiting = vec![name];
        while let Some(name) = waiting.pop() {
            if bound.maps.contains_key(name) {
                continue;
            }
            if let Some(refused) = self.refused_clauses.get(name) {
                bound.refused.insert(name.to_owned(), refused.clone());
                bound.maps.insert(name.to_owned(), RouteMap::new());
            }
            let Some(map) = self.route_maps.get(name) else {
                continue;
            };
            bound.maps.insert(name.to_owned(), map.clone());
            for clause in map.values() {
                waiting.extend(clause.call.as_deref());
                for name in clause.lists().filter(|name| name.family == family) {
                    if let Some(list) = self.lists.get(&name) {
                        bound.lists.insert(name, list.clone());
                    }
                }
            }
        }
        bound
    }

    /// Every list of a kind, or the one with this name.
    pub fn lists_named(
        &self,
        kind: ListKind,
        family: Family,
        name: Option<&str>,
    ) -> Result<Vec<(&str, &List)>, Undefined> {
        let all = self
            .lists
            .iter()
            .filter(|(each, _)| each.kind == kind && each.family == family);
        only(all.map(|(each, list)| (each.name.as_str(), list)), name)
            .map_err(|name| Undefined::List(ListName::new(kind, family, name)))
    }

    /// Every route-map, or the one with this name.
    pub fn route_maps_named(
        &self,
        name: Option<&str>,
    ) -> Result<Vec<(&str, &RouteMap)>, Undefined> {
        let all = self.route_maps.iter();
        only(all.map(|(each, map)| (each.as_str(), map)), name)
            .map_err(|name| Undefined::RouteMap(name.to_owned()))
    }

    /// Shares with `old` all that has not changed, so that reading a file again zeroes no counter.
    pub fn keep_counters_of(&mut self, old: &Policy) {
        share(&mut self.lists, &old.lists);
        share(&mut self.route_maps, &old.route_maps);
    }

    /// Removes a `router` stanza's refused filters whose line is one of these.
    pub fn lift_filters(
        &mut self,
        family: Family,
        vrf: Option<&str>,
        is_lifted: impl Fn(&str) -> bool,
    ) {
        for each in &self.refused_filters.clone() {
            if each.family == family && each.vrf.as_deref() == vrf && is_lifted(&each.text) {
                self.refused_filters.remove(each);
            }
        }
    }

    /// Must succeed before a clause of `caller` is made to call `callee`.
    pub fn admit_call(&mut self, caller: &str, callee: &str) -> Result<(), CallError> {
        self.callers.admit(&self.route_maps, caller, callee)
    }
}

fn share<K: Ord + Clone, V: Clone + PartialEq>(new: &mut OrdMap<K, V>, old: &OrdMap<K, V>) {
    for (name, value) in old {
        if new.get(name) == Some(value) {
            new.insert(name.clone(), value.clone());
        }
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
