//! `show ipv6 ripng` and `show ip rip`, in FRR's words and columns.

use std::fmt::{self, Write};
use std::net::IpAddr;

use serde::Serialize;

use super::error::ShowError;
use super::output::{Listed, Output, Rows, by_prefix};
use super::selection::Selection;
use super::view::{Style, View, remaining};
use crate::base::{Family, Prefix, Source};
use crate::instance::Instance;
use crate::rib::Installed;
use crate::rip::{Best, Engine, Offer, Origin, Route};
use crate::wire::Metric;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Row<'a> {
    pub prefix: Prefix,
    #[serde(rename = "type")]
    pub kind: &'static str,
    pub subtype: &'static str,
    #[serde(skip)]
    pub code: char,
    pub metric: Metric,
    pub tag: u16,
    pub next_hop: Option<IpAddr>,
    pub from: Option<IpAddr>,
    pub interface: Option<&'a str>,
    /// Until it times out, or is collected.
    pub seconds_left: Option<u64>,
    pub permanent: bool,
    pub suppressed: bool,
    pub installed: bool,
    pub backups: Vec<Backup<'a>>,
    #[serde(skip)]
    pub list_backups: bool,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Backup<'a> {
    pub next_hop: IpAddr,
    pub interface: &'a str,
    pub metric: Metric,
}

impl View for Row<'_> {
    fn text(&self, _: Style, out: &mut String) {
        // Writing to a String cannot fail.
        _ = self.write(out);
    }
}

const SPACES: &str = "                            ";

/// Writes a value and at least one space, to fill a column of this width.
fn column(out: &mut String, value: impl fmt::Display, width: usize) -> fmt::Result {
    let start = out.len();
    write!(out, "{value}")?;
    out.write_str(
        &SPACES[..width
            .saturating_sub(out.len() - start)
            .clamp(1, SPACES.len())],
    )
}

impl<'a> Row<'a> {
    fn new(prefix: Prefix, subtype: &'static str, metric: Metric) -> Row<'a> {
        Row {
            prefix,
            kind: "rip",
            subtype,
            code: 'R',
            metric,
            tag: 0,
            next_hop: None,
            from: None,
            interface: None,
            seconds_left: None,
            permanent: false,
            suppressed: false,
            installed: false,
            backups: Vec::new(),
            list_backups: false,
        }
    }

    fn write(&self, out: &mut String) -> fmt::Result {
        let family = self.prefix.family();
        out.push(self.code);
        out.extend([
            if self.suppressed { "(S" } else { "(" },
            &self.subtype[..1],
            ") ",
        ]);
        match family {
            Family::V4 => self.write_ipv4(out)?,
            Family::V6 => self.write_ipv6(out)?,
        }
        match self.seconds_left {
            Some(seconds) => writeln!(out, " {:02}:{:02}", seconds / 60, seconds % 60)?,
            None if self.permanent => out.push_str(" perm\n"),
            None => out.push_str(family.pick("\n", " \n")),
        }
        for Backup {
            next_hop,
            interface,
            metric,
        } in self.backups.iter().filter(|_| self.list_backups)
        {
            writeln!(
                out,
                "     backup via {next_hop} on {interface}, metric {metric}"
            )?;
        }
        Ok(())
    }

    fn write_ipv4(&self, out: &mut String) -> fmt::Result {
        column(out, self.prefix, 19)?;
        column(out, self.next_hop.unwrap_or(Family::V4.unspecified()), 21)?;
        write!(out, "{:2} ", self.metric)?;
        match self.from {
            Some(from) => column(out, from, 16)?,
            None => column(out, "self", 16)?,
        }
        write!(out, "{:3}", self.tag)
    }

    fn write_ipv6(&self, out: &mut String) -> fmt::Result {
        writeln!(out, "{} ", self.prefix)?;
        out.push_str(&SPACES[..18]);
        match self.subtype {
            "aggregate" => out.push_str(&SPACES[..28]),
            _ => column(out, self.next_hop.unwrap_or(Family::V6.unspecified()), 28)?,
        }
        let via = self.interface.filter(|_| self.subtype == "normal");
        column(out, via.unwrap_or("self"), 10)?;
        write!(out, "{:2}  {:3} ", self.metric, self.tag)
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

pub(super) fn backups<'a>(engine: &'a Engine, route: &Route) -> Vec<Backup<'a>> {
    let judge = engine.judge();
    let spares = route.offers().iter().filter(|offer| !offer.is_selected());
    let backup = |offer: &Offer| {
        let from = engine.neighbors().get(offer.neighbor)?;
        Some(Backup {
            next_hop: from.gateway(offer.accepted?.gateway),
            interface: &from.interface().name,
            metric: judge.rank(route.prefix(), offer)?.metric,
        })
    };
    let usable = spares.filter(|offer| route.learned().is_some() && judge.is_backup(route, offer));
    usable.filter_map(backup).collect()
}

fn row<'a>(engine: &'a Engine, route: &Route, best: &Best, offer: Option<&Offer>) -> Row<'a> {
    let (source, subtype) = match best.origin {
        Origin::Learned => (None, "normal"),
        Origin::Interface => (Some(Source::Connected), "interface"),
        Origin::Route => (None, "static"),
        Origin::Default => (None, "default"),
        Origin::Redistributed(source) => (Some(source), "redistribute"),
    };
    let neighbor = offer.and_then(|offer| engine.neighbors().get(offer.neighbor));
    let terms = offer.and_then(|offer| offer.accepted);
    let hop = neighbor
        .zip(terms)
        .map(|(from, terms)| from.hop(terms.gateway));
    let hop = hop.or(best.via.hops().first().copied());
    let permanent = offer.is_some_and(Offer::is_permanent);
    let ends = match neighbor.zip(offer) {
        Some((from, offer)) if !permanent => Some(from.expiry_of(offer)),
        _ if best.metric.is_reachable() => None,
        _ => Some(route.since() + engine.judge().garbage_time(Some(best))),
    };
    let next_hop = hop.and_then(|hop| hop.gateway);
    Row {
        kind: source.map_or("rip", Source::word),
        code: source.map_or('R', Source::code),
        tag: best.tag,
        next_hop,
        from: neighbor
            .map(|from| from.address())
            .or(next_hop.filter(|_| best.is_learned())),
        interface: hop.and_then(|hop| engine.interfaces().link_name(hop.interface)),
        seconds_left: ends.map(|end| remaining(end - engine.now())),
        permanent,
        suppressed: engine.summaries().aggregate_over(route.prefix()).is_some(),
        backups: backups(engine, route),
        ..Row::new(route.prefix(), subtype, best.metric)
    }
}

