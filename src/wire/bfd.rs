//! The BFD Control packet (RFC 5880 section 4.1), as it is sent over one hop (RFC 5881).

use std::num::{NonZeroU8, NonZeroU32};
use std::ops::RangeInclusive;
use std::time::Duration;

use crate::base::keywords;

pub const PORT: u16 = 3784;
pub const SOURCE_PORTS: RangeInclusive<u16> = 49152..=65535;
pub const HOP_LIMIT: u8 = 255;
/// Bytes in a packet without authentication.
pub const LENGTH: usize = 24;

const VERSION: u8 = 1;
const POLL: u8 = 0x20;
const FINAL: u8 = 0x10;
const AUTHENTICATED: u8 = 0x04;
const DEMAND: u8 = 0x02;
const MULTIPOINT: u8 = 0x01;

keywords! {
    /// In the order of their codes.
    pub enum State { AdminDown = "admin-down", Down = "down", Init = "init", Up = "up" }
}

keywords! {
    /// In the order of their codes, and in FRR's words.
    pub enum Diagnostic {
        None = "ok",
        DetectionTimeExpired = "control detection time expired",
        EchoFailed = "echo function failed",
        NeighborSignaledDown = "neighbor signaled session down",
        ForwardingPlaneReset = "forwarding plane reset",
        PathDown = "path down",
        ConcatenatedPathDown = "concatenated path down",
        AdministrativelyDown = "administratively down",
        ReverseConcatenatedPathDown = "reverse concatenated path down",
        Reserved = "unknown",
    }
}

keywords! {
    /// Why a packet is not used (RFC 5880 section 6.8.6, RFC 5881 section 5).
    pub enum Discard {
        Version = "version",
        Length = "length",
        Multiplier = "multiplier",
        Multipoint = "multipoint",
        Discriminator = "discriminator",
        NoSession = "no-session",
        HopLimit = "hop-limit",
        Authenticated = "authenticated",
    }
}

