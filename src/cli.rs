//! The command line.

use std::io::{self, IsTerminal};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::Arc;
use std::time::Duration;

use clap::{Args, Parser, Subcommand, ValueHint};
use nix::sys::signal::{SigSet, Signal};

use crate::base::Prefix;
use crate::config::store::Store;
use crate::daemon::{self, Embedded, Setup, privilege, service};
use crate::lab::{self, Topology};
use crate::session::Input;
use crate::shell::script::{self, Manner};
use crate::shell::{self, Dial, Failure, Shell, paths, query};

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
        /// chain:N, ring:N, star:N, mesh:N, or a topology file
        #[arg(default_value = "chain:3", value_hint = ValueHint::FilePath)]
        topology: String,
        /// Simulate the links, and make no namespaces
        #[arg(long)]
        in_memory: bool,
        #[command(flatten)]
        script: Script,
    },
    /// Ask any RIP or RIPng router for its routes
    Query {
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
    },
}

impl Startup {
    fn files(self) -> Vec<PathBuf> {
        if self.configs.is_empty() {
            vec![paths::config()]
        } else {
            self.configs
        }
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
        banner: &str,
    ) -> Result<(), Failure> {
        let (input, manner) = (
            self.input(file.is_some()),
            Manner {
                echo: self.echo,
                keep_going: self.keep_going,
            },
        );
        let mut shell = Shell::open(dial, first, input)?;
        let outcome = match input {
            Input::Terminal { .. } => {
                return shell::print(banner).and_then(|()| shell::interact(shell));
            }
            Input::Script | Input::Paste { .. } => shell.run_stdin(manner),
            Input::Arguments => file
                .map_or(Ok(()), |file| shell.load(file, false))
                .and_then(|()| shell.run_commands(&self.commands, manner)),
        };
        match outcome.and_then(|()| if self.write { shell.save() } else { Ok(()) }) {
            Ok(()) => shell.finish(),
            Err(refused @ Failure::Refused(_)) => shell.finish().or(Ok(())).and(Err(refused)),
            Err(other) => Err(other),
        }
    }
}

/// Starts a router in this process, which withdraws its routes if the process is told to stop.
fn standalone(startup: Startup, at_terminal: bool) -> Result<Arc<Embedded>, Failure> {
    let signals = SigSet::from_iter(
        [Signal::SIGTERM, Signal::SIGHUP]
            .into_iter()
            .chain((!at_terminal).then_some(Signal::SIGINT)),
    );
    let strict = startup.strict;
    let setup = Setup::load(Store::Files(startup.files()), strict).map_err(String::from)?;
    if let (Err(missing), true) = (privilege::check(), at_terminal) {
        shell::warn(&format!(
            "this router can be configured, but cannot route. {missing}"
        ));
    }
    _ = signals.thread_block();
    let router = Arc::new(setup.spawn(daemon::linux).map_err(String::from)?);
    let (stopping, terminal) = (router.clone(), nix::sys::termios::tcgetattr(io::stdin()));
    std::thread::spawn(move || {
        let signal = signals.wait().unwrap_or(Signal::SIGTERM);
        stopping.stop();
        _ = terminal.and_then(|before| {
            nix::sys::termios::tcsetattr(io::stdin(), nix::sys::termios::SetArg::TCSANOW, &before)
        });
        std::process::exit(128 + signal as i32);
    });
    Ok(router)
}

fn usage(message: &str) -> ! {
    <Cli as clap::CommandFactory>::command()
        .error(clap::error::ErrorKind::ArgumentConflict, message)
        .exit()
}

impl Cli {
    fn run(self) -> Result<(), Failure> {
        let Cli {
            program,
            socket,
            standalone: alone,
            startup,
            script,
            file,
            check,
        } = self;
        if program.is_some()
            && (alone
                || file.is_some()
                || startup != Startup::default()
                || script != Script::default())
        {
            usage("a subcommand's options go after its name");
        }
        let is_flag = socket.as_deref().map(|path| path.as_os_str())
            != std::env::var_os("RIPSH_SOCKET").as_deref();
        if socket.is_some()
            && is_flag
            && matches!(program, Some(Program::Lab { .. } | Program::Query { .. }))
        {
            shell::warn("--socket has no effect here");
        }
        match (program, &file) {
            (Some(Program::Daemon { startup, retain }), _) => {
                let options = service::Options {
                    strict: startup.strict,
                    configs: startup.files(),
                    retain,
                };
                Ok(service::run(options, &socket.unwrap_or_else(paths::socket))
                    .map_err(String::from)?)
            }
            (
                Some(Program::Lab {
                    topology,
                    in_memory,
                    script,
                }),
                _,
            ) => {
                let lab = lab::start(Topology::named(&topology)?, in_memory)?;
                script.run(lab.dial, Some(lab.first), None, &lab.banner)
            }
            (
                Some(Program::Query {
                    address,
                    prefixes,
                    json,
                    rip_version,
                    timeout,
                }),
                _,
            ) => query::run(
                address,
                &prefixes,
                rip_version,
                Duration::from_secs(timeout),
                json,
            ),
            (None, Some(file)) if check => script::check(file),
            (None, _) => Cli::shell(socket, alone, startup, &script, file.as_ref()),
        }
    }

    fn shell(
        socket: Option<PathBuf>,
        alone: bool,
        startup: Startup,
        script: &Script,
        file: Option<&PathBuf>,
    ) -> Result<(), Failure> {
        let at_terminal = matches!(script.input(file.is_some()), Input::Terminal { .. });
        let mut banner = format!(
            "ripsh {}. '?' lists the commands.\n",
            env!("CARGO_PKG_VERSION")
        );
        if !alone && at_terminal && socket.is_none() && paths::dial(None)?.is_err() {
            banner += "No daemon is running, so this is a router of its own, which stops when you leave.\n";
        } else if !alone {
            if startup != Startup::default() {
                usage("--config and --strict are for 'ripsh daemon' and --standalone");
            }
            return script.run(
                Box::new(move |_| paths::dial(socket.as_deref())?),
                None,
                file,
                &banner,
            );
        }
        let router = standalone(startup, at_terminal)?;
        let door = router.clone();
        let dial = move |_: Option<&str>| {
            door.connect()
                .map_err(|_| Failure::NoDaemon("The router has stopped".into()))
        };
        let outcome = script.run(Box::new(dial), None, file, &banner);
        router.stop();
        outcome
    }
}

pub fn main() -> ExitCode {
    let Err(failure) = Cli::parse().run() else {
        return ExitCode::SUCCESS;
    };
    Some(failure.to_string())
        .filter(|message| !message.is_empty())
        .iter()
        .for_each(|message| shell::report(message));
    ExitCode::from(match failure {
        Failure::Unread => 0,
        Failure::Refused(_) => 1,
        Failure::NoDaemon(_) => 3,
    })
}
