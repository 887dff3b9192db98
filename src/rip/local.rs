//! Routes that RIP did not learn: connected, static and other daemons', and what we make of them.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::net::IpAddr;

use super::Engine;
use super::settings::Origination;
use super::stats::Cause;
use super::table::{Best, Origin, Path, Route};
use crate::base::Source;
use crate::base::{Family, Hop, IfIndex, Prefix, Via, is_link_local};
use crate::policy::{Action, BoundMap, Candidate, Trail};
use crate::rib::Target;
use crate::wire::{Metric, is_routable};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LocalKind {
    /// A subnet. It has a cost if a `network` command announces it.
    Connected { cost: Option<Metric> },
    /// One of our own addresses.
    Address,
    /// `recursive` if its gateway is not on a link of ours.
    Static {
        distance: u8,
        tag: u32,
        recursive: bool,
    },
    /// Someone else's kernel route, and the number of the last resync that saw it.
    Foreign {
        source: Source,
        priority: u32,
        seen: u32,
    },
}

/// One way to a prefix. A multipath route is several of these.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Local {
    pub kind: LocalKind,
    pub via: Via,
}

impl Local {
    pub fn source(&self) -> Source {
        match self.kind {
            LocalKind::Connected { .. } => Source::Connected,
            LocalKind::Address => Source::Local,
            LocalKind::Static { .. } => Source::Static,
            LocalKind::Foreign { source, .. } => source,
        }
    }

    pub fn distance(&self) -> u8 {
        if let LocalKind::Static { distance, .. } = self.kind {
            distance
        } else {
            self.source().distance()
        }
    }

    pub fn tag(&self) -> u32 {
        if let LocalKind::Static { tag, .. } = self.kind {
            tag
        } else {
            0
        }
    }
}

#[derive(Default)]
pub struct Locals {
    pub routes: BTreeMap<Prefix, Vec<Local>>,
    /// The subnets and addresses as last seen, to find what a change of links has changed.
    pub(super) connected: BTreeMap<Prefix, Vec<Local>>,
    /// Static routes whose gateway is not on a link, by gateway.
    recursive: BTreeSet<(IpAddr, Prefix)>,
    /// Prefixes to look at again.
    pub(super) pending: VecDeque<(Prefix, Cause)>,
    pub(super) maps: BTreeMap<Source, BoundMap>,
    /// The route-map of a conditional default route, and the routes that satisfy it now, with the
    /// metric and tag that it sets.
    pub(super) condition: Option<BoundMap>,
    pub(super) witnesses: BTreeMap<Prefix, (Option<u32>, u32)>,
}

impl Locals {
    /// Replaces the routes to `prefix` for which `old` holds.
    pub(super) fn replace(
        &mut self,
        prefix: Prefix,
        old: impl Fn(&Local) -> bool,
        new: Vec<Local>,
    ) {
        let mut all = self.routes.remove(&prefix).unwrap_or_default();
        all.retain(|local| !old(local));
        all.extend(new);
        if !all.is_empty() {
            all.shrink_to_fit();
            self.routes.insert(prefix, all);
        }
    }

    /// Queues the static routes whose gateway lies in a prefix that now goes another way.
    pub(super) fn wake_recursive(&mut self, changed: Prefix) {
        if !self.recursive.is_empty() && !changed.is_default() {
            let from = self
                .recursive
                .range((changed.address(), Prefix::default_route(changed.family()))..);
            let inside = from.take_while(|(gateway, _)| changed.contains(*gateway));
            self.pending
                .extend(inside.map(|(_, prefix)| (*prefix, Cause::Local)));
        }
    }
}

/// The ways of several routes as one. Forwarding beats discarding.
pub fn merge<'a>(locals: impl Iterator<Item = &'a Local> + Clone) -> Option<Via> {
    let via = Via::through(locals.clone().flat_map(|local| local.via.hops()).copied());
    if via.hops().is_empty() {
        locals.map(|local| local.via.clone()).next()
    } else {
        Some(via)
    }
}

impl Engine {
    pub fn link_name(&self, index: IfIndex) -> Option<&str> {
        self.links.get(&index).map(|link| link.name.as_str())
    }

    pub fn is_usable(&self, local: &Local) -> bool {
        let operational = |hop: &Hop| {
            self.links
                .get(&hop.interface)
                .is_some_and(|link| self.is_operational(link))
        };
        local.distance() < u8::MAX && local.via.hops().iter().all(operational)
    }

