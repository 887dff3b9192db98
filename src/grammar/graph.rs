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
    pub capture: &'static str,
    pub command: u16,
    pub next: Nodes,
    /// The command may end here.
    pub last: bool,
}

/// The tokens that the commands of one scope begin with.
#[derive(Default)]
struct Starts {
    all: Vec<NodeId>,
    /// Every command begins with a keyword, so its first letter rules most commands out.
    by_initial: BTreeMap<u8, Vec<NodeId>>,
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

fn initial(word: &str) -> u8 {
    word.bytes().next().unwrap_or(0).to_ascii_lowercase()
}

impl Graph {
    pub(super) fn build(files: &[&'static str]) -> Graph {
        let mut graph = Graph::default();
        for command in files.iter().flat_map(|file| source::commands(file)) {
            let pattern = command.pattern();
            if command.negatable {
                graph.add_form(command.scope, &pattern.negated());
            }
            graph.add_form(command.scope, &pattern);
            graph.commands.push(command);
        }
        graph
    }

    fn add_form(&mut self, scope: Scope, form: &Pattern) {
        let span = self.add(form, "");
        for id in span.last {
            self.nodes[usize::from(id)].last = true;
        }
        for id in span.first {
            let Token::Keyword(keyword) = self.node(id).token else {
                unreachable!("a grammar file has a command that begins with no keyword: {form}");
            };
            let starts = self.starts.entry(scope).or_default();
            starts.all.push(id);
            let alike = starts.by_initial.entry(initial(keyword)).or_default();
            alike.push(id);
        }
    }

    pub(super) fn commands(&self) -> &[Command] {
        &self.commands
    }

    /// The first tokens of a scope's commands: at least those that `word` could be, or all if it is empty.
    pub(super) fn starts(&self, scope: Scope, word: &str) -> &[NodeId] {
        match self.starts.get(&scope) {
            None => &[],
            Some(starts) if word.is_empty() => &starts.all,
            Some(starts) => starts
                .by_initial
                .get(&initial(word))
                .map_or(&[], Vec::as_slice),
        }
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
