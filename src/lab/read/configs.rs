//! Making a node's config from the lab's own lines and from files.

use std::fmt::Display;
use std::net::{IpAddr, Ipv6Addr};
use std::rc::Rc;

use ipnet::IpNet;

use super::error::ReadError;
use super::notes::{Finding, Notes};
use crate::base::{join, say};
use crate::config::{Config, Dialect, load_as};
use crate::lab::model::NodeId;

/// Whose words a text holds, which decides whether they may be shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// The lab's own lines, and any parts of configs that its scripts have joined to them.
    Lab,
    File,
    /// A file outside the lab's folder.
    Beside,
    /// A file that is no config, joined to other lines that could make it pass for one.
    Disguised,
}

/// A config or a script, and where in the lab it is.
#[derive(Clone, Debug)]
pub struct Text {
    pub file: Rc<str>,
    pub first_line: usize,
    pub body: String,
    pub origin: Origin,
}

impl Text {
    /// A whole file.
    pub fn new(file: impl Into<Rc<str>>, body: impl Into<String>) -> Text {
        Text::from_line(file.into(), 1, &body.into())
    }

    pub fn from_line(file: Rc<str>, first_line: usize, body: &str) -> Text {
        Text {
            file,
            first_line: first_line.max(1),
            body: body.into(),
            origin: Origin::Lab,
        }
    }

    /// Whether it is a config, or the lines under one of a config's headings.
    fn may_be_shown(&self) -> bool {
        let is_under = |heading: &str| {
            let text = Text::new("", format!("{heading}\n{}", self.body));
            merge(&Config::default(), &text).errors.is_empty()
        };
        match self.origin {
            Origin::Lab => true,
            Origin::Disguised => false,
            Origin::File | Origin::Beside => {
                merge_file(&Config::default(), self).is_ok()
                    || ["router rip", "router ripng", "interface lo"]
                        .into_iter()
                        .any(is_under)
            }
        }
    }

    /// Adds lines, which keep their numbers if they come from further down the same file.
    pub fn append(&mut self, more: &Text) {
        self.origin = match self.may_be_shown() && more.may_be_shown() {
            true => Origin::Lab,
            false => Origin::Disguised,
        };
        if self.file == more.file {
            let next = self.first_line + memchr::memchr_iter(b'\n', self.body.as_bytes()).count();
            self.body += &"\n".repeat(more.first_line.saturating_sub(next));
        }
        self.body += &more.body;
    }

    /// The words of each line that is not blank or a comment.
    pub fn commands(&self) -> impl Iterator<Item = Vec<&str>> {
        let lines = self.body.lines().filter(|line| is_command(line));
        lines.map(|line| line.split_whitespace().collect())
    }
}

fn is_command(line: &str) -> bool {
    let line = line.trim();
    !line.is_empty() && !line.starts_with(['!', '#'])
}

/// The words that a router's config cannot do without.
const TELLING: [&str; 8] = [
    "router",
    "interface",
    "int",
    "hostname",
    "ip",
    "ipv6",
    "frr",
    "route-map",
];

pub struct Merged {
    pub config: Config,
    /// Each starts with its file and line, and quotes the line.
    pub errors: Vec<String>,
    /// If the text is Cisco IOS's, what bears on RIP in it and is not run.
    ios_warnings: Option<Vec<String>>,
}

impl Merged {
    pub fn note_dialect(&self, node: &str, notes: &mut Notes) {
        if let Some(warnings) = &self.ios_warnings {
            notes.find(Finding::Ios, node);
            warnings.iter().for_each(|it| notes.add_line(it.clone()));
        }
    }
}

/// `config` with a text's good lines applied.
pub fn merge(config: &Config, text: &Text) -> Merged {
    let numbered = "\n".repeat(text.first_line - 1) + &text.body;
    let dialect = Dialect::of(&numbered);
    let mut loaded = load_as(config.clone(), &text.file, &numbered, Some(dialect));
    loaded.warnings.retain(|it| it.contains(": warning: "));
    Merged {
        config: loaded.config,
        errors: loaded.errors.iter().map(ToString::to_string).collect(),
        ios_warnings: (dialect == Dialect::Ios).then_some(loaded.warnings),
    }
}

/// Like `merge`, for a file that a lab names. Errors quote lines, and the config can be shown, so
/// a file is refused whole unless it reads as a router's config.
pub fn merge_file(config: &Config, text: &Text) -> Result<Merged, ReadError> {
    let merged = merge(config, text);
    // An indented `hostname` is more likely ssh's than a router's.
    let margin = |line: &str| line.len() - line.trim_start().len();
    let lines = text.body.lines().filter(|line| is_command(line));
    let least = lines.clone().map(margin).min();
    let is_telling = (lines.filter(|line| Some(margin(line)) == least))
        .filter_map(|line| line.split_whitespace().next())
        .any(|first| TELLING.contains(&first));
    let is_config = merged.errors.is_empty()
        || (is_telling && 2 * merged.errors.len() <= text.commands().count());
    if is_config && text.origin != Origin::Disguised {
        Ok(merged)
    } else {
        Err(ReadError::NotAConfig(text.file.to_string()))
    }
}

/// Fails unless every line was good.
pub fn strictly(merged: Merged, node: &str) -> Result<Config, ReadError> {
    if merged.errors.is_empty() {
        Ok(merged.config)
    } else {
        Err(ReadError::Config {
            node: node.into(),
            errors: join(merged.errors, "\n"),
        })
    }
}

/// The lines that the lab itself gives a node.
#[derive(Default)]
pub struct OwnLines(String);

impl OwnLines {
    pub fn add(&mut self, line: impl Display) {
        say!(self.0, "{line}");
    }

    pub fn add_address(&mut self, interface: &str, address: impl Display, is_ipv6: bool) {
        let ip = if is_ipv6 { "ipv6" } else { "ip" };
        self.add(format!("interface {interface}\n {ip} address {address}"));
    }

    pub fn add_net(&mut self, interface: &str, net: IpNet) {
        self.add_address(interface, net, net.addr().is_ipv6());
    }

    pub fn apply(self, config: &Config, node: &str) -> Result<Config, ReadError> {
        strictly(merge(config, &Text::new("the lab", self.0)), node)
    }
}

/// A number's decimal digits as one group of an IPv6 address, so that node 12 is at `::12`.
pub fn group(number: usize) -> u16 {
    u16::from_str_radix(&number.to_string(), 16).unwrap_or(u16::MAX)
}

/// `fe80::N/64`, which node N has on each interface unless the lab chooses another.
pub fn link_local(node: NodeId) -> IpNet {
    let address = Ipv6Addr::new(0xfe80, 0, 0, 0, 0, 0, 0, group(node.number()));
    IpNet::new_assert(IpAddr::V6(address), 64)
}
