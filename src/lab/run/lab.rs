//! A running lab, as its routers' commands see it.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use super::fleet::Fleet;
use super::survey::Survey;
use super::switchboard::Switchboard;
use super::{convergence, one_way, ping_all, prefix, topology};
use crate::config::Config;
use crate::daemon::Question;
use crate::kernel;
use crate::lab::model::{Network, NodeId};
use crate::session::{Destination, Lab, LabError, LinkChange, PingScope, Router};
use crate::show::lab::{PrefixMap, Reach, Topology};

/// Who the history of configurations says made a stop or a start.
const USER: &str = "lab";

/// What all the nodes share.
pub struct Shared {
    network: Arc<Network>,
    switchboard: Switchboard,
    fleet: Fleet,
    has_kernel: bool,
    is_warming_up: AtomicBool,
}

impl Shared {
    pub fn new(network: Arc<Network>, switchboard: Switchboard, has_kernel: bool) -> Shared {
        Shared {
            fleet: Fleet::new(network.clone()),
            network,
            switchboard,
            has_kernel,
            is_warming_up: AtomicBool::new(true),
        }
    }

    pub fn fleet(&self) -> &Fleet {
        &self.fleet
    }

    pub fn switchboard(&self) -> &Switchboard {
        &self.switchboard
    }

    fn survey(&self) -> Survey<'_> {
        Survey::take(&self.network, &self.switchboard, &self.fleet)
    }

    fn node(&self, name: &str) -> Result<NodeId, LabError> {
        (self.network.node_named(name)).ok_or_else(|| LabError::NoSuchNode(name.into()))
    }

    fn wait(&self, patience: Duration, interrupted: &AtomicBool) -> Result<(), LabError> {
        let faults = self.switchboard.faults().clone();
        let settle =
            || convergence::wait(&self.network, &self.fleet, &faults, patience, interrupted);
        settle()?;
        if one_way::repeat_updates(&self.network, &self.fleet) {
            settle()?;
        }
        Ok(())
    }

    /// Waits for the first tables, and then has the routers keep to their hold-offs.
    pub fn warm_up(&self, patience: Duration) -> Result<(), LabError> {
        let outcome = self.wait(patience, &AtomicBool::new(false));
        self.is_warming_up.store(false, Relaxed);
        outcome
    }
}

/// One node's view of the lab.
pub struct Member {
    pub shared: Arc<Shared>,
    pub node: NodeId,
}

fn refused(error: kernel::Error) -> LabError {
    LabError::Kernel(error.to_string())
}

/// Forgets all but the name and the addresses, which `show topology` goes on showing.
fn power_off(router: &mut Router) {
    let mut config = Config::default();
    config.hostname = router.config.hostname.clone();
    config.links = router.config.links.clone();
    router.start(config, Vec::new(), USER, "stop");
}

impl Lab for Member {
    fn node_names(&self) -> Vec<String> {
        let network = &self.shared.network;
        network
            .nodes()
            .map(|node| network[node].name.clone())
            .collect()
    }

    fn interface_count(&self) -> usize {
        self.shared.network.interfaces().len()
    }

    fn check_running(&self, name: &str) -> Result<(), LabError> {
        let node = self.shared.node(name)?;
        if self.shared.switchboard.faults().is_stopped(node) {
            return Err(LabError::Stopped(name.into()));
        }
        Ok(())
    }

    fn is_warming_up(&self) -> bool {
        self.shared.is_warming_up.load(Relaxed)
    }

    fn topology(&self) -> Topology {
        topology::view(&self.shared.survey(), self.shared.has_kernel)
    }

    fn prefix(&self, destination: Destination) -> PrefixMap {
        prefix::view(&self.shared.survey(), &self.shared.fleet, destination)
    }

    fn ping_all(&self, scope: PingScope, interrupted: &AtomicBool) -> Result<Reach, LabError> {
        ping_all::run(
            &self.shared.survey(),
            &self.shared.fleet,
            scope,
            interrupted,
        )
    }

    fn change_link(&self, node: &str, other: &str, change: LinkChange) -> Result<(), LabError> {
        let switchboard = &self.shared.switchboard;
        let cables = switchboard.cables(node, other)?;
        switchboard.change(&cables, change).map_err(refused)
    }

    fn stop(&self, name: &str) -> Result<(), LabError> {
        self.check_running(name)?;
        let node = self.shared.node(name)?;
        // With no prompt on it, nothing can configure a stopped node, or save what is left of it.
        if node == self.node {
            return Err(LabError::StoppingSelf(name.into()));
        }
        self.shared.switchboard.stop(node).map_err(refused)?;
        self.shared.fleet.ask(node, Question::new(power_off))
    }

    fn start(&self, name: &str) -> Result<(), LabError> {
        let node = self.shared.node(name)?;
        if self.check_running(name).is_ok() {
            return Err(LabError::Running(name.into()));
        }
        let name = name.to_owned();
        let reload = move |router: &mut Router| match router.reload(USER) {
            Ok(_) => Ok(router.config.clone()),
            Err(why) => Err(LabError::CannotStart {
                node: name,
                why: why.to_string(),
            }),
        };
        let config = self.shared.fleet.ask(node, Question::new(reload))??;
        self.shared
            .switchboard
            .start(node, &config)
            .map_err(refused)
    }

    fn await_convergence(
        &self,
        patience: Duration,
        interrupted: &AtomicBool,
    ) -> Result<(), LabError> {
        self.shared.wait(patience, interrupted)
    }
}
