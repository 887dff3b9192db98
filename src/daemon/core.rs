//! One turn of the router: news and datagrams in, timers, then routes and datagrams out.

use std::cell::RefCell;
use std::collections::BTreeSet;
use std::rc::Rc;
use std::time::Duration;

use tokio::sync::Notify;

use super::capture::Taps;
use super::clock::Clock;
use super::host_config::Applied;
use super::log::Logger;
use crate::base::{Family, IfIndex, LinkKind, PerFamily, Time, cause};
use crate::kernel::{Host, News};
use crate::session::Router;

// The most of each that one turn does, which keeps a turn to a few milliseconds.
const DATAGRAMS_IN: usize = 64;
const ROUTE_CHANGES: usize = 512;
const DATAGRAMS_OUT: usize = 64;
/// Waking costs more than a datagram does, so once this many have come close together, the rest
/// are left to gather for a moment and read in one go.
const STREAM: usize = 16;
const GATHER: Duration = Duration::from_millis(8);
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
    pub applied: Applied,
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

pub fn port_trouble(family: Family, error: &std::io::Error) -> String {
    let why = match error.kind() {
        std::io::ErrorKind::AddrInUse => "another RIP daemon has it".into(),
        std::io::ErrorKind::PermissionDenied => {
            "CAP_NET_BIND_SERVICE is missing ('ripsh lab' needs no privilege)".into()
        }
        _ => cause(error),
    };
    format!("cannot open UDP port {}: {why}", family.port())
}

