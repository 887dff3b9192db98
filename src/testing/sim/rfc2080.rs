//! RFC 2080, rule by rule. `doc/rfc.md` maps its sections to these tests.

use super::bench::*;
use crate::base::{Address, Family};
use crate::wire::{Command, Entry, Envelope, Reason};

#[test]
fn a_start_and_a_link_coming_up_ask_for_the_whole_table() {
    let mut bench = Bench::starting(Family::V6, "");
    let first = bench.heard(1).remove(0);
    assert_eq!(
        first.datagram,
        [&[1, 1, 0, 0][..], &[0; 19], &[16]].concat()
    );
    assert_eq!(
        (
            first.envelope.source.to_string(),
            first.envelope.destination.to_string()
        ),
        ("[fe80::1:1]:521".into(), "[ff02::9]:521".into())
    );
    assert_eq!(first.envelope.hop_limit, 255);
    bench.set_carrier(1, false);
    bench.run(100.0);
    assert!(bench.heard(1).is_empty());
    bench.set_carrier(1, true);
    assert_eq!(
        bench
            .heard(1)
            .iter()
            .map(|each| each.command)
            .collect::<Vec<_>>(),
        [Command::Request, Command::Response]
    );
}

#[test]
fn datagrams_are_filled_to_the_mtu() {
    for (mtu, fit) in [(1280, 61), (1500, 72), (9000, 74)] {
        let mut bench = Bench::v6("");
        bench.change_links(0, |links| links.get_mut(&2).unwrap().mtu = mtu);
        bench.update(1, &many(Family::V6, 200));
        assert_eq!(bench.table(2)[0].entries.len(), fit);
    }
}

#[test]
fn tags_are_kept_and_passed_on() {
    let mut bench = Bench::v6("");
    for tag in [7, 65535] {
        bench.update(1, &[Entry { tag, ..entry(A, 1) }]);
        assert_eq!(said(&bench.heard(2), A).unwrap().tag, tag);
        bench.run(6.0);
    }
}

#[test]
fn a_next_hop_entry_applies_until_the_next_one() {
    let mut bench = Bench::v6("");
    let with = |prefix, next_hop: &str| Entry {
        next_hop: Some(ip(next_hop)),
        ..entry(prefix, 1)
    };
    bench.update(
        1,
        &[
            with(A, "fe80::99"),
            with(B, "fe80::99"),
            with("2001:db8:c::/48", "2001:db8:1::9"),
            entry("2001:db8:d::/48", 1),
        ],
    );
    assert_eq!(
        [A, B, "2001:db8:c::/48", "2001:db8:d::/48"].map(|each| bench.via(each)),
        ["fe80::99", "fe80::99", "fe80::1:2", "fe80::1:2"]
    );
    bench.update(1, &[with(A, "fe80::98"), with(B, "fe80::1:1")]);
    assert_eq!([bench.via(A), bench.via(B)], ["fe80::98", ""]);
}

#[test]
fn a_next_hop_is_sent_where_it_saves_a_hop_and_withdrawn_with_it() {
    let mut bench = Bench::v6("redistribute static\nipv6 route 2001:db8:a::/48 fe80::77 eth1");
    assert_eq!(
        said(&bench.table(1), A).unwrap().next_hop,
        Some(ip("fe80::77"))
    );
    assert_eq!(said(&bench.table(2), A).unwrap().next_hop, None);
    bench.set("no redistribute static");
    let withdrawal = said(&bench.heard(1), A).unwrap();
    assert_eq!(
        (withdrawal.metric, withdrawal.next_hop),
        (16, Some(ip("fe80::77")))
    );
}

#[test]
fn any_length_zero_is_the_default_route_and_host_bits_are_masked() {
    let mut bench = Bench::v6("");
    bench.update(1, &[entry("fe80::5/0", 1), entry("2001:db8:a::1234/48", 1)]);
    assert_eq!([bench.metric("::/0"), bench.metric(A)], [Some(2); 2]);
}

