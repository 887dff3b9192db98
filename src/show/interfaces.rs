//! What RIP does on each interface, or why it does nothing.

use std::net::IpAddr;

use serde::Serialize;

use super::error::ShowError;
use super::host::by_name;
use super::view::{Style, View, grid, or_dash};
use crate::base::{Link, Links, join, say};
use crate::instance::Instance;
use crate::rip::keys::AuthMode;
use crate::rip::settings::{SplitHorizon, Timers, Versions};
use crate::rip::{Engine, Idle, Interface};
use crate::wire::Metric;
use crate::wire::auth::Seal;

#[derive(Serialize)]
pub struct RipInterfaces {
    interfaces: Vec<RipInterface>,
    #[serde(skip)]
    in_full: bool,
}

#[derive(Serialize)]
struct RipInterface {
    name: String,
    running: bool,
    /// Why it is not running, or what holds it back though it is.
    reason: Option<String>,
    #[serde(flatten)]
    details: Option<Details>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Details {
    sources: Vec<IpAddr>,
    passive: bool,
    triggered: bool,
    cost: Metric,
    split_horizon: SplitHorizon,
    timers: Timers,
    send_version: Versions,
    receive_version: Versions,
    authentication: &'static str,
    /// The key that signs now.
    send_key: Option<u8>,
    neighbors: usize,
    packets_received: u64,
    packets_sent: u64,
    packets_dropped: u64,
}

fn details(engine: &Engine, interface: &Interface) -> Details {
    let counters = engine
        .journal()
        .interfaces()
        .get(&interface.index)
        .copied()
        .unwrap_or_default();
    let settings = &interface.settings;
    let digest = match engine.format(interface).and_then(|format| format.seal) {
        Some(Seal::Digest {
            key_id, algorithm, ..
        }) => Some((key_id, algorithm)),
        _ => None,
    };
    Details {
        sources: interface
            .sources
            .iter()
            .map(|source| source.local)
            .collect(),
        passive: interface.passive,
        triggered: settings.triggered,
        cost: interface.cost(),
        split_horizon: interface.split_horizon(),
        timers: interface.timers,
        send_version: interface.send,
        receive_version: interface.receive,
        authentication: match (settings.auth.mode, digest) {
            (None, _) => "none",
            (Some(AuthMode::Text), _) => "text",
            (Some(AuthMode::Refused), _) => "refused",
            (_, digest) => digest.map_or("md5", |(_, algorithm)| algorithm.word()),
        },
        send_key: digest.map(|(id, _)| id),
        neighbors: engine.neighbors().on(interface.index).count(),
        packets_received: counters.received,
        packets_sent: counters.sent,
        packets_dropped: counters.dropped,
    }
}

impl RipInterfaces {
    /// `host` has the links of every VRF, and `trouble` is why the protocol's port is not open.
    pub fn of(
        instance: &Instance,
        host: &Links,
        wanted: Option<&str>,
        trouble: Option<&str>,
    ) -> Result<RipInterfaces, ShowError> {
        let engine = instance.rip();
        let describe = |(name, link): (&String, Option<&Link>)| {
            if let (None, Some(link)) = (link, host.named(name)) {
                return RipInterface {
                    name: name.clone(),
                    running: false,
                    reason: Some(format!("it is in VRF {}", host.vrf_name_of(link.index))),
                    details: None,
                };
            }
            let idle = link.map_or(Some(Idle::Missing), |link| {
                engine.config().readiness(link).err()
            });
            let interface = link
                .and_then(|link| engine.interfaces().get(link.index))
                .filter(|_| trouble.is_none());
            let reason = match interface {
                None => idle
                    .map(|idle| idle.to_string())
                    .or(trouble.map(str::to_owned)),
                Some(interface) if !interface.carrier => Some(Idle::NoCarrier.to_string()),
                Some(interface) => engine
                    .format(interface)
                    .is_none()
                    .then(|| "no valid key to send with".into()),
            };
            RipInterface {
                name: name.clone(),
                running: interface.is_some(),
                reason,
                details: interface.map(|each| details(engine, each)),
            }
        };
        // An `interface` stanza names no VRF, so one whose link is missing counts as the default's.
        let stanzas = engine.config().interfaces().keys();
        let is_default = instance.domain().vrf().is_none();
        let missing = stanzas.filter(|name| is_default && host.named(name).is_none());
        let all = by_name(
            engine.interfaces().links(),
            engine
                .router()
                .interfaces
                .unmatched(engine.interfaces().links())
                .chain(missing),
            wanted,
        )?;
        Ok(RipInterfaces {
            interfaces: all.into_iter().map(describe).collect(),
            in_full: wanted.is_some(),
        })
    }
}

impl RipInterface {
    fn state(&self) -> String {
        let state = match &self.details {
            None => "not running",
            Some(Details { passive: true, .. }) => "passive",
            Some(Details {
                triggered: true, ..
            }) => "triggered",
            Some(_) => "running",
        };
        self.reason
            .as_ref()
            .map_or(state.into(), |reason| format!("{state}: {reason}"))
    }
}

impl View for RipInterfaces {
    fn text(&self, style: Style, out: &mut String) {
        if !self.in_full {
            let row = |each: &RipInterface| {
                let details = each.details.as_ref();
                [
                    each.name.clone(),
                    or_dash(details.map(|it| it.cost)),
                    or_dash(details.map(|it| it.neighbors)),
                    each.state(),
                ]
            };
            return grid(
                style,
                out,
                ["Interface", "Cost", "Neighbors", "State"],
                self.interfaces.iter().map(row),
            );
        }
        for each in &self.interfaces {
            say!(out, "{} is {}", each.name, each.state());
            let Some(it) = &each.details else { continue };
            say!(
                out,
                "  Sends from {}",
                or_dash(Some(join(&it.sources, ", ")).filter(|all| !all.is_empty()))
            );
            say!(
                out,
                "  Cost {}, split horizon {}, authentication {}{}",
                it.cost,
                it.split_horizon,
                it.authentication,
                it.send_key
                    .map(|id| format!(" with key {id}"))
                    .unwrap_or_default()
            );
            say!(
                out,
                "  Sends version {}, accepts version {}",
                it.send_version,
                it.receive_version
            );
            say!(
                out,
                "  Timers: update {}, timeout {}, garbage {}",
                it.timers.update,
                it.timers.timeout,
                it.timers.garbage
            );
            say!(out, "  Neighbors: {}", it.neighbors);
            say!(
                out,
                "  Packets: {} received, {} sent, {} dropped",
                it.packets_received,
                it.packets_sent,
                it.packets_dropped
            );
        }
    }
}
