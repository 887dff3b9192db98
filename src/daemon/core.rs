//! One turn of the router: news and datagrams in, timers, then routes and datagrams out.

use std::cell::RefCell;
use std::rc::Rc;

use tokio::sync::Notify;

use super::bfd::BfdKeeper;
use super::capture::Taps;
use super::clock::Clock;
use super::host_config::HostConfig;
use super::log::Logger;
use super::ports::Port;
use crate::base::{Family, PerFamily, Time, cause};
use crate::kernel::{Host, MAIN_TABLE, News, Refusal};
use crate::session::Router;

// The most of each that one turn does, which keeps a turn to a few milliseconds.
pub const DATAGRAMS_IN: usize = 64;
const ROUTE_CHANGES: usize = 512;
const DATAGRAMS_OUT: usize = 64;

pub struct Core {
    pub router: Router,
    pub host: Box<dyn Host>,
    pub log: Logger,
    pub clock: Clock,
    pub taps: Taps,
    pub sessions: usize,
    pub host_config: HostConfig,
    pub bfd: BfdKeeper,
    /// Asks for a turn.
    pub wake: Rc<Notify>,
    ports: PerFamily<Port>,
    /// The port was free at the start, and the routes of an earlier run are not all known yet.
    pub adopt: PerFamily<bool>,
    /// The links or the configuration have changed since the ports were last looked at.
    unsettled: bool,
    datagram: Vec<u8>,
}

pub type Shared = Rc<RefCell<Core>>;

/// What a turn has come to.
pub struct Turn {
    /// When to take the next.
    pub deadline: Time,
    /// How many datagrams came.
    pub received: usize,
}

impl Core {
    pub fn new(router: Router, host: Box<dyn Host>, log: Logger) -> Core {
        let clock = Clock::new();
        let wake = Rc::<Notify>::default();
        Core {
            bfd: BfdKeeper::new(clock.clone(), wake.clone()),
            router,
            host,
            log,
            clock,
            taps: Taps::default(),
            sessions: 0,
            host_config: HostConfig::default(),
            wake,
            ports: PerFamily::default(),
            adopt: PerFamily::default(),
            unsettled: true,
            datagram: Vec::new(),
        }
    }

    pub fn tick(&mut self) -> Time {
        self.router.set_time(self.clock.now(), self.clock.wall());
        self.router.now
    }

    pub fn hear_news(&mut self) {
        let mut new_links = false;
        let engines = &mut self.router.engines;
        self.host.news(&mut |news| match news {
            News::Links(links) => {
                new_links = true;
                engines.iter_mut().for_each(|it| it.handle_links(&links));
            }
            News::Route {
                table: MAIN_TABLE,
                prefix,
                news,
            } => {
                let family = prefix.family();
                let adopt = self.adopt[family] || self.ports[family].is_open();
                engines[family].handle_kernel_news(prefix, &news, adopt);
            }
            News::Route { .. } => {}
            News::DumpBegins(family) => engines[family].begin_dump(),
            News::DumpEnds { family, was_whole } => {
                self.adopt[family] &= !was_whole;
                engines[family].end_dump(was_whole);
            }
        });
        if new_links {
            self.unsettled = true;
            self.host_config
                .follow_links(&mut self.router, &mut *self.host)
                .iter()
                .for_each(|trouble| tracing::warn!("{trouble}"));
        }
    }

    /// Carries a change of configuration beyond the engines. Returns what went wrong.
    pub fn follow(&mut self) -> Vec<String> {
        let mut trouble = Vec::new();
        if std::mem::take(&mut self.router.changed) {
            self.unsettled = true;
            let found =
                self.host_config
                    .follow_config(&mut self.router, &mut *self.host, &self.log);
            trouble.extend(found.iter().map(ToString::to_string));
        }
        for family in Family::BOTH {
            let port = &mut self.ports[family];
            let rip = self.router.engines[family].rip();
            let found = port.follow(rip, &mut *self.host, self.unsettled);
            trouble.extend(found.iter().map(ToString::to_string));
            self.router.trouble[family] = port.refusal().map(ToString::to_string);
        }
        self.unsettled = false;
        trouble.extend(self.bfd.follow(&mut self.router, &*self.host));
        self.bfd.follow_taps(&self.router, &self.taps);
        trouble
    }

    /// Does a bounded amount of everything.
    pub fn turn(&mut self) -> Turn {
        let now = self.tick();
        self.hear_news();
        self.router.handle_timeout();
        self.bfd.collect(&mut self.router, &mut self.taps);
        self.follow()
            .iter()
            .for_each(|trouble| tracing::warn!("{trouble}"));
        self.host_config.handle_timeout(now, &mut *self.host);
        let mut deadline = self
            .router
            .deadline()
            .min(self.taps.expire(now))
            .min(self.host_config.deadline());
        let mut received = 0;
        for family in Family::BOTH {
            let engine = &mut self.router.engines[family];
            let taps = &mut self.taps;
            received += self
                .host
                .receive(family, DATAGRAMS_IN, &mut |envelope, datagram| {
                    taps.offer(engine.rip(), envelope, datagram, true);
                    engine.handle_datagram(envelope, datagram);
                });
            engine.handle_timeout();
            if self
                .router
                .lab
                .as_ref()
                .is_some_and(|lab| lab.is_warming_up())
            {
                engine.rip_mut().end_hold_off();
            }
            self.write_routes(family);
            deadline = deadline.min(self.transmit(family));
        }
        // A neighbor may have come or gone.
        for trouble in self.bfd.follow(&mut self.router, &*self.host) {
            tracing::warn!("{trouble}");
        }
        deadline = deadline.min(self.bfd.deadline());
        Turn { deadline, received }
    }

    pub fn route_changes(&self) -> u64 {
        let engines = self.router.engines.iter();
        engines
            .map(|engine| engine.rip().journal().stats().route_changes)
            .sum()
    }

    /// Tells every BFD peer that our silence will be no failure.
    pub fn stop_bfd(&mut self) {
        self.bfd.stop(&self.router);
    }

    pub fn is_busy(&self) -> bool {
        Family::BOTH.into_iter().any(|family| {
            let can_work = self.ports[family].refusal().is_none();
            self.host.is_resyncing(family) || (can_work && self.router.engines[family].is_busy())
        })
    }

    fn write_routes(&mut self, family: Family) {
        let engine = &mut self.router.engines[family];
        if !engine.rib().has_route_changes() || self.host.is_resyncing(family) {
            return;
        }
        let changes = std::iter::from_fn(|| engine.poll_route_change());
        let changes: Vec<_> = changes.take(ROUTE_CHANGES).collect();
        for Refusal { place, error } in self.host.change_routes(MAIN_TABLE, &changes) {
            if let Some(change) = changes.get(place) {
                engine.handle_refusal(change, &error.to_string());
            }
        }
    }

    /// Returns the family's next deadline.
    fn transmit(&mut self, family: Family) -> Time {
        let engine = &mut self.router.engines[family];
        let port = &self.ports[family];
        for _ in 0..DATAGRAMS_OUT {
            let Some(envelope) = engine.poll_transmit(&mut self.datagram) else {
                break;
            };
            match self.host.send(&envelope, &self.datagram) {
                Ok(()) => (self.taps).offer(engine.rip(), &envelope, &self.datagram, false),
                Err(error) if port.is_open() => {
                    (engine.rip_mut()).handle_send_error(&envelope, &cause(&error));
                }
                Err(_) => {}
            }
        }
        if engine.rib().has_route_changes() {
            self.router.now
        } else {
            engine.next_deadline().min(port.deadline(engine.rip()))
        }
    }
}
