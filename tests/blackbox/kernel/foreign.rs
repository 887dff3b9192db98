//! Other programs' routes, as `redistribute kernel` sees them.

use std::time::Duration;

use super::bench::{Bench, P4, P6};
use super::own::{amid, churn};
use crate::needs;
use crate::support::peer::{Offer, prefixes};
use crate::support::{run, until};

fn bench() -> Bench {
    Bench::start("redistribute kernel", "")
}

#[test]
fn twins_that_differ_in_any_way_are_two_routes() {
    needs!("root");
    let bench = bench();
    let first = format!("{P4} via 10.0.1.9 src 10.0.1.1");
    for twin in [
        "via 10.0.1.9 src 10.0.2.1",
        "via 10.0.1.9 src 10.0.1.1 mtu 1400",
        "via 10.0.1.9 src 10.0.1.1 proto static",
        "via 10.0.1.9 src 10.0.1.1 dev eth1 onlink",
        "src 10.0.1.1 nexthop via 10.0.1.9 nexthop via 10.0.2.9",
        "via inet6 fe80::9 dev eth1",
    ] {
        (bench.host).ip(&format!(
            "route add {first}\nroute append {P4} {twin}\nroute del {first}"
        ));
        bench.catch_up();
        assert!(bench.originated(false).contains(P4), "{twin}");
        bench.host.ip(&format!("route del {P4}"));
        bench.expect_originated(P4, false);
    }
}

#[test]
fn a_route_is_gone_whatever_type_replaces_it() {
    needs!("root");
    let bench = bench();
    for (prefix, successor) in [
        (P4, "throw P"),
        (P4, "local P dev lo table main"),
        (P4, "multicast P dev eth1"),
        (P4, "P dev eth1 proto kernel"),
        (P6, "throw P"),
        (P6, "P dev eth1 proto kernel"),
        (P6, "P dev eth1 proto bgp"),
    ] {
        bench.host.ip(&format!("route replace {prefix} dev eth2"));
        bench.expect_originated(prefix, true);
        (bench.host).ip(&format!("route replace {}", successor.replace('P', prefix)));
        bench.expect_originated(prefix, false);
    }
}

#[test]
fn a_route_through_a_next_hop_object_follows_it_and_goes_with_its_carrier() {
    needs!("root");
    for compatible in ["1", "0"] {
        let bench = bench();
        bench.sysctl("ipv4/nexthop_compat_mode", compatible);
        bench.host.ip(&format!(
            "nexthop add id 1 via 10.0.1.9 dev eth1\nnexthop add id 2 via 10.0.2.9 dev eth2\n\
             nexthop add id 3 group 1/2\nnexthop add id 6 via fe80::9 dev eth1\n\
             route add {P4} nhid 1\nroute add {P6} nhid 6\nroute add 198.51.100.0/24 nhid 3"
        ));
        bench.expect_originated(P6, true);
        bench.host.ip("nexthop replace id 2 via 10.0.2.8 dev eth2");
        bench.router.expect("show ip route", "10.0.2.8");
        let far = &bench.first.v4.host;
        far.ip("link set eth1 down");
        bench.expect_kernel(P4, str::is_empty);
        far.ip("link set eth1 up");
        bench.expect_originated("10.0.1.0/24", true);
        until("only the group's other member is left", || {
            let table = bench.router.show("show ip route") + &bench.router.show("show ipv6 route");
            table.contains("10.0.2.8") && !table.contains("10.0.1.9") && !table.contains(P6)
        });
    }
}

#[test]
fn a_route_that_the_kernel_flushes_unannounced_is_withdrawn() {
    needs!("root");
    let bench = bench();
    bench.sysctl("ipv6/route/skip_notify_on_dev_down", "1");
    bench.host.ip("addr add 10.7.0.1/32 dev lo");
    for (prefix, way, lines) in [
        (P4, "dev eth1 src 10.7.0.1", "addr del 10.7.0.1/32 dev lo"),
        (P4, "dev eth1", "link set eth1 down\nlink set eth1 up"),
        (P6, "dev eth2", "link set eth2 down\nlink set eth2 up"),
    ] {
        bench.host.ip(&format!("route add {prefix} {way}"));
        bench.expect_originated(prefix, true);
        bench.unwatched(lines);
        until(lines, || {
            let ip = if prefix == P4 { "ip" } else { "ipv6" };
            !bench
                .router
                .show(&format!("show {ip} route"))
                .contains(prefix)
        });
    }
}

