//! The `router rip` and `router ripng` stanzas.

use super::lines::{Lines, differing, option, timers};
use crate::base::{Family, limits};
use crate::config::model::Config;
use crate::policy::{ListKind, Policy};
use crate::rip::settings::{
    AutoSummary, FilterPoint, NeighborName, Origination, RouterSettings, RouterVersion,
};

pub fn render(config: &Config, out: &mut Lines) {
    for family in Family::BOTH {
        for (vrf, router) in config.routing.families[family].routers() {
            let heading = format!("router {}{}", family.rip(), option("vrf", vrf));
            let kept = config.kept.router_lines[family].get(&vrf.map(str::to_owned));
            out.stanza(heading, |out| {
                out.each("version", version(router.version));
                timing(router, out);
                behavior(router, out);
                reach(router, out);
                sources(router, out);
                filters(family, router, out);
                out.each("bfd default-profile", &router.bfd_profile);
                kept.into_iter().for_each(|kept| out.kept(kept));
                refused(family, vrf, &config.routing.policy, out);
            });
        }
    }
}

fn version(version: RouterVersion) -> Option<&'static str> {
    match version {
        RouterVersion::Default => None,
        RouterVersion::One => Some("1"),
        RouterVersion::Two => Some("2"),
        RouterVersion::OneReceivingBoth => Some("1 receive-both"),
    }
}

fn timing(router: &RouterSettings, out: &mut Lines) {
    let default = RouterSettings::default();
    let basic = differing(router.timers, default.timers);
    out.each("timers basic", basic.map(timers));
    if let Some(range) = differing(router.hold_off, default.hold_off) {
        let range = format!("{} {}", range.shortest, range.longest);
        out.add(format!("timers hold-off {range}"));
    }
    for (timer, seconds) in &router.circuit_timers {
        out.add(format!("timers triggered {timer} {seconds}"));
    }
    if let Some(pace) = differing(router.pace, default.pace) {
        let burst = option("burst", differing(pace.burst, default.pace.burst));
        out.add(format!("output-delay {}{burst}", pace.milliseconds));
    }
}

fn behavior(router: &RouterSettings, out: &mut Lines) {
    let default = RouterSettings::default();
    let paths = option("", differing(router.paths, limits::PATHS));
    out.when(router.paths > 1, format!("allow-ecmp{paths}"));
    match router.auto_summary {
        AutoSummary::Off => {}
        AutoSummary::Subnets => out.add("auto-summary"),
        AutoSummary::SubnetsAndHosts => out.add("auto-summary host-routes"),
    }
    out.when(!router.triggered_updates, "no triggered-updates");
    out.when(!router.fast_failover, "no fast-failover");
    out.when(!router.validates_source, "no validate-update-source");
    out.when(router.remote_queries, "allow-remote-queries");
    out.when(router.log_neighbors, "log-neighbor-changes");
    out.changed(
        "maximum-prefix",
        router.maximum_prefix,
        default.maximum_prefix,
    );
    if let Some(how) = &router.default_information {
        out.add(format!("default-information originate{}", origination(how)));
    }
    out.changed(
        "default-metric",
        router.default_metric,
        default.default_metric,
    );
    out.changed("distance", router.distance, default.distance);
    for (source, rule) in &router.distances {
        let list = option("", rule.list.as_ref());
        out.add(format!("distance {} {source}{list}", rule.distance));
    }
}

/// Where the protocol runs, and with whom.
fn reach(router: &RouterSettings, out: &mut Lines) {
    out.each("network", &router.networks);
    out.each("network", router.interfaces.iter());
    if router.passive_default {
        out.add("passive-interface default");
        out.each("no passive-interface", router.passive_exceptions.iter());
    } else {
        out.each("passive-interface", router.passive_exceptions.iter());
    }
    out.each("neighbor", router.neighbors.iter().map(neighbor));
    out.each("accept-neighbor", router.accepted.iter().map(neighbor));
}

fn sources(router: &RouterSettings, out: &mut Lines) {
    for (source, how) in &router.redistribute {
        out.add(format!("redistribute {source}{}", origination(how)));
    }
    for (table, how) in &router.redistribute_tables {
        out.add(format!("redistribute table {table}{}", origination(how)));
    }
    out.each("route", &router.routes);
    out.each("aggregate-address", &router.aggregates);
}

fn filters(family: Family, router: &RouterSettings, out: &mut Lines) {
    for (at, each) in &router.offset_lists {
        let words = format!("{} {} {}", each.list, at.direction, each.offset);
        let interface = option("", at.interface.as_ref());
        out.add(format!("offset-list {words}{interface}"));
    }
    for (at, list) in &router.distribute_lists {
        let ip = family.pick("", "ipv6 ");
        let kind = match at.kind {
            ListKind::Access => "",
            ListKind::Prefix => "prefix ",
        };
        let point = point(&at.point);
        out.add(format!("{ip}distribute-list {kind}{list} {point}"));
    }
    for (at, map) in &router.route_maps {
        out.add(format!("route-map {map} {}", point(at)));
    }
}

fn refused(family: Family, vrf: Option<&str>, policy: &Policy, out: &mut Lines) {
    for filter in policy
        .refused_filters
        .iter()
        .filter(|each| each.family == family && each.vrf.as_deref() == vrf)
    {
        let place = match &filter.interface {
            Some(name) => format!("on {name}"),
            None => "everywhere".into(),
        };
        out.add(format!("refused {} {place} {}", filter.ways, filter.text));
    }
}

fn origination(how: &Origination) -> String {
    option("metric", how.metric) + &option("route-map", how.route_map.as_ref())
}

fn neighbor(name: &NeighborName) -> String {
    format!("{}{}", name.address, option("", name.interface.as_ref()))
}

fn point(at: &FilterPoint) -> String {
    format!("{}{}", at.direction, option("", at.interface.as_ref()))
}
