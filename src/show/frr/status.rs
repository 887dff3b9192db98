//! `show ip rip status` and `show ipv6 ripng status`.

use super::order;
use crate::base::{Family, Link, say};
use crate::rip::keys::KeySource;
use crate::rip::settings::{DEFAULT_DISTANCE, Direction, Versions};
use crate::rip::{Engine, Idle};
use crate::show::status::{Gateway, Speaker, Status};
use crate::show::view::age;

/// ripd lists the interfaces that run, with the versions as they were configured. ripngd also lists
/// those that are down.
fn speakers(engine: &Engine, status: &Status) -> Vec<Speaker> {
    let family = engine.family();
    let is_listed = |link: &&Link| match engine.config().readiness(link) {
        Ok(()) => true,
        Err(Idle::NotEnabled) => false,
        Err(Idle::Down) if !engine.config().names(link) => false,
        Err(_) => family == Family::V6,
    };
    let speaker = |link: &Link| {
        let mut names = link.names();
        let settings = names.find_map(|name| engine.config().interfaces().get(name));
        let versions = |own: Option<Versions>, default| own.unwrap_or(default);
        let running = engine.interfaces().get(link.index);
        Speaker {
            name: link.name.clone(),
            send: versions(settings.and_then(|it| it.send), status.send_version),
            receive: versions(settings.and_then(|it| it.receive), status.receive_version),
            key_chain: match settings.and_then(|it| it.auth.keys.as_ref()) {
                Some(KeySource::Chain(name)) => Some(name.clone()),
                _ => None,
            },
            passive: running.is_some_and(|interface| interface.passive),
        }
    };
    let links = engine.interfaces().links().values();
    let mut all = Vec::from_iter(links.filter(is_listed).map(speaker));
    all.sort_by(|a, b| order::by_name(&a.name, &b.name));
    all
}

/// An interface with a filter either way has a line under both headings.
fn write_filters(status: &Status, direction: Direction, title: &str, out: &mut String) {
    let global = status.filter_names(direction, None);
    let global = global.as_deref().unwrap_or("not set");
    say!(
        out,
        "  {title} update filter list for all interface is {global}"
    );
    let mut names = Vec::from_iter(status.filtered_interfaces());
    names.sort_by(|a, b| order::by_name(a, b));
    for name in names {
        let lists = status.filter_names(direction, Some(name));
        say!(
            out,
            "    {name} filtered by {}",
            lists.as_deref().unwrap_or("nothing")
        );
    }
}

/// The distance column is always the protocol's default.
fn write_gateway(gateway: &Gateway, out: &mut String) {
    let Gateway {
        address,
        bad_packets,
        bad_routes,
        ..
    } = gateway;
    let since = age(gateway.last_update_seconds);
    match Family::of(*address) {
        Family::V4 => say!(
            out,
            "    {address:17} {bad_packets:9} {bad_routes:9} {DEFAULT_DISTANCE:9} {since:>11}"
        ),
        Family::V6 => say!(
            out,
            "    {address} \n{bad_packets:25} {bad_routes:10} {DEFAULT_DISTANCE:10}      {since}"
        ),
    }
}

pub fn text(engine: &Engine) -> String {
    let mut status = Status::of(engine);
    status.interfaces = speakers(engine, &status);
    status.sources.sort_by_key(|gateway| gateway.address);
    if engine.family() == Family::V6 {
        // The last are the neighbors, which ripngd does not have.
        let known = status.networks.len() - engine.router().neighbors.len();
        status.networks.truncate(known);
    }
    let mut out = String::new();
    status.write_timers(&mut out);
    write_filters(&status, Direction::Out, "Outgoing", &mut out);
    write_filters(&status, Direction::In, "Incoming", &mut out);
    status.write_settings(&mut out);
    for gateway in &status.sources {
        write_gateway(gateway, &mut out);
    }
    if engine.family() == Family::V4 {
        status.write_distances(&mut out);
    }
    out
}
