//! Applying a whole file.

use std::ops::ControlFlow;

use super::dialect::{Dialect, doubt};
use super::edit::handler;
use super::editor::{Editor, Reading, Refused};
use super::ios::{Remark, Weight, translate};
use super::model::Config;
use super::note::summary;
use crate::base::{limits, plural};
use crate::grammar::Scope;

/// A file with errors, of which nothing is used.
#[derive(Debug, thiserror::Error)]
#[error("Nothing was changed, because of {}:\n{}", plural(errors.len(), "error"), errors.join("\n"))]
pub struct Rejected {
    errors: Vec<String>,
}

/// A configuration with a file's good lines applied. Messages start with `FILE:LINE:`.
#[derive(Debug, Default)]
pub struct Loaded {
    pub config: Config,
    pub errors: Vec<String>,
    /// With one line for each file that sums up its `details`.
    pub warnings: Vec<String>,
    /// The lines and stanzas that have no effect.
    pub details: Vec<String>,
    /// Interfaces that the file says `no shutdown` for.
    pub raised: Vec<String>,
}

/// What to do after the most errors that are reported.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Overflow {
    /// The file will not be used anyway.
    Stop,
    /// The rest will be used, and may hold the filters.
    ReadOn,
}

impl Loaded {
    pub fn onto(config: Config) -> Loaded {
        Loaded {
            config,
            ..Loaded::default()
        }
    }

    /// With no `dialect`, the text says which it is in.
    pub fn add(&mut self, name: &str, text: &str, dialect: Option<Dialect>, overflow: Overflow) {
        match dialect.unwrap_or_else(|| Dialect::of(text)) {
            Dialect::Frr => {
                let known = self.errors.len();
                let details = self.add_lines(name, (1..).zip(text.lines()), overflow);
                if let Some(doubt) = (self.errors.len() > known).then(|| doubt(text)).flatten() {
                    self.warnings.push(format!("{name}: warning: {doubt}"));
                }
                let summary = summary(&details);
                self.warnings
                    .extend(summary.map(|summary| format!("{name}: {summary}")));
            }
            Dialect::Ios => self.add_ios(name, text, overflow),
        }
    }

    fn add_ios(&mut self, name: &str, text: &str, overflow: Overflow) {
        let mut script = translate(text, &self.config);
        script.remarks.sort_by_key(|remark| remark.number);
        script.remarks.dedup();
        let is_passed = |remark: &&Remark| remark.weight == Weight::Passed;
        let passed = match script.remarks.iter().filter(is_passed).count() {
            0 => String::new(),
            count => format!(
                "; lines and stanzas that do not concern RIP are passed over ({count}; 'ripsh convert -v FILE' lists them)"
            ),
        };
        self.warnings.push(format!(
            "{name}: note: read as {}{passed}",
            Dialect::Ios.title()
        ));
        for Remark {
            number,
            weight,
            text,
        } in &script.remarks
        {
            let place = format!("{name}:{number}: ");
            match weight {
                Weight::Passed => self.details.push(format!("{place}note: {text}")),
                Weight::Warning => self.warn(&place, text),
                Weight::Error if self.refuse(&place, text, overflow).is_break() => return,
                Weight::Error => {}
            }
        }
        let commands = script.commands.iter();
        self.add_lines(name, commands.map(|it| (it.number, &*it.text)), overflow);
    }

    /// Applies lines of ours, each with its number. Returns those that had no effect.
    fn add_lines<'a>(
        &mut self,
        name: &str,
        lines: impl Iterator<Item = (usize, &'a str)>,
        overflow: Overflow,
    ) -> Vec<String> {
        let mut editor = Editor::default();
        for (number, line) in lines {
            let place = || format!("{name}:{number}: ");
            let known = editor.notes.details.len();
            let outcome = self.apply(&mut editor, line);
            for warning in editor.notes.warnings.drain(..) {
                self.warn(&place(), &warning);
            }
            for detail in &editor.notes.details[known..] {
                self.details.push(format!("{}note: {detail}", place()));
            }
            if outcome.is_err_and(|error| {
                self.refuse(&place(), &error.to_string(), overflow)
                    .is_break()
            }) {
                break;
            }
        }
        self.raised.extend(editor.raised);
        editor.notes.details
    }

    fn warn(&mut self, place: &str, warning: &str) {
        if self.warnings.len() < limits::FILE_ERRORS {
            self.warnings.push(format!("{place}warning: {warning}"));
        }
    }

    /// Breaks if the rest of the file is not to be read.
    fn refuse(&mut self, place: &str, error: &str, overflow: Overflow) -> ControlFlow<()> {
        if self.errors.len() < limits::FILE_ERRORS {
            self.errors.push(placed(place, error));
        } else if overflow == Overflow::Stop {
            self.errors
                .push(placed(place, "Too many errors: the rest was not read"));
            return ControlFlow::Break(());
        } else if self.errors.len() == limits::FILE_ERRORS {
            self.errors
                .push(placed(place, "Too many errors: the rest are not shown"));
        }
        ControlFlow::Continue(())
    }

    /// Fails, listing every error, unless the whole text was good.
    pub fn accept(self) -> Result<Loaded, Rejected> {
        if self.errors.is_empty() {
            Ok(self)
        } else {
            Err(Rejected {
                errors: self.errors,
            })
        }
    }

    fn apply(&mut self, editor: &mut Editor, line: &str) -> Result<(), Box<Refused>> {
        match editor.read(&[Scope::View, Scope::Enable], line) {
            Reading::Command(call) if handler(call.command.handler).is_none() => {
                match call.command.handler {
                    "exit" => _ = editor.exit(),
                    "end" | "enable" | "configure" => editor.end(),
                    _ => {
                        let detail =
                            format!("'{}' is not configuration, and was not run", line.trim());
                        editor.notes.details.push(detail);
                    }
                }
                Ok(())
            }
            reading => editor.take(&mut self.config, line, reading),
        }
    }
}

/// An error with its place before it. A caret under the first line moves right with it.
pub fn placed(place: &str, error: &str) -> String {
    let has_caret = error
        .lines()
        .nth(1)
        .is_some_and(|second| second.trim_start().starts_with('^'));
    let indent = if has_caret { place.chars().count() } else { 0 };
    format!(
        "{place}% {}",
        error.replacen('\n', &format!("\n{:indent$}", ""), 1)
    )
}

/// `base` with the text's lines applied, in whichever dialect they are.
pub fn load(base: Config, name: &str, text: &str) -> Loaded {
    load_as(base, name, text, None)
}

pub fn load_as(base: Config, name: &str, text: &str, dialect: Option<Dialect>) -> Loaded {
    let mut loaded = Loaded::onto(base);
    loaded.add(name, text, dialect, Overflow::Stop);
    loaded
}
