//! Access lists, prefix lists and route-maps: one implementation for both address families.
//!
//! Everything here is a persistent value. A clone is cheap, and comparing two versions costs
//! what differs between them.

mod action;
mod bound;
mod calls;
mod candidate;
mod clause;
mod definitions;
mod list;
mod matcher;
mod refusal;
mod trail;

pub use action::Action;
pub use bound::{BoundList, BoundMap};
pub use calls::CallError;
pub use candidate::Candidate;
pub use clause::{Clause, Continue, ListMatch, MetricChange};
pub use definitions::{Policy, Undefined};
pub use list::{List, ListKind, ListName, Rule};
pub use matcher::{Masked, Matcher};
pub use refusal::{Refusal, RefusedFilter, Ways};
pub use trail::Trail;

#[cfg(test)]
mod tests;
