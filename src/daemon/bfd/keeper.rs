//! The router's side of BFD: watches and settings to the sessions, and findings back.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::rc::Rc;
use std::sync::Arc;
use std::thread::JoinHandle;

use tokio::sync::Notify;

use super::backlog::Backlog;
use super::log;
use super::mailbox::{Letter, Mailbox};
use super::ports::{PortError, Ports};
use super::worker::Worker;
use crate::base::{Adjacency, Links, Log, Time, Watches, join, limits};
use crate::bfd::{Happening, Plan, Settings};
use crate::config::BfdTrace;
use crate::daemon::capture::Taps;
use crate::daemon::clock::Clock;
use crate::daemon::protocol::Packet;
use crate::kernel::{BfdSockets, Host};
use crate::session::Router;

/// What a plan is made from.
#[derive(Default, PartialEq)]
struct Inputs {
    settings: Settings,
    links: Links,
    watches: Watches,
}

struct Running {
    sockets: Arc<dyn BfdSockets>,
    thread: JoinHandle<()>,
}

pub struct BfdKeeper {
    pub backlog: Backlog,
    inputs: Inputs,
    plan: Plan,
    ports: Ports,
    mailbox: Arc<Mailbox>,
    /// None until BFD is first asked for.
    running: Option<Running>,
    clock: Clock,
    /// Asks for a turn of the router.
    wake: Rc<Notify>,
    log: Log,
}

impl BfdKeeper {
    pub fn new(clock: Clock, wake: Rc<Notify>) -> BfdKeeper {
        BfdKeeper {
            backlog: Backlog::default(),
            inputs: Inputs::default(),
            plan: Plan::default(),
            ports: Ports::default(),
            mailbox: Arc::default(),
            running: None,
            clock,
            wake,
            log: Log::new("BFD"),
        }
    }

    pub fn deadline(&self) -> Time {
        self.ports.deadline().min(self.log.deadline())
    }

    /// Makes the sessions those that are asked for. Returns what has newly gone wrong.
    pub fn follow(&mut self, router: &mut Router, host: &dyn Host) -> Vec<String> {
        if self.mailbox.is_closing() {
            return Vec::new();
        }
        if !self.replan(router) && self.ports.deadline() > router.now {
            return Vec::new();
        }
        let mut started = Ok(());
        if self.running.is_none() && !self.plan.attachments.is_empty() {
            started = self.start(router, host);
        }
        let sockets = self.running.as_ref().map(|running| &*running.sockets);
        if let Some(sockets) = started.as_ref().map(|()| sockets).transpose() {
            self.ports.open(&self.plan.attachments, sockets, router.now);
        } else {
            self.ports = Ports::default();
        }
        let mut sessions = self.plan.sessions.clone();
        sessions.retain(|adjacency, _| self.ports.is_open(adjacency.attachment()));
        router
            .bfd
            .sessions
            .lock()
            .follow(sessions, self.clock.now());
        self.close_ports(router);
        if let Some(running) = &self.running {
            running.sockets.wake();
        }
        router.bfd.idle.clone_from(&self.plan.idle);
        let trouble = self.trouble(router);
        let old = std::mem::replace(&mut router.bfd.trouble, trouble);
        let all = router.bfd.trouble.iter();
        all.filter(|line| !old.contains(line)).cloned().collect()
    }

    /// Returns whether the plan has changed.
    fn replan(&mut self, router: &mut Router) -> bool {
        if !router.engines.take_watch_news() {
            return false;
        }
        let mut inputs = Inputs {
            settings: router.config.bfd.clone().unwrap_or_default(),
            links: router.links().clone(),
            watches: Watches::default(),
        };
        for instance in router.engines.iter() {
            instance.add_watches(&mut inputs.watches);
        }
        if inputs == self.inputs {
            return false;
        }
        let plan = Plan::new(&inputs.settings, &inputs.links, &inputs.watches);
        self.inputs = inputs;
        std::mem::replace(&mut self.plan, plan) != self.plan
    }

