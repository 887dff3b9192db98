//! The `router ripng` and `router rip` stanzas.

use std::collections::BTreeMap;
use std::net::IpAddr;

use imbl::OrdMap;

use super::context::{Edit, Outcome, Topic, advertisable, timers, toggle};
use super::error::EditError;
use super::vrf::{table_of, vrf_of};
use crate::base::{Family, is_link_local, limits};
use crate::config::handlers::handlers;
use crate::config::mode::Mode;
use crate::grammar::Call;
use crate::policy::ListKind;
use crate::rip::settings::{
    AutoSummary, CircuitTimer, DistanceRule, DistributePoint, FilterPoint, HoldOff, NeighborName,
    OffsetList, Origination, Pace, RouterSettings, RouterVersion,
};
use crate::wire::{Ranges, is_reserved};

pub const HANDLERS: Topic = handlers![
    router,
    network,
    passive,
    neighbor,
    accept_neighbor,
    route,
    aggregate,
    default_information,
    redistribute,
    redistribute_table,
    default_metric,
    distribute_list,
    offset_list,
    interface_route_map,
    distance,
    ecmp,
    version,
    timers_basic,
    hold_off,
    circuit_timer,
    output_delay,
    maximum_prefix,
    auto_summary,
    triggered_updates,
    fast_failover,
    remote_queries,
    validate_source,
    log_neighbors,
];

/// Sets an entry to a value, or removes it.
fn put<K: Ord, V>(map: &mut BTreeMap<K, V>, key: K, value: Option<V>) {
    match value {
        Some(value) => map.insert(key, value),
        None => map.remove(&key),
    };
}

/// Sets an entry. The `no` form removes it, unless it names something else than is there.
fn assign<K: Ord + Clone, V: Clone>(
    map: &mut OrdMap<K, V>,
    key: K,
    value: V,
    call: &Call<'_>,
    name: fn(&V) -> &str,
) -> Outcome {
    if let Some(present) = map.get(&key).map(name)
        && call.no()
        && present != name(&value)
    {
        return Err(EditError::OtherInUse {
            present: present.to_owned(),
            named: name(&value).to_owned(),
        });
    }
    match call.no() {
        true => map.remove(&key),
        false => map.insert(key, value),
    };
    Ok(())
}

fn router(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let family = call.family();
    let vrf = vrf_of(edit, call);
    let routing = &mut edit.config.routing;
    if call.no() {
        routing.families[family].remove_router(vrf.as_deref());
        routing
            .policy
            .lift_filters(family, vrf.as_deref(), |_| true);
        edit.config.kept.router_lines[family].remove(&vrf);
    } else {
        routing.families[family].add_router(vrf.as_deref());
        edit.mode = Mode::Router { family, vrf };
    }
    Ok(())
}

fn network(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let router = edit.router(call.family())?;
    match call.get("prefix") {
        Some(prefix) => toggle(&mut router.networks, prefix, call),
        None => router.interfaces.set(call.need("interface")?, !call.no()),
    }
    Ok(())
}

fn passive(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let router = edit.router(call.family())?;
    let passive = !call.no();
    match call.get::<String>("interface") {
        Some(name) => router
            .passive_exceptions
            .set(name, passive != router.passive_default),
        None if passive != router.passive_default => {
            router.passive_default = passive;
            router.passive_exceptions = Default::default();
        }
        None => {}
    }
    Ok(())
}

fn neighbor_name(call: &Call<'_>) -> Result<NeighborName, EditError> {
    let address: IpAddr = call.need("neighbor")?;
    if call.family() == Family::V6 && !is_link_local(address) {
        return Err(EditError::NeighborNotLinkLocal);
    }
    if address.is_multicast() || address.is_unspecified() {
        return Err(EditError::BadNeighbor(address));
    }
    Ok(NeighborName {
        address,
        interface: call.get("interface"),
    })
}

fn neighbor(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let router = edit.router(call.family())?;
    toggle(&mut router.neighbors, neighbor_name(call)?, call);
    Ok(())
}

fn accept_neighbor(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let router = edit.router(call.family())?;
    toggle(&mut router.accepted, neighbor_name(call)?, call);
    Ok(())
}

fn route(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let allows_reserved = edit.config.routing.ranges == Ranges::WithReserved;
    let reserved = call
        .get("prefix")
        .filter(|it| allows_reserved && is_reserved(*it));
    let prefix = reserved.map_or_else(|| advertisable(call), Ok)?;
    toggle(&mut edit.router(call.family())?.routes, prefix, call);
    Ok(())
}

fn aggregate(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let router = edit.router(call.family())?;
    toggle(&mut router.aggregates, advertisable(call)?, call);
    Ok(())
}

fn origination(call: &Call<'_>) -> Option<Origination> {
    (!call.no()).then(|| Origination {
        metric: call.get("metric"),
        route_map: call.get("map"),
    })
}

