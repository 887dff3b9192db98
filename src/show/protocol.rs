//! Neighbors, counters, route history and traces.

use std::net::IpAddr;

use serde::Serialize;

use super::selection::Selection;
use super::view::{Style, View, age, grid, or_dash};
use crate::base::{Family, Prefix, join, say};
use crate::config::BfdTrace;
use crate::instance::Instance;
use crate::rib;
use crate::rip::{Cause, Circuit, CircuitState, Engine, Origin, Stats};
use crate::wire::{Metric, Reason};

#[derive(Serialize)]
pub struct Neighbors {
    neighbors: Vec<Neighbor>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Neighbor {
    address: IpAddr,
    interface: String,
    version: Option<u8>,
    routes: usize,
    up_seconds: Option<u64>,
    last_update_seconds: Option<u64>,
    bad_packets: u64,
    bad_routes: u64,
    circuit: Option<CircuitView>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct CircuitView {
    state: CircuitState,
    unacknowledged: usize,
    retransmissions: u64,
    last_sent: u16,
    last_received: Option<u16>,
}

impl Neighbors {
    pub fn of(engine: &Engine) -> Neighbors {
        let key = |circuit: &Circuit| (circuit.channel().interface, circuit.channel().destination);
        let heard = engine
            .neighbors()
            .iter()
            .map(|each| (each.interface().index, each.address()));
        let all: std::collections::BTreeSet<_> =
            heard.chain(engine.circuits().iter().map(key)).collect();
        let describe = |(index, address)| {
            let id = engine.neighbors().find(index, address);
            let heard = engine.neighbors().at(index, address);
            Neighbor {
                address,
                interface: engine.interfaces().link_name(index).unwrap_or("?").into(),
                version: heard.map(|it| it.version()),
                routes: id.map_or(0, |id| engine.table().tally(id).offers),
                up_seconds: heard.map(|it| (engine.now() - it.first_heard()).as_secs()),
                last_update_seconds: heard.map(|it| (engine.now() - it.last_heard()).as_secs()),
                bad_packets: heard.map_or(0, |it| it.faults().packets),
                bad_routes: heard.map_or(0, |it| it.faults().routes),
                circuit: engine
                    .circuits()
                    .iter()
                    .find(|circuit| key(circuit) == (index, address))
                    .map(|circuit| CircuitView {
                        state: circuit.state(),
                        unacknowledged: circuit.backlog(),
                        retransmissions: circuit.retransmissions(),
                        last_sent: circuit.last_sent(),
                        last_received: circuit.last_received(),
                    }),
            }
        };
        Neighbors {
            neighbors: all.into_iter().map(describe).collect(),
        }
    }
}

impl View for Neighbors {
    fn text(&self, style: Style, out: &mut String) {
        let row = |each: &Neighbor| {
            let circuit = each
                .circuit
                .as_ref()
                .map(|circuit| match circuit.unacknowledged {
                    0 => circuit.state.to_string(),
                    owed => format!("{}, {owed} owed", circuit.state),
                });
            let [up, heard] = [each.up_seconds, each.last_update_seconds]
                .map(|seconds| or_dash(seconds.map(age)));
            let bad = (each.bad_packets + each.bad_routes).to_string();
            [
                each.address.to_string(),
                each.interface.clone(),
                each.routes.to_string(),
                up,
                heard,
                bad,
                or_dash(circuit),
            ]
        };
        grid(
            style,
            out,
            [
                "Neighbor",
                "Interface",
                "Routes",
                "Up",
                "Heard",
                "Bad",
                "Circuit",
            ],
            self.neighbors.iter().map(row),
        );
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Statistics {
    learned_routes: usize,
    offers: usize,
    maximum_prefix: u32,
    neighbors: usize,
    #[serde(flatten)]
    counters: Stats,
    #[serde(flatten)]
    kernel: rib::Counters,
}

impl Statistics {
    pub fn of(instance: &Instance) -> Statistics {
        let engine = instance.rip();
        let mut counters = engine.journal().stats().clone();
        Reason::ALL
            .iter()
            .for_each(|reason| _ = counters.drops.entry(*reason).or_default());
        let neighbors = engine.neighbors().iter().count();
        Statistics {
            learned_routes: engine.table().learned(),
            offers: engine.table().offers(),
            maximum_prefix: engine.router().maximum_prefix,
            neighbors,
            counters,
            kernel: instance.rib().counters(),
        }
    }
}

impl View for Statistics {
    fn text(&self, style: Style, out: &mut String) {
        let stats = &self.counters;
        say!(
            out,
            "Routes:    {} learned (at most {}), from {} offers",
            self.learned_routes,
            self.maximum_prefix,
            self.offers
        );
        say!(out, "Neighbors: {}", self.neighbors);
        say!(
            out,
            "Packets:   {} received, {} sent, {} could not be sent",
            stats.packets_received,
            stats.packets_sent,
            stats.send_errors
        );
        say!(
            out,
            "Input:     {} entries, {} requests answered",
            stats.entries_received,
            stats.requests_answered
        );
        say!(
            out,
            "Changes:   {} to routes, {} to the kernel, {} refused by it",
            stats.route_changes,
            self.kernel.kernel_changes,
            self.kernel.kernel_refusals
        );
        let drops: Vec<_> = stats
            .drops
            .iter()
            .filter(|(_, count)| **count > 0)
            .collect();
        if drops.is_empty() {
            return say!(out, "Drops:     none");
        }
        out.push('\n');
        let row = |(reason, count): (&Reason, &u64)| {
            [
                count.to_string(),
                if reason.is_for_entry() {
                    "entry"
                } else {
                    "packet"
                }
                .into(),
                reason.to_string(),
                reason.text().into(),
            ]
        };
        grid(
            style,
            out,
            ["Drops", "Of", "Reason", ""],
            drops.into_iter().map(row),
        );
    }
}

#[derive(Serialize)]
pub struct History {
    changes: Vec<Change>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Change {
    age_seconds: u64,
    prefix: Prefix,
    old_metric: Option<Metric>,
    metric: Metric,
    next_hops: Vec<IpAddr>,
    interfaces: Vec<String>,
    cause: Cause,
}

impl History {
    pub fn of(engine: &Engine, selection: Selection) -> History {
        let wanted = engine
            .journal()
            .history()
            .iter()
            .filter(|change| match selection {
                Selection::All => true,
                Selection::Exactly(outer) | Selection::Inside(outer) => outer.covers(change.prefix),
                Selection::Best(address) => change.prefix.contains(address),
            });
        let changes = wanted.map(|change| {
            let hops = if change.after.origin == Origin::Learned {
                change.after.via.hops()
            } else {
                &[]
            };
            Change {
                age_seconds: (engine.now() - change.at).as_secs(),
                prefix: change.prefix,
                old_metric: change.before,
                metric: change.after.metric,
                next_hops: hops.iter().filter_map(|hop| hop.gateway).collect(),
                interfaces: hops
                    .iter()
                    .map(|hop| {
                        engine
                            .interfaces()
                            .link_name(hop.interface)
                            .unwrap_or("?")
                            .into()
                    })
                    .collect(),
                cause: change.cause,
            }
        });
        History {
            changes: changes.collect(),
        }
    }
}

impl View for History {
    fn text(&self, style: Style, out: &mut String) {
        let row = |change: &Change| {
            let via = join(
                change
                    .next_hops
                    .iter()
                    .zip(&change.interfaces)
                    .map(|(next_hop, name)| format!("{next_hop} {name}")),
                "\n",
            );
            let metric = format!("{} > {}", or_dash(change.old_metric), change.metric);
            [
                age(change.age_seconds),
                change.prefix.to_string(),
                metric,
                if via.is_empty() { "self".into() } else { via },
                change.cause.to_string(),
            ]
        };
        grid(
            style,
            out,
            ["Ago", "Network", "Metric", "Via", "Cause"],
            self.changes.iter().map(row),
        );
    }
}

#[derive(Serialize)]
pub struct Traces {
    traces: Vec<Trace>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    bfd: Vec<BfdTrace>,
}

#[derive(Serialize)]
struct Trace {
    family: Family,
    #[serde(flatten)]
    flags: crate::rip::Debugging,
}

impl Traces {
    pub fn of<'a>(
        engines: impl Iterator<Item = &'a Engine>,
        bfd: impl Iterator<Item = BfdTrace>,
    ) -> Traces {
        Traces {
            bfd: bfd.collect(),
            traces: engines
                .map(|engine| Trace {
                    family: engine.family(),
                    flags: engine.debugging().clone(),
                })
                .collect(),
        }
    }
}

impl View for Traces {
    fn text(&self, _: Style, out: &mut String) {
        for Trace { family, flags } in &self.traces {
            let name = family.protocol();
            let narrowed = [
                flags.detail.then(|| "in detail".to_owned()),
                flags
                    .interface
                    .as_ref()
                    .map(|name| format!("interface {name}")),
                flags.neighbor.map(|address| format!("neighbor {address}")),
                flags.prefix.map(|prefix| format!("prefix {prefix}")),
            ];
            let narrowed: String = narrowed
                .into_iter()
                .flatten()
                .map(|words| format!(", {words}"))
                .collect();
            say!(out, "{name} debugging status:");
            let kinds = [
                (flags.events, "event"),
                (flags.received && flags.sent, "packet"),
                (flags.received && !flags.sent, "packet receive"),
                (flags.sent && !flags.received, "packet send"),
                (flags.kernel, "zebra"),
            ];
            for (_, kind) in kinds.into_iter().filter(|(on, _)| *on) {
                say!(
                    out,
                    "  {name} {kind} debugging is on{}",
                    if kind.starts_with("packet") {
                        &narrowed
                    } else {
                        ""
                    }
                );
            }
        }
        if !self.bfd.is_empty() {
            say!(out, "BFD debugging status:");
        }
        for trace in &self.bfd {
            say!(out, "  BFD {trace} debugging is on");
        }
    }
}