impl Discard {
    pub fn text(self) -> &'static str {
        match self {
            Discard::Version => "its version is not 1",
            Discard::Length => "its length is wrong",
            Discard::Multiplier => "its detection multiplier is 0",
            Discard::Multipoint => "it is for a multipoint session",
            Discard::Discriminator => "a discriminator is missing",
            Discard::NoSession => "it belongs to no session",
            Discard::HopLimit => "its hop limit is not 255",
            Discard::Authenticated => "it is authenticated, and ripsh runs BFD without",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Control {
    pub diagnostic: Diagnostic,
    pub state: State,
    pub poll: bool,
    pub r#final: bool,
    pub demand: bool,
    pub detect_mult: NonZeroU8,
    pub my_discriminator: NonZeroU32,
    pub your_discriminator: Option<NonZeroU32>,
    pub desired_min_tx: Duration,
    pub required_min_rx: Duration,
    pub required_min_echo_rx: Duration,
}

impl Control {
    /// Makes every check that needs no session.
    pub fn decode(datagram: &[u8]) -> Result<Control, Discard> {
        let fixed: &[u8; LENGTH] = datagram.first_chunk().ok_or(Discard::Length)?;
        let [first, flags, detect_mult, length, ..] = *fixed;
        let word = |at: usize| u32::from_be_bytes(fixed.as_chunks().0[at]);
        let interval = |at: usize| Duration::from_micros(word(at).into());
        let has = |flag: u8| flags & flag != 0;
        if first >> 5 != VERSION {
            return Err(Discard::Version);
        }
        let shortest = LENGTH + if has(AUTHENTICATED) { 2 } else { 0 };
        if !(shortest..=datagram.len()).contains(&length.into()) {
            return Err(Discard::Length);
        }
        let diagnostic = Diagnostic::ALL.get(usize::from(first & 0x1f));
        let packet = Control {
            diagnostic: diagnostic.copied().unwrap_or(Diagnostic::Reserved),
            state: State::ALL[usize::from(flags >> 6)],
            poll: has(POLL),
            r#final: has(FINAL),
            demand: has(DEMAND),
            detect_mult: NonZeroU8::new(detect_mult).ok_or(Discard::Multiplier)?,
            my_discriminator: NonZeroU32::new(word(1)).ok_or(Discard::Discriminator)?,
            your_discriminator: NonZeroU32::new(word(2)),
            desired_min_tx: interval(3),
            required_min_rx: interval(4),
            required_min_echo_rx: interval(5),
        };
        if has(MULTIPOINT) {
            Err(Discard::Multipoint)
        } else if packet.your_discriminator.is_none() && packet.state > State::Down {
            Err(Discard::Discriminator)
        } else if has(AUTHENTICATED) {
            Err(Discard::Authenticated)
        } else {
            Ok(packet)
        }
    }

    pub fn encode(&self) -> [u8; LENGTH] {
        let flag = |is_set: bool, flag: u8| if is_set { flag } else { 0 };
        let micros = |span: Duration| u32::try_from(span.as_micros()).unwrap_or(u32::MAX);
        let flags = flag(self.poll, POLL) | flag(self.r#final, FINAL) | flag(self.demand, DEMAND);
        let words = [
            u32::from_be_bytes([
                VERSION << 5 | self.diagnostic as u8,
                (self.state as u8) << 6 | flags,
                self.detect_mult.get(),
                LENGTH as u8,
            ]),
            self.my_discriminator.get(),
            self.your_discriminator.map_or(0, NonZeroU32::get),
            micros(self.desired_min_tx),
            micros(self.required_min_rx),
            micros(self.required_min_echo_rx),
        ];
        let mut bytes = [0; LENGTH];
        bytes.copy_from_slice(words.map(u32::to_be_bytes).as_flattened());
        bytes
    }
}

/// For a trace.
impl std::fmt::Display for Control {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}", self.state)?;
        for (is_set, name) in [
            (self.poll, "poll"),
            (self.r#final, "final"),
            (self.demand, "demand"),
            (self.diagnostic != Diagnostic::None, self.diagnostic.word()),
        ] {
            if is_set {
                write!(f, ", {name}")?;
            }
        }
        write!(
            f,
            ", id {}, remote id {}, transmit {} ms, receive {} ms, multiplier {}",
            self.my_discriminator,
            self.your_discriminator.map_or(0, NonZeroU32::get),
            self.desired_min_tx.as_millis(),
            self.required_min_rx.as_millis(),
            self.detect_mult
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Up with Poll, diagnostic 3, multiplier 3, ids 1 and 2, 50 ms, 1 s and no echo.
    const SAMPLE: [u8; LENGTH] = [
        0x23, 0xe0, 3, 24, 0, 0, 0, 1, 0, 0, 0, 2, 0, 0, 0xc3, 0x50, 0, 0x0f, 0x42, 0x40, 0, 0, 0,
        0,
    ];

    #[test]
    fn a_control_packet_has_the_layout_of_the_rfc() {
        let packet = Control::decode(&SAMPLE).unwrap();
        assert_eq!(
            packet.to_string(),
            "up, poll, neighbor signaled session down, id 1, remote id 2, transmit 50 ms, \
             receive 1000 ms, multiplier 3"
        );
        assert_eq!(packet.encode(), SAMPLE);
        assert_eq!(
            Control::decode(&[&SAMPLE[..], &[0; 9]].concat()),
            Ok(packet)
        );
    }

    #[test]
    fn each_malformed_control_packet_is_discarded_for_its_reason() {
        for (at, byte, reason) in [
            (0, 0x03, Discard::Version),
            (0, 0x43, Discard::Version),
            (1, 0xc1, Discard::Multipoint),
            (1, 0xc4, Discard::Length),
            (2, 0, Discard::Multiplier),
            (3, 23, Discard::Length),
            (3, 25, Discard::Length),
            (7, 0, Discard::Discriminator),
            (11, 0, Discard::Discriminator),
        ] {
            let mut bytes = SAMPLE;
            bytes[at] = byte;
            assert_eq!(Control::decode(&bytes), Err(reason), "{at} {byte}");
        }
        assert_eq!(Control::decode(&SAMPLE[..23]), Err(Discard::Length));
        let mut signed = [&SAMPLE[..], &[1, 4, 1, b'x']].concat();
        signed[1] |= AUTHENTICATED;
        signed[3] = 28;
        assert_eq!(Control::decode(&signed), Err(Discard::Authenticated));
    }
}
