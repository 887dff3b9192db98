//! Test support. None of it is in the `ripsh` binary.

pub mod archive;
pub mod fuzz;
mod fuzz_bfd;
pub mod fuzz_ios;
mod fuzz_labs;
#[cfg(test)]
mod generated;
#[cfg_attr(fuzzing, allow(dead_code, reason = "the tests use the rest"))]
pub(crate) mod sim;
