//! The handlers of configuration commands, one file for each topic. Each checks all that it needs
//! before it changes anything.
//!
//! To add a command, write a function named as in the grammar and list it in its file's `HANDLERS`.
//! A new file's `HANDLERS` goes into `table.rs`.

mod bfd;
mod context;
mod error;
mod foreign;
mod habits;
mod interface;
mod keys;
mod lists;
mod refused;
mod route_map;
mod router;
mod statics;
mod system;
mod table;
mod vrf;

pub use bfd::{bfd_peer_name, bfd_traces};
pub(super) use context::Edit;
pub use error::EditError;
pub use table::handler;
