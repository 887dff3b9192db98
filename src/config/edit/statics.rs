//! Static routes.

use std::net::{IpAddr, Ipv4Addr};
use std::sync::Arc;

use super::context::{Edit, Outcome, Topic, update};
use super::error::EditError;
use super::vrf::{change_vrf, table_of, vrf_of};
use crate::base::{DEFAULT_VRF, PerFamily, Prefix, is_link_local};
use crate::config::handlers::handlers;
use crate::config::kept::Kept;
use crate::grammar::{Call, abbreviates};
use crate::rib::{Monitor, StaticRoute, Statics, Target};

pub const HANDLERS: Topic = handlers![static_route, kept_route];

/// Words that follow a gateway in FRR, and would otherwise pass for an interface's name.
const NOT_INTERFACES: &[&str] = &[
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

fn destination(call: &Call<'_>) -> Result<Prefix, EditError> {
    match call.get::<Ipv4Addr>("mask").map(Ipv4Addr::to_bits) {
        Some(mask) if mask.leading_ones() != mask.count_ones() => Err(EditError::BrokenNetmask),
        Some(mask) => Ok(Prefix::new(call.need("network")?, mask.count_ones() as u8)),
        None => Ok(call.need("prefix")?),
    }
}

fn target(call: &Call<'_>) -> Result<Target, EditError> {
    match (
        call.get::<IpAddr>("gateway"),
        call.get::<String>("interface"),
    ) {
        (_, Some(word)) if NOT_INTERFACES.contains(&word.as_str()) => {
            Err(EditError::StaticOption(word))
        }
        (None, _) | (_, None) if call.has("onlink") => Err(EditError::Onlink),
        (Some(gateway), None) if is_link_local(gateway) => Err(EditError::LinkLocalGateway),
        (Some(gateway), _) if gateway.is_unspecified() || gateway.is_multicast() => {
            Err(EditError::BadGateway(gateway))
        }
        (Some(address), interface) => Ok(Target::Gateway { address, interface }),
        (None, Some(interface)) => Ok(Target::Interface(interface)),
        _ if call.has("reject") => Ok(Target::Reject),
        _ if call.has("Null0") => Ok(Target::Null0),
        _ => Ok(Target::Blackhole),
    }
}

/// None is the default VRF. Version 0.1.0 had `default` as a keyword here, which could be shortened.
fn vrf_named(edit: &mut Edit<'_>, name: &str) -> Option<String> {
    if !abbreviates(name, DEFAULT_VRF) || edit.config.vrf_names().contains(name) {
        return Some(name.to_owned());
    }
    if name != DEFAULT_VRF {
        edit.notes.warnings.push(format!(
            "'{name}' is taken for the default VRF: if it is another, configure 'vrf {name}' first"
        ));
    }
    None
}

/// Where the open stanza keeps the routes that are not installed.
fn kept_routes<'a>(edit: &'a mut Edit<'_>) -> Result<&'a mut Kept, EditError> {
    let Some(nest) = edit.mode.vrf_stanza() else {
        return Ok(&mut edit.config.kept.lines);
    };
    let stanza = edit.config.kept_by(nest.owner());
    let lines = stanza.and_then(|stanza| stanza.body(nest.heading()));
    lines.ok_or(EditError::Removed("vrf"))
}

/// A route of FRR's that would send traffic elsewhere if its option were ignored.
fn kept_route(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let line = call.in_full();
    let kept = kept_routes(edit)?;
    if let Some(named) = line.strip_prefix("no ") {
        kept.remove(named);
        return Ok(());
    }
    kept.hold(&line);
    let what = match call.text("option") {
        Some(option) => format!("'{option}'"),
        None => "an IPv6 gateway for IPv4".into(),
    };
    edit.notes.warnings.push(format!(
        "'{line}' is only kept, and is neither installed nor advertised: {what} is not supported"
    ));
    Ok(())
}

fn static_route(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let prefix = destination(call)?;
    let target = target(call)?;
    if call.has("bfd") && target.gateway().is_none() {
        return Err(EditError::BfdWithoutGateway);
    }
    let monitor = || Monitor {
        multihop: call.has("multi-hop"),
        source: call.get("source"),
        profile: call.get("profile"),
    };
    let route = StaticRoute {
        bfd: call.has("bfd").then(monitor).map(Arc::new),
        tag: call.get("tag").unwrap_or(0),
        distance: call.get("distance").unwrap_or(1),
        onlink: call.has("onlink"),
    };
    let vrf = match call.text("vrf") {
        Some(name) => vrf_named(edit, name),
        None => vrf_of(edit, call),
    };
    if (call.text("nexthop-vrf")).is_some_and(|name| vrf_named(edit, name) != vrf) {
        return Err(EditError::Leak);
    }
    if let Some(named) = call.no().then(|| call.in_full()) {
        kept_routes(edit)?.remove(named.trim_start_matches("no "));
    }
    let change = |statics: &mut PerFamily<Statics>| {
        update(&mut statics[call.family()], prefix, |routes| {
            if call.no() {
                routes.remove(&target);
            } else {
                routes.insert(target, route);
            }
        })
    };
    match (table_of(vrf.as_deref(), call)?, vrf) {
        (Some(table), _) => update(&mut edit.config.tables, table, change),
        (None, Some(vrf)) => change_vrf(edit, vrf, |routes| change(&mut routes.statics)),
        (None, None) => change(&mut edit.config.statics),
    }
    Ok(())
}
