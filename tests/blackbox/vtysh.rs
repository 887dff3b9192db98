//! ripsh under the name `vtysh`: its options, its exit codes, and FRR's `frr-reload.py`.

use std::fs;
use std::os::unix::fs::symlink;
use std::process::Command;
use std::time::Duration;

use crate::needs;
use crate::support::net::Host;
use crate::support::peer::Peer;
use crate::support::routers::{Kind, Router, hide};
use crate::support::{RIPSH, Ran, run};

const RELOAD: &str = "/usr/lib/frr/frr-reload.py";

/// A daemon whose folder holds `vtysh` and `ripsh.sock`.
pub fn start(host: &Host, config: &str) -> Router {
    let router = Router::start(Kind::Ripsh, host, config);
    symlink(RIPSH, router.path("vtysh")).unwrap();
    symlink(router.path("socket"), router.path("ripsh.sock")).unwrap();
    router
}

fn command(router: &Router) -> Command {
    let mut command = Command::new(router.path("vtysh"));
    command.arg("--vty_socket").arg(router.path(""));
    command.arg("--config_dir").arg(router.path(""));
    command
}

pub fn vtysh(router: &Router, arguments: &[&str]) -> Ran {
    run(command(router).args(arguments), b"")
}

#[track_caller]
fn assert_ends(ran: Ran, code: i32, out: &str) {
    assert!(ran.code == code && ran.out == out, "{ran:?}");
}

#[test]
fn the_flag_needs_no_link_and_no_daemon() {
    let ripsh = |arguments: &[&str], input: &str| {
        let mut command = Command::new(RIPSH);
        command.env("RIPSH_SOCKET", "/nonexistent/ripsh.sock");
        run(command.args(arguments), input.as_bytes())
    };
    let lab = [
        "--vtysh",
        "lab",
        "--in-memory",
        "chain:2",
        "-c",
        "show daemons",
    ];
    assert_ends(ripsh(&lab, ""), 0, " zebra ripd ripngd staticd bfdd\n");
    let mark = ["--vtysh", "-m", "-f", "-"];
    let closed = "router rip\nexit\nrouter ripng\n\nend\n";
    assert_ends(ripsh(&mark, "router rip\nrouter ripng\n"), 0, closed);
    assert_ends(ripsh(&mark, "bogus\n"), 2, "");
    assert_ends(ripsh(&["--vtysh", "-C", "-f", "-"], "router\n"), 4, "");
    assert_ends(ripsh(&["--vtysh", "-C", "-f", "/nonexistent"], ""), 11, "");
    assert_ends(ripsh(&["--vtysh", "-m"], ""), 1, "");
    assert_ends(ripsh(&["--vtysh", "-n", "-C", "-f", "-"], "bogus\n"), 2, "");
    let twice = ["--vtysh", "-N", "a", "-N", "b", "-C", "-f", "-"];
    assert_ends(ripsh(&twice, "router rip\n"), 0, "");
    assert_ends(ripsh(&mark[1..], ""), 2, "");
    let absent = ripsh(&["--vtysh", "-c", "show version"], "");
    assert!(
        absent
            .err
            .starts_with("Exiting: failed to connect to any daemons.\n")
    );
    assert_ends(absent, 1, "");
    assert_ends(ripsh(&["--vtysh", "-n", "-c", "show version"], ""), 0, "");
}

#[test]
fn commands_end_as_in_frr() {
    needs!("root");
    let router = start(
        &Host::new(),
        "hostname r1\nip route 192.0.2.0/24 blackhole\n",
    );
    let ask = |arguments: &[&str]| vtysh(&router, arguments);
    let unknown = "% Unknown command: bogus x\n";
    assert_ends(ask(&["-c", "bogus x", "-c", "show daemons"]), 1, unknown);
    assert_ends(
        ask(&["-c", "show ip"]),
        1,
        "% Command incomplete: show ip\n",
    );
    assert_ends(ask(&["-c", "show ip rip"]), 0, "% RIP instance not found\n");
    assert_ends(ask(&["-d", "ripd", "-c", "show daemons"]), 0, " ripd\n");
    assert_ends(ask(&["-d", "bgpd", "-c", "show daemons"]), 1, "");
    let ripd = ask(&["-d", "ripd", "-c", "show running-config no-header"]);
    assert_ends(ripd, 0, "hostname r1\n!\nend\n");
    assert_ends(
        ask(&["-u", "-c", "conf t"]),
        1,
        "% Unknown command: conf t\n",
    );
    assert_ends(
        ask(&["-u", "-c", "enable"]),
        1,
        "% Unknown command: enable\n",
    );
    assert_eq!(ask(&["-u", "-w"]).code, 1);
    assert!(
        ask(&["-u", "-c", "show memory"])
            .ok()
            .contains("\n  Total heap allocated:  ")
    );
    assert!(!router.show("show memory").contains("unknown"));
    assert_ends(
        ask(&["-n", "-c", "bogus", "-c", "conf t\nhostname r2"]),
        0,
        "",
    );
    let piped = run(&mut command(&router), b"bogus x\nshow ip rip\n");
    let echoed = format!("r2# bogus x\n{unknown}");
    assert!(
        piped.code == 0 && piped.out.starts_with(&echoed),
        "{piped:?}"
    );
    assert!(ask(&["--writeconfig"]).ok().ends_with("\n[OK]\n"));
    assert!(
        fs::read_to_string(router.path("conf"))
            .unwrap()
            .contains("hostname r2")
    );

    let mut by_variable = Command::new(router.path("vtysh"));
    by_variable.env("RIPSH_SOCKET", router.path("socket"));
    assert!(
        run(by_variable.args(["-c", "show configuration history"]), b"")
            .ok()
            .contains("root")
    );
}

