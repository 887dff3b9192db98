//! Having a neighbor confirm the backups that have taken over. It may have stopped advertising
//! one without a word, so it is asked twice, and what it has not repeated by then is given up.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use super::route::NeighborId;
use crate::base::Time;

/// How long a backup is used before the first request, and how long each request is given.
pub const PATIENCE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
enum Stage {
    Asked,
    AskedAgain,
    Failed,
}

struct Round {
    /// When the first request left. It covers the backups that were in use by then.
    asked: Time,
    stage: Stage,
    next: Time,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Step {
    /// Ask, and say when with `asked`.
    Ask,
    AskAgain,
    /// Sweep the offers that `has_failed`, and then call `swept`.
    GiveUp,
}

#[derive(Default)]
pub struct Confirmations(BTreeMap<NeighborId, Round>);

impl Confirmations {
    /// Ends the rounds of all but the neighbors that have `unconfirmed` offers.
    pub fn retain(&mut self, unconfirmed: &BTreeSet<NeighborId>) {
        self.0.retain(|neighbor, _| unconfirmed.contains(neighbor));
    }

    pub fn deadline(&self, unconfirmed: &BTreeSet<NeighborId>) -> Time {
        let next = |neighbor| self.0.get(neighbor).map_or(Time(0), |round| round.next);
        unconfirmed.iter().map(next).min().unwrap_or(Time::NEVER)
    }

    /// What to do now about a neighbor with unconfirmed offers. A large table takes a while, so it
    /// is waited for until `busy_until`, though not for longer than `limit` in all.
    pub fn poll(
        &mut self,
        neighbor: NeighborId,
        now: Time,
        busy_until: Time,
        limit: Duration,
    ) -> Option<Step> {
        let Some(round) = self.0.get_mut(&neighbor) else {
            return Some(Step::Ask);
        };
        round.next = round.next.max(busy_until.min(round.asked + limit));
        if round.next > now {
            return None;
        }
        if let Stage::Asked = round.stage {
            round.stage = Stage::AskedAgain;
            round.next = now + PATIENCE;
            return Some(Step::AskAgain);
        }
        round.stage = Stage::Failed;
        round.next = Time::NEVER;
        Some(Step::GiveUp)
    }

    pub fn asked(&mut self, neighbor: NeighborId, at: Time) {
        self.0.insert(
            neighbor,
            Round {
                asked: at,
                stage: Stage::Asked,
                next: at + PATIENCE,
            },
        );
    }

    /// Whether an unconfirmed offer that has been in use `since` then is to be given up.
    pub fn has_failed(&self, neighbor: NeighborId, since: Time) -> bool {
        let round = self.0.get(&neighbor);
        round.is_some_and(|round| matches!(round.stage, Stage::Failed) && since <= round.asked)
    }

    pub fn swept(&mut self) {
        self.0
            .retain(|_, round| !matches!(round.stage, Stage::Failed));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// When each step comes, for a neighbor that is sending a large table until `busy_until`.
    fn steps(busy_until: u64) -> Vec<(u64, Step)> {
        let mut confirmations = Confirmations::default();
        let mut steps = Vec::new();
        for second in 0..60 {
            let limit = Duration::from_secs(30);
            let step = confirmations.poll(7, Time(second * 1000), Time(busy_until * 1000), limit);
            if step == Some(Step::Ask) {
                confirmations.asked(7, Time(1000));
            }
            steps.extend(step.map(|step| (second, step)));
        }
        assert!(
            confirmations.has_failed(7, Time(1000)) && !confirmations.has_failed(7, Time(1001))
        );
        steps
    }

    #[test]
    fn it_asks_twice_and_waits_only_for_a_table_that_is_arriving() {
        for (busy_until, again) in [(0, 2), (10, 10), (99, 31)] {
            assert_eq!(
                steps(busy_until),
                [
                    (0, Step::Ask),
                    (again, Step::AskAgain),
                    (again + 1, Step::GiveUp)
                ]
            );
        }
    }
}
