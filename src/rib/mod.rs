//! One routing table, which knows no RIP.

mod changes;
mod statics;

pub use changes::{Happening, KernelRoute, Operation, Owner, PRIORITY, RouteChange};
pub use statics::{StaticRoute, Statics, Target};
