//! The host's interfaces, what RIP does on each, and the routes that pass over one.

use std::collections::BTreeSet;
use std::net::IpAddr;
use std::rc::Rc;

use serde::Serialize;

use super::{Output, Style, View, by_prefix, grid, or_dash};
use crate::base::{Family, Link, LinkKind, Links, Prefix, join, printable, say};
use crate::config::Config;
use crate::policy::Trail;
use crate::rip::keys::AuthMode;
use crate::rip::settings::{SplitHorizon, Timers, Versions};
use crate::rip::{Advert, Engine, Idle, Interface};
use crate::wire::Metric;
use crate::wire::auth::Seal;

#[derive(Serialize)]
pub struct HostInterfaces {
    interfaces: Vec<HostInterface>,
    #[serde(skip)]
    brief: bool,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct HostInterface {
    name: String,
    /// None for one that is configured and does not exist.
    index: Option<u32>,
    status: &'static str,
    #[serde(rename = "type")]
    kind: Option<LinkKind>,
    description: Option<String>,
    mtu: Option<u32>,
    hardware_address: Option<String>,
    addresses: Vec<String>,
    tentative: Vec<IpAddr>,
}

/// The names that the kernel or `configured` knows, or just `wanted`, each with its link.
fn by_name<'a>(
    links: &'a Links,
    configured: impl Iterator<Item = &'a String>,
    wanted: Option<&str>,
) -> Result<Vec<(&'a String, Option<&'a Link>)>, String> {
    let missing: BTreeSet<&String> =
        configured.filter(|name| links.values().all(|link| link.name != **name)).collect();
    let mut all: Vec<_> = links
        .values()
        .map(|link| (&link.name, Some(link)))
        .chain(missing.into_iter().map(|name| (name, None)))
        .collect();
    all.retain(|(name, _)| wanted.is_none_or(|wanted| wanted == *name));
    all.sort_by_key(|(name, _)| *name);
    wanted.filter(|_| all.is_empty()).map_or(Ok(all), |name| Err(format!("There is no interface {name}")))
}

impl HostInterfaces {
    pub fn of(
        links: &Links,
        config: &Config,
        wanted: Option<&str>,
        brief: bool,
    ) -> Result<HostInterfaces, String> {
        let describe = |(name, link): (&String, Option<&Link>)| {
            let addresses = || link.into_iter().flat_map(|link| &link.addresses);
            let hardware = link.filter(|link| link.hardware.iter().any(|byte| *byte != 0));
            HostInterface {
                name: name.clone(),
                index: link.map(|link| link.index),
                status: match link {
                    None => "missing",
                    Some(Link { up: false, .. }) => "down",
                    Some(Link { carrier: false, .. }) => "no-carrier",
                    Some(_) => "up",
                },
                kind: link.map(|link| link.kind),
                description: config.links.get(name).and_then(|link| link.description.clone()),
                mtu: link.map(|link| link.mtu),
                hardware_address: hardware
                    .map(|link| join(link.hardware.iter().map(|byte| format!("{byte:02x}")), ":")),
                addresses: addresses()
                    .map(|each| format!("{}/{}", each.local, each.subnet.length()))
                    .collect(),
                tentative: addresses().filter(|each| each.tentative).map(|each| each.local).collect(),
            }
        };
        Ok(HostInterfaces {
            interfaces: by_name(links, config.links.keys(), wanted)?.into_iter().map(describe).collect(),
            brief,
        })
    }
}

impl View for HostInterfaces {
    fn text(&self, style: Style, out: &mut String) {
        if self.brief {
            let row =
                |each: &HostInterface| [each.name.clone(), each.status.into(), each.addresses.join("\n")];
            return grid(style, out, ["Interface", "Status", "Addresses"], self.interfaces.iter().map(row));
        }
        for each in &self.interfaces {
            let state = match each.status {
                "up" => "up, line protocol is up",
                "no-carrier" => "up, line protocol is down",
                other => other,
            };
            say!(out, "Interface {} is {state}", each.name);
            each.description.iter().for_each(|text| say!(out, "  Description: {}", printable(text)));
            if let (Some(index), Some(mtu), Some(kind)) = (each.index, each.mtu, each.kind) {
                say!(out, "  index {index} mtu {mtu} {kind}");
            }
            each.hardware_address.iter().for_each(|address| say!(out, "  HWaddr: {address}"));
            for address in &each.addresses {
                let tentative = each.tentative.iter().any(|local| address.starts_with(&format!("{local}/")));
                say!(
                    out,
                    "  inet{} {address}{}",
                    if address.contains(':') { "6" } else { "" },
                    if tentative { " tentative" } else { "" }
                );
            }
        }
    }
}

