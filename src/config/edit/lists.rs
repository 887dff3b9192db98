//! Access lists and prefix lists.

use super::context::{Edit, Outcome, Topic, update};
use super::error::EditError;
use crate::config::handlers::handlers;
use crate::config::slip::{Leeway, corrects};
use crate::grammar::Call;
use crate::policy::{Action, List, ListKind, ListName, Masked, Matcher};

pub const HANDLERS: Topic = handlers![
    prefix_rule,
    access_rule,
    extended_rule,
    access_remark,
    prefix_description,
];

/// Changes the list that the command names.
fn change_list<T>(
    edit: &mut Edit<'_>,
    call: &Call<'_>,
    kind: ListKind,
    change: impl FnOnce(&mut List) -> T,
) -> Result<T, EditError> {
    let name = ListName {
        kind,
        family: call.family(),
        name: call.need("list")?,
    };
    Ok(update(&mut edit.config.routing.policy.lists, name, change))
}

fn prefix_rule(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    rule(edit, call, ListKind::Prefix, prefix_matcher(call)?)
}

fn access_rule(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    rule(edit, call, ListKind::Access, access_matcher(call))
}

fn extended_rule(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let matcher = Matcher::Wildcard {
        address: masked(call, "address", "wildcard"),
        netmask: Some(masked(call, "mask", "mask-wildcard")),
    };
    rule(edit, call, ListKind::Access, Some(matcher))
}

fn access_remark(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    change_list(edit, call, ListKind::Access, |list| {
        list.description = call.value("text")
    })
}

fn prefix_description(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    change_list(edit, call, ListKind::Prefix, |list| {
        list.description = call.value("text")
    })
}

/// An address and its wildcard. With no address it is `any`.
fn masked(call: &Call<'_>, address: &str, wildcard: &str) -> Masked {
    match call.get(address) {
        Some(address) => Masked::new(
            address,
            call.get(wildcard).unwrap_or(call.family().unspecified()),
        ),
        None => Masked::any(call.family()),
    }
}

fn access_matcher(call: &Call<'_>) -> Option<Matcher> {
    if let Some(prefix) = call.prefix("prefix") {
        let exact = call.has("exact-match");
        return Some(Matcher::Within { prefix, exact });
    }
    if call.text("address").is_none() {
        return call.has("any").then_some(Matcher::Any);
    }
    let address = masked(call, "address", "wildcard");
    Some(if address.is_any() {
        Matcher::Any
    } else {
        Matcher::Wildcard {
            address,
            netmask: None,
        }
    })
}

fn prefix_matcher(call: &Call<'_>) -> Result<Option<Matcher>, EditError> {
    let Some(prefix) = call.prefix("prefix") else {
        return Ok(call.has("any").then_some(Matcher::Any));
    };
    // As in FRR, a bound of zero is no bound.
    let bound = |name| call.get::<u8>(name).filter(|length| *length > 0);
    let ge = bound("ge");
    let le = bound("le");
    if ge.or(le).is_some_and(|lowest| lowest < prefix.length())
        || ge.zip(le).is_some_and(|(ge, le)| ge > le)
    {
        return Err(EditError::Lengths(prefix.length()));
    }
    Ok(Some(Matcher::Range { prefix, ge, le }))
}

fn rule(edit: &mut Edit<'_>, call: &Call<'_>, kind: ListKind, matcher: Option<Matcher>) -> Outcome {
    let sequence = call.get("seq");
    let action = call.get("action");
    let leeway = if edit.is_typed {
        Leeway::Retyped
    } else {
        Leeway::Keyword
    };
    change_list(edit, call, kind, |list| match (action, matcher) {
        (Some(action), Some(matcher)) if call.no() => remove_rule(list, sequence, action, matcher),
        (Some(action), Some(matcher)) => {
            // A corrected line takes the place that the refused one held.
            let place = list.refused.take(|text| corrects(text, call.line, leeway));
            add_rule(list, sequence.or(place), action, matcher)
        }
        (Some(action), None) => Err(EditError::NoMatcher(action)),
        (None, _) => {
            match sequence {
                Some(sequence) => list.remove(sequence),
                None => *list = List::default(),
            }
            Ok(())
        }
    })?
}

fn add_rule(list: &mut List, sequence: Option<u32>, action: Action, matcher: Matcher) -> Outcome {
    let sequence = sequence
        .or_else(|| list.find(action, matcher))
        .or_else(|| list.next_sequence())
        .ok_or(EditError::ListFull)?;
    list.insert(sequence, action, matcher);
    Ok(())
}

fn remove_rule(
    list: &mut List,
    sequence: Option<u32>,
    action: Action,
    matcher: Matcher,
) -> Outcome {
    let Some(sequence) = sequence.or_else(|| list.find(action, matcher)) else {
        return Ok(());
    };
    let rule = list.rules().get(&sequence);
    if rule.is_some_and(|rule| !rule.says(action, matcher)) {
        return Err(EditError::OtherRule);
    }
    list.remove(sequence);
    Ok(())
}
