//! Applying a whole file.

use super::edit::handler;
use super::editor::{Editor, Reading, Refused};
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

    pub fn add(&mut self, name: &str, text: &str, overflow: Overflow) {
        let mut editor = Editor::default();
        for (number, line) in (1..).zip(text.lines()) {
            let known = editor.notes.details.len();
            let outcome = self.apply(&mut editor, line);
            for warning in editor.notes.warnings.drain(..) {
                if self.warnings.len() < limits::FILE_ERRORS {
                    self.warnings
                        .push(format!("{name}:{number}: warning: {warning}"));
                }
            }
            for detail in &editor.notes.details[known..] {
                self.details
                    .push(format!("{name}:{number}: note: {detail}"));
            }
            let Err(error) = outcome else { continue };
            let place = format!("{name}:{number}: ");
            if self.errors.len() < limits::FILE_ERRORS {
                self.errors.push(placed(&place, &error.to_string()));
            } else if overflow == Overflow::Stop {
                self.errors
                    .push(placed(&place, "Too many errors: the rest was not read"));
                break;
            } else if self.errors.len() == limits::FILE_ERRORS {
                self.errors
                    .push(placed(&place, "Too many errors: the rest are not shown"));
            }
        }
        let summary = summary(&editor.notes.details);
        self.warnings
            .extend(summary.map(|summary| format!("{name}: {summary}")));
        self.raised.extend(editor.raised);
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

/// `base` with the text's lines applied.
pub fn load(base: Config, name: &str, text: &str) -> Loaded {
    let mut loaded = Loaded::onto(base);
    loaded.add(name, text, Overflow::Stop);
    loaded
}
