//! Which lines are remembered, and where.

use std::path::PathBuf;

use rustyline::history::{FileHistory, History};

use super::paths;
use crate::grammar::mask_secrets;

/// Only the end of a long paste is remembered, or it would push out all that was typed.
const PASTED_LINES: usize = 100;

pub struct Recorder {
    file: Option<PathBuf>,
    /// The latest lines that are not in the history yet.
    fresh: Vec<String>,
}

impl Recorder {
    pub fn open(history: &mut FileHistory) -> Recorder {
        let file = paths::history();
        if let Some(file) = &file {
            _ = history.load(file);
        }
        Recorder {
            file,
            fresh: Vec::new(),
        }
    }

    pub fn note(&mut self, lines: &[String]) {
        self.fresh
            .extend_from_slice(&lines[lines.len().saturating_sub(PASTED_LINES)..]);
        self.fresh
            .drain(..self.fresh.len().saturating_sub(PASTED_LINES));
    }

    pub fn save(&mut self, history: &mut FileHistory) {
        for line in self.fresh.drain(..) {
            // A line with a key in it is left out, since a masked one could be recalled and entered.
            if mask_secrets(&line) == line {
                _ = history.add(line.trim());
            }
        }
        if let Some(file) = &self.file {
            _ = history.append(file);
        }
    }
}
