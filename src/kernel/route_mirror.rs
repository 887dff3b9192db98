//! The kernel's routes other than ours, kept by the kernel's own rules for which are the same.
//!
//! The routes to a destination with one priority and source prefix share a *place*, in order.
//! IPv4 keeps there any that differ at all. IPv6 tells them apart by interface and gateway alone,
//! and joins those that have a gateway into one multipath route, whoever added them.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Bound::{Excluded, Unbounded};

use smallvec::SmallVec;

use super::route_message::{Destination, Happening, NextHop, Route, RouteMessage, Target};
use crate::base::{Family, Hop, IfIndex, PerFamily, TableId, Via};
use crate::rib::{Foreign, ForeignRoute};

struct Entry {
    route: Route,
    /// The number of the last dump in whose time we heard of it.
    seen: u32,
}

type Entries = SmallVec<[Entry; 1]>;

/// Whether a piece of news has said all that there is to know.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[must_use]
pub enum Certainty {
    Certain,
    /// The mirror holds our best guess, and only a dump can confirm it.
    Guessed,
}

/// What to do about a destination with a route that a dump did not list.
pub enum Verdict {
    Keep,
    /// Remove the routes that this many dumps in a row have left out.
    RemoveAfter(u32),
}

/// A destination with a route that the last dump did not list.
pub struct Unlisted {
    pub destination: Destination,
    /// It listed none of them, as happens when it skips.
    pub wholly: bool,
    pub discards: bool,
}

#[derive(Default)]
pub struct RouteMirror {
    routes: BTreeMap<Destination, Entries>,
    objects: BTreeMap<u32, NextHop>,
    dumps: PerFamily<u32>,
    changed: BTreeSet<Destination>,
    objects_changed: BTreeSet<u32>,
}

fn is_same_place(a: &Route, b: &Route) -> bool {
    a.priority == b.priority && a.from == b.from
}

/// Whether two descriptions are of one route. An IPv6 multipath route may have gained or lost hops.
fn is_same_route(family: Family, a: &Route, b: &Route) -> bool {
    let shares_hop = |a: &[Hop], b: &[Hop]| a.iter().any(|a| b.iter().any(|b| a.is_same(b)));
    is_same_place(a, b)
        && match (&a.target, &b.target) {
            _ if family == Family::V4 => a.identity == b.identity,
            (Target::Direct(a), Target::Direct(b)) => a == b || shares_hop(a.hops(), b.hops()),
            (a, b) => a == b,
        }
}

/// What is left of an IPv6 route when some of its hops are deleted.
fn remainder(old: &Target, deleted: &Target) -> Option<Target> {
    let (Target::Direct(old), Target::Direct(deleted)) = (old, deleted) else {
        return None;
    };
    let stays = |hop: &Hop| !deleted.hops().iter().any(|gone| hop.is_same(gone));
    let left = Via::through(old.hops().iter().copied().filter(stays));
    (!left.hops().is_empty()).then_some(Target::Direct(left))
}

impl RouteMirror {
    pub fn apply_news(&mut self, news: &RouteMessage) -> Certainty {
        let family = news.family();
        let new = &news.route;
        let entry = || Entry {
            route: new.clone(),
            seen: self.dumps[family],
        };
        let entries = self.routes.entry(news.destination).or_default();
        let in_place = |each: &Entry| is_same_place(&each.route, new);
        let first = entries.iter().position(in_place);
        let others = entries.iter().filter(|each| in_place(each)).count();
        let same = (entries.iter()).position(|each| is_same_route(family, &each.route, new));
        let mut is_guess = false;
        match (news.happening, same) {
            (Happening::Deleted, Some(at)) => {
                let old = &mut entries[at].route.target;
                match remainder(old, &new.target).filter(|_| family == Family::V6) {
                    Some(left) => {
                        *old = left;
                        // Each hop has a protocol, and the kernel shows only that of the first.
                        is_guess = true;
                    }
                    None => _ = entries.remove(at),
                }
            }
            // It may be a dead hop of a route that we have, or be hidden behind a multipath route.
            (Happening::Deleted, None) => is_guess = family == Family::V6 && others > 0,
            // Someone else has added it, or has joined hops to it that only look like ours.
            _ if news.is_ours() => is_guess = true,
            (Happening::Replaced, _) => {
                // The first in the place goes, or in IPv6 the first of the same sort. Ours may be it.
                is_guess = others > 1 || (others == 1 && new.has_our_place());
                match same.or(first) {
                    Some(at) => entries[at] = entry(),
                    None => entries.push(entry()),
                }
            }
            (_, Some(at)) => {
                is_guess = entries[at].route.protocol != new.protocol;
                entries[at] = entry();
            }
            (happening, None) => {
                let is_first = happening == Happening::Added && family == Family::V4;
                let at = first.filter(|_| is_first).unwrap_or(entries.len());
                entries.insert(at, entry());
                is_guess = family == Family::V6 && others > 1;
            }
        }
        let is_empty = entries.is_empty();
        if is_empty {
            self.routes.remove(&news.destination);
        }
        if others > 0 || !is_empty {
            self.changed.insert(news.destination);
        }
        if is_guess {
            Certainty::Guessed
        } else {
            Certainty::Certain
        }
    }

