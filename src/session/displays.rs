//! The `show` commands: from a call to its view.

use std::sync::LazyLock;

use super::bfd_commands::{show_bfd_peer, show_bfd_peers};
use super::error::CommandError;
use super::input::Input;
use super::lab_commands::show_topology;
use super::route_displays::{of_tables, route_filter};
use super::router::Router;
use super::state::{Level, Session};
use super::vrfs::{show_all, show_each};
use crate::base::{Family, say};
use crate::config::{Config, Daemon, Handlers, handlers};
use crate::grammar::{Call, GRAMMAR, abbreviates, mask_secrets};
use crate::instance::Instance;
use crate::policy::ListKind;
use crate::show::explain::Explanation;
use crate::show::host::{Form, HostInterfaces};
use crate::show::interfaces::RipInterfaces;
use crate::show::keys::KeyChains;
use crate::show::policy::{Lists, RouteMaps, Rules};
use crate::show::process::{Daemons, Memory};
use crate::show::protocol::{History, Neighbors, Statistics, Traces};
use crate::show::protocol_maps::ProtocolMaps;
use crate::show::status::Status;
use crate::show::system::{
    Configuration, Difference, Forwarding, Log, Revision, Revisions, Version,
};
use crate::show::vrfs::Vrfs;
use crate::show::{Output, Selection, ShowError, View, passing, routes, running, summary, table};

pub type Shown = Result<Output, CommandError>;
pub type Display = fn(&Session, &Router, &Call<'_>) -> Shown;

pub fn selection(call: &Call<'_>) -> Selection {
    match (call.get("prefix"), call.get("address")) {
        (Some(prefix), _) if call.has("longer-prefixes") => Selection::Inside(prefix),
        (Some(prefix), _) => Selection::Exactly(prefix),
        (_, address) => address.map_or(Selection::All, Selection::Best),
    }
}

impl Session {
    fn view(&self, call: &Call<'_>, view: impl View) -> Shown {
        Ok(Output::text(view.render(self.style(call))))
    }

    /// A view of each instance that the command is about.
    fn views<V: View>(
        &self,
        router: &Router,
        call: &Call<'_>,
        view: impl Fn(&Instance) -> Result<V, ShowError>,
    ) -> Shown {
        let style = self.style(call);
        let render = |instance: &Instance| Ok(Output::text(view(instance)?.render(style)));
        Ok(show_each(router, call, style, render)?)
    }

    fn configuration(&self, call: &Call<'_>, config: &Config, text: String) -> Shown {
        self.view(
            call,
            Configuration::of(config, call.get("daemon"), text, self.style(call)),
        )
    }
}

static DISPLAYS: LazyLock<Handlers<Display>> = LazyLock::new(|| {
    Handlers::new(&[handlers![
        show_table,
        show_status,
        show_rip_interface,
        show_advertised,
        show_received,
        show_neighbors,
        show_statistics,
        show_history,
        show_explain,
        show_route,
        show_route_summary,
        show_protocol,
        show_key_chain,
        show_memory,
        show_daemons,
        show_interface,
        show_vrf,
        show_access_list,
        show_prefix_list,
        show_route_map,
        show_unused_maps,
        show_forwarding,
        show_bfd_peers,
        show_bfd_peer,
        show_version,
        show_logging,
        show_debugging,
        show_running_config,
        show_startup_config,
        show_candidate,
        show_compare,
        show_config_history,
        show_topology,
        show_tech_support,
        list,
        find,
    ]])
});

pub fn handler(name: &str) -> Option<Display> {
    DISPLAYS.find(name)
}

fn show_table(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    let style = session.style(call);
    let show = |it: &Instance| table::show(running(it)?, selection(call), style);
    Ok(show_each(router, call, style, show)?)
}

fn show_status(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    session.views(router, call, |it| Ok(Status::of(running(it)?.rip())))
}

fn show_rip_interface(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    let trouble = router.trouble[call.family()].as_deref();
    session.views(router, call, |it| {
        RipInterfaces::of(it, router.links(), call.text("interface"), trouble)
    })
}

fn show_advertised(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    let name: String = call.need("interface")?;
    let style = session.style(call);
    let show = |it: &Instance| passing::advertised(running(it)?, &name, style);
    Ok(show_each(router, call, style, show)?)
}

fn show_received(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    let name: String = call.need("interface")?;
    let style = session.style(call);
    let show = |it: &Instance| passing::received(running(it)?, &name, style);
    Ok(show_each(router, call, style, show)?)
}

fn show_neighbors(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    session.views(router, call, |it| Ok(Neighbors::of(running(it)?.rip())))
}

fn show_statistics(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    session.views(router, call, |it| Ok(Statistics::of(running(it)?)))
}

fn show_history(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    session.views(router, call, |it| {
        Ok(History::of(running(it)?.rip(), selection(call)))
    })
}

fn show_explain(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    session.views(router, call, |it| {
        Ok(Explanation::of(
            running(it)?,
            router.links(),
            selection(call),
        ))
    })
}

fn show_route(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    let style = session.style(call);
    let show = |it: &Instance| {
        routes::show(
            it,
            router.links(),
            selection(call),
            route_filter(call),
            style,
        )
    };
    of_tables(router, call, |_, instances| {
        show_all(instances, call, style, show)
    })
}

fn show_route_summary(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    let style = session.style(call);
    let show = |it: &Instance| Ok(summary::show(it, style));
    of_tables(router, call, |_, instances| {
        show_all(instances, call, style, show)
    })
}

fn show_protocol(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    session.views(router, call, |it| Ok(ProtocolMaps::of(&router.config, it)))
}

fn show_key_chain(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    let chains = KeyChains::of(
        &router.config.routing,
        call.text("chain"),
        router.wall_clock,
    )?;
    session.view(call, chains)
}

fn show_memory(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    session.view(call, Memory::of((router.memory_use)()))
}

fn show_daemons(session: &Session, _: &Router, call: &Call<'_>) -> Shown {
    session.view(call, Daemons::ALL)
}

/// A short form of `description` is read as an interface's name, which it is if there is one.
pub fn interface_form<'a>(router: &Router, call: &Call<'a>) -> Form<'a> {
    let is_known =
        |name| router.links().named(name).is_some() || router.config.links.contains_key(name);
    match call.text("interface") {
        Some(name) if abbreviates(name, "description") && !is_known(name) => Form::Descriptions,
        None if call.has("description") => Form::Descriptions,
        None if call.has("brief") => Form::Brief,
        name => Form::Full(name),
    }
}

