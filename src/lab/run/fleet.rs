//! The nodes' routers, each on its own thread.

use std::sync::mpsc::Receiver;
use std::sync::{Arc, OnceLock};

use crate::daemon::{Embedded, Question};
use crate::lab::model::{Network, NodeId};
use crate::session::LabError;

pub struct Fleet {
    network: Arc<Network>,
    /// Empty until all have started. They are given the lab before that.
    routers: OnceLock<Vec<Embedded>>,
}

impl Fleet {
    pub fn new(network: Arc<Network>) -> Fleet {
        Fleet {
            network,
            routers: OnceLock::new(),
        }
    }

    pub fn launch(&self, routers: Vec<Embedded>) {
        _ = self.routers.set(routers);
    }

    pub fn router(&self, node: NodeId) -> Option<&Embedded> {
        self.routers.get()?.get(node.place())
    }

    /// Does not wait for the answer.
    pub fn send<T>(&self, node: NodeId, question: Question<T>) -> Option<Receiver<T>> {
        Some(self.router(node)?.ask(question))
    }

    pub fn ask<T>(&self, node: NodeId, question: Question<T>) -> Result<T, LabError> {
        let answer = self
            .send(node, question)
            .and_then(|answer| answer.recv().ok());
        answer.ok_or_else(|| LabError::Unresponsive(self.network[node].name.clone()))
    }

    /// Asks them all at once. One whose thread has ended answers with the default.
    pub fn ask_all<T: Default>(&self, question: impl Fn() -> Question<T>) -> Vec<T> {
        let answers = Vec::from_iter(self.network.nodes().map(|node| self.send(node, question())));
        let wait = |answer: Option<Receiver<T>>| answer?.recv().ok();
        (answers.into_iter().map(wait))
            .map(Option::unwrap_or_default)
            .collect()
    }
}
