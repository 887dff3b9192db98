//! Housekeeping lines and other daemons' lines: kept, warned of once, and otherwise ignored.

use super::context::{Edit, Outcome, Topic};
use crate::base::join;
use crate::config::handlers::handlers;
use crate::config::kept::keep_in;
use crate::config::mode::{Mode, Stanza};
use crate::grammar::{Call, mask_secrets};

pub const HANDLERS: Topic = handlers![
    housekeeping,
    housekeeping_stanza,
    foreign_stanza,
    foreign_line,
    foreign_interface_line,
    foreign_clause_line,
];

/// The line with its keywords in lower case and one space between them.
fn canonical(call: &Call<'_>) -> String {
    join(
        call.keywords().map(str::to_owned).chain(call.get("text")),
        " ",
    )
}

impl Edit<'_> {
    fn note_foreign(&mut self, is_new: bool, line: &str) -> Outcome {
        self.notes.extend(is_new.then(|| {
            format!(
                "'{}' is for another daemon: kept, but not acted on",
                mask_secrets(line)
            )
        }));
        Ok(())
    }

    fn note_no_effect(&mut self, is_new: bool, call: &Call<'_>) -> Outcome {
        let why = if call.has("password") {
            "; access is by the control socket's permissions"
        } else {
            ""
        };
        self.notes.extend(is_new.then(|| {
            format!(
                "'{}' is kept, but has no effect here{why}",
                join(call.keywords(), " ")
            )
        }));
        Ok(())
    }
}

fn housekeeping(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let line = canonical(call);
    let kept = &mut edit.config.housekeeping;
    // A new value replaces the old one.
    let replaced = !call.no() && !kept.contains(&line) && kept.remove(&join(call.keywords(), " "));
    let is_new = kept.keep(&line);
    edit.note_no_effect(is_new && !replaced, call)
}

fn housekeeping_stanza(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let line = canonical(call);
    if let Some(heading) = line.strip_prefix("no ") {
        edit.config.housekeeping.remove(heading);
        return Ok(());
    }
    let is_new = edit.config.housekeeping.add(&line, true);
    edit.mode = Mode::Foreign(Stanza::new(Some(line), call.line));
    edit.note_no_effect(is_new, call)
}

fn foreign_stanza(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let line = canonical(call);
    if let Some(heading) = line.strip_prefix("no ") {
        edit.config.foreign.remove(heading);
        return Ok(());
    }
    let is_new = edit.config.foreign.add(&line, true);
    edit.mode = Mode::Foreign(Stanza::new(Some(line.clone()), call.line));
    edit.note_foreign(is_new, &line)
}

fn foreign_line(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let is_new = edit.config.foreign.keep(&canonical(call));
    edit.note_foreign(is_new, &canonical(call))
}

fn foreign_interface_line(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let is_new = keep_in(&mut edit.link()?.foreign, &canonical(call));
    edit.note_foreign(is_new, &canonical(call))
}

fn foreign_clause_line(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let is_new = keep_in(&mut edit.clause()?.foreign, &canonical(call));
    edit.note_foreign(is_new, &canonical(call))
}
