//! One operator's session: a line in, and edits, a display or an action out. It does no waiting.

mod catalog;
mod changes;
mod commit;
mod displays;
mod editing;
mod exec;
mod filter;
mod help;
mod lab;
mod lab_commands;
mod pipe;
mod router;

use std::time::Duration;

#[cfg(test)]
pub use catalog::reference;
pub use help::Completion;
pub use lab::{Destination, Finished, Job, Lab, LabError, LinkChange, PingScope};
pub use router::{LogLines, Router};

use crate::base::{Family, Probe};
use crate::config::{self, Config, Editor, Slip};
use crate::grammar::{Call, GRAMMAR, Mismatch, Scope};
use crate::show::{Output, Style};

/// What is left to do after a command has been accepted.
pub enum Action {
    Done,
    Show(Output),
    Exit,
    Watch {
        every: Duration,
        line: String,
    },
    Ping(Probe, u32),
    Traceroute(Probe),
    Sleep(Duration),
    Lab(Job),
    Capture(Capture),
    StopCapture,
    /// The client reads the file, since the daemon opens none on a client's word.
    Replace(String),
    Connect(String),
}

impl Action {
    fn say(text: impl Into<String>) -> Outcome {
        Ok(Action::Show(Output::text(text.into() + "\n")))
    }
}

type Outcome = Result<Action, String>;
type Handler = fn(&mut Session, &mut Router, &Call<'_>) -> Outcome;

#[derive(Clone, Debug)]
pub struct Capture {
    pub path: String,
    pub family: Option<Family>,
    pub interface: Option<String>,
    pub count: Option<u32>,
    pub duration: Option<Duration>,
}

impl Capture {
    /// Whether it ends by itself, in which case the command waits for that.
    pub fn is_waited_for(&self) -> bool {
        self.count.is_some() || self.duration.is_some()
    }
}

/// Where a session's lines come from.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Input {
    /// `-c`.
    #[default]
    Arguments,
    /// A pipe or a file, which may be a bare configuration.
    Script,
    Terminal {
        width: u16,
    },
    /// Lines that were pasted at a prompt, which may be a bare configuration too.
    Paste {
        width: u16,
    },
}

impl Input {
    /// Whether each line was written by itself, and wants an answer of its own.
    fn is_typed(self) -> bool {
        matches!(self, Input::Arguments | Input::Terminal { .. })
    }

