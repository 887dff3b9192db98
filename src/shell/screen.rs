//! The last line of the terminal, which holds the prompt, and the traces that are shown above it.
//!
//! The prompt and what is typed after it are plain text, with no escape code before or after.
//! That is what programs that drive a shell wait for.

use std::io;
use std::sync::{Mutex, MutexGuard, PoisonError};

use textwrap::core::display_width;

use super::output::{print, takes_codes, window, wrap};

/// The most bytes of traces that wait for the line editor.
const HELD: usize = 256 << 10;

#[derive(Default)]
enum LastLine {
    /// The cursor is at its start.
    #[default]
    Empty,
    /// With the cursor after it.
    Text(String),
    /// Only the line editor knows where the cursor is, so traces wait for it.
    Editing {
        prompt: String,
        held: String,
        lost: usize,
    },
}

pub struct Screen {
    last_line: Mutex<LastLine>,
    takes_codes: bool,
}

/// If this fails, so does the next command's output, which ends the shell.
fn write(text: &str) {
    _ = print(text);
}

fn up(rows: usize) -> String {
    if rows == 0 {
        String::new()
    } else {
        format!("\x1b[{rows}A")
    }
}

/// Erases from the start of a row above the cursor's.
fn erase_from(rows_above: usize) -> String {
    format!("\r{}\x1b[J", up(rows_above))
}

/// The row, counted from a line's first, of the cell that follows this many.
fn row_after(cells: usize) -> usize {
    cells / usize::from(window().columns)
}

fn take_held(held: &mut String, lost: &mut usize) -> String {
    let mut text = std::mem::take(held);
    if *lost > 0 {
        text += &crate::daemon::lost_lines(std::mem::take(lost));
        text.push('\n');
    }
    text
}

impl Screen {
    pub fn new() -> Screen {
        Screen {
            last_line: Mutex::default(),
            takes_codes: takes_codes(&io::stdout()),
        }
    }

    pub fn takes_codes(&self) -> bool {
        self.takes_codes
    }

    fn lock(&self) -> MutexGuard<'_, LastLine> {
        self.last_line
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
    }

    /// What takes the cursor from the end of this text to the start of an empty line.
    fn erasure(&self, shown: &str) -> String {
        match display_width(shown) {
            0 => String::new(),
            // After a full row, the cursor stays on it.
            width if self.takes_codes => erase_from(row_after(width - 1)),
            width if row_after(width) == 0 => format!("\r{:width$}\r", ""),
            _ => "\n".into(),
        }
    }

    /// Makes the last line read `text`, by adding to it if that is enough.
    pub fn show(&self, text: String) {
        let mut last_line = self.lock();
        let shown = match &*last_line {
            LastLine::Text(shown) => shown,
            _ => "",
        };
        match text.strip_prefix(shown) {
            Some(more) => write(more),
            None => write(&(self.erasure(shown) + &text)),
        }
        *last_line = LastLine::Text(text);
    }

    /// Leaves the last line as it is, and goes on to a new one.
    pub fn enter(&self) {
        let mut last_line = self.lock();
        write("\n");
        *last_line = LastLine::Empty;
    }

    /// Shows a line that nobody has asked for, above the prompt.
    pub fn trace(&self, line: &str) {
        let text = wrap(line, 4, window().columns) + "\n";
        match &mut *self.lock() {
            LastLine::Empty => write(&text),
            LastLine::Text(shown) => write(&format!("{}{text}{shown}", self.erasure(shown))),
            LastLine::Editing { held, lost, .. } if held.len() > HELD => *lost += 1,
            LastLine::Editing { held, .. } => *held += &text,
        }
    }

    /// Erases the last line, for the line editor to draw.
    pub fn begin_editing(&self, prompt: &str) {
        let mut last_line = self.lock();
        if let LastLine::Text(shown) = &*last_line {
            write(&self.erasure(shown));
        }
        *last_line = LastLine::Editing {
            prompt: prompt.into(),
            held: String::new(),
            lost: 0,
        };
    }

    pub fn holds_traces(&self) -> bool {
        matches!(&*self.lock(), LastLine::Editing { held, .. } if !held.is_empty())
    }

    /// Puts the traces where the edited line was, and the cursor where the editor expects it.
    pub fn release_traces(&self, line: &str, cursor: usize) {
        if let LastLine::Editing { prompt, held, lost } = &mut *self.lock() {
            let row_of = |text| row_after(display_width(prompt) + display_width(text));
            let cursor_row = row_of(&line[..cursor]);
            let last_row = row_of(line);
            let parts = [
                erase_from(cursor_row),
                take_held(held, lost),
                "\n".repeat(last_row),
                up(last_row - cursor_row),
            ];
            write(&parts.concat());
        }
    }

    /// Takes the last line back from the editor, which has left the cursor under `line`.
    pub fn end_editing(&self, line: &str) {
        let mut last_line = self.lock();
        if let LastLine::Editing { prompt, held, lost } = &mut *last_line {
            let text = format!("{prompt}{line}");
            let erasure = erase_from(row_after(display_width(&text)) + 1);
            write(&format!("{erasure}{}{text}", take_held(held, lost)));
            *last_line = LastLine::Text(text);
        }
    }
}
