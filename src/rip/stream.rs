//! What one destination has been told, and what it is still owed.
//!
//! Remembering what was said is how a filter, a summary, `passive-interface` and shutdown all
//! withdraw a route without any code of their own: whatever was advertised and no longer is goes
//! out with an infinite metric.

use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr};
use std::rc::Rc;
use std::time::Duration;

use super::Engine;
use super::advert::{Advert, Audience};
use super::cursor::RouteSet;
use super::interface::Interface;
use super::settings::seconds;
use super::table::{Route, RouteId};
use crate::base::{Family, IfIndex, Prefix, Time};
use crate::policy::Trail;
use crate::wire::{Builder, Envelope, Format, Metric, Rte};

/// How long the withdrawal of a whole table may take.
const FAREWELL: Duration = Duration::from_secs(2);

/// From where, to where and in which version updates go.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Channel {
    pub interface: IfIndex,
    pub destination: IpAddr,
    pub source: IpAddr,
    pub subnet: Prefix,
    pub version: u8,
}

impl Channel {
    /// Whether both leave from one place. A link-local address alone may be on many links.
    pub(super) fn starts_like(&self, other: &Channel) -> bool {
        (self.interface, self.source) == (other.interface, other.source)
    }

    pub(super) fn envelope(&self) -> Envelope {
        let family = Family::of(self.source);
        Envelope {
            interface: self.interface,
            source: SocketAddr::new(self.source, family.port()),
            destination: SocketAddr::new(self.destination, family.port()),
            hop_limit: family.pick(1, 255),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Occasion {
    Periodic,
    Triggered,
    /// Acknowledged, so nothing needs repeating.
    Circuit,
}

pub struct Stream {
    pub channel: Channel,
    pub interface: Rc<Interface>,
    /// It is withdrawing all that it has advertised, and will then be dropped.
    pub(super) retiring: bool,
    /// Last advertised as reachable.
    pub(super) live: RouteSet,
    /// To be sent as soon as pacing allows.
    pub(super) due: RouteSet,
    /// Withdrawn, and to be withdrawn again in the next one and two regular updates.
    repeats: [RouteSet; 2],
    /// FRR ignores a withdrawal that names another next hop than the route had.
    next_hops: BTreeMap<RouteId, IpAddr>,
    pub(super) pacer: Pacer,
}

impl Stream {
    pub(super) fn new(channel: Channel, interface: Rc<Interface>) -> Stream {
        let (live, due, repeats, next_hops, pacer) = Default::default();
        Stream {
            channel,
            interface,
            retiring: false,
            live,
            due,
            repeats,
            next_hops,
            pacer,
        }
    }

    pub fn audience(&self) -> Audience<'_> {
        let Channel {
            version,
            subnet,
            destination,
            ..
        } = self.channel;
        Audience {
            interface: &self.interface,
            version,
            subnet,
            peer: self.interface.settings.triggered.then_some(destination),
        }
    }

    pub(super) fn retire(&mut self) {
        self.retiring = true;
        self.due = self.live.clone();
    }

    /// Leaves to `heir` the routes that it will advertise. Returns whether any remain to be withdrawn.
    pub(super) fn bequeath(&mut self, engine: &Engine, heir: &Channel) -> bool {
        let Some(interface) = engine.interfaces.get(&heir.interface) else {
            return false;
        };
        let to = Audience {
            interface,
            version: heir.version,
            subnet: heir.subnet,
            peer: None,
        };
        let is_sent = |route| {
            matches!(
                engine.advertise(route, to, &mut Trail::Quiet),
                Advert::Send(_)
            )
        };
        (0..engine.table.slots())
            .filter(|id| engine.table.get(*id).is_some_and(is_sent))
            .for_each(|id| self.forget(id));
        !self.due.is_empty()
    }

    /// Whether the destination may still believe in the route.
    pub(super) fn owes(&self, id: RouteId) -> bool {
        self.live.contains(id)
    }

    pub(super) fn forget(&mut self, id: RouteId) {
        let [once, twice] = &mut self.repeats;
        [&mut self.live, &mut self.due, once, twice]
            .into_iter()
            .for_each(|set| _ = set.remove(id));
        self.next_hops.remove(&id);
    }

    /// The entry to send for a route, if any.
    pub(super) fn entry(&self, engine: &Engine, id: RouteId, occasion: Occasion) -> Option<Rte> {
        let route = engine.table.get(id)?;
        let advert = if self.retiring {
            Advert::Silent
        } else {
            engine.advertise(route, self.audience(), &mut Trail::Count)
        };
        let owed =
            self.owes(id) || (occasion == Occasion::Periodic && self.repeats[0].contains(id));
        match advert {
            Advert::Send(rte) if rte.metric.is_reachable() => {
                if route.live().is_some_and(|best| rte.metric < best.metric) {
                    route.understated.set(true);
                    route.floor.set(route.floor.get().min(rte.metric));
                }
                Some(rte)
            }
            Advert::Send(rte) if owed || occasion != Occasion::Triggered => Some(Rte {
                tag: rte.tag,
                ..self.withdrawal(id, route)
            }),
            Advert::SplitHorizon if !engine.router.fast_failover => None,
            _ => owed.then(|| self.withdrawal(id, route)),
        }
    }

    pub(super) fn withdrawal(&self, id: RouteId, route: &Route) -> Rte {
        let tag = route.best.as_ref().map_or(0, |best| best.tag);
        Rte {
            prefix: route.prefix,
            metric: Metric::INFINITY,
            tag,
            next_hop: self.next_hops.get(&id).copied(),
        }
    }

    pub(super) fn told_live(&mut self, id: RouteId, next_hop: Option<IpAddr>) {
        self.live.insert(id);
        match next_hop {
            Some(next_hop) => self.next_hops.insert(id, next_hop),
            None => self.next_hops.remove(&id),
        };
    }

    /// Puts the route's entry, if it has one, in the datagram. Returns false if it did not fit.
    pub(super) fn write(
        &mut self,
        engine: &Engine,
        id: RouteId,
        occasion: Occasion,
        datagram: &mut Builder<'_>,
    ) -> bool {
        if let Some(rte) = self.entry(engine, id, occasion) {
            if !datagram.push(rte.into()) {
                return false;
            }
            if rte.metric.is_reachable() {
                self.told_live(id, rte.next_hop);
            } else if self.live.remove(id) {
                self.repeats.iter_mut().for_each(|set| set.insert(id));
            } else if occasion == Occasion::Periodic && !self.repeats[1].remove(id) {
                self.repeats[0].remove(id);
            }
        } else {
            self.live.remove(id);
        }
        self.due.remove(id);
        true
    }

    /// Notes that a datagram has gone.
    pub(super) fn pace(&mut self, engine: &Engine, format: &Format) {
        let within = if self.retiring {
            FAREWELL
        } else {
            seconds(self.interface.timers.update) / 2
        };
        self.pacer.sent(engine, format, within);
    }
}

/// Spaces datagrams out, so that a neighbor with a small receive buffer loses none.
#[derive(Clone, Debug, Default)]
pub(super) struct Pacer {
    /// When the next burst may start, and what is left of this one.
    next: Time,
    left: u64,
}

impl Pacer {
    pub fn ready(&self) -> Time {
        if self.left > 0 { Time(0) } else { self.next }
    }

    /// Goes faster than the settings say if the whole table would otherwise not be sent `within`.
    pub fn sent(&mut self, engine: &Engine, format: &Format, within: Duration) {
        if engine.now >= self.next {
            let (pace, within) = (engine.router.pace, (within.as_millis() as u64).max(1));
            let datagrams = engine.table.len().div_ceil(format.capacity()).max(1) as u64;
            let burst = u64::from(pace.burst).max(datagrams.div_ceil(within));
            self.next =
                Time(engine.now.0 + u64::from(pace.milliseconds).min(within * burst / datagrams));
            self.left = burst;
        }
        self.left = self.left.saturating_sub(1);
    }
}
