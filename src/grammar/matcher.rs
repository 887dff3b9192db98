//! Matching a line against the grammar, and listing what could come next.

use std::cell::Cell;
use std::collections::BTreeSet;
use std::str::FromStr;

use smallvec::SmallVec;

use super::graph::{Grammar, Node, NodeId};
use super::mismatch::{Mismatch, Problem};
use super::token::{Fit, as_prefix};
use super::{Command, Scope, Token};
use crate::base::{Family, Prefix};

/// A line that has matched a command.
pub struct Call<'a> {
    pub command: &'static Command,
    pub line: &'a str,
    words: SmallVec<[(&'static Node, &'a str); 8]>,
    /// The prefix that matching read last, by its offset, since reading one is dear.
    prefix: Option<(usize, Prefix)>,
}

impl<'a> Call<'a> {
    /// Whether this is the `no` form.
    pub fn no(&self) -> bool {
        self.has("no")
    }

    /// Whether its first word, after any `no`, is not an abbreviation.
    pub fn is_spelled_out(&self) -> bool {
        let first = self
            .words
            .iter()
            .find(|(node, _)| node.token != Token::Keyword("no"));
        first.is_some_and(|(node, word)| node.token.fit(word) == Some(Fit::Exact))
    }

    /// IPv6 for a command that has no family.
    pub fn family(&self) -> Family {
        self.command.family.unwrap_or(Family::V6)
    }

    pub fn keywords(&self) -> impl Iterator<Item = &'static str> {
        self.words.iter().filter_map(|(node, _)| {
            if let Token::Keyword(keyword) = node.token {
                Some(keyword)
            } else {
                None
            }
        })
    }

    pub fn has(&self, keyword: &str) -> bool {
        self.keywords().any(|each| each == keyword)
    }

    /// What was typed for a capture. A keyword is spelled out.
    pub fn text(&self, capture: &str) -> Option<&'a str> {
        let (node, word) = self
            .words
            .iter()
            .find(|(node, _)| node.capture == capture)?;
        Some(if let Token::Keyword(keyword) = node.token {
            keyword
        } else {
            word
        })
    }

    pub fn get<T: FromStr>(&self, capture: &str) -> Option<T> {
        self.text(capture)?.parse().ok()
    }

    /// `get`, but quicker.
    pub fn prefix(&self, capture: &str) -> Option<Prefix> {
        let word = self.text(capture)?;
        let known = self
            .prefix
            .filter(|(start, _)| self.line[*start..].as_ptr() == word.as_ptr());
        known
            .map(|(_, prefix)| prefix)
            .or_else(|| word.parse().ok())
    }

    /// A capture that the grammar requires.
    pub fn need<T: FromStr>(&self, capture: &str) -> Result<T, String> {
        self.get(capture)
            .ok_or_else(|| format!("Command incomplete: the {capture} is missing"))
    }

    /// A capture's value, or None in the `no` form.
    pub fn value<T: FromStr>(&self, capture: &str) -> Option<T> {
        self.get(capture).filter(|_| !self.no())
    }
}

/// Something that may be typed next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Choice {
    pub token: Token,
    pub help: &'static str,
}

/// One way of reading the words so far.
#[derive(Clone, Copy)]
struct Step {
    node: NodeId,
    fit: Fit,
    /// The step before, in the same list.
    parent: Option<u32>,
    start: usize,
}

struct Walk {
    grammar: &'static Grammar,
    steps: Vec<Step>,
    /// Where the steps for the latest word begin. None before the first word.
    latest: Option<usize>,
    /// For each word that was taken: where it ends in the line, and where its steps begin.
    taken: Vec<(usize, usize)>,
    prefix: Option<(usize, Prefix)>,
}

/// The line that was last recognised, and how.
struct Recent {
    scopes: Vec<Scope>,
    line: String,
    walk: Walk,
}

thread_local! {
    /// The lines of a long list begin alike, and the first words are the dear ones to match.
    static RECENT: Cell<Option<Recent>> = const { Cell::new(None) };
}

/// The words of a line, each with its offset.
pub fn words(line: &str) -> impl Iterator<Item = (usize, &str)> {
    line.split_ascii_whitespace()
        .map(|word| (word.as_ptr() as usize - line.as_ptr() as usize, word))
}

impl Walk {
    fn new(grammar: &'static Grammar) -> Walk {
        Walk {
            grammar,
            steps: Vec::new(),
            latest: None,
            taken: Vec::new(),
            prefix: None,
        }
    }

    /// Forgets the words that do not end before this offset.
    fn rewind(&mut self, offset: usize) {
        while let Some((_, steps)) = self.taken.pop_if(|(end, _)| *end >= offset) {
            self.steps.truncate(steps);
        }
        (self.latest, self.prefix) = (self.taken.last().map(|(_, steps)| *steps), None);
    }

