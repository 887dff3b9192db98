//! `show ipv6 route` and `show ip route`: every source's routes, and which of them forward.

use std::net::IpAddr;

use serde::Serialize;

use super::{Output, Selection, Style, View, age, by_prefix};
use crate::base::Source;
use crate::base::{Prefix, Via, say};
use crate::rib::Target;
use crate::rip::{Engine, Installed, Local, LocalKind, Route, merge};

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Row<'a> {
    prefix: Prefix,
    protocol: &'static str,
    #[serde(skip)]
    code: char,
    selected: bool,
    installed: bool,
    /// Left by an earlier run.
    stale: bool,
    /// The kernel's reason.
    refused: Option<String>,
    inactive: Option<String>,
    distance: u8,
    metric: u32,
    /// "blackhole" or "reject".
    discard: Option<&'static str>,
    nexthops: Vec<NextHop<'a>>,
    age_seconds: Option<u64>,
}

#[derive(Serialize)]
struct NextHop<'a> {
    ip: Option<IpAddr>,
    #[serde(rename = "interfaceName")]
    interface: &'a str,
}

impl View for Row<'_> {
    fn text(&self, _: Style, out: &mut String) {
        let fib = if self.refused.is_some() {
            'r'
        } else if self.installed {
            '*'
        } else {
            ' '
        };
        let rank = if self.code == 'C' {
            String::new()
        } else {
            format!(" [{}/{}]", self.distance, self.metric)
        };
        let mut lead = format!(
            "{}{}{fib} {}{rank}",
            self.code,
            if self.selected { '>' } else { ' ' },
            self.prefix
        );
        let hops = self.nexthops.iter().map(|hop| match hop.ip {
            Some(gateway) => format!("via {gateway}, {}", hop.interface),
            None => format!("is directly connected, {}", hop.interface),
        });
        let mut ways: Vec<String> = hops
            .chain(self.discard.map(|how| format!("unreachable ({how})")))
            .collect();
        ways.extend(self.inactive.as_ref().map(|why| format!("inactive: {why}")));
        let stale = if self.stale { ", stale" } else { "" };
        let since = self
            .age_seconds
            .map(|seconds| format!(", {}", age(seconds)))
            .unwrap_or_default();
        let refused = self
            .refused
            .as_ref()
            .map(|why| format!(", refused by the kernel: {why}"))
            .unwrap_or_default();
        for way in ways {
            say!(out, "{lead} {way}{since}{stale}{refused}");
            lead = format!("  {fib}{:1$}", "", lead.len() - 3);
        }
    }
}

impl<'a> Row<'a> {
    fn new(
        engine: &'a Engine,
        prefix: Prefix,
        source: Option<Source>,
        distance: u8,
        via: &Via,
    ) -> Row<'a> {
        let hop = |hop: &crate::base::Hop| NextHop {
            ip: hop.gateway,
            interface: engine.link_name(hop.interface).unwrap_or("?"),
        };
        Row {
            prefix,
            protocol: source.map_or(engine.family.rip(), Source::word),
            code: source.map_or('R', |source| source.code()),
            selected: false,
            installed: false,
            stale: false,
            refused: None,
            inactive: None,
            distance,
            metric: 0,
            discard: [(Via::Blackhole, "blackhole"), (Via::Reject, "reject")]
                .into_iter()
                .find(|(each, _)| each == via)
                .map(|(_, word)| word),
            nexthops: via.hops().iter().map(hop).collect(),
            age_seconds: None,
        }
    }

    /// Marks a selected route of our own as the kernel has it.
    fn in_kernel(mut self, state: &Installed) -> Row<'a> {
        self.installed = self.selected && *state == Installed::Yes;
        self.refused = if let (true, Installed::Refused(why)) = (self.selected, state) {
            Some(why.to_string())
        } else {
            None
        };
        self
    }
}

/// Why a static route leads nowhere.
fn obstacle(engine: &Engine, target: &Target) -> String {
    match target {
        Target::Gateway {
            address: _,
            interface: Some(name),
        }
        | Target::Interface(name) => match (engine.links.named(name), target) {
            (None, _) => format!("there is no interface {name}"),
            (
                Some(link),
                Target::Gateway {
                    address: gateway,
                    interface: _,
                },
            ) if link.up && link.carrier => {
                format!("no usable route to {gateway} on {name}")
            }
            _ => format!("{name} is down"),
        },
        Target::Gateway {
            address: gateway,
            interface: None,
        } => format!("no usable route to {gateway}"),
        Target::Blackhole | Target::Null0 | Target::Reject => "about to be installed".into(),
    }
}

