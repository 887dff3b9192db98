//! BFD on a real kernel: with a scripted peer, with BIRD, with FRR's bfdd, and in a lab.
//!
//! Multipliers are large, so that a session outlasts the pauses of a loaded machine.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpStream, UdpSocket};
use std::process::{Command, Stdio};

use nix::libc;
use nix::sys::signal::Signal;
use serde_json::Value;

use crate::needs;
use crate::support::bfd::{ADMIN_DOWN, BfdPeer, DOWN, UP};
use crate::support::net::Host;
use crate::support::peer::Peer;
use crate::support::routers::{FRR, Kind, Router, bird_config};
use crate::support::{RIPSH, run, until};

const PROFILE: &str = "bfd\n profile fast\n  detect-multiplier 40\n  transmit-interval 50\n  \
    receive-interval 50\n exit\nexit\n";
const BOTH: &str = "interface eth1\n ip rip bfd profile fast\n ipv6 ripng bfd profile fast\n\
    router rip\n network eth1\n network eth2\n redistribute connected\n\
    router ripng\n network eth1\n network eth2\n redistribute connected\n";
/// IPv4 and IPv6.
const PREFIXES: [&str; 2] = ["192.0.2.0/24", "2001:db8:a::/48"];
const FIRST: [&str; 2] = ["10.0.1.2", "fe80::1:2"];
const SECOND: [&str; 2] = ["10.0.2.2", "fe80::2:2"];

fn field(router: &Router, command: &str, name: &str) -> Vec<Value> {
    let all: Vec<Value> = serde_json::from_str(&router.show(command)).unwrap();
    all.iter().map(|each| each[name].clone()).collect()
}

#[track_caller]
fn expect_all(router: &Router, count: usize, name: &str, value: impl Into<Value>) {
    let wanted = vec![value.into(); count];
    until(&format!("{name} is {wanted:?}"), || {
        field(router, "show bfd peers json", name) == wanted
    });
}

fn downs(router: &Router) -> Vec<Value> {
    field(router, "show bfd peers counters json", "session-down")
}

fn configure(router: &Router, lines: &str) {
    router.merge(lines).ok();
}

fn is_port_free(host: &Host) -> bool {
    host.inside(|| UdpSocket::bind("[::]:3784")).is_ok()
}

/// ripsh, and on link 1 a scripted neighbor whose session is up.
fn scripted(family: usize, more: &str) -> (Router, Peer, BfdPeer) {
    let host = Host::new();
    let peer = Peer::new(host.neighbor(1), 1, family == 1);
    let router = Router::start(Kind::Ripsh, &host, &format!("{PROFILE}{BOTH}{more}"));
    let bfd = BfdPeer::start(&peer.host, 1, family == 1, 255);
    until("the session", || {
        peer.offer(&[(PREFIXES[family], 1, 0)]);
        bfd.last_state() == Some(UP)
    });
    (router, peer, bfd)
}

#[test]
fn packets_with_another_hop_limit_do_not_keep_a_session_up() {
    needs!("root");
    for family in 0..2 {
        let (router, _peer, bfd) = scripted(family, "debug bfd network");
        router
            .host
            .expect_route(PREFIXES[family], Some(FIRST[family]));
        let heard = bfd.script().heard.clone();
        let port = heard[0].source_port;
        assert!(port >= 49152);
        assert!(
            heard
                .iter()
                .all(|it| it.source_port == port && it.hop_limit == 255)
        );
        bfd.script().multiplier = 21;
        expect_all(&router, 1, "remote-detect-multiplier", 21);
        bfd.script().hop_limit = 254;
        router.host.expect_route(PREFIXES[family], None);
        until("Down is sent", || bfd.last_state() == Some(DOWN));
        let show = ["show ip rip", "show ipv6 ripng"][family];
        router.expect(&format!("{show} history"), "BFD down");
        router.expect(&format!("{show} explain {}", PREFIXES[family]), "BFD down");
        for line in [
            "on eth1 has failed: control detection time expired",
            "dropped: its hop limit is not 255",
            &format!("BFD: sent to {} on eth1: up", FIRST[family]),
        ] {
            router.expect("show logging", line);
        }
    }
}

