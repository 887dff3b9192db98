//! The routes that one destination is not to be offered yet.
//!
//! A replacement that fast failover finds may lead to a router that has lost the route too, and
//! whose hold-off keeps it from saying so. If the replacement reached that router, it would take
//! it, and close a loop.

use super::route::RouteId;
use crate::base::{SlotSet, Time};

#[derive(Default)]
struct Intake {
    routes: SlotSet,
    until: Time,
}

/// Latecomers wait apart, so that they cannot keep the earlier routes in for ever.
#[derive(Default)]
pub struct Quarantine {
    first: Intake,
    later: Intake,
}

impl Quarantine {
    /// The route stays at least until then.
    pub fn add(&mut self, id: RouteId, until: Time) {
        if self.is_empty() {
            self.first.until = until;
            self.later.until = until;
        }
        let intake = match until <= self.first.until {
            true => &mut self.first,
            false => &mut self.later,
        };
        intake.routes.insert(id);
        intake.until = intake.until.max(until);
    }

    pub fn remove(&mut self, id: RouteId) {
        self.first.routes.remove(id);
        self.later.routes.remove(id);
    }

    pub fn contains(&self, id: RouteId) -> bool {
        self.first.routes.contains(id) || self.later.routes.contains(id)
    }

    pub fn is_empty(&self) -> bool {
        self.first.routes.is_empty() && self.later.routes.is_empty()
    }

    pub fn deadline(&self) -> Time {
        match self.is_empty() {
            true => Time::NEVER,
            false => self.first.until,
        }
    }

    /// A route whose time is up.
    pub fn release(&mut self, now: Time) -> Option<RouteId> {
        while self.deadline() <= now {
            if let Some(id) = self.first.routes.pop() {
                return Some(id);
            }
            self.first = std::mem::take(&mut self.later);
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_route_leaves_early_and_a_stream_of_others_keeps_none_in() {
        let mut quarantine = Quarantine::default();
        let mut released = 0;
        for second in 0..60 {
            quarantine.add(second, Time(u64::from(second + 5) * 1000));
            while let Some(id) = quarantine.release(Time(u64::from(second) * 1000)) {
                assert!((5..=10).contains(&(second - id)), "{id} at {second}");
                released += 1;
            }
        }
        assert!(released >= 50);
    }
}
