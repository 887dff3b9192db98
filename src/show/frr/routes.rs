//! `show ip route`: the table, one route's detail, and the summary.

use std::cell::Cell;
use std::cmp::Reverse;
use std::rc::Rc;

use serde::Serialize;

use super::json::{self, Keyed, is_false};
use super::next_hops::{self, NextHop};
use super::vrf::Vrf;
use crate::base::{Family, Hop, Link, Prefix, Source, Via, is_link_local, say};
use crate::instance::{Engines, Instance};
use crate::show::output::{Listing, Output, listing};
use crate::show::route_filter::RouteFilter;
use crate::show::routes::{self, Row};
use crate::show::selection::Selection;
use crate::show::summary::{self, Summary};
use crate::show::view::{Style, age};

fn link_local_subnets(link: &Link) -> impl Iterator<Item = Prefix> {
    let addresses = link.addresses_of(Family::V6);
    addresses
        .filter(|address| link.is_operational() && is_link_local(address.local))
        .map(|address| address.subnet)
}

/// Zebra has a connected route for fe80::/64 on each link, which the routing table has no use for.
fn link_local_rows<'a>(engines: &Engines, instance: &'a Instance, prefix: Prefix) -> Vec<Row<'a>> {
    let links = instance.rib().links().values();
    let having = links.filter(|link| link_local_subnets(link).any(|subnet| subnet == prefix));
    let row = |(at, link): (usize, &Link)| {
        let via = Via::through([Hop::new(link.index, None)]);
        Row {
            selected: at == 0,
            installed: true,
            since: engines.link_log().of(link.index).map(|log| log.since),
            ..Row::new(instance, prefix, Some(Source::Connected), 0, &via)
        }
    };
    let mut rows = Vec::from_iter(having.enumerate().map(row));
    // Of links that were there at the start, zebra heard of the last one last.
    rows.reverse();
    rows
}

fn has_link_local_routes(instance: &Instance) -> bool {
    instance.family() == Family::V6 && !instance.domain().is_further_table()
}

fn prefixes(instance: &Instance) -> impl Iterator<Item = Prefix> {
    let links = instance.rib().links().values();
    let link_local = links
        .filter(|_| has_link_local_routes(instance))
        .flat_map(link_local_subnets);
    instance.rib().prefixes().chain(link_local)
}

/// The newest comes first. A static route that leads nowhere never reaches zebra.
fn rows<'a>(engines: &Engines, instance: &'a Instance, prefix: Prefix) -> Vec<Row<'a>> {
    let mut rows = routes::rows(instance, engines.links(), prefix);
    rows.retain(|row| row.inactive.is_none());
    if is_link_local(prefix.address()) && has_link_local_routes(instance) {
        rows.extend(link_local_rows(engines, instance, prefix));
    }
    rows.sort_by_key(|row| {
        let newest = Reverse(row.since);
        (row.from, newest, row.distance, Reverse(row.source))
    });
    rows
}

/// One source's route to a prefix.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Entry<'a> {
    protocol: &'static str,
    #[serde(skip_serializing_if = "is_false")]
    selected: bool,
    #[serde(skip_serializing_if = "is_false")]
    dest_selected: bool,
    distance: u8,
    metric: u32,
    #[serde(skip_serializing_if = "is_false")]
    installed: bool,
    #[serde(skip_serializing_if = "is_false")]
    failed: bool,
    vrf_id: u32,
    vrf_name: &'a str,
    uptime: String,
    prefix: String,
    prefix_len: u8,
    #[serde(skip_serializing_if = "Option::is_none")]
    tag: Option<u32>,
    table: u32,
    internal_next_hop_num: usize,
    internal_next_hop_active_num: usize,
    internal_next_hop_fib_installed_num: usize,
    nexthops: Vec<NextHop<'a>>,
    #[serde(skip)]
    row: Row<'a>,
}

