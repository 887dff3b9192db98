//! The prompt, through a pty.

use std::process::Command;

use rexpect::session::{PtySession, spawn_with_options};

use crate::needs;
use crate::support::RIPSH;
use crate::support::net::Host;
use crate::support::routers::{Kind, Router};

struct Terminal(PtySession);

impl Terminal {
    fn open(mut command: Command, home: &tempfile::TempDir) -> Terminal {
        command
            .env("TERM", "xterm")
            .env("HOME", home.path())
            .env_remove("XDG_STATE_HOME")
            .env("NO_COLOR", "1");
        Terminal(
            spawn_with_options(
                command,
                rexpect::reader::Options::new().timeout_ms(Some(30_000)),
            )
            .unwrap(),
        )
    }

    fn lab(home: &tempfile::TempDir) -> Terminal {
        let mut command = Command::new(RIPSH);
        command.args(["lab", "--in-memory"]);
        let mut terminal = Terminal::open(command, home);
        terminal.press("", &["r1 --- r2 --- r3", "r1# "]);
        terminal
    }

    /// Types some keys, and waits for each piece of text in turn. Returns what came before the last.
    #[track_caller]
    fn press(&mut self, keys: &str, expected: &[&str]) -> String {
        self.0.send(keys).and_then(|_| self.0.flush()).unwrap();
        expected
            .iter()
            .map(|text| self.0.exp_string(text).unwrap() + text)
            .collect()
    }

    /// Enters a line, and waits until the editor is ready for the next with this prompt.
    #[track_caller]
    fn enter(&mut self, keys: &str, prompt: &str) -> String {
        self.press(keys, &["\x1b[?2004l", "\x1b[?2004h", prompt])
    }
}

#[test]
fn help_needs_no_enter_and_tab_completes_live_names() {
    let home = tempfile::tempdir().unwrap();
    let mut terminal = Terminal::lab(&home);
    let help = terminal.enter("show interface ?", "r1# show interface ");
    assert!(
        help.contains("brief") && help.contains("to-r2") && help.contains("<cr>"),
        "{help}"
    );
    terminal.press("t\t", &["o-r2"]);
    assert!(
        terminal
            .enter("\r", "r1# ")
            .contains("Interface to-r2 is up")
    );
}

#[test]
fn control_keys_work_as_in_vtysh() {
    let home = tempfile::tempdir().unwrap();
    let mut terminal = Terminal::lab(&home);
    for (keys, prompt) in [
        ("conf t\r", "r1(config)# "),
        ("router ripng\r", "r1(config-router)# "),
        ("hostname never\x03", "r1(config-router)# "),
        ("\x04", "r1(config)# "),
        ("int lo\r", "r1(config-if)# "),
        ("\x1a", "r1# "),
        ("connect r2\r", "r2# "),
    ] {
        terminal.enter(keys, prompt);
    }
    terminal.press("watch 1 show version\r", &["Every 1 s", "Every 1 s"]);
    terminal.press("\x03", &["r2# "]);
    terminal.press("\x04", &[]);
    terminal.0.exp_eof().unwrap();
}

#[test]
fn traces_appear_above_the_line_being_typed() {
    let home = tempfile::tempdir().unwrap();
    let mut terminal = Terminal::lab(&home);
    terminal.enter("debug ripng packet send\r", "r1# ");
    terminal.enter(
        "\x1b[200~conf t\nrouter ripng\ntimers basic 1 180 120\nend\x1b[201~\r",
        "r1# ",
    );
    terminal.press(
        "show ver",
        &[
            "ver",
            "send response to ff02::9 on to-r2",
            "2001:db8:1::/64 metric 1",
            "r1# show ver",
        ],
    );
    terminal.press("\r", &["ripsh 0."]);
}

#[test]
fn long_output_is_paged_and_short_output_is_not() {
    let home = tempfile::tempdir().unwrap();
    let mut terminal = Terminal::lab(&home);
    assert!(
        !terminal
            .enter("show version\r", "r1# ")
            .contains("--More--")
    );
    terminal.press("show tech-support\r", &["--More--"]);
    terminal.press(" ", &["--More--"]);
    assert!(!terminal.press("q", &["r1# "]).contains("show ip route"));
    terminal.enter("terminal length 0\r", "r1# ");
    assert!(
        terminal
            .enter("show tech-support\r", "r1# ")
            .contains("show ip route")
    );
}

#[test]
fn history_is_kept_without_keys() {
    let home = tempfile::tempdir().unwrap();
    let mut terminal = Terminal::lab(&home);
    for line in [
        "conf t",
        "key chain K",
        "key 1",
        "key-string hunter2",
        "key-strng hunter2",
        "do show topology",
    ] {
        terminal.enter(&format!("{line}\r"), ")# ");
    }
    assert!(
        !std::fs::read_to_string(home.path().join(".local/state/ripsh/history"))
            .unwrap()
            .contains("hunter2")
    );
    Terminal::lab(&home).press("\x1b[A", &["do show topology"]);
}

#[test]
fn with_no_daemon_a_terminal_gets_its_own_router_and_hears_of_unsaved_changes() {
    needs!("root");
    let (home, mut command) = (tempfile::tempdir().unwrap(), Host::new().command(RIPSH));
    crate::support::routers::hide(&mut command, &[c"/run"]);
    command
        .arg("--config")
        .arg(home.path().join("conf"))
        .env_remove("RIPSH_SOCKET");
    let mut terminal = Terminal::open(command, &home);
    terminal.press("", &["No daemon is running", "# "]);
    ["conf t\r", "hostname x\r", "end\r"]
        .into_iter()
        .for_each(|keys| _ = terminal.enter(keys, "# "));
    terminal.press("exit\r", &["unsaved changes"]);
}

#[test]
fn a_shell_whose_daemon_restarts_says_so_and_reconnects() {
    needs!("root");
    let (home, mut router) = (
        tempfile::tempdir().unwrap(),
        Router::start(Kind::Ripsh, &Host::new(), "hostname a"),
    );
    let mut terminal = Terminal::open(router.client(), &home);
    terminal.press("", &["a# "]);
    router.stop(nix::sys::signal::SIGKILL);
    terminal.press("", &["The daemon has gone"]);
    router.launch(&[]);
    terminal.press("show version\r", &["Reconnected", "ripsh 0.", "a# "]);
}

#[test]
fn the_rollback_of_an_unconfirmed_commit_is_announced() {
    let home = tempfile::tempdir().unwrap();
    let mut terminal = Terminal::lab(&home);
    ["conf priv\r", "hostname x\r"]
        .into_iter()
        .for_each(|keys| _ = terminal.enter(keys, "r1(private)# "));
    terminal.press(
        "commit confirmed 1 seconds\r",
        &["x(private)# ", "was rolled back"],
    );
    terminal.press("\r", &["r1(private)# "]);
}
