//! RFC 2091. `doc/rfc.md` maps its sections to these tests.

use super::bench::*;
use super::safety::{assert_shortest_paths, random_links, target};
use super::{Net, host};
use crate::base::Family;
use crate::rip::CircuitState;
use crate::wire::{Command, Entry, Reason, UpdateHeader};

const DEMAND: &str = "interface eth1\n$ip $rip triggered\n";

impl Bench {
    fn respond(&mut self, n: usize, sequence: u16, flush: bool, entries: &[Entry]) {
        self.send(
            self.envelope(1, n),
            Command::UpdateResponse(UpdateHeader { flush, sequence }),
            entries,
        );
    }

    /// Acknowledges all that is sent on link 1, as the peer that it is sent to, and returns it.
    fn acknowledge(&mut self) -> Vec<Heard> {
        let mut all = Vec::new();
        while let heard @ [_, ..] = &mut self.heard(1)[..] {
            for each in heard.iter() {
                let peer =
                    (2..9).find(|n| host(self.family, 1, *n) == each.envelope.destination.ip());
                if let (Command::UpdateResponse(header), Some(n)) = (each.command, peer) {
                    self.send(self.envelope(1, n), Command::UpdateAcknowledge(header), &[]);
                }
            }
            all.extend(heard.iter_mut().map(|each| Heard {
                entries: std::mem::take(&mut each.entries),
                datagram: Vec::new(),
                ..*each
            }));
        }
        all
    }

    fn state(&self) -> CircuitState {
        self.engine().circuits()[0].state()
    }
}

/// With a circuit up to host 2 on link 1, which has given us `A`.
fn connected(lines: &str) -> Bench {
    let mut bench = Bench::v6(&format!("{lines}\n{DEMAND}"));
    bench.respond(2, 9, true, &[]);
    bench.acknowledge();
    bench.respond(2, 10, true, &[entry(A, 1)]);
    bench.acknowledge();
    assert_eq!(
        (bench.state(), bench.metric(A)),
        (CircuitState::Up, Some(2))
    );
    bench
}

fn header(heard: &Heard) -> UpdateHeader {
    let Command::UpdateResponse(header) = heard.command else {
        panic!("{heard:?}")
    };
    header
}

#[test]
fn power_on_sends_a_request_and_an_empty_flush_every_five_seconds() {
    for family in Family::BOTH {
        let mut bench = Bench::starting(family, DEMAND);
        bench.run(10.0);
        let heard = bench.heard(1);
        assert_eq!(
            heard
                .iter()
                .map(|each| (each.at.0, each.datagram[0]))
                .collect::<Vec<_>>(),
            [
                (0, 9),
                (0, 10),
                (5000, 9),
                (5000, 10),
                (10000, 9),
                (10000, 10)
            ]
        );
        assert_eq!(
            heard[0].datagram[..8],
            [9, family.pick(2, 1), 0, 0, 1, 0, 0, 0]
        );
        assert_eq!(heard[0].entries, [Entry::whole_table(family)]);
        assert!(
            header(&heard[1]).flush
                && heard[1].entries.is_empty()
                && heard[1].datagram == heard[5].datagram
        );
    }
}

#[test]
fn a_request_is_answered_by_a_flush_and_then_the_table_one_datagram_at_a_time() {
    let mut bench = connected("");
    bench.update(2, &many(Family::V6, 100));
    bench.acknowledge();
    bench.send(
        bench.envelope(1, 2),
        Command::UpdateRequest,
        &[Entry::whole_table(Family::V6)],
    );
    assert_eq!(
        bench
            .sent
            .iter()
            .filter(|sent| sent.envelope.interface == 1)
            .count(),
        1
    );
    let heard = bench.acknowledge();
    assert_eq!(
        heard
            .iter()
            .map(|each| (header(each).flush, each.entries.len()))
            .collect::<Vec<_>>(),
        [(true, 0), (false, 72), (false, 32)]
    );
    assert!(
        heard
            .windows(2)
            .all(|pair| header(&pair[1]).sequence == header(&pair[0]).sequence.wrapping_add(1))
    );
}

#[test]
fn every_response_is_acknowledged_in_kind_and_bad_headers_are_not() {
    let mut bench = connected("");
    for (sequence, flush) in [(11, false), (11, false), (12, true)] {
        bench.respond(2, sequence, flush, &[]);
        assert_eq!(
            bench.heard(1).remove(0).command,
            Command::UpdateAcknowledge(UpdateHeader { flush, sequence })
        );
    }
    [[2, 0], [1, 2]].into_iter().for_each(|[version, flush]| {
        bench.inject(bench.envelope(1, 2), &[10, 1, 0, 0, version, flush, 0, 13])
    });
    bench.offer(1, B, 1);
    bench.send(bench.envelope(2, 2), Command::UpdateRequest, &[]);
    assert_eq!(
        (
            bench.heard(1).len(),
            bench.drops(Reason::BadUpdateHeader),
            bench.drops(Reason::WrongMode)
        ),
        (0, 2, 2)
    );
}

