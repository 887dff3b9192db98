//! Pauses that grow for as long as something keeps failing.

use std::time::Duration;

#[derive(Clone, Debug)]
pub struct Backoff {
    first: Duration,
    longest: Duration,
    last: Duration,
}

impl Backoff {
    pub const fn new(first: Duration, longest: Duration) -> Backoff {
        Backoff {
            first,
            longest,
            last: Duration::ZERO,
        }
    }

    /// Twice the last pause, within the bounds.
    pub fn next(&mut self) -> Duration {
        self.last = (self.last * 2).clamp(self.first, self.longest);
        self.last
    }

    pub fn reset(&mut self) {
        self.last = Duration::ZERO;
    }
}
