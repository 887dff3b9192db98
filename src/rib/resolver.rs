//! Where static routes lead, through any number of other routes.
//!
//! A gateway that is not on a link is reached by the longest matching route, which may itself be
//! static. Static routes that depend on each other in a circle are inactive, and whatever else
//! there is to their prefixes is used. The circles are the strongly connected components of
//! Tarjan's search, so the result does not depend on where the search starts.
//!
//! It also does not depend on a learned route that a static one beats. A protocol drops such a
//! route when it redistributes the static one, and that must not start the resolution again.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;

use imbl::ordmap::DiffItem;

use super::fib::Fib;
use super::filter::{Applicant, Filters};
use super::gateways::{Borrowed, Way};
use super::local::{Local, LocalKind, Locals, merge};
use super::monitors::Monitors;
use super::statics::{Statics, Target};
use crate::base::{Adjacency, Hop, Link, Links, Prefix, Verdict, Via, Watches, is_link_local};
use crate::policy::Trail;

/// A static route's gateway.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Dependency {
    gateway: IpAddr,
    prefix: Prefix,
}

#[derive(Default)]
pub struct Resolver {
    statics: Statics,
    dependencies: BTreeSet<Dependency>,
    /// The prefixes to resolve again. With one, it holds all that depend on it.
    outdated: BTreeSet<Prefix>,
    monitors: Monitors,
    /// In a further table, which finds no gateway among its own routes.
    borrowed: Option<Borrowed>,
    /// Those with a route that leads somewhere, and that the route-map denies.
    denied: BTreeSet<Prefix>,
}

/// The rest of the routing table.
pub struct Routes<'a> {
    pub links: &'a Links,
    pub locals: &'a mut Locals,
    pub fib: &'a Fib,
    pub filters: &'a Filters,
}

/// The prefixes that the search has entered and whose component is not yet complete.
#[derive(Default)]
struct Open {
    order: Vec<Prefix>,
    /// For each, the earliest place in `order` that it is known to depend on.
    earliest: BTreeMap<Prefix, usize>,
}

/// Why a gateway has no hops yet.
enum Obstacle {
    /// It lies in this prefix, which must be resolved first.
    Unresolved(Prefix),
    /// It leads back to this place among the open prefixes.
    Circle(usize),
}

impl Resolver {
    pub fn statics(&self) -> &Statics {
        &self.statics
    }

    pub fn is_denied(&self, prefix: Prefix) -> bool {
        self.denied.contains(&prefix)
    }

    pub fn has_failed(&self, gateway: IpAddr) -> bool {
        self.monitors.has_failed(gateway)
    }

    pub fn is_settled(&self) -> bool {
        self.outdated.is_empty()
    }

    pub fn configure(&mut self, statics: &Statics) {
        let old = std::mem::replace(&mut self.statics, statics.clone());
        for item in old.diff(statics) {
            let prefix = match item {
                DiffItem::Add(prefix, _) => *prefix,
                DiffItem::Remove(prefix, routes)
                | DiffItem::Update {
                    old: (prefix, routes),
                    ..
                } => {
                    self.monitors.remove(*prefix, routes);
                    for gateway in routes.keys().filter_map(Target::gateway) {
                        self.dependencies.remove(&Dependency {
                            gateway,
                            prefix: *prefix,
                        });
                    }
                    *prefix
                }
            };
            if let Some(routes) = statics.get(&prefix) {
                self.monitors.add(prefix, routes);
            }
            self.outdated.insert(prefix);
            self.invalidate_through(prefix);
        }
        self.monitors.tidy();
    }

    /// Adds the gateways that BFD is to watch, which are those on a link. Returns the others.
    pub fn add_watches(&self, links: &Links, locals: &Locals, out: &mut Watches) -> Vec<IpAddr> {
        let way = |target: &Target, onlink| self.on_link(target, onlink, links, locals);
        self.monitors.add_watches(way, out)
    }

    pub fn handle_verdict(&mut self, adjacency: Adjacency, verdict: Verdict) {
        for prefix in self.monitors.handle_verdict(adjacency, verdict) {
            self.outdated.insert(prefix);
            self.invalidate_through(prefix);
        }
    }

    pub fn borrowed(&self) -> Option<&Borrowed> {
        self.borrowed.as_ref()
    }

    pub fn set_borrowing(&mut self, is_borrowing: bool) {
        self.borrowed = is_borrowing.then(Borrowed::default);
        self.invalidate_all();
    }

    pub fn next_question(&mut self) -> Option<IpAddr> {
        self.borrowed.as_mut()?.next_question()
    }