#[test]
fn sequence_numbers_wrap_and_late_copies_are_ignored() {
    let mut bench = connected("");

    for (sequence, metric) in [(30_000, 2), (65_535, 3), (0, 4), (65_535, 3)] {
        bench.respond(2, sequence, false, &[entry(A, metric)]);
    }
    assert_eq!(
        (bench.metric(A), bench.drops(Reason::OutOfOrder)),
        (Some(5), 1)
    );
}

#[test]
fn an_idle_circuit_is_silent_for_ten_timeouts_and_keeps_its_routes() {
    for (family, version) in [
        (Family::V6, ""),
        (Family::V4, "version 1"),
        (Family::V4, "version 2"),
    ] {
        let mut net = Net::new(family, 1, &[vec![0, 1]]);
        (0..2).for_each(|at| {
            net.configure(
                at,
                &format!(
                    "{DEMAND}router $rip\n{version}\nnetwork eth1\nroute {}",
                    target(family, at)
                ),
            )
        });
        net.run(1.0);
        net.sent.clear();
        net.run(1800.0);
        assert_eq!(
            (
                net.sent.len(),
                net.metric(0, target(family, 1)),
                net.metric(1, target(family, 0))
            ),
            (0, Some(2), Some(2))
        );
        assert!(
            net.nodes
                .iter()
                .all(|node| node.instance.next_deadline() == crate::base::Time::NEVER),
            "nothing is left to wake for"
        );
    }
}

#[test]
fn a_flush_times_out_what_is_not_sent_again() {
    let mut bench = connected("timers triggered database 50\ntimers triggered hold-down 20");
    bench.respond(2, 11, false, &[entry(B, 1)]);
    bench.respond(2, 12, true, &[]);
    bench.respond(2, 13, false, &[entry(B, 1)]);
    for (wait, a) in [
        (49.0, Some(2)),
        (2.0, Some(16)),
        (18.0, Some(16)),
        (12.0, None),
    ] {
        bench.acknowledge();
        bench.run(wait);
        assert_eq!([bench.metric(A), bench.metric(B)], [a, Some(2)]);
    }
}

#[test]
fn alternatives_are_kept_and_only_the_best_is_poisoned_for_each_peer() {
    let mut bench = connected("");
    bench.respond(3, 0, true, &[entry(A, 9)]);
    let to = |heard: Vec<Heard>, n| {
        said(
            &heard
                .into_iter()
                .filter(|each| each.envelope.destination.ip() == host(Family::V6, 1, n))
                .collect::<Vec<_>>(),
            A,
        )
    };
    assert_eq!(to(bench.acknowledge(), 3), Some(entry(A, 2)));
    bench.run(1000.0);
    bench.respond(2, 11, false, &[entry(A, 16)]);
    bench.acknowledge();
    bench.run(1.1);
    assert_eq!(
        (bench.metric(A), bench.via(A).as_str()),
        (Some(10), "fe80::1:3")
    );
    assert_eq!(to(bench.acknowledge(), 3), Some(entry(A, 16)));
}

#[test]
fn a_retransmission_holds_only_what_is_still_true() {
    let mut bench = connected("");
    bench.update(2, &[entry(B, 1), entry("2001:db8:c::/48", 1)]);
    let first = bench.heard(1).remove(0);
    bench.offer(2, B, 7);
    bench.run(5.0);
    let heard = bench.acknowledge();
    assert_eq!(
        (header(&heard[0]), &heard[0].entries[..]),
        (header(&first), &[entry("2001:db8:c::/48", 2)][..])
    );
    assert_eq!(heard[1].entries, [entry(B, 8)]);
}

#[test]
fn a_silent_peer_is_given_up_on_and_polled() {
    let mut bench = connected(
        "timers triggered retransmit 2\ntimers triggered give-up 21\ntimers triggered poll 60",
    );
    bench.set("route 2001:db8:b::/48");
    bench.run(20.9);
    assert_eq!((bench.heard(1).len(), bench.metric(A)), (11, Some(2)));
    bench.run(0.2);
    assert_eq!(
        (bench.state(), bench.metric(A)),
        (CircuitState::Polling, Some(16))
    );
    bench.run(120.0);
    assert_eq!(
        bench
            .heard(1)
            .iter()
            .map(|each| each.command)
            .collect::<Vec<_>>(),
        [Command::UpdateRequest; 2]
    );
    bench.respond(2, 500, true, &[entry(A, 1)]);
    assert_eq!(
        (
            said(&bench.acknowledge(), B),
            bench.state(),
            bench.metric(A)
        ),
        (Some(entry(B, 1)), CircuitState::Up, Some(2))
    );
}

