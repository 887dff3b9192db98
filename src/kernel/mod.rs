//! Everything that a router asks of its host: links, addresses, routes and sockets.

mod decode;
mod echo;
mod linux;
mod netlink;
mod requests;
mod udp;

use std::collections::BTreeSet;
use std::io;
use std::os::fd::AsRawFd;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll};

use tokio::io::unix::AsyncFd;

pub use echo::Echo;
pub use linux::{Linux, forwards, set_sysctl};
pub use requests::Requests;
pub use udp::open_socket;

use crate::base::Probe;
use crate::base::{Assignment, Family, IfIndex, Links};
use crate::rib::{KernelRoute, RouteChange};
use crate::wire::Envelope;

pub enum News {
    Links(Rc<Links>),
    Route(KernelRoute),
    /// Every route is about to be reported.
    ResyncBegins,
    ResyncEnds,
}

/// Linux, or the stand-in that a lab uses where it may not make namespaces. No method blocks.
pub trait Host {
    /// Ready when `news` or `receive` has something.
    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<()>;
    /// Delivers a bounded amount of news.
    fn news(&mut self, deliver: &mut dyn FnMut(News));
    fn resync(&mut self);
    /// While this holds, routes must not be changed.
    fn is_resyncing(&self) -> bool;

    /// Binds the family's UDP port, which no other RIP daemon can then have.
    fn open_port(&mut self, family: Family) -> io::Result<()>;
    fn close_port(&mut self, family: Family);
    /// Hears the multicast group on exactly these interfaces. Returns those that failed.
    fn join(&mut self, family: Family, interfaces: &BTreeSet<IfIndex>)
    -> Vec<(IfIndex, io::Error)>;
    /// Delivers up to `most` datagrams, and returns how many.
    fn receive(
        &mut self,
        family: Family,
        most: usize,
        deliver: &mut dyn FnMut(&Envelope, &[u8]),
    ) -> usize;
    fn send(&mut self, envelope: &Envelope, datagram: &[u8]) -> io::Result<()>;

    /// Returns the changes that were refused, by their place, with the reason.
    fn change_routes(&mut self, changes: &[RouteChange]) -> Vec<(usize, String)>;
    fn set_address(
        &mut self,
        interface: IfIndex,
        address: &Assignment,
        present: bool,
    ) -> Result<(), String>;
    fn set_up(&mut self, interface: IfIndex, up: bool) -> Result<(), String>;
    fn set_forwarding(&mut self, family: Family, on: bool) -> Result<(), String>;

    /// Sends one echo request, and waits for whatever answers it.
    fn echo(&self, probe: Probe, hop_limit: u8) -> Pin<Box<dyn Future<Output = io::Result<Echo>>>>;
}

/// Kernel routes with this protocol number and our priority are ours.
fn protocol(family: Family) -> u8 {
    family.pick(189, 190)
}

/// Has the runtime wake us when there is something to read.
fn watch<T: AsRawFd>(socket: T) -> io::Result<AsyncFd<T>> {
    // SAFETY: both callers pass a socket that owns its descriptor, and never replace it.
    unsafe { AsyncFd::register_with_interest(socket, tokio::io::Interest::READABLE) }
        .map_err(Into::into)
}
