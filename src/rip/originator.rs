//! The routes that this router itself offers: its subnets, `route` commands, a default route, and
//! what it redistributes.

use std::collections::{BTreeMap, BTreeSet};

use super::context::Context;
use super::route::{Best, Origin};
use super::settings::Origination;
use crate::base::{Family, Prefix, Source, TableId, Via};
use crate::policy::{Action, BoundMap, Candidate, Trail};
use crate::wire::{Metric, Ranges, is_reserved, is_routable};

/// A route that the router has from elsewhere than RIP.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct External {
    pub source: Source,
    /// The further table that it is in, if its source is that.
    pub table: Option<TableId>,
    pub distance: u8,
    pub tag: u32,
    pub via: Via,
}

/// The prefixes whose external routes RIP needs to be shown again.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct ImportRequest {
    pub everything: bool,
    pub subnets: BTreeSet<Prefix>,
}

/// A route that satisfies the route-map of a conditional default route.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Satisfier {
    prefix: Prefix,
    is_learned: bool,
}

/// What that route-map sets.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Attributes {
    metric: Option<u32>,
    tag: u32,
}

/// What one `redistribute` line names.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Feed {
    Source(Source),
    Table(TableId),
}

impl Feed {
    fn of(external: &External) -> Feed {
        (external.table).map_or(Feed::Source(external.source), Feed::Table)
    }
}

/// The settings that decide what becomes of an external route.
#[derive(Default, PartialEq, Eq)]
struct Rules {
    redistribute: BTreeMap<Feed, Origination>,
    maps: BTreeMap<Feed, BoundMap>,
    default_metric: u32,
    ranges: Ranges,
    condition: Option<BoundMap>,
}

#[derive(Default)]
pub struct Originator {
    rules: Rules,
    imported: BTreeMap<Prefix, Best>,
    satisfiers: BTreeMap<Satisfier, Attributes>,
    request: ImportRequest,
}

fn candidate<'a>(
    context: &'a Context,
    prefix: Prefix,
    via: &Via,
    metric: u32,
    tag: u32,
) -> Candidate<'a> {
    let hop = via.hops().first();
    let interface = hop.and_then(|hop| context.interfaces.link_names(hop.interface));
    let mut candidate = Candidate::new(
        prefix,
        interface,
        hop.and_then(|hop| hop.gateway),
        metric,
        tag,
    );
    candidate.blackhole = !matches!(via, Via::Hops(_));
    candidate
}

impl Originator {
    /// How many routes it has taken from outside RIP.
    pub fn imported(&self) -> usize {
        self.imported.len()
    }

    pub fn has_request(&self) -> bool {
        self.request != ImportRequest::default()
    }

    pub fn take_request(&mut self) -> ImportRequest {
        std::mem::take(&mut self.request)
    }

    pub fn request_subnets(&mut self, subnets: impl Iterator<Item = Prefix>) {
        self.request.subnets.extend(subnets);
    }

    /// Follows the settings. Returns whether the condition of the default route has changed.
    pub fn configure(&mut self, context: &Context) -> bool {
        let router = context.router();
        let bind = |how: &Origination| {
            Some(
                context
                    .config
                    .policy()
                    .bind_map(context.family(), how.route_map.as_ref()?),
            )
        };
        let sources = || {
            let tables = router.redistribute_tables.iter();
            let sources = router.redistribute.iter();
            (sources.map(|(source, how)| (Feed::Source(*source), how)))
                .chain(tables.map(|(table, how)| (Feed::Table(*table), how)))
        };
        let rules = Rules {
            redistribute: sources().map(|(feed, how)| (feed, how.clone())).collect(),
            maps: sources()
                .filter_map(|(feed, how)| Some((feed, bind(how)?)))
                .collect(),
            default_metric: router.default_metric,
            ranges: context.config.ranges(),
            condition: router.default_information.as_ref().and_then(bind),
        };
        self.request.everything |= rules != self.rules;
        if rules.condition.is_none() {
            self.satisfiers.clear();
        }
        std::mem::replace(&mut self.rules, rules).condition != self.rules.condition
    }

    /// The route that this router itself has to offer.
    pub fn route(&self, prefix: Prefix, context: &Context, trail: &mut Trail) -> Option<Best> {
        let imported = self.imported.get(&prefix);
        if imported.is_some_and(|best| best.origin == Origin::Interface) {
            return imported.cloned();
        }
        self.commanded(prefix, context, trail)
            .or_else(|| imported.cloned())
    }

    /// What `route` or `default-information originate` calls for.
    fn commanded(&self, prefix: Prefix, context: &Context, trail: &mut Trail) -> Option<Best> {
        let own = |origin: Origin, metric: Option<u32>, tag: u32| Best {
            origin,
            metric: Metric::clamped(metric.unwrap_or(1)),
            tag: tag.try_into().unwrap_or(0),
            distance: 0,
            via: Via::through([]),
            next_hop: None,
            raise: 0,
        };
        if context.router().routes.contains(&prefix) {
            return Some(own(Origin::Route, None, 0));
        }
        let how = context
            .router()
            .default_information
            .as_ref()
            .filter(|_| prefix.is_default())?;
        let Some(name) = &how.route_map else {
            return Some(own(Origin::Default, how.metric, 0));
        };
        let Some((satisfier, set)) = self.satisfiers.first_key_value() else {
            trail.note(|| format!("no route satisfies route-map {name}"));
            return None;
        };
        trail.note(|| format!("{} satisfies route-map {name}", satisfier.prefix));
        Some(own(Origin::Default, set.metric.or(how.metric), set.tag))
    }

