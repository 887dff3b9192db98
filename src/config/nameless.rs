//! A refused rule or clause whose name was left out. It is taken to belong with the line before it
//! and with the line after it, wherever it would fit.

use super::guard::Guard;
use super::mode::Mode;
use super::model::Config;
use super::slip::Slip;
use crate::grammar::Call;

#[derive(Clone, Debug, Default)]
pub struct Nameless {
    /// The list or route-map of the last top-level command.
    last: String,
    /// A line that waits for the next top-level command.
    waiting: Option<Slip>,
}

/// The guards that the line needs under this name, unless its number is taken there.
fn guards(config: &Config, slip: &Slip, name: &str) -> Vec<Guard> {
    let policy = &config.routing.policy;
    let is_taken = |guard: &Guard| match guard {
        Guard::Rule { list, refusal } => (policy.lists.get(list))
            .is_some_and(|list| list.rules().contains_key(&refusal.sequence)),
        Guard::Heading { map, refusal } => (policy.route_maps.get(map))
            .zip(u16::try_from(refusal.sequence).ok())
            .is_some_and(|(map, sequence)| map.contains_key(&sequence)),
        _ => false,
    };
    let slip = slip.named(name);
    let mut all = Guard::for_slip(config, &Mode::Config, &slip, slip.heads_clause());
    all.retain(|guard| !is_taken(guard));
    all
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
    /// The guards for the line before, if this refused one lacks a name.
    pub fn refuse(&mut self, config: &Config, slip: &Slip) -> Vec<Guard> {
        if !slip.lacks_name() {
            return Vec::new();
        }
        self.waiting = Some(slip.clone());
        let mut all = guards(config, slip, &self.last);
        all.retain(|guard| is_defined(config, guard));
        all
    }

    /// Before a top-level command is applied: the guards to set after it, if they are then defined.
    pub fn follow(&mut self, config: &Config, call: &Call<'_>) -> Vec<Guard> {
        let name = call.text("list").or(call.text("map")).unwrap_or_default();
        let waiting = self.waiting.take();
        if name == self.last {
            return Vec::new();
        }
        name.clone_into(&mut self.last);
        waiting.map_or_else(Vec::new, |slip| guards(config, &slip, name))
    }
}
