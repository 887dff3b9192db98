//! The command line.

use std::ffi::OsString;
use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use clap::builder::Resettable;
use clap::{Args, CommandFactory, FromArgMatches, Parser, Subcommand, ValueHint};
use nix::sys::signal::{SigSet, Signal};

use crate::base::Prefix;
use crate::config::store::Store;
use crate::config::{Dialect, Rename};
use crate::daemon::{self, Embedded, Setup, Wording, privilege, service};
use crate::lab;
use crate::session::Input;
use crate::shell::paths::DialError;
use crate::shell::vtysh::{self, VtyshOptions};
use crate::shell::{self, Dial, Failure, KeyOptions, Manner, Shell, paths, query};

const AFTER_HELP: &str = "\
With no arguments, ripsh gives a prompt on the running daemon, or reads commands
or a config from a pipe. 'ripsh lab' is the quickest way to try it.

Exit status: 0 done, 1 a command or file was refused, 2 wrong usage, 3 no daemon.";

/// A RIPng and RIP router for Linux, with a Quagga-style shell
#[derive(Parser)]
#[command(name = "ripsh", version, after_help = AFTER_HELP)]
pub struct Cli {
    #[command(subcommand)]
    program: Option<Program>,
    /// The daemon's control socket
    #[arg(long, global = true, env = "RIPSH_SOCKET", hide_env_values = true, value_name = "PATH", value_hint = ValueHint::FilePath)]
    socket: Option<PathBuf>,
    /// Read config files, or the standard input, as this, whatever they look like
    #[arg(long, global = true, value_enum)]
    dialect: Option<Dialect>,
    /// Run a router in this process, and not on the daemon
    #[arg(long)]
    standalone: bool,
    #[command(flatten)]
    startup: Startup,
    #[command(flatten)]
    script: Script,
    /// Merge a config file into the running config, all or nothing
    #[arg(short = 'f', long = "inputfile", value_name = "FILE", value_hint = ValueHint::FilePath)]
    file: Option<PathBuf>,
    /// Only check the file given with -f; needs no daemon
    #[arg(short = 'C', long = "dryrun", requires = "file", conflicts_with_all = ["commands", "write", "standalone"])]
    check: bool,
    /// With -C, also list the lines that have no effect here
    #[arg(short = 'v', long, requires = "check")]
    verbose: bool,
    #[command(flatten)]
    vtysh: VtyshOptions,
}

#[derive(Args, Default, PartialEq)]
struct Startup {
    /// The startup-config; with several, the last is the one that is saved to
    #[arg(long = "config", value_name = "FILE", value_hint = ValueHint::FilePath)]
    configs: Vec<PathBuf>,
    /// Refuse to start if the config has a bad line
    #[arg(long)]
    strict: bool,
}

#[derive(Args, Default, PartialEq)]
struct Script {
    /// Run a command; repeat it to run several in one session
    #[arg(short = 'c', long = "command", value_name = "COMMAND")]
    commands: Vec<String>,
    /// Show the prompt and each command before its output
    #[arg(short = 'E', long)]
    echo: bool,
    /// Save the config afterwards, if all went well
    #[arg(short = 'w', long = "writeconfig")]
    write: bool,
    /// Carry on after a command fails
    #[arg(long)]
    keep_going: bool,
}

#[derive(Subcommand)]
enum Program {
    /// Run the router, in the foreground
    Daemon {
        #[command(flatten)]
        startup: Startup,
        /// On exit, leave the routes in the kernel and with the neighbors
        #[arg(long, short = 'r')]
        retain: bool,
    },
    /// Run several routers on a private network; needs no privilege
    Lab {
        /// chain:N, ring:N, star:N, mesh:N, a .lab file, a folder of configs, a Kathara or Netkit folder, or a containerlab file
        #[arg(default_value = "chain:3", value_hint = ValueHint::AnyPath)]
        topology: String,
        /// Simulate the links, and make no namespaces
        #[arg(long)]
        in_memory: bool,
        #[command(flatten)]
        script: Script,
    },
    /// Ask any RIP or RIPng router for its routes
    Query(Query),
    /// Print FRR, Quagga or Cisco IOS files as one ripsh config
    Convert {
        /// Merged in this order
        #[arg(required = true, value_name = "FILE", value_hint = ValueHint::FilePath)]
        files: Vec<PathBuf>,
        /// Give an interface another name, as in Gi0/0=eth0; repeat it for several
        #[arg(long = "rename", value_name = "OLD=NEW")]
        renames: Vec<Rename>,
        /// Also list the lines that are passed over
        #[arg(short = 'v', long)]
        verbose: bool,
    },
}

