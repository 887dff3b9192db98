//! The routers that we have heard from.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::rc::Rc;

use super::Engine;
use super::interface::Interface;
use crate::base::{Hop, IfIndex, Time, limits};
use crate::wire::Reason;

pub type NeighborId = u16;

#[derive(Debug)]
pub struct Neighbor {
    pub interface: Rc<Interface>,
    pub address: IpAddr,
    /// The next hops that its offers name. The first is its own address.
    gateways: Vec<IpAddr>,
    /// A neighbor that has gone keeps its id until its last offer has been swept.
    pub gone: bool,
    pub offers: usize,
    pub(super) has_permanent_offers: bool,
    pub first_heard: Time,
    pub last_heard: Time,
    pub version: u8,
    pub bad_packets: u64,
    pub bad_routes: u64,
    /// The highest authentication sequence number seen.
    pub(super) sequence: Option<u32>,
}

impl Neighbor {
    pub fn gateway(&self, index: u8) -> IpAddr {
        self.gateways
            .get(usize::from(index))
            .copied()
            .unwrap_or(self.address)
    }

    pub fn hop(&self, index: u8) -> Hop {
        Hop::new(self.interface.index, Some(self.gateway(index)))
    }

    /// A next hop is only advice, so beyond 256 of them the neighbor itself will do.
    pub(super) fn gateway_index(&mut self, next_hop: Option<IpAddr>) -> u8 {
        let Some(next_hop) = next_hop else { return 0 };
        let at = self
            .gateways
            .iter()
            .position(|each| *each == next_hop)
            .unwrap_or(self.gateways.len());
        let Ok(index) = u8::try_from(at) else {
            return 0;
        };
        if at == self.gateways.len() {
            self.gateways.push(next_hop);
        }
        index
    }
}

#[derive(Default)]
pub struct Neighbors {
    slots: Vec<Option<Neighbor>>,
    present: BTreeMap<(IfIndex, IpAddr), NeighborId>,
}

impl Neighbors {
    pub fn get(&self, id: NeighborId) -> Option<&Neighbor> {
        self.slots.get(usize::from(id))?.as_ref()
    }

    pub(super) fn get_mut(&mut self, id: NeighborId) -> Option<&mut Neighbor> {
        self.slots.get_mut(usize::from(id))?.as_mut()
    }

    pub fn find(&self, interface: IfIndex, address: IpAddr) -> Option<NeighborId> {
        self.present.get(&(interface, address)).copied()
    }

    pub(super) fn at(&mut self, interface: IfIndex, address: IpAddr) -> Option<&mut Neighbor> {
        self.get_mut(self.find(interface, address)?)
    }

    /// Those that have not gone, by interface and address.
    pub fn iter(&self) -> impl Iterator<Item = (NeighborId, &Neighbor)> {
        self.present
            .values()
            .filter_map(|id| Some((*id, self.get(*id)?)))
    }

    pub fn on(&self, interface: IfIndex) -> impl Iterator<Item = IpAddr> {
        let rest = self.present.range((interface, IpAddr::from([0; 4]))..);
        rest.take_while(move |((each, _), _)| *each == interface)
            .map(|((_, address), _)| *address)
    }

    /// Frees the ids that no offer uses any more.
    pub(super) fn reap(&mut self) {
        for slot in &mut self.slots {
            slot.take_if(|neighbor| neighbor.gone && neighbor.offers == 0);
        }
    }
}

impl Engine {
    /// Notes that a neighbor has spoken, meeting it if it is new.
    pub(super) fn greet(
        &mut self,
        interface: &Rc<Interface>,
        address: IpAddr,
        version: u8,
    ) -> Result<NeighborId, Reason> {
        let (neighbors, now) = (&mut self.neighbors, self.now);
        if let Some(id) = neighbors.find(interface.index, address)
            && let Some(known) = neighbors.get_mut(id)
        {
            (known.last_heard, known.version) = (now, version);
            return Ok(id);
        }
        let at = neighbors
            .slots
            .iter()
            .position(Option::is_none)
            .unwrap_or(neighbors.slots.len());
        if at >= limits::NEIGHBORS
            || neighbors.on(interface.index).count() >= limits::NEIGHBORS_PER_INTERFACE
        {
            return Err(Reason::NeighborLimit);
        }
        neighbors
            .slots
            .resize_with(neighbors.slots.len().max(at + 1), || None);
        neighbors.slots[at] = Some(Neighbor {
            interface: interface.clone(),
            address,
            gateways: vec![address],
            gone: false,
            offers: 0,
            has_permanent_offers: false,
            first_heard: now,
            last_heard: now,
            version,
            bad_packets: 0,
            bad_routes: 0,
            sequence: None,
        });
        neighbors
            .present
            .insert((interface.index, address), at as NeighborId);
        self.review.expect(now + interface.timeout());
        self.report_neighbor(&interface.name, address, "up");
        Ok(at as NeighborId)
    }

    /// Its offers stop counting at once, and leave the table as the review reaches them.
    pub(super) fn lose_neighbor(&mut self, id: NeighborId, why: &str) {
        let Some(neighbor) = self.neighbors.get_mut(id).filter(|neighbor| !neighbor.gone) else {
            return;
        };
        neighbor.gone = true;
        let (interface, address) = (neighbor.interface.clone(), neighbor.address);
        self.neighbors.present.remove(&(interface.index, address));
        self.review.start();
        self.report_neighbor(&interface.name, address, &format!("down: {why}"));
    }

    fn report_neighbor(&mut self, interface: &str, address: IpAddr, state: &str) {
        let line = || format!("neighbor {address} on {interface} is {state}");
        if self.router.log_neighbors {
            self.trace.notice(self.now, line);
        } else {
            self.trace.event(self.now, line);
        }
    }

    /// Starts the timeout on a neighbor's permanent offers (RFC 2091 section 6.1).
    pub(super) fn age_offers(&mut self, id: NeighborId) {
        let Some(neighbor) = self.neighbors.get_mut(id) else {
            return;
        };
        // Done in one go: a resumable walk could age an offer that arrived after the flush.
        if std::mem::take(&mut neighbor.has_permanent_offers) {
            self.review.expect(self.now + neighbor.interface.timeout());
            for offer in self.table.iter_mut().flat_map(|route| &mut route.offers) {
                if offer.neighbor == id {
                    offer.heard = offer.heard.time().min(self.now).into();
                }
            }
        }
    }
}