    pub fn set_gateway(&mut self, way: &Way) {
        let Some(borrowed) = &mut self.borrowed else {
            return;
        };
        let host = Prefix::host(way.gateway);
        let first = Dependency {
            gateway: way.gateway,
            prefix: Prefix::default_route(host.family()),
        };
        let user = self.dependencies.range(first..).next();
        if user.is_none_or(|it| it.gateway != way.gateway) {
            borrowed.remove(way.gateway);
        } else if borrowed.set(way) {
            self.invalidate_through(host);
        }
    }

    /// Where a target leads if it lies behind no other router.
    fn on_link(
        &self,
        target: &Target,
        onlink: bool,
        links: &Links,
        locals: &Locals,
    ) -> Option<Via> {
        direct(target, onlink, links, locals).or_else(|| {
            let gateway = target.gateway()?;
            let hops = self.borrowed.as_ref()?.hops_to(gateway);
            let is_attached = hops.iter().all(|hop| hop.gateway.is_none());
            is_attached.then(|| onward(hops, gateway, target, links))
        })
    }

    pub fn invalidate_all(&mut self) {
        self.outdated.extend(self.statics.keys());
    }

    /// The routes to `changed` are not as they were.
    pub fn invalidate_through(&mut self, changed: Prefix) {
        if self.dependencies.is_empty() {
            return;
        }
        let mut waiting = vec![changed];
        while let Some(prefix) = waiting.pop() {
            let first = Dependency {
                gateway: prefix.address(),
                prefix: Prefix::default_route(prefix.family()),
            };
            let inside = self.dependencies.range(first..);
            for each in inside.take_while(|it| !prefix.is_default() && prefix.contains(it.gateway))
            {
                if self.outdated.insert(each.prefix) {
                    waiting.push(each.prefix);
                }
            }
        }
    }

    /// Resolves one outdated prefix, and all that it needs. Returns those whose routes changed.
    pub fn resolve_next(&mut self, routes: &mut Routes<'_>) -> Vec<Prefix> {
        let mut changed = Vec::new();
        let mut open = Open::default();
        // A chain may be of any length, so the search keeps a stack of its own.
        let mut path = Vec::from_iter(self.outdated.first().copied());
        while let Some(&prefix) = path.last() {
            if self.outdated.remove(&prefix) {
                open.earliest.insert(prefix, open.order.len());
                open.order.push(prefix);
            }
            let resolved = match self.resolve(prefix, routes, &mut open) {
                Ok(resolved) => resolved,
                Err(first) => {
                    path.push(first);
                    continue;
                }
            };
            path.pop();
            let before = routes.locals.of(prefix).to_vec();
            routes.locals.replace(prefix, Local::is_static, resolved);
            changed.extend((routes.locals.of(prefix) != before).then_some(prefix));
            let earliest = open.earliest[&prefix];
            if open.order[earliest] == prefix {
                for complete in open.order.drain(earliest..) {
                    open.earliest.remove(&complete);
                }
            }
        }
        changed
    }

    /// The active static routes to `prefix`, or another prefix that must be resolved first.
    fn resolve(
        &mut self,
        prefix: Prefix,
        routes: &Routes<'_>,
        open: &mut Open,
    ) -> Result<Vec<Local>, Prefix> {
        let mut resolved = Vec::new();
        self.denied.remove(&prefix);
        for (target, route) in self.statics.get(&prefix).into_iter().flatten() {
            let dependency = target
                .gateway()
                .map(|gateway| Dependency { gateway, prefix });
            self.dependencies.extend(dependency);
            if let (Some(borrowed), Some(gateway)) = (&mut self.borrowed, target.gateway()) {
                borrowed.ask(gateway);
            }
            let on_link = self.on_link(target, route.onlink, routes.links, routes.locals);
            let via = match (on_link, target.gateway()) {
                (Some(via), _) => self.monitors.usable(route, via),
                (None, None) => continue,
                (None, Some(gateway)) => match self.hops_to(gateway, prefix, routes, open) {
                    Ok(hops) => onward(hops, gateway, target, routes.links),
                    Err(Obstacle::Unresolved(first)) => return Err(first),
                    Err(Obstacle::Circle(place)) => {
                        open.earliest
                            .entry(prefix)
                            .and_modify(|it| *it = place.min(*it));
                        continue;
                    }
                },
            };
            if via == Via::through([]) {
                continue;
            }
            let applicant = Applicant::other(prefix, &via, route.tag);
            let kind = LocalKind::Static {
                distance: route.distance,
                tag: route.tag,
            };
            match routes
                .filters
                .statics
                .admit(applicant, routes.links, &mut Trail::Quiet)
            {
                Some(admitted) => resolved.push(Local::new(kind, admitted.via)),
                None => _ = self.denied.insert(prefix),
            }
        }
        Ok(resolved)
    }

