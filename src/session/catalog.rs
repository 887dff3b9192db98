//! The commands as a whole: `list`, `find` and the command reference.

use std::collections::BTreeSet;

use super::filter::{FilterError, compile};
use crate::grammar::{Command, GRAMMAR, Scope};

#[derive(Debug, thiserror::Error)]
pub enum FindError {
    #[error(transparent)]
    Pattern(#[from] FilterError),
    #[error("No command matches {0}")]
    NoMatch(String),
}

fn visible() -> impl Iterator<Item = &'static Command> {
    GRAMMAR.commands().iter().filter(|command| !command.hidden)
}

pub(super) fn list(scopes: &[Scope]) -> String {
    let own = visible().filter(|command| scopes.contains(&command.scope));
    let all: BTreeSet<String> = own.map(Command::syntax).collect();
    all.iter().map(|syntax| format!("  {syntax}\n")).collect()
}

pub(super) fn find(pattern: &str) -> Result<String, FindError> {
    let regex = compile(pattern)?;
    let found: BTreeSet<(Scope, String)> = visible()
        .filter(|command| regex.is_match(&command.syntax()) || regex.is_match(command.summary()))
        .map(|command| (command.scope, command.syntax()))
        .collect();
    if found.is_empty() {
        return Err(FindError::NoMatch(pattern.into()));
    }
    Ok(found
        .into_iter()
        .map(|(scope, syntax)| format!("  ({})  {syntax}\n", scope.title()))
        .collect())
}

/// `doc/commands.md`.
#[cfg(test)]
pub fn reference() -> String {
    use crate::base::{join, say};
    let mut out = String::from(
        "# Commands\n\nGenerated from `grammar/`. `<a|b>` is a choice, `[a]` is optional, and\n`{a|b}` is one or more in any order. In a `no` form, trailing values may be left out.\n",
    );
    let group = |scope: Scope| {
        if let Scope::Router(_) = scope {
            Scope::Router(crate::base::Family::V6)
        } else {
            scope
        }
    };
    for scope in visible()
        .map(|command| group(command.scope))
        .collect::<BTreeSet<_>>()
    {
        say!(
            out,
            "\n## {}",
            if let Scope::Router(_) = scope {
                "router ripng, router rip"
            } else {
                scope.title()
            }
        );
        let commands: Vec<&Command> = visible()
            .filter(|command| group(command.scope) == scope)
            .collect();
        for twins in commands.chunk_by(|a, b| a.handler == b.handler && a.summary() == b.summary())
        {
            let mut forms: Vec<String> = twins.iter().map(|command| command.syntax()).collect();
            forms.dedup();
            let only = if let ([only], Scope::Router(_)) = (twins, scope) {
                format!(" Only under `{}`.", only.scope.title())
            } else {
                String::new()
            };
            say!(
                out,
                "\n    {}\n\n{}{only}",
                join(forms, "\n    "),
                twins[0].summary()
            );
        }
    }
    out
}
