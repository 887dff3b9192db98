//! The changes that the kernel has refused, and when to try them again.

use std::collections::BTreeMap;
use std::rc::Rc;
use std::time::Duration;

use crate::base::{Backoff, Slot, Time};

const FIRST_RETRY: Duration = Duration::from_secs(1);
const LAST_RETRY: Duration = Duration::from_secs(30);

pub struct Refusals {
    reasons: BTreeMap<Slot, Rc<str>>,
    retry: Option<Time>,
    backoff: Backoff,
}

impl Default for Refusals {
    fn default() -> Refusals {
        Refusals {
            reasons: BTreeMap::new(),
            retry: None,
            backoff: Backoff::new(FIRST_RETRY, LAST_RETRY),
        }
    }
}

impl Refusals {
    pub fn reason(&self, slot: Slot) -> Option<&Rc<str>> {
        self.reasons.get(&slot)
    }

    pub fn note(&mut self, now: Time, slot: Slot, reason: &str) {
        // A whole table is refused for one reason, which is then stored once.
        let last = self.reasons.values().next_back();
        let same = last.filter(|last| ***last == *reason).cloned();
        self.reasons
            .insert(slot, same.unwrap_or_else(|| reason.into()));
        if self.retry.is_none() {
            self.retry = Some(now + self.backoff.next());
        }
    }

    pub fn forget(&mut self, slot: Slot) {
        self.reasons.remove(&slot);
    }

    pub fn deadline(&self) -> Time {
        self.retry.unwrap_or(Time::NEVER)
    }

    /// The slots to try again now.
    pub fn take_due(&mut self, now: Time) -> Vec<Slot> {
        if self.reasons.is_empty() {
            *self = Refusals::default();
        }
        let due = self.retry.take_if(|at| *at <= now);
        due.map_or(Vec::new(), |_| self.reasons.keys().copied().collect())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_wait_doubles_up_to_a_limit_and_starts_afresh_after_a_success() {
        let mut refusals = Refusals::default();
        let mut now = Time(0);
        for wait in [1, 2, 4, 8, 16, 30, 30] {
            refusals.note(now, 7, "no");
            assert_eq!((refusals.deadline() - now).as_secs(), wait);
            now = refusals.deadline();
            assert_eq!(refusals.take_due(now), [7]);
        }
        refusals.forget(7);
        refusals.take_due(now);
        refusals.note(now, 7, "no");
        assert_eq!(refusals.deadline() - now, FIRST_RETRY);
    }
}
