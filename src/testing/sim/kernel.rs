//! The engine's dealings with the kernel's table.

use super::bench::*;
use crate::base::Source;
use crate::base::{Hop, Via};
use crate::rib::Installed;
use crate::rib::{Happening, KernelRoute, Operation, Owner, PRIORITY, RouteChange};

fn news(happening: Happening, prefix: &str, owner: Owner, priority: u32) -> KernelRoute {
    KernelRoute {
        happening,
        prefix: p(prefix),
        owner,
        priority,
        via: Via::through([Hop::new(1, Some(ip("fe80::1:2")))]),
    }
}

impl Bench {
    fn report(&mut self, news: KernelRoute) {
        self.with(0, |instance| instance.handle_kernel_route(&news));
    }
}

#[test]
fn other_daemons_routes_are_redistributed_live_and_ours_never() {
    let mut bench = Bench::v6("redistribute kernel\nredistribute bgp metric 4");
    bench.report(news(
        Happening::Added,
        A,
        Owner::Other(Source::Bgp),
        PRIORITY,
    ));
    bench.report(news(Happening::Added, B, Owner::Us, PRIORITY));
    bench.report(news(
        Happening::Added,
        "2001:db8:c::/48",
        Owner::Other(Source::Ospf6),
        PRIORITY,
    ));
    assert_eq!(
        [A, B, "2001:db8:c::/48"].map(|each| bench.metric(each)),
        [Some(4), None, None]
    );
    bench.report(news(
        Happening::Deleted,
        A,
        Owner::Other(Source::Bgp),
        PRIORITY,
    ));
    assert_eq!(bench.metric(A), Some(16));
}

#[test]
fn a_learned_route_gives_way_to_a_connected_or_foreign_one() {
    let mut bench = Bench::v6("no network eth3");
    bench.update(2, &[entry(A, 1), entry("2001:db8:3::/64", 1)]);
    assert_eq!(
        [bench.via(A), bench.via("2001:db8:3::/64")],
        ["fe80::2:2", ""]
    );
    for (happening, via) in [(Happening::Added, ""), (Happening::Deleted, "fe80::2:2")] {
        bench.report(news(happening, A, Owner::Other(Source::Kernel), 1024));
        assert_eq!(bench.via(A), via);
    }
}

#[test]
fn a_static_route_follows_its_next_hop() {
    let mut bench = Bench::v6(
        "ipv6 route 2001:db8:c::/48 2001:db8:2::9\nipv6 route 2001:db8:b::/48 2001:db8:a::9\nipv6 route 2001:db8:d::/48 2001:db8:d::1",
    );
    bench.offer(1, A, 1);
    assert_eq!(
        [B, "2001:db8:c::/48", "2001:db8:d::/48"].map(|each| bench.via(each)),
        ["fe80::1:2", "2001:db8:2::9", ""]
    );
    bench.offer(1, A, 16);
    bench.set_carrier(2, false);
    assert!(bench.nodes[0].fib.is_empty());
}

#[test]
fn a_refused_route_is_shown_and_retried_and_a_deleted_one_returns() {
    let mut bench = Bench::v6("");
    bench.offer(1, A, 1);
    let installed = |bench: &Bench| bench.nodes[0].instance.rib().installed(p(A));
    let via = bench.nodes[0].fib[&p(A)].clone();
    bench.nodes[0].fib.clear();
    bench.with(0, |instance| {
        instance.handle_refusal(
            &RouteChange {
                prefix: p(A),
                operation: Operation::Add(via.into()),
            },
            "no",
        )
    });
    assert_eq!(installed(&bench), Installed::Refused("no".into()));
    bench.run(1.0);
    assert_eq!(
        (installed(&bench), bench.via(A).as_str()),
        (Installed::Yes, "fe80::1:2")
    );
    bench.nodes[0].fib.clear();
    bench.report(news(Happening::Deleted, A, Owner::Us, PRIORITY));
    assert_eq!(bench.via(A), "fe80::1:2");
}

#[test]
fn routes_of_an_earlier_run_forward_until_relearned_or_timed_out() {
    let mut bench = Bench::v6("");
    let left = [A, B].map(|each| news(Happening::Added, each, Owner::Us, PRIORITY));
    bench.nodes[0]
        .fib
        .extend(left.iter().map(|each| (each.prefix, each.via.clone())));
    bench.with(0, |instance| {
        instance.begin_resync(true);
        left.iter()
            .for_each(|each| instance.handle_kernel_route(each));
        instance.end_resync();
    });
    assert_eq!(bench.advertised(2, A), None);
    bench.run(170.0);
    bench.offer(2, A, 1);
    assert_eq!([bench.via(A), bench.via(B)], ["fe80::2:2", "fe80::1:2"]);
    bench.run(10.0);
    assert_eq!([bench.via(A), bench.via(B)], ["fe80::2:2", ""]);
}

