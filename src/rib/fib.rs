//! Our side of the kernel's table: for each prefix, what is wanted there and what was written.
//!
//! The learned route shares the entry, because nearly every entry has one and a second table of
//! prefixes would take as much memory again.

use std::collections::BTreeMap;
use std::rc::Rc;

use super::changes::{Forwarding, Operation, RouteChange};
use super::refusals::Refusals;
use crate::base::{Family, HasPrefix, Hop, Pool, Prefix, Slot, SlotSet, Slots, Stamp, Time, Via};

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
    wanted: Option<Rc<Forwarding>>,
    /// The kernel may have a route of ours: the wanted one, unless the entry is outdated. Only a
    /// deletion clears this, since nothing that the kernel says proves a route absent.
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
    ways: Pool<Forwarding>,
    queue: SlotSet,
    /// What was written, for as long as something else is wanted.
    outdated: BTreeMap<Slot, Rc<Forwarding>>,
    /// Where the kernel has what we did not write, all of ours is deleted and written afresh.
    strays: BTreeMap<Prefix, Vec<Rc<Forwarding>>>,
    refusals: Refusals,
    /// The entries that the current dump has shown, or that were written during it.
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
            self.outdated.remove(&slot);
            self.refusals.forget(slot);
        }
    }

    pub fn prefixes(&self) -> impl Iterator<Item = Prefix> {
        self.entries.iter().map(Entry::prefix)
    }

    /// Every entry has a slot in this range.
    pub fn slots(&self) -> std::ops::Range<Slot> {
        0..self.entries.end()
    }

    pub fn prefix_at(&self, slot: Slot) -> Option<Prefix> {
        self.entries.get(slot).map(Entry::prefix)
    }

    pub fn learned(&self, prefix: Prefix) -> Option<&Learned> {
        self.entry(prefix)?.learned.as_deref()
    }

    pub fn learned_at(&self, prefix: Prefix) -> Option<Time> {
        Some(self.entry(prefix)?.since.time())
    }

    pub fn wanted(&self, prefix: Prefix) -> Option<&Forwarding> {
        self.entry(prefix)?.wanted.as_deref()
    }

    pub fn is_written(&self, prefix: Prefix) -> bool {
        self.entry(prefix).is_some_and(|entry| entry.written) || self.strays.contains_key(&prefix)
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

    fn written(&self, slot: Slot) -> Option<&Rc<Forwarding>> {
        let entry = self.entries.get(slot).filter(|entry| entry.written)?;
        self.outdated.get(&slot).or(entry.wanted.as_ref())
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

    pub fn want(&mut self, prefix: Prefix, route: Option<Forwarding>) {
        if self.wanted(prefix) == route.as_ref() {
            return;
        }
        let route = route.map(|route| self.ways.share(route));
        let mut outdated = None;
        let slot = self.edit(prefix, |entry| {
            outdated = std::mem::replace(&mut entry.wanted, route).filter(|_| entry.written);
            true
        });
        if let Some(written) = outdated {
            self.outdated.entry(slot).or_insert(written);
        }
    }

    pub fn has_changes(&self) -> bool {
        !self.queue.is_empty() || !self.strays.is_empty()
    }

    fn poll_stray(&mut self) -> Option<RouteChange> {
        let mut first = self.strays.first_entry()?;
        let prefix = *first.key();
        let operation = first.get_mut().pop().map(Operation::Delete);
        if first.get().is_empty() {
            first.remove();
        }
        operation.map(|operation| RouteChange { prefix, operation })
    }

    /// The next change to make, which is taken as made unless `refuse` follows. A route that is
    /// not `is_writable` is passed over, since its source is about to change it.
    pub fn poll_change(&mut self, is_writable: impl Fn(&Via) -> bool) -> Option<RouteChange> {
        if let Some(change) = self.poll_stray() {
            return Some(change);
        }
        loop {
            let slot = self.queue.pop()?;
            self.refusals.forget(slot);
            let written = self.written(slot).cloned();
            let Some(entry) = self.entries.get_mut(slot) else {
                continue;
            };
            let operation = match (written, entry.wanted.clone()) {
                (_, Some(new)) if !is_writable(&new.via) => continue,
                (None, Some(new)) => Operation::Add(new),
                (Some(old), Some(new)) if old == new => Operation::Restore(new),
                (Some(old), Some(new)) => Operation::Replace { old, new },
                (Some(old), None) => Operation::Delete(old),
                (None, None) => continue,
            };
            entry.written = entry.wanted.is_some();
            let prefix = entry.prefix;
            self.outdated.remove(&slot);
            self.found.insert(slot);
            self.drop_if_empty(slot);
            return Some(RouteChange { prefix, operation });
        }
    }

    /// Part of the change may have been made, so the route counts as written either way.
    pub fn refuse(&mut self, now: Time, change: &RouteChange, reason: &str) {
        let slot = self.edit(change.prefix, |entry| {
            entry.written = true;
            false
        });
        if let Operation::Delete(old) = &change.operation {
            self.outdated.insert(slot, old.clone());
        }
        self.refusals.note(now, slot, reason);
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
    pub fn seen(&mut self, prefix: Prefix, route: Forwarding) {
        let route = self.ways.share(route);
        if let Some(strays) = self.strays.get_mut(&prefix) {
            return strays.push(route);
        }
        let slot = self.entries.find(prefix);
        match slot.and_then(|slot| self.written(slot)).cloned() {
            Some(written) if written == route => {
                slot.into_iter().for_each(|it| self.found.insert(it))
            }
            Some(written) if !is_remnant(prefix.family(), &route, &written) => {
                self.strays.insert(prefix, vec![route, written]);
                let slot = self.edit(prefix, |entry| {
                    entry.written = false;
                    true
                });
                self.outdated.remove(&slot);
            }
            _ => self.take_as_written(prefix, route),
        }
    }

    fn take_as_written(&mut self, prefix: Prefix, route: Rc<Forwarding>) {
        let is_wanted = self.wanted(prefix) == Some(&route);
        let slot = self.edit(prefix, |entry| {
            entry.written = true;
            !is_wanted
        });
        self.found.insert(slot);
        if is_wanted {
            self.queue.remove(slot);
            self.outdated.remove(&slot);
        } else {
            self.outdated.insert(slot, route);
        }
    }

    /// Has the route added again if it has gone.
    pub fn doubt(&mut self, prefix: Prefix) {
        self.edit(prefix, |entry| entry.wanted.is_some());
    }

    pub fn begin_dump(&mut self) {
        self.found = SlotSet::default();
    }

    /// Returns the wanted routes that the dump did not show. One that the kernel refused waits
    /// for its own retry.
    pub fn end_dump(&mut self) -> Vec<Prefix> {
        // These were passed over if their link was down, and it may be up again.
        self.outdated
            .keys()
            .for_each(|slot| self.queue.insert(*slot));
        let found = std::mem::take(&mut self.found);
        (0..self.entries.end())
            .filter(|slot| !found.contains(*slot) && self.refusals.reason(*slot).is_none())
            .filter_map(|slot| self.entries.get(slot).filter(|it| it.wanted.is_some()))
            .map(Entry::prefix)
            .collect()
    }
}

/// Whether it is what was written, less some hops or the source, which IPv6 takes from a route
/// when their link or address goes. IPv4 would have a second route beside ours.
fn is_remnant(family: Family, seen: &Forwarding, written: &Forwarding) -> bool {
    let hops = seen.via.hops();
    let was_written = |hop: &Hop| {
        let mut all = written.via.hops().iter();
        all.any(|it| it.is_same(hop) && it.onlink == hop.onlink)
    };
    family == Family::V6 && !hops.is_empty() && hops.iter().all(was_written)
}
