//! One address family's router: a routing table and RIP, and the values that pass between them.
//! There is one for each family in each VRF, and `engines` holds them all.
//!
//! The daemon, the sessions and the simulator all drive this, so they run the same code.

mod engines;
#[allow(
    clippy::module_inception,
    reason = "the folder is named after its main type"
)]
mod instance;
mod lending;
mod partition;
mod plan;
mod redistribution;

pub use engines::{Engines, NoVrf};
pub use instance::Instance;
#[cfg(any(test, fuzzing))]
pub use instance::Settings;
pub use plan::{Plan, VrfRoutes};

#[cfg(test)]
pub mod tests;
