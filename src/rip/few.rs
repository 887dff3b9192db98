//! A list that nearly always has one item, and then takes no more room than that item.

use std::ops::{Deref, DerefMut};
use std::slice;

use smallvec::{SmallVec, smallvec};

#[derive(Clone, Debug)]
pub enum Few<T> {
    Empty,
    One(T),
    /// Behind a thin pointer, which fits in an item's unused bit patterns.
    Many(Box<SmallVec<[T; 2]>>),
}

impl<T: Copy> Few<T> {
    pub fn push(&mut self, item: T) {
        match self {
            Few::Empty => *self = Few::One(item),
            Few::One(first) => *self = Few::Many(Box::new(smallvec![*first, item])),
            Few::Many(items) => items.push(item),
        }
    }

    pub fn retain(&mut self, mut keep: impl FnMut(&mut T) -> bool) {
        match self {
            Few::Empty => {}
            Few::One(item) => {
                if !keep(item) {
                    *self = Few::Empty;
                }
            }
            Few::Many(items) => {
                items.retain(keep);
                if items.len() < 2 {
                    *self = items.first().copied().map_or(Few::Empty, Few::One);
                }
            }
        }
    }
}

impl<T> Deref for Few<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        match self {
            Few::Empty => &[],
            Few::One(item) => slice::from_ref(item),
            Few::Many(items) => items,
        }
    }
}

impl<T> DerefMut for Few<T> {
    fn deref_mut(&mut self) -> &mut [T] {
        match self {
            Few::Empty => &mut [],
            Few::One(item) => slice::from_mut(item),
            Few::Many(items) => items,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_holds_what_a_vector_would() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut few = Few::Empty;
        let mut vector = Vec::new();
        for _ in 0..1000 {
            let item = rng.u32(..3);
            let edit = |each: &mut u32| {
                *each += 1;
                *each % 3 != item
            };
            if rng.bool() {
                few.push(item);
                vector.push(item);
            } else {
                few.retain(edit);
                vector.retain_mut(edit);
            }
            assert_eq!(*few, vector);
        }
    }
}
