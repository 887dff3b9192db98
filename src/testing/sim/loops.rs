//! No route leads back to where it came from, and nothing changes without a cause.

use super::bench::*;
use super::net::{Net, host};
use super::safety::target;
use crate::base::{Address, Family, Prefix, Time, Via};
use crate::wire::{Command, Entry, Format};

/// Link 1 joins routers 0 and 1, link 2 joins 1 and 2, and link 3 joins 2 and 0.
fn triangle(family: Family, seed: u64, first: &str) -> Net {
    let mut net = Net::new(family, seed, &[vec![0, 1], vec![1, 2], vec![2, 0]]);
    let all = "router $rip\nnetwork eth1\nnetwork eth2\nnetwork eth3\n";
    (0..3).for_each(|at| net.configure(at, &format!("{all}{}", if at == 0 { first } else { "" })));
    net
}

fn has_loop(net: &Net, prefix: Prefix) -> bool {
    let count = net.nodes.len();
    let next = |at: &usize| {
        let hop = *net.nodes[*at].fib.get(&prefix)?.hops().first()?;
        (0..count).find(|other| hop.gateway == Some(host(net.family, hop.interface, other + 1)))
    };
    (0..count).any(|at| std::iter::successors(Some(at), next).nth(count).is_some())
}

/// Runs the network, looking after every event.
fn ever_loops(net: &mut Net, prefix: Prefix, seconds: f64) -> bool {
    let end = Time(net.now.0 + (seconds * 1000.0) as u64);
    std::iter::from_fn(|| net.step(end).then(|| has_loop(net, prefix))).any(|loops| loops)
}

#[test]
fn a_withdrawal_during_the_hold_off_makes_no_loop_however_many_went_before() {
    for seed in 0..200 {
        let family = Family::BOTH[seed as usize % 2];
        let mut net = triangle(family, seed, "");
        let route = |net: &mut Net, no: &str, n| {
            net.configure(0, &format!("router $rip\n{no}route {}", target(family, n)))
        };
        (0..3).for_each(|at| net.configure(at, "router $rip\ntimers basic 30000 90000 120"));
        (0..8).for_each(|n| route(&mut net, "", n));
        net.run(30.0);
        route(&mut net, "", 9);
        for n in (0..=seed as usize % 8).rev() {
            net.run((seed / 8) as f64 * 0.011);
            route(&mut net, "no ", n);
        }
        assert!(
            !ever_loops(&mut net, target(family, 0), 60.0),
            "seed {seed}"
        );
        assert!(
            net.nodes
                .iter()
                .all(|node| !node.fib.contains_key(&target(family, 0))),
            "seed {seed}"
        );
    }
}

/// Whether a ring loops when router 0's route is withdrawn or gets worse, while every router holds
/// off. Router 1 runs plain RIP, and so does router 0 for odd seeds.
fn mixed_ring_loops(size: usize, seed: u64, change: &str) -> bool {
    let family = Family::BOTH[seed as usize / 2 % 2];
    let mut links = Vec::from_iter((0..size).map(|at| vec![at, (at + 1) % size]));
    links.push(vec![0, size]);
    let mut net = Net::new(family, seed, &links);
    for at in 0..=size {
        let is_plain = at == 1 || (at == 0 && seed % 2 == 1);
        let plain = if is_plain { "no fast-failover" } else { "" };
        let networks = String::from_iter((1..=size + 1).map(|k| format!("network eth{k}\n")));
        let timers = "timers basic 30000 90000 120";
        net.configure(at, &format!("router $rip\n{networks}{timers}\n{plain}"));
    }
    let lost = target(family, 0);
    net.configure(
        size,
        &format!("$ip route {lost} blackhole\nrouter $rip\nredistribute static"),
    );
    net.run(60.0);
    net.configure(size, &format!("router $rip\nroute {}", target(family, 1)));
    net.run(0.2 + (seed % 7) as f64);
    net.configure(size, &format!("router $rip\n{change}"));
    ever_loops(&mut net, lost, 60.0)
}

#[test]
fn a_plain_neighbor_that_holds_off_bad_news_is_not_handed_its_own_route() {
    let mut loops = Vec::new();
    for change in ["no redistribute static", "redistribute static metric 9"] {
        for size in 3..=6 {
            let seeds = (0..40).filter(|seed| mixed_ring_loops(size, *seed, change));
            loops.extend(seeds.map(|seed| (change, size, seed)));
        }
    }
    assert_eq!(loops, []);
}

#[test]
fn a_request_for_another_way_follows_the_withdrawal() {
    let mut bench = Bench::v6("timers basic 3000 9000 120");
    let table = many(Family::V6, 8);
    bench.update(1, &table);
    for lost in &table {
        bench.run(0.15);
        bench.update(
            1,
            &[Entry {
                metric: 16,
                ..*lost
            }],
        );
    }
    bench.run(20.0);
    let heard = bench.heard(2);
    let last = |wanted: &dyn Fn(&Heard) -> bool| heard.iter().rposition(wanted).unwrap();
    assert!(
        last(&|each| each.command == Command::Request)
            > last(&|each| each.command == Command::Response)
    );
}

