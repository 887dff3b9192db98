//! What passes between BFD and those who use it: whom to watch, and what has become of them.

use std::collections::BTreeSet;
use std::net::IpAddr;

use super::link::IfIndex;
use super::prefix::Family;

/// A system one hop away.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Adjacency {
    pub interface: IfIndex,
    pub address: IpAddr,
}

impl Adjacency {
    pub fn attachment(self) -> Attachment {
        Attachment {
            interface: self.interface,
            family: Family::of(self.address),
        }
    }
}

/// One address family on one interface.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Attachment {
    pub interface: IfIndex,
    pub family: Family,
}

/// A wish for a BFD session.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Watch {
    pub adjacency: Adjacency,
    /// The address that the other system knows us by, if it matters which.
    pub local: Option<IpAddr>,
    pub profile: Option<String>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Watches {
    /// Where BFD is asked for, whether or not there is anyone to watch yet.
    pub attachments: BTreeSet<Attachment>,
    pub sessions: Vec<Watch>,
    pub out_of_reach: BTreeSet<FarGateway>,
}

/// A gateway that would be watched if it were on a link.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct FarGateway {
    pub address: IpAddr,
    /// None for the default one.
    pub vrf: Option<String>,
}

impl Watches {
    pub fn add(&mut self, watch: Watch) {
        self.attachments.insert(watch.adjacency.attachment());
        self.sessions.push(watch);
    }

    pub fn add_far_gateway(&mut self, address: IpAddr, vrf: Option<&str>) {
        let vrf = vrf.map(str::to_owned);
        self.out_of_reach.insert(FarGateway { address, vrf });
    }
}

/// What BFD has found out about an adjacency.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Up,
    /// It was up, and is not.
    Failed,
    /// One end has switched the session off, which says nothing about the path.
    Disabled,
}
