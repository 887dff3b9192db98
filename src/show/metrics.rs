//! The counters, for Prometheus.

use prometheus_client::encoding::{EncodeMetric, MetricEncoder};
use prometheus_client::metrics::MetricType;
use prometheus_client::registry::Registry;

use super::Engines;
use crate::rip::Engine;
use crate::wire::Reason;

type Labels = Vec<(&'static str, String)>;
type Samples = Vec<(Labels, u64)>;
/// A name, its help, and its samples for one family.
type Metric = (&'static str, &'static str, fn(&Engine) -> Samples);

fn one(value: impl TryInto<u64>) -> Samples {
    vec![(Vec::new(), value.try_into().unwrap_or(0))]
}

fn interface(name: &str) -> Labels {
    vec![("interface", name.into())]
}

fn by_interface(engine: &Engine, count: fn(&crate::rip::Port) -> u64) -> Samples {
    engine
        .ports
        .iter()
        .filter_map(|(index, port)| Some((interface(engine.link_name(*index)?), count(port))))
        .collect()
}

const COUNTERS: [Metric; 7] = [
    ("packets_received", "Packets received", |engine| {
        by_interface(engine, |port| port.received)
    }),
    ("packets_sent", "Packets sent", |engine| {
        by_interface(engine, |port| port.sent)
    }),
    ("send_errors", "Packets that could not be sent", |engine| {
        one(engine.stats.send_errors)
    }),
    (
        "drops",
        "Packets and entries that were not used",
        |engine| {
            Reason::ALL
                .iter()
                .map(|reason| {
                    (
                        vec![("reason", reason.to_string())],
                        engine.stats.drops.get(reason).copied().unwrap_or(0),
                    )
                })
                .collect()
        },
    ),
    ("route_changes", "Changes to best routes", |engine| {
        one(engine.stats.route_changes)
    }),
    ("kernel_changes", "Changes sent to the kernel", |engine| {
        one(engine.stats.kernel_changes)
    }),
    (
        "kernel_refusals",
        "Changes that the kernel refused",
        |engine| one(engine.stats.kernel_refusals),
    ),
];

const GAUGES: [Metric; 3] = [
    (
        "routes",
        "Reachable routes learned from neighbors",
        |engine| one(engine.learned),
    ),
    (
        "offers",
        "Offers held, backups and denied routes included",
        |engine| one(engine.offers),
    ),
    (
        "neighbors",
        "Neighbors on each running interface",
        |engine| {
            engine
                .interfaces
                .values()
                .map(|each| {
                    (
                        interface(&each.name),
                        engine.neighbors.on(each.index).count() as u64,
                    )
                })
                .collect()
        },
    ),
];

fn samples(engines: &Engines, of: fn(&Engine) -> Samples) -> impl Iterator<Item = (Labels, u64)> {
    engines
        .iter()
        .filter(|engine| engine.is_running())
        .flat_map(move |engine| {
            of(engine).into_iter().map(|(labels, value)| {
                (
                    [vec![("protocol", engine.family.rip().to_owned())], labels].concat(),
                    value,
                )
            })
        })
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

/// In the OpenMetrics text format.
pub fn render(engines: &Engines) -> String {
    let mut registry = Registry::with_prefix("ripsh");
    for (kind, metrics) in [
        (MetricType::Counter, &COUNTERS[..]),
        (MetricType::Gauge, &GAUGES),
    ] {
        for (name, help, of) in metrics {
            let samples = samples(engines, *of).collect();
            registry.register(*name, *help, Snapshot { kind, samples });
        }
    }
    let mut text = String::new();
    // Writing to a String cannot fail.
    _ = prometheus_client::encoding::text::encode(&mut text, &registry);
    text
}
