//! From a line to its handler.

use std::sync::LazyLock;

use super::action::Action;
use super::error::CommandError;
use super::handler::{Handler, Outcome};
use super::input::Input;
use super::router::Router;
use super::state::{Candidate, Level, Session};
use super::{changes, commit, displays, exec, lab_commands, modes};
use crate::config::{self, Handlers, Slip};
use crate::grammar::{Call, GRAMMAR, Mismatch, Scope};
use crate::show::Output;

static HANDLERS: LazyLock<Handlers<Handler>> = LazyLock::new(|| {
    Handlers::new(&[
        changes::HANDLERS,
        commit::HANDLERS,
        exec::HANDLERS,
        lab_commands::HANDLERS,
        modes::HANDLERS,
    ])
});

pub fn handler(name: &str) -> Option<Handler> {
    HANDLERS.find(name)
}

impl Session {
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
        self.advise_on_ios(line, outcome.is_err());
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
                if matches!(
                    call.command.handler,
                    "debug" | "debug-bfd" | "terminal-paginate"
                ) && !self.input.is_typed()
                {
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
                Err(Mismatch::misplaced(line, advice).error(line).into())
            }
            Err(error) => Err(
                match lab_commands::linux_advice(line).filter(|_| router.lab.is_some()) {
                    Some(advice) => Mismatch::misplaced(line, advice.into()).error(line).into(),
                    None => error.into(),
                },
            ),
        }
    }

    pub(super) fn run(&mut self, router: &mut Router, call: &Call<'_>) -> Outcome {
        if let Level::Config { .. } = self.level {
            call.require_in_full()?;
        }
        self.settle(router);
        match self.vtysh {
            Some(_) => self.dispatch_as_vtysh(router, call),
            None => self.dispatch(router, call),
        }
    }

    pub(super) fn dispatch(&mut self, router: &mut Router, call: &Call<'_>) -> Outcome {
        if let Some(display) = displays::handler(call.command.handler) {
            return display(self, router, call).map(Action::Show);
        }
        let handler = handler(call.command.handler).ok_or(CommandError::NoHandler)?;
        handler(self, router, call)
    }

    /// Runs a line as privileged mode would, whatever the mode is.
    pub fn execute_outside(&mut self, router: &mut Router, line: &str) -> Outcome {
        if let Some(action) = self.piped(router, line) {
            return action;
        }
        match config::recognise(&[self.exec_scopes(router)], line)? {
            Some(call) => self.run(router, &call),
            None => Ok(Action::Done),
        }
    }

    /// Adds the warnings that are due when the session ends.
    pub fn finish(&mut self, router: &Router) {
        self.sum_up();
        self.check_names(router);
        if self.candidate.as_ref().is_some_and(Candidate::is_edited) {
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
