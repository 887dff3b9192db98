//! Sorting the lines of an IOS text into sections.
//!
//! As on IOS, a line belongs to the open stanza if that has such a command, and is otherwise tried
//! outside it. Indentation, where there is any, settles the lines whose commands are not known.

use std::net::Ipv4Addr;

use super::error::IosError;
use super::script::Script;
use super::session::{Prompt, is_silent, without_prompt};
use super::vocabulary::{self, EXEC, HEADINGS, PROTOCOLS};
use super::words::Line;
use crate::config::slip::Slip;
use crate::config::syntax::indent;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Interface,
    Rip,
    Ripng,
    KeyChain,
    RouteMap,
    NamedList,
    /// One rule of a numbered access list.
    NumberedRule,
    PrefixRule,
    /// A line that `global.rs` reads.
    Global,
    /// A stanza that does not concern RIP.
    Foreign,
    /// Any other line that stands in no stanza.
    Other,
    /// A mistyped heading, whose lines go nowhere.
    Refused,
    /// A mistyped rule, or heading of a named list.
    MistypedList,
    MistypedClause,
}

pub struct Section<'a> {
    pub kind: Kind,
    pub heading: Line<'a>,
    pub body: Vec<Line<'a>>,
}

const GLOBALS: &[&str] = &[
    "ho|stname",
    "ip route",
    "ipv6 route",
    "ip routi|ng",
    "ipv6 uni|cast-routing",
    "ip default-g|ateway",
    "ip default-n|etwork",
];

const OF_ROUTER: &[&str] = &[
    "address-f|amily",
    "au|to-summary",
    "bfd",
    "default-i|nformation",
    "default-m|etric",
    "dista|nce",
    "distr|ibute-list",
    "exit-a|ddress-family",
    "fl|ash-update-threshold",
    "inp|ut-queue",
    "max|imum-paths",
    "nei|ghbor",
    "net|work",
    "of|fset-list",
    "ou|tput-delay",
    "pas|sive-interface",
    "poi|son-reverse",
    "port",
    "red|istribute",
    "spl|it-horizon",
    "tim|ers",
    "tr|affic-share",
    "val|idate-update-source",
];

/// Commands of other stanzas that would pass for a heading or a rule, or for a mistyped one.
const OF_FOREIGN: &[&str] = &[
    "address-f|amily",
    "exit-a|ddress-family",
    "address prefix",
    "af-interface",
    "source",
];

impl Kind {
    /// The section that a line begins, if it is known to begin one.
    fn begun_by(line: &Line<'_>) -> Option<Kind> {
        let mut words = line.words();
        let is_router = words.take("router") || words.take("ipv6 router");
        let is_list = ["ip access-l|ist s|tandard", "ip access-l|ist e|xtended"];
        Some(match () {
            () if line.starts("int|erface") => Kind::Interface,
            () if line.starts("router r|ip") => Kind::Rip,
            () if line.starts("ipv6 router r|ip") => Kind::Ripng,
            () if is_router && words.choose(PROTOCOLS).is_some() => Kind::Foreign,
            () if line.starts("key ch|ain") => Kind::KeyChain,
            () if line.starts("route-m|ap") => Kind::RouteMap,
            () if line.starts_any(&is_list) || line.starts("ipv6 acc|ess-list") => Kind::NamedList,
            () if line.starts("acc|ess-list") => Kind::NumberedRule,
            () if line.starts_any(&["ip pre|fix-list", "ipv6 pre|fix-list"]) => Kind::PrefixRule,
            () if line.starts_any(GLOBALS) => Kind::Global,
            () if line.starts_any(HEADINGS) => Kind::Foreign,
            () => return None,
        })
    }

    /// The section that a line begins, if it is a slip for one that is read.
    fn mistyped_in(line: &Line<'_>) -> Option<Kind> {
        let slip = Slip::new(line.text);
        let is_list = |at| slip.is(at, &["access-list", "prefix-list"]);
        // `switchport access vlan 2` and `ip access 1 in` are commands of their own.
        let is_known = vocabulary::is_global(line) || vocabulary::is_of_interface(line);
        let is_other = is_known && !slip.is(0, &["ip", "ipv6"]);
        let is_applied = matches!(slip.word(3), "in" | "out") && slip.word(4).is_empty();
        let names_list = is_list(0) || (is_list(1) && !is_other && !is_applied);
        let is_setting = slip.is(
            2,
            &[
                "log-update",
                "logging",
                "resequence",
                "persistent",
                "helper",
            ],
        );
        if line.is_negated() {
            None
        } else if names_list && !is_setting && slip.rule().is_some() {
            Some(Kind::MistypedList)
        } else if slip.heads_clause() && slip.word(0).starts_with(['r', 'R']) {
            Some(Kind::MistypedClause)
        } else {
            vocabulary::resembles_heading(line).then_some(Kind::Refused)
        }
    }

    /// Whether the stanza has a command that starts so.
    fn has(self, line: &Line<'_>) -> bool {
        let mut words = line.words();
        match self {
            Kind::Interface => line.starts_any(&[
                "des|cription",
                "sh|utdown",
                "ip vrf f|orwarding",
                "ip vrf receive",
                "ip router",
                "ipv6 router isis",
            ]),
            Kind::Rip if words.take("v|ersion") => !words.rest().contains('.'),
            Kind::Rip | Kind::Ripng => line.starts_any(OF_ROUTER),
            Kind::KeyChain if words.take("key") => !words.take("ch|ain"),
            Kind::KeyChain => line.starts_any(&[
                "key-|string",
                "accept|-lifetime",
                "send|-lifetime",
                "cryptog|raphic-algorithm",
            ]),
            Kind::Foreign if words.take("host") => words.optional::<Ipv4Addr>().is_some(),
            Kind::Foreign => line.starts_any(OF_FOREIGN),
            Kind::RouteMap => line.starts_any(&["mat|ch", "set", "des|cription", "continue"]),
            Kind::NamedList => {
                words.optional::<u32>().is_some()
                    || line.starts_any(&["p|ermit", "den|y", "rem|ark", "seq|uence", "evaluate"])
            }
            _ => false,
        }
    }

