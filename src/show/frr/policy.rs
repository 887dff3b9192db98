//! Access lists, prefix lists and route-maps. FRR shows each daemon's copy of them.

use std::net::IpAddr;

use serde::Serialize;

use super::json::{self, Keyed};
use crate::base::{Family, Prefix, printable, say};
use crate::config::{Config, Daemon};
use crate::policy::{Action, Masked, Matcher};
use crate::show::policy::{ClauseView, ListView, Lists, MapView, RouteMaps, RuleView};
use crate::show::view::Style;

/// Those of `daemons` that hold policy, each with the name that it signs with.
fn holders(daemons: &[Daemon]) -> impl Iterator<Item = (Daemon, &'static str)> {
    daemons.iter().filter_map(|daemon| match daemon {
        Daemon::Zebra => Some((*daemon, "ZEBRA")),
        Daemon::Ripd => Some((*daemon, "RIP")),
        Daemon::Ripngd => Some((*daemon, "RIPNG")),
        Daemon::Staticd | Daemon::Bfdd => None,
    })
}

fn by_daemon<T: Serialize>(daemons: &[Daemon], copy: impl Fn(Daemon) -> T) -> String {
    let copies = holders(daemons).map(|(daemon, name)| (name, copy(daemon)));
    json::document(&Keyed(copies.collect()))
}

fn by_name<'a, T>(lists: &'a Lists, each: impl Fn(&'a ListView) -> T) -> Keyed<&'a str, T> {
    Keyed(lists.lists.iter().map(|it| (&*it.name, each(it))).collect())
}

fn family_name(family: Family) -> &'static str {
    family.pick("IPv4", "IPv6")
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct AccessList {
    #[serde(rename = "type")]
    kind: &'static str,
    address_family: &'static str,
    rules: Vec<AccessRule>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct AccessRule {
    sequence_number: u32,
    filter_type: Action,
    #[serde(flatten)]
    subject: Subject,
}

#[derive(Serialize)]
#[serde(untagged, rename_all_fields = "camelCase")]
enum Subject {
    Zebra {
        prefix: Prefix,
        #[serde(rename = "exact-match")]
        exact: bool,
    },
    Standard {
        address: IpAddr,
        mask: IpAddr,
    },
    Extended {
        extended: bool,
        source_address: IpAddr,
        source_mask: IpAddr,
        destination_address: IpAddr,
        destination_mask: IpAddr,
    },
}

impl Subject {
    fn of(matcher: Matcher, family: Family) -> Subject {
        match matcher {
            Matcher::Wildcard {
                address,
                netmask: Some(netmask),
            } => Subject::Extended {
                extended: true,
                source_address: address.address(),
                source_mask: address.wildcard(),
                destination_address: netmask.address(),
                destination_mask: netmask.wildcard(),
            },
            Matcher::Wildcard { address, .. } => Subject::Standard {
                address: address.address(),
                mask: address.wildcard(),
            },
            _ => Subject::Zebra {
                prefix: matcher.anchor().unwrap_or(Prefix::default_route(family)),
                exact: matches!(matcher, Matcher::Within { exact: true, .. }),
            },
        }
    }
}

/// A list is of the kind of its first rule.
fn access_kind(list: &ListView) -> &'static str {
    let first = list.rules.first();
    match first.map(|first| Subject::of(first.matches, list.family)) {
        Some(Subject::Standard { .. }) => "Standard",
        Some(Subject::Extended { .. }) => "Extended",
        Some(Subject::Zebra { .. }) | None => "Zebra",
    }
}

fn access_list(list: &ListView) -> AccessList {
    let rule = |rule: &RuleView| AccessRule {
        sequence_number: rule.sequence,
        filter_type: rule.action,
        subject: Subject::of(rule.matches, list.family),
    };
    AccessList {
        kind: access_kind(list),
        address_family: family_name(list.family),
        rules: list.rules.iter().map(rule).collect(),
    }
}

fn standard_text(masked: Masked) -> String {
    if masked.is_any() {
        "any".into()
    } else if masked.wildcard().is_unspecified() {
        masked.address().to_string()
    } else {
        format!("{}, wildcard bits {}", masked.address(), masked.wildcard())
    }
}

fn write_access_list(list: &ListView, out: &mut String) {
    let family = list.family.pick("IP", "IPv6 ");
    say!(
        out,
        "{} {family} access list {}",
        access_kind(list),
        list.name
    );
    for rule in &list.rules {
        let subject = match rule.matches {
            Matcher::Wildcard {
                address,
                netmask: None,
            } => standard_text(address),
            Matcher::Within {
                prefix,
                exact: false,
            } if prefix.is_default() => "any".into(),
            other => other.to_string(),
        };
        say!(out, "    seq {} {:6} {subject}", rule.sequence, rule.action);
    }
}

pub fn access_lists(mut lists: Lists, daemons: &[Daemon], style: Style) -> String {
    lists.lists.retain(|list| !list.rules.is_empty());
    if style.json {
        return by_daemon(daemons, |_| by_name(&lists, access_list));
    }
    let mut out = String::new();
    for (_, name) in holders(daemons) {
        say!(out, "{name}:");
        for list in &lists.lists {
            write_access_list(list, &mut out);
        }
    }
    out
}

/// How much is said of a prefix list.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Depth {
    Summary,
    Normal,
    Detail,
    /// Some of its rules, with their counters.
    Rules,
    /// The same for one prefix, and without the daemon's name.
    Matching,
    /// The rules inside a prefix, with neither.
    Longer,
}

