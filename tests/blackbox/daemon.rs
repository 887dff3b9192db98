//! The daemon on a real kernel, in ordinary use.

use std::io::{Read, Write};
use std::time::Duration;

use nix::sys::signal::Signal;

use crate::needs;
use crate::support::net::Host;
use crate::support::peer::{Peer, prefixes};
use crate::support::routers::{Kind, Router};
use crate::support::{RIPSH, run, until};

pub const A: &str = "2001:db8:a::/48";
pub const B: &str = "2001:db8:b::/48";

/// RIPng on two links, with `A` learned from the first.
pub fn routed(more: &str) -> (Router, [Peer; 2]) {
    let host = Host::new();
    let peers = [1, 2].map(|k| Peer::new(host.neighbor(k), k, true));
    let router = Router::start(
        Kind::Ripsh,
        &host,
        &format!("router ripng\n network eth1\n network eth2\n{more}\n"),
    );
    peers[0].offer(&[(A, 1, 0)]);
    host.expect_route(A, Some("fe80::1:2"));
    (router, peers)
}

#[test]
fn routes_are_marked_as_ours_and_sigterm_takes_them_all_back() {
    needs!("root");
    let (mut router, peers) = routed(
        "ipv6 route 2001:db8:c::/48 blackhole\nip route 192.0.2.0/24 eth1\nip route 198.51.100.0/24 reject",
    );
    router
        .host
        .ip(&format!("route add {B} via fe80::2:2 dev eth2 metric 20"));
    peers[0].offer(&[(B, 1, 0)]);
    router.expect(
        &format!("show ipv6 ripng explain {B}"),
        "it has a kernel route",
    );
    assert!(
        router
            .host
            .ip("route show table all proto 190")
            .contains(&format!("{A} via fe80::1:2 dev eth1 metric 20"))
    );
    assert_eq!(
        Vec::from_iter(router.host.routes().into_values()),
        ["eth1", "unreachable", "fe80::1:2", "blackhole"]
    );
    assert!(
        router.stop(Signal::SIGTERM)
            && router.host.routes().is_empty()
            && !router.path("socket").exists()
    );
    assert_eq!(
        peers[1].heard(Duration::from_millis(50))[A],
        "metric 16 tag 0"
    );
    assert!(
        router
            .host
            .ip("route show table all")
            .contains(&format!("{B} via fe80::2:2"))
    );
}

#[test]
fn links_are_followed_as_they_appear_are_renamed_and_come_back() {
    needs!("root");
    let host = Host::new();
    let router = Router::start(
        Kind::Ripsh,
        &host,
        "router ripng\n network eth1\ninterface eth1\n ipv6 address 2001:db8:77::1/64",
    );
    for _ in 0..2 {
        router.expect("show ipv6 ripng interface eth1", "no such interface");
        let peer = Peer::new(host.neighbor(1), 1, true);
        router.expect("show ipv6 ripng", "2001:db8:77::/64");
        peer.offer(&[(A, 1, 0)]);
        host.expect_route(A, Some("fe80::1:2"));
        host.ip("link set eth1 down\nlink set eth1 name old");
        router.expect("show ipv6 ripng interface old", "no network command");
        host.ip("link del old");
    }
    let _far = host.neighbor(1);
    host.inside(|| {
        ["accept_dad", "dad_transmits"].map(|knob| {
            std::fs::write(format!("/proc/sys/net/ipv6/conf/eth1/{knob}"), "2").unwrap()
        })
    });
    host.ip("addr del fe80::1:1/64 dev eth1\naddr add fe80::7/64 dev eth1");
    router.expect("show ipv6 ripng interface eth1", "tentative");
    router.expect("show ipv6 ripng interface eth1", "Sends from fe80::7");
}

#[test]
fn interface_commands_act_on_the_kernel() {
    needs!("root");
    let (router, _peers) = routed("");
    router.merge("no ipv6 forwarding\ninterface eth2\n ipv6 address fe80::9/64\n ip address 192.0.2.1/24\n shutdown").ok();
    assert_eq!(
        router.show("show ipv6 forwarding"),
        "ipv6 forwarding is off\n"
    );
    assert!(router.host.ip("link show eth2").contains("state DOWN"));
    router
        .merge("interface eth2\n no shutdown\n no ip address 192.0.2.1/24")
        .ok();
    router.expect("show ipv6 ripng interface eth2", "Sends from fe80::9");
    assert!(!router.host.ip("addr show eth2").contains("192.0.2.1"));
}

