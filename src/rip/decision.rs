//! Deciding the route to each prefix, and telling all that depends on it.

use std::collections::{BTreeMap, VecDeque};
use std::rc::Rc;
use std::time::Duration;

use super::advert::Advertiser;
use super::cause::Cause;
use super::context::Context;
use super::distance::Distances;
use super::journal::{Change, Journal};
use super::judge::{Choice, Circumstances, Grounds, Judge, PERMANENT_AFTER, Rank};
use super::news::News;
use super::originator::{External, Originator};
use super::output::Output;
use super::route::{Best, NeighborId, Origin, Route, RouteId, Usage};
use super::schedule::Urgency;
use super::summary::{Summaries, Touched};
use super::table::Table;
use super::trial::{Claim, Hearing, Trials};
use super::turn::Routes;
use crate::base::{Prefix, SlotSet, Time, Via, limits};
use crate::policy::Trail;
use crate::wire::Metric;

/// How long an equal backup is kept from forwarding. If its neighbor has fallen back on us at the
/// same moment, the two withdrawals cross in this time, and no packet goes round.
const CROSSING: Duration = Duration::from_millis(10);
/// Prefixes decided before the rest of the router gets a turn.
const BUDGET: usize = 2048;

/// What a decision reads and acts on.
pub struct Effects<'a> {
    pub context: &'a Context,
    pub output: &'a mut Output,
    pub journal: &'a mut Journal,
}

/// Why a prefix is being decided.
#[derive(Clone, Copy)]
pub struct Trigger {
    pub cause: Cause,
    /// The neighbor whose offer has just arrived.
    pub fresh: Option<NeighborId>,
}

impl From<Cause> for Trigger {
    fn from(cause: Cause) -> Trigger {
        Trigger { cause, fresh: None }
    }
}

/// A learned route that may not forward yet.
struct Delayed {
    id: RouteId,
    until: Time,
}

pub struct Decision {
    table: Table,
    originator: Originator,
    summaries: Summaries,
    distances: Distances,
    trials: Trials,
    /// Prefixes to decide again.
    pending: BTreeMap<Prefix, Cause>,
    /// The slots whose learned route has changed since `poll_route` gave them.
    changed: SlotSet,
    delayed: VecDeque<Delayed>,
    /// The earliest time at which some route needs the review.
    attention: Time,
}

impl Decision {
    pub fn new(context: &Context) -> Decision {
        Decision {
            table: Table::default(),
            originator: Originator::default(),
            summaries: Summaries::default(),
            distances: Distances::new(&context.config),
            trials: Trials::default(),
            pending: BTreeMap::new(),
            changed: SlotSet::default(),
            delayed: VecDeque::new(),
            attention: Time::NEVER,
        }
    }

    pub fn table(&self) -> &Table {
        &self.table
    }

    /// After changing a route's offers, `decide` it.
    pub fn table_mut(&mut self) -> &mut Table {
        &mut self.table
    }

    pub fn originator(&self) -> &Originator {
        &self.originator
    }

    pub fn originator_mut(&mut self) -> &mut Originator {
        &mut self.originator
    }

    pub fn summaries(&self) -> &Summaries {
        &self.summaries
    }

    pub fn routes<'a>(&'a self, context: &'a Context) -> Routes<'a> {
        Routes {
            table: &self.table,
            advertiser: Advertiser {
                context,
                summaries: &self.summaries,
            },
        }
    }

    pub fn judge<'a>(&'a self, context: &'a Context) -> Judge<'a> {
        Judge {
            advertiser: self.routes(context).advertiser,
            distances: &self.distances,
            trials: &self.trials,
        }
    }

    /// Some route will need the review at this time.
    pub fn expect(&mut self, at: Time) {
        self.attention = self.attention.min(at);
    }

    pub fn attention(&self) -> Time {
        self.attention
    }

    /// A review begins, which will `expect` whatever is still to come.
    pub fn clear_attention(&mut self) {
        self.attention = Time::NEVER;
    }

    pub fn deadline(&self) -> Time {
        if !self.pending.is_empty() || !self.changed.is_empty() || self.originator.has_request() {
            return Time(0);
        }
        self.delayed
            .front()
            .map_or(Time::NEVER, |delayed| delayed.until)
    }

    /// Whether some route is about to change.
    pub fn is_busy(&self) -> bool {
        self.deadline() != Time::NEVER
            || !self.table.unconfirmed().is_empty()
            || self.trials.is_raising()
    }

    /// A route whose `learned` may not be as it was.
    pub fn poll_route(&mut self, now: Time) -> Option<&Route> {
        let delayed = self.delayed.pop_front_if(|delayed| delayed.until <= now);
        let id = delayed
            .map(|delayed| delayed.id)
            .or_else(|| self.changed.pop())?;
        self.table.get(id)
    }

