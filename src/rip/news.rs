//! What the change of a route means for each interface.

use super::cause::Cause;
use super::context::Context;
use super::interface::Interface;
use super::output::Output;
use super::route::{Best, RouteId};
use super::schedule::Urgency;
use crate::base::{IfIndex, Time};

pub struct News<'a> {
    /// None if it was unreachable.
    pub old: Option<&'a Best>,
    pub new: &'a Best,
    pub cause: Cause,
    /// The new route is an offer that was in reserve, which its neighbor may be about to withdraw.
    pub is_backup: bool,
    /// The new route was offered at more than we have lately advertised.
    pub is_above_floor: bool,
    /// Some neighbor has offered another way.
    pub has_spares: bool,
    /// When the route changed before this.
    pub last_change: Time,
}

impl News<'_> {
    pub fn spread(&self, id: RouteId, output: &mut Output, context: &Context) {
        output.announce(id, context.now, |interface| {
            self.urgency(interface, context)
        });
        if !context.config.fails_over_fast() {
            return;
        }
        let senders = output.senders_mut();
        if let Some(since) = self.doubtful_since(context.now) {
            senders.quarantine(id, since, context);
        }
        let Some(old) = self.old else { return };
        let may_have_one = |index| self.may_have_alternative(index, context);
        if !self.new.metric.is_reachable() {
            if self.has_spares || old.is_learned() {
                senders.seek_alternatives(id, may_have_one);
            }
        } else if self.has_spares && !self.is_backup && self.new.metric > old.metric {
            senders.seek_improvement(id, may_have_one);
        }
    }

    /// When the route was lost, if the new one may have been lost with it.
    fn doubtful_since(&self, now: Time) -> Option<Time> {
        match self.old {
            _ if self.cause == Cause::Policy => None,
            Some(_) if self.is_backup => Some(now),
            _ => self.is_above_floor.then_some(self.last_change),
        }
    }

    /// None if nothing that the interface is told has changed.
    fn urgency(&self, interface: &Interface, context: &Context) -> Option<Urgency> {
        let new = self.new;
        let is_next_hop = new.is_learned() && new.via.uses(interface.index);
        let is_unaffected = |old: &Best| {
            old.is_learned()
                && new.is_learned()
                && old.metric == new.metric
                && old.tag == new.tag
                && !is_next_hop
                && !old.via.uses(interface.index)
                && !interface.outbound.has_map()
        };
        Some(match self.old {
            Some(old) if is_unaffected(old) => return None,
            _ if self.cause == Cause::Policy => Urgency::Now,
            Some(_) if !context.router().fast_failover => Urgency::Normal,
            Some(_) if !new.metric.is_reachable() => Urgency::Withdrawal,
            // The new next hop may hold our old route as a backup.
            Some(_) if is_next_hop => Urgency::Poison,
            Some(_) if self.is_backup => Urgency::Settle,
            _ => Urgency::Normal,
        })
    }

    /// Whether the interface has anyone to ask, besides the neighbor that gave the news.
    fn may_have_alternative(&self, interface: IfIndex, context: &Context) -> bool {
        !self.new.via.uses(interface) || context.neighbors.on(interface).nth(1).is_some()
    }
}
