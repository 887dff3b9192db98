//! Commands that act on the router or the network, and change no configuration.

use std::net::IpAddr;
use std::time::Duration;

use super::action::{Action, Capture, Traffic, VrfProbe};
use super::bfd_commands::{clear_bfd_counters, debug_bfd};
use super::error::CommandError;
use super::handler::{Outcome, Topic};
use super::router::Router;
use super::state::Session;
use super::vrfs::{is_for_all, selected, tables_to_clear, wherever_possible};
use crate::base::{Family, Probe, is_link_local};
use crate::config::handlers;
use crate::grammar::Call;
use crate::instance::Instance;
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
        probes: probes(router, call)?,
        count: call.get("count").unwrap_or(3),
    })
}

fn traceroute(_: &mut Session, router: &mut Router, call: &Call<'_>) -> Outcome {
    Ok(Action::Traceroute(probes(router, call)?))
}

fn sleep(_: &mut Session, _: &mut Router, call: &Call<'_>) -> Outcome {
    Ok(Action::Sleep(seconds(call).unwrap_or_default()))
}

fn clear_routes(_: &mut Session, router: &mut Router, call: &Call<'_>) -> Outcome {
    let family = call.family();
    let tables = tables_to_clear(router, call)?.into_iter();
    let instances = tables.filter_map(|table| router.engines.get(table, family));
    for table in wherever_possible(instances, |it| Ok(running(it)?.domain().table()))? {
        if let Some(instance) = router.engines.get_mut(table, family) {
            instance.clear();
        }
    }
    Ok(Action::Done)
}

fn clear_statistics(_: &mut Session, router: &mut Router, call: &Call<'_>) -> Outcome {
    for table in tables_to_clear(router, call)? {
        if let Some(instance) = router.engines.get_mut(table, call.family()) {
            instance.clear_statistics();
        }
    }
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
        for clause in map.values() {
            clause.hits.clear();
            clause.invocations.clear();
        }
    }
    Ok(Action::Done)
}

fn circuit(_: &mut Session, router: &mut Router, call: &Call<'_>) -> Outcome {
    let name: String = call.need("interface")?;
    let index = router.links().named(&name).map_or(0, |link| link.index);
    let instance = router.engines.on_link(index, call.family());
    let instance = instance.ok_or_else(|| ShowError::NoInterface(name.clone()))?;
    (instance.rip_mut()).set_circuit(&name, call.get("neighbor"), call.has("up"))?;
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

fn probes(router: &Router, call: &Call<'_>) -> Result<Vec<VrfProbe>, CommandError> {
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
    let in_vrf = |instance: &Instance| VrfProbe {
        heading: is_for_all(call).then(|| instance.domain().vrf_name().to_owned()),
        probe: match (probe.interface, instance.domain().device()) {
            (0, Some(interface)) => Probe { interface, ..probe },
            _ => probe,
        },
    };
    let instances = selected(router, call, family)?;
    Ok(instances.into_iter().map(in_vrf).collect())
}

fn debug(session: &mut Session, router: &mut Router, call: &Call<'_>) -> Outcome {
    for instance in router.engines.of_family_mut(call.family()) {
        set_traces(instance.rip_mut().debugging_mut(), call);
    }
    session.monitor |= !call.no() && session.input.width().is_some();
    Ok(Action::Done)
}

fn set_traces(flags: &mut Debugging, call: &Call<'_>) {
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
}