fn is_aggregate(engine: &Engine, prefix: Prefix) -> bool {
    engine.summaries().aggregate_over(prefix) == Some(prefix)
}

pub(super) fn prefixes(engine: &Engine, selection: Selection) -> Result<Vec<Prefix>, ShowError> {
    let is_shown = |route: &&Route| route.best().is_some() || is_aggregate(engine, route.prefix());
    let all = engine.table().iter().filter(is_shown).map(Route::prefix);
    selection.pick(all, |prefix| {
        engine.table().route(prefix).filter(is_shown).is_some()
    })
}

/// Its aggregate, and a row for each offer in use.
pub(super) fn rows(engine: &Engine, prefix: Prefix) -> impl Iterator<Item = Row<'_>> {
    let aggregate =
        is_aggregate(engine, prefix).then(|| Row::new(prefix, "aggregate", Metric::ONE));
    let route = engine.table().route(prefix);
    let paths = route.zip(route.and_then(Route::best)).map(|(route, best)| {
        let mut offers = route.selected();
        let offers = [offers.next()].into_iter().chain(offers.map(Some));
        offers.map(move |offer| row(engine, route, best, offer))
    });
    aggregate.into_iter().chain(paths.into_iter().flatten())
}

pub fn show(instance: &Instance, selection: Selection, style: Style) -> Result<Output, ShowError> {
    let prefixes = prefixes(instance.rip(), selection)?;
    // Scripts read the whole table, so only the narrower forms have lines that FRR does not.
    let list_backups = !matches!(selection, Selection::All);
    let rows_of = move |instance: &Instance, prefix: Prefix, out: &mut Rows<'_>| {
        for row in rows(instance.rip(), prefix) {
            let is_learned = row.subtype == "normal" && row.metric.is_reachable();
            out.add(&Row {
                installed: style.json
                    && is_learned
                    && instance.rib().installed(prefix) == Installed::Yes,
                list_backups,
                ..row
            });
        }
    };
    Ok(by_prefix(
        instance,
        Listed::Rip,
        prefixes,
        style,
        heading(instance.family()),
        rows_of,
    ))
}
