//! Commands that are neither configuration nor displays.

use std::net::IpAddr;
use std::time::Duration;

use super::{Action, Capture, Handler, Level, Outcome, Router, Session};
use crate::base::Probe;
use crate::base::{Family, is_link_local};
use crate::grammar::Call;
use crate::rip::Debugging;
use crate::show::policy::Rules;
use crate::show::running;

fn seconds(call: &Call<'_>) -> Option<Duration> {
    call.get("seconds").map(Duration::from_secs)
}

pub fn handler(name: &str) -> Option<Handler> {
    Some(match name {
        "exit" => |session, _, _| match &mut session.level {
            Level::Config { editor, .. } => match editor.mode.parent() {
                Some(parent) => {
                    editor.mode = parent;
                    Ok(Action::Done)
                }
                None => {
                    session.leave_configuration();
                    Ok(Action::Done)
                }
            },
            _ => Ok(Action::Exit),
        },
        "end" => |session, _, _| {
            session.leave_configuration();
            Ok(Action::Done)
        },
        "enable" => |session, _, _| {
            if let Level::View = session.level {
                session.level = Level::Enable
            }
            Ok(Action::Done)
        },
        "disable" => |session, _, _| {
            session.leave_configuration();
            session.level = Level::View;
            Ok(Action::Done)
        },
        "do" => |session, router, call| {
            session.execute_outside(router, &call.need::<String>("command")?)
        },
        "terminal-length" => |session, _, call| {
            session.page_length = call.get("lines");
            Ok(Action::Done)
        },
        "terminal-monitor" => |session, _, call| {
            session.monitor = !call.no();
            Ok(Action::Done)
        },
        "watch" => |session, router, call| {
            let line: String = call.need("command")?;
            session.check_display(router, &line)?;
            Ok(Action::Watch {
                every: seconds(call).unwrap_or(Duration::from_secs(2)),
                line,
            })
        },
        "ping" => |_, router, call| {
            Ok(Action::Ping(
                probe(router, call)?,
                call.get("count").unwrap_or(3),
            ))
        },
        "traceroute" => |_, router, call| Ok(Action::Traceroute(probe(router, call)?)),
        "sleep" => |_, _, call| Ok(Action::Sleep(seconds(call).unwrap_or_default())),
        "clear-routes" => |_, router, call| {
            running(&router.engines[call.family()])?;
            router.engines[call.family()].clear();
            Ok(Action::Done)
        },
        "clear-statistics" => |_, router, call| {
            router.engines[call.family()].clear_statistics();
            Ok(Action::Done)
        },
        "clear-list" => |_, router, call| {
            let lists = router.config.routing.policy.lists_named(
                call.need("kind")?,
                call.family(),
                call.text("list"),
            )?;
            let rules = call.get("prefix").map_or(Rules::All, Rules::For);
            lists
                .into_iter()
                .flat_map(|(_, list)| rules.of(list))
                .for_each(|(_, rule)| rule.hits.clear());
            Ok(Action::Done)
        },
        "clear-route-map" => |_, router, call| {
            let maps = router
                .config
                .routing
                .policy
                .route_maps_named(call.text("map"))?;
            maps.into_iter()
                .flat_map(|(_, map)| map.values())
                .for_each(|clause| clause.hits.clear());
            Ok(Action::Done)
        },
        "circuit" => |_, router, call| {
            let name: String = call.need("interface")?;
            router.engines[call.family()]
                .rip_mut()
                .set_circuit(&name, call.get("neighbor"), call.has("up"))
                .map(|()| Action::Done)
                .map_err(|error| error.to_string())
        },
        "debug" => debug,
        "undebug" => |_, router, _| {
            router
                .engines
                .iter_mut()
                .for_each(|engine| *engine.rip_mut().debugging_mut() = Debugging::default());
            Ok(Action::Done)
        },
        "capture" => |_, router, call| {
            interface_index(router, call)?;
            let family = Family::BOTH
                .into_iter()
                .find(|family| call.has(family.rip()));
            Ok(Action::Capture(Capture {
                path: call.need("file")?,
                family,
                interface: call.get("interface"),
                count: call.get("count"),
                duration: seconds(call),
            }))
        },
        "no-capture" => |_, _, _| Ok(Action::StopCapture),
        _ => return super::lab_commands::handler(name),
    })
}

/// Zero if the command names no interface.
fn interface_index(router: &Router, call: &Call<'_>) -> Result<u32, String> {
    let Some(name) = call.text("interface") else {
        return Ok(0);
    };
    router
        .links()
        .named(name)
        .map(|link| link.index)
        .ok_or(format!("There is no interface {name}"))
}

fn probe(router: &Router, call: &Call<'_>) -> Result<Probe, String> {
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
        return Err("The command mixes IPv4 and IPv6".into());
    }
    if (is_link_local(probe.target) || probe.target.is_multicast()) && probe.interface == 0 {
        return Err(format!(
            "{} could be on any link: add 'interface IFNAME'",
            probe.target
        ));
    }
    Ok(probe)
}

fn debug(session: &mut Session, router: &mut Router, call: &Call<'_>) -> Outcome {
    let (flags, on) = (
        router.engines[call.family()].rip_mut().debugging_mut(),
        !call.no(),
    );
    if call.has("events") {
        flags.events = on;
    } else if call.has("zebra") {
        flags.kernel = on;
    } else {
        flags.received = if call.has("send") { flags.received } else { on };
        flags.sent = if call.has("recv") { flags.sent } else { on };
        if on || !(flags.received || flags.sent) {
            flags.detail = on && call.has("detail");
            (flags.interface, flags.neighbor, flags.prefix) = (
                call.value("interface"),
                call.value("neighbor"),
                call.value("prefix"),
            );
        }
    }
    session.monitor |= on && session.input.width().is_some();
    Ok(Action::Done)
}
