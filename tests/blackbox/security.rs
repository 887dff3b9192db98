//! Privilege, and what a client or a stranger cannot do.

use std::fs;
use std::os::unix::fs::MetadataExt;
use std::os::unix::net::{UnixDatagram, UnixStream};

use crate::daemon::{A, B, routed};
use crate::needs;
use crate::support::net::Host;
use crate::support::routers::{Kind, Router};
use crate::support::{RIPSH, run, until};

#[test]
fn the_socket_is_private_and_only_network_capabilities_are_in_effect() {
    needs!("root");
    let (router, _peers) = routed("");
    router.show("write");
    assert_eq!(
        fs::metadata(router.path("socket")).unwrap().mode() & 0o777,
        0o660
    );
    for task in fs::read_dir(format!("/proc/{}/task", router.processes[0].id())).unwrap() {
        let status = fs::read_to_string(task.unwrap().path().join("status")).unwrap();
        assert!(
            status.contains("CapEff:\t0000000000003400")
                && status.contains("CapPrm:\t000000000000340b"),
            "{status}"
        );
    }
}

#[test]
fn an_ordinary_user_with_two_capabilities_can_run_it_and_systemd_is_told() {
    needs!("root", "setpriv");
    let mut router = Router::prepare(
        Kind::Ripsh,
        &Host::new(),
        "router ripng\nipv6 route 2001:db8:a::/48 blackhole",
    );
    run(
        std::process::Command::new("cp")
            .arg(RIPSH)
            .arg(router.path("ripsh")),
        b"",
    )
    .ok();
    let systemd = UnixDatagram::bind(router.path("notify")).unwrap();
    ["notify", "conf"].into_iter().for_each(|name| {
        std::os::unix::fs::chown(router.path(name), Some(65534), Some(65534)).unwrap()
    });
    let mut command = router.host.command("setpriv");
    let rights = "+net_admin,+net_bind_service";
    command.args([
        "--reuid=65534",
        "--regid=65534",
        "--clear-groups",
        "--inh-caps",
        rights,
        "--ambient-caps",
        rights,
    ]);
    router.spawn(
        command
            .args([
                "./ripsh", "daemon", "--config", "conf", "--socket", "socket",
            ])
            .env("NOTIFY_SOCKET", router.path("notify")),
    );
    router.await_ready();
    let mut message = [0; 7];
    systemd.recv(&mut message).unwrap();
    assert_eq!(&message, b"READY=1");
    router.host.expect_route(A, Some("blackhole"));
    router.show("write");
}

#[test]
fn a_client_cannot_make_the_daemon_read_or_overwrite_a_file() {
    needs!("root");
    let (router, _peers) = routed("");
    fs::write(router.path("precious"), "hostname secret\n").unwrap();
    std::os::unix::fs::symlink("precious", router.path("link")).unwrap();
    assert_eq!(router.merge("log file precious").code, 1);
    router.merge("log file link");
    // The name means something in the daemon's folder, and nothing in the client's.
    assert!(
        router
            .run(&["configure replace precious"])
            .err
            .contains("Cannot read")
    );
    router.merge("hostname x").ok();
    assert_eq!(
        fs::read_to_string(router.path("precious")).unwrap(),
        "hostname secret\n"
    );
}

#[test]
fn sessions_are_limited() {
    needs!("root");
    let router = Router::start(Kind::Ripsh, &Host::new(), "");
    let idle: Vec<_> = (0..64)
        .map(|_| UnixStream::connect(router.path("socket")).unwrap())
        .collect();
    assert!(
        router
            .run(&["show version"])
            .err
            .contains("already has 64 sessions")
    );
    drop(idle);
    router.await_ready();
}

#[test]
fn bad_packets_cannot_flood_the_log() {
    needs!("root");
    let (router, peers) = routed("");
    (0..5000).for_each(|_| peers[0].send(b"\x02\x01\0\0junk"));
    router.expect("show ipv6 ripng statistics", "5000");
    assert!(router.log().lines().count() < 30);
}

#[test]
fn keys_reach_no_log_trace_or_report() {
    needs!("root");
    let near = Host::new();
    let config = "log stdout\ndebug rip packet detail\ninterface eth1\n ip rip authentication mode text\n ip rip authentication string hunter2\n \
                  ip rip authentication strng hunter2\nrouter rip\n network eth1\n route 192.0.2.0/24";
    let routers = [near.neighbor(1), near].map(|host| Router::start(Kind::Ripsh, &host, config));
    routers[0].expect("show logging", "192.0.2.0/24 metric 1 tag 0: ");
    assert!(!(routers[0].show("show tech-support") + &routers[0].log()).contains("hunter2"));
}

/// The policy in `doc/security.md`. The kernels that this runs on need not have ESP itself.
#[test]
fn an_ipsec_policy_shuts_out_unprotected_updates() {
    needs!("root");
    let (router, peers) = routed("");
    let page = include_str!("../../doc/security.md");
    let policy = page.lines().find_map(|line| {
        line.strip_prefix("ip ")
            .filter(|rest| rest.starts_with("xfrm policy add") && rest.contains("dir in"))
    });
    router.host.ip(&policy.unwrap().replace("eth0", "eth1"));
    peers[0].offer(&[(B, 1, 0)]);
    peers[1].offer(&[("2001:db8:c::/48", 1, 0)]);
    until("the later update", || router.host.routes().len() > 1);
    assert!(!router.host.routes().contains_key(B));
}
