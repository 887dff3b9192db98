//! Lines that are given in configuration mode.

use std::path::Path;

use super::action::Action;
use super::error::CommandError;
use super::handler::Outcome;
use super::input::Input;
use super::router::Router;
use super::state::{Level, Session};
use super::vrfs::misplaced_interface;
use crate::config::{self, Editor, Reading, check_log, summary};

impl Session {
    /// A pipe or a paste may be a bare configuration, with no `configure terminal` before it.
    pub(super) fn configure_unasked(&mut self, router: &mut Router, line: &str) -> Outcome {
        self.begin_visit(router, false, true);
        for debug in std::mem::take(&mut self.leading_debugs) {
            self.configure_with(router, &debug)?;
        }
        self.configure_with(router, line)
    }

    pub(super) fn begin_visit(&mut self, router: &mut Router, private: bool, implied: bool) {
        router.visits += 1;
        self.visit = router.visits;
        let candidate = self.candidate.as_ref().filter(|_| private);
        let config = candidate.map_or(&router.config, |candidate| &candidate.config);
        let editor = Box::new(Editor::live(config));
        self.level = Level::Config {
            editor,
            private,
            implied,
        };
    }

    pub(super) fn configure_with(&mut self, router: &mut Router, line: &str) -> Outcome {
        let scopes = self.exec_scopes(router);
        let Level::Config {
            editor, implied, ..
        } = &mut self.level
        else {
            return Ok(Action::Done);
        };
        let reading = editor.read(scopes, line);
        match &reading {
            Reading::Command(call) if call.command.handler == "exit" => {
                // As in a file, a bare configuration may have one `exit` too many.
                if !editor.exit() && (!*implied || self.input.is_typed()) {
                    self.settle(router);
                    self.leave_configuration();
                }
                return Ok(Action::Done);
            }
            Reading::Command(call) if config::handler(call.command.handler).is_none() => {
                return self.run(router, call);
            }
            Reading::Command(call) if call.command.handler == "log-file" && !call.no() => {
                self.check_log_file(router, call.text("file").unwrap_or_default())?;
            }
            Reading::Command(call) if call.command.handler == "interface" && !call.no() => {
                self.warnings.extend(misplaced_interface(router, call));
            }
            Reading::Skipped if matches!(self.input, Input::Terminal { .. }) => {
                return Err(CommandError::Skipped);
            }
            _ => {}
        }
        self.edit(router, line, reading)
    }

    /// A file that the configuration does not name yet must be one that this user may log to.
    pub(super) fn check_log_file(&self, router: &Router, path: &str) -> Result<(), CommandError> {
        let known = [self.working(router), &router.saved];
        let mut files = known
            .iter()
            .filter_map(|config| config.logging.file.as_ref());
        if !files.any(|known| known.path == path) {
            check_log(Path::new(path), self.user.trusted)?;
        }
        Ok(())
    }

    fn edit(&mut self, router: &Router, line: &str, reading: Reading<'_>) -> Outcome {
        let Level::Config {
            editor, private, ..
        } = &mut self.level
        else {
            return Ok(Action::Done);
        };
        let config = match &mut self.candidate {
            Some(candidate) if *private => &mut candidate.config,
            _ => self.draft.get_or_insert_with(|| router.config.clone()),
        };
        editor.is_typed = matches!(self.input, Input::Terminal { .. });
        if line.trim_end().ends_with('?') {
            // A request for help is no slip, and must leave no trace.
            let trial = editor
                .clone()
                .take(&mut config.clone(), line, editor.read(&[], line));
            trial?;
        }
        let is_kept = matches!(reading, Reading::Kept(_));
        let removes = match &reading {
            Reading::Command(call) => call.no() && !call.has("shutdown"),
            _ => false,
        };
        let is_typed = self.input.is_typed();
        let before = (is_typed && removes).then(|| config.clone());
        let outcome = editor.take(config, line, reading);
        self.warnings.append(&mut editor.notes.warnings);
        self.details.append(&mut editor.notes.details);
        match outcome {
            // `frr-reload.py` gives a rule's successor first, and then removes the rule.
            Err(refused) if self.vtysh.is_some() && refused.names_a_replaced_rule() => {}
            other => other?,
        }
        if is_typed && is_kept {
            self.details
                .push("kept as text for another daemon, and not checked".into());
        }
        // It succeeds, as in FRR, but a slip must not look like a removal.
        if before.is_some_and(|before| before == *config) {
            self.warnings
                .push("nothing matched, so nothing has changed".into());
        }
        Ok(Action::Done)
    }

    /// Installs the edits that `execute_held` has gathered.
    pub fn settle(&mut self, router: &mut Router) {
        let mut raised = Vec::new();
        if let Level::Config {
            editor, private, ..
        } = &mut self.level
        {
            raised.extend(std::mem::take(&mut editor.raised));
            if let Some(candidate) = self.candidate.as_mut().filter(|_| *private) {
                candidate.raised.append(&mut raised);
            }
        }
        if let Some(config) = self.draft.take() {
            self.unchecked.get_or_insert_with(|| router.config.clone());
            let visit = Some(self.visit);
            router.install(config, raised, &self.user.name, "configure", visit);
        }
    }

    /// Says, in one line, that some lines have had no effect.
    pub(super) fn sum_up(&mut self) {
        self.warnings.extend(summary(&self.details));
        self.details.clear();
    }
}
