//! The messages that change our routes, none of which can touch another program's.
//!
//! `NLM_F_REPLACE` takes whatever is first in the place, and in IPv6 every hop joined to it, so it
//! is never used. A route is changed by adding the new one behind the old and then deleting the
//! old by our protocol and its hops. Every message may be sent twice with no harm.

use std::net::IpAddr;

use netlink_packet_core::{NLM_F_APPEND, NLM_F_CREATE, NLM_F_EXCL};
use netlink_packet_route::RouteNetlinkMessage as Message;
use netlink_packet_route::route::{
    RouteAttribute, RouteFlags, RouteMessage, RouteNextHop, RouteNextHopFlags, RouteScope,
    RouteType, RouteVia,
};

use super::link_message::LOOPBACK;
use super::route_message::{Destination, our_protocol};
use super::route_queries::address_family;
use crate::base::{Family, Hop, Via, Weight};
use crate::rib::{Forwarding, Operation, PRIORITY};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// Only into an empty place.
    Create,
    Append,
    Delete,
}

impl Step {
    pub fn flags(self) -> u16 {
        match self {
            Step::Create => NLM_F_CREATE | NLM_F_EXCL,
            Step::Append => NLM_F_CREATE | NLM_F_APPEND,
            Step::Delete => 0,
        }
    }
}

fn gateway(family: Family, hop: &Hop) -> Option<RouteAttribute> {
    Some(match hop.gateway? {
        IpAddr::V6(gateway) if family == Family::V4 => {
            RouteAttribute::Via(RouteVia::Inet6(gateway))
        }
        gateway => RouteAttribute::Gateway(gateway.into()),
    })
}

fn describe(message: &mut RouteMessage, family: Family, via: &Via) {
    message.header.kind = match via {
        Via::Hops(_) => RouteType::Unicast,
        Via::Blackhole => RouteType::BlackHole,
        Via::Reject => RouteType::Unreachable,
    };
    match via.hops() {
        [] => {}
        [hop] if hop.weight == Weight::default() => {
            if hop.gateway.is_none() {
                message.header.scope = RouteScope::Link;
            }
            message.header.flags.set(RouteFlags::Onlink, hop.onlink);
            message.attributes.extend(gateway(family, hop));
            message.attributes.push(RouteAttribute::Oif(hop.interface));
        }
        hops => {
            let next_hop = |hop: &Hop| {
                let mut next_hop = RouteNextHop::default();
                next_hop.interface_index = hop.interface;
                next_hop.hops = hop.weight.0;
                next_hop.attributes.extend(gateway(family, hop));
                next_hop.flags.set(RouteNextHopFlags::Onlink, hop.onlink);
                next_hop
            };
            let hops = hops.iter().map(next_hop).collect();
            message.attributes.push(RouteAttribute::MultiPath(hops));
        }
    }
}

/// Writes the steps of the changes to one destination.
pub struct Steps<F> {
    pub destination: Destination,
    pub emit: F,
}

/// IPv6 holds each hop as a route of its own, which keeps its weight.
fn parts(via: &Via) -> impl Iterator<Item = Via> {
    let discard = via.hops().is_empty().then(|| via.clone());
    let hops = via.hops().iter().map(|hop| Via::Hops([*hop].into()));
    hops.chain(discard)
}

/// What IPv6 knows such a route by. One that discards goes through the loopback.
fn key(part: &Via) -> Hop {
    let hop = part.hops().first();
    hop.map_or(Hop::new(LOOPBACK, None), |hop| {
        Hop::new(hop.interface, hop.gateway)
    })
}

impl<F: FnMut(Step, Message)> Steps<F> {
    fn family(&self) -> Family {
        self.destination.prefix.family()
    }

    /// With our protocol and priority, which a deletion must match.
    fn blank(&self) -> RouteMessage {
        let Destination { prefix, table } = self.destination;
        let mut message = RouteMessage::default();
        message.header.address_family = address_family(prefix.family());
        message.header.destination_prefix_length = prefix.length();
        message.header.protocol = our_protocol(prefix.family()).into();
        message.attributes.reserve(5);
        message.attributes.extend([
            RouteAttribute::Destination(prefix.address().into()),
            RouteAttribute::Priority(PRIORITY),
        ]);
        match u8::try_from(table) {
            Ok(table) => message.header.table = table,
            Err(_) => message.attributes.push(RouteAttribute::Table(table)),
        }
        message
    }

    fn add(&mut self, step: Step, via: &Via, source: Option<IpAddr>) {
        let mut message = self.blank();
        describe(&mut message, self.family(), via);
        let source = source.map(|source| RouteAttribute::PrefSource(source.into()));
        message.attributes.extend(source);
        (self.emit)(step, Message::NewRoute(message));
    }

    /// With no `via`, whichever route of ours is first.
    fn delete(&mut self, via: Option<&Via>) {
        let mut message = self.blank();
        if let Some(via) = via {
            describe(&mut message, self.family(), via);
        }
        message.header.scope = RouteScope::NoWhere;
        (self.emit)(Step::Delete, Message::DelRoute(message));
    }

    /// Without a gateway, even an unspecified one, IPv6 would delete all the hops joined to ours.
    fn delete_part(&mut self, part: &Via) {
        let mut hop = key(part);
        hop.gateway.get_or_insert(Family::V6.unspecified());
        self.delete(Some(&Via::through([hop])));
    }

    fn replace_v4(&mut self, old: &Forwarding, new: &Forwarding) {
        self.add(Step::Append, &new.via, new.source);
        self.delete(Some(&old.via));
        // The kernel matches loosely, so if the old route had already gone it took the new one.
        let first_link = |route: &Forwarding| route.via.hops().first().map(|hop| hop.interface);
        let is_alike = |old: &Hop| {
            let first = new.via.hops().first();
            old.gateway.is_none() || first.is_some_and(|new| new.gateway == old.gateway)
        };
        if first_link(old) == first_link(new) && old.via.hops().first().is_none_or(is_alike) {
            self.add(Step::Append, &new.via, new.source);
        }
    }

    fn replace_v6(&mut self, old: &Forwarding, new: &Forwarding) {
        let twin = |part: &Via| parts(&old.via).find(|each| key(each) == key(part));
        let fresh = parts(&new.via).filter(|part| twin(part).is_none());
        for part in fresh.chain(parts(&new.via).filter(|part| twin(part).is_some())) {
            // The kernel cannot hold both, so for this hop there is a gap of some microseconds.
            if twin(&part).is_some_and(|twin| twin != part || old.source != new.source) {
                self.delete_part(&part);
            }
            self.add(Step::Append, &part, new.source);
        }
        for part in parts(&old.via) {
            if parts(&new.via).all(|each| key(&each) != key(&part)) {
                self.delete_part(&part);
            }
        }
    }

    pub fn write(&mut self, operation: &Operation) {
        match (operation, self.family()) {
            // Some of its hops may still be there.
            (Operation::Restore(route), Family::V6) if route.via.hops().len() > 1 => {
                self.replace_v6(route, route);
            }
            (Operation::Add(route) | Operation::Restore(route), _) => {
                self.add(Step::Create, &route.via, route.source);
            }
            (Operation::Replace { old, new }, Family::V4) => self.replace_v4(old, new),
            (Operation::Replace { old, new }, Family::V6) => self.replace_v6(old, new),
            (Operation::Delete(_), Family::V4) => self.delete(None),
            (Operation::Delete(route), Family::V6) => {
                parts(&route.via).for_each(|part| self.delete_part(&part));
            }
        }
    }
}