impl Depth {
    fn has_title(self) -> bool {
        matches!(self, Depth::Summary | Depth::Normal | Depth::Detail)
    }

    fn has_counters(self) -> bool {
        !matches!(self, Depth::Normal | Depth::Longer)
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct PrefixList<'a> {
    address_family: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    description: Option<&'a str>,
    #[serde(flatten)]
    extent: Option<Extent>,
    #[serde(skip_serializing_if = "Option::is_none")]
    entries: Option<Vec<PrefixRule>>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Extent {
    count: usize,
    /// FRR never counts them.
    range_entries: u32,
    sequence_start: u32,
    sequence_end: u32,
}

impl Extent {
    fn of(list: &ListView) -> Extent {
        Extent {
            count: list.count,
            range_entries: 0,
            sequence_start: list.rules.first().map_or(0, |rule| rule.sequence),
            sequence_end: list.rules.last().map_or(0, |rule| rule.sequence),
        }
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct PrefixRule {
    sequence_number: u32,
    #[serde(rename = "type")]
    action: Action,
    prefix: Prefix,
    #[serde(skip_serializing_if = "Option::is_none")]
    minimum_prefix_length: Option<u8>,
    #[serde(skip_serializing_if = "Option::is_none")]
    maximum_prefix_length: Option<u8>,
    #[serde(skip_serializing_if = "Option::is_none")]
    hit_count: Option<u64>,
    /// FRR never counts them.
    #[serde(skip_serializing_if = "Option::is_none")]
    reference_count: Option<u64>,
}

fn prefix_rule(rule: &RuleView, family: Family, depth: Depth) -> PrefixRule {
    let (ge, le) = match rule.matches {
        Matcher::Range { ge, le, .. } => (ge, le),
        _ => (None, Some(family.bits())),
    };
    let has_counters = depth.has_counters();
    PrefixRule {
        sequence_number: rule.sequence,
        action: rule.action,
        prefix: (rule.matches.anchor()).unwrap_or(Prefix::default_route(family)),
        minimum_prefix_length: ge.filter(|length| *length > 0),
        maximum_prefix_length: le.filter(|length| *length > 0),
        hit_count: has_counters.then_some(rule.hits),
        reference_count: has_counters.then_some(0),
    }
}

fn prefix_list(list: &ListView, depth: Depth) -> PrefixList<'_> {
    let rules = list.rules.iter();
    let entries = rules.map(|rule| prefix_rule(rule, list.family, depth));
    PrefixList {
        address_family: family_name(list.family),
        description: list.description.as_deref(),
        extent: matches!(depth, Depth::Summary | Depth::Detail).then(|| Extent::of(list)),
        entries: (depth != Depth::Summary).then(|| entries.collect()),
    }
}

fn write_prefix_list(list: &ListView, depth: Depth, out: &mut String) {
    let title = format!("{} prefix-list {}:", list.family.ip(), list.name);
    match depth {
        Depth::Normal => say!(out, "{title} {} entries", list.count),
        Depth::Summary | Depth::Detail => say!(out, "{title}"),
        Depth::Rules | Depth::Matching | Depth::Longer => {}
    }
    if let Some(text) = list.description.as_ref().filter(|_| depth.has_title()) {
        say!(out, "   Description: {}", printable(text));
    }
    if let Depth::Summary | Depth::Detail = depth {
        let extent = Extent::of(list);
        say!(
            out,
            "   count: {}, range entries: {}, sequences: {} - {}",
            extent.count,
            extent.range_entries,
            extent.sequence_start,
            extent.sequence_end
        );
    }
    for rule in list.rules.iter().filter(|_| depth != Depth::Summary) {
        let mut line = format!("   seq {} {} {}", rule.sequence, rule.action, rule.matches);
        if depth.has_counters() {
            line += &format!(" (hit count: {}, refcount: 0)", rule.hits);
        }
        say!(out, "{line}");
    }
}

pub fn prefix_lists(lists: &Lists, depth: Depth, daemons: &[Daemon], style: Style) -> String {
    if style.json {
        return by_daemon(daemons, |_| by_name(lists, |list| prefix_list(list, depth)));
    }
    let mut out = String::new();
    for (_, name) in holders(daemons) {
        for list in &lists.lists {
            if !matches!(depth, Depth::Matching | Depth::Longer) {
                out.extend([name, ": "]);
            }
            write_prefix_list(list, depth, &mut out);
            if out.ends_with(": ") {
                out.push('\n');
            }
        }
    }
    out
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct RouteMap<'a> {
    invoked: u64,
    disabled_optimization: bool,
    /// A change takes effect at once, so none is ever waiting.
    processed_change: bool,
    rules: Vec<Clause<'a>>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Clause<'a> {
    sequence_number: u16,
    #[serde(rename = "type")]
    kind: Action,
    invoked: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    description: Option<&'a str>,
    match_clauses: Vec<&'a str>,
    set_clauses: Vec<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    call_clause: Option<&'a str>,
    action: String,
}

/// Whether a daemon takes a `match` or `set` line, which is given without that word.
fn takes(daemon: Daemon, is_match: bool, rule: &str) -> bool {
    match rule.split(' ').next().unwrap_or_default() {
        "src" => daemon == Daemon::Zebra,
        "interface" | "tag" | "ip" | "ipv6" if daemon == Daemon::Zebra => is_match,
        "interface" | "tag" | "metric" => daemon != Daemon::Zebra,
        "ip" => daemon == Daemon::Ripd,
        "ipv6" => daemon == Daemon::Ripngd,
        _ => false,
    }
}

fn clause(view: &ClauseView, daemon: Daemon) -> Clause<'_> {
    let after = |start: &'static str| {
        view.lines
            .iter()
            .filter_map(move |it| it.strip_prefix(start))
    };
    let action = match after("on-match ").next() {
        None => "Exit routemap".into(),
        Some("next") => "Continue to next entry".into(),
        Some(goto) => goto.replacen("goto", "Goto", 1),
    };
    Clause {
        sequence_number: view.sequence,
        kind: view.action,
        invoked: view.hits,
        description: after("description ").next(),
        match_clauses: Vec::from_iter(after("match ").filter(|it| takes(daemon, true, it))),
        set_clauses: Vec::from_iter(after("set ").filter(|it| takes(daemon, false, it))),
        call_clause: after("call ").next(),
        action,
    }
}

fn route_map(map: &MapView, daemon: Daemon) -> RouteMap<'_> {
    RouteMap {
        invoked: map.invoked,
        disabled_optimization: false,
        processed_change: false,
        rules: map.clauses.iter().map(|it| clause(it, daemon)).collect(),
    }
}

fn write_route_map(name: &str, map: &RouteMap<'_>, out: &mut String) {
    say!(
        out,
        "route-map: {name} Invoked: {} Optimization: enabled Processed Change: false",
        map.invoked
    );
    for rule in &map.rules {
        let sequence = rule.sequence_number;
        say!(
            out,
            " {}, sequence {sequence} Invoked {}",
            rule.kind,
            rule.invoked
        );
        if let Some(text) = rule.description {
            say!(out, "  Description:\n    {}", printable(text));
        }
        for (title, lines) in [("Match", &rule.match_clauses), ("Set", &rule.set_clauses)] {
            say!(out, "  {title} clauses:");
            lines.iter().for_each(|line| say!(out, "    {line}"));
        }
        say!(out, "  Call clause:");
        if let Some(map) = rule.call_clause {
            say!(out, "    Call {map}");
        }
        say!(out, "  Action:\n    {}", rule.action);
    }
}

fn copy_of(maps: &RouteMaps, daemon: Daemon) -> Keyed<&str, RouteMap<'_>> {
    let all = maps.route_maps.iter();
    Keyed(all.map(|it| (&*it.name, route_map(it, daemon))).collect())
}

