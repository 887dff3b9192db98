//! Applying lines to a configuration. Files, pipes, pastes and typing all come through here, so a
//! line lands in the same place whichever way it comes: where its author meant it, or nowhere.

use std::collections::BTreeSet;
use std::fmt;

use smallvec::SmallVec;

use super::bfd_text::{self, Stray};
use super::edit::{Edit, EditError, handler};
use super::guard::{Guard, lift_corrected};
use super::layout::Layout;
use super::mode::{Mode, Skip};
use super::model::Config;
use super::nameless::{Nameless, is_defined};
use super::nest::{Nest, Owner, Placement};
use super::note::Notes;
use super::slip::Slip;
use super::syntax::{LineError, diagnose, find, indent, screen};
use crate::grammar::{Call, Scope, mask_secrets};
use crate::rip::settings::Settings;

/// What a line turned out to be.
#[allow(
    clippy::large_enum_variant,
    reason = "nearly every line is a command, and a box would cost an allocation"
)]
pub enum Reading<'a> {
    /// Blank, or a comment.
    Nothing,
    Command(Call<'a>),
    /// Part of a stanza that is kept.
    Kept(Placement),
    /// In a stanza that is kept, though not a command that it is known to have.
    Stray(Placement),
    /// About BFD, and kept although it is not understood.
    Text,
    /// Under a line that was refused.
    Skipped,
    Wrong(LineError),
}

#[derive(Debug, thiserror::Error)]
enum Cause {
    #[error(transparent)]
    Line(#[from] LineError),
    #[error(transparent)]
    Edit(#[from] EditError),
}

/// A line that was refused, and what is held back because of it.
#[derive(Debug, thiserror::Error)]
pub struct Refused {
    cause: Cause,
    skips: Option<&'static str>,
    guards: Vec<Guard>,
    is_deferred: bool,
}

impl Refused {
    /// Whether it would have removed a list's rule, whose number another rule now has.
    pub fn names_a_replaced_rule(&self) -> bool {
        matches!(self.cause, Cause::Edit(EditError::OtherRule))
    }
}

impl fmt::Display for Refused {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.cause.fmt(f)?;
        if let Some(lines) = self.skips {
            write!(f, "\n  {lines} under it are skipped")?;
        }
        for guard in &self.guards {
            match self.is_deferred {
                true => write!(f, "\n  if you change more without correcting it, {guard}")?,
                false => write!(f, "\n  FILTER CLOSED: until this is corrected, {guard}")?,
            }
        }
        Ok(())
    }
}

/// A refused line that did not look like a heading, unless deeper lines follow it.
#[derive(Clone, Copy, Debug)]
struct Doubt {
    indent: usize,
    is_top_level: bool,
    /// Something has said that those lines are skipped.
    is_told: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Editor {
    mode: Mode,
    /// What the lines have earned, for the caller to take.
    pub notes: Notes,
    /// Interfaces that `no shutdown` has named, which is an act and not only a setting.
    pub raised: BTreeSet<String>,
    /// A person is typing, who will correct a slip by typing the line again.
    pub is_typed: bool,
    layout: Layout,
    /// The last line ended a `vrf` stanza. Version 0.1.0 saved an `exit-vrf` after such an `exit`.
    has_left_vrf: bool,
    doubt: Option<Doubt>,
    /// The indentation of a stray line, which may have been a mistyped heading.
    stray: Option<usize>,
    bfd_stray: Option<Stray>,
    /// The stanza in which skipping began on a guess. The skipped lines may be its filters.
    interrupted: Option<Mode>,
    /// The stanza that was open last. A line of its that comes too late may be a filter too.
    left: Option<Mode>,
    nameless: Nameless,
    /// What was in force when a session began to edit. While it still is, a slip has widened
    /// nothing, so its guard waits in `deferred`, and does not cut off a live network.
    untouched: Option<Settings>,
    deferred: Vec<Guard>,
}

/// Whether the line is part of a stanza whose heading has this indentation.
fn is_under(heading: Option<usize>, line: &str) -> bool {
    heading.is_some_and(|heading| indent(line) > heading) && !is_policy(line)
}

/// A list's rule or a clause's heading belongs to no stanza, and losing one could widen a filter.
fn is_policy(line: &str) -> bool {
    let slip = Slip::new(line);
    (slip.rule().is_some() || slip.heads_clause()) && slip.action(1).is_some()
}

impl Editor {
    /// For changing a configuration that is in force, one line at a time.
    pub fn live(config: &Config) -> Editor {
        Editor {
            untouched: Some(config.routing.clone()),
            ..Editor::default()
        }
    }

