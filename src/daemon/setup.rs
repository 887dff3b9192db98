//! Starting a router, as the daemon or on a thread of the shell's process, and stopping it.

use std::cell::RefCell;
use std::io::{self, Write};
use std::os::unix::net::UnixStream;
use std::rc::Rc;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use tokio::sync::mpsc;
use tracing_subscriber::layer::SubscriberExt;

use super::clock::Alarm;
use super::core::{Core, Shared};
use super::drive::drive;
use super::error::StartError;
use super::visit::{Question, Visit};
use super::{client, log, metrics};
use crate::base::{Family, PerFamily, plural};
use crate::config::store::Store;
use crate::config::{Config, Loaded, lint, unmatched_names};
use crate::kernel::{self, Host};
use crate::session::{Lab, Router};

/// The longest that withdrawing everything may delay the exit.
const FAREWELL: Duration = Duration::from_secs(60);

/// A router that is ready to run.
pub struct Setup {
    store: Store,
    loaded: Loaded,
    adopt: PerFamily<bool>,
    is_daemon: bool,
    wording: log::Wording,
    lab: Option<LabMember>,
}

/// A router's place in a lab.
pub struct LabMember {
    pub lab: Arc<dyn Lab>,
    pub name: String,
    /// It has a network namespace, and not a stand-in.
    pub has_kernel: bool,
}

/// What becomes of the routes when the router stops.
pub(super) enum Parting {
    Withdraw,
    Retain,
}

pub fn linux() -> io::Result<Box<dyn Host>> {
    Ok(Box::new(kernel::Linux::open()?))
}

fn complain(lines: impl IntoIterator<Item = String>) {
    lines
        .into_iter()
        .for_each(|line| _ = writeln!(io::stderr(), "{line}"));
}

impl Setup {
    /// Reads the startup-config, and reports its faults. Unless `strict`, the rest of it is used.
    pub fn load(store: Store, strict: bool) -> Result<Setup, StartError> {
        let mut loaded = store.load(Config::default())?;
        let errors = loaded.errors.len();
        let lint = lint(&loaded.config)
            .into_iter()
            .map(|line| format!("warning: {line}"));
        complain(
            loaded
                .warnings
                .drain(..)
                .chain(loaded.errors.drain(..))
                .chain(lint),
        );
        if strict && errors > 0 {
            return Err(StartError::BadLines(errors));
        }
        loaded.errors.extend((errors > 0).then(|| {
            format!(
                "the startup-config has {}, and the rest is in force",
                plural(errors, "bad line")
            )
        }));
        Ok(Setup {
            store,
            loaded,
            adopt: PerFamily::default(),
            is_daemon: false,
            wording: log::Wording::Own,
            lab: None,
        })
    }

    /// A node of a lab, whose startup-config is in memory.
    pub fn in_lab(config: Config, member: LabMember) -> Setup {
        Setup {
            store: Store::Memory(config.render()),
            loaded: Loaded {
                config,
                ..Loaded::default()
            },
            adopt: PerFamily::default(),
            is_daemon: false,
            wording: log::Wording::Own,
            lab: Some(member),
        }
    }

    pub(super) fn runs(&self, family: Family) -> bool {
        let mut routers = self.loaded.config.routing.families[family].routers();
        routers.next().is_some()
    }

    /// Has it take over the kernel routes that an earlier run left.
    pub(super) fn adopt_routes(&mut self, family: Family) {
        self.adopt[family] = true;
    }

    /// Has it log to standard error.
    pub(super) fn become_daemon(&mut self, wording: log::Wording) {
        self.wording = wording;
        self.is_daemon = true;
    }