#[test]
fn a_route_is_deleted_only_once_every_peer_has_heard() {
    let mut bench = connected("timers basic 30 180 10");
    for metric in [1, 16] {
        bench.acknowledge();
        bench.offer(2, B, metric);
    }
    bench.run(100.0);
    assert_eq!(bench.metric(B), Some(16));
    bench.acknowledge();
    bench.run(6.0);
    assert_eq!(bench.metric(B), None);
}

#[test]
fn a_circuit_goes_down_and_up_by_carrier_and_by_command() {
    let by_command = |bench: &mut Bench, up| {
        bench
            .with(0, |instance| {
                instance
                    .rip_mut()
                    .set_circuit("eth1", Some(ip("fe80::1:2")), up)
            })
            .unwrap()
    };
    for switch in [by_command as fn(&mut Bench, bool), |bench, up| {
        bench.set_carrier(1, up)
    }] {
        let mut bench = connected("");
        switch(&mut bench, false);
        bench.run(60.0);
        assert_eq!(
            (bench.state(), bench.metric(A), bench.heard(1).len()),
            (CircuitState::Down, Some(16), 0)
        );
        switch(&mut bench, true);
        let heard = bench.acknowledge();
        assert!(
            heard
                .iter()
                .any(|each| each.command == Command::UpdateRequest)
                && said(&heard, "2001:db8:2::/64").is_some()
        );
    }
}

#[test]
fn over_subscription_keeps_routes_through_a_short_outage() {
    let mut bench = connected("timers triggered over-subscription 30");
    for (outage, metric) in [(29.0, 2), (31.0, 16)] {
        bench.set_carrier(1, false);
        bench.run(outage);
        assert_eq!(bench.metric(A), Some(metric));
        bench.set_carrier(1, true);
    }
}

#[test]
fn leaving_a_circuit_flushes_and_withdraws() {
    let mut bench = connected("route 2001:db8:b::/48");
    bench.with(0, |instance| instance.shut_down());
    let heard = bench.heard(1);
    assert!(header(&heard[0]).flush && !bench.nodes[0].instance.is_busy());
    assert_eq!(said(&heard, B), Some(entry(B, 16)));
}

#[test]
fn loss_duplication_and_restarts_always_end_with_the_right_tables() {
    for seed in 0..150 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let family = Family::BOTH[seed as usize % 2];
        let mut links = random_links(&mut rng, 6);
        // One link has three peers, which name each other.
        links.push(vec![0, 1, 2]);
        let mut net = Net::new(family, seed, &links);
        let shared = links.len() as u32;
        (net.loss, net.duplication) = (0.3, 0.2);
        let count = net.nodes.len();
        for at in 0..count {
            let demand: String = (1..=shared)
                .map(|k| format!("interface eth{k}\n$ip $rip triggered\n"))
                .collect();
            let peer = |n| {
                format!(
                    "neighbor {}{}\n",
                    host(family, shared, n),
                    family.pick(String::new(), format!(" eth{shared}"))
                )
            };
            let peers: String = (1..=3)
                .filter(|n| at < 3 && *n != at + 1)
                .map(peer)
                .collect();
            net.configure(
                at,
                &format!(
                    "{demand}router $rip\nnetwork {}\n{peers}route {}",
                    family.pick("10.0.0.0/8", "::/0"),
                    target(family, at)
                ),
            );
        }
        let mut present = vec![true; count];
        for _ in 0..8 {
            net.run(rng.f64() * 40.0);
            let at = rng.usize(..count);
            if rng.bool() {
                net.nodes[at].alive = false;
                net.run(2.0);
                net.restart(at);
            } else {
                present[at] ^= true;
                net.configure(
                    at,
                    &format!(
                        "router $rip\n{}route {}",
                        if present[at] { "" } else { "no " },
                        target(family, at)
                    ),
                );
            }
        }
        net.run(2000.0);
        assert_shortest_paths(&net, &present, seed);
        net.sent.clear();
        net.run(1000.0);
        assert_eq!(net.sent.len(), 0, "seed {seed}");
    }
}