    /// Whether the slot is in use though it has no route.
    pub fn needs_slot(&self, id: RouteId) -> bool {
        let is_needed =
            |it: &Route| !it.offers().is_empty() || self.summaries.may_be_generated(it.prefix());
        self.table.get(id).is_some_and(is_needed)
    }

    /// Whether `poll_route` may yet give this slot.
    pub fn is_unpolled(&self, id: RouteId) -> bool {
        self.changed.contains(id) || !self.delayed.is_empty()
    }

    pub fn is_on_trial(&self, prefix: Prefix) -> bool {
        self.trials.has(prefix)
    }

    /// Whether `maximum-prefix` has been reached.
    pub fn is_full(&self, context: &Context) -> bool {
        self.table.learned() >= context.router().maximum_prefix as usize
    }

    /// Denied and withdrawn routes take slots too, but must not crowd out those that are wanted.
    pub fn has_idle_slot(&self, is_wanted: bool, context: &Context) -> bool {
        let own = self.originator.imported() + context.router().routes.len();
        let idle = (self.table.len() - self.table.learned()).saturating_sub(own);
        let room = (context.router().maximum_prefix as usize).max(1000);
        idle < if is_wanted { 2 * room } else { room }
    }

    pub fn has_room_for_spare_offer(&self, context: &Context) -> bool {
        self.table.offers() < context.router().maximum_prefix as usize + limits::SPARE_OFFERS
    }

    /// Whether no limit would refuse an offer.
    pub fn has_room(&self, context: &Context) -> bool {
        !self.is_full(context)
            && self.has_idle_slot(true, context)
            && self.has_room_for_spare_offer(context)
    }

    pub fn reconsider(&mut self, prefixes: impl IntoIterator<Item = Prefix>, cause: Cause) {
        self.pending
            .extend(prefixes.into_iter().map(|prefix| (prefix, cause)));
    }

    /// Where summaries and default routes are sent has changed, and so which offers could be them.
    pub fn reconsider_generated(&mut self, context: &Context, cause: Cause) {
        let is_offered = |it: &Prefix| {
            self.table
                .route(*it)
                .is_some_and(|it| !it.offers().is_empty())
        };
        let contested = self
            .summaries
            .generated(context.family())
            .filter(is_offered);
        self.pending.extend(contested.map(|prefix| (prefix, cause)));
    }

    /// Follows the settings. Returns whether every route must be decided again.
    pub fn configure(&mut self, effects: &mut Effects<'_>) -> bool {
        let context = effects.context;
        let old = std::mem::replace(&mut self.distances, Distances::new(&context.config));
        let has_new_condition = self.originator.configure(context);
        if has_new_condition {
            self.reconsider([Prefix::default_route(context.family())], Cause::Local);
        }
        for touched in self.summaries.configure(context, &self.table) {
            self.follow_summary(touched, Urgency::Now, effects);
        }
        has_new_condition || old != self.distances
    }

    pub fn import(
        &mut self,
        prefix: Prefix,
        externals: &[External],
        cause: Cause,
        effects: &mut Effects<'_>,
    ) {
        if self.originator.import(prefix, externals, effects.context) {
            self.reconsider([Prefix::default_route(prefix.family())], Cause::Local);
        }
        self.decide_prefix(prefix, cause, effects);
    }

    /// Decides a bounded number of the prefixes that are waiting.
    pub fn run(&mut self, effects: &mut Effects<'_>) {
        for _ in 0..BUDGET {
            let Some((prefix, cause)) = self.pending.pop_first() else {
                break;
            };
            self.decide_prefix(prefix, cause, effects);
        }
    }

    fn decide_prefix(&mut self, prefix: Prefix, cause: Cause, effects: &mut Effects<'_>) {
        let own = self
            .originator
            .route(prefix, effects.context, &mut Trail::Quiet);
        if own.is_some() || self.table.find(prefix).is_some() {
            let id = self.table.slot(prefix, effects.context.now);
            self.decide(id, cause.into(), effects);
        }
    }

    /// Has the conditional default route look at the route again.
    pub fn test_condition(&mut self, id: RouteId, context: &Context) {
        if let Some(route) = self.table.get(id)
            && self
                .originator
                .follow_learned(route.prefix(), route.learned(), context)
        {
            self.reconsider([Prefix::default_route(context.family())], Cause::Local);
        }
    }