#[derive(Args)]
struct Query {
    /// The router; a link-local address needs its interface, as in fe80::1%eth0
    address: query::Router,
    /// Ask for these only
    #[arg(value_name = "PREFIX")]
    prefixes: Vec<Prefix>,
    /// Print one JSON document
    #[arg(long)]
    json: bool,
    /// The version to ask an IPv4 router in
    #[arg(long, default_value_t = 2, value_parser = clap::value_parser!(u8).range(1..=2), value_name = "1|2")]
    rip_version: u8,
    /// How long to wait for the first answer
    #[arg(long, default_value_t = 3, value_parser = clap::value_parser!(u64).range(1..=3600), value_name = "SECONDS")]
    timeout: u64,
    #[command(flatten)]
    key: KeyOptions,
}

impl Query {
    fn run(self) -> Result<(), Failure> {
        let patience = Duration::from_secs(self.timeout);
        let answer = query::run(
            self.address,
            &self.prefixes,
            self.rip_version,
            self.key.seal().map_err(Failure::refused)?,
            patience,
            self.json,
        );
        shell::print(&answer.map_err(Failure::refused)?)
    }
}

impl Startup {
    fn store(self, dialect: Option<Dialect>) -> Store {
        let paths = if self.configs.is_empty() {
            vec![paths::config()]
        } else {
            self.configs
        };
        Store::Files { paths, dialect }
    }
}

impl Script {
    fn input(&self, has_file: bool) -> Input {
        match (
            self.commands.is_empty() && !has_file,
            io::stdin().is_terminal(),
        ) {
            (true, true) if !self.write => Input::Terminal { width: 80 },
            (true, false) => Input::Script,
            _ => Input::Arguments,
        }
    }

    fn run(
        &self,
        dial: Dial,
        first: Option<String>,
        file: Option<&PathBuf>,
        dialect: Option<Dialect>,
        banner: &str,
        vtysh: &VtyshOptions,
    ) -> Result<(), Failure> {
        let input = self.input(file.is_some() || (vtysh.is_on() && self.write));
        let manner = Manner {
            echo: self.echo,
            keep_going: self.keep_going || vtysh.ignores_errors(),
            as_vtysh: vtysh.is_on(),
        };
        let mut shell = Shell::open(vtysh.introduce(dial), first, input)?;
        let outcome = match input {
            Input::Terminal { .. } | Input::Paste { .. } => return shell::interact(shell, banner),
            Input::Script if dialect == Some(Dialect::Ios) => shell.load_stdin(Dialect::Ios),
            Input::Script => shell::run_stdin(&mut shell, manner),
            Input::Arguments => file
                .map_or(Ok(()), |file| vtysh.apply(&mut shell, file, dialect))
                .and_then(|()| shell::run_commands(&mut shell, &self.commands, manner)),
        };
        match outcome.and_then(|()| if self.write { shell.save() } else { Ok(()) }) {
            Ok(()) => shell.finish(),
            Err(refused) if refused.is_refusal() => {
                _ = shell.finish();
                Err(refused)
            }
            Err(other) => Err(other),
        }
    }
}

