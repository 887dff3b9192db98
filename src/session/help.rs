//! `?` and Tab.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

use super::catalog;
use super::filter;
use super::router::Router;
use super::state::{Level, Session};
use crate::base::{Family, say};
use crate::grammar::{
    Choice, Choices, GRAMMAR, Names, Scope, SyntaxError, Token, abbreviates, words,
};
use crate::policy::ListKind;

#[derive(Debug, thiserror::Error)]
pub enum HelpError {
    #[error(transparent)]
    Syntax(#[from] SyntaxError),
    #[error("Nothing can follow")]
    NothingFollows,
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Suggestion {
    /// A description, such as `(1-16)`, and not something to type.
    pub placeholder: bool,
    pub word: String,
    pub help: &'static str,
}

/// The answer to Tab.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Completion {
    pub words: Vec<String>,
    /// A file's name may stand here too.
    pub takes_file: bool,
    /// The line has reached free text, where `?` and Tab are characters like any other.
    pub is_in_text: bool,
}

/// The part of a line that is being typed, and the commands that it is one of.
struct Focus<'a> {
    line: &'a str,
    levels: Vec<&'static [Scope]>,
}

impl<'a> Focus<'a> {
    /// The whole words.
    fn before(&self) -> &'a str {
        &self.line[..self.line.rfind([' ', '\t']).map_or(0, |at| at + 1)]
    }

    /// The word that has been begun.
    fn partial(&self) -> &'a str {
        &self.line[self.before().len()..]
    }

    fn choices(&self) -> Choices {
        // The outer modes' commands are offered once the line has begun to look like one.
        let has_begun = !matches!(self.before().trim(), "" | "no");
        let mut all = Choices::default();
        for scopes in &self.levels {
            if has_begun || (all.next.is_empty() && !all.may_end) {
                let more = GRAMMAR.choices(scopes, self.before(), self.partial());
                all.next.extend(more.next);
                all.may_end |= more.may_end;
            }
        }
        all
    }
}

impl Session {
    fn levels(&self, router: &Router) -> Vec<&'static [Scope]> {
        let inner = if let Level::Config { editor, .. } = &self.level {
            editor.mode().levels()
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
        let config = self.working(router);
        let routing = &config.routing;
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
                .flat_map(|link| link.names())
                .chain(config.links.keys())
                .cloned()
                .collect(),
            Names::AccessLists => lists(ListKind::Access),
            Names::PrefixLists => lists(ListKind::Prefix),
            Names::RouteMaps => routing.policy.route_maps.keys().cloned().collect(),
            Names::KeyChains => routing.key_chains.keys().cloned().collect(),
            Names::BfdProfiles => (self.working(router).bfd.iter())
                .flat_map(|bfd| bfd.profiles.keys().cloned())
                .collect(),
            Names::Vrfs => (router.engines.vrfs(Family::V6).iter())
                .map(|it| it.domain().vrf_name())
                .chain(config.vrf_names())
                .map(str::to_owned)
                .collect(),
            Names::Files => Vec::new(),
            Names::Routers => router.lab.iter().flat_map(|lab| lab.node_names()).collect(),
        }
    }

    fn focus<'a>(&self, router: &Router, mut line: &'a str) -> Focus<'a> {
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
        match line.split_once('|') {
            Some((command, rest)) if self.display(router, command).is_some() => Focus {
                line: filter::stages(rest).pop().unwrap_or(rest),
                levels: vec![&[Scope::Pipe]],
            },
            _ => Focus { line, levels },
        }
    }

    /// What could be typed at the end of the line.
    pub fn suggest(&self, router: &Router, line: &str) -> Vec<Suggestion> {
        let focus = self.focus(router, line);
        let choices = focus.choices();
        let mut all = BTreeSet::new();
        for Choice { token, help } in choices.next {
            all.insert(Suggestion {
                placeholder: !matches!(token, Token::Keyword(_)),
                word: token.to_string(),
                help,
            });
            if let Token::Word(_, Some(kind)) = token {
                let names = self
                    .names(router, kind)
                    .into_iter()
                    .filter(|name| name.starts_with(focus.partial()));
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
            (choices.may_end && self.display(router, focus.before()).is_some())
                .then(|| ending("|", "Filter the output")),
        );
        all.extend(choices.may_end.then(|| ending("<cr>", "")));
        all
    }

    pub fn complete(&self, router: &Router, line: &str) -> Completion {
        let focus = self.focus(router, line);
        let next = focus.choices().next;
        let is_file = |choice: &Choice| matches!(choice.token, Token::Word(_, Some(Names::Files)));
        let is_text = |choice: &Choice| matches!(choice.token, Token::Line(_));
        let call = GRAMMAR.recognise_in(&focus.levels, focus.line);
        let typeable = self
            .suggest(router, line)
            .into_iter()
            .filter(|each| !each.placeholder);
        Completion {
            words: typeable.map(|each| each.word).collect(),
            takes_file: next.iter().any(is_file),
            is_in_text: next.iter().all(is_text)
                && call.is_some_and(|call| call.ends_in_free_text()),
        }
    }

    /// The answer to `?` at the end of the line.
    pub fn help(&self, router: &Router, line: &str) -> Result<String, HelpError> {
        let suggestions = self.suggest(router, line);
        let Some(width) = suggestions
            .iter()
            .map(|each| each.word.chars().count())
            .max()
        else {
            let Focus { line, levels } = self.focus(router, line);
            if GRAMMAR.recognise_in(&levels, line).is_some() {
                return Err(HelpError::NothingFollows);
            }
            return Err(GRAMMAR.diagnose_in(&levels, line).error(line).into());
        };
        let mut text = String::new();
        for each in suggestions {
            let row = format!("  {:width$}  {}", each.word, each.help);
            say!(text, "{}", row.trim_end());
        }
        Ok(text)
    }

    /// Whether the line's answer is help, which may be wrapped, and not a display.
    pub fn asks_for_help(&self, router: &Router, line: &str) -> bool {
        let handler = |text| {
            let focus = self.focus(router, text);
            let call = GRAMMAR.recognise_in(&focus.levels, focus.line)?;
            Some(call.command.handler)
        };
        match line.split('|').next().and_then(handler) {
            Some(handler) => ["list", "find"].contains(&handler),
            None => line.trim_end().ends_with('?'),
        }
    }

    pub(super) fn list(&self, router: &Router) -> String {
        catalog::list(self.levels(router)[0])
    }
}
