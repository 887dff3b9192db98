//! Saying why a line is not a command.

use super::secrets::mask_secrets;
use super::token::{Token, abbreviates, words};
use crate::base::{join, printable};

/// The most characters of a line that an error repeats on either side of the fault.
const CONTEXT: usize = 100;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Problem {
    /// With what could have stood there.
    Unknown(Vec<Token>),
    Incomplete(Vec<Token>),
    /// With the keywords that the word could be short for.
    Ambiguous(Vec<String>),
    /// It is a command of another mode. With advice.
    Misplaced(String),
    /// It is short for a command that throws work away. With that command in full.
    Shortened(String),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mismatch {
    /// The offset of the word at fault.
    pub at: usize,
    pub problem: Problem,
}

/// A line that is not a command. It shows as two lines: the line, and under it a caret with advice.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{explanation}")]
pub struct SyntaxError {
    problem: Problem,
    explanation: String,
}

impl SyntaxError {
    #[cfg(test)]
    pub fn problem(&self) -> &Problem {
        &self.problem
    }
}

fn one_of(tokens: &[Token]) -> Option<String> {
    match tokens {
        [] => None,
        [only] => Some(format!("expected {only}")),
        [most @ .., last] if join(tokens, ", ").len() < 64 => {
            Some(format!("expected {} or {last}", join(most, ", ")))
        }
        _ => Some("'?' lists what can stand here".into()),
    }
}

fn advice(word: &str, expected: &[Token]) -> Option<String> {
    let is_number = word
        .trim_start_matches('-')
        .bytes()
        .all(|byte| byte.is_ascii_digit());
    if let Some(Token::Range(low, high)) = expected
        .iter()
        .find(|token| is_number && matches!(token, Token::Range(..)))
    {
        return Some(format!("out of range: expected ({low}-{high})"));
    }
    let word = word.to_ascii_lowercase();
    let near = expected.iter().filter_map(|token| {
        let Token::Keyword(keyword) = token else {
            return None;
        };
        let start = keyword
            .get(..word.len())
            .filter(|_| word.len() > 3)
            .unwrap_or(keyword);
        let distance =
            strsim::osa_distance(&word, keyword).min(strsim::osa_distance(&word, start) + 1);
        (distance <= word.len().div_ceil(3).min(3) || abbreviates(keyword, &word))
            .then_some((distance, *keyword))
    });
    match near.min_by_key(|(distance, _)| *distance) {
        Some((_, keyword)) => Some(format!("did you mean \"{keyword}\"?")),
        None => one_of(expected).or(Some("the command ends before this".into())),
    }
}

impl Mismatch {
    pub fn misplaced(line: &str, advice: String) -> Mismatch {
        Mismatch {
            at: words(line).next().map_or(0, |(at, _)| at),
            problem: Problem::Misplaced(advice),
        }
    }

    /// Of what two modes make of a line, the one that got further.
    pub(super) fn or_further(mut self, other: Mismatch) -> Mismatch {
        let is_same_word = other.at == self.at;
        match (&mut self.problem, other.problem) {
            (Problem::Ambiguous(_), _) => {}
            (Problem::Unknown(expected), Problem::Unknown(mut more)) if is_same_word => {
                more.retain(|token| !expected.contains(token));
                expected.append(&mut more);
            }
            (Problem::Unknown(_), problem) if is_same_word => self.problem = problem,
            (_, problem) if other.at > self.at => {
                self.at = other.at;
                self.problem = problem;
            }
            _ => {}
        }
        self
    }

    pub fn error(self, line: &str) -> SyntaxError {
        SyntaxError {
            explanation: self.explain(line),
            problem: self.problem,
        }
    }

    /// Two lines: the command, and under it a caret with advice.
    pub fn explain(&self, line: &str) -> String {
        let word = words(line)
            .find(|(at, _)| *at == self.at)
            .map_or("", |(_, word)| word);
        let (title, advice) = match &self.problem {
            Problem::Unknown(expected) => (
                "Unknown command",
                advice(word.get(..64).unwrap_or(word), expected),
            ),
            Problem::Misplaced(advice) => ("Unknown command", Some(advice.clone())),
            Problem::Shortened(full) => (
                "Command not run",
                Some(format!(
                    "'{full}' can throw work away, so here it must be typed in full"
                )),
            ),
            Problem::Incomplete(expected) => ("Command incomplete", one_of(expected)),
            Problem::Ambiguous(keywords) => (
                "Ambiguous command",
                Some(format!("could be {}", keywords.join(", "))),
            ),
        };
        let line = mask_secrets(line);
        let (before, after) = line.split_at(line.floor_char_boundary(self.at));
        let before = before.trim_ascii_start();
        let before =
            printable(&before[before.ceil_char_boundary(before.len().saturating_sub(CONTEXT))..]);
        let after = printable(after[..after.floor_char_boundary(CONTEXT)].trim_ascii_end());
        let column = title.len() + 4 + before.chars().count() + usize::from(word.is_empty());
        let advice = advice.unwrap_or_default();
        let gap = if column + advice.len() < 78 {
            " "
        } else {
            "\n  "
        };
        format!("{title}: {before}{after}\n{:column$}^{gap}{advice}", "")
            .trim_end()
            .to_owned()
    }
}