#[test]
fn regular_updates_are_jittered_by_half_the_period() {
    let mut bench = Bench::v6("");
    bench.run(6000.0);
    let gaps: Vec<u64> = bench
        .heard(1)
        .windows(2)
        .map(|pair| pair[1].at.0 - pair[0].at.0)
        .collect();
    assert!(
        (15_000..16_000).contains(gaps.iter().min().unwrap())
            && (44_000..=45_000).contains(gaps.iter().max().unwrap()),
        "{gaps:?}"
    );
}

#[test]
fn a_silent_route_times_out_and_is_then_collected() {
    let mut bench = Bench::v6("");
    bench.offer(1, A, 1);
    bench.run(100.0);
    bench.offer(1, A, 1);
    bench.run(179.9);
    assert_eq!((bench.metric(A), bench.told(2, A)), (Some(2), Some(2)));
    bench.run(0.2);
    assert_eq!(
        (bench.metric(A), bench.told(2, A), bench.via(A)),
        (Some(16), Some(16), "".into())
    );
    bench.run(119.8);
    assert_eq!((bench.metric(A), bench.told(2, A)), (Some(16), Some(16)));
    bench.run(0.2);
    bench.heard(2);
    bench.run(100.0);
    assert_eq!((bench.metric(A), bench.told(2, A)), (None, None));
    assert_eq!(bench.engine().neighbors().iter().count(), 0);
}

#[test]
fn a_second_withdrawal_does_not_restart_garbage_collection_and_a_new_route_ends_it() {
    let mut bench = Bench::v6("");
    bench.update(1, &[entry(A, 1), entry(B, 1)]);
    for _ in 0..2 {
        bench.update(1, &[entry(A, 16), entry(B, 16)]);
        bench.run(59.0);
    }
    bench.offer(2, B, 9);
    bench.run(3.0);
    assert_eq!([bench.metric(A), bench.metric(B)], [None, Some(10)]);
}

#[test]
fn a_router_gets_the_whole_table_with_split_horizon_from_the_link_local_address() {
    let mut bench = Bench::v6("");
    bench.offer(1, A, 1);
    bench.offer(2, B, 1);
    let answer = bench.table(1);
    assert_eq!(
        (said(&answer, A), said(&answer, B).unwrap().metric),
        (None, 2)
    );
    let Envelope {
        source,
        destination,
        hop_limit,
        ..
    } = answer[0].envelope;
    assert_eq!(
        (source.ip(), destination.ip(), hop_limit),
        (ip("fe80::1:1"), ip("fe80::1:9"), 255)
    );
}

#[test]
fn a_query_is_answered_as_is_from_a_global_address() {
    let mut bench = Bench::v6("");
    bench.offer(1, A, 4);
    bench.heard(1);
    for to in ["2001:db8:1::1", "fe80::1:1"] {
        let envelope = Envelope {
            destination: (ip(to), 521).into(),
            ..bench.query(1)
        };
        bench.send(envelope, Command::Request, &[entry(A, 0), entry(B, 0)]);
        let answer = bench.heard(1).remove(0);
        assert_eq!(answer.entries, [entry(A, 5), entry(B, 16)]);
        assert_eq!(
            (
                answer.envelope.source.to_string(),
                answer.envelope.destination
            ),
            ("[2001:db8:1::1]:521".into(), envelope.source)
        );
    }
    bench.send(bench.query(1), Command::Request, &[]);
    assert!(bench.heard(1).is_empty());
}

