//! ripsh, FRR and BIRD, each running on a host.

use std::fs::{self, File};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command};

use nix::libc;
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;

use super::net::Host;
use super::{RIPSH, Ran, run, until};

pub const FRR: &str = "/usr/lib/frr/zebra";

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Kind {
    Ripsh,
    Bird,
    Frr,
}

pub struct Router {
    pub kind: Kind,
    pub host: Host,
    folder: tempfile::TempDir,
    pub processes: Vec<Child>,
}

/// Gives a program folders of its own in place of these.
pub fn hide(command: &mut Command, folders: &'static [&'static std::ffi::CStr]) {
    let hide = move || {
        nix::sched::unshare(nix::sched::CloneFlags::CLONE_NEWNS)?;
        // SAFETY: every pointer is to a static string, or null where mount allows it.
        unsafe {
            libc::mount(
                std::ptr::null(),
                c"/".as_ptr(),
                std::ptr::null(),
                libc::MS_REC | libc::MS_PRIVATE,
                std::ptr::null(),
            );
            folders.iter().for_each(|folder| {
                _ = libc::mount(
                    c"tmpfs".as_ptr(),
                    folder.as_ptr(),
                    c"tmpfs".as_ptr(),
                    0,
                    std::ptr::null(),
                )
            });
        }
        Ok(())
    };
    // SAFETY: between fork and exec it makes only system calls.
    unsafe { command.pre_exec(hide) };
}

/// BIRD's config for RIPng or RIPv2 on every interface. `more` is further protocols.
pub fn bird_config(v6: bool, options: &str, more: &str) -> String {
    let (ip, ng) = if v6 { ("ipv6", "ng") } else { ("ipv4", "") };
    format!(
        "router id 1;\nprotocol device {{}}\nprotocol direct {{ {ip}; }}\nprotocol kernel {{ {ip} {{ export where source = RTS_RIP; }}; }}\n\
         protocol rip {ng} {{ {ip} {{ import all; export all; }}; interface \"eth*\" {{ {options} }}; }}\n{more}\n"
    )
}

impl Router {
    pub fn prepare(kind: Kind, host: &Host, config: &str) -> Router {
        let router = Router {
            kind,
            host: host.clone(),
            folder: tempfile::tempdir().unwrap(),
            processes: Vec::new(),
        };
        // FRR's daemons change to a user of their own.
        fs::set_permissions(router.folder.path(), PermissionsExt::from_mode(0o777)).unwrap();
        fs::write(router.path("conf"), config).unwrap();
        router
    }

    pub fn start(kind: Kind, host: &Host, config: &str) -> Router {
        let mut router = Router::prepare(kind, host, config);
        router.launch(&[]);
        router
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn log(&self) -> String {
        fs::read_to_string(self.path("log")).unwrap_or_default()
    }

    pub fn spawn(&mut self, command: &mut Command) {
        let log = File::options()
            .create(true)
            .append(true)
            .open(self.path("log"))
            .unwrap();
        self.processes.push(
            command
                .current_dir(self.folder.path())
                .stdout(log.try_clone().unwrap())
                .stderr(log)
                .spawn()
                .unwrap(),
        );
    }

    pub fn await_ready(&self) {
        until("the router answers", || {
            self.run(&[if self.kind == Kind::Bird {
                "show status"
            } else {
                "show version"
            }])
            .code
                == 0
        });
    }

    /// ripsh's own command line.
    pub fn daemon(&self) -> Command {
        let mut command = self.host.command(RIPSH);
        command
            .arg("daemon")
            .arg("--config")
            .arg(self.path("conf"))
            .arg("--socket")
            .arg(self.path("socket"));
        command
    }

    pub fn launch(&mut self, options: &[&str]) {
        match self.kind {
            Kind::Ripsh => self.spawn(self.daemon().args(options)),
            Kind::Bird => self.spawn(
                self.host
                    .command("bird")
                    .args(["-f", "-c", "conf", "-s", "socket"]),
            ),
            Kind::Frr => {
                let config = fs::read_to_string(self.path("conf")).unwrap();
                fs::write(self.path("vtysh.conf"), "").unwrap();
                let wanted = [
                    ("zebra", ""),
                    ("staticd", "ip route "),
                    ("staticd", "ipv6 route "),
                    ("bfdd", "bfd\n"),
                    ("ripd", "router rip\n"),
                    ("ripngd", "router ripng"),
                ];
                for (daemon, _) in wanted.into_iter().filter(|(_, sign)| config.contains(sign)) {
                    let mut command = self.host.command(&format!("/usr/lib/frr/{daemon}"));
                    let vty = self.path(&format!("{daemon}.vty"));
                    _ = fs::remove_file(&vty);
                    hide(&mut command, &[c"/run", c"/var/tmp"]);
                    command
                        .args(["-P", "0", "-f", "/dev/null", "--vty_socket"])
                        .arg(self.folder.path());
                    self.spawn(
                        command
                            .arg("-z")
                            .arg(self.path("zserv"))
                            .arg("-i")
                            .arg(self.path(daemon)),
                    );
                    until(daemon, || vty.exists());
                }
                // Some settings only take hold on an interface that the daemon already knows of.
                self.expect("show zebra client summary", "rip");
                self.merge(&config);
            }
        }
        self.await_ready();
    }

    pub fn client(&self) -> Command {
        let mut command = Command::new(match self.kind {
            Kind::Ripsh => RIPSH,
            Kind::Bird => "birdc",
            Kind::Frr => "vtysh",
        });
        match self.kind {
            Kind::Ripsh => command.arg("--socket").arg(self.path("socket")),
            Kind::Bird => command.arg("-s").arg(self.path("socket")),
            Kind::Frr => command
                .arg("--vty_socket")
                .arg(self.folder.path())
                .arg("--config_dir")
                .arg(self.folder.path()),
        };
        command
    }

    pub fn run(&self, commands: &[&str]) -> Ran {
        let flag = (self.kind != Kind::Bird).then_some("-c");
        run(
            self.client().args(
                commands
                    .iter()
                    .flat_map(|command| flag.into_iter().chain([*command])),
            ),
            b"",
        )
    }

    #[track_caller]
    pub fn show(&self, command: &str) -> String {
        self.run(&[command]).ok()
    }

    /// Merges config lines, as `-f` does.
    pub fn merge(&self, text: &str) -> Ran {
        fs::write(self.path("merge"), text).unwrap();
        run(self.client().arg("-f").arg(self.path("merge")), b"")
    }

    #[track_caller]
    pub fn expect(&self, command: &str, part: &str) {
        let found = super::wait(60.0, std::time::Duration::from_millis(50), || {
            self.run(&[command]).out.contains(part)
        });
        assert!(
            found.is_some(),
            "{command} never showed {part}:\n{:?}\n{}",
            self.run(&[command]),
            self.log()
        );
    }

    pub fn signal(&self, signal: Signal) {
        self.processes
            .iter()
            .for_each(|process| kill(Pid::from_raw(process.id() as i32), signal).unwrap());
    }

    /// Returns whether it exited with success.
    pub fn stop(&mut self, signal: Signal) -> bool {
        self.signal(signal);
        self.processes
            .drain(..)
            .filter_map(|mut process| process.wait().ok().filter(|status| !status.success()))
            .count()
            == 0
    }
}

impl Drop for Router {
    fn drop(&mut self) {
        self.stop(Signal::SIGKILL);
    }
}