    fn is_read_stanza(self) -> bool {
        use Kind::*;
        matches!(
            self,
            Interface | Rip | Ripng | KeyChain | RouteMap | NamedList
        )
    }

    fn is_mistyped(self) -> bool {
        matches!(
            self,
            Kind::Refused | Kind::MistypedList | Kind::MistypedClause
        )
    }
}

impl Section<'_> {
    fn is_above(&self, line: &Line<'_>) -> bool {
        line.indent > self.heading.indent
    }

    /// Whether the line is part of this section, and not the start of another.
    fn takes(&self, line: &Line<'_>) -> bool {
        let begun = Kind::begun_by(line);
        let is_deeper = self.is_above(line);
        match begun {
            _ if self.kind.has(line) => return true,
            // A rule belongs to no stanza, and losing one could widen a filter.
            Some(Kind::NumberedRule | Kind::PrefixRule) => return false,
            Some(Kind::Foreign) => return is_deeper && self.kind != Kind::Global,
            Some(_) => return is_deeper && self.kind == Kind::Foreign,
            None => {}
        }
        let mistyped = Kind::mistyped_in(line);
        if is_deeper {
            return self.kind == Kind::Foreign || mistyped.is_none();
        }
        let is_indented = self.body.first().is_some_and(|first| self.is_above(first));
        let is_ours = vocabulary::resembles_ours(line);
        match self.kind {
            _ if mistyped.is_some() => false,
            Kind::Interface if is_ours => true,
            Kind::Interface if !is_indented && vocabulary::is_of_interface(line) => true,
            Kind::Foreign => !(is_indented || is_ours && line.starts_any(&["ip", "ipv6"])),
            kind if kind.is_mistyped() => !is_indented,
            kind => kind.is_read_stanza() && !vocabulary::is_global(line),
        }
    }
}

/// Whether a line that follows a `show` is a command after all, in notes that drop some prompts.
fn resumes(line: &Line<'_>, open: Option<&Section<'_>>) -> bool {
    let is_command = Kind::begun_by(line).is_some() || open.is_some_and(|open| open.kind.has(line));
    let is_prose = line.text.contains(", ") || line.text.contains(": ");
    is_command && line.indent == 0 && line.is_lowercase() && !is_prose
}

/// Takes the rest of a banner, which runs to the next occurrence of its first character.
fn skip_banner<'a>(first: &Line<'a>, lines: &mut impl Iterator<Item = &'a str>) -> bool {
    let mut words = first.words();
    words.word();
    words.choose(&[
        "m|otd",
        "l|ogin",
        "e|xec",
        "i|ncoming",
        "s|lip-ppp",
        "p|rompt-timeout",
    ]);
    let text = words.rest();
    // `show running-config` writes Ctrl-C as two characters.
    let length = if text.starts_with("^C") {
        2
    } else {
        text.ceil_char_boundary(1)
    };
    let (mark, rest) = text.split_at(length);
    rest.contains(mark) || lines.any(|line| line.contains(mark))
}

pub fn outline<'a>(text: &'a str, script: &mut Script) -> Vec<Section<'a>> {
    let mut sections: Vec<Section<'a>> = Vec::new();
    let mut is_open = false;
    let mut is_output = false;
    let mut lines = (1..).zip(text.lines());
    while let Some((number, text)) = lines.next() {
        let prompt = Prompt::of(text);
        let text = without_prompt(text);
        let line = Line {
            number,
            indent: indent(text),
            text: text.trim_ascii(),
        };
        let open = sections.last_mut().filter(|_| is_open);
        let is_setting = line.starts_any(&["enable s|ecret", "enable p|assword"]);
        is_output = match prompt {
            Some(prompt) => prompt.has_output(),
            None => is_output && !resumes(&line, open.as_deref()),
        };
        if is_output || is_silent(line.text) || (line.starts_any(EXEC) && !is_setting) {
        } else if line.starts("ban|ner") && !line.is_negated() {
            script.pass(&line);
            is_open = false;
            if !skip_banner(&line, &mut lines.by_ref().map(|(_, text)| text)) {
                script.refuse(&line, IosError::EndlessBanner);
            }
        } else if line.starts("end") {
            is_open = false;
        } else if line.starts("ex|it") {
            // It may leave only a key or an address family, after which the stanza goes on.
            match open {
                Some(open) if open.kind == Kind::KeyChain || open.is_above(&line) => {
                    open.body
                        .extend(matches!(open.kind, Kind::Rip | Kind::Ripng).then_some(line));
                }
                _ => is_open = false,
            }
        } else if let Some(open) = open.filter(|open| open.takes(&line)) {
            open.body.push(line);
        } else {
            let kind = Kind::begun_by(&line).or_else(|| Kind::mistyped_in(&line));
            sections.push(Section {
                kind: kind.unwrap_or(Kind::Other),
                heading: line,
                body: Vec::new(),
            });
            is_open = true;
        }
    }
    sections
}
