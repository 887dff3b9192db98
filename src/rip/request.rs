//! Answering requests (RFC 2080 section 2.4.1), without becoming a traffic amplifier.

use std::net::SocketAddr;
use std::rc::Rc;
use std::time::Duration;

use super::Engine;
use super::advert::{Advert, Audience};
use super::cursor::Lap;
use super::input::Arrival;
use super::interface::Interface;
use super::output::Turn;
use super::settings::seconds;
use super::stream::Pacer;
use super::table::RouteId;
use crate::base::{Family, Prefix, Time, TokenBucket, is_link_local, limits};
use crate::policy::Trail;
use crate::wire::{Builder, Command, Entry, Envelope, Metric, Reason, Rte};

/// How often one interface answers. Queries cannot use up the neighbors' share.
#[derive(Clone, Debug)]
pub(super) struct Allowance {
    neighbors: TokenBucket,
    queries: TokenBucket,
    specific: TokenBucket,
}

impl Default for Allowance {
    fn default() -> Allowance {
        Allowance {
            neighbors: TokenBucket::new(limits::ANSWERS, Duration::from_secs(1)),
            queries: TokenBucket::new(limits::ANSWERS, Duration::from_secs(1)),
            specific: TokenBucket::new(limits::ANSWERS * 2, Duration::from_millis(100)),
        }
    }
}

/// A whole table on its way to one requester.
pub(super) struct Answer {
    pub envelope: Envelope,
    pub interface: Rc<Interface>,
    version: u8,
    subnet: Prefix,
    lap: Lap,
    pacer: Pacer,
    /// A query gets an answer even if there is nothing to tell.
    owes_a_sign: bool,
}

impl Answer {
    pub fn is_done(&self) -> bool {
        !self.lap.is_running()
    }

    pub fn deadline(&self) -> Time {
        self.pacer.ready()
    }

    /// Writes the next datagram, and lists in `told` the reachable routes that it holds.
    pub fn poll(
        &mut self,
        engine: &Engine,
        turn: &mut Turn<'_>,
        told: &mut Vec<(RouteId, Rte)>,
    ) -> bool {
        let Some(format) = turn.format(engine, &self.interface, self.version) else {
            self.lap = Lap::default();
            return false;
        };
        let audience = Audience {
            interface: &self.interface,
            version: self.version,
            subnet: self.subnet,
            peer: None,
        };
        let mut datagram = Builder::new(turn.out, &format, Command::Response);
        while let Some(id) = self
            .lap
            .peek(engine.table.slots())
            .filter(|_| turn.budget > 0)
        {
            if let Some(Advert::Send(rte)) = engine
                .table
                .get(id)
                .map(|route| engine.advertise(route, audience, &mut Trail::Count))
            {
                if !datagram.push(rte.into()) {
                    break;
                }
                told.extend(rte.metric.is_reachable().then_some((id, rte)));
            }
            self.lap.advance();
            turn.budget -= 1;
        }
        if datagram.routes() == 0 && !(self.owes_a_sign && self.is_done()) {
            return false;
        }
        datagram.finish();
        self.owes_a_sign = false;
        self.pacer
            .sent(engine, &format, seconds(self.interface.timers.update) / 2);
        true
    }
}

