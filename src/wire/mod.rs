//! Bytes to messages and back: RIPng, RIP versions 1 and 2, authentication and update headers.
//!
//! Decoding has two steps. [`Message::decode`] checks the datagram as a whole; [`Entry::validate`]
//! checks one entry, so that a bad entry leaves the rest usable.

pub mod auth;
pub mod bfd;
mod builder;
mod entry;
mod message;
mod metric;
mod reason;

use std::net::SocketAddr;

pub use builder::{Builder, Format};
pub use entry::{Entry, Mask, Rte, is_routable};
pub use message::{Command, Message, UpdateHeader};
pub use metric::Metric;
pub use reason::Reason;

use crate::base::IfIndex;

/// Bytes in a route table entry, in every version.
const RTE: usize = 20;

/// How a datagram travels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Envelope {
    /// Zero lets the kernel choose.
    pub interface: IfIndex,
    /// An unspecified address lets the kernel choose.
    pub source: SocketAddr,
    pub destination: SocketAddr,
    pub hop_limit: u8,
}

#[cfg(test)]
mod tests;
