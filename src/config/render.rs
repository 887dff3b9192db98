//! A configuration as the commands that make it, in FRR's spelling.

use std::fmt::Display;

use jiff::civil::DateTime;

use super::kept::Kept;
use super::{Config, Level, LinkConfig};
use crate::base::{Family, limits, say};
use crate::policy::{Clause, Continue, List, ListKind, ListName};
use crate::rib::Target;
use crate::rip::keys::{AuthMode, End, Key, KeySource, Lifetime};
use crate::rip::settings::{
    DistributePoint, FilterPoint, InterfaceSettings, OffsetList, Origination, Pace, RouterSettings,
    SplitHorizon, Timers,
};

/// A line, and if it heads a stanza the lines under it.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Block {
    pub line: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lines: Option<Vec<Block>>,
    /// The lines under it are another daemon's.
    #[serde(skip)]
    pub(super) opaque: bool,
}

#[derive(Default)]
struct Lines(Vec<Block>);

impl Lines {
    fn add(&mut self, line: impl Into<String>) {
        self.0.push(Block {
            line: line.into(),
            lines: None,
            opaque: false,
        });
    }

    fn when(&mut self, condition: bool, line: impl Into<String>) {
        if condition {
            self.add(line);
        }
    }

    /// A line of `words` and a value, for each value.
    fn each<T: Display>(&mut self, words: &str, values: impl IntoIterator<Item = T>) {
        values
            .into_iter()
            .for_each(|value| self.add(format!("{words} {value}")));
    }

    fn stanza(&mut self, line: String, fill: impl FnOnce(&mut Lines)) {
        let mut inner = Lines::default();
        fill(&mut inner);
        self.0.push(Block {
            line,
            lines: Some(inner.0),
            opaque: false,
        });
    }

    fn kept(&mut self, kept: &Kept, stanzas: bool) {
        for (line, body) in kept.iter(stanzas) {
            let inner = |line: &String| Block {
                line: line[1..].to_owned(),
                lines: None,
                opaque: false,
            };
            self.0.push(Block {
                line: line.clone(),
                lines: body.map(|body| body.iter().map(inner).collect()),
                opaque: true,
            });
        }
    }
}

/// " words value", or nothing.
fn option(words: &str, value: Option<impl Display>) -> String {
    value
        .map(|value| format!("{}{words} {value}", if words.is_empty() { "" } else { " " }))
        .unwrap_or_default()
}

fn differing<T: PartialEq>(value: T, default: T) -> Option<T> {
    (value != default).then_some(value)
}

fn timers(
    Timers {
        update,
        timeout,
        garbage,
    }: Timers,
) -> String {
    format!("{update} {timeout} {garbage}")
}

fn origination(how: &Origination) -> String {
    option("metric", how.metric) + &option("route-map", how.route_map.as_ref())
}

fn system(config: &Config, out: &mut Lines) {
    let level = |level: Level| option("", differing(level, Level::Debugging));
    out.kept(&config.housekeeping, false);
    out.each("hostname", &config.hostname);
    out.each(
        "log",
        config
            .logging
            .file
            .as_ref()
            .map(|(path, at)| format!("file {path}{}", level(*at))),
    );
    out.each(
        "log",
        config
            .logging
            .stdout
            .map(|at| format!("stdout{}", level(at))),
    );
    out.each(
        "log",
        config
            .logging
            .syslog
            .map(|at| format!("syslog{}", level(at))),
    );
    for family in Family::BOTH {
        config.forwarding[family].iter().for_each(|on| {
            out.add(format!(
                "{}{} forwarding",
                if *on { "" } else { "no " },
                family.ip()
            ))
        });
    }
    out.each(
        "metrics listen",
        config
            .metrics
            .map(|address| format!("{} port {}", address.ip(), address.port())),
    );
    out.each(
        "debug",
        config
            .traces
            .iter()
            .map(|(family, trace)| format!("{} {trace}", family.rip())),
    );
}

