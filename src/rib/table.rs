//! Which route to a prefix wins, and so what the kernel should hold.

use std::collections::BTreeSet;
use std::net::IpAddr;
use std::ops::Range;

use super::changes::{Forwarding, KernelNews, RouteChange};
use super::connected::Connected;
use super::fib::{Fib, Installed, Learned};
use super::filter::{Applicant, Filters};
use super::gateways::{Watched, Way};
use super::local::{Local, LocalKind, Locals, merge};
use super::outside::Outside;
use super::resolver::{Resolver, Routes};
use super::stale::{Retention, Stale};
use super::statics::Statics;
use crate::base::{
    Adjacency, Family, Hop, IfIndex, Link, Links, Prefix, Slot, Time, Verdict, Via, Watches,
};
use crate::policy::Trail;

/// Prefixes of each kind of work that one `handle_timeout` deals with.
const BUDGET: usize = 2048;

#[derive(Clone, Copy, Debug, Default, serde::Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Counters {
    pub kernel_changes: u64,
    pub kernel_refusals: u64,
}

/// After any input, call `handle_timeout`, and drain `poll_local_change` and `poll_route_change`.
pub struct Rib {
    family: Family,
    links: Links,
    outside: Outside,
    locals: Locals,
    connected: Connected,
    resolver: Resolver,
    stale: Stale,
    fib: Fib,
    filters: Filters,
    /// The entries that have yet to meet a new filter.
    unfiltered: Range<Slot>,
    /// The prefixes whose local routes have changed since they were last polled.
    changed: BTreeSet<Prefix>,
    watched: Watched,
    counters: Counters,
}

impl Rib {
    pub fn new(family: Family) -> Rib {
        Rib {
            family,
            links: Links::default(),
            outside: Outside::default(),
            locals: Locals::default(),
            connected: Connected::default(),
            resolver: Resolver::default(),
            stale: Stale::default(),
            fib: Fib::default(),
            filters: Filters::default(),
            unfiltered: 0..0,
            changed: BTreeSet::new(),
            watched: Watched::default(),
            counters: Counters::default(),
        }
    }

    pub fn links(&self) -> &Links {
        &self.links
    }

    /// The link of a hop, which for another program's route may be in another VRF.
    pub fn link(&self, index: IfIndex) -> Option<&Link> {
        (self.links.get(&index)).or_else(|| self.outside.host().get(&index))
    }

    fn is_usable(&self, local: &Local) -> bool {
        local.is_usable(&self.links) || self.outside.carries(local, &self.links)
    }

    /// Whether BFD has found this gateway of a static route dead.
    pub fn has_failed(&self, gateway: IpAddr) -> bool {
        self.resolver.has_failed(gateway)
    }

    pub fn statics(&self) -> &Statics {
        self.resolver.statics()
    }

    pub fn counters(&self) -> Counters {
        self.counters
    }

    pub fn clear_counters(&mut self) {
        self.counters = Counters::default();
    }

    /// Every prefix that it knows, in no order, and some more than once.
    pub fn prefixes(&self) -> impl Iterator<Item = Prefix> {
        let configured = self.statics().keys().copied();
        self.fib
            .prefixes()
            .chain(self.local_prefixes())
            .chain(configured)
    }

    pub fn local_prefixes(&self) -> impl Iterator<Item = Prefix> {
        self.locals.prefixes(|_| true)
    }

    pub fn locals(&self, prefix: Prefix) -> &[Local] {
        self.locals.of(prefix)
    }

    /// The usable local routes that have the lowest distance.
    pub fn preferred(&self, prefix: Prefix) -> impl Iterator<Item = &Local> + Clone {
        self.locals.preferred(prefix, |it| self.is_usable(it))
    }

