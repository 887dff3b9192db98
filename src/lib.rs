//! ripsh: a RIPng and RIP router for Linux, with a Quagga-style shell.
//!
//! This library exists for the `ripsh` binary. The stable interface is the command line, the
//! commands, the config format and the JSON; `doc/architecture.md` describes the inside.

// Each module imports only from those above it.
mod base;

mod wire;

mod policy;

mod rib;

mod rip;

mod bfd;

mod instance;

mod grammar;

mod config;

mod show;

mod session;

mod kernel;

mod daemon;

mod shell;

mod lab;

mod cli;

#[cfg(any(test, fuzzing))]
mod testing;

pub use cli::main;
#[cfg(fuzzing)]
pub use testing::fuzz;
