//! A refused rule or clause whose name is missing or out of place. It is taken to belong with the
//! line before it and with the line after it, wherever it would fit.

use super::guard::Guard;
use super::mode::Mode;
use super::model::Config;
use super::slip::Slip;
use crate::base::Family;
use crate::grammar::Call;
use crate::policy::{ListKind, ListName};

#[derive(Clone, Debug, Default)]
pub struct Nameless {
    /// What the last top-level command was about.
    last: Option<Subject>,
    /// A line that waits for the next top-level command.
    waiting: Option<Slip>,
}

/// A list or a route-map.
#[derive(Clone, Debug)]
struct Subject {
    name: String,
    /// None for a route-map.
    kind: Option<ListKind>,
    family: Family,
}

impl Subject {
    fn start(&self) -> String {
        match self.kind {
            Some(kind) => ListName::new(kind, self.family, &self.name).to_string(),
            None => format!("route-map {}", self.name),
        }
    }

    /// The guards that the line needs if it is part of this, unless its number is taken here.
    fn guards(&self, config: &Config, slip: &Slip) -> Vec<Guard> {
        let of = |slip: &Slip| Guard::for_slip(config, &Mode::Config, slip, slip.heads_clause());
        let is_named = |guard: &Guard| match guard {
            Guard::Rule { list, .. } => list.name == self.name,
            Guard::Heading { map, .. } => *map == self.name,
            _ => false,
        };
        // A list and a route-map often share a name, and a line that is clear is not the other's.
        let mended = match slip.lacks_name() {
            true => Some(slip.named(&self.name)),
            false if of(slip).iter().any(is_named) => None,
            false => slip.restarted(&self.start(), &self.name),
        };
        let mut all = mended.as_ref().map(of).unwrap_or_default();
        all.retain(|guard| !is_taken(config, guard));
        all
    }
}

fn is_taken(config: &Config, guard: &Guard) -> bool {
    let policy = &config.routing.policy;
    match guard {
        Guard::Rule { list, refusal } => (policy.lists.get(list))
            .is_some_and(|list| list.rules().contains_key(&refusal.sequence)),
        Guard::Heading { map, refusal } => (policy.route_maps.get(map))
            .zip(u16::try_from(refusal.sequence).ok())
            .is_some_and(|(map, sequence)| map.contains_key(&sequence)),
        _ => false,
    }
}

/// A guess must not define a list or a route-map that nothing else does.
pub fn is_defined(config: &Config, guard: &Guard) -> bool {
    let policy = &config.routing.policy;
    match guard {
        Guard::Rule { list, .. } => policy.lists.contains_key(list),
        Guard::Heading { map, .. } => policy.route_maps.contains_key(map),
        _ => false,
    }
}

impl Nameless {
    /// The guards that this refused line needs if it belongs with the line before.
    pub fn refuse(&mut self, config: &Config, slip: &Slip) -> Vec<Guard> {
        if !slip.has_action() {
            return Vec::new();
        }
        self.waiting = Some(slip.clone());
        let all = self.last.iter().flat_map(|last| last.guards(config, slip));
        all.filter(|guard| is_defined(config, guard)).collect()
    }

    /// Before a top-level command is applied: the guards to set after it, if they are then defined.
    pub fn follow(&mut self, config: &Config, call: &Call<'_>) -> Vec<Guard> {
        let waiting = self.waiting.take();
        let list = call.text("list");
        let Some(name) = list.or(call.text("map")) else {
            self.last = None;
            return Vec::new();
        };
        let kind = list.map(|_| match call.has("prefix-list") {
            true => ListKind::Prefix,
            false => ListKind::Access,
        });
        let family = call.family();
        let is_same = |it: &Subject| it.name == name && it.kind == kind && it.family == family;
        if self.last.as_ref().is_some_and(is_same) {
            return Vec::new();
        }
        let name = name.to_owned();
        let next = self.last.insert(Subject { name, kind, family });
        waiting.map_or_else(Vec::new, |slip| next.guards(config, &slip))
    }
}
