//! Checking a datagram, and taking in its routes (RFC 2080 section 2.4, RFC 1058 section 3.4).

use std::net::IpAddr;
use std::rc::Rc;

use super::Engine;
use super::interface::Interface;
use super::neighbor::{Neighbor, NeighborId};
use super::stats::Cause;
use super::table::{Offer, RouteId, Terms};
use super::trace::Fate;
use crate::base::{Family, Hop, Prefix, Stamp, Time, limits};
use crate::policy::{Candidate, Trail};
use crate::wire::{Command, Entry, Envelope, Mask, Message, Metric, Reason, Rte};

/// A datagram that is well formed and authentic.
pub(super) struct Arrival<'a> {
    pub envelope: &'a Envelope,
    pub interface: &'a Rc<Interface>,
    pub message: Message<'a>,
    sequence: Option<u32>,
    pub traced: bool,
}

impl Neighbor {
    /// Input policy: the filters, then the route-map, then the cost. None if it is denied.
    pub(super) fn judge(
        &mut self,
        prefix: Prefix,
        received: Terms,
        trail: &mut Trail,
    ) -> Option<Terms> {
        let (metric, tag, next_hop) = self.weigh(prefix, received, trail)?;
        let gateway = if next_hop.is_some() {
            self.gateway_index(next_hop)
        } else {
            received.gateway
        };
        Some(Terms {
            metric,
            tag,
            gateway,
        })
    }

    /// The metric and tag that policy gives an offer, and any next hop that it sets.
    pub fn weigh(
        &self,
        prefix: Prefix,
        received: Terms,
        trail: &mut Trail,
    ) -> Option<(Metric, u16, Option<IpAddr>)> {
        let Interface { name, inbound, .. } = &*self.interface;
        let gateway = Some(self.gateway(received.gateway));
        let mut route = Candidate::new(
            prefix,
            Some(name),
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
        trail.note(|| {
            format!(
                "metric {} + {} {cost} = {metric}",
                route.metric,
                if offset.is_some() { "offset" } else { "cost" }
            )
        });
        Some((
            metric,
            route.tag.try_into().unwrap_or(0),
            route.new_next_hop,
        ))
    }
}

impl Engine {
    pub fn handle_datagram(&mut self, now: Time, envelope: &Envelope, datagram: &[u8]) {
        self.now = now;
        self.stats.received += 1;
        if let Some(port) = self.ports.get_mut(&envelope.interface) {
            port.received += 1;
        }
        let traced = self.trace_arrival(envelope, datagram);
        if let Err(reason) = self.receive(envelope, datagram, traced) {
            self.count_drop(envelope, reason, traced, None);
        }
    }

    fn receive(
        &mut self,
        envelope: &Envelope,
        datagram: &[u8],
        traced: bool,
    ) -> Result<(), Reason> {
        let source = envelope.source.ip();
        let is_query = envelope.source.port() != self.family.port();
        let running = self.interfaces.get(&envelope.interface).cloned();
        let own = self.is_own_address(source)
            || running
                .as_ref()
                .is_some_and(|each| each.addresses.iter().any(|ours| ours.local == source));
        let interface = &match running {
            Some(interface) => interface,
            // A query from this host arrives on the loopback interface, which seldom runs RIP.
            None if own && is_query && self.is_running() => Rc::new(
                self.resolve_interface(
                    self.links
                        .get(&envelope.interface)
                        .ok_or(Reason::NotRunning)?,
                ),
            ),
            None => return Err(Reason::NotRunning),
        };
        if own && !is_query {
            return Err(Reason::OwnAddress);
        }
        let message = Message::decode(self.family, datagram)?;
        if is_query && message.command != Command::Request {
            return Err(Reason::BadPort);
        }
        if !is_query && message.command != Command::Request && !interface.is_adjacent(source) {
            return Err(Reason::BadSource);
        }
        if self.family == Family::V6
            && !is_query
            && envelope.destination.ip().is_multicast()
            && envelope.hop_limit != 255
        {
            return Err(Reason::BadHopLimit);
        }
        if !own && !interface.accepts(source) {
            return Err(Reason::NotAccepted);
        }
        let sequence = match &interface.auth {
            Some(auth) => auth.check(message.proof, self.wall_clock)?,
            None if message.proof.is_some() => return Err(Reason::AuthUnexpected),
            // The loopback interface must be no way round authentication.
            None if own && self.interfaces.values().any(|each| each.auth.is_some()) => {
                return Err(Reason::AuthMissing);
            }
            None => None,
        };
        if !interface
            .receive
            .numbers()
            .contains(&message.version.min(2))
        {
            return Err(Reason::VersionRefused);
        }
        let known = self
            .neighbors
            .at(interface.index, source)
            .and_then(|neighbor| neighbor.sequence);
        if !interface.settings.auth.allow_replay && sequence.is_some() && sequence < known {
            self.probe(interface.index, source);
            return Err(Reason::Replay);
        }
        if !is_query && message.command.is_triggered() != interface.settings.triggered {
            return Err(Reason::WrongMode);
        }
        let arrival = Arrival {
            envelope,
            interface,
            message,
            sequence,
            traced,
        };
        match arrival.message.command {
            Command::Request => self.receive_request(&arrival, own),
            Command::Response => self
                .admit(&arrival)
                .map(|neighbor| self.receive_routes(neighbor, &arrival)),
            _ => self.receive_triggered(&arrival),
        }
    }

