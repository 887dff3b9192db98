//! What a decision leaves behind: a hit on a counter, or an explanation.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

/// A hit counter, shared by every version of the config that has the rule. It is no part of the
/// rule's value.
#[derive(Clone, Debug, Default)]
pub struct Hits(Arc<AtomicU64>);

impl Hits {
    pub fn get(&self) -> u64 {
        self.0.load(Relaxed)
    }

    pub fn clear(&self) {
        self.0.store(0, Relaxed);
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
            hits.0.fetch_add(1, Relaxed);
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
