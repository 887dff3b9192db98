//! Spacing datagrams out, so that a neighbor with a small receive buffer loses none.

use std::time::Duration;

use super::settings::Pace;
use crate::base::Time;

#[derive(Clone, Debug, Default)]
pub struct Pacer {
    /// When the next burst may start.
    next: Time,
    /// What is left of this one.
    left: u64,
}

impl Pacer {
    pub fn ready(&self) -> Time {
        if self.left > 0 { Time(0) } else { self.next }
    }

    /// Notes that a datagram has gone. It goes faster than `pace` if a table of this many
    /// `datagrams` would otherwise not be sent `within` its time.
    pub fn sent(&mut self, now: Time, pace: Pace, datagrams: usize, within: Duration) {
        if now >= self.next {
            let within = (within.as_millis() as u64).max(1);
            let datagrams = datagrams.max(1) as u64;
            let burst = u64::from(pace.burst).max(datagrams.div_ceil(within));
            self.next = Time(now.0 + u64::from(pace.milliseconds).min(within * burst / datagrams));
            self.left = burst;
        }
        self.left = self.left.saturating_sub(1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn departures(datagrams: usize, within: u64) -> Vec<u64> {
        let mut pacer = Pacer::default();
        let mut now = Time(0);
        let send = |_| {
            now = now.max(pacer.ready());
            pacer.sent(now, Pace::default(), datagrams, Duration::from_secs(within));
            now.0
        };
        (0..datagrams).map(send).collect()
    }

    #[test]
    fn a_burst_is_followed_by_a_pause() {
        assert_eq!(departures(9, 15), [0, 0, 0, 0, 8, 8, 8, 8, 16]);
    }

    #[test]
    fn a_table_of_any_size_is_sent_in_time() {
        for datagrams in [600, 5000, 100_000] {
            assert!(
                departures(datagrams, 1).last() <= Some(&1000),
                "{datagrams}"
            );
        }
    }
}
