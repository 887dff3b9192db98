//! RIPv2 authentication.

use super::Net;
use super::bench::*;
use crate::base::Family;
use crate::wire::auth::{Algorithm, Seal, Secret};
use crate::wire::{Command, Entry, Format, Reason};

const ROUTE: &str = "192.0.2.0/24";
const MD5: &str =
    "interface eth1\nip rip authentication mode md5\nip rip authentication string secret";

fn pair(first: &str, second: &str) -> Net {
    let mut net = Net::new(Family::V4, 1, &[vec![0, 1]]);
    net.configure(0, &format!("{first}\nrouter rip\nnetwork eth1"));
    net.configure(
        1,
        &format!("{second}\nrouter rip\nnetwork eth1\nroute {ROUTE}"),
    );
    net.run(1.0);
    net
}

fn chain(mode: &str, keys: &str) -> String {
    format!(
        "key chain K\n{keys}\ninterface eth1\nip rip authentication mode {mode}\nip rip authentication key-chain K"
    )
}

fn signed(sequence: u32, metric: u32) -> Vec<u8> {
    let seal = Seal::Digest {
        key_id: 1,
        algorithm: Algorithm::Md5,
        secret: Secret::new("secret"),
        sequence,
        rfc_length: true,
    };
    datagram(
        &Format {
            family: Family::V4,
            version: 2,
            mtu: 1500,
            seal: Some(seal),
        },
        Command::Response,
        &[entry(ROUTE, metric)],
    )
}

#[test]
fn every_method_needs_the_same_key_to_its_sixteenth_byte() {
    for (mode, algorithm) in Algorithm::ALL
        .iter()
        .map(|each| ("md5", each))
        .chain([("text", &Algorithm::Md5)])
    {
        let config = |key: &str| {
            chain(
                mode,
                &format!("key 3\nkey-string {key}\ncryptographic-algorithm {algorithm}"),
            )
        };
        assert_eq!(
            pair(&config("0123456789abcdef"), &config("0123456789abcdef")).metric(0, p(ROUTE)),
            Some(2),
            "{algorithm}"
        );
        let wrong = pair(&config("0123456789abcdef"), &config("0123456789abcdeF"));
        assert_eq!(
            (
                wrong.metric(0, p(ROUTE)),
                wrong.nodes[0]
                    .instance
                    .rip()
                    .journal()
                    .stats()
                    .drops
                    .contains_key(&Reason::AuthFailed)
            ),
            (None, true)
        );
    }
}

#[test]
fn nothing_passes_where_a_mode_or_a_lifetime_was_refused() {
    let open = chain("md5", "key 1\nkey-string x");
    assert_eq!(pair(&open, &open).metric(0, p(ROUTE)), Some(2));
    let refused = chain("refused", "key 1\nkey-string x");
    for other in ["", &open, &refused] {
        assert_eq!(pair(&refused, other).metric(0, p(ROUTE)), None);
        assert_eq!(pair(other, &refused).metric(0, p(ROUTE)), None);
    }
    let key = |line: &str| chain("md5", &format!("key 1\nkey-string x\n{line} refused"));
    assert_eq!(
        pair(&key("accept-lifetime"), &open).metric(0, p(ROUTE)),
        None
    );
    assert_eq!(pair(&open, &key("send-lifetime")).metric(0, p(ROUTE)), None);
}

#[test]
fn a_signed_datagram_stays_within_512_bytes() {
    let mut bench = Bench::v4(&chain(
        "md5",
        "key 1\nkey-string x\ncryptographic-algorithm hmac-sha-512",
    ));
    bench.update(2, &many(Family::V4, 100));
    bench.run(45.0);
    assert_eq!(
        bench.heard(1).iter().map(|each| each.datagram.len()).max(),
        Some(512)
    );
}

#[test]
fn nothing_unauthenticated_changes_or_reads_the_table() {
    let mut bench = Bench::v4(MD5);
    let password = Some(Seal::Password(Secret::new("secret")));
    for format in [
        bench.format(),
        Format {
            version: 1,
            ..bench.format()
        },
        Format {
            seal: password,
            ..bench.format()
        },
    ] {
        bench.inject(
            bench.envelope(1, 2),
            &datagram(&format, Command::Response, &[entry("192.0.2.0", 1)]),
        );
        for envelope in [bench.envelope(1, 2), bench.query(1)] {
            bench.inject(
                envelope,
                &datagram(&format, Command::Request, &[Entry::whole_table(Family::V4)]),
            );
        }
    }
    assert_eq!(
        (
            bench.metric(ROUTE),
            bench.heard(1).len(),
            bench.drops(Reason::AuthMissing)
        ),
        (None, 0, 9)
    );
    bench.inject(bench.envelope(2, 2), &signed(1, 1));
    assert_eq!(
        (bench.metric(ROUTE), bench.drops(Reason::AuthUnexpected)),
        (None, 1)
    );
}

