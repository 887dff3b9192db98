//! Links, addresses and group memberships.

use std::fs;
use std::net::SocketAddrV6;
use std::time::Duration;

use nix::sys::signal::Signal;
use socket2::{Domain, Protocol, Socket, Type};

use super::bench::{Bench, P4, P6};
use crate::needs;
use crate::support::peer::prefixes;
use crate::support::until;

#[test]
fn a_configured_address_returns_whatever_dropped_it() {
    needs!("root");
    let config = "interface eth1\n ip address 10.9.0.1/24\n ipv6 address 2001:db8:9::1/64";
    let bench = Bench::start("", config);
    for lines in [
        "link set eth1 down\nlink set eth1 up",
        "link set eth1 mtu 1000\nlink set eth1 mtu 1500",
        "addr flush dev eth1",
        "addr del 10.9.0.1/24 dev eth1\naddr add 10.9.0.7/24 dev eth1",
        // It is now a secondary address, which goes with its primary.
        "addr del 10.9.0.7/24 dev eth1",
    ] {
        for watched in [true, false] {
            match watched {
                true => drop(bench.host.ip(lines)),
                false if lines.contains("10.9.0.7") => {}
                false => bench.unwatched(lines),
            }
            until(lines, || {
                let all = bench.host.ip("addr show eth1");
                all.contains("10.9.0.1/24") && all.contains("2001:db8:9::1/64")
            });
        }
    }
    // No news says that IPv6 can be had again.
    bench.sysctl("ipv6/conf/eth1/disable_ipv6", "1");
    bench.catch_up();
    bench.sysctl("ipv6/conf/eth1/disable_ipv6", "0");
    until("a retry", || {
        bench.host.ip("addr show eth1").contains("2001:db8:9::1/64")
    });
}

#[test]
fn removing_a_subnets_first_address_leaves_the_others() {
    needs!("root");
    let bench = Bench::start("", "interface eth1\n ip address 10.9.0.1/24");
    bench.sysctl("ipv4/conf/all/promote_secondaries", "0");
    bench.sysctl("ipv4/conf/eth1/promote_secondaries", "0");
    bench.host.ip(&format!(
        "addr add 10.9.0.2/24 dev eth1\nroute add {P4} via 10.9.0.9"
    ));
    bench
        .router
        .merge("interface eth1\n no ip address 10.9.0.1/24")
        .ok();
    let all = bench.host.ip("addr show eth1");
    assert!(all.contains("10.9.0.2/24") && !all.contains("10.9.0.1/24"));
    assert!(bench.kernel(P4).contains("10.9.0.9"));
    let knob = || fs::read_to_string("/proc/sys/net/ipv4/conf/eth1/promote_secondaries");
    assert_eq!(bench.host.inside(knob).unwrap(), "0\n");
}

#[test]
fn a_membership_returns_whatever_dropped_it() {
    needs!("root");
    let bench = Bench::start("", "");
    let elsewhere = crate::support::net::Host::new();
    let addresses =
        "link set eth1 up\naddr replace 10.0.1.1/24 dev eth1\naddr replace fe80::1:1/64 dev eth1";
    let travel = || {
        bench
            .host
            .ip(&format!("link set eth1 netns {}", elsewhere.path()));
        elsewhere.ip(&format!("link set eth1 netns {}", bench.host.path()));
    };
    let shrink = || {
        drop(
            bench
                .host
                .ip("link set eth1 mtu 1000\nlink set eth1 mtu 1500"),
        )
    };
    let travel_unheard = || {
        let flood = "addr add 10.7.0.1/32 dev lo\naddr del 10.7.0.1/32 dev lo\n";
        bench.host.ip(&flood.repeat(8000));
        travel();
    };
    for upset in [&travel as &dyn Fn(), &shrink, &travel_unheard] {
        bench.router.signal(Signal::SIGSTOP);
        upset();
        bench.host.ip(addresses);
        bench.router.signal(Signal::SIGCONT);
        until("both groups", || {
            let groups = bench.host.ip("maddr show eth1");
            groups.contains("224.0.0.9\n") && groups.contains("ff02::9\n")
        });
    }
    assert!(
        bench
            .router
            .log()
            .contains("reading the kernel's links again")
    );
    until("both protocols hear", || {
        bench.first.offer(P4, 1);
        bench.first.offer(P6, 1);
        bench.host.routes().len() == 2
    });
}