fn key(key: &Key, out: &mut Lines) {
    let time = |time: DateTime| time.strftime("%H:%M:%S %b %d %Y").to_string();
    let lifetime = |Lifetime { start, end }: Lifetime| match end {
        End::At(end) => format!("{} {}", time(start), time(end)),
        End::After(seconds) => format!("{} duration {seconds}", time(start)),
        End::Infinite => format!("{} infinite", time(start)),
    };
    out.each(
        "key-string",
        key.secret.as_ref().map(|secret| secret.reveal()),
    );
    out.each("cryptographic-algorithm", key.algorithm);
    out.each("accept-lifetime", key.accept.map(lifetime));
    out.each("send-lifetime", key.send.map(lifetime));
}

fn statics(config: &Config, family: Family, out: &mut Lines) {
    for (prefix, routes) in &config.statics[family] {
        for (target, route) in routes {
            let target = match target {
                Target::Gateway {
                    address: gateway,
                    interface,
                } => {
                    format!("{gateway}{}", option("", interface.as_ref()))
                }
                Target::Interface(name) => name.clone(),
                Target::Blackhole => "blackhole".into(),
                Target::Null0 => "Null0".into(),
                Target::Reject => "reject".into(),
            };
            let (tag, distance) = (
                option("tag", differing(route.tag, 0)),
                option("", differing(route.distance, 1)),
            );
            let onlink = if route.onlink { " onlink" } else { "" };
            out.add(format!(
                "{} route {prefix} {target}{tag}{distance}{onlink}",
                family.ip()
            ));
        }
    }
}

fn link(config: &Config, name: &str, link: &LinkConfig, out: &mut Lines) {
    out.each("description", &link.description);
    for address in &link.addresses {
        out.add(format!(
            "{} address {address}",
            Family::of(address.net.addr()).ip()
        ));
    }
    for family in Family::BOTH {
        config.routing.families[family]
            .interfaces
            .get(name)
            .iter()
            .for_each(|settings| interface(family, settings, out));
    }
    link.foreign.iter().for_each(|line| out.add(line));
    out.when(config.ignore_carrier.contains(name), "no link-detect");
    out.when(link.shutdown, "shutdown");
}

fn interface(family: Family, settings: &InterfaceSettings, out: &mut Lines) {
    let rip = &format!("{} {}", family.ip(), family.rip());
    out.when(
        settings.split_horizon == SplitHorizon::Off,
        format!("no {rip} split-horizon"),
    );
    out.when(
        settings.split_horizon == SplitHorizon::PoisonedReverse,
        format!("{rip} split-horizon poisoned-reverse"),
    );
    out.each(&format!("{rip} metric"), settings.cost);
    if let Some(default) = settings.default_information {
        let metric = option("metric", differing(default.metric.get(), 1));
        out.add(format!(
            "{rip} default-information {}{metric}",
            if default.only { "only" } else { "originate" }
        ));
    }
    out.each(&format!("{rip} summary-address"), &settings.summaries);
    out.each(&format!("{rip} timers"), settings.timers.map(timers));
    out.when(settings.triggered, format!("{rip} triggered"));
    out.each("ip rip send version", settings.send);
    out.each("ip rip receive version", settings.receive);
    out.when(settings.v2_broadcast, "ip rip v2-broadcast");
    let mode = settings.auth.mode.map(|mode| match mode {
        AuthMode::Text => "text",
        AuthMode::Md5 { rfc_length: false } => "md5",
        AuthMode::Md5 { rfc_length: true } => "md5 auth-length rfc",
    });
    out.each("ip rip authentication mode", mode);
    let keys = settings.auth.keys.as_ref().map(|keys| match keys {
        KeySource::String(secret) => format!("string {}", secret.reveal()),
        KeySource::Chain(name) => format!("key-chain {name}"),
    });
    out.each("ip rip authentication", keys);
    out.when(
        settings.auth.allow_replay,
        "no ip rip authentication replay-check",
    );
}

