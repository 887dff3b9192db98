//! Following a line through the graph, one word at a time, in every way that fits.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use smallvec::SmallVec;

use super::graph::{Graph, Node, NodeId, initial};
use super::mismatch::{Mismatch, Problem};
use super::scope::Scope;
use super::token::{Fit, Token, as_prefix, words};
use crate::base::Prefix;

/// Which shortened keywords a walk follows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Shortening {
    None,
    /// Not those of hidden commands, and none where the word is another keyword in full.
    Plain,
    /// As in FRR, where `ip` is also short for `ipv6`.
    Any,
}

/// Something that may be typed next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Choice {
    pub token: Token,
    pub help: &'static str,
}

/// A step's place in its walk.
pub(super) type StepId = u32;

/// One word, taken as one token. With the steps before it, one way of reading the line so far.
#[derive(Clone, Copy)]
pub(super) struct Step {
    pub node: NodeId,
    pub fit: Fit,
    parent: Option<StepId>,
}

pub(super) struct Walk<'a, 's> {
    graph: &'static Graph,
    scopes: &'s [Scope],
    shortening: Shortening,
    steps: Vec<Step>,
    /// The steps for the latest word. Empty before the first.
    heads: Range<StepId>,
    /// The offset of the first word that nothing fits.
    stuck: Option<usize>,
    /// The last word that is a prefix, and its value.
    prefix: Option<ReadPrefix<'a>>,
}

#[derive(Clone, Copy)]
pub(super) struct ReadPrefix<'a> {
    pub word: &'a str,
    pub value: Prefix,
}

impl<'a, 's> Walk<'a, 's> {
    /// Reads as many words as fit.
    pub fn new(
        graph: &'static Graph,
        scopes: &'s [Scope],
        line: &'a str,
        shortening: Shortening,
    ) -> Self {
        Walk::with_hint(graph, scopes, line, shortening, None)
    }

    /// Quicker than `new`, and finds the same complete readings, but cannot tell where a line goes wrong.
    pub fn to_the_end(
        graph: &'static Graph,
        scopes: &'s [Scope],
        line: &'a str,
        shortening: Shortening,
    ) -> Self {
        let second = line.split_ascii_whitespace().nth(1);
        Walk::with_hint(graph, scopes, line, shortening, second)
    }

    fn with_hint(
        graph: &'static Graph,
        scopes: &'s [Scope],
        line: &'a str,
        shortening: Shortening,
        second: Option<&str>,
    ) -> Self {
        let mut walk = Walk {
            graph,
            scopes,
            shortening,
            steps: Vec::with_capacity(32),
            heads: 0..0,
            stuck: None,
            prefix: None,
        };
        let stuck = words(line).find(|(_, word)| !walk.advance(word, second));
        walk.stuck = stuck.map(|(at, _)| at);
        walk
    }

    pub fn is_stuck(&self) -> bool {
        self.stuck.is_some()
    }