#[test]
fn a_response_is_checked_as_a_whole() {
    let mut bench = Bench::v6("");
    let good = bench.envelope(1, 2);
    let update = datagram(&bench.format(), Command::Response, &[entry(A, 1)]);
    let from = |address: &str, port: u16| Envelope {
        source: (ip(address), port).into(),
        ..good
    };
    let changed = |at: usize, byte: u8| [&update[..at], &[byte], &update[at + 1..]].concat();
    for (envelope, bytes, reason) in [
        (from("fe80::1:2", 522), update.clone(), Reason::BadPort),
        (
            from("2001:db8:1::2", 521),
            update.clone(),
            Reason::BadSource,
        ),
        (from("fe80::1:1", 521), update.clone(), Reason::OwnAddress),
        (
            Envelope {
                hop_limit: 254,
                ..good
            },
            update.clone(),
            Reason::BadHopLimit,
        ),
        (
            Envelope {
                interface: 9,
                ..good
            },
            update.clone(),
            Reason::NotRunning,
        ),
        (good, changed(1, 0), Reason::BadVersion),
        (good, changed(0, 7), Reason::UnknownCommand),
        (good, update[..23].to_vec(), Reason::BadLength),
    ] {
        bench.inject(envelope, &bytes);
        assert_eq!(
            (bench.drops(reason), bench.metric(A)),
            (1, None),
            "{reason}"
        );
    }
    bench.inject(
        Envelope {
            destination: (ip("fe80::1:1"), 521).into(),
            hop_limit: 64,
            ..good
        },
        &update,
    );
    assert_eq!(bench.metric(A), Some(2));
}

#[test]
fn a_bad_entry_is_dropped_and_the_rest_kept() {
    let mut bench = Bench::v6("");
    let bad = [
        entry("ff02::/16", 1),
        entry("fe80::/64", 1),
        entry("::1/128", 1),
        entry("2001:db8::/129", 1),
        entry(B, 0),
        entry(B, 17),
    ];
    bench.update(1, &[&bad[..], &[entry(A, 1)]].concat());
    assert_eq!(
        [
            Reason::BadPrefix,
            Reason::BadPrefixLength,
            Reason::BadMetric
        ]
        .map(|reason| bench.drops(reason)),
        [3, 1, 2]
    );
    assert_eq!(bench.nodes[0].fib.keys().collect::<Vec<_>>(), [&p(A)]);
    assert_eq!(
        bench
            .engine()
            .neighbors()
            .iter()
            .next()
            .unwrap()
            .faults()
            .routes,
        6
    );
}

#[test]
fn the_cost_is_added_and_an_unreachable_route_is_not() {
    let mut bench = Bench::v6("interface eth1\nipv6 ripng metric 5");
    bench.update(
        1,
        &[entry(A, 10), entry(B, 11), entry("2001:db8:c::/48", 16)],
    );
    assert_eq!(
        [A, B, "2001:db8:c::/48"].map(|each| bench.metric(each)),
        [Some(15), None, None]
    );
}

#[test]
fn only_the_current_neighbor_can_make_a_route_worse() {
    let mut bench = Bench::v6("no fast-failover");
    for (k, offered, metric, via) in [
        (1, 3, 4, "fe80::1:2"),
        (2, 5, 4, "fe80::1:2"),
        (2, 16, 4, "fe80::1:2"),
        (1, 7, 8, "fe80::1:2"),
        (2, 6, 7, "fe80::2:2"),
    ] {
        bench.offer(k, A, offered);
        assert_eq!(
            (bench.metric(A), bench.via(A).as_str()),
            (Some(metric), via)
        );
    }
}

#[test]
fn an_equal_route_takes_over_halfway_to_the_timeout() {
    let mut bench = Bench::v6("");
    bench.offer(1, A, 1);
    for (wait, via) in [(89.0, "fe80::1:2"), (1.0, "fe80::2:2")] {
        bench.run(wait);
        bench.offer(2, A, 1);
        assert_eq!(bench.via(A), via);
    }
}

