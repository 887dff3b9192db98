//! What surrounds a datagram.

use std::net::SocketAddr;

use crate::base::IfIndex;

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