    pub fn mode(&self) -> &Mode {
        &self.mode
    }

    /// Whether it is in a stanza that is only kept.
    pub fn is_keeping(&self) -> bool {
        matches!(self.mode, Mode::Kept(_))
    }

    /// Leaves the innermost stanza. False if there is none.
    pub fn exit(&mut self) -> bool {
        self.has_left_vrf = self.mode.vrf_stanza().is_some();
        self.doubt = None;
        self.stray = None;
        self.bfd_stray = None;
        self.interrupted = None;
        let parent = self.mode.parent();
        parent.map(|parent| self.enter(parent)).is_some()
    }

    fn enter(&mut self, mode: Mode) {
        let old = std::mem::replace(&mut self.mode, mode);
        if old != Mode::Config && self.mode == Mode::Config {
            self.left = Some(old);
        }
    }

    /// Leaves every stanza.
    pub fn end(&mut self) {
        while self.exit() {}
    }

    /// Reads a line in this mode. `outer` is tried last.
    pub fn read<'a>(&self, outer: &[Scope], line: &'a str) -> Reading<'a> {
        match screen(line) {
            Ok(true) => {}
            Ok(false) => return Reading::Nothing,
            Err(error) => return Reading::Wrong(error),
        }
        if self.has_left_vrf && self.mode == Mode::Config && line.trim_ascii() == "exit-vrf" {
            return Reading::Nothing;
        }
        let mut levels: SmallVec<[&[Scope]; 4]> = self.mode.levels().into();
        levels.push(outer);
        let first = line.split_ascii_whitespace().next().unwrap_or_default();
        if matches!(self.mode, Mode::Key { .. }) && first.eq_ignore_ascii_case("key") {
            // A mistyped `key 2` must not pass for `key-string`.
            levels.remove(0);
        }
        let reading = match &self.mode {
            _ if self.is_under_refusal(line) => Some(Reading::Skipped),
            Mode::Refused(skip) => self.read_refused(skip, &levels, line),
            Mode::Kept(nest) => self.read_kept(nest, &levels, line),
            _ if self.bfd_stray.as_ref().is_some_and(|it| it.holds(line)) => Some(Reading::Text),
            _ => find(&levels, line).map(Reading::Command).or_else(|| {
                let is_kept =
                    self.layout.is_inside(line) && bfd_text::is_tolerated(&self.mode, line);
                is_kept.then_some(Reading::Text)
            }),
        };
        reading.unwrap_or_else(|| Reading::Wrong(diagnose(&levels, line).into()))
    }

    fn is_under_refusal(&self, line: &str) -> bool {
        let above = match &self.mode {
            Mode::Refused(skip) => Some(skip.indent),
            _ => self.doubt.map(|doubt| doubt.indent),
        };
        is_under(above, line)
    }

