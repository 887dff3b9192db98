//! The engine's dealings with the kernel's table.

use super::bench::*;
use crate::base::{Hop, Source, Via};
use crate::rib::{
    Foreign, ForeignRoute, Forwarding, Installed, KernelNews, Operation, PRIORITY, RouteChange,
};

fn through_first() -> Via {
    Via::through([Hop::new(1, Some(ip("fe80::1:2")))])
}

fn foreign(source: Source, priority: u32) -> KernelNews {
    KernelNews::Foreign(Foreign {
        routes: vec![ForeignRoute {
            from: None,
            priority,
            source,
            via: through_first(),
        }],
        takes_our_place: priority == PRIORITY,
    })
}

fn ours(via: Via) -> KernelNews {
    KernelNews::Ours(Forwarding { via, source: None })
}

impl Bench {
    fn report(&mut self, prefix: &str, news: KernelNews) {
        self.with(0, |it| it.handle_kernel_news(p(prefix), &news, false));
    }

    /// Puts a route in the kernel as an earlier run would have.
    fn inherit(&mut self, prefix: &str, via: Via) {
        self.nodes[0].fib.insert(p(prefix), via.clone());
        self.with(0, |it| it.handle_kernel_news(p(prefix), &ours(via), true));
    }
}

#[test]
fn other_daemons_routes_are_redistributed_live_and_ours_never() {
    const C: &str = "2001:db8:c::/48";
    let mut bench = Bench::v6("redistribute kernel\nredistribute bgp metric 4");
    bench.report(A, foreign(Source::Bgp, PRIORITY));
    bench.report(B, ours(through_first()));
    bench.report(C, foreign(Source::Ospf6, PRIORITY));
    assert_eq!(
        [A, B, C].map(|each| bench.metric(each)),
        [Some(4), None, None]
    );
    bench.report(A, KernelNews::Foreign(Foreign::default()));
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
    bench.report(A, foreign(Source::Kernel, 1024));
    assert_eq!(bench.via(A), "");
    bench.report(A, KernelNews::Foreign(Foreign::default()));
    assert_eq!(bench.via(A), "fe80::2:2");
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
                operation: Operation::Add(Forwarding { via, source: None }.into()),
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
    bench.report(A, KernelNews::OursInDoubt(through_first()));
    assert_eq!(bench.via(A), "fe80::1:2");
}

#[test]
fn routes_of_an_earlier_run_forward_until_relearned_or_timed_out() {
    let mut bench = Bench::v6("");
    bench.inherit(A, through_first());
    bench.inherit(B, through_first());
    assert_eq!(bench.advertised(2, A), None);
    bench.run(170.0);
    bench.offer(2, A, 1);
    assert_eq!([bench.via(A), bench.via(B)], ["fe80::2:2", "fe80::1:2"]);
    bench.run(10.0);
    assert_eq!([bench.via(A), bench.via(B)], ["fe80::2:2", ""]);
}

#[test]
fn a_dump_brings_back_a_route_that_went_unannounced() {
    let mut bench = Bench::v6("");
    bench.offer(1, A, 1);
    bench.nodes[0].fib.clear();
    bench.with(0, |instance| {
        instance.begin_dump();
        instance.end_dump(true);
    });
    assert_eq!(bench.via(A), "fe80::1:2");
}

#[test]
fn a_route_of_an_earlier_run_goes_as_soon_as_it_cannot_come_back() {
    const C: &str = "2001:db8:c::/48";
    let mut bench = Bench::v6("distribute-list L in\nipv6 access-list L deny any");
    for prefix in [A, B, C] {
        bench.inherit(prefix, through_first());
    }
    bench.inherit("::/0", Via::Blackhole);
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
    let mut bench = Bench::v6("");
    let config = crate::config::load(
        bench.nodes[0].config.clone(),
        "",
        &format!("ipv6 route {A} fe80::2:2 eth2 250"),
    );
    bench.nodes[0].fib.insert(p(A), through_first());
    bench.with(0, |instance| {
        super::net::configure(instance, &config.config);
        instance.handle_timeout();
        instance.handle_kernel_news(p(A), &ours(through_first()), true);
    });
    bench.run(10.0);
    assert_eq!(bench.via(A), "fe80::1:2");
    bench.set_carrier(1, false);
    assert_eq!(bench.via(A), "fe80::2:2");
}