/// Runs `meanwhile` with the router's own thread stopped, as it is during any long step.
fn while_busy(router: &Router, meanwhile: impl FnOnce()) {
    let thread = router.processes[0].id() as libc::pid_t;
    let trace = |request| {
        // SAFETY: none of these requests reads or writes memory.
        assert_eq!(unsafe { libc::ptrace(request, thread, 0usize, 0usize) }, 0);
    };
    trace(libc::PTRACE_SEIZE);
    // In a system call of its event loop it holds no lock.
    until("the router sleeps", || {
        trace(libc::PTRACE_INTERRUPT);
        nix::sys::wait::waitpid(nix::unistd::Pid::from_raw(thread), None).unwrap();
        let call = std::fs::read_to_string(format!("/proc/{thread}/syscall")).unwrap();
        let is_in_call =
            !call.starts_with("-1") && !call.starts_with(&format!("{} ", libc::SYS_futex));
        if !is_in_call {
            trace(libc::PTRACE_CONT);
        }
        is_in_call
    });
    meanwhile();
    trace(libc::PTRACE_DETACH);
}

#[test]
fn a_busy_router_keeps_its_session_and_then_believes_no_update_from_before_a_failure() {
    needs!("root");
    let (router, peer, bfd) = scripted(1, "");
    bfd.script().multiplier = 21;
    expect_all(&router, 1, "remote-detect-multiplier", 21);
    router.host.expect_route(PREFIXES[1], Some(FIRST[1]));
    while_busy(&router, || {
        let start = bfd.script().heard.len();
        until("more packets", || bfd.script().heard.len() > start + 30);
        assert!(bfd.script().heard[start..].iter().all(|it| it.state == UP));
        (0..100).for_each(|_| peer.offer(&[(PREFIXES[1], 1, 0)]));
        bfd.script().is_silent = true;
        until("Down is sent", || bfd.last_state() == Some(DOWN));
    });
    router.host.expect_route(PREFIXES[1], None);
    until("a later update is heard", || {
        peer.offer(&[("2001:db8:b::/48", 1, 0)]);
        !router.host.routes().is_empty()
    });
    assert!(!router.host.routes().contains_key(PREFIXES[1]));
}

#[test]
fn sessions_are_shown_counted_and_captured() {
    needs!("root", "tshark");
    let (router, _peer, _bfd) = scripted(0, "metrics listen 127.0.0.1 port 9520");
    router.expect(
        "show bfd peers",
        "\tpeer 10.0.1.2 local-address 10.0.1.1 vrf default interface eth1\n",
    );
    router.expect("show bfd peer 10.0.1.2", "\t\tStatus: up\n");
    router.host.ip("link property add dev eth1 altname uplink");
    router.expect("show bfd peer 10.0.1.2 interface uplink", "Status: up\n");
    router.expect("show bfd peers brief", "Session count: 1\n");
    router.expect("show bfd peers counters", "Session up events: 1\n");
    router.expect("show tech-support", "BFD Peers:");
    let mut stream = (router.host).inside(|| TcpStream::connect("127.0.0.1:9520").unwrap());
    stream.write_all(b"GET /metrics HTTP/1.0\r\n\r\n").unwrap();
    let mut page = String::new();
    stream.read_to_string(&mut page).unwrap();
    for name in ["up", "session_ups_total"] {
        let line = format!("ripsh_bfd_{name}{{interface=\"eth1\",peer=\"10.0.1.2\"}} 1\n");
        assert!(page.contains(&line), "{page}");
    }
    router.show("clear bfd peer 10.0.1.2 counters");
    router.expect("show bfd peers counters", "Session up events: 0\n");
    let file = router.path("capture");
    router.show(&format!("capture bfd file {} count 20", file.display()));
    let decoded = run(Command::new("tshark").arg("-r").arg(file), b"").out;
    let lines = Vec::from_iter(decoded.lines());
    assert!(
        lines.len() == 20 && lines.iter().all(|it| it.contains("State: Up")),
        "{decoded}"
    );
    assert!(decoded.contains("10.0.1.1 → 10.0.1.2") && decoded.contains("10.0.1.2 → 10.0.1.1"));
}

