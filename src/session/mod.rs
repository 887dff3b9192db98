//! One operator's session: a line in, and edits, a display or an action out. It does no waiting.

mod catalog;
mod changes;
mod commit;
mod displays;
mod exec;
mod filter;
mod help;
mod pipe;
mod router;

use std::time::Duration;

#[cfg(test)]
pub use catalog::reference;
pub use help::Completion;
pub use router::{Lab, LogLines, Router};

use crate::base::{Family, Probe};
use crate::config::{self, Config, Editor, Reading};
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
    AwaitConvergence(Duration),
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
    Config { editor: Editor, private: bool },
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
    pub warnings: Vec<String>,
    pub monitor: bool,
    pub page_length: Option<u16>,
}

pub fn handler(name: &str) -> Option<Handler> {
    exec::handler(name).or_else(|| changes::handler(name))
}

impl Session {
    pub fn new(user: User) -> Session {
        let (candidate, unchecked, page_length) = (None, None, None);
        Session {
            user,
            input: Input::default(),
            level: Level::Enable,
            candidate,
            confirmation: Default::default(),
            visit: 0,
            unchecked,
            warnings: Vec::new(),
            monitor: false,
            page_length,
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
            } => format!("{name}({})# ", editor.mode.label()),
            Level::Config {
                editor,
                private: true,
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
            width: if let Input::Terminal { width } = self.input {
                Some(width)
            } else {
                None
            },
        }
    }

    /// Runs one line. An error has changed nothing, not even the mode.
    pub fn execute(&mut self, router: &mut Router, line: &str) -> Outcome {
        self.catch_up(router);
        let outcome = self.interpret(router, line);
        if let Input::Terminal { .. } = self.input {
            self.check_names(router);
        }
        match line.trim_end().strip_suffix('?') {
            Some(start) if outcome.is_err() => {
                Ok(Action::Show(Output::text(self.help(router, start)?)))
            }
            _ => outcome,
        }
    }

    fn interpret(&mut self, router: &mut Router, line: &str) -> Outcome {
        let scopes = self.exec_scopes(router);
        if let Some(action) = self.piped(router, line) {
            return action;
        }
        let reading = match &self.level {
            Level::Config { editor, .. } => editor.read(scopes, line),
            Level::Enable
                if self.input == Input::Script && GRAMMAR.recognise(scopes, line).is_none() =>
            {
                Editor::recognise(&[scopes, &[Scope::Config, Scope::Configuring]], line)
            }
            level => Editor::recognise(&[scopes], line).map_err(|error| {
                let (other, first) = if let Level::View = level {
                    (Scope::Enable, "enable")
                } else {
                    (Scope::Config, "configure terminal")
                };
                if GRAMMAR.recognise(&[other], line).is_some() {
                    Mismatch::misplaced(line, format!("this command needs '{first}' first"))
                        .explain(line)
                } else {
                    error
                }
            }),
        };
        let is_typed = self.input != Input::Script;
        match reading? {
            Reading::Nothing => Ok(Action::Done),
            Reading::Foreign => self.edit(router, |editor, config| {
                editor.keep(config, line);
                editor.notes.extend(
                    is_typed.then(|| "kept as text for another daemon, and not checked".into()),
                );
                Ok(())
            }),
            Reading::Command(call) if config::handler(call.command.handler).is_some() => {
                self.edit(router, |editor, config| {
                    let before =
                        (is_typed && call.no() && !call.has("shutdown")).then(|| config.clone());
                    editor.apply(config, &call)?;
                    // It succeeds, as in FRR, but a slip must not look like a removal.
                    let was_idle = before.is_some_and(|before| before == *config);
                    editor
                        .notes
                        .extend(was_idle.then(|| "nothing matched, so nothing has changed".into()));
                    Ok(())
                })
            }
            Reading::Command(call) => self.run(router, &call),
        }
    }

    fn run(&mut self, router: &mut Router, call: &Call<'_>) -> Outcome {
        if let Level::Config { .. } = self.level {
            call.require_in_full()?;
        }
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
        match Editor::recognise(&[self.exec_scopes(router)], line)? {
            Reading::Command(call) => self.run(router, &call),
            _ => Ok(Action::Done),
        }
    }

    /// Adds the warnings that are due when the session ends.
    pub fn finish(&mut self, router: &Router) {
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
        self.unchecked.is_some() || self.candidate.is_some()
    }
}

#[cfg(test)]
mod tests;