fn rows<'a>(engine: &'a Engine, prefix: Prefix, route: Option<&Route>) -> Vec<Row<'a>> {
    let state = route.map_or(Installed::No, |route| engine.installed(route));
    let learned = route
        .filter(|route| route.is_learned())
        .and_then(|route| Some((route, route.live()?)));
    let rivals = engine.rivals(prefix, learned.map_or(u8::MAX, |(_, best)| best.distance));
    let mut rows = Vec::new();
    let mut locals: Vec<&Local> = engine
        .locals
        .routes
        .get(&prefix)
        .into_iter()
        .flatten()
        .filter(|each| each.kind != LocalKind::Address)
        .collect();
    let priority = |local: &Local| {
        if let LocalKind::Foreign { priority, .. } = local.kind {
            Some(priority)
        } else {
            None
        }
    };
    locals.sort_by_key(|local| (local.distance(), local.source(), priority(local)));
    for same in locals.chunk_by(|a, b| {
        (a.distance(), a.source(), priority(a)) == (b.distance(), b.source(), priority(b))
    }) {
        let (first, via) = (
            same[0],
            merge(same.iter().copied()).unwrap_or(Via::Blackhole),
        );
        let selected = rivals.clone().any(|rival| same.contains(&rival));
        let row = Row {
            selected,
            installed: true,
            metric: priority(first).unwrap_or(0),
            ..Row::new(engine, prefix, Some(first.source()), first.distance(), &via)
        };
        rows.push(if let LocalKind::Static { .. } = first.kind {
            row.in_kernel(&state)
        } else {
            row
        });
    }
    let unresolved = engine.statics.get(&prefix).into_iter().flatten();
    let is_resolved = |distance: u8| {
        locals.iter().any(|each| {
            matches!(each.kind, LocalKind::Static { .. }) && each.distance() == distance
        })
    };
    rows.extend(
        unresolved
            .filter(|(_, each)| !is_resolved(each.distance))
            .map(|(target, each)| Row {
                inactive: Some(obstacle(engine, target)),
                ..Row::new(
                    engine,
                    prefix,
                    Some(Source::Static),
                    each.distance,
                    &Via::through([]),
                )
            }),
    );
    if let Some((route, best)) = learned {
        let selected = route.forwarding.is_some() && rivals.clone().next().is_none();
        let age_seconds = Some((engine.now - route.since.time()).as_secs());
        rows.push(
            Row {
                selected,
                metric: best.metric.get(),
                age_seconds,
                ..Row::new(engine, prefix, None, best.distance, &best.path.via)
            }
            .in_kernel(&state),
        );
    } else if let Some(path) = engine.stale_path(prefix) {
        rows.push(Row {
            stale: true,
            installed: true,
            ..Row::new(engine, prefix, None, engine.router.distance, &path.via)
        });
    }
    rows
}

/// `only` is the word for one source of routes.
pub fn show(
    engine: &Engine,
    selection: Selection,
    only: Option<String>,
    style: Style,
) -> Result<Output, String> {
    let ours = engine.table.iter().map(|route: &Route| route.prefix);
    let all = ours.chain(
        engine
            .locals
            .routes
            .keys()
            .chain(engine.statics.keys())
            .copied(),
    );
    let prefixes = selection.pick(all, |prefix| {
        !rows(engine, prefix, engine.table.route(prefix)).is_empty()
    })?;
    let heading = format!(
        "Codes: K - kernel route, C - connected, S - static, R - {},\n       O - OSPF, I - IS-IS, B - BGP, A - Babel,\n       \
         > - selected route, * - FIB route, r - rejected\n\n",
        engine.family.protocol()
    );
    Ok(by_prefix(
        engine,
        prefixes,
        style,
        heading,
        move |engine, prefix, route, out| {
            rows(engine, prefix, route)
                .iter()
                .filter(|row| only.as_ref().is_none_or(|only| only == row.protocol))
                .for_each(|row| out.add(row));
        },
    ))
}
