//! The one walk over the table that does all timing out, garbage collection and re-filtering.
//!
//! No route has a timer. The walk notes the earliest moment at which any route needs attention,
//! and the next walk starts then.

use std::time::Duration;

use super::cause::Cause;
use super::confirmation::{self, Confirmations, Step};
use super::decision::Decision;
use super::parts::Parts;
use super::route::{NeighborId, RouteId, Usage};
use crate::base::{Lap, Time};

/// Routes looked at before the rest of the router gets a turn.
const BUDGET: usize = 2048;
/// How soon to look again at a dead route that some neighbor has yet to hear of.
const LINGER: Duration = Duration::from_secs(5);
/// A neighbor whose full datagrams come this close together is in the middle of its table.
const BULK_GAP: Duration = Duration::from_millis(500);

#[derive(Default)]
pub struct Review {
    lap: Lap,
    /// Policy has changed, so this walk filters every offer again.
    rejudges: bool,
    /// Timers start no walk before this, which bounds their share of the processor.
    rest: Time,
    confirmations: Confirmations,
}

impl Review {
    pub fn start(&mut self) {
        self.lap.restart();
    }

    pub fn rejudge(&mut self) {
        self.rejudges = true;
        self.start();
    }

    pub fn is_running(&self) -> bool {
        self.lap.is_running()
    }

    fn walk_time(&self, decision: &Decision) -> Time {
        if self.is_running() {
            Time(0)
        } else {
            decision.attention().max(self.rest)
        }
    }

    pub fn deadline(&self, decision: &Decision) -> Time {
        self.walk_time(decision)
            .min(self.confirmations.deadline(decision.table().unconfirmed()))
    }

    /// A neighbor's offers stop counting at once, and leave the table as the walk reaches them.
    pub fn lose_neighbor(
        &mut self,
        id: NeighborId,
        cause: Cause,
        why: &str,
        parts: &mut Parts<'_>,
    ) {
        if let Some(neighbor) = parts.context.neighbors.get(id) {
            parts.journal.neighbor(
                parts.context,
                neighbor.interface(),
                neighbor.address(),
                Some(why),
            );
            parts.context.neighbors.remove(id, cause);
            self.start();
        }
    }

    /// Does a bounded part of what is due.
    pub fn run(&mut self, parts: &mut Parts<'_>) {
        let now = parts.context.now;
        self.confirm_backups(parts);
        if self.walk_time(parts.decision) > now {
            return;
        }
        if !self.is_running() {
            parts.decision.clear_attention();
            self.start();
            self.expire_neighbors(parts);
        }
        for _ in 0..BUDGET {
            let table = parts.decision.table();
            let Some(id) = self.lap.peek(table.end()) else {
                self.rejudges = false;
                self.rest = now + Duration::from_micros(table.end().into());
                self.confirmations.swept();
                return parts
                    .context
                    .neighbors
                    .reap(|id| table.tally(id).offers == 0);
            };
            self.lap.advance();
            self.review_offers(id, parts);
            collect_garbage(id, parts);
        }
    }

    fn confirm_backups(&mut self, parts: &mut Parts<'_>) {
        let now = parts.context.now;
        let unconfirmed = parts.decision.table().unconfirmed();
        self.confirmations.retain(unconfirmed);
        for &id in unconfirmed {
            // One that has gone is being swept.
            let Some(neighbor) = parts.context.neighbors.get(id) else {
                continue;
            };
            let interface = neighbor.interface();
            let senders = parts.output.senders_mut().on(interface.index);
            let limit = Duration::from_secs(interface.timers.update.into());
            match self
                .confirmations
                .poll(id, now, neighbor.last_bulk() + BULK_GAP, limit)
            {
                Some(Step::Ask) => {
                    let at = now + confirmation::PATIENCE;
                    let sent = senders.map(|sender| sender.ask(at)).max();
                    self.confirmations.asked(id, sent.unwrap_or(at).max(now));
                }
                Some(Step::AskAgain) => senders.for_each(|sender| _ = sender.insist(now)),
                Some(Step::GiveUp) => self.lap.restart(),
                None => {}
            }
        }
    }