#[test]
fn every_link_joins_on_a_host_that_allows_a_socket_one_group() {
    needs!("root");
    let mut bench = Bench::prepare("", "");
    bench.sysctl("ipv4/igmp_max_memberships", "1");
    bench.router.launch(&[]);
    until("both links", || {
        bench.host.ip("maddr show").matches("224.0.0.9\n").count() == 2
    });
}

#[test]
fn a_prefix_is_connected_as_the_kernel_routes_it() {
    needs!("root");
    let bench = Bench::start("", "");
    for (address, prefix) in [
        ("10.9.0.1/24", "10.9.0.0/24"),
        ("2001:db8:9::1/64", "2001:db8:9::/64"),
    ] {
        bench
            .host
            .ip(&format!("addr add {address} dev eth1 noprefixroute"));
        bench.catch_up();
        assert!(!bench.originated(prefix.contains(':')).contains(prefix));
        for protocol in ["kernel", "ra"] {
            bench.host.ip(&format!(
                "route add {prefix} dev eth1 metric 100 proto {protocol}"
            ));
            bench.expect_originated(prefix, true);
            bench.host.ip(&format!("route del {prefix}"));
            bench.expect_originated(prefix, false);
        }
    }
    bench
        .host
        .ip("addr add 2001:db8:7::1 peer 2001:db8:8::2/64 dev eth1");
    for prefix in ["2001:db8:7::/64", "2001:db8:8::2/128"] {
        bench.expect_originated(prefix, true);
        bench.expect_kernel(prefix, |route| route.contains("proto kernel"));
    }
    assert!(!bench.originated(true).contains("2001:db8:8::/64"));
}

#[test]
fn packets_fit_the_ipv6_mtu_which_changes_unannounced() {
    needs!("root");
    let each = |(prefix, ..): &(String, _, _)| format!(" route {prefix}\n");
    let routes: String = prefixes(200, true).iter().map(each).collect();
    let bench = Bench::start("", &format!("router ripng\n{routes}"));
    let whole_table = [&[1, 1, 0, 0][..], &[0; 19], &[16]].concat();
    for (mtu, largest) in [("1280", 1224), ("1500", 1444)] {
        bench.sysctl("ipv6/conf/eth1/mtu", mtu);
        until(mtu, || {
            bench.first.v6.send(&whole_table);
            let heard = bench.first.v6.listen(Duration::from_millis(150));
            heard.iter().map(Vec::len).max() == Some(largest)
        });
    }
}

#[test]
fn forwarding_keeps_a_default_route_from_a_router_advertisement() {
    needs!("root");
    let bench = Bench::start("", "");
    bench.sysctl("ipv6/conf/all/forwarding", "0");
    let raw = || Socket::new(Domain::IPV6, Type::RAW, Some(Protocol::ICMPV6));
    let socket = bench.first.v6.host.inside(raw).unwrap();
    socket.set_multicast_hops_v6(255).unwrap();
    let advertisement = [134, 0, 0, 0, 64, 0, 7, 8, 0, 0, 0, 0, 0, 0, 0, 0];
    let all_nodes = SocketAddrV6::new("ff02::1".parse().unwrap(), 0, 0, 2001);
    socket.send_to(&advertisement, &all_nodes.into()).unwrap();
    bench.expect_kernel("::/0", |route| route.contains("proto ra"));
    bench.router.merge("ipv6 forwarding").ok();
    assert!(bench.router.show("show ipv6 forwarding").contains(" on"));
    assert!(bench.kernel("::/0").contains("proto ra"));
    bench
        .router
        .expect("show logging", "accept_ra to 2 on eth1");
}
