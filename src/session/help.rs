//! `?`, Tab, `list`, `find` and the command reference.

use std::collections::BTreeSet;

use super::{Level, Router, Session, pipe};
use crate::config::Editor;
use crate::grammar::{Choice, Command, GRAMMAR, Names, Scope, Token, abbreviates, words};
use crate::policy::ListKind;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Suggestion {
    /// A description, such as `(1-16)`, and not something to type.
    pub placeholder: bool,
    pub word: String,
    pub help: &'static str,
}

fn visible() -> impl Iterator<Item = &'static Command> {
    GRAMMAR.commands.iter().filter(|command| !command.hidden)
}

impl Session {
    fn levels(&self, router: &Router) -> Vec<&'static [Scope]> {
        let inner = if let Level::Config { editor, .. } = &self.level {
            editor.mode.levels()
        } else {
            &[]
        };
        inner
            .iter()
            .copied()
            .chain([self.exec_scopes(router)])
            .collect()
    }

    fn names(&self, router: &Router, kind: Names) -> Vec<String> {
        let (config, routing) = (self.working(router), &self.working(router).routing);
        let lists = |kind: ListKind| {
            routing
                .policy
                .lists
                .keys()
                .filter(|name| name.kind == kind)
                .map(|name| name.name.clone())
                .collect()
        };
        match kind {
            Names::Interfaces => router
                .links()
                .values()
                .map(|link| &link.name)
                .chain(config.links.keys())
                .cloned()
                .collect(),
            Names::AccessLists => lists(ListKind::Access),
            Names::PrefixLists => lists(ListKind::Prefix),
            Names::RouteMaps => routing.policy.route_maps.keys().cloned().collect(),
            Names::KeyChains => routing.key_chains.keys().cloned().collect(),
            Names::Routers => router
                .lab
                .iter()
                .flat_map(|lab| lab.topology().routers)
                .map(|each| each.name)
                .collect(),
        }
    }

    /// The part of the line that is being typed, and the commands that it is one of.
    fn focus<'a>(&self, router: &Router, mut line: &'a str) -> (&'a str, Vec<&'static [Scope]>) {
        let mut levels = self.levels(router);
        // `do` and `watch` are followed by another command.
        while let Some((at, word)) = words(line)
            .next()
            .filter(|(at, word)| at + word.len() < line.len())
        {
            let is_do = word.eq_ignore_ascii_case("do") && levels.len() > 1;
            let is_watch = word.len() > 2 && abbreviates(word, "watch");
            if !is_do && !is_watch {
                break;
            }
            line = line[at + word.len()..]
                .trim_ascii_start()
                .trim_start_matches(|c: char| c.is_ascii_digit());
            levels = vec![self.exec_scopes(router)];
        }
        match line
            .split_once('|')
            .filter(|(command, _)| self.display(router, command).is_some())
        {
            Some((_, rest)) => (
                pipe::stages(rest).pop().unwrap_or(rest),
                vec![&[Scope::Pipe]],
            ),
            None => (line, levels),
        }
    }

    /// What could be typed at the end of the line.
    pub fn suggest(&self, router: &Router, line: &str) -> Vec<Suggestion> {
        let (line, levels) = self.focus(router, line);
        let (before, partial) = line.split_at(line.rfind([' ', '\t']).map_or(0, |at| at + 1));
        let (mut choices, mut complete) = (Vec::new(), false);
        for scopes in levels {
            // The outer modes' commands are offered once the line has begun to look like one.
            if (choices.is_empty() && !complete)
                || (!before.trim().is_empty() && before.trim() != "no")
            {
                let (more, ends) = GRAMMAR.choices(scopes, before, partial);
                choices.extend(more);
                complete |= ends;
            }
        }
        let mut all = BTreeSet::new();
        for Choice { token, help } in choices {
            all.insert(Suggestion {
                placeholder: !matches!(token, Token::Keyword(_)),
                word: token.to_string(),
                help,
            });
            if let Token::Word(_, Some(kind)) = token {
                let names = self
                    .names(router, kind)
                    .into_iter()
                    .filter(|name| name.starts_with(partial));
                all.extend(names.map(|word| Suggestion {
                    placeholder: false,
                    word,
                    help: "",
                }));
            }
        }
        let mut all: Vec<Suggestion> = all.into_iter().collect();
        all.dedup_by(|a, b| a.word == b.word);
        let ending = |word: &str, help| Suggestion {
            placeholder: true,
            word: word.into(),
            help,
        };
        all.extend(
            (complete && self.display(router, before).is_some())
                .then(|| ending("|", "Filter the output")),
        );
        all.extend(complete.then(|| ending("<cr>", "")));
        all
    }

    /// The answer to `?` at the end of the line.
    pub fn help(&self, router: &Router, line: &str) -> Result<String, String> {
        let suggestions = self.suggest(router, line);
        if suggestions.is_empty() {
            let (line, levels) = self.focus(router, line);
            return Err(Editor::recognise(&levels, line)
                .err()
                .unwrap_or("Nothing can follow".into()));
        }
        let width = suggestions
            .iter()
            .map(|each| each.word.chars().count())
            .max()
            .unwrap_or(0);
        Ok(suggestions
            .iter()
            .map(|each| {
                format!("  {:width$}  {}", each.word, each.help)
                    .trim_end()
                    .to_owned()
                    + "\n"
            })
            .collect())
    }

    pub(super) fn list(&self, router: &Router) -> String {
        let scopes = self.levels(router)[0];
        let all: BTreeSet<String> = visible()
            .filter(|command| scopes.contains(&command.scope))
            .map(Command::syntax)
            .collect();
        all.into_iter()
            .map(|syntax| format!("  {syntax}\n"))
            .collect()
    }
}

pub(super) fn find(pattern: &str) -> Result<String, String> {
    let regex = pipe::compile(pattern)?;
    let found: BTreeSet<_> = visible()
        .map(|command| (command.scope, command.syntax(), command.summary()))
        .filter(|(_, syntax, summary)| regex.is_match(syntax) || regex.is_match(summary))
        .collect();
    if found.is_empty() {
        return Err(format!("No command matches {pattern}"));
    }
    Ok(found
        .into_iter()
        .map(|(scope, syntax, _)| format!("  ({})  {syntax}\n", scope.title()))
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