    /// None unless there is a terminal.
    fn width(self) -> Option<u16> {
        match self {
            Input::Terminal { width } | Input::Paste { width } => Some(width),
            Input::Arguments | Input::Script => None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct User {
    pub name: String,
    /// Root or the daemon's own user, who can gain nothing through the daemon.
    pub trusted: bool,
}

enum Level {
    View,
    Enable,
    Config {
        editor: Box<Editor>,
        private: bool,
        /// A bare configuration began it, and not `configure`.
        implied: bool,
    },
}

/// A private copy of the configuration, and what it was copied from.
struct Candidate {
    base: Config,
    config: Config,
    raised: Vec<String>,
}

pub struct Session {
    user: User,
    pub input: Input,
    level: Level,
    candidate: Option<Candidate>,
    confirmation: commit::Confirmation,
    /// One stay in configuration mode makes one entry in the history.
    visit: u64,
    /// The configuration before the changes that have yet to be checked for undefined names.
    unchecked: Option<Config>,
    /// The running configuration with the edits that `settle` has yet to install.
    draft: Option<Config>,
    /// Lines that had no effect, which are yet to be summed up.
    details: Vec<String>,
    /// `debug` lines that have just run, and are configuration if a bare configuration follows.
    leading_debugs: Vec<String>,
    pub warnings: Vec<String>,
    pub monitor: bool,
    pub page_length: Option<u16>,
}

pub fn handler(name: &str) -> Option<Handler> {
    exec::handler(name).or_else(|| changes::handler(name))
}

impl Session {
    pub fn new(user: User) -> Session {
        Session {
            user,
            input: Input::default(),
            level: Level::Enable,
            candidate: None,
            confirmation: Default::default(),
            visit: 0,
            unchecked: None,
            draft: None,
            details: Vec::new(),
            leading_debugs: Vec::new(),
            warnings: Vec::new(),
            monitor: false,
            page_length: None,
        }
    }

    pub fn prompt(&self, router: &Router) -> String {
        let name = router.hostname();
        match &self.level {
            Level::View => format!("{name}> "),
            Level::Enable => format!("{name}# "),
            Level::Config {
                editor,
                private: false,
                ..
            } => format!("{name}({})# ", editor.mode.label()),
            Level::Config {
                editor,
                private: true,
                ..
            } => {
                format!(
                    "{name}({})# ",
                    editor.mode.label().replacen("config", "private", 1)
                )
            }
        }
    }

    fn exec_scopes(&self, router: &Router) -> &'static [Scope] {
        const ALL: [Scope; 4] = [Scope::Enable, Scope::Everywhere, Scope::View, Scope::Lab];
        &ALL[usize::from(matches!(self.level, Level::View))..3 + usize::from(router.lab.is_some())]
    }

    fn style(&self, call: &Call<'_>) -> Style {
        Style {
            json: call.has("json"),
            width: self.input.width(),
        }
    }

    /// Runs one line. An error changes nothing, but to hold back what depends on the line.
    #[cfg(any(test, fuzzing))]
    pub fn execute(&mut self, router: &mut Router, line: &str) -> Outcome {
        let outcome = self.execute_held(router, line);
        self.settle(router);
        outcome
    }

    /// `execute` for one of many lines. A run of edits is gathered, and costs the router one change.
    /// Call `settle` before anything else uses the router.
    pub fn execute_held(&mut self, router: &mut Router, line: &str) -> Outcome {
        self.catch_up(router);
        let outcome = self.interpret(router, line);
        if let Input::Terminal { .. } = self.input {
            self.settle(router);
            self.check_names(router);
        }
        if self.input.is_typed() {
            self.sum_up();
        }
        match line.trim_end().strip_suffix('?') {
            Some(start) if outcome.is_err() => {
                self.settle(router);
                Ok(Action::Show(Output::text(self.help(router, start)?)))
            }
            _ => outcome,
        }
    }

    fn interpret(&mut self, router: &mut Router, line: &str) -> Outcome {
        if let Some(action) = self.piped(router, line) {
            return action;
        }
        let scopes = self.exec_scopes(router);
        let (other, first) = match self.level {
            Level::Config { .. } => return self.configure_with(router, line),
            Level::View => (Scope::Enable, "enable"),
            Level::Enable => (Scope::Config, "configure terminal"),
        };
        let may_configure = || {
            let slip = Slip::new(line);
            config::recognise(&[&[Scope::Config]], line).is_ok()
                || slip.starts_like(&[Scope::Config, Scope::Configuring])
                || !slip.starts_like(scopes)
        };
        match config::recognise(&[scopes], line) {
            Ok(Some(call)) => {
                if call.command.handler == "debug" && !self.input.is_typed() {
                    self.leading_debugs.push(line.to_owned());
                } else {
                    self.leading_debugs.clear();
                }
                self.run(router, &call)
            }
            Ok(None) => Ok(Action::Done),
            Err(_) if other == Scope::Config && !self.input.is_typed() && may_configure() => {
                self.configure_unasked(router, line)
            }
            Err(_) if GRAMMAR.recognise(&[other], line).is_some() => {
                let advice = format!("this command needs '{first}' first");
                Err(Mismatch::misplaced(line, advice).error(line).to_string())
            }
            Err(error) => Err(error.to_string()),
        }
    }

    fn run(&mut self, router: &mut Router, call: &Call<'_>) -> Outcome {
        if let Level::Config { .. } = self.level {
            call.require_in_full()?;
        }
        self.settle(router);
        match displays::handler(call.command.handler) {
            Some(display) => display(self, router, call).map(Action::Show),
            None => handler(call.command.handler).ok_or("This command cannot be used here")?(
                self, router, call,
            ),
        }
    }

    /// Runs a line as privileged mode would, whatever the mode is.
    pub fn execute_outside(&mut self, router: &mut Router, line: &str) -> Outcome {
        if let Some(action) = self.piped(router, line) {
            return action;
        }
        let call = config::recognise(&[self.exec_scopes(router)], line);
        match call.map_err(|error| error.to_string())? {
            Some(call) => self.run(router, &call),
            None => Ok(Action::Done),
        }
    }

    /// Adds the warnings that are due when the session ends.
    pub fn finish(&mut self, router: &Router) {
        self.sum_up();
        self.check_names(router);
        if self
            .candidate
            .as_ref()
            .is_some_and(|candidate| candidate.config != candidate.base)
        {
            self.warnings
                .push("the candidate was never committed, and is discarded".into());
        }
        if matches!(self.input, Input::Terminal { .. })
            && router.has_unsaved_changes()
            && router.lab.is_none()
        {
            self.warnings.push(format!(
                "the running configuration has unsaved changes; 'write' saves it to {}",
                router.store.name()
            ));
        }
    }

    /// Whether `finish` could have anything to say to a script.
    pub fn has_loose_ends(&self) -> bool {
        self.unchecked.is_some() || self.candidate.is_some() || !self.details.is_empty()
    }
}

#[cfg(test)]
mod equivalence_tests;
#[cfg(test)]
mod tests;