    fn expire_neighbors(&mut self, parts: &mut Parts<'_>) {
        for id in Vec::from_iter(parts.context.neighbors.ids()) {
            let Some(neighbor) = parts.context.neighbors.get(id) else {
                continue;
            };
            // A peer with a circuit may be silent for ever, and one without has its offers' time.
            if neighbor.interface().is_triggered() {
                let circuit = parts
                    .output
                    .circuits_mut()
                    .to(neighbor.interface().index, neighbor.address());
                if circuit.is_some() || parts.decision.table().tally(id).offers > 0 {
                    continue;
                }
            }
            match neighbor.expiry() {
                expiry if expiry > parts.context.now => parts.decision.expect(expiry),
                _ => self.lose_neighbor(id, Cause::Timeout, "timed out", parts),
            }
        }
    }

    fn review_offers(&mut self, id: RouteId, parts: &mut Parts<'_>) {
        let Some(route) = parts.decision.table().get(id) else {
            return;
        };
        let prefix = route.prefix();
        let since = route.since();
        let now = parts.context.now;
        let mut loss = None;
        let mut is_waiting = parts.decision.is_on_trial(prefix);
        let mut next = Time::NEVER;
        parts.decision.table_mut().retain_offers(id, |offer| {
            let neighbors = &mut parts.context.neighbors;
            let Some(neighbor) = neighbors.get_mut(offer.neighbor) else {
                loss = Some(neighbors.cause_of_loss(offer.neighbor));
                return false;
            };
            if neighbor.expiry_of(offer) <= now {
                loss = Some(Cause::Timeout);
                return false;
            }
            if offer.is_unconfirmed() && self.confirmations.has_failed(offer.neighbor, since) {
                if offer.usage == Usage::Unconfirmed || neighbor.last_heard() > since {
                    loss = Some(Cause::Unconfirmed);
                    return false;
                }
                offer.usage = Usage::Selected;
            }
            next = next.min(neighbor.expiry_of(offer));
            if self.rejudges {
                offer.accepted = neighbor.accept(prefix, offer.received);
            }
            is_waiting |=
                offer.usage == Usage::Deferred || (offer.is_permanent() && !offer.is_selected());
            true
        });
        parts.decision.expect(next);
        let cause = loss
            .or(self.rejudges.then_some(Cause::Policy))
            .or(is_waiting.then_some(Cause::Alternative));
        if let Some(cause) = cause {
            parts.decide(|decision, effects| decision.decide(id, cause.into(), effects));
        }
        if self.rejudges {
            parts.decision.test_condition(id, parts.context);
        }
    }
}

/// Ends an unreachable route, and frees a slot that nothing needs.
fn collect_garbage(id: RouteId, parts: &mut Parts<'_>) {
    let now = parts.context.now;
    let decision = &mut *parts.decision;
    let Some(route) = decision
        .table()
        .get(id)
        .filter(|route| route.live().is_none())
    else {
        return;
    };
    let prefix = route.prefix();
    let is_needed = decision.needs_slot(id);
    if is_needed && route.best().is_none() {
        return;
    }
    let end = route.since() + decision.judge(parts.context).garbage_time(route.best());
    if end > now && parts.context.config.is_running() {
        return decision.expect(end);
    }
    // RFC 2091 section 6.2: a route goes only when every peer has heard that it is unreachable.
    if !is_needed && (decision.is_unpolled(id) || parts.output.is_live(id)) {
        return decision.expect(now + LINGER);
    }
    if decision.table_mut().set_best(id, None).is_some() {
        parts
            .journal
            .trace_mut()
            .event(now, || format!("{prefix} garbage-collected"));
    }
    if !is_needed {
        parts.output.forget(id);
        decision.table_mut().remove(id);
    }
}