    /// The usable routes to `prefix` that have the lowest distance.
    pub fn preferred_locals(&self, prefix: Prefix) -> impl Iterator<Item = &Local> + Clone {
        let all = self
            .locals
            .routes
            .get(&prefix)
            .map_or(&[][..], Vec::as_slice);
        let usable = all.iter().filter(|local| self.is_usable(local));
        let lowest = usable.clone().map(Local::distance).min();
        usable.filter(move |local| Some(local.distance()) == lowest)
    }

    pub(super) fn is_own_address(&self, address: IpAddr) -> bool {
        let here = self.locals.connected.get(&Prefix::host(address));
        address.is_loopback()
            || here.is_some_and(|all| all.iter().any(|local| local.kind == LocalKind::Address))
    }

    /// Follows the links' addresses.
    pub(super) fn update_connected(&mut self) {
        let mut fresh: BTreeMap<Prefix, Vec<Local>> = BTreeMap::new();
        for link in self.links.values().filter(|link| self.is_operational(link)) {
            let via = Via::through([Hop::new(link.index, None)]);
            let cost = self
                .mine()
                .interfaces
                .get(&link.name)
                .and_then(|settings| settings.cost);
            for address in link
                .addresses_of(self.family)
                .filter(|each| is_routable(Prefix::host(each.local)))
            {
                let cost = self
                    .enables(link, address)
                    .then_some(cost.unwrap_or(Metric::ONE));
                let ways = [
                    (address.subnet, LocalKind::Connected { cost }),
                    (Prefix::host(address.local), LocalKind::Address),
                ];
                for (prefix, kind) in ways {
                    let (all, local) = (
                        fresh.entry(prefix).or_default(),
                        Local {
                            kind,
                            via: via.clone(),
                        },
                    );
                    if !all.contains(&local) {
                        all.push(local);
                    }
                }
            }
        }
        let old = std::mem::take(&mut self.locals.connected);
        let changed: BTreeSet<&Prefix> = old
            .keys()
            .chain(fresh.keys())
            .filter(|each| old.get(each) != fresh.get(each))
            .collect();
        for &prefix in changed {
            let is_connected = |local: &Local| {
                matches!(local.kind, LocalKind::Connected { .. } | LocalKind::Address)
            };
            self.locals.replace(
                prefix,
                is_connected,
                fresh.get(&prefix).cloned().unwrap_or_default(),
            );
            self.locals.pending.push_back((prefix, Cause::Local));
        }
        self.locals.connected = fresh;
    }

    /// The hops towards a gateway, and whether a route other than a connected one leads there.
    fn resolve_gateway(&self, gateway: IpAddr, of: Prefix) -> (Vec<Hop>, bool) {
        let onward = |via: &Via| {
            via.hops()
                .iter()
                .map(|hop| Hop {
                    gateway: hop.gateway.or(Some(gateway)),
                    ..*hop
                })
                .collect()
        };
        for prefix in Prefix::host(gateway)
            .and_shorter()
            .filter(|prefix| !prefix.is_default())
        {
            let direct = |local: &&Local| {
                !matches!(
                    local.kind,
                    LocalKind::Static {
                        recursive: true,
                        ..
                    }
                )
            };
            let learned = self
                .table
                .route(prefix)
                .filter(|route| route.is_learned())
                .and_then(Route::live);
            let local = self.preferred_locals(prefix).find(direct);
            match (
                local.filter(|local| learned.is_none_or(|best| local.distance() <= best.distance)),
                learned,
            ) {
                (
                    Some(Local {
                        kind: LocalKind::Address,
                        ..
                    }),
                    _,
                ) => break,
                (
                    Some(Local {
                        kind: LocalKind::Connected { .. },
                        via,
                    }),
                    _,
                ) => return (onward(via), false),
                _ if prefix == of => {}
                (Some(local), _) => return (onward(&local.via), true),
                (None, Some(best)) => return (onward(&best.path.via), true),
                (None, None) => {}
            }
        }
        (Vec::new(), true)
    }

    /// Whether an address is directly reachable on the link of this name.
    fn is_on(&self, name: &str, address: IpAddr) -> bool {
        let mut ours = self
            .links
            .values()
            .filter(|link| link.name == name)
            .flat_map(|link| &link.addresses);
        is_link_local(address) || ours.any(|each| each.subnet.contains(address))
    }

