//! Every command as a graph of tokens, each knowing which may follow it (a Glushkov automaton).

use std::collections::BTreeMap;

use smallvec::SmallVec;

use super::pattern::Pattern;
use super::{Command, Scope, Token, source};

pub(super) type NodeId = u16;
type Nodes = SmallVec<[NodeId; 8]>;

pub(super) struct Node {
    pub token: Token,
    pub capture: &'static str,
    pub command: u16,
    pub next: Nodes,
    /// The command may end here.
    pub last: bool,
}

pub struct Grammar {
    pub commands: Vec<Command>,
    pub(super) nodes: Vec<Node>,
    pub(super) starts: BTreeMap<Scope, Vec<NodeId>>,
}

/// A part of a pattern: where it can begin and end, and whether it can be left out.
#[derive(Default)]
struct Span {
    first: Nodes,
    last: Nodes,
    optional: bool,
}

impl Grammar {
    pub(super) fn build() -> Grammar {
        let mut grammar = Grammar {
            commands: Vec::new(),
            nodes: Vec::new(),
            starts: BTreeMap::new(),
        };
        for command in source::commands() {
            let pattern = command.pattern();
            for form in command
                .negatable
                .then(|| pattern.negated())
                .into_iter()
                .chain([pattern])
            {
                let span = grammar.add(&form, "");
                span.last
                    .iter()
                    .for_each(|id| grammar.nodes[usize::from(*id)].last = true);
                grammar
                    .starts
                    .entry(command.scope)
                    .or_default()
                    .extend(span.first);
            }
            grammar.commands.push(command);
        }
        grammar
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
                let (id, command) = (self.nodes.len() as NodeId, self.commands.len() as u16);
                self.nodes.push(Node {
                    token: *token,
                    capture,
                    command,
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
