//! The files in `grammar/`, whose format `grammar/README.md` gives.

use super::pattern::Pattern;
use super::{Scope, Token};
use crate::base::Family;

macro_rules! files {
    ($($name:literal),+) => { [$(include_str!(concat!("../../grammar/", $name, ".cli"))),+] };
}

const FILES: [&str; 8] = files!(
    "shell",
    "changes",
    "show",
    "system",
    "router",
    "authentication",
    "policy",
    "lab"
);
const HIDDEN: [&str; 2] = files!("foreign", "words");

#[derive(Clone, Debug)]
pub struct Command {
    pub handler: &'static str,
    pub scope: Scope,
    /// None if it is the same for both.
    pub family: Option<Family>,
    pub hidden: bool,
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
            .or_else(|| words(HIDDEN[1]))
    }
}

pub(super) fn commands() -> Vec<Command> {
    let mut commands = Vec::new();
    for file in FILES.into_iter().chain(HIDDEN) {
        let (mut section, mut rest) = ("words", file);
        while let Some((line, after)) = rest.split_once('\n') {
            rest = after;
            if let Some(name) = line.strip_prefix('[') {
                section = name.trim_end_matches(']');
            }
            let Some((name, notation)) = line
                .split_once(": ")
                .filter(|_| section != "words" && !line.starts_with([' ', '#']))
            else {
                continue;
            };
            let (handler, families) = match name.trim_start_matches('~').split_once('/') {
                Some((handler, only)) => (
                    handler,
                    vec![Some(if only == "4" { Family::V4 } else { Family::V6 })],
                ),
                None if notation.contains('$') || section == "router" => (
                    name.trim_start_matches('~'),
                    vec![Some(Family::V6), Some(Family::V4)],
                ),
                None => (name.trim_start_matches('~'), vec![None]),
            };
            commands.extend(families.into_iter().map(|family| Command {
                handler,
                scope: Scope::named(section, family),
                family,
                hidden: name.starts_with('~'),
                negatable: notation.starts_with("[no] "),
                notation: notation.trim_start_matches("[no] "),
                file,
                rest,
            }));
        }
    }
    commands
}
