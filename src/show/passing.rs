//! The routes that are advertised or received on one interface.

use std::net::IpAddr;

use serde::Serialize;

use super::error::ShowError;
use super::explain::standing;
use super::output::{Listed, Output, Rows, by_prefix};
use super::view::{Style, View, or_dash};
use crate::base::{Family, IfIndex, Prefix};
use crate::instance::Instance;
use crate::policy::Trail;
use crate::rip::{Advert, Engine, Route};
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

/// The index of an interface that runs the protocol.
fn running_on(engine: &Engine, name: &str) -> Result<IfIndex, ShowError> {
    let link = engine
        .interfaces()
        .links()
        .named(name)
        .ok_or_else(|| ShowError::NoInterface(name.into()))?;
    engine
        .config()
        .readiness(link)
        .map(|()| link.index)
        .map_err(|why| ShowError::NotRunningOn {
            family: engine.family(),
            interface: name.into(),
            why,
        })
}

/// `peer` and `last` are the last two headings, and `rows_of` is given the interface's index.
fn show(
    instance: &Instance,
    name: &str,
    style: Style,
    [peer, last]: [&str; 2],
    rows_of: fn(&Engine, IfIndex, &Route, &mut Rows<'_>),
) -> Result<Output, ShowError> {
    let engine = instance.rip();
    let index = running_on(engine, name)?;
    let heading = passing_line(engine.family(), ["Network", "Metric", "Tag", peer, last]);
    let prefixes = engine.table().iter().map(Route::prefix).collect();
    let rows_of = move |instance: &Instance, prefix: Prefix, rows: &mut Rows<'_>| {
        if let Some(route) = instance.rip().table().route(prefix) {
            rows_of(instance.rip(), index, route, rows);
        }
    };
    Ok(by_prefix(
        instance,
        Listed::Rip,
        prefixes,
        style,
        heading,
        rows_of,
    ))
}

pub fn advertised(instance: &Instance, name: &str, style: Style) -> Result<Output, ShowError> {
    show(instance, name, style, ["To", "Next hop"], advertised_rows)
}

fn advertised_rows(engine: &Engine, index: IfIndex, route: &Route, rows: &mut Rows<'_>) {
    let here = engine
        .streams()
        .filter(|stream| stream.channel().interface == index);
    for stream in here.filter(|stream| engine.format(stream.interface()).is_some()) {
        let advert = engine
            .advertiser()
            .advertise(route, stream.audience(), &mut Trail::Quiet);
        if let Advert::Send(Rte {
            prefix,
            metric,
            tag,
            next_hop,
        }) = advert
        {
            let peer = stream.channel().destination;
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
}

pub fn received(instance: &Instance, name: &str, style: Style) -> Result<Output, ShowError> {
    show(instance, name, style, ["From", "Status"], received_rows)
}

fn received_rows(engine: &Engine, index: IfIndex, route: &Route, rows: &mut Rows<'_>) {
    for offer in route.offers() {
        let from = engine.neighbors().get(offer.neighbor);
        let Some(from) = from.filter(|from| from.interface().index == index) else {
            continue;
        };
        rows.add(&Passing {
            prefix: route.prefix(),
            metric: offer.received.metric,
            tag: offer.received.tag,
            next_hop: Some(from.gateway(offer.received.gateway)).filter(|it| *it != from.address()),
            peer: from.address(),
            status: Some(standing(engine, route, offer)),
        });
    }
}
