//! The host's settings, and static routes.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use super::{Edit, Handler, Outcome, set, update};
use crate::base::{Prefix, is_link_local};
use crate::config::{Level, Trace};
use crate::grammar::Call;
use crate::rib::{StaticRoute, Target};

fn level(call: &Call<'_>) -> Option<Level> {
    (!call.no()).then(|| call.get("level").unwrap_or(Level::Debugging))
}

pub fn handler(name: &str) -> Option<Handler> {
    Some(match name {
        "hostname" => |edit, call| match call.value::<String>("name") {
            Some(name) if name.len() > 255 => Err("A hostname has at most 255 bytes".into()),
            name => set(&mut edit.config.hostname, name),
        },
        "forwarding" => {
            |edit, call| set(&mut edit.config.forwarding[call.family()], Some(!call.no()))
        }
        "log-stdout" => |edit, call| set(&mut edit.config.logging.stdout, level(call)),
        "log-syslog" => |edit, call| set(&mut edit.config.logging.syslog, level(call)),
        "log-file" => |edit, call| {
            set(
                &mut edit.config.logging.file,
                call.value("file").zip(level(call)),
            )
        },
        "metrics" => |edit, call| {
            set(
                &mut edit.config.metrics,
                call.value::<IpAddr>("address")
                    .zip(call.get("port"))
                    .map(SocketAddr::from),
            )
        },
        "saved-debug" => saved_debug,
        "static-route" => static_route,
        _ => return None,
    })
}

fn saved_debug(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let (packet, one_way) = (call.has("packet"), call.has("recv") || call.has("send"));
    let only_detail = call.has("detail") && !one_way;
    let any_packets = [Trace::Received, Trace::Sent]
        .iter()
        .any(|trace| edit.config.traces.contains(&(call.family(), *trace)));
    let both_ways = packet && !one_way && !(only_detail && (any_packets || call.no()));
    let named = [
        (Trace::Events, call.has("events")),
        (Trace::Kernel, call.has("zebra")),
        (Trace::Received, both_ways || call.has("recv")),
        (Trace::Sent, both_ways || call.has("send")),
        (Trace::Detail, call.has("detail") || (packet && call.no())),
    ];
    for (trace, _) in named.into_iter().filter(|(_, named)| *named) {
        let entry = (call.family(), trace);
        _ = if call.no() {
            edit.config.traces.remove(&entry)
        } else {
            edit.config.traces.insert(entry)
        };
    }
    Ok(())
}

fn static_route(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let prefix = match call.get::<Ipv4Addr>("mask").map(Ipv4Addr::to_bits) {
        Some(mask) if mask.leading_ones() != mask.count_ones() => {
            return Err("The netmask is not contiguous".into());
        }
        Some(mask) => Prefix::new(call.need("network")?, mask.count_ones() as u8),
        None => call.need("prefix")?,
    };
    // Words that follow a gateway in FRR, and would otherwise pass for an interface's name.
    let foreign = [
        "bfd",
        "label",
        "color",
        "segments",
        "weight",
        "table",
        "from",
        "blackhole",
        "reject",
        "Null0",
    ];
    if let Some(word) = call.text("interface").filter(|word| foreign.contains(word)) {
        return Err(format!(
            "'{word}' is not supported in this place of a static route"
        ));
    }
    let onlink = call.has("onlink");
    if onlink && call.text("gateway").and(call.text("interface")).is_none() {
        return Err("'onlink' needs both a gateway and an interface".into());
    }
    let target = match (call.get::<IpAddr>("gateway"), call.get("interface")) {
        (Some(gateway), None) if is_link_local(gateway) => {
            return Err("A link-local next hop needs an interface after it".into());
        }
        (Some(gateway), _) if gateway.is_unspecified() || gateway.is_multicast() => {
            return Err(format!("{gateway} cannot be a next hop"));
        }
        (Some(address), interface) => Target::Gateway { address, interface },
        (None, Some(interface)) => Target::Interface(interface),
        _ if call.has("reject") => Target::Reject,
        _ if call.has("Null0") => Target::Null0,
        _ => Target::Blackhole,
    };
    let route = StaticRoute {
        tag: call.get("tag").unwrap_or(0),
        distance: call.get("distance").unwrap_or(1),
        onlink,
    };
    update(&mut edit.config.statics[call.family()], prefix, |routes| {
        _ = if call.no() {
            routes.remove(&target)
        } else {
            routes.insert(target, route)
        };
        Ok(())
    })
}
