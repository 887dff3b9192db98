//! Static routes, as the configuration has them.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::sync::Arc;

use imbl::OrdMap;

use crate::base::Prefix;

pub type Statics = OrdMap<Prefix, BTreeMap<Target, StaticRoute>>;

/// Where a static route leads.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Target {
    Gateway {
        address: IpAddr,
        interface: Option<String>,
    },
    Interface(String),
    Blackhole,
    /// A blackhole, under the name that the operator gave it.
    Null0,
    Reject,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StaticRoute {
    pub tag: u32,
    pub distance: u8,
    pub onlink: bool,
    pub bfd: Option<Arc<Monitor>>,
}

/// A route's wish to have its gateway watched.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Monitor {
    pub multihop: bool,
    pub source: Option<IpAddr>,
    pub profile: Option<String>,
}

impl StaticRoute {
    /// Its `bfd`, unless that is of a kind which is not run.
    pub fn monitor(&self) -> Option<&Monitor> {
        self.bfd.as_deref().filter(|monitor| !monitor.multihop)
    }
}

impl Target {
    pub fn gateway(&self) -> Option<IpAddr> {
        match self {
            Target::Gateway { address, .. } => Some(*address),
            _ => None,
        }
    }

    pub fn interface(&self) -> Option<&str> {
        match self {
            Target::Gateway { interface, .. } => interface.as_deref(),
            Target::Interface(name) => Some(name),
            _ => None,
        }
    }
}
