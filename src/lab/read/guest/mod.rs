//! A node of another tool's lab: a Linux machine with files and startup scripts.
//!
//! Nothing is executed. The scripts are read for what they would leave behind: the `Stack`, which
//! is the kernel's addresses and routes, and the `Files`, among which the router's config is found.

mod boot;
mod daemons;
mod files;
mod flow;
mod ifupdown;
mod install;
mod iproute;
mod machine;
mod net_tools;
mod programs;
mod shell;
mod stack;
mod syntax;
mod sysctl;
mod variables;
mod words;

pub use boot::{Guest, Step};
pub use files::Budget;
pub use install::Socket;
pub use stack::Wire;
