//! Arguments, pipes, files and exit codes. None of these configs touches the host's network.

use std::fs;
use std::process::Command;

use crate::support::{RIPSH, Ran, run};

struct Folder(tempfile::TempDir);

impl Folder {
    fn with(files: &[(&str, &[u8])]) -> Folder {
        let folder = Folder(tempfile::tempdir().unwrap());
        files
            .iter()
            .for_each(|(name, content)| fs::write(folder.0.path().join(name), content).unwrap());
        folder
    }

    fn ripsh(&self, arguments: &[&str], input: &[u8]) -> Ran {
        run(
            Command::new(RIPSH)
                .args(arguments)
                .current_dir(self.0.path())
                .env("RIPSH_SOCKET", "nobody.sock"),
            input,
        )
    }

    fn alone(&self, arguments: &[&str], input: &[u8]) -> Ran {
        self.ripsh(
            &[&["--standalone", "--config", "conf"], arguments].concat(),
            input,
        )
    }
}

#[test]
fn exit_codes_tell_the_truth() {
    let folder = Folder::with(&[]);
    for script in [
        folder.ripsh(&["-c", "show version"], b""),
        folder.ripsh(&[], b"show version\n"),
    ] {
        assert!(
            script.code == 3
                && ["ripsh daemon", "--standalone", "ripsh lab"]
                    .iter()
                    .all(|each| script.err.contains(each)),
            "{script:?}"
        );
    }
    for wrong in [
        &["--bogus"][..],
        &["-C"],
        &["query", "fe80::1"],
        &["--config", "x", "-c", "show version"],
        &["-c", "x", "daemon"],
    ] {
        assert_eq!(folder.ripsh(wrong, b"").code, 2, "{wrong:?}");
    }
    let stopped = folder.alone(
        &["-c", "conf t", "-c", "hostnme x", "-c", "show version"],
        b"",
    );
    assert!(
        stopped.code == 1
            && stopped.out.is_empty()
            && stopped.err.contains("did you mean \"hostname\"?"),
        "{stopped:?}"
    );
}

#[test]
fn a_pipe_takes_a_bare_config_or_a_script_and_names_the_failing_line() {
    let folder = Folder::with(&[]);
    for script in [
        "hostname a\nroute-map M permit 1\nexit\nend\nshow run | include hostname",
        "configure terminal\nhostname a\ndo show run | include hostname",
    ] {
        assert_eq!(folder.alone(&[], script.as_bytes()).ok(), "hostname a\n");
    }
    let script = b"hostname a\n\nbogus\nshow run | count hostname\n";
    let stopped = folder.alone(&[], script);
    let went_on = folder.alone(&["--keep-going"], script);
    assert!(
        stopped.err.starts_with("line 3: % Unknown command: bogus"),
        "{stopped:?}"
    );
    assert_eq!(
        [(stopped.code, stopped.out), (went_on.code, went_on.out)],
        [(1, "".into()), (1, "1\n".into())]
    );
}

#[test]
fn a_file_is_all_or_nothing_and_every_error_is_listed() {
    let folder = Folder::with(&[
        ("bad", b"hostname a\nbogus\nrouter ripng\n network\n"),
        ("good", b"router ripng\n distribute-list X in\n"),
    ]);
    for ran in [
        folder.alone(&["-f", "bad", "-w"], b""),
        folder.ripsh(&["-C", "-f", "bad"], b""),
    ] {
        assert!(
            ran.code == 1
                && ran.err.contains("bad:2: % Unknown")
                && ran.err.contains("bad:4: % Command incomplete"),
            "{ran:?}"
        );
    }
    assert!(!folder.0.path().join("conf").exists());
    let checked = folder.ripsh(&["-C", "-f", "good"], b"");
    assert!(
        checked.code == 0 && checked.err.contains("X is not defined"),
        "{checked:?}"
    );
}

#[test]
fn echo_and_write_work_as_in_vtysh_and_the_saved_config_returns() {
    let folder = Folder::with(&[("conf", b"hostname a\n")]);
    assert_eq!(
        folder
            .alone(&["-E", "-w", "-c", "conf t", "-c", "hostname b"], b"")
            .ok(),
        "a# conf t\na(config)# hostname b\nConfiguration saved to conf\n"
    );
    assert_eq!(
        folder.alone(&["-c", "show run"], b"").ok(),
        "!\nhostname b\n!\nend\n"
    );
    assert_eq!(
        fs::read(folder.0.path().join("conf.sav")).unwrap(),
        b"hostname a\n"
    );
}

#[test]
fn a_bad_line_at_start_up_is_reported_and_only_strict_refuses() {
    let folder = Folder::with(&[
        ("zebra", b"hostname a\n"),
        ("conf", b"bogus\nroute-map M permit 1\n"),
    ]);
    let started = folder.ripsh(
        &[
            "--standalone",
            "--config",
            "zebra",
            "--config",
            "conf",
            "-c",
            "show run | count hostname|route-map",
            "-c",
            "write",
        ],
        b"",
    );
    assert!(
        started.err.starts_with("conf:1: ") && started.err.contains("conf.rejected"),
        "{started:?}"
    );
    assert_eq!(started.ok(), "2\nConfiguration saved to conf\n");
    assert_eq!(
        Folder::with(&[("conf", b"bogus\n")])
            .alone(&["--strict", "-c", "show version"], b"")
            .code,
        1
    );
}

#[test]
fn utf16_reads_the_same_by_file_by_pipe_and_at_start_up() {
    let bytes: Vec<u8> = "\u{feff}hostname\u{a0}é\r\n"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let at_start = Folder::with(&[("conf", &bytes)]);
    let by_file = Folder::with(&[("f", &bytes)]);
    let by_pipe = Folder::with(&[]);
    by_file.alone(&["-f", "f", "-w"], b"").ok();
    by_pipe.alone(&["-w"], &bytes).ok();
    for folder in [at_start, by_file, by_pipe] {
        assert_eq!(
            folder.alone(&["-c", "show run"], b"").ok(),
            "!\nhostname é\n!\nend\n"
        );
    }
}

#[test]
fn endless_and_oversized_input_is_refused_under_a_memory_cap() {
    let folder = Folder::with(&[
        ("long", &[b'x'; 5000]),
        ("big", &b"! a comment\n".repeat(3_000_000)),
    ]);
    for (file, why) in [
        ("/dev/zero", "longer than 4096"),
        ("long", "longer than 4096"),
        ("big", "larger than 32 MiB"),
        (".", "directory"),
    ] {
        let capped = format!("ulimit -v 300000; exec {RIPSH} -C -f {file}");
        let ran = run(
            Command::new("sh")
                .args(["-c", &capped])
                .current_dir(folder.0.path()),
            b"",
        );
        assert!(ran.code == 1 && ran.err.contains(why), "{ran:?}");
    }
}

#[test]
fn the_example_config_is_clean() {
    assert_eq!(
        Folder::with(&[])
            .ripsh(
                &[
                    "-C",
                    "-f",
                    concat!(env!("CARGO_MANIFEST_DIR"), "/doc/ripsh.conf")
                ],
                b""
            )
            .err,
        ""
    );
}