/// `wanted` is the name that was asked for, if one was.
pub fn route_maps(
    maps: &RouteMaps,
    wanted: Option<&str>,
    daemons: &[Daemon],
    style: Style,
) -> String {
    let copy = |daemon: Daemon| copy_of(maps, daemon);
    if style.json {
        return by_daemon(daemons, copy);
    }
    let mut out = String::new();
    for (daemon, signature) in holders(daemons) {
        say!(out, "{signature}:");
        if let Some(name) = wanted.filter(|_| maps.route_maps.is_empty()) {
            say!(out, "{signature}: 'route-map {name}' not found");
        }
        for (name, map) in copy(daemon).0 {
            write_route_map(name, &map, &mut out);
        }
    }
    out
}

/// Each daemon lists those that it does not use itself.
pub fn unused_maps(config: &Config, daemons: &[Daemon], style: Style) -> String {
    let unused = |(daemon, name)| (daemon, name, RouteMaps::unused(config, &[daemon]));
    let all = Vec::from_iter(holders(daemons).map(unused));
    let copies = all
        .iter()
        .map(|(daemon, name, maps)| (name, copy_of(maps, *daemon)));
    if style.json {
        return json::document(&Keyed(copies.collect()));
    }
    let mut out = String::new();
    for (signature, Keyed(maps)) in copies {
        let none = if maps.is_empty() { " None" } else { "" };
        say!(out, "\n{signature}:{none}");
        for (name, map) in maps {
            write_route_map(name, &map, &mut out);
        }
    }
    out
}
