//! Running a network: each node on a thread of its own, over namespaces or in memory.

mod banner;
mod convergence;
mod fabric;
mod fleet;
mod forwarding;
mod headroom;
mod lab;
mod memory;
mod memory_bfd;
mod namespaces;
mod one_way;
mod ping_all;
mod prefix;
mod start;
mod survey;
mod switchboard;
mod topology;
mod wiring;

pub use start::start;

#[cfg(test)]
mod tests;
