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
use crate::instance::Instance;
use crate::kernel::{Host, News, Refusal};
use crate::rib::KernelNews;
use crate::session::Router;
use crate::wire::Envelope;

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
        self.follow_tables();
        let mut new_links = false;
        let engines = &mut self.router.engines;
        self.host.news(&mut |news| match news {
            News::Links(links) => {
                new_links = true;
                engines.handle_links(&links);
            }
            News::Route {
                table,
                prefix,
                news,
            } => {
                let family = prefix.family();
                let adopt = self.adopt[family] || self.ports[family].is_open();
                if self.adopt[family] && matches!(news, KernelNews::Ours(_)) {
                    engines.reclaim(table);
                }
                if let Some(instance) = engines.get_mut(table, family) {
                    instance.handle_kernel_news(prefix, &news, adopt);
                }
            }
            News::DumpBegins(family) => {
                engines.of_family_mut(family).for_each(Instance::begin_dump)
            }
            News::DumpEnds { family, was_whole } => {
                self.adopt[family] &= !was_whole;
                engines
                    .of_family_mut(family)
                    .for_each(|it| it.end_dump(was_whole));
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

    fn follow_tables(&mut self) {
        if let Some(tables) = self.router.engines.take_table_news() {
            self.host.follow_tables(&tables);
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
            let found = port.follow(
                family,
                &self.router.engines,
                &mut *self.host,
                self.unsettled,
            );
            trouble.extend(found.iter().map(ToString::to_string));
            self.router.trouble[family] = port.refusal().map(ToString::to_string);
        }
        self.unsettled = false;
        self.follow_tables();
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
            received += self.receive(family);
            deadline = deadline.min(self.serve(family));
        }
        self.follow_tables();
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
            let mut instances = self.router.engines.of_family(family);
            let can_work = self.ports[family].refusal().is_none();
            self.host.is_resyncing(family) || (can_work && instances.any(Instance::is_busy))
        })
    }

    fn receive(&mut self, family: Family) -> usize {
        let engines = &mut self.router.engines;
        let mut deliver = |envelope: &Envelope, datagram: &[u8]| {
            if let Some(instance) = engines.on_link(envelope.interface, family) {
                self.taps.offer(instance.rip(), envelope, datagram, true);
                if !self.bfd.backlog.holds(envelope) {
                    instance.handle_datagram(envelope, datagram);
                }
            }
        };
        self.host.receive(family, DATAGRAMS_IN, &mut deliver)
    }

    /// Returns the family's next deadline.
    fn serve(&mut self, family: Family) -> Time {
        let is_warming_up = (self.router.lab.as_ref()).is_some_and(|lab| lab.is_warming_up());
        let port = &self.ports[family];
        let mut outlet = Outlet {
            host: &mut *self.host,
            taps: &mut self.taps,
            datagram: &mut self.datagram,
            is_open: port.is_open(),
        };
        let deadline = self.router.engines.serve(family, |instance| {
            if is_warming_up {
                instance.rip_mut().end_hold_off();
            }
            outlet.write_routes(instance);
            outlet.transmit(instance);
            match instance.rib().has_route_changes() {
                true => instance.now(),
                false => instance.next_deadline(),
            }
        });
        deadline.min(port.deadline(family, &self.router.engines))
    }
}

/// Where an instance's routes and datagrams go.
struct Outlet<'a> {
    host: &'a mut dyn Host,
    taps: &'a mut Taps,
    datagram: &'a mut Vec<u8>,
    /// Whether the family's port is.
    is_open: bool,
}

impl Outlet<'_> {
    fn write_routes(&mut self, instance: &mut Instance) {
        if !instance.rib().has_route_changes() || self.host.is_resyncing(instance.family()) {
            return;
        }
        let changes = std::iter::from_fn(|| instance.poll_route_change());
        let changes: Vec<_> = changes.take(ROUTE_CHANGES).collect();
        let table = instance.domain().table();
        for Refusal { place, error } in self.host.change_routes(table, &changes) {
            if let Some(change) = changes.get(place) {
                instance.handle_refusal(change, &error.to_string());
            }
        }
    }

    fn transmit(&mut self, instance: &mut Instance) {
        for _ in 0..DATAGRAMS_OUT {
            let Some(envelope) = instance.poll_transmit(self.datagram) else {
                break;
            };
            match self.host.send(&envelope, self.datagram) {
                Ok(()) => (self.taps).offer(instance.rip(), &envelope, self.datagram, false),
                Err(error) if self.is_open => {
                    (instance.rip_mut()).handle_send_error(&envelope, &cause(&error));
                }
                Err(_) => {}
            }
        }
    }
}
