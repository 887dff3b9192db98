//! The part of the configuration that is about the host: links, addresses, forwarding and logs.

use std::collections::BTreeMap;
use std::net::SocketAddr;

use imbl::OrdMap;

use super::core::Core;
use crate::base::{Assignment, Family, IfIndex, Link, PerFamily};
use crate::config::{LinkConfig, Logging};

/// What has been done to the host so far.
#[derive(Default)]
pub struct Applied {
    /// For each link that exists: its name, whether it was up, and the settings that it was given.
    links: BTreeMap<IfIndex, (String, bool, LinkConfig)>,
    wanted: OrdMap<String, LinkConfig>,
    forwarding: PerFamily<Option<bool>>,
    pub logging: Option<Logging>,
    pub metrics: Option<SocketAddr>,
    /// A listener that is ready to be served, or None to stop serving.
    pub listener: tokio::sync::watch::Sender<Option<std::rc::Rc<tokio::net::TcpListener>>>,
}

fn has(link: &Link, assignment: &Assignment) -> bool {
    let wanted = assignment.address();
    link.addresses
        .iter()
        .any(|each| (each.local, each.subnet) == (wanted.local, wanted.subnet))
}

impl Core {
    pub(super) fn follow_config(&mut self) -> Vec<String> {
        let (config, applied, mut trouble) = (&self.router.config, &mut self.applied, Vec::new());
        if applied.logging.as_ref() != Some(&config.logging) {
            trouble.extend(
                self.log
                    .configure(applied.logging.insert(config.logging.clone()))
                    .iter()
                    .map(ToString::to_string),
            );
        }
        for family in Family::BOTH {
            let wanted = config.forwarding[family];
            if let Some(on) = wanted.filter(|_| wanted != applied.forwarding[family]) {
                trouble.extend(
                    self.host
                        .set_forwarding(family, on)
                        .err()
                        .map(|why| format!("cannot switch {} forwarding: {why}", family.ip())),
                );
            }
            applied.forwarding[family] = wanted;
        }
        if std::mem::replace(&mut applied.metrics, config.metrics) != config.metrics {
            applied.listener.send_replace(None);
            let present = self
                .router
                .links()
                .values()
                .flat_map(|link| &link.addresses)
                .map(|each| each.local);
            let configured = config
                .links
                .values()
                .flat_map(|link| &link.addresses)
                .map(|each| each.net.addr());
            let mut ours = present.chain(configured);
            let absent = config.metrics.map(|at| at.ip()).filter(|ip| {
                !ip.is_unspecified() && !ip.is_loopback() && !ours.any(|each| each == *ip)
            });
            trouble.extend(
                absent.map(|ip| {
                    format!("no interface has {ip} yet, so the metrics cannot be reached")
                }),
            );
            match config.metrics.map(super::metrics::listen).transpose() {
                Ok(listener) => _ = applied.listener.send_replace(listener.map(Into::into)),
                Err(why) => trouble.push(why),
            }
        }
        if applied.wanted != config.links || !self.router.raised.is_empty() {
            applied.wanted = config.links.clone();
            trouble.extend(self.follow_links());
        }
        trouble
    }

    /// Gives each link its settings: when they change, when it appears, and when it comes up, since
    /// going down takes its IPv6 addresses. An address that someone removes by hand stays removed.
    pub(super) fn follow_links(&mut self) -> Vec<String> {
        let (links, raised) = (
            self.router.links().clone(),
            std::mem::take(&mut self.router.raised),
        );
        let mut trouble = Vec::new();
        self.applied
            .links
            .retain(|index, _| links.contains_key(index));
        for link in links.values() {
            let new = self
                .applied
                .wanted
                .get(&link.name)
                .cloned()
                .unwrap_or_default();
            let before = self
                .applied
                .links
                .insert(link.index, (link.name.clone(), link.up, new.clone()));
            let (was_up, old) = before
                .filter(|(name, ..)| *name == link.name)
                .map(|(_, up, old)| (up, old))
                .unwrap_or_default();
            let mut attempt = |what: String, outcome: Result<(), crate::kernel::Error>| {
                trouble.extend(
                    outcome
                        .err()
                        .map(|why| format!("cannot {what} {}: {why}", link.name)),
                )
            };
            for address in old
                .addresses
                .iter()
                .filter(|address| !new.addresses.contains(*address))
            {
                attempt(
                    format!("remove {address} from"),
                    self.host.set_address(link.index, address, false),
                );
            }
            let is_new = |address: &Assignment| !old.addresses.contains(address);
            if new.shutdown && (!old.shutdown || link.up) {
                attempt("shut down".into(), self.host.set_up(link.index, false));
            } else if !new.shutdown
                && (old.shutdown
                    || raised.contains(&link.name)
                    || (!link.up && new.addresses.iter().any(is_new)))
            {
                attempt("bring up".into(), self.host.set_up(link.index, true));
            }
            let came_up = link.up && !was_up;
            for address in new
                .addresses
                .iter()
                .filter(|address| is_new(address) || (came_up && !has(link, address)))
            {
                attempt(
                    format!("add {address} to"),
                    self.host.set_address(link.index, address, true),
                );
            }
        }
        trouble
    }
}
