//! `show ip rip` and `show ipv6 ripng`.

use std::net::IpAddr;

use crate::base::{Family, Prefix, Source, Via, is_link_local, say};
use crate::instance::{Engines, Instance};
use crate::rib::Local;
use crate::show::error::ShowError;
use crate::show::output::{Listing, Output, listing};
use crate::show::selection::Selection;
use crate::show::table::{self, Row};

fn heading(family: Family) -> String {
    let columns = family.pick(
        "\n\n     Network            Next Hop         Metric From            Tag Time",
        ", (a/S) - aggregated/Suppressed\n\n   Network      Next Hop                      Via     Metric Tag Time",
    );
    format!(
        "Codes: K - kernel route, C - connected, L - local, S - static,
       R - {}, O - OSPF, I - IS-IS, B - BGP, E - EIGRP, N - NHRP,
       T - Table, v - VNC, V - VNC-Direct, A - Babel, F - PBR,
       f - OpenFabric, t - Table-Direct
Sub-codes:
      (n) - normal, (s) - static, (d) - default, (r) - redistribute,
      (i) - interface{columns}
",
        family.protocol()
    )
}

/// Minutes and seconds, without the hours. A route of a demand circuit has no timer.
fn timer(row: &Row<'_>) -> String {
    let text = |seconds: u64| format!("{:02}:{:02}", seconds / 60 % 60, seconds % 60);
    row.seconds_left.map(text).unwrap_or_default()
}

/// ripd is told a static route's gateway as it was configured, and not where that leads.
fn far_gateway(instance: &Instance, prefix: Prefix, local: &Local) -> Option<IpAddr> {
    let is_static = local.source() == Source::Static;
    let configured = instance
        .rib()
        .statics()
        .get(&prefix)
        .filter(|_| is_static)?;
    let alike = configured
        .iter()
        .filter(|(_, route)| route.distance == local.distance());
    let gateways = Vec::from_iter(alike.filter_map(|(target, _)| target.gateway()));
    let nearest = local.via.hops().first()?.gateway?;
    gateways
        .first()
        .copied()
        .filter(|_| !gateways.contains(&nearest))
}

fn write_ipv4(instance: &Instance, row: &Row<'_>, out: &mut String) {
    let mut locals = instance.rib().preferred(row.prefix);
    let local =
        locals.find(|local| row.subtype == "redistribute" && local.source().word() == row.kind);
    let next_hop = match local.map(|local| &local.via) {
        Some(Via::Blackhole | Via::Reject) => "blackhole".into(),
        _ => {
            let configured = local.and_then(|local| far_gateway(instance, row.prefix, local));
            let gateway = configured.or(row.next_hop);
            gateway.unwrap_or(Family::V4.unspecified()).to_string()
        }
    };
    let priority = local.and_then(|local| local.priority());
    let from = match (
        row.from,
        priority.map_or(0, |priority| priority & 0xff_ffff),
    ) {
        (Some(from), _) => format!("{from:15} "),
        (None, 0) => "self".into(),
        (None, metric) => format!("self ({}:{metric})", row.kind),
    };
    let has_timer = row.subtype == "normal" || !row.metric.is_reachable();
    let time = has_timer.then(|| format!(" {}", timer(row)));
    say!(
        out,
        "{:24}{next_hop:20} {:2} {from:16}{:3}{}",
        format!("{}({}) {}", row.code, &row.subtype[..1], row.prefix),
        row.metric,
        row.tag,
        time.unwrap_or_default()
    );
}

fn write_ipv6(row: &Row<'_>, out: &mut String) {
    let suppressed = if row.suppressed { "S" } else { "" };
    let subtype = &row.subtype[..1];
    say!(out, "{}({suppressed}{subtype}) {} ", row.code, row.prefix);
    if row.subtype == "aggregate" {
        return say!(out, "{:46}self      {:2}  {:3}", "", row.metric, row.tag);
    }
    let next_hop = row.next_hop.filter(|address| is_link_local(*address));
    let via = match row.interface.filter(|_| row.subtype == "normal") {
        Some(name) => name,
        None if row.metric.is_reachable() => "self",
        None => "kill",
    };
    say!(
        out,
        "{:18}{:28}{via:9} {:2}  {:3}  {}",
        "",
        next_hop.unwrap_or(Family::V6.unspecified()),
        row.metric,
        row.tag,
        timer(row)
    );
}

/// ripd forgets at once the routes of a neighbor that BFD has lost. We go on withdrawing them.
fn is_lost_by_bfd(instance: &Instance, row: &Row<'_>) -> bool {
    let engine = instance.rip();
    let is_dead = row.subtype == "normal" && !row.metric.is_reachable();
    let link = row
        .interface
        .filter(|_| is_dead)
        .and_then(|name| instance.links().named(name));
    link.zip(row.from).is_some_and(|(link, from)| {
        let settings = engine.config().settings_of(link);
        settings.is_some_and(|it| it.bfd.is_some())
            && engine.neighbors().find(link.index, from).is_none()
    })
}

struct Table;

impl Listing for Table {
    fn begin(&mut self, instance: &Instance, out: &mut String) {
        out.push_str(&heading(instance.family()));
    }

    fn add(&mut self, _: &Engines, instance: &Instance, prefix: Prefix, out: &mut String) {
        for row in table::rows(instance.rip(), prefix) {
            match instance.family() {
                // ripd has no aggregates.
                Family::V4 if row.subtype == "aggregate" => {}
                Family::V4 if is_lost_by_bfd(instance, &row) => {}
                Family::V4 => write_ipv4(instance, &row, out),
                Family::V6 => write_ipv6(&row, out),
            }
        }
    }
}

pub fn show(instance: &Instance, selection: Selection) -> Result<Output, ShowError> {
    let prefixes = table::prefixes(instance.rip(), selection)?;
    Ok(listing(instance, prefixes, Table))
}