    pub fn forget_tables(&mut self, tables: &BTreeSet<TableId>) {
        self.routes.retain(|it, _| !tables.contains(&it.table));
        self.changed.retain(|it| !tables.contains(&it.table));
    }

    pub fn begin_dump(&mut self, family: Family) {
        self.dumps[family] += 1;
    }

    /// Takes a route from a dump, which lists each place in order.
    pub fn apply_listed(&mut self, destination: Destination, route: Route) {
        let family = destination.prefix.family();
        let entries = self.routes.entry(destination).or_default();
        let same = (entries.iter()).position(|each| is_same_route(family, &each.route, &route));
        if same.is_none_or(|at| entries.remove(at).route != route) {
            self.changed.insert(destination);
        }
        let seen = self.dumps[family];
        entries.push(Entry { route, seen });
    }

    /// Looks at the next destination of a family after `cursor`, and returns it.
    pub fn sweep(
        &mut self,
        family: Family,
        cursor: Option<Destination>,
        judge: impl FnOnce(Unlisted) -> Verdict,
    ) -> Option<Destination> {
        let start = Destination {
            prefix: crate::base::Prefix::default_route(family),
            table: 0,
        };
        let rest = (Excluded(cursor.unwrap_or(start)), Unbounded);
        let (&destination, entries) = (self.routes.range_mut(rest).next())
            .filter(|(destination, _)| destination.prefix.family() == family)?;
        let dump = self.dumps[family];
        if entries.iter().all(|each| each.seen == dump) {
            return Some(destination);
        }
        let discards = |each: &Entry| {
            matches!(
                each.route.target,
                Target::Direct(Via::Blackhole | Via::Reject)
            )
        };
        let verdict = judge(Unlisted {
            destination,
            wholly: entries.iter().all(|each| each.seen != dump),
            discards: entries.iter().any(discards),
        });
        let before = entries.len();
        match verdict {
            Verdict::Keep => entries.iter_mut().for_each(|each| each.seen = dump),
            Verdict::RemoveAfter(misses) => entries.retain(|each| dump - each.seen < misses),
        }
        if entries.len() != before {
            self.changed.insert(destination);
        }
        if entries.is_empty() {
            self.routes.remove(&destination);
        }
        Some(destination)
    }

    pub fn object_ids(&self) -> impl Iterator<Item = u32> {
        self.objects.keys().copied()
    }

    /// `may_be_used` is false if no route can have named it yet.
    pub fn set_object(&mut self, id: u32, next_hop: NextHop, may_be_used: bool) {
        let old = self.objects.insert(id, next_hop.clone());
        if old.map_or(may_be_used, |old| old != next_hop) {
            self.objects_changed.insert(id);
        }
    }

    pub fn remove_object(&mut self, id: u32) {
        if self.objects.remove(&id).is_some() {
            self.objects_changed.insert(id);
        }
    }

    /// Notes the routes through the objects that have changed, with one walk for them all.
    fn follow_objects(&mut self) {
        let ids = std::mem::take(&mut self.objects_changed);
        let is_changed = |id: &u32| match self.objects.get(id) {
            Some(NextHop::Group(members)) if members.iter().any(|it| ids.contains(it)) => true,
            _ => ids.contains(id),
        };
        let uses =
            |each: &Entry| matches!(&each.route.target, Target::Object(id) if is_changed(id));
        let users = self.routes.iter().filter(|(_, all)| all.iter().any(uses));
        self.changed.extend(users.map(|(each, _)| *each));
    }

    pub fn has_changes(&self) -> bool {
        !self.changed.is_empty() || !self.objects_changed.is_empty()
    }

    /// A destination whose routes may no longer be as they were last reported.
    pub fn next_change(&mut self) -> Option<Destination> {
        if !self.objects_changed.is_empty() {
            self.follow_objects();
        }
        self.changed.pop_first()
    }

