//! `table N` on a real kernel.

use std::collections::BTreeSet;

use nix::sys::signal::Signal;

use crate::needs;
use crate::support::net::Host;
use crate::support::peer::Peer;
use crate::support::routers::{Kind, Router};
use crate::support::until;

fn set<const N: usize>(lines: [&str; N]) -> BTreeSet<String> {
    lines.map(String::from).into()
}

#[test]
fn static_routes_go_to_their_table_and_follow_the_main_tables_way() {
    needs!("root");
    let host = Host::new();
    let peers = [1, 2].map(|k| Peer::new(host.neighbor(k), k, false));
    let config = "ip route 192.0.2.0/24 10.0.1.2 table 7\nip route 192.0.2.0/24 10.0.2.2\n\
                  ipv6 route 2001:db8:5::/48 2001:db8:1::2 table 70000\n\
                  ip route 198.51.100.0/24 203.0.113.1 table 7\nrouter rip\n network 10.0.0.0/8";
    let mut router = Router::start(Kind::Ripsh, &host, config);
    let plain = set([
        "7 192.0.2.0/24 eth1",
        "main 192.0.2.0/24 eth2",
        "70000 2001:db8:5::/48 eth1",
    ]);
    host.expect_tables(&plain);
    peers[1].offer(&[("203.0.113.0/24", 1, 0)]);
    let behind = set(["main 203.0.113.0/24 eth2", "7 198.51.100.0/24 eth2"]);
    host.expect_tables(&(&plain | &behind));
    peers[1].offer(&[("203.0.113.0/24", 16, 0)]);
    host.expect_tables(&plain);
    host.ip("route flush table 7");
    host.expect_tables(&plain);
    router
        .merge("no ip route 192.0.2.0/24 10.0.1.2 table 7")
        .ok();
    host.expect_tables(&(&plain - &set(["7 192.0.2.0/24 eth1"])));
    assert!(router.stop(Signal::SIGTERM));
    assert_eq!(host.tables(), set([]));
}

#[test]
fn only_the_table_that_is_named_is_redistributed() {
    needs!("root");
    let host = Host::new();
    let peer = Peer::new(host.neighbor(1), 1, true);
    host.ip(
        "route add blackhole 2001:db8:7::/48 table 7\nroute add blackhole 2001:db8:8::/48 table 8",
    );
    let config = "router ripng\n network eth1\n redistribute kernel\n redistribute static\n\
                  timers hold-off 0 0\nipv6 route 2001:db8:77::/48 blackhole table 7";
    let router = Router::start(Kind::Ripsh, &host, config);
    let mut heard = peer.table();
    let mut expect = |prefix: &str, metric: u8| {
        until(&format!("{prefix} at {metric}"), || {
            heard.extend(peer.heard(std::time::Duration::from_millis(20)));
            heard.get(prefix) == Some(&format!("metric {metric} tag 0"))
        });
    };
    router
        .merge("router ripng\n redistribute table 7 metric 4")
        .ok();
    expect("2001:db8:7::/48", 4);
    expect("2001:db8:77::/48", 4);
    host.ip("route del 2001:db8:7::/48 table 7\nroute add blackhole 2001:db8:9::/48 table 7");
    expect("2001:db8:7::/48", 16);
    expect("2001:db8:9::/48", 4);
    router.merge("router ripng\n no redistribute table 7").ok();
    expect("2001:db8:9::/48", 16);
    assert!(!heard.contains_key("2001:db8:8::/48"));
}

#[test]
fn a_restart_keeps_each_tables_routes_and_removes_those_no_longer_configured() {
    needs!("root");
    let host = Host::new();
    let _neighbor = host.neighbor(1);
    let stays = "ip route 192.0.2.0/24 10.0.1.2 table 7\nipv6 route 2001:db8:5::/48 2001:db8:1::2 table 7\n";
    let goes =
        "ip route 198.51.100.0/24 10.0.1.2 table 7\nipv6 route ::/0 fe80::1:2 eth1 table 8\n";
    let mut router = Router::prepare(Kind::Ripsh, &host, &format!("{stays}{goes}"));
    router.launch(&["--retain"]);
    until("four routes", || host.tables().len() == 4);
    assert!(router.stop(Signal::SIGTERM));
    assert_eq!(host.tables().len(), 4);
    host.ip("route add blackhole 203.0.113.0/24 table 8");
    std::fs::write(
        router.path("conf"),
        format!("debug rip zebra\ndebug ripng zebra\n{stays}"),
    )
    .unwrap();
    router.launch(&[]);
    host.expect_tables(&set(["7 192.0.2.0/24 eth1", "7 2001:db8:5::/48 eth1"]));
    assert!(host.ip("route show table 8").contains("203.0.113.0/24"));
    router.expect(
        "show logging",
        "RIP table 7: to kernel: delete 198.51.100.0/24",
    );
    router.expect("show logging", "RIPng table 8: to kernel: delete ::/0");
    assert_eq!(
        router
            .show("show logging")
            .matches("to kernel: delete")
            .count(),
        2
    );
}
