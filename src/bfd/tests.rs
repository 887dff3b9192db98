//! The rules of RFC 5880 and RFC 5881, in virtual time.

use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr};
use std::num::{NonZeroU8, NonZeroU32};
use std::time::Duration;

use super::*;
use crate::base::{Adjacency, Time, Verdict, limits};
use crate::wire::Envelope;
use crate::wire::bfd::State::{AdminDown, Down, Init, Up};
use crate::wire::bfd::{Control, Diagnostic, Discard, PORT, State};

const fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

fn timers(multiplier: u8, transmit: u64, receive: u64) -> Parameters {
    Parameters {
        multiplier: NonZeroU8::new(multiplier).unwrap(),
        transmit: ms(transmit),
        receive: ms(receive),
        ..Parameters::DEFAULT
    }
}

fn fast() -> Parameters {
    timers(3, 50, 50)
}

fn host(number: usize) -> Adjacency {
    Adjacency {
        interface: 1,
        address: IpAddr::from([10, 0, (number >> 8) as u8, number as u8]),
    }
}

fn spec(end: usize, parameters: Parameters) -> Spec {
    Spec {
        local: host(end).address,
        parameters,
        profile: None,
        is_configured: false,
        is_point_to_point: false,
    }
}

#[derive(Clone, Copy)]
struct Sent {
    at: Time,
    from: usize,
    packet: Control,
}

/// Two ends, 0 and 1, a millisecond apart.
struct Wire {
    ends: [Sessions; 2],
    now: Time,
    sent: Vec<Sent>,
    flight: Vec<(usize, Envelope, Control)>,
    /// The ends whose packets are lost.
    is_cut: [bool; 2],
    verdicts: [Vec<Verdict>; 2],
}

impl Wire {
    fn new(parameters: [Option<Parameters>; 2]) -> Wire {
        let mut wire = Wire {
            ends: [1, 2].map(Sessions::new),
            now: Time(0),
            sent: Vec::new(),
            flight: Vec::new(),
            is_cut: [false; 2],
            verdicts: Default::default(),
        };
        for (end, parameters) in parameters.into_iter().enumerate() {
            wire.set(end, parameters);
        }
        wire
    }

    fn up(parameters: [Parameters; 2]) -> Wire {
        let mut wire = Wire::new(parameters.map(Some));
        wire.run(3000);
        assert_eq!(wire.states(), [Up; 2]);
        wire.sent.clear();
        wire.verdicts = Default::default();
        wire
    }

    fn set(&mut self, end: usize, parameters: Option<Parameters>) {
        let plan = parameters.map(|it| (host(1 - end), spec(end, it)));
        self.ends[end].follow(plan.into_iter().collect(), self.now);
    }

    fn run(&mut self, milliseconds: u64) {
        for _ in 0..milliseconds {
            self.now = self.now + ms(1);
            for (to, envelope, packet) in std::mem::take(&mut self.flight) {
                _ = self.ends[to].handle_datagram(&envelope, &packet.encode(), self.now);
            }
            for (from, end) in self.ends.iter_mut().enumerate() {
                end.handle_timeout(self.now);
                while let Some((envelope, packet)) = end.poll_transmit() {
                    let at = self.now;
                    self.sent.push(Sent { at, from, packet });
                    (self.flight).extend((!self.is_cut[from]).then_some((
                        1 - from,
                        envelope,
                        packet,
                    )));
                }
                let findings = std::iter::from_fn(|| end.poll_finding());
                self.verdicts[from].extend(findings.map(|it| it.verdict));
            }
        }
    }

    fn session(&self, end: usize) -> &Session {
        self.ends[end].iter().next().unwrap().2
    }

    fn states(&self) -> [State; 2] {
        [0, 1].map(|end| self.session(end).state())
    }

    fn from(&self, end: usize) -> Vec<Sent> {
        Vec::from_iter(self.sent.iter().copied().filter(|it| it.from == end))
    }

    /// The least and the most milliseconds between an end's packets.
    fn gaps(&self, end: usize) -> [u64; 2] {
        let sent = self.from(end);
        let gaps = sent.windows(2).map(|pair| pair[1].at.0 - pair[0].at.0);
        [gaps.clone().min().unwrap(), gaps.max().unwrap()]
    }