    pub fn decide(&mut self, id: RouteId, mut trigger: Trigger, effects: &mut Effects<'_>) {
        let context = effects.context;
        let Some(prefix) = self.table.get(id).map(Route::prefix) else {
            return;
        };
        let mut own = self.originator.route(prefix, context, &mut Trail::Quiet);
        match own.as_mut() {
            Some(own) => trigger.fresh = self.run_trial(id, own, effects).or(trigger.fresh),
            None => self.trials.end(prefix),
        }
        let choice = self.choose(id, own.as_ref(), trigger, effects);
        let Some(route) = self.table.get(id) else {
            return;
        };
        let learned = choice.chosen.first().map(|first| Best {
            origin: Origin::Learned,
            metric: first.rank.metric,
            tag: first.terms.tag,
            distance: first.rank.distance,
            via: Via::through(choice.chosen.iter().map(|each| each.hop)),
            next_hop: None,
            raise: 0,
        });
        let backup_usage =
            if trigger.cause != Cause::Policy || is_displaced(route.learned(), learned.as_ref()) {
                Usage::Unconfirmed
            } else if route.learned().is_some() {
                Usage::Presumed
            } else {
                Usage::Selected
            };
        let unreachable = || {
            route.best().map(|old| Best {
                metric: Metric::INFINITY,
                raise: 0,
                ..old.clone()
            })
        };
        let new = learned
            .or(own)
            .or_else(unreachable)
            .filter(|new| route.best() != Some(new));
        self.table.retain_offers(id, |offer| {
            let grounds = choice
                .chosen
                .iter()
                .find(|it| it.neighbor == offer.neighbor)
                .map(|it| it.grounds);
            let is_periodic = || {
                context
                    .neighbors
                    .get(offer.neighbor)
                    .is_some_and(|it| !it.interface().is_triggered())
            };
            offer.usage = match grounds {
                None if choice
                    .deferred
                    .iter()
                    .any(|it| it.neighbor == offer.neighbor) =>
                {
                    Usage::Deferred
                }
                None => Usage::Spare,
                Some(_) if offer.is_selected() => offer.usage,
                Some(Grounds::Backup | Grounds::EqualBackup) if is_periodic() => backup_usage,
                Some(_) => Usage::Selected,
            };
            true
        });
        if let Some(new) = new {
            let weakest = choice.chosen.iter().map(|each| each.grounds).max();
            self.publish(id, new, trigger.cause, weakest, effects);
        }
        self.expect_permanent_offers(id, context);
    }

    /// The offers to use, which are none if `own` beats them.
    fn choose(
        &mut self,
        id: RouteId,
        own: Option<&Best>,
        trigger: Trigger,
        effects: &mut Effects<'_>,
    ) -> Choice {
        let context = effects.context;
        let Some(route) = self.table.get(id) else {
            return Choice::default();
        };
        let others = self.table.learned() - usize::from(route.learned().is_some());
        if others >= context.router().maximum_prefix as usize {
            return Choice::default();
        }
        let senders = effects.output.senders();
        let is_fast = context.config.fails_over_fast();
        let given = Circumstances {
            fresh: trigger.fresh,
            is_untold: &|| is_fast && senders.is_untold(id),
            can_poison: is_fast && senders.can_poison(context.now),
        };
        let mut choice = self.judge(context).choose(route, &given);
        let beats_own = |rank: Rank| own.is_none_or(|own| rank.distance < own.distance);
        choice.chosen.retain(|each| beats_own(each.rank));
        let is_better = |rank: Rank| choice.chosen.first().is_none_or(|first| rank < first.rank);
        choice
            .deferred
            .retain(|each| beats_own(each.rank) && is_better(each.rank));
        for deferred in &choice.deferred {
            effects
                .output
                .senders_mut()
                .seek_alternatives(id, |index| index == deferred.hop.interface);
            self.expect(context.now + PERMANENT_AFTER);
        }
        choice
    }

    /// A permanent offer is never repeated, so the review must come back for it.
    fn expect_permanent_offers(&mut self, id: RouteId, context: &Context) {
        let is_waiting = |it: &&Route| {
            it.offers()
                .iter()
                .any(|it| it.is_permanent() && !it.is_selected())
        };
        let Some(route) = self.table.get(id).filter(is_waiting) else {
            return;
        };
        let settled = route.since() + PERMANENT_AFTER;
        // An offer of a summary that we also send must wait until our lower metric is forgotten.
        let is_generated = self.summaries.may_be_generated(route.prefix());
        let forgotten = is_generated.then(|| route.since() + context.interfaces.longest_timeout());
        let next = forgotten
            .into_iter()
            .chain([settled])
            .filter(|at| *at > context.now)
            .min();
        self.expect(next.unwrap_or(Time::NEVER));
    }