#[test]
fn only_a_few_withdrawals_and_nothing_else_go_during_the_hold_off() {
    let mut bench = Bench::v6("timers basic 3000 9000 120\ntimers hold-off 2000 2000");
    let table = many(Family::V6, 19);
    bench.update(1, &[&table[..], &[entry(A, 1)]].concat());
    bench.run(10.0);
    bench.heard(2);
    for metric in 2..12 {
        bench.offer(1, A, metric);
        bench.run(0.05);
    }
    assert_eq!(
        Vec::from_iter(bench.heard(2).into_iter().map(|it| it.entries)),
        [[entry(A, 3)]]
    );
    for lost in &table {
        bench.update(
            1,
            &[Entry {
                metric: 16,
                ..*lost
            }],
        );
        bench.run(0.05);
    }
    let early = Vec::from_iter(
        bench
            .heard(2)
            .into_iter()
            .filter(|it| it.command == Command::Response),
    );
    assert!(
        early.len() == 3
            && early
                .iter()
                .flat_map(|it| &it.entries)
                .all(|it| it.metric == 16)
    );
    bench.run(0.6);
    assert_eq!(bench.told(2, A), Some(12));
}

#[test]
fn a_summary_an_aggregate_or_an_interfaces_default_is_not_learned_back() {
    const SUMMARY: &str = "2001:db8:a::/47";
    for (prefix, lines) in [
        (
            SUMMARY,
            format!("interface eth1\nipv6 ripng summary-address {SUMMARY}"),
        ),
        (
            SUMMARY,
            format!("aggregate-address {SUMMARY}\npassive-interface eth3"),
        ),
        (
            "::/0",
            "interface eth1\nipv6 ripng default-information originate".into(),
        ),
    ] {
        let mut net = triangle(Family::V6, 1, &format!("route {A}\n{lines}"));
        assert!(!ever_loops(&mut net, p(prefix), 400.0), "{lines}");
        assert_eq!(
            [0, 1, 2].map(|at| net.metric(at, p(prefix))),
            [None, Some(2), Some(3)],
            "{lines}"
        );
    }
}

#[test]
fn an_automatic_summary_is_not_learned_back() {
    let mut net = triangle(
        Family::V4,
        1,
        "auto-summary\nroute 172.16.1.0/24\npassive-interface eth3",
    );
    net.run(400.0);
    assert_eq!(
        [0, 1, 2].map(|at| net.metric(at, p("172.16.0.0/16"))),
        [None, Some(2), Some(3)]
    );
}

#[test]
fn a_default_that_cannot_be_our_own_is_still_learned() {
    let mut bench = Bench::v6("interface eth2\nipv6 ripng default-information originate");
    bench.offer(2, "::/0", 1);
    assert_eq!(bench.via("::/0"), "");
    bench.offer(1, "::/0", 1);
    assert_eq!(bench.via("::/0"), "fe80::1:2");
}

#[test]
fn a_floating_route_is_not_learned_back_and_comes_to_rest() {
    for seed in 0..50 {
        let lines =
            format!("redistribute static\npassive-interface eth3\nipv6 route {A} blackhole 200");
        let mut net = triangle(Family::V6, seed, &lines);
        // Two trials, and between them a regular update from the neighbor that cannot be asked.
        assert!(!ever_loops(&mut net, p(A), 120.0), "seed {seed}");
        let changes = |net: &Net| net.nodes[0].instance.rip().journal().stats().route_changes;
        let before = changes(&net);
        net.run(600.0);
        assert_eq!(
            (changes(&net), net.nodes[0].fib.get(&p(A))),
            (before, Some(&Via::Blackhole))
        );
        assert_eq!(
            [0, 1, 2].map(|at| net.metric(at, p(A))),
            [1, 2, 3].map(Some)
        );
    }
}

#[test]
fn a_floating_route_is_not_learned_back_when_a_route_map_sets_its_metric() {
    for (family, own, set) in [(Family::V6, 1, 1), (Family::V4, 5, 1), (Family::V6, 1, 4)] {
        let prefix = target(family, 0);
        let lines = format!(
            "redistribute static metric {own}\npassive-interface eth3\nroute-map SET out eth1\n\
             route-map SET permit 1\nset metric {set}\n$ip route {prefix} blackhole 200"
        );
        let mut net = triangle(family, 1, &lines);
        assert!(!ever_loops(&mut net, prefix, 600.0), "{lines}");
        assert_eq!(net.nodes[0].fib.get(&prefix), Some(&Via::Blackhole));
        assert_eq!(net.metric(1, prefix), Some(set + 1));
    }
}

