//! Following the sequence numbers of a peer's updates (RFC 2091 section 5.1).
//!
//! The RFC assumes a link that keeps datagrams in order, and a peer that restarts may begin at any
//! number. So a late copy cannot always be told from something new. Where there is doubt, the
//! update is taken, and the peer is asked for its whole table, which puts any mistake right.

use std::time::Duration;

use crate::base::Time;
use crate::wire::UpdateHeader;

/// An update this close behind the last one is a late copy.
const LATE: u16 = 1024;
/// BIRD numbers each retransmission anew, so this many numbers may go missing.
const GAP: u16 = 16;
/// How long a datagram may be on its way.
const LIFETIME: Duration = Duration::from_secs(30);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Arrival {
    /// The first, or the next in order.
    Next,
    /// The last one again, or a flush that may be a copy of one already seen.
    Again,
    /// A flush that starts a new run of numbers.
    Restart,
    /// Out of order, and not to be used.
    Late,
    /// The same, but never seen. What overtook it may have been the late one.
    Missed,
    /// To be used, but it or an earlier one may have been a late copy.
    Doubtful,
}

/// The last update of a run of numbers that has been left.
#[derive(Clone, Copy)]
struct Former {
    sequence: u16,
    until: Time,
}

#[derive(Default)]
pub struct Incoming {
    last: Option<UpdateHeader>,
    /// The numbers that the latest gap passed over: after the first, and before the second.
    gap: Option<[u16; 2]>,
    /// Until then, datagrams from before the start of this run may still arrive.
    unsettled_until: Time,
    former: [Option<Former>; 2],
}

impl Incoming {
    pub fn last(&self) -> Option<u16> {
        self.last.map(|header| header.sequence)
    }

    pub fn receive(&mut self, header: UpdateHeader, now: Time) -> Arrival {
        let UpdateHeader { flush, sequence } = header;
        let Some(last) = self.last else {
            self.last = Some(header);
            self.unsettled_until = now + LIFETIME;
            return Arrival::Next;
        };
        let ahead = sequence.wrapping_sub(last.sequence);
        let is_behind = (1..=LATE).contains(&ahead.wrapping_neg());
        if is_behind && !flush {
            let was_passed = |[after, before]: &mut [u16; 2]| {
                (1..before.wrapping_sub(*after)).contains(&sequence.wrapping_sub(*after))
            };
            return self
                .gap
                .take_if(was_passed)
                .map_or(Arrival::Late, |_| Arrival::Missed);
        }
        self.last = Some(header);
        if header == last {
            return Arrival::Again;
        }
        if (1..=GAP).contains(&ahead) {
            if ahead > 1 {
                self.gap = Some([last.sequence, sequence]);
            }
            let was_seen =
                |it: &Former| now < it.until && it.sequence.wrapping_sub(sequence) <= GAP;
            let is_copy = flush && self.former.iter().flatten().any(was_seen);
            return if is_copy {
                Arrival::Again
            } else {
                Arrival::Next
            };
        }
        let is_plain = flush && !is_behind && ahead != 0 && self.unsettled_until <= now;
        self.unsettled_until = now + LIFETIME;
        self.former = [
            Some(Former {
                sequence: last.sequence,
                until: self.unsettled_until,
            }),
            self.former[0],
        ];
        self.gap = None;
        if is_plain {
            Arrival::Restart
        } else {
            Arrival::Doubtful
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Arrival::*;
    use super::*;

    /// After a flush numbered 100 and an update numbered 101, long ago. A negative number is a flush.
    fn arrivals<const N: usize>(numbers: [i32; N]) -> [Arrival; N] {
        let header = |n: i32| UpdateHeader {
            flush: n < 0,
            sequence: n.unsigned_abs() as u16,
        };
        let mut incoming = Incoming::default();
        [-100, 101]
            .map(|n| incoming.receive(header(n), Time(0)))
            .into_iter()
            .for_each(|it| assert_eq!(it, Next));
        numbers.map(|n| incoming.receive(header(n), Time(100_000)))
    }

    #[test]
    fn copies_are_known_and_gaps_are_allowed() {
        assert_eq!(
            arrivals([101, 102, 101, 106, -107]),
            [Again, Next, Late, Next, Next]
        );
        assert_eq!(arrivals([106, 101, 103, 103]), [Next, Late, Missed, Late]);
    }

    #[test]
    fn a_restart_is_plain_until_the_old_run_is_heard_again() {
        assert_eq!(
            arrivals([-9000, 9001, 101, -9002, -9003]),
            [Restart, Next, Doubtful, Doubtful, Next]
        );
    }

    #[test]
    fn a_flush_from_behind_is_doubtful_and_those_that_follow_it_answer_nothing() {
        assert_eq!(
            arrivals([-102, 103, -100, -102, -104]),
            [Next, Next, Doubtful, Again, Next]
        );
    }
}
