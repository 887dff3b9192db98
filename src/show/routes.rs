//! `show ipv6 route` and `show ip route`: every source's routes, and which of them forward.

use std::net::IpAddr;

use serde::Serialize;

use super::error::ShowError;
use super::output::{Listed, Output, Rows, by_prefix};
use super::route_filter::RouteFilter;
use super::selection::Selection;
use super::view::{Style, View, age};
use crate::base::{Hop, Links, Prefix, Source, Time, Via, say};
use crate::instance::Instance;
use crate::rib::{Installed, Local, Rib, StaticRoute, Target, merge};

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Row<'a> {
    pub prefix: Prefix,
    /// It is only for packets from here.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub from: Option<Prefix>,
    pub protocol: &'static str,
    #[serde(skip)]
    pub code: char,
    pub selected: bool,
    pub installed: bool,
    /// Left by an earlier run.
    pub stale: bool,
    /// The kernel's reason.
    pub refused: Option<String>,
    pub inactive: Option<String>,
    pub distance: u8,
    pub metric: u32,
    /// "blackhole" or "reject".
    pub discard: Option<&'static str>,
    pub nexthops: Vec<NextHop<'a>>,
    pub age_seconds: Option<u64>,
    /// None for RIP's.
    #[serde(skip)]
    pub source: Option<Source>,
    /// It is of our own configuration.
    #[serde(skip)]
    pub is_static: bool,
    #[serde(skip)]
    pub via: Via,
    #[serde(skip)]
    pub tag: u32,
    #[serde(skip)]
    pub since: Option<Time>,
}

#[derive(Serialize)]
pub(super) struct NextHop<'a> {
    ip: Option<IpAddr>,
    #[serde(rename = "interfaceName")]
    interface: &'a str,
}

impl View for Row<'_> {
    fn text(&self, _: Style, out: &mut String) {
        let fib = if self.refused.is_some() {
            'r'
        } else if self.installed {
            '*'
        } else {
            ' '
        };
        let rank = if matches!(self.code, 'C' | 'L') {
            String::new()
        } else {
            format!(" [{}/{}]", self.distance, self.metric)
        };
        let from = self
            .from
            .map(|from| format!(" from {from}"))
            .unwrap_or_default();
        let mut lead = format!(
            "{}{}{fib} {}{from}{rank}",
            self.code,
            if self.selected { '>' } else { ' ' },
            self.prefix
        );
        let hops = self.nexthops.iter().map(|hop| match hop.ip {
            Some(gateway) => format!("via {gateway}, {}", hop.interface),
            None => format!("is directly connected, {}", hop.interface),
        });
        let mut ways: Vec<String> = hops
            .chain(self.discard.map(|how| format!("unreachable ({how})")))
            .collect();
        ways.extend(self.inactive.as_ref().map(|why| format!("inactive: {why}")));
        let stale = if self.stale { ", stale" } else { "" };
        let since = self
            .age_seconds
            .map(|seconds| format!(", {}", age(seconds)))
            .unwrap_or_default();
        let refused = self
            .refused
            .as_ref()
            .map(|why| format!(", refused by the kernel: {why}"))
            .unwrap_or_default();
        for way in ways {
            say!(out, "{lead} {way}{since}{stale}{refused}");
            lead = format!("  {fib}{:1$}", "", lead.len() - 3);
        }
    }
}

impl<'a> Row<'a> {
    pub fn new(
        instance: &'a Instance,
        prefix: Prefix,
        source: Option<Source>,
        distance: u8,
        via: &Via,
    ) -> Row<'a> {
        let hop = |hop: &Hop| NextHop {
            ip: hop.gateway,
            interface: instance
                .rib()
                .link(hop.interface)
                .map_or("?", |link| &link.name),
        };
        Row {
            prefix,
            from: None,
            protocol: source.map_or(instance.family().rip(), Source::word),
            code: source.map_or('R', |source| source.code()),
            selected: false,
            installed: false,
            stale: false,
            refused: None,
            inactive: None,
            distance,
            metric: 0,
            discard: [(Via::Blackhole, "blackhole"), (Via::Reject, "reject")]
                .into_iter()
                .find(|(each, _)| each == via)
                .map(|(_, word)| word),
            nexthops: via.hops().iter().map(hop).collect(),
            age_seconds: None,
            source,
            is_static: false,
            via: via.clone(),
            tag: 0,
            since: None,
        }
    }

    /// Whether it is for us to install.
    pub fn is_ours(&self) -> bool {
        self.source.is_none() || self.is_static
    }

    pub fn passes(&self, filter: &RouteFilter) -> bool {
        filter
            .protocol
            .as_ref()
            .is_none_or(|only| only == self.protocol)
            && filter.tag.is_none_or(|tag| tag == self.tag)
            && (!filter.is_fib || (self.installed && (self.selected || self.stale)))
            && filter.admits(self.prefix)
    }

    /// Marks a selected route of our own as the kernel has it.
    fn in_kernel(mut self, state: &Installed) -> Row<'a> {
        self.installed = self.selected && *state == Installed::Yes;
        self.refused = if let (true, Installed::Refused(why)) = (self.selected, state) {
            Some(why.to_string())
        } else {
            None
        };
        self
    }
}

