//! From where, to where and in which version updates go.

use std::net::IpAddr;

use crate::base::{IfIndex, Prefix};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Channel {
    pub interface: IfIndex,
    pub destination: IpAddr,
    pub source: IpAddr,
    pub subnet: Prefix,
    pub version: u8,
}

impl Channel {
    /// Whether both leave from one place. A link-local address alone may be on many links.
    pub fn starts_like(&self, other: &Channel) -> bool {
        self.interface == other.interface && self.source == other.source
    }
}
