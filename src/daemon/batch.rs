//! Running many lines of a paste or a pipe for one request, and one reconciliation.

use std::time::{Duration, Instant};

use super::protocol::Stretch;
use super::refusal::Refusal;
use crate::grammar::{GRAMMAR, Problem, Scope, abbreviates};
use crate::session::{Action, Router, Session};

/// How long a batch may run. The protocols wait meanwhile.
#[derive(Clone, Copy)]
pub struct Slice(Duration);

impl Slice {
    pub const SHORTEST: Slice = Slice(Duration::from_millis(10));
    const LONGEST: Slice = Slice(Duration::from_millis(250));

    /// Longer where following a batch is dear, so that it stays a small part of the whole cost.
    pub fn after(following: Duration) -> Slice {
        Slice((4 * following).clamp(Slice::SHORTEST.0, Slice::LONGEST.0))
    }
}

pub struct Ran<'a> {
    /// The lines before the last, which succeeded in silence.
    pub passed: Vec<Stretch>,
    pub last: &'a str,
    pub outcome: Result<Action, Refusal>,
    /// When the lines had been read, and the router began to follow them.
    pub ended: Instant,
}

fn first_word(line: &str) -> Option<&str> {
    line.split_ascii_whitespace().next()
}

/// Tells displays and acts, which must see all that the lines before them did, from configuration.
#[derive(Default)]
struct Sorter<'a> {
    /// First words with which no display or act begins. The lines of a long paste begin alike.
    beginnings: Vec<&'a str>,
    /// Whole lines that have no such beginning, such as `exit`.
    lines: Vec<&'a str>,
}

impl<'a> Sorter<'a> {
    const REMEMBERED: usize = 16;

    fn is_configuration(&mut self, line: &'a str) -> bool {
        const SCOPES: &[Scope] = &[Scope::View, Scope::Enable, Scope::Lab];
        let is_comment = first_word(line).is_none_or(|first| first.starts_with(['!', '#']));
        let is_known =
            self.lines.contains(&line) || self.beginnings.iter().any(|each| line.starts_with(each));
        if is_comment || is_known {
            return true;
        }
        let command = line.split('|').next().unwrap_or(line);
        if first_word(command).is_some_and(|first| abbreviates(first, "do")) {
            return false;
        }
        if let Some(call) = GRAMMAR.recognise(SCOPES, command) {
            return ["end", "configure"].contains(&call.command.handler);
        }
        // A diagnosis costs many times what a line does.
        if self.beginnings.len() + self.lines.len() < Self::REMEMBERED {
            let fault = GRAMMAR.diagnose(SCOPES, command);
            if let Problem::Unknown(_) = fault.problem
                && let Some(length) = command[fault.at..].find(' ')
            {
                self.beginnings.push(&command[..=fault.at + length]);
            } else {
                self.lines.push(line);
            }
        }
        true
    }
}

/// What a line does to an interface that the next may undo.
#[derive(PartialEq)]
enum Switch {
    Shutdown,
    NoShutdown,
}

fn switch(line: &str) -> Option<Switch> {
    let mut words = line.split_ascii_whitespace();
    match (words.next()?, words.next()) {
        (first, None) if abbreviates(first, "shutdown") => Some(Switch::Shutdown),
        (no, Some(second)) if abbreviates(no, "no") && abbreviates(second, "shutdown") => {
            Some(Switch::NoShutdown)
        }
        _ => None,
    }
}

/// Runs the first line, and goes on while they succeed in silence and the host can wait to hear of them.
pub fn run<'a>(
    session: &mut Session,
    router: &mut Router,
    lines: &'a [String],
    slice: Slice,
) -> Ran<'a> {
    let start = Instant::now();
    let mut passed: Vec<Stretch> = Vec::new();
    let mut sorter = Sorter::default();
    let mut has_shut_down = false;
    let mut lines = lines.iter().map(String::as_str);
    let mut last = lines.next().unwrap_or_default();
    loop {
        let outcome = session
            .execute_held(router, last)
            .map_err(Refusal::of_session);
        has_shut_down |= switch(last) == Some(Switch::Shutdown);
        // Whoever shuts an interface and raises it again wants the link to go down in between.
        let mut can_join = |next: &'a str| {
            sorter.is_configuration(next)
                && !(has_shut_down && switch(next) == Some(Switch::NoShutdown))
        };
        let may_go_on = matches!(outcome, Ok(Action::Done))
            && session.warnings.is_empty()
            && start.elapsed() < slice.0;
        let Some(next) = lines.next().filter(|next| may_go_on && can_join(next)) else {
            let ended = Instant::now();
            session.settle(router);
            return Ran {
                passed,
                last,
                outcome,
                ended,
            };
        };
        if first_word(last).is_some_and(|first| abbreviates(first, "hostname")) {
            // The prompt is about to change.
            session.settle(router);
        }
        let prompt = session.prompt(router);
        match passed.last_mut() {
            Some(stretch) if stretch.prompt == prompt => stretch.lines += 1,
            _ => passed.push(Stretch { lines: 1, prompt }),
        }
        last = next;
    }
}