fn default_information(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    edit.router(call.family())?.default_information = origination(call);
    Ok(())
}

fn redistribute(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let sources = &mut edit.router(call.family())?.redistribute;
    put(sources, call.need("source")?, origination(call));
    Ok(())
}

fn redistribute_table(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let table = table_of(edit.mode.vrf(), call)?.ok_or(EditError::MainTable)?;
    let tables = &mut edit.router(call.family())?.redistribute_tables;
    put(tables, table, origination(call));
    Ok(())
}

fn default_metric(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let default = RouterSettings::default().default_metric;
    edit.router(call.family())?.default_metric = call.value("metric").unwrap_or(default);
    Ok(())
}

fn filter_point(call: &Call<'_>) -> Result<FilterPoint, EditError> {
    Ok(FilterPoint {
        direction: call.need("direction")?,
        interface: call.get("interface"),
    })
}

fn distribute_list(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let key = DistributePoint {
        point: filter_point(call)?,
        kind: if call.has("prefix") {
            ListKind::Prefix
        } else {
            ListKind::Access
        },
    };
    let lists = &mut edit.router(call.family())?.distribute_lists;
    assign(lists, key, call.need("list")?, call, String::as_str)
}

fn offset_list(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let value = OffsetList {
        list: call.need("list")?,
        offset: call.need("metric")?,
    };
    let lists = &mut edit.router(call.family())?.offset_lists;
    assign(lists, filter_point(call)?, value, call, |each| &each.list)
}

fn interface_route_map(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let name = call.need("map")?;
    let maps = &mut edit.router(call.family())?.route_maps;
    assign(maps, filter_point(call)?, name, call, String::as_str)
}

fn distance(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let router = edit.router(call.family())?;
    let distance = call.value("distance");
    match call.get("source") {
        Some(source) => {
            let list = call.get("list");
            let rule = distance.map(|distance| DistanceRule { distance, list });
            put(&mut router.distances, source, rule);
        }
        None => router.distance = distance.unwrap_or(RouterSettings::default().distance),
    }
    Ok(())
}

fn ecmp(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let paths = call.get("paths").unwrap_or(limits::PATHS);
    edit.router(call.family())?.paths = if call.no() { 1 } else { paths };
    Ok(())
}

fn version(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let number: Option<u8> = call.value("version");
    edit.router(call.family())?.version = match (number, call.has("receive-both")) {
        (Some(1), false) => RouterVersion::One,
        (Some(1), true) => RouterVersion::OneReceivingBoth,
        (Some(_), false) => RouterVersion::Two,
        (Some(_), true) | (None, _) => RouterVersion::Default,
    };
    Ok(())
}

fn timers_basic(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    edit.router(call.family())?.timers = timers(call).unwrap_or_default();
    Ok(())
}

fn hold_off(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let range = match (call.value("shortest"), call.value("longest")) {
        (Some(shortest), Some(longest)) => HoldOff { shortest, longest },
        _ => HoldOff::default(),
    };
    if range.shortest > range.longest {
        return Err(EditError::HoldOffBackwards);
    }
    edit.router(call.family())?.hold_off = range;
    Ok(())
}

fn circuit_timer(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let timer = call.need("timer")?;
    let seconds = call.value("seconds");
    if seconds == Some(0) && timer != CircuitTimer::OverSubscription {
        return Err(EditError::ZeroTimer(timer));
    }
    let router = edit.router(call.family())?;
    put(&mut router.circuit_timers, timer, seconds);
    Ok(())
}

fn output_delay(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let pace = call.value("milliseconds").map(|milliseconds| Pace {
        milliseconds,
        burst: call.get("burst").unwrap_or(Pace::default().burst),
    });
    edit.router(call.family())?.pace = pace.unwrap_or_default();
    Ok(())
}

fn maximum_prefix(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    edit.router(call.family())?.maximum_prefix = call.value("count").unwrap_or(limits::PREFIXES);
    Ok(())
}

fn auto_summary(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    edit.router(call.family())?.auto_summary = match call.has("host-routes") {
        _ if call.no() => AutoSummary::Off,
        false => AutoSummary::Subnets,
        true => AutoSummary::SubnetsAndHosts,
    };
    Ok(())
}

fn triggered_updates(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    edit.router(call.family())?.triggered_updates = !call.no();
    Ok(())
}

fn fast_failover(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    edit.router(call.family())?.fast_failover = !call.no();
    Ok(())
}

fn remote_queries(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    edit.router(call.family())?.remote_queries = !call.no();
    Ok(())
}

fn validate_source(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    edit.router(call.family())?.validates_source = !call.no();
    Ok(())
}

fn log_neighbors(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    edit.router(call.family())?.log_neighbors = !call.no();
    Ok(())
}
