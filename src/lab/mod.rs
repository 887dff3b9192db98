//! `ripsh lab`: several routers in one process, each on its own thread and its own network.

mod memory;
mod namespaces;
mod topology;

use std::io;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

pub use topology::Topology;

use crate::base::{IfIndex, plural};
use crate::config::store::Store;
use crate::daemon::{Embedded, LabMember, Setup};
use crate::kernel::Host;
use crate::session::Lab;
use crate::shell::{Dial, Failure, warn};
use crate::show::system::{self, LabLink, LabRouter};

/// A lab has converged when no router has had anything to do for this long. It covers the moment
/// for which a router waits before it asks for a lost route.
const QUIET: Duration = Duration::from_millis(150);
const LONGEST_WARM_UP: Duration = Duration::from_secs(10);

/// Runs on a router's own thread.
type HostMaker = Box<dyn FnOnce() -> io::Result<Box<dyn Host>> + Send>;

/// The links between the routers, real or not.
trait Wiring: Send + Sync {
    fn host(&self, router: usize) -> HostMaker;
    fn set_up(&self, router: usize, interface: IfIndex, up: bool) -> Result<(), String>;
}

struct State {
    links_up: Vec<bool>,
    /// For each router: whether it has work left, and how many route changes it has made.
    routers: Vec<(bool, u64)>,
    last_activity: Instant,
}

struct Network {
    topology: Topology,
    wiring: Box<dyn Wiring>,
    kernel: bool,
    warming_up: AtomicBool,
    state: Mutex<State>,
}

impl Network {
    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn has_converged(&self) -> bool {
        let state = self.state();
        state.last_activity.elapsed() >= QUIET && state.routers.iter().all(|(busy, _)| !busy)
    }
}

/// One router's view of the lab.
struct Member(Arc<Network>, usize);

impl Lab for Member {
    fn topology(&self) -> system::Topology {
        let Network {
            topology, kernel, ..
        } = &*self.0;
        let router = |(at, node): (usize, &topology::Node)| LabRouter {
            name: node.name.clone(),
            addresses: Topology::loopback(at).into(),
        };
        let link = |(at, up): (usize, &bool)| LabLink {
            routers: topology.links[at].map(|router| topology.routers[router].name.clone()),
            interfaces: topology.ends(at).map(|end| end.name),
            subnets: topology.addresses(at, 0).into(),
            up: *up,
        };
        let links = self
            .0
            .state()
            .links_up
            .iter()
            .enumerate()
            .map(link)
            .collect();
        system::Topology {
            kernel: *kernel,
            routers: topology.routers.iter().enumerate().map(router).collect(),
            links,
        }
    }

    fn set_link(&self, [a, b]: [&str; 2], up: bool) -> Result<(), String> {
        let Network {
            topology, wiring, ..
        } = &*self.0;
        let joins = |ends: &[usize; 2]| {
            [[a, b], [b, a]].contains(&ends.map(|at| topology.routers[at].name.as_str()))
        };
        let link = topology
            .links
            .iter()
            .position(joins)
            .ok_or(format!("There is no link between {a} and {b}"))?;
        topology
            .ends(link)
            .into_iter()
            .try_for_each(|end| wiring.set_up(end.router, end.index, up))?;
        let mut state = self.0.state();
        (state.links_up[link], state.last_activity) = (up, Instant::now());
        Ok(())
    }

    fn report(&self, busy: bool, changes: u64) {
        let mut state = self.0.state();
        if std::mem::replace(&mut state.routers[self.1], (busy, changes)) != (busy, changes) {
            state.last_activity = Instant::now();
        }
    }

    fn has_converged(&self) -> bool {
        self.0.has_converged()
    }

    fn is_warming_up(&self) -> bool {
        self.0.warming_up.load(Relaxed)
    }
}

/// A lab that is running.
pub struct Running {
    pub dial: Dial,
    pub first: String,
    pub banner: String,
}

fn banner(topology: &Topology) -> String {
    let count = topology.routers.len();
    // RIP reaches no further than this along a chain.
    let far = count.min(15);
    let tries = [
        (
            "show ipv6 ripng".to_owned(),
            format!("the routes that {} has learned", topology.routers[0].name),
        ),
        (
            format!("ping 2001:db8:{far}::1"),
            format!("{}'s loopback address", topology.routers[far - 1].name),
        ),
        (
            format!("connect {}", topology.routers[1.min(count - 1)].name),
            "another router's prompt".into(),
        ),
    ];
    let tries: String = tries
        .into_iter()
        .map(|(command, what)| format!("  {command:24}{what}\n"))
        .collect();
    format!(
        "A lab of {}. Nothing outlives it.\n\n{}\nTry:\n{tries}'?' lists the commands, and 'exit' leaves.\n\n",
        plural(count, "router"),
        topology.draw()
    )
}

/// Starts the routers, and waits for them to converge. The process must have only one thread.
pub fn start(topology: Topology, in_memory: bool) -> Result<Running, String> {
    let configs = (0..topology.routers.len())
        .map(|router| topology.config(router))
        .collect::<Result<Vec<_>, _>>()?;
    // Each router has a dozen descriptors or more.
    _ = nix::sys::resource::getrlimit(nix::sys::resource::Resource::RLIMIT_NOFILE).and_then(
        |(_, most)| {
            nix::sys::resource::setrlimit(nix::sys::resource::Resource::RLIMIT_NOFILE, most, most)
        },
    );
    let forbidden = |why: &String| {
        warn(&format!(
            "this host forbids the lab's namespaces ({why}), so the same routers run over in-memory links"
        ))
    };
    let real = (!in_memory)
        .then(|| {
            namespaces::Namespaces::build(&topology)
                .inspect_err(forbidden)
                .ok()
        })
        .flatten();
    let state = State {
        links_up: vec![true; topology.links.len()],
        routers: vec![(true, 0); configs.len()],
        last_activity: Instant::now(),
    };
    let network = Arc::new(Network {
        kernel: real.is_some(),
        wiring: real.map_or_else(
            || Box::new(memory::Memory::build(&topology)) as Box<dyn Wiring>,
            |real| Box::new(real),
        ),
        topology,
        warming_up: AtomicBool::new(true),
        state: Mutex::new(state),
    });
    let mut routers: Vec<(String, Embedded)> = Vec::new();
    for (at, (config, node)) in configs.iter().zip(&network.topology.routers).enumerate() {
        let mut setup = Setup::load(Store::Memory(config.render()), true)?;
        setup.join_lab(LabMember {
            lab: Arc::new(Member(network.clone(), at)),
            name: node.name.clone(),
            has_kernel: network.kernel,
        });
        routers.push((node.name.clone(), setup.spawn(network.wiring.host(at))?));
    }
    let start = Instant::now();
    while !network.has_converged() && start.elapsed() < LONGEST_WARM_UP {
        std::thread::sleep(Duration::from_millis(10));
    }
    network.warming_up.store(false, Relaxed);
    let first = routers[0].0.clone();
    let dial = move |name: Option<&str>| {
        let router = routers
            .iter()
            .find(|(each, _)| name.is_none_or(|name| name == each));
        router
            .and_then(|(_, router)| router.connect().ok())
            .ok_or(Failure::NoDaemon("That router has stopped".into()))
    };
    Ok(Running {
        dial: Box::new(dial),
        first,
        banner: banner(&network.topology),
    })
}
