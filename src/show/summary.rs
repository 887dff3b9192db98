//! `show ip route summary`: how many routes each source has.

use std::collections::BTreeMap;

use serde::Serialize;

use super::output::{Listing, Output, listing};
use super::routes::{self, Row};
use super::view::{Style, View, grid};
use crate::base::{Prefix, Source};
use crate::instance::{Engines, Instance};

#[derive(Serialize)]
pub struct Summary {
    pub(super) sources: Vec<Count>,
    pub(super) routes: usize,
    pub(super) installed: usize,
}

#[derive(Serialize)]
pub(super) struct Count {
    pub protocol: &'static str,
    pub routes: usize,
    pub installed: usize,
}

impl View for Summary {
    fn text(&self, style: Style, out: &mut String) {
        let row = |name: &str, routes: usize, installed: usize| {
            [name.to_owned(), routes.to_string(), installed.to_string()]
        };
        let sources = self.sources.iter();
        let rows = sources.map(|it| row(it.protocol, it.routes, it.installed));
        let total = row("total", self.routes, self.installed);
        grid(
            style,
            out,
            ["Source", "Routes", "Installed"],
            rows.chain([total]),
        );
    }
}

type RowsOf = for<'a> fn(&Engines, &'a Instance, Prefix) -> Vec<Row<'a>>;

struct Tally<R> {
    rows_of: RowsOf,
    /// The host's own sources come first, then RIP, then other daemons.
    counts: BTreeMap<(bool, Option<Source>), Count>,
    render: R,
}

impl<R: Fn(&Summary) -> String> Listing for Tally<R> {
    fn add(&mut self, engines: &Engines, instance: &Instance, prefix: Prefix, _: &mut String) {
        for row in (self.rows_of)(engines, instance, prefix) {
            let is_daemon = row.source.is_none_or(|source| source > Source::Static);
            let count = self.counts.entry((is_daemon, row.source)).or_insert(Count {
                protocol: row.protocol,
                routes: 0,
                installed: 0,
            });
            count.routes += 1;
            count.installed += usize::from(row.installed);
        }
    }

    fn finish(&mut self, out: &mut String) {
        let sources = Vec::from_iter(std::mem::take(&mut self.counts).into_values());
        out.push_str(&(self.render)(&Summary {
            routes: sources.iter().map(|count| count.routes).sum(),
            installed: sources.iter().map(|count| count.installed).sum(),
            sources,
        }));
    }
}

/// Counts the rows of `prefixes` a piece at a time, and then renders the sums.
pub(super) fn count(
    instance: &Instance,
    prefixes: Vec<Prefix>,
    rows_of: RowsOf,
    render: impl Fn(&Summary) -> String + 'static,
) -> Output {
    let tally = Tally {
        rows_of,
        counts: BTreeMap::new(),
        render,
    };
    listing(instance, prefixes, tally)
}

pub fn show(instance: &Instance, style: Style) -> Output {
    let prefixes = instance.rib().prefixes().collect();
    count(
        instance,
        prefixes,
        |engines, it, prefix| routes::usual_rows(it, engines.links(), prefix),
        move |summary| summary.render(style),
    )
}
