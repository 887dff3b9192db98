//! Pasting and typing ahead: every line runs once, in order, and whole.

use std::process::Command;
use std::time::Duration;

use crate::needs;
use crate::support::net::Host;
use crate::support::routers::{Kind, Router};
use crate::support::{RIPSH, run, wait};
use crate::terminal::Terminal;

fn bracketed(text: &str) -> String {
    format!("\x1b[200~{text}\x1b[201~")
}

/// With no sequence numbers, so the list shows the order in which the lines ran.
fn rules(list: &str, count: usize) -> String {
    let rule = |n| format!("ipv6 prefix-list {list} permit 2001:db8:{n}::/48\n");
    (1..=count).map(|n| rule(format!("{n:x}"))).collect()
}

#[track_caller]
fn assert_rules(terminal: &mut Terminal, list: &str, count: usize) {
    let command = format!("show running-config | include list {list} seq\r");
    let seen = terminal.press(&command, &[&format!("{list} seq {} ", 5 * count), "# "]);
    let shown = seen
        .split("ipv6 prefix-list ")
        .skip(1)
        .filter(|rule| rule.starts_with(&format!("{list} seq")));
    let shown = Vec::from_iter(shown.map(|rule| rule.lines().next().unwrap()));
    let wanted = (1..=count).map(|n| format!("{list} seq {} permit 2001:db8:{n:x}::/48", 5 * n));
    assert_eq!(shown, Vec::from_iter(wanted));
}

#[test]
fn a_paste_runs_whole_with_any_line_ending_and_with_or_without_marks() {
    for term in ["xterm", "dumb"] {
        let home = tempfile::tempdir().unwrap();
        let mut terminal = Terminal::lab_on(term, &home);
        terminal.enter("terminal length 0\r", "r1# ");
        for (n, ending) in ["\r", "\n", "\r\n"].repeat(2).into_iter().enumerate() {
            let list = format!("L{n}");
            let text = format!(
                "configure terminal\n{}interface lo\n\tdescription\tis it {n}? a\tb?\nhostname h{n}\nend\n",
                rules(&list, 60)
            );
            let text = text.replace('\n', ending);
            let keys = if n < 3 { text } else { bracketed(&text) };
            let seen = terminal.press(&keys, &[&format!("\nh{n}# ")]);
            assert!(!seen.contains('%') && !seen.contains('\x1b'), "{seen}");
            // Each line is shown once, after the prompt that it ran at.
            assert_eq!(seen.lines().count(), 66, "{seen}");
            assert!(seen.contains(&format!("\nh{n}(config)# end")), "{seen}");
            assert_rules(&mut terminal, &list, 60);
            let description = format!("\n description is it {n}? a\tb?\r\n");
            terminal.press(
                "show running-config | include desc\r",
                &[&description, "# "],
            );
        }
    }
}

#[test]
fn ten_thousand_lines_are_pasted_while_traces_print() {
    let home = tempfile::tempdir().unwrap();
    let mut terminal = Terminal::lab(&home);
    terminal.press(
        "terminal length 0\rdebug ripng packet\rconf t\rrouter ripng\rtimers basic 1 180 120\rend\r",
        &["send response"],
    );
    // The sleep makes sure of a trace in the middle.
    let text = format!(
        "conf t\n{}sleep 2\nhostname all\nend\nundebug all\n",
        rules("BIG", 10_000)
    );
    terminal.press(&text, &["# sleep 2", "send response", "all# undebug all"]);
    assert_rules(&mut terminal, "BIG", 10_000);
}

#[test]
fn what_is_typed_ahead_survives_whatever_is_running() {
    let home = tempfile::tempdir().unwrap();
    let mut terminal = Terminal::lab(&home);
    // In one piece with the slow command, and then while it runs.
    terminal.press("sleep 1\rshow version\r", &["ripsh 0.", "r1# "]);
    for slow in ["sleep 1\r", "ping 2001:db8:2::1 count 4\r", "wait\r"] {
        terminal.press(slow, &["\n"]);
        terminal.press("show verx\x7f", &[]);
        terminal.press("sion\rshow topo", &["ripsh 0.", "r1# show topo"]);
        terminal.press("\r", &["r1 - r2", "r1# "]);
    }
    terminal.press(
        "connect r2\rconf t\rhostname two\rconnect r3\rshow version\r",
        &[
            "two(config)# connect r3",
            "r3# show version",
            "ripsh 0.",
            "r3# ",
        ],
    );
}