impl Core {
    pub fn new(router: Router, host: Box<dyn Host>, log: Logger) -> Core {
        let (taps, applied, wake, ports, adopt) = Default::default();
        Core {
            router,
            host,
            log,
            clock: Clock::new(),
            taps,
            sessions: 0,
            applied,
            wake,
            ports,
            adopt,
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
        let Router { engines, now, .. } = router;
        host.news(&mut |news| match news {
            News::Links(links) => {
                new_links = true;
                engines
                    .iter_mut()
                    .for_each(|engine| engine.handle_links(*now, &links));
            }
            News::Route(route) => engines[route.prefix.family()].handle_kernel_route(*now, &route),
            News::ResyncBegins => engines
                .iter_mut()
                .for_each(|engine| engine.begin_resync(std::mem::take(&mut adopt[engine.family]))),
            News::ResyncEnds => engines.iter_mut().for_each(|engine| engine.end_resync()),
        });
        if new_links {
            self.unsettled = true;
            self.follow_links()
                .iter()
                .for_each(|trouble| tracing::warn!("{trouble}"));
        }
    }

    /// Carries a change of configuration beyond the engines. Returns what went wrong.
    pub fn follow(&mut self) -> Vec<String> {
        let mut trouble = Vec::new();
        if std::mem::take(&mut self.router.changed) {
            self.unsettled = true;
            trouble = self.follow_config();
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
            Port::Closed if !engine.needs_port() => {}
            _ if !engine.needs_port() => {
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
                Err(error) => {
                    let why = port_trouble(family, &error);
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
                .interfaces
                .values()
                .filter(|each| each.kind != LinkKind::Loopback)
                .map(|each| each.index)
                .collect();
            if wanted != *joined {
                let name = |index| engine.link_name(index).unwrap_or("?");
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

    /// Does a bounded amount of everything. Returns when to do so again, and how many datagrams came.
    pub fn turn(&mut self) -> (Time, usize) {
        let now = self.tick();
        self.hear_news();
        self.router.handle_timeout();
        self.follow()
            .iter()
            .for_each(|trouble| tracing::warn!("{trouble}"));
        let (mut deadline, mut received) = (self.router.deadline().min(self.taps.expire(now)), 0);
        for family in Family::BOTH {
            let (engine, taps) = (&mut self.router.engines[family], &mut self.taps);
            received += self
                .host
                .receive(family, DATAGRAMS_IN, &mut |envelope, datagram| {
                    taps.offer(engine, envelope, datagram, true);
                    engine.handle_datagram(now, envelope, datagram);
                });
            engine.handle_timeout(now);
            if self
                .router
                .lab
                .as_ref()
                .is_some_and(|lab| lab.is_warming_up())
            {
                engine.hurry(now);
            }
            self.write_routes(family);
            deadline = deadline.min(self.transmit(family));
        }
        if let Some(lab) = &self.router.lab {
            lab.report(
                self.is_busy(),
                self.router
                    .engines
                    .iter()
                    .map(|engine| engine.stats.route_changes)
                    .sum(),
            );
        }
        (deadline, received)
    }

    pub fn is_busy(&self) -> bool {
        self.host.is_resyncing()
            || self
                .router
                .engines
                .iter()
                .any(|engine| engine.is_busy() && self.router.trouble[engine.family].is_none())
    }

    fn write_routes(&mut self, family: Family) {
        let engine = &mut self.router.engines[family];
        if engine.has_route_changes() && !self.host.is_resyncing() {
            let changes: Vec<_> = std::iter::from_fn(|| engine.poll_route_change())
                .take(ROUTE_CHANGES)
                .collect();
            for (place, reason) in self.host.change_routes(&changes) {
                changes
                    .get(place)
                    .into_iter()
                    .for_each(|change| engine.handle_refusal(self.router.now, change, &reason));
            }
        }
    }

    /// Returns the family's next deadline.
    fn transmit(&mut self, family: Family) -> Time {
        let (engine, now) = (&mut self.router.engines[family], self.router.now);
        for _ in 0..DATAGRAMS_OUT {
            let Some(envelope) = engine.poll_transmit(now, &mut self.datagram) else {
                break;
            };
            match (
                &self.ports[family],
                self.host.send(&envelope, &self.datagram),
            ) {
                (_, Ok(())) => self.taps.offer(engine, &envelope, &self.datagram, false),
                (Port::Open(_), Err(error)) => {
                    engine.handle_send_error(now, &envelope, &cause(&error))
                }
                _ => {}
            }
        }
        let port = match self.ports[family] {
            Port::Refused { retry } => retry,
            Port::Open(_) if !engine.needs_port() => now,
            _ => Time::NEVER,
        };
        if engine.has_route_changes() {
            now
        } else {
            engine.next_deadline().min(port)
        }
    }
}

/// Runs turns for as long as it is polled, sleeping whenever there is nothing to do.
pub async fn drive(core: &Shared) -> ! {
    let wake = core.borrow().wake.clone();
    let mut sleep = std::pin::pin!(tokio::time::sleep(Duration::ZERO));
    // How many turns in a row have found datagrams, close together, and when the last did.
    let mut streak = (0, Time(0));
    loop {
        let (deadline, received) = core.borrow_mut().turn();
        let (now, instant) = (
            core.borrow().router.now,
            core.borrow().clock.instant(deadline),
        );
        if received > 0 {
            streak = (
                if now - streak.1 <= 2 * GATHER {
                    streak.0 + 1
                } else {
                    0
                },
                now,
            );
            if streak.0 > STREAM && received < DATAGRAMS_IN && deadline > now {
                // Blocking is the point: the runtime would be woken by each datagram.
                std::thread::sleep(GATHER.min(deadline - now));
                tokio::task::yield_now().await;
                continue;
            }
        }
        let is_ready = std::future::poll_fn(|context| {
            std::task::Poll::Ready(core.borrow_mut().host.poll_ready(context).is_ready())
        });
        if deadline <= now || is_ready.await {
            // Lets the sockets be polled and the sessions run.
            tokio::task::yield_now().await;
            continue;
        }
        if let Some(instant) = instant
            .map(Into::into)
            .filter(|instant| *instant != sleep.deadline() || sleep.is_elapsed())
        {
            sleep.as_mut().reset(instant);
        }
        tokio::select! {
            () = std::future::poll_fn(|context| core.borrow_mut().host.poll_ready(context)) => {}
            () = wake.notified() => {}
            () = &mut sleep, if instant.is_some() => {}
        }
    }
}
