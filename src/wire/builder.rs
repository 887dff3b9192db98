//! Filling a datagram.

use std::net::{IpAddr, Ipv6Addr};

use super::auth::Seal;
use super::entry::{NEXT_HOP, RTE};
use super::{Command, Entry, Mask};
use crate::base::Family;

/// What the datagrams to one destination look like.
#[derive(Clone, Debug)]
pub struct Format {
    pub family: Family,
    pub version: u8,
    pub mtu: u32,
    pub seal: Option<Seal>,
}

impl Format {
    /// The largest payload. FRR reads 1,500 bytes at most, whatever the link can carry.
    fn payload(&self) -> usize {
        const IPV6_AND_UDP: usize = 40 + 8;
        self.family.pick(
            512,
            ((self.mtu as usize).max(1280) - IPV6_AND_UDP).min(1500),
        )
    }

    /// About how many routes fit in a datagram.
    pub fn capacity(&self) -> usize {
        (self.payload()
            - 4
            - self
                .seal
                .as_ref()
                .map_or(0, |seal| RTE + seal.trailer_length()))
            / RTE
    }
}

pub struct Builder<'a> {
    out: &'a mut Vec<u8>,
    format: &'a Format,
    /// Where the entries start, the authentication entry included.
    start: usize,
    limit: usize,
    routes: usize,
    next_hop: Option<IpAddr>,
}

impl<'a> Builder<'a> {
    /// Starts a datagram in `out`, replacing what it held.
    pub fn new(out: &'a mut Vec<u8>, format: &'a Format, command: Command) -> Builder<'a> {
        out.clear();
        command.encode(format.version, out);
        let start = out.len();
        let mut limit = format.payload();
        if let Some(seal) = &format.seal {
            out.extend([0; RTE]);
            limit -= seal.trailer_length();
        }
        Builder {
            out,
            format,
            start,
            limit,
            routes: 0,
            next_hop: None,
        }
    }

    pub fn routes(&self) -> usize {
        self.routes
    }

    pub fn is_full(&self) -> bool {
        self.out.len() + RTE > self.limit
    }

    /// Adds the entry, or returns false if it does not fit.
    #[must_use]
    pub fn push(&mut self, entry: Entry) -> bool {
        let new_next_hop = self.format.family == Family::V6 && entry.next_hop != self.next_hop;
        if self.out.len() + RTE * (1 + usize::from(new_next_hop)) > self.limit {
            return false;
        }
        if new_next_hop {
            self.next_hop = entry.next_hop;
            let address = entry.next_hop.unwrap_or(Ipv6Addr::UNSPECIFIED.into());
            Entry {
                address,
                mask: Mask::Length(0),
                metric: NEXT_HOP.into(),
                tag: 0,
                next_hop: None,
            }
            .encode(self.format.version, self.out);
        }
        entry.encode(self.format.version, self.out);
        self.routes += 1;
        true
    }

    pub fn finish(self) {
        if let Some(seal) = &self.format.seal {
            seal.apply(self.out, self.start);
        }
    }

    /// Writes a datagram that carries no routes. A request asks for the whole table.
    pub fn control(out: &mut Vec<u8>, format: &Format, command: Command) {
        let builder = Builder::new(out, format, command);
        if matches!(command, Command::Request | Command::UpdateRequest) {
            Entry::whole_table(format.family).encode(format.version, builder.out);
        }
        builder.finish();
    }
}
