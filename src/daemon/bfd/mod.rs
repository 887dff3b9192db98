//! Running BFD. The router may spend seconds on one step, such as loading a large config, so the
//! sessions have a [`worker`] thread. The [`keeper`], on the router's thread, gives it the plan and
//! takes its findings to those who watch.

mod backlog;
mod keeper;
mod log;
mod mailbox;
mod ports;
mod worker;

pub use keeper::BfdKeeper;
