//! When to read a table again, so that a host that never rests does not keep us reading.

use std::time::{Duration, Instant};

use super::netlink::Listing;
use crate::base::Backoff;

/// After a dump comes a rest of this many times its length.
const REST: u32 = 3;
const LONGEST_REST: Duration = Duration::from_secs(10);
/// How long a dump may be put off for a better moment.
const PATIENCE: Duration = Duration::from_secs(1);

pub struct Schedule {
    /// Something has happened since the last dump began.
    asked: bool,
    /// When to repeat one that may have missed something.
    repeat: Option<Instant>,
    /// When something is expected to change with no news.
    expected: Option<Instant>,
    backoff: Backoff,
    began: Instant,
    rest_until: Instant,
}

impl Schedule {
    /// The first dump is due at once.
    pub fn new(now: Instant) -> Schedule {
        Schedule {
            asked: true,
            repeat: None,
            expected: None,
            backoff: Backoff::new(Duration::from_millis(50), Duration::from_secs(30)),
            began: now,
            rest_until: now,
        }
    }

    pub fn ask(&mut self) {
        self.asked = true;
    }

    /// Any dump that begins sooner must ask again.
    pub fn ask_at(&mut self, at: Instant) {
        self.expected = Some(self.expected.map_or(at, |other| other.min(at)));
    }

    pub fn due(&self) -> Option<Instant> {
        let expected = self.expected.map(|at| at.max(self.rest_until));
        let later = expected.into_iter().chain(self.repeat).min();
        self.asked.then_some(self.rest_until).or(later)
    }

    pub fn is_overdue(&self, now: Instant) -> bool {
        self.due().is_some_and(|due| due + PATIENCE <= now)
    }

    pub fn begin(&mut self, now: Instant) {
        self.asked = false;
        self.repeat = None;
        self.expected = None;
        self.began = now;
    }

    pub fn end(&mut self, now: Instant, listing: Listing) {
        self.rest_until = now + ((now - self.began) * REST).min(LONGEST_REST);
        match listing {
            Listing::Whole => self.backoff.reset(),
            // One that was asked for is no sign that repeating is in vain.
            Listing::Interrupted if self.asked => {}
            Listing::Interrupted => self.repeat = Some(self.rest_until + self.backoff.next()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dump_is_repeated_ever_later_until_one_is_whole() {
        let mut now = Instant::now();
        let mut schedule = Schedule::new(now);
        let mut pauses = Vec::new();
        for _ in 0..3 {
            schedule.begin(now);
            schedule.end(now, Listing::Interrupted);
            pauses.push((schedule.due().unwrap() - now).as_millis());
            now = schedule.due().unwrap();
        }
        assert_eq!(pauses, [50, 100, 200]);
        schedule.begin(now);
        schedule.end(now, Listing::Whole);
        assert_eq!(schedule.due(), None);
    }

    #[test]
    fn asking_all_the_time_keeps_us_reading_a_quarter_of_it() {
        let start = Instant::now();
        let second = Duration::from_secs(1);
        let mut schedule = Schedule::new(start);
        schedule.begin(start);
        schedule.ask();
        schedule.end(start + second, Listing::Interrupted);
        assert_eq!(schedule.due(), Some(start + 4 * second));
    }
}
