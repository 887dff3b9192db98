//! What the change of a route means for each interface.

use super::cause::Cause;
use super::context::Context;
use super::interface::Interface;
use super::route::Best;
use super::schedule::Urgency;
use crate::base::IfIndex;

pub struct News<'a> {
    /// None if it was unreachable.
    pub old: Option<&'a Best>,
    pub new: &'a Best,
    pub cause: Cause,
    /// The new route is an offer that was in reserve, which its neighbor may be about to withdraw.
    pub is_backup: bool,
}

impl News<'_> {
    /// None if nothing that the interface is told has changed.
    pub fn urgency(&self, interface: &Interface, context: &Context) -> Option<Urgency> {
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

    /// Whether a neighbor may have a better way now. `has_spares` is whether any has offered one.
    pub fn calls_for_alternatives(&self, has_spares: bool) -> bool {
        let Some(old) = self.old else { return false };
        if self.new.metric.is_reachable() {
            has_spares && !self.is_backup && self.new.metric > old.metric
        } else {
            has_spares || old.is_learned()
        }
    }

    /// Whether the interface has anyone to ask, besides the neighbor that gave the news.
    pub fn may_have_alternative(&self, interface: IfIndex, context: &Context) -> bool {
        !self.new.via.uses(interface) || context.neighbors.on(interface).nth(1).is_some()
    }
}
