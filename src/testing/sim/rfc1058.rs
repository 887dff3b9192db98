//! RFC 1058, and what version 2 adds. `doc/rfc.md` maps the sections to these tests.

use super::Net;
use super::bench::*;
use crate::base::{Address, Family, LinkKind, Prefix};
use crate::wire::{Command, Entry, Format, Mask, Reason};

const V1: Format = Format {
    family: Family::V4,
    version: 1,
    mtu: 1500,
    seal: None,
};

fn v1_update(bench: &mut Bench, k: u32, entries: &[Entry]) {
    bench.inject(
        bench.envelope(k, 2),
        &datagram(&V1, Command::Response, entries),
    );
}

/// Section 2.2: all links cost 1 but C to D, which costs 10. The target is beyond D.
#[test]
fn the_worked_example_ends_as_the_rfc_says() {
    let [a, b, c, d] = [0, 1, 2, 3];
    let plain = "no fast-failover\nno triggered-updates\n";
    for (lines, split_horizon) in [("", ""), (plain, "no ")] {
        let mut net = Net::new(
            Family::V4,
            1,
            &[vec![a, b], vec![a, c], vec![b, c], vec![b, d], vec![c, d]],
        );
        let interfaces: String = (1..=5)
            .map(|k| format!("interface eth{k}\n{split_horizon}ip rip split-horizon\n"))
            .collect();
        (0..4).for_each(|at| {
            net.configure(
                at,
                &format!(
                    "router rip\nversion 1\nnetwork 10.0.0.0/8\n{lines}{interfaces}ip rip metric 10"
                ),
            )
        });
        net.configure(d, "router rip\nroute 192.0.2.0/24");
        let target = p("192.0.2.0/24");
        let tables = |net: &Net| {
            [a, b, c].map(|at| {
                (
                    net.metric(at, target).unwrap(),
                    net.nodes[at].fib[&target].hops()[0]
                        .gateway
                        .unwrap()
                        .to_string(),
                )
            })
        };
        net.run(200.0);
        assert_eq!(
            tables(&net),
            [
                (3, "10.0.1.2".into()),
                (2, "10.0.4.4".into()),
                (3, "10.0.3.2".into())
            ]
        );
        net.set_carrier(4, false);
        let mut counted = std::collections::BTreeSet::new();
        for _ in 0..900 {
            net.run(1.0);
            counted.extend(net.metric(a, target));
        }
        assert_eq!(
            tables(&net),
            [
                (12, "10.0.2.3".into()),
                (12, "10.0.3.3".into()),
                (11, "10.0.5.4".into())
            ]
        );
        assert_eq!(
            counted.range(4..12).count() > 1,
            lines == plain,
            "only plain RIP counts up: {counted:?}"
        );
    }
}

#[test]
fn version_1_is_broadcast_with_25_entries_and_zeros() {
    let mut bench = Bench::v4("version 1");
    v1_update(
        &mut bench,
        1,
        &(0..25)
            .map(|n| entry(&format!("192.168.{n}.0"), 1))
            .collect::<Vec<_>>(),
    );
    bench.heard(2);
    bench.run(45.0);
    let first = bench.heard(2).remove(0);
    assert_eq!(
        (
            first.envelope.destination.to_string(),
            first.version,
            first.datagram.len()
        ),
        ("10.0.2.255:520".into(), 1, 504)
    );
    assert!(
        first
            .entries
            .iter()
            .all(|each| each.mask == Mask::Absent && each.tag == 0 && each.next_hop.is_none())
    );
}

#[test]
fn version_0_and_used_zero_fields_spoil_version_1_only() {
    let mut bench = Bench::v4("");
    let good = datagram(&V1, Command::Response, &[entry("192.0.2.0", 1)]);
    let with = |changes: &[(usize, u8)]| {
        let mut bytes = good.clone();
        changes.iter().for_each(|(at, byte)| bytes[*at] = *byte);
        bytes
    };
    [2, 7, 12, 19]
        .into_iter()
        .for_each(|at| bench.inject(bench.envelope(1, 2), &with(&[(at, 1)])));
    bench.inject(bench.envelope(1, 2), &with(&[(1, 0)]));
    assert_eq!(
        (
            bench.drops(Reason::MustBeZero),
            bench.drops(Reason::BadVersion),
            bench.metric("192.0.2.0/24")
        ),
        (4, 1, None)
    );
    bench.inject(bench.envelope(1, 2), &with(&[(1, 3), (2, 1)]));
    assert_eq!(bench.metric("192.0.2.0/24"), Some(2));
}