    /// The thread has the network namespace and the capabilities of this one.
    fn start(&mut self, router: &Router, host: &dyn Host) -> io::Result<()> {
        let sockets = host.bfd_sockets()?;
        let sessions = router.bfd.sessions.clone();
        let mailbox = self.mailbox.clone();
        let worker = Worker::new(
            sessions,
            sockets.clone(),
            mailbox.clone(),
            self.clock.clone(),
        );
        let builder = std::thread::Builder::new().name("bfd".into());
        let thread = builder.spawn(|| worker.run())?;
        self.running = Some(Running { sockets, thread });
        let wake = self.wake.clone();
        tokio::task::spawn_local(async move {
            loop {
                mailbox.rung().await;
                wake.notify_one();
            }
        });
        Ok(())
    }

    /// A session that is leaving still listens, for the other end's answer.
    fn close_ports(&mut self, router: &Router) {
        if let Some(running) = &self.running {
            let mut needed = self.plan.attachments.clone();
            let sessions = router.bfd.sessions.lock();
            needed.extend(sessions.adjacencies().map(Adjacency::attachment));
            drop(sessions);
            self.ports.close_others(&needed, &*running.sockets);
        }
    }

    fn trouble(&self, router: &Router) -> Vec<String> {
        let mut places: BTreeMap<&PortError, BTreeSet<&str>> = BTreeMap::new();
        for (attachment, error) in self.ports.refused() {
            let name = log::link_name(router, attachment.interface);
            places.entry(error).or_default().insert(name);
        }
        let line = |(error, names)| {
            let names = join(names, ", ");
            format!("BFD is not running on {names}: {error}; routing goes on without it")
        };
        let mut lines: Vec<String> = places.into_iter().map(line).collect();
        if router.bfd.sessions.lock().excess() > 0 {
            let limit = limits::BFD_SESSIONS;
            lines.push(format!(
                "BFD has its limit of {limit} sessions, so further neighbors are not watched"
            ));
        }
        lines
    }

    /// Has the thread copy its packets if anyone wants them.
    pub fn follow_taps(&self, router: &Router, taps: &Taps) {
        let is_traced = router.bfd.traces.contains(&BfdTrace::Network);
        self.mailbox.ask_for_copies(is_traced || taps.want_bfd());
    }

    /// Takes what the thread has found to the instances, the log and the captures.
    pub fn collect(&mut self, router: &mut Router, taps: &mut Taps) {
        if self.running.is_none() {
            return;
        }
        let mut sessions = router.bfd.sessions.lock();
        let events = Vec::from_iter(std::iter::from_fn(|| sessions.poll_event()));
        let findings = Vec::from_iter(std::iter::from_fn(|| sessions.poll_finding()));
        drop(sessions);
        for letter in self.mailbox.take() {
            match letter {
                Letter::Datagram(copied) => {
                    log::datagram(&mut self.log, router, &copied);
                    let interface = log::link_name(router, copied.envelope.interface);
                    taps.offer_bfd(Packet {
                        microseconds: copied.since_1970.as_micros() as u64,
                        interface: interface.into(),
                        received: copied.received,
                        envelope: copied.envelope,
                        datagram: copied.datagram,
                    });
                }
                Letter::CannotSend { adjacency, error } => {
                    log::cannot_send(&mut self.log, router, adjacency, &error);
                }
            }
        }
        if events.iter().any(|it| it.happening == Happening::Removed) {
            self.close_ports(router);
            router.bfd.trouble = self.trouble(router);
        }
        for event in events {
            log::event(&mut self.log, router, event);
        }
        for finding in findings {
            self.backlog.note(finding);
            (router.engines).handle_verdict(finding.adjacency, finding.verdict);
        }
        self.log.report_dropped(router.now);
    }

    /// Switches every session off, and returns when the other ends have heard.
    pub fn stop(&mut self, router: &Router) {
        (router.bfd.sessions.lock()).follow(BTreeMap::new(), self.clock.now());
        self.mailbox.close();
        if let Some(Running { sockets, thread }) = self.running.take() {
            sockets.wake();
            _ = thread.join();
        }
    }
}
