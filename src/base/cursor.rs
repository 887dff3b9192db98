//! Sets of a table's slots and walks over them, both of which can be left and resumed.

use super::slots::Slot;

/// A set of slots, at one bit each.
#[derive(Clone, Debug, Default)]
pub struct SlotSet {
    words: Vec<u64>,
    len: usize,
    /// The word where `peek` last found a member.
    cursor: usize,
}

impl SlotSet {
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    fn place(slot: Slot) -> (usize, u64) {
        (slot as usize / 64, 1 << (slot % 64))
    }

    pub fn contains(&self, slot: Slot) -> bool {
        let (word, bit) = SlotSet::place(slot);
        self.words.get(word).is_some_and(|word| word & bit != 0)
    }

    pub fn insert(&mut self, slot: Slot) {
        let (word, bit) = SlotSet::place(slot);
        self.add_word(word, bit);
    }

    fn add_word(&mut self, at: usize, bits: u64) {
        if self.words.len() <= at {
            self.words.resize(at + 1, 0);
        }
        self.len += (bits & !self.words[at]).count_ones() as usize;
        self.words[at] |= bits;
    }

    /// Whether it was a member.
    pub fn remove(&mut self, slot: Slot) -> bool {
        let was = self.contains(slot);
        if was {
            let (word, bit) = SlotSet::place(slot);
            self.words[word] &= !bit;
            self.len -= 1;
        }
        was
    }

    /// Adds every slot below `end`.
    pub fn fill(&mut self, end: Slot) {
        let (whole, bit) = SlotSet::place(end);
        self.add_word(whole, bit - 1);
        (0..whole).for_each(|at| self.add_word(at, u64::MAX));
    }

    pub fn add_all(&mut self, other: &SlotSet) {
        other
            .words
            .iter()
            .enumerate()
            .rev()
            .for_each(|(at, bits)| self.add_word(at, *bits));
    }

    /// A member. Successive calls go round the set, so that none waits for ever.
    pub fn peek(&mut self) -> Option<Slot> {
        if self.is_empty() {
            self.cursor = 0;
            return None;
        }
        self.cursor = (self.cursor..self.words.len())
            .chain(0..self.cursor)
            .find(|at| self.words[*at] != 0)?;
        Some(self.cursor as Slot * 64 + self.words[self.cursor].trailing_zeros())
    }

    pub fn pop(&mut self) -> Option<Slot> {
        self.peek().inspect(|slot| _ = self.remove(*slot))
    }
}

/// One trip round the table. Restarting carries on from where it is, so that frequent restarts
/// cannot starve the far end.
#[derive(Clone, Copy, Debug, Default)]
pub struct Lap {
    at: Slot,
    /// Where it ends, and whether it has yet passed the end of the table.
    goal: Option<(Slot, bool)>,
}

impl Lap {
    pub fn restart(&mut self) {
        self.goal = Some((self.at, false));
    }

    pub fn is_running(&self) -> bool {
        self.goal.is_some()
    }

    /// The next slot of a table that has `slots` of them.
    pub fn peek(&mut self, slots: Slot) -> Option<Slot> {
        let (end, wrapped) = self.goal.as_mut()?;
        if !*wrapped && self.at >= slots {
            (self.at, *wrapped) = (0, true);
        }
        if *wrapped && self.at >= *end {
            *self = Lap::default();
            return None;
        }
        Some(self.at)
    }

    pub fn advance(&mut self) {
        self.at += 1;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_restarted_lap_visits_every_slot_of_a_growing_table() {
        let mut lap = Lap::default();
        lap.restart();
        lap.advance();
        lap.advance();
        lap.restart();
        let visited: Vec<_> =
            std::iter::from_fn(|| lap.peek(5).inspect(|_| lap.advance())).collect();
        assert_eq!(visited, [2, 3, 4, 0, 1]);
        assert!(!lap.is_running());
    }

    #[test]
    fn a_set_counts_each_member_once() {
        let mut set = SlotSet::default();
        set.insert(3);
        set.insert(200);
        set.fill(65);
        assert_eq!(set.len(), 66);
        let members: Vec<_> = std::iter::from_fn(|| set.pop()).collect();
        assert_eq!(members, (0..65).chain([200]).collect::<Vec<_>>());
    }
}