    /// The preferred local routes, unless a learned or stale route beats them.
    pub fn selected(&self, prefix: Prefix) -> impl Iterator<Item = &Local> + Clone {
        let stale = self.stale.get(prefix).map(|_| self.stale.distance());
        // Most prefixes have no local route, and then the filter need not be asked.
        let has_rival = !self.locals.of(prefix).is_empty();
        let is_admitted =
            |_: &&Learned| has_rival && self.admit_learned(prefix, &mut Trail::Quiet).is_some();
        let dynamic = self
            .learned(prefix)
            .filter(is_admitted)
            .map(|route| route.distance)
            .or(stale);
        let limit = dynamic.unwrap_or(u8::MAX);
        self.preferred(prefix)
            .filter(move |local| local.distance() <= limit)
    }

    /// The routes that are only for packets from some prefix, and so stand beside the winner.
    pub fn source_specific(&self, prefix: Prefix) -> impl Iterator<Item = &Local> {
        let all = self.locals.of(prefix).iter();
        all.filter(|local| local.only_from().is_some() && self.is_usable(local))
    }

    /// Whether another program has the very place in the kernel that our route would take.
    pub fn is_place_taken(&self, prefix: Prefix) -> bool {
        self.locals.is_place_taken(prefix)
    }

    pub fn learned(&self, prefix: Prefix) -> Option<&Learned> {
        self.fib.learned(prefix)
    }

    /// The learned route as it would enter the kernel.
    pub fn admit_learned(&self, prefix: Prefix, trail: &mut Trail) -> Option<Forwarding> {
        let route = self.learned(prefix).filter(|it| it.distance < u8::MAX)?;
        let applicant = Applicant::learned(prefix, route);
        self.filters.learned.admit(applicant, &self.links, trail)
    }

    /// The route-map that keeps a static route to the prefix out of the kernel, if one does.
    pub fn static_denied_by(&self, prefix: Prefix) -> Option<&str> {
        self.filters
            .statics
            .name()
            .filter(|_| self.resolver.is_denied(prefix))
    }

    /// When the learned route last changed.
    pub fn learned_at(&self, prefix: Prefix) -> Option<Time> {
        self.fib.learned_at(prefix)
    }

    /// The way that a route left by an earlier run goes.
    pub fn stale(&self, prefix: Prefix) -> Option<&Via> {
        self.stale.get(prefix)
    }

    pub fn stale_distance(&self) -> u8 {
        self.stale.distance()
    }

    /// What the kernel should hold of ours.
    pub fn wanted(&self, prefix: Prefix) -> Option<&Forwarding> {
        self.fib.wanted(prefix)
    }

    pub fn installed(&self, prefix: Prefix) -> Installed {
        match self.stale.get(prefix) {
            Some(_) => Installed::Stale,
            None => self.fib.installed(prefix),
        }
    }

    /// Whether some change has yet to be worked out or written.
    pub fn is_busy(&self) -> bool {
        self.next_deadline() == Time(0) || self.has_route_changes()
    }

    pub fn next_deadline(&self) -> Time {
        if self.resolver.is_settled() && self.changed.is_empty() && self.unfiltered.is_empty() {
            self.fib.deadline().min(self.stale.deadline())
        } else {
            Time(0)
        }
    }

    /// For the ages of the routes that arrive from now on.
    pub fn set_time(&mut self, now: Time) {
        self.locals.set_time(now);
    }

    pub fn configure(&mut self, statics: &Statics) {
        self.resolver.configure(statics);
    }

    /// Adds the gateways of static routes that BFD is to watch. They change only with the static
    /// routes and the links. Returns those that are on no link.
    pub fn add_watches(&self, out: &mut Watches) -> Vec<IpAddr> {
        self.resolver.add_watches(&self.links, &self.locals, out)
    }

    pub fn handle_verdict(&mut self, adjacency: Adjacency, verdict: Verdict) {
        self.resolver.handle_verdict(adjacency, verdict);
    }

    pub fn set_filters(&mut self, filters: &Filters) {
        let filters = filters.on(&self.links);
        if filters != self.filters {
            self.filters = filters;
            self.resolver.invalidate_all();
            self.unfiltered = self.fib.slots();
        }
    }

