//! All the neighbors, each under a small number that its offers carry.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::rc::Rc;

use super::cause::Cause;
use super::interface::Interface;
use super::neighbor::Neighbor;
use super::route::NeighborId;
use crate::base::{Adjacency, IfIndex, Time, limits};
use crate::wire::Reason;

enum Entry {
    Free,
    Present(Neighbor),
    /// The number is not used again until the last offer that carries it has been swept.
    Gone(Cause),
}

#[derive(Default)]
pub struct Neighbors {
    entries: Vec<Entry>,
    places: BTreeMap<Adjacency, NeighborId>,
    revision: u64,
}

impl Neighbors {
    /// Changes whenever one comes or goes.
    pub(super) fn revision(&self) -> u64 {
        self.revision
    }

    pub fn get(&self, id: NeighborId) -> Option<&Neighbor> {
        match self.entries.get(usize::from(id))? {
            Entry::Present(neighbor) => Some(neighbor),
            Entry::Free | Entry::Gone(_) => None,
        }
    }

    pub(super) fn get_mut(&mut self, id: NeighborId) -> Option<&mut Neighbor> {
        match self.entries.get_mut(usize::from(id))? {
            Entry::Present(neighbor) => Some(neighbor),
            Entry::Free | Entry::Gone(_) => None,
        }
    }

    pub fn find(&self, interface: IfIndex, address: IpAddr) -> Option<NeighborId> {
        self.places.get(&Adjacency { interface, address }).copied()
    }

    pub fn at(&self, interface: IfIndex, address: IpAddr) -> Option<&Neighbor> {
        self.get(self.find(interface, address)?)
    }

    /// By interface and address.
    pub fn ids(&self) -> impl Iterator<Item = NeighborId> {
        self.places.values().copied()
    }

    pub fn iter(&self) -> impl Iterator<Item = &Neighbor> {
        self.ids().filter_map(|id| self.get(id))
    }

    pub fn on(&self, interface: IfIndex) -> impl Iterator<Item = IpAddr> {
        let first = Adjacency {
            interface,
            address: IpAddr::from([0; 4]),
        };
        let rest = self.places.range(first..).map(|(place, _)| place);
        rest.take_while(move |place| place.interface == interface)
            .map(|place| place.address)
    }

    pub(super) fn add(
        &mut self,
        interface: &Rc<Interface>,
        address: IpAddr,
        now: Time,
    ) -> Result<NeighborId, Reason> {
        let free = self
            .entries
            .iter()
            .position(|entry| matches!(entry, Entry::Free));
        let at = free.unwrap_or(self.entries.len());
        let here = self.on(interface.index).count();
        if at >= limits::NEIGHBORS || here >= limits::NEIGHBORS_PER_INTERFACE {
            return Err(Reason::NeighborLimit);
        }
        self.entries.extend(free.is_none().then_some(Entry::Free));
        self.entries[at] = Entry::Present(Neighbor::new(interface.clone(), address, now));
        self.places.insert(
            Adjacency {
                interface: interface.index,
                address,
            },
            at as NeighborId,
        );
        self.revision += 1;
        Ok(at as NeighborId)
    }

    /// What to record for the routes that go with a neighbor that has gone.
    pub(super) fn cause_of_loss(&self, id: NeighborId) -> Cause {
        match self.entries.get(usize::from(id)) {
            Some(Entry::Gone(cause)) => *cause,
            _ => Cause::NeighborLost,
        }
    }

    pub(super) fn remove(&mut self, id: NeighborId, cause: Cause) {
        if let Some(neighbor) = self.get(id) {
            let place = Adjacency {
                interface: neighbor.interface().index,
                address: neighbor.address(),
            };
            self.places.remove(&place);
            self.revision += 1;
            self.entries[usize::from(id)] = Entry::Gone(cause);
        }
    }

    /// Frees the numbers that no offer carries any more.
    pub(super) fn reap(&mut self, is_unused: impl Fn(NeighborId) -> bool) {
        for (id, entry) in (0..).zip(&mut self.entries) {
            if matches!(entry, Entry::Gone(_)) && is_unused(id) {
                *entry = Entry::Free;
            }
        }
    }
}
