//! Routers on links, in virtual time.

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use crate::base::{Address, Family, IfIndex, Link, Links, Prefix, Time, Via, WallClock, Watches};
use crate::bfd::{Plan, Sessions};
use crate::config::{Config, load};
use crate::instance::{Instance, Settings};
use crate::rib::Operation;
use crate::wire::{Envelope, bfd};

/// 2030-01-01 00:00:00, when every simulation starts.
const EPOCH: i64 = 1_893_456_000;

pub struct Node {
    pub instance: Instance,
    pub bfd: Sessions,
    pub config: Config,
    pub links: Links,
    pub fib: BTreeMap<Prefix, Via>,
    pub alive: bool,
    deadline: Time,
}

#[derive(Clone, Debug)]
pub struct Sent {
    pub at: Time,
    pub from: usize,
    pub envelope: Envelope,
    pub datagram: Vec<u8>,
}

pub struct Net {
    pub family: Family,
    pub now: Time,
    pub nodes: Vec<Node>,
    /// The chances that a datagram is lost, that it arrives late, and that it also arrives again.
    pub loss: f64,
    pub reordering: f64,
    pub duplication: f64,
    pub rng: fastrand::Rng,
    pub sent: Vec<Sent>,
    pub fib_changes: usize,
    flight: BTreeMap<(Time, usize), (usize, Envelope, Vec<u8>)>,
    serial: usize,
}

/// What host `n` on link `k` sends from.
pub fn host(family: Family, k: IfIndex, n: usize) -> IpAddr {
    family.pick(
        Ipv4Addr::new(10, 0, k as u8, n as u8).into(),
        Ipv6Addr::new(0xfe80, 0, 0, 0, 0, 0, k as u16, n as u16).into(),
    )
}

pub fn link(k: IfIndex, n: usize) -> Link {
    let global = Ipv6Addr::new(0x2001, 0xdb8, k as u16, 0, 0, 0, 0, n as u16).into();
    let addresses = vec![
        Address::new(host(Family::V6, k, n), 64),
        Address::new(global, 64),
        Address::new(host(Family::V4, k, n), 24),
    ];
    Link {
        index: k,
        name: format!("eth{k}"),
        up: true,
        carrier: true,
        mtu: 1500,
        addresses: addresses.into_iter().collect(),
        ..Link::default()
    }
}

pub fn configure(instance: &mut Instance, config: &Config) {
    instance.configure(Settings {
        rip: &config.routing,
        statics: &config.statics[instance.family()],
        protocol_maps: &config.protocol_maps[instance.family()],
        ignore_carrier: &config.ignore_carrier,
    });
}

impl Node {
    /// Passes watches to BFD and verdicts back, as the daemon does.
    fn run_bfd(&mut self, now: Time) {
        self.bfd.handle_timeout(now);
        while let Some(finding) = self.bfd.poll_finding() {
            (self.instance).handle_verdict(finding.adjacency, finding.verdict);
        }
        self.instance.handle_timeout();
        if self.instance.take_watch_news() {
            let mut watches = Watches::default();
            self.instance.add_watches(&mut watches);
            let settings = self.config.bfd.clone().unwrap_or_default();
            let plan = Plan::new(&settings, &self.links, &watches);
            self.bfd.follow(plan.sessions, now);
        }
        while self.bfd.poll_event().is_some() {}
    }

    fn next_deadline(&self) -> Time {
        match self.bfd.has_news() {
            true => Time(0),
            false => self.instance.next_deadline().min(self.bfd.deadline()),
        }
    }
}

impl Net {
    /// `links` lists the routers on links 1, 2 and so on.
    pub fn new(family: Family, seed: u64, links: &[Vec<usize>]) -> Net {
        let mut rng = fastrand::Rng::with_seed(seed);
        let node = |at: usize| {
            let links = (1..)
                .zip(links)
                .filter(|(_, on)| on.contains(&at))
                .map(|(k, _)| link(k, at + 1))
                .collect();
            Node {
                instance: Instance::new(family, rng.u64(..)),
                bfd: Sessions::new(seed ^ at as u64),
                config: Config::default(),
                links,
                fib: BTreeMap::new(),
                alive: true,
                deadline: Time(0),
            }
        };
        let nodes = (0..=links.iter().flatten().copied().max().unwrap_or(0))
            .map(node)
            .collect();
        let (sent, flight) = Default::default();
        let mut net = Net {
            family,
            now: Time(0),
            nodes,
            loss: 0.0,
            reordering: 0.0,
            duplication: 0.0,
            rng,
            sent,
            fib_changes: 0,
            flight,
            serial: 0,
        };
        (0..net.nodes.len()).for_each(|at| net.change_links(at, |_| {}));
        net
    }

