//! Throw-away networks, the three routers, and a scripted neighbor, for the tests and the benchmark.

pub mod bfd;
pub mod net;
pub mod peer;
pub mod routers;

use std::io::Write;
use std::process::{Command, Output, Stdio};
use std::time::{Duration, Instant};

pub const RIPSH: &str = env!("CARGO_BIN_EXE_ripsh");

pub fn is_installed(program: &str) -> bool {
    let path = std::env::var("PATH").unwrap_or_default() + ":/usr/sbin:/sbin";
    path.split(':')
        .any(|folder| std::path::Path::new(folder).join(program).exists())
}

/// Whether this process may make network namespaces, which in practice means root.
pub fn is_privileged() -> bool {
    std::thread::spawn(|| nix::sched::unshare(nix::sched::CloneFlags::CLONE_NEWNET).is_ok())
        .join()
        .unwrap()
        && nix::unistd::geteuid().is_root()
}

/// Whether a test must be skipped for want of `root`, a program, or a feature of the kernel, which
/// comes after `root`. In CI that is a failure.
pub fn lacks(needs: &[&str]) -> bool {
    let present = |need: &&&str| {
        if **need == "root" {
            is_privileged() && is_installed("ip")
        } else {
            net::kernel_has(need).unwrap_or_else(|| is_installed(need))
        }
    };
    let Some(missing) = needs.iter().find(|need| !present(need)) else {
        return false;
    };
    let missing = if *missing == "root" {
        "root, network namespaces and iproute2".to_owned()
    } else if net::kernel_has(missing).is_some() {
        format!("a kernel with {missing}, such as .ci/vm has")
    } else {
        missing.to_string()
    };
    let message = format!(
        "SKIPPED {}: it needs {missing}",
        std::thread::current().name().unwrap_or("a test")
    );
    assert!(std::env::var_os("CI").is_none(), "{message}");
    // Written directly, as the harness hides what a passing test prints.
    _ = writeln!(std::io::stderr(), "{message}");
    true
}

/// How long it took for the condition to hold, if it did in time.
pub fn wait(seconds: f64, step: Duration, mut condition: impl FnMut() -> bool) -> Option<f64> {
    let start = Instant::now();
    while !condition() {
        if start.elapsed().as_secs_f64() > seconds {
            return None;
        }
        std::thread::sleep(step);
    }
    Some(start.elapsed().as_secs_f64())
}

/// Waits for a condition. The limit is only there so that a failure ends.
#[track_caller]
pub fn until(what: &str, condition: impl FnMut() -> bool) {
    assert!(
        wait(60.0, Duration::from_millis(20), condition).is_some(),
        "never happened: {what}"
    );
}

#[derive(Debug)]
pub struct Ran {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl Ran {
    #[track_caller]
    pub fn ok(self) -> String {
        assert_eq!(self.code, 0, "{self:?}");
        self.out
    }
}

pub fn run(command: &mut Command, input: &[u8]) -> Ran {
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    let mut stdin = child.stdin.take().unwrap();
    let Output {
        status,
        stdout,
        stderr,
    } = std::thread::scope(|scope| {
        scope.spawn(move || stdin.write_all(input));
        child.wait_with_output().unwrap()
    });
    Ran {
        code: status.code().unwrap_or(-1),
        out: String::from_utf8_lossy(&stdout).into(),
        err: String::from_utf8_lossy(&stderr).into(),
    }
}
