//! The links of other VRFs, through which another program's route may lead: one that was leaked
//! on purpose, or that BGP has from a VPN. It is a route of this table like any other.

use std::collections::BTreeSet;

use super::local::Local;
use crate::base::{Hop, IfIndex, Links};

#[derive(Default)]
pub struct Outside {
    /// Of every VRF.
    host: Links,
    /// The links beyond our own that some route may use, so that the others cost nothing.
    used: BTreeSet<IfIndex>,
}

impl Outside {
    pub fn host(&self) -> &Links {
        &self.host
    }

    /// Returns whether a route may use one of the links that have `flipped`.
    pub fn follow(&mut self, host: &Links, flipped: &BTreeSet<IfIndex>) -> bool {
        self.host = host.clone();
        !self.used.is_disjoint(flipped)
    }

    pub fn forget_uses(&mut self) {
        self.used.clear();
    }

    pub fn note_uses<'a>(&mut self, routes: impl IntoIterator<Item = &'a Local>, own: &Links) {
        let hops = routes.into_iter().flat_map(|it| it.via.hops());
        let links = hops.map(|hop| hop.interface);
        self.used.extend(links.filter(|it| !own.contains_key(it)));
    }

    pub fn carries(&self, route: &Local, own: &Links) -> bool {
        let is_outside = |hop: &Hop| !own.contains_key(&hop.interface);
        route.priority().is_some()
            && route.via.hops().iter().all(is_outside)
            && route.is_usable(&self.host)
    }
}
