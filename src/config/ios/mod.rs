//! Cisco IOS configurations, translated into our own commands. `doc/ios.md` gives the rules.
//!
//! The [`outline`] sorts a text's lines into sections. One file for each topic turns its sections
//! into lines of a [`script`], with IOS's defaults written out, and [`translate`] conducts them.
//! The script is then loaded like any other file, so nothing else knows the dialect.

mod error;
mod gateways;
mod global;
mod interface;
mod keys;
mod lists;
mod outline;
mod process;
mod redistribute;
mod rip;
mod ripng;
mod route_map;
mod script;
mod session;
mod shares;
mod telltale;
mod translate;
mod vocabulary;
mod words;

pub use script::{Remark, Weight};
pub use session::without_prompt;
pub use shares::shares as ios_shares;
pub use telltale::{is_frr_line, is_ios_line, is_ios_prompt};
pub use translate::translate;

#[cfg(test)]
mod notes_tests;
#[cfg(test)]
mod tests;
