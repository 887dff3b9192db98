//! A list or a route-map with all that it depends on, ready to decide. Two are equal if they
//! decide alike.

use std::net::IpAddr;

use imbl::OrdMap;

use super::action::{Action, Verdict};
use super::candidate::Candidate;
use super::clause::{Continue, RouteMap};
use super::list::{List, ListName};
use super::refusal::Refusals;
use super::trail::Trail;
use crate::base::{Prefix, limits};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Binding {
    Defined(List),
    Undefined,
    /// The line that named the list was refused.
    Refused {
        text: String,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BoundList {
    pub name: ListName,
    pub(super) binding: Binding,
}

impl BoundList {
    /// None if the list is not defined: what that means depends on where it is used.
    pub fn decide(&self, prefix: Prefix, trail: &mut Trail) -> Option<Action> {
        match &self.binding {
            Binding::Defined(list) => Some(match list.decide(&self.name, prefix, trail) {
                Verdict::Known(action) => action,
                Verdict::Unknown => Action::Deny,
            }),
            Binding::Undefined => {
                trail.note(|| format!("{} is not defined", self.name));
                None
            }
            Binding::Refused { text } => {
                trail.note(|| format!("'{text}' was refused, so nothing passes"));
                Some(Action::Deny)
            }
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct BoundMap {
    pub name: String,
    pub(super) lists: OrdMap<ListName, List>,
    /// This map and those that it calls.
    pub(super) maps: OrdMap<String, RouteMap>,
    pub(super) refused: OrdMap<String, Refusals>,
}

impl BoundMap {
    /// Every address that a `set src` of it names.
    pub fn sources(&self) -> impl Iterator<Item = IpAddr> {
        let clauses = self.maps.values().flat_map(|map| map.values());
        clauses.filter_map(|clause| clause.set_source)
    }

    /// Changes the route as the map says. None if the map is not defined.
    pub fn apply(&self, route: &mut Candidate<'_>, trail: &mut Trail) -> Option<Action> {
        let mut calls_left = limits::CALLS;
        self.run(&self.name, route, trail, &mut calls_left)
    }

    fn run(
        &self,
        name: &str,
        route: &mut Candidate<'_>,
        trail: &mut Trail,
        calls_left: &mut u32,
    ) -> Option<Action> {
        let Some(map) = self.maps.get(name) else {
            trail.note(|| format!("route-map {name} is not defined"));
            return None;
        };
        // A `deny` clause whose heading was refused might have matched any route that gets to it.
        let refused = self.refused.get(name);
        let barrier = refused.and_then(|refused| refused.against(Action::Permit, u32::MAX));
        let mut permitted = false;
        if let Some((_, first)) = map.get_min() {
            trail.hit(&first.invocations);
        }
        let mut clauses = map.range::<_, u16>(..);
        while let Some((&sequence, clause)) = clauses.next() {
            if barrier.is_some_and(|barrier| barrier.sequence <= sequence.into()) {
                break;
            }
            // A clause that fails after `on-match` takes the earlier permission back, as in FRR.
            permitted = clause.matches(&self.lists, route, trail);
            if !permitted {
                continue;
            }
            trail.hit(&clause.hits);
            trail.note(|| format!("route-map {name} {} {sequence}", clause.action));
            if clause.action == Action::Deny {
                return Some(Action::Deny);
            }
            if let Some(text) = clause.refused_jumps.first() {
                trail.note(|| format!("'{text}' was refused, and might have denied"));
                return Some(Action::Deny);
            }
            clause.set(route, trail);
            if let Some(callee) = &clause.call {
                let Some(left) = calls_left.checked_sub(1) else {
                    trail.note(|| format!("route-map {name} makes too many calls: deny"));
                    return Some(Action::Deny);
                };
                *calls_left = left;
                if self.run(callee, route, trail, calls_left) == Some(Action::Deny) {
                    return Some(Action::Deny);
                }
            }
            match clause.on_match {
                None => return Some(Action::Permit),
                Some(Continue::Goto(target)) if target > sequence => {
                    clauses = map.range::<_, u16>(target..);
                }
                Some(_) => {}
            }
        }
        match barrier {
            Some(barrier) => {
                trail.note(|| format!("route-map {name} {barrier}, and might have denied"))
            }
            None if permitted => return Some(Action::Permit),
            None => trail.note(|| format!("route-map {name} has no match: implicit deny")),
        }
        Some(Action::Deny)
    }
}
