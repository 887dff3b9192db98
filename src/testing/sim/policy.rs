//! Policy in the running engine, where a change acts at once and disturbs nothing else.

use super::bench::*;
use crate::base::{Address, Link, LinkKind};
use crate::wire::{Command, Entry};

const NOT_A: &str =
    "ipv6 prefix-list P deny 2001:db8:a::/48\nipv6 prefix-list P permit any\nrouter ripng\n";

/// Has `A` and `B` from link 1, and is in the hold-off that passing them on began.
fn learned() -> Bench {
    let mut bench = Bench::v6("");
    bench.update(
        1,
        &[
            Entry {
                tag: 5,
                ..entry(A, 1)
            },
            entry(B, 1),
        ],
    );
    bench.sent.clear();
    bench
}

#[test]
fn an_inbound_filter_acts_at_once_in_both_directions() {
    let mut bench = learned();
    bench.set(&format!("{NOT_A}distribute-list prefix P in"));
    assert_eq!(
        (bench.via(A).as_str(), &bench.heard(2)[0].entries[..]),
        (
            "",
            &[Entry {
                tag: 5,
                ..entry(A, 16)
            }][..]
        )
    );
    bench.set("ipv6 prefix-list P seq 5 permit 2001:db8:a::/48");
    assert_eq!(
        (bench.via(A).as_str(), bench.told(2, A), bench.fib_changes),
        ("fe80::1:2", Some(2), 4)
    );
    bench.run(0.1);
    assert!(
        bench
            .heard(1)
            .iter()
            .any(|each| each.command == Command::Request)
    );
}

#[test]
fn an_outbound_filter_withdraws_three_times_and_is_then_silent() {
    let mut bench = learned();
    bench.set(&format!(
        "timers basic 30 9000 120\n{NOT_A}distribute-list prefix P out eth2"
    ));
    bench.run(300.0);
    let entries: Vec<Entry> = bench
        .heard(2)
        .into_iter()
        .flat_map(|each| each.entries)
        .collect();
    let metrics = |prefix| {
        entries
            .iter()
            .filter(|each| each.address == p(prefix).address())
            .map(|each| each.metric)
            .collect::<Vec<_>>()
    };
    assert_eq!(metrics(A), [16; 3]);
    assert!(metrics(B).iter().all(|metric| *metric == 2) && bench.told(3, A) == Some(2));
    bench.set("no distribute-list prefix P out eth2");
    assert_eq!(bench.told(2, A), Some(2));
}

#[test]
fn going_passive_or_leaving_a_network_withdraws() {
    for line in [
        "passive-interface eth2",
        "no network eth2",
        "no router ripng",
    ] {
        let mut bench = learned();
        bench.set(line);
        assert_eq!(bench.told(2, A), Some(16), "{line}");
        bench.run(100.0);
        assert!(bench.heard(2).is_empty(), "{line}");
    }
}

#[test]
fn an_inbound_offset_replaces_the_cost_and_an_interfaces_hides_the_global_one() {
    let mut bench = learned();
    bench.set("offset-list ALL in 7\noffset-list ALL out 2 eth2\nipv6 access-list ALL permit any\ninterface eth1\nipv6 ripng metric 3");
    assert_eq!(
        (
            bench.metric(A),
            bench.advertised(2, A),
            bench.advertised(3, A)
        ),
        (Some(8), Some(10), Some(8))
    );
    bench.set("offset-list ONLY-B in 5 eth1\nipv6 access-list ONLY-B permit 2001:db8:b::/48");
    assert_eq!([bench.metric(A), bench.metric(B)], [Some(4), Some(6)]);
}

#[test]
fn a_route_map_keeps_the_tag_and_cannot_revive_a_withdrawal() {
    let mut bench = learned();
    bench.set("route-map M in eth1\nroute-map M out eth2\nroute-map M permit 10\nset metric 4");
    assert_eq!(
        (bench.metric(A), said(&bench.table(2), A)),
        (
            Some(5),
            Some(Entry {
                tag: 5,
                ..entry(A, 4)
            })
        )
    );
    bench.offer(1, A, 16);
    assert_eq!(
        (bench.metric(A), bench.advertised(2, A)),
        (Some(16), Some(16))
    );
}

#[test]
fn undefined_names_permit_on_an_interface_and_deny_redistribution() {
    let mut bench = learned();
    bench.set("distribute-list X in\nroute-map X out eth2\nredistribute static route-map X\nipv6 route 2001:db8:c::/48 blackhole");
    assert_eq!(
        [
            bench.advertised(2, A),
            bench.advertised(2, "2001:db8:c::/48")
        ],
        [Some(2), None]
    );
}

#[test]
fn a_redistributed_metric_comes_from_the_map_then_the_command_then_the_default() {
    let mut bench = Bench::v6("ipv6 route 2001:db8:a::/48 reject tag 9");
    let lo = Link {
        index: 9,
        name: "lo".into(),
        kind: LinkKind::Loopback,
        addresses: FromIterator::from_iter([
            Address::new(ip("2001:db8:99::1"), 128),
            Address::new(ip("::1"), 128),
        ]),
        ..super::link(9, 1)
    };
    bench.change_links(0, |links| _ = links.insert(9, lo));
    for (lines, metric) in [
        (
            "redistribute static\nredistribute connected\ndefault-metric 3",
            3,
        ),
        ("redistribute static metric 0", 1),
        (
            "redistribute static metric 5 route-map M\nroute-map M permit 1",
            5,
        ),
        ("route-map M permit 1\nset metric 7", 7),
    ] {
        bench.set(lines);
        assert_eq!(
            said(&bench.table(1), A),
            Some(Entry {
                tag: 9,
                ..entry(A, metric)
            }),
            "{lines}"
        );
    }
    assert_eq!(
        [bench.metric("2001:db8:99::1/128"), bench.metric("::1/128")],
        [Some(1), None]
    );
}

