//! `| include`, `| exclude`, `| begin`, `| section` and `| count`.

use regex_lite::{Regex, RegexBuilder};

use super::{Action, Outcome, Router, Session, displays};
use crate::base::{limits, say};
use crate::config::{Editor, Reading};
use crate::grammar::{Call, GRAMMAR, Scope, abbreviates};
use crate::show::Output;

const MOST_FILTERS: usize = 8;

enum Filter {
    Include(Regex),
    Exclude(Regex),
    /// None once it has begun.
    Begin(Option<Regex>),
    /// With the indentation of the line that opened the section being kept.
    Section(Regex, Option<usize>),
    Count(Option<Regex>, usize),
}

pub(super) fn compile(pattern: &str) -> Result<Regex, String> {
    if pattern.len() > limits::REGEX {
        return Err(format!(
            "A regular expression has at most {} bytes",
            limits::REGEX
        ));
    }
    let pattern = pattern
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'))
        .unwrap_or(pattern);
    RegexBuilder::new(pattern)
        .size_limit(limits::REGEX_PROGRAM)
        .build()
        .map_err(|error| format!("Bad regular expression: {error}"))
}

impl Filter {
    fn parse(text: &str) -> Result<Filter, String> {
        let Reading::Command(call) = Editor::recognise(&[&[Scope::Pipe]], text)? else {
            return Err(
                "Command incomplete: expected include, exclude, begin, section or count after |"
                    .into(),
            );
        };
        Ok(
            match (
                call.command.handler,
                call.text("regex").map(compile).transpose()?,
            ) {
                ("include", Some(regex)) => Filter::Include(regex),
                ("exclude", Some(regex)) => Filter::Exclude(regex),
                ("begin", regex) => Filter::Begin(regex),
                ("section", Some(regex)) => Filter::Section(regex, None),
                (_, regex) => Filter::Count(regex, 0),
            },
        )
    }

    fn passes(&mut self, line: &str) -> bool {
        match self {
            Filter::Include(regex) => regex.is_match(line),
            Filter::Exclude(regex) => !regex.is_match(line),
            Filter::Begin(waiting) => {
                waiting.take_if(|regex| regex.is_match(line));
                waiting.is_none()
            }
            Filter::Section(regex, open) => {
                let indent = line.len() - line.trim_start().len();
                if open.is_none_or(|heading| indent <= heading) {
                    *open = regex.is_match(line).then_some(indent);
                }
                open.is_some()
            }
            Filter::Count(regex, count) => {
                *count += usize::from(regex.as_ref().is_none_or(|regex| regex.is_match(line)));
                false
            }
        }
    }
}

/// Splits what follows the first `|`. A later one starts a filter only if it stands alone before
/// a filter's name; any other belongs to a regular expression.
pub(super) fn stages(mut rest: &str) -> Vec<&str> {
    let names_filter = |after: &str| {
        let word = after.split_ascii_whitespace().next().unwrap_or_default();
        ["include", "exclude", "begin", "section", "count"]
            .iter()
            .any(|name| abbreviates(word, name))
    };
    let mut stages = Vec::new();
    while let Some((at, _)) = rest
        .match_indices(" | ")
        .find(|(at, _)| names_filter(&rest[at + 3..]))
    {
        stages.push(&rest[..at]);
        rest = &rest[at + 3..];
    }
    stages.push(rest);
    stages
}

fn filtered(mut source: Output, mut filters: Vec<Filter>) -> Output {
    Output::new(move |engines, out| {
        let mut piece = String::new();
        let more = source.next(engines, &mut piece);
        piece
            .lines()
            .filter(|line| filters.iter_mut().all(|filter| filter.passes(line)))
            .for_each(|line| say!(out, "{line}"));
        if let Some(Filter::Count(_, count)) = filters.last().filter(|_| !more) {
            say!(out, "{count}");
        }
        more
    })
}

impl Session {
    /// The display that `line` names. `find` takes a regular expression, so it has no filters.
    pub(super) fn display<'a>(&self, router: &Router, line: &'a str) -> Option<Call<'a>> {
        let call = GRAMMAR.recognise(self.exec_scopes(router), line)?;
        (call.command.handler != "find" && displays::handler(call.command.handler).is_some())
            .then_some(call)
    }

    pub(super) fn check_display(&self, router: &Router, line: &str) -> Result<(), String> {
        let command = line.split('|').next().unwrap_or(line);
        Editor::recognise(&[self.exec_scopes(router)], command)?;
        self.display(router, command)
            .map(drop)
            .ok_or("Only a show command can be watched".into())
    }

    /// None unless the line is a display with filters. Elsewhere `|` is ordinary text.
    pub(super) fn piped(&mut self, router: &mut Router, line: &str) -> Option<Outcome> {
        let (command, rest) = line
            .split_once('|')
            .filter(|_| line.len() <= limits::LINE)?;
        let call = self.display(router, command)?;
        let mut run = || {
            let filters = stages(rest)
                .into_iter()
                .map(Filter::parse)
                .collect::<Result<Vec<_>, _>>()?;
            if filters.len() > MOST_FILTERS
                || filters
                    .iter()
                    .rev()
                    .skip(1)
                    .any(|filter| matches!(filter, Filter::Count(..)))
            {
                return Err(format!(
                    "A display takes up to {MOST_FILTERS} filters, and count comes last"
                ));
            }
            Ok(match self.run(router, &call)? {
                Action::Show(output) => Action::Show(filtered(output, filters)),
                other => other,
            })
        };
        Some(run())
    }
}