/// Why a static route leads nowhere.
fn obstacle(rib: &Rib, host: &Links, target: &Target, route: &StaticRoute) -> String {
    let watched = target.gateway().filter(|_| route.monitor().is_some());
    let link = target.interface().and_then(|name| rib.links().named(name));
    match (target.interface(), target.gateway()) {
        (Some(name), _) if link.is_none() => match host.named(name) {
            Some(link) => format!("{name} is in VRF {}", host.vrf_name_of(link.index)),
            None => format!("there is no interface {name}"),
        },
        _ if let Some(gateway) = watched.filter(|it| rib.has_failed(*it))
            && link.is_none_or(|link| link.is_operational()) =>
        {
            format!("BFD down on gateway {gateway}")
        }
        (Some(name), Some(gateway)) if link.is_some_and(|link| link.is_operational()) => {
            format!("no usable route to {gateway} on {name}")
        }
        (Some(name), _) => format!("{name} is down"),
        (None, Some(gateway)) => format!("no usable route to {gateway}"),
        (None, None) => "about to be installed".into(),
    }
}

fn local_rows<'a>(
    instance: &'a Instance,
    host: &Links,
    prefix: Prefix,
    state: &Installed,
) -> Vec<Row<'a>> {
    let rib = instance.rib();
    let mut locals = Vec::from_iter(rib.locals(prefix));
    let order = |local: &&Local| {
        (
            local.only_from(),
            local.distance(),
            local.source(),
            local.priority(),
        )
    };
    locals.sort_by_key(order);
    let row = |same: &[&Local]| {
        let first = same[0];
        let via = merge(same.iter().copied()).unwrap_or(Via::Blackhole);
        let row = Row {
            from: first.only_from(),
            is_static: first.is_static(),
            tag: first.tag(),
            since: same.iter().map(|it| it.since()).max(),
            selected: (rib.selected(prefix).chain(rib.source_specific(prefix)))
                .any(|each| same.contains(&each)),
            installed: true,
            // The top byte is shown as the distance.
            metric: first.priority().unwrap_or(0) & 0xff_ffff,
            ..Row::new(
                instance,
                prefix,
                Some(first.source()),
                first.distance(),
                &via,
            )
        };
        if first.is_static() {
            row.in_kernel(state)
        } else {
            row
        }
    };
    let is_active = |distance: u8| {
        locals
            .iter()
            .any(|it| it.is_static() && it.distance() == distance)
    };
    let configured = rib.statics().get(&prefix).into_iter().flatten();
    let inactive = configured
        .filter(|(_, it)| !is_active(it.distance))
        .map(|(target, it)| Row {
            is_static: true,
            tag: it.tag,
            inactive: Some(match rib.static_denied_by(prefix) {
                Some(map) => format!("denied by route-map {map}"),
                None => obstacle(rib, host, target, it),
            }),
            ..Row::new(
                instance,
                prefix,
                Some(Source::Static),
                it.distance,
                &Via::through([]),
            )
        });
    locals
        .chunk_by(|a, b| order(a) == order(b))
        .map(row)
        .chain(inactive)
        .collect()
}

pub(super) fn rows<'a>(instance: &'a Instance, host: &Links, prefix: Prefix) -> Vec<Row<'a>> {
    let rib = instance.rib();
    let state = rib.installed(prefix);
    let mut rows = local_rows(instance, host, prefix, &state);
    if let Some(learned) = rib.learned(prefix) {
        let row = Row {
            selected: rib.wanted(prefix).is_some() && rib.selected(prefix).next().is_none(),
            metric: learned.metric,
            tag: learned.tag,
            since: rib.learned_at(prefix),
            age_seconds: rib
                .learned_at(prefix)
                .map(|at| (instance.now() - at).as_secs()),
            ..Row::new(instance, prefix, None, learned.distance, &learned.via)
        };
        rows.push(row.in_kernel(&state));
    } else if let Some(via) = rib.stale(prefix) {
        rows.push(Row {
            stale: true,
            installed: true,
            ..Row::new(instance, prefix, None, rib.stale_distance(), via)
        });
    }
    rows
}

/// The rows but those of the host's own addresses, which are shown only when they are asked for.
pub(super) fn usual_rows<'a>(instance: &'a Instance, host: &Links, prefix: Prefix) -> Vec<Row<'a>> {
    let mut rows = rows(instance, host, prefix);
    rows.retain(|row| row.source != Some(Source::Local));
    rows
}

/// `host` has the links of every VRF.
pub fn show(
    instance: &Instance,
    host: &Links,
    selection: Selection,
    filter: RouteFilter,
    style: Style,
) -> Result<Output, ShowError> {
    let wants_addresses = filter.protocol.as_deref() == Some(Source::Local.word());
    let rows = if wants_addresses { rows } else { usual_rows };
    let prefixes = selection.pick(instance.rib().prefixes(), |it| {
        !rows(instance, host, it).is_empty()
    })?;
    let heading = format!(
        "Codes: K - kernel route, C - connected, S - static, R - {},\n       \
         O - OSPF, I - IS-IS, B - BGP, A - Babel,\n       \
         > - selected route, * - FIB route, r - rejected\n\n",
        instance.family().protocol()
    );
    let host = host.clone();
    let rows_of = move |instance: &Instance, prefix: Prefix, out: &mut Rows<'_>| {
        for row in rows(instance, &host, prefix) {
            if row.passes(&filter) {
                out.add(&row);
            }
        }
    };
    Ok(by_prefix(
        instance,
        Listed::Rib,
        prefixes,
        style,
        heading,
        rows_of,
    ))
}
