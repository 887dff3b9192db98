//! Changing a session's intervals without a flap (RFC 5880 sections 6.5 and 6.8.3).

use std::time::Duration;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Intervals {
    pub min_tx: Duration,
    pub min_rx: Duration,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum PollSequence {
    Idle,
    Running,
    /// More Finals may be on their way, and must not be taken for the answer to another Poll.
    Ending,
}

#[derive(Clone, Copy, Debug)]
pub struct Negotiation {
    /// What our packets say.
    announced: Intervals,
    /// What is safe whether or not the other end has heard that.
    in_use: Intervals,
    poll: PollSequence,
}

impl Negotiation {
    /// For a session that is not up, where no change can do harm.
    pub fn settled(intervals: Intervals) -> Negotiation {
        Negotiation {
            announced: intervals,
            in_use: intervals,
            poll: PollSequence::Idle,
        }
    }

    pub fn announced(&self) -> Intervals {
        self.announced
    }

    pub fn in_use(&self) -> Intervals {
        self.in_use
    }

    pub fn is_polling(&self) -> bool {
        self.poll == PollSequence::Running
    }

    /// Starts a poll sequence if one is needed, unless the last has yet to end.
    pub fn pursue(&mut self, wanted: Intervals) {
        if self.poll == PollSequence::Idle && wanted != self.announced {
            self.poll = PollSequence::Running;
            self.announced = wanted;
            self.in_use = Intervals {
                min_tx: self.in_use.min_tx.min(wanted.min_tx),
                min_rx: self.in_use.min_rx.max(wanted.min_rx),
            };
        }
    }

    /// Takes the Final bit of a packet.
    pub fn hear(&mut self, r#final: bool) {
        match (self.poll, r#final) {
            (PollSequence::Running, true) => {
                self.in_use = self.announced;
                self.poll = PollSequence::Ending;
            }
            (PollSequence::Ending, false) => self.poll = PollSequence::Idle,
            _ => {}
        }
    }
}
