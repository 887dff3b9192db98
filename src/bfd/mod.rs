//! Bidirectional Forwarding Detection: one hop, asynchronous mode (RFC 5880 and RFC 5881). It does
//! no I/O, and knows nothing of those who use it.
//!
//! Their watches and the [`settings`] make a [`plan`] of the sessions that there should be. The
//! [`table`] follows the plan, hands each packet to its [`session`], and gives back verdicts. A
//! session's [`intervals`] change by poll sequences.

mod intervals;
mod plan;
mod session;
mod settings;
mod table;

pub use plan::{IdlePeer, Plan, Spec};
pub use session::{Counters, Session};
pub use settings::{Parameters, PeerName, Settings};
pub use table::{Event, Finding, Happening, Sessions};

#[cfg(test)]
mod plan_tests;
#[cfg(test)]
mod tests;