    pub fn set_retention(&mut self, retention: Retention) {
        self.stale.set_retention(retention);
    }

    pub fn handle_links(&mut self, links: &Links) {
        let old = std::mem::replace(&mut self.links, links.clone());
        let subnets = match self.is_further() {
            true => Vec::new(),
            false => (self.connected).follow(self.family, &old, links, &mut self.locals),
        };
        self.set_filters(&self.filters.clone());
        // Route-maps and static routes go by names.
        let state = |link: Option<&Link>| {
            link.map(|it| (it.is_operational(), Vec::from_iter(it.names().cloned())))
        };
        let altered = links
            .changes(&old)
            .filter(|it| state(it.old) != state(it.new));
        let altered: BTreeSet<IfIndex> = altered.map(|it| it.index).collect();
        if !altered.is_empty() {
            if self.filters.learned.name().is_some() {
                self.unfiltered = self.fib.slots();
            }
            self.review_routes_through(&altered);
        }
        if !altered.is_empty() || subnets.iter().any(|subnet| subnet.is_default()) {
            self.resolver.invalidate_all();
        }
        for subnet in &subnets {
            self.resolver.invalidate_through(*subnet);
        }
        self.changed.extend(subnets);
    }

    /// Takes the links of every VRF, of which these have begun or ceased to carry packets.
    /// Returns whether that has given it work.
    pub fn handle_host_links(&mut self, host: &Links, flipped: &BTreeSet<IfIndex>) -> bool {
        let is_concerned = self.outside.follow(host, flipped);
        if is_concerned {
            self.review_routes_through(flipped);
        }
        is_concerned
    }

    fn review_routes_through(&mut self, links: &BTreeSet<IfIndex>) {
        let is_affected = |via: &Via| via.hops().iter().any(|it| links.contains(&it.interface));
        self.changed
            .extend(self.locals.prefixes(|local| is_affected(&local.via)));
        let stale = self.stale.prefixes();
        self.changed
            .extend(stale.filter(|it| self.stale.get(*it).is_some_and(is_affected)));
        self.outside.forget_uses();
        self.outside.note_uses(self.locals.iter(), &self.links);
    }

    /// Takes a protocol's best route to a prefix, or the news that it has none.
    pub fn set_learned(&mut self, now: Time, prefix: Prefix, route: Option<Learned>) {
        if route.is_some() {
            self.stale.remove(prefix);
        }
        self.fib.learn(now, prefix, route);
        self.resolver.invalidate_through(prefix);
        self.decide(prefix);
    }

    /// The protocol will not learn `prefix` by this hop, so a stale route there waits in vain.
    pub fn handle_unreachable(&mut self, prefix: Prefix, by: Hop) {
        if self.stale.get(prefix).is_some() {
            self.stale.remove_hops(prefix, |hop| hop.is_same(&by));
            self.decide(prefix);
        }
    }

    /// Lets every stale route go.
    pub fn stop_waiting(&mut self) {
        self.stale.stop_waiting();
    }

    fn drop_stale(&mut self, prefix: Prefix) {
        if self.stale.remove(prefix) {
            self.decide(prefix);
        }
    }

    /// Does a bounded amount of work.
    pub fn handle_timeout(&mut self, now: Time) {
        self.resolve(BUDGET);
        for _ in 0..BUDGET {
            let Some(prefix) = self.stale.expire(now) else {
                break;
            };
            self.decide(prefix);
        }
        for _ in 0..BUDGET {
            // A static route must be judged by the new filter first.
            if !self.resolver.is_settled() {
                break;
            }
            let Some(slot) = self.unfiltered.next() else {
                break;
            };
            if let Some(prefix) = self.fib.prefix_at(slot) {
                self.decide(prefix);
            }
        }
        self.fib.retry_refused(now);
    }

