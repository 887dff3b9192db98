//! The event loop that joins the engines, the host and the sessions, all on one thread.

mod capture;
mod client;
mod clock;
mod core;
mod drive;
mod error;
mod feed;
mod host_config;
mod link_keeper;
mod listener;
mod log;
mod metrics;
pub mod privilege;
mod probes;
pub mod protocol;
pub mod service;
mod setup;
mod socket;
mod systemd;

pub use log::Writer;
pub use setup::{Embedded, LabMember, Setup, linux};
