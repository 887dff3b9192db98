//! What the kernel should forward by, and keeping track of what it really has.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::Duration;

use super::Engine;
use super::cursor::RouteSet;
use super::local::{Local, LocalKind, merge};
use super::settings::seconds;
use super::stats::Cause;
use super::table::{Held, Origin, Path, Route, RouteId};
use crate::base::{Family, Hop, Prefix, Time, Via};
use crate::rib::{Happening, KernelRoute, Operation, Owner, PRIORITY, RouteChange};

const FIRST_RETRY: Duration = Duration::from_secs(1);
const LAST_RETRY: Duration = Duration::from_secs(30);

/// Whether the kernel forwards by our route to a prefix.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Installed {
    No,
    Pending,
    Yes,
    Stale,
    Refused(Rc<str>),
}

#[derive(Default)]
pub(super) struct Fib {
    queue: RouteSet,
    refused: BTreeMap<RouteId, Rc<str>>,
    retry: Option<Time>,
    backoff: Duration,
    /// The number of the last resync, and during one the routes of ours that it has found.
    generation: u32,
    found: RouteSet,
    /// Whether a route of ours that we did not ask for is left from an earlier run.
    adopting: bool,
    stale_until: Time,
    /// The way that each stale route goes.
    stale: BTreeMap<RouteId, Rc<Path>>,
}

impl Fib {
    pub fn deadline(&self) -> Time {
        self.retry.unwrap_or(Time::NEVER)
    }

    pub fn forget(&mut self, id: RouteId) {
        self.queue.remove(id);
        self.refused.remove(&id);
    }

    pub fn has_stale(&self) -> bool {
        !self.stale.is_empty()
    }

    /// Stale routes go at the next review.
    pub fn stop_waiting(&mut self) {
        self.stale_until = Time(0);
    }
}

impl Engine {
    /// The preferred routes to `prefix` that keep a learned route of this distance out of the kernel.
    pub fn rivals(&self, prefix: Prefix, distance: u8) -> impl Iterator<Item = &Local> + Clone {
        self.preferred_locals(prefix)
            .filter(move |local| local.distance() <= distance)
    }

    /// Another program's route that has the very place in the kernel that ours would take.
    pub fn squatter(&self, prefix: Prefix) -> Option<&Local> {
        let all = self.locals.routes.get(&prefix)?;
        all.iter().find(|local| {
            matches!(
                local.kind,
                LocalKind::Foreign {
                    priority: PRIORITY,
                    ..
                }
            )
        })
    }

    pub(super) fn update_forwarding(&mut self, id: RouteId) {
        let Some(route) = self.table.get(id) else {
            return;
        };
        let learned = route
            .live()
            .filter(|best| best.origin == Origin::Learned && best.distance < u8::MAX);
        let mut wanted = learned.map(|best| best.path.clone());
        if self.locals.routes.contains_key(&route.prefix) {
            let rivals = self.rivals(route.prefix, learned.map_or(u8::MAX, |best| best.distance));
            if self.squatter(route.prefix).is_some() {
                wanted = None;
            } else if rivals.clone().next().is_some() {
                let statics =
                    merge(rivals.filter(|local| matches!(local.kind, LocalKind::Static { .. })));
                let yields = |via: &Via| {
                    let stale = self
                        .fib
                        .stale
                        .get(&id)
                        .filter(|_| route.held == Held::Stale);
                    stale.is_some_and(|path| path.via != *via) && self.is_floating(route.prefix)
                };
                let statics = statics.filter(|via| !yields(via));
                wanted = statics.map(|via| {
                    self.table.share(Path {
                        via: self.installable(via),
                        next_hop: None,
                    })
                });
            }
        }
        if let Some(route) = self
            .table
            .get_mut(id)
            .filter(|route| route.forwarding != wanted)
        {
            if wanted.is_none() {
                self.review
                    .expect(self.now + seconds(self.router.timers.garbage));
            }
            route.forwarding = wanted;
            self.fib.queue.insert(id);
        }
    }

    /// Whether the prefix's own routes are only there for when RIP has none.
    fn is_floating(&self, prefix: Prefix) -> bool {
        self.preferred_locals(prefix)
            .next()
            .is_some_and(|local| local.distance() > self.router.distance)
    }

    /// Linux wants a gateway in every hop of an IPv6 multipath route.
    fn installable(&self, via: Via) -> Via {
        let with_gateway = via.hops().iter().filter(|hop| hop.gateway.is_some());
        match via.hops() {
            [first, _, ..]
                if self.family == Family::V6 && with_gateway.clone().next().is_none() =>
            {
                Via::through([*first])
            }
            [_, _, ..] if self.family == Family::V6 => Via::through(with_gateway.copied()),
            _ => via,
        }
    }

