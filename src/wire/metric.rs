//! The RIP metric.

use std::fmt;
use std::num::NonZeroU8;

/// A hop count from 1 to 16, where 16 means unreachable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
pub struct Metric(NonZeroU8);

impl Metric {
    pub const ONE: Metric = Metric(NonZeroU8::MIN);
    pub const INFINITY: Metric = Metric(NonZeroU8::MIN.saturating_add(15));

    pub fn new(value: u32) -> Option<Metric> {
        (1..=16).contains(&value).then(|| Metric::clamped(value))
    }

    /// The valid metric nearest to `value`.
    pub fn clamped(value: u32) -> Metric {
        Metric(NonZeroU8::MIN.saturating_add(value.clamp(1, 16) as u8 - 1))
    }

    pub fn get(self) -> u32 {
        self.0.get().into()
    }

    pub fn is_reachable(self) -> bool {
        self < Metric::INFINITY
    }
}

impl fmt::Display for Metric {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}
