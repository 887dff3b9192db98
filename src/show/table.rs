//! `show ipv6 ripng` and `show ip rip`, in FRR's words and columns.

use std::net::IpAddr;

use serde::Serialize;

use super::columns::Columns;
use super::{Output, Rows, Selection, Style, View, by_prefix, remaining};
use crate::base::{Family, Prefix, Stamp, say};
use crate::rip::{Best, Engine, Installed, Offer, Origin, Route};
use crate::wire::Metric;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Row<'a> {
    prefix: Prefix,
    #[serde(rename = "type")]
    kind: &'static str,
    subtype: &'static str,
    #[serde(skip)]
    code: char,
    metric: Metric,
    tag: u16,
    next_hop: Option<IpAddr>,
    from: Option<IpAddr>,
    interface: Option<&'a str>,
    /// Until it times out, or is collected.
    seconds_left: Option<u64>,
    permanent: bool,
    suppressed: bool,
    installed: bool,
    backups: Vec<Backup<'a>>,
    #[serde(skip)]
    list_backups: bool,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Backup<'a> {
    next_hop: IpAddr,
    interface: &'a str,
    metric: Metric,
}

impl View for Row<'_> {
    fn text(&self, _: Style, out: &mut String) {
        let family = self.prefix.family();
        let next_hop = self.next_hop.unwrap_or(family.unspecified());
        let mut line = Columns::new();
        line.byte(self.code as u8)
            .text(if self.suppressed { "(S" } else { "(" })
            .text(&self.subtype[..1])
            .text(") ");
        line.start().prefix(self.prefix);
        if family == Family::V4 {
            line.pad(19)
                .next_hop(next_hop)
                .pad(21)
                .number(self.metric.get(), 2, b' ')
                .text(" ")
                .start();
            match self.from {
                Some(from) => line.next_hop(from),
                None => line.text("self"),
            };
            line.pad(16).number(self.tag.into(), 3, b' ');
        } else {
            line.text(" \n").start().pad(18);
            if self.subtype != "aggregate" {
                line.next_hop(next_hop);
            }
            let via = self
                .interface
                .filter(|_| self.kind == "rip" && self.subtype == "normal");
            line.pad(28).text(via.unwrap_or("self")).pad(10);
            line.number(self.metric.get(), 2, b' ')
                .text("  ")
                .number(self.tag.into(), 3, b' ')
                .text(" ");
        }
        match self.seconds_left {
            Some(seconds) => {
                line.text(" ")
                    .number((seconds / 60) as u32, 2, b'0')
                    .text(":");
                line.number((seconds % 60) as u32, 2, b'0').text("\n")
            }
            None if self.permanent => line.text(" perm\n"),
            None => line.text(family.pick("\n", " \n")),
        };
        line.finish(out);
        for backup in self.backups.iter().filter(|_| self.list_backups) {
            say!(
                out,
                "     backup via {} on {}, metric {}",
                backup.next_hop,
                backup.interface,
                backup.metric
            );
        }
    }
}

fn heading(family: Family) -> String {
    let (aggregate, columns) = family.pick(
        (
            "",
            "     Network            Next Hop         Metric From            Tag Time",
        ),
        (
            ", (a/S) - aggregated/Suppressed",
            "   Network      Next Hop                      Via     Metric Tag Time",
        ),
    );
    format!(
        "Codes: R - {}, C - connected, S - Static, O - OSPF, B - BGP\nSub-codes:\n      (n) - normal, (s) - static, \
         (d) - default, (r) - redistribute,\n      (i) - interface{aggregate}\n\n{columns}\n",
        family.protocol()
    )
}

#[inline(always)]
fn plain_row<'a>(prefix: Prefix, subtype: &'static str, metric: Metric) -> Row<'a> {
    let (next_hop, from, interface, seconds_left) = (None, None, None, None);
    let (permanent, suppressed, installed, list_backups) = (false, false, false, false);
    let (kind, code, tag, backups) = ("rip", 'R', 0, Vec::new());
    Row {
        prefix,
        kind,
        subtype,
        code,
        metric,
        tag,
        next_hop,
        from,
        interface,
        seconds_left,
        permanent,
        suppressed,
        installed,
        backups,
        list_backups,
    }
}