    /// Runs the router on this thread until `serve` ends.
    pub(super) fn run(
        self,
        host: impl FnOnce() -> io::Result<Box<dyn Host>>,
        serve: impl AsyncFnOnce(&Shared) -> Result<Parting, StartError>,
    ) -> Result<(), StartError> {
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()?;
        let mut router = Router::new(self.store, fastrand::u64(..));
        let log = log::Logger::new(
            router.log.clone(),
            self.lab.as_ref().map(|member| member.name.as_str()),
            self.is_daemon,
            self.wording,
        );
        let _subscription =
            tracing::subscriber::set_default(tracing_subscriber::registry().with(log.clone()));
        if self.lab.as_ref().is_none_or(|member| member.has_kernel) {
            router.forwards = kernel::forwards;
            router.link_detail = kernel::link_detail;
            router.copy_table = kernel::copy_table;
        }
        router.memory_use = kernel::memory_use;
        router.lab = self.lab.as_ref().map(|member| member.lab.clone());
        router.system_name = nix::unistd::gethostname().map_or("ripsh".into(), |name| {
            crate::base::printable(&name.to_string_lossy())
        });
        let outcome = tokio::task::LocalSet::new().block_on(&runtime, async {
            let mut core = Core::new(router, host()?, log.clone());
            if let Some(member) = &self.lab {
                (core.host_config).confine(&self.loaded.config, member.has_kernel);
            }
            core.tick();
            core.router
                .start(self.loaded.config, Vec::new(), "ripsh", "start-up");
            core.adopt = self.adopt;
            // The links must be known before `no shutdown` can name one.
            core.hear_news();
            core.router.raised = self.loaded.raised;
            let mut trouble = core.follow();
            trouble.extend(unmatched_names(
                &core.router.config,
                core.router.links(),
                &Config::default(),
            ));
            if !self.is_daemon {
                complain(trouble.iter().map(|line| format!("warning: {line}")));
            }
            self.loaded
                .errors
                .iter()
                .chain(&trouble)
                .for_each(|line| tracing::warn!("{line}"));
            core.turn();
            let core = Rc::new(RefCell::new(core));
            tokio::task::spawn_local(metrics::serve(core.clone()));
            tokio::task::spawn_local(drive(core.clone(), Alarm::new()?));
            let parting = serve(&core).await;
            core.borrow_mut().stop_bfd();
            if let Parting::Withdraw = parting? {
                _ = tokio::time::timeout(FAREWELL, withdraw(&core)).await;
            }
            Ok(())
        });
        log.finish();
        outcome
    }

    /// Runs the router on a thread of this process. `host` is called there.
    pub fn spawn(
        self,
        host: impl FnOnce() -> io::Result<Box<dyn Host>> + Send + 'static,
    ) -> Result<Embedded, StartError> {
        let (door, mut arrivals) = mpsc::unbounded_channel::<Arrival>();
        let (started, start) = std::sync::mpsc::channel();
        let in_lab = self.lab.is_some();
        let serve = async move |core: &Shared| {
            _ = started.send(());
            while let Some(arrival) = arrivals.recv().await {
                match arrival {
                    Arrival::Session(stream) => _ = admit(core, stream),
                    Arrival::Visit(visit) => visit.pay(core),
                    Arrival::Stop => break,
                }
            }
            // A lab's network ends with it, so there is no one to tell.
            Ok(if in_lab {
                Parting::Retain
            } else {
                Parting::Withdraw
            })
        };
        let thread = std::thread::Builder::new()
            .name("router".into())
            .spawn(move || self.run(host, serve))?;
        match start.recv() {
            Ok(()) => Ok(Embedded {
                door,
                thread: std::sync::Mutex::new(Some(thread)),
            }),
            Err(_) => Err(thread
                .join()
                .ok()
                .and_then(Result::err)
                .unwrap_or(StartError::Stopped)),
        }
    }
}

async fn withdraw(core: &Shared) {
    {
        let core = &mut *core.borrow_mut();
        core.tick();
        core.router.engines.shut_down();
        core.wake.notify_one();
    }
    while core.borrow().is_busy() {
        tokio::time::sleep(Duration::from_millis(2)).await;
    }
}

/// What reaches a router from the other threads of its process.
enum Arrival {
    Session(UnixStream),
    Visit(Visit),
    Stop,
}

fn admit(core: &Shared, stream: UnixStream) -> io::Result<()> {
    stream.set_nonblocking(true)?;
    let stream = tokio::net::UnixStream::from_std(stream)?;
    tokio::task::spawn_local(client::serve(core.clone(), stream));
    Ok(())
}

/// A router inside the shell's own process.
pub struct Embedded {
    door: mpsc::UnboundedSender<Arrival>,
    thread: std::sync::Mutex<Option<JoinHandle<Result<(), StartError>>>>,
}

impl Embedded {
    pub fn connect(&self) -> io::Result<UnixStream> {
        let (ours, theirs) = UnixStream::pair()?;
        self.door
            .send(Arrival::Session(theirs))
            .map_err(|_| io::ErrorKind::ConnectionRefused)?;
        Ok(ours)
    }

    /// The answer never comes if the router has stopped.
    pub fn ask<T>(&self, question: Question<T>) -> std::sync::mpsc::Receiver<T> {
        _ = self.door.send(Arrival::Visit(question.visit));
        question.answer
    }

    /// Returns when its routes have been withdrawn.
    pub fn stop(&self) {
        _ = self.door.send(Arrival::Stop);
        _ = self
            .thread
            .lock()
            .map(|mut thread| thread.take().map(JoinHandle::join));
    }
}