    /// Records the sender as a neighbor.
    pub(super) fn admit(&mut self, arrival: &Arrival<'_>) -> Result<NeighborId, Reason> {
        let id = self.greet(
            arrival.interface,
            arrival.envelope.source.ip(),
            arrival.message.version,
        )?;
        if let Some(neighbor) = self.neighbors.get_mut(id) {
            neighbor.sequence = arrival.sequence;
        }
        Ok(id)
    }

    /// The subnet whose mask applies inside a class A, B or C network, for entries that have none.
    pub(super) fn mask_source(&self, interface: &Interface, network: Prefix) -> Option<Prefix> {
        let mut subnets = interface.addresses.iter().map(|address| address.subnet);
        subnets
            .find(|subnet| network.covers(*subnet) && !subnet.is_host())
            .or_else(|| self.connected_subnet(network))
    }

    pub(super) fn receive_routes(&mut self, neighbor: NeighborId, arrival: &Arrival<'_>) {
        let interface = arrival.interface;
        let heard = if interface.settings.triggered {
            Stamp::NEVER
        } else {
            self.now.into()
        };
        self.review.expect(heard.time() + interface.timeout());
        for entry in arrival.message.entries() {
            self.stats.entries += 1;
            let rte = entry.validate(|network| self.mask_source(interface, network));
            let fate =
                rte.and_then(|rte| self.receive_route(neighbor, interface, &entry, rte, heard));
            if let (Ok(rte), Ok(Fate::Unreachable | Fate::TooFar) | Err(Reason::Filtered)) =
                (rte, fate)
                && self.fib.has_stale()
                && let Some(id) = self.table.find(rte.prefix)
            {
                let gateway = rte.next_hop.unwrap_or(arrival.envelope.source.ip());
                self.disown_stale(id, Hop::new(interface.index, Some(gateway)));
            }
            if arrival.traced {
                self.trace_entry(neighbor, &entry, rte.ok(), fate);
            }
            if let Err(reason) = fate {
                self.count_drop(arrival.envelope, reason, false, Some(&entry));
            }
        }
    }

