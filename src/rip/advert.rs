//! What we say about one route to one audience. Updates, answers and `explain` all ask here.

use std::net::IpAddr;

use super::Engine;
use super::interface::Interface;
use super::settings::SplitHorizon;
use super::summary::network_of;
use super::table::{Best, Origin, Route};
use crate::base::{Family, Prefix};
use crate::policy::{Candidate, Trail};
use crate::wire::{Metric, Rte};

#[derive(Clone, Copy)]
pub struct Audience<'a> {
    pub interface: &'a Interface,
    pub version: u8,
    /// The subnet that the update is sent on.
    pub subnet: Prefix,
    /// The far end of a demand circuit, where split horizon is by peer.
    pub peer: Option<IpAddr>,
}

impl Audience<'_> {
    fn is_classful(&self) -> bool {
        self.interface.family == Family::V4 && self.version == 1
    }

    /// Whether the update stays inside this class A, B or C network.
    fn is_within(&self, network: Prefix) -> bool {
        network.contains(self.subnet.address())
    }

    /// RFC 2091 section 3.3 leaves a demand circuit no choice.
    fn split_horizon(&self) -> SplitHorizon {
        let settings = &self.interface.settings;
        if settings.triggered {
            SplitHorizon::PoisonedReverse
        } else {
            settings.split_horizon
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Advert {
    /// With an infinite metric if the route is unreachable or poisoned.
    Send(Rte),
    SplitHorizon,
    Silent,
}

fn silent(trail: &mut Trail, why: impl FnOnce() -> String) -> Advert {
    trail.note(why);
    Advert::Silent
}

impl Engine {
    pub fn advertise(&self, route: &Route, to: Audience<'_>, trail: &mut Trail) -> Advert {
        let (prefix, interface) = (route.prefix, to.interface);
        let mut rte = Rte {
            prefix,
            metric: Metric::INFINITY,
            tag: 0,
            next_hop: None,
        };
        let mut reverse = false;
        let mut best = None;
        match (
            interface.settings.default_information,
            self.summary_for(prefix, to),
        ) {
            (Some(default), _) if prefix.is_default() => {
                trail.note(|| "the interface originates a default route".into());
                rte.metric = default.metric;
            }
            (Some(default), _) if default.only => {
                return silent(trail, || "only the default route is sent".into());
            }
            (_, Some(summary)) if summary != prefix => {
                return silent(trail, || format!("hidden by the summary {summary}"));
            }
            _ if to.is_classful() && !self.is_expressible(prefix, to) => {
                return silent(trail, || {
                    "version 1 cannot express it on this subnet".into()
                });
            }
            (_, summary) => {
                best = route.best.as_ref();
                reverse = best.is_some_and(|best| self.came_from(route, best, to));
                let own = best
                    .filter(|_| !reverse)
                    .map_or(Metric::INFINITY, |best| best.metric);
                match (
                    summary.and_then(|summary| self.summary_metric(summary, to)),
                    best,
                ) {
                    (Some(metric), _) if metric < own => {
                        trail.note(|| format!("a summary, with metric {metric}"));
                        (rte.metric, best, reverse) = (metric, None, false);
                    }
                    (_, Some(best)) => (rte.metric, rte.tag) = (best.metric, best.tag),
                    (_, None) => return silent(trail, || "there is no route".into()),
                }
            }
        }
        if reverse && to.split_horizon() == SplitHorizon::Simple {
            trail.note(|| "split horizon".into());
            return Advert::SplitHorizon;
        }
        let hop = best.and_then(|best| best.path.via.hops().first());
        let mut candidate = Candidate::new(
            prefix,
            Some(&interface.name),
            hop.and_then(|hop| hop.gateway),
            rte.metric.get(),
            rte.tag.into(),
        );
        candidate.blackhole = best.is_some_and(|best| {
            matches!(
                best.path.via,
                crate::base::Via::Blackhole | crate::base::Via::Reject
            )
        });
        candidate.interfaces[1] = hop.and_then(|hop| self.link_name(hop.interface));
        if !interface.outbound.permit(&mut candidate, trail) {
            return Advert::Silent;
        }
        rte.tag = candidate.tag.try_into().unwrap_or(0);
        // No policy can make a withdrawal reachable.
        if reverse || !rte.metric.is_reachable() {
            trail.note(|| {
                if reverse {
                    "poisoned reverse"
                } else {
                    "unreachable"
                }
                .into()
            });
            return Advert::Send(Rte {
                metric: Metric::INFINITY,
                ..rte
            });
        }
        let offset = interface.outbound.offset(prefix, trail);
        rte.metric = Metric::clamped(candidate.metric + offset.unwrap_or(0));
        if let Some(offset) = offset {
            trail.note(|| {
                format!(
                    "metric {} + offset {offset} = {}",
                    candidate.metric, rte.metric
                )
            });
        }
        let forced = candidate
            .new_next_hop
            .or(best.and_then(|best| best.path.next_hop));
        // RFC 2091 section 5.3 forbids a next hop on a demand circuit.
        if !to.is_classful() && !interface.settings.triggered {
            rte.next_hop = forced.or_else(|| self.shortcut(best?, to));
        }
        Advert::Send(rte)
    }

    /// The widest summary that is sent to this audience for `prefix`, which may be `prefix` itself.
    pub fn summary_for(&self, prefix: Prefix, to: Audience<'_>) -> Option<Prefix> {
        let sent = |summary: &Prefix| {
            self.router.aggregates.contains(summary)
                || to.interface.settings.summaries.contains(summary)
        };
        let configured = self
            .summaries
            .around(prefix)
            .find(|each| sent(each) && (!to.is_classful() || self.is_expressible(*each, to)));
        if !to.is_classful() && !self.router.auto_summary {
            return configured;
        }
        let network = network_of(prefix)
            .or(Prefix::classful(prefix.address()).filter(|network| *network == prefix));
        configured
            .into_iter()
            .chain(network.filter(|network| !to.is_within(*network)))
            .min_by_key(|summary| summary.length())
    }

    /// The aggregate that hides this prefix on every interface.
    #[inline]
    pub fn aggregate_over(&self, prefix: Prefix) -> Option<Prefix> {
        if self.router.aggregates.is_empty() {
            return None;
        }
        let is_live = |each: &Prefix| {
            self.router.aggregates.contains(each) && self.summaries.parts(*each).is_some()
        };
        self.summaries.around(prefix).find(is_live)
    }

    fn summary_metric(&self, summary: Prefix, to: Audience<'_>) -> Option<Metric> {
        let mut parts = self.summaries.parts(summary)?.keys();
        if self.router.aggregates.contains(&summary) {
            return Some(Metric::ONE);
        }
        let everything = to.split_horizon() == SplitHorizon::Off;
        parts
            .find(|(_, from)| everything || !from.contains(&to.interface.index))
            .map(|(metric, _)| *metric)
    }

    /// Whether a receiver with no mask to go by would understand this prefix (RFC 1058 section 3.2).
    fn is_expressible(&self, prefix: Prefix, to: Audience<'_>) -> bool {
        let Some(network) = Prefix::classful(prefix.address()).filter(|_| !prefix.is_default())
        else {
            return prefix.is_default();
        };
        match (to.is_within(network), prefix.is_host()) {
            (true, true) => true,
            // Over a link with only a peer address, the receiver goes by the mask of its other subnets.
            (true, false) if to.subnet.is_host() => self
                .connected_subnet(network)
                .is_some_and(|subnet| subnet.length() == prefix.length()),
            (true, false) => prefix.length() == to.subnet.length(),
            // A border router keeps the hosts of its own networks to itself, like their subnets.
            (false, true) => self.connected_subnet(network).is_none(),
            (false, false) => prefix == network,
        }
    }

    /// A directly connected subnet of a class A, B or C network.
    pub(super) fn connected_subnet(&self, network: Prefix) -> Option<Prefix> {
        let inside = self
            .locals
            .connected
            .range(network..)
            .map(|(prefix, _)| *prefix);
        inside
            .take_while(|prefix| network.covers(*prefix))
            .find(|prefix| !prefix.is_host())
    }

    /// Whether split horizon applies.
    fn came_from(&self, route: &Route, best: &Best, to: Audience<'_>) -> bool {
        if to.split_horizon() == SplitHorizon::Off || !best.path.via.uses(to.interface.index) {
            return false;
        }
        match (best.origin, to.peer) {
            (Origin::Learned, Some(peer)) => route
                .selected()
                .filter_map(|offer| self.neighbors.get(offer.neighbor))
                .any(|from| from.address == peer),
            (Origin::Learned, None) => true,
            // FRR's ripd does not tell a subnet about itself, and its ripngd does.
            _ => self.family == Family::V4 && route.prefix == to.subnet,
        }
    }

    /// A next hop on the audience's own link, which saves it the trip through us.
    fn shortcut(&self, best: &Best, to: Audience<'_>) -> Option<IpAddr> {
        let index = to.interface.index;
        let gateway = best
            .path
            .via
            .hops()
            .iter()
            .find(|hop| hop.interface == index)?
            .gateway?;
        let on_link = to.interface.is_adjacent(gateway)
            && (self.family == Family::V6 || to.subnet.contains(gateway));
        let others =
            best.origin != Origin::Learned || self.neighbors.on(index).any(|each| each != gateway);
        (on_link && others).then_some(gateway)
    }
}
