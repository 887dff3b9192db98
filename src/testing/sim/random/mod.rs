//! Random networks with every feature, which are edited, restarted and given a bad time on the
//! wire. Each must end with the tables that [`oracle`] computes, like a network that started with
//! the same configs, and quiet.
//!
//! `RIPSH_SEEDS=1000..50000 cargo test --release --lib random` tries more of them.

mod oracle;
mod plan;
mod tests;
