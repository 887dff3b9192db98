//! One turn of the router: news and datagrams in, timers, then routes and datagrams out.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;
use std::time::Duration;

use tokio::sync::Notify;

use super::capture::Taps;
use super::clock::Clock;
use super::error::PortError;
use super::host_config::HostConfig;
use super::log::Logger;
use crate::base::{Family, IfIndex, LinkKind, PerFamily, Time, cause};
use crate::kernel::{Host, News};
use crate::session::Router;

// The most of each that one turn does, which keeps a turn to a few milliseconds.
pub const DATAGRAMS_IN: usize = 64;
const ROUTE_CHANGES: usize = 512;
const DATAGRAMS_OUT: usize = 64;
/// How often a UDP port that another program holds is tried again.
const PORT_RETRY: Duration = Duration::from_secs(5);

#[derive(Clone, Debug, Default, PartialEq, Eq)]
enum Port {
    #[default]
    Closed,
    /// With the interfaces on which it hears the group.
    Open(BTreeSet<IfIndex>),
    Refused {
        retry: Time,
    },
}

pub struct Core {
    pub router: Router,
    pub host: Box<dyn Host>,
    pub log: Logger,
    pub clock: Clock,
    pub taps: Taps,
    pub sessions: usize,
    pub host_config: HostConfig,
    /// Asks for a turn.
    pub wake: Rc<Notify>,
    ports: PerFamily<Port>,
    /// The next resync may take over routes that an earlier run left.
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
        Core {
            router,
            host,
            log,
            clock: Clock::new(),
            taps: Taps::default(),
            sessions: 0,
            host_config: HostConfig::default(),
            wake: Rc::default(),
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
        let (
            Core {
                router,
                host,
                adopt,
                ..
            },
            mut new_links,
        ) = (&mut *self, false);
        let Router { engines, .. } = router;
        host.news(&mut |news| match news {
            News::Links(links) => {
                new_links = true;
                engines
                    .iter_mut()
                    .for_each(|engine| engine.handle_links(&links));
            }
            News::Route(route) => engines[route.prefix.family()].handle_kernel_route(&route),
            News::ResyncBegins => engines.iter_mut().for_each(|engine| {
                engine.begin_resync(std::mem::take(&mut adopt[engine.family()]))
            }),
            News::ResyncEnds => engines.iter_mut().for_each(|engine| engine.end_resync()),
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
        trouble.extend(
            Family::BOTH
                .into_iter()
                .flat_map(|family| self.follow_port(family)),
        );
        self.unsettled = false;
        trouble
    }

    fn follow_port(&mut self, family: Family) -> Vec<String> {
        let (engine, now, port) = (
            &self.router.engines[family],
            self.router.now,
            &mut self.ports[family],
        );
        let mut trouble = Vec::new();
        match port {
            Port::Closed if !engine.rip().needs_port() => {}
            _ if !engine.rip().needs_port() => {
                self.host.close_port(family);
                (*port, self.router.trouble[family]) = (Port::Closed, None);
            }
            Port::Open(_) => {}
            Port::Refused { retry } if now < *retry => {}
            _ => match self.host.open_port(family) {
                Ok(()) => {
                    (*port, self.router.trouble[family]) = (Port::Open(BTreeSet::new()), None);
                    (self.adopt[family], self.unsettled) = (true, true);
                    self.host.resync();
                }
                Err(source) => {
                    let why = PortError { family, source }.to_string();
                    trouble.extend(
                        (*port == Port::Closed)
                            .then(|| format!("{} is not running: {why}", family.protocol())),
                    );
                    (*port, self.router.trouble[family]) = (
                        Port::Refused {
                            retry: now + PORT_RETRY,
                        },
                        Some(why),
                    );
                }
            },
        }
        if let (Port::Open(joined), true) = (port, self.unsettled) {
            let wanted: BTreeSet<IfIndex> = engine
                .rip()
                .interfaces()
                .iter()
                .filter(|each| each.kind != LinkKind::Loopback)
                .map(|each| each.index)
                .collect();
            if wanted != *joined {
                let name = |index| engine.rip().interfaces().link_name(index).unwrap_or("?");
                let failures = self.host.join(family, &wanted).into_iter();
                trouble.extend(failures.map(|(index, error)| {
                    format!(
                        "cannot join {} on {}: {}",
                        family.group(),
                        name(index),
                        cause(&error)
                    )
                }));
                *joined = wanted;
            }
        }
        trouble
    }

    /// Does a bounded amount of everything.
    pub fn turn(&mut self) -> Turn {
        let now = self.tick();
        self.hear_news();
        self.router.handle_timeout();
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
            let (engine, taps) = (&mut self.router.engines[family], &mut self.taps);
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
        Turn { deadline, received }
    }

    pub fn route_changes(&self) -> u64 {
        let engines = self.router.engines.iter();
        engines
            .map(|engine| engine.rip().journal().stats().route_changes)
            .sum()
    }

    pub fn is_busy(&self) -> bool {
        self.host.is_resyncing()
            || self
                .router
                .engines
                .iter()
                .any(|engine| engine.is_busy() && self.router.trouble[engine.family()].is_none())
    }

    fn write_routes(&mut self, family: Family) {
        let engine = &mut self.router.engines[family];
        if engine.rib().has_route_changes() && !self.host.is_resyncing() {
            let changes: Vec<_> = std::iter::from_fn(|| engine.poll_route_change())
                .take(ROUTE_CHANGES)
                .collect();
            for (place, reason) in self.host.change_routes(&changes) {
                changes
                    .get(place)
                    .into_iter()
                    .for_each(|change| engine.handle_refusal(change, &reason));
            }
        }
    }

    /// Returns the family's next deadline.
    fn transmit(&mut self, family: Family) -> Time {
        let (engine, now) = (&mut self.router.engines[family], self.router.now);
        for _ in 0..DATAGRAMS_OUT {
            let Some(envelope) = engine.poll_transmit(&mut self.datagram) else {
                break;
            };
            match (
                &self.ports[family],
                self.host.send(&envelope, &self.datagram),
            ) {
                (_, Ok(())) => self
                    .taps
                    .offer(engine.rip(), &envelope, &self.datagram, false),
                (Port::Open(_), Err(error)) => engine
                    .rip_mut()
                    .handle_send_error(&envelope, &cause(&error)),
                _ => {}
            }
        }
        let port = match self.ports[family] {
            Port::Refused { retry } => retry,
            Port::Open(_) if !engine.rip().needs_port() => now,
            _ => Time::NEVER,
        };
        if engine.rib().has_route_changes() {
            now
        } else {
            engine.next_deadline().min(port)
        }
    }
}
