//! Things in a configuration that are legal, and probably not what was meant.

use std::collections::BTreeSet;

use super::model::Config;
use crate::base::{Family, PerFamily, Source};
use crate::policy::{ListKind, ListName};
use crate::rip::keys::{AuthMode, AuthSettings, KeySource};
use crate::rip::settings::{RouterSettings, RouterVersion, Versions};

struct Lint<'a> {
    config: &'a Config,
    found: BTreeSet<String>,
    visited: PerFamily<BTreeSet<&'a str>>,
}

impl<'a> Lint<'a> {
    fn list(&mut self, name: ListName, effect: &str) {
        if !self.config.routing.policy.lists.contains_key(&name) {
            self.found
                .insert(format!("{name} is not defined, so it {effect}"));
        }
    }

    fn map(&mut self, family: Family, name: &'a str, effect: &str) {
        let policy = &self.config.routing.policy;
        let Some(map) = policy.route_maps.get(name) else {
            if !policy.refused_clauses.contains_key(name) {
                self.found
                    .insert(format!("route-map {name} is not defined, so it {effect}"));
            }
            return;
        };
        if self.visited[family].insert(name) {
            for (sequence, clause) in map {
                let unknown = clause
                    .foreign
                    .iter()
                    .filter(|line| line.starts_with("match "));
                self.found.extend(unknown.map(|line| {
                    format!(
                        "route-map {name} {sequence} matches more routes than it says: RIP ignores '{line}'"
                    )
                }));
                clause
                    .lists()
                    .filter(|list| list.family == family)
                    .for_each(|list| self.list(list, "matches nothing"));
                clause
                    .call
                    .iter()
                    .for_each(|callee| self.map(family, callee, "is not called"));
            }
        }
    }

    fn router(&mut self, family: Family, router: &'a RouterSettings) {
        for (place, name) in &router.distribute_lists {
            self.list(
                ListName::new(place.kind, family, name),
                "permits everything",
            );
        }
        let offsets = router.offset_lists.values().map(|each| &each.list);
        for name in offsets.chain(router.distances.values().flat_map(|rule| &rule.list)) {
            self.list(
                ListName::new(ListKind::Access, family, name),
                "matches nothing",
            );
        }
        router
            .route_maps
            .values()
            .for_each(|name| self.map(family, name, "permits everything"));
        for name in router
            .redistribute
            .values()
            .chain(router.redistribute_tables.values())
            .chain(&router.default_information)
            .flat_map(|how| &how.route_map)
        {
            self.map(family, name, "denies everything");
        }
        if router.redistribute.contains_key(&Source::Vnc) {
            self.found
                .insert("redistribute vnc finds no routes: the kernel does not mark them".into());
        }
        if router.timers.timeout <= router.timers.update {
            self.found.insert(format!(
                "{} routes will time out between updates",
                family.protocol()
            ));
        }
    }

    fn auth(&mut self, interface: &str, auth: &AuthSettings) {
        let chains = &self.config.routing.key_chains;
        self.found.extend(match (auth.mode, &auth.keys) {
            (Some(AuthMode::Refused), _) => None,
            (Some(_), None) => Some(format!(
                "{interface} has no key yet, so RIP is silent and deaf there"
            )),
            (None, Some(_)) => Some(format!(
                "{interface} is not authenticated until it has an authentication mode"
            )),
            (_, Some(KeySource::Chain(name))) if !chains.contains_key(name) => Some(format!(
                "key chain {name} is not defined, so RIP is silent and deaf on {interface}"
            )),
            _ => None,
        });
    }
}

pub fn lint(config: &Config) -> BTreeSet<String> {
    let mut lint = Lint {
        config,
        found: BTreeSet::new(),
        visited: PerFamily::default(),
    };
    for family in Family::BOTH {
        let vrf_maps = config
            .vrfs
            .values()
            .flat_map(|it| it.protocol_maps[family].values());
        for name in config.protocol_maps[family].values().chain(vrf_maps) {
            lint.map(family, name, "keeps every route out of the kernel");
        }
        let settings = &config.routing.families[family];
        (settings.routers()).for_each(|(_, router)| lint.router(family, router));
        for (name, interface) in &settings.interfaces {
            lint.auth(name, &interface.auth);
            let everywhere = settings.router.as_ref().map(|router| router.version);
            let send = interface.send.or(everywhere.map(RouterVersion::send));
            let receive = interface.receive.or(everywhere.map(RouterVersion::receive));
            let is_old = [send, receive].into_iter().flatten().any(|versions| {
                versions != Versions::None && versions.authenticated() == Versions::None
            });
            if is_old && interface.auth.mode.is_some() {
                lint.found.insert(format!(
                    "version 1 cannot be authenticated, so it is not used on {name}"
                ));
            }
        }
    }
    super::lint_bfd::lint(config, &mut lint.found);
    lint.found
}
