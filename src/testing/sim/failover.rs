//! Backups, asking, and pacing.

use super::bench::*;
use crate::base::Family;
use crate::wire::Command;

/// `A` at metric 3 through link 1, and offered at `spare` on link 2.
fn with_spare(spare: u32) -> Bench {
    let mut bench = Bench::v6("timers basic 3000 180 120");
    bench.offer(1, A, 2);
    bench.offer(2, A, spare);
    bench.run(10.0);
    bench.sent.clear();
    bench
}

fn requests(bench: &mut Bench, k: u32) -> usize {
    bench
        .heard(k)
        .iter()
        .filter(|each| each.command == Command::Request)
        .count()
}

#[test]
fn a_backup_takes_over_in_one_kernel_change_however_the_best_goes() {
    let ways: [fn(&mut Bench); 4] = [
        |bench| bench.set_carrier(1, false),
        |bench| bench.offer(1, A, 16),
        |bench| bench.set("distribute-list N in eth1\nipv6 access-list N deny any"),
        |bench| {
            bench.run(160.0);
            bench.offer(2, A, 3);
            bench.run(10.0);
        },
    ];
    for lose in ways {
        let mut bench = with_spare(3);
        lose(&mut bench);
        bench.run(0.01);
        assert_eq!(
            (bench.via(A).as_str(), bench.metric(A), bench.fib_changes),
            ("fe80::2:2", Some(4), 2)
        );
    }
}

#[test]
fn the_new_next_hop_is_poisoned_even_during_the_hold_off() {
    let mut bench = with_spare(3);
    bench.offer(3, B, 1);
    bench.set_carrier(1, false);
    assert_eq!(bench.told(2, A), Some(16));
}

#[test]
fn a_withdrawal_is_repeated_once_to_a_link_that_has_neighbors() {
    let mut bench = with_spare(9);
    bench.offer(1, A, 16);
    bench.run(10.0);
    let withdrawals = |heard: Vec<Heard>| {
        heard
            .iter()
            .filter(|each| each.entries == [entry(A, 16)])
            .count()
    };
    assert_eq!(
        [withdrawals(bench.heard(2)), withdrawals(bench.heard(3))],
        [2, 1]
    );
}

#[test]
fn an_offer_that_could_lead_back_is_used_only_when_repeated() {
    let mut bench = with_spare(4);
    bench.set_carrier(1, false);
    assert_eq!((bench.via(A).as_str(), bench.told(2, A)), ("", Some(16)));
    bench.run(0.1);
    assert_eq!([requests(&mut bench, 2), requests(&mut bench, 3)], [1, 1]);
    bench.offer(2, A, 4);
    assert_eq!(bench.metric(A), Some(5));
}

#[test]
fn a_backup_must_beat_the_lowest_metric_that_we_have_lately_advertised() {
    let mut bench = with_spare(6);
    bench.offer(1, A, 5);
    bench.offer(1, A, 16);
    assert_eq!(bench.metric(A), Some(16));
    let mut bench = with_spare(3);
    bench.set("route-map LOW out eth3\nroute-map LOW permit 10\nset metric 1");
    bench.set_carrier(1, false);
    assert_eq!(bench.metric(A), Some(16));
}

#[test]
fn asking_is_rate_limited() {
    let mut bench = with_spare(9);
    for metric in [1, 16].repeat(100) {
        bench.offer(1, B, metric);
        bench.run(0.3);
    }
    assert!((10..=14).contains(&requests(&mut bench, 2)));
}

#[test]
fn a_large_update_is_paced_and_a_small_one_overtakes_it() {
    let mut bench = Bench::v6("timers hold-off 0 0\noutput-delay 50 burst 2");
    bench.update(1, &many(Family::V6, 7200));
    bench.run(1.0);
    bench.sent.clear();
    bench.set("interface eth2\nno ipv6 ripng split-horizon");
    bench.run(0.49);
    assert_eq!(bench.heard(2).len(), 20);
    bench.offer(1, A, 1);
    assert_eq!(bench.told(2, A), Some(2));
}

#[test]
fn pacing_never_makes_a_table_miss_its_period() {
    let mut bench = Bench::v6("timers basic 4 1000 120\noutput-delay 1000 burst 1");
    let table = many(Family::V6, 7200);
    bench.update(1, &table);
    bench.run(20.0);
    bench.heard(2);
    bench.run(8.0);
    let sent: std::collections::BTreeSet<_> = bench
        .heard(2)
        .into_iter()
        .flat_map(|each| each.entries)
        .map(|each| each.address)
        .collect();
    assert!(table.iter().all(|each| sent.contains(&each.address)));
}