#[test]
fn an_originated_route_beats_a_learned_one_and_stays_out_of_the_kernel() {
    let mut bench = learned();
    bench.offer(1, "::/0", 1);
    bench.set("route 2001:db8:a::/48\ndefault-information originate metric 9");
    assert_eq!(
        (
            bench.metric(A),
            bench.metric("::/0"),
            bench.nodes[0].fib.len()
        ),
        (Some(1), Some(9), 1)
    );
}

#[test]
fn an_aggregate_hides_its_parts_and_is_withdrawn_with_the_last() {
    let mut bench = learned();
    let aggregate = "2001:db8:a::/47";
    bench.set(&format!("aggregate-address {aggregate}"));
    let heard = bench.heard(2);
    assert_eq!(
        [aggregate, A, B].map(|each| said(&heard, each).unwrap().metric),
        [1, 16, 16]
    );
    bench.offer(2, aggregate, 2);
    bench.offer(2, aggregate, 16);
    bench.update(1, &[entry(A, 16), entry(B, 16)]);
    bench.run(5.0);
    assert_eq!(bench.told(3, aggregate), Some(16));
}

#[test]
fn an_interface_summary_has_its_best_parts_metric_and_obeys_split_horizon() {
    let mut bench = Bench::v6(
        "interface eth1\nipv6 ripng summary-address 2001:db8:a::/47\ninterface eth2\nipv6 ripng summary-address 2001:db8:a::/47",
    );
    bench.update(1, &[entry(A, 6), entry(B, 3)]);
    assert_eq!(
        [1, 2, 3].map(|k| bench.advertised(k, "2001:db8:a::/47")),
        [None, Some(4), None]
    );
    assert_eq!([2, 3].map(|k| bench.advertised(k, A)), [None, Some(7)]);
}

#[test]
fn an_interface_can_send_a_default_route_with_or_without_the_rest() {
    let mut bench = learned();
    bench.set("interface eth2\nipv6 ripng default-information only metric 4\ninterface eth3\nipv6 ripng default-information originate");
    assert_eq!(
        [(1, "::/0"), (2, "::/0"), (2, A), (3, "::/0"), (3, A)]
            .map(|(k, each)| bench.advertised(k, each)),
        [None, Some(4), None, Some(1), Some(2)]
    );
    bench.set("interface eth3\nno ipv6 ripng default-information");
    assert_eq!(bench.told(3, "::/0"), Some(16));
}

#[test]
fn a_conditional_default_follows_its_route() {
    let mut bench = Bench::v6(
        "default-information originate route-map M\nroute-map M permit 1\nmatch ipv6 address prefix-list P\nipv6 prefix-list P permit 2001:db8:a::/48",
    );
    assert_eq!(bench.metric("::/0"), None);
    for (offered, metric) in [(3, 1), (16, 16), (1, 1)] {
        bench.offer(1, A, offered);
        assert_eq!(bench.metric("::/0"), Some(metric));
    }
}

#[test]
fn equal_paths_share_the_kernel_route_up_to_the_limit() {
    let mut bench = Bench::v6("allow-ecmp 2");
    (1..=3).for_each(|k| bench.offer(k, A, 1));
    assert_eq!(
        (
            bench.via(A).as_str(),
            bench.advertised(2, A).unwrap_or(16),
            bench.advertised(3, A)
        ),
        ("fe80::1:2 fe80::2:2", 16, Some(2))
    );
    bench.set_carrier(1, false);
    assert_eq!(bench.via(A), "fe80::2:2 fe80::3:2");
    bench.set("no allow-ecmp");
    assert_eq!(bench.via(A).split(' ').count(), 1);
}

#[test]
fn distance_ranks_neighbors_and_static_routes() {
    let mut bench = learned();
    bench.set("distance 50 fe80::2:0/112\nipv6 route 2001:db8:b::/48 2001:db8:3::9 100");
    bench.offer(2, A, 9);
    assert_eq!([bench.via(A), bench.via(B)], ["fe80::1:2", "2001:db8:3::9"]);
    bench.offer(1, A, 9);
    bench.offer(2, A, 9);
    bench.offer(1, A, 9);
    bench.run(6.0);
    assert_eq!(bench.via(A), "fe80::2:2");
    bench.set("distance 90");
    assert_eq!(bench.via(B), "fe80::1:2");
    bench.set("distance 255 fe80::1:0/112");
    bench.offer(1, A, 1);
    assert_eq!(bench.via(A), "fe80::2:2");
}

#[test]
fn an_interface_can_have_timers_of_its_own() {
    let mut bench = learned();
    bench.set("interface eth1\nipv6 ripng timers 2 10 5");
    bench.offer(2, B, 9);
    bench.run(10.1);
    assert!(bench.metric(A) == Some(16) && bench.heard(1).len() >= 4);
    bench.run(5.0);
    assert_eq!(bench.metric(A), None);
}
