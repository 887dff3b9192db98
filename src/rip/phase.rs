//! Whether a demand circuit is open, what it is waiting for, and its timers (RFC 2091 section 6).

use std::time::Duration;

use super::route::RouteId;
use super::settings::{CircuitTimer, RouterSettings, seconds};
use crate::base::Time;
use crate::wire::UpdateHeader;

pub fn timer(router: &RouterSettings, timer: CircuitTimer) -> Duration {
    seconds(router.circuit_timer(timer))
}

/// A datagram that is sent again until it is answered.
#[derive(Clone, Copy)]
pub struct Retry {
    pub first: Time,
    pub next: Time,
}

impl Retry {
    pub fn at(now: Time) -> Retry {
        Retry {
            first: now,
            next: now,
        }
    }

    fn give_up_time(&self, router: &RouterSettings) -> Time {
        self.first + timer(router, CircuitTimer::GiveUp)
    }

    fn deadline(&self, router: &RouterSettings) -> Time {
        self.next.min(self.give_up_time(router))
    }
}

pub struct Flight {
    pub header: UpdateHeader,
    pub routes: Vec<RouteId>,
    pub retry: Retry,
}

#[derive(Default)]
pub struct Exchange {
    pub request: Option<Retry>,
    pub flight: Option<Flight>,
    pub flush_owed: bool,
}

impl Exchange {
    /// Whether the peer, last `heard` then, has left something unanswered for too long.
    pub fn times_out(&mut self, now: Time, heard: Time, router: &RouterSettings) -> bool {
        let is_overdue = |retry: &Retry| retry.give_up_time(router) <= now;
        // BIRD with nothing to export acknowledges us, and never answers a request.
        self.request
            .take_if(|request| is_overdue(request) && heard >= request.first);
        let flight = self.flight.iter().map(|flight| &flight.retry);
        self.request.iter().chain(flight).any(is_overdue)
    }
}

pub enum Phase {
    Open(Exchange),
    Polling {
        next: Time,
    },
    /// The peer's routes are kept until `grace` (RFC 2091 section 6.4).
    Down {
        grace: Option<Time>,
    },
    /// Down on BFD's word. It polls all the same, because a peer that has restarted or forgotten
    /// us has no BFD session until it hears from us.
    Failed {
        since: Time,
        grace: Option<Time>,
        next: Time,
    },
}

impl Phase {
    /// Makes a request due, unless one is under way.
    pub fn ask(&mut self, now: Time) {
        match self {
            Phase::Open(exchange) => _ = exchange.request.get_or_insert(Retry::at(now)),
            Phase::Polling { next } | Phase::Failed { next, .. } => *next = now,
            Phase::Down { .. } => {}
        }
    }

    /// Whether a request is due. If so it is taken as sent.
    pub fn take_request(&mut self, now: Time, router: &RouterSettings) -> bool {
        let (next, interval) = match self {
            Phase::Polling { next } => (next, CircuitTimer::Poll),
            Phase::Failed { since, next, .. } => {
                match *since + timer(router, CircuitTimer::GiveUp) > now {
                    true => (next, CircuitTimer::Retransmit),
                    false => (next, CircuitTimer::Poll),
                }
            }
            Phase::Open(Exchange {
                request: Some(request),
                ..
            }) => (&mut request.next, CircuitTimer::Retransmit),
            _ => return false,
        };
        if *next > now {
            return false;
        }
        *next = now + timer(router, interval);
        true
    }

    /// `news_at` is when a new update could go, if none were in flight.
    pub fn deadline(&self, news_at: Time, router: &RouterSettings) -> Time {
        let exchange = match self {
            Phase::Open(exchange) => exchange,
            Phase::Polling { next } => return *next,
            Phase::Down { grace } => return grace.unwrap_or(Time::NEVER),
            Phase::Failed { grace, next, .. } => return grace.unwrap_or(Time::NEVER).min(*next),
        };
        let update = match &exchange.flight {
            Some(flight) => flight.retry.deadline(router),
            None if exchange.flush_owed => Time(0),
            None => news_at,
        };
        update.min(
            exchange
                .request
                .map_or(Time::NEVER, |it| it.deadline(router)),
        )
    }
}