    /// What a scripted end 1 would say to end 0.
    fn packet(&self, state: State) -> Control {
        Control {
            diagnostic: Diagnostic::None,
            state,
            poll: false,
            r#final: false,
            demand: false,
            detect_mult: NonZeroU8::MAX,
            my_discriminator: NonZeroU32::MIN,
            your_discriminator: Some(self.session(0).discriminator()),
            desired_min_tx: ms(1000),
            required_min_rx: ms(50),
            required_min_echo_rx: ms(0),
        }
    }

    fn say(&mut self, packet: Control) {
        assert_eq!(self.deliver(envelope(host(1)), packet), Ok(()));
        self.run(1);
    }

    fn deliver(&mut self, envelope: Envelope, packet: Control) -> Result<(), Discard> {
        self.ends[0].handle_datagram(&envelope, &packet.encode(), self.now)
    }

    /// End 0 in this state, with a scripted end 1.
    fn scripted(state: State) -> Wire {
        let shutdown = state == AdminDown;
        let mut wire = Wire::new([Some(Parameters { shutdown, ..fast() }), None]);
        match state {
            Init => wire.say(wire.packet(Down)),
            Up => {
                wire.say(wire.packet(Init));
                let r#final = true;
                wire.say(Control {
                    r#final,
                    ..wire.packet(Up)
                });
                wire.say(wire.packet(Up));
            }
            AdminDown | Down => wire.run(1),
        }
        assert_eq!(wire.session(0).state(), state);
        wire.sent.clear();
        wire
    }
}

fn envelope(from: Adjacency) -> Envelope {
    Envelope {
        interface: from.interface,
        source: SocketAddr::new(from.address, 50000),
        destination: SocketAddr::new(host(0).address, PORT),
        hop_limit: 255,
        dscp: 0,
    }
}

#[test]
fn every_bfd_state_answers_every_other_as_the_rfc_says() {
    for (ours, after) in [
        (AdminDown, [AdminDown, AdminDown, AdminDown, AdminDown]),
        (Down, [Down, Init, Up, Down]),
        (Init, [Down, Init, Up, Up]),
        (Up, [Down, Down, Up, Up]),
    ] {
        for (theirs, expected) in State::ALL.iter().zip(after) {
            let mut wire = Wire::scripted(ours);
            wire.say(wire.packet(*theirs));
            let told = wire.sent.first().map(|it| it.packet.state);
            assert_eq!(wire.session(0).state(), expected, "{ours} hears {theirs}");
            assert_eq!(told, (expected != ours).then_some(expected));
        }
    }
}

