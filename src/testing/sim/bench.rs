//! One router with three links, and neighbors that a test speaks for.

use std::net::{IpAddr, SocketAddr};
use std::ops::{Deref, DerefMut};

use super::net::{Net, Sent, host};
use crate::base::{Family, IfIndex, Prefix, Time};
use crate::rip::Engine;
use crate::wire::{Builder, Command, Entry, Envelope, Format, Mask, Message, Reason};

pub const A: &str = "2001:db8:a::/48";
pub const B: &str = "2001:db8:b::/48";

pub struct Bench(pub Net);

impl Deref for Bench {
    type Target = Net;

    fn deref(&self) -> &Net {
        &self.0
    }
}

impl DerefMut for Bench {
    fn deref_mut(&mut self) -> &mut Net {
        &mut self.0
    }
}

/// A datagram that the router sent.
#[derive(Debug)]
pub struct Heard {
    pub at: Time,
    pub envelope: Envelope,
    pub command: Command,
    pub version: u8,
    pub entries: Vec<Entry>,
    pub datagram: Vec<u8>,
}

pub fn p(text: &str) -> Prefix {
    text.parse().unwrap()
}

pub fn ip(text: &str) -> IpAddr {
    text.parse().unwrap()
}

/// An entry that need not be valid. With no length it has no mask.
pub fn entry(prefix: &str, metric: u32) -> Entry {
    let (address, mask) = prefix
        .split_once('/')
        .map_or((prefix, Mask::Absent), |(address, length)| {
            (address, Mask::Length(length.parse().unwrap()))
        });
    Entry {
        address: ip(address),
        mask,
        metric,
        tag: 0,
        next_hop: None,
    }
}

pub fn datagram(format: &Format, command: Command, entries: &[Entry]) -> Vec<u8> {
    let mut out = Vec::new();
    let mut builder = Builder::new(&mut out, format, command);
    entries
        .iter()
        .for_each(|entry| assert!(builder.push(*entry)));
    builder.finish();
    out
}

/// Many different prefixes.
pub fn many(family: Family, count: usize) -> Vec<Entry> {
    let text = |n: usize| {
        family.pick(
            format!("172.{}.{}.0/24", 16 + n / 256, n % 256),
            format!("2001:db8:f000:{n:x}::/64"),
        )
    };
    (0..count).map(|n| entry(&text(n), 1)).collect()
}

/// The last word on a prefix.
pub fn said(heard: &[Heard], prefix: &str) -> Option<Entry> {
    let wanted = entry(prefix, 0);
    let updates = heard
        .iter()
        .filter(|each| matches!(each.command, Command::Response | Command::UpdateResponse(_)));
    updates
        .flat_map(|each| &each.entries)
        .rfind(|each| {
            each.address == wanted.address && (each.mask == wanted.mask || prefix == "0.0.0.0/0")
        })
        .copied()
}

impl Bench {
    /// Runs on all three links, with these lines added to the router stanza. The greetings are over.
    pub fn new(family: Family, lines: &str) -> Bench {
        let mut bench = Bench::starting(family, lines);
        bench.run(6.0);
        bench.sent.clear();
        bench
    }

    pub fn v6(lines: &str) -> Bench {
        Bench::new(Family::V6, lines)
    }

    pub fn v4(lines: &str) -> Bench {
        Bench::new(Family::V4, lines)
    }

    pub fn starting(family: Family, lines: &str) -> Bench {
        let mut bench = Bench(Net::new(family, 1, &[vec![0], vec![0], vec![0]]));
        bench.set(&format!(
            "network eth1\nnetwork eth2\nnetwork eth3\n{lines}"
        ));
        bench
    }

    /// Lines of the router stanza, or of any other.
    pub fn set(&mut self, lines: &str) {
        self.configure(0, &format!("router $rip\n{lines}"));
    }

    pub fn engine(&self) -> &Engine {
        self.nodes[0].instance.rip()
    }