    fn resolve(&mut self, most: usize) {
        let mut routes = Routes {
            links: &self.links,
            locals: &mut self.locals,
            fib: &self.fib,
            filters: &self.filters,
        };
        for _ in 0..most {
            if self.resolver.is_settled() {
                break;
            }
            self.changed.extend(self.resolver.resolve_next(&mut routes));
        }
    }

    /// A prefix whose `preferred` routes may have changed.
    pub fn poll_local_change(&mut self) -> Option<Prefix> {
        let prefix = self.changed.pop_first()?;
        self.decide(prefix);
        Some(prefix)
    }

    fn decide(&mut self, prefix: Prefix) {
        self.watched.touch(prefix);
        let is_up = |hop: &Hop| {
            self.links
                .get(&hop.interface)
                .is_some_and(Link::is_operational)
        };
        self.stale.remove_hops(prefix, |hop| !is_up(hop));
        // A floating static route that goes the same way is what the earlier run had installed.
        let is_superseded = |via: &Via| {
            self.selected(prefix).next().is_some()
                || self.is_place_taken(prefix)
                || merge(self.preferred(prefix).filter(|it| it.is_static())).as_ref() == Some(via)
        };
        if self.stale.get(prefix).is_some_and(is_superseded) {
            self.stale.remove(prefix);
        }
        let stale = self.stale.get(prefix).and_then(|via| {
            self.filters.learned.admit(
                Applicant::other(prefix, via, 0),
                &self.links,
                &mut Trail::Quiet,
            )
        });
        if stale.is_none() {
            self.stale.remove(prefix);
        }
        let wanted = stale.or_else(|| self.winner(prefix));
        self.fib.want(prefix, wanted);
    }

    /// The winning route, if it is for us to install.
    fn winner(&self, prefix: Prefix) -> Option<Forwarding> {
        if self.is_place_taken(prefix) {
            return None;
        }
        let selected = self.selected(prefix);
        if selected.clone().next().is_none() {
            return self.admit_learned(prefix, &mut Trail::Count);
        }
        let statics = selected.filter(|local| local.is_static());
        // The resolver has left out the hops that are denied.
        let source = statics.clone().find_map(|local| {
            let applicant = Applicant::other(prefix, &local.via, local.tag());
            self.filters
                .statics
                .admit(applicant, &self.links, &mut Trail::Count)?
                .source
        });
        let via = installable(self.family, merge(statics)?);
        Some(Forwarding { via, source })
    }

    pub fn has_route_changes(&self) -> bool {
        self.fib.has_changes()
    }

    /// The next change to make in the kernel. It is taken as made unless `handle_refusal` follows.
    pub fn poll_route_change(&mut self) -> Option<RouteChange> {
        let is_up = |hop: &Hop| self.links.get(&hop.interface).is_some_and(|link| link.up);
        let change = self.fib.poll_change(|via| via.hops().iter().all(is_up))?;
        self.counters.kernel_changes += 1;
        Some(change)
    }

    pub fn handle_refusal(&mut self, now: Time, change: &RouteChange, reason: &str) {
        self.counters.kernel_refusals += 1;
        self.fib.refuse(now, change, reason);
    }

    /// With `adopt`, a route of ours that we did not ask for is left from an earlier run. That is
    /// safe only if no other RIP daemon can be running, as its routes look like ours.
    pub fn handle_kernel_news(
        &mut self,
        now: Time,
        prefix: Prefix,
        news: &KernelNews,
        adopt: bool,
    ) {
        match news {
            KernelNews::Foreign(foreign) => {
                self.locals.set_foreign(prefix, foreign);
                self.outside.note_uses(self.locals.of(prefix), &self.links);
                self.resolver.invalidate_through(prefix);
                self.changed.insert(prefix);
                // At once, so that nothing is written beside a route that has taken our place.
                self.decide(prefix);
            }
            KernelNews::Ours(route) => self.handle_own_route(now, prefix, route, adopt),
            KernelNews::OursInDoubt(lost) => {
                let is_lost = |hop: &Hop| lost.hops().iter().any(|it| it.is_same(hop));
                self.stale.remove_hops(prefix, is_lost);
                self.decide(prefix);
                self.fib.doubt(prefix);
            }
        }
    }

