//! Configuration modes: which commands a line is tried against, and where it leaves the mode.

use std::collections::BTreeSet;

use super::edit::{self, Edit};
use super::mode::{Mode, Stanza, indent};
use super::model::Config;
use crate::base::{Family, is_unprintable, limits};
use crate::grammar::{Call, GRAMMAR, Mismatch, Scope};

/// What a line turned out to be.
#[expect(
    clippy::large_enum_variant,
    reason = "nearly every line is a command, and a box would cost an allocation"
)]
pub enum Reading<'a> {
    /// Blank, or a comment.
    Nothing,
    /// Part of the foreign stanza that is open.
    Foreign,
    Command(Call<'a>),
}

/// Printable ASCII that cannot start a comment.
const IS_PLAIN: [bool; 256] = {
    let (mut table, mut byte) = ([false; 256], b' ');
    while byte <= b'~' {
        table[byte as usize] = byte != b'!' && byte != b'#';
        byte += 1;
    }
    table
};

/// Applies lines to a configuration.
#[derive(Clone, Debug, Default)]
pub struct Editor {
    pub mode: Mode,
    /// Warnings that the lines have earned, for the caller to take.
    pub notes: Vec<String>,
    /// Interfaces that `no shutdown` has named, which is an act and not only a setting.
    pub raised: BTreeSet<String>,
}

impl Editor {
    /// Finds the command in the first of `levels` that has it. An error is ready to be shown.
    pub fn recognise<'a>(levels: &[&[Scope]], line: &'a str) -> Result<Reading<'a>, String> {
        if line.len() > limits::LINE {
            return Err(format!("The line is longer than {} bytes", limits::LINE));
        }
        if line.trim_ascii().is_empty() || line.trim_ascii_start().starts_with(['!', '#']) {
            return Ok(Reading::Nothing);
        }
        // Nearly every line is plain ASCII with no comment, which one quick pass shows.
        let plain = line.bytes().all(|byte| IS_PLAIN[usize::from(byte)]);
        let is_hidden = |c: char| {
            is_unprintable(c) || c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}')
        };
        let suspect = if plain { "" } else { line };
        if let Some(c) = suspect
            .chars()
            .find(|c| !matches!(c, ' ' | '\t') && is_hidden(*c))
        {
            return Err(format!(
                "The line holds the unprintable character U+{:04X}",
                u32::from(c)
            ));
        }
        // A comment may follow a command, unless the command takes the rest of the line as text.
        let comment = crate::grammar::words(suspect)
            .find(|(_, word)| word.starts_with(['!', '#']))
            .map(|(at, _)| &line[..at]);
        for text in [line].into_iter().chain(comment) {
            if let Some(call) = GRAMMAR.recognise_in(levels, text) {
                return Ok(Reading::Command(call));
            }
        }
        let line = comment.unwrap_or(line);
        let stanzas = [
            Scope::Interface,
            Scope::Router(Family::V6),
            Scope::Router(Family::V4),
            Scope::RouteMap,
            Scope::Key,
        ];
        let is_home = |scope: &Scope| {
            GRAMMAR
                .recognise(&[*scope], line)
                .is_some_and(|call| !call.command.hidden && call.is_spelled_out())
        };
        if let Some(home) = stanzas
            .into_iter()
            .filter(|_| levels.concat().contains(&Scope::Config))
            .find(is_home)
        {
            return Err(
                Mismatch::misplaced(line, format!("it belongs under '{}'", home.title()))
                    .explain(line),
            );
        }
        Err(GRAMMAR.diagnose_in(levels, line).explain(line))
    }

    /// Reads a line in this mode. `outer` is tried last.
    pub fn read<'a>(&self, outer: &[Scope], line: &'a str) -> Result<Reading<'a>, String> {
        let mut levels: smallvec::SmallVec<[&[Scope]; 4]> = self.mode.levels().into();
        levels.push(outer);
        match &self.mode {
            // With no commands to try, only the checks on the text itself remain.
            Mode::Foreign(stanza) if stanza.holds(line) => match Editor::recognise(&[], line) {
                Err(error) if error.starts_with("The line") => Err(error),
                Err(_) => Ok(Reading::Foreign),
                nothing => nothing,
            },
            _ => Editor::recognise(&levels, line),
        }
    }

    /// Adds a line to the open foreign stanza.
    pub fn keep(&mut self, config: &mut Config, line: &str) {
        let Mode::Foreign(stanza) = &mut self.mode else {
            return;
        };
        stanza.indented |= indent(line) > stanza.indent;
        if let Some(at) = line.find("address-family") {
            stanza.in_family = line[..at].trim_ascii().is_empty();
        }
        let kept = format!(
            "{:1$}{2}",
            "",
            indent(line).saturating_sub(stanza.indent).clamp(1, 16),
            line.trim_ascii()
        );
        let Some(heading) = &stanza.heading else {
            return;
        };
        if kept.trim_ascii() == "exit-vrf" {
            self.mode = Mode::Config;
        } else if let Some(body) = if config.foreign.contains(heading) {
            &mut config.foreign
        } else {
            &mut config.housekeeping
        }
        .body(heading)
        {
            if body.get(stanza.repeated) == Some(&kept) {
                stanza.repeated += 1;
            } else {
                body.push_back(kept);
                stanza.repeated = body.len();
            }
        }
    }

    /// Runs a configuration command. If it fails, the configuration and the mode are unchanged.
    pub fn apply(&mut self, config: &mut Config, call: &Call<'_>) -> Result<(), String> {
        let handler = edit::handler(call.command.handler)
            .ok_or(edit::EditError::NotConfiguration.to_string())?;
        let mode = match (call.command.scope, &self.mode) {
            (Scope::Config, _) => Mode::Config,
            (Scope::KeyChain, Mode::Key { chain, .. }) => Mode::KeyChain(chain.clone()),
            (_, mode) => mode.clone(),
        };
        let mut edit = Edit {
            config,
            mode,
            notes: &mut self.notes,
            raised: &mut self.raised,
        };
        handler(&mut edit, call).map_err(|error| error.to_string())?;
        self.mode = edit.mode;
        Ok(())
    }

    /// After a line has failed in a file: if it was a stanza's heading, the lines under it must
    /// not be applied to the stanza before. Returns whether it was.
    pub fn skip_stanza(&mut self, line: &str) -> bool {
        let first = line
            .split_ascii_whitespace()
            .next()
            .unwrap_or_default()
            .to_ascii_lowercase();
        let inner_map = first == "route-map"
            && matches!(self.mode, Mode::Router(_))
            && !line.contains("permit")
            && !line.contains("deny");
        let is_heading = ["router", "interface", "route-map"]
            .iter()
            .any(|each| strsim::osa_distance(&first, each) <= 1)
            && first != "route";
        if is_heading && !inner_map {
            self.mode = Mode::Foreign(Stanza::new(None, line));
        }
        is_heading && !inner_map
    }
}
