//! What the operators of such hosts ask for.

use super::bench::{Bench, Neighbor, P4, P6};
use crate::needs;
use crate::support::until;

#[test]
fn a_protocols_route_map_acts_at_once_on_each_hop_and_beats_any() {
    needs!("root");
    let maps = "route-map SECOND permit 10\n match interface eth2\nroute-map ALL permit 10";
    let bench = Bench::start("allow-ecmp", maps);
    for (prefix, ip, rip, first, second) in [
        (P4, "ip", "rip", "10.0.1.2", "10.0.2.2"),
        (P6, "ipv6", "ripng", "fe80::1:2", "fe80::2:2"),
    ] {
        bench.first.offer(prefix, 1);
        bench.second.offer(prefix, 1);
        let both = format!("{first} {second}");
        let step = |line: String, via: Option<&str>| {
            bench.router.merge(&line).ok();
            bench.host.expect_route(prefix, via);
        };
        step(format!("{ip} protocol any route-map SECOND"), Some(second));
        step(format!("{ip} protocol {rip} route-map ALL"), Some(&both));
        step(format!("{ip} protocol {rip} route-map UNDEFINED"), None);
        let explain = format!("show {ip} {rip} explain {prefix}");
        bench.router.expect(
            &explain,
            "not installed: route-map UNDEFINED is not defined",
        );
        step(format!("{ip} route {prefix} eth2 200"), Some("eth2"));
        step(format!("no {ip} protocol {rip}"), Some(second));
        // A static route that is denied leaves the place to the learned one.
        step(format!("{ip} route {prefix} eth1"), Some(second));
        let routes = format!("show {ip} route");
        bench.router.expect(&routes, "denied by route-map SECOND");
        step(
            format!("no {ip} protocol any route-map SECOND"),
            Some("eth1"),
        );
    }
}

#[test]
fn set_src_holds_while_the_host_has_the_address() {
    needs!("root");
    let bench = Bench::start("", "");
    for (prefix, ip, source) in [(P4, "ip", "10.7.0.1"), (P6, "ipv6", "2001:db8:7::1")] {
        let expect = |has_source: bool| {
            bench.expect_kernel(prefix, |route| {
                route.lines().count() == 1 && route.contains(&format!("src {source}")) == has_source
            })
        };
        let address = |verb: &str| format!("addr {verb} {source} dev lo\n");
        bench.first.offer(prefix, 1);
        expect(false);
        let lines = format!(
            "route-map {ip} permit 10\n set src {source}\n{ip} protocol any route-map {ip}"
        );
        assert!(
            bench
                .router
                .merge(&lines)
                .err
                .contains("waits for an interface")
        );
        bench.host.ip(&address("add"));
        expect(true);
        bench.unwatched(&(address("del") + &address("add")));
        bench.catch_up();
        expect(true);
        bench.host.ip(&address("del"));
        expect(false);
        bench.host.ip(&address("add"));
        expect(true);
        bench
            .router
            .merge(&format!("route-map {ip} permit 10\n no set src"))
            .ok();
        expect(false);
    }
}

#[test]
fn an_unnumbered_link_works_without_validating_the_source() {
    needs!("root");
    let bench = Bench::start("", "");
    for knob in ["all", "eth1"] {
        let knob = format!("/proc/sys/net/ipv4/conf/{knob}/rp_filter");
        for host in [&bench.host, &bench.first.v4.host] {
            host.inside(|| std::fs::write(&knob, "0")).unwrap();
        }
    }
    bench
        .host
        .ip("addr add 10.255.0.1/32 dev eth1\naddr del 10.0.1.1/24 dev eth1");
    bench.expect_originated("10.0.1.0/24", false);
    bench.first.offer(P4, 1);
    bench
        .router
        .expect("show ip rip statistics json", "\"bad-source\"");
    assert!(bench.host.routes().is_empty());
    bench
        .router
        .merge("router rip\n no validate-update-source")
        .ok();
    bench.first.offer(P4, 1);
    bench.expect_kernel(P4, |it| {
        it.contains("via 10.0.1.2") && it.contains("onlink")
    });
    until("an answer", || {
        bench.first.v4.table().contains_key("10.255.0.1/32")
    });
    // As on a tunnel that carries no multicast.
    let lines = "router rip\n passive-interface eth1\n neighbor 10.0.1.2 eth1\n timers basic 1 60 60\n route 198.51.100.0/24";
    assert_eq!(bench.router.merge(lines).err, "");
    until("an update", || {
        (bench.first.v4.heard(std::time::Duration::from_millis(100)))
            .contains_key("198.51.100.0/24")
    });
    bench.host.ip("addr add 10.0.1.1/24 dev eth1");
    bench.expect_kernel(P4, |it| {
        it.contains("via 10.0.1.2") && !it.contains("onlink")
    });
    bench.host.ip("addr del 10.0.1.1/24 dev eth1");
    bench.expect_kernel(P4, |route| route.contains("onlink"));
    bench
        .router
        .merge("router rip\n validate-update-source")
        .ok();
    bench.host.expect_route(P4, None);
}