impl Engine {
    /// `own` says that the request comes from this host.
    pub(super) fn receive_request(
        &mut self,
        arrival: &Arrival<'_>,
        own: bool,
    ) -> Result<(), Reason> {
        let Arrival {
            envelope,
            interface,
            message,
            ..
        } = arrival;
        let (family, requester) = (self.family, envelope.source.ip());
        let is_query = envelope.source.port() != family.port();
        let on_link = interface.is_adjacent(requester)
            || (family == Family::V6 && interface.facing(requester).is_some());
        if requester.is_multicast() || requester.is_unspecified() || envelope.source.port() == 0 {
            return Err(Reason::BadSource);
        }
        if !own && !on_link && !self.router.remote_queries {
            return Err(Reason::OffLink);
        }
        // RFC 1058 section 3.4.1: a silent router still answers a request from another port.
        let silent = interface.passive || interface.send.numbers().is_empty();
        if !is_query && silent && !interface.unicast.contains(&requester) {
            return Err(Reason::Passive);
        }
        // RFC 2453 section 4.6: an answer is in the request's version, if we may send that.
        let version = message.version.min(2);
        let version = match interface.send.numbers() {
            sent if is_query || sent.contains(&version) => version,
            [1] => 1,
            _ => return Err(Reason::VersionRefused),
        };
        let whole = message.asks_for_whole_table();
        let allowance = self.allowances.entry(interface.index).or_default();
        let bucket = match (whole, is_query) {
            (true, false) => &mut allowance.neighbors,
            (true, true) => &mut allowance.queries,
            (false, _) => &mut allowance.specific,
        };
        if !bucket.take(self.now) {
            return Err(Reason::RateLimited);
        }
        self.stats.requests += 1;
        let facing = interface
            .sources
            .iter()
            .find(|source| source.subnet.contains(requester))
            .or(interface.sources.first());
        let asked = Some(envelope.destination.ip())
            .filter(|to| self.is_own_address(*to) || is_link_local(*to));
        // RFC 2080 section 2.5.2: a unicast query is answered from a global address.
        let global = || {
            interface
                .addresses
                .iter()
                .map(|ours| ours.local)
                .find(|ours| !is_link_local(*ours))
        };
        let source = match asked {
            Some(asked) if is_query && is_link_local(asked) => global().or(Some(asked)),
            Some(asked) if is_query || !on_link => Some(asked),
            _ => facing.map(|ours| ours.local),
        };
        let reply = Envelope {
            interface: if is_link_local(requester) || (on_link && !own) {
                interface.index
            } else {
                0
            },
            source: SocketAddr::new(source.unwrap_or(family.unspecified()), family.port()),
            destination: envelope.source,
            hop_limit: family.pick(64, 255),
        };
        if !whole {
            self.answer_entries(arrival, reply, version);
            return Ok(());
        }
        let at = self
            .answers
            .iter()
            .position(|answer| answer.envelope == reply)
            .unwrap_or(self.answers.len());
        if at == self.answers.len() {
            let alike = |answer: &&Answer| {
                (answer.envelope.destination.port() != family.port()) == is_query
            };
            if self
                .answers
                .iter()
                .filter(|answer| answer.interface.index == interface.index)
                .filter(alike)
                .count()
                >= limits::ANSWERS as usize
            {
                return Err(Reason::RateLimited);
            }
            let subnet = facing.map_or(Prefix::host(requester), |ours| ours.subnet);
            let (interface, lap, pacer) = (Rc::clone(interface), Lap::default(), Pacer::default());
            self.answers.push(Answer {
                envelope: reply,
                interface,
                version,
                subnet,
                lap,
                pacer,
                owes_a_sign: is_query,
            });
        }
        self.answers[at].lap.restart();
        Ok(())
    }

    /// Fills in the metrics as they are in the table, with no split horizon.
    fn answer_entries(&mut self, arrival: &Arrival<'_>, reply: Envelope, version: u8) {
        let Some(format) = self.format(arrival.interface, version) else {
            return;
        };
        let mut entries = arrival.message.entries().peekable();
        while entries.peek().is_some() {
            let mut out = Vec::new();
            let mut datagram = Builder::new(&mut out, &format, Command::Response);
            while let Some(entry) = entries.next_if(|_| !datagram.is_full()) {
                let prefix = entry
                    .prefix(|network| self.mask_source(arrival.interface, network))
                    .ok();
                let best = prefix.and_then(|prefix| self.table.route(prefix)?.best.as_ref());
                let (metric, tag) = match best {
                    _ if prefix
                        .is_some_and(|prefix| self.aggregate_over(prefix) == Some(prefix)) =>
                    {
                        (Metric::ONE, 0)
                    }
                    Some(best) => (best.metric, best.tag),
                    None => (Metric::INFINITY, entry.tag),
                };
                _ = datagram.push(Entry {
                    metric: metric.get(),
                    tag,
                    next_hop: None,
                    ..entry
                });
            }
            datagram.finish();
            self.post(reply, out);
        }
    }
}
