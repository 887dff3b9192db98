//! The files in `grammar/`, whose format `grammar/README.md` gives.

use super::pattern::Pattern;
use super::scope::Scope;
use super::token::Token;
use crate::base::Family;

macro_rules! files {
    ($($name:literal),+) => { [$(include_str!(concat!("../../grammar/", $name, ".cli"))),+] };
}

/// The files that define the commands.
pub(super) const FILES: &[&str] = &files!(
    "shell",
    "changes",
    "show",
    "inventory",
    "system",
    "router",
    "authentication",
    "bfd",
    "vrf",
    "policy",
    "ios",
    "lab",
    "foreign"
);
const SHARED_HELP: &str = include_str!("../../grammar/words.cli");

/// Command sets that define nothing, and whose abbreviations are honoured.
pub(super) const FRR: &[&str] = &files!("abbreviations/frr");
pub(super) const RELEASED: &[&str] = &files!("abbreviations/0.1.0");

#[derive(Clone, Debug)]
pub struct Command {
    pub handler: &'static str,
    pub scope: Scope,
    /// None if it is the same for both.
    pub family: Option<Family>,
    pub hidden: bool,
    /// It can throw away configuration that has not been saved or committed.
    pub destructive: bool,
    pub negatable: bool,
    /// Without its `[no]`.
    notation: &'static str,
    /// Its file, and that file from the line after the command.
    file: &'static str,
    rest: &'static str,
}

fn help_in(mut lines: impl Iterator<Item = &'static str>, key: &str) -> Option<&'static str> {
    lines.find_map(|line| line.strip_prefix(key)?.strip_prefix(": "))
}

impl Command {
    pub(super) fn pattern(&self) -> Pattern {
        // A test reads every file, so this cannot fail in a release.
        let pattern = Pattern::parse(self.family.unwrap_or(Family::V6), self.notation)
            .expect("a valid grammar file");
        match pattern {
            Pattern::Sequence(mut parts) if self.notation.starts_with("show ") => {
                parts.push(Pattern::Optional(
                    Pattern::Token(Token::Keyword("json")).into(),
                ));
                Pattern::Sequence(parts)
            }
            pattern => pattern,
        }
    }

    pub fn syntax(&self) -> String {
        format!(
            "{}{}",
            if self.negatable { "[no] " } else { "" },
            self.pattern()
        )
    }

    fn indented(&self) -> impl Iterator<Item = &'static str> {
        self.rest
            .lines()
            .map_while(|line| line.strip_prefix("    "))
    }

    pub fn summary(&self) -> &'static str {
        self.indented().next().unwrap_or_default()
    }

    /// The help of a keyword, or of a capture if `key` starts with `=`.
    pub(super) fn help(&self, key: &str) -> Option<&'static str> {
        let words = |file: &'static str| help_in(file.split_once("[words]")?.1.lines(), key);
        help_in(self.indented().skip(1), key)
            .or_else(|| words(self.file))
            .or_else(|| words(SHARED_HELP))
    }
}

/// The families for which a line of a file makes a command.
fn families(name: &str, notation: &str, section: &str) -> &'static [Option<Family>] {
    if name.ends_with("/4") {
        &[Some(Family::V4)]
    } else if name.ends_with("/6") {
        &[Some(Family::V6)]
    } else if notation.contains('$') || section == "router" {
        &[Some(Family::V6), Some(Family::V4)]
    } else {
        &[None]
    }
}

pub(super) fn commands(file: &'static str) -> Vec<Command> {
    let mut commands = Vec::new();
    let mut section = "words";
    let mut rest = file;
    while let Some((line, after)) = rest.split_once('\n') {
        rest = after;
        if let Some(name) = line.strip_prefix('[') {
            section = name.trim_end_matches(']');
        }
        if section == "words" || line.starts_with([' ', '#']) {
            continue;
        }
        let Some((name, notation)) = line.split_once(": ") else {
            continue;
        };
        let handler = name.trim_start_matches(['~', '!']);
        let marks = &name[..name.len() - handler.len()];
        for &family in families(name, notation, section) {
            commands.push(Command {
                handler: handler.split('/').next().unwrap_or(handler),
                scope: Scope::named(section, family),
                family,
                hidden: marks.contains('~'),
                destructive: marks.contains('!'),
                negatable: notation.starts_with("[no] "),
                notation: notation.trim_start_matches("[no] "),
                file,
                rest,
            });
        }
    }
    commands
}
