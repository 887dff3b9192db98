//! The handlers of configuration commands. Each checks all that it needs before it changes anything.

mod foreign;
mod interface;
mod keys;
mod policy;
mod router;
mod system;

use imbl::{OrdMap, OrdSet};

use super::{Config, Mode};
use crate::grammar::Call;

type Outcome = Result<(), String>;
pub type Handler = fn(&mut Edit<'_>, &Call<'_>) -> Outcome;

pub struct Edit<'a> {
    pub(super) config: &'a mut Config,
    pub(super) mode: Mode,
    pub(super) notes: &'a mut Vec<String>,
    pub(super) raised: &'a mut Vec<String>,
}

pub fn handler(name: &str) -> Option<Handler> {
    [
        policy::handler,
        router::handler,
        interface::handler,
        system::handler,
        keys::handler,
        foreign::handler,
    ]
    .iter()
    .find_map(|find| find(name))
}

/// Another session has removed the stanza that this one is in.
fn removed(what: &str) -> String {
    format!("The {what} has been removed; enter it again to make it anew")
}

/// Adds a member, or with the `no` form removes it.
fn toggle<T: Ord + Clone>(set: &mut OrdSet<T>, member: T, call: &Call<'_>) -> Outcome {
    _ = if call.no() {
        set.remove(&member)
    } else {
        set.insert(member)
    };
    Ok(())
}

fn set<T>(place: &mut T, value: T) -> Outcome {
    *place = value;
    Ok(())
}

/// Changes an entry that exists only while it differs from the default, so that equal
/// configurations are equal values.
fn update<K: Ord + Clone, V: Clone + Default + PartialEq>(
    map: &mut OrdMap<K, V>,
    key: K,
    change: impl FnOnce(&mut V) -> Outcome,
) -> Outcome {
    let value = match map.get_mut(&key) {
        Some(value) => value,
        None => map.entry(key.clone()).or_default(),
    };
    let outcome = change(value);
    if *value == V::default() {
        map.remove(&key);
    }
    outcome
}
