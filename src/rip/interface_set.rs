//! The interfaces that `network` or `passive-interface` commands name.

use imbl::OrdSet;
use wildmatch::WildMatch;

use crate::base::{Link, Links};

/// Patterns are kept apart, so that a name is looked up and not compared with every entry.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct InterfaceSet {
    names: OrdSet<String>,
    patterns: OrdSet<String>,
}

impl InterfaceSet {
    /// Adds or removes a name, in which `*` stands for any characters.
    pub fn set(&mut self, name: String, is_member: bool) {
        let part = if name.contains('*') {
            &mut self.patterns
        } else {
            &mut self.names
        };
        if is_member {
            part.insert(name);
        } else {
            part.remove(&name);
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &String> {
        self.names.iter().chain(&self.patterns)
    }

    /// The entries, less the patterns that match one of these links.
    pub fn unmatched<'a>(&'a self, links: &'a Links) -> impl Iterator<Item = &'a String> {
        let is_idle = |pattern: &&String| !links.values().any(|link| matches(pattern, link));
        self.names
            .iter()
            .chain(self.patterns.iter().filter(is_idle))
    }

    pub fn contains(&self, link: &Link) -> bool {
        link.names().any(|name| self.names.contains(name))
            || self.patterns.iter().any(|pattern| matches(pattern, link))
    }
}

fn matches(pattern: &str, link: &Link) -> bool {
    let pattern = WildMatch::new(pattern);
    link.names().any(|name| pattern.matches(name))
}
