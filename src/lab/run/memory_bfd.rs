//! BFD's sockets on the in-memory network.

use std::collections::BTreeSet;
use std::io;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::task::{Wake, Waker};
use std::time::Duration;

use super::fabric::{Fabric, Port};
use crate::base::{Attachment, Family};
use crate::kernel::{BfdSender, BfdSockets};
use crate::lab::model::NodeId;
use crate::wire::{Envelope, bfd};

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Default)]
struct Bell {
    has_rung: Mutex<bool>,
    waiting: Condvar,
}

impl Wake for Bell {
    fn wake(self: Arc<Bell>) {
        *lock(&self.has_rung) = true;
        self.waiting.notify_one();
    }
}

pub struct MemoryBfd {
    fabric: Arc<Mutex<Fabric>>,
    node: NodeId,
    listening: Mutex<BTreeSet<Attachment>>,
    bell: Arc<Bell>,
}

fn port(family: Family) -> Port {
    let number = bfd::PORT;
    Port { family, number }
}

impl MemoryBfd {
    pub fn new(fabric: Arc<Mutex<Fabric>>, node: NodeId) -> MemoryBfd {
        let bell = Arc::<Bell>::default();
        for family in Family::BOTH {
            (lock(&fabric).machine(node)).open_for(port(family), Waker::from(bell.clone()));
        }
        MemoryBfd {
            fabric,
            node,
            listening: Mutex::default(),
            bell,
        }
    }
}

impl Drop for MemoryBfd {
    fn drop(&mut self) {
        for family in Family::BOTH {
            lock(&self.fabric).machine(self.node).close(port(family));
        }
    }
}

impl BfdSockets for MemoryBfd {
    fn listen(&self, attachment: Attachment) -> io::Result<()> {
        lock(&self.listening).insert(attachment);
        Ok(())
    }

    fn close(&self, attachment: Attachment) {
        lock(&self.listening).remove(&attachment);
    }

    fn sender(&self, _: Attachment, _: u16) -> io::Result<Box<dyn BfdSender>> {
        Ok(Box::new(self.fabric.clone()))
    }

    fn wait(&self, limit: Option<Duration>) {
        let has_rung = lock(&self.bell.has_rung);
        let limit = limit.unwrap_or(Duration::MAX);
        let woken = (self.bell.waiting).wait_timeout_while(has_rung, limit, |it| !*it);
        let (mut has_rung, _) = woken.unwrap_or_else(PoisonError::into_inner);
        *has_rung = false;
    }

    fn wake(&self) {
        self.bell.wake_by_ref();
    }

    fn receive(&self, most: usize, deliver: &mut dyn FnMut(&Envelope, &[u8])) {
        for family in Family::BOTH {
            let datagrams = (lock(&self.fabric).machine(self.node)).receive(port(family), most);
            if datagrams.len() == most {
                self.wake();
            }
            for datagram in datagrams {
                let interface = datagram.envelope.interface;
                let is_heard = lock(&self.listening).contains(&Attachment { interface, family });
                if is_heard {
                    deliver(&datagram.envelope, &datagram.bytes);
                }
            }
        }
    }
}

impl BfdSender for Arc<Mutex<Fabric>> {
    fn send(&self, envelope: &Envelope, datagram: &[u8]) -> io::Result<()> {
        lock(self).send(envelope, datagram)
    }
}
