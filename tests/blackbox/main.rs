//! The `ripsh` binary, tested from outside. A test that lacks root, FRR or BIRD says so, and is skipped.

#[path = "../support/mod.rs"]
mod support;

mod bfd;
mod command_line;
mod daemon;
mod differential;
mod differential_displays;
mod faults;
mod files;
mod from_bird;
mod interop;
mod ios;
mod kernel;
mod lab_networks;
mod labs;
mod paste;
mod project;
mod prompt;
mod security;
mod service;
mod stock_kernel;
mod tables;
mod terminal;
mod vtysh;

/// Ends the test, as skipped, unless all of these are there.
#[macro_export]
macro_rules! needs {
    ($($need:expr),+) => {
        if $crate::support::lacks(&[$($need),+]) {
            return;
        }
    };
}
