//! A protocol's log. Every kind of line has a budget, so that no flood can slow the router.

use std::time::Duration;

use super::text::plural;
use super::time::{Time, TokenBucket};

struct Budget {
    noun: &'static str,
    bucket: TokenBucket,
    /// How long dropped lines are counted before they are reported.
    patience: Duration,
    dropped: usize,
    report: Time,
}

impl Budget {
    fn new(noun: &'static str, bucket: TokenBucket, patience: u64) -> Budget {
        Budget {
            noun,
            bucket,
            patience: Duration::from_secs(patience),
            dropped: 0,
            report: Time::NEVER,
        }
    }

    fn allows(&mut self, now: Time) -> bool {
        let allowed = self.bucket.take(now);
        if !allowed {
            self.dropped += 1;
            self.report = self.report.min(now + self.patience);
        }
        allowed
    }
}

pub struct Log {
    protocol: String,
    traces: Budget,
    notices: Budget,
    warnings: Budget,
}

impl Log {
    pub fn new(protocol: &str) -> Log {
        let bucket = |burst, interval| TokenBucket::new(burst, Duration::from_millis(interval));
        Log {
            protocol: protocol.to_owned(),
            traces: Budget::new("trace line", bucket(1000, 1), 1),
            notices: Budget::new("notice", bucket(300, 500), 1),
            warnings: Budget::new("warning", bucket(10, 2000), 10),
        }
    }

    pub fn trace(&mut self, now: Time, line: impl FnOnce() -> String) {
        if self.traces.allows(now) {
            tracing::debug!("{}: {}", self.protocol, line());
        }
    }

    pub fn notice(&mut self, now: Time, line: impl FnOnce() -> String) {
        if self.notices.allows(now) {
            tracing::info!("{}: {}", self.protocol, line());
        }
    }

    /// A notice that programs know in other words from FRR's log.
    pub fn notice_or_frrs(
        &mut self,
        now: Time,
        line: impl FnOnce() -> String,
        frrs: impl std::fmt::Display,
    ) {
        if self.notices.allows(now) {
            tracing::info!(frr = %frrs, "{}: {}", self.protocol, line());
        }
    }

    pub fn warn(&mut self, now: Time, line: impl FnOnce() -> String) {
        if self.warnings.allows(now) {
            tracing::warn!("{}: {}", self.protocol, line());
        }
    }

    /// When `report_dropped` has something to say.
    pub fn deadline(&self) -> Time {
        self.traces
            .report
            .min(self.notices.report)
            .min(self.warnings.report)
    }

    pub fn report_dropped(&mut self, now: Time) {
        for budget in [&mut self.traces, &mut self.notices, &mut self.warnings] {
            if budget.report <= now {
                budget.report = Time::NEVER;
                let lines = plural(std::mem::take(&mut budget.dropped), budget.noun);
                tracing::warn!("{}: dropped {lines} to keep up", self.protocol);
            }
        }
    }
}