#[test]
fn the_pager_takes_no_key_that_was_meant_for_the_prompt() {
    let home = tempfile::tempdir().unwrap();
    let mut terminal = Terminal::lab(&home);
    terminal.press(
        "show tech-support\r conf t\r\rhostname one\r",
        &["--More--"],
    );
    terminal.press(" ", &["--More--"]);
    terminal.press_unseen("hostname two\r");
    terminal.press(
        "q",
        &[
            "r1#  conf t",
            "\none(config)# hostname two",
            "\ntwo(config)# ",
        ],
    );
    // Any other letter ends the pager and begins the next line.
    terminal.press("show tech-support\r", &["--More--"]);
    terminal.press("e", &["two(config)# e"]);
    terminal.enter("nd\r", "two# ");
}

#[test]
fn ctrl_c_drops_what_came_before_it_and_nothing_after() {
    let home = tempfile::tempdir().unwrap();
    let mut terminal = Terminal::lab(&home);
    terminal.enter("conf t\r", "r1(config)# ");
    terminal.press("hostname never\x03hostname one\r", &["\none(config)# "]);
    terminal.press(
        "sleep 600\rhostname never\rhostname nev",
        &["sleep 600\r\n"],
    );
    let seen = terminal.press(
        "\x03hostname two\r",
        &["not run, because of Ctrl-C", "\ntwo(config)# "],
    );
    assert!(!seen.contains("never(config)"), "{seen}");
}

#[test]
fn lines_after_the_last_exit_reach_no_other_program() {
    let home = tempfile::tempdir().unwrap();
    let mut command = Command::new("sh");
    command.args([
        "-c",
        r#""$0" lab --in-memory; echo over; read line; echo "got $line.""#,
        RIPSH,
    ]);
    let mut terminal = Terminal::open(command, &home);
    terminal.press("", &["r1# "]);
    terminal.press(
        "conf t\rinterface lo\rexit\rexit\rshow version\rexit\rone\rtwo\r",
        &["ripsh 0.", "2 waiting lines not run", "over"],
    );
    terminal.press("mine\n", &["got mine."]);
}

#[test]
fn a_mistake_in_a_paste_is_shown_under_its_line_and_counted() {
    let home = tempfile::tempdir().unwrap();
    let mut terminal = Terminal::lab(&home);
    let text = format!(
        "router ripng\n redistribute static route-map LATER\n netwrk lo\n{}end\n",
        rules("P", 30)
    );
    terminal.press(
        &bracketed(&text),
        &[
            "#  netwrk lo\r\n% Unknown command",
            "2001:db8:1e::/48",
            "LATER",
            "the paste of 34 lines had 1 error",
        ],
    );
}

/// `frr.conf` as FRR saves it, and then as someone has edited it.
const FRR_CONFIG: &str = "\
Building configuration...

Current configuration:
!
frr version 8.4.4
frr defaults traditional
hostname pasted
log syslog informational
service integrated-vtysh-config
!
# Is this the uplink?
ip route 192.0.2.0/24 blackhole
ipv6 route 2001:db8:aa::/48 blackhole
ipv6 route 2001:db8:bb::/48 blackhole
!
key chain KEYS
 key 1
  key-string what?
 exit
exit
!
interface eth1
\tdescription to the core?\tyes
\tip ospf cost 5
 ipv6 address 2001:db8:11::1/64
 ipv6 ripng split-horizon poisoned-reverse
exit
!
router ospf
 network 10.0.0.0/8 area 0
 redistribute connected
exit
!
router rip
 network 10.0.1.0/24
 redistribute static
exit
!
router ripng
 network eth1   ! the only link
 redistribute static route-map OUT
 ipv6 distribute-list prefix IN in eth1
exit
exit
!
ipv6 prefix-list IN seq 5 deny 2001:db8:f2::/48
ipv6 prefix-list IN seq 10 permit any
ipv6 prefix-list OUT seq 5 permit 2001:db8:aa::/48
!
route-map OUT permit 10
 match ipv6 address prefix-list OUT
 set metric 4
exit
!
line vty
!
end
";

const NEIGHBOR: &str = "\
router ripng
 network eth1
 route 2001:db8:f1::/48
 route 2001:db8:f2::/48
 timers basic 1 180 120
router rip
 network eth1
 route 198.51.100.0/24
 timers basic 1 180 120
";

/// A router with no configuration, and its neighbor.
struct Pair {
    router: Router,
    neighbor: Router,
}

impl Pair {
    fn start() -> Pair {
        let host = Host::new();
        let neighbor = Router::start(Kind::Ripsh, &host.neighbor(1), NEIGHBOR);
        Pair {
            router: Router::start(Kind::Ripsh, &host, ""),
            neighbor,
        }
    }

    fn paste(&self, keys: &str) -> String {
        let home = tempfile::tempdir().unwrap();
        let mut terminal = Terminal::open(self.router.client(), &home);
        terminal.press("", &["# "]);
        terminal.press(keys, &["# end\r\n", "pasted# "])
    }