#[test]
fn the_port_is_open_only_while_asked_for_and_rip_runs_if_it_is_taken() {
    needs!("root");
    let host = Host::new();
    let peer = Peer::new(host.neighbor(1), 1, false);
    let config = "bfd\n peer 10.0.1.2\nrouter rip\n network eth1\n";
    let router = Router::start(Kind::Ripsh, &host, config);
    router.expect(
        "show bfd peers",
        "'peer 10.0.1.2' is not running: neither RIP nor",
    );
    let other = host.inside(|| UdpSocket::bind("0.0.0.0:3784").unwrap());
    let ran = router.run(&["configure", "interface eth1", "ip rip bfd"]);
    assert!(
        ran.code == 0 && ran.err.contains("such as FRR's bfdd"),
        "{ran:?}"
    );
    router.expect("show bfd peers", "BFD is not running on eth1");
    peer.offer(&[(PREFIXES[0], 1, 0)]);
    host.expect_route(PREFIXES[0], Some(FIRST[0]));
    let bfd = BfdPeer::start(&peer.host, 1, false, 255);
    drop(other);
    expect_all(&router, 1, "status", "up");
    assert!(!is_port_free(&host));
    configure(&router, "interface eth1\n no ip rip bfd");
    until("AdminDown", || bfd.last_state() == Some(ADMIN_DOWN));
    until("the port is free", || is_port_free(&host));
    assert_eq!(host.routes()[PREFIXES[0]], FIRST[0]);
}

#[test]
fn a_restart_with_retain_is_no_failure() {
    needs!("root");
    let host = Host::new();
    let far = host.neighbor(1);
    far.ip("addr add 192.0.2.1/24 dev lo\naddr add 2001:db8:a::1/48 dev lo");
    let config = format!("{PROFILE}{BOTH}");
    let near = Router::start(
        Kind::Ripsh,
        &host,
        &format!("{config}ip route 198.51.100.0/24 10.0.1.2 bfd"),
    );
    host.ip("addr add 203.0.113.1/24 dev lo\naddr add 2001:db8:b::1/48 dev lo");
    let mut other = Router::prepare(Kind::Ripsh, &far, &config);
    other.launch(&["--retain"]);
    expect_all(&near, 2, "status", "up");
    until("the routes", || host.routes().len() == 3);
    let routes = host.routes();
    assert!(other.stop(Signal::SIGTERM));
    expect_all(&near, 2, "remote-diagnostic", "administratively down");
    assert_eq!(host.routes(), routes);
    other.launch(&[]);
    expect_all(&near, 2, "status", "up");
    let log = near.show("show logging");
    assert!(
        log.contains("is switched off at the other end") && !log.contains("has failed"),
        "{log}"
    );
}

#[test]
fn rip_fails_over_when_bird_falls_silent_in_both_families() {
    needs!("root", "bird");
    let host = Host::new();
    let config = bird_config(
        true,
        "bfd yes; update time 2;",
        "protocol rip { ipv4 { import all; export all; }; interface \"eth*\" { bfd yes; update time 2; }; }\n\
         protocol static { ipv4; route 192.0.2.0/24 blackhole; }\n\
         protocol static { ipv6; route 2001:db8:a::/48 blackhole; }\n\
         protocol bfd { interface \"eth*\" { interval 50 ms; multiplier 40; }; }",
    );
    let first = Router::start(Kind::Bird, &host.neighbor(1), &config);
    let _second = Router::start(Kind::Bird, &host.neighbor(2), &config);
    let costs = "interface eth2\n ip rip metric 2\n ipv6 ripng metric 2";
    let router = Router::start(Kind::Ripsh, &host, &format!("{PROFILE}{BOTH}{costs}"));
    let expect_routes = |ways: [&str; 2]| {
        for (prefix, via) in PREFIXES.into_iter().zip(ways) {
            host.expect_route(prefix, Some(via));
        }
    };
    expect_all(&router, 2, "remote-transmit-interval", 50);
    expect_routes(FIRST);
    configure(&router, "bfd\n profile fast\n  transmit-interval 70");
    until("BIRD has the new timers", || {
        first.show("show bfd sessions").matches(" 2.800").count() == 2
    });
    assert_eq!(downs(&router), [0; 2]);
    first.signal(Signal::SIGSTOP);
    expect_routes(SECOND);
    first.signal(Signal::SIGCONT);
    expect_all(&router, 2, "status", "up");
    expect_routes(FIRST);
}

