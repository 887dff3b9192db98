//! What a router asks of the machine that it runs on.

use std::collections::BTreeSet;
use std::io;
use std::pin::Pin;
use std::rc::Rc;
use std::task::{Context, Poll};

use super::echo::Echo;
use super::error::Error;
use crate::base::{Assignment, Family, IfIndex, Links, Probe};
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
    ) -> Result<(), Error>;
    fn set_up(&mut self, interface: IfIndex, up: bool) -> Result<(), Error>;
    fn set_forwarding(&mut self, family: Family, on: bool) -> Result<(), Error>;

    /// Sends one echo request, and waits for whatever answers it.
    fn echo(&self, probe: Probe, hop_limit: u8) -> Pin<Box<dyn Future<Output = io::Result<Echo>>>>;
}