#[test]
fn a_route_gives_way_when_it_expires_and_returns_if_it_is_renewed() {
    needs!("root");
    let bench = Bench::start("", "");
    bench.sysctl("ipv6/route/gc_interval", "3600");
    let route = format!("{P6} via fe80::9 dev eth2 proto ra");
    bench.host.ip(&format!("route add {route} expires 1"));
    bench.catch_up();
    bench.first.offer(P6, 1);
    bench.host.expect_route(P6, Some("fe80::1:2"));
    // Unless the kernel has collected the route, it renews it, says that it exists, and sends no news.
    let mut ip = bench.host.command("ip");
    run(
        ip.args(["-batch", "-"]),
        format!("route append {route} expires 900\n").as_bytes(),
    );
    bench.host.expect_route(P6, None);
    bench.host.ip(&format!("route del {route}"));
    bench.host.expect_route(P6, Some("fe80::1:2"));
}

#[test]
fn a_dump_that_skips_foreign_routes_withdraws_none() {
    needs!("root");
    let mut bench = Bench::prepare("redistribute bgp", "");
    let each = |(prefix, ..): &Offer| format!("route add {prefix} dev eth1 proto bgp\n");
    (bench.host).ip(&prefixes(5000, true).iter().map(each).collect::<String>());
    bench.router.launch(&[]);
    bench.router.expect("show ipv6 ripng | count ^B", "5000");
    amid(&bench, &churn(), || {
        for _ in 0..10 {
            bench.catch_up();
            let mut heard = bench.second.v6.heard(Duration::from_millis(50));
            heard.remove("2001:db8:8::/64");
            assert!(heard.values().all(|entry| !entry.starts_with("metric 16")));
        }
    });
}

#[test]
fn the_top_byte_of_a_metric_is_the_distance() {
    needs!("root");
    let bench = bench();
    for (prefix, ip, gateway) in [
        ("0.0.0.0/0", "ip", "10.0.2.9"),
        ("::/0", "ipv6", "2001:db8:2::9"),
    ] {
        bench.host.ip(&format!(
            "route add {prefix} via {gateway} metric 4278198272"
        ));
        bench.expect_originated(prefix, true);
        bench.first.offer(prefix, 1);
        bench.expect_kernel(prefix, |route| route.contains("dev eth1"));
        // A distance of 100 is between a static route's and RIP's.
        bench.host.ip(&format!(
            "route add {prefix} via {gateway} metric {}",
            100 << 24
        ));
        bench.expect_kernel(prefix, |route| !route.contains("dev eth1"));
        bench
            .router
            .merge(&format!("{ip} route {prefix} eth1"))
            .ok();
        bench.expect_kernel(prefix, |route| route.contains("dev eth1"));
    }
}

#[test]
fn a_default_route_for_one_source_is_seen_and_keeps_no_route_out() {
    needs!("root");
    let bench = Bench::start("", "");
    let route =
        |verb, from| format!("route {verb} ::/0 from {from} via fe80::9 dev eth2 metric 20");
    bench.host.ip(&route("add", "2001:db8:f::/56"));
    bench.host.ip(&route("add", "2001:db8:e::/56"));
    bench
        .router
        .expect("show ipv6 route", "::/0 from 2001:db8:f::/56");
    bench.first.offer("::/0", 1);
    bench.host.expect_route("::/0", Some("fe80::1:2"));
    bench.first.offer("::/0", 16);
    bench
        .router
        .merge("router ripng\n redistribute kernel")
        .ok();
    bench.host.ip(&route("del", "2001:db8:f::/56"));
    bench.catch_up();
    bench.expect_originated("::/0", true);
    bench.host.ip(&route("del", "2001:db8:e::/56"));
    bench.expect_originated("::/0", false);
}
