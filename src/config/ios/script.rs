//! What a translation makes: our own commands, and remarks on the lines that they came from.

use std::fmt::Display;

use super::error::{IosError, Outcome};
use super::words::Line;
use crate::base::{join, printable};
use crate::config::slip::Slip;
use crate::grammar::mask_secrets;

pub struct Command {
    /// The line of the IOS text that calls for it.
    pub number: usize,
    pub text: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Weight {
    Error,
    /// It bears on RIP, and is not run as IOS would run it.
    Warning,
    /// It does not concern RIP.
    Passed,
}

#[derive(PartialEq, Eq)]
pub struct Remark {
    pub number: usize,
    pub weight: Weight,
    pub text: String,
}

#[derive(Default)]
pub struct Script {
    pub commands: Vec<Command>,
    pub remarks: Vec<Remark>,
}

/// The line, made safe to show and to save.
pub fn quote(line: &Line<'_>) -> String {
    mask_secrets(&Slip::new(line.text).text()).into_owned()
}

impl Script {
    /// A heading, or a command that is in no stanza.
    pub fn top(&mut self, line: &Line<'_>, text: impl Display) {
        self.push(line, "end".into());
        self.push(line, text.to_string());
    }

    /// A command of the stanza that is open.
    pub fn inner(&mut self, line: &Line<'_>, text: impl Display) {
        self.push(line, format!(" {text}"));
    }

    fn push(&mut self, line: &Line<'_>, text: String) {
        let number = line.number;
        self.commands.push(Command { number, text });
    }

    fn remark(&mut self, line: &Line<'_>, weight: Weight, text: String) {
        self.remarks.push(Remark {
            number: line.number,
            weight,
            text: printable(&text),
        });
    }

    pub fn refuse(&mut self, line: &Line<'_>, error: IosError) {
        self.remark(line, Weight::Error, format!("{error}: {}", quote(line)));
    }

    /// Reports the line if it has failed, and returns whether it has.
    pub fn report(&mut self, line: &Line<'_>, outcome: Outcome) -> bool {
        outcome.map_err(|error| self.refuse(line, error)).is_err()
    }

    pub fn warn(&mut self, line: &Line<'_>, text: impl Display) {
        self.remark(line, Weight::Warning, text.to_string());
    }

    pub fn leave_out(&mut self, line: &Line<'_>, why: impl Display) {
        self.warn(line, format!("'{}' is left out: {why}", quote(line)));
    }

    /// Only the first words are quoted, because IOS has secrets in many kinds of line.
    pub fn pass(&mut self, line: &Line<'_>) {
        let mut words = line.words();
        let first = words.word().unwrap_or_default();
        let is_secret = ["key", "secret", "pass"]
            .iter()
            .any(|it| first.contains(it));
        let second = if is_secret { None } else { words.word() };
        let start = join([first].into_iter().chain(second), " ");
        let more = words.word().map_or("", |_| " ...");
        let start = &start[..start.floor_char_boundary(60)];
        let text = format!("'{}{start}{more}' does not concern RIP", line.no());
        self.remark(line, Weight::Passed, text);
    }

    pub fn has_errors(&self) -> bool {
        (self.remarks.iter()).any(|remark| remark.weight == Weight::Error)
    }

    pub fn append(&mut self, other: Script) {
        self.commands.extend(other.commands);
        self.remarks.extend(other.remarks);
    }

    /// Adds a list, a route-map or a key chain. One that RIP does not use may be of a kind that
    /// only IOS has, and is then passed over whole.
    pub fn append_definition(&mut self, other: Script, first: &Line<'_>, is_used: bool) {
        if is_used || !other.has_errors() {
            self.append(other);
        } else {
            self.pass(first);
        }
    }
}