impl<'a> Entry<'a> {
    fn new(instance: &'a Instance, vrf: &'a Vrf, row: Row<'a>) -> Entry<'a> {
        let nexthops = next_hops::of(instance, &row);
        let count = |test: fn(&NextHop<'a>) -> bool| nexthops.iter().filter(|it| test(it)).count();
        let from = row.from.map(|from| format!(" from {from}"));
        Entry {
            protocol: row.protocol,
            selected: row.selected,
            dest_selected: row.selected,
            distance: row.distance,
            metric: row.metric,
            installed: row.installed,
            failed: row.refused.is_some(),
            vrf_id: vrf.id,
            vrf_name: &vrf.name,
            uptime: age((instance.now() - row.since.unwrap_or_default()).as_secs()),
            prefix: format!("{}{}", row.prefix, from.unwrap_or_default()),
            prefix_len: row.prefix.length(),
            tag: Some(row.tag).filter(|tag| *tag != 0),
            table: vrf.table,
            internal_next_hop_num: nexthops.len(),
            internal_next_hop_active_num: count(NextHop::is_active),
            internal_next_hop_fib_installed_num: count(NextHop::is_in_fib),
            nexthops,
            row,
        }
    }

    fn mark(&self, hop: &NextHop<'_>) -> char {
        match (self.failed, hop.is_in_fib()) {
            (true, _) => 'r',
            (false, true) => '*',
            (false, false) => ' ',
        }
    }

    fn write_rows(&self, out: &mut String) {
        let mut lead = self.prefix.clone();
        if !matches!(self.row.source, Some(Source::Connected | Source::Local)) {
            lead += &format!(" [{}/{}]", self.distance, self.metric);
        }
        let selected = if self.selected { '>' } else { ' ' };
        for (at, hop) in self.nexthops.iter().enumerate() {
            let mark = self.mark(hop);
            let start = match at {
                0 => format!("{}{selected}{mark} {lead}", self.row.code),
                _ => format!("  {mark} {:1$}", "", lead.len() + hop.indent()),
            };
            say!(out, "{start} {}, {}", hop.in_table(), self.uptime);
        }
    }

    fn write_detail(&self, out: &mut String) {
        let mut known = format!(
            "\"{}\", distance {}, metric {}",
            self.protocol, self.distance, self.metric
        );
        known.extend(self.tag.map(|tag| format!(", tag {tag}")));
        known.extend((self.vrf_id != 0).then(|| format!(", vrf {}", self.vrf_name)));
        known.extend(self.selected.then_some(", best"));
        say!(out, "Routing entry for {}", self.prefix);
        say!(out, "  Known via {known}");
        say!(out, "  Last update {} ago", self.uptime);
        let flags = [
            self.row.is_static.then_some("Recursion "),
            self.selected.then_some("Selected "),
            self.row.is_static.then_some("RR Distance "),
        ];
        let status = [
            self.installed.then_some("Installed "),
            self.failed.then_some("Failed "),
        ];
        say!(out, "  Flags: {}", or_none(&flags));
        say!(out, "  Status: {}", or_none(&status));
        for hop in &self.nexthops {
            let indent = hop.indent();
            say!(
                out,
                "  {}{:indent$} {}",
                self.mark(hop),
                "",
                hop.in_detail()
            );
        }
        out.push('\n');
    }
}

fn or_none(words: &[Option<&str>]) -> String {
    let all = String::from_iter(words.iter().copied().flatten());
    if all.is_empty() { "None ".into() } else { all }
}

fn entries<'a>(
    engines: &Engines,
    instance: &'a Instance,
    vrf: &'a Vrf,
    prefix: Prefix,
    filter: &RouteFilter,
) -> Vec<Entry<'a>> {
    let rows = rows(engines, instance, prefix).into_iter();
    rows.filter(|row| row.passes(filter))
        .map(|row| Entry::new(instance, vrf, row))
        .collect()
}

fn legend(family: Family) -> String {
    let protocols = family.pick(
        "R - RIP, O - OSPF, I - IS-IS, B - BGP, E - EIGRP, N - NHRP",
        "R - RIPng, O - OSPFv3, I - IS-IS, B - BGP, N - NHRP",
    );
    format!(
        "Codes: K - kernel route, C - connected, L - local, S - static,
       {protocols},
       T - Table, v - VNC, V - VNC-Direct, A - Babel, F - PBR,
       f - OpenFabric, t - Table-Direct,
       > - selected route, * - FIB route, q - queued, r - rejected, b - backup
       t - trapped, o - offload failure
"
    )
}

fn title(instance: &Instance, is_by_table: bool) -> String {
    let domain = instance.domain();
    let vrf = (!domain.is_further_table()).then(|| format!(" VRF {}", domain.vrf_name()));
    let table = is_by_table.then(|| format!(" table {}", domain.table()));
    let family = instance.family().pick("IPv4", "IPv6");
    format!(
        "\n{family} unicast{}:\n",
        String::from_iter(vrf.into_iter().chain(table))
    )
}

/// What a command asks for.
#[derive(Clone)]
pub struct Query {
    pub selection: Selection,
    pub filter: RouteFilter,
    pub style: Style,
    /// It names tables, and not VRFs.
    pub is_by_table: bool,
    pub is_for_all: bool,
}

struct Table {
    vrf: Vrf,
    query: Query,
    has_begun: bool,
    /// The tables of one display share a legend.
    has_legend: Rc<Cell<bool>>,
}

impl Listing for Table {
    fn add(&mut self, engines: &Engines, instance: &Instance, prefix: Prefix, out: &mut String) {
        let entries = entries(engines, instance, &self.vrf, prefix, &self.query.filter);
        if entries.is_empty() {
            return;
        }
        let is_first = !std::mem::replace(&mut self.has_begun, true);
        if self.query.style.json {
            let entries = serde_json::to_string(&entries).unwrap_or_default();
            let lead = if is_first { '{' } else { ',' };
            return say!(out, "{lead}\"{prefix}\":{entries}");
        }
        out.extend((!self.has_legend.replace(true)).then(|| legend(instance.family())));
        out.extend(is_first.then(|| title(instance, self.query.is_by_table)));
        entries.iter().for_each(|entry| entry.write_rows(out));
    }

