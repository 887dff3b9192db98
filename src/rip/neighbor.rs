//! A router that we have heard from, and what input policy makes of its offers.

use std::net::IpAddr;
use std::rc::Rc;

use super::interface::Interface;
use super::route::{Offer, Terms};
use crate::base::{Adjacency, Hop, Prefix, Time};
use crate::policy::{Candidate, Trail};
use crate::wire::Metric;

/// An offer after input policy.
pub struct Weighed {
    metric: Metric,
    tag: u16,
    /// One that a route-map has set.
    next_hop: Option<IpAddr>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Faults {
    pub packets: u64,
    pub routes: u64,
}

#[derive(Debug)]
pub struct Neighbor {
    interface: Rc<Interface>,
    address: IpAddr,
    /// The next hops that its offers name. The first is its own address.
    gateways: Vec<IpAddr>,
    first_heard: Time,
    last_heard: Time,
    /// When it last sent a datagram so full that more are likely to follow.
    last_bulk: Time,
    version: u8,
    /// Until then, some of its offers may have come in the other version.
    mixed_until: Time,
    /// The highest authentication sequence number seen.
    sequence: Option<u32>,
    faults: Faults,
}

impl Neighbor {
    pub fn new(interface: Rc<Interface>, address: IpAddr, now: Time) -> Neighbor {
        Neighbor {
            interface,
            address,
            gateways: vec![address],
            first_heard: now,
            last_heard: now,
            last_bulk: Time(0),
            version: 0,
            mixed_until: Time(0),
            sequence: None,
            faults: Faults::default(),
        }
    }

    pub fn interface(&self) -> &Rc<Interface> {
        &self.interface
    }

    pub fn address(&self) -> IpAddr {
        self.address
    }

    pub fn adjacency(&self) -> Adjacency {
        Adjacency {
            interface: self.interface.index,
            address: self.address,
        }
    }

    pub fn first_heard(&self) -> Time {
        self.first_heard
    }

    pub fn last_heard(&self) -> Time {
        self.last_heard
    }

    pub fn last_bulk(&self) -> Time {
        self.last_bulk
    }

    pub fn version(&self) -> u8 {
        self.version
    }

    /// Whether it has lately sent both version 1 and version 2.
    pub fn mixes_versions(&self, now: Time) -> bool {
        now < self.mixed_until
    }

    pub fn faults(&self) -> Faults {
        self.faults
    }

    pub fn faults_mut(&mut self) -> &mut Faults {
        &mut self.faults
    }

    /// When it is forgotten, unless it speaks again or has a demand circuit.
    pub fn expiry(&self) -> Time {
        self.last_heard + self.interface.timeout()
    }

    pub fn expiry_of(&self, offer: &Offer) -> Time {
        offer.heard.time() + self.interface.timeout()
    }

    /// Whether an authentic datagram with this sequence number could be an old one, sent again.
    pub fn could_replay(&self, sequence: Option<u32>) -> bool {
        !self.interface.settings.auth.allow_replay && sequence.is_some() && sequence < self.sequence
    }

    pub fn hear(&mut self, now: Time, version: u8, sequence: Option<u32>) {
        // On a circuit, the new version flushes all that the old one said.
        if self.version != 0 && self.version != version && !self.interface.is_triggered() {
            self.mixed_until = self.expiry();
        }
        self.last_heard = now;
        self.version = version;
        self.sequence = sequence;
    }

    pub fn hear_bulk(&mut self, now: Time) {
        self.last_bulk = now;
    }

    pub fn set_interface(&mut self, interface: Rc<Interface>, now: Time) {
        // On a circuit it may have been silent for longer than any timeout.
        if self.interface.is_triggered() && !interface.is_triggered() {
            self.last_heard = now;
        }
        self.interface = interface;
    }

    pub fn gateway(&self, index: u8) -> IpAddr {
        self.gateways
            .get(usize::from(index))
            .copied()
            .unwrap_or(self.address)
    }

    pub fn hop(&self, index: u8) -> Hop {
        self.interface.hop_to(self.gateway(index))
    }

    /// A next hop is only advice, so beyond 256 of them the neighbor itself will do.
    pub fn gateway_index(&mut self, next_hop: Option<IpAddr>) -> u8 {
        let Some(next_hop) = next_hop else { return 0 };
        let known = self.gateways.iter().position(|each| *each == next_hop);
        let Ok(index) = u8::try_from(known.unwrap_or(self.gateways.len())) else {
            return 0;
        };
        self.gateways.extend(known.is_none().then_some(next_hop));
        index
    }

    /// The terms that input policy gives an offer. None if it is denied.
    pub fn accept(&mut self, prefix: Prefix, received: Terms) -> Option<Terms> {
        let Weighed {
            metric,
            tag,
            next_hop,
        } = self.weigh(prefix, received, &mut Trail::Count)?;
        let gateway = next_hop.map_or(received.gateway, |_| self.gateway_index(next_hop));
        Some(Terms {
            metric,
            tag,
            gateway,
        })
    }

    /// Input policy: the filters, then the route-map, then the cost.
    pub fn weigh(&self, prefix: Prefix, received: Terms, trail: &mut Trail) -> Option<Weighed> {
        if self.interface.ranges.withholds(prefix) {
            trail.note(|| "reserved ranges are not allowed".into());
            return None;
        }
        let inbound = &self.interface.inbound;
        let gateway = Some(self.gateway(received.gateway));
        let mut route = Candidate::new(
            prefix,
            Some(self.interface.names()),
            gateway,
            received.metric.get(),
            received.tag.into(),
        );
        if !inbound.permit(&mut route, trail) {
            return None;
        }
        let offset = inbound.offset(prefix, trail);
        let cost = offset.unwrap_or(self.interface.cost().get());
        let metric = Metric::clamped(route.metric + cost);
        let word = if offset.is_some() { "offset" } else { "cost" };
        trail.note(|| format!("metric {} + {word} {cost} = {metric}", route.metric));
        Some(Weighed {
            metric,
            tag: route.tag.try_into().unwrap_or(0),
            next_hop: route.new_next_hop,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn neighbor() -> Neighbor {
        let interface = Rc::new(Interface::example(&["10.0.0.1/16"]));
        Neighbor::new(interface, [10, 0, 0, 2].into(), Time(0))
    }

    #[test]
    fn beyond_256_next_hops_it_is_its_own_gateway() {
        let mut neighbor = neighbor();
        for host in 0..=255 {
            let index = neighbor.gateway_index(Some([10, 0, 1, host].into()));
            let expected = if host < 255 {
                [10, 0, 1, host]
            } else {
                [10, 0, 0, 2]
            };
            assert_eq!(neighbor.gateway(index), IpAddr::from(expected));
        }
    }

    #[test]
    fn only_a_lower_sequence_number_could_be_a_replay() {
        let mut neighbor = neighbor();
        neighbor.hear(Time(1), 2, Some(7));
        let verdicts = [Some(6), Some(7), Some(8), None].map(|each| neighbor.could_replay(each));
        assert_eq!(verdicts, [true, false, false, false]);
    }
}
