//! A configuration as the commands that make it, in FRR's spelling. Each file renders one topic,
//! and `document.rs` puts them in order.

mod bfd;
mod daemons;
mod document;
mod interface;
mod keys;
mod lines;
mod policy;
mod router;
mod statics;
mod system;
mod vrf;

pub use daemons::Daemon;
pub use lines::Block;
