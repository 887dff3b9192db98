//! Every command as a graph of tokens, each knowing which may follow it (a Glushkov automaton).

use std::collections::BTreeMap;

use smallvec::SmallVec;

use super::pattern::Pattern;
use super::scope::Scope;
use super::source::{self, Command};
use super::token::Token;

pub(super) type NodeId = u16;
type Nodes = SmallVec<[NodeId; 8]>;

pub(super) struct Node {
    pub token: Token,
    /// A bit for each letter that a word which fits the token can begin with.
    pub initials: u32,
    pub capture: &'static str,
    pub command: u16,
    pub next: Nodes,
    /// The command may end here.
    pub last: bool,
}

/// The first token of a command.
struct Opening {
    id: NodeId,
    /// A bit for each letter that the second word can begin with.
    second_initials: u32,
}

/// The commands of one scope whose first keyword begins with one letter.
#[derive(Default)]
struct Alike {
    openings: Vec<Opening>,
    /// Those keywords, but for the hidden commands'.
    keywords: Vec<&'static str>,
}

/// Most of a scope's commands are ruled out by the first letters of a line's first two words.
#[derive(Default)]
struct Starts {
    all: Vec<NodeId>,
    by_initial: BTreeMap<u32, Alike>,
}

#[derive(Default)]
pub(super) struct Graph {
    commands: Vec<Command>,
    nodes: Vec<Node>,
    starts: BTreeMap<Scope, Starts>,
}

/// A part of a pattern: where it can begin and end, and whether it can be left out.
#[derive(Default)]
struct Span {
    first: Nodes,
    last: Nodes,
    optional: bool,
}

/// One bit, which is the same for a letter in either case.
pub(super) fn initial(word: &str) -> u32 {
    1 << (word.as_bytes().first().unwrap_or(&0) % 32)
}

impl Graph {
    pub(super) fn build(files: &[&'static str]) -> Graph {
        let mut graph = Graph::default();
        for command in files.iter().flat_map(|file| source::commands(file)) {
            let pattern = command.pattern();
            if command.negatable {
                graph.add_form(&command, &pattern.negated());
            }
            graph.add_form(&command, &pattern);
            graph.commands.push(command);
        }
        graph
    }

    fn add_form(&mut self, command: &Command, form: &Pattern) {
        let span = self.add(form, "");
        for id in span.last {
            self.nodes[usize::from(id)].last = true;
        }
        for id in span.first {
            let Token::Keyword(keyword) = self.node(id).token else {
                unreachable!("a grammar file has a command that begins with no keyword: {form}");
            };
            let initials = self
                .node(id)
                .next
                .iter()
                .map(|next| self.node(*next).initials);
            let second_initials = initials.fold(0, |all, each| all | each);
            let starts = self.starts.entry(command.scope).or_default();
            starts.all.push(id);
            let alike = starts.by_initial.entry(initial(keyword)).or_default();
            alike.openings.push(Opening {
                id,
                second_initials,
            });
            if !command.hidden && !alike.keywords.contains(&keyword) {
                alike.keywords.push(keyword);
            }
        }
    }

    pub(super) fn commands(&self) -> &[Command] {
        &self.commands
    }

    /// The first tokens of all of a scope's commands.
    pub(super) fn starts(&self, scope: Scope) -> &[NodeId] {
        self.starts.get(&scope).map_or(&[], |starts| &starts.all)
    }

    fn alike(&self, scope: Scope, first: &str) -> Option<&Alike> {
        self.starts.get(&scope)?.by_initial.get(&initial(first))
    }

    /// The first tokens of at least those commands that can begin with these words.
    pub(super) fn starts_like(
        &self,
        scope: Scope,
        first: &str,
        second: Option<&str>,
    ) -> impl Iterator<Item = NodeId> {
        let second = second.map(initial);
        let openings = self
            .alike(scope, first)
            .map_or(&[][..], |alike| &alike.openings);
        openings
            .iter()
            .filter(move |each| second.is_none_or(|second| each.second_initials & second != 0))
            .map(|each| each.id)
    }

    /// Whether the word is, in full, the first of a command that is not hidden.
    pub(super) fn is_first_keyword(&self, scope: Scope, word: &str) -> bool {
        let keywords = self
            .alike(scope, word)
            .map_or(&[][..], |alike| &alike.keywords);
        keywords.iter().any(|each| each.eq_ignore_ascii_case(word))
    }

    pub(super) fn help(&self, node: &Node) -> Option<&'static str> {
        let command = self.command_of(node);
        match node.token {
            Token::Keyword(keyword) => command.help(keyword),
            _ => command.help(&format!("={}", node.capture)),
        }
    }

    pub(super) fn node(&self, id: NodeId) -> &Node {
        &self.nodes[usize::from(id)]
    }

    pub(super) fn command_of(&self, node: &Node) -> &Command {
        &self.commands[usize::from(node.command)]
    }

    fn join(&mut self, from: &[NodeId], to: &[NodeId]) {
        from.iter()
            .for_each(|id| self.nodes[usize::from(*id)].next.extend_from_slice(to));
    }

    fn add(&mut self, pattern: &Pattern, capture: &'static str) -> Span {
        match pattern {
            Pattern::Token(token) => {
                let id = self.nodes.len() as NodeId;
                self.nodes.push(Node {
                    token: *token,
                    initials: match token {
                        Token::Keyword(keyword) => initial(keyword),
                        _ => u32::MAX,
                    },
                    capture,
                    command: self.commands.len() as u16,
                    next: Nodes::new(),
                    last: false,
                });
                Span {
                    first: [id][..].into(),
                    last: [id][..].into(),
                    optional: false,
                }
            }
            Pattern::Sequence(parts) => parts.iter().fold(
                Span {
                    optional: true,
                    ..Span::default()
                },
                |mut all, part| {
                    let part = self.add(part, capture);
                    self.join(&all.last, &part.first);
                    if all.optional {
                        all.first.extend(part.first);
                    }
                    if !part.optional {
                        all.last.clear();
                    }
                    all.last.extend(part.last);
                    Span {
                        optional: all.optional && part.optional,
                        ..all
                    }
                },
            ),
            Pattern::Choice(parts) | Pattern::Any(parts) => {
                let mut all = Span::default();
                for part in parts {
                    let part = self.add(part, capture);
                    all.first.extend(part.first);
                    all.last.extend(part.last);
                }
                // The matcher never visits a token twice, so the loop allows each part once.
                if let Pattern::Any(_) = pattern {
                    self.join(&all.last, &all.first);
                }
                all
            }
            Pattern::Optional(inner) => Span {
                optional: true,
                ..self.add(inner, capture)
            },
            Pattern::Capture(name, inner) => self.add(inner, name),
            Pattern::Cut => Span {
                optional: true,
                ..Span::default()
            },
        }
    }
}