#[test]
fn a_file_is_run_line_by_line() {
    needs!("root");
    let router = start(&Host::new(), "");
    let saved = || fs::read_to_string(router.path("conf")).unwrap();
    fs::create_dir(router.path("red")).unwrap();
    symlink(router.path("socket"), router.path("red/ripsh.sock")).unwrap();
    let text = "#!/usr/bin/vtysh -f\nvrf red\nexit-vrf\nhostname red\nrouter rip\n network eth1\ndo write\n";
    fs::write(router.path("red/frr.conf"), text).unwrap();
    vtysh(&router, &["-N", "red", "-C"]).ok();
    assert!(
        vtysh(&router, &["-N", "red", "-b"])
            .ok()
            .ends_with("[OK]\n")
    );
    assert!(saved().contains("hostname red\n") && saved().contains(" network eth1\n"));
    assert_eq!(vtysh(&router, &["-N", "blue", "-b"]).code, 1);
    assert_eq!(vtysh(&router, &["-b"]).code, 11);

    let text = b"router rip\n netwrok eth2\n network eth3\n";
    let ran = run(command(&router).args(["-f", "-"]), text);
    assert!(
        ran.code == 2 && ran.err.starts_with("line 2: % Unknown command: "),
        "{ran:?}"
    );
    assert!(
        router
            .show("show running-config")
            .contains(" network eth3\n")
    );
}

fn reload(router: &Router, how: &str, text: &str) -> String {
    fs::write(router.path("new.conf"), text).unwrap();
    let mut command = Command::new(RELOAD);
    hide(&mut command, &[c"/var/log"]);
    for option in ["--bindir", "--confdir", "--rundir", "--vty_socket"] {
        command.arg(option).arg(router.path(""));
    }
    run(command.arg(how).arg(router.path("new.conf")), b"").ok()
}

const BEFORE: &str = "frr version 8.4.4
frr defaults traditional
hostname r1
ip forwarding
ip route 192.0.2.0/24 10.0.2.2
ip route 198.51.100.0/24 blackhole
key chain K
 key 1
  key-string one
key chain GONE
 key 1
  key-string one
bfd
 profile gone
  detect-multiplier 5
 exit
exit
interface eth1
 description old
 ip rip split-horizon poisoned-reverse
interface eth2
 ip rip send version 1
router rip
 network eth1
 network eth2
 allow-ecmp 4
 redistribute static
 distribute-list prefix IN in
 offset-list A out 3 eth9
router ripng
 network eth1
ip prefix-list IN seq 5 permit 172.16.1.0/24
ip prefix-list IN seq 10 permit 172.16.2.0/24
access-list A seq 5 permit 1.1.1.1
route-map M permit 10
 set metric 2
route-map M deny 20
";

/// In the spellings of a file that people have edited.
const AFTER: &str = "frr version 8.4.4
frr defaults traditional
hostname r2
ip route 192.0.2.0 255.255.255.0 10.0.2.2
ip route 203.0.113.0/24 Null0
ip route 100.70.0.0/24 blackhole vrf red
key chain K
 key 2
  key-string two
int eth1
 description new
 ip split-horizon poisoned-reverse
 no shutdown
router rip
 network eth1
 network eth2
 timers basic 30 180 120
 redistribute static
 distribute-list prefix IN in
ip prefix-list IN seq 5 permit 172.16.3.0/24
ip prefix-list IN seq 10 permit 172.16.2.0/24
access-list A permit 1.1.1.1
route-map M permit 10
 set metric 3
line vty
";