    /// Tests the offers that would replace a route which we are advertising, and raises its metric
    /// meanwhile. Returns the neighbor whose offer has just passed.
    fn run_trial(
        &mut self,
        id: RouteId,
        own: &mut Best,
        effects: &mut Effects<'_>,
    ) -> Option<NeighborId> {
        let context = effects.context;
        let route = self.table.get(id)?;
        let prefix = route.prefix();
        let judge = self.judge(context);
        let would_win = |rank: Rank| rank.distance < own.distance;
        let rivals = route
            .offers()
            .iter()
            .filter(|it| judge.rank(prefix, it).is_some_and(would_win));
        let claims: Vec<Claim> = rivals.map(Claim::of).collect();
        let is_advertised = route.live().is_some_and(|best| !best.is_learned());
        if claims.is_empty() && !self.trials.has(prefix) {
            return None;
        }
        // What no neighbor has been told cannot come back.
        let is_advertised = is_advertised && effects.output.is_live(id);
        let sent = route
            .understated()
            .map_or(own.metric, |it| it.min(own.metric));
        let ruling = self.trials.advance(
            prefix,
            &Hearing::new(sent, is_advertised, &claims, route.offers(), context),
        );
        if ruling.asks {
            effects.output.senders_mut().seek_alternatives(id, |_| true);
        }
        if claims.is_empty() && ruling.next.is_none() {
            self.trials.end(prefix);
        }
        own.raise = ruling
            .raised
            .map_or(0, |it| it.get().saturating_sub(sent.get()) as u8);
        self.expect(ruling.next.unwrap_or(Time::NEVER));
        ruling.passed
    }

    /// Makes `new` the route. `grounds` are the weakest on which one of its offers was chosen.
    fn publish(
        &mut self,
        id: RouteId,
        new: Best,
        cause: Cause,
        grounds: Option<Grounds>,
        effects: &mut Effects<'_>,
    ) {
        let context = effects.context;
        let now = context.now;
        let Some(route) = self.table.get(id) else {
            return;
        };
        let prefix = route.prefix();
        let has_spares = route.offers().iter().any(|offer| !offer.is_selected());
        let old_floor = self.judge(context).floor(route);
        let floor = old_floor.min(new.metric);
        let is_above_floor = route.selected().any(|it| it.received.metric > old_floor);
        let last_change = route.since();
        let was_full = self.is_full(context);
        let new = self.table.share(new);
        let old = self
            .table
            .set_best(id, Some(new.clone()))
            .filter(|old| old.metric.is_reachable());
        let live = Some(&*new).filter(|new| new.metric.is_reachable());
        self.table.note_change(id, now, floor);

        if grounds == Some(Grounds::EqualBackup) {
            self.delayed.push_back(Delayed {
                id,
                until: now + CROSSING,
            });
        } else if new.is_learned() || old.as_ref().is_some_and(|old| old.is_learned()) {
            self.changed.insert(id);
        }
        if live.is_none() {
            self.expect(now + self.judge(context).garbage_time(Some(&new)));
        }
        if was_full && !self.is_full(context) {
            self.expect(now);
        }
        let news = News {
            old: old.as_deref(),
            new: &new,
            cause,
            is_backup: grounds >= Some(Grounds::Backup),
            is_above_floor,
            has_spares,
            last_change,
        };
        news.spread(id, effects.output, context);
        for touched in self.summaries.update(prefix, old.as_deref(), live) {
            let is_gone = !self.summaries.is_live(touched.summary);
            self.follow_summary(
                touched,
                if is_gone {
                    Urgency::Withdrawal
                } else {
                    Urgency::Normal
                },
                effects,
            );
        }
        self.test_condition(id, context);
        let before = old.map(|old| old.metric);
        effects.journal.record(
            context,
            Change {
                at: now,
                prefix,
                before,
                after: Rc::clone(&new),
                cause,
            },
        );
    }

    fn follow_summary(&mut self, touched: Touched, urgency: Urgency, effects: &mut Effects<'_>) {
        let context = effects.context;
        let id = self.table.slot(touched.summary, context.now);
        let Some(route) = self.table.get(id) else {
            return;
        };
        let floor = self.judge(context).floor(route).min(touched.lowest);
        if !route.offers().is_empty() {
            self.pending.insert(touched.summary, Cause::Local);
        }
        self.table.note_change(id, context.now, floor);
        // The slot must outlive the summary, for its withdrawal to be repeated.
        self.expect(context.now + self.judge(context).garbage_time(None));
        effects.output.announce(id, context.now, |_| Some(urgency));
    }
}

/// Whether a learned route has had to give up a hop for one that is no better.
fn is_displaced(old: Option<&Best>, new: Option<&Best>) -> bool {
    old.zip(new).is_some_and(|(old, new)| {
        Rank::of(new) >= Rank::of(old)
            && old
                .via
                .hops()
                .iter()
                .any(|hop| !new.via.hops().iter().any(|it| it.is_same(hop)))
    })
}
