//! `show ipv6 ripng explain`. It asks the code that routes, and has it record each step.

use std::net::IpAddr;

use serde::Serialize;

use super::routes;
use super::selection::Selection;
use super::view::{Style, View, age};
use crate::base::{Links, Prefix, Via, say};
use crate::instance::Instance;
use crate::policy::Trail;
use crate::rib::{Installed, LocalKind, PRIORITY, Rib};
use crate::rip::{Advert, Engine, Offer, Origin, Route};
use crate::wire::Metric;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Explanation {
    prefix: Prefix,
    /// None if there is no route.
    metric: Option<Metric>,
    verdict: String,
    offers: Vec<Offered>,
    /// This router's other ways to the prefix, and what redistribution makes of them.
    local: Vec<String>,
    installed: bool,
    kernel: String,
    advertisements: Vec<Advertisement>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Offered {
    neighbor: IpAddr,
    interface: String,
    status: &'static str,
    received_metric: Metric,
    tag: u16,
    metric: Option<Metric>,
    distance: u8,
    /// None for a permanent route.
    age_seconds: Option<u64>,
    steps: Vec<String>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Advertisement {
    interface: String,
    to: Option<IpAddr>,
    /// None if nothing is sent.
    metric: Option<Metric>,
    tag: Option<u16>,
    next_hop: Option<IpAddr>,
    steps: Vec<String>,
}

/// What an offer is good for.
pub(super) fn standing(engine: &Engine, route: &Route, offer: &Offer) -> &'static str {
    match engine.judge().rank(route.prefix(), offer) {
        _ if offer.accepted.is_none() => "denied",
        None => "unreachable",
        Some(_) if offer.is_selected() => "best",
        Some(_) if engine.judge().is_backup(route, offer) => "backup",
        Some(_) => "alternative",
    }
}

fn offered(engine: &Engine, route: &Route, offer: &Offer) -> Option<Offered> {
    let from = engine.neighbors().get(offer.neighbor)?;
    let mut trail = Trail::recording();
    from.weigh(route.prefix(), offer.received, &mut trail);
    let status = standing(engine, route, offer);
    let floor = engine.judge().floor(route);
    let received = offer.received.metric;
    match (status, engine.judge().objection(route, offer)) {
        ("backup", _) => trail
            .note(|| format!("cannot loop: its {received} is no more than our lowest, {floor}")),
        ("alternative", Some(objection)) => trail.note(|| format!("not used: {objection}")),
        ("alternative", None) if received > floor => {
            trail.note(|| format!("could loop: its {received} is above our lowest, {floor}"))
        }
        _ if offer.is_unconfirmed() => {
            trail.note(|| "a backup, which its neighbor has yet to confirm".into())
        }
        _ => {}
    }
    Some(Offered {
        neighbor: from.address(),
        interface: from.interface().name.clone(),
        status,
        received_metric: received,
        tag: offer.received.tag,
        metric: offer.accepted.map(|terms| terms.metric),
        distance: engine.judge().distance(from, route.prefix()),
        age_seconds: (!offer.is_permanent()).then(|| (engine.now() - offer.heard.time()).as_secs()),
        steps: trail.into_steps(),
    })
}

/// None for a route that is only advertised.
fn described(engine: &Engine, via: &Via) -> Option<String> {
    Some(via.describe(engine.interfaces().links())).filter(|text| !text.is_empty())
}

fn verdict(engine: &Engine, route: Option<&Route>, offers: &[Offered]) -> String {
    let Some((route, best)) = route.and_then(|route| Some((route, route.best()?))) else {
        return match offers {
            _ if route.is_some_and(|route| engine.summaries().is_live(route.prefix())) => {
                "a summary of more specific routes"
            }
            [] => "no route, because no neighbor offers it and this router does not originate it",
            _ if offers.iter().all(|offer| offer.status == "denied") => {
                "no route: policy denies every offer"
            }
            _ => "no route: no offer can be used",
        }
        .into();
    };
    let others = || {
        offers.iter().filter(|offer| {
            offer.status != "best" && offer.metric.is_some_and(Metric::is_reachable)
        })
    };
    let why = match best.origin {
        _ if !best.metric.is_reachable() => {
            let last = engine
                .journal()
                .history()
                .iter()
                .rev()
                .find(|change| change.prefix == route.prefix());
            let cause = last
                .map(|change| format!(" ({})", change.cause))
                .unwrap_or_default();
            let via = described(engine, &best.via);
            let what = via.map_or("it is no longer originated".into(), |via| {
                format!("the route {via} has gone")
            });
            let since = age((engine.now() - route.since()).as_secs());
            return format!("unreachable for {since}, because {what}{cause}");
        }
        Origin::Learned if others().next().is_none() && route.selected().nth(1).is_some() => {
            "equal offers share the traffic"
        }
        Origin::Learned if others().next().is_none() => "it is the only usable offer",
        Origin::Learned
            if others().any(|offer| {
                (offer.distance, offer.metric) == (best.distance, Some(best.metric))
            }) =>
        {
            "among equal offers the one in use stays"
        }
        Origin::Learned
            if others().any(|offer| {
                offer.metric.is_some_and(|metric| metric <= best.metric)
                    && offer.distance > best.distance
            }) =>
        {
            "it has the lowest distance"
        }
        Origin::Learned => "it has the lowest metric",
        Origin::Interface => "it is the subnet of an interface that runs the protocol",
        Origin::Route => "a route command originates it",
        Origin::Default => "default-information originates it",
        Origin::Redistributed(_) => "it is redistributed",
    };
    let via = described(engine, &best.via).map(|via| format!(" {via}"));
    format!(
        "metric {}{}, because {why}",
        best.metric,
        via.unwrap_or_default()
    )
}

fn kernel(rib: &Rib, prefix: Prefix) -> String {
    let via = rib
        .wanted(prefix)
        .map(|via| via.describe(rib.links()))
        .unwrap_or_default();
    let rival = rib.selected(prefix).next();
    match (rib.installed(prefix), rival) {
        (Installed::Yes, _) => format!("installed, {via}"),
        (Installed::Pending, _) => format!("about to be installed, {via}"),
        (Installed::Refused(why), _) => format!("refused, and will be tried again: {why}"),
        (Installed::Stale, _) => {
            "a route from before the restart is kept until this one is relearned".into()
        }
        (Installed::No, Some(rival)) => {
            format!("nothing of ours: it has a {} route", rival.source())
        }
        (Installed::No, None) if rib.is_place_taken(prefix) => {
            format!("nothing of ours: another program's route has priority {PRIORITY}")
        }
        (Installed::No, None) if rib.learned(prefix).is_some_and(|it| it.distance == u8::MAX) => {
            "not installed: distance 255".into()
        }
        (Installed::No, None) if rib.learned(prefix).is_some() => {
            let mut trail = Trail::recording();
            rib.admit_learned(prefix, &mut trail);
            format!("not installed: {}", trail.into_steps().join("; "))
        }
        (Installed::No, None) => "nothing of ours".into(),
    }
}

fn advertisements(engine: &Engine, route: &Route) -> Vec<Advertisement> {
    let mut all = Vec::new();
    for interface in engine.interfaces().iter() {
        let nothing = |steps: Vec<String>| Advertisement {
            interface: interface.name.clone(),
            to: None,
            metric: None,
            tag: None,
            next_hop: None,
            steps,
        };
        if engine.format(interface).is_none() {
            all.push(nothing(vec!["there is no valid key to send with".into()]));
            continue;
        }
        let count = all.len();
        for stream in engine
            .streams()
            .filter(|stream| stream.channel().interface == interface.index)
        {
            let mut trail = Trail::recording();
            let rte = if let Advert::Send(rte) =
                engine
                    .advertiser()
                    .advertise(route, stream.audience(), &mut trail)
            {
                Some(rte)
            } else {
                None
            };
            all.push(Advertisement {
                to: Some(stream.channel().destination),
                metric: rte.map(|rte| rte.metric),
                tag: rte.map(|rte| rte.tag),
                next_hop: rte.and_then(|rte| rte.next_hop),
                ..nothing(trail.into_steps())
            });
        }
        if all.len() == count {
            all.push(nothing(vec![
                if interface.passive {
                    "the interface is passive"
                } else {
                    "there is no one to send to"
                }
                .into(),
            ]));
        }
    }
    all
}

impl Explanation {
    /// `host` has the links of every VRF.
    pub fn of(instance: &Instance, host: &Links, selection: Selection) -> Explanation {
        let engine = instance.rip();
        let rib = instance.rib();
        let known = |prefix: Prefix| {
            engine.table().route(prefix).is_some() || !rib.locals(prefix).is_empty()
        };
        let prefix = match selection {
            Selection::Exactly(prefix) | Selection::Inside(prefix) => prefix,
            Selection::Best(address) => Prefix::host(address)
                .and_shorter()
                .find(|prefix| known(*prefix))
                .unwrap_or(Prefix::host(address)),
            Selection::All => Prefix::default_route(engine.family()),
        };
        let route = engine.table().route(prefix);
        let mut offers: Vec<Offered> = route
            .iter()
            .flat_map(|route| {
                route
                    .offers()
                    .iter()
                    .filter_map(|offer| offered(engine, route, offer))
            })
            .collect();
        offers.sort_by_key(|offer| {
            (
                offer.status != "best",
                offer.metric.is_none(),
                offer.metric,
                offer.distance,
            )
        });
        let locals = rib
            .locals(prefix)
            .iter()
            .filter(|local| local.kind != LocalKind::Address);
        let inactive = routes::rows(instance, host, prefix)
            .into_iter()
            .filter_map(|row| {
                let why = row.inactive?;
                Some(format!(
                    "static route, distance {}, inactive: {why}",
                    row.distance
                ))
            });
        let mut trail = Trail::Record(
            locals
                .map(|local| {
                    format!(
                        "{} route {}, distance {}",
                        local.source(),
                        local.via.describe(host),
                        local.distance()
                    )
                })
                .chain(inactive)
                .collect(),
        );
        instance.explain_origination(prefix, &mut trail);
        Explanation {
            prefix,
            metric: route.and_then(|route| route.best()).map(|best| best.metric),
            verdict: verdict(engine, route, &offers),
            offers,
            local: trail.into_steps(),
            installed: rib.installed(prefix) == Installed::Yes,
            kernel: kernel(rib, prefix),
            advertisements: route
                .map(|route| advertisements(engine, route))
                .unwrap_or_default(),
        }
    }
}

impl View for Explanation {
    fn text(&self, _: Style, out: &mut String) {
        let steps = |out: &mut String, steps: &[String]| {
            steps.iter().for_each(|step| say!(out, "    {step}"))
        };
        say!(
            out,
            "{}: {}",
            self.prefix,
            self.verdict.replacen(", because", ",\n  because", 1)
        );
        out.push_str(if self.offers.is_empty() {
            ""
        } else {
            "Offers:\n"
        });
        for offer in &self.offers {
            let heard = offer.age_seconds.map_or("permanent".into(), |seconds| {
                format!("heard {seconds} s ago")
            });
            say!(
                out,
                "  {} on {}: {} (distance {}, tag {}, {heard})",
                offer.neighbor,
                offer.interface,
                offer.status,
                offer.distance,
                offer.tag
            );
            steps(out, &offer.steps);
        }
        out.push_str(if self.local.is_empty() {
            ""
        } else {
            "On this router:\n"
        });
        self.local.iter().for_each(|line| say!(out, "  {line}"));
        say!(out, "Kernel: {}", self.kernel);
        out.push_str(if self.advertisements.is_empty() {
            ""
        } else {
            "Advertised:\n"
        });
        for each in &self.advertisements {
            let to = each
                .to
                .filter(|to| !to.is_multicast())
                .map(|to| format!(" to {to}"))
                .unwrap_or_default();
            let next_hop = each
                .next_hop
                .map(|next_hop| format!(", next hop {next_hop}"))
                .unwrap_or_default();
            let what = each
                .metric
                .zip(each.tag)
                .map_or("not sent".into(), |(metric, tag)| {
                    format!("metric {metric}, tag {tag}{next_hop}")
                });
            say!(out, "  {}{to}: {what}", each.interface);
            steps(out, &each.steps);
        }
    }
}