#[test]
fn an_alternative_name_works_wherever_the_name_does() {
    needs!("root");
    const NAME: &str = "enp0s31f6-to-the-next-building";
    let config = "router ripng\n network ALT\n route-map TAG in ALT\n offset-list ALL in 3 ALT\n\
        router rip\n network ALT\n passive-interface ALT\n\
        interface ALT\n description far\n ipv6 address 2001:db8:9::1/64\n ipv6 ripng split-horizon poisoned-reverse\n\
        ipv6 route 2001:db8:b::/48 fe80::7 ALT\nipv6 access-list ALL permit any\n\
        route-map TAG permit 10\n match interface ALT\n set tag 7";
    let bench = Bench::start("", &config.replace("ALT", NAME));
    let third = Neighbor::new(&bench.host, 3);
    // While the link is down, the kernel does not announce a new name.
    bench.host.ip(&format!(
        "link set eth3 down\nlink property add dev eth3 altname {NAME}"
    ));
    bench
        .router
        .expect(&format!("show interface {NAME}"), "Description: far");
    bench
        .host
        .ip("link set eth3 up\naddr add fe80::3:1/64 dev eth3");
    bench
        .router
        .expect(&format!("show ipv6 ripng interface {NAME}"), "is running");
    bench
        .router
        .expect(&format!("show ip rip interface {NAME}"), "is passive");
    bench.host.expect_route("2001:db8:b::/48", Some("fe80::7"));
    until("the offer is filtered by that name", || {
        third.offer(P6, 1);
        let advertised = bench.first.v6.table();
        advertised.get(P6).is_some_and(|it| it == "metric 4 tag 7")
    });
    until("poisoned reverse", || {
        third
            .v6
            .table()
            .get(P6)
            .is_some_and(|it| it.starts_with("metric 16"))
    });
    assert!(bench.host.ip("addr show eth3").contains("2001:db8:9::1/64"));
    bench
        .host
        .ip(&format!("link property del dev eth3 altname {NAME}"));
    bench.host.expect_route(P6, None);
}

#[test]
fn a_wildcard_covers_links_that_appear_later() {
    needs!("root");
    let bench = Bench::start("network eth1*\nnetwork wg*\npassive-interface *2", "");
    let later = Neighbor::new(&bench.host, 13);
    let _uncovered = Neighbor::new(&bench.host, 31);
    until("a route from the new link", || {
        later.offer(P4, 1);
        bench.kernel(P4).contains("eth13")
    });
    let state = |name: &str| format!("show ip rip interface {name}");
    bench.router.expect(&state("eth2"), "is passive");
    bench.router.expect(&state("eth31"), "no network command");
    let all = bench.router.show("show ip rip interface");
    assert!(all.contains("wg*") && !all.contains("eth1*"), "{all}");
    bench.router.merge("router rip\n no network eth1*").ok();
    bench.host.expect_route(P4, None);
}

#[test]
fn a_neighbor_that_nothing_reaches_is_explained_when_typed_and_in_status() {
    needs!("root");
    let bench = Bench::start("", "");
    let _third = Neighbor::new(&bench.host, 3);
    bench.router.expect("show interface eth3", "10.0.3.1");
    for (rip, neighbor, why) in [
        ("rip", "192.0.2.9", "it is in no interface's subnet"),
        (
            "rip",
            "10.0.3.2",
            "eth3 is not running: no network command covers it",
        ),
        ("rip", "192.0.2.8 eth1", "takes 'no validate-update-source'"),
        (
            "ripng",
            "fe80::9 eth9",
            "eth9 is not running: no such interface",
        ),
    ] {
        let typed = [
            "configure",
            &format!("router {rip}"),
            &format!("neighbor {neighbor}"),
        ];
        let ran = bench.router.run(&typed);
        assert!(ran.code == 0 && ran.err.contains(why), "{ran:?}");
        let ip = if rip == "rip" { "ip" } else { "ipv6" };
        assert!(
            bench
                .router
                .show(&format!("show {ip} {rip} status"))
                .contains(why)
        );
    }
    assert_eq!(
        bench
            .router
            .merge("router rip\n network eth3\n neighbor 10.0.1.2")
            .err,
        ""
    );
    assert!(
        !bench
            .router
            .show("show ip rip status")
            .contains("eth3 is not running")
    );
}
