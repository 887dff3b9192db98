//! The prompt, through a pty.

use crate::needs;
use crate::support::RIPSH;
use crate::support::net::Host;
use crate::support::routers::{Kind, Router};
use crate::terminal::{Terminal, plain_rows};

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
    terminal.rest();
}

#[test]
fn traces_appear_above_the_line_being_typed() {
    let home = tempfile::tempdir().unwrap();
    let mut terminal = Terminal::lab(&home);
    terminal.enter("debug ripng packet send\r", "r1# ");
    terminal.press(
        "\x1b[200~conf t\nrouter ripng\ntimers basic 1 180 120\nend\x1b[201~\r",
        &["(config-router)# end", "r1# "],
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
    // The same with the cursor inside the line, where rustyline has the screen.
    let trace = "send response to ff02::9 on to-r2";
    terminal.press(
        "show vsion\x02\x02\x02\x02",
        &[trace, "show vsion", trace, "show vsion"],
    );
    terminal.press("er\r", &["ripsh 0."]);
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
    let home = tempfile::tempdir().unwrap();
    let mut command = Host::new().command(RIPSH);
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
    let home = tempfile::tempdir().unwrap();
    let mut router = Router::start(Kind::Ripsh, &Host::new(), "hostname a");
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

#[test]
fn output_ends_with_the_prompt_and_holds_no_escape_code() {
    for term in ["xterm-256color", "vt100", "dumb"] {
        let home = tempfile::tempdir().unwrap();
        let mut terminal = Terminal::lab_on(term, &home);
        for line in [
            "show version",
            "",
            "terminal length 0",
            "show ipv6 ripng",
            "nonsense",
        ] {
            // Whatever followed the last prompt would come before this echo.
            let seen = terminal.enter(&format!("{line}\n"), "r1# ");
            assert!(seen.starts_with(&format!("{line}\r\n")), "{term}: {seen:?}");
            assert!(!seen.contains('\x1b'), "{term}: {seen:?}");
        }
        terminal.enter("show versx\x7fion\r", "ripsh 0.");
        terminal.press("", &["r1# "]);
        assert_eq!(terminal.press("x", &["x"]), "x");
    }
}

#[test]
fn a_line_can_be_edited_recalled_and_searched_for() {
    let home = tempfile::tempdir().unwrap();
    let mut terminal = Terminal::lab(&home);
    terminal.enter("conf t\r", "r1(config)# ");
    for (keys, prompt) in [
        ("ostname one\x01h\r", "\none(config)# "),
        ("hostname too\x1b[D\x1b[Dw\x04\r", "\ntwo(config)# "),
        ("\x1b[A\x17three\r", "\nthree(config)# "),
        ("\x12one\r", "\none(config)# "),
        ("hostname four\x18\r", "\nfour(config)# "),
    ] {
        terminal.press(keys, &[prompt]);
    }
    // A paste that begins while a line is being edited.
    terminal.press("hostname x\x7f", &["hostname"]);
    terminal.press(
        "five\rhostname six\r",
        &["\nfive(config)# hostname six", "\nsix(config)# "],
    );
}

#[test]
fn a_question_mark_or_tab_typed_inside_a_description_is_text() {
    let home = tempfile::tempdir().unwrap();
    let mut terminal = Terminal::lab(&home);
    terminal.press("conf t\rinterface lo\r", &["r1(config-if)# "]);
    terminal.press("description ?", &["LINE...", "# description "]);
    terminal.press("why?", &["why?"]);
    terminal.press("\t", &[" "]);
    terminal.enter("so\r", "r1(config-if)# ");
    terminal.press(
        "show running-config | include desc\r",
        &["\n description why?\tso"],
    );
}

#[test]
fn tab_completes_the_names_of_files() {
    let home = tempfile::tempdir().unwrap();
    std::fs::create_dir(home.path().join("saved")).unwrap();
    for name in ["north-1.conf", "north-2.conf"] {
        std::fs::write(home.path().join("saved").join(name), "hostname north\n").unwrap();
    }
    let mut terminal = Terminal::lab(&home);
    terminal.press("configure replace s\t", &["saved/"]);
    terminal.press("\t", &["north-"]);
    terminal.press("\t", &["saved/north-1.conf  saved/north-2.conf", "r1# "]);
    terminal.press("2\t", &["2.conf "]);
    terminal.enter("\r", "north# ");
}

#[test]
fn help_lists_and_traces_fit_the_terminal() {
    let home = tempfile::tempdir().unwrap();
    let mut terminal = Terminal::lab(&home);
    terminal.enter("terminal length 0\r", "r1# ");
    terminal.resize(40);
    let mut seen = terminal.enter("show ipv6 ripng ?", "r1# show ipv6 ripng ");
    assert!(
        seen.contains("  status      Timers, filters and\r\n              neighbors"),
        "{seen}"
    );
    terminal.enter("\x03", "r1# ");
    seen += &terminal.enter("list\r", "\nr1# ");
    seen += &terminal.enter("find redistribute\r", "\nr1# ");
    // A filter sees a command whole.
    let filtered = terminal.enter("list | include ping.*IFNAME\r", "\nr1# ");
    assert!(filtered.contains("count"), "{filtered}");
    seen += &terminal.press(
        "debug ripng packet\rclear ipv6 ripng\r",
        &["request", "\n", "\n"],
    );
    assert!(seen.contains("openfabric|"), "{seen}");
    for row in plain_rows(&seen) {
        assert!(row.len() <= 40, "{row}");
    }
}

#[test]
fn a_short_word_in_a_configuration_mode_never_throws_work_away() {
    let home = tempfile::tempdir().unwrap();
    let mut terminal = Terminal::lab(&home);
    terminal.press(
        "conf t\rhostname kept\rrouter ripng\r",
        &["kept(config-router)# "],
    );
    for line in [
        "r", "re", "rel", "do rel", "roll c 1", "cop s r", "conf r x", "disc",
    ] {
        let seen = terminal.enter(&format!("{line}\r"), "\nkept(config-router)# ");
        assert!(seen.contains("must be typed in full"), "{seen}");
    }
    terminal.enter("reload\r", "\nr1(config-router)# ");
}

#[test]
fn the_terminal_is_left_as_it_was_found() {
    let home = tempfile::tempdir().unwrap();
    for leave in ["exit\r", "kill"] {
        let mut command = std::process::Command::new("sh");
        let script = r#"a=$(stty -g); sh -c 'echo pid $$; exec "$0" lab --in-memory' "$0"; [ "$a" = "$(stty -g)" ] && echo unchanged"#;
        command.args(["-c", script, RIPSH]);
        let mut terminal = Terminal::open(command, &home);
        terminal.press("", &["pid "]);
        let pid = terminal.press("", &["\n"]).trim().parse().unwrap();
        terminal.press("", &["\x1b[?2004h", "r1# "]);
        if leave == "kill" {
            nix::sys::signal::kill(nix::unistd::Pid::from_raw(pid), nix::sys::signal::SIGTERM)
                .unwrap();
        } else {
            terminal.press(leave, &[]);
        }
        terminal.press("", &["\x1b[?2004l", "unchanged"]);
    }
}