    /// Where a route leads, unless that is nowhere.
    pub fn resolve(&self, target: &Target) -> Option<Via> {
        let via = match target {
            Target::Direct(via) => via.clone(),
            Target::Other => return None,
            Target::Object(id) => {
                let ids = match self.objects.get(id)? {
                    NextHop::Group(members) => members.as_slice(),
                    _ => std::slice::from_ref(id),
                };
                let mut hops = Vec::new();
                for member in ids.iter().filter_map(|id| self.objects.get(id)) {
                    match member {
                        NextHop::Single(hop) => hops.push(*hop),
                        NextHop::Blackhole => return Some(Via::Blackhole),
                        NextHop::Group(_) => {}
                    }
                }
                Via::through(hops)
            }
        };
        Some(via).filter(|via| !matches!(via, Via::Hops(hops) if hops.is_empty()))
    }

    fn routes_to(&self, destination: Destination) -> impl Iterator<Item = &Route> {
        let entries = self.routes.get(&destination).into_iter().flatten();
        entries.map(|each| &each.route)
    }

    pub fn is_place_taken(&self, destination: Destination) -> bool {
        self.routes_to(destination).any(Route::has_our_place)
    }

    /// Whether a route sends the destination straight out of a link.
    pub fn is_on_link(&self, destination: Destination, interface: IfIndex) -> bool {
        let is_direct = |hop: &Hop| hop.interface == interface && hop.gateway.is_none();
        self.routes_to(destination)
            .filter(|route| route.from.is_none())
            .filter_map(|route| self.resolve(&route.target))
            .any(|via| via.hops().iter().any(is_direct))
    }

    pub fn report(&self, destination: Destination) -> Foreign {
        let describe = |route: &Route| {
            Some(ForeignRoute {
                priority: route.priority,
                from: route.from,
                source: route.source(destination.prefix.family())?,
                via: self.resolve(&route.target)?,
            })
        };
        let mut routes: Vec<_> = self.routes_to(destination).filter_map(describe).collect();
        routes.sort();
        routes.dedup();
        Foreign {
            routes,
            takes_our_place: self.is_place_taken(destination),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::MAIN_TABLE;

    fn destination(family: Family) -> Destination {
        let prefix = family.pick("192.0.2.0/24", "2001:db8::/32");
        Destination {
            prefix: prefix.parse().unwrap(),
            table: MAIN_TABLE,
        }
    }

    fn through(interfaces: &[IfIndex]) -> Route {
        let hops = interfaces.iter().map(|each| Hop::new(*each, None));
        Route {
            priority: 100,
            from: None,
            protocol: 3,
            target: Target::Direct(Via::through(hops)),
            identity: interfaces[0].into(),
        }
    }

    fn hear(
        mirror: &mut RouteMirror,
        family: Family,
        happening: Happening,
        by: &[IfIndex],
    ) -> Certainty {
        mirror.apply_news(&RouteMessage {
            happening,
            destination: destination(family),
            route: through(by),
            dead_hops: Vec::new(),
            preferred_source: None,
        })
    }

    fn interfaces(mirror: &RouteMirror, family: Family) -> Vec<IfIndex> {
        let routes = mirror.report(destination(family)).routes;
        let hops = routes.iter().flat_map(|route| route.via.hops());
        hops.map(|hop| hop.interface).collect()
    }

    #[test]
    fn a_replacement_takes_the_first_of_several_and_asks_for_a_dump() {
        let mut mirror = RouteMirror::default();
        let mut hear = |happening, by| hear(&mut mirror, Family::V4, happening, &[by]);
        assert_eq!(hear(Happening::Added, 1), Certainty::Certain);
        assert_eq!(hear(Happening::Appended, 2), Certainty::Certain);
        assert_eq!(hear(Happening::Added, 3), Certainty::Certain);
        assert_eq!(hear(Happening::Replaced, 4), Certainty::Guessed);
        assert_eq!(interfaces(&mirror, Family::V4), [1, 2, 4]);
    }

    #[test]
    fn an_ipv6_multipath_route_gains_and_loses_hops_one_by_one() {
        let mut mirror = RouteMirror::default();
        _ = hear(&mut mirror, Family::V6, Happening::Added, &[1]);
        _ = hear(&mut mirror, Family::V6, Happening::Appended, &[2, 1]);
        assert_eq!(interfaces(&mirror, Family::V6), [1, 2]);
        _ = hear(&mut mirror, Family::V6, Happening::Deleted, &[1]);
        assert_eq!(interfaces(&mirror, Family::V6), [2]);
    }

    #[test]
    fn a_route_outlasts_one_disturbed_dump_that_leaves_it_out() {
        let family = Family::V6;
        let mut mirror = RouteMirror::default();
        mirror.apply_listed(destination(family), through(&[1]));
        for left in [&[1][..], &[]] {
            mirror.begin_dump(family);
            mirror.sweep(family, None, |_| Verdict::RemoveAfter(2));
            assert_eq!(interfaces(&mirror, family), left);
        }
    }
}
