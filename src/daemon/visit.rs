//! Asking a router something from another thread, as a lab does.

use std::io;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use super::core::{Core, Shared};
use crate::base::{Adjacency, Links, Probe};
use crate::kernel::Echo;
use crate::session::Router;
use crate::wire::bfd::State;

const HOP_LIMIT: u8 = 64;
/// How long a new BFD session counts as about to come up. One whose peer has no BFD never does.
const BFD_HANDSHAKE: Duration = Duration::from_millis(300);

/// Runs on the router's thread, between two turns.
pub struct Visit(Box<dyn FnOnce(&Shared) + Send>);

/// A visit, and where its answer will arrive.
pub struct Question<T> {
    pub(super) visit: Visit,
    pub(super) answer: Receiver<T>,
}

/// How a router is getting on.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Pulse {
    pub is_busy: bool,
    pub route_changes: u64,
    pub links: Links,
    /// The BFD sessions that are up.
    pub watched: Vec<Adjacency>,
}

impl Pulse {
    fn of(core: &mut Core) -> Pulse {
        let mut pulse = Pulse {
            is_busy: core.is_busy(),
            route_changes: core.route_changes(),
            links: Links::clone(core.router.links()),
            watched: Vec::new(),
        };
        let sessions = core.router.bfd.sessions.lock();
        pulse.is_busy |= sessions.has_news();
        for (adjacency, _, session) in sessions.iter() {
            match session.state() {
                State::Up => pulse.watched.push(adjacency),
                State::Init => pulse.is_busy = true,
                _ => {
                    pulse.is_busy |= core.router.now - session.since() < BFD_HANDSHAKE
                        && session.verdict().is_none()
                }
            }
        }
        pulse
    }
}

impl Visit {
    pub(super) fn pay(self, core: &Shared) {
        (self.0)(core);
    }
}

impl<T: Send + 'static> Question<T> {
    /// The router first catches up with its news and datagrams.
    fn of_core(ask: impl FnOnce(&mut Core) -> T + Send + 'static) -> Question<T> {
        let (sender, answer) = mpsc::channel();
        let visit = Visit(Box::new(move |core| {
            let core = &mut *core.borrow_mut();
            core.turn();
            let answer = ask(core);
            if core.router.changed {
                core.turn();
            }
            core.wake.notify_one();
            _ = sender.send(answer);
        }));
        Question { visit, answer }
    }

    /// `ask` may also change the router.
    pub fn new(ask: impl FnOnce(&mut Router) -> T + Send + 'static) -> Question<T> {
        Question::of_core(|core| ask(&mut core.router))
    }
}

impl Question<Pulse> {
    pub fn pulse() -> Question<Pulse> {
        Question::of_core(Pulse::of)
    }
}

impl Question<io::Result<Echo>> {
    /// One echo request.
    pub fn echo(probe: Probe, patience: Duration) -> Question<io::Result<Echo>> {
        let (sender, answer) = mpsc::channel();
        let visit = Visit(Box::new(move |core| {
            let echo = core.borrow().host.echo(probe, HOP_LIMIT);
            tokio::task::spawn_local(async move {
                let outcome = tokio::time::timeout(patience, echo).await;
                _ = sender.send(outcome.unwrap_or(Err(io::ErrorKind::TimedOut.into())));
            });
        }));
        Question { visit, answer }
    }
}
