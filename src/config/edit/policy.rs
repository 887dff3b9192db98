//! Access lists, prefix lists and route-maps.

use std::net::{IpAddr, Ipv4Addr};

use super::{Edit, Handler, Outcome, removed, set, update};
use crate::base::{Family, is_link_local};
use crate::config::Mode;
use crate::grammar::Call;
use crate::policy::{
    Action, Clause, Continue, List, ListKind, ListName, Masked, Matcher, MetricChange,
};

impl Edit<'_> {
    pub(super) fn clause(&mut self) -> Result<&mut Clause, String> {
        let Mode::RouteMap(name, sequence) = &self.mode else {
            return Err(removed("route-map"));
        };
        let map = self.config.routing.policy.route_maps.get_mut(name);
        map.and_then(|map| map.get_mut(sequence))
            .ok_or_else(|| removed("route-map"))
    }

    fn list(
        &mut self,
        call: &Call<'_>,
        kind: ListKind,
        change: impl FnOnce(&mut List) -> Outcome,
    ) -> Outcome {
        let name = ListName {
            kind,
            family: call.family(),
            name: call.need("list")?,
        };
        update(&mut self.config.routing.policy.lists, name, change)
    }
}

fn tag(call: &Call<'_>) -> Option<u32> {
    (!call.no()).then(|| call.get("tag").unwrap_or(0))
}

pub fn handler(name: &str) -> Option<Handler> {
    Some(match name {
        "prefix-rule" => |edit, call| rule(edit, call, ListKind::Prefix, prefix_matcher(call)?),
        "access-rule" => |edit, call| {
            let within = call.prefix("prefix").map(|prefix| Matcher::Within {
                prefix,
                exact: call.has("exact-match"),
            });
            let address = call
                .text("address")
                .map(|_| masked(call, "address", "wildcard"))
                .filter(|masked| !masked.wildcard.is_broadcast());
            let everything =
                (call.has("any") || call.text("address").is_some()).then_some(Matcher::Any);
            rule(
                edit,
                call,
                ListKind::Access,
                within
                    .or(address.map(|address| Matcher::Wildcard {
                        address,
                        netmask: None,
                    }))
                    .or(everything),
            )
        },
        "extended-rule" => |edit, call| {
            let (address, netmask) = (
                masked(call, "address", "wildcard"),
                Some(masked(call, "mask", "mask-wildcard")),
            );
            rule(
                edit,
                call,
                ListKind::Access,
                Some(Matcher::Wildcard { address, netmask }),
            )
        },
        "access-remark" => |edit, call| {
            edit.list(call, ListKind::Access, |list| {
                set(&mut list.description, call.value("text"))
            })
        },
        "prefix-description" => |edit, call| {
            edit.list(call, ListKind::Prefix, |list| {
                set(&mut list.description, call.value("text"))
            })
        },
        "route-map" => route_map,
        "clause-description" => {
            |edit, call| set(&mut edit.clause()?.description, call.value("text"))
        }
        "match-interface" => {
            |edit, call| set(&mut edit.clause()?.match_interface, call.value("interface"))
        }
        "match-metric" => |edit, call| set(&mut edit.clause()?.match_metric, call.value("metric")),
        "match-tag" => |edit, call| set(&mut edit.clause()?.match_tag, tag(call)),
        "match-next-hop" => {
            |edit, call| set(&mut edit.clause()?.match_next_hop, call.value("address"))
        }
        "match-list" => |edit, call| {
            let kind = if call.has("prefix-list") {
                ListKind::Prefix
            } else {
                ListKind::Access
            };
            let (key, lists) = (
                (call.family(), call.need("field")?, kind),
                &mut edit.clause()?.match_lists,
            );
            _ = if let Some(name) = call.value("list") {
                lists.insert(key, name)
            } else {
                lists.remove(&key)
            };
            Ok(())
        },
        "set-metric" => |edit, call| {
            set(
                &mut edit.clause()?.set_metric,
                call.value::<String>("change")
                    .as_deref()
                    .map(metric_change)
                    .transpose()?,
            )
        },
        "set-tag" => |edit, call| set(&mut edit.clause()?.set_tag, tag(call)),
        "set-next-hop" => |edit, call| match call.value::<IpAddr>("address") {
            Some(address) if call.family() == Family::V6 && !is_link_local(address) => {
                Err("The next hop must be link-local".into())
            }
            address => set(&mut edit.clause()?.set_next_hop[call.family()], address),
        },
        "on-match" => |edit, call| match (&edit.mode, call.value("seq")) {
            (Mode::RouteMap(_, here), Some(target)) if target <= *here => {
                Err("A route-map can only go on to a later clause".into())
            }
            (_, None) if call.has("goto") && !call.no() => {
                Err("Command incomplete: goto needs a sequence number".into())
            }
            (_, Some(_)) if call.has("next") => {
                Err("'next' takes no sequence number; 'goto' does".into())
            }
            (_, target) => set(
                &mut edit.clause()?.on_match,
                (!call.no()).then(|| target.map_or(Continue::Next, Continue::Goto)),
            ),
        },
        "call" => |edit, call| {
            let before = std::mem::replace(&mut edit.clause()?.call, call.value("map"));
            edit.config
                .routing
                .policy
                .check_calls()
                .or_else(|error| set(&mut edit.clause()?.call, before).and(Err(error)))
        },
        _ => return None,
    })
}

