//! The marks that refused lines of filters leave in a saved configuration, and their removal.

use std::collections::BTreeSet;

use super::context::{Edit, Outcome, Topic, update};
use super::error::EditError;
use crate::config::guard::{Guard, InClause, InKey};
use crate::config::handlers::handlers;
use crate::config::mode::Mode;
use crate::grammar::Call;
use crate::policy::{ListKind, ListName, Refusal, RefusedFilter};

pub const HANDLERS: Topic = handlers![
    refused_rule,
    refused_heading,
    refused_condition,
    refused_jump,
    refused_filter,
    refused_authentication,
    refused_lifetime,
];

/// Every reading of a mark warns again.
fn set(edit: &mut Edit<'_>, guard: Guard) -> Outcome {
    edit.notes.warnings.push(guard.warning());
    guard.set(edit.config);
    Ok(())
}

fn refusal(call: &Call<'_>) -> Result<Refusal, EditError> {
    Ok(Refusal {
        sequence: call.need("seq")?,
        action: call.need("action")?,
        text: call.need("text")?,
    })
}

fn refused_rule(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let kind = if call.has("prefix-list") {
        ListKind::Prefix
    } else {
        ListKind::Access
    };
    let list = ListName {
        kind,
        family: call.family(),
        name: call.need("list")?,
    };
    if !call.no() {
        let refusal = refusal(call)?;
        return set(edit, Guard::Rule { list, refusal });
    }
    let sequence = call.need("seq")?;
    let lists = &mut edit.config.routing.policy.lists;
    update(lists, list, |list| list.refused.remove(sequence));
    Ok(())
}

fn refused_heading(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let map = call.need("map")?;
    if !call.no() {
        let refusal = refusal(call)?;
        return set(edit, Guard::Heading { map, refusal });
    }
    let sequence = call.need("seq")?;
    let maps = &mut edit.config.routing.policy.refused_clauses;
    update(maps, map, |refused| refused.remove(sequence));
    Ok(())
}

fn in_clause(edit: &mut Edit<'_>, call: &Call<'_>) -> Result<InClause, EditError> {
    edit.clause()?;
    match &edit.mode {
        Mode::RouteMap { name, sequence } => Ok(InClause {
            map: name.clone(),
            sequence: *sequence,
            text: call.need("text")?,
        }),
        _ => Err(EditError::Removed("route-map")),
    }
}

/// Removes the line that the command names, or all.
fn unmark(lines: &mut BTreeSet<String>, call: &Call<'_>) -> Outcome {
    lines.retain(|line| call.text("text").is_some_and(|text| text != line));
    Ok(())
}

fn refused_condition(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    if call.no() {
        return unmark(&mut edit.clause()?.refused_conditions, call);
    }
    let line = in_clause(edit, call)?;
    set(edit, Guard::Condition(line))
}

fn refused_jump(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    if call.no() {
        return unmark(&mut edit.clause()?.refused_jumps, call);
    }
    let line = in_clause(edit, call)?;
    set(edit, Guard::Jump(line))
}

fn refused_filter(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let family = call.family();
    edit.router(family)?;
    if call.no() {
        let is_named = |line: &str| call.text("text").is_none_or(|text| text == line);
        edit.config
            .routing
            .policy
            .lift_filters(family, edit.mode.vrf(), is_named);
        return Ok(());
    }
    let filter = RefusedFilter {
        family,
        vrf: edit.mode.vrf().map(str::to_owned),
        ways: call.need("ways")?,
        interface: call.get("name"),
        text: call.need("text")?,
    };
    set(edit, Guard::Filter(filter))
}

fn refused_authentication(edit: &mut Edit<'_>, _: &Call<'_>) -> Outcome {
    let interface = edit.interface_name()?;
    set(edit, Guard::Authentication { interface })
}

fn refused_lifetime(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let Mode::Key { chain, id } = edit.mode.clone() else {
        return Err(EditError::Removed("key"));
    };
    let which = call.need("which")?;
    set(edit, Guard::Lifetime(InKey { chain, id, which }))
}