    pub fn explain(
        &self,
        prefix: Prefix,
        externals: &[External],
        context: &Context,
        trail: &mut Trail,
    ) {
        let is_subnet = self
            .imported
            .get(&prefix)
            .is_some_and(|it| it.origin == Origin::Interface);
        if is_subnet || self.commanded(prefix, context, trail).is_none() {
            self.convert(prefix, externals, context, trail);
        }
    }

    /// Takes the external routes that are in use to a prefix. Returns whether the conditional
    /// default route has changed.
    pub fn import(&mut self, prefix: Prefix, externals: &[External], context: &Context) -> bool {
        match self.convert(prefix, externals, context, &mut Trail::Count) {
            Some(best) => self.imported.insert(prefix, best),
            None => self.imported.remove(&prefix),
        };
        let routes = externals.iter().filter(|it| it.source != Source::Local);
        let routes = routes.map(|it| candidate(context, prefix, &it.via, 1, it.tag));
        self.test_condition(
            Satisfier {
                prefix,
                is_learned: false,
            },
            routes,
        )
    }

    /// Takes the learned route to a prefix. Returns whether the conditional default has changed.
    pub fn follow_learned(
        &mut self,
        prefix: Prefix,
        learned: Option<&Best>,
        context: &Context,
    ) -> bool {
        // A default route that we learned must not count: it may be our own, come back.
        let routes = learned.iter().filter(|_| !prefix.is_default());
        let routes =
            routes.map(|it| candidate(context, prefix, &it.via, it.metric.get(), it.tag.into()));
        self.test_condition(
            Satisfier {
                prefix,
                is_learned: true,
            },
            routes,
        )
    }

    fn test_condition<'a>(
        &mut self,
        key: Satisfier,
        mut routes: impl Iterator<Item = Candidate<'a>>,
    ) -> bool {
        let Some(map) = &self.rules.condition else {
            return false;
        };
        let before = self.satisfiers.values().next().copied();
        let set = routes.find_map(|mut route| {
            let tag = route.tag;
            (map.apply(&mut route, &mut Trail::Quiet) == Some(Action::Permit)).then_some(
                Attributes {
                    metric: route.metric_was_set.then_some(route.metric),
                    tag: if route.tag == tag { 0 } else { route.tag },
                },
            )
        });
        match set {
            Some(set) => self.satisfiers.insert(key, set),
            None => self.satisfiers.remove(&key),
        };
        self.satisfiers.values().next().copied() != before
    }

    fn convert(
        &self,
        prefix: Prefix,
        externals: &[External],
        context: &Context,
        trail: &mut Trail,
    ) -> Option<Best> {
        if self.rules.ranges.withholds(prefix) {
            trail.note(|| "reserved ranges are not allowed".into());
            return None;
        }
        let cost = |external: &External| {
            let hop = external
                .via
                .hops()
                .first()
                .filter(|_| external.source == Source::Connected)?;
            context.interfaces.announced_cost(prefix, hop.interface)
        };
        let announced = externals
            .iter()
            .filter(|it| cost(it).is_some())
            .min_by_key(|it| cost(it));
        if let Some(subnet) = announced {
            // As in FRR, the options of `redistribute connected` reach these too: the metric in
            // both protocols, and the route-map in RIPng.
            let mut how = self
                .rules
                .redistribute
                .get(&Feed::Source(Source::Connected))
                .cloned()
                .unwrap_or_default();
            how.route_map.take_if(|_| context.family() == Family::V4);
            how.metric = how.metric.or(cost(subnet).map(Metric::get));
            let best = self.redistribute(prefix, subnet, &how, context, trail)?;
            return Some(Best {
                origin: Origin::Interface,
                ..best
            });
        }
        let mut usable = externals
            .iter()
            .filter(|_| is_routable(prefix) || is_reserved(prefix));
        usable.find_map(|external| {
            let Some(how) = self.rules.redistribute.get(&Feed::of(external)) else {
                trail.note(|| format!("{} routes are not redistributed", external.source));
                return None;
            };
            self.redistribute(prefix, external, how, context, trail)
        })
    }

    fn redistribute(
        &self,
        prefix: Prefix,
        external: &External,
        how: &Origination,
        context: &Context,
        trail: &mut Trail,
    ) -> Option<Best> {
        let source = external.source;
        let mut route = candidate(context, prefix, &external.via, 1, external.tag);
        // Here a route-map that is not defined denies, as in FRR.
        if how.route_map.is_some()
            && self
                .rules
                .maps
                .get(&Feed::of(external))?
                .apply(&mut route, trail)
                != Some(Action::Permit)
        {
            return None;
        }
        let default = if source == Source::Connected {
            1
        } else {
            self.rules.default_metric
        };
        let set = route.metric_was_set.then_some(route.metric);
        let metric = Metric::clamped(set.or(how.metric).unwrap_or(default));
        trail.note(|| format!("a {source} route, with metric {metric}"));
        metric.is_reachable().then(|| Best {
            origin: Origin::Redistributed(source),
            metric,
            // RIP has room for 16 bits, and part of a tag would be another tag.
            tag: route.tag.try_into().unwrap_or(0),
            distance: external.distance,
            via: external.via.clone(),
            next_hop: route.new_next_hop,
            raise: 0,
        })
    }
}
