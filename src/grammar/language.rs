//! The grammar as the rest of ripsh uses it: today's commands, and whose abbreviations win.

use std::sync::LazyLock;

use super::call::Call;
use super::graph::Graph;
use super::mismatch::{Mismatch, Problem};
use super::reading::{could_be_read, read};
use super::scope::Scope;
use super::source::{self, Command};
use super::walk::{Choice, Shortening, Walk};

pub static GRAMMAR: Grammar = Grammar {
    current: LazyLock::new(|| Graph::build(source::FILES)),
    precedents: [
        Precedent {
            graph: LazyLock::new(|| Graph::build(source::RELEASED)),
            shortening: Shortening::Plain,
        },
        Precedent {
            graph: LazyLock::new(|| Graph::build(source::FRR)),
            shortening: Shortening::Any,
        },
    ],
};

pub struct Grammar {
    current: LazyLock<Graph>,
    /// The first that understands a shortened line says what it means. Each is built when first asked.
    precedents: [Precedent; 2],
}

/// The commands of a shell whose users bring their abbreviations with them.
struct Precedent {
    graph: LazyLock<Graph>,
    shortening: Shortening,
}

/// What may be typed next.
#[derive(Default)]
pub struct Choices {
    pub next: Vec<Choice>,
    /// The command could end here.
    pub may_end: bool,
}

impl Grammar {
    pub fn commands(&self) -> &[Command] {
        self.current.commands()
    }

    #[cfg(test)]
    pub(super) fn graph(&self) -> &Graph {
        &self.current
    }

    /// The command that the line spells, if there is exactly one. Cheap when there is none.
    pub fn recognise<'a>(&'static self, scopes: &[Scope], line: &'a str) -> Option<Call<'a>> {
        self.recognise_in(&[scopes], line)
    }

    /// `recognise` for a mode and the modes around it, innermost first.
    pub fn recognise_in<'a>(&'static self, levels: &[&[Scope]], line: &'a str) -> Option<Call<'a>> {
        match read(&self.current, levels, line, Shortening::Plain) {
            Some(call) if !call.may_be_shortened() => Some(call),
            None if !could_be_read(&self.current, levels, line) => None,
            ours => self.by_precedent(levels, line).or(ours),
        }
    }

    fn by_precedent<'a>(&'static self, levels: &[&[Scope]], line: &'a str) -> Option<Call<'a>> {
        let mut precedents = self.precedents.each_ref();
        // The first release did not have the modes of `bfd`, and would take `p` for `ping` there.
        if levels.iter().any(|level| level.contains(&Scope::Bfd)) {
            precedents.reverse();
        }
        precedents.into_iter().find_map(|precedent| {
            let in_full = read(&precedent.graph, levels, line, precedent.shortening)?.in_full();
            let call = read(&self.current, levels, &in_full, Shortening::None)?;
            Some(call.typed_as(line))
        })
    }

    /// Why `recognise` found nothing.
    pub fn diagnose(&'static self, scopes: &[Scope], line: &str) -> Mismatch {
        Walk::new(&self.current, scopes, line, Shortening::Plain).mismatch(line)
    }

    /// Why `recognise_in` found nothing.
    pub fn diagnose_in(&'static self, levels: &[&[Scope]], line: &str) -> Mismatch {
        let each = levels.iter().map(|scopes| self.diagnose(scopes, line));
        each.reduce(Mismatch::or_further).unwrap_or(Mismatch {
            at: 0,
            problem: Problem::Unknown(Vec::new()),
        })
    }

    /// What may follow the whole words in `line` and start with `partial`.
    pub fn choices(&'static self, scopes: &[Scope], line: &str, partial: &str) -> Choices {
        let walk = Walk::new(&self.current, scopes, line, Shortening::Plain);
        if walk.is_stuck() {
            return Choices::default();
        }
        let mut next = walk.choices();
        next.retain(|choice| choice.token.could_start_with(partial));
        Choices {
            next,
            may_end: partial.is_empty() && !walk.best().is_empty(),
        }
    }
}
