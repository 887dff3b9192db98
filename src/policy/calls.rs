//! Keeping the calls between route-maps free of loops, at a cost that does not grow with the policy.

use std::collections::BTreeSet;

use imbl::{OrdMap, OrdSet};

use super::clause::RouteMap;
use crate::base::limits;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error(
    "Calls to route-map {callee} would loop, or nest more than {} deep",
    limits::CALL_DEPTH
)]
pub struct CallError {
    callee: String,
}

/// For each route-map, those that have ever called it. It is a hint, and no part of the policy's value.
#[derive(Clone, Debug, Default)]
pub struct Callers {
    by_callee: OrdMap<String, OrdSet<String>>,
}

impl PartialEq for Callers {
    fn eq(&self, _: &Callers) -> bool {
        true
    }
}

impl Eq for Callers {}

/// The maps in the longest chain from `start`, counted no further than one past the limit.
fn depth<'a, I: Iterator<Item = &'a str>>(start: &'a str, next: impl Fn(&'a str) -> I) -> usize {
    let mut level = BTreeSet::from([start]);
    let mut depth = 0;
    while !level.is_empty() && depth <= limits::CALL_DEPTH {
        level = level.into_iter().flat_map(&next).collect();
        depth += 1;
    }
    depth
}

fn callees<'a>(
    maps: &'a OrdMap<String, RouteMap>,
    name: &str,
) -> impl Iterator<Item = &'a str> + use<'a> {
    let clauses = maps.get(name).into_iter().flat_map(RouteMap::values);
    clauses.filter_map(|clause| clause.call.as_deref())
}

impl Callers {
    /// Notes a call that is about to be added, unless it would loop or nest too deeply.
    pub fn admit(
        &mut self,
        maps: &OrdMap<String, RouteMap>,
        caller: &str,
        callee: &str,
    ) -> Result<(), CallError> {
        let below = depth(callee, |name| {
            // The new call is not in `maps` yet.
            callees(maps, name).chain((name == caller).then_some(callee))
        });
        let above = depth(caller, |name| {
            let hinted = self.by_callee.get(name).into_iter().flatten();
            hinted
                .map(String::as_str)
                .filter(move |each| callees(maps, each).any(|called| called == name))
        });
        if above + below > limits::CALL_DEPTH {
            return Err(CallError {
                callee: callee.to_owned(),
            });
        }
        let callers = self.by_callee.entry(callee.to_owned()).or_default();
        callers.insert(caller.to_owned());
        Ok(())
    }
}
