//! The readers. Each turns one form of lab into a [`Network`](super::model::Network).
//!
//! To add one, write a function from a [`Folder`] and the `Notes` to a `Network`, and have
//! `detect.rs` choose it. `configs.rs` loads a node's config files.

mod configs;
mod containerlab;
mod detect;
mod draft;
mod error;
mod folder;
mod guest;
mod kathara;
mod native;
mod notes;
mod numbering;
mod plan;
mod routers;
mod shapes;
mod yaml;

pub use detect::open;
#[cfg(any(test, fuzzing))]
pub use {
    detect::open_in,
    folder::{FileError, Folder},
};

#[cfg(test)]
mod script_tests;
#[cfg(test)]
mod tests;
