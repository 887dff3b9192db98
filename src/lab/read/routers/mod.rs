//! A folder that holds only routers' configs, in any dialect.

mod reader;
mod subnets;

pub use reader::{add_loopbacks, read};

#[cfg(test)]
mod tests;