fn router(family: Family, router: &RouterSettings, out: &mut Lines) {
    let default = RouterSettings::default();
    out.each("version", router.version);
    out.each(
        "timers basic",
        differing(router.timers, default.timers).map(timers),
    );
    out.each(
        "timers hold-off",
        differing(router.hold_off, default.hold_off)
            .map(|range| format!("{} {}", range.shortest, range.longest)),
    );
    out.each(
        "timers triggered",
        router
            .circuit_timers
            .iter()
            .map(|(timer, seconds)| format!("{timer} {seconds}")),
    );
    let pace = |pace: Pace| {
        format!(
            "{}{}",
            pace.milliseconds,
            option("burst", differing(pace.burst, default.pace.burst))
        )
    };
    out.each(
        "output-delay",
        differing(router.pace, default.pace).map(pace),
    );
    out.when(
        router.paths > 1,
        format!(
            "allow-ecmp{}",
            option("", differing(router.paths, limits::PATHS))
        ),
    );
    out.when(router.auto_summary, "auto-summary");
    out.when(!router.triggered_updates, "no triggered-updates");
    out.when(!router.fast_failover, "no fast-failover");
    out.when(router.remote_queries, "allow-remote-queries");
    out.when(router.log_neighbors, "log-neighbor-changes");
    out.each(
        "maximum-prefix",
        differing(router.maximum_prefix, default.maximum_prefix),
    );
    router
        .default_information
        .iter()
        .for_each(|how| out.add(format!("default-information originate{}", origination(how))));
    out.each(
        "default-metric",
        differing(router.default_metric, default.default_metric),
    );
    out.each("distance", differing(router.distance, default.distance));
    out.each(
        "distance",
        router.distances.iter().map(|(source, rule)| {
            format!(
                "{} {source}{}",
                rule.distance,
                option("", rule.list.as_ref())
            )
        }),
    );
    out.each("network", &router.networks);
    out.each("network", &router.interfaces);
    out.when(router.passive_default, "passive-interface default");
    out.each(
        if router.passive_default {
            "no passive-interface"
        } else {
            "passive-interface"
        },
        &router.passive_exceptions,
    );
    for (words, names) in [
        ("neighbor", &router.neighbors),
        ("accept-neighbor", &router.accepted),
    ] {
        out.each(
            words,
            names
                .iter()
                .map(|each| format!("{}{}", each.address, option("", each.interface.as_ref()))),
        );
    }
    out.each(
        "redistribute",
        router
            .redistribute
            .iter()
            .map(|(source, how)| format!("{source}{}", origination(how))),
    );
    out.each("route", &router.routes);
    out.each("aggregate-address", &router.aggregates);
    for (
        FilterPoint {
            direction,
            interface,
        },
        OffsetList { list, offset },
    ) in &router.offset_lists
    {
        out.add(format!(
            "offset-list {list} {direction} {offset}{}",
            option("", interface.as_ref())
        ));
    }
    for (DistributePoint { point, kind }, list) in &router.distribute_lists {
        let FilterPoint {
            direction,
            interface,
        } = point;
        let (ip, kind) = (
            family.pick("", "ipv6 "),
            if *kind == ListKind::Prefix {
                "prefix "
            } else {
                ""
            },
        );
        out.add(format!(
            "{ip}distribute-list {kind}{list} {direction}{}",
            option("", interface.as_ref())
        ));
    }
    out.each(
        "route-map",
        router.route_maps.iter().map(|(at, map)| {
            format!(
                "{map} {}{}",
                at.direction,
                option("", at.interface.as_ref())
            )
        }),
    );
}

fn list(name: &ListName, list: &List, out: &mut Lines) {
    let name_words = name.to_string();
    out.each(
        &format!(
            "{name} {}",
            if name.kind == ListKind::Access {
                "remark"
            } else {
                "description"
            }
        ),
        &list.description,
    );
    list.rules().iter().for_each(|(sequence, rule)| {
        out.add(format!(
            "{name_words} seq {sequence} {} {}",
            rule.action, rule.matcher
        ))
    });
}

