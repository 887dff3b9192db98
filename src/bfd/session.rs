//! One session's state machine and timers (RFC 5880 section 6.8).

use std::num::NonZeroU32;
use std::time::Duration;

use super::intervals::{Intervals, Negotiation};
use super::settings::Parameters;
use crate::base::{Time, Verdict};
use crate::wire::bfd::{Control, Diagnostic, State};

/// The least transmit interval of a session that is not up.
const SLOW: Duration = Duration::from_secs(1);
/// The longest that the other end is given to hear of an AdminDown.
const LONGEST_FAREWELL: Duration = Duration::from_secs(3);

#[derive(Clone, Copy, Debug, Default)]
pub struct Counters {
    pub received: u64,
    pub sent: u64,
    pub ups: u64,
    /// From Up, for any reason.
    pub downs: u64,
}

/// The other end's last packet, which counts for one Detection Time.
#[derive(Clone, Copy, Debug)]
struct Heard {
    at: Time,
    packet: Control,
}

/// An AdminDown that is lost would look like a failure, so until the other end has left Up it is
/// repeated as often as that end expects a packet.
#[derive(Clone, Copy, Debug)]
struct Farewell {
    interval: Duration,
    until: Time,
}

#[derive(Clone, Debug)]
pub struct Session {
    discriminator: NonZeroU32,
    parameters: Parameters,
    state: State,
    diagnostic: Diagnostic,
    /// When it was made, or last came up or ceased to be.
    since: Time,
    verdict: Option<Verdict>,
    intervals: Negotiation,
    heard: Option<Heard>,
    remote_diagnostic: Diagnostic,
    /// The last periodic packet. None if the next is to go at once.
    last_sent: Option<Time>,
    /// Where the next one falls in the range that jitter allows, from 0 to 1.
    jitter: f64,
    owes_final: bool,
    farewell: Option<Farewell>,
    counters: Counters,
}

fn slow_start(parameters: Parameters) -> Negotiation {
    Negotiation::settled(Intervals {
        min_tx: parameters.transmit.max(SLOW),
        min_rx: parameters.receive,
    })
}

/// `Time` counts whole milliseconds, and no timer may run out early.
fn round_up(span: Duration) -> Duration {
    span + Duration::from_micros(999)
}

/// What displays read.
impl Session {
    pub fn discriminator(&self) -> NonZeroU32 {
        self.discriminator
    }

    pub fn state(&self) -> State {
        self.state
    }

    pub fn diagnostic(&self) -> Diagnostic {
        self.diagnostic
    }

    pub fn since(&self) -> Time {
        self.since
    }

    /// None until it has been up or switched off.
    pub fn verdict(&self) -> Option<Verdict> {
        self.verdict
    }

    /// The other end's last packet, unless that is more than a Detection Time ago.
    pub fn remote(&self) -> Option<&Control> {
        self.heard.as_ref().map(|heard| &heard.packet)
    }

    pub fn remote_diagnostic(&self) -> Diagnostic {
        self.remote_diagnostic
    }

    pub fn counters(&self) -> Counters {
        self.counters
    }

    /// Section 6.8.4.
    pub fn detection_time(&self) -> Option<Duration> {
        let remote = self.remote()?;
        let interval = remote.desired_min_tx.max(self.intervals.in_use().min_rx);
        Some(interval * remote.detect_mult.get().into())
    }
}

impl Session {
    pub(super) fn new(discriminator: NonZeroU32, parameters: Parameters, now: Time) -> Session {
        let mut session = Session {
            discriminator,
            parameters,
            state: State::Down,
            diagnostic: Diagnostic::None,
            since: now,
            verdict: None,
            intervals: slow_start(parameters),
            heard: None,
            remote_diagnostic: Diagnostic::None,
            last_sent: None,
            jitter: 0.0,
            owes_final: false,
            farewell: None,
            counters: Counters::default(),
        };
        session.configure(parameters, now);
        session
    }

    pub(super) fn clear_counters(&mut self) {
        self.counters = Counters::default();
    }

    /// Sections 6.8.3 and 6.8.16.
    pub(super) fn configure(&mut self, parameters: Parameters, now: Time) {
        let old = std::mem::replace(&mut self.parameters, parameters);
        match (parameters.shutdown, self.state == State::AdminDown) {
            (true, false) => {
                let interval = self.transmit_interval();
                let patience = interval * old.multiplier.get().into();
                self.farewell = (self.state > State::Down).then(|| Farewell {
                    interval,
                    until: now + patience.min(LONGEST_FAREWELL),
                });
                self.enter(State::AdminDown, Diagnostic::AdministrativelyDown, now);
                self.verdict = Some(Verdict::Disabled);
            }
            (false, true) => {
                self.farewell = None;
                self.enter(State::Down, Diagnostic::None, now);
            }
            _ => self.negotiate(),
        }
    }

    /// Until when it must go on, for the other end to hear that it is switched off.
    pub(super) fn farewell_end(&self) -> Option<Time> {
        self.farewell.map(|farewell| farewell.until)
    }

