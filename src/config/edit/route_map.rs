//! Route-maps.

use std::net::IpAddr;

use super::context::{Edit, Outcome, Topic, update};
use super::error::EditError;
use crate::base::{Family, is_link_local};
use crate::config::handlers::handlers;
use crate::config::mode::Mode;
use crate::config::slip::{Leeway, corrects};
use crate::grammar::Call;
use crate::policy::{Clause, Continue, ListKind, ListMatch, MetricChange};

pub const HANDLERS: Topic = handlers![
    route_map,
    clause_description,
    match_interface,
    match_metric,
    match_tag,
    match_next_hop,
    match_blackhole,
    match_list,
    set_metric,
    set_tag,
    set_next_hop,
    set_source,
    on_match,
    call,
];

fn route_map(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let name: String = call.need("map")?;
    let policy = &mut edit.config.routing.policy;
    let maps = &mut policy.route_maps;
    match (call.get("action"), call.get("seq")) {
        (Some(action), Some(sequence)) if !call.no() => {
            let map = maps.entry(name.clone()).or_default();
            let clause = map.entry(sequence).or_insert_with(|| Clause::new(action));
            clause.action = action;
            update(&mut policy.refused_clauses, name.clone(), |refused| {
                refused.remove(sequence.into());
                refused.take(|text| corrects(text, call.line, Leeway::Keyword));
            });
            edit.mode = Mode::RouteMap { name, sequence };
        }
        (_, Some(sequence)) => {
            update(maps, name.clone(), |map| map.remove(&sequence));
            update(&mut policy.refused_clauses, name, |refused| {
                refused.remove(sequence.into())
            });
        }
        (Some(_), None) => return Err(EditError::NoSequence),
        (None, None) => {
            maps.remove(&name);
            policy.refused_clauses.remove(&name);
        }
    }
    Ok(())
}

fn clause_description(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    edit.clause()?.description = call.value("text");
    Ok(())
}

fn match_interface(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    edit.clause()?.match_interface = call.value("interface");
    Ok(())
}

fn match_metric(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    edit.clause()?.match_metric = call.value("metric");
    Ok(())
}

/// `untagged` is the tag 0.
fn tag(call: &Call<'_>) -> Option<u32> {
    (!call.no()).then(|| call.get("tag").unwrap_or(0))
}

fn match_tag(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    edit.clause()?.match_tag = tag(call);
    Ok(())
}

fn match_next_hop(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    edit.clause()?.match_next_hop = call.value("address");
    Ok(())
}

fn match_blackhole(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    edit.clause()?.match_blackhole = !call.no();
    Ok(())
}

fn match_list(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let is_keyword = |name: &String| name == "prefix-list" && !call.has("prefix-list");
    if let Some(keyword) = call.value("list").filter(is_keyword) {
        return Err(EditError::KeywordAsName(keyword));
    }
    let key = ListMatch {
        family: call.family(),
        field: call.need("field")?,
        kind: if call.has("prefix-list") {
            ListKind::Prefix
        } else {
            ListKind::Access
        },
    };
    let lists = &mut edit.clause()?.match_lists;
    match call.value("list") {
        Some(name) => lists.insert(key, name),
        None => lists.remove(&key),
    };
    Ok(())
}

fn metric_change(text: &str) -> Result<MetricChange, EditError> {
    let change = match text.split_at_checked(1) {
        Some(("+", digits)) => digits.parse().map(MetricChange::Add),
        Some(("-", digits)) => digits.parse().map(MetricChange::Subtract),
        _ => text.parse().map(MetricChange::Set),
    };
    change.map_err(|_| EditError::BadMetric(text.to_owned()))
}

fn set_metric(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let text: Option<String> = call.value("change");
    edit.clause()?.set_metric = text.as_deref().map(metric_change).transpose()?;
    Ok(())
}

fn set_tag(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    edit.clause()?.set_tag = tag(call);
    Ok(())
}

fn set_next_hop(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let address: Option<IpAddr> = call.value("address");
    if call.family() == Family::V6 && address.is_some_and(|address| !is_link_local(address)) {
        return Err(EditError::NextHopNotLinkLocal);
    }
    edit.clause()?.set_next_hop[call.family()] = address;
    Ok(())
}

fn set_source(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    edit.clause()?.set_source = call.value("address");
    Ok(())
}

fn on_match(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let to = match (&edit.mode, call.get("seq")) {
        _ if call.no() => None,
        (Mode::RouteMap { sequence, .. }, Some(target)) if target <= *sequence => {
            return Err(EditError::GotoBackwards);
        }
        (_, None) if call.has("goto") => return Err(EditError::GotoNowhere),
        (_, Some(_)) if call.has("next") => return Err(EditError::NextWithSequence),
        (_, Some(target)) => Some(Continue::Goto(target)),
        (_, None) => Some(Continue::Next),
    };
    edit.clause()?.on_match = to;
    Ok(())
}

fn call(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let callee: Option<String> = call.value("map");
    if let (Mode::RouteMap { name, .. }, Some(callee)) = (&edit.mode, &callee) {
        edit.config.routing.policy.admit_call(name, callee)?;
    }
    edit.clause()?.call = callee;
    Ok(())
}