#[inline(always)]
fn row<'a>(
    engine: &'a Engine,
    route: &Route,
    best: &Best,
    offer: Option<&Offer>,
    list_backups: bool,
) -> Row<'a> {
    let (source, subtype) = match best.origin {
        Origin::Learned => (None, "normal"),
        Origin::Interface => (Some(crate::base::Source::Connected), "interface"),
        Origin::Route => (None, "static"),
        Origin::Default => (None, "default"),
        Origin::Redistributed(source) => (Some(source), "redistribute"),
    };
    let neighbor = offer.and_then(|offer| engine.neighbors.get(offer.neighbor));
    let hop = neighbor
        .zip(offer.and_then(|offer| offer.accepted))
        .map(|(from, terms)| from.hop(terms.gateway));
    let hop = hop.or(best.path.via.hops().first().copied());
    let permanent = offer.is_some_and(|offer| offer.heard == Stamp::NEVER);
    let ends = match neighbor.zip(offer) {
        Some((from, offer)) if !permanent => Some(offer.heard.time() + from.interface.timeout()),
        _ => (!best.metric.is_reachable()).then(|| route.since.time() + engine.garbage_time(best)),
    };
    let spare = route
        .offers
        .iter()
        .filter(|offer| route.is_learned() && !offer.selected && engine.is_backup(route, offer));
    let backup = |offer: &Offer| {
        let (from, rank) = engine
            .neighbors
            .get(offer.neighbor)
            .zip(engine.rank(route.prefix, offer))?;
        Some(Backup {
            next_hop: from.gateway(offer.accepted?.gateway),
            interface: &from.interface.name,
            metric: rank.metric,
        })
    };
    let next_hop = hop.and_then(|hop| hop.gateway);
    Row {
        kind: source.map_or("rip", |source| source.word()),
        code: source.map_or('R', |source| source.code()),
        tag: best.tag,
        next_hop,
        from: neighbor
            .map(|from| from.address)
            .or(next_hop.filter(|_| best.origin == Origin::Learned)),
        interface: hop.and_then(|hop| engine.link_name(hop.interface)),
        seconds_left: ends.map(|end| remaining(end - engine.now)),
        permanent,
        suppressed: engine.aggregate_over(route.prefix).is_some(),
        installed: route.is_learned() && engine.installed(route) == Installed::Yes,
        backups: if route.offers.len() > 1 {
            spare.filter_map(backup).collect()
        } else {
            Vec::new()
        },
        list_backups,
        ..plain_row(route.prefix, subtype, best.metric)
    }
}

fn rows_of(engine: &Engine, route: &Route, list_backups: bool, rows: &mut Rows<'_>) {
    let prefix = route.prefix;
    if engine.aggregate_over(prefix) == Some(prefix) {
        rows.add(&plain_row(prefix, "aggregate", Metric::ONE));
    }
    if let Some(best) = &route.best {
        let mut offers = route.selected();
        rows.add(&row(engine, route, best, offers.next(), list_backups));
        offers.for_each(|offer| rows.add(&row(engine, route, best, Some(offer), list_backups)));
    }
}

pub fn show(engine: &Engine, selection: Selection, style: Style) -> Result<Output, String> {
    let is_shown = |route: &&Route| {
        route.best.is_some() || engine.aggregate_over(route.prefix) == Some(route.prefix)
    };
    let all = engine
        .table
        .iter()
        .filter(is_shown)
        .map(|route| route.prefix);
    let prefixes = selection.pick(all, |prefix| {
        engine.table.route(prefix).filter(is_shown).is_some()
    })?;
    // Scripts read the whole table, so only the narrower forms have lines that FRR does not.
    let list_backups = !matches!(selection, Selection::All);
    Ok(by_prefix(
        engine,
        prefixes,
        style,
        heading(engine.family),
        move |engine, _, route, rows| {
            route
                .into_iter()
                .for_each(|route| rows_of(engine, route, list_backups, rows))
        },
    ))
}
