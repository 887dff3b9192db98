//! Labs, and the transcripts in the README and the tutorial.

use std::os::unix::process::CommandExt;
use std::process::Command;

use crate::needs;
use crate::support::{RIPSH, Ran, run};

fn lab(arguments: &[&str], script: &str) -> Ran {
    run(
        Command::new(RIPSH)
            .arg("lab")
            .args(arguments)
            .current_dir(env!("CARGO_MANIFEST_DIR")),
        script.as_bytes(),
    )
}

/// A line without what differs from run to run: clocks and round-trip times.
fn steady(line: &str) -> String {
    let varies = |word: &str| {
        word.contains("time=")
            || word
                .trim_end_matches(',')
                .split([':', '.'])
                .all(|part| part.len() <= 3 && part.parse::<u16>().is_ok())
                && word.contains([':', '.'])
                && word.matches('.').count() < 2
    };
    let line = line.split(", heard ").next().unwrap();
    line.split_whitespace()
        .filter(|word| !varies(word))
        .collect::<Vec<_>>()
        .join(" ")
}

/// Runs each `console` block that starts a lab, and looks for its lines, in order, in the output.
fn check_transcripts(page: &str, options: &[&str]) {
    let blocks: Vec<&str> = page
        .split("```console\n")
        .skip(1)
        .map(|rest| rest.split("```").next().unwrap())
        .collect();
    let text = blocks.concat();
    let sessions: Vec<&str> = text.split("$ ripsh lab").skip(1).collect();
    assert!(!sessions.is_empty());
    for session in sessions {
        let (arguments, transcript) = session.split_once('\n').unwrap();
        let typed = |line: &str| {
            line.split_once("# ")
                .filter(|(prompt, _)| !prompt.contains(' '))
                .map(|(_, command)| format!("{command}\n"))
        };
        let arguments = [
            &arguments.split_whitespace().collect::<Vec<_>>()[..],
            options,
            &["-E", "--keep-going"],
        ]
        .concat();
        let ran = lab(
            &arguments,
            &transcript.lines().filter_map(typed).collect::<String>(),
        );
        let mut printed = ran.out.lines().map(steady);
        for line in transcript.lines().filter(|line| *line != "...") {
            let found = if line.starts_with('%') {
                ran.err.contains(line)
            } else {
                printed.any(|each| each == steady(line))
            };
            assert!(found, "{line}\nis not in\n{}{}", ran.out, ran.err);
        }
        assert_eq!(
            ran.err.matches("% ").count(),
            transcript
                .lines()
                .filter(|line| line.starts_with('%'))
                .count(),
            "{}",
            ran.err
        );
    }
}

#[test]
fn the_readme_is_a_real_transcript() {
    check_transcripts(include_str!("../../README.md"), &[]);
}

#[test]
fn the_tutorial_runs() {
    check_transcripts(include_str!("../../doc/tutorial.md"), &[]);
}

#[test]
fn the_tutorial_runs_over_in_memory_links() {
    check_transcripts(include_str!("../../doc/tutorial.md"), &["--in-memory"]);
}

#[test]
fn an_ordinary_user_gets_a_lab_with_or_without_namespaces() {
    needs!("root", "unshare");
    let folder = tempfile::tempdir().unwrap();
    std::fs::set_permissions(&folder, std::os::unix::fs::PermissionsExt::from_mode(0o755)).unwrap();
    let binary = folder.path().join("ripsh");
    let script = b"ping 10.3.0.1\nshow topology json";
    run(Command::new("cp").arg(RIPSH).arg(&binary), b"").ok();
    assert!(
        run(
            Command::new(&binary).arg("lab").uid(65534).gid(65534),
            script
        )
        .ok()
        .contains("\"kernel\": true")
    );
    // A user with no mapping may make no further namespace.
    let forbidden = run(
        Command::new("unshare")
            .arg("--user")
            .arg(&binary)
            .arg("lab"),
        script,
    );
    assert!(
        forbidden.err.contains("in-memory links") && forbidden.ok().contains("\"kernel\": false")
    );
    let daemon = run(
        crate::support::net::Host::new()
            .command("unshare")
            .arg("--user")
            .arg(&binary)
            .arg("daemon"),
        b"",
    );
    assert!(
        daemon.code == 1
            && daemon.err.contains("CAP_NET_ADMIN")
            && daemon.err.contains("ripsh lab"),
        "{daemon:?}"
    );
}

#[test]
fn fifty_routers_converge_and_fail_over() {
    let out = lab(
        &["ring:50"],
        "show ipv6 ripng | count ^R\nping 2001:db8:40::1\nlink r1 r50 down\nwait\nshow ip rip 10.50.0.0/24",
    )
    .ok();
    assert!(
        out.starts_with("56\n") && out.contains("3 received") && out.contains(" 16 "),
        "{out}"
    );
}

#[test]
fn a_bad_topology_is_refused_with_its_line() {
    let file = tempfile::NamedTempFile::new().unwrap();
    for (text, error) in [
        ("link a b\nlink b a", ":2: a link joins"),
        (
            "router a\n\n  router ripng\n  netwrk x",
            ":4: % Unknown command",
        ),
        ("", "names no router"),
    ] {
        std::fs::write(&file, text).unwrap();
        let ran = lab(&[file.path().to_str().unwrap()], "");
        assert!(ran.code == 1 && ran.err.contains(error), "{ran:?}");
    }
    assert!(lab(&["chain:1001"], "").err.contains("from 1 to 1000"));
}

#[test]
fn a_capture_opens_in_tshark() {
    needs!("tshark");
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("lab.pcapng").display().to_string();
    assert!(
        lab(
            &[],
            &format!("capture file {file}\nclear ipv6 ripng\nclear ip rip\nwait")
        )
        .ok()
        .contains("Wrote ")
    );
    let checks = [
        "-o",
        "udp.check_checksum:TRUE",
        "-o",
        "ip.check_checksum:TRUE",
        "-V",
        "-r",
        &file,
    ];
    let decoded = run(Command::new("tshark").args(checks), b"").ok();
    assert!(
        decoded.contains("IPv6 Prefix: 2001:db8:3::/64")
            && decoded.contains("IP Address: 10.3.0.0"),
        "{decoded}"
    );
    assert!(
        !decoded.contains("Malformed")
            && !decoded.contains("incorrect")
            && !decoded.contains("1970"),
        "{decoded}"
    );
    assert!(
        lab(&[], &format!("capture file {file} count 1"))
            .err
            .contains("File exists")
    );
}

#[test]
fn both_kinds_of_lab_tell_the_same_story() {
    let script = "ping ::1 count 1\nping 10.1.2.77 count 1\nping 10.2.0.1 source 10.9.9.9\n\
                  link r1 r2 down\nwait\nshow ipv6 ripng interface\nconf priv\nhostname x\ncommit confirmed 1 seconds\nsleep 2\ncommit";
    for options in [&["--keep-going"][..], &["--keep-going", "--in-memory"]] {
        let ran = lab(options, script);
        let told = ["Reply from ::1", "No reply: seq=1", "administratively down"]
            .map(|part| ran.out.contains(part));
        assert!(
            told == [true; 3]
                && ran.err.contains("Cannot reach 10.2.0.1")
                && ran.err.contains("Too late"),
            "{ran:?}"
        );
    }
}
