//! How often each link has come up and gone down.

use std::collections::BTreeMap;

use super::link::{IfIndex, Link, Links};
use super::time::{Time, WallClock};

#[derive(Clone, Copy, Debug, Default)]
pub struct Occurrences {
    pub count: u32,
    pub last: Option<WallClock>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Transitions {
    pub ups: Occurrences,
    pub downs: Occurrences,
    /// The last of either, or else when the link was first seen.
    pub since: Time,
}

#[derive(Default)]
pub struct LinkLog(BTreeMap<IfIndex, Transitions>);

impl LinkLog {
    pub fn of(&self, index: IfIndex) -> Option<&Transitions> {
        self.0.get(&index)
    }

    pub fn follow(&mut self, old: &Links, new: &Links, now: Time, clock: WallClock) {
        for change in new.changes(old) {
            let Some(link) = change.new else {
                self.0.remove(&change.index);
                continue;
            };
            let log = self.0.entry(change.index).or_default();
            let kind = match (change.old.map(Link::is_operational), link.is_operational()) {
                (Some(false), true) => &mut log.ups,
                (Some(true), false) => &mut log.downs,
                (Some(_), _) => continue,
                (None, _) => {
                    log.since = now;
                    continue;
                }
            };
            kind.count = kind.count.saturating_add(1);
            kind.last = Some(clock);
            log.since = now;
        }
    }
}
