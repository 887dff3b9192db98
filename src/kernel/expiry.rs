//! IPv6 routes that expire, as those from router advertisements do.
//!
//! Such a route stops forwarding on time, but is listed until the kernel collects it, up to 30
//! seconds later. Until then an advertisement can renew it. Neither the end nor a renewal has news.

use std::time::Duration;

use nix::libc;

use super::attributes::{Attributes, word};
use super::netlink::Incoming;

/// The kernel counts in these, and rounds towards zero.
const TICK: Duration = Duration::from_millis(10);
const SHORTEST_WAIT: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Expiry {
    In(Duration),
    Ago(Duration),
}

impl Expiry {
    /// Of the route in a message. None if it is permanent.
    pub fn of(route: &Incoming<'_>) -> Option<Expiry> {
        let cache_info = Attributes(route.payload.get(12..)?).get(libc::RTA_CACHEINFO)?;
        let ticks = word(cache_info, 8)?.cast_signed();
        let span = TICK * ticks.unsigned_abs();
        match ticks {
            0 => None,
            1.. => Some(Expiry::In(span)),
            _ => Some(Expiry::Ago(span)),
        }
    }

    /// How long to wait before looking at the route again.
    pub fn next_look(self) -> Duration {
        match self {
            Expiry::In(left) => left + 5 * TICK,
            Expiry::Ago(since) => since.max(SHORTEST_WAIT),
        }
    }
}
