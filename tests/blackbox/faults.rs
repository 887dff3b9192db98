//! What goes wrong around a running daemon.

use std::fs;
use std::io::{Read, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::os::unix::net::UnixStream;
use std::process::{Command, Stdio};

use nix::sys::signal::Signal;

use crate::daemon::{A, B, routed};
use crate::needs;
use crate::support::net::Host;
use crate::support::peer::prefixes;
use crate::support::routers::{Kind, Router};
use crate::support::{RIPSH, run, until};

#[test]
fn after_kill_9_routes_forward_until_relearned_or_swept() {
    needs!("root");
    let (mut router, peers) = routed(" timers basic 1 4 4");
    peers[0].offer(&[(A, 1, 0), (B, 1, 0)]);
    router.host.expect_route(B, Some("fe80::1:2"));
    router.stop(Signal::SIGKILL);
    router.launch(&[]);
    assert!(
        router
            .show(&format!("show ipv6 route {B}"))
            .contains("stale")
    );
    until("the sweep", || {
        peers[0].offer(&[(A, 1, 0)]);
        let routes = router.host.routes();
        assert!(routes.contains_key(A));
        !routes.contains_key(B)
    });
}

#[test]
fn a_ping_through_a_router_that_restarts_with_retain_loses_nothing() {
    needs!("root", "ping");
    let middle = Host::new();
    let left = middle.neighbor(1);
    let right = middle.neighbor(2);
    right.ip("addr add 2001:db8:a::1/48 dev lo");
    let config = "router ripng\n network ::/0";
    let _ends = [&left, &right].map(|host| Router::start(Kind::Ripsh, host, config));
    let mut router = Router::prepare(Kind::Ripsh, &middle, config);
    router.launch(&["--retain"]);
    until("the path", || {
        left.ping("2001:db8:a::1", 1).contains(" 0% packet loss")
    });
    std::thread::scope(|scope| {
        let ping = scope.spawn(|| left.ping("2001:db8:a::1", 200));
        while !ping.is_finished() {
            assert!(router.stop(Signal::SIGTERM));
            router.launch(&["--retain"]);
        }
        assert!(ping.join().unwrap().contains(" 0% packet loss"));
    });
}

#[test]
fn a_second_daemon_is_refused_and_disturbs_nothing() {
    needs!("root");
    let (router, _peers) = routed("");
    let other = Router::prepare(
        Kind::Ripsh,
        &router.host,
        "router ripng\n network eth1\ninterface eth1\n shutdown",
    );
    for (mut command, why) in [
        (router.daemon(), "already running"),
        (other.daemon(), "another RIP daemon"),
    ] {
        let ran = run(&mut command, b"");
        assert!(ran.code == 1 && ran.err.contains(why), "{ran:?}");
    }
    assert!(router.host.routes().contains_key(A) && router.show("show ipv6 ripng").contains(A));
}

#[test]
fn a_deleted_route_returns_and_a_refused_one_is_shown_and_retried() {
    needs!("root");
    let (router, _peers) = routed("ipv6 route 2001:db8:b::/48 2001:db8:1::1 eth1");
    router.host.ip(&format!("route del {A}"));
    router.host.expect_route(A, Some("fe80::1:2"));
    router.expect("show ipv6 route", "refused by the kernel");
    // The gateway was refused for being our own address.
    router
        .host
        .ip("addr add 2001:db8:1::7/64 dev eth1\naddr del 2001:db8:1::1/64 dev eth1");
    router.host.expect_route(B, Some("2001:db8:1::1"));
}

#[test]
fn a_netlink_overrun_leads_to_a_resync() {
    needs!("root");
    let (router, _peers) = routed(" redistribute kernel");
    router.signal(Signal::SIGSTOP);
    let flood: String = prefixes(30_000, true)
        .iter()
        .map(|(prefix, ..)| format!("route add {prefix} dev eth1\n"))
        .collect();
    router.host.ip(&format!("{flood}route del {A}"));
    router.signal(Signal::SIGCONT);
    router.host.expect_route(A, Some("fe80::1:2"));
    router.expect("show ipv6 ripng | count ^K", "30000");
    assert!(router.show("show logging").contains("overrun"));
}

#[test]
fn a_hundred_flaps_deletions_and_renames_leave_the_right_table() {
    needs!("root");
    let near = Host::new();
    let far = Host::new();
    far.ip("addr add 2001:db8:a::1/48 dev lo\naddr add 10.9.0.1/24 dev lo");
    near.link(&far, 1);
    let config = "router ripng\n network eth1\n network lo\nrouter rip\n network eth1\n network lo\nip route 192.0.2.0/24 10.0.1.9";
    let _routers = [&near, &far].map(|host| Router::start(Kind::Ripsh, host, config));
    for round in 0..100 {
        match round % 4 {
            0 => {
                near.ip("link del eth1");
                near.link(&far, 1);
            }
            1 => _ = far.ip("link set eth1 down\nlink set eth1 up\naddr replace fe80::1:2/64 dev eth1"),
            _ => _ = near.ip("link set eth1 down\nlink set eth1 name x\nlink set x name eth1\nlink set eth1 up\naddr replace fe80::1:1/64 dev eth1"),
        }
    }
    until("the right table", || {
        Vec::from_iter(near.routes().into_values()) == ["10.0.1.2", "10.0.1.9", "fe80::1:2"]
    });
}

#[test]
fn a_long_stop_leaves_the_right_table() {
    needs!("root");
    let (router, peers) = routed(" timers basic 1 3 60");
    let watcher = Router::start(
        Kind::Ripsh,
        &router.host.neighbor(3),
        "router ripng\n network eth3\n timers basic 1 4 60",
    );
    router.merge("router ripng\n network eth3").ok();
    watcher
        .host
        .expect_route("2001:db8:1::/64", Some("fe80::3:1"));
    router.signal(Signal::SIGSTOP);
    watcher.host.expect_route("2001:db8:1::/64", None);
    peers[0].offer(&[(B, 1, 0)]);
    router.signal(Signal::SIGCONT);
    until("A has gone, and B has come", || {
        Vec::from_iter(router.host.routes().into_keys()) == [B]
    });
    watcher
        .host
        .expect_route("2001:db8:1::/64", Some("fe80::3:1"));
}

#[test]
fn a_step_of_the_calendar_moves_no_timer() {
    const FAKETIME: &str = "faketime/libfaketimeMT.so.1";
    let library = format!("/usr/lib/{}-linux-gnu/{FAKETIME}", std::env::consts::ARCH);
    needs!("root", &library);
    let (mut router, peers) = routed("");
    router.stop(Signal::SIGTERM);
    let offset = router.path("offset");
    fs::write(&offset, "+0").unwrap();
    let fake = [
        ("LD_PRELOAD", library.as_str()),
        ("FAKETIME_NO_CACHE", "1"),
        ("FAKETIME_DONT_FAKE_MONOTONIC", "1"),
    ];
    router.spawn(
        router
            .daemon()
            .envs(fake)
            .env("FAKETIME_TIMESTAMP_FILE", &offset),
    );
    router.await_ready();
    peers[0].offer(&[(A, 1, 0)]);
    let mut days = std::collections::BTreeSet::new();
    for step in ["+400d", "-400d"] {
        fs::write(&offset, step).unwrap();
        router.merge(&format!("hostname h{step}")).ok();
        days.insert(router.show("show configuration history | include ^0")[3..13].to_owned());
        router.host.expect_route(A, Some("fe80::1:2"));
    }
    assert_eq!(
        (
            days.len(),
            router
                .show(&format!("show ipv6 ripng history {A} | count 2001"))
                .as_str()
        ),
        (2, "1\n")
    );
}

fn long_list(count: usize) -> String {
    prefixes(count, true)
        .iter()
        .map(|(prefix, ..)| format!("ipv6 prefix-list P permit {prefix}\n"))
        .collect()
}

#[test]
fn a_save_keeps_the_owner_and_mode() {
    needs!("root");
    let router = Router::start(Kind::Ripsh, &Host::new(), "hostname a");
    std::os::unix::fs::chown(router.path("conf"), Some(1234), Some(5678)).unwrap();
    fs::set_permissions(router.path("conf"), PermissionsExt::from_mode(0o640)).unwrap();
    router.show("write");
    let saved = fs::metadata(router.path("conf")).unwrap();
    assert_eq!(
        (saved.uid(), saved.gid(), saved.mode() & 0o777),
        (1234, 5678, 0o640)
    );
}

#[test]
fn a_full_disk_or_a_read_only_folder_fails_the_save_and_keeps_the_old_file() {
    needs!("root", "unshare");
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("list"), long_list(5000)).unwrap();
    for (spoil, why) in [
        ("true", "No space left"),
        ("mount -o remount,ro disk", "Read-only"),
    ] {
        let script = format!(
            "mkdir -p disk; mount -t tmpfs -o size=64k tmpfs disk; echo hostname old > disk/conf; {spoil}\n\
             {RIPSH} --standalone --config disk/conf -f list -w; echo $?; cat disk/conf; ls disk | grep new"
        );
        let ran = run(
            Command::new("unshare")
                .args(["--mount", "--net", "sh", "-c", &script])
                .current_dir(&folder),
            b"",
        );
        assert!(
            ran.out == "1\nhostname old\n" && ran.err.contains(why),
            "{ran:?}"
        );
    }
}

