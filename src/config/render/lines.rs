//! Rendered lines, and the words that build them.

use std::fmt::Display;

use crate::base::say;
use crate::config::kept::Kept;
use crate::rip::settings::Timers;

/// A line, and if it heads a stanza the lines under it.
#[derive(Clone, Debug, serde::Serialize)]
pub struct Block {
    pub line: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lines: Option<Vec<Block>>,
    /// The lines under it are another daemon's.
    #[serde(skip)]
    pub(in crate::config) opaque: bool,
    #[serde(skip)]
    closer: &'static str,
}

impl Block {
    pub(in crate::config) fn write(&self, depth: usize, out: &mut String) {
        say!(out, "{:depth$}{}", "", self.line);
        if let Some(lines) = &self.lines {
            for block in lines {
                block.write(depth + 1, out);
            }
            say!(out, "{:depth$}{}", "", self.closer);
        }
    }
}

#[derive(Default)]
pub struct Lines {
    blocks: Vec<Block>,
}

impl Lines {
    pub fn of(fill: impl FnOnce(&mut Lines)) -> Vec<Block> {
        let mut lines = Lines::default();
        fill(&mut lines);
        lines.blocks
    }

    pub fn add(&mut self, line: impl Into<String>) {
        self.blocks.push(Block {
            line: line.into(),
            lines: None,
            opaque: false,
            closer: "exit",
        });
    }

    pub fn when(&mut self, condition: bool, line: impl Into<String>) {
        if condition {
            self.add(line);
        }
    }

    /// A line of `words` and a value, for each value.
    pub fn each<T: Display>(&mut self, words: &str, values: impl IntoIterator<Item = T>) {
        for value in values {
            self.add(format!("{words} {value}"));
        }
    }

    /// A line of `words` and the value, unless that is the default.
    pub fn changed<T: Display + PartialEq>(&mut self, words: &str, value: T, default: T) {
        self.each(words, differing(value, default));
    }

    pub fn stanza(&mut self, line: String, fill: impl FnOnce(&mut Lines)) {
        self.stanza_closed_by(line, "exit", fill);
    }

    pub fn stanza_closed_by(
        &mut self,
        line: String,
        closer: &'static str,
        fill: impl FnOnce(&mut Lines),
    ) {
        self.blocks.push(Block {
            line,
            lines: Some(Lines::of(fill)),
            opaque: false,
            closer,
        });
    }

    pub fn kept(&mut self, kept: &Kept) {
        for entry in kept.iter() {
            let body = entry.body.as_ref();
            self.blocks.push(Block {
                line: entry.line.clone(),
                lines: body.map(|body| Lines::of(|out| out.kept(&body.lines))),
                opaque: true,
                closer: body.map_or("exit", |body| body.closer),
            });
        }
    }
}

/// " words value", or nothing.
pub fn option(words: &str, value: Option<impl Display>) -> String {
    match value {
        Some(value) if words.is_empty() => format!(" {value}"),
        Some(value) => format!(" {words} {value}"),
        None => String::new(),
    }
}

pub fn differing<T: PartialEq>(value: T, default: T) -> Option<T> {
    (value != default).then_some(value)
}

pub fn timers(timers: Timers) -> String {
    format!("{} {} {}", timers.update, timers.timeout, timers.garbage)
}
