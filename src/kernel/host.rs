//! What a router asks of the machine that it runs on.

use std::collections::BTreeSet;
use std::io;
use std::pin::Pin;
use std::rc::Rc;
use std::sync::Arc;
use std::task::{Context, Poll};

use super::bfd::BfdSockets;
use super::echo::Echo;
use super::error::Error;
use crate::base::{Assignment, Family, IfIndex, Links, Prefix, Probe, TableId};
use crate::rib::{KernelNews, RouteChange};
use crate::wire::Envelope;

pub enum News {
    Links(Rc<Links>),
    Route {
        table: TableId,
        prefix: Prefix,
        news: KernelNews,
    },
    /// Our routes of this family are about to be listed. Some may be left out.
    DumpBegins(Family),
    DumpEnds {
        family: Family,
        /// Nothing happened meanwhile that could have made it skip a route.
        was_whole: bool,
    },
}

/// A change that was refused, by its place among those asked for.
pub struct Refusal {
    pub place: usize,
    pub error: Error,
}

pub struct JoinFailure {
    pub interface: IfIndex,
    pub error: io::Error,
}

/// Linux, or the stand-in that a lab uses where it may not make namespaces. No method blocks.
pub trait Host {
    /// Ready when `news` or `receive` has something.
    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<()>;
    /// Delivers a bounded amount of news.
    fn news(&mut self, deliver: &mut dyn FnMut(News));
    /// Has news of these tables beside the main one. Of others, only our own routes are listed.
    fn follow_tables(&mut self, tables: &BTreeSet<TableId>);
    /// Has our routes listed at once, for a router that may find some from an earlier run.
    fn resync(&mut self, family: Family);
    /// Whether that list is still coming, and worth waiting for before writing. It is never long.
    fn is_resyncing(&self, family: Family) -> bool;

    /// Binds the family's UDP port, which no other RIP daemon can then have.
    fn open_port(&mut self, family: Family) -> io::Result<()>;
    fn close_port(&mut self, family: Family);
    /// Has the open port serve exactly these VRFs, by their devices, beside the default.
    fn serve_vrfs(&mut self, family: Family, devices: &BTreeSet<IfIndex>) -> Vec<JoinFailure>;
    /// Hears the multicast group on exactly these interfaces, whatever becomes of them.
    fn join(&mut self, family: Family, interfaces: &BTreeSet<IfIndex>) -> Vec<JoinFailure>;
    /// Delivers up to `most` datagrams, and returns how many.
    fn receive(
        &mut self,
        family: Family,
        most: usize,
        deliver: &mut dyn FnMut(&Envelope, &[u8]),
    ) -> usize;
    fn send(&mut self, envelope: &Envelope, datagram: &[u8]) -> io::Result<()>;
    /// Binds nothing yet.
    fn bfd_sockets(&self) -> io::Result<Arc<dyn BfdSockets>>;

    fn change_routes(&mut self, table: TableId, changes: &[RouteChange]) -> Vec<Refusal>;
    fn set_address(
        &mut self,
        interface: IfIndex,
        address: &Assignment,
        present: bool,
    ) -> Result<(), Error>;
    fn set_up(&mut self, interface: IfIndex, up: bool) -> Result<(), Error>;
    fn set_forwarding(&mut self, family: Family, on: bool) -> Result<(), Error>;

    /// Sends one echo request, and waits for whatever answers it.
    fn echo(&self, probe: Probe, hop_limit: u8) -> Pin<Box<dyn Future<Output = io::Result<Echo>>>>;
}
