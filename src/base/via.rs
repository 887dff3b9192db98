//! The ways that a route can leave the host.

use std::net::IpAddr;

use super::link::{IfIndex, Links};
use super::text::join;

/// A next hop's share of the traffic, from 1 to 256. Like the kernel, it holds one less.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Weight(pub u8);

impl Weight {
    pub fn clamped(weight: u16) -> Weight {
        Weight(weight.saturating_sub(1).try_into().unwrap_or(u8::MAX))
    }

    pub fn get(self) -> u16 {
        u16::from(self.0) + 1
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Hop {
    pub interface: IfIndex,
    /// None when the destination is on the link itself.
    pub gateway: Option<IpAddr>,
    /// The gateway counts as on the link, though no subnet there holds it.
    pub onlink: bool,
    pub weight: Weight,
}

impl Hop {
    pub fn new(interface: IfIndex, gateway: Option<IpAddr>) -> Hop {
        Hop {
            interface,
            gateway,
            onlink: false,
            weight: Weight::default(),
        }
    }

    /// Whether both lead to one neighbor, whatever their `onlink` and weights.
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
        // The kernel does not say what weight a lone hop has, and it has no meaning.
        if let [only] = &mut hops[..] {
            only.weight = Weight::default();
        }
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
