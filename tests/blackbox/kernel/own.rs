//! Our routes in the kernel, among other programs'.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use nix::sys::signal::Signal;

use super::bench::{Bench, P4, P6};
use crate::needs;
use crate::support::peer::{Offer, prefixes};
use crate::support::until;

/// Runs `ip` commands over and over for as long as `work` takes.
pub fn amid(bench: &Bench, lines: &str, work: impl FnOnce()) {
    struct Done<'a>(&'a AtomicBool);
    impl Drop for Done<'_> {
        fn drop(&mut self) {
            self.0.store(true, Relaxed);
        }
    }
    let done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            while !done.load(Relaxed) {
                bench.host.ip(lines);
            }
        });
        let _done = Done(&done);
        work();
    });
}

/// Routes that come and go before all others in the table, and an address that does, which
/// makes the router dump it.
pub fn churn() -> String {
    let each = |n| format!("route add 2001:db8:9:{n}::/64 dev eth2\n");
    let added: String = (1..500).map(each).collect();
    let address = "addr add 2001:db8:8::1/64 dev eth2\n";
    let all = added + address;
    all.clone() + &all.replace(" add ", " del ")
}

#[test]
fn a_dump_that_skips_our_routes_leaves_none_behind() {
    needs!("root");
    let mut bench = Bench::start("", "");
    let send = |offers: &[Offer]| {
        let datagrams = bench.first.v6.responses(offers);
        datagrams.iter().for_each(|each| bench.first.v6.send(each));
    };
    let mut offers = prefixes(10_000, true);
    send(&offers);
    until("all are in", || bench.host.routes().len() == 10_000);
    amid(&bench, &churn(), || {
        (0..5).for_each(|_| bench.catch_up());
        offers.iter_mut().for_each(|offer| offer.1 = 16);
        send(&offers[..5000]);
        until("half have gone", || bench.host.routes().len() == 5000);
    });
    assert!(bench.router.stop(Signal::SIGTERM));
    assert_eq!(bench.host.routes().len(), 0);
}

#[test]
fn routes_are_written_while_the_table_is_read_again_and_again() {
    needs!("root");
    let bench = Bench::start("", "");
    let each = |(prefix, ..): &Offer| format!("route add {prefix} dev eth2\n");
    (bench.host).ip(&prefixes(20_000, false).iter().map(each).collect::<String>());
    let flap = "addr add 10.7.0.1/24 dev eth2\naddr del 10.7.0.1/24 dev eth2";
    amid(&bench, flap, || {
        for n in 0..10 {
            let prefix = format!("192.0.{n}.0/24");
            bench.first.offer(&prefix, 1);
            bench.expect_kernel(&prefix, |route| route.contains("10.0.1.2"));
        }
    });
}

#[test]
fn another_programs_hop_beside_ours_is_never_touched() {
    needs!("root");
    let theirs = |verb: &str, prefix: &str, gateway: &str| {
        format!("route {verb} {prefix} via {gateway} dev eth2 metric 20 proto static")
    };
    let mut bench = Bench::start("", "");
    for (prefix, gateway) in [(P4, "10.0.2.9"), (P6, "fe80::2:9")] {
        for verb in ["append", "prepend", "replace"] {
            bench.first.offer(prefix, 5);
            bench.expect_kernel(prefix, |route| route.contains("eth1"));
            // A change of our own is waiting when it wakes.
            bench.router.signal(Signal::SIGSTOP);
            bench.second.offer(prefix, 1);
            bench.unwatched(&theirs(verb, prefix, gateway));
            bench.expect_kernel(prefix, |it| {
                it.matches("via").count() == 1 && it.contains(gateway)
            });
            bench.second.offer(prefix, 16);
            bench.host.ip(&theirs("del", prefix, gateway));
            until("ours is back", || {
                bench.first.offer(prefix, 5);
                bench.kernel(prefix).contains("eth1")
            });
        }
        bench.host.ip(&theirs("append", prefix, gateway));
    }
    assert!(bench.router.stop(Signal::SIGTERM) && bench.host.routes().is_empty());
    assert!(bench.kernel(P4).contains("10.0.2.9") && bench.kernel(P6).contains("fe80::2:9"));
}

#[test]
fn a_retained_hop_inside_another_programs_multipath_route_is_taken_out() {
    needs!("root");
    let hop = |gateway, protocol| {
        format!("route append {P6} via {gateway} dev eth1 metric 20 proto {protocol}\n")
    };
    let ours = hop("fe80::1:2", "190");
    let theirs = hop("fe80::1:9", "static");
    for lines in [ours.clone() + &theirs, theirs.clone() + &ours] {
        let mut bench = Bench::prepare("", "");
        bench.host.ip(&lines);
        bench.router.launch(&[]);
        bench.first.offer(P6, 1);
        bench.expect_kernel(P6, |it| {
            !it.contains("fe80::1:2") && it.contains("fe80::1:9")
        });
    }
}

#[test]
fn our_route_returns_whatever_was_done_to_it() {
    needs!("root");
    let bench = Bench::start("allow-ecmp", "");
    let expect_both = |prefix| {
        bench.expect_kernel(prefix, |it| {
            it.matches("via").count() == 2 && it.contains("eth1") && it.contains("eth2")
        })
    };
    for prefix in [P4, P6] {
        bench.first.offer(prefix, 1);
        bench.second.offer(prefix, 1);
        expect_both(prefix);
    }
    for (prefix, lines) in [
        (P6, "route del P via fe80::1:2 dev eth1"),
        (
            P6,
            "route replace P via fe80::7 dev eth1 metric 20 proto 190",
        ),
        (P4, "route prepend P via 10.0.1.7 metric 20 proto 189"),
        (P4, "route replace throw P metric 20\nroute del throw P"),
        (
            P6,
            "route replace P dev eth1 metric 20 proto kernel\nroute del P",
        ),
    ] {
        bench.unwatched(&lines.replace('P', prefix));
        bench.catch_up();
        expect_both(prefix);
    }
}

#[test]
fn a_retained_multipath_route_loses_a_hop_that_dies_or_is_withdrawn() {
    needs!("root");
    let mut bench = Bench::prepare("allow-ecmp", "");
    bench.host.ip(&format!(
        "route add {P4} metric 20 proto 189 nexthop via 10.0.1.2 nexthop via 10.0.1.3 nexthop via 10.0.2.2\n\
         route add {P6} metric 20 proto 190 nexthop via fe80::1:2 dev eth1 \
         nexthop via fe80::1:3 dev eth1 nexthop via fe80::2:2 dev eth2"
    ));
    bench.router.launch(&[]);
    bench.router.expect("show ip route", "stale");
    bench.router.expect("show ipv6 route", "stale");
    bench.second.v4.host.ip("link set eth2 down");
    bench.host.expect_route(P4, Some("10.0.1.2 10.0.1.3"));
    bench.host.expect_route(P6, Some("fe80::1:2 fe80::1:3"));
    bench.first.offer(P4, 16);
    bench.first.offer(P6, 16);
    bench.host.expect_route(P4, Some("10.0.1.3"));
    bench.host.expect_route(P6, Some("fe80::1:3"));
}