#[test]
fn no_changed_bit_passes() {
    let mut bench = Bench::v4(MD5);
    let good = signed(1, 1);
    for bit in 0..good.len() * 8 {
        let mut bytes = good.clone();
        bytes[bit / 8] ^= 1 << (bit % 8);
        bench.inject(bench.envelope(1, 2), &bytes);
    }
    assert_eq!(bench.engine().neighbors().iter().count(), 0);
}

#[test]
fn a_missing_or_expired_key_never_falls_back_to_none() {
    let expired = "key 1\nkey-string x\nsend-lifetime 00:00:00 1 jan 2020 duration 5\naccept-lifetime 00:00:00 jan 1 2020 duration 5";
    for config in [
        chain("md5", expired),
        chain("text", expired),
        chain("md5", "key 1"),
        "interface eth1\nip rip authentication mode md5".into(),
    ] {
        let mut net = pair(&config, "");
        net.run(100.0);
        assert!(
            net.metric(0, p(ROUTE)).is_none() && net.sent.iter().all(|sent| sent.from == 1),
            "{config}"
        );
    }
}

#[test]
fn keys_roll_over_without_loss() {
    let keys = "key 1\nkey-string old\nsend-lifetime 00:00:00 1 jan 2029 00:10:00 1 jan 2030\naccept-lifetime 00:00:00 1 jan 2029 00:15:00 1 jan 2030\n\
                key 2\nkey-string new\ncryptographic-algorithm hmac-sha-256\nsend-lifetime 00:10:00 1 jan 2030 infinite\naccept-lifetime 00:05:00 1 jan 2030 infinite";
    let mut net = pair(&chain("md5", keys), &chain("md5", keys));
    net.run(1800.0);
    assert_eq!(
        (
            net.fib_changes,
            net.nodes[0].instance.rip().journal().stats().drops.len()
        ),
        (1, 0)
    );
    net.sent.iter().for_each(|sent| {
        assert_eq!(
            sent.datagram[10],
            if sent.at.0 < 601_000 { 1 } else { 2 },
            "{sent:?}"
        )
    });
}

#[test]
fn a_lower_sequence_number_is_refused_until_the_neighbor_has_timed_out() {
    let mut bench = Bench::v4(MD5);
    for (sequence, metric, expected) in [(100, 1, 2), (100, 2, 3), (99, 16, 3), (0, 5, 3)] {
        bench.inject(bench.envelope(1, 2), &signed(sequence, metric));
        assert_eq!(bench.metric(ROUTE), Some(expected));
    }
    bench.run(181.0);
    bench.inject(bench.envelope(1, 2), &signed(7, 5));
    assert_eq!(
        (bench.metric(ROUTE), bench.drops(Reason::Replay)),
        (Some(6), 2)
    );
    bench.set("interface eth1\nno ip rip authentication replay-check");
    bench.inject(bench.envelope(1, 2), &signed(0, 1));
    assert_eq!(bench.metric(ROUTE), Some(2));
}

#[test]
fn our_sequence_number_survives_a_restart() {
    let mut net = pair(MD5, MD5);
    net.run(100.0);
    net.restart(1);
    net.run(400.0);
    assert_eq!(
        (
            net.metric(0, p(ROUTE)),
            net.nodes[0].instance.rip().journal().stats().drops.len()
        ),
        (Some(2), 0)
    );
}

#[test]
fn the_log_says_how_long_a_restarted_neighbor_is_ignored() {
    let mut bench = Bench::v4(MD5);
    bench.inject(bench.envelope(1, 2), &signed(100, 1));
    bench.run(50.0);
    let lines = logged(|| bench.inject(bench.envelope(1, 2), &signed(0, 1)));
    let expected =
        "sequence number went backwards. If it has restarted, it is ignored for at most 130 s more";
    assert!(
        lines.contains("from 10.0.1.2 on eth1") && lines.contains(expected),
        "{lines}"
    );
    bench.run(130.0);
    bench.inject(bench.envelope(1, 2), &signed(4, 3));
    assert_eq!(bench.metric(ROUTE), Some(4));
}

/// What is logged while `act` runs.
fn logged(act: impl FnOnce()) -> String {
    use std::sync::{Arc, Mutex};
    use tracing_subscriber::layer::{Context, Layer, SubscriberExt};

    struct Lines(Arc<Mutex<String>>);

    impl<S: tracing::Subscriber> Layer<S> for Lines {
        fn on_event(&self, event: &tracing::Event<'_>, _: Context<'_, S>) {
            event.record(
                &mut |_: &tracing::field::Field, value: &dyn std::fmt::Debug| {
                    *self.0.lock().unwrap() += &format!("{value:?}\n");
                },
            );
        }
    }

    let lines = Arc::new(Mutex::new(String::new()));
    tracing::subscriber::with_default(
        tracing_subscriber::registry().with(Lines(lines.clone())),
        act,
    );
    lines.lock().unwrap().clone()
}