/// Offers at 1, 2 and 4 on the three links. The first has just been withdrawn.
fn on_second_of_three() -> Bench {
    let mut bench = Bench::v6("timers basic 3000 180 120");
    [(1, 1), (2, 2), (3, 4)]
        .into_iter()
        .for_each(|(k, metric)| bench.offer(k, A, metric));
    bench.run(10.0);
    bench.sent.clear();
    bench.offer(1, A, 16);
    bench.run(1.0);
    assert_eq!(
        (bench.via(A).as_str(), requests(&mut bench, 2)),
        ("fe80::2:2", 1)
    );
    bench
}

#[test]
fn a_backup_that_is_not_confirmed_is_given_up_within_seconds() {
    for answer in [&[entry(B, 1)][..], &[]] {
        let mut bench = on_second_of_three();
        bench.update(2, answer);
        bench.run(2.2);
        assert_eq!((bench.via(A).as_str(), requests(&mut bench, 3)), ("", 1));
        bench.offer(3, A, 4);
        assert_eq!(bench.via(A), "fe80::3:2");
    }
}

#[test]
fn a_backup_stays_if_the_second_request_or_the_end_of_a_long_answer_confirms_it() {
    for datagrams in [0, 30] {
        let mut bench = on_second_of_three();
        for _ in 0..datagrams {
            bench.update(2, &many(Family::V6, 70));
            bench.run(0.3);
        }
        bench.run(if datagrams == 0 { 1.0 } else { 0.0 });
        assert_eq!(
            (bench.via(A).as_str(), requests(&mut bench, 2)),
            ("fe80::2:2", usize::from(datagrams == 0))
        );
        bench.offer(2, A, 2);
        bench.run(60.0);
        assert_eq!(
            (bench.via(A).as_str(), requests(&mut bench, 2)),
            ("fe80::2:2", 0)
        );
    }
}

#[test]
fn an_offer_that_new_policy_prefers_is_given_up_if_its_neighbor_answers_without_it() {
    for (answers, expected) in [(true, "fe80::1:2"), (false, "fe80::2:2")] {
        let mut bench = Bench::v6("distribute-list N in eth2\nipv6 access-list N deny any");
        bench.offer(1, A, 2);
        bench.offer(2, A, 1);
        bench.run(10.0);
        bench.set("no distribute-list N in eth2");
        bench.run(0.1);
        assert_eq!(bench.via(A), "fe80::2:2");
        if answers {
            bench.offer(2, B, 1);
        }
        bench.run(4.0);
        assert_eq!(bench.via(A), expected);
    }
}

#[test]
fn the_neighbor_that_a_backup_replaces_hears_of_it_by_asking_or_after_a_hold_off() {
    for asks in [false, true] {
        let mut bench = with_spare(3);
        bench.offer(1, A, 16);
        bench.run(0.1);
        bench.offer(2, A, 3);
        if asks {
            bench.ask(bench.envelope(1, 2));
        }
        bench.run(4.8);
        assert_eq!(
            [bench.told(1, A), bench.told(3, A)],
            [asks.then_some(4), Some(4)]
        );
        bench.run(0.1);
        assert_eq!(bench.told(1, A), Some(4));
    }
}

#[test]
fn a_route_that_gets_worse_is_asked_about_when_the_neighbors_have_passed_that_on() {
    let mut bench = with_spare(5);
    bench.offer(1, A, 9);
    bench.run(5.0);
    assert_eq!(requests(&mut bench, 2), 0);
    bench.run(0.1);
    assert_eq!(requests(&mut bench, 2), 1);
}

#[test]
fn a_whole_table_fails_over_during_the_hold_off() {
    let mut bench = Bench::v6("");
    let table = many(Family::V6, 10_000);
    bench.update(1, &table);
    bench.update(
        2,
        &Vec::from_iter(
            table
                .iter()
                .map(|each| crate::wire::Entry { metric: 2, ..*each }),
        ),
    );
    bench.run(0.5);
    bench.set_carrier(1, false);
    bench.run(0.02);
    assert_eq!(
        bench.nodes[0]
            .fib
            .values()
            .filter(|via| via.uses(2))
            .count(),
        10_000
    );
}
