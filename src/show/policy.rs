//! Lists and route-maps, with their hit counters.

use serde::Serialize;

use super::{Style, View};
use crate::base::{Family, Prefix, plural, printable, say};
use crate::config::{Block, Config, Daemon};
use crate::policy::{Action, List, ListKind, Matcher, Policy, Rule, Undefined};

#[derive(Default, Serialize)]
pub struct Lists {
    pub(super) lists: Vec<ListView>,
}

#[derive(Serialize)]
pub(super) struct ListView {
    pub name: String,
    pub family: Family,
    #[serde(rename = "type")]
    pub kind: ListKind,
    pub description: Option<String>,
    pub count: usize,
    pub rules: Vec<RuleView>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub refused: Vec<String>,
}

#[derive(Serialize)]
pub(super) struct RuleView {
    pub sequence: u32,
    pub action: Action,
    #[serde(rename = "match")]
    pub matcher: String,
    #[serde(skip)]
    pub matches: Matcher,
    pub hits: u64,
}

/// Which of a list's rules to show.
#[derive(Clone, Copy)]
pub enum Rules {
    All,
    None,
    Sequence(u32),
    For(Prefix),
    Inside(Prefix),
    Deciding(Prefix),
}

impl Rules {
    pub fn of(self, list: &List) -> impl Iterator<Item = (u32, &Rule)> {
        let deciding = if let Rules::Deciding(prefix) = self {
            list.first_match(prefix).map(|(sequence, _)| sequence)
        } else {
            None
        };
        list.rules()
            .iter()
            .map(|(sequence, rule)| (*sequence, rule))
            .filter(move |(sequence, rule)| match self {
                Rules::All => true,
                Rules::None => false,
                Rules::Sequence(wanted) => wanted == *sequence,
                Rules::For(prefix) => rule.matcher.anchor() == Some(prefix),
                Rules::Inside(outer) => rule
                    .matcher
                    .anchor()
                    .is_some_and(|prefix| outer.covers(prefix)),
                Rules::Deciding(_) => deciding == Some(*sequence),
            })
    }
}

impl Lists {
    pub fn of(
        policy: &Policy,
        kind: ListKind,
        family: Family,
        name: Option<&str>,
        rules: Rules,
    ) -> Result<Lists, Undefined> {
        let rule = |(sequence, rule): (u32, &Rule)| RuleView {
            sequence,
            action: rule.action,
            matcher: rule.matcher.to_string(),
            matches: rule.matcher,
            hits: rule.hits.get(),
        };
        let lists = policy
            .lists_named(kind, family, name)?
            .into_iter()
            .map(|(name, list)| ListView {
                name: name.to_owned(),
                family,
                kind,
                description: list.description.clone(),
                count: list.rules().len(),
                rules: rules.of(list).map(rule).collect(),
                refused: list.refused.iter().map(ToString::to_string).collect(),
            });
        Ok(Lists {
            lists: lists.collect(),
        })
    }
}

impl View for Lists {
    fn text(&self, _: Style, out: &mut String) {
        for list in &self.lists {
            say!(
                out,
                "{} {} {}: {} entries",
                list.family.ip(),
                list.kind,
                list.name,
                list.count
            );
            list.description
                .iter()
                .for_each(|text| say!(out, "   Description: {}", printable(text)));
            for RuleView {
                sequence,
                action,
                matcher,
                hits,
                ..
            } in &list.rules
            {
                say!(
                    out,
                    "   seq {sequence} {action} {matcher} (hit count: {hits})"
                );
            }
            for refusal in &list.refused {
                say!(out, "   {}", printable(refusal));
            }
        }
    }
}

#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct RouteMaps {
    pub(super) route_maps: Vec<MapView>,
}

#[derive(Serialize)]
pub(super) struct MapView {
    pub name: String,
    pub clauses: Vec<ClauseView>,
    /// How many routes it has been asked about.
    pub invoked: u64,
}

#[derive(Serialize)]
pub(super) struct ClauseView {
    pub sequence: u16,
    pub action: Action,
    pub hits: u64,
    pub lines: Vec<String>,
}

impl RouteMaps {
    pub fn of(policy: &Policy, name: Option<&str>) -> Result<RouteMaps, Undefined> {
        let maps = policy
            .route_maps_named(name)?
            .into_iter()
            .map(|(name, map)| {
                let clauses = map.iter().map(|(sequence, clause)| ClauseView {
                    sequence: *sequence,
                    action: clause.action,
                    hits: clause.hits.get(),
                    lines: Block::clause(clause),
                });
                MapView {
                    name: name.to_owned(),
                    clauses: clauses.collect(),
                    invoked: map.values().map(|clause| clause.invocations.get()).sum(),
                }
            });
        Ok(RouteMaps {
            route_maps: maps.collect(),
        })
    }

    pub fn unused(config: &Config, daemons: &[Daemon]) -> RouteMaps {
        let used = config.maps_used_by(daemons);
        let mut all = RouteMaps::of(&config.routing.policy, None).unwrap_or_default();
        all.route_maps
            .retain(|map| !used.contains(map.name.as_str()));
        all
    }
}

impl View for RouteMaps {
    fn text(&self, _: Style, out: &mut String) {
        for MapView { name, clauses, .. } in &self.route_maps {
            for ClauseView {
                sequence,
                action,
                hits,
                lines,
            } in clauses
            {
                say!(
                    out,
                    "route-map {name} {action} {sequence}: {}",
                    plural(*hits as usize, "hit")
                );
                lines
                    .iter()
                    .for_each(|line| say!(out, "   {}", printable(line)));
            }
        }
    }
}
