//! What passes between the routing table and the kernel.

use std::net::IpAddr;
use std::rc::Rc;

use crate::base::{Links, Prefix, Source, Via};

/// The kernel priority of our routes.
pub const PRIORITY: u32 = 20;

/// A route of ours, as the kernel holds it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Forwarding {
    pub via: Via,
    /// The address that this host's own packets leave from, if `set src` names one.
    pub source: Option<IpAddr>,
}

impl Forwarding {
    /// For a log line or an explanation.
    pub fn describe(&self, links: &Links) -> String {
        let source = self.source.map(|source| format!(", from {source}"));
        self.via.describe(links) + &source.unwrap_or_default()
    }
}

/// None of these touches another program's route, and each may be repeated with no harm.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Operation {
    Add(Rc<Forwarding>),
    /// Adds it if it has gone.
    Restore(Rc<Forwarding>),
    /// The new goes in before the old comes out, so that no packet falls in a gap.
    Replace {
        old: Rc<Forwarding>,
        new: Rc<Forwarding>,
    },
    Delete(Rc<Forwarding>),
}

impl Operation {
    /// What the kernel holds afterwards.
    pub fn result(&self) -> Option<&Rc<Forwarding>> {
        match self {
            Operation::Add(new) | Operation::Restore(new) | Operation::Replace { new, .. } => {
                Some(new)
            }
            Operation::Delete(_) => None,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RouteChange {
    pub prefix: Prefix,
    pub operation: Operation,
}

/// Another program's route. They sort in the order that the kernel prefers.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ForeignRoute {
    /// It is only for packets from here.
    pub from: Option<Prefix>,
    pub priority: u32,
    pub source: Source,
    pub via: Via,
}

/// All that other programs have for one prefix.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Foreign {
    pub routes: Vec<ForeignRoute>,
    /// Something has our priority, if only a `throw` route. Ours could not be beside it.
    pub takes_our_place: bool,
}

/// What the kernel has for one prefix, other than by our doing.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum KernelNews {
    /// In the place of all that was said before.
    Foreign(Foreign),
    /// A route with our protocol number and priority.
    Ours(Forwarding),
    /// A route in our place has been replaced, or has lost these hops. It may have been ours.
    OursInDoubt(Via),
}

/// What a kernel table held when it was read.
pub type TableCopy = std::collections::BTreeMap<Prefix, Foreign>;
