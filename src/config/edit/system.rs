//! The host's settings.

use std::net::{IpAddr, SocketAddr};

use super::context::{Edit, Outcome, Topic};
use super::error::EditError;
use super::vrf::{change_vrf, vrf_of};
use crate::base::Family;
use crate::config::handlers::handlers;
use crate::config::model::{Level, LogFile, Trace};
use crate::grammar::Call;
use crate::rib::{Protocol, ProtocolMaps};
use crate::wire::{Ranges, is_reserved};

pub const HANDLERS: Topic = handlers![
    hostname,
    forwarding,
    protocol_map,
    reserved_ranges,
    log_stdout,
    log_syslog,
    log_file,
    metrics,
    saved_debug,
];

fn hostname(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let name: Option<String> = call.value("name");
    if name.as_ref().is_some_and(|name| name.len() > 255) {
        return Err(EditError::LongHostname);
    }
    edit.config.hostname = name;
    Ok(())
}

fn forwarding(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    edit.config.forwarding[call.family()] = Some(!call.no());
    Ok(())
}

fn protocol_map(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let family = call.family();
    match vrf_of(edit, call) {
        Some(vrf) => change_vrf(edit, vrf, |it| set_map(&mut it.protocol_maps[family], call)),
        None => set_map(&mut edit.config.protocol_maps[family], call),
    }
}

fn set_map(maps: &mut ProtocolMaps, call: &Call<'_>) -> Outcome {
    let family = call.family();
    let mut all = [Protocol::Any, Protocol::Static].into_iter();
    let protocol = all
        .find(|it| call.has(it.word(family)))
        .unwrap_or(Protocol::Learned);
    let named: Option<String> = call.get("map");
    match (maps.get(&protocol).cloned(), named) {
        (Some(present), Some(named)) if call.no() && present != named => {
            return Err(EditError::OtherInUse { present, named });
        }
        (_, Some(named)) if !call.no() => maps.insert(protocol, named),
        _ => maps.remove(&protocol),
    };
    Ok(())
}

fn reserved_ranges(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let routing = &mut edit.config.routing;
    let routers = routing.families[Family::V4].routers().filter(|_| call.no());
    let reserved = routers
        .flat_map(|(_, router)| &router.routes)
        .find(|it| is_reserved(**it));
    if let Some(prefix) = reserved {
        return Err(EditError::ReservedInUse(*prefix));
    }
    routing.ranges = if call.no() {
        Ranges::Usual
    } else {
        Ranges::WithReserved
    };
    Ok(())
}

fn level(call: &Call<'_>) -> Option<Level> {
    (!call.no()).then(|| call.get("level").unwrap_or(Level::Debugging))
}

fn log_stdout(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    edit.config.logging.stdout = level(call);
    Ok(())
}

fn log_syslog(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    edit.config.logging.syslog = level(call);
    Ok(())
}

fn log_file(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let named = call.value("file").zip(level(call));
    edit.config.logging.file = named.map(|(path, level)| LogFile { path, level });
    Ok(())
}

fn metrics(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let address: Option<IpAddr> = call.value("address");
    edit.config.metrics = address.zip(call.get("port")).map(SocketAddr::from);
    Ok(())
}

fn saved_debug(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let traces = &mut edit.config.traces[call.family()];
    let packet = call.has("packet");
    let one_way = call.has("recv") || call.has("send");
    let any_packets = traces.contains(&Trace::Received) || traces.contains(&Trace::Sent);
    // `packet detail` leaves the directions alone, unless there is none yet.
    let only_detail = call.has("detail") && (any_packets || call.no());
    let both_ways = packet && !one_way && !only_detail;
    let is_named = |trace: &&Trace| match trace {
        Trace::Events => call.has("events"),
        Trace::Kernel => call.has("zebra"),
        Trace::Received => both_ways || call.has("recv"),
        Trace::Sent => both_ways || call.has("send"),
        Trace::Detail => call.has("detail") || (packet && call.no()),
    };
    for &trace in Trace::ALL.iter().filter(is_named) {
        if call.no() {
            traces.remove(&trace);
        } else {
            traces.insert(trace);
        }
    }
    Ok(())
}