    /// The way that a route left by an earlier run goes.
    pub fn stale_path(&self, prefix: Prefix) -> Option<&Path> {
        self.fib
            .stale
            .get(&self.table.find(prefix)?)
            .map(Rc::as_ref)
    }

    pub fn installed(&self, route: &Route) -> Installed {
        let unsettled = !self.fib.queue.is_empty() || !self.fib.refused.is_empty();
        let id = unsettled.then(|| self.table.find(route.prefix)).flatten();
        match (
            &route.forwarding,
            id.and_then(|id| self.fib.refused.get(&id)),
        ) {
            (None, _) if route.held == Held::Stale => Installed::Stale,
            (None, _) => Installed::No,
            (_, Some(error)) => Installed::Refused(error.clone()),
            _ if id.is_some_and(|id| self.fib.queue.contains(id)) => Installed::Pending,
            _ => Installed::Yes,
        }
    }

    pub fn has_route_changes(&self) -> bool {
        !self.fib.queue.is_empty()
    }

    /// The next change to make in the kernel. It is taken as made unless `handle_refusal` follows.
    pub fn poll_route_change(&mut self) -> Option<RouteChange> {
        loop {
            let id = self.fib.queue.pop()?;
            let Some(route) = self.table.get_mut(id) else {
                continue;
            };
            self.fib.refused.remove(&id);
            self.fib.stale.remove(&id);
            let held = if route.forwarding.is_some() {
                Held::Ours
            } else {
                Held::Nothing
            };
            let operation = match (
                route.forwarding.clone(),
                std::mem::replace(&mut route.held, held),
            ) {
                (Some(path), Held::Nothing) => Operation::Add(path.via.clone().into()),
                (Some(path), _) => Operation::Replace(path.via.clone().into()),
                (None, Held::Nothing) => continue,
                (None, _) => Operation::Delete,
            };
            let change = RouteChange {
                prefix: route.prefix,
                operation,
            };
            self.stats.kernel_changes += 1;
            self.trace_route_change(&change);
            return Some(change);
        }
    }

    pub fn handle_refusal(&mut self, now: Time, change: &RouteChange, error: &str) {
        self.now = now;
        self.stats.kernel_refusals += 1;
        let Some(id) = self.table.find(change.prefix) else {
            return;
        };
        if let Some(route) = self.table.get_mut(id) {
            route.held = if let Operation::Add(_) = change.operation {
                Held::Nothing
            } else {
                Held::Ours
            };
        }
        let same = self
            .fib
            .refused
            .values()
            .next_back()
            .filter(|last| ***last == *error)
            .cloned();
        self.fib
            .refused
            .insert(id, same.unwrap_or_else(|| error.into()));
        if self.fib.retry.is_none() {
            self.fib.backoff = (self.fib.backoff * 2).clamp(FIRST_RETRY, LAST_RETRY);
            self.fib.retry = Some(now + self.fib.backoff);
        }
        self.trace.warn(now, || {
            format!("the kernel refused the route to {}: {error}", change.prefix)
        });
    }

    pub(super) fn retry_refused(&mut self) {
        let Fib {
            queue,
            refused,
            retry,
            backoff,
            ..
        } = &mut self.fib;
        if retry.take_if(|at| *at <= self.now).is_some() {
            refused.keys().for_each(|id| queue.insert(*id));
        } else if refused.is_empty() {
            (*retry, *backoff) = (None, Duration::ZERO);
        }
    }

    pub fn handle_kernel_route(&mut self, now: Time, news: &KernelRoute) {
        self.now = now;
        self.trace_kernel_route(news);
        let Owner::Other(source) = news.owner else {
            return self.handle_own_route(news);
        };
        let kind = LocalKind::Foreign {
            source,
            priority: news.priority,
            seen: self.fib.generation,
        };
        // The kernel adds and deletes the hops of a multipath route one by one.
        let mut ways: Vec<Via> = news
            .via
            .hops()
            .iter()
            .map(|hop| Via::through([*hop]))
            .collect();
        ways.extend(ways.is_empty().then(|| news.via.clone()));
        let old = |local: &Local| {
            matches!(local.kind, LocalKind::Foreign { priority, .. } if priority == news.priority)
                && (news.happening == Happening::Replaced || ways.contains(&local.via))
        };
        let new = ways.iter().filter(|_| news.happening != Happening::Deleted);
        self.locals.replace(
            news.prefix,
            old,
            new.map(|via| Local {
                kind,
                via: via.clone(),
            })
            .collect(),
        );
        self.reconsider(news.prefix, Cause::Local);
    }

