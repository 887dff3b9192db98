//! The client's part in standing in for vtysh: its options, and its work on files.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use clap::{Args, ValueHint};

use super::check;
use super::client::{Dial, Shell};
use super::failure::Failure;
use super::output::{forgo_color, print, report, report_as_vtysh};
use super::paths;
use crate::config::{Config, Dialect, LineReader, ReadError, Text, load, load_as, mark, read_text};
use crate::daemon::protocol::{Request, encode};
use crate::session::{Input, Vtysh};

/// vtysh's exit status for a file that cannot be read.
const NO_FILE: u8 = 11;

#[derive(Args, Clone)]
#[command(next_help_heading = "As vtysh")]
pub struct VtyshOptions {
    /// Answer as FRR's vtysh does; a link named vtysh implies this
    #[arg(long, overrides_with = "vtysh")]
    vtysh: bool,
    /// The folder that holds ripsh.sock
    #[arg(long = "vty_socket", requires = "vtysh", value_name = "DIR", value_hint = ValueHint::DirPath)]
    vty_socket: Option<PathBuf>,
    /// The folder that holds frr.conf, for -b and -C [default: /etc/frr]
    #[arg(long = "config_dir", requires = "vtysh", value_name = "DIR", value_hint = ValueHint::DirPath)]
    config_dir: Option<PathBuf>,
    /// Use a subfolder of each of those two folders
    #[arg(short = 'N', long, requires = "vtysh", value_name = "NAME", value_parser = plain_name)]
    pathspace: Option<String>,
    /// Answer for one of FRR's daemons only
    #[arg(
        short = 'd',
        long = "daemon",
        requires = "vtysh",
        value_name = "DAEMON"
    )]
    only_daemon: Option<String>,
    /// Stay out of privileged mode
    #[arg(short = 'u', long, requires = "vtysh")]
    user: bool,
    /// Apply frr.conf
    #[arg(short = 'b', long, requires = "vtysh", conflicts_with_all = ["check", "write", "mark"])]
    boot: bool,
    /// Print no results, carry on after a failure, and exit with 0 unless -f fails
    #[arg(short = 'n', long, requires = "vtysh")]
    noerror: bool,
    /// Print the file given with -f with each stanza closed; needs no daemon
    #[arg(short = 'm', long, requires_all = ["vtysh", "file"], conflicts_with_all = ["check", "write"])]
    mark: bool,
    /// Apply a file in one process, as is always done
    #[arg(long, requires = "vtysh", hide = true)]
    no_fork: bool,
}

#[derive(Debug, thiserror::Error)]
#[error("it must not hold a slash or a dot")]
struct NotPlain;

fn plain_name(name: &str) -> Result<String, NotPlain> {
    match name.contains(['/', '.']) {
        true => Err(NotPlain),
        false => Ok(name.to_owned()),
    }
}

impl VtyshOptions {
    pub fn is_on(&self) -> bool {
        self.vtysh
    }

    pub fn ignores_errors(&self) -> bool {
        self.noerror
    }

    pub fn marks(&self) -> bool {
        self.mark
    }

    pub fn boots(&self) -> bool {
        self.boot
    }

    fn within(&self, folder: &Path, file: &str) -> PathBuf {
        let space = self.pathspace.as_deref().unwrap_or_default();
        folder.join(space).join(file)
    }

    /// None unless an option moves it from the `usual` place.
    pub fn socket(&self, usual: Option<&Path>) -> Option<PathBuf> {
        let usual = usual.map_or_else(paths::socket, Path::to_owned);
        let folder = self.vty_socket.as_deref();
        let folder = folder.or(usual.parent().filter(|_| self.pathspace.is_some()))?;
        Some(self.within(folder, "ripsh.sock"))
    }

    pub fn frr_conf(&self) -> PathBuf {
        let folder = self.config_dir.as_deref();
        self.within(folder.unwrap_or(Path::new("/etc/frr")), "frr.conf")
    }

    /// Makes each session that `dial` opens answer as vtysh, if that is wanted.
    pub fn introduce(&self, dial: Dial) -> Dial {
        if !self.vtysh {
            return dial;
        }
        let vtysh = Vtysh {
            daemon: self.only_daemon.clone(),
            is_unprivileged: self.user,
        };
        Box::new(move |name| {
            if vtysh.daemons().is_empty() {
                let message = "ripsh does not do that daemon's work: see 'show daemons'";
                return Err(Failure::NoDaemon(message.into()));
            }
            let mut stream = dial(name)?;
            let greeting = encode(&Request::AsVtysh(vtysh.clone()));
            // If the daemon has turned us away, the first answer says why.
            _ = stream.write_all(&greeting);
            Ok(stream)
        })
    }

