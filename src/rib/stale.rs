//! Routes that an earlier run left in the kernel. They forward until they are learned again.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::Duration;

use crate::base::{Hop, Pool, Prefix, Time, Via};

/// How the routes of an earlier run are treated.
#[derive(Clone, Copy, Debug, Default)]
pub struct Retention {
    pub distance: u8,
    /// How long the protocol may take to learn them again.
    pub timeout: Duration,
}

#[derive(Default)]
pub struct Stale {
    routes: BTreeMap<Prefix, Rc<Via>>,
    ways: Pool<Via>,
    retention: Retention,
    until: Time,
}

impl Stale {
    pub fn set_retention(&mut self, retention: Retention) {
        self.retention = retention;
    }

    pub fn distance(&self) -> u8 {
        self.retention.distance
    }

    pub fn get(&self, prefix: Prefix) -> Option<&Via> {
        self.routes.get(&prefix).map(Rc::as_ref)
    }

    pub fn prefixes(&self) -> impl Iterator<Item = Prefix> {
        self.routes.keys().copied()
    }

    pub fn adopt(&mut self, now: Time, prefix: Prefix, via: Via) {
        if self.routes.is_empty() {
            self.until = now + self.retention.timeout;
        }
        self.routes.insert(prefix, self.ways.share(via));
    }

    /// Takes some hops out of a route, and the route with the last of them.
    pub fn remove_hops(&mut self, prefix: Prefix, goes: impl Fn(&Hop) -> bool) {
        let Some(via) = self.get(prefix).filter(|via| via.hops().iter().any(&goes)) else {
            return;
        };
        let left = Via::through(via.hops().iter().copied().filter(|hop| !goes(hop)));
        if left.hops().is_empty() {
            self.routes.remove(&prefix);
        } else {
            self.routes.insert(prefix, self.ways.share(left));
        }
    }

    /// Returns whether there was one.
    pub fn remove(&mut self, prefix: Prefix) -> bool {
        self.routes.remove(&prefix).is_some()
    }

    pub fn stop_waiting(&mut self) {
        self.until = Time(0);
    }

    pub fn deadline(&self) -> Time {
        if self.routes.is_empty() {
            Time::NEVER
        } else {
            self.until
        }
    }

    /// Removes one route whose time is up.
    pub fn expire(&mut self, now: Time) -> Option<Prefix> {
        let first = self.routes.first_entry().filter(|_| self.until <= now)?;
        Some(first.remove_entry().0)
    }
}