#[test]
fn obsolete_commands_and_other_families_are_ignored() {
    let mut bench = Bench::v4("");
    [3, 4, 5]
        .into_iter()
        .for_each(|command| bench.inject(bench.envelope(1, 2), &[command, 1, 0, 0]));
    v1_update(
        &mut bench,
        1,
        &[
            Entry {
                mask: Mask::OtherFamily(7),
                ..entry("198.51.100.0", 1)
            },
            entry("192.0.2.0", 1),
        ],
    );
    assert_eq!(
        (
            bench.drops(Reason::UnknownCommand),
            bench.drops(Reason::UnknownFamily),
            bench.nodes[0].fib.len()
        ),
        (3, 1, 1)
    );
}

#[test]
fn invalid_addresses_and_sources_are_ignored() {
    let mut bench = Bench::v4("");
    v1_update(
        &mut bench,
        1,
        &[
            "224.1.0.0",
            "240.0.0.0",
            "127.0.0.0",
            "0.1.0.0",
            "10.0.9.255",
            "192.0.2.255",
        ]
        .map(|each| entry(each, 1)),
    );
    bench.send(
        crate::wire::Envelope {
            interface: 2,
            ..bench.envelope(1, 2)
        },
        Command::Response,
        &[entry("192.0.2.0/24", 1)],
    );
    assert_eq!(
        (
            bench.drops(Reason::BadPrefix),
            bench.drops(Reason::BadSource),
            bench.nodes[0].fib.len()
        ),
        (6, 1, 0)
    );
}

#[test]
fn host_subnet_network_and_default_routes_are_told_apart() {
    let mut bench = Bench::v4("");
    v1_update(
        &mut bench,
        1,
        &[
            "10.7.7.7",
            "10.9.9.0",
            "172.17.5.0",
            "172.16.0.0",
            "0.0.0.0",
        ]
        .map(|each| entry(each, 1)),
    );
    let learned: Vec<String> = bench.nodes[0].fib.keys().map(Prefix::to_string).collect();
    assert_eq!(
        learned,
        [
            "0.0.0.0/0",
            "10.7.7.7/32",
            "10.9.9.0/24",
            "172.16.0.0/16",
            "172.17.5.0/32"
        ]
    );
}

#[test]
fn a_host_is_ignored_if_its_network_has_as_good_a_route() {
    let mut bench = Bench::v4("");
    v1_update(
        &mut bench,
        1,
        &[
            entry("172.16.0.0", 3),
            entry("172.16.0.1", 3),
            entry("172.16.0.2", 2),
        ],
    );
    assert_eq!(
        [bench.metric("172.16.0.1/32"), bench.metric("172.16.0.2/32")],
        [None, Some(3)]
    );
}

#[test]
fn a_border_sends_one_network_in_place_of_its_subnets_and_hosts() {
    let mut bench =
        Bench::v4("interface eth3\nip rip send version 1\ninterface eth2\nip rip send version 1");
    bench.change_links(0, |links| {
        links.get_mut(&3).unwrap().addresses =
            FromIterator::from_iter([Address::new(ip("192.0.2.1"), 24)])
    });
    bench.update(
        1,
        &[
            entry("10.5.0.0/24", 1),
            entry("10.6.0.0/16", 1),
            entry("10.7.7.7/32", 1),
            entry("172.16.4.0/24", 4),
            entry("172.16.5.0/24", 2),
            entry("192.168.0.0/16", 1),
        ],
    );
    let mut regular = |k| {
        bench.run(6.0);
        bench.heard(k);
        bench.run(45.0);
        let mut all: Vec<String> = bench
            .heard(k)
            .pop()
            .unwrap()
            .entries
            .iter()
            .map(|each| format!("{} {}", each.address, each.metric))
            .collect();
        all.retain(|each| !each.ends_with(" 16"));
        all.sort();
        all
    };
    assert_eq!(regular(3), ["10.0.0.0 1", "172.16.0.0 3"]);
    assert_eq!(
        regular(2),
        [
            "10.0.1.0 1",
            "10.5.0.0 2",
            "10.7.7.7 2",
            "172.16.0.0 3",
            "192.0.2.0 1"
        ]
    );
}

#[test]
fn each_subnet_of_an_interface_gets_an_update_from_its_own_address() {
    let mut bench = Bench::v4("version 1");
    let more = [
        Address::new(ip("192.0.2.1"), 24),
        Address::new(ip("192.0.2.9"), 24),
    ];
    bench.change_links(0, |links| links.get_mut(&1).unwrap().addresses.extend(more));
    bench.run(45.0);
    let ways: std::collections::BTreeSet<_> = bench
        .heard(1)
        .iter()
        .map(|each| {
            format!(
                "{} > {}",
                each.envelope.source.ip(),
                each.envelope.destination.ip()
            )
        })
        .collect();
    assert_eq!(
        Vec::from_iter(ways),
        ["10.0.1.1 > 10.0.1.255", "192.0.2.1 > 192.0.2.255"]
    );
}

