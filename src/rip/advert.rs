//! What we say about one route to one audience. Updates, answers and `explain` all ask here.

use std::net::IpAddr;

use super::channel::Channel;
use super::context::Context;
use super::interface::Interface;
use super::route::{Best, Route};
use super::settings::{AutoSummary, SplitHorizon};
use super::summary::Summaries;
use crate::base::{Family, Hop, Prefix, Via};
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

impl<'a> Audience<'a> {
    pub fn of(interface: &'a Interface, channel: &Channel) -> Audience<'a> {
        Audience {
            interface,
            version: channel.version,
            subnet: channel.subnet,
            peer: interface.is_triggered().then_some(channel.destination),
        }
    }

    fn is_classful(&self) -> bool {
        self.interface.family == Family::V4 && self.version == 1
    }

    /// RFC 2091 section 5.3 forbids a next hop on a demand circuit.
    fn takes_next_hops(&self) -> bool {
        !self.is_classful() && !self.interface.is_triggered()
    }

    /// A route's gateway, if the audience can reach it directly.
    fn gateway_of(&self, best: &Best) -> Option<IpAddr> {
        let mut hops = best.via.hops().iter();
        let gateway = hops
            .find(|hop| hop.interface == self.interface.index)?
            .gateway?;
        let is_in_subnet = self.interface.family == Family::V6 || self.subnet.contains(gateway);
        (self.interface.is_adjacent(gateway) && is_in_subnet).then_some(gateway)
    }

    /// Whether the update stays inside this class A, B or C network.
    fn is_within(&self, network: Prefix) -> bool {
        network.contains(self.subnet.address())
    }

    /// Whether split horizon hides what was learned by this hop.
    fn is_behind(&self, hop: &Hop) -> bool {
        self.interface.split_horizon() != SplitHorizon::Off
            && hop.interface == self.interface.index
            && self.peer.is_none_or(|peer| hop.gateway == Some(peer))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Advert {
    /// With an infinite metric if the route is unreachable or poisoned.
    Send(Rte),
    SplitHorizon,
    Silent,
}

/// What there is to advertise, before output policy.
enum Subject<'a> {
    /// A summary or an interface's default route, with this metric.
    Generated(Metric),
    Route(&'a Best),
    /// A route that came from the audience.
    Reverse(&'a Best),
}

#[derive(Clone, Copy)]
pub struct Advertiser<'a> {
    pub context: &'a Context,
    pub summaries: &'a Summaries,
}

impl Advertiser<'_> {
    pub fn advertise(&self, route: &Route, to: Audience<'_>, trail: &mut Trail) -> Advert {
        let Some(subject) = self.subject(route, to, trail) else {
            return Advert::Silent;
        };
        let is_reverse = matches!(subject, Subject::Reverse(_));
        // A neighbor starts its BFD session when it hears us, so we must have something to say.
        let is_greeting = matches!(subject, Subject::Reverse(best) if !best.is_learned())
            && to.interface.settings.bfd.is_some();
        if is_reverse && !is_greeting && to.interface.split_horizon() == SplitHorizon::Simple {
            trail.note(|| "split horizon".into());
            return Advert::SplitHorizon;
        }
        let prefix = route.prefix();
        let (metric, best) = match subject {
            Subject::Generated(metric) => (metric, None),
            Subject::Route(best) | Subject::Reverse(best) => (best.metric, Some(best)),
        };
        let mut candidate = self.candidate(prefix, metric, best, to.interface);
        if !to.interface.outbound.permit(&mut candidate, trail) {
            return Advert::Silent;
        }
        let tag = candidate.tag.try_into().unwrap_or(0);
        let mut rte = Rte {
            prefix,
            metric: Metric::INFINITY,
            tag,
            next_hop: None,
        };
        // No policy can make a withdrawal reachable.
        if is_reverse || !metric.is_reachable() {
            trail.note(|| {
                if is_reverse {
                    "poisoned reverse"
                } else {
                    "unreachable"
                }
                .into()
            });
            // As in FRR, a poisoned route names the neighbor that it leads to.
            let poisoned =
                best.filter(|best| is_reverse && best.is_learned() && to.takes_next_hops());
            rte.next_hop = poisoned.and_then(|best| to.gateway_of(best));
            return Advert::Send(rte);
        }
        let offset = to.interface.outbound.offset(prefix, trail);
        rte.metric = Metric::clamped(candidate.metric + offset.unwrap_or(0));
        if let Some(offset) = offset {
            trail.note(|| {
                format!(
                    "metric {} + offset {offset} = {}",
                    candidate.metric, rte.metric
                )
            });
        }
        if rte.metric < metric && matches!(trail, Trail::Count) {
            route.note_understated(rte.metric);
        }
        if let Some(raise) = best.map(|best| best.raise).filter(|raise| *raise > 0) {
            rte.metric = Metric::clamped(rte.metric.get() + u32::from(raise));
            trail.note(|| format!("raised to {} while an offer is on trial", rte.metric));
        }
        if to.takes_next_hops() {
            let forced = candidate
                .new_next_hop
                .or(best.and_then(|best| best.next_hop));
            rte.next_hop = forced.or_else(|| self.shortcut(best?, to));
        }
        Advert::Send(rte)
    }

    fn subject<'r>(
        &self,
        route: &'r Route,
        to: Audience<'_>,
        trail: &mut Trail,
    ) -> Option<Subject<'r>> {
        let prefix = route.prefix();
        let default = to.interface.settings.default_information;
        if let Some(default) = default.filter(|_| prefix.is_default()) {
            trail.note(|| "the interface originates a default route".into());
            return Some(Subject::Generated(default.metric));
        }
        if default.is_some_and(|default| default.only) {
            trail.note(|| "only the default route is sent".into());
            return None;
        }
        let summary = self.summary_for(prefix, to);
        if let Some(summary) = summary.filter(|summary| *summary != prefix) {
            trail.note(|| format!("hidden by the summary {summary}"));
            return None;
        }
        if to.is_classful() && !self.is_expressible(prefix, to) {
            trail.note(|| "version 1 cannot express it on this subnet".into());
            return None;
        }
        let own = route
            .best()
            .map(|best| match self.came_from(route, best, to) {
                true => Subject::Reverse(best),
                false => Subject::Route(best),
            });
        let to_beat = match own {
            Some(Subject::Route(best)) => best.metric,
            _ => Metric::INFINITY,
        };
        let summarized = summary.and_then(|summary| self.summary_metric(summary, to));
        if let Some(metric) = summarized.filter(|metric| *metric < to_beat) {
            trail.note(|| format!("a summary, with metric {metric}"));
            return Some(Subject::Generated(metric));
        }
        if own.is_none() {
            trail.note(|| "there is no route".into());
        }
        own
    }