#[test]
fn a_save_that_is_killed_leaves_a_whole_file() {
    needs!("root");
    let mut router = Router::start(Kind::Ripsh, &Host::new(), &long_list(20_000));
    router.show("write");
    let whole = fs::read(router.path("conf")).unwrap();
    for _ in 0..3 {
        let mut saver = router
            .client()
            .args(["-c", "write"].repeat(1000))
            .stdout(Stdio::null())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        assert!(
            crate::support::wait(60.0, Default::default(), || router
                .path("conf.new")
                .exists())
            .is_some()
        );
        router.stop(Signal::SIGKILL);
        assert!(
            saver.wait().unwrap().code() == Some(3)
                && fs::read(router.path("conf")).unwrap() == whole
        );
        router.launch(&[]);
        router.show("write");
    }
}

#[test]
fn a_client_that_stalls_vanishes_or_babbles_hurts_no_one() {
    needs!("root");
    let (router, peers) = routed(&long_list(20_000));
    let client = |commands: &[&str]| {
        router
            .client()
            .args(commands)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn()
            .unwrap()
    };
    let mut stalled = [
        client(&["-c", "show run"]),
        client(&[
            "-c",
            "debug ripng packet",
            "-c",
            "terminal monitor",
            "-c",
            "sleep 99",
        ]),
    ];
    let mut head = client(&["-c", "show run"]);
    head.stdout
        .take()
        .unwrap()
        .read_exact(&mut [0; 10])
        .unwrap();
    let head = head.wait_with_output().unwrap();
    assert!(head.status.success() && head.stderr.is_empty());
    let mut babbler = UnixStream::connect(router.path("socket")).unwrap();
    babbler.write_all(b"\xff\0{{{\n").unwrap();
    assert!(
        std::io::read_to_string(babbler)
            .unwrap()
            .contains("does not understand")
    );
    router.expect("show debugging", "packet debugging is on");
    peers[0]
        .responses(&prefixes(20_000, true))
        .iter()
        .for_each(|datagram| peers[0].send(datagram));
    router.expect("show ipv6 ripng statistics", "20001 learned");
    stalled
        .iter_mut()
        .for_each(|each| _ = each.kill().and_then(|()| each.wait()));
    router.show("show version");
}
