//! Taking in a datagram and its routes (RFC 2080 section 2.4.2, RFC 1058 section 3.4.2).

use super::cause::Cause;
use super::decision::Trigger;
use super::parts::Parts;
use super::request;
use super::route::{NeighborId, Offer, RouteId, Terms, Usage};
use super::screen::{Screened, screen};
use super::settings::{CircuitTimer, seconds};
use super::trace::{Outcome, Way};
use crate::base::{Hop, Prefix, Stamp};
use crate::policy::Trail;
use crate::wire::{Builder, Command, Entry, Envelope, Mask, Metric, Reason, Rte};

/// A datagram with this many entries is probably one of several.
const BULK: usize = 20;

pub struct Input<'a> {
    parts: Parts<'a>,
    /// Is told of each prefix that a neighbor offers no usable way to, and by which hop.
    unreachable: &'a mut dyn FnMut(Prefix, Hop),
    /// Whether `debug` shows this datagram.
    is_traced: bool,
}

impl<'a> Input<'a> {
    pub fn new(parts: Parts<'a>, unreachable: &'a mut dyn FnMut(Prefix, Hop)) -> Input<'a> {
        Input {
            parts,
            unreachable,
            is_traced: false,
        }
    }

    pub fn receive(mut self, envelope: &Envelope, datagram: &[u8]) {
        let Parts {
            context, journal, ..
        } = &mut self.parts;
        journal.received(envelope.interface);
        self.is_traced = journal
            .trace_mut()
            .datagram(context, Way::Received, envelope, datagram);
        let outcome =
            screen(context, envelope, datagram).and_then(|screened| self.dispatch(&screened));
        let Err(reason) = outcome else { return };
        if self.is_traced {
            let log = self.parts.journal.trace_mut().log();
            log.trace(self.parts.context.now, || {
                format!("  dropped: {}", reason.text())
            });
        }
        let advice = (reason == Reason::Replay)
            .then(|| self.follow_replay(envelope))
            .flatten();
        self.count_drop(envelope, None, reason, &advice.unwrap_or_default());
    }

    fn dispatch(&mut self, screened: &Screened<'_>) -> Result<(), Reason> {
        match screened.message.command {
            Command::Request => {
                let Parts {
                    context,
                    decision,
                    output,
                    journal,
                } = &mut self.parts;
                request::answer(screened, decision.routes(context), output)?;
                journal.stats_mut().requests_answered += 1;
                if !screened.is_query {
                    let senders = output.senders_mut().on(screened.interface.index);
                    senders.for_each(|sender| sender.note_request(context.now));
                }
            }
            Command::Response => {
                let neighbor = self.admit(screened)?;
                self.receive_entries(neighbor, screened);
            }
            _ => self.receive_triggered(screened)?,
        }
        Ok(())
    }

    /// A sequence number has gone backwards. If the neighbor has restarted, it is heard again once
    /// it has been forgotten. Returns how long that takes, for the log.
    fn follow_replay(&mut self, envelope: &Envelope) -> Option<String> {
        let Parts {
            context, output, ..
        } = &mut self.parts;
        let neighbor = context
            .neighbors
            .at(envelope.interface, envelope.source.ip())?;
        let wait = match output
            .circuits_mut()
            .to(envelope.interface, neighbor.address())
        {
            // An idle circuit would never find that the peer it knew is gone.
            Some(circuit) => {
                circuit.ask(context.now);
                seconds(context.router().circuit_timer(CircuitTimer::GiveUp))
            }
            None => neighbor.expiry() - context.now,
        };
        Some(format!(
            ". If it has restarted, it is ignored for at most {} s more, until it has timed out; \
             'clear ip rip' ends the wait",
            wait.as_millis().div_ceil(1000)
        ))
    }

    fn count_drop(
        &mut self,
        envelope: &Envelope,
        entry: Option<&Entry>,
        reason: Reason,
        advice: &str,
    ) {
        let Parts {
            context, journal, ..
        } = &mut self.parts;
        journal.dropped(context, envelope, entry, reason, advice);
        if !reason.is_routine()
            && let Some(id) = context
                .neighbors
                .find(envelope.interface, envelope.source.ip())
            && let Some(faults) = context.neighbors.get_mut(id).map(|it| it.faults_mut())
        {
            *if entry.is_some() {
                &mut faults.routes
            } else {
                &mut faults.packets
            } += 1;
        }
    }

    /// Records the sender as a neighbor.
    fn admit(&mut self, screened: &Screened<'_>) -> Result<NeighborId, Reason> {
        let Parts {
            context,
            decision,
            journal,
            ..
        } = &mut self.parts;
        let interface = &screened.interface;
        let id = match context.neighbors.find(interface.index, screened.source()) {
            Some(id) => id,
            None => {
                let id = context
                    .neighbors
                    .add(interface, screened.source(), context.now)?;
                journal.neighbor(context, interface, screened.source(), None);
                if interface.is_triggered() {
                    decision.reconsider_generated(context, Cause::Local);
                }
                id
            }
        };
        let neighbor = context.neighbors.get_mut(id).ok_or(Reason::NeighborLimit)?;
        neighbor.hear(context.now, screened.message.version, screened.sequence);
        decision.expect(neighbor.expiry());
        Ok(id)
    }

    fn receive_triggered(&mut self, screened: &Screened<'_>) -> Result<(), Reason> {
        let interface = &screened.interface;
        let command = screened.message.command;
        let channel = self
            .parts
            .output
            .circuits()
            .way_to(interface, screened.source())?;
        let neighbor = self.admit(screened)?;
        let Parts {
            context,
            decision,
            output,
            ..
        } = &mut self.parts;
        let circuit = output.circuits_mut().meet(channel, interface, context.now);
        let verdict = circuit.ok_or(Reason::CircuitDown)?.receive(
            command,
            context.now,
            decision.table().end(),
        );
        let Command::UpdateResponse(header) = command else {
            return verdict;
        };
        if let Some(format) = context.calendar.format(interface, channel.version) {
            let mut datagram = Vec::new();
            Builder::control(&mut datagram, &format, Command::UpdateAcknowledge(header));
            output.post(interface.envelope(channel), datagram);
        }
        verdict?;
        if header.flush {
            decision.table_mut().age_offers(neighbor, context.now);
        }
        if !self.receive_entries(neighbor, screened) {
            self.parts.output.circuits_mut().note_refusal(channel);
        }
        Ok(())
    }

    /// Returns whether there was room for all of them.
    fn receive_entries(&mut self, from: NeighborId, screened: &Screened<'_>) -> bool {
        let interface = &screened.interface;
        let mut had_room = true;
        let mut count = 0;
        for entry in screened.message.entries() {
            count += 1;
            let rte = entry.validate(interface.ranges, |network| {
                self.parts
                    .context
                    .interfaces
                    .mask_source(interface, network)
            });
            let outcome = rte.and_then(|rte| self.receive_route(from, screened, &entry, rte));
            if let Ok(rte) = rte
                && matches!(
                    outcome,
                    Ok(Outcome::Unreachable | Outcome::TooFar) | Err(Reason::Filtered)
                )
            {
                // A poisoned route names the neighbor that does have the way.
                let named = rte.next_hop.filter(|_| rte.metric.is_reachable());
                let gateway = named.unwrap_or(screened.source());
                (self.unreachable)(rte.prefix, Hop::new(interface.index, Some(gateway)));
            }
            if self.is_traced {
                self.trace_entry(from, &entry, rte.ok(), outcome);
            }
            if let Err(reason) = outcome {
                had_room &= reason != Reason::PrefixLimit;
                self.count_drop(screened.envelope, Some(&entry), reason, "");
            }
        }
        let Parts {
            context, journal, ..
        } = &mut self.parts;
        journal.stats_mut().entries_received += count as u64;
        if let Some(neighbor) = context.neighbors.get_mut(from).filter(|_| count >= BULK) {
            neighbor.hear_bulk(context.now);
        }
        had_room
    }

    fn receive_route(
        &mut self,
        from: NeighborId,
        screened: &Screened<'_>,
        entry: &Entry,
        rte: Rte,
    ) -> Result<Outcome, Reason> {
        let interface = &screened.interface;
        let prefix = rte.prefix;
        let now = self.parts.context.now;
        let id = self.parts.decision.table_mut().find_next(prefix);
        if !rte.metric.is_reachable() {
            return Ok(self.withdraw(id, from));
        }
        let next_hop = rte
            .next_hop
            .filter(|next_hop| interface.is_on_subnet(*next_hop));
        if next_hop.is_some_and(|next_hop| interface.has_address(next_hop)) {
            self.withdraw(id, from);
            return Err(Reason::OwnNextHop);
        }
        let known = self.offer(id, from).map(|offer| offer.received);
        let neighbor = self
            .parts
            .context
            .neighbors
            .get_mut(from)
            .ok_or(Reason::NeighborLimit)?;
        let received = match known {
            // Version 1 has no tag or next hop, which would else come and go with every update.
            Some(known) if neighbor.mixes_versions(now) && neighbor.version() == 1 => Terms {
                metric: rte.metric,
                ..known
            },
            _ => Terms {
                metric: rte.metric,
                tag: rte.tag,
                gateway: neighbor.gateway_index(next_hop),
            },
        };
        let accepted = neighbor.accept(prefix, received);
        let heard = if interface.is_triggered() {
            Stamp::NEVER
        } else {
            now.into()
        };
        let offer = Offer {
            neighbor: from,
            heard,
            received,
            accepted,
            usage: Usage::Spare,
        };
        if known.is_none() {
            self.check_new_offer(id, prefix, entry, &offer)?;
        }
        let table = self.parts.decision.table_mut();
        let id = id.unwrap_or_else(|| table.slot(prefix, now));
        let old = table.put_offer(id, offer);
        let same = old.filter(|old| old.received == received && old.accepted == accepted);
        if same.is_some_and(|old| old.is_selected()) {
            return Ok(Outcome::Refreshed);
        }
        if same.is_none() || accepted.is_some() {
            let trigger = Trigger {
                cause: Cause::Update,
                fresh: Some(from),
            };
            self.parts
                .decide(|decision, effects| decision.decide(id, trigger, effects));
        }
        match accepted {
            None => Err(Reason::Filtered),
            Some(_) if self.offer(Some(id), from).is_some_and(Offer::is_selected) => {
                Ok(Outcome::Installed)
            }
            Some(terms) if terms.metric.is_reachable() => Ok(Outcome::Kept),
            Some(_) => Ok(Outcome::TooFar),
        }
    }

    fn offer(&self, id: Option<RouteId>, from: NeighborId) -> Option<&Offer> {
        self.parts.decision.table().get(id?)?.offer_of(from)
    }

    fn check_new_offer(
        &self,
        id: Option<RouteId>,
        prefix: Prefix,
        entry: &Entry,
        offer: &Offer,
    ) -> Result<(), Reason> {
        let Parts {
            context, decision, ..
        } = &self.parts;
        let route = id.and_then(|id| decision.table().get(id));
        let is_learned = route.is_some_and(|route| route.learned().is_some());
        let is_wanted = offer.accepted.is_some();
        // A circuit will not say it again when the covering route has gone (RFC 2091 section 3.2).
        let may_be_covered =
            entry.mask == Mask::Absent && prefix.is_host() && !offer.is_permanent();
        if may_be_covered
            && offer
                .accepted
                .is_some_and(|terms| self.is_covered(prefix, terms.metric))
        {
            return Err(Reason::CoveredHost);
        }
        let has_room = match is_wanted && !is_learned {
            true => !decision.is_full(context),
            false => decision.has_room_for_spare_offer(context),
        };
        match has_room && (route.is_some() || decision.has_idle_slot(is_wanted, context)) {
            true => Ok(()),
            false if is_wanted => Err(Reason::PrefixLimit),
            false => Err(Reason::Filtered),
        }
    }

    /// RFC 1058 section 3.4.2: a host route adds nothing to as good a route to its subnet or network.
    fn is_covered(&self, host: Prefix, metric: Metric) -> bool {
        let shortest = Prefix::classful(host.address()).map_or(0, Prefix::length);
        let mut around = host
            .and_shorter()
            .skip(1)
            .take_while(|prefix| prefix.length() >= shortest);
        let covering = around.find_map(|prefix| self.parts.decision.table().route(prefix)?.live());
        covering.is_some_and(|best| best.metric <= metric)
    }

    fn withdraw(&mut self, id: Option<RouteId>, from: NeighborId) -> Outcome {
        let Some(id) = id.filter(|_| self.offer(id, from).is_some()) else {
            return Outcome::Unreachable;
        };
        self.parts
            .decision
            .table_mut()
            .retain_offers(id, |offer| offer.neighbor != from);
        self.parts
            .decide(|decision, effects| decision.decide(id, Cause::Withdrawal.into(), effects));
        Outcome::Withdrawn
    }

    fn trace_entry(
        &mut self,
        from: NeighborId,
        entry: &Entry,
        rte: Option<Rte>,
        outcome: Result<Outcome, Reason>,
    ) {
        let Parts {
            context,
            decision,
            journal,
            ..
        } = &mut self.parts;
        journal.trace_mut().entry(context.now, entry, outcome, || {
            let mut trail = Trail::recording();
            if let Some(rte) = rte.filter(|rte| rte.metric.is_reachable())
                && let Some(neighbor) = context.neighbors.get(from)
            {
                let offer = decision
                    .table()
                    .route(rte.prefix)
                    .and_then(|route| route.offer_of(from));
                let gateway = offer.map_or(0, |offer| offer.received.gateway);
                neighbor.weigh(
                    rte.prefix,
                    Terms {
                        metric: rte.metric,
                        tag: rte.tag,
                        gateway,
                    },
                    &mut trail,
                );
            }
            trail.into_steps()
        });
    }
}