    /// Acts on a router's instance, and then lets it do all that is due.
    pub fn with<T>(&mut self, at: usize, act: impl FnOnce(&mut Instance) -> T) -> T {
        let now = self.now;
        let mut datagram = Vec::new();
        let instance = &mut self.nodes[at].instance;
        instance.set_time(
            now,
            WallClock {
                unix: EPOCH + (now.0 / 1000) as i64,
                utc_offset: 0,
            },
        );
        let result = act(instance);
        for round in 0.. {
            assert!(round < 10_000, "the instance is always busy");
            let node = &mut self.nodes[at];
            node.run_bfd(now);
            while let Some(change) = node.instance.poll_route_change() {
                self.fib_changes += 1;
                let before = match change.operation.result() {
                    Some(new) => node.fib.insert(change.prefix, new.via.clone()),
                    None => node.fib.remove(&change.prefix),
                };
                // A change must name what the kernel has, or the old route would stay beside the new.
                match &change.operation {
                    Operation::Add(_) => assert_eq!(before, None),
                    Operation::Restore(old)
                    | Operation::Replace { old, .. }
                    | Operation::Delete(old) => {
                        assert!(before.is_none_or(|before| before == old.via));
                    }
                }
            }
            while let Some(envelope) = self.nodes[at].instance.poll_transmit(&mut datagram) {
                self.transmit(Sent {
                    at: now,
                    from: at,
                    envelope,
                    datagram: datagram.clone(),
                });
            }
            while let Some((envelope, packet)) = self.nodes[at].bfd.poll_transmit() {
                self.transmit(Sent {
                    at: now,
                    from: at,
                    envelope,
                    datagram: packet.encode().into(),
                });
            }
            self.nodes[at].deadline = self.nodes[at].next_deadline();
            if self.nodes[at].deadline > now {
                break;
            }
        }
        result
    }

    /// With this chance, some milliseconds, which may be more than a circuit waits to retransmit.
    fn delay(&mut self, chance: f64) -> Option<u64> {
        let longest = [20, 1000, 8000][self.rng.usize(..3)];
        (self.rng.f64() < chance).then(|| self.rng.u64(1..longest))
    }

    fn transmit(&mut self, sent: Sent) {
        let k = sent.envelope.interface;
        let to = sent.envelope.destination.ip();
        let unicast = self.nodes.iter().position(|node| {
            node.links
                .get(&k)
                .is_some_and(|link| link.addresses.iter().any(|ours| ours.local == to))
        });
        for at in 0..self.nodes.len() {
            let hears = at != sent.from
                && unicast.is_none_or(|only| only == at)
                && self.nodes[at]
                    .links
                    .get(&k)
                    .is_some_and(|link| link.carrier);
            if hears && self.rng.f64() >= self.loss {
                let first = self.delay(self.reordering).unwrap_or(1);
                let again = self.delay(self.duplication);
                for delay in [first].into_iter().chain(again) {
                    self.serial += 1;
                    self.flight.insert(
                        (Time(self.now.0 + delay), self.serial),
                        (at, sent.envelope, sent.datagram.clone()),
                    );
                }
            }
        }
        self.sent.push(sent);
    }

    /// Applies config lines, in which `$ip` and `$rip` stand for the family's words.
    pub fn configure(&mut self, at: usize, text: &str) {
        let text = text
            .replace("$ip", self.family.ip())
            .replace("$rip", self.family.rip());
        let loaded = load(self.nodes[at].config.clone(), "test", &text);
        assert_eq!(loaded.errors, [""; 0]);
        self.nodes[at].config = loaded.config.clone();
        self.with(at, |instance| configure(instance, &loaded.config));
    }

    pub fn change_links(&mut self, at: usize, change: impl FnOnce(&mut Links)) {
        change(&mut self.nodes[at].links);
        let links = self.nodes[at].links.clone();
        if self.nodes[at].alive {
            self.with(at, |instance| instance.handle_links(&links));
        }
    }

    pub fn set_carrier(&mut self, k: IfIndex, carrier: bool) {
        for at in 0..self.nodes.len() {
            self.change_links(at, |links| {
                links
                    .get_mut(&k)
                    .into_iter()
                    .for_each(|link| link.carrier = carrier)
            });
        }
    }

    /// Starts a router afresh, as after a power cut.
    pub fn restart(&mut self, at: usize) {
        let node = &mut self.nodes[at];
        (node.instance, node.fib, node.alive) = (
            Instance::new(self.family, self.rng.u64(..)),
            BTreeMap::new(),
            true,
        );
        node.bfd = Sessions::new(self.now.0);
        self.change_links(at, |_| {});
        self.configure(at, "");
    }

    /// Runs the next event, unless it comes after `end`.
    pub fn step(&mut self, end: Time) -> bool {
        let timers = self
            .nodes
            .iter()
            .enumerate()
            .filter(|(_, node)| node.alive)
            .map(|(at, node)| (node.deadline, at));
        let timer = timers.min().unwrap_or((Time::NEVER, 0));
        let arrival = self.flight.keys().next().map_or(Time::NEVER, |(at, _)| *at);
        self.now = timer.0.min(arrival).min(end);
        if arrival == self.now {
            if let Some((_, (at, envelope, datagram))) = self
                .flight
                .pop_first()
                .filter(|(_, (at, ..))| self.nodes[*at].alive)
            {
                if envelope.destination.port() == bfd::PORT {
                    _ = (self.nodes[at].bfd).handle_datagram(&envelope, &datagram, self.now);
                    self.with(at, |_| {});
                } else {
                    self.with(at, |it| it.handle_datagram(&envelope, &datagram));
                }
            }
        } else if timer.0 == self.now {
            self.with(timer.1, |_| {});
        }
        timer.0.min(arrival) <= end
    }

    pub fn run(&mut self, seconds: f64) {
        let end = Time(self.now.0 + (seconds * 1000.0).round() as u64);
        while self.step(end) {}
    }

    /// None if the router has no entry at all.
    pub fn metric(&self, at: usize, prefix: Prefix) -> Option<u32> {
        Some(
            self.nodes[at]
                .instance
                .rip()
                .table()
                .route(prefix)?
                .best()?
                .metric
                .get(),
        )
    }
}