    /// Works out where the static routes to `prefix` lead. Returns whether that has changed.
    fn resolve_statics(&mut self, prefix: Prefix) -> bool {
        let mut resolved = Vec::new();
        for (target, route) in self.statics.get(&prefix).cloned().unwrap_or_default() {
            let named = |name: &str, gateway: Option<IpAddr>| {
                let link = self
                    .links
                    .values()
                    .find(|link| link.name == name && self.is_operational(link));
                link.map(|link| {
                    Via::through([Hop {
                        interface: link.index,
                        gateway,
                        onlink: route.onlink,
                    }])
                })
            };
            let (via, recursive) = match target {
                Target::Blackhole | Target::Null0 => (Some(Via::Blackhole), false),
                Target::Reject => (Some(Via::Reject), false),
                Target::Interface(name) => (named(&name, None), false),
                Target::Gateway {
                    address: gateway,
                    interface: Some(name),
                } if route.onlink || self.is_on(&name, gateway) => {
                    (named(&name, Some(gateway)), false)
                }
                Target::Gateway {
                    address: gateway,
                    interface: name,
                } => {
                    let (mut hops, recursive) = self.resolve_gateway(gateway, prefix);
                    hops.retain(|hop| {
                        name.is_none() || self.link_name(hop.interface) == name.as_deref()
                    });
                    if recursive {
                        self.locals.recursive.insert((gateway, prefix));
                    }
                    ((!hops.is_empty()).then(|| Via::through(hops)), recursive)
                }
            };
            let kind = LocalKind::Static {
                distance: route.distance,
                tag: route.tag,
                recursive,
            };
            resolved.extend(via.map(|via| Local { kind, via }));
        }
        let is_static = |local: &Local| matches!(local.kind, LocalKind::Static { .. });
        let changed = !self
            .locals
            .routes
            .get(&prefix)
            .into_iter()
            .flatten()
            .filter(|each| is_static(each))
            .eq(&resolved);
        if changed {
            self.locals.replace(prefix, is_static, resolved);
        }
        changed
    }

    pub(super) fn forget_removed_statics(&mut self) {
        let statics = &self.statics;
        self.locals
            .recursive
            .retain(|(_, prefix)| statics.contains_key(prefix));
    }

    /// Acts on a change in what this router itself knows of a prefix.
    pub(super) fn reconsider(&mut self, prefix: Prefix, cause: Cause) {
        let statics_changed = self.resolve_statics(prefix);
        // Nothing resolves through a recursive route, so following only the others cannot loop.
        let is_recursive = |local: &Local| {
            matches!(
                local.kind,
                LocalKind::Static {
                    recursive: true,
                    ..
                }
            )
        };
        let has_gateway = |target: &Target| matches!(target, Target::Gateway { .. });
        let may_recurse = self
            .statics
            .get(&prefix)
            .is_some_and(|all| all.keys().any(has_gateway));
        if !may_recurse || (statics_changed && !self.preferred_locals(prefix).any(is_recursive)) {
            self.locals.wake_recursive(prefix);
        }
        let has_static = self
            .preferred_locals(prefix)
            .any(|local| matches!(local.kind, LocalKind::Static { .. }));
        let wanted = has_static || self.originate(prefix, &mut Trail::Quiet).is_some();
        if let Some(id) = self
            .table
            .find(prefix)
            .or_else(|| wanted.then(|| self.slot(prefix)))
        {
            self.select(id, None, cause);
        }
        self.update_witness(prefix);
    }