    fn receive_route(
        &mut self,
        from: NeighborId,
        interface: &Interface,
        entry: &Entry,
        rte: Rte,
        heard: Stamp,
    ) -> Result<Fate, Reason> {
        let (prefix, id) = (rte.prefix, self.table.find_next(rte.prefix));
        let next_hop = rte
            .next_hop
            .filter(|next_hop| interface.is_adjacent(*next_hop));
        if next_hop.is_some_and(|next_hop| {
            interface
                .addresses
                .iter()
                .any(|ours| ours.local == next_hop)
        }) {
            self.withdraw(id, from);
            return Err(Reason::OwnNextHop);
        }
        if !rte.metric.is_reachable() {
            return Ok(self.withdraw(id, from));
        }
        let neighbor = self.neighbors.get_mut(from).ok_or(Reason::NeighborLimit)?;
        neighbor.has_permanent_offers |= heard == Stamp::NEVER;
        let received = Terms {
            metric: rte.metric,
            tag: rte.tag,
            gateway: neighbor.gateway_index(next_hop),
        };
        let accepted = neighbor.judge(prefix, received, &mut Trail::Count);
        let route = id.and_then(|id| self.table.get_mut(id));
        let is_learned = route.as_ref().is_some_and(|route| route.is_learned());
        let offer = Offer {
            neighbor: from,
            heard,
            received,
            accepted,
            selected: false,
        };
        let id = match (
            id,
            route.and_then(|route| {
                Some((
                    route.offers.iter_mut().find(|each| each.neighbor == from)?,
                    &mut route.guessed,
                ))
            }),
        ) {
            (Some(id), Some((known, guessed))) => {
                let same = (known.received, known.accepted) == (received, accepted);
                *known = Offer {
                    selected: known.selected,
                    ..offer
                };
                if same && known.selected {
                    *guessed = false;
                    return Ok(Fate::Refreshed);
                }
                if same && accepted.is_none() {
                    return Err(Reason::Filtered);
                }
                id
            }
            _ => {
                if entry.mask == Mask::Absent
                    && prefix.is_host()
                    && accepted.is_some_and(|terms| self.is_covered(prefix, terms.metric))
                {
                    return Err(Reason::CoveredHost);
                }
                self.add_offer(id, prefix, offer, is_learned)?
            }
        };
        self.select(id, Some(from), Cause::Update);
        let selected = self
            .table
            .get(id)
            .is_some_and(|route| route.selected().any(|offer| offer.neighbor == from));
        match accepted {
            None => Err(Reason::Filtered),
            Some(_) if selected => Ok(Fate::Installed),
            Some(terms) if terms.metric.is_reachable() => Ok(Fate::Kept),
            Some(_) => Ok(Fate::TooFar),
        }
    }

    fn add_offer(
        &mut self,
        id: Option<RouteId>,
        prefix: Prefix,
        offer: Offer,
        is_learned: bool,
    ) -> Result<RouteId, Reason> {
        // Denied and withdrawn routes take room too, but must not crowd out those that are wanted.
        let limit = self.router.maximum_prefix as usize;
        let (idle, room) = (
            (self.table.len() - self.learned).saturating_sub(self.locals.routes.len()),
            limit.max(1000),
        );
        match offer.accepted {
            _ if self.offers >= limit + limits::SPARE_OFFERS
                && (is_learned || offer.accepted.is_none()) =>
            {
                Err(Reason::PrefixLimit)
            }
            None if id.is_none() && idle >= room => Err(Reason::Filtered),
            Some(_) if !is_learned && self.is_full() => Err(Reason::PrefixLimit),
            Some(_) if id.is_none() && idle >= 2 * room => Err(Reason::PrefixLimit),
            _ => Ok(()),
        }?;
        let id = id.unwrap_or_else(|| self.table.insert(prefix, self.now));
        if let (Some(route), Some(neighbor)) = (
            self.table.get_mut(id),
            self.neighbors.get_mut(offer.neighbor),
        ) {
            route.offers.push(offer);
            neighbor.offers += 1;
            self.offers += 1;
        }
        Ok(id)
    }

    /// Whether `maximum-prefix` has been reached.
    pub(super) fn is_full(&self) -> bool {
        self.learned >= self.router.maximum_prefix as usize
    }

    /// RFC 1058 section 3.4.2: a host route adds nothing to as good a route to its subnet or network.
    fn is_covered(&self, host: Prefix, metric: Metric) -> bool {
        let shortest = Prefix::classful(host.address()).map_or(0, Prefix::length);
        let mut around = host
            .and_shorter()
            .skip(1)
            .take_while(|prefix| prefix.length() >= shortest);
        around
            .find_map(|prefix| self.table.route(prefix)?.live())
            .is_some_and(|best| best.metric <= metric)
    }

    fn withdraw(&mut self, id: Option<RouteId>, from: NeighborId) -> Fate {
        let Some((id, route)) = id.and_then(|id| Some((id, self.table.get_mut(id)?))) else {
            return Fate::Unreachable;
        };
        let Some(at) = route.offers.iter().position(|offer| offer.neighbor == from) else {
            return Fate::Unreachable;
        };
        route.offers.remove(at);
        self.offers -= 1;
        if let Some(neighbor) = self.neighbors.get_mut(from) {
            neighbor.offers -= 1;
            self.review.expect(self.now + neighbor.interface.timeout());
        }
        self.select(id, None, Cause::Withdrawal);
        Fate::Withdrawn
    }
}
