//! The ways that a route can leave the host.

use std::net::IpAddr;

use super::link::{IfIndex, Links};
use super::text::join;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Hop {
    pub interface: IfIndex,
    /// None when the destination is on the link itself.
    pub gateway: Option<IpAddr>,
    /// The gateway counts as on the link, though no subnet there holds it.
    pub onlink: bool,
}

impl Hop {
    pub fn new(interface: IfIndex, gateway: Option<IpAddr>) -> Hop {
        Hop {
            interface,
            gateway,
            onlink: false,
        }
    }

    /// Whether both lead to one neighbor, `onlink` or not.
    pub fn is_same(&self, other: &Hop) -> bool {
        self.interface == other.interface && self.gateway == other.gateway
    }
}

/// What becomes of packets that follow a route.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Via {
    /// Sorted. Empty for a route that is only advertised.
    Hops(smallvec::SmallVec<[Hop; 1]>),
    Blackhole,
    Reject,
}

impl Via {
    pub fn through(hops: impl IntoIterator<Item = Hop>) -> Via {
        let mut hops: smallvec::SmallVec<[Hop; 1]> = hops.into_iter().collect();
        hops.sort_unstable();
        hops.dedup();
        Via::Hops(hops)
    }

    pub fn hops(&self) -> &[Hop] {
        match self {
            Via::Hops(hops) => hops,
            Via::Blackhole | Via::Reject => &[],
        }
    }

    /// For a log line or an explanation.
    pub fn describe(&self, links: &Links) -> String {
        let describe = |hop: &Hop| {
            let name = links.get(&hop.interface).map_or("?", |link| &link.name);
            hop.gateway.map_or(format!("on {name}"), |gateway| {
                format!("via {gateway} on {name}")
            })
        };
        match self {
            Via::Blackhole => "blackhole".into(),
            Via::Reject => "reject".into(),
            Via::Hops(hops) => join(hops.iter().map(describe), " and "),
        }
    }

    pub fn uses(&self, interface: IfIndex) -> bool {
        self.hops().iter().any(|hop| hop.interface == interface)
    }
}