fn show_interface(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    let describe = |vrf: Option<&str>| {
        let form = interface_form(router, call);
        HostInterfaces::of(
            router.links(),
            &router.config,
            vrf,
            form,
            call.command.family,
        )
    };
    match call.text("vrf") {
        Some(_) => session.views(router, call, |it| describe(Some(it.domain().vrf_name()))),
        None => session.view(call, describe(None)?),
    }
}

fn show_vrf(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    let wanted = call.text("vrf").filter(|_| !call.has("all"));
    session.view(call, Vrfs::of(&router.engines, &router.config, wanted)?)
}

fn show_access_list(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    lists(session, router, call)
}

fn show_prefix_list(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    lists(session, router, call)
}

fn show_route_map(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    session.view(
        call,
        RouteMaps::of(&router.config.routing.policy, call.text("map"))?,
    )
}

fn show_unused_maps(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    session.view(call, RouteMaps::unused(&router.config, Daemon::ALL))
}

fn show_forwarding(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    let forwarding = (router.forwards)(call.family())
        .or(router.config.forwarding[call.family()])
        .unwrap_or(false);
    session.view(
        call,
        Forwarding {
            family: call.family(),
            forwarding,
        },
    )
}

fn show_version(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    let hostname = router.hostname().to_owned();
    let startup_config = router.store.name();
    let uptime_seconds = router.now.0 / 1000;
    let unsaved_changes = router.has_unsaved_changes();
    session.view(
        call,
        Version {
            version: env!("CARGO_PKG_VERSION"),
            hostname,
            uptime_seconds,
            startup_config,
            unsaved_changes,
        },
    )
}

fn show_logging(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    let lines = router
        .log
        .lock()
        .map(|lines| lines.iter().cloned().collect())
        .unwrap_or_default();
    session.view(call, Log::of(&router.config.logging, lines))
}

fn show_debugging(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    // Every VRF has the same traces.
    let engines = Family::BOTH.map(|family| router.engines[family].rip());
    let engines = engines
        .into_iter()
        .filter(|it| !call.has(it.family().pick("ripng", "rip")));
    let bfd = router.bfd.traces.iter().copied();
    let bfd = bfd.filter(|_| !call.has("rip") && !call.has("ripng"));
    session.view(call, Traces::of(engines, bfd))
}

/// A daemon whose work ripsh does not do is not running, and so has no configuration.
pub fn running_config(router: &Router, call: &Call<'_>) -> Config {
    match call.text("other") {
        Some(_) => Config::default(),
        None => router.config.clone(),
    }
}

fn show_running_config(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    let config = running_config(router, call);
    session.configuration(call, &config, config.render_for(call.get("daemon")))
}

fn show_startup_config(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    let config = router.store.load_existing(Config::default())?.config;
    // The file may hold anything, and this goes to a terminal.
    let lines = router.store.read()?.into_iter().map(|text| {
        text.content
            .lines()
            .map(|line| crate::base::printable(line) + "\n")
            .collect::<String>()
    });
    session.configuration(call, &config, lines.collect())
}

fn show_candidate(session: &Session, _: &Router, call: &Call<'_>) -> Shown {
    let config = &session
        .candidate
        .as_ref()
        .ok_or(CommandError::NoCandidate)?
        .config;
    session.configuration(call, config, config.render())
}

