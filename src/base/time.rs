//! Time as a value. Nothing here reads a clock.

use std::ops::{Add, Sub};
use std::time::Duration;

/// Milliseconds on a monotonic clock, real or virtual.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Time(pub u64);

impl Time {
    pub const NEVER: Time = Time(u64::MAX);
}

impl Add<Duration> for Time {
    type Output = Time;

    fn add(self, span: Duration) -> Time {
        Time(self.0.saturating_add(span.as_millis() as u64))
    }
}

/// How long after `earlier` this is, or zero.
impl Sub for Time {
    type Output = Duration;

    fn sub(self, earlier: Time) -> Duration {
        Duration::from_millis(self.0.saturating_sub(earlier.0))
    }
}

/// A `Time` in five bytes, good for 34 years, because every route stores some.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stamp([u8; 5]);

impl Stamp {
    pub const NEVER: Stamp = Stamp([0xff; 5]);

    pub fn time(self) -> Time {
        let [a, b, c, d, e] = self.0;
        if self == Stamp::NEVER {
            Time::NEVER
        } else {
            Time(u64::from_le_bytes([a, b, c, d, e, 0, 0, 0]))
        }
    }
}

impl From<Time> for Stamp {
    fn from(time: Time) -> Stamp {
        let [a, b, c, d, e, ..] = time.0.to_le_bytes();
        Stamp([a, b, c, d, e])
    }
}

/// The calendar, which only key lifetimes and sequence numbers depend on. It may step.
#[derive(Clone, Copy, Debug, Default)]
pub struct WallClock {
    /// Seconds since 1970.
    pub unix: i64,
    /// Seconds that local time is ahead of UTC.
    pub utc_offset: i32,
}

impl WallClock {
    pub fn local(self) -> jiff::civil::DateTime {
        let instant = jiff::Timestamp::from_second(self.unix + i64::from(self.utc_offset));
        jiff::tz::Offset::UTC.to_datetime(instant.unwrap_or_default())
    }
}

/// Allows a burst of events, and then one for each interval.
#[derive(Clone, Debug)]
pub struct TokenBucket {
    interval: u64,
    burst: u64,
    /// When the bucket will be full again.
    full: Time,
}

impl TokenBucket {
    pub const fn new(burst: u64, interval: Duration) -> TokenBucket {
        TokenBucket {
            interval: interval.as_millis() as u64,
            burst,
            full: Time(0),
        }
    }

    /// The earliest time at which `take` succeeds.
    pub fn ready(&self) -> Time {
        Time(self.full.0.saturating_sub(self.interval * (self.burst - 1)))
    }

    pub fn take(&mut self, now: Time) -> bool {
        let allowed = self.ready() <= now;
        if allowed {
            self.full = Time(self.full.max(now).0 + self.interval);
        }
        allowed
    }
}
