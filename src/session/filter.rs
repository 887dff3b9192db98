//! `| include`, `| exclude`, `| begin`, `| section` and `| count`.

use regex_lite::{Regex, RegexBuilder};

use crate::base::{limits, printable, say};
use crate::grammar::{GRAMMAR, Scope, SyntaxError, abbreviates};
use crate::show::Output;

const MOST_FILTERS: usize = 8;

#[derive(Debug, thiserror::Error)]
pub enum FilterError {
    #[error(transparent)]
    Syntax(#[from] SyntaxError),
    #[error("Command incomplete: expected include, exclude, begin, section or count after |")]
    Empty,
    #[error("A regular expression has at most {} bytes", limits::REGEX)]
    TooLong,
    #[error("Bad regular expression: {}", printable(&.0.to_string()))]
    Regex(#[from] regex_lite::Error),
    #[error("A display takes up to {MOST_FILTERS} filters, and count comes last")]
    Arrangement,
}

pub(super) enum Filter {
    Include(Regex),
    Exclude(Regex),
    /// None once it has begun.
    Begin(Option<Regex>),
    Section {
        regex: Regex,
        /// The indentation of the line that opened the section being kept.
        open: Option<usize>,
    },
    Count {
        regex: Option<Regex>,
        count: usize,
    },
}

pub(super) fn compile(pattern: &str) -> Result<Regex, FilterError> {
    if pattern.len() > limits::REGEX {
        return Err(FilterError::TooLong);
    }
    let pattern = pattern
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'))
        .unwrap_or(pattern);
    Ok(RegexBuilder::new(pattern)
        .size_limit(limits::REGEX_PROGRAM)
        .build()?)
}

/// The filters in what follows a display's first `|`.
pub(super) fn parse(text: &str) -> Result<Vec<Filter>, FilterError> {
    let filters: Vec<Filter> = stages(text)
        .into_iter()
        .map(Filter::parse)
        .collect::<Result<_, _>>()?;
    let mut before_last = filters.iter().rev().skip(1);
    if filters.len() > MOST_FILTERS
        || before_last.any(|filter| matches!(filter, Filter::Count { .. }))
    {
        return Err(FilterError::Arrangement);
    }
    Ok(filters)
}

impl Filter {
    fn parse(text: &str) -> Result<Filter, FilterError> {
        if text.trim_ascii().is_empty() {
            return Err(FilterError::Empty);
        }
        let Some(call) = GRAMMAR.recognise(&[Scope::Pipe], text) else {
            return Err(GRAMMAR.diagnose(&[Scope::Pipe], text).error(text).into());
        };
        let regex = call.text("regex").map(compile).transpose()?;
        Ok(match (call.command.handler, regex) {
            ("include", Some(regex)) => Filter::Include(regex),
            ("exclude", Some(regex)) => Filter::Exclude(regex),
            ("begin", regex) => Filter::Begin(regex),
            ("section", Some(regex)) => Filter::Section { regex, open: None },
            (_, regex) => Filter::Count { regex, count: 0 },
        })
    }

    fn passes(&mut self, line: &str) -> bool {
        match self {
            Filter::Include(regex) => regex.is_match(line),
            Filter::Exclude(regex) => !regex.is_match(line),
            Filter::Begin(waiting) => {
                waiting.take_if(|regex| regex.is_match(line));
                waiting.is_none()
            }
            Filter::Section { regex, open } => {
                let indent = line.len() - line.trim_start().len();
                if open.is_none_or(|heading| indent <= heading) {
                    *open = regex.is_match(line).then_some(indent);
                }
                open.is_some()
            }
            Filter::Count { regex, count } => {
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

pub(super) fn filtered(mut source: Output, mut filters: Vec<Filter>) -> Output {
    Output::new(move |engines, out| {
        let mut piece = String::new();
        let more = source.next(engines, &mut piece);
        piece
            .lines()
            .filter(|line| filters.iter_mut().all(|filter| filter.passes(line)))
            .for_each(|line| say!(out, "{line}"));
        if let Some(Filter::Count { count, .. }) = filters.last().filter(|_| !more) {
            say!(out, "{count}");
        }
        more
    })
}