#[test]
fn a_resync_repairs_both_sides() {
    let mut bench = Bench::v6("redistribute kernel");
    bench.offer(1, A, 1);
    bench.report(news(
        Happening::Added,
        B,
        Owner::Other(Source::Kernel),
        1024,
    ));
    bench.nodes[0].fib.clear();
    bench.with(0, |instance| {
        instance.begin_resync(false);
        instance.end_resync();
    });
    assert_eq!(
        (bench.via(A).as_str(), bench.metric(B)),
        ("fe80::1:2", Some(16))
    );
}

#[test]
fn a_route_of_an_earlier_run_goes_as_soon_as_it_cannot_come_back() {
    const C: &str = "2001:db8:c::/48";
    let mut bench = Bench::v6("distribute-list L in\nipv6 access-list L deny any");
    let old_static = KernelRoute {
        via: Via::Blackhole,
        ..news(Happening::Added, "::/0", Owner::Us, PRIORITY)
    };
    let left = [A, B, C].map(|each| news(Happening::Added, each, Owner::Us, PRIORITY));
    bench.nodes[0].fib.extend(
        left.iter()
            .chain([&old_static])
            .map(|each| (each.prefix, each.via.clone())),
    );
    bench.with(0, |instance| {
        instance.begin_resync(true);
        left.iter()
            .chain([&old_static])
            .for_each(|each| instance.handle_kernel_route(each));
        instance.end_resync();
    });
    bench.offer(2, C, 1);
    assert_eq!(bench.nodes[0].fib.len(), 3);
    bench.update(1, &[entry(A, 1), entry(B, 16)]);
    assert_eq!([A, B, C].map(|each| bench.via(each)), ["", "", "fe80::1:2"]);
    bench.with(0, |instance| instance.clear());
    assert!(bench.nodes[0].fib.is_empty());
}

#[test]
fn a_gateway_is_reached_by_the_route_in_use_and_only_on_the_interface_that_is_named() {
    let mut bench = Bench::v6(&format!(
        "ipv6 route {A} fe80::2:2 eth2 250\nipv6 route {B} 2001:db8:a::9\n\
         ipv6 route 2001:db8:c::/48 2001:db8:a::9 eth1\nipv6 route 2001:db8:d::/48 2001:db8:a::9 eth3"
    ));
    let vias =
        |bench: &Bench| [B, "2001:db8:c::/48", "2001:db8:d::/48"].map(|each| bench.via(each));
    bench.offer(1, A, 1);
    assert_eq!(vias(&bench), ["fe80::1:2", "fe80::1:2", ""]);
    bench.offer(1, A, 16);
    assert_eq!(vias(&bench), ["fe80::2:2", "", ""]);
}

#[test]
fn an_ipv6_multipath_route_has_no_hop_without_a_gateway() {
    let bench = Bench::v6(&format!(
        "ipv6 route {A} eth1\nipv6 route {A} eth2\nipv6 route {B} eth1\nipv6 route {B} fe80::2:2 eth2"
    ));
    let hops = [A, B].map(|each| bench.nodes[0].fib[&p(each)].hops().to_vec());
    assert_eq!(
        hops,
        [[Hop::new(1, None)], [Hop::new(2, Some(ip("fe80::2:2")))]]
    );
}

#[test]
fn a_floating_static_route_waits_for_a_route_of_an_earlier_run_to_fail() {
    let (mut bench, left) = (
        Bench::v6(""),
        news(Happening::Added, A, Owner::Us, PRIORITY),
    );
    let config = crate::config::load(
        bench.nodes[0].config.clone(),
        "",
        &format!("ipv6 route {A} fe80::2:2 eth2 250"),
    );
    bench.nodes[0].fib.insert(left.prefix, left.via.clone());
    bench.with(0, |instance| {
        super::net::configure(instance, &config.config);
        instance.handle_timeout();
        instance.begin_resync(true);
        instance.handle_kernel_route(&left);
        instance.end_resync();
    });
    bench.run(10.0);
    assert_eq!(bench.via(A), "fe80::1:2");
    bench.set_carrier(1, false);
    assert_eq!(bench.via(A), "fe80::2:2");
}
