//! Where BFD will not do what its configuration seems to say.

use std::collections::BTreeSet;

use super::model::{BfdStanza, Config};
use crate::base::Family;
use crate::rib::Monitor;

fn monitors(config: &Config, family: Family) -> impl Iterator<Item = &Monitor> {
    let prefixes = config.all_statics(family).flat_map(|it| it.values());
    let routes = prefixes.flat_map(|it| it.values());
    routes.filter_map(|route| route.bfd.as_deref())
}

pub fn lint(config: &Config, found: &mut BTreeSet<String>) {
    let mut named: BTreeSet<&String> = BTreeSet::new();
    let mut is_asked = false;
    for family in Family::BOTH {
        let rip = &config.routing.families[family];
        for bfd in rip.interfaces.values().flat_map(|it| &it.bfd) {
            is_asked = true;
            named.extend(&bfd.profile);
        }
        named.extend(rip.routers().flat_map(|(_, router)| &router.bfd_profile));
        let mut has_multihop = false;
        for monitor in monitors(config, family) {
            is_asked = true;
            has_multihop |= monitor.multihop;
            named.extend(&monitor.profile);
        }
        if has_multihop {
            let line =
                "multihop BFD is not run, so static routes with 'bfd multi-hop' are not watched";
            found.insert(line.into());
        }
    }
    // The stanza is then for another daemon, if for any.
    if !is_asked {
        return;
    }
    let bfd = config.bfd.clone().unwrap_or_default();
    named.extend(bfd.peers.values().flat_map(|peer| &peer.profile));
    for name in named
        .into_iter()
        .filter(|it| !bfd.profiles.contains_key(*it))
    {
        found.insert(format!(
            "BFD profile {name} is not defined, so it has the defaults"
        ));
    }
    for name in bfd.peers.keys().filter(|name| name.multihop) {
        found.insert(format!("multihop BFD is not run, so '{name}' is only kept"));
    }
    for (stanza, kept) in &config.kept.bfd {
        let heading = match stanza {
            BfdStanza::Top => continue,
            BfdStanza::Profile(name) => format!("profile {name}"),
            BfdStanza::Peer(name) => name.to_string(),
        };
        for (start, part) in [("echo-mode", "echo"), ("authentication", "authentication")] {
            if kept.iter().any(|entry| entry.line.starts_with(start)) {
                found.insert(format!(
                    "BFD {part} is not run, so '{heading}' goes without it"
                ));
            }
        }
    }
}
