//! The one walk over the table that does all timing out, garbage collection and re-filtering.
//!
//! No route has a timer. The walk notes the earliest moment at which any route needs attention,
//! and the next walk starts then.

use std::time::Duration;

use super::Engine;
use super::cursor::Lap;
use super::select::PERMANENT_AFTER;
use super::settings::seconds;
use super::stats::Cause;
use super::table::{Held, RouteId};
use crate::base::{Stamp, Time};
use crate::policy::Trail;

/// Routes looked at before the rest of the router gets a turn.
const BUDGET: usize = 2048;
/// How soon to look again at a dead route that some neighbor has yet to hear of.
const LINGER: Duration = Duration::from_secs(5);

pub(super) struct Review {
    lap: Lap,
    /// Policy has changed, so this walk filters every offer again.
    rejudge: bool,
    due: Time,
    /// Timers start no walk before this, which bounds their share of the processor.
    rest: Time,
}

impl Review {
    pub fn new() -> Review {
        Review {
            lap: Lap::default(),
            rejudge: false,
            due: Time::NEVER,
            rest: Time(0),
        }
    }

    /// Something will need attention at this time.
    pub fn expect(&mut self, at: Time) {
        self.due = self.due.min(at);
    }

    pub fn start(&mut self) {
        self.lap.restart();
    }

    pub fn rejudge(&mut self) {
        self.rejudge = true;
        self.start();
    }

    pub fn is_running(&self) -> bool {
        self.lap.is_running()
    }

    pub fn deadline(&self) -> Time {
        if self.is_running() {
            Time(0)
        } else {
            self.due.max(self.rest)
        }
    }
}

impl Engine {
    pub(super) fn run_review(&mut self) {
        for _ in 0..BUDGET {
            let Some((prefix, cause)) = self.locals.pending.pop_front() else {
                break;
            };
            self.reconsider(prefix, cause);
        }
        if self.review.deadline() > self.now {
            return;
        }
        if !self.review.is_running() {
            self.review.due = Time::NEVER;
            self.review.start();
            self.expire_neighbors();
        }
        for _ in 0..BUDGET {
            let Some(id) = self.review.lap.peek(self.table.slots()) else {
                self.review.rejudge = false;
                self.review.rest = self.now + Duration::from_micros(self.table.slots().into());
                self.neighbors.reap();
                self.table.drop_unused_paths();
                return;
            };
            self.review.lap.advance();
            self.review_offers(id);
            self.collect(id);
        }
    }

    fn expire_neighbors(&mut self) {
        let periodic = self
            .neighbors
            .iter()
            .filter(|(_, each)| !each.interface.settings.triggered);
        let expiries: Vec<_> = periodic
            .map(|(id, each)| (id, each.last_heard + each.interface.timeout()))
            .collect();
        for (id, expiry) in expiries {
            if expiry <= self.now {
                self.lose_neighbor(id, "timed out");
            } else {
                self.review.expect(expiry);
            }
        }
    }

    fn review_offers(&mut self, id: RouteId) {
        let Some(route) = self.table.get_mut(id) else {
            return;
        };
        let (prefix, settled, rejudge) = (
            route.prefix,
            route.since.time() + PERMANENT_AFTER,
            self.review.rejudge,
        );
        let mut cause = rejudge.then_some(Cause::Policy);
        route.offers.retain(|offer| {
            let Some(neighbor) = self.neighbors.get_mut(offer.neighbor) else {
                return false;
            };
            let expiry = offer.heard.time() + neighbor.interface.timeout();
            if neighbor.gone || expiry <= self.now {
                cause = Some(if expiry <= self.now {
                    Cause::Timeout
                } else {
                    Cause::NeighborLost
                });
                neighbor.offers -= 1;
                self.offers -= 1;
                return false;
            }
            self.review.expect(expiry);
            if rejudge {
                offer.accepted = neighbor.judge(prefix, offer.received, &mut Trail::Count);
            }
            if offer.heard == Stamp::NEVER && !offer.selected {
                cause = cause.or(Some(Cause::Alternative));
                self.review.expect(if settled > self.now {
                    settled
                } else {
                    Time::NEVER
                });
            }
            true
        });
        if let Some(cause) = cause {
            self.select(id, None, cause);
        }
        if rejudge {
            self.update_witness(prefix);
        }
    }

    /// Ends an unreachable route, and frees a slot that nothing needs.
    fn collect(&mut self, id: RouteId) {
        self.sweep_stale(id);
        let Some(route) = self.table.get(id).filter(|route| route.live().is_none()) else {
            return;
        };
        let needed = !route.offers.is_empty()
            || route.forwarding.is_some()
            || route.held == Held::Stale
            || self.summaries.needs_slot(route.prefix);
        if needed && route.best.is_none() {
            return;
        }
        let garbage = route
            .best
            .as_ref()
            .map_or(seconds(self.router.timers.garbage), |best| {
                self.garbage_time(best)
            });
        let end = if self.is_running() {
            route.since.time() + garbage
        } else {
            self.now
        };
        if end > self.now {
            return self.review.expect(end);
        }
        // RFC 2091 section 6.2: a route goes only when every peer has heard that it is unreachable.
        if !needed && (route.held == Held::Ours || self.is_owed(id)) {
            return self.review.expect(self.now + LINGER);
        }
        let prefix = route.prefix;
        if let Some(route) = self.table.get_mut(id)
            && route.best.take().is_some()
        {
            self.trace
                .event(self.now, || format!("{prefix} garbage-collected"));
        }
        if !needed {
            self.forget_everywhere(id);
            self.fib.forget(id);
            self.table.remove(id);
        }
    }
}
