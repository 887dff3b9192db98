//! Housekeeping lines and other daemons' lines: kept, warned of once, and otherwise ignored.

use super::{Edit, Handler, Outcome};
use crate::base::join;
use crate::config::Mode;
use crate::config::editor::Stanza;
use crate::config::kept::keep_in;
use crate::grammar::{Call, mask_secrets};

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

pub fn handler(name: &str) -> Option<Handler> {
    Some(match name {
        "housekeeping" => |edit, call| {
            let (line, kept) = (canonical(call), &mut edit.config.housekeeping);
            // A new value replaces the old one.
            let replaced =
                !call.no() && !kept.contains(&line) && kept.remove(&join(call.keywords(), " "));
            let is_new = kept.keep(&line);
            edit.note_no_effect(is_new && !replaced, call)
        },
        "housekeeping-stanza" | "foreign-stanza" => |edit, call| {
            let (line, foreign) = (canonical(call), call.command.handler == "foreign-stanza");
            let kept = if foreign {
                &mut edit.config.foreign
            } else {
                &mut edit.config.housekeeping
            };
            if let Some(heading) = line.strip_prefix("no ") {
                kept.remove(heading);
                return Ok(());
            }
            let is_new = kept.add(&line, true);
            edit.mode = Mode::Foreign(Stanza::new(Some(line.clone()), call.line));
            if foreign {
                edit.note_foreign(is_new, &line)
            } else {
                edit.note_no_effect(is_new, call)
            }
        },
        "foreign-line" => |edit, call| {
            let is_new = edit.config.foreign.keep(&canonical(call));
            edit.note_foreign(is_new, &canonical(call))
        },
        "foreign-interface-line" => |edit, call| {
            let is_new = keep_in(&mut edit.link()?.foreign, &canonical(call));
            edit.note_foreign(is_new, &canonical(call))
        },
        "foreign-clause-line" => |edit, call| {
            let is_new = keep_in(&mut edit.clause()?.foreign, &canonical(call));
            edit.note_foreign(is_new, &canonical(call))
        },
        "vrf" => |_, _| {
            Err(
                "VRFs and other tables are not supported: ripsh routes in the main table only"
                    .into(),
            )
        },
        _ => return None,
    })
}
