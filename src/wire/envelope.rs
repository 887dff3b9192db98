//! What surrounds a datagram.

use std::net::SocketAddr;

use crate::base::IfIndex;

/// The DSCP of routing protocols, CS6 (RFC 4594 section 3.2).
pub const NETWORK_CONTROL: u8 = 48;

/// How a datagram travels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Envelope {
    /// Zero lets the kernel choose.
    pub interface: IfIndex,
    /// An unspecified address lets the kernel choose.
    pub source: SocketAddr,
    pub destination: SocketAddr,
    pub hop_limit: u8,
    pub dscp: u8,
}