#[test]
fn an_answer_on_one_link_does_not_end_the_search_on_another_with_the_same_address() {
    let mut bench = Bench::v6(&format!("{DEMAND}interface eth2\nipv6 ripng triggered"));
    bench.change_links(0, |links| {
        let addresses = &mut links.get_mut(&2).unwrap().addresses;
        addresses.remove(&crate::base::Address::new(ip("fe80::2:1"), 64));
        addresses.insert(crate::base::Address::new(ip("fe80::1:1"), 64));
    });
    bench.respond(2, 9, true, &[]);
    bench.heard(2);
    bench.run(6.0);
    assert!(
        bench
            .heard(2)
            .iter()
            .any(|each| each.command == Command::UpdateRequest)
    );
}

#[test]
fn a_peer_that_comes_back_under_a_new_address_loses_its_old_routes() {
    let mut bench = connected("");
    bench.run(1000.0);
    bench.respond(3, 0, true, &[]);
    bench.run(181.0);
    assert_eq!(bench.via(A), "");
}

#[test]
fn permanent_routes_go_when_their_version_is_no_longer_accepted() {
    let mut bench = Bench::v4(DEMAND);
    bench.respond(2, 9, true, &[entry("192.0.2.0/24", 1)]);
    assert_eq!(bench.via("192.0.2.0/24"), "10.0.1.2");
    bench.set("interface eth1\nip rip receive version none");
    assert_eq!(bench.via("192.0.2.0/24"), "");
}

fn circuit_pair(family: Family, first: &str) -> Net {
    let mut net = Net::new(family, 1, &[vec![0, 1]]);
    for at in 0..2 {
        let routes =
            String::from_iter((0..3).map(|n| format!("route {}\n", target(family, 3 * at + n))));
        let own = if at == 0 { first } else { "" };
        net.configure(
            at,
            &format!("{DEMAND}router $rip\nnetwork eth1\n{routes}{own}"),
        );
    }
    net.run(60.0);
    net
}

#[test]
fn another_address_on_the_interface_costs_the_peer_no_route() {
    for local in ["10.0.1.77", "10.7.7.7"] {
        let mut net = circuit_pair(Family::V4, "");
        let address = crate::base::Address::new(ip(local), 24);
        net.change_links(0, |links| {
            links.get_mut(&1).unwrap().addresses.insert(address)
        });
        let changes = net.fib_changes + usize::from(local == "10.7.7.7");
        net.run(1000.0);
        assert_eq!(
            (net.metric(1, target(Family::V4, 0)), net.fib_changes),
            (Some(2), changes)
        );
    }
}

#[test]
fn a_floating_route_yields_to_a_second_circuit() {
    let mut bench = connected(&format!(
        "redistribute static\nipv6 route {A} blackhole 200"
    ));
    bench.respond(3, 0, true, &[entry(A, 5)]);
    bench.acknowledge();
    bench.run(10.0);
    bench.respond(2, 11, false, &[entry(A, 16)]);
    bench.run(1.1);
    assert_eq!(
        (bench.via(A).as_str(), bench.metric(A)),
        ("fe80::1:3", Some(6))
    );
}

#[test]
fn what_maximum_prefix_refused_is_learned_when_there_is_room() {
    let mut net = circuit_pair(Family::V6, "maximum-prefix 2");
    for gone in [3, 4] {
        assert_eq!(net.nodes[0].fib.len(), 2);
        net.configure(
            1,
            &format!("router ripng\nno route {}", target(Family::V6, gone)),
        );
        net.run(6.0);
    }
    assert_eq!(
        Vec::from_iter(net.nodes[0].fib.keys()),
        [&target(Family::V6, 5)]
    );
    net.run(60.0);
    net.sent.clear();
    net.run(1000.0);
    assert!(net.sent.is_empty());
}

#[test]
fn whatever_stopped_us_hearing_a_peer_its_routes_return_when_it_ends() {
    for line in [
        "router rip\n~accept-neighbor 10.0.1.99",
        "router rip\n~passive-interface eth1",
        "router rip\n~distribute-list NONE in\naccess-list NONE deny any",
        "interface eth1\n~ip rip receive version 1",
        "interface eth1\n~ip rip send version none",
        "interface eth1\n~ip rip authentication mode text",
    ] {
        for outage in [1.0, 400.0] {
            let mut net = circuit_pair(Family::V4, "");
            net.configure(0, &line.replace('~', ""));
            net.configure(1, &format!("router rip\nroute {}", target(Family::V4, 9)));
            net.run(outage);
            net.configure(0, &line.replace('~', "no "));
            for wait in [10.0, 1000.0] {
                net.run(wait);
                assert_eq!(
                    [0, 1].map(|at| net.nodes[at].fib.len()),
                    [4, 3],
                    "{line} for {outage} s"
                );
            }
        }
    }
}
