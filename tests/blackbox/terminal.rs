//! A program on a pty, and someone who types at it.

use std::os::fd::AsRawFd;
use std::path::PathBuf;
use std::process::Command;

use nix::libc;
use rexpect::session::{PtySession, spawn_with_options};
use tempfile::TempDir;

use crate::support::{RIPSH, until};

pub struct Terminal(PtySession);

impl Terminal {
    fn open_on(term: &str, mut command: Command, home: &TempDir) -> Terminal {
        command
            .current_dir(home.path())
            .env("TERM", term)
            .env("HOME", home.path())
            .env_remove("XDG_STATE_HOME")
            .env("NO_COLOR", "1");
        let options = rexpect::reader::Options::new().timeout_ms(Some(30_000));
        Terminal(spawn_with_options(command, options).unwrap())
    }

    pub fn open(command: Command, home: &TempDir) -> Terminal {
        Terminal::open_on("xterm", command, home)
    }

    pub fn lab_on(term: &str, home: &TempDir) -> Terminal {
        let mut command = Command::new(RIPSH);
        command.args(["lab", "--in-memory"]);
        let mut terminal = Terminal::open_on(term, command, home);
        terminal.press("", &["r1 --- r2 --- r3", "r1# "]);
        terminal
    }

    pub fn lab(home: &TempDir) -> Terminal {
        Terminal::lab_on("xterm", home)
    }

    /// Types some keys, and waits for each piece of text in turn. Returns all up to the last.
    #[track_caller]
    pub fn press(&mut self, keys: &str, expected: &[&str]) -> String {
        for chunk in keys.as_bytes().chunks(1000) {
            self.send(chunk);
        }
        let mut seen = String::new();
        for text in expected {
            seen += &self.0.exp_string(text).unwrap();
            seen += text;
        }
        seen
    }

    /// Types keys that have no echo yet, and waits until ripsh has read them.
    pub fn press_unseen(&mut self, keys: &str) {
        let wanted = self.bytes_read() + keys.len();
        self.press(keys, &[]);
        until("the keys are read", || self.bytes_read() >= wanted);
    }

    fn bytes_read(&self) -> usize {
        let pid = nix::unistd::tcgetpgrp(self.0.process().get_file_handle().unwrap()).unwrap();
        let tasks = std::fs::read_dir(format!("/proc/{pid}/task"));
        let read = |path: PathBuf| std::fs::read_to_string(path).unwrap_or_default();
        let mut tasks = tasks.unwrap().map(|task| task.unwrap().path());
        let keyboard = tasks.find(|task| read(task.join("comm")) == "keyboard\n");
        let counters = read(keyboard.unwrap().join("io"));
        counters.split_whitespace().nth(1).unwrap().parse().unwrap()
    }

    fn send(&mut self, bytes: &[u8]) {
        use std::io::Write;
        self.0
            .process()
            .get_file_handle()
            .unwrap()
            .write_all(bytes)
            .unwrap();
    }

    /// Enters a line, and waits for this prompt.
    #[track_caller]
    pub fn enter(&mut self, keys: &str, prompt: &str) -> String {
        if prompt.starts_with('\n') {
            self.press(keys, &[prompt])
        } else {
            self.press(keys, &["\n", prompt])
        }
    }

    pub fn resize(&mut self, columns: u16) {
        let size = libc::winsize {
            ws_row: 24,
            ws_col: columns,
            ws_xpixel: 0,
            ws_ypixel: 0,
        };
        let pty = self.0.process().get_file_handle().unwrap();
        // SAFETY: TIOCSWINSZ reads one `winsize`, and the pointer is to one.
        let result = unsafe { libc::ioctl(pty.as_raw_fd(), libc::TIOCSWINSZ, &size) };
        assert_eq!(result, 0);
    }

    /// What is shown until the program ends.
    pub fn rest(&mut self) -> String {
        self.0.exp_eof().unwrap()
    }
}

/// The rows of some output, without what was erased.
pub fn plain_rows(seen: &str) -> impl Iterator<Item = &str> {
    seen.lines().filter_map(|row| row.rsplit("\x1b[J").next())
}
