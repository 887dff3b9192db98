//! From where, to where and in which version updates go.

use std::net::{IpAddr, SocketAddr};

use crate::base::{Family, IfIndex, Prefix};
use crate::wire::Envelope;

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

    pub fn envelope(&self) -> Envelope {
        let family = Family::of(self.source);
        Envelope {
            interface: self.interface,
            source: SocketAddr::new(self.source, family.port()),
            destination: SocketAddr::new(self.destination, family.port()),
            hop_limit: family.pick(1, 255),
        }
    }
}