    #[track_caller]
    fn expect_routes(&self, routes: &[Vec<&str>; 2]) {
        wait(20.0, Duration::from_millis(20), || self.routes() == *routes);
        assert_eq!(self.routes(), *routes);
    }

    fn routes(&self) -> [Vec<String>; 2] {
        [&self.router, &self.neighbor].map(|each| {
            let routes = each.host.routes().into_iter();
            routes
                .map(|(prefix, via)| format!("{prefix} {via}"))
                .collect()
        })
    }
}

#[test]
fn a_pasted_frr_config_gives_the_config_and_routes_that_the_file_does() {
    needs!("root");
    let loaded = Pair::start();
    loaded.router.merge(FRR_CONFIG).ok();
    let config = loaded.router.show("show running-config");
    assert!(
        config.contains(" description to the core?\tyes\n"),
        "{config}"
    );
    let routes = [
        vec![
            "192.0.2.0/24 blackhole",
            "198.51.100.0/24 10.0.1.2",
            "2001:db8:aa::/48 blackhole",
            "2001:db8:bb::/48 blackhole",
            "2001:db8:f1::/48 fe80::1:2",
        ],
        vec![
            "192.0.2.0/24 10.0.1.1",
            "2001:db8:11::/64 fe80::1:1",
            "2001:db8:aa::/48 fe80::1:1",
        ],
    ];
    loaded.expect_routes(&routes);

    let mistakes = " set metric 4\n st tag 7\nexit\ninterfcae eth1\n shutdown\n";
    let mistaken = FRR_CONFIG.replace(" set metric 4\n", mistakes);
    let entered = FRR_CONFIG.replace("exit\nexit\n!\nipv6", "exit\n!\nipv6");
    for keys in [
        FRR_CONFIG.replace('\n', "\r"),
        bracketed(FRR_CONFIG),
        format!("configure terminal\n{FRR_CONFIG}").replace('\n', "\r\n"),
        bracketed(&format!("enable\nconf t\n{entered}")),
        mistaken.clone(),
    ] {
        let pasted = Pair::start();
        let seen = pasted.paste(&keys);
        assert_eq!(seen.contains("\n% "), keys == mistaken, "{seen}");
        assert_eq!(pasted.router.show("show running-config"), config, "{seen}");
        pasted.expect_routes(&routes);
    }
}

fn piped(flags: &[&str], input: &str) -> crate::support::Ran {
    let mut command = Command::new(RIPSH);
    run(
        command.args(["lab", "--in-memory", "chain:2"]).args(flags),
        input.as_bytes(),
    )
}

#[test]
fn a_long_pipe_stops_at_its_first_failure_and_names_the_line() {
    let input = format!(
        "{}nonsense\n{}nonsense\nshow run | count seq\n",
        rules("A", 5000),
        rules("B", 3000)
    );
    let stopped = piped(&["-E"], &input);
    assert_eq!(stopped.code, 1);
    assert!(
        stopped
            .err
            .starts_with("line 5001: % Unknown command: nonsense"),
        "{}",
        stopped.err
    );
    assert_eq!(stopped.out.lines().count(), 5001);
    assert!(stopped.out.ends_with("\nr1(config)# nonsense\n"));

    let carried_on = piped(&["--keep-going"], &input);
    assert!(
        carried_on.err.contains("\nline 8002: % "),
        "{}",
        carried_on.err
    );
    assert_eq!(carried_on.out, "8000\n");
}

#[test]
fn a_piped_line_sees_what_the_lines_before_it_did() {
    needs!("root");
    let host = Host::new();
    let _other = host.neighbor(1);
    let router = Router::start(Kind::Ripsh, &host, "");
    let script = "interface eth1\n ipv6 address 2001:db8:77::1/64\ndo show interface eth1\n shutdown\n no shutdown\n";
    let shown = run(&mut router.client(), script.as_bytes()).ok();
    assert!(shown.contains("2001:db8:77::1/64"), "{shown}");
    // Only a link that has really gone down loses an address that is not in the configuration.
    assert!(!host.ip("addr show eth1").contains("2001:db8:1::1/64"));
}

#[test]
fn an_error_has_no_color_on_the_terminal_that_netmiko_asks_for() {
    for (term, is_colored) in [("TERM=vt100", false), ("TERM=xterm", true)] {
        let home = tempfile::tempdir().unwrap();
        let mut command = Command::new("env");
        command.args(["-u", "NO_COLOR", term, RIPSH, "lab", "--in-memory"]);
        let mut terminal = Terminal::open(command, &home);
        terminal.press("", &["r1 --- r2 --- r3", "r1# "]);
        let seen = terminal.press("show bogus\r", &["Unknown command", "r1# "]);
        assert_eq!(seen.contains('\x1b'), is_colored, "{seen:?}");
    }
}
