//! Everything that a router asks of its host: links, addresses, routes and sockets.

mod decode;
mod echo;
mod error;
mod host;
mod linux;
mod netlink;
mod requests;
mod udp;
mod wiring;

use std::io;
use std::os::fd::AsRawFd;

use tokio::io::unix::AsyncFd;

use crate::base::Family;

pub use echo::Echo;
pub use error::Error;
pub use host::{Host, News};
pub use linux::{Linux, forwards, set_sysctl};
pub use requests::Requests;
pub use udp::open_socket;
pub use wiring::{Lookup, Queries, VethEnd};

/// Kernel routes with this protocol number and our priority are ours.
fn protocol(family: Family) -> u8 {
    family.pick(189, 190)
}

/// Has the runtime wake us when there is something to read.
pub fn watch<T: AsRawFd>(socket: T) -> io::Result<AsyncFd<T>> {
    // SAFETY: every caller passes a value that owns its descriptor, and never replaces it.
    unsafe { AsyncFd::register_with_interest(socket, tokio::io::Interest::READABLE) }
        .map_err(Into::into)
}
