//! Everything that a router asks of its host: links, addresses, routes and sockets.
//!
//! For links and for routes there is a *message* file that decodes, a *mirror* that holds what the
//! kernel has and does no I/O, and a *watch* that keeps the mirror true. `linux` conducts them.

mod attributes;
mod bfd;
mod bfd_udp;
mod echo;
mod error;
mod expiry;
mod forwarding;
mod groups;
mod host;
mod link_detail;
mod link_message;
mod link_mirror;
mod link_watch;
mod linux;
mod memory_use;
mod netlink;
mod requests;
mod route_message;
mod route_mirror;
mod route_queries;
mod route_requests;
mod route_watch;
mod route_writer;
mod schedule;
mod table_copy;
mod udp;
mod vrf_ports;
mod wiring;

pub use bfd::{BfdSender, BfdSockets};
pub use echo::Echo;
pub use error::Error;
pub use forwarding::{forwards, set_sysctl};
pub use host::{Host, JoinFailure, News, Refusal};
pub use link_detail::link_detail;
pub use linux::Linux;
pub use memory_use::memory_use;
pub use netlink::watch;
pub use requests::Requests;
pub use table_copy::copy_table;
pub use udp::open_socket;
pub use wiring::{Lookup, Queries, VethEnd};