    /// Whether the other end has yet to hear that it is switched off.
    pub(super) fn is_taking_leave(&self) -> bool {
        let is_told =
            self.last_sent.is_some() && self.remote().is_none_or(|it| it.state <= State::Down);
        self.farewell.is_some() && !is_told
    }

    fn enter(&mut self, state: State, diagnostic: Diagnostic, now: Time) {
        if state == State::Up {
            self.counters.ups += 1;
            self.verdict = Some(Verdict::Up);
            self.since = now;
        } else if self.state == State::Up {
            self.counters.downs += 1;
            self.verdict = Some(Verdict::Failed);
            self.since = now;
        }
        self.state = state;
        self.diagnostic = diagnostic;
        self.last_sent = None;
        self.negotiate();
    }

    fn negotiate(&mut self) {
        if self.state == State::Up {
            self.intervals.pursue(Intervals {
                min_tx: self.parameters.transmit,
                min_rx: self.parameters.receive,
            });
        } else {
            self.intervals = slow_start(self.parameters);
        }
    }

    /// Section 6.8.6, from where the session has been found.
    pub(super) fn receive(&mut self, packet: Control, now: Time) {
        use State::{AdminDown, Down, Init, Up};
        self.counters.received += 1;
        self.heard = Some(Heard { at: now, packet });
        self.remote_diagnostic = packet.diagnostic;
        self.intervals.hear(packet.r#final);
        match (self.state, packet.state) {
            (AdminDown, _) => return,
            (Init | Up, AdminDown) | (Up, Down) => {
                self.enter(Down, Diagnostic::NeighborSignaledDown, now);
            }
            (Down, Down) => self.enter(Init, self.diagnostic, now),
            (Down, Init) | (Init, Init | Up) => self.enter(Up, Diagnostic::None, now),
            _ => self.negotiate(),
        }
        // RFC 5882 section 3.2.
        if packet.state == AdminDown {
            self.verdict = Some(Verdict::Disabled);
        }
        self.owes_final |= packet.poll;
    }

    fn expiry(&self) -> Time {
        match (self.heard, self.detection_time()) {
            (Some(heard), Some(span)) => heard.at + round_up(span),
            _ => Time::NEVER,
        }
    }

    pub(super) fn handle_timeout(&mut self, now: Time) {
        self.farewell.take_if(|farewell| farewell.until <= now);
        if self.expiry() <= now {
            self.heard = None;
            self.owes_final = false;
            if self.state > State::Down {
                self.enter(State::Down, Diagnostic::DetectionTimeExpired, now);
            }
        }
    }

    fn transmit_interval(&self) -> Duration {
        let ours = match self.farewell {
            Some(farewell) if self.is_taking_leave() => farewell.interval,
            _ => self.intervals.in_use().min_tx,
        };
        self.remote()
            .map_or(ours, |it| ours.max(it.required_min_rx))
    }

    /// Section 6.8.7.
    fn next_periodic(&self) -> Time {
        if self.parameters.passive && self.heard.is_none() {
            return Time::NEVER;
        }
        let Some(last) = self.last_sent else {
            return Time(0);
        };
        let wants_none = |remote: &Control| {
            let is_on_demand =
                remote.demand && remote.state == State::Up && self.state == State::Up;
            remote.required_min_rx.is_zero() || (is_on_demand && !self.intervals.is_polling())
        };
        if self.remote().is_some_and(wants_none) {
            return Time::NEVER;
        }
        let interval = self.transmit_interval();
        let shortest = round_up(interval * 3 / 4);
        let longest = match self.parameters.multiplier.get() {
            1 => interval * 9 / 10,
            _ => interval,
        };
        last + (shortest + longest.saturating_sub(shortest).mul_f64(self.jitter))
    }

    pub(super) fn deadline(&self) -> Time {
        if self.owes_final {
            return Time(0);
        }
        let farewell = self.farewell_end().unwrap_or(Time::NEVER);
        self.next_periodic().min(self.expiry()).min(farewell)
    }

    pub(super) fn poll_transmit(&mut self, now: Time, rng: &mut fastrand::Rng) -> Option<Control> {
        let r#final = std::mem::take(&mut self.owes_final);
        if !r#final {
            if self.next_periodic() > now {
                return None;
            }
            self.last_sent = Some(now);
            self.jitter = rng.f64();
        }
        self.counters.sent += 1;
        Some(Control {
            diagnostic: self.diagnostic,
            state: self.state,
            poll: self.intervals.is_polling() && !r#final,
            r#final,
            demand: false,
            detect_mult: self.parameters.multiplier,
            my_discriminator: self.discriminator,
            your_discriminator: self.remote().map(|remote| remote.my_discriminator),
            desired_min_tx: self.intervals.announced().min_tx,
            required_min_rx: self.intervals.announced().min_rx,
            required_min_echo_rx: Duration::ZERO,
        })
    }
}