fn show_config_history(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    let revisions = router
        .revisions
        .iter()
        .enumerate()
        .map(|(number, each)| Revision {
            number,
            time: each.at.local().strftime("%F %T").to_string(),
            user: each.user.clone(),
            how: each.how.clone(),
        });
    let rollback_seconds = router
        .unconfirmed
        .as_ref()
        .map(|unconfirmed| (unconfirmed.deadline - router.now).as_secs());
    session.view(
        call,
        Revisions {
            revisions: revisions.collect(),
            rollback_seconds,
        },
    )
}

fn list(session: &Session, router: &Router, _: &Call<'_>) -> Shown {
    Ok(Output::text(session.list(router)))
}

fn find(_: &Session, _: &Router, call: &Call<'_>) -> Shown {
    Ok(Output::text(super::catalog::find(
        &call.need::<String>("regex")?,
    )?))
}

pub fn rules(call: &Call<'_>) -> Rules {
    match (call.get("seq"), call.get("prefix")) {
        (Some(sequence), _) => Rules::Sequence(sequence),
        (_, Some(prefix)) if call.has("longer") => Rules::Inside(prefix),
        (_, Some(prefix)) if call.has("first-match") => Rules::Deciding(prefix),
        (_, Some(prefix)) => Rules::For(prefix),
        _ if call.has("summary") => Rules::None,
        _ => Rules::All,
    }
}

fn lists(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    let kind = if call.has("prefix-list") {
        ListKind::Prefix
    } else {
        ListKind::Access
    };
    session.view(
        call,
        Lists::of(
            &router.config.routing.policy,
            kind,
            call.family(),
            call.text("list"),
            rules(call),
        )?,
    )
}

fn show_compare(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    let is_live = matches!(session.level, Level::Config { private: false, .. });
    let difference = match (&session.candidate, call.get("back")) {
        (_, Some(back)) => Difference::between(router.revision(back)?, session.working(router)),
        (Some(candidate), _) if !call.has("startup-config") && !is_live => {
            Difference::between(&candidate.base, &candidate.config)
        }
        _ => Difference::between(
            &router.store.load(Config::default())?.config,
            session.working(router),
        ),
    };
    session.view(call, difference)
}

/// The words after `show` for each part of `show tech-support`. The tables come last.
fn support_topics(router: &Router) -> Vec<String> {
    let general = [
        "version",
        "running-config",
        "interface",
        "debugging",
        "configuration history",
        "logging",
        "route-map",
    ];
    let mut topics = Vec::from(general.map(String::from));
    if router.engines.vrfs(Family::V6).len() > 1 || !router.config.vrf_names().is_empty() {
        topics.push("vrf".into());
    }
    if router.config.bfd.is_some() || router.bfd.sessions.lock().len() > 0 {
        topics.extend(["bfd peers", "bfd peers counters"].map(Into::into));
    }
    let mut tables = Vec::new();
    for family in Family::BOTH.into_iter().rev() {
        let ip = family.ip();
        let mut instances = router.engines.vrfs(family);
        instances.retain(|it| it.rip().is_running());
        if !instances.is_empty() {
            let common = ["forwarding", "access-list", "prefix-list"];
            topics.extend(common.map(|topic| format!("{ip} {topic}")));
        }
        for instance in instances {
            let vrf = instance.domain().vrf().map(|name| format!(" vrf {name}"));
            let vrf = vrf.unwrap_or_default();
            let rip = format!("{ip} {}{vrf}", family.rip());
            let own = ["status", "interface", "neighbors", "statistics", "history"];
            topics.extend(own.map(|topic| format!("{rip} {topic}")));
            tables.extend([rip, format!("{ip} route{vrf}")]);
        }
    }
    topics.append(&mut tables);
    topics
}

/// The tables are streamed, as they may be very large and hold no secrets.
fn show_tech_support(session: &Session, router: &Router, call: &Call<'_>) -> Shown {
    let json = call.has("json");
    let lines = support_topics(router);
    let masked: String = router
        .config
        .render()
        .lines()
        .map(|line| mask_secrets(line).into_owned() + "\n")
        .collect();
    let plain = Session {
        input: Input::Arguments,
        ..Session::new(session.user.clone())
    };
    let mut parts = Vec::new();
    for (at, topic) in lines.iter().enumerate() {
        let line = format!("show {topic}{}", if json { " json" } else { "" });
        let call = GRAMMAR
            .recognise(plain.exec_scopes(router), &line)
            .ok_or(CommandError::NoHandler)?;
        let mut title = String::new();
        match json {
            true => say!(
                title,
                "{}{}:",
                if at == 0 { '{' } else { ',' },
                serde_json::Value::String(format!("show {topic}"))
            ),
            false => say!(title, "\n------ show {topic} ------"),
        }
        let output = match topic.as_str() {
            "running-config" => plain.configuration(
                &call,
                &crate::config::load(Config::default(), "", &masked).config,
                masked.clone(),
            )?,
            _ => handler(call.command.handler).ok_or(CommandError::NoHandler)?(
                &plain, router, &call,
            )?,
        };
        parts.extend([Output::text(title), output]);
    }
    parts.extend(json.then(|| Output::text("}\n".into())));
    Ok(Output::chain(parts))
}