#[test]
fn multipath_failover_and_redistribution_reach_the_kernel() {
    needs!("root");
    let (router, peers) = routed(" allow-ecmp\n redistribute bgp\n redistribute kernel metric 4");
    peers[1].offer(&[(A, 1, 0)]);
    router.host.expect_route(A, Some("fe80::1:2 fe80::2:2"));
    peers[0].host.ip("link set eth1 down");
    router.host.expect_route(A, Some("fe80::2:2"));
    router.host.ip(&format!(
        "route add {B} via 2001:db8:2::9 proto 186\nroute add blackhole 2001:db8:c::/48"
    ));
    router.expect("show ipv6 ripng", &format!("B(r) {B}"));
    assert_eq!(peers[1].table()["2001:db8:c::/48"], "metric 4 tag 0");
}

#[test]
fn a_burst_loses_nothing_and_thirty_ipv4_interfaces_all_listen() {
    needs!("root");
    let host = Host::new();
    let peers: Vec<Peer> = (1..=30)
        .map(|k| Peer::new(host.neighbor(k), k, false))
        .collect();
    let router = Router::start(Kind::Ripsh, &host, "router rip\n network 10.0.0.0/8");
    for (peer, some) in peers.iter().zip(prefixes(30_000, false).chunks(1000)) {
        peer.responses(some)
            .iter()
            .for_each(|datagram| peer.send(datagram));
    }
    router.expect("show ip rip statistics", "30000 learned");
    until("all in the kernel", || host.routes().len() == 30_000);
}

#[test]
fn sighup_applies_the_difference_or_with_an_error_nothing() {
    needs!("root");
    let (router, _peers) = routed(" route 2001:db8:b::/48");
    std::fs::write(router.path("conf"), "bogus\n").unwrap();
    router.signal(Signal::SIGHUP);
    router.expect("show logging", "Nothing was changed");
    std::fs::write(
        router.path("conf"),
        "router ripng\n network eth1\n network eth2\n",
    )
    .unwrap();
    router.signal(Signal::SIGHUP);
    router.expect(&format!("show ipv6 ripng {B}"), " 16 ");
    assert_eq!(
        router.show(&format!("show ipv6 ripng history {A} | count 2001")),
        "1\n"
    );
}

#[test]
fn an_unconfirmed_commit_is_undone_after_its_session_has_gone() {
    needs!("root");
    let (router, _peers) = routed("");
    router
        .run(&[
            "configure private",
            "hostname risky",
            "commit confirmed 1 seconds",
        ])
        .ok();
    router.expect("show configuration history", "unconfirmed commit undone");
    assert!(!router.show("show running-config").contains("risky"));
}

#[test]
fn traces_reach_a_log_file_with_each_entrys_fate_and_a_flood_is_counted() {
    needs!("root");
    let (router, peers) = routed(
        " distribute-list prefix P in\nipv6 prefix-list P deny 2001:db8:b::/48\nipv6 prefix-list P permit any\nlog file trace.log",
    );
    router.show("debug ripng packet recv neighbor fe80::1:2");
    peers[1].offer(&[("2001:db8:d::/48", 1, 0)]);
    peers[0].offer(&[
        (A, 1, 0),
        (B, 1, 0),
        ("2001:db8:c::/48", 1, 0),
        ("ff02::/16", 1, 0),
    ]);
    peers[0]
        .responses(&prefixes(20_000, true))
        .iter()
        .for_each(|datagram| peers[0].send(datagram));
    let log = || std::fs::read_to_string(router.path("trace.log")).unwrap();
    until("the report of dropped lines", || {
        log().contains("trace lines to keep up")
    });
    for fate in [
        ": refreshed",
        "denied by ipv6 prefix-list P seq 5",
        ": installed",
        "ignored: not a unicast",
    ] {
        assert!(log().contains(fate), "{fate}");
    }
    assert!(!log().contains("2001:db8:d::"));
}

