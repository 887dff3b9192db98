//! `ripsh lab`: one model of a network, its readers, and two ways of running it.

mod model;
mod read;
mod run;

pub use read::open;
#[cfg(any(test, fuzzing))]
pub use read::{FileError, Folder, open_in};
pub use run::start;
