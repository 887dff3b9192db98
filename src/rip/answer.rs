//! Whole tables on their way to requesters, at a rate that makes us no traffic amplifier.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::Duration;

use super::advert::{Advert, Audience};
use super::interface::Interface;
use super::interfaces::Interfaces;
use super::pacer::Pacer;
use super::route::RouteId;
use super::settings::seconds;
use super::turn::Turn;
use crate::base::{IfIndex, Lap, Prefix, Time, TokenBucket, limits};
use crate::policy::Trail;
use crate::wire::{Builder, Command, Envelope, Reason, Rte};

/// Each kind has an allowance on each interface, so that queries cannot use up the neighbors'.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum RequestKind {
    /// For the whole table, from a router.
    Neighbor,
    /// For the whole table, from another port.
    Query,
    /// For some entries.
    Specific,
}

pub struct Answer {
    envelope: Envelope,
    interface: Rc<Interface>,
    version: u8,
    subnet: Prefix,
    lap: Lap,
    pacer: Pacer,
    has_sent: bool,
}

impl Answer {
    pub fn new(
        envelope: Envelope,
        interface: Rc<Interface>,
        version: u8,
        subnet: Prefix,
    ) -> Answer {
        let mut lap = Lap::default();
        lap.restart();
        Answer {
            envelope,
            interface,
            version,
            subnet,
            lap,
            pacer: Pacer::default(),
            has_sent: false,
        }
    }

    pub fn envelope(&self) -> Envelope {
        self.envelope
    }

    pub fn is_to_router(&self) -> bool {
        self.envelope.destination.port() == self.interface.family.port()
    }

    pub fn deadline(&self) -> Time {
        self.pacer.ready()
    }

    /// Writes the next datagram, and shows `told` each reachable route in it.
    pub fn poll(&mut self, turn: &mut Turn<'_>, mut told: impl FnMut(RouteId, &Rte)) -> bool {
        let Some(format) = turn.format(&self.interface, self.version) else {
            self.lap = Lap::default();
            return false;
        };
        let routes = turn.routes;
        let to = Audience {
            interface: &self.interface,
            version: self.version,
            subnet: self.subnet,
            peer: None,
        };
        let mut datagram = Builder::new(turn.out, &format, Command::Response);
        while let Some(id) = self
            .lap
            .peek(routes.table.end())
            .filter(|_| turn.budget > 0)
        {
            let advert = routes
                .table
                .get(id)
                .map(|route| routes.advertiser.advertise(route, to, &mut Trail::Count));
            if let Some(Advert::Send(rte)) = advert {
                if !datagram.push(rte.into()) {
                    break;
                }
                if rte.metric.is_reachable() {
                    told(id, &rte);
                }
            }
            self.lap.advance();
            turn.budget -= 1;
        }
        // A query gets an answer even if there is nothing to tell.
        let must_answer = !self.is_to_router() && !self.has_sent && !self.lap.is_running();
        if datagram.routes() == 0 && !must_answer {
            return false;
        }
        datagram.finish();
        self.has_sent = true;
        routes.pace(
            &mut self.pacer,
            &format,
            seconds(self.interface.timers.update) / 2,
        );
        true
    }
}

#[derive(Default)]
pub struct Answers {
    all: Vec<Answer>,
    allowances: BTreeMap<IfIndex, BTreeMap<RequestKind, TokenBucket>>,
}

impl Answers {
    pub fn all(&self) -> &[Answer] {
        &self.all
    }

    pub fn all_mut(&mut self) -> &mut [Answer] {
        &mut self.all
    }

    /// Counts a request against its allowance.
    pub fn allow(
        &mut self,
        interface: IfIndex,
        kind: RequestKind,
        now: Time,
    ) -> Result<(), Reason> {
        let bucket = self
            .allowances
            .entry(interface)
            .or_default()
            .entry(kind)
            .or_insert(match kind {
                RequestKind::Specific => {
                    TokenBucket::new(limits::ANSWERS * 2, Duration::from_millis(100))
                }
                _ => TokenBucket::new(limits::ANSWERS, Duration::from_secs(1)),
            });
        if bucket.take(now) {
            Ok(())
        } else {
            Err(Reason::RateLimited)
        }
    }

    pub fn start(&mut self, answer: Answer) -> Result<(), Reason> {
        if let Some(same) = self
            .all
            .iter_mut()
            .find(|each| each.envelope == answer.envelope)
        {
            same.lap.restart();
            return Ok(());
        }
        let is_alike = |each: &&Answer| {
            each.interface.index == answer.interface.index
                && each.is_to_router() == answer.is_to_router()
        };
        if self.all.iter().filter(is_alike).count() >= limits::ANSWERS as usize {
            return Err(Reason::RateLimited);
        }
        self.all.push(answer);
        Ok(())
    }

    pub fn drop_finished(&mut self) {
        self.all.retain(|answer| answer.lap.is_running());
    }

    pub fn reconcile(&mut self, interfaces: &Interfaces) {
        self.allowances
            .retain(|index, _| interfaces.links().contains_key(index));
        self.all.retain_mut(|answer| {
            let new = interfaces.get(answer.interface.index);
            new.inspect(|new| answer.interface = Rc::clone(new))
                .is_some()
        });
    }
}
