//! The event loop that joins the engines, the host and the sessions, all on one thread.

mod allocator;
mod batch;
mod bfd;
mod capture;
mod channel;
mod client;
mod clock;
mod core;
mod drive;
mod error;
mod feed;
mod host_config;
mod lab_job;
mod link_keeper;
mod listener;
mod log;
mod metrics;
mod ports;
pub mod privilege;
mod probes;
pub mod protocol;
mod refusal;
pub mod service;
mod setup;
mod socket;
mod systemd;
mod visit;

pub use feed::lost_lines;
pub use log::{Wording, Writer};
pub use setup::{Embedded, LabMember, Setup, linux};
pub use visit::{Pulse, Question};
