//! Configuration modes.

use crate::base::Family;
use crate::grammar::{GRAMMAR, Scope};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    #[default]
    Config,
    Interface(String),
    Router(Family),
    RouteMap {
        name: String,
        sequence: u16,
    },
    KeyChain(String),
    Key {
        chain: String,
        id: u32,
    },
    /// A stanza that is kept but not understood.
    Foreign(Stanza),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stanza {
    /// None after a heading that was refused, whose lines must go nowhere.
    pub(super) heading: Option<String>,
    pub(super) indent: usize,
    /// Its lines have been indented, so one that is not ends it.
    pub(super) indented: bool,
    /// Inside an `address-family` block, where LDP has `interface` lines of its own.
    pub(super) in_family: bool,
    /// How many of its kept lines have been given again, so that merging a file twice adds nothing.
    pub(super) repeated: usize,
}

impl Stanza {
    pub(super) fn new(heading: Option<String>, line: &str) -> Stanza {
        Stanza {
            heading,
            indent: indent(line),
            indented: false,
            in_family: false,
            repeated: 0,
        }
    }

    /// Whether a line belongs to this stanza. With no indentation to go by, the first word decides.
    pub(super) fn holds(&self, line: &str) -> bool {
        let mut words = line.split_ascii_whitespace().map(str::to_ascii_lowercase);
        let (first, second) = (
            words.next().unwrap_or_default(),
            words.next().unwrap_or_default(),
        );
        let is_vrf = self
            .heading
            .as_ref()
            .is_some_and(|heading| heading.starts_with("vrf "));
        let is_ldp = self
            .heading
            .as_ref()
            .is_some_and(|heading| heading.starts_with("mpls "));
        // A mistyped command of ours must be an error, and not pass as the other daemon's.
        let ours = [
            "router",
            "interface",
            "route-map",
            "access-list",
            "hostname",
            "write",
        ];
        let is_slip = first != "route"
            && ours
                .iter()
                .any(|word| strsim::osa_distance(&first, word) == 1);
        match first.as_str() {
            "router" | "end" => false,
            "interface" if is_ldp && self.in_family => true,
            "interface"
                if !is_ldp
                    && words.next().is_none()
                    && indent(line) <= self.indent + 1
                    && !self.indented =>
            {
                false
            }
            _ if indent(line) > self.indent => true,
            "exit-vrf" => is_vrf,
            _ if self.indented => false,
            "router-id" => true,
            _ if is_slip => false,
            "ip" | "ipv6" if self.heading.is_none() || (is_vrf && second == "route") => {
                second != "prefix-list" && second != "access-list"
            }
            "ip" | "ipv6" | "access-list" | "route-map" | "key" | "hostname" | "log" | "exit"
            | "quit" | "do" | "show" | "sh" | "write" | "wr" | "commit" | "discard" | "list"
            | "configure" => {
                first == "route-map"
                    && self.heading.is_none()
                    && GRAMMAR.recognise(&[Scope::Config], line).is_none()
            }
            _ => GRAMMAR.recognise(&[Scope::Config], line).is_none(),
        }
    }
}

pub(super) fn indent(line: &str) -> usize {
    line.len() - line.trim_ascii_start().len()
}

impl Mode {
    /// The groups of commands to try, innermost first. Most files have no `exit`, so a line that
    /// is unknown in one mode is tried in its parents.
    pub fn levels(&self) -> &'static [&'static [Scope]] {
        use Scope::*;
        match self {
            Mode::Config | Mode::Foreign(_) => &[&[Config, Configuring, Everywhere]],
            Mode::Interface(_) => &[&[Interface, Configuring, Everywhere], &[Config]],
            Mode::Router(Family::V4) => {
                &[&[Router(Family::V4), Configuring, Everywhere], &[Config]]
            }
            Mode::Router(Family::V6) => {
                &[&[Router(Family::V6), Configuring, Everywhere], &[Config]]
            }
            Mode::RouteMap { .. } => &[&[RouteMap, Configuring, Everywhere], &[Config]],
            Mode::KeyChain(_) => &[&[KeyChain, Configuring, Everywhere], &[Config]],
            Mode::Key { .. } => &[&[Key, Configuring, Everywhere], &[KeyChain], &[Config]],
        }
    }

    /// The mode that `exit` leads to.
    pub fn parent(&self) -> Option<Mode> {
        match self {
            Mode::Config => None,
            Mode::Key { chain, .. } => Some(Mode::KeyChain(chain.clone())),
            _ => Some(Mode::Config),
        }
    }

    /// What the prompt shows in brackets.
    pub fn label(&self) -> &'static str {
        match self {
            Mode::Config => "config",
            Mode::Interface(_) => "config-if",
            Mode::Router(_) => "config-router",
            Mode::RouteMap { .. } => "config-route-map",
            Mode::KeyChain(_) => "config-keychain",
            Mode::Key { .. } => "config-keychain-key",
            Mode::Foreign(_) => "config-other",
        }
    }
}