#[test]
fn rip_and_static_routes_follow_frrs_bfdd_and_the_displays_have_its_form() {
    needs!("root", FRR);
    let host = Host::new();
    let peers = "bfd\n peer 10.0.1.1 interface eth1\n  profile fast\n exit\n \
        peer fe80::1:1 local-address fe80::1:2 interface eth1\n  profile fast\n exit\nexit\n";
    let rip = "router rip\n network eth1\n route 203.0.113.0/24\n timers basic 5 180 120\n\
        router ripng\n network eth1\n route 2001:db8:b::/48\n timers basic 5 180 120\n";
    let frr = Router::start(
        Kind::Frr,
        &host.neighbor(1),
        &format!("{PROFILE}{peers}{rip}"),
    );
    let routes = "ip route 192.0.2.0/24 10.0.1.2 bfd profile fast\n\
        ipv6 route 2001:db8:a::/48 fe80::1:2 eth1 bfd profile fast\n\
        ip route 198.51.100.0/24 10.9.9.9 bfd";
    let router = Router::start(Kind::Ripsh, &host, &format!("{PROFILE}{BOTH}{routes}"));
    for each in [&router, &frr] {
        expect_all(each, 2, "remote-transmit-interval", 50);
        expect_all(each, 2, "status", "up");
    }
    for command in ["show bfd peers", "show bfd peers counters"] {
        let ours = router.show(command);
        let labels = frr.show(command);
        let labels = labels
            .lines()
            .filter_map(|line| line.split_once(": ").map(|it| it.0));
        for label in labels.filter(|label| !label.contains("RTT")) {
            assert!(ours.contains(&format!("\n{label}: ")), "{label}");
        }
        let json = |router: &Router| -> Value {
            serde_json::from_str(&router.show(&format!("{command} json"))).unwrap()
        };
        let ours = json(&router);
        for (key, value) in json(&frr)[0].as_object().unwrap() {
            let kind = std::mem::discriminant;
            assert_eq!(kind(&ours[0][key]), kind(value), "{key}");
        }
    }
    router.expect(
        "show bfd peers",
        "'peer 10.9.9.9' is not running: a static route's gateway",
    );
    configure(&router, "bfd\n profile fast\n  receive-interval 60");
    expect_all(&frr, 2, "remote-receive-interval", 60);
    assert_eq!(downs(&frr), [0; 2]);
    until("the routes", || host.routes().len() == 4);
    frr.signal(Signal::SIGSTOP);
    until("the routes go", || host.routes().is_empty());
    let cause = "inactive: BFD down on gateway 10.0.1.2\n";
    router.expect("show ip route static", cause);
    router.expect("show ip rip explain 192.0.2.0/24", cause);
    frr.signal(Signal::SIGCONT);
    until("the routes return", || host.routes().len() == 4);
    expect_all(&frr, 2, "status", "up");
    configure(&frr, "bfd\n profile fast\n  shutdown\n");
    expect_all(&router, 2, "status", "down");
    assert_eq!(host.routes().len(), 4);
}

#[test]
fn a_lab_notices_a_link_that_drops_everything_in_namespaces_and_in_memory() {
    for options in [&[][..], &["--in-memory"]] {
        let mut command = Command::new(RIPSH);
        command.args(["lab", "chain:2"]).args(options);
        let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let mut lab = piped.spawn().unwrap();
        let mut input = lab.stdin.take().unwrap();
        let mut output = BufReader::new(lab.stdout.take().unwrap()).lines();
        let mut ask = |lines: &str| {
            writeln!(input, "{lines}\nshow ip forwarding").unwrap();
            let answer = output.by_ref().map(Result::unwrap);
            String::from_iter(answer.take_while(|line| !line.contains("forwarding is")))
        };
        for (router, other) in [("r1", "r2"), ("r2", "r1")] {
            ask(&format!(
                "connect {router}\nconfigure\ninterface to-{other}\nipv6 ripng bfd\nend"
            ));
        }
        until("the session", || {
            ask("show bfd peers").contains("Status: up")
        });
        ask("link r1 r2 loss 100");
        until("the failure", || {
            ask("show ipv6 ripng history").contains("BFD down")
        });
        drop(input);
        assert!(lab.wait().unwrap().success());
    }
}