#[test]
fn a_point_to_point_peer_is_sent_to_and_heard() {
    let mut bench = Bench::v4("version 1");
    bench.change_links(0, |links| {
        let link = links.get_mut(&1).unwrap();
        link.kind = LinkKind::PointToPoint;
        link.addresses =
            FromIterator::from_iter([Address::with_peer(ip("10.8.8.8"), ip("10.0.1.2"), 32)]);
    });
    let heard = bench.heard(1);
    assert_eq!(heard[0].envelope.destination.ip(), ip("10.0.1.2"));
    assert!(
        heard
            .iter()
            .flat_map(|each| &each.entries)
            .any(|entry| entry.address == ip("10.0.2.0"))
    );
    v1_update(&mut bench, 1, &[entry("192.0.2.0", 1)]);
    assert_eq!(bench.via("192.0.2.0/24"), "10.0.1.2");
}

#[test]
fn a_silent_router_listens_and_answers_only_another_port() {
    let mut bench = Bench::v4("passive-interface eth1");
    bench.offer(1, "192.0.2.0/24", 1);
    bench.ask(bench.envelope(1, 2));
    bench.run(100.0);
    assert_eq!(
        (bench.heard(1).len(), bench.metric("192.0.2.0/24")),
        (0, Some(2))
    );
    bench.ask(bench.query(1));
    assert_eq!(bench.told(1, "10.0.2.0/24"), Some(1));
}

#[test]
fn version_2_carries_masks_tags_and_next_hops() {
    let mut bench = Bench::v4("");
    let full = |prefix, next_hop| Entry {
        tag: 9,
        next_hop: Some(ip(next_hop)),
        ..entry(prefix, 1)
    };
    bench.update(
        1,
        &[
            full("192.0.2.64/26", "10.0.1.9"),
            full("198.51.100.0/24", "10.0.2.9"),
        ],
    );
    assert_eq!(
        [bench.via("192.0.2.64/26"), bench.via("198.51.100.0/24")],
        ["10.0.1.9", "10.0.1.2"]
    );
    let heard = bench.heard(2);
    assert_eq!(
        said(&heard, "192.0.2.64/26"),
        Some(Entry {
            tag: 9,
            ..entry("192.0.2.64/26", 2)
        })
    );
    assert_eq!(
        (
            heard[0].envelope.destination.to_string(),
            heard[0].envelope.hop_limit
        ),
        ("224.0.0.9:520".into(), 1)
    );
}

#[test]
fn versions_are_chosen_for_each_interface() {
    let mut bench = Bench::v4(
        "version 2\ninterface eth1\nip rip send version 1 2\nip rip receive version 1\ninterface eth2\nip rip v2-broadcast\ninterface eth3\nip rip send version none",
    );
    bench.run(45.0);
    let mut ways = |k| {
        Vec::from_iter(
            bench
                .heard(k)
                .iter()
                .map(|each| format!("{} {}", each.version, each.envelope.destination.ip()))
                .collect::<std::collections::BTreeSet<_>>(),
        )
    };
    assert_eq!(
        [ways(1), ways(2), ways(3)],
        [
            vec!["1 10.0.1.255", "2 224.0.0.9"],
            vec!["2 10.0.2.255"],
            vec![]
        ]
    );
    bench.offer(1, "192.0.2.0/24", 1);
    v1_update(&mut bench, 2, &[entry("192.0.2.0", 1)]);
    assert_eq!(
        (
            bench.drops(Reason::VersionRefused),
            bench.metric("192.0.2.0/24")
        ),
        (2, None)
    );
}

#[test]
fn auto_summary_does_for_version_2_what_version_1_must() {
    let mut bench = Bench::v4("");
    bench.offer(1, "172.16.4.0/24", 4);
    bench.set("auto-summary");
    let heard = bench.heard(2);
    assert_eq!(
        ["172.16.4.0/24", "172.16.0.0/16"].map(|each| said(&heard, each).unwrap().metric),
        [16, 5]
    );
    assert_eq!(
        (
            bench.advertised(1, "172.16.0.0/16"),
            bench.advertised(1, "10.0.2.0/24")
        ),
        (None, Some(1))
    );
}

#[test]
fn a_change_of_version_withdraws_only_what_the_new_one_cannot_say() {
    let mut bench = Bench::v4("route 172.16.1.0/24\nroute 192.0.2.0/24");
    bench.heard(1);
    bench.set("interface eth1\nip rip send version 1");
    bench.run(1.0);
    let heard = bench.heard(1);
    let withdrawn = heard
        .iter()
        .flat_map(|each| &each.entries)
        .filter(|entry| entry.metric == 16 && !entry.is_whole_table());
    assert_eq!(
        Vec::from_iter(withdrawn.map(|entry| entry.address)),
        [ip("172.16.1.0")]
    );
}