    fn candidate(&self, prefix: Prefix, via: &Via, metric: u32, tag: u32) -> Candidate<'_> {
        let hop = via.hops().first();
        let interface = hop.and_then(|hop| self.link_name(hop.interface));
        let mut candidate = Candidate::new(
            prefix,
            interface,
            hop.and_then(|hop| hop.gateway),
            metric,
            tag,
        );
        candidate.blackhole = matches!(via, Via::Blackhole | Via::Reject);
        candidate
    }

    /// Notes whether the route to `prefix` is one that a conditional default route waits for.
    pub(super) fn update_witness(&mut self, prefix: Prefix) {
        let Some(map) = &self.locals.condition else {
            return;
        };
        let locals = self
            .preferred_locals(prefix)
            .filter(|local| local.kind != LocalKind::Address);
        // A default route that we learned must not count: it may be our own, come back.
        let learned = self
            .table
            .route(prefix)
            .filter(|route| route.is_learned() && !prefix.is_default());
        let learned = learned
            .and_then(|route| route.live())
            .map(|best| (&best.path.via, best.metric.get(), best.tag.into()));
        let witness = locals
            .map(|local| (&local.via, 1, local.tag()))
            .chain(learned)
            .find_map(|(via, metric, tag)| {
                let mut route = self.candidate(prefix, via, metric, tag);
                let matches = map.apply(&mut route, &mut Trail::Quiet) == Some(Action::Permit);
                matches.then_some((
                    route.metric_was_set.then_some(route.metric),
                    if route.tag == tag { 0 } else { route.tag },
                ))
            });
        let witnesses = &mut self.locals.witnesses;
        let before = witnesses.values().next().copied();
        match witness {
            Some(witness) => witnesses.insert(prefix, witness),
            None => witnesses.remove(&prefix),
        };
        if witnesses.values().next().copied() != before {
            self.locals
                .pending
                .push_back((Prefix::default_route(self.family), Cause::Local));
        }
    }

    /// The route that this router itself has to offer.
    pub fn originate(&self, prefix: Prefix, trail: &mut Trail) -> Option<Best> {
        let own = |origin: Origin, metric: u32, tag: u32| {
            let path = self.nowhere.clone();
            Best {
                origin,
                metric: Metric::clamped(metric),
                tag: tag as u16,
                distance: 0,
                path,
            }
        };
        let locals = self.preferred_locals(prefix);
        let interface = locals.clone().filter_map(|local| match local.kind {
            LocalKind::Connected { cost } => Some((cost?, local)),
            _ => None,
        });
        if let Some((cost, local)) = interface.min_by_key(|(cost, _)| *cost) {
            // As in FRR, the options of `redistribute connected` reach these too: the metric in
            // both protocols, and the route-map in RIPng.
            let mut how = self
                .router
                .redistribute
                .get(&Source::Connected)
                .cloned()
                .unwrap_or_default();
            how.route_map.take_if(|_| self.family == Family::V4);
            return self
                .import(prefix, local, &how, cost.get(), trail)
                .map(|best| Best {
                    origin: Origin::Interface,
                    ..best
                });
        }
        if self.router.routes.contains(&prefix) {
            return Some(own(Origin::Route, 1, 0));
        }
        if let Some(how) = self
            .router
            .default_information
            .as_ref()
            .filter(|_| prefix.is_default())
        {
            match (&how.route_map, self.locals.witnesses.iter().next()) {
                (None, _) => return Some(own(Origin::Default, how.metric.unwrap_or(1), 0)),
                (Some(name), Some((witness, (metric, tag)))) => {
                    trail.note(|| format!("{witness} satisfies route-map {name}"));
                    return Some(own(
                        Origin::Default,
                        metric.or(how.metric).unwrap_or(1),
                        *tag,
                    ));
                }
                (Some(name), None) => trail.note(|| format!("no route satisfies route-map {name}")),
            }
        }
        locals
            .filter(|_| prefix.is_default() || is_routable(prefix))
            .find_map(|local| {
                let Some(how) = self.router.redistribute.get(&local.source()) else {
                    trail.note(|| format!("{} routes are not redistributed", local.source()));
                    return None;
                };
                let metric = if local.source() == Source::Connected {
                    1
                } else {
                    self.router.default_metric
                };
                self.import(prefix, local, how, metric, trail)
            })
    }

    fn import(
        &self,
        prefix: Prefix,
        local: &Local,
        how: &Origination,
        default: u32,
        trail: &mut Trail,
    ) -> Option<Best> {
        let mut route = self.candidate(prefix, &local.via, 1, local.tag());
        // Here a route-map that is not defined denies, as in FRR.
        if how.route_map.is_some()
            && self
                .locals
                .maps
                .get(&local.source())?
                .apply(&mut route, trail)
                != Some(Action::Permit)
        {
            return None;
        }
        let metric = Metric::clamped(if route.metric_was_set {
            route.metric
        } else {
            how.metric.unwrap_or(default)
        });
        trail.note(|| format!("a {} route, with metric {metric}", local.source()));
        metric.is_reachable().then(|| Best {
            origin: Origin::Redistributed(local.source()),
            metric,
            // RIP has room for 16 bits, and part of a tag would be another tag.
            tag: route.tag.try_into().unwrap_or(0),
            distance: local.distance(),
            path: Path {
                via: local.via.clone(),
                next_hop: route.new_next_hop,
            }
            .into(),
        })
    }
}
