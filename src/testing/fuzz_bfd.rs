//! The fuzz entry point for BFD: its parser, and a session that hears whatever gets through.

use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr};
use std::time::Duration;

use crate::base::{Adjacency, Time};
use crate::bfd::{Parameters, Sessions, Spec};
use crate::wire::Envelope;
use crate::wire::bfd::{Control, HOP_LIMIT, LENGTH, PORT};

/// The bytes as one datagram, and then as a series: a packet, a pause and a change of settings.
pub fn bfd(bytes: &[u8]) {
    if let Ok(packet) = Control::decode(bytes) {
        assert_eq!(Control::decode(&packet.encode()), Ok(packet));
    }
    let local = IpAddr::from([10, 0, 0, 1]);
    let adjacency = Adjacency {
        interface: 1,
        address: IpAddr::from([10, 0, 0, 2]),
    };
    let envelope = Envelope {
        interface: 1,
        source: SocketAddr::new(adjacency.address, 50000),
        destination: SocketAddr::new(local, PORT),
        hop_limit: HOP_LIMIT,
        dscp: 0,
    };
    let mut sessions = Sessions::new(0);
    let mut now = Time(0);
    for [packet @ .., pause, choice] in bytes.as_chunks::<{ LENGTH + 2 }>().0 {
        let parameters = Parameters {
            transmit: Duration::from_millis(10 << (choice & 7)),
            passive: choice & 0x18 == 0,
            shutdown: choice >> 5 == 0,
            ..Parameters::DEFAULT
        };
        let spec = Spec {
            local,
            parameters,
            profile: None,
            is_configured: false,
            is_point_to_point: choice & 1 == 0,
        };
        let plan = (*choice != 0xff).then_some((adjacency, spec));
        sessions.follow(plan.into_iter().collect(), now);
        let mut datagram = *packet;
        // No fuzzer would guess the discriminator.
        if let Some((.., session)) = sessions.iter().next().filter(|_| pause & 7 != 0) {
            datagram[8..12].copy_from_slice(&session.discriminator().get().to_be_bytes());
        }
        _ = sessions.handle_datagram(&envelope, &datagram, now);
        now = now + Duration::from_millis(u64::from(*pause).pow(2) / 16);
        sessions.handle_timeout(now);
        assert!(sessions.deadline() > now);
        while let Some((_, packet)) = sessions.poll_transmit() {
            assert_eq!(Control::decode(&packet.encode()), Ok(packet));
            assert!(!(packet.poll && packet.r#final));
        }
    }
    sessions.follow(BTreeMap::new(), now);
    sessions.handle_timeout(now + Duration::from_secs(3));
    assert_eq!((sessions.len(), sessions.deadline()), (0, Time::NEVER));
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    /// Most have the right version and length, and intervals that are of any size or none.
    fn step() -> impl Strategy<Value = [u8; 26]> {
        any::<([u8; 26], [u8; 3])>().prop_map(|(mut bytes, [form, transmit, receive])| {
            if form > 40 {
                bytes[0] = bytes[0] & 0x1f | 0x20;
                bytes[1] &= !0x05;
                bytes[3] = 24;
            }
            bytes[12..][..usize::from(transmit % 5)].fill(0);
            bytes[16..][..usize::from(receive % 5)].fill(0);
            bytes
        })
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(5880), failure_persistence: None, ..ProptestConfig::default() })]

        #[test]
        fn no_bfd_packets_panic_or_leave_anything_behind(steps in vec(step(), 0..30), cut in 0..26usize) {
            let bytes = steps.concat();
            crate::testing::fuzz::bfd(&bytes[..bytes.len().saturating_sub(cut)]);
        }
    }
}