    /// `-f`. Where ripsh takes all of a file or none, vtysh runs it line by line.
    pub fn apply(
        &self,
        shell: &mut Shell,
        file: &Path,
        dialect: Option<Dialect>,
    ) -> Result<(), Failure> {
        if !self.vtysh {
            return shell.load(file, dialect, false);
        }
        match shell.play(read_input(file)?, dialect) {
            Err(Failure::Refused(errors)) => refuse(&[errors]),
            other => other,
        }
    }

    /// Programs match vtysh's words at a terminal too, so they have no color. With `-n`, all that
    /// is printed from now on goes nowhere.
    pub fn prepare_output(&self) -> Result<(), Failure> {
        if self.vtysh {
            forgo_color();
        }
        if self.noerror {
            let null = File::options().write(true).open("/dev/null");
            let moved = null.and_then(|null| Ok(nix::unistd::dup2_stdout(null)?));
            moved.map_err(Failure::Output)?;
        }
        Ok(())
    }

    /// Says what has not been said yet, and gives vtysh's exit status.
    pub fn conclude(&self, failure: &Failure) -> u8 {
        match failure {
            Failure::NoDaemon(advice) => {
                _ = writeln!(
                    io::stderr(),
                    "Exiting: failed to connect to any daemons.\n{advice}"
                );
            }
            Failure::Refused(message) => report_as_vtysh(message),
            Failure::Reported | Failure::Status(_) | Failure::Unread => {}
            other => report(&other.to_string()),
        }
        match failure {
            _ if self.noerror && self.boot => 0,
            Failure::File(_) => NO_FILE,
            Failure::Status(status) => *status,
            _ if self.noerror => 0,
            other => other.exit_status().min(1),
        }
    }
}

/// The file that `-f` names, where `-` is the standard input.
fn read_input(path: &Path) -> Result<Text, ReadError> {
    if path == Path::new("-") {
        LineReader::new(io::stdin().lock()).read_all("stdin")
    } else {
        read_text(path)
    }
}

/// Lists a file's errors, if it has any, and fails as vtysh does.
fn refuse(errors: &[String]) -> Result<(), Failure> {
    for error in errors {
        _ = writeln!(io::stderr(), "{error}");
    }
    let status = errors.last().map(|last| Vtysh::status_for(last));
    status.map_or(Ok(()), |status| Err(Failure::Status(status)))
}

/// `-C`, with vtysh's exit status.
pub fn check_file(path: &Path, dialect: Option<Dialect>, is_verbose: bool) -> Result<(), Failure> {
    let loaded = check::read(&read_input(path)?, dialect);
    let status = Vtysh::status_for(&loaded.errors.join("\n"));
    check::report_on(&loaded, is_verbose).map_err(|_| Failure::Status(status))
}

/// `-C -c COMMAND`.
pub fn check_commands(commands: &[String]) -> Result<(), Failure> {
    let errors = load(Config::default(), "-c", &commands.join("\n")).errors;
    refuse(&errors).map_err(|_| Failure::Reported)
}

/// The forwarding lines of the daemon, if one runs.
fn running_forwarding(socket: Option<PathBuf>) -> Result<String, Failure> {
    let dial = move |_: Option<&str>| Ok(paths::dial(socket.as_deref())?);
    let mut shell = Shell::open(Box::new(dial), None, Input::Arguments)?;
    shell.output_of("show running-config | include ^(no )?ip(v6)? forwarding$")
}

/// `-m -f FILE`. A file that says nothing of forwarding leaves it as it is, so it is given the
/// daemon's lines: `frr-reload.py` would otherwise reverse them at every run.
pub fn mark_file(path: &Path, socket: Option<PathBuf>) -> Result<(), Failure> {
    let text = read_input(path)?.content;
    let loaded = load_as(
        Config::default(),
        &path.display().to_string(),
        &text,
        Some(Dialect::Frr),
    );
    refuse(&loaded.errors)?;
    let mut whole = loaded.config;
    if whole.forwarding.iter().any(Option::is_none) {
        let lines = running_forwarding(socket).unwrap_or_default();
        let running = load(Config::default(), "", &lines).config.forwarding;
        for (own, running) in whole.forwarding.iter_mut().zip(running.iter()) {
            *own = own.or(*running);
        }
    }
    print(&mark(&text, &whole))
}
