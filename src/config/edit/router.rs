//! The `router ripng` and `router rip` stanzas.

use std::collections::BTreeMap;
use std::net::IpAddr;

use super::{Edit, Handler, Outcome, removed, set, toggle};
use crate::base::{Family, Prefix, is_link_local, limits};
use crate::config::Mode;
use crate::grammar::Call;
use crate::policy::ListKind;
use crate::rip::settings::{
    CircuitTimer, DistanceRule, DistributePoint, FilterPoint, HoldOff, NeighborName, OffsetList,
    Origination, Pace, RouterSettings, Timers,
};
use crate::wire::is_routable;

impl Edit<'_> {
    fn router(&mut self, call: &Call<'_>) -> Result<&mut RouterSettings, String> {
        self.config.routing.families[call.family()]
            .router
            .as_mut()
            .ok_or_else(|| removed("router"))
    }
}

fn defaults() -> RouterSettings {
    RouterSettings::default()
}

/// Sets an entry. The `no` form removes it, unless it names something else than is there.
fn assign<K: Ord, V>(
    map: &mut BTreeMap<K, V>,
    key: K,
    value: V,
    call: &Call<'_>,
    name: fn(&V) -> &str,
) -> Outcome {
    match map.get(&key).map(name) {
        Some(present) if call.no() && present != name(&value) => {
            return Err(format!("{present} is in use there, not {}", name(&value)));
        }
        _ if call.no() => map.remove(&key),
        _ => map.insert(key, value),
    };
    Ok(())
}

/// Sets an entry to a value, or removes it.
fn put<K: Ord, V>(map: &mut BTreeMap<K, V>, key: K, value: Option<V>) -> Outcome {
    _ = if let Some(value) = value {
        map.insert(key, value)
    } else {
        map.remove(&key)
    };
    Ok(())
}

pub(super) fn timers(call: &Call<'_>) -> Option<Timers> {
    Some(Timers {
        update: call.value("update")?,
        timeout: call.value("timeout")?,
        garbage: call.value("garbage")?,
    })
}

pub(super) fn advertisable(call: &Call<'_>) -> Result<Prefix, String> {
    let prefix: Prefix = call.need("prefix")?;
    if prefix.is_default() || is_routable(prefix) {
        Ok(prefix)
    } else {
        Err(format!(
            "{prefix} is not a unicast destination that RIP can carry"
        ))
    }
}

fn origination(call: &Call<'_>) -> Option<Origination> {
    (!call.no()).then(|| Origination {
        metric: call.get("metric"),
        route_map: call.get("map"),
    })
}

fn neighbor(call: &Call<'_>) -> Result<NeighborName, String> {
    let address: IpAddr = call.need("neighbor")?;
    match call.family() {
        Family::V6 if !is_link_local(address) => {
            Err("A RIPng neighbor is known by its link-local address".into())
        }
        _ if address.is_multicast() || address.is_unspecified() => {
            Err(format!("{address} cannot be a neighbor"))
        }
        _ => Ok(NeighborName {
            address,
            interface: call.get("interface"),
        }),
    }
}

fn filter_point(call: &Call<'_>) -> Result<FilterPoint, String> {
    Ok(FilterPoint {
        direction: call.need("direction")?,
        interface: call.get("interface"),
    })
}

