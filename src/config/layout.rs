//! What indentation and `!` lines say of where a stanza ends. They decide nothing about a line that
//! is understood, and are only evidence about one that is not.

use super::mode::{Mode, Skip};
use super::slip::Slip;
use super::syntax::indent;
use crate::grammar::Scope;

#[derive(Clone, Debug, Default)]
pub struct Layout {
    /// The indentation of the top-level heading that is open.
    heading: usize,
    /// Lines under it have been indented further.
    is_indented: bool,
    /// The last line was a `!`, no deeper than the heading.
    is_separated: bool,
}

impl Layout {
    /// After a top-level line.
    pub fn begin(line: &str) -> Layout {
        Layout {
            heading: indent(line),
            ..Layout::default()
        }
    }

    /// After a line in a stanza.
    pub fn follow(&mut self, line: &str) {
        self.is_indented |= self.is_inside(line);
        self.is_separated = false;
    }

    /// After a blank line or a comment.
    pub fn pause(&mut self, line: &str) {
        self.is_separated |= line.trim_ascii() == "!" && !self.is_inside(line);
    }

    pub fn is_inside(&self, line: &str) -> bool {
        indent(line) > self.heading
    }

    /// Whether the line is laid out as if the stanza had ended.
    pub fn is_outside(&self, line: &str) -> bool {
        !self.is_inside(line) && (self.is_indented || self.is_separated)
    }

    /// If a refused line was probably a heading, what to skip under it.
    pub fn skip_under(&self, mode: &Mode, line: &str, slip: &Slip) -> Option<Skip> {
        let mut skip = Skip {
            indent: indent(line),
            chain: None,
            has_routes: slip.heads_vrf(),
        };
        if slip.is_negated() {
            return None;
        }
        let is_applied = matches!(mode, Mode::Router { .. }) && slip.applies_route_map();
        if slip.heads_ours() || (slip.heads_clause() && !is_applied) {
            return Some(skip);
        }
        if let Mode::KeyChain(chain)
        | Mode::Key { chain, .. }
        | Mode::Refused(Skip {
            chain: Some(chain), ..
        }) = mode
            && slip.heads_key()
        {
            skip.chain = Some(chain.clone());
            return Some(skip);
        }
        let is_in_stanza = *mode != Mode::Config;
        if is_in_stanza && self.is_inside(line) {
            return None;
        }
        let is_unknown = || {
            let scopes = [mode.levels().concat(), vec![Scope::View, Scope::Enable]].concat();
            !slip.starts_like(&scopes)
        };
        let ends_stanza = match self.is_outside(line) {
            true => slip.is_exit() || is_unknown(),
            false => slip.ends_like_heading() && is_unknown(),
        };
        (slip.heads_other() || (is_in_stanza && ends_stanza)).then_some(skip)
    }
}