#[derive(Serialize)]
pub struct RipInterfaces {
    interfaces: Vec<RipInterface>,
    #[serde(skip)]
    in_full: bool,
}

#[derive(Serialize)]
struct RipInterface {
    name: String,
    running: bool,
    /// Why it is not running, or what holds it back though it is.
    reason: Option<String>,
    #[serde(flatten)]
    details: Option<Details>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Details {
    sources: Vec<IpAddr>,
    passive: bool,
    triggered: bool,
    cost: Metric,
    split_horizon: SplitHorizon,
    timers: Timers,
    send_version: Versions,
    receive_version: Versions,
    authentication: &'static str,
    /// The key that signs now.
    send_key: Option<u8>,
    neighbors: usize,
    packets_received: u64,
    packets_sent: u64,
    packets_dropped: u64,
}

fn details(engine: &Engine, interface: &Interface) -> Details {
    let (port, settings) =
        (engine.ports.get(&interface.index).cloned().unwrap_or_default(), &interface.settings);
    let digest = match interface.auth.as_ref().and_then(|auth| auth.seal(engine.wall_clock, 0)) {
        Some(Seal::Digest { key_id, algorithm, .. }) => Some((key_id, algorithm)),
        _ => None,
    };
    Details {
        sources: interface.sources.iter().map(|source| source.local).collect(),
        passive: interface.passive,
        triggered: settings.triggered,
        cost: interface.cost(),
        split_horizon: if settings.triggered {
            SplitHorizon::PoisonedReverse
        } else {
            settings.split_horizon
        },
        timers: interface.timers,
        send_version: interface.send,
        receive_version: interface.receive,
        authentication: match (settings.auth.mode, digest) {
            (None, _) => "none",
            (Some(AuthMode::Text), _) => "text",
            (_, digest) => digest.map_or("md5", |(_, algorithm)| algorithm.word()),
        },
        send_key: digest.map(|(id, _)| id),
        neighbors: engine.neighbours.on(interface.index).count(),
        packets_received: port.received,
        packets_sent: port.sent,
        packets_dropped: port.dropped,
    }
}

impl RipInterfaces {
    /// `trouble` is why the protocol's port is not open.
    pub fn of(engine: &Engine, wanted: Option<&str>, trouble: Option<&str>) -> Result<RipInterfaces, String> {
        let describe = |(name, link): (&String, Option<&Link>)| {
            let idle = link.map_or(Some(Idle::Missing), |link| engine.readiness(link).err());
            let interface =
                link.and_then(|link| engine.interfaces.get(&link.index)).filter(|_| trouble.is_none());
            let reason = match interface {
                None => idle.map(|idle| idle.to_string()).or(trouble.map(str::to_owned)),
                Some(interface) if !interface.carrier => Some(Idle::NoCarrier.to_string()),
                Some(interface) => {
                    engine.format(interface, 2).is_none().then(|| "no valid key to send with".into())
                }
            };
            RipInterface {
                name: name.clone(),
                running: interface.is_some(),
                reason,
                details: interface.map(|each| details(engine, each)),
            }
        };
        let all = by_name(
            &engine.links,
            engine.router.interfaces.iter().chain(engine.mine().interfaces.keys()),
            wanted,
        )?;
        Ok(RipInterfaces { interfaces: all.into_iter().map(describe).collect(), in_full: wanted.is_some() })
    }
}

impl RipInterface {
    fn state(&self) -> String {
        let state = match &self.details {
            None => "not running",
            Some(Details { passive: true, .. }) => "passive",
            Some(Details { triggered: true, .. }) => "triggered",
            Some(_) => "running",
        };
        self.reason.as_ref().map_or(state.into(), |reason| format!("{state}: {reason}"))
    }
}

impl View for RipInterfaces {
    fn text(&self, style: Style, out: &mut String) {
        if !self.in_full {
            let row = |each: &RipInterface| {
                let details = each.details.as_ref();
                [
                    each.name.clone(),
                    or_dash(details.map(|it| it.cost)),
                    or_dash(details.map(|it| it.neighbors)),
                    each.state(),
                ]
            };
            return grid(
                style,
                out,
                ["Interface", "Cost", "Neighbors", "State"],
                self.interfaces.iter().map(row),
            );
        }
        for each in &self.interfaces {
            say!(out, "{} is {}", each.name, each.state());
            let Some(it) = &each.details else { continue };
            say!(
                out,
                "  Sends from {}",
                or_dash(Some(join(&it.sources, ", ")).filter(|all| !all.is_empty()))
            );
            say!(
                out,
                "  Cost {}, split horizon {}, authentication {}{}",
                it.cost,
                it.split_horizon,
                it.authentication,
                it.send_key.map(|id| format!(" with key {id}")).unwrap_or_default()
            );
            say!(out, "  Sends version {}, accepts version {}", it.send_version, it.receive_version);
            say!(
                out,
                "  Timers: update {}, timeout {}, garbage {}",
                it.timers.update,
                it.timers.timeout,
                it.timers.garbage
            );
            say!(out, "  Neighbors: {}", it.neighbors);
            say!(
                out,
                "  Packets: {} received, {} sent, {} dropped",
                it.packets_received,
                it.packets_sent,
                it.packets_dropped
            );
        }
    }
}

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
    format!("{prefix:width$}  {metric:>6} {tag:>5}  {peer:width$} {last}").trim_end().to_owned() + "\n"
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
        out.push_str(&passing_line(self.prefix.family(), cells.each_ref().map(String::as_str)));
    }
}

