//! A further table has no subnets, so the gateways of its static routes are found in the main one.
//! The main table keeps them as [`Watched`], and the further one what it was told as [`Borrowed`].

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;

use crate::base::{Hop, Prefix};

/// How the main table reaches a gateway.
pub struct Way {
    pub gateway: IpAddr,
    /// Empty if it does not.
    pub hops: Vec<Hop>,
}

#[derive(Default)]
pub struct Watched {
    all: BTreeSet<IpAddr>,
    /// Those whose way may have changed.
    moved: BTreeSet<IpAddr>,
}

impl Watched {
    pub fn add(&mut self, gateway: IpAddr) {
        self.all.insert(gateway);
        self.moved.insert(gateway);
    }

    pub fn remove(&mut self, gateway: IpAddr) {
        self.all.remove(&gateway);
    }

    /// The routes to `prefix` are not as they were.
    pub fn touch(&mut self, prefix: Prefix) {
        if !self.all.is_empty() {
            let inside = self.all.range(prefix.address()..=prefix.last());
            self.moved.extend(inside);
        }
    }

    pub fn next_moved(&mut self) -> Option<IpAddr> {
        self.moved.pop_first()
    }
}

#[derive(Default)]
pub struct Borrowed {
    ways: BTreeMap<IpAddr, Vec<Hop>>,
    /// Those that the main table has yet to be asked about.
    questions: BTreeSet<IpAddr>,
}

impl Borrowed {
    pub fn ask(&mut self, gateway: IpAddr) {
        if !self.contains(gateway) {
            self.ways.insert(gateway, Vec::new());
            self.questions.insert(gateway);
        }
    }

    /// Empty until the main table has answered.
    pub fn hops_to(&self, gateway: IpAddr) -> Vec<Hop> {
        self.ways.get(&gateway).cloned().unwrap_or_default()
    }

    pub fn contains(&self, gateway: IpAddr) -> bool {
        self.ways.contains_key(&gateway)
    }

    pub fn next_question(&mut self) -> Option<IpAddr> {
        self.questions.pop_first()
    }

    /// Returns whether that is a change.
    pub fn set(&mut self, way: &Way) -> bool {
        self.ways.insert(way.gateway, way.hops.clone()).as_ref() != Some(&way.hops)
    }

    pub fn remove(&mut self, gateway: IpAddr) {
        self.ways.remove(&gateway);
    }
}
