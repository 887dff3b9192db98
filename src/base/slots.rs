//! A table by prefix whose entries have small, stable numbers.
//!
//! The numbers let a set of entries take one bit for each, and a walk stop and resume.

use std::hash::{BuildHasher, Hash};
use std::rc::Rc;

use hashbrown::{DefaultHashBuilder, HashSet, HashTable};

use super::prefix::Prefix;

/// An entry's number, which stays the same for as long as the entry exists.
pub type Slot = u32;

pub trait HasPrefix {
    fn prefix(&self) -> Prefix;
}

pub struct Slots<T> {
    slots: Vec<Option<T>>,
    free: Vec<Slot>,
    index: HashTable<Slot>,
    hasher: DefaultHashBuilder,
}

impl<T> Default for Slots<T> {
    fn default() -> Self {
        Slots {
            slots: Vec::new(),
            free: Vec::new(),
            index: HashTable::new(),
            hasher: DefaultHashBuilder::default(),
        }
    }
}

impl<T: HasPrefix> Slots<T> {
    pub fn len(&self) -> usize {
        self.index.len()
    }

    /// One more than the highest number.
    pub fn end(&self) -> Slot {
        self.slots.len() as Slot
    }

    pub fn get(&self, slot: Slot) -> Option<&T> {
        self.slots.get(slot as usize)?.as_ref()
    }

    pub fn get_mut(&mut self, slot: Slot) -> Option<&mut T> {
        self.slots.get_mut(slot as usize)?.as_mut()
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.slots.iter().flatten()
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.slots.iter_mut().flatten()
    }

    pub fn holds(&self, slot: Slot, prefix: Prefix) -> bool {
        self.get(slot).is_some_and(|entry| entry.prefix() == prefix)
    }

    pub fn find(&self, prefix: Prefix) -> Option<Slot> {
        let hash = self.hasher.hash_one(prefix);
        self.index
            .find(hash, |slot| self.holds(*slot, prefix))
            .copied()
    }

    /// Adds an entry whose prefix has none.
    pub fn insert(&mut self, entry: T) -> Slot {
        let slot = self.free.pop().unwrap_or_else(|| {
            self.slots.push(None);
            self.end() - 1
        });
        self.slots[slot as usize] = Some(entry);
        let hash = |slot: &Slot| {
            let entry = self.slots[*slot as usize].as_ref();
            entry.map_or(0, |entry| self.hasher.hash_one(entry.prefix()))
        };
        self.index.insert_unique(hash(&slot), slot, hash);
        slot
    }

    pub fn remove(&mut self, slot: Slot) {
        let Some(entry) = self.slots.get_mut(slot as usize).and_then(Option::take) else {
            return;
        };
        let hash = self.hasher.hash_one(entry.prefix());
        if let Ok(found) = self.index.find_entry(hash, |each| *each == slot) {
            found.remove();
        }
        self.free.push(slot);
    }
}

/// Lets the many entries that say the same thing share one copy of it.
pub struct Pool<T> {
    values: HashSet<Rc<T>>,
    /// The size at which the values that nothing uses are next dropped.
    sweep_at: usize,
}

impl<T> Default for Pool<T> {
    fn default() -> Self {
        Pool {
            values: HashSet::new(),
            sweep_at: 0,
        }
    }
}

impl<T: Eq + Hash> Pool<T> {
    pub fn share(&mut self, value: T) -> Rc<T> {
        if let Some(shared) = self.values.get(&value) {
            return shared.clone();
        }
        if self.values.len() >= self.sweep_at {
            self.values.retain(|each| Rc::strong_count(each) > 1);
            self.sweep_at = 2 * self.values.len() + 16;
        }
        self.values.get_or_insert(Rc::new(value)).clone()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl HasPrefix for Prefix {
        fn prefix(&self) -> Prefix {
            *self
        }
    }

    #[test]
    fn a_freed_number_is_used_again_and_the_others_stay() {
        let [a, b, c] = ["10.1.0.0/16", "10.2.0.0/16", "10.3.0.0/16"]
            .map(|text| text.parse::<Prefix>().unwrap());
        let mut slots = Slots::default();
        assert_eq!([slots.insert(a), slots.insert(b)], [0, 1]);
        slots.remove(0);
        slots.insert(c);
        assert_eq!(
            [a, b, c].map(|each| slots.find(each)),
            [None, Some(1), Some(0)]
        );
    }

    #[test]
    fn a_pool_shares_what_is_in_use_and_forgets_the_rest() {
        let mut pool = Pool::default();
        let kept = pool.share(0);
        (1..1000).for_each(|value| _ = pool.share(value));
        assert!(Rc::ptr_eq(&kept, &pool.share(0)) && pool.values.len() < 20);
    }
}