    /// A line that is no deeper than the refused heading ends the stanza if it can stand outside.
    fn read_refused<'a>(
        &self,
        skip: &Skip,
        levels: &[&[Scope]],
        line: &'a str,
    ) -> Option<Reading<'a>> {
        let is_outside = self.layout.is_outside(line);
        match find(levels, line) {
            Some(call)
                if skip.has_routes && !is_outside && call.command.handler == "static-route" =>
            {
                Some(Reading::Skipped)
            }
            Some(call) => Some(Reading::Command(call)),
            None if line.trim_ascii() == "exit-vrf" => find(levels, "exit").map(Reading::Command),
            None => {
                let slip = Slip::new(line);
                let is_own = slip.heads_ours()
                    || slip.heads_clause()
                    || slip.rule().is_some()
                    || (skip.chain.is_some() && slip.heads_key());
                (!is_outside && !is_own).then_some(Reading::Skipped)
            }
        }
    }

    fn read_kept<'a>(
        &self,
        nest: &Nest,
        levels: &[&[Scope]],
        line: &'a str,
    ) -> Option<Reading<'a>> {
        let is_vrf = nest.vrf().is_some();
        if is_vrf && let Some(call) = find(&[&[Scope::Vrf]], line) {
            return Some(Reading::Command(call));
        }
        if let Some(placement) = nest.place(line, false) {
            return Some(Reading::Kept(placement));
        }
        if let Some(call) = find(levels, line) {
            let is_under_stray =
                !is_vrf && handler(call.command.handler).is_some() && is_under(self.stray, line);
            return Some(if is_under_stray {
                Reading::Skipped
            } else {
                Reading::Command(call)
            });
        }
        // A mistyped command of ours must be an error, and not pass as the other daemon's.
        let slip = Slip::new(line);
        let is_ours = matches!(slip.word(0), "ip" | "ipv6")
            || slip.rule().is_some()
            || self.layout.skip_under(&self.mode, line, &slip).is_some();
        if is_ours || self.layout.is_outside(line) {
            return None;
        }
        if let Some(placement) = nest.place(line, true) {
            return Some(Reading::Kept(placement));
        }
        let may_be_ours = matches!(nest.owner(), Owner::Interface(_))
            || (!self.layout.is_inside(line) && slip.starts_like(&levels.concat()));
        (!may_be_ours).then(|| Reading::Stray(nest.guess(line)))
    }

    /// Acts on what `read` made of a line. A line that is refused changes nothing but to hold back
    /// what depends on it.
    pub fn take(
        &mut self,
        config: &mut Config,
        line: &str,
        reading: Reading<'_>,
    ) -> Result<(), Box<Refused>> {
        if !matches!(reading, Reading::Nothing) {
            self.has_left_vrf = false;
            self.stray.take_if(|stray| indent(line) <= *stray);
        }
        if !matches!(reading, Reading::Nothing | Reading::Text) {
            self.bfd_stray = None;
        }
        let outcome = match reading {
            Reading::Nothing => {
                self.layout.pause(line);
                return Ok(());
            }
            Reading::Skipped => {
                self.skip(config, line);
                return Ok(());
            }
            Reading::Command(call) => self.apply_guarded(config, &call).map_err(Cause::from),
            Reading::Kept(placement) => self.keep(config, line, placement).map_err(Cause::from),
            Reading::Stray(placement) => {
                self.stray.get_or_insert(indent(line));
                self.notes.warnings.push(format!(
                    "'{}' is not a command that this stanza is known to have: it is only kept",
                    mask_secrets(line.trim_ascii())
                ));
                self.keep(config, line, placement).map_err(Cause::from)
            }
            Reading::Text => self.keep_text(config, line).map_err(Cause::from),
            Reading::Wrong(error) => Err(error.into()),
        };
        self.doubt = None;
        let outcome = outcome.or_else(|cause| self.keep_in_bfd(config, line, cause));
        let outcome = outcome.or_else(|cause| self.keep_in_vrf(config, line, cause));
        outcome.map_err(|cause| self.refuse(config, line, cause))
    }

    /// A `peer` that can be no neighbor is kept as one that is misspelt is.
    fn keep_in_bfd(&mut self, config: &mut Config, line: &str, cause: Cause) -> Result<(), Cause> {
        let is_kept = matches!(self.mode, Mode::Bfd(_)) && self.layout.is_inside(line);
        match cause {
            Cause::Edit(EditError::BadNeighbor(_) | EditError::MixedFamilies) if is_kept => {
                Ok(self.keep_text(config, line)?)
            }
            _ => Err(cause),
        }
    }

    /// Version 0.1.0 kept any text in a `vrf` stanza and saved it indented, and its files must open
    /// whole. So there a line that is indented is kept and not refused, and `no` removes it again.
    fn keep_in_vrf(&mut self, config: &mut Config, line: &str, cause: Cause) -> Result<(), Cause> {
        let Some(nest) = self.mode.vrf_stanza().filter(|_| screen(line).is_ok()) else {
            return Err(cause);
        };
        let text = line.trim_ascii();
        let lines = config
            .kept_by(nest.owner())
            .and_then(|it| it.body(nest.heading()));
        if (lines.zip(text.strip_prefix("no "))).is_some_and(|(lines, undone)| lines.remove(undone))
        {
            return Ok(());
        }
        if !self.layout.is_inside(line) || is_policy(line) {
            return Err(cause);
        }
        let why = match cause {
            Cause::Edit(error) => error.to_string(),
            Cause::Line(_) => "It is not understood".to_owned(),
        };
        let warning = format!("'{}' is only kept. {why}", mask_secrets(text));
        let placement = nest.guess(line);
        self.notes.warnings.push(warning);
        Ok(self.keep(config, line, placement)?)
    }

    fn skip(&mut self, config: &mut Config, line: &str) {
        if let Some(mode) = &self.interrupted {
            for guard in Guard::for_slip(config, mode, &Slip::new(line), false) {
                self.notes.warnings.push(guard.warning());
                guard.set(config);
            }
        }
        match &mut self.doubt {
            Some(Doubt {
                indent,
                is_top_level: true,
                ..
            }) => {
                self.mode = Mode::Refused(Skip {
                    indent: *indent,
                    chain: None,
                    has_routes: false,
                });
                self.doubt = None;
            }
            Some(doubt) if !doubt.is_told => {
                doubt.is_told = true;
                let warning = "the lines that are indented under the refused one are skipped";
                self.notes.warnings.push(warning.into());
            }
            None if self.stray.is_some() => {
                let warning = "this line is skipped, because the one that it is under is not known";
                self.notes.warnings.push(warning.into());
            }
            _ => {}
        }
        self.layout.follow(line);
    }

    fn keep(
        &mut self,
        config: &mut Config,
        line: &str,
        placement: Placement,
    ) -> Result<(), EditError> {
        let gone = EditError::Removed("stanza");
        let Mode::Kept(nest) = &self.mode else {
            return Err(gone);
        };
        let is_ours = || find(&[&[Scope::Config]], line).is_some_and(|call| !call.command.hidden);
        if self.layout.is_outside(line) && is_ours() {
            self.notes.warnings.push(format!(
                "'{}' is part of '{}', as in FRR, and has no effect: put 'exit' before it",
                line.trim_ascii(),
                nest.heading()
            ));
        }
        let kept = config.kept_by(nest.owner());
        let open = kept.and_then(|kept| nest.keep(kept, line, placement).ok());
        self.mode = open
            .ok_or(gone)?
            .map_or_else(|| Mode::around(nest), Mode::Kept);
        self.layout.follow(line);
        Ok(())
    }

    fn keep_text(&mut self, config: &mut Config, line: &str) -> Result<(), EditError> {
        let above = self.bfd_stray.take().filter(|stray| stray.holds(line));
        if above.is_none() {
            self.notes.warnings.push(format!(
                "'{}' is not understood: it is only kept, with any lines under it",
                mask_secrets(line.trim_ascii())
            ));
        }
        self.bfd_stray = bfd_text::keep(config, &mut self.mode, above, line)?;
        self.layout.follow(line);
        Ok(())
    }

    /// Sets the guards that were deferred, if this command changes the routing.
    fn apply_guarded(&mut self, config: &mut Config, call: &Call<'_>) -> Result<(), EditError> {
        if self.deferred.is_empty() {
            return self.apply(config, call);
        }
        let mut trial = config.clone();
        self.clone().apply(&mut trial, call)?;
        if trial.routing == config.routing {
            return self.apply(config, call);
        }
        let deferred = std::mem::take(&mut self.deferred);
        for guard in &deferred {
            guard.clone().set(config);
        }
        self.apply(config, call)?;
        for guard in Guard::all(config) {
            if deferred.iter().any(|each| each.text() == guard.text()) {
                self.notes.warnings.push(guard.warning());
            }
        }
        Ok(())
    }

    fn apply(&mut self, config: &mut Config, call: &Call<'_>) -> Result<(), EditError> {
        let handler = handler(call.command.handler).ok_or(EditError::NotConfiguration)?;
        let guesses = match call.command.scope {
            Scope::Config if !self.is_typed => self.nameless.follow(config, call),
            _ => Vec::new(),
        };
        let mut edit = Edit {
            config,
            mode: self.mode.having(call.command.scope),
            is_typed: self.is_typed,
            notes: &mut self.notes,
            raised: &mut self.raised,
        };
        handler(&mut edit, call)?;
        let mode = edit.mode;
        for guard in guesses {
            if is_defined(config, &guard) {
                self.notes.warnings.push(guard.warning());
                guard.set(config);
            }
        }
        if let Some(nest) = self.mode.vrf_stanza()
            && call.command.scope == Scope::Vrf
            && self.layout.is_outside(call.line)
        {
            self.notes.warnings.push(format!(
                "'{}' is part of '{}', as in FRR: if it should not be, put 'exit' before it",
                call.line.trim_ascii(),
                nest.heading()
            ));
        }
        // Version 0.1.0 saved any indented text in these stanzas. A top-level command among it does
        // not end them, or the lines after it would be lost, and a VRF's routes be the default's.
        let held_any_text = matches!(self.mode, Mode::Kept(_) | Mode::Bfd(_));
        if held_any_text && mode == Mode::Config && self.layout.is_inside(call.line) {
            return Ok(());
        }
        self.enter(mode);
        self.interrupted = None;
        if call.command.scope == Scope::Config {
            self.layout = Layout::begin(call.line);
        } else {
            self.layout.follow(call.line);
            if !call.command.hidden {
                lift_corrected(config, &self.mode, call.line);
            }
        }
        Ok(())
    }

    /// The stanza that a refused line was meant for. Someone who types is told, and goes there.
    fn home_of(&self, line: &str) -> &Mode {
        let is_late = |left: &&Mode| find(&left.levels()[..1], line).is_some();
        let left = self.left.as_ref();
        let left = left.filter(|_| self.mode == Mode::Config && !self.is_typed);
        left.filter(is_late).unwrap_or(&self.mode)
    }

    /// The stanza that the lines under a refused heading were meant for, if it is an interface's.
    fn meant_by(slip: &Slip) -> Option<Mode> {
        let heading = format!("interface {}", slip.interface()?);
        let call = find(&[&[Scope::Config]], &heading)?;
        call.get("interface").map(Mode::Interface)
    }

    fn refuse(&mut self, config: &mut Config, line: &str, cause: Cause) -> Box<Refused> {
        let slip = Slip::new(line);
        let skip = self.layout.skip_under(&self.mode, line, &slip);
        let mut guards = Guard::for_slip(config, self.home_of(line), &slip, skip.is_some());
        if !self.is_typed {
            guards.extend(self.nameless.refuse(config, &slip));
        }
        let is_deferred = self.untouched.as_ref() == Some(&config.routing);
        if is_deferred {
            self.deferred.extend(guards.iter().cloned());
        } else {
            guards.iter().for_each(|guard| guard.clone().set(config));
        }
        let is_guess = (skip.is_none() || !slip.is_worded_as_heading()) && !slip.is_exit();
        self.interrupted = match is_guess {
            true => Some(self.interrupted.take().unwrap_or(self.mode.clone())),
            false => Editor::meant_by(&slip),
        };
        let mut skips = (skip.is_some() && !slip.is_exit()).then_some("the lines");
        // A line of the open stanza's that has lost its indentation heads nothing.
        let is_own = || {
            !self.layout.is_inside(line)
                && slip.reach(self.mode.levels()[0][0]) > slip.reach(Scope::Config)
        };
        match skip {
            Some(skip) => {
                if skip.chain.is_none() {
                    self.layout = Layout::begin(line);
                }
                self.left = None;
                self.mode = Mode::Refused(skip);
            }
            None if is_own() => {}
            None => {
                if self.mode != Mode::Config && self.layout.is_outside(line) && !self.is_typed {
                    skips = Some("any lines that are indented");
                }
                if let Mode::Kept(nest) = &mut self.mode {
                    nest.unwind(line);
                }
                let is_top_level = self.mode == Mode::Config || !self.layout.is_inside(line);
                if is_top_level && matches!(self.mode, Mode::Config | Mode::Refused(_)) {
                    self.mode = Mode::Config;
                    self.layout = Layout::begin(line);
                }
                self.doubt = Some(Doubt {
                    indent: indent(line),
                    is_top_level,
                    is_told: false,
                });
            }
        }
        Box::new(Refused {
            cause,
            skips,
            guards,
            is_deferred,
        })
    }
}
