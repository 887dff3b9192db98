//! Keeping the BFD port open on exactly the interfaces that need it.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::time::Duration;

use crate::base::{Attachment, Time, cause};
use crate::kernel::BfdSockets;
use crate::wire::bfd::PORT;

/// How often a port that another program holds is tried again.
const RETRY: Duration = Duration::from_secs(5);

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, thiserror::Error)]
pub enum PortError {
    #[error("another BFD daemon, such as FRR's bfdd or BIRD, has UDP port {PORT}")]
    Taken,
    #[error("cannot open UDP port {PORT}: {0}")]
    Other(String),
}

impl From<&io::Error> for PortError {
    fn from(error: &io::Error) -> PortError {
        match error.kind() {
            io::ErrorKind::AddrInUse => PortError::Taken,
            _ => PortError::Other(cause(error)),
        }
    }
}

#[derive(Default)]
pub struct Ports {
    open: BTreeSet<Attachment>,
    refused: BTreeMap<Attachment, PortError>,
    retry: Time,
}

impl Ports {
    pub fn is_open(&self, attachment: Attachment) -> bool {
        self.open.contains(&attachment)
    }

    pub fn refused(&self) -> &BTreeMap<Attachment, PortError> {
        &self.refused
    }

    /// When to call `open` again.
    pub fn deadline(&self) -> Time {
        if self.refused.is_empty() {
            Time::NEVER
        } else {
            self.retry
        }
    }

    pub fn open(
        &mut self,
        wanted: &BTreeSet<Attachment>,
        sockets: Result<&dyn BfdSockets, &io::Error>,
        now: Time,
    ) {
        self.refused.clear();
        self.retry = now + RETRY;
        for attachment in &(wanted - &self.open) {
            let listen = |it: &dyn BfdSockets| it.listen(*attachment).map_err(|it| (&it).into());
            match sockets.map_err(PortError::from).and_then(listen) {
                Ok(()) => _ = self.open.insert(*attachment),
                Err(error) => _ = self.refused.insert(*attachment, error),
            }
        }
    }

    pub fn close_others(&mut self, needed: &BTreeSet<Attachment>, sockets: &dyn BfdSockets) {
        for attachment in self.open.extract_if(.., |it| !needed.contains(it)) {
            sockets.close(attachment);
        }
    }
}
