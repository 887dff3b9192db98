//! What anything that sends is lent, to write one datagram.

use std::time::Duration;

use super::advert::Advertiser;
use super::context::Context;
use super::interface::Interface;
use super::pacer::Pacer;
use super::table::Table;
use crate::base::IfIndex;
use crate::wire::Format;

/// The routes, as the output reads them.
#[derive(Clone, Copy)]
pub struct Routes<'a> {
    pub table: &'a Table,
    pub advertiser: Advertiser<'a>,
}

impl<'a> Routes<'a> {
    pub fn context(&self) -> &'a Context {
        self.advertiser.context
    }

    /// Notes that a datagram has gone, of a table that must be sent `within` some time.
    pub fn pace(&self, pacer: &mut Pacer, format: &Format, within: Duration) {
        let datagrams = self.table.len().div_ceil(format.capacity());
        pacer.sent(
            self.context().now,
            self.context().router().pace,
            datagrams,
            within,
        );
    }
}

pub struct Turn<'a> {
    pub routes: Routes<'a>,
    pub out: &'a mut Vec<u8>,
    pub rng: &'a mut fastrand::Rng,
    /// How many more routes may be looked at.
    pub budget: usize,
    /// An interface that could not send for want of a key.
    pub keyless: Option<IfIndex>,
}

impl Turn<'_> {
    pub fn format(&mut self, interface: &Interface, version: u8) -> Option<Format> {
        let format = self.routes.context().calendar.format(interface, version);
        if format.is_none() {
            self.keyless = Some(interface.index);
        }
        format
    }
}
