//! What to measure, and the tables and configs that follow from it.

use clap::{Parser, ValueEnum};
use ipnet::IpNet;

use crate::support::net::Host;
use crate::support::peer::{Offer, Peer, prefixes};
use crate::support::routers::{Kind, Router, bird_config};

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum Workload {
    Learn,
    Burst,
    Failover,
    /// Failover by BFD. FRR's ripd has it only from version 9
    Silent,
    /// The longest gap between BFD packets, under each kind of load
    BfdGaps,
    Chain,
    Shell,
    Idle,
    /// Whether a stock peer learns and keeps a large table from ripsh
    Pacing,
    /// ripsh alone, at a tenth of the size and at the whole
    Growth,
    /// Long configs of every kind of line, piped and by -f
    Edits,
    /// The kernel alone, with next-hop objects
    NextHops,
    /// `ripsh lab`, from 50 routers to 500
    Labs,
    /// 10 VRFs, and then 100
    Vrfs,
}

#[derive(Clone, Copy, Debug, ValueEnum)]
pub enum Shape {
    Scattered,
    Sorted,
    /// Five different prefix lengths
    Mixed,
}

#[derive(Parser)]
#[command(name = "cargo bench --")]
pub struct Plan {
    #[arg(default_values = ["learn", "burst", "failover", "silent", "chain", "shell", "idle"])]
    pub workloads: Vec<Workload>,
    #[arg(long, value_delimiter = ',', default_value = "ripsh,bird,frr")]
    pub routers: Vec<Kind>,
    #[arg(long, default_value_t = 100_000, value_parser = clap::value_parser!(u32).range(1000..=2_000_000))]
    pub routes: u32,
    #[arg(long, default_value = "scattered")]
    pub shape: Shape,
    /// RIP version 2, and not RIPng
    #[arg(long)]
    pub ipv4: bool,
    #[arg(long, hide = true)]
    pub bench: bool,
}

impl Plan {
    /// The words for the family and the protocol.
    pub fn words(&self) -> (&'static str, &'static str) {
        if self.ipv4 {
            ("ip", "rip")
        } else {
            ("ipv6", "ripng")
        }
    }

    pub fn table(&self, count: u32, metric: u8) -> Vec<Offer> {
        let mut table: Vec<IpNet> = prefixes(count as usize, !self.ipv4)
            .iter()
            .map(|(prefix, ..)| prefix.parse().unwrap())
            .collect();
        match self.shape {
            Shape::Scattered => {}
            Shape::Sorted => table.sort(),
            Shape::Mixed => (0..5).cycle().zip(&mut table).for_each(|(more, prefix)| {
                *prefix = IpNet::new_assert(prefix.addr(), prefix.prefix_len() + more)
            }),
        }
        table
            .iter()
            .map(|prefix| (prefix.to_string(), metric, 0))
            .collect()
    }

    pub fn prefix_list(&self, table: &[Offer]) -> String {
        let rule = |(seq, (prefix, ..)): (u32, &Offer)| {
            format!(
                "{} prefix-list big seq {seq} permit {prefix}\n",
                self.words().0
            )
        };
        (1..).zip(table).map(rule).collect()
    }

    /// Default timers, on every link, announcing every connected prefix.
    pub fn config(&self, kind: Kind) -> String {
        let everywhere = if self.ipv4 {
            "10.0.0.0/8"
        } else {
            "2001:db8::/32"
        };
        match kind {
            Kind::Bird => bird_config(!self.ipv4, "", ""),
            _ => format!(
                "router {}\n redistribute connected\n network {everywhere}\n",
                self.words().1
            ),
        }
    }

    /// A router with a scripted neighbor on each of its links. `more` is added to its config.
    pub fn router(&self, kind: Kind, links: u32, more: &str) -> (Router, Vec<Peer>) {
        let host = Host::new();
        let peers = (1..=links)
            .map(|k| Peer::new(host.neighbor(k), k, !self.ipv4))
            .collect();
        let router = Router::start(kind, &host, &(self.config(kind) + more));
        std::thread::sleep(std::time::Duration::from_millis(1500));
        (router, peers)
    }

    /// The router's own address on link `k`.
    pub fn address(&self, k: u32) -> String {
        if self.ipv4 {
            format!("10.0.{k}.1")
        } else {
            format!("2001:db8:{k}::1")
        }
    }

    /// How many routes the host's kernel has.
    pub fn kernel_routes(&self, host: &Host) -> u32 {
        let file = if self.ipv4 {
            "fib_triestat"
        } else {
            "rt6_stats"
        };
        let text = host
            .inside(|| std::fs::read_to_string(format!("/proc/thread-self/net/{file}")))
            .unwrap();
        let mut words = text.split_whitespace();
        match self.ipv4 {
            true => words
                .skip_while(|word| *word != "Prefixes:")
                .nth(1)
                .unwrap()
                .parse()
                .unwrap(),
            false => u32::from_str_radix(words.nth(3).unwrap(), 16).unwrap(),
        }
    }
}