#[test]
fn a_session_starts_slowly_and_speeds_up_by_a_poll_sequence() {
    let mut wire = Wire::new([Some(fast()), None]);
    wire.run(100_000);
    let [least, most] = wire.gaps(0);
    assert!((750..770).contains(&least) && (980..=1000).contains(&most));
    assert!(
        wire.sent
            .iter()
            .all(|it| it.packet.desired_min_tx == ms(1000))
    );
    assert_eq!(wire.verdicts[0], []);
    wire.set(1, Some(fast()));
    wire.run(10);
    assert_eq!(wire.verdicts, [[Verdict::Up]; 2]);
    for end in 0..2 {
        let is_poll = |it: &Sent| it.packet.poll && it.packet.desired_min_tx == ms(50);
        assert!(wire.from(end).iter().any(is_poll));
        assert_eq!(wire.session(end).detection_time(), Some(ms(150)));
    }
    assert!(
        !wire
            .sent
            .iter()
            .any(|it| it.packet.poll && it.packet.r#final)
    );
}

#[test]
fn the_slower_end_sets_the_pace_less_jitter() {
    let mut wire = Wire::up([timers(3, 100, 200), timers(1, 50, 20)]);
    wire.run(100_000);
    assert_eq!([wire.gaps(0), wire.gaps(1)], [[76, 99], [151, 179]]);
    assert!(wire.sent.iter().all(|it| !it.packet.poll));
    assert_eq!(wire.verdicts, [[]; 2]);
}

#[test]
fn silence_is_a_failure_after_exactly_the_detection_time() {
    let mut wire = Wire::up([timers(3, 50, 70), timers(5, 60, 50)]);
    wire.run(200);
    let heard = wire.from(1).last().unwrap().at.0 + 1;
    wire.is_cut[1] = true;
    wire.run(heard + 349 - wire.now.0);
    assert_eq!(wire.states(), [Up, Up]);
    wire.run(1);
    let told = wire.from(0).last().unwrap().packet;
    assert_eq!(
        (
            told.state,
            told.diagnostic,
            told.your_discriminator,
            told.desired_min_tx
        ),
        (Down, Diagnostic::DetectionTimeExpired, None, ms(1000))
    );
    wire.run(1);
    assert_eq!(
        wire.session(1).diagnostic(),
        Diagnostic::NeighborSignaledDown
    );
    wire.is_cut[1] = false;
    wire.run(1010);
    assert_eq!(wire.verdicts, [[Verdict::Failed, Verdict::Up]; 2]);
}

#[test]
fn a_session_that_times_out_before_it_is_up_has_not_failed() {
    let mut wire = Wire::scripted(Init);
    wire.run(256_000);
    assert_eq!(
        (wire.session(0).state(), &wire.verdicts[0][..]),
        (Down, &[][..])
    );
}

#[test]
fn timers_change_on_a_live_session_without_a_flap() {
    let mut rng = fastrand::Rng::with_seed(5880);
    let mut wire = Wire::up([fast(); 2]);
    for _ in 0..2000 {
        let multiplier = rng.u8(2..5);
        let mut interval = || [10, 50, 300, 2000][rng.usize(..4)];
        let parameters = timers(multiplier, interval(), interval());
        wire.set(rng.usize(..2), Some(parameters));
        wire.run([0, 1, 2, 30, 700][rng.usize(..5)]);
    }
    wire.set(0, Some(timers(3, 20, 40)));
    wire.set(1, Some(timers(4, 30, 10)));
    wire.run(10_000);
    assert_eq!(wire.verdicts, [[]; 2]);
    let detection = [0, 1].map(|end| wire.session(end).detection_time().unwrap());
    assert_eq!(detection, [ms(160), ms(60)]);
}

#[test]
fn a_slower_rate_and_a_shorter_wait_take_effect_only_at_the_final() {
    let mut wire = Wire::scripted(Up);
    let quick = Control {
        desired_min_tx: ms(10),
        ..wire.packet(Up)
    };
    wire.set(0, Some(timers(3, 500, 20)));
    wire.say(quick);
    wire.run(2000);
    assert!(wire.gaps(0)[1] <= 50 && wire.sent.iter().all(|it| it.packet.poll));
    assert_eq!(wire.session(0).detection_time(), Some(ms(255 * 50)));
    wire.say(Control {
        r#final: true,
        ..quick
    });
    wire.sent.clear();
    wire.run(2000);
    assert!(wire.gaps(0)[0] >= 375 && wire.sent.iter().all(|it| !it.packet.poll));
    assert_eq!(wire.session(0).detection_time(), Some(ms(255 * 20)));
}

#[test]
fn a_late_final_does_not_answer_the_next_poll() {
    let mut wire = Wire::scripted(Up);
    let answer = Control {
        r#final: true,
        ..wire.packet(Up)
    };
    wire.set(0, Some(timers(3, 60, 50)));
    wire.set(0, Some(timers(3, 900, 50)));
    wire.say(answer);
    wire.say(answer);
    wire.say(wire.packet(Up));
    wire.sent.clear();
    wire.run(1000);
    assert!(wire.gaps(0)[1] <= 60 && wire.sent.iter().all(|it| it.packet.poll));
}

#[test]
fn a_peer_that_wants_no_packets_gets_only_its_finals() {
    let wishes: [fn(&mut Control); 2] = [|it| it.demand = true, |it| it.required_min_rx = ms(0)];
    for wish in wishes {
        let mut wire = Wire::scripted(Up);
        let mut packet = wire.packet(Up);
        wish(&mut packet);
        wire.say(packet);
        wire.run(5000);
        wire.say(Control {
            poll: true,
            ..packet
        });
        let sent = Vec::from_iter(wire.sent.iter().map(|it| it.packet.r#final));
        assert_eq!(sent, [true]);
    }
}

#[test]
fn a_passive_end_speaks_only_while_it_is_spoken_to() {
    let passive = Some(Parameters {
        passive: true,
        ..fast()
    });
    let mut wire = Wire::new([passive; 2]);
    wire.run(10_000);
    assert!(wire.sent.is_empty());
    wire.set(1, Some(fast()));
    wire.run(100);
    assert_eq!(wire.states(), [Up; 2]);
    wire.is_cut[1] = true;
    wire.run(200);
    wire.sent.clear();
    wire.run(10_000);
    assert!(wire.from(0).is_empty());
}

#[test]
fn admin_down_is_no_failure_even_if_the_first_one_is_lost() {
    for off in [
        None,
        Some(Parameters {
            shutdown: true,
            ..fast()
        }),
    ] {
        let mut wire = Wire::up([fast(); 2]);
        wire.is_cut[0] = true;
        wire.set(0, off);
        wire.run(1);
        assert!(wire.ends[0].is_taking_leave());
        wire.is_cut[0] = false;
        wire.run(60);
        assert!(!wire.ends[0].is_taking_leave());
        assert_eq!(
            wire.session(1).remote_diagnostic(),
            Diagnostic::AdministrativelyDown
        );
        wire.run(10_000);
        assert_eq!(wire.ends[0].len(), off.iter().count());
        wire.set(0, Some(fast()));
        wire.run(1100);
        assert_eq!(wire.verdicts[1], [Verdict::Disabled, Verdict::Up]);
        assert!(!wire.verdicts[0].contains(&Verdict::Failed));
    }
}

#[test]
fn a_failure_is_reported_even_if_the_session_is_up_again_by_then() {
    let mut wire = Wire::scripted(Up);
    for state in [Down, Init, Down, Init] {
        wire.deliver(envelope(host(1)), wire.packet(state)).unwrap();
    }
    wire.run(1);
    assert_eq!(
        wire.verdicts[0],
        [Verdict::Up, Verdict::Failed, Verdict::Up]
    );
}

#[test]
fn only_the_neighbor_on_that_link_can_touch_a_session() {
    let mut wire = Wire::scripted(Up);
    let down = wire.packet(Down);
    let first = Control {
        your_discriminator: None,
        ..down
    };
    let guess = Control {
        your_discriminator: NonZeroU32::new(7),
        ..down
    };
    let right = envelope(host(1));
    let v6 = Adjacency {
        address: "fe80::1".parse().unwrap(),
        ..host(1)
    };
    for (envelope, packet, reason) in [
        (
            Envelope {
                hop_limit: 254,
                ..right
            },
            down,
            Discard::HopLimit,
        ),
        (
            Envelope {
                interface: 2,
                ..right
            },
            down,
            Discard::NoSession,
        ),
        (
            Envelope {
                interface: 2,
                ..right
            },
            first,
            Discard::NoSession,
        ),
        (envelope(v6), down, Discard::NoSession),
        (envelope(host(9)), first, Discard::NoSession),
        (right, guess, Discard::NoSession),
    ] {
        assert_eq!(wire.deliver(envelope, packet), Err(reason));
    }
    assert_eq!((wire.session(0).state(), wire.ends[0].len()), (Up, 1));
    let counts = Vec::from_iter(wire.ends[0].discards().values().copied());
    assert_eq!(counts, [5, 1]);
}

#[test]
fn on_a_point_to_point_link_the_first_packet_may_have_any_source() {
    let mut wire = Wire::new([None; 2]);
    let spec = Spec {
        is_point_to_point: true,
        ..spec(0, fast())
    };
    wire.ends[0].follow([(host(1), spec)].into(), wire.now);
    let first = Control {
        your_discriminator: None,
        ..wire.packet(Down)
    };
    assert_eq!(wire.deliver(envelope(host(9)), first), Ok(()));
    let (answer, packet) = wire.ends[0].poll_transmit().unwrap();
    assert_eq!(
        (answer.destination.ip(), packet.state),
        (host(1).address, Init)
    );
    let stranger = Control {
        my_discriminator: NonZeroU32::MAX,
        ..first
    };
    assert_eq!(
        wire.deliver(envelope(host(8)), stranger),
        Err(Discard::NoSession)
    );
}

#[test]
fn sessions_are_limited_and_one_that_waits_gets_the_next_place() {
    let plan = |range: std::ops::Range<usize>| -> BTreeMap<Adjacency, Spec> {
        range.map(|it| (host(it), spec(0, fast()))).collect()
    };
    let limit = limits::BFD_SESSIONS;
    let mut sessions = Sessions::new(0);
    sessions.follow(plan(5..limit + 5), Time(0));
    sessions.follow(plan(0..limit + 5), Time(0));
    assert_eq!((sessions.len(), sessions.excess()), (limit, 5));
    assert!(!sessions.contains(host(0)));
    sessions.follow(plan(0..limit), Time(1));
    assert_eq!((sessions.len(), sessions.excess()), (limit, 0));
    assert!(sessions.contains(host(0)));
    sessions.follow(plan(0..0), Time(2));
    assert_eq!((sessions.len(), sessions.deadline()), (0, Time::NEVER));
}