/// Starts a router in this process, which withdraws its routes if the process is told to stop.
fn standalone(
    startup: Startup,
    dialect: Option<Dialect>,
    at_terminal: bool,
) -> Result<Arc<Embedded>, Failure> {
    let signals = SigSet::from_iter(
        [Signal::SIGTERM, Signal::SIGHUP]
            .into_iter()
            .chain((!at_terminal).then_some(Signal::SIGINT)),
    );
    let strict = startup.strict;
    let setup = Setup::load(startup.store(dialect), strict).map_err(Failure::refused)?;
    if at_terminal && let Err(missing) = privilege::check() {
        shell::warn(&format!(
            "this router can be configured, but cannot route. {missing}"
        ));
    }
    _ = signals.thread_block();
    let router = Arc::new(setup.spawn(daemon::linux).map_err(Failure::refused)?);
    let stopping = router.clone();
    std::thread::spawn(move || {
        let signal = signals.wait().unwrap_or(Signal::SIGTERM);
        stopping.stop();
        shell::restore_terminal();
        std::process::exit(128 + signal as i32);
    });
    Ok(router)
}

fn usage(message: &str) -> ! {
    Cli::command()
        .error(clap::error::ErrorKind::ArgumentConflict, message)
        .exit()
}

fn run_daemon(
    startup: Startup,
    dialect: Option<Dialect>,
    retain: bool,
    socket: Option<PathBuf>,
    vtysh: &VtyshOptions,
) -> Result<(), Failure> {
    let options = service::Options {
        strict: startup.strict,
        store: startup.store(dialect),
        retain,
        wording: if vtysh.is_on() {
            Wording::Frr
        } else {
            Wording::Own
        },
    };
    service::run(options, &socket.unwrap_or_else(paths::socket)).map_err(Failure::refused)
}

fn run_lab(
    topology: &str,
    dialect: Option<Dialect>,
    in_memory: bool,
    script: &Script,
    vtysh: &VtyshOptions,
) -> Result<(), Failure> {
    let blueprint =
        lab::open(topology, dialect).map_err(|error| Failure::Refused(error.to_string()))?;
    for warning in &blueprint.warnings {
        shell::warn(warning);
    }
    let lab = lab::start(blueprint.network, in_memory);
    let lab = lab.map_err(|error| Failure::Refused(error.to_string()))?;
    script.run(lab.dial, Some(lab.first), None, None, &lab.banner, vtysh)
}

impl Cli {
    fn check_usage(&self) {
        let has_shell_options = self.standalone
            || self.file.is_some()
            || self.startup != Startup::default()
            || self.script != Script::default();
        if self.program.is_some() && has_shell_options {
            usage("a subcommand's options go after its name");
        }
        let is_from_environment = |path: &PathBuf| {
            std::env::var_os("RIPSH_SOCKET").is_some_and(|value| value == path.as_os_str())
        };
        let has_socket_flag = self
            .socket
            .as_ref()
            .is_some_and(|path| !is_from_environment(path));
        if has_socket_flag
            && matches!(
                self.program,
                Some(Program::Lab { .. } | Program::Query(_) | Program::Convert { .. })
            )
        {
            shell::warn("--socket has no effect here");
        }
    }

    fn run(mut self) -> Result<(), Failure> {
        self.check_usage();
        self.socket = self.vtysh.socket(self.socket.as_deref()).or(self.socket);
        if self.vtysh.boots() || (self.check && self.script.commands.is_empty()) {
            self.file.get_or_insert_with(|| self.vtysh.frr_conf());
        }
        self.vtysh.prepare_output()?;
        match self.program.take() {
            Some(Program::Daemon { startup, retain }) => {
                run_daemon(startup, self.dialect, retain, self.socket, &self.vtysh)
            }
            Some(Program::Lab {
                topology,
                in_memory,
                script,
            }) => run_lab(&topology, self.dialect, in_memory, &script, &self.vtysh),
            Some(Program::Query(query)) => query.run(),
            Some(Program::Convert {
                files,
                renames,
                verbose,
            }) => shell::convert(&files, self.dialect, &renames, verbose),
            None => match &self.file {
                Some(file) if self.vtysh.marks() => vtysh::mark_file(file, self.socket),
                Some(file) if self.check && self.vtysh.is_on() => {
                    vtysh::check_file(file, self.dialect, self.verbose)
                }
                Some(file) if self.check => shell::check(file, self.dialect, self.verbose),
                None if self.check => vtysh::check_commands(&self.script.commands),
                _ => self.run_shell(),
            },
        }
    }