#[test]
fn the_first_triggered_update_is_at_once_and_the_next_is_damped() {
    let mut bench = Bench::v6("timers basic 3000 9000 120");
    bench.offer(1, A, 1);
    assert_eq!(bench.heard(2).remove(0).entries, [entry(A, 2)]);
    assert!(bench.heard(1).is_empty());
    let start = bench.now;
    (2..9).for_each(|metric| bench.offer(1, B, metric));
    bench.run(20.0);
    let later = bench.heard(2);
    assert_eq!(
        (later.len(), &later[0].entries[..]),
        (1, &[entry(B, 9)][..])
    );
    assert!((1000..=5000).contains(&(later[0].at.0 - start.0)));
}

#[test]
fn the_source_address_changes_only_when_it_must() {
    let mut bench = Bench::v6("");
    bench.change_links(0, |links| {
        links
            .get_mut(&1)
            .unwrap()
            .addresses
            .insert(Address::new(ip("fe80::1"), 64))
    });
    bench.run(100.0);
    assert!(
        bench
            .heard(1)
            .iter()
            .all(|each| each.envelope.source.ip() == ip("fe80::1:1"))
    );
    bench.change_links(0, |links| {
        _ = links
            .get_mut(&1)
            .unwrap()
            .addresses
            .remove(&Address::new(ip("fe80::1:1"), 64))
    });
    assert_eq!(bench.heard(1)[0].envelope.source.ip(), ip("fe80::1"));
}

#[test]
fn a_tentative_address_is_waited_for() {
    let mut bench = Bench::v6("");
    for tentative in [true, false] {
        bench.change_links(0, |links| {
            links.get_mut(&1).unwrap().addresses.insert(Address {
                tentative,
                ..Address::new(ip("fe80::1:1"), 64)
            })
        });
        bench.run(50.0);
        assert_eq!(bench.heard(1).is_empty(), tentative);
    }
}

#[test]
fn split_horizon_has_three_modes() {
    let mut bench = Bench::v6("");
    bench.offer(1, A, 1);
    for (line, metric) in [
        ("ipv6 ripng split-horizon poisoned-reverse", Some(16)),
        ("no ipv6 ripng split-horizon poisoned-reverse", None),
        ("no ipv6 ripng split-horizon", Some(2)),
    ] {
        bench.set(&format!("interface eth1\n{line}"));
        assert_eq!(bench.advertised(1, A), metric, "{line}");
    }
}

#[test]
fn neighbor_lists_limit_who_is_heard_and_who_is_told() {
    let mut bench = Bench::v6(
        "passive-interface default\nneighbor fe80::1:7 eth1\naccept-neighbor fe80::1:2 eth1",
    );
    bench.send(bench.envelope(1, 3), Command::Response, &[entry(A, 1)]);
    bench.offer(2, B, 1);
    assert_eq!(
        (
            bench.metric(A),
            bench.metric(B),
            bench.drops(Reason::NotAccepted)
        ),
        (None, Some(2), 1)
    );
    bench.run(100.0);
    let heard = bench.heard(1);
    assert!(
        said(&heard, B).is_some()
            && heard
                .iter()
                .all(|each| each.envelope.destination.ip() == ip("fe80::1:7"))
    );
    assert!(bench.heard(2).is_empty());
    bench.set("accept-neighbor fe80::1:2");
    assert_eq!(bench.metric(B), Some(16));
}

#[test]
fn shutting_down_withdraws_everything() {
    let mut bench = Bench::v6("route 2001:db8:b::/48\nipv6 route 2001:db8:c::/48 blackhole");
    bench.offer(1, A, 1);
    bench.sent.clear();
    bench.with(0, |instance| instance.shut_down());
    let heard = bench.heard(2);
    assert_eq!(
        [A, B, "2001:db8:1::/64"].map(|each| said(&heard, each).unwrap().metric),
        [16; 3]
    );
    assert!(
        bench.nodes[0].fib.is_empty()
            && !bench.nodes[0].instance.is_busy()
            && !bench.engine().needs_port()
    );
}