    pub fn format(&self) -> Format {
        Format {
            family: self.family,
            version: self.family.pick(2, 1),
            mtu: 1500,
            seal: None,
        }
    }

    /// As host `n` on link `k` sends an update.
    pub fn envelope(&self, k: IfIndex, n: usize) -> Envelope {
        let source = SocketAddr::new(host(self.family, k, n), self.family.port());
        let destination = (self.family.group(), self.family.port()).into();
        Envelope {
            interface: k,
            source,
            destination,
            hop_limit: 255,
            dscp: 0,
        }
    }

    /// As host 2 on link `k` asks us a question from a port of its own.
    pub fn query(&self, k: IfIndex) -> Envelope {
        let to = |n| {
            self.family
                .pick(host(Family::V4, k, n), ip(&format!("2001:db8:{k}::{n}")))
        };
        Envelope {
            interface: k,
            source: (to(2), 40000).into(),
            destination: (to(1), self.family.port()).into(),
            hop_limit: 64,
            dscp: 0,
        }
    }

    pub fn inject(&mut self, envelope: Envelope, datagram: &[u8]) {
        self.with(0, |instance| instance.handle_datagram(&envelope, datagram));
    }

    pub fn send(&mut self, envelope: Envelope, command: Command, entries: &[Entry]) {
        self.inject(envelope, &datagram(&self.format(), command, entries));
    }

    pub fn ask(&mut self, envelope: Envelope) {
        self.send(
            envelope,
            Command::Request,
            &[Entry::whole_table(self.family)],
        );
    }

    /// From host 2 on link `k`.
    pub fn update(&mut self, k: IfIndex, entries: &[Entry]) {
        entries
            .chunks(self.format().capacity() - 2)
            .for_each(|some| self.send(self.envelope(k, 2), Command::Response, some));
    }

    pub fn offer(&mut self, k: IfIndex, prefix: &str, metric: u32) {
        self.update(k, &[entry(prefix, metric)]);
    }

    /// What has been sent on a link since this was last asked.
    pub fn heard(&mut self, k: IfIndex) -> Vec<Heard> {
        let family = self.family;
        let decode = |sent: Sent| {
            let message = Message::decode(family, &sent.datagram).unwrap();
            let command = message.command;
            let version = message.version;
            let entries = message.entries().collect();
            Heard {
                at: sent.at,
                envelope: sent.envelope,
                command,
                version,
                entries,
                datagram: sent.datagram,
            }
        };
        self.0
            .sent
            .extract_if(.., |sent| sent.envelope.interface == k)
            .map(decode)
            .collect()
    }

    /// The metric last sent for a prefix since the link was last listened to.
    pub fn told(&mut self, k: IfIndex, prefix: &str) -> Option<u32> {
        said(&self.heard(k), prefix).map(|entry| entry.metric)
    }

    /// The whole table, as a neighbor on link `k` that asks for it gets it.
    pub fn table(&mut self, k: IfIndex) -> Vec<Heard> {
        self.run(1.0);
        self.heard(k);
        self.ask(self.envelope(k, 9));
        self.heard(k)
    }

    pub fn advertised(&mut self, k: IfIndex, prefix: &str) -> Option<u32> {
        said(&self.table(k), prefix).map(|entry| entry.metric)
    }

    pub fn metric(&self, prefix: &str) -> Option<u32> {
        self.0.metric(0, p(prefix))
    }

    /// The kernel's next hops.
    pub fn via(&self, prefix: &str) -> String {
        let hops = self.nodes[0]
            .fib
            .get(&p(prefix))
            .map_or(&[][..], |via| via.hops());
        crate::base::join(hops.iter().filter_map(|hop| hop.gateway), " ")
    }

    pub fn drops(&self, reason: Reason) -> u64 {
        self.engine()
            .journal()
            .stats()
            .drops
            .get(&reason)
            .copied()
            .unwrap_or(0)
    }
}
