//! One operator's session: a line in, and edits, a display or an action out. It does no waiting.

mod action;
mod bfd;
mod bfd_commands;
mod catalog;
mod changes;
mod commit;
mod displays;
mod editing;
mod error;
mod exec;
mod filter;
mod handler;
mod help;
mod input;
mod interpret;
mod ios_advice;
mod lab;
mod lab_commands;
mod modes;
mod persona;
mod pipe;
mod route_displays;
mod router;
mod shortfalls;
mod state;
mod vrfs;
mod vtysh;
mod vtysh_displays;

pub use action::{Action, Capture, Traffic, VrfProbe};
pub use bfd::SharedSessions;
#[cfg(test)]
pub use catalog::reference;
pub use help::Completion;
pub use input::{Input, User};
pub use lab::{Destination, Finished, Job, Lab, LabError, LinkChange, PingScope};
pub use persona::Vtysh;
pub use router::{LogLines, Router};
pub use state::Session;

#[cfg(test)]
mod equivalence_tests;
#[cfg(test)]
mod tests;
#[cfg(test)]
mod vrf_tests;
#[cfg(test)]
mod vtysh_tests;
