//! Route-maps.

use std::collections::BTreeMap;
use std::fmt;
use std::net::IpAddr;
use std::ops::Bound;

use imbl::OrdMap;

use super::{Action, Hits, ListKind, ListName, Policy, Trail, list};
use crate::base::{Family, PerFamily, Prefix};

pub type RouteMap = OrdMap<u16, Clause>;

crate::base::keywords! {
    /// The part of a route that a list is matched against.
    pub enum Field { Address = "address", NextHop = "next-hop" }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MetricChange {
    Set(u32),
    Add(u32),
    Subtract(u32),
}

impl fmt::Display for MetricChange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            MetricChange::Set(value) => write!(f, "{value}"),
            MetricChange::Add(value) => write!(f, "+{value}"),
            MetricChange::Subtract(value) => write!(f, "-{value}"),
        }
    }
}

/// Where to go on after a clause has permitted.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Continue {
    Next,
    Goto(u16),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Clause {
    pub action: Action,
    pub description: Option<String>,
    pub match_interface: Option<String>,
    pub match_next_hop: Option<IpAddr>,
    pub match_metric: Option<u32>,
    pub match_tag: Option<u32>,
    pub match_lists: BTreeMap<(Family, Field, ListKind), String>,
    pub set_metric: Option<MetricChange>,
    pub set_tag: Option<u32>,
    pub set_next_hop: PerFamily<Option<IpAddr>>,
    pub call: Option<String>,
    pub on_match: Option<Continue>,
    /// Other protocols' `match` and `set` lines, kept only to be saved.
    pub foreign: Vec<String>,
    pub hits: Hits,
}

/// A route as a route-map sees and changes it.
#[derive(Clone, Debug)]
pub struct Candidate<'a> {
    pub prefix: Prefix,
    /// The interfaces that `match interface` accepts.
    pub interfaces: [Option<&'a str>; 2],
    pub gateway: Option<IpAddr>,
    pub metric: u32,
    pub tag: u32,
    pub metric_was_set: bool,
    pub new_next_hop: Option<IpAddr>,
}

impl<'a> Candidate<'a> {
    pub fn new(
        prefix: Prefix,
        interface: Option<&'a str>,
        gateway: Option<IpAddr>,
        metric: u32,
        tag: u32,
    ) -> Self {
        let interfaces = [interface, None];
        Candidate {
            prefix,
            interfaces,
            gateway,
            metric,
            tag,
            metric_was_set: false,
            new_next_hop: None,
        }
    }
}

impl Clause {
    pub fn new(action: Action) -> Clause {
        Clause {
            action,
            description: None,
            match_interface: None,
            match_next_hop: None,
            match_metric: None,
            match_tag: None,
            match_lists: BTreeMap::new(),
            set_metric: None,
            set_tag: None,
            set_next_hop: PerFamily::default(),
            call: None,
            on_match: None,
            foreign: Vec::new(),
            hits: Hits::default(),
        }
    }

    pub fn lists(&self) -> impl Iterator<Item = ListName> {
        self.match_lists
            .iter()
            .map(|((family, _, kind), name)| ListName::new(*kind, *family, name))
    }

    fn matches(&self, policy: &Policy, route: &Candidate<'_>, trail: &mut Trail) -> bool {
        let family = route.prefix.family();
        // As in FRR, a match on the other family is not part of the clause.
        let mut lists = self
            .match_lists
            .iter()
            .filter(|((of, ..), _)| *of == family);
        self.match_interface
            .as_deref()
            .is_none_or(|name| route.interfaces.contains(&Some(name)))
            && self
                .match_next_hop
                .is_none_or(|next_hop| family == Family::V4 || route.gateway == Some(next_hop))
            && self
                .match_metric
                .is_none_or(|metric| metric == route.metric)
            && self.match_tag.is_none_or(|tag| tag == route.tag)
            && lists.all(|((_, field, kind), name)| {
                let name = ListName::new(*kind, family, name);
                let subject = match field {
                    Field::Address => route.prefix,
                    Field::NextHop => Prefix::host(route.gateway.unwrap_or(family.unspecified())),
                };
                list::decide(&name, policy.lists.get(&name), subject, trail) == Some(Action::Permit)
            })
    }

    fn set(&self, route: &mut Candidate<'_>, trail: &mut Trail) {
        if let Some(change) = self.set_metric {
            let before = route.metric;
            route.metric_was_set = true;
            route.metric = match change {
                MetricChange::Set(value) => value,
                MetricChange::Add(value) => before.saturating_add(value),
                MetricChange::Subtract(value) => before.saturating_sub(value),
            }
            .clamp(1, 16);
            trail.note(|| format!("set metric {change}: {before} becomes {}", route.metric));
        }
        if let Some(tag) = self.set_tag {
            route.tag = tag;
            trail.note(|| format!("set tag {tag}"));
        }
        if let Some(next_hop) = self.set_next_hop[route.prefix.family()] {
            route.new_next_hop = Some(next_hop);
            trail.note(|| format!("set next hop {next_hop}"));
        }
    }
}

pub(super) fn apply(
    policy: &Policy,
    name: &str,
    route: &mut Candidate<'_>,
    trail: &mut Trail,
    calls_left: &mut u32,
) -> Option<Action> {
    let Some(map) = policy.route_maps.get(name) else {
        trail.note(|| format!("route-map {name} is not defined"));
        return None;
    };
    let mut permitted = false;
    let mut clauses = map.range::<_, u16>(..);
    while let Some((&sequence, clause)) = clauses.next() {
        // A clause that fails after `on-match` takes the earlier permission back, as in FRR.
        permitted = clause.matches(policy, route, trail);
        if !permitted {
            continue;
        }
        trail.hit(&clause.hits);
        trail.note(|| format!("route-map {name} {} {sequence}", clause.action));
        if clause.action == Action::Deny {
            return Some(Action::Deny);
        }
        clause.set(route, trail);
        if let Some(callee) = &clause.call {
            let Some(left) = calls_left.checked_sub(1) else {
                trail.note(|| format!("route-map {name} makes too many calls: deny"));
                return Some(Action::Deny);
            };
            *calls_left = left;
            if apply(policy, callee, route, trail, calls_left) == Some(Action::Deny) {
                return Some(Action::Deny);
            }
        }
        match clause.on_match {
            None => break,
            Some(Continue::Goto(target)) if target > sequence => {
                clauses = map.range::<_, u16>((Bound::Included(target), Bound::Unbounded));
            }
            Some(_) => {}
        }
    }
    if !permitted {
        trail.note(|| format!("route-map {name} has no match: implicit deny"));
    }
    Some(if permitted {
        Action::Permit
    } else {
        Action::Deny
    })
}