    /// Takes as many more words as fit, and returns the offset of the first that does not.
    fn read(&mut self, scopes: &[Scope], line: &str) -> Option<usize> {
        let done = self.taken.last().map_or(0, |(end, _)| *end);
        let mut rest = words(&line[done..]).map(|(start, word)| (done + start, word));
        rest.find(|(start, word)| !self.advance(scopes, *start, word))
            .map(|(start, _)| start)
    }

    fn path(&self, end: Option<u32>) -> impl Iterator<Item = Step> {
        std::iter::successors(end.map(|at| self.steps[at as usize]), |step| {
            Some(self.steps[step.parent? as usize])
        })
    }

    fn heads(&self) -> impl Iterator<Item = u32> + use<> {
        self.latest.unwrap_or(0) as u32..self.steps.len() as u32
    }

    fn node(&self, at: u32) -> &'static Node {
        self.grammar.node(self.steps[at as usize].node)
    }

    /// Calls `visit` with each token that could come next, and the step that it would follow.
    fn each_next(&self, scopes: &[Scope], mut visit: impl FnMut(Option<u32>, NodeId)) {
        if self.latest.is_none() {
            return scopes
                .iter()
                .filter_map(|scope| self.grammar.starts.get(scope))
                .flatten()
                .for_each(|id| visit(None, *id));
        }
        for head in self.heads() {
            let (here, next) = (self.steps[head as usize].node, &self.node(head).next);
            // Only a way back in the graph can lead to a token that is already used.
            let looped = next.iter().any(|id| *id <= here);
            next.iter()
                .filter(|id| !looped || self.path(Some(head)).all(|step| step.node != **id))
                .for_each(|id| visit(Some(head), *id));
        }
    }

    /// Takes one word. If nothing fits it, returns false and stays as it was.
    fn advance(&mut self, scopes: &[Scope], start: usize, word: &str) -> bool {
        let (mut fresh, prefix) = (SmallVec::<[Step; 32]>::new(), as_prefix(word));
        self.prefix = prefix.map(|prefix| (start, prefix)).or(self.prefix);
        self.each_next(scopes, |parent, id| {
            let node = self.grammar.node(id);
            let allowed =
                |fit: &Fit| *fit != Fit::Abbreviation || !self.grammar.command_of(node).hidden;
            if let Some(fit) = node.token.fit_read(word, prefix).filter(allowed) {
                fresh.push(Step {
                    node: id,
                    fit,
                    parent,
                    start,
                });
            }
        });
        if fresh.iter().any(|step| {
            step.fit == Fit::Exact && !self.grammar.command_of(self.grammar.node(step.node)).hidden
        }) {
            fresh.retain(|step| step.fit != Fit::Abbreviation);
        }
        fresh.extend(
            self.heads()
                .map(|head| self.steps[head as usize])
                .filter(|step| step.fit == Fit::Line),
        );
        if !fresh.is_empty() {
            self.latest = Some(self.steps.len());
            self.taken.push((start + word.len(), self.steps.len()));
            self.steps.extend(fresh.iter().copied());
        }
        !fresh.is_empty()
    }

    /// The first word that these readings take for different keywords.
    fn ambiguity(&self, heads: impl Iterator<Item = u32>) -> Option<Mismatch> {
        let abbreviated = heads
            .flat_map(|head| self.path(Some(head)))
            .filter(|step| step.fit == Fit::Abbreviation);
        let all: BTreeSet<(usize, String)> = abbreviated
            .map(|step| (step.start, self.grammar.node(step.node).token.to_string()))
            .collect();
        all.iter().find_map(|(at, _)| {
            let keywords: Vec<String> = all
                .iter()
                .filter(|(start, _)| start == at)
                .map(|(_, keyword)| keyword.clone())
                .collect();
            (keywords.len() > 1).then_some(Mismatch {
                at: *at,
                problem: Problem::Ambiguous(keywords),
            })
        })
    }

    fn choices(&self, scopes: &[Scope]) -> Vec<Choice> {
        let mut nodes: Vec<&Node> = self
            .heads()
            .map(|head| self.node(head))
            .filter(|node| matches!(node.token, Token::Line(_)))
            .collect();
        self.each_next(scopes, |_, id| nodes.push(self.grammar.node(id)));
        let mut choices: Vec<Choice> = Vec::new();
        for node in nodes
            .into_iter()
            .filter(|node| !self.grammar.command_of(node).hidden)
        {
            if choices.iter().all(|choice| choice.token != node.token) {
                choices.push(Choice {
                    token: node.token,
                    help: self.grammar.help(node).unwrap_or_default(),
                });
            }
        }
        choices
    }

    fn expected(&self, scopes: &[Scope]) -> Vec<Token> {
        self.choices(scopes)
            .into_iter()
            .map(|choice| choice.token)
            .collect()
    }
}