fn speaking(engine: &Engine, name: &str) -> Result<Rc<Interface>, String> {
    let link = engine
        .links
        .values()
        .find(|link| link.name == name)
        .ok_or(format!("There is no interface {name}"))?;
    let why = || engine.readiness(link).err().unwrap_or(Idle::Missing);
    engine
        .interfaces
        .get(&link.index)
        .cloned()
        .ok_or_else(|| format!("{} is not running on {name}: {}", engine.family.protocol(), why()))
}

pub fn advertised(engine: &Engine, name: &str, style: Style) -> Result<Output, String> {
    let index = speaking(engine, name)?.index;
    let heading = passing_line(engine.family, ["Network", "Metric", "Tag", "To", "Next hop"]);
    Ok(by_prefix(
        engine,
        engine.table.iter().map(|route| route.prefix).collect(),
        style,
        heading,
        move |engine, prefix, route, rows| {
            for stream in engine
                .streams()
                .filter(|stream| stream.channel.interface == index && !engine.lacks_key(&stream.interface))
            {
                if let Some(Advert::Send(rte)) =
                    route.map(|route| engine.advertise(route, stream.audience(), &mut Trail::Quiet))
                {
                    rows.add(&Passing {
                        prefix,
                        metric: rte.metric,
                        tag: rte.tag,
                        next_hop: rte.next_hop,
                        peer: stream.channel.destination,
                        status: None,
                    });
                }
            }
        },
    ))
}

pub fn received(engine: &Engine, name: &str, style: Style) -> Result<Output, String> {
    let index = speaking(engine, name)?.index;
    let heading = passing_line(engine.family, ["Network", "Metric", "Tag", "From", "Status"]);
    Ok(by_prefix(
        engine,
        engine.table.iter().map(|route| route.prefix).collect(),
        style,
        heading,
        move |engine, prefix, route, rows| {
            let Some(route) = route else { return };
            for offer in &route.offers {
                if let Some(from) = engine
                    .neighbours
                    .get(offer.neighbour)
                    .filter(|from| from.interface.index == index && !from.gone)
                {
                    let (terms, status) =
                        (offer.received, Some(super::explain::standing(engine, route, offer)));
                    let next_hop =
                        Some(from.gateway(terms.gateway)).filter(|next_hop| *next_hop != from.address);
                    rows.add(&Passing {
                        prefix,
                        metric: terms.metric,
                        tag: terms.tag,
                        next_hop,
                        peer: from.address,
                        status,
                    });
                }
            }
        },
    ))
}