    pub fn prefix(&self) -> Option<ReadPrefix<'a>> {
        self.prefix
    }

    fn step(&self, id: StepId) -> Step {
        self.steps[id as usize]
    }

    fn node(&self, id: StepId) -> &'static Node {
        self.graph.node(self.step(id).node)
    }

    fn is_hidden(&self, id: NodeId) -> bool {
        self.graph.command_of(self.graph.node(id)).hidden
    }

    fn back_from(&self, end: StepId) -> impl Iterator<Item = Step> {
        std::iter::successors(Some(self.step(end)), |step| Some(self.step(step.parent?)))
    }

    /// The steps that lead to `end`, one for each word, from the first.
    pub fn path(&self, end: StepId) -> SmallVec<[Step; 12]> {
        let mut path: SmallVec<_> = self.back_from(end).collect();
        path.reverse();
        path
    }

    /// Whether the token may follow this step. Only a way back in the graph can repeat a token.
    fn is_unused(&self, head: StepId, id: NodeId) -> bool {
        let here = self.step(head);
        let could_repeat = self.node(head).next.iter().any(|next| *next <= here.node);
        !could_repeat || self.back_from(head).all(|step| step.node != id)
    }

    fn fit(&self, id: NodeId, word: &str, prefix: Option<Prefix>) -> Option<Fit> {
        let fit = self.graph.node(id).token.fit(word, prefix)?;
        let is_followed = fit != Fit::Abbreviation
            || match self.shortening {
                Shortening::None => false,
                Shortening::Plain => !self.is_hidden(id),
                Shortening::Any => true,
            };
        is_followed.then_some(fit)
    }

    /// Takes one word. If nothing fits it, returns false and stays as it was.
    fn advance(&mut self, word: &'a str, second: Option<&str>) -> bool {
        let prefix = as_prefix(word);
        if let Some(value) = prefix {
            self.prefix = Some(ReadPrefix { word, value });
        }
        let first = self.steps.len();
        if self.heads.is_empty() {
            self.begin(word, second);
        }
        for head in self.heads.clone() {
            self.follow(head, word, prefix);
        }
        if self.shortening == Shortening::Plain {
            self.prefer_whole_words(first);
        }
        let has_fitted = self.steps.len() > first;
        if has_fitted {
            self.heads = first as StepId..self.steps.len() as StepId;
        }
        has_fitted
    }

    fn begin(&mut self, word: &str, second: Option<&str>) {
        let is_keyword = |scope: &Scope| self.graph.is_first_keyword(*scope, word);
        let is_whole =
            || self.shortening == Shortening::Plain && self.scopes.iter().any(is_keyword);
        for scope in self.scopes {
            for node in self.graph.starts_like(*scope, word, second) {
                if let Some(fit) = self.fit(node, word, None)
                    && !(fit == Fit::Abbreviation && is_whole())
                {
                    self.steps.push(Step {
                        node,
                        fit,
                        parent: None,
                    });
                }
            }
        }
    }

    fn follow(&mut self, head: StepId, word: &str, prefix: Option<Prefix>) {
        if self.step(head).fit == Fit::Line {
            // Free text takes this word too.
            self.steps.push(self.step(head));
        }
        let initial = initial(word);
        for &node in &self.node(head).next {
            if self.graph.node(node).initials & initial != 0
                && let Some(fit) = self.fit(node, word, prefix)
                && self.is_unused(head, node)
            {
                self.steps.push(Step {
                    node,
                    fit,
                    parent: Some(head),
                });
            }
        }
    }

    /// Among the steps from `first` on, drops the abbreviations if the word is a keyword in full.
    fn prefer_whole_words(&mut self, first: usize) {
        let fresh = &self.steps[first..];
        let is_short = |step: &Step| step.fit == Fit::Abbreviation;
        let is_whole = |step: &Step| step.fit == Fit::Exact && !self.is_hidden(step.node);
        if fresh.iter().any(is_short) && fresh.iter().any(is_whole) {
            self.steps
                .extract_if(first.., |step| is_short(step))
                .for_each(drop);
        }
    }

    /// The ends of the complete readings that fit best, comparing from the first word on.
    pub fn best(&self) -> SmallVec<[StepId; 4]> {
        let ends = self
            .heads
            .clone()
            .filter(|head| !self.is_stuck() && self.node(*head).last);
        let mut complete: SmallVec<_> = ends.collect();
        if complete.len() > 1 {
            let fits =
                |end| SmallVec::<[Fit; 16]>::from_iter(self.path(end).iter().map(|step| step.fit));
            let best = complete.iter().map(|end| fits(*end)).max();
            complete.retain(|end| Some(fits(*end)) == best);
        }
        complete
    }

    /// The first word that these readings take for different keywords: its number, and those.
    pub fn ambiguity(
        &self,
        ends: impl IntoIterator<Item = StepId>,
    ) -> Option<(usize, BTreeSet<String>)> {
        let mut meanings = BTreeMap::<usize, BTreeSet<String>>::new();
        for (place, step) in ends
            .into_iter()
            .flat_map(|end| self.path(end).into_iter().enumerate())
        {
            if step.fit == Fit::Abbreviation {
                let keyword = self.graph.node(step.node).token.to_string();
                meanings.entry(place).or_default().insert(keyword);
            }
        }
        meanings
            .into_iter()
            .find(|(_, keywords)| keywords.len() > 1)
    }

    /// What may follow the words that were taken.
    pub fn choices(&self) -> Vec<Choice> {
        let mut ids = Vec::new();
        if self.heads.is_empty() {
            ids.extend(
                self.scopes
                    .iter()
                    .flat_map(|scope| self.graph.starts(*scope)),
            );
        }
        let latest = self.heads.clone().map(|head| self.step(head));
        ids.extend(
            latest
                .filter(|step| step.fit == Fit::Line)
                .map(|step| step.node),
        );
        for head in self.heads.clone() {
            let next = self.node(head).next.iter();
            ids.extend(next.filter(|id| self.is_unused(head, **id)));
        }
        let mut choices: Vec<Choice> = Vec::new();
        for id in ids {
            let node = self.graph.node(id);
            if !self.is_hidden(id) && choices.iter().all(|choice| choice.token != node.token) {
                choices.push(Choice {
                    token: node.token,
                    help: self.graph.help(node).unwrap_or_default(),
                });
            }
        }
        choices
    }

    /// Why the line that was walked is not a command.
    pub fn mismatch(&self, line: &str) -> Mismatch {
        let expected = || self.choices().iter().map(|choice| choice.token).collect();
        if let Some(at) = self.stuck {
            return Mismatch {
                at,
                problem: Problem::Unknown(expected()),
            };
        }
        if let Some((place, keywords)) = self.ambiguity(self.heads.clone()) {
            return Mismatch {
                at: words(line).nth(place).map_or(0, |(at, _)| at),
                problem: Problem::Ambiguous(keywords.into_iter().collect()),
            };
        }
        if self.best().is_empty() {
            return Mismatch {
                at: line.trim_ascii_end().len(),
                problem: Problem::Incomplete(expected()),
            };
        }
        Mismatch {
            at: 0,
            problem: Problem::Unknown(Vec::new()),
        }
    }
}