pub fn handler(name: &str) -> Option<Handler> {
    Some(match name {
        "router" => |edit, call| {
            let router = &mut edit.config.routing.families[call.family()].router;
            if call.no() {
                return set(router, None);
            }
            router.get_or_insert_default();
            set(&mut edit.mode, Mode::Router(call.family()))
        },
        "network" => |edit, call| match call.get("prefix") {
            Some(prefix) => toggle(&mut edit.router(call)?.networks, prefix, call),
            None => toggle(
                &mut edit.router(call)?.interfaces,
                call.need("interface")?,
                call,
            ),
        },
        "passive" => passive,
        "neighbor" => |edit, call| toggle(&mut edit.router(call)?.neighbors, neighbor(call)?, call),
        "accept-neighbor" => {
            |edit, call| toggle(&mut edit.router(call)?.accepted, neighbor(call)?, call)
        }
        "route" => |edit, call| toggle(&mut edit.router(call)?.routes, advertisable(call)?, call),
        "aggregate" => |edit, call| {
            toggle(
                &mut edit.router(call)?.aggregates,
                advertisable(call)?,
                call,
            )
        },
        "default-information" => |edit, call| {
            set(
                &mut edit.router(call)?.default_information,
                origination(call),
            )
        },
        "redistribute" => |edit, call| {
            put(
                &mut edit.router(call)?.redistribute,
                call.need("source")?,
                origination(call),
            )
        },
        "default-metric" => |edit, call| {
            set(
                &mut edit.router(call)?.default_metric,
                call.value("metric").unwrap_or(defaults().default_metric),
            )
        },
        "distribute-list" => |edit, call| {
            let kind = if call.has("prefix") {
                ListKind::Prefix
            } else {
                ListKind::Access
            };
            let key = DistributePoint {
                point: filter_point(call)?,
                kind,
            };
            assign(
                &mut edit.router(call)?.distribute_lists,
                key,
                call.need("list")?,
                call,
                |name| name,
            )
        },
        "offset-list" => |edit, call| {
            let key = filter_point(call)?;
            let value = OffsetList {
                list: call.need("list")?,
                offset: call.need("metric")?,
            };
            assign(
                &mut edit.router(call)?.offset_lists,
                key,
                value,
                call,
                |each| &each.list,
            )
        },
        "interface-route-map" => |edit, call| {
            let key = filter_point(call)?;
            assign(
                &mut edit.router(call)?.route_maps,
                key,
                call.need("map")?,
                call,
                |name| name,
            )
        },
        "distance" => |edit, call| match call.get("source") {
            Some(source) => put(
                &mut edit.router(call)?.distances,
                source,
                call.value("distance").map(|distance| DistanceRule {
                    distance,
                    list: call.get("list"),
                }),
            ),
            None => set(
                &mut edit.router(call)?.distance,
                call.value("distance").unwrap_or(defaults().distance),
            ),
        },
        "ecmp" => |edit, call| {
            set(
                &mut edit.router(call)?.paths,
                if call.no() {
                    1
                } else {
                    call.get("paths").unwrap_or(limits::PATHS)
                },
            )
        },
        "version" => |edit, call| {
            set(
                &mut edit.router(call)?.version,
                call.value::<u8>("version")
                    .and_then(|number| number.to_string().parse().ok()),
            )
        },
        "timers-basic" => |edit, call| {
            set(
                &mut edit.router(call)?.timers,
                timers(call).unwrap_or_default(),
            )
        },
        "hold-off" => |edit, call| match call
            .value("shortest")
            .zip(call.value("longest"))
            .map(|(shortest, longest)| HoldOff { shortest, longest })
            .unwrap_or_default()
        {
            range if range.shortest > range.longest => Err("The shortest pause comes first".into()),
            range => set(&mut edit.router(call)?.hold_off, range),
        },
        "circuit-timer" => |edit, call| match (call.need("timer")?, call.value("seconds")) {
            (timer, Some(0)) if timer != CircuitTimer::OverSubscription => {
                Err(format!("The {timer} timer needs at least 1 second"))
            }
            (timer, seconds) => put(&mut edit.router(call)?.circuit_timers, timer, seconds),
        },
        "output-delay" => |edit, call| {
            let pace = |milliseconds| Pace {
                milliseconds,
                burst: call.get("burst").unwrap_or(Pace::default().burst),
            };
            set(
                &mut edit.router(call)?.pace,
                call.value("milliseconds").map(pace).unwrap_or_default(),
            )
        },
        "maximum-prefix" => |edit, call| {
            set(
                &mut edit.router(call)?.maximum_prefix,
                call.value("count").unwrap_or(limits::PREFIXES),
            )
        },
        "auto-summary" => |edit, call| set(&mut edit.router(call)?.auto_summary, !call.no()),
        "triggered-updates" => {
            |edit, call| set(&mut edit.router(call)?.triggered_updates, !call.no())
        }
        "fast-failover" => |edit, call| set(&mut edit.router(call)?.fast_failover, !call.no()),
        "remote-queries" => |edit, call| set(&mut edit.router(call)?.remote_queries, !call.no()),
        "log-neighbors" => |edit, call| set(&mut edit.router(call)?.log_neighbors, !call.no()),
        _ => return None,
    })
}

fn passive(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let (router, passive) = (edit.router(call)?, !call.no());
    match call.get::<String>("interface") {
        Some(name) if passive == router.passive_default => {
            _ = router.passive_exceptions.remove(&name)
        }
        Some(name) => _ = router.passive_exceptions.insert(name),
        None if passive != router.passive_default => {
            (router.passive_default, router.passive_exceptions) = (passive, Default::default())
        }
        None => {}
    }
    Ok(())
}