    fn is_at_terminal(&self) -> bool {
        matches!(
            self.script.input(self.file.is_some()),
            Input::Terminal { .. }
        )
    }

    fn run_shell(self) -> Result<(), Failure> {
        let banner = concat!(
            "ripsh ",
            env!("CARGO_PKG_VERSION"),
            ". '?' lists the commands.\n"
        );
        if self.standalone {
            return self.run_standalone(banner);
        }
        if self.is_at_terminal() && self.socket.is_none() && !self.vtysh.is_on() {
            match paths::dial(None) {
                Ok(_) => {}
                Err(DialError::Absent(_)) => {
                    let notice = "No daemon is running, so this is a router of its own, which stops when you leave.";
                    return self.run_standalone(&format!("{banner}{notice}\n"));
                }
                Err(error) => return Err(error.into()),
            }
        }
        if self.dialect.is_some()
            && self.file.is_none()
            && self.script.input(false) != Input::Script
        {
            usage("--dialect is for a file or a pipe, and not for commands");
        }
        if self.startup != Startup::default() {
            usage("--config and --strict are for 'ripsh daemon' and --standalone");
        }
        let socket = self.socket;
        let dial = move |_: Option<&str>| Ok(paths::dial(socket.as_deref())?);
        self.script.run(
            Box::new(dial),
            None,
            self.file.as_ref(),
            self.dialect,
            banner,
            &self.vtysh,
        )
    }

    fn run_standalone(self, banner: &str) -> Result<(), Failure> {
        let at_terminal = self.is_at_terminal();
        // With --config, the dialect is that file's, and a pipe holds commands.
        let of_startup = self.dialect.filter(|_| !self.startup.configs.is_empty());
        let dialect = self
            .dialect
            .filter(|_| self.startup.configs.is_empty() || self.file.is_some());
        let router = standalone(self.startup, of_startup, at_terminal)?;
        let door = router.clone();
        let dial = move |_: Option<&str>| {
            door.connect()
                .map_err(|_| Failure::NoDaemon("The router has stopped".into()))
        };
        let outcome = self.script.run(
            Box::new(dial),
            None,
            self.file.as_ref(),
            dialect,
            banner,
            &self.vtysh,
        );
        router.stop();
        outcome
    }
}

/// None unless the program is named vtysh, or has the flag for that.
fn parse_as_vtysh() -> Option<Result<Cli, clap::Error>> {
    let mut arguments: Vec<OsString> = std::env::args_os().collect();
    if Path::new(arguments.first()?).file_name()? == "vtysh" {
        arguments.insert(1, "--vtysh".into());
    }
    if !arguments.iter().any(|argument| argument == "--vtysh") {
        return None;
    }
    let command = Cli::command()
        // A wrapper's options may be given again by its caller.
        .args_override_self(true)
        .mut_arg("commands", |it| it.short_alias('e'))
        .mut_arg("check", |it| {
            it.requires(Resettable::Reset)
                .conflicts_with(Resettable::Reset)
                .conflicts_with("write")
        });
    let matches = command.try_get_matches_from(arguments);
    Some(matches.and_then(|matches| Cli::from_arg_matches(&matches)))
}

fn run_as_vtysh(parsed: Result<Cli, clap::Error>) -> u8 {
    match parsed {
        Ok(cli) => {
            let options = cli.vtysh.clone();
            cli.run()
                .map_or_else(|failure| options.conclude(&failure), |()| 0)
        }
        Err(error) => {
            _ = error.print();
            error.use_stderr().into()
        }
    }
}

pub fn main() -> ExitCode {
    if let Some(parsed) = parse_as_vtysh() {
        return run_as_vtysh(parsed).into();
    }
    let Err(failure) = Cli::parse().run() else {
        return ExitCode::SUCCESS;
    };
    let message = failure.to_string();
    if !message.is_empty() {
        shell::report(&message);
    }
    ExitCode::from(failure.exit_status())
}