#[test]
fn a_floating_route_yields_however_often_the_real_one_has_failed() {
    for lasts in [[45, 45, 45], [70, 70, 70], [150, 300, 300]] {
        let mut bench = Bench::v6(&format!(
            "redistribute static\nipv6 route {A} blackhole 200"
        ));
        // The first failure comes so soon that it looks like our own route.
        for (round, lasts) in [8].into_iter().chain(lasts).enumerate() {
            for _ in 0..lasts {
                bench.offer(1, A, 3);
                bench.run(1.0);
            }
            assert_eq!(bench.via(A), "fe80::1:2", "round {round}");
            bench.offer(1, A, 16);
            bench.run(2.0);
        }
    }
}

#[test]
fn a_floating_route_yields_to_a_real_offer_without_a_withdrawal() {
    for (offered, wait) in [(1, 0.0), (2, 5.5), (7, 1.0)] {
        let mut bench = Bench::v6(&format!(
            "redistribute static\nipv6 route {A} blackhole 200"
        ));
        bench.offer(1, A, offered);
        bench.run(wait);
        assert_eq!(
            (bench.via(A).as_str(), bench.told(2, A)),
            ("fe80::1:2", Some(offered + 1))
        );
        bench.run(60.0);
        assert_eq!(bench.via(A), "fe80::1:2");
    }
}

#[test]
fn version_1_takes_no_summary_of_a_network_while_attached_to_it() {
    let mut bench = Bench::v4("");
    let ours = Address::new(ip("172.16.1.1"), 24);
    let format = Format {
        version: 1,
        ..bench.format()
    };
    bench.inject(
        bench.envelope(1, 2),
        &datagram(&format, Command::Response, &[entry("172.16.0.0", 1)]),
    );
    assert_eq!(bench.via("172.16.0.0/16"), "10.0.1.2");
    bench.change_links(0, |links| links.get_mut(&3).unwrap().addresses.insert(ours));
    assert_eq!(bench.via("172.16.0.0/16"), "");
    bench.inject(
        bench.envelope(1, 2),
        &datagram(&format, Command::Response, &[entry("172.16.0.0", 1)]),
    );
    assert_eq!(bench.via("172.16.0.0/16"), "");
}

#[test]
fn a_neighbor_that_sends_both_versions_changes_nothing_by_repeating_itself() {
    const NETWORK: &str = "192.168.5.0/24";
    let mut bench = Bench::v4("timers basic 3000 180 120");
    let ours = Address::new(ip("172.16.1.1"), 24);
    bench.change_links(0, |links| links.get_mut(&3).unwrap().addresses.insert(ours));
    let format = Format {
        version: 1,
        ..bench.format()
    };
    let classful = [entry("192.168.5.0", 1), entry("172.16.0.0", 1)];
    let classful = datagram(&format, Command::Response, &classful);
    let envelope = bench.envelope(1, 2);
    for round in 0..10 {
        bench.inject(envelope, &classful);
        bench.update(
            1,
            &[Entry {
                tag: 10,
                ..entry(NETWORK, 1)
            }],
        );
        bench.run(30.0);
        assert_eq!(bench.told(2, NETWORK), (round == 0).then_some(2));
    }
    // The summary is no better for the last datagram having been version 2.
    bench.set("distance 100");
    assert_eq!(bench.via("172.16.0.0/16"), "");
    for _ in 0..10 {
        bench.inject(envelope, &classful);
        bench.run(30.0);
        assert_eq!(bench.via(NETWORK), "10.0.1.2");
    }
    assert_eq!(said(&bench.heard(2), NETWORK), Some(entry(NETWORK, 2)));
}

#[test]
fn equal_paths_with_different_tags_change_nothing_by_being_repeated() {
    let mut bench = Bench::v6("allow-ecmp\ntimers basic 3000 180 120");
    for round in 0..10 {
        for k in [2, 1] {
            bench.update(
                k,
                &[Entry {
                    tag: 10 * k as u16,
                    ..entry(A, 1)
                }],
            );
            bench.run(7.0);
        }
        let tags = Vec::from_iter(
            bench
                .heard(3)
                .iter()
                .flat_map(|it| &it.entries)
                .map(|it| it.tag),
        );
        assert_eq!(tags, if round == 0 { vec![20, 10] } else { vec![] });
    }
}

#[test]
fn redistributed_static_routes_in_a_circle_come_to_rest() {
    let prefixes = ["2001:db8:a::", "2001:db8:b::", "2001:db8:c::"];
    let line = |n: usize| format!("ipv6 route {}/48 {}9\n", prefixes[n], prefixes[(n + 1) % 3]);
    let mut bench = Bench::v6(&format!(
        "redistribute static\n{}",
        String::from_iter((0..3).map(line))
    ));
    bench.update(1, &prefixes.map(|each| entry(&format!("{each}/48"), 1)));
    bench.run(60.0);
    assert_eq!(
        prefixes.map(|each| bench.via(&format!("{each}/48"))),
        ["fe80::1:2"; 3]
    );
    assert_eq!(bench.fib_changes, 3);
}
