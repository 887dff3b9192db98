//! A line that has matched a command, as its handler reads it.

use std::str::FromStr;

use smallvec::SmallVec;

use super::graph::{Graph, Node};
use super::mismatch::{Mismatch, Problem, SyntaxError};
use super::source::Command;
use super::token::{Token, words};
use super::walk::{ReadPrefix, StepId, Walk};
use crate::base::{Family, IosName, Prefix, join};

/// A handler needs a capture that the line does not hold.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("Command incomplete: the {capture} is missing")]
pub struct Missing {
    capture: String,
}

/// A token of the command, and what was typed for it.
struct Argument<'a> {
    node: &'static Node,
    typed: &'a str,
}

impl<'a> Argument<'a> {
    fn keyword(&self) -> Option<&'static str> {
        match self.node.token {
            Token::Keyword(keyword) => Some(keyword),
            _ => None,
        }
    }

    fn in_full(&self) -> &'a str {
        self.keyword().unwrap_or(self.typed)
    }

    fn is_shortened(&self) -> bool {
        self.typed.len() < self.in_full().len()
    }
}

fn arguments<'a>(
    nodes: impl Iterator<Item = &'static Node>,
    line: &'a str,
) -> SmallVec<[Argument<'a>; 12]> {
    let pair = |(node, (at, word)): (&'static Node, (usize, &'a str))| Argument {
        node,
        typed: match node.token {
            Token::Line(_) => line[at..].trim_ascii_end(),
            _ => word,
        },
    };
    nodes.zip(words(line)).map(pair).collect()
}

pub struct Call<'a> {
    pub command: &'static Command,
    pub line: &'a str,
    arguments: SmallVec<[Argument<'a>; 12]>,
    prefix: Option<ReadPrefix<'a>>,
}

impl<'a> Call<'a> {
    /// The reading of `line` that ends at this step of its walk.
    pub(super) fn new(
        graph: &'static Graph,
        walk: &Walk<'a, '_>,
        end: StepId,
        line: &'a str,
    ) -> Option<Call<'a>> {
        let path = walk.path(end);
        Some(Call {
            command: graph.command_of(graph.node(path.last()?.node)),
            line,
            arguments: arguments(path.iter().map(|step| graph.node(step.node)), line),
            prefix: walk.prefix(),
        })
    }

    /// The same call, for a line that has the same words but shorter keywords.
    pub(super) fn typed_as<'b>(&self, line: &'b str) -> Call<'b> {
        Call {
            command: self.command,
            line,
            arguments: arguments(self.arguments.iter().map(|each| each.node), line),
            prefix: None,
        }
    }

    /// Whether this is the `no` form.
    pub fn no(&self) -> bool {
        self.has("no")
    }

    /// Whether its first word, after any `no`, is not an abbreviation.
    pub fn is_spelled_out(&self) -> bool {
        let first = self
            .arguments
            .iter()
            .find(|each| each.keyword() != Some("no"));
        first.is_some_and(|first| !first.is_shortened())
    }

    /// Whether a keyword is shortened, or could be: a hidden command takes a short one for a name.
    pub(super) fn may_be_shortened(&self) -> bool {
        let is_name = |each: &Argument<'_>| matches!(each.node.token, Token::Word(..));
        let mut all = self.arguments.iter();
        all.any(|each| each.is_shortened() || (self.command.hidden && is_name(each)))
    }

    /// The line with every keyword spelled out.
    pub fn in_full(&self) -> String {
        join(self.arguments.iter().map(Argument::in_full), " ")
    }

    /// Refuses a command that can throw work away, unless every keyword was typed in full.
    pub fn require_in_full(&self) -> Result<(), SyntaxError> {
        if !self.command.destructive {
            return Ok(());
        }
        let mut placed = words(self.line).zip(&self.arguments);
        let Some(((at, _), _)) = placed.find(|(_, each)| each.is_shortened()) else {
            return Ok(());
        };
        let problem = Problem::Shortened(join(self.keywords(), " "));
        Err(Mismatch { at, problem }.error(self.line))
    }

    /// Whether the line ends inside text in which any character may stand, such as a description.
    pub fn ends_in_free_text(&self) -> bool {
        let last = self.arguments.last().map(|last| last.node.token);
        matches!(last, Some(Token::Line("LINE..." | "REGEX...")))
    }

    /// IPv6 for a command that has no family.
    pub fn family(&self) -> Family {
        self.command.family.unwrap_or(Family::V6)
    }

    pub fn keywords(&self) -> impl Iterator<Item = &'static str> {
        self.arguments.iter().filter_map(Argument::keyword)
    }

    pub fn has(&self, keyword: &str) -> bool {
        self.keywords().any(|each| each == keyword)
    }

    /// What was typed for a capture. A keyword is spelled out.
    pub fn text(&self, capture: &str) -> Option<&'a str> {
        let argument = self
            .arguments
            .iter()
            .find(|each| each.node.capture == capture)?;
        Some(argument.in_full())
    }

    /// An interface's name such as `Gi0/0` is spelled out.
    pub fn get<T: FromStr>(&self, capture: &str) -> Option<T> {
        let text = self.text(capture)?;
        let full = (capture == "interface").then(|| IosName::spell_out(text));
        full.flatten().as_deref().unwrap_or(text).parse().ok()
    }

    /// `get`, without reading again a prefix that matching has read.
    pub fn prefix(&self, capture: &str) -> Option<Prefix> {
        let word = self.text(capture)?;
        match self.prefix {
            Some(read) if read.word == word => Some(read.value),
            _ => word.parse().ok(),
        }
    }

    /// A capture that the grammar requires.
    pub fn need<T: FromStr>(&self, capture: &str) -> Result<T, Missing> {
        self.get(capture).ok_or_else(|| Missing {
            capture: capture.into(),
        })
    }

    /// A capture's value, or None in the `no` form.
    pub fn value<T: FromStr>(&self, capture: &str) -> Option<T> {
        self.get(capture).filter(|_| !self.no())
    }
}