impl Grammar {
    pub(super) fn help(&self, node: &Node) -> Option<&'static str> {
        let key = if let Token::Keyword(keyword) = node.token {
            keyword.to_owned()
        } else {
            format!("={}", node.capture)
        };
        self.command_of(node).help(&key)
    }

    /// Reads as many words as fit, and returns the offset of the first that does not.
    fn walk(&'static self, scopes: &[Scope], line: &str) -> (Walk, Option<usize>) {
        let mut walk = Walk::new(self);
        let stuck = walk.read(scopes, line);
        (walk, stuck)
    }

    /// The command that the line spells, if there is exactly one. Cheap when there is none.
    pub fn recognise<'a>(&'static self, scopes: &[Scope], line: &'a str) -> Option<Call<'a>> {
        let fresh = || Recent {
            scopes: scopes.into(),
            line: String::new(),
            walk: Walk::new(self),
        };
        let mut recent = RECENT
            .take()
            .filter(|recent| recent.scopes == scopes)
            .unwrap_or_else(fresh);
        recent.walk.rewind(
            line.bytes()
                .zip(recent.line.bytes())
                .take_while(|(new, old)| new == old)
                .count(),
        );
        line.clone_into(&mut recent.line);
        let call = recent
            .walk
            .read(scopes, line)
            .is_none()
            .then(|| self.call(&recent.walk, line));
        RECENT.set(Some(recent));
        call?
    }

    fn call<'a>(&'static self, walk: &Walk, line: &'a str) -> Option<Call<'a>> {
        let best = Grammar::best(walk);
        if best.len() > 1 && walk.ambiguity(best.iter().copied()).is_some() {
            return None;
        }
        let typed = |step: &Step| match &line[step.start..] {
            rest if step.fit == Fit::Line => rest.trim_ascii_end(),
            rest => rest.split_ascii_whitespace().next().unwrap_or(rest),
        };
        let head = *best.first()?;
        let mut words: SmallVec<[_; 8]> = walk
            .path(Some(head))
            .map(|step| (self.node(step.node), typed(&step)))
            .collect();
        words.reverse();
        Some(Call {
            command: self.command_of(walk.node(head)),
            line,
            words,
            prefix: walk.prefix,
        })
    }

    /// The complete readings that fit best, comparing from the first word on.
    fn best(walk: &Walk) -> SmallVec<[u32; 2]> {
        let mut complete: SmallVec<[u32; 2]> =
            walk.heads().filter(|head| walk.node(*head).last).collect();
        if complete.len() > 1 {
            let fits = |head: u32| {
                walk.path(Some(head))
                    .map(|step| step.fit)
                    .collect::<Vec<_>>()
                    .into_iter()
                    .rev()
                    .collect::<Vec<_>>()
            };
            let best = complete.iter().map(|head| fits(*head)).max();
            complete.retain(|head| Some(fits(*head)) == best);
        }
        complete
    }

    /// Why `recognise` found nothing.
    pub fn diagnose(&'static self, scopes: &[Scope], line: &str) -> Mismatch {
        let (walk, stuck) = self.walk(scopes, line);
        let best = Grammar::best(&walk);
        match stuck {
            Some(at) => Mismatch {
                at,
                problem: Problem::Unknown(walk.expected(scopes)),
            },
            None if !best.is_empty() => walk.ambiguity(walk.heads()).unwrap_or(Mismatch {
                at: 0,
                problem: Problem::Unknown(Vec::new()),
            }),
            None => (walk.ambiguity(walk.heads())).unwrap_or_else(|| Mismatch {
                at: line.trim_ascii_end().len(),
                problem: Problem::Incomplete(walk.expected(scopes)),
            }),
        }
    }

    /// What may follow the whole words in `line` and start with `partial`, and whether the
    /// command could end there.
    pub fn choices(
        &'static self,
        scopes: &[Scope],
        line: &str,
        partial: &str,
    ) -> (Vec<Choice>, bool) {
        let (walk, None) = self.walk(scopes, line) else {
            return (Vec::new(), false);
        };
        let mut choices = walk.choices(scopes);
        choices.retain(|choice| choice.token.could_start_with(partial));
        (
            choices,
            partial.is_empty() && !Grammar::best(&walk).is_empty(),
        )
    }

    /// The commands that fit a line equally well. More than one is a fault in the grammar.
    #[cfg(test)]
    pub(super) fn rivals(&'static self, scopes: &[Scope], line: &str) -> BTreeSet<u16> {
        let (walk, _) = self.walk(scopes, line);
        Grammar::best(&walk)
            .iter()
            .map(|head| walk.node(*head).command)
            .collect()
    }
}