    fn handle_own_route(&mut self, news: &KernelRoute) {
        let present = news.happening != Happening::Deleted;
        let adopt = present && self.fib.adopting;
        let Some(id) = self
            .table
            .find(news.prefix)
            .or_else(|| adopt.then(|| self.slot(news.prefix)))
        else {
            return;
        };
        let was_static = news.via.hops().iter().all(|hop| hop.gateway.is_none());
        let is_floating = self.is_floating(news.prefix);
        let Some(route) = self.table.get_mut(id) else {
            return;
        };
        // A learned route of the earlier run still beats a floating static route.
        if adopt && is_floating && !was_static && !route.is_learned() && route.held == Held::Nothing
        {
            route
                .forwarding
                .take_if(|path| path.via != news.via)
                .inspect(|_| _ = self.fib.queue.remove(id));
        }
        match (&route.forwarding, present) {
            (Some(path), true) => {
                route.held = Held::Ours;
                self.fib.found.insert(id);
                if path.via != news.via {
                    self.fib.queue.insert(id);
                } else if !self.fib.refused.contains_key(&id) {
                    self.fib.queue.remove(id);
                }
            }
            // It stays held: the news may be late, and about a route that we have since replaced.
            (Some(_), false) => self.fib.queue.insert(id),
            (None, true) if adopt && route.held == Held::Nothing => {
                route.held = Held::Stale;
                if self.fib.stale_until <= self.now {
                    self.fib.stale_until = self.now + seconds(self.longest_timeout);
                }
                self.review.expect(self.fib.stale_until);
                let path = self.table.share(Path {
                    via: news.via.clone(),
                    next_hop: None,
                });
                self.fib.stale.insert(id, path);
                // With no gateway it was a static route, and one that the config no longer has.
                if was_static && !self.statics.contains_key(&news.prefix) {
                    self.drop_stale(id);
                }
            }
            (None, false) if route.held == Held::Stale => self.drop_stale(id),
            (None, _) => {}
        }
    }

    pub(super) fn sweep_stale(&mut self, id: RouteId) {
        let Some(path) = self.fib.stale.get(&id) else {
            return;
        };
        let is_down = |hop: &Hop| {
            self.links
                .get(&hop.interface)
                .is_none_or(|link| !self.is_operational(link))
        };
        let is_cut_off = !path.via.hops().is_empty() && path.via.hops().iter().all(is_down);
        if self.fib.stale_until <= self.now || is_cut_off {
            self.drop_stale(id);
        } else {
            self.review.expect(self.fib.stale_until);
        }
    }

    /// The neighbor has withdrawn the route, or policy now denies it, so it will not be relearned there.
    pub(super) fn disown_stale(&mut self, id: RouteId, by: Hop) {
        if self
            .fib
            .stale
            .get(&id)
            .is_some_and(|path| path.via.hops() == [by])
        {
            self.drop_stale(id);
        }
    }

    fn drop_stale(&mut self, id: RouteId) {
        if let Some(route) = self
            .table
            .get_mut(id)
            .filter(|route| route.held == Held::Stale)
        {
            route.held = Held::Ours;
            self.fib.queue.insert(id);
            self.review
                .expect(self.now + seconds(self.router.timers.garbage));
            self.update_forwarding(id);
        }
    }

    /// Every kernel route is about to be reported as added. `adopt` is safe only if no other RIP
    /// daemon can be running, as its routes look like ours.
    pub fn begin_resync(&mut self, adopt: bool) {
        self.fib.generation += 1;
        self.fib.found = RouteSet::default();
        self.fib.adopting = adopt;
    }

    /// What was not reported since `begin_resync` is not in the kernel.
    pub fn end_resync(&mut self) {
        self.fib.adopting = false;
        let (found, generation) = (std::mem::take(&mut self.fib.found), self.fib.generation);
        for id in (0..self.table.slots()).filter(|id| !found.contains(*id)) {
            if let Some(route) = self
                .table
                .get_mut(id)
                .filter(|route| route.forwarding.is_some())
            {
                route.held = Held::Nothing;
                self.fib.queue.insert(id);
            }
        }
        let vanished = |local: &Local| matches!(local.kind, LocalKind::Foreign { seen, .. } if seen != generation);
        let routes = self
            .locals
            .routes
            .iter()
            .filter(|(_, all)| all.iter().any(vanished));
        for prefix in routes.map(|(prefix, _)| *prefix).collect::<Vec<_>>() {
            self.locals.replace(prefix, vanished, Vec::new());
            self.locals.pending.push_back((prefix, Cause::Local));
        }
    }
}
