//! The routes that are advertised or received on one interface.

use std::net::IpAddr;
use std::rc::Rc;

use serde::Serialize;

use super::{Output, Rows, Style, View, by_prefix, or_dash};
use crate::base::{Family, IfIndex, Prefix};
use crate::policy::Trail;
use crate::rip::{Advert, Engine, Idle, Interface, Route};
use crate::wire::{Metric, Rte};

/// A route on its way in or out.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Passing {
    prefix: Prefix,
    metric: Metric,
    tag: u16,
    next_hop: Option<IpAddr>,
    /// Who it is from, or sent to.
    peer: IpAddr,
    #[serde(skip_serializing_if = "Option::is_none")]
    status: Option<&'static str>,
}

fn passing_line(family: Family, [prefix, metric, tag, peer, last]: [&str; 5]) -> String {
    let width = family.pick(18, 25);
    format!("{prefix:width$}  {metric:>6} {tag:>5}  {peer:width$} {last}")
        .trim_end()
        .to_owned()
        + "\n"
}

impl View for Passing {
    fn text(&self, _: Style, out: &mut String) {
        let last = self.status.map_or(or_dash(self.next_hop), str::to_owned);
        let cells = [
            self.prefix.to_string(),
            self.metric.to_string(),
            self.tag.to_string(),
            self.peer.to_string(),
            last,
        ];
        out.push_str(&passing_line(
            self.prefix.family(),
            cells.each_ref().map(String::as_str),
        ));
    }
}

fn speaking(engine: &Engine, name: &str) -> Result<Rc<Interface>, String> {
    let link = engine
        .links
        .named(name)
        .ok_or(format!("There is no interface {name}"))?;
    let why = || engine.readiness(link).err().unwrap_or(Idle::Missing);
    engine.interfaces.get(&link.index).cloned().ok_or_else(|| {
        format!(
            "{} is not running on {name}: {}",
            engine.family.protocol(),
            why()
        )
    })
}

/// `peer` and `last` are the last two headings, and `rows_of` is given the interface's index.
fn show(
    engine: &Engine,
    name: &str,
    style: Style,
    [peer, last]: [&str; 2],
    rows_of: fn(&Engine, IfIndex, &Route, &mut Rows<'_>),
) -> Result<Output, String> {
    let index = speaking(engine, name)?.index;
    let heading = passing_line(engine.family, ["Network", "Metric", "Tag", peer, last]);
    let prefixes = engine.table.iter().map(|route| route.prefix).collect();
    Ok(by_prefix(
        engine,
        prefixes,
        style,
        heading,
        move |engine, _, route, rows| {
            route
                .into_iter()
                .for_each(|route| rows_of(engine, index, route, rows))
        },
    ))
}

pub fn advertised(engine: &Engine, name: &str, style: Style) -> Result<Output, String> {
    show(
        engine,
        name,
        style,
        ["To", "Next hop"],
        |engine, index, route, rows| {
            let here = engine
                .streams()
                .filter(|stream| stream.channel.interface == index);
            for stream in here.filter(|stream| !engine.lacks_key(&stream.interface)) {
                if let Advert::Send(rte) =
                    engine.advertise(route, stream.audience(), &mut Trail::Quiet)
                {
                    let (
                        Rte {
                            prefix,
                            metric,
                            tag,
                            next_hop,
                        },
                        peer,
                    ) = (rte, stream.channel.destination);
                    rows.add(&Passing {
                        prefix,
                        metric,
                        tag,
                        next_hop,
                        peer,
                        status: None,
                    });
                }
            }
        },
    )
}

pub fn received(engine: &Engine, name: &str, style: Style) -> Result<Output, String> {
    show(
        engine,
        name,
        style,
        ["From", "Status"],
        |engine, index, route, rows| {
            for offer in &route.offers {
                let from = engine.neighbors.get(offer.neighbor);
                let Some(from) = from.filter(|from| from.interface.index == index && !from.gone)
                else {
                    continue;
                };
                let (prefix, terms, peer) = (route.prefix, offer.received, from.address);
                let next_hop =
                    Some(from.gateway(terms.gateway)).filter(|next_hop| *next_hop != peer);
                let status = Some(super::explain::standing(engine, route, offer));
                rows.add(&Passing {
                    prefix,
                    metric: terms.metric,
                    tag: terms.tag,
                    next_hop,
                    peer,
                    status,
                });
            }
        },
    )
}
