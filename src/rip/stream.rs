//! What one destination has been told.
//!
//! Remembering what was said is how a filter, a summary, `passive-interface` and shutdown all
//! withdraw a route without any code of their own: whatever was advertised and no longer is goes
//! out with an infinite metric.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::rc::Rc;
use std::time::Duration;

use super::advert::{Advert, Audience};
use super::channel::Channel;
use super::interface::Interface;
use super::pacer::Pacer;
use super::route::{Route, RouteId};
use super::settings::seconds;
use super::turn::Routes;
use crate::base::{SlotSet, Time};
use crate::policy::Trail;
use crate::wire::{Builder, Envelope, Format, Metric, Rte};

/// How long the withdrawal of a whole table may take.
const RETIREMENT: Duration = Duration::from_secs(2);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Occasion {
    Regular,
    Triggered,
    /// During the hold-off, when nothing but a withdrawal may go.
    Early,
    /// Acknowledged, so nothing needs repeating.
    Circuit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Written {
    Entry,
    /// An entry that takes back what the destination believed.
    Withdrawal,
    /// There is nothing to say.
    Nothing,
    /// There is something, which may not go early.
    TooEarly,
    NoRoom,
}

pub struct Stream {
    channel: Channel,
    interface: Rc<Interface>,
    /// It is withdrawing all that it has advertised, and will then be dropped.
    retiring: bool,
    /// Last advertised as reachable.
    live: SlotSet,
    /// Withdrawn, and to be withdrawn again in the next one and two regular updates.
    repeats: [SlotSet; 2],
    /// FRR ignores a withdrawal that names another next hop than the route had.
    next_hops: BTreeMap<RouteId, IpAddr>,
    pacer: Pacer,
}

impl Stream {
    pub fn new(channel: Channel, interface: Rc<Interface>) -> Stream {
        Stream {
            channel,
            interface,
            retiring: false,
            live: SlotSet::default(),
            repeats: Default::default(),
            next_hops: BTreeMap::new(),
            pacer: Pacer::default(),
        }
    }

    pub fn channel(&self) -> Channel {
        self.channel
    }

    pub fn interface(&self) -> &Rc<Interface> {
        &self.interface
    }

    pub fn envelope(&self) -> Envelope {
        self.interface.envelope(self.channel)
    }

    pub fn audience(&self) -> Audience<'_> {
        Audience::of(&self.interface, &self.channel)
    }

    pub fn is_retiring(&self) -> bool {
        self.retiring
    }

    /// Carries on under new settings.
    pub fn resume(&mut self, interface: Rc<Interface>) {
        self.interface = interface;
        self.retiring = false;
    }

    /// Returns the routes to withdraw.
    pub fn retire(&mut self) -> SlotSet {
        self.retiring = true;
        self.live.clone()
    }

    /// Whether the destination may still believe in the route.
    pub fn is_live(&self, id: RouteId) -> bool {
        self.live.contains(id)
    }

    /// The destination may have the route, whatever was last sent.
    pub fn doubt(&mut self, id: RouteId) {
        self.live.insert(id);
    }

    pub fn told_live(&mut self, id: RouteId, next_hop: Option<IpAddr>) {
        self.live.insert(id);
        match next_hop {
            Some(next_hop) => self.next_hops.insert(id, next_hop),
            None => self.next_hops.remove(&id),
        };
    }

    pub fn forget(&mut self, id: RouteId) {
        self.live.remove(id);
        for set in &mut self.repeats {
            set.remove(id);
        }
        self.next_hops.remove(&id);
    }

    pub fn withdrawal(&self, id: RouteId, route: &Route) -> Rte {
        Rte {
            prefix: route.prefix(),
            metric: Metric::INFINITY,
            tag: route.best().map_or(0, |best| best.tag),
            next_hop: self.next_hops.get(&id).copied(),
        }
    }

    /// The entry to send for a route, if any.
    fn entry(&self, routes: Routes<'_>, id: RouteId, occasion: Occasion) -> Option<Rte> {
        let route = routes.table.get(id)?;
        let advert = match self.retiring {
            true => Advert::Silent,
            false => routes
                .advertiser
                .advertise(route, self.audience(), &mut Trail::Count),
        };
        let is_owed =
            self.is_live(id) || (occasion == Occasion::Regular && self.repeats[0].contains(id));
        let says_all = matches!(occasion, Occasion::Regular | Occasion::Circuit);
        match advert {
            Advert::Send(rte) if rte.metric.is_reachable() => Some(rte),
            Advert::Send(rte) if is_owed => Some(Rte {
                tag: rte.tag,
                ..self.withdrawal(id, route)
            }),
            Advert::Send(rte) if says_all => Some(Rte {
                next_hop: rte.next_hop.or(self.next_hops.get(&id).copied()),
                ..rte
            }),
            Advert::SplitHorizon if !routes.context().router().fast_failover => None,
            _ => is_owed.then(|| self.withdrawal(id, route)),
        }
    }

    /// Puts the route's entry, if it has one, in the datagram.
    pub fn write(
        &mut self,
        routes: Routes<'_>,
        id: RouteId,
        occasion: Occasion,
        datagram: &mut Builder<'_>,
    ) -> Written {
        let Some(rte) = self.entry(routes, id, occasion) else {
            self.live.remove(id);
            return Written::Nothing;
        };
        if occasion == Occasion::Early && rte.metric.is_reachable() {
            return Written::TooEarly;
        }
        if !datagram.push(rte.into()) {
            return Written::NoRoom;
        }
        if rte.metric.is_reachable() {
            self.told_live(id, rte.next_hop);
        } else if self.live.remove(id) {
            for set in &mut self.repeats {
                set.insert(id);
            }
            return Written::Withdrawal;
        } else if occasion == Occasion::Regular && !self.repeats[1].remove(id) {
            self.repeats[0].remove(id);
        }
        Written::Entry
    }

    /// When pacing allows the next datagram.
    pub fn ready(&self) -> Time {
        self.pacer.ready()
    }

    /// Notes that a datagram has gone.
    pub fn pace(&mut self, routes: Routes<'_>, format: &Format) {
        let within = match self.retiring {
            true => RETIREMENT,
            false => seconds(self.interface.timers.update) / 2,
        };
        routes.pace(&mut self.pacer, format, within);
    }
}
