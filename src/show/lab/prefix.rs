//! `show topology PREFIX`: one destination, as every node sees it.

use std::net::IpAddr;

use serde::Serialize;

use crate::base::{Prefix, join, say};
use crate::rip::Engine;
use crate::show::selection::Selection;
use crate::show::table;
use crate::show::view::{Style, View, grid, or_dash};

#[derive(Serialize)]
pub struct PrefixMap {
    pub prefix: Prefix,
    /// The address whose packets were followed.
    pub address: IpAddr,
    pub nodes: Vec<PrefixRow>,
    pub problems: Vec<Problem>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct PrefixRow {
    pub node: String,
    /// RIP's, if it has the prefix.
    pub metric: Option<u8>,
    /// The prefix that the kernel forwards by, which may be a shorter one.
    pub route: Option<Prefix>,
    /// The address is this node's, or on one of its networks.
    pub connected: bool,
    pub next_hops: Vec<NextHop>,
    pub backups: Vec<Backup>,
    /// What becomes of the packets: `delivered`, `loop`, `black hole`, `no route` or `stopped`.
    pub outcome: &'static str,
}

#[derive(Clone, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct NextHop {
    pub address: Option<IpAddr>,
    pub interface: String,
    /// The node that has the address, and the interface on which the packets reach it.
    pub node: Option<String>,
    pub node_interface: Option<String>,
}

impl NextHop {
    pub fn name(&self) -> String {
        let address = self.address.map(|address| address.to_string());
        (self.node.clone().or(address)).unwrap_or(self.interface.clone())
    }
}

#[derive(Serialize)]
pub struct Backup {
    #[serde(flatten)]
    pub hop: NextHop,
    pub metric: u8,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
pub enum ProblemKind {
    #[serde(rename = "loop")]
    Loop,
    #[serde(rename = "black hole")]
    BlackHole,
}

#[derive(Serialize)]
pub struct Problem {
    pub kind: ProblemKind,
    /// The nodes of the loop in order, or the one that loses the packets.
    pub nodes: Vec<String>,
    pub reason: String,
    /// The other nodes whose packets end there.
    pub catches: Vec<String>,
}

impl Problem {
    pub fn summary(&self) -> String {
        match self.kind {
            ProblemKind::Loop => format!("Loop: {}", self.reason),
            ProblemKind::BlackHole => format!("Black hole: {}", self.reason),
        }
    }
}

impl PrefixRow {
    /// `prefix` is the one that the display is about.
    pub fn way(&self, prefix: Prefix) -> String {
        let hops = join(self.next_hops.iter().map(NextHop::name), ", ");
        match self.route {
            _ if self.connected => "connected".into(),
            _ if self.next_hops.is_empty() => "-".into(),
            Some(route) if route != prefix => format!("{hops} (by {route})"),
            _ => hops,
        }
    }
}

impl View for PrefixMap {
    fn text(&self, style: Style, out: &mut String) {
        say!(
            out,
            "{}, following packets to {}",
            self.prefix,
            self.address
        );
        let row = |row: &PrefixRow| {
            let backup = |backup: &Backup| format!("{} ({})", backup.hop.name(), backup.metric);
            let list = |items: Vec<String>| or_dash((!items.is_empty()).then(|| items.join(", ")));
            [
                row.node.clone(),
                or_dash(row.metric),
                row.way(self.prefix),
                list((row.next_hops.iter().map(|hop| hop.interface.clone())).collect()),
                list(row.backups.iter().map(backup).collect()),
                row.outcome.into(),
            ]
        };
        let heading = [
            "Node",
            "Metric",
            "Next hop",
            "Interface",
            "Backup",
            "Packets",
        ];
        grid(style, out, heading, self.nodes.iter().map(row));
        for problem in &self.problems {
            say!(out, "{}", problem.summary());
            if !problem.catches.is_empty() {
                say!(
                    out,
                    "  it also catches those from {}",
                    problem.catches.join(", ")
                );
            }
        }
    }
}

/// What one router's RIP holds for a prefix.
pub struct RipRoute {
    pub metric: u8,
    pub backups: Vec<RipBackup>,
}

pub struct RipBackup {
    pub next_hop: IpAddr,
    pub interface: String,
    pub metric: u8,
}

impl RipRoute {
    pub fn of(engine: &Engine, selection: Selection) -> Option<RipRoute> {
        let find = |prefix| {
            engine
                .table()
                .route(prefix)
                .filter(|route| route.best().is_some())
        };
        let prefixes = selection.pick(std::iter::empty(), |prefix| find(prefix).is_some());
        let route = find(*prefixes.ok()?.first()?)?;
        let backups = table::backups(engine, route)
            .into_iter()
            .map(|backup| RipBackup {
                next_hop: backup.next_hop,
                interface: backup.interface.into(),
                metric: backup.metric.get() as u8,
            });
        Some(RipRoute {
            metric: route.best()?.metric.get() as u8,
            backups: backups.collect(),
        })
    }
}