    fn candidate<'c>(
        &'c self,
        prefix: Prefix,
        metric: Metric,
        best: Option<&Best>,
        interface: &'c Interface,
    ) -> Candidate<'c> {
        let hop = best.and_then(|best| best.via.hops().first());
        let gateway = hop.and_then(|hop| hop.gateway);
        let tag = best.map_or(0, |best| best.tag.into());
        let mut candidate =
            Candidate::new(prefix, Some(interface.names()), gateway, metric.get(), tag);
        if interface.outbound.has_map() {
            candidate.interfaces[1] =
                hop.and_then(|it| self.context.interfaces.link_names(it.interface));
            candidate.blackhole = best.is_some_and(|best| !matches!(best.via, Via::Hops(_)));
        }
        candidate
    }

    /// The lowest metric with which an interface sends `prefix` as a summary or as a default route
    /// of its own, if it does.
    pub fn generated_on(&self, interface: &Interface, prefix: Prefix) -> Option<Metric> {
        // Among several peers, each is sent the summary of the others' parts.
        let has_several_peers = interface.unicast.len() > 1
            || self.context.neighbors.on(interface.index).nth(1).is_some();
        let metric = |channel: Channel| {
            let mut to = Audience::of(interface, &channel);
            to.peer = to
                .peer
                .and(has_several_peers.then(|| interface.family.group()));
            match interface.settings.default_information {
                Some(default) if prefix.is_default() => Some(default.metric),
                Some(default) if default.only => None,
                _ if self.summary_for(prefix, to) != Some(prefix) => None,
                _ => self.summary_metric(prefix, to),
            }
        };
        interface.channels().filter_map(metric).min()
    }

    /// The widest summary that is sent to this audience for `prefix`, which may be `prefix` itself.
    fn summary_for(&self, prefix: Prefix, to: Audience<'_>) -> Option<Prefix> {
        let router = self.context.router();
        let is_sent = |summary: &Prefix| {
            (router.aggregates.contains(summary)
                || to.interface.settings.summaries.contains(summary))
                && (!to.is_classful() || self.is_expressible(*summary, to))
        };
        let configured = self.summaries.around(prefix).find(is_sent);
        if !to.is_classful() && router.auto_summary == AutoSummary::Off {
            return configured;
        }
        let itself = Prefix::classful(prefix.address()).filter(|network| *network == prefix);
        let network = self
            .summaries
            .network_of(prefix)
            .or(itself)
            .filter(|network| !to.is_within(*network));
        configured
            .into_iter()
            .chain(network)
            .min_by_key(|summary| summary.length())
    }

    fn summary_metric(&self, summary: Prefix, to: Audience<'_>) -> Option<Metric> {
        let mut parts = self.summaries.parts(summary);
        if self.context.router().aggregates.contains(&summary) {
            return parts.next().map(|_| Metric::ONE);
        }
        let visible = parts.find(|part| !part.learned_by.iter().any(|hop| to.is_behind(hop)));
        visible.map(|part| part.metric)
    }

    /// Whether a receiver with no mask to go by would understand this prefix (RFC 1058 section 3.2).
    fn is_expressible(&self, prefix: Prefix, to: Audience<'_>) -> bool {
        let Some(network) =
            Prefix::classful(prefix.address()).filter(|_| !prefix.address().is_unspecified())
        else {
            return prefix.is_default();
        };
        let connected = || self.context.interfaces.connected_subnet(network);
        match (to.is_within(network), prefix.is_host()) {
            (true, true) => true,
            // Over a link with only a peer address, the receiver goes by the mask of its other subnets.
            (true, false) if to.subnet.is_host() => {
                connected().map(Prefix::length) == Some(prefix.length())
            }
            (true, false) => prefix.length() == to.subnet.length(),
            // A border router keeps the hosts of its own networks to itself, like their subnets.
            (false, true) => connected().is_none(),
            (false, false) => prefix == network,
        }
    }

    /// Whether split horizon applies.
    fn came_from(&self, route: &Route, best: &Best, to: Audience<'_>) -> bool {
        if to.interface.split_horizon() == SplitHorizon::Off || !best.via.uses(to.interface.index) {
            return false;
        }
        if !best.is_learned() {
            // FRR's ripd does not tell a subnet about itself, and its ripngd does.
            // Over an unnumbered link, though, it is how the neighbor learns the way to us.
            let is_unnumbered = !to.interface.validates_source
                && to.interface.has_address(to.subnet.address())
                && to.subnet.is_host();
            return to.interface.family == Family::V4
                && route.prefix() == to.subnet
                && !is_unnumbered;
        }
        to.peer.is_none_or(|peer| {
            let peer = self.context.neighbors.find(to.interface.index, peer);
            route.selected().any(|offer| Some(offer.neighbor) == peer)
        })
    }

    /// A next hop on the audience's own link, which saves it the trip through us.
    fn shortcut(&self, best: &Best, to: Audience<'_>) -> Option<IpAddr> {
        let gateway = to.gateway_of(best)?;
        let mut neighbors = self.context.neighbors.on(to.interface.index);
        (!best.is_learned() || neighbors.any(|each| each != gateway)).then_some(gateway)
    }
}