#[test]
fn metrics_are_off_until_the_config_names_an_address() {
    needs!("root");
    let (router, _peers) = routed(" network a\"b\\");
    let scrape = || {
        let mut stream = router
            .host
            .inside(|| std::net::TcpStream::connect("[::1]:9521"))
            .ok()?;
        let mut answer = String::new();
        stream
            .write_all(b"GET /metrics HTTP/1.1\r\n\r\n")
            .and(stream.read_to_string(&mut answer))
            .ok()
            .map(|_| answer)
    };
    assert_eq!(scrape(), None);
    run(
        router
            .host
            .command("ip")
            .args(["link", "set", "eth2", "down", "name", "a\"b\\"]),
        b"",
    );
    router
        .merge("metrics listen ::1 port 9521\ninterface a\"b\\\n ipv6 address fe80::9/64")
        .ok();
    until("an escaped label", || {
        scrape().unwrap().contains(r#"interface="a\"b\\"}"#)
    });
    assert!(
        scrape()
            .unwrap()
            .contains("ripsh_routes{protocol=\"ripng\"} 1\n")
    );
    assert!(
        router
            .merge("metrics listen 2001:db8:99::1 port 9521")
            .err
            .contains("no interface has")
    );
    router.merge("no metrics listen").ok();
    until("the listener closes", || scrape().is_none());
}

#[test]
fn query_asks_for_the_table_or_for_prefixes() {
    needs!("root");
    let (router, peers) = routed("router rip\n network eth2\n route 192.0.2.0/24");
    let query = |host: &Host, arguments: &[&str]| {
        run(host.command(RIPSH).arg("query").args(arguments), b"")
    };
    assert!(
        query(&peers[1].host, &["fe80::2:1%eth2"]).ok().contains(A)
            && query(&router.host, &["::1"]).ok().contains(A)
    );
    let json: serde_json::Value =
        serde_json::from_str(&query(&peers[1].host, &["--json", "2001:db8:2::1", A, B]).ok())
            .unwrap();
    assert_eq!(
        [&json["routes"][0]["metric"], &json["routes"][1]["metric"]],
        [2, 16]
    );
    assert!(
        query(&peers[1].host, &["--rip-version", "1", "10.0.2.1"])
            .ok()
            .contains("192.0.2.0/24")
    );
    assert_eq!(query(&router.host, &["--timeout", "1", "10.0.1.2"]).code, 1);
}

#[test]
fn peer_addresses_labels_and_onlink_gateways_reach_the_kernel() {
    needs!("root");
    let (router, _peers) = routed(
        "interface eth1\n ip address 10.9.9.1 peer 10.9.9.2/32\n ip address 10.8.0.1/24 label eth1:1\n\
         ip route 192.0.2.0/24 172.16.0.1 eth1 onlink\nipv6 route 2001:db8:b::/48 2001:db8:99::1 eth1 onlink",
    );
    router.host.expect_route("192.0.2.0/24", Some("172.16.0.1"));
    router.host.expect_route(B, Some("2001:db8:99::1"));
    let addresses = router.host.ip("addr show eth1");
    assert!(
        addresses.contains("10.9.9.1 peer 10.9.9.2/32") && addresses.contains("eth1:1"),
        "{addresses}"
    );
    router
        .merge(
            "interface eth1\n no ip address 10.9.9.1 peer 10.9.9.2/32\n no ip address 10.8.0.1/24",
        )
        .ok();
    assert_eq!(router.host.ip("addr show eth1").matches("inet ").count(), 1);
}

#[test]
fn a_route_that_goes_with_its_next_hop_object_is_withdrawn() {
    needs!("root");
    let (router, _peers) = routed("router rip\n redistribute ospf");
    router
        .host
        .ip("nexthop add id 5 via 10.0.1.2 dev eth1\nroute add 192.0.2.0/24 nhid 5 proto 188");
    router.expect("show ip rip 192.0.2.0/24", "O(r)");
    router.host.ip("nexthop del id 5");
    router.expect("show ip rip 192.0.2.0/24", " 16 ");
}
