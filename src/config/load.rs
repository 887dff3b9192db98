//! Applying a whole file.

use super::edit::handler;
use super::editor::{Editor, Reading};
use super::mode::Mode;
use super::model::Config;
use crate::base::{limits, plural};
use crate::grammar::Scope;

/// A configuration with a file's good lines applied. Messages start with `FILE:LINE:`.
#[derive(Debug, Default)]
pub struct Loaded {
    pub config: Config,
    pub errors: Vec<String>,
    pub warnings: Vec<String>,
    /// Interfaces that the file says `no shutdown` for.
    pub raised: Vec<String>,
}

impl Loaded {
    pub fn add(&mut self, name: &str, text: &str) {
        let mut editor = Editor::default();
        for (number, line) in (1..).zip(text.lines()) {
            if let Err(error) = self.apply(&mut editor, line) {
                let skipped = if editor.skip_stanza(line) {
                    "\n  the lines under it are skipped"
                } else {
                    ""
                };
                self.errors
                    .push(placed(&format!("{name}:{number}: "), &error) + skipped);
            }
            let room = limits::FILE_ERRORS.saturating_sub(self.warnings.len());
            self.warnings.extend(
                editor
                    .notes
                    .drain(..)
                    .take(room)
                    .map(|note| format!("{name}:{number}: warning: {note}")),
            );
            if self.errors.len() >= limits::FILE_ERRORS {
                self.errors.push(format!(
                    "{name}:{number}: % Too many errors: the rest was not read"
                ));
                break;
            }
        }
        self.raised.extend(editor.raised);
    }

    /// Fails, listing every error, unless the whole text was good.
    pub fn accept(self) -> Result<Loaded, String> {
        match self.errors.len() {
            0 => Ok(self),
            count => Err(format!(
                "Nothing was changed, because of {}:\n{}",
                plural(count, "error"),
                self.errors.join("\n")
            )),
        }
    }

    fn apply(&mut self, editor: &mut Editor, line: &str) -> Result<(), String> {
        match editor.read(&[Scope::View, Scope::Enable], line)? {
            Reading::Nothing => {}
            Reading::Foreign => editor.keep(&mut self.config, line),
            Reading::Command(call) => match call.command.handler {
                name if handler(name).is_some() => editor.apply(&mut self.config, &call)?,
                "exit" => editor.mode = editor.mode.parent().unwrap_or_default(),
                "end" | "enable" | "configure" => editor.mode = Mode::Config,
                _ => editor.notes.push(format!(
                    "'{}' is not configuration, and was not run",
                    line.trim()
                )),
            },
        }
        Ok(())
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
    let mut loaded = Loaded {
        config: base,
        ..Loaded::default()
    };
    loaded.add(name, text);
    loaded
}
