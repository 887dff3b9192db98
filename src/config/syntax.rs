//! Finding the command that a line spells.

use crate::base::{Family, is_unprintable, limits};
use crate::grammar::{Call, GRAMMAR, Mismatch, Scope, SyntaxError, words};

#[derive(Clone, Debug, thiserror::Error)]
pub enum LineError {
    #[error("The line is longer than {} bytes", limits::LINE)]
    TooLong,
    #[error("The line holds the unprintable character U+{:04X}", u32::from(*.0))]
    Unprintable(char),
    #[error(transparent)]
    Syntax(#[from] SyntaxError),
}

/// Whether a reader of the line would not see this character for what it is.
pub fn is_hidden(c: char) -> bool {
    !matches!(c, ' '..='~' | '\t')
        && (is_unprintable(c) || c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}'))
}

/// Whether the line says anything, and is not blank or a comment.
pub fn screen(line: &str) -> Result<bool, LineError> {
    let text = line.trim_ascii();
    if line.len() > limits::LINE {
        Err(LineError::TooLong)
    } else if text.is_empty() || text.starts_with(['!', '#']) {
        Ok(false)
    } else if line.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
        Ok(true)
    } else {
        let hidden = line.chars().find(|c| is_hidden(*c));
        hidden.map_or(Ok(true), |c| Err(LineError::Unprintable(c)))
    }
}

pub fn indent(line: &str) -> usize {
    line.len() - line.trim_ascii_start().len()
}

pub fn without_comment(line: &str) -> &str {
    let comment = words(line).find(|(_, word)| word.starts_with(['!', '#']));
    comment.map_or(line, |(at, _)| &line[..at])
}

/// The command in the first of `levels` that has it. A comment may follow, unless the command takes
/// the rest of the line as text.
pub fn find<'a>(levels: &[&[Scope]], line: &'a str) -> Option<Call<'a>> {
    GRAMMAR.recognise_in(levels, line).or_else(|| {
        let bare = Some(without_comment(line)).filter(|bare| bare.len() < line.len())?;
        GRAMMAR.recognise_in(levels, bare)
    })
}

/// Why `find` found nothing.
pub fn diagnose(levels: &[&[Scope]], line: &str) -> SyntaxError {
    const STANZAS: [Scope; 5] = [
        Scope::Interface,
        Scope::Router(Family::V6),
        Scope::Router(Family::V4),
        Scope::RouteMap,
        Scope::Key,
    ];
    let line = without_comment(line);
    let is_home = |scope: &Scope| {
        let call = GRAMMAR.recognise(&[*scope], line);
        call.is_some_and(|call| !call.command.hidden && call.is_spelled_out())
    };
    let is_configuring = levels.concat().contains(&Scope::Config);
    let mismatch = match STANZAS
        .into_iter()
        .find(|scope| is_configuring && is_home(scope))
    {
        Some(home) => Mismatch::misplaced(line, format!("it belongs under '{}'", home.title())),
        None => GRAMMAR.diagnose_in(levels, line),
    };
    mismatch.error(line)
}

/// The line's command, or None if it is blank or a comment.
pub fn recognise<'a>(levels: &[&[Scope]], line: &'a str) -> Result<Option<Call<'a>>, LineError> {
    if !screen(line)? {
        return Ok(None);
    }
    match find(levels, line) {
        Some(call) => Ok(Some(call)),
        None => Err(diagnose(levels, line).into()),
    }
}
