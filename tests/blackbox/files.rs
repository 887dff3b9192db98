//! Files with mistakes, with other daemons' lines, and in other code pages.

use std::process::Command;
use std::time::Duration;

use nix::sys::signal::Signal;

use crate::daemon::{A, B, routed};
use crate::needs;
use crate::support::net::Host;
use crate::support::peer::Peer;
use crate::support::routers::{Kind, Router};
use crate::support::{RIPSH, Ran, run, until};

fn check(content: &[u8], options: &[&str]) -> Ran {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, content).unwrap();
    run(
        Command::new(RIPSH)
            .args(options)
            .args(["-C", "-f"])
            .arg(file.path()),
        b"",
    )
}

#[test]
fn an_ordinary_file_gets_one_line_and_its_details_on_request() {
    let file = b"password a\nenable password b\nlog stdout\nrouter ospf\n network 10.0.0.0/8 area 0\nline vty\n";
    let brief = check(file, &[]);
    assert!(
        brief.code == 0 && brief.err.lines().count() == 1 && !brief.err.contains("warning"),
        "{brief:?}"
    );
    let full = check(file, &["-v"]).err;
    assert!(
        full.lines().count() == 4 && full.contains(":4: note: 'router ospf'"),
        "{full}"
    );
}

#[test]
fn a_code_page_is_named_for_a_file_and_for_a_pipe() {
    let words = "Канал до центрального офиса";
    let text = format!("interface eth7\n description {words}\ndo show running-config\n");
    let (bytes, ..) = encoding_rs::WINDOWS_1251.encode(&text);
    assert!(check(&bytes, &[]).err.contains("windows-1251"));
    needs!("root");
    let (router, _peers) = routed("");
    let piped = run(&mut router.client(), &bytes);
    assert!(
        piped.out.contains(words) && piped.err.contains("windows-1251"),
        "{piped:?}"
    );
}

#[test]
fn a_standalone_routers_log_stays_off_standard_output() {
    needs!("root");
    let host = Host::new();
    let _neighbor = host.neighbor(1);
    let config =
        "log stdout\ndebug ripng events\ndebug ripng packet\nrouter ripng\n network eth1\n";
    let router = Router::prepare(Kind::Ripsh, &host, config);
    let mut shell = host.command(RIPSH);
    shell
        .args(["--standalone", "--config"])
        .arg(router.path("conf"));
    let ran = run(shell.args(["-c", "show ipv6 ripng json"]), b"");
    assert!(ran.err.contains("eth1"), "{ran:?}");
    serde_json::from_str::<serde_json::Value>(&ran.ok()).unwrap();
}

#[test]
fn a_refused_filter_stays_closed_across_a_restart_and_explain_says_why() {
    needs!("root");
    for (fault, cure) in [
        (
            " route-map only out eth2\nroute-map only permit 10\n match ipv6 adress prefix-list none",
            ["route-map only permit 10", "no refused condition"],
        ),
        (
            " distribute-list prefx none out eth2",
            ["router ripng", "no refused"],
        ),
    ] {
        let (mut router, peers) = routed(fault);
        router.run(&["write"]).ok();
        assert!(router.stop(Signal::SIGTERM));
        router.launch(&["--strict"]);
        peers[0].offer(&[(B, 1, 0)]);
        router.host.expect_route(B, Some("fe80::1:2"));
        router.expect(&format!("show ipv6 ripng explain {B}"), "was refused");
        assert_eq!(
            router.log().matches("FILTER CLOSED").count(),
            2,
            "{}",
            router.log()
        );
        let table = peers[1].table();
        assert!(
            !table.contains_key(A) && !table.contains_key(B),
            "{table:?}"
        );
        router.run(&["configure terminal", cure[0], cure[1]]).ok();
        until("the route is sent", || {
            peers[1].heard(Duration::from_millis(20)).contains_key(B)
        });
    }
}

#[test]
fn a_blackhole_match_keeps_blackholes_from_leaking() {
    needs!("root");
    for filter in [
        "redistribute static route-map M",
        "redistribute static\n route-map M out eth1",
    ] {
        let host = Host::new();
        let peer = Peer::new(host.neighbor(1), 1, false);
        let _other = host.neighbor(2);
        let config = format!(
            "ip route 192.0.2.0/24 blackhole\nip route 198.51.100.0/24 reject\nip route 203.0.113.0/24 10.0.2.2\n\
             route-map M deny 1\n match ip next-hop type blackhole\nroute-map M permit 2\n\
             router rip\n network eth1\n {filter}\n"
        );
        let _router = Router::start(Kind::Ripsh, &host, &config);
        until("the route with a gateway is sent", || {
            peer.table().contains_key("203.0.113.0/24")
        });
        let table = peer.table();
        assert!(
            !table.contains_key("192.0.2.0/24") && !table.contains_key("198.51.100.0/24"),
            "{table:?}"
        );
    }
}
