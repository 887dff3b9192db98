//! The routing table of one address family. It knows no protocol, and does no I/O.
//!
//! For each prefix it has the *local* routes (connected, static, and other programs' kernel
//! routes) and at most one *learned* route, which a protocol hands it. The lowest distance wins.
//! If the winner is static or learned, the kernel should hold it: the [`fib`] keeps what is wanted
//! there beside what has been written.

mod changes;
mod connected;
mod fib;
mod filter;
mod gateways;
mod local;
mod monitors;
mod outside;
mod refusals;
mod resolver;
mod stale;
mod statics;
mod table;

pub use changes::{
    Foreign, ForeignRoute, Forwarding, KernelNews, Operation, PRIORITY, RouteChange, TableCopy,
};
pub use fib::{Installed, Learned};
pub use filter::{Filters, Protocol, ProtocolMaps};
pub use gateways::Way;
pub use local::{Local, LocalKind, merge};
pub use stale::Retention;
pub use statics::{Monitor, StaticRoute, Statics, Target};
pub use table::{Counters, Rib};

#[cfg(test)]
mod tests;