impl Block {
    /// The lines of a route-map's clause.
    pub fn clause(clause: &Clause) -> Vec<String> {
        let mut out = Lines::default();
        let tag = |tag: u32| {
            if tag == 0 {
                "untagged".into()
            } else {
                tag.to_string()
            }
        };
        out.each("description", &clause.description);
        out.each("match interface", &clause.match_interface);
        for ((family, field, kind), name) in &clause.match_lists {
            out.add(format!(
                "match {} {field} {}{name}",
                family.ip(),
                if *kind == ListKind::Prefix {
                    "prefix-list "
                } else {
                    ""
                }
            ));
        }
        out.each("match ipv6 next-hop address", clause.match_next_hop);
        out.each("match metric", clause.match_metric);
        out.each("match tag", clause.match_tag.map(tag));
        out.each("set metric", clause.set_metric);
        out.each("set tag", clause.set_tag.map(tag));
        out.each("set ip next-hop", clause.set_next_hop[Family::V4]);
        out.each("set ipv6 next-hop local", clause.set_next_hop[Family::V6]);
        clause.foreign.iter().for_each(|line| out.add(line));
        out.each("call", &clause.call);
        out.each(
            "on-match",
            clause.on_match.map(|to| {
                if let Continue::Goto(to) = to {
                    format!("goto {to}")
                } else {
                    "next".into()
                }
            }),
        );
        out.0.into_iter().map(|block| block.line).collect()
    }

    fn write(&self, depth: usize, out: &mut String) {
        say!(out, "{:depth$}{}", "", self.line);
        if let Some(lines) = &self.lines {
            lines.iter().for_each(|block| block.write(depth + 1, out));
            say!(
                out,
                "{:depth$}{}",
                "",
                if self.line.starts_with("vrf ") {
                    "exit-vrf"
                } else {
                    "exit"
                }
            );
        }
    }
}

impl Config {
    /// The top-level lines, in the groups that `!` separates.
    pub fn blocks(&self) -> Vec<Vec<Block>> {
        let mut groups: Vec<Vec<Block>> = Vec::new();
        let mut group = |fill: &dyn Fn(&mut Lines)| {
            let mut lines = Lines::default();
            fill(&mut lines);
            match lines.0.first() {
                Some(Block { lines: Some(_), .. }) => {
                    groups.extend(lines.0.into_iter().map(|stanza| vec![stanza]))
                }
                Some(_) => groups.push(lines.0),
                None => {}
            }
        };
        let routing = &self.routing;
        group(&|out| system(self, out));
        for (name, keys) in &routing.key_chains {
            group(&|out| {
                out.stanza(format!("key chain {name}"), |out| {
                    keys.iter().for_each(|(id, each)| {
                        out.stanza(format!("key {id}"), |out| key(each, out))
                    })
                })
            });
        }
        group(&|out| {
            Family::BOTH
                .into_iter()
                .for_each(|family| statics(self, family, out))
        });
        group(&|out| {
            self.links.iter().for_each(|(name, each)| {
                out.stanza(format!("interface {name}"), |out| {
                    link(self, name, each, out)
                })
            })
        });
        for family in Family::BOTH {
            let settings = &routing.families[family].router;
            group(&|out| {
                settings.iter().for_each(|each| {
                    out.stanza(format!("router {}", family.rip()), |out| {
                        router(family, each, out)
                    })
                })
            });
        }
        group(&|out| out.kept(&self.foreign, true));
        routing
            .policy
            .lists
            .iter()
            .for_each(|(name, each)| group(&|out| list(name, each, out)));
        group(&|out| out.kept(&self.foreign, false));
        for (name, sequence, clause) in routing.policy.route_maps.iter().flat_map(|(name, map)| {
            map.iter()
                .map(move |(sequence, clause)| (name, sequence, clause))
        }) {
            let heading = || format!("route-map {name} {} {sequence}", clause.action);
            group(&|out| {
                out.stanza(heading(), |out| {
                    Block::clause(clause)
                        .into_iter()
                        .for_each(|line| out.add(line))
                })
            });
        }
        group(&|out| out.kept(&self.housekeeping, true));
        groups
    }

    pub fn render(&self) -> String {
        let mut out = String::from("!\n");
        for group in self.blocks() {
            group.iter().for_each(|block| block.write(0, &mut out));
            out.push_str("!\n");
        }
        out + "end\n"
    }
}
