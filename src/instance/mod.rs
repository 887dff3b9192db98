//! One address family's router: a routing table and RIP, and the values that pass between them.
//!
//! The daemon, the sessions and the simulator all drive this, so they run the same code.

#[allow(
    clippy::module_inception,
    reason = "the folder is named after its one public type"
)]
mod instance;
mod redistribution;

pub use instance::{Instance, Settings};
