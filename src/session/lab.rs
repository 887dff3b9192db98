//! What a lab's commands need of the lab.
//!
//! Most of them ask every router something, this one included. So each runs on a thread of its
//! own, while this router goes on with its turns.

use std::net::IpAddr;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::time::Duration;

use crate::base::{Family, Prefix, plural};
use crate::show::lab::{PrefixMap, Reach, SVG_INTERFACES, Topology};

#[derive(Debug, thiserror::Error)]
pub enum LabError {
    #[error("This router is not in a lab")]
    NotInLab,
    #[error("The lab has no router {0}")]
    NoSuchNode(String),
    #[error("There is no link between {0} and {1}")]
    NoLink(String, String),
    #[error("Others are on that LAN too, so name it, as in 'link {node} {lan} down'")]
    SharedLan { node: String, lan: String },
    #[error("{0} is stopped: 'start {0}' starts it")]
    Stopped(String),
    #[error("{0} is running already")]
    Running(String),
    #[error("The prompt is on {0}: connect to another node first")]
    StoppingSelf(String),
    #[error("{0} does not answer")]
    Unresponsive(String),
    #[error("{node} cannot start: {why}")]
    CannotStart { node: String, why: String },
    #[error("The kernel refused: {0}")]
    Kernel(String),
    #[error("The lab has not converged after {} s", .0.as_secs())]
    NotConverged(Duration),
    #[error("No two nodes have addresses to ping each other at")]
    NothingToPing,
    #[error("{failing} of {} failed", plural(*.pairs, "pair"))]
    Unreached { failing: usize, pairs: usize },
    #[error(
        "The lab has over {SVG_INTERFACES} interfaces, too many to lay out: give the DOT to Graphviz"
    )]
    TooLargeToDraw,
    #[error("A picture's name ends with .svg or .dot")]
    PictureName,
    #[error("{0} exists, and is not a picture that ripsh drew")]
    NotOurPicture(String),
    #[error("Cannot write {path}: {why}")]
    CannotWrite { path: String, why: String },
    #[error("Interrupted")]
    Interrupted,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LinkChange {
    Cut,
    /// Also ends any loss.
    Mend,
    Lose {
        percent: u8,
    },
}

#[derive(Clone, Copy, Debug)]
pub enum Destination {
    Prefix(Prefix),
    Address(IpAddr),
}

/// Which pings `ping all` sends.
#[derive(Clone, Copy, Debug)]
pub struct PingScope {
    pub family: Option<Family>,
    pub hosts_only: bool,
}

/// The lab that a router is part of.
pub trait Lab: Send + Sync {
    fn node_names(&self) -> Vec<String>;
    fn interface_count(&self) -> usize;
    /// Fails unless there is such a node, and it is running.
    fn check_running(&self, node: &str) -> Result<(), LabError>;
    /// Until the first prompt, triggered updates are not held off.
    fn is_warming_up(&self) -> bool;

    // These wait for the routers, and must not be called on one's thread.
    fn topology(&self) -> Topology;
    fn prefix(&self, destination: Destination) -> PrefixMap;
    fn ping_all(&self, scope: PingScope, interrupted: &AtomicBool) -> Result<Reach, LabError>;
    /// `other` is a node, a LAN or one of `node`'s interfaces.
    fn change_link(&self, node: &str, other: &str, change: LinkChange) -> Result<(), LabError>;
    fn stop(&self, node: &str) -> Result<(), LabError>;
    fn start(&self, node: &str) -> Result<(), LabError>;
    fn await_convergence(
        &self,
        patience: Duration,
        interrupted: &AtomicBool,
    ) -> Result<(), LabError>;
}

/// What a job has to say. It may fail and still have something to show.
pub struct Finished {
    pub text: String,
    pub outcome: Result<(), LabError>,
}

type Work = dyn FnOnce(&dyn Lab, &AtomicBool) -> Finished + Send;

/// A command that is to run on a thread of its own.
pub struct Job {
    lab: Arc<dyn Lab>,
    work: Box<Work>,
}

impl Job {
    /// `work` is given a flag that is set on Ctrl-C, and a text to add to.
    pub fn new(
        lab: Arc<dyn Lab>,
        work: impl FnOnce(&dyn Lab, &AtomicBool, &mut String) -> Result<(), LabError> + Send + 'static,
    ) -> Job {
        let work = Box::new(|lab: &dyn Lab, interrupted: &AtomicBool| {
            let mut text = String::new();
            let outcome = work(lab, interrupted, &mut text);
            Finished { text, outcome }
        });
        Job { lab, work }
    }

    pub fn run(self, interrupted: &AtomicBool) -> Finished {
        (self.work)(&*self.lab, interrupted)
    }
}
