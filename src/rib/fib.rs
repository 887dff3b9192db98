//! Our side of the kernel's table: for each prefix, what is wanted there and what was written.
//!
//! The learned route shares the entry, because nearly every entry has one and a second table of
//! prefixes would take as much memory again.

use std::rc::Rc;

use super::changes::{Operation, RouteChange};
use super::refusals::Refusals;
use crate::base::{HasPrefix, Pool, Prefix, Slot, SlotSet, Slots, Stamp, Time, Via};

/// The best route that a protocol has to a prefix.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Learned {
    pub via: Via,
    pub distance: u8,
    pub metric: u32,
    pub tag: u32,
}

/// Whether the kernel forwards by our route to a prefix.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Installed {
    No,
    Pending,
    Yes,
    /// It is a route of an earlier run.
    Stale,
    Refused(Rc<str>),
}

struct Entry {
    prefix: Prefix,
    learned: Option<Rc<Learned>>,
    /// When `learned` last changed.
    since: Stamp,
    wanted: Option<Rc<Via>>,
    /// The kernel has a route of ours, which is the wanted one unless the entry is queued.
    written: bool,
}

// The memory that a large table needs rests on this.
const _: () = assert!(size_of::<Option<Entry>>() <= 40);

impl HasPrefix for Entry {
    fn prefix(&self) -> Prefix {
        self.prefix
    }
}

#[derive(Default)]
pub struct Fib {
    entries: Slots<Entry>,
    routes: Pool<Learned>,
    ways: Pool<Via>,
    queue: SlotSet,
    refusals: Refusals,
    /// The entries that the current dump has shown to be in the kernel.
    found: SlotSet,
}

impl Fib {
    fn entry(&self, prefix: Prefix) -> Option<&Entry> {
        self.entries.get(self.entries.find(prefix)?)
    }

    /// Changes an entry. It is made if need be, and dropped when nothing is left in it. `change`
    /// says whether the kernel must be told.
    fn edit(&mut self, prefix: Prefix, change: impl FnOnce(&mut Entry) -> bool) -> Slot {
        let slot = self.entries.find(prefix).unwrap_or_else(|| {
            self.entries.insert(Entry {
                prefix,
                learned: None,
                since: Stamp::NEVER,
                wanted: None,
                written: false,
            })
        });
        if self.entries.get_mut(slot).is_some_and(change) {
            self.queue.insert(slot);
        }
        self.drop_if_empty(slot);
        slot
    }

    fn drop_if_empty(&mut self, slot: Slot) {
        let is_empty =
            |entry: &Entry| entry.learned.is_none() && entry.wanted.is_none() && !entry.written;
        if self.entries.get(slot).is_some_and(is_empty) {
            self.entries.remove(slot);
            self.queue.remove(slot);
            self.found.remove(slot);
            self.refusals.forget(slot);
        }
    }

    pub fn prefixes(&self) -> impl Iterator<Item = Prefix> {
        self.entries.iter().map(Entry::prefix)
    }

    pub fn learned(&self, prefix: Prefix) -> Option<&Learned> {
        self.entry(prefix)?.learned.as_deref()
    }

    pub fn learned_at(&self, prefix: Prefix) -> Option<Time> {
        Some(self.entry(prefix)?.since.time())
    }

    pub fn wanted(&self, prefix: Prefix) -> Option<&Via> {
        self.entry(prefix)?.wanted.as_deref()
    }

    pub fn is_written(&self, prefix: Prefix) -> bool {
        self.entry(prefix).is_some_and(|entry| entry.written)
    }

    pub fn installed(&self, prefix: Prefix) -> Installed {
        let is_wanted = |slot: &Slot| {
            self.entries
                .get(*slot)
                .is_some_and(|it| it.wanted.is_some())
        };
        let Some(slot) = self.entries.find(prefix).filter(is_wanted) else {
            return Installed::No;
        };
        match self.refusals.reason(slot) {
            Some(reason) => Installed::Refused(reason.clone()),
            None if self.queue.contains(slot) => Installed::Pending,
            None => Installed::Yes,
        }
    }

    pub fn share(&mut self, via: Via) -> Rc<Via> {
        self.ways.share(via)
    }

    pub fn learn(&mut self, now: Time, prefix: Prefix, route: Option<Learned>) {
        let route = route.map(|route| self.routes.share(route));
        self.edit(prefix, |entry| {
            if entry.learned != route {
                entry.learned = route;
                entry.since = now.into();
            }
            false
        });
    }

    pub fn want(&mut self, prefix: Prefix, via: Option<Via>) {
        if via.is_none() && self.wanted(prefix).is_none() {
            return;
        }
        let via = via.map(|via| self.ways.share(via));
        self.edit(prefix, |entry| {
            std::mem::replace(&mut entry.wanted, via) != entry.wanted
        });
    }

    pub fn has_changes(&self) -> bool {
        !self.queue.is_empty()
    }

    /// The next change to make, which is taken as made unless `refuse` follows. A route that is
    /// not `is_writable` is passed over, since its source is about to change it.
    pub fn poll_change(&mut self, is_writable: impl Fn(&Via) -> bool) -> Option<RouteChange> {
        loop {
            let slot = self.queue.pop()?;
            self.refusals.forget(slot);
            let Some(entry) = self.entries.get_mut(slot) else {
                continue;
            };
            let operation = match (entry.wanted.clone(), entry.written) {
                (Some(via), _) if !is_writable(&via) => continue,
                (Some(via), false) => Operation::Add(via),
                (Some(via), true) => Operation::Replace(via),
                (None, false) => continue,
                (None, true) => Operation::Delete,
            };
            entry.written = entry.wanted.is_some();
            let prefix = entry.prefix;
            self.drop_if_empty(slot);
            return Some(RouteChange { prefix, operation });
        }
    }

    pub fn refuse(&mut self, now: Time, change: &RouteChange, reason: &str) {
        let slot = self.edit(change.prefix, |entry| {
            entry.written = !matches!(change.operation, Operation::Add(_));
            false
        });
        if self.entries.get(slot).is_some() {
            self.refusals.note(now, slot, reason);
        }
    }

    pub fn deadline(&self) -> Time {
        self.refusals.deadline()
    }

    pub fn retry_refused(&mut self, now: Time) {
        for slot in self.refusals.take_due(now) {
            self.queue.insert(slot);
        }
    }

    /// The kernel has this route of ours. Unless it is the wanted one, it is changed or deleted.
    pub fn seen(&mut self, prefix: Prefix, via: &Via) {
        let is_wanted = self.wanted(prefix) == Some(via);
        let slot = self.edit(prefix, |entry| {
            entry.written = true;
            !is_wanted
        });
        self.found.insert(slot);
        if is_wanted && self.refusals.reason(slot).is_none() {
            self.queue.remove(slot);
        }
    }

    /// It still counts as written: the news may be late, and about a route since replaced.
    pub fn lost(&mut self, prefix: Prefix) {
        self.edit(prefix, |entry| entry.wanted.is_some());
    }

    pub fn begin_dump(&mut self) {
        self.found = SlotSet::default();
    }

    /// Queues the wanted routes that the dump did not show, and returns them.
    pub fn end_dump(&mut self) -> Vec<Prefix> {
        let found = std::mem::take(&mut self.found);
        let mut missing = Vec::new();
        for slot in (0..self.entries.end()).filter(|slot| !found.contains(*slot)) {
            if let Some(entry) = self.entries.get_mut(slot).filter(|it| it.wanted.is_some()) {
                entry.written = false;
                self.queue.insert(slot);
                missing.push(entry.prefix);
            }
        }
        missing
    }
}
