//! What passes between the routing table and the kernel.

use std::rc::Rc;

use crate::base::{Prefix, Source, Via};

/// The kernel priority of our routes.
pub const PRIORITY: u32 = 20;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Operation {
    /// The kernel must refuse if a route is in the way, since that route is not ours.
    Add(Rc<Via>),
    /// In one step, so that no packet falls in a gap.
    Replace(Rc<Via>),
    Delete,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct RouteChange {
    pub prefix: Prefix,
    pub operation: Operation,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Owner {
    /// It has our protocol number and priority.
    Us,
    Other(Source),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Happening {
    Added,
    Replaced,
    Deleted,
}

/// News of a kernel route that we did not cause.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct KernelRoute {
    pub happening: Happening,
    pub prefix: Prefix,
    pub owner: Owner,
    pub priority: u32,
    pub via: Via,
}