    fn finish(&mut self, out: &mut String) {
        if self.query.style.json {
            out.push_str(if self.has_begun { "}\n" } else { "{}\n" });
        }
    }
}

fn pick(engines: &Engines, instance: &Instance, selection: Selection) -> Vec<Prefix> {
    let exists = |prefix| !rows(engines, instance, prefix).is_empty();
    selection
        .pick(prefixes(instance), exists)
        .unwrap_or_default()
}

fn detail(engines: &Engines, instances: &[&Instance], query: &Query) -> String {
    let mut out = String::new();
    for instance in instances {
        let vrf = Vrf::of(instance);
        for prefix in pick(engines, instance, query.selection) {
            let entries = entries(engines, instance, &vrf, prefix, &query.filter);
            if query.style.json && !entries.is_empty() {
                out += &json::document(&Keyed(vec![(prefix, entries)]));
            } else {
                entries
                    .iter()
                    .for_each(|entry| entry.write_detail(&mut out));
            }
        }
    }
    match out.is_empty() {
        false => out,
        true if query.style.json => "{}\n".into(),
        true if query.filter.is_fib => "% Network not in FIB\n".into(),
        true if query.is_for_all => "% Network not in RIB\n".into(),
        true => "% Network not in table\n".into(),
    }
}

/// One instance's display after another's. In JSON, those of `all` are keyed by name or number.
fn each(instances: &[&Instance], query: &Query, show: impl Fn(&Instance) -> Output) -> Output {
    if !(query.is_for_all && query.style.json) {
        return Output::chain(instances.iter().map(|instance| show(instance)));
    }
    let section = |instance: &&Instance| {
        let Vrf { name, table, .. } = Vrf::of(instance);
        (
            if query.is_by_table {
                table.to_string()
            } else {
                name
            },
            show(instance),
        )
    };
    Output::sections("VRF", instances.iter().map(section).collect(), query.style)
}

pub fn show(engines: &Engines, instances: &[&Instance], query: &Query) -> Output {
    if let Selection::Exactly(_) | Selection::Best(_) = query.selection {
        return Output::text(detail(engines, instances, query));
    }
    let has_legend = Rc::default();
    each(instances, query, |instance| {
        let table = Table {
            vrf: Vrf::of(instance),
            query: query.clone(),
            has_begun: false,
            has_legend: Rc::clone(&has_legend),
        };
        listing(instance, pick(engines, instance, query.selection), table)
    })
}

/// What a summary says that it counts. The numbers are the same.
#[derive(Clone, Copy)]
pub enum Counted {
    Routes,
    Prefixes,
}

#[derive(Serialize)]
#[serde(untagged, rename_all_fields = "camelCase")]
enum Totals {
    Routes {
        routes: Vec<Count>,
        routes_total: usize,
        routes_total_fib: usize,
    },
    Prefixes {
        prefix_routes: Vec<Count>,
        prefix_routes_total: usize,
        prefix_routes_total_fib: usize,
    },
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Count {
    fib: usize,
    rib: usize,
    #[serde(flatten)]
    offload: Option<Offload>,
    #[serde(rename = "type")]
    source: &'static str,
}

/// Nothing is handed to a switch chip, so both are 0.
#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
struct Offload {
    fib_off_loaded: usize,
    fib_trapped: usize,
}

impl Totals {
    fn of(summary: &Summary, counted: Counted) -> Totals {
        let count = |each: &summary::Count| Count {
            fib: each.installed,
            rib: each.routes,
            offload: matches!(counted, Counted::Routes).then(Offload::default),
            source: each.protocol,
        };
        let counts = summary.sources.iter().map(count).collect();
        match counted {
            Counted::Routes => Totals::Routes {
                routes: counts,
                routes_total: summary.routes,
                routes_total_fib: summary.installed,
            },
            Counted::Prefixes => Totals::Prefixes {
                prefix_routes: counts,
                prefix_routes_total: summary.routes,
                prefix_routes_total_fib: summary.installed,
            },
        }
    }
}

fn render_summary(summary: &Summary, vrf: &Vrf, counted: Counted, style: Style) -> String {
    if style.json {
        return json::document(&Totals::of(summary, counted));
    }
    let title = match counted {
        Counted::Routes => "Routes",
        Counted::Prefixes => "Prefix Routes",
    };
    let row = |name: &str, rib: usize, fib: usize| format!("{name:20} {rib:<20} {fib:<20} \n");
    let sources = summary.sources.iter();
    let rows = sources.map(|it| row(it.protocol, it.routes, it.installed));
    format!(
        "{:20} {title:20} FIB  (vrf {})\n{}------\n{}\n",
        "Route Source",
        vrf.name,
        String::from_iter(rows),
        row("Totals", summary.routes, summary.installed)
    )
}

pub fn summary(instances: &[&Instance], query: &Query, counted: Counted) -> Output {
    let style = query.style;
    each(instances, query, |instance| {
        let vrf = Vrf::of(instance);
        let render = move |summary: &Summary| render_summary(summary, &vrf, counted, style);
        summary::count(instance, prefixes(instance).collect(), rows, render)
    })
}