    fn handle_own_route(&mut self, now: Time, prefix: Prefix, route: &Forwarding, adopt: bool) {
        // With no gateway it was a static route, which the configuration alone decides about.
        let has_gateway = route.via.hops().iter().any(|hop| hop.gateway.is_some());
        if adopt && self.learned(prefix).is_none() && !self.fib.is_written(prefix) {
            // Whether it is left over depends on the static routes that are wanted.
            self.resolve(usize::MAX);
            // No protocol will learn it again in a further table.
            if has_gateway && (!self.is_further() || self.statics().contains_key(&prefix)) {
                self.stale.adopt(now, prefix, route.via.clone());
            }
            self.decide(prefix);
        }
        if adopt || self.wanted(prefix).is_some() {
            self.fib.seen(prefix, route.clone());
        }
    }

    /// The kernel is about to list our routes.
    pub fn begin_dump(&mut self) {
        self.fib.begin_dump();
    }

    /// A route that was not listed may be there all the same, so it is only added again, which
    /// does no harm. That is not for a stale route, which goes if the list `was_whole`.
    pub fn end_dump(&mut self, was_whole: bool) {
        for prefix in self.fib.end_dump() {
            if was_whole {
                self.drop_stale(prefix);
            }
            if self.stale.get(prefix).is_none() {
                self.fib.doubt(prefix);
            }
        }
    }
}

/// The gateways of a further table's static routes, which are found in the main table.
impl Rib {
    fn is_further(&self) -> bool {
        self.resolver.borrowed().is_some()
    }

    /// Only while it has no links.
    pub fn set_further(&mut self, is_further: bool) {
        self.resolver.set_borrowing(is_further);
    }

    /// Has `main` find the gateways that it has not yet been asked about.
    pub fn ask_about_gateways(&mut self, main: &mut Rib) {
        while let Some(gateway) = self.resolver.next_question() {
            main.watched.add(gateway);
        }
    }

    pub fn borrows(&self, gateway: IpAddr) -> bool {
        self.resolver
            .borrowed()
            .is_some_and(|it| it.contains(gateway))
    }

    pub fn set_gateway(&mut self, way: &Way) {
        self.resolver.set_gateway(way);
    }

    /// A gateway that it was asked about, whose way may have changed.
    pub fn poll_gateway(&mut self) -> Option<Way> {
        let gateway = self.watched.next_moved()?;
        let way = |prefix: Prefix| {
            let selected = self.selected(prefix);
            if selected.clone().any(|it| it.kind == LocalKind::Address) {
                return Some(Vec::new());
            }
            let via = merge(selected).or_else(|| Some(self.wanted(prefix)?.via.clone()))?;
            Some(via.hops().to_vec())
        };
        let around = Prefix::host(gateway).and_shorter();
        let hops = around.filter(|it| !it.is_default()).find_map(way);
        let mut hops = hops.unwrap_or_default();
        hops.retain(|hop| self.links.contains_key(&hop.interface));
        Some(Way { gateway, hops })
    }

    pub fn forget_gateway(&mut self, gateway: IpAddr) {
        self.watched.remove(gateway);
    }
}

/// Linux wants a gateway in every hop of an IPv6 multipath route.
fn installable(family: Family, via: Via) -> Via {
    let ([first, _, ..], Family::V6) = (via.hops(), family) else {
        return via;
    };
    let with_gateway = Via::through(
        via.hops()
            .iter()
            .filter(|hop| hop.gateway.is_some())
            .copied(),
    );
    if with_gateway.hops().is_empty() {
        Via::through([*first])
    } else {
        with_gateway
    }
}
