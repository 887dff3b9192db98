//! What a neighbor or a stranger cannot make the engine do.

use super::bench::*;
use crate::base::{Family, limits};
use crate::wire::{Command, Envelope, Reason};

#[test]
fn maximum_prefix_refuses_new_routes_and_keeps_the_old() {
    let mut bench = Bench::v6("maximum-prefix 10");
    let table = many(Family::V6, 15);
    bench.update(1, &table);
    assert_eq!(
        (bench.nodes[0].fib.len(), bench.drops(Reason::PrefixLimit)),
        (10, 5)
    );
    bench.update(
        1,
        &[
            crate::wire::Entry {
                metric: 16,
                ..table[0]
            },
            entry(A, 1),
            entry(B, 1),
        ],
    );
    assert_eq!([bench.metric(A), bench.metric(B)], [Some(2), None]);
}

#[test]
fn denied_and_withdrawn_routes_cannot_fill_memory_or_crowd_out_wanted_ones() {
    let mut bench = Bench::v6(
        "maximum-prefix 10\ndistribute-list prefix P in eth1\nipv6 prefix-list P permit 2001:db8:a::/48",
    );
    bench.update(1, &many(Family::V6, 5000));
    bench.offer(1, A, 1);
    assert_eq!(bench.metric(A), Some(2));
    for route in many(Family::V6, 9000) {
        bench.update(
            2,
            &[
                route,
                crate::wire::Entry {
                    metric: 16,
                    ..route
                },
            ],
        );
    }
    assert!(bench.engine().table().len() < 2100);
}

#[test]
fn neighbors_on_one_link_are_limited() {
    let mut bench = Bench::v6("");
    (2..302).for_each(|n| bench.send(bench.envelope(1, n), Command::Response, &[entry(A, 1)]));
    bench.offer(2, B, 1);
    assert_eq!(
        (
            bench.engine().neighbors().on(1).count(),
            bench.drops(Reason::NeighborLimit),
            bench.metric(B)
        ),
        (limits::NEIGHBORS_PER_INTERFACE, 44, Some(2))
    );
}

#[test]
fn a_flood_of_queries_gets_few_answers_and_does_not_starve_neighbors() {
    let mut bench = Bench::v6("");
    (0..1000).for_each(|_| bench.ask(bench.query(1)));
    assert_eq!(bench.heard(1).len() as u64, limits::ANSWERS);
    bench.ask(bench.envelope(1, 2));
    assert_eq!(bench.heard(1).len(), 1);
}

#[test]
fn a_query_from_off_the_link_is_answered_only_if_allowed() {
    for (family, far) in [
        (Family::V6, "2001:db8:ffff::1"),
        (Family::V4, "203.0.113.1"),
    ] {
        let mut bench = Bench::new(family, "");
        let strangers = [40000, family.port()].map(|port| Envelope {
            source: (ip(far), port).into(),
            ..bench.query(1)
        });
        strangers
            .into_iter()
            .for_each(|envelope| bench.ask(envelope));
        assert_eq!((bench.sent.len(), bench.drops(Reason::OffLink)), (0, 2));
        bench.set("allow-remote-queries");
        bench.ask(strangers[0]);
        assert_eq!(bench.heard(0)[0].envelope.destination, strangers[0].source);
    }
}

#[test]
fn a_lowered_maximum_prefix_is_kept_to() {
    let mut bench = Bench::v6("");
    bench.update(1, &many(Family::V6, 15));
    bench.set("maximum-prefix 10");
    assert_eq!(bench.nodes[0].fib.len(), 10);
}
