//! Housekeeping lines and other daemons' lines: kept and saved, and otherwise ignored.

use super::context::{Edit, Outcome, Topic, update};
use super::error::EditError;
use crate::base::{Family, join};
use crate::config::handlers::handlers;
use crate::config::kept::keep_in;
use crate::config::mode::Mode;
use crate::config::nest::{Nest, Owner};
use crate::config::stanzas::{Kind, LINK_PARAMS};
use crate::grammar::{Call, mask_secrets};

pub const HANDLERS: Topic = handlers![
    housekeeping,
    housekeeping_stanza,
    foreign_stanza,
    foreign_line,
    foreign_interface_line,
    foreign_router_line,
    foreign_clause_line,
    link_params,
    stray_bfd_profile,
];

fn note_foreign(edit: &mut Edit<'_>, line: &str) {
    let line = mask_secrets(line);
    let detail = format!("'{line}' is for another daemon: kept, but not acted on");
    edit.notes.details.push(detail);
}

fn note_no_effect(edit: &mut Edit<'_>, call: &Call<'_>) {
    let words = join(call.keywords(), " ");
    let why = if call.has("password") {
        "; access is by the control socket's permissions"
    } else {
        ""
    };
    let detail = format!("'{words}' is kept, but has no effect here{why}");
    edit.notes.details.push(detail);
}

fn housekeeping(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let line = call.in_full();
    let kept = &mut edit.config.kept.housekeeping;
    // A new value replaces the old one, except where there may be several.
    let is_single = !call.has("daemon") && !call.has("filter-text");
    if is_single && !call.no() && !kept.contains(&line) {
        kept.remove(&join(call.keywords(), " "));
    }
    if kept.keep(&line) {
        note_no_effect(edit, call);
    }
    Ok(())
}

/// Opens a stanza, or with the `no` form removes it. Returns whether it is open.
fn open(
    edit: &mut Edit<'_>,
    call: &Call<'_>,
    owner: Owner,
    kind: Option<&'static Kind>,
) -> Result<bool, EditError> {
    let line = call.in_full();
    let kept = edit.config.kept_by(&owner);
    let kept = kept.ok_or(EditError::Removed("interface"))?;
    if let Some(heading) = line.strip_prefix("no ") {
        kept.remove(heading);
        return Ok(false);
    }
    let words: Vec<&str> = line.split_ascii_whitespace().collect();
    let kind = kind.or_else(|| Kind::headed_by(&words));
    let kind = kind.ok_or(EditError::NotConfiguration)?;
    kept.open(&line, kind.closer);
    edit.mode = Mode::Kept(Nest::new(owner, &line, kind));
    Ok(true)
}

fn housekeeping_stanza(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    if open(edit, call, Owner::Housekeeping, None)? {
        note_no_effect(edit, call);
    }
    Ok(())
}

fn foreign_stanza(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    if open(edit, call, Owner::Foreign, None)? {
        note_foreign(edit, &call.in_full());
    }
    Ok(())
}

fn link_params(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let owner = Owner::Interface(edit.interface_name()?);
    if open(edit, call, owner, Some(&LINK_PARAMS))? {
        note_foreign(edit, "link-params");
    }
    Ok(())
}

fn foreign_line(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let line = call.in_full();
    if edit.config.kept.lines.keep(&line) {
        note_foreign(edit, &line);
    }
    Ok(())
}

fn foreign_interface_line(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let line = call.in_full();
    if edit.link()?.foreign.keep(&line) {
        note_foreign(edit, &line);
    }
    Ok(())
}

fn foreign_router_line(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let line = call.in_full();
    let family = call.command.family.unwrap_or(Family::V4);
    edit.router(family)?;
    let vrf = edit.mode.vrf().map(str::to_owned);
    if update(&mut edit.config.kept.router_lines[family], vrf, |kept| {
        kept.keep(&line)
    }) {
        note_foreign(edit, &line);
    }
    Ok(())
}

/// Version 0.1.0 saved these lines of `router rip` as stanzas, with the rest of it under them.
fn stray_bfd_profile(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let router = &mut edit.config.routing.families[Family::V4].router;
    let router = router.get_or_insert_default();
    edit.mode = Mode::Router {
        family: Family::V4,
        vrf: None,
    };
    if call.has("all-interfaces") {
        return foreign_router_line(edit, call);
    }
    router.bfd_profile = call.value("text");
    Ok(())
}

fn foreign_clause_line(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let line = call.in_full();
    if keep_in(&mut edit.clause()?.foreign, &line) {
        note_foreign(edit, &line);
    }
    Ok(())
}
