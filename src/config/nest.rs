//! The kept stanzas that are open, one inside another.

use super::kept::Kept;
use super::stanzas::Kind;
use super::syntax::indent;

/// Where the outermost stanza is kept.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Owner {
    Housekeeping,
    Foreign,
    Interface(String),
    /// Some of its lines are acted on, and not kept.
    Vrf(String),
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Open {
    heading: String,
    kind: &'static Kind,
    indent: usize,
    /// A line under it has been indented further.
    is_indented: bool,
}

impl Open {
    fn new(line: &str, kind: &'static Kind) -> Open {
        Open {
            heading: line.trim_ascii().to_owned(),
            kind,
            indent: indent(line),
            is_indented: false,
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Nest {
    owner: Owner,
    /// Outermost first, and never empty.
    open: Vec<Open>,
}

/// What a line does in a nest. `depth` stanzas stay open around it.
#[derive(Clone, Copy, Debug)]
pub struct Placement {
    depth: usize,
    role: Role,
}

#[derive(Clone, Copy, Debug)]
enum Role {
    Line,
    Heading(&'static Kind),
    Closer,
}

impl Placement {
    pub fn is_heading(self) -> bool {
        matches!(self.role, Role::Heading(_))
    }
}

/// Another session has removed the stanza.
pub struct Gone;

impl Nest {
    pub fn new(owner: Owner, heading: &str, kind: &'static Kind) -> Nest {
        let open = vec![Open::new(heading, kind)];
        Nest { owner, open }
    }

    pub fn owner(&self) -> &Owner {
        &self.owner
    }

    /// The outermost heading.
    pub fn heading(&self) -> &str {
        self.open.first().map_or("", |open| &open.heading)
    }

    pub fn vrf(&self) -> Option<&str> {
        match &self.owner {
            Owner::Vrf(name) => Some(name),
            _ => None,
        }
    }

    /// What is left when all but the outermost stanza end.
    pub fn outermost(&self) -> Nest {
        let mut outermost = self.clone();
        outermost.open.truncate(1);
        outermost
    }

    /// What is left when the innermost stanza ends.
    pub fn outer(&self) -> Option<Nest> {
        let mut outer = self.clone();
        outer.open.pop();
        Some(outer).filter(|outer| !outer.open.is_empty())
    }

    /// The innermost stanza that has this command.
    pub fn place(&self, line: &str, shortened: bool) -> Option<Placement> {
        let all: Vec<&str> = line.split_ascii_whitespace().collect();
        let words = all.strip_prefix(&["no"]).unwrap_or(&all);
        self.open.iter().enumerate().rev().find_map(|(at, open)| {
            let role = match open.kind.child(words, shortened) {
                Some(_) if words.len() < all.len() => Role::Line,
                Some(kind) => Role::Heading(kind),
                None if open.kind.takes(words, shortened) => Role::Line,
                None if all == [open.kind.closer] && all != ["exit"] => Role::Closer,
                None => return None,
            };
            let depth = if let Role::Closer = role { at } else { at + 1 };
            Some(Placement { depth, role })
        })
    }

    /// For a line that no stanza is known to have: the innermost that it is not laid out to end.
    pub fn guess(&self, line: &str) -> Placement {
        let is_ended = |open: &Open| open.is_indented && indent(line) <= open.indent;
        let inner = self.open.iter().skip(1).take_while(|open| !is_ended(open));
        Placement {
            depth: 1 + inner.count(),
            role: Role::Line,
        }
    }

    /// Ends the stanzas that a refused line is laid out to end.
    pub fn unwind(&mut self, line: &str) {
        self.open.truncate(self.guess(line).depth);
    }

    /// Adds a line to `kept`, which holds the outermost stanza. Returns what is then open.
    pub fn keep(
        &self,
        mut kept: &mut Kept,
        line: &str,
        placement: Placement,
    ) -> Result<Option<Nest>, Gone> {
        let mut nest = self.clone();
        nest.open.truncate(placement.depth);
        for open in &mut nest.open {
            open.is_indented |= indent(line) > open.indent;
            kept = kept.body(&open.heading).ok_or(Gone)?;
        }
        match placement.role {
            Role::Line => _ = kept.keep(line.trim_ascii()),
            Role::Heading(kind) => {
                kept.open(line.trim_ascii(), kind.closer);
                nest.open.push(Open::new(line, kind));
            }
            Role::Closer => {}
        }
        Ok(Some(nest).filter(|nest| !nest.open.is_empty()))
    }
}
