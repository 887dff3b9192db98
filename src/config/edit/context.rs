//! What a handler is given, and the steps that many of them share.

use std::collections::BTreeSet;

use imbl::{OrdMap, OrdSet};

use super::error::EditError;
use crate::base::{Family, Prefix};
use crate::config::handlers::Named;
use crate::config::mode::Mode;
use crate::config::model::{Config, LinkConfig};
use crate::config::note::Notes;
use crate::grammar::Call;
use crate::policy::Clause;
use crate::rip::settings::{RouterSettings, Timers};
use crate::wire::is_routable;

pub type Outcome = Result<(), EditError>;
pub type Handler = fn(&mut Edit<'_>, &Call<'_>) -> Outcome;
pub type Topic = &'static [Named<Handler>];

pub struct Edit<'a> {
    pub(in crate::config) config: &'a mut Config,
    /// The mode that the command belongs to. A heading sets the mode that it opens.
    pub(in crate::config) mode: Mode,
    pub(in crate::config) notes: &'a mut Notes,
    pub(in crate::config) is_typed: bool,
    pub(in crate::config) raised: &'a mut BTreeSet<String>,
}

impl Edit<'_> {
    /// The interface whose stanza is open.
    pub(super) fn interface_name(&self) -> Result<String, EditError> {
        match &self.mode {
            Mode::Interface(name) if self.config.links.contains_key(name) => Ok(name.clone()),
            _ => Err(EditError::Removed("interface")),
        }
    }

    pub(super) fn link(&mut self) -> Result<&mut LinkConfig, EditError> {
        let name = self.interface_name()?;
        let link = self.config.links.get_mut(&name);
        link.ok_or(EditError::Removed("interface"))
    }

    pub(super) fn router(&mut self, family: Family) -> Result<&mut RouterSettings, EditError> {
        let router = self.config.routing.families[family].router_in_mut(self.mode.vrf());
        router.ok_or(EditError::Removed("router"))
    }

    /// The route-map's clause that is open.
    pub(super) fn clause(&mut self) -> Result<&mut Clause, EditError> {
        let Mode::RouteMap { name, sequence } = &self.mode else {
            return Err(EditError::Removed("route-map"));
        };
        let map = self.config.routing.policy.route_maps.get_mut(name);
        map.and_then(|map| map.get_mut(sequence))
            .ok_or(EditError::Removed("route-map"))
    }
}

/// Adds a member, or with the `no` form removes it.
pub fn toggle<T: Ord + Clone>(set: &mut OrdSet<T>, member: T, call: &Call<'_>) {
    if call.no() {
        set.remove(&member);
    } else {
        set.insert(member);
    }
}

/// Changes an entry that exists only while it differs from the default, so that equal
/// configurations are equal values.
pub fn update<K: Ord + Clone, V: Clone + Default + PartialEq, T>(
    map: &mut OrdMap<K, V>,
    key: K,
    change: impl FnOnce(&mut V) -> T,
) -> T {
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

/// The three timers that a command gives, or None in its `no` form.
pub fn timers(call: &Call<'_>) -> Option<Timers> {
    Some(Timers {
        update: call.value("update")?,
        timeout: call.value("timeout")?,
        garbage: call.value("garbage")?,
    })
}

/// The command's prefix, if RIP can carry it.
pub fn advertisable(call: &Call<'_>) -> Result<Prefix, EditError> {
    let prefix: Prefix = call.need("prefix")?;
    if prefix.is_default() || is_routable(prefix) {
        Ok(prefix)
    } else {
        Err(EditError::NotAdvertisable(prefix))
    }
}
