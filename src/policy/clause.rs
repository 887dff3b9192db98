//! One clause of a route-map: what it matches, and what it sets.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::net::IpAddr;

use imbl::OrdMap;

use super::action::{Action, Verdict};
use super::candidate::Candidate;
use super::list::{List, ListKind, ListName};
use super::trail::{Hits, Trail};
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

/// A kind of `match` that names a list. A clause has at most one of each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ListMatch {
    pub family: Family,
    pub field: Field,
    pub kind: ListKind,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Clause {
    pub action: Action,
    pub description: Option<String>,
    pub match_interface: Option<String>,
    pub match_next_hop: Option<IpAddr>,
    /// `match ip next-hop type blackhole`.
    pub match_blackhole: bool,
    pub match_metric: Option<u32>,
    pub match_tag: Option<u32>,
    pub match_lists: BTreeMap<ListMatch, String>,
    pub set_metric: Option<MetricChange>,
    pub set_tag: Option<u32>,
    pub set_next_hop: PerFamily<Option<IpAddr>>,
    /// It bears only on what enters the kernel.
    pub set_source: Option<IpAddr>,
    pub call: Option<String>,
    pub on_match: Option<Continue>,
    /// `match` lines that were refused. Each is false in a `permit` and true in a `deny`.
    pub refused_conditions: BTreeSet<String>,
    /// `call` and `on-match` lines that were refused. They might have led to a `deny`.
    pub refused_jumps: BTreeSet<String>,
    /// Other protocols' `match` and `set` lines, kept only to be saved.
    pub foreign: Vec<String>,
    pub hits: Hits,
    /// How often the map has been run while this was its first clause.
    pub invocations: Hits,
}

impl Clause {
    pub fn new(action: Action) -> Clause {
        Clause {
            action,
            description: None,
            match_interface: None,
            match_next_hop: None,
            match_blackhole: false,
            match_metric: None,
            match_tag: None,
            match_lists: BTreeMap::new(),
            set_metric: None,
            set_tag: None,
            set_next_hop: PerFamily::default(),
            set_source: None,
            call: None,
            on_match: None,
            refused_conditions: BTreeSet::new(),
            refused_jumps: BTreeSet::new(),
            foreign: Vec::new(),
            hits: Hits::default(),
            invocations: Hits::default(),
        }
    }

    pub fn lists(&self) -> impl Iterator<Item = ListName> {
        self.match_lists
            .iter()
            .map(|(what, name)| ListName::new(what.kind, what.family, name))
    }

    /// The conditions that need no list. As in FRR, one on the other family is not part of the clause.
    fn matches_attributes(&self, route: &Candidate<'_>) -> bool {
        let next_hop_fits = match route.prefix.family() {
            Family::V4 => !self.match_blackhole || route.blackhole,
            Family::V6 => self.match_next_hop.is_none() || route.gateway == self.match_next_hop,
        };
        let passes = |name| {
            route
                .interfaces
                .iter()
                .flatten()
                .any(|it| it.contains(name))
        };
        next_hop_fits
            && self.match_interface.as_deref().is_none_or(passes)
            && self
                .match_metric
                .is_none_or(|metric| metric == route.metric)
            && self.match_tag.is_none_or(|tag| tag == route.tag)
    }

    /// A condition that cannot be known counts whichever way lets fewer routes through.
    pub(super) fn matches(
        &self,
        lists: &OrdMap<ListName, List>,
        route: &Candidate<'_>,
        trail: &mut Trail,
    ) -> bool {
        if !self.matches_attributes(route) {
            return false;
        }
        let family = route.prefix.family();
        let in_doubt = self.action == Action::Deny;
        for (what, name) in &self.match_lists {
            if what.family != family {
                continue;
            }
            let name = ListName::new(what.kind, family, name);
            let Some(list) = lists.get(&name) else {
                trail.note(|| format!("{name} is not defined"));
                return false;
            };
            let subject = match what.field {
                Field::Address => route.prefix,
                Field::NextHop => Prefix::host(route.gateway.unwrap_or(family.unspecified())),
            };
            match list.decide(&name, subject, trail) {
                Verdict::Known(Action::Permit) => {}
                Verdict::Unknown if in_doubt => {}
                _ => return false,
            }
        }
        for text in &self.refused_conditions {
            trail.note(|| format!("'{text}' was refused: {in_doubt} in a {}", self.action));
        }
        in_doubt || self.refused_conditions.is_empty()
    }

    pub(super) fn set(&self, route: &mut Candidate<'_>, trail: &mut Trail) {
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
        if let Some(source) = self
            .set_source
            .filter(|it| Family::of(*it) == route.prefix.family())
        {
            route.source = Some(source);
            trail.note(|| format!("set src {source}"));
        }
    }
}
