//! What the user is told about a lab before it starts.
//!
//! A note quotes nothing from a script, since a lab can pass any file off as one.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;

use crate::base::{join, plural};

/// Notes about single lines, after which the rest are only counted.
const MOST_LINES: usize = 50;
/// Nodes that one note names.
const MOST_NAMES: usize = 12;

/// Something that is true of some nodes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Finding {
    /// It has a RIP config, and nothing in the lab starts the daemon.
    NotStarted,
    /// It is configured for this protocol, or this routing suite.
    Needs(&'static str),
    NoAddress,
    /// Its config is in the words of Cisco IOS.
    Ios,
}

#[derive(Debug, Default)]
pub struct Notes {
    lines: Vec<String>,
    more_lines: usize,
    left_out: BTreeSet<&'static str>,
    findings: BTreeMap<Finding, Vec<String>>,
}

/// "a", "a and b", "a, b and c".
fn listed(items: &[impl AsRef<str>]) -> String {
    let mut items: Vec<&str> = items.iter().map(AsRef::as_ref).collect();
    let last = items.pop().unwrap_or_default();
    if items.is_empty() {
        last.into()
    } else {
        format!("{} and {last}", join(items, ", "))
    }
}

fn some_of(nodes: &[String]) -> String {
    match nodes.split_at_checked(MOST_NAMES) {
        Some((first, rest)) if !rest.is_empty() => {
            format!("{} and {} more", first.join(", "), rest.len())
        }
        _ => listed(nodes),
    }
}

impl Notes {
    /// Something that bears on routing, and where it is.
    pub fn add(&mut self, place: impl Display, what: impl Display) {
        self.add_line(format!("{place}: warning: {what}"));
    }

    pub fn add_line(&mut self, line: String) {
        if self.lines.contains(&line) {
            return;
        }
        if self.lines.len() < MOST_LINES {
            self.lines.push(line);
        } else {
            self.more_lines += 1;
        }
    }

    /// Something that has no bearing on routing, such as "a web server".
    pub fn leave_out(&mut self, what: &'static str) {
        self.left_out.insert(what);
    }

    pub fn find(&mut self, finding: Finding, node: &str) {
        let nodes = self.findings.entry(finding).or_default();
        if nodes.last().is_none_or(|last| last != node) {
            nodes.push(node.into());
        }
    }

    pub fn into_lines(self) -> Vec<String> {
        let mut lines = self.lines;
        if self.more_lines > 0 {
            lines.push(format!("and {}", plural(self.more_lines, "more warning")));
        }
        for (finding, nodes) in &self.findings {
            let nodes = some_of(nodes);
            lines.push(match finding {
                Finding::NotStarted => {
                    format!("RIP runs on {nodes}, though nothing in the lab starts it there")
                }
                Finding::Needs(protocol) => {
                    format!("{protocol} is not run, so {nodes} will lack its routes")
                }
                Finding::NoAddress => format!("nothing gives {nodes} an address"),
                Finding::Ios => {
                    format!("note: read as Cisco IOS, less what does not concern RIP: {nodes}")
                }
            });
        }
        if !self.left_out.is_empty() {
            let all = Vec::from_iter(self.left_out);
            lines.push(format!("left out: {}", listed(&all)));
        }
        lines
    }
}