    /// The hops of the longest matching route, other than a default route or one to `own`.
    fn hops_to(
        &self,
        gateway: IpAddr,
        own: Prefix,
        routes: &Routes<'_>,
        open: &Open,
    ) -> Result<Vec<Hop>, Obstacle> {
        if let Some(borrowed) = &self.borrowed {
            return Ok(borrowed.hops_to(gateway));
        }
        let around = Prefix::host(gateway).and_shorter();
        for prefix in around.filter(|prefix| !prefix.is_default() && *prefix != own) {
            let learned = routes
                .fib
                .learned(prefix)
                .filter(|it| it.distance < u8::MAX);
            let admitted = learned.and_then(|it| {
                routes.filters.learned.admit(
                    Applicant::learned(prefix, it),
                    routes.links,
                    &mut Trail::Quiet,
                )
            });
            let learned = learned.filter(|_| admitted.is_some());
            let usable = routes
                .locals
                .of(prefix)
                .iter()
                .filter(|it| it.is_usable(routes.links) && it.only_from().is_none());
            let others = usable.clone().filter(|it| !it.is_static());
            let lowest = others
                .map(Local::distance)
                .chain(learned.map(|it| it.distance))
                .min();
            let mut configured = self.statics.get(&prefix).into_iter().flatten();
            let may_be_static = configured.any(|(_, it)| it.distance <= lowest.unwrap_or(u8::MAX));
            if may_be_static && self.outdated.contains(&prefix) {
                return Err(Obstacle::Unresolved(prefix));
            }
            if may_be_static && let Some(place) = open.earliest.get(&prefix) {
                return Err(Obstacle::Circle(*place));
            }
            let usable = usable.filter(|it| may_be_static || !it.is_static());
            let lowest = usable.clone().map(Local::distance).chain(lowest).min();
            let mut winners = usable.filter(|it| Some(it.distance()) == lowest);
            let via = merge(winners.clone()).or(admitted.map(|it| it.via));
            match via {
                _ if winners.any(|it| it.kind == LocalKind::Address) => break,
                Some(via) => return Ok(via.hops().to_vec()),
                None => {}
            }
        }
        Ok(Vec::new())
    }
}

/// Where a target leads if it needs no other route.
fn direct(target: &Target, onlink: bool, links: &Links, locals: &Locals) -> Option<Via> {
    let named = |name: &str| links.named(name).filter(|link| link.is_operational());
    let through = |link: &Link, gateway: Option<IpAddr>| {
        Via::through([Hop {
            onlink,
            ..Hop::new(link.index, gateway)
        }])
    };
    match target {
        Target::Blackhole | Target::Null0 => Some(Via::Blackhole),
        Target::Reject => Some(Via::Reject),
        Target::Interface(name) => Some(through(named(name)?, None)),
        Target::Gateway {
            address,
            interface: Some(name),
        } => {
            let link = named(name)?;
            let is_there = onlink || is_link_local(*address) || link.is_on_link(*address);
            is_there.then(|| through(link, Some(*address)))
        }
        Target::Gateway {
            address,
            interface: None,
        } => {
            let around = Prefix::host(*address).and_shorter();
            let mut all = around.flat_map(|prefix| locals.of(prefix));
            let is_attached =
                |it: &&Local| matches!(it.kind, LocalKind::Connected | LocalKind::Address);
            let subnet = all
                .find(is_attached)
                .filter(|it| it.kind == LocalKind::Connected)?;
            Some(onward(subnet.via.hops().to_vec(), *address, target, links))
        }
    }
}

/// The way to a gateway, by those hops of the route to it that the target allows.
fn onward(hops: Vec<Hop>, gateway: IpAddr, target: &Target, links: &Links) -> Via {
    let is_allowed = |hop: &Hop| {
        let link = links.get(&hop.interface);
        target
            .interface()
            .is_none_or(|name| link.is_some_and(|link| link.is_named(name)))
    };
    let allowed = hops.into_iter().filter(is_allowed);
    Via::through(allowed.map(|hop| Hop {
        gateway: hop.gateway.or(Some(gateway)),
        // Two gateways may share a hop, which must then be one and the same.
        weight: Default::default(),
        ..hop
    }))
}
