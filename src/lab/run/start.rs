//! Bringing a network to life.

use std::sync::Arc;
use std::time::Duration;

use super::banner::banner;
use super::headroom::{Headroom, Shortage};
use super::lab::{Member, Shared};
use super::memory::Memory;
use super::namespaces::Namespaces;
use super::switchboard::Switchboard;
use crate::base::Family;
use crate::daemon::{LabMember, Setup};
use crate::kernel;
use crate::lab::model::{Network, NodeId, Role};
use crate::shell::{Dial, Failure, warn};

/// The longest that the first prompt waits for the tables: this, and more for each node.
const WARM_UP: Duration = Duration::from_secs(10);
const WARM_UP_PER_NODE: Duration = Duration::from_millis(400);

#[derive(Debug, thiserror::Error)]
pub enum StartError {
    #[error("The lab has no node")]
    Empty,
    #[error("The lab is too large for this host: {0}")]
    Shortage(#[from] Shortage),
    #[error("Cannot make the lab's network: {0}")]
    Kernel(#[from] kernel::Error),
    #[error("{node}: {why}")]
    Router { node: String, why: String },
}

/// A lab that is running.
pub struct Running {
    pub dial: Dial,
    /// The node that the prompt starts on.
    pub first: String,
    pub banner: String,
}

/// None, with a warning that says why, if the host cannot run the lab in namespaces.
fn in_namespaces(network: &Arc<Network>, headroom: &Headroom) -> Option<Switchboard> {
    let build = || {
        let wiring = Box::new(Namespaces::build(network.clone())?);
        let switchboard = Switchboard::new(network.clone(), wiring);
        switchboard.power_up().map(|()| switchboard)
    };
    let why = match headroom.check_namespaces(network).map(|()| build()) {
        Ok(Ok(switchboard)) => return Some(switchboard),
        Ok(Err(error)) => format!("this host forbids the lab's namespaces ({error})"),
        Err(shortage) => format!("the lab is too large for this host's namespaces ({shortage})"),
    };
    warn(&format!(
        "{why}, so the same routers run over in-memory links"
    ));
    None
}

fn in_memory(network: &Arc<Network>) -> Result<Switchboard, kernel::Error> {
    let switchboard = Switchboard::new(network.clone(), Box::new(Memory::build(network.clone())));
    switchboard.power_up().map(|()| switchboard)
}

/// The first router that runs RIP, or failing that the first of any kind.
fn first_node(network: &Network) -> Option<NodeId> {
    network.nodes().min_by_key(|node| {
        let families = &network[*node].config.routing.families;
        let runs_rip = Family::BOTH
            .iter()
            .any(|each| families[*each].router.is_some());
        (network[*node].role != Role::Router, !runs_rip)
    })
}

/// Starts the nodes, and waits for them to converge. The process must have only one thread.
pub fn start(network: Network, wants_memory: bool) -> Result<Running, StartError> {
    let first = first_node(&network).ok_or(StartError::Empty)?;
    let network = Arc::new(network);
    let headroom = Headroom::of_this_host();
    headroom.check_memory(&network)?;
    let real = (!wants_memory)
        .then(|| in_namespaces(&network, &headroom))
        .flatten();
    let has_kernel = real.is_some();
    let switchboard = real.map_or_else(|| in_memory(&network), Ok)?;
    let shared = Arc::new(Shared::new(network.clone(), switchboard, has_kernel));
    let spawn = |node: NodeId| {
        let name = &network[node].name;
        let shared = shared.clone();
        let host = shared.switchboard().wiring().host(node);
        let member = LabMember {
            lab: Arc::new(Member { shared, node }),
            name: name.clone(),
            has_kernel,
        };
        let router = Setup::in_lab(network[node].config.clone(), member).spawn(host);
        router.map_err(|why| StartError::Router {
            node: name.clone(),
            why: why.to_string(),
        })
    };
    // A router with many neighbors starts after them, and so hears them all at once.
    let mut order = Vec::from_iter(network.nodes());
    order.sort_by_key(|node| network.interfaces_of(*node).count());
    let routers = order.into_iter().map(|node| Ok((node, spawn(node)?)));
    let routers: std::collections::BTreeMap<_, _> = routers.collect::<Result<_, StartError>>()?;
    shared.fleet().launch(routers.into_values().collect());
    let patience = WARM_UP + WARM_UP_PER_NODE * network.nodes().len() as u32;
    if let Err(error) = shared.warm_up(patience) {
        warn(&error.to_string());
    }
    Ok(Running {
        first: network[first].name.clone(),
        banner: banner(&network, first),
        dial: Box::new(move |name| {
            let node = name.map_or(Some(first), |name| network.node_named(name));
            let router = node.and_then(|node| shared.fleet().router(node));
            let stream = router.and_then(|router| router.connect().ok());
            stream.ok_or(Failure::NoDaemon("That router has stopped".into()))
        }),
    })
}