#[test]
fn frr_reload_makes_the_smallest_change() {
    needs!("root", RELOAD);
    let host = Host::new();
    let peer = Peer::new(host.neighbor(1), 1, false);
    let _stub = host.neighbor(2);
    let router = start(&host, BEFORE);
    let offers = ["172.16.1.0/24", "172.16.2.0/24", "172.16.3.0/24"].map(|it| (it, 1, 0));
    router.expect("show ip rip status", "eth2");
    peer.offer(&offers);
    host.expect_route("172.16.2.0/24", Some("10.0.1.2"));
    assert_eq!(reload(&router, "--test", BEFORE), "");
    let plan = reload(&router, "--test", AFTER);
    assert!(
        plan.contains("\nno router ripng\n") && plan.contains("\n set metric 3\n"),
        "{plan}"
    );
    let history = |prefix: &str| {
        router
            .show(&format!("show ip rip history {prefix}"))
            .lines()
            .count()
    };
    let unchanged = ["172.16.2.0/24", "192.0.2.0/24", "10.0.1.0/24"];
    let before = unchanged.map(history);
    let mut monitor = host.command("ip");
    let log = fs::File::create(router.path("monitor")).unwrap();
    let mut monitor = monitor
        .args(["monitor", "route"])
        .stdout(log)
        .spawn()
        .unwrap();
    let changes = || fs::read_to_string(router.path("monitor")).unwrap();
    crate::support::until("the monitor listens", || {
        host.ip("route add 100.64.0.0/24 dev eth2\nroute del 100.64.0.0/24");
        !changes().is_empty()
    });

    reload(&router, "--reload", AFTER);
    peer.listen(Duration::from_millis(50));
    peer.offer(&offers);
    host.expect_route("172.16.3.0/24", Some("10.0.1.2"));
    host.expect_route("172.16.1.0/24", None);
    assert_eq!(reload(&router, "--test", AFTER), "");
    let running = router.show("show running-config");
    reload(&router, "--reload", AFTER);
    assert_eq!(router.show("show running-config"), running);
    assert_eq!(fs::read_to_string(router.path("conf")).unwrap(), running);
    for part in [
        "hostname r2\n",
        "\nip forwarding\n",
        " key 2\n",
        "203.0.113.0/24 Null0\n",
    ] {
        assert!(running.contains(part), "{part}: {running}");
    }
    for part in [
        "ripng",
        "key 1",
        "198.51",
        "ecmp",
        "offset",
        "deny 20",
        "version 1",
    ] {
        assert!(!running.contains(part), "{part}: {running}");
    }

    crate::support::until("the monitor has it all", || {
        changes().contains("172.16.3.0/24")
    });
    _ = monitor.kill();
    _ = monitor.wait();
    assert!(
        unchanged.iter().all(|prefix| !changes().contains(prefix)),
        "{}",
        changes()
    );
    assert_eq!(unchanged.map(history), before);
}

#[test]
fn a_daemon_of_that_name_logs_neighbors_as_ripd_does() {
    needs!("root");
    for (options, line) in [
        (&["--vtysh"][..], " RIP Peer up: 10.0.1.2 on eth1\n"),
        (&[], " RIP: neighbor 10.0.1.2 on eth1 is up\n"),
    ] {
        let host = Host::new();
        let peer = Peer::new(host.neighbor(1), 1, false);
        let config = "router rip\n network eth1\n log-neighbor-changes\n";
        let mut router = Router::prepare(Kind::Ripsh, &host, config);
        let mut daemon = host.command(RIPSH);
        daemon.args(options).args(router.daemon().get_args());
        router.spawn(&mut daemon);
        router.expect("show ip rip status", "eth1");
        peer.offer(&[("172.16.1.0/24", 1, 0)]);
        router.expect("show logging", line);
    }
}

#[test]
fn a_query_authenticates() {
    needs!("root");
    let host = Host::new();
    let asker = host.neighbor(1);
    let config = "key chain K\n key 7\n  key-string secret\ninterface eth1\n \
        ip rip authentication key-chain K\nrouter rip\n network eth1\n route 192.0.2.0/24\n";
    let router = Router::start(Kind::Ripsh, &host, config);
    let query = |key: &str, words: &str| {
        let mut command = asker.command(RIPSH);
        command.env("RIPSH_KEY", key).args(["query", "10.0.1.1"]);
        run(command.args(words.split(' ')), b"")
    };
    for (auth, lines) in [
        ("text", "interface eth1\n ip rip authentication mode text\n"),
        ("md5", "interface eth1\n ip rip authentication mode md5\n"),
        (
            "hmac-sha-256",
            "key chain K\n key 7\n  cryptographic-algorithm hmac-sha-256\n",
        ),
    ] {
        router.merge(lines).ok();
        let answer = query("secret", &format!("--auth {auth} --key-id 7 --timeout 60"));
        assert!(answer.ok().contains("192.0.2.0/24"), "{auth}");
    }
    fs::write(router.path("key"), "wrong\n").unwrap();
    let by_file = format!(
        "--auth hmac-sha-256 --key-id 7 --timeout 1 --key-file {}",
        router.path("key").display()
    );
    assert!(query("secret", &by_file).err.contains("No answer"));
    assert!(query("", "--auth md5").err.contains("needs a key"));
    assert!(
        query("secret", "--auth md5 --rip-version 1")
            .err
            .contains("Only RIP version 2")
    );
}
