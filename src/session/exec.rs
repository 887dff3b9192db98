//! Commands that act on the router or the network, and change no configuration.

use std::net::IpAddr;
use std::time::Duration;

use super::action::{Action, Capture, Traffic};
use super::bfd_commands::{clear_bfd_counters, debug_bfd};
use super::error::CommandError;
use super::handler::{Outcome, Topic};
use super::router::Router;
use super::state::Session;
use crate::base::{Family, Probe, is_link_local};
use crate::config::handlers;
use crate::grammar::Call;
use crate::rip::Debugging;
use crate::show::policy::Rules;
use crate::show::{ShowError, running};

pub const HANDLERS: Topic = handlers![
    watch,
    ping,
    traceroute,
    sleep,
    clear_routes,
    clear_statistics,
    clear_list,
    clear_route_map,
    circuit,
    debug,
    debug_bfd,
    clear_bfd_counters,
    undebug,
    capture,
    no_capture
];

fn seconds(call: &Call<'_>) -> Option<Duration> {
    call.get("seconds").map(Duration::from_secs)
}

fn watch(session: &mut Session, router: &mut Router, call: &Call<'_>) -> Outcome {
    let line: String = call.need("command")?;
    session.check_display(router, &line)?;
    let every = seconds(call).unwrap_or(Duration::from_secs(2));
    Ok(Action::Watch { every, line })
}

fn ping(_: &mut Session, router: &mut Router, call: &Call<'_>) -> Outcome {
    Ok(Action::Ping {
        probe: probe(router, call)?,
        count: call.get("count").unwrap_or(3),
    })
}

fn traceroute(_: &mut Session, router: &mut Router, call: &Call<'_>) -> Outcome {
    Ok(Action::Traceroute(probe(router, call)?))
}

fn sleep(_: &mut Session, _: &mut Router, call: &Call<'_>) -> Outcome {
    Ok(Action::Sleep(seconds(call).unwrap_or_default()))
}

fn clear_routes(_: &mut Session, router: &mut Router, call: &Call<'_>) -> Outcome {
    running(&router.engines[call.family()])?;
    router.engines[call.family()].clear();
    Ok(Action::Done)
}

fn clear_statistics(_: &mut Session, router: &mut Router, call: &Call<'_>) -> Outcome {
    router.engines[call.family()].clear_statistics();
    Ok(Action::Done)
}

fn clear_list(_: &mut Session, router: &mut Router, call: &Call<'_>) -> Outcome {
    let policy = &router.config.routing.policy;
    let rules = call.get("prefix").map_or(Rules::All, Rules::For);
    for (_, list) in policy.lists_named(call.need("kind")?, call.family(), call.text("list"))? {
        rules.of(list).for_each(|(_, rule)| rule.hits.clear());
    }
    Ok(Action::Done)
}

fn clear_route_map(_: &mut Session, router: &mut Router, call: &Call<'_>) -> Outcome {
    let policy = &router.config.routing.policy;
    for (_, map) in policy.route_maps_named(call.text("map"))? {
        map.values().for_each(|clause| clause.hits.clear());
    }
    Ok(Action::Done)
}

fn circuit(_: &mut Session, router: &mut Router, call: &Call<'_>) -> Outcome {
    let name: String = call.need("interface")?;
    let rip = router.engines[call.family()].rip_mut();
    rip.set_circuit(&name, call.get("neighbor"), call.has("up"))?;
    Ok(Action::Done)
}

fn undebug(_: &mut Session, router: &mut Router, _: &Call<'_>) -> Outcome {
    for engine in router.engines.iter_mut() {
        *engine.rip_mut().debugging_mut() = Debugging::default();
    }
    router.bfd.traces.clear();
    Ok(Action::Done)
}

fn capture(_: &mut Session, router: &mut Router, call: &Call<'_>) -> Outcome {
    interface_index(router, call)?;
    let is_named = |family: &Family| call.has(family.rip());
    let rip = Family::BOTH.into_iter().find(is_named).map(Traffic::Rip);
    Ok(Action::Capture(Capture {
        path: call.need("file")?,
        traffic: rip.or(call.has("bfd").then_some(Traffic::Bfd)),
        // Packets are labelled with the link's own name.
        interface: call.text("interface").map(|name| {
            router
                .links()
                .named(name)
                .map_or(name, |link| &link.name)
                .to_owned()
        }),
        count: call.get("count"),
        duration: seconds(call),
    }))
}

fn no_capture(_: &mut Session, _: &mut Router, _: &Call<'_>) -> Outcome {
    Ok(Action::StopCapture)
}

/// Zero if the command names no interface.
fn interface_index(router: &Router, call: &Call<'_>) -> Result<u32, CommandError> {
    let Some(name) = call.text("interface") else {
        return Ok(0);
    };
    router
        .links()
        .named(name)
        .map(|link| link.index)
        .ok_or_else(|| ShowError::NoInterface(name.to_owned()).into())
}

fn probe(router: &Router, call: &Call<'_>) -> Result<Probe, CommandError> {
    let probe = Probe {
        target: call.need("address")?,
        source: call.get::<IpAddr>("source"),
        interface: interface_index(router, call)?,
    };
    let family = Family::of(probe.target);
    if probe
        .source
        .is_some_and(|source| Family::of(source) != family)
        || call.has(family.pick("ipv6", "ip"))
    {
        return Err(CommandError::MixedFamilies);
    }
    if (is_link_local(probe.target) || probe.target.is_multicast()) && probe.interface == 0 {
        return Err(CommandError::NoLink(probe.target));
    }
    Ok(probe)
}

fn debug(session: &mut Session, router: &mut Router, call: &Call<'_>) -> Outcome {
    let flags = router.engines[call.family()].rip_mut().debugging_mut();
    let on = !call.no();
    if call.has("events") {
        flags.events = on;
    } else if call.has("zebra") {
        flags.kernel = on;
    } else {
        flags.received = if call.has("send") { flags.received } else { on };
        flags.sent = if call.has("recv") { flags.sent } else { on };
        if on || !(flags.received || flags.sent) {
            flags.detail = on && call.has("detail");
            flags.interface = call.value("interface");
            flags.neighbor = call.value("neighbor");
            flags.prefix = call.value("prefix");
        }
    }
    session.monitor |= on && session.input.width().is_some();
    Ok(Action::Done)
}
