//! A folder that holds only routers' configs, in any dialect.

mod reader;
mod sources;
mod subnets;

pub use reader::{add_loopbacks, read, read_shared, recognises};

#[cfg(test)]
mod tests;