/// An address and its wildcard. With no address it is `any`.
fn masked(call: &Call<'_>, address: &str, wildcard: &str) -> Masked {
    match call.get(address) {
        Some(address) => Masked::new(address, call.get(wildcard).unwrap_or(Ipv4Addr::UNSPECIFIED)),
        None => Masked::new(Ipv4Addr::UNSPECIFIED, Ipv4Addr::BROADCAST),
    }
}

fn prefix_matcher(call: &Call<'_>) -> Result<Option<Matcher>, String> {
    let Some(prefix) = call.prefix("prefix") else {
        return Ok(call.has("any").then_some(Matcher::Any));
    };
    // As in FRR, a bound of zero is no bound.
    let [ge, le] = ["ge", "le"].map(|bound| call.get::<u8>(bound).filter(|length| *length > 0));
    if ge.or(le).is_some_and(|lowest| lowest < prefix.length())
        || ge.zip(le).is_some_and(|(ge, le)| ge > le)
    {
        return Err(format!(
            "The lengths must satisfy {} <= ge <= le",
            prefix.length()
        ));
    }
    Ok(Some(Matcher::Range { prefix, ge, le }))
}

fn rule(edit: &mut Edit<'_>, call: &Call<'_>, kind: ListKind, matcher: Option<Matcher>) -> Outcome {
    let (sequence, action) = (call.get::<u32>("seq"), call.get::<Action>("action"));
    edit.list(call, kind, |list| {
        let Some((action, matcher)) = action.zip(matcher) else {
            match (sequence, action) {
                (_, Some(action)) => {
                    return Err(format!("Command incomplete: say what the rule {action}s"));
                }
                (Some(sequence), _) => list.remove(sequence),
                (None, _) => *list = List::default(),
            }
            return Ok(());
        };
        // The usual line of a long list, which needs no search.
        if let Some(sequence) =
            sequence.filter(|sequence| !call.no() && list.last_sequence() < *sequence)
        {
            list.insert(sequence, action, matcher);
            return Ok(());
        }
        let says_this = |sequence: &u32| {
            list.rules()
                .get(sequence)
                .is_some_and(|rule| (rule.action, rule.matcher) == (action, matcher))
        };
        match (
            call.no(),
            sequence.map_or_else(
                || list.find(action, matcher),
                |given| Some(given).filter(says_this),
            ),
        ) {
            (true, Some(found)) => list.remove(found),
            (true, None) if sequence.is_some_and(|given| list.rules().contains_key(&given)) => {
                return Err("The rule with that sequence number says something else".into());
            }
            (false, None) => list.insert(
                sequence
                    .or(list.next_sequence())
                    .ok_or("The list has no sequence number left")?,
                action,
                matcher,
            ),
            _ => {}
        }
        Ok(())
    })
}

fn route_map(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let (name, maps): (String, _) = (
        call.need("map")?,
        &mut edit.config.routing.policy.route_maps,
    );
    match (call.get("action"), call.get("seq")) {
        (Some(action), Some(sequence)) if !call.no() => {
            maps.entry(name.clone())
                .or_default()
                .entry(sequence)
                .or_insert_with(|| Clause::new(action))
                .action = action;
            set(&mut edit.mode, Mode::RouteMap(name, sequence))
        }
        (_, Some(sequence)) => update(maps, name, |map| Ok(_ = map.remove(&sequence))),
        (Some(_), None) => Err("Command incomplete: the sequence number is missing".into()),
        (None, None) => Ok(_ = maps.remove(&name)),
    }
}

fn metric_change(text: &str) -> Result<MetricChange, String> {
    let (make, digits): (fn(u32) -> MetricChange, &str) = match text.split_at_checked(1) {
        Some(("+", digits)) => (MetricChange::Add, digits),
        Some(("-", digits)) => (MetricChange::Subtract, digits),
        _ => (MetricChange::Set, text),
    };
    digits
        .parse()
        .map(make)
        .map_err(|_| format!("'{text}' is not a metric: expected N, +N or -N"))
}
