//! What a decision leaves behind: a hit on a counter, or an explanation.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// A hit counter, shared by every version of the config that has the rule. It is no part of the
/// rule's value. It is locked, because 32-bit routers have no 64-bit atomics.
#[derive(Clone, Debug, Default)]
pub struct Hits(Arc<Mutex<u64>>);

impl Hits {
    fn count(&self) -> MutexGuard<'_, u64> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn get(&self) -> u64 {
        *self.count()
    }

    pub fn clear(&self) {
        *self.count() = 0;
    }
}

impl PartialEq for Hits {
    fn eq(&self, _: &Hits) -> bool {
        true
    }
}

impl Eq for Hits {}

/// Routing and `explain` run the same code, and differ only in the trail that they pass.
pub enum Trail {
    /// A real decision, which counts hits.
    Count,
    /// A question from a display, which leaves no mark.
    Quiet,
    /// A question whose steps are wanted.
    Record(Vec<String>),
}

impl Trail {
    pub fn recording() -> Trail {
        Trail::Record(Vec::new())
    }

    pub fn hit(&self, hits: &Hits) {
        if let Trail::Count = self {
            *hits.count() += 1;
        }
    }

    pub fn note(&mut self, step: impl FnOnce() -> String) {
        if let Trail::Record(steps) = self {
            steps.push(step());
        }
    }

    pub fn into_steps(self) -> Vec<String> {
        if let Trail::Record(steps) = self {
            steps
        } else {
            Vec::new()
        }
    }
}
