//! The shell: a thin client of the control protocol, which knows no command itself.

mod capture;
mod check;
mod client;
mod completion;
mod connection;
mod convert;
mod editing;
mod failure;
mod history;
mod keyboard;
mod keys;
mod output;
mod pager;
pub mod paths;
mod prompt;
pub mod query;
mod query_key;
mod screen;
mod script;
mod terminal;
pub mod vtysh;

pub use check::check;
pub use client::{Dial, Shell};
pub use convert::convert;
pub use failure::Failure;
pub use output::{print, report, warn};
pub use prompt::interact;
pub use query_key::KeyOptions;
pub use script::{Manner, run_commands, run_stdin};
pub use terminal::restore_terminal;
