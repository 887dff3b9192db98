//! The command language. The files in `grammar/` are its only source.

mod call;
mod graph;
mod language;
mod mismatch;
mod pattern;
mod reading;
mod scope;
mod secrets;
mod source;
mod token;
mod walk;

pub use call::{Call, Missing};
pub use language::{Choices, GRAMMAR};
pub use mismatch::{Mismatch, Problem, SyntaxError};
pub use scope::Scope;
pub use secrets::mask_secrets;
pub use source::Command;
pub use token::{Names, Token, abbreviates, words};
pub use walk::Choice;

#[cfg(test)]
mod abbreviation_tests;
#[cfg(test)]
pub mod tests;
