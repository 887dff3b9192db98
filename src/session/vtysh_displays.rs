//! The `show` commands that have a form of FRR's. The others answer as they do for ripsh.

use std::sync::LazyLock;

use super::displays::{self, Display, Shown, interface_form, selection};
use super::persona::Vtysh;
use super::route_displays::{of_tables, route_filter};
use super::router::Router;
use super::state::Session;
use super::vrfs::{is_for_all, selected, show_each};
use crate::base::Family;
use crate::config::{Daemon, Handlers, handlers};
use crate::grammar::Call;
use crate::instance::Instance;
use crate::policy::ListKind;
use crate::show::frr::policy::Depth;
use crate::show::frr::routes::{Counted, Query};
use crate::show::policy::{Lists, RouteMaps, Rules};
use crate::show::process::Memory;
use crate::show::protocol_maps::ProtocolMaps;
use crate::show::vrfs::Vrfs;
use crate::show::{Output, frr, running};

static DISPLAYS: LazyLock<Handlers<Display>> = LazyLock::new(|| {
    Handlers::new(&[handlers![
        show_table,
        show_status,
        show_route,
        show_route_summary,
        show_protocol,
        show_interface,
        show_vrf,
        show_access_list,
        show_prefix_list,
        show_route_map,
        show_unused_maps,
        show_running_config,
        show_daemons,
        show_memory,
    ]])
});

pub fn handler(name: &str) -> Option<Display> {
    DISPLAYS.find(name)
}

fn daemons(session: &Session) -> Vec<Daemon> {
    session
        .vtysh
        .as_ref()
        .map(Vtysh::daemons)
        .unwrap_or_default()
}

/// For a display that FRR has only as text, `json` gives ripsh's own fields.
fn text_or_own(
    session: &Session,
    router: &Router,
    call: &Call<'_>,
    text: impl FnOnce() -> Shown,
) -> Shown {
    match displays::handler(call.command.handler).filter(|_| call.has("json")) {
        Some(own) => own(session, router, call),
        None => text(),
    }
}

fn show_table(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    text_or_own(session, router, call, || {
        let show = |it: &Instance| frr::table::show(running(it)?, selection(call));
        Ok(show_each(router, call, session.style(call), show)?)
    })
}

fn show_status(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    text_or_own(session, router, call, || {
        let show = |it: &Instance| Ok(Output::text(frr::status::text(running(it)?.rip())));
        Ok(show_each(router, call, session.style(call), show)?)
    })
}

fn query(session: &Session, call: &Call<'_>) -> Query {
    Query {
        selection: selection(call),
        filter: route_filter(call),
        style: session.style(call),
        is_by_table: call.has("table"),
        is_for_all: is_for_all(call),
    }
}

fn show_route(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    of_tables(router, call, |engines, instances| {
        Ok(frr::routes::show(
            engines,
            &instances,
            &query(session, call),
        ))
    })
}

fn show_route_summary(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    of_tables(router, call, |_, instances| {
        let counted = if call.has("prefix") {
            Counted::Prefixes
        } else {
            Counted::Routes
        };
        Ok(frr::routes::summary(
            &instances,
            &query(session, call),
            counted,
        ))
    })
}

fn show_protocol(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    text_or_own(session, router, call, || {
        let show = |it| frr::system::protocol_maps(it, &ProtocolMaps::of(&router.config, it));
        let instances = selected(router, call, call.family())?;
        Ok(Output::text(instances.into_iter().map(show).collect()))
    })
}

fn show_interface(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    let vrf = call.text("vrf").filter(|_| !is_for_all(call));
    if vrf.is_some() {
        selected(router, call, Family::V6)?;
    }
    Ok(frr::interfaces::show(
        &router.engines,
        &router.config,
        router.link_detail,
        interface_form(router, call),
        vrf,
        session.style(call),
    )?)
}

fn show_vrf(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    text_or_own(session, router, call, || {
        let wanted = call.text("vrf").filter(|_| !is_for_all(call));
        let vrfs = Vrfs::of(&router.engines, &router.config, wanted)?;
        Ok(Output::text(frr::vrf::list(&vrfs)))
    })
}

fn show_access_list(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    let policy = &router.config.routing.policy;
    let name = call.text("list");
    let lists = Lists::of(policy, ListKind::Access, call.family(), name, Rules::All);
    let text = frr::policy::access_lists(
        lists.unwrap_or_default(),
        &daemons(session),
        session.style(call),
    );
    Ok(Output::text(text))
}

fn show_prefix_list(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    let (rules, depth) = match displays::rules(call) {
        Rules::None => (Rules::All, Depth::Summary),
        Rules::All if call.has("detail") => (Rules::All, Depth::Detail),
        Rules::All => (Rules::All, Depth::Normal),
        one @ Rules::Sequence(_) => (one, Depth::Rules),
        inside @ Rules::Inside(_) => (inside, Depth::Longer),
        some => (some, Depth::Matching),
    };
    let policy = &router.config.routing.policy;
    let lists = match Lists::of(
        policy,
        ListKind::Prefix,
        call.family(),
        call.text("list"),
        rules,
    ) {
        Err(_) if call.has("json") => Lists::default(),
        lists => lists?,
    };
    let text = frr::policy::prefix_lists(&lists, depth, &daemons(session), session.style(call));
    Ok(Output::text(text))
}

fn show_route_map(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    let name = call.text("map");
    let maps = RouteMaps::of(&router.config.routing.policy, name).unwrap_or_default();
    let text = frr::policy::route_maps(&maps, name, &daemons(session), session.style(call));
    Ok(Output::text(text))
}

fn show_unused_maps(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    let text = frr::policy::unused_maps(&router.config, &daemons(session), session.style(call));
    Ok(Output::text(text))
}

fn show_running_config(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    text_or_own(session, router, call, || {
        let connected = <[Daemon; 1]>::try_from(daemons(session)).ok();
        let daemon = call.get("daemon").or(connected.map(|[only]| only));
        let text = displays::running_config(router, call).render_for(daemon);
        let has_header = !call.has("no-header");
        Ok(Output::text(frr::system::running_config(&text, has_header)))
    })
}

fn show_daemons(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    text_or_own(session, router, call, || {
        Ok(Output::text(frr::system::daemons(&daemons(session))))
    })
}

fn show_memory(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    text_or_own(session, router, call, || {
        let memory = Memory::of((router.memory_use)());
        Ok(Output::text(frr::system::memory(&memory)))
    })
}
