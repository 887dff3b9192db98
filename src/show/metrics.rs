//! The counters, for Prometheus.

use std::collections::BTreeMap;

use prometheus_client::encoding::{EncodeMetric, MetricEncoder};
use prometheus_client::metrics::MetricType;
use prometheus_client::registry::Registry;

use super::bfd::Peer;
use crate::instance::{Engines, Instance};
use crate::rip::InterfaceCounters;
use crate::wire::Reason;
use crate::wire::bfd::Discard;

type Labels = Vec<(&'static str, String)>;
type Samples = Vec<(Labels, u64)>;

struct Metric {
    name: &'static str,
    help: &'static str,
    /// For one family.
    samples: fn(&Instance) -> Samples,
}

fn one(value: impl TryInto<u64>) -> Samples {
    vec![(Vec::new(), value.try_into().unwrap_or(0))]
}

fn interface(name: &str) -> Labels {
    vec![("interface", name.into())]
}

fn by_interface(instance: &Instance, count: fn(&InterfaceCounters) -> u64) -> Samples {
    let all = instance.rip().journal().interfaces().iter();
    let name = |index| instance.links().get(index).map(|link| &link.name);
    all.filter_map(|(index, counters)| Some((interface(name(index)?), count(counters))))
        .collect()
}

fn drops(instance: &Instance) -> Samples {
    let drops = &instance.rip().journal().stats().drops;
    let sample = |reason: &Reason| {
        (
            vec![("reason", reason.to_string())],
            drops.get(reason).copied().unwrap_or(0),
        )
    };
    Reason::ALL.iter().map(sample).collect()
}

fn neighbors(instance: &Instance) -> Samples {
    let engine = instance.rip();
    let count = |index| engine.neighbors().on(index).count() as u64;
    engine
        .interfaces()
        .iter()
        .map(|each| (interface(&each.name), count(each.index)))
        .collect()
}

const COUNTERS: [Metric; 7] = [
    Metric {
        name: "packets_received",
        help: "Packets received",
        samples: |it| by_interface(it, |counters| counters.received),
    },
    Metric {
        name: "packets_sent",
        help: "Packets sent",
        samples: |it| by_interface(it, |counters| counters.sent),
    },
    Metric {
        name: "send_errors",
        help: "Packets that could not be sent",
        samples: |it| one(it.rip().journal().stats().send_errors),
    },
    Metric {
        name: "drops",
        help: "Packets and entries that were not used",
        samples: drops,
    },
    Metric {
        name: "route_changes",
        help: "Changes to best routes",
        samples: |it| one(it.rip().journal().stats().route_changes),
    },
    Metric {
        name: "kernel_changes",
        help: "Changes sent to the kernel",
        samples: |it| one(it.rib().counters().kernel_changes),
    },
    Metric {
        name: "kernel_refusals",
        help: "Changes that the kernel refused",
        samples: |it| one(it.rib().counters().kernel_refusals),
    },
];

const GAUGES: [Metric; 3] = [
    Metric {
        name: "routes",
        help: "Reachable routes learned from neighbors",
        samples: |it| one(it.rip().table().learned()),
    },
    Metric {
        name: "offers",
        help: "Offers held, backups and denied routes included",
        samples: |it| one(it.rip().table().offers()),
    },
    Metric {
        name: "neighbors",
        help: "Neighbors on each running interface",
        samples: neighbors,
    },
];

fn samples(engines: &Engines, metric: &Metric) -> Samples {
    let mut all = Samples::new();
    for instance in engines
        .iter()
        .filter(|instance| instance.rip().is_running())
    {
        let mut common = vec![("protocol", instance.family().rip().to_owned())];
        // The default VRF has no label, so that its series do not change when another VRF is added.
        common.extend(instance.domain().vrf().map(|vrf| ("vrf", vrf.to_owned())));
        for (labels, value) in (metric.samples)(instance) {
            all.push(([common.clone(), labels].concat(), value));
        }
    }
    all
}

/// One metric as it is now. The crate's own are atomics, which a 32-bit router has only in 32 bits.
#[derive(Debug)]
struct Snapshot {
    kind: MetricType,
    samples: Samples,
}

impl EncodeMetric for Snapshot {
    fn encode(&self, mut encoder: MetricEncoder<'_>) -> std::fmt::Result {
        for (labels, value) in &self.samples {
            let mut sample = encoder.encode_family(labels)?;
            match self.kind {
                MetricType::Counter => sample.encode_counter::<Labels, _, u64>(value, None)?,
                _ => sample.encode_gauge(value)?,
            }
        }
        Ok(())
    }

    fn metric_type(&self) -> MetricType {
        self.kind
    }

    fn is_empty(&self) -> bool {
        self.samples.is_empty()
    }
}

pub struct Bfd {
    pub peers: Vec<Peer>,
    pub discards: BTreeMap<Discard, u64>,
}

impl Bfd {
    fn register(&self, registry: &mut Registry) {
        use MetricType::{Counter, Gauge};
        let mut add = |name, help, kind, value: fn(&Peer) -> u64| {
            let samples = self
                .peers
                .iter()
                .map(|it| (it.labels(), value(it)))
                .collect();
            registry.register(format!("bfd_{name}"), help, Snapshot { kind, samples });
        };
        add("up", "Whether a BFD session is up", Gauge, |it| {
            it.is_up().into()
        });
        add("packets_received", "BFD packets received", Counter, |it| {
            it.counters().received
        });
        add("packets_sent", "BFD packets sent", Counter, |it| {
            it.counters().sent
        });
        add(
            "session_ups",
            "Times that a BFD session came up",
            Counter,
            |it| it.counters().ups,
        );
        add(
            "session_downs",
            "Times that it ceased to be up",
            Counter,
            |it| it.counters().downs,
        );
        let sample =
            |(reason, count): (&Discard, &u64)| (vec![("reason", reason.to_string())], *count);
        let drops = Snapshot {
            kind: Counter,
            samples: self.discards.iter().map(sample).collect(),
        };
        registry.register("bfd_drops", "BFD packets that were not used", drops);
    }
}

/// In the OpenMetrics text format.
pub fn render(engines: &Engines, bfd: &Bfd) -> String {
    let mut registry = Registry::with_prefix("ripsh");
    for (kind, metrics) in [
        (MetricType::Counter, &COUNTERS[..]),
        (MetricType::Gauge, &GAUGES),
    ] {
        for metric in metrics {
            let samples = samples(engines, metric);
            registry.register(metric.name, metric.help, Snapshot { kind, samples });
        }
    }
    bfd.register(&mut registry);
    let mut text = String::new();
    // Writing to a String cannot fail.
    _ = prometheus_client::encoding::text::encode(&mut text, &registry);
    text
}
