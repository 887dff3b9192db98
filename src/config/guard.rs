//! What cannot be understood never widens a filter: a refused line of one leaves a mark in its place.

use std::fmt;

use super::mode::Mode;
use super::model::Config;
use super::slip::{Leeway, Slip, corrects, resembles};
use crate::base::{Family, keywords};
use crate::grammar::Scope;
use crate::policy::{Action, Clause, ListName, Refusal, RefusedFilter, Ways};
use crate::rip::keys::{AuthMode, Key, Lifetime};

/// With more marks than this in one place, no line is compared with each to see if it corrects one.
const CORRECTABLE: usize = 20;

#[derive(Clone, Debug)]
pub enum Guard {
    Rule { list: ListName, refusal: Refusal },
    Heading { map: String, refusal: Refusal },
    Condition(InClause),
    Jump(InClause),
    Filter(RefusedFilter),
    Authentication { interface: String },
    Lifetime(InKey),
}

keywords! {
    pub enum KeyUse { Accept = "accept-lifetime", Send = "send-lifetime" }
}

impl KeyUse {
    fn of(self, key: &Key) -> Option<Lifetime> {
        match self {
            KeyUse::Accept => key.accept,
            KeyUse::Send => key.send,
        }
    }
}

#[derive(Clone, Debug)]
pub struct InKey {
    pub chain: String,
    pub id: u32,
    pub which: KeyUse,
}

#[derive(Clone, Debug)]
pub struct InClause {
    pub map: String,
    pub sequence: u16,
    pub text: String,
}

impl InClause {
    fn clause<'a>(&self, config: &'a mut Config) -> Option<&'a mut Clause> {
        let map = config.routing.policy.route_maps.get_mut(&self.map)?;
        map.get_mut(&self.sequence)
    }
}

/// What the guard does, and the command that removes it.
impl fmt::Display for Guard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Guard::Rule { list, refusal } => {
                let at = refusal.sequence;
                match refusal.action {
                    Action::Deny => write!(f, "{list} permits nothing past seq {at}")?,
                    Action::Permit => write!(
                        f,
                        "a route-map's deny clause matches all that {list} denies past seq {at}"
                    )?,
                }
                write!(f, " ('no {list} seq {at} refused' lifts this)")
            }
            Guard::Heading { map, refusal } => {
                let at = refusal.sequence;
                let action = refusal.action;
                match action {
                    Action::Deny => write!(f, "route-map {map} permits nothing past {at}")?,
                    Action::Permit => write!(f, "route-map {map} permit {at} matches nothing")?,
                }
                write!(
                    f,
                    " ('no route-map {map} refused {action} {at}' lifts this)"
                )
            }
            Guard::Condition(InClause { map, sequence, .. }) => write!(
                f,
                "it counts as false in a permit and true in a deny ('no refused condition' in route-map {map} {sequence} lifts this)"
            ),
            Guard::Jump(InClause { map, sequence, .. }) => write!(
                f,
                "route-map {map} {sequence} denies all that it matches ('no refused jump' there lifts this)"
            ),
            Guard::Authentication { interface } => write!(
                f,
                "RIP is silent and deaf on {interface} ('no ip rip authentication mode' there lifts this)"
            ),
            Guard::Lifetime(InKey { chain, id, which }) => {
                let state = match which {
                    KeyUse::Accept => "is not accepted",
                    KeyUse::Send => "does not sign",
                };
                write!(
                    f,
                    "key {id} of key chain {chain} {state} ('no {which}' there lifts this)"
                )
            }
            Guard::Filter(filter) => {
                let ways = match filter.ways {
                    Ways::In => "accepts",
                    Ways::Out => "sends",
                    Ways::Both => "accepts and sends",
                };
                write!(
                    f,
                    "{} {ways} no route on {} ('no refused' under 'router {}{}' lifts this)",
                    filter.family.protocol(),
                    filter.interface.as_deref().unwrap_or("any interface"),
                    filter.family.rip(),
                    filter
                        .vrf
                        .as_ref()
                        .map(|vrf| format!(" vrf {vrf}"))
                        .unwrap_or_default()
                )
            }
        }
    }
}

impl Guard {
    /// The guards that a line needs, which was refused in this mode.
    pub fn for_slip(config: &Config, mode: &Mode, slip: &Slip, is_heading: bool) -> Vec<Guard> {
        if slip.is_negated() || slip.lacks_name() {
            return Vec::new();
        }
        let guard = match mode {
            _ if is_heading && slip.heads_clause() => heading(slip),
            _ if slip.rule().is_some() => return rules(config, slip),
            _ if is_heading => None,
            Mode::RouteMap { name, sequence } => in_clause(name, *sequence, slip),
            Mode::Router { family, vrf } => filter(*family, vrf.clone(), slip),
            Mode::Interface(name) => authentication(config, name, slip),
            Mode::Key { chain, id } => return lifetimes(config, chain, *id, slip),
            _ => None,
        };
        Vec::from_iter(guard)
    }

    pub fn set(self, config: &mut Config) {
        let policy = &mut config.routing.policy;
        match self {
            Guard::Rule { list, refusal } => policy
                .lists
                .entry(list)
                .or_default()
                .refused
                .insert(refusal),
            Guard::Heading { map, refusal } => policy
                .refused_clauses
                .entry(map)
                .or_default()
                .insert(refusal),
            Guard::Condition(line) => {
                if let Some(clause) = line.clause(config) {
                    clause.refused_conditions.insert(line.text);
                }
            }
            Guard::Jump(line) => {
                if let Some(clause) = line.clause(config) {
                    clause.refused_jumps.insert(line.text);
                }
            }
            Guard::Filter(filter) => {
                if config.routing.families[filter.family]
                    .router_in(filter.vrf.as_deref())
                    .is_some()
                {
                    policy.refused_filters.insert(filter);
                }
            }
            Guard::Authentication { interface } => {
                config.links.entry(interface.clone()).or_default();
                let interfaces = &mut config.routing.families[Family::V4].interfaces;
                let auth = &mut interfaces.entry(interface).or_default().auth;
                auth.mode.get_or_insert(AuthMode::Refused);
            }
            Guard::Lifetime(InKey { chain, id, which }) => {
                let keys = config.routing.key_chains.get_mut(&chain);
                if let Some(key) = keys.and_then(|keys| keys.get_mut(&id)) {
                    let lifetime = match which {
                        KeyUse::Accept => &mut key.accept,
                        KeyUse::Send => &mut key.send,
                    };
                    lifetime.get_or_insert(Lifetime::REFUSED);
                }
            }
        }
    }

    /// Every guard that is in force.
    pub fn all(config: &Config) -> Vec<Guard> {
        let policy = &config.routing.policy;
        let mut all = Vec::from_iter(policy.refused_filters.iter().cloned().map(Guard::Filter));
        for (name, list) in &policy.lists {
            all.extend(list.refused.iter().map(|refusal| Guard::Rule {
                list: name.clone(),
                refusal: refusal.clone(),
            }));
        }
        for (name, refused) in &policy.refused_clauses {
            all.extend(refused.iter().map(|refusal| Guard::Heading {
                map: name.clone(),
                refusal: refusal.clone(),
            }));
        }
        for (name, map) in &policy.route_maps {
            for (&sequence, clause) in map {
                let line = |text: &String| InClause {
                    map: name.clone(),
                    sequence,
                    text: text.clone(),
                };
                all.extend(
                    clause
                        .refused_conditions
                        .iter()
                        .map(line)
                        .map(Guard::Condition),
                );
                all.extend(clause.refused_jumps.iter().map(line).map(Guard::Jump));
            }
        }
        for (name, settings) in &config.routing.families[Family::V4].interfaces {
            if settings.auth.mode == Some(AuthMode::Refused) {
                let interface = name.clone();
                all.push(Guard::Authentication { interface });
            }
        }
        for (chain, keys) in &config.routing.key_chains {
            for (&id, key) in keys {
                for &which in KeyUse::ALL {
                    if which.of(key) == Some(Lifetime::REFUSED) {
                        let chain = chain.clone();
                        all.push(Guard::Lifetime(InKey { chain, id, which }));
                    }
                }
            }
        }
        all
    }

    pub fn warning(&self) -> String {
        format!("FILTER CLOSED: '{}' was refused, so {self}", self.text())
    }

    /// The line that was refused. Of one that may hold a secret, only the command.
    pub fn text(&self) -> &str {
        match self {
            Guard::Rule { refusal, .. } | Guard::Heading { refusal, .. } => &refusal.text,
            Guard::Condition(line) | Guard::Jump(line) => &line.text,
            Guard::Filter(filter) => &filter.text,
            Guard::Authentication { .. } => "ip rip authentication mode",
            Guard::Lifetime(line) => line.which.word(),
        }
    }
}

/// Removes the guards of this stanza's that an accepted line corrects.
pub fn lift_corrected(config: &mut Config, mode: &Mode, line: &str) {
    let policy = &mut config.routing.policy;
    match mode {
        Mode::RouteMap { name, sequence } => {
            let map = policy.route_maps.get_mut(name);
            if let Some(clause) = map.and_then(|map| map.get_mut(sequence))
                && clause.refused_conditions.len() + clause.refused_jumps.len() <= CORRECTABLE
            {
                let stays = |text: &String| !corrects(text, line, Leeway::Value);
                clause.refused_conditions.retain(stays);
                clause.refused_jumps.retain(stays);
            }
        }
        Mode::Router { family, vrf } if policy.refused_filters.len() <= CORRECTABLE => {
            policy.lift_filters(*family, vrf.as_deref(), |text| {
                corrects(text, line, Leeway::Keyword)
            });
        }
        _ => {}
    }
}

fn rules(config: &Config, slip: &Slip) -> Vec<Guard> {
    let Some(rule) = slip.rule() else {
        return Vec::new();
    };
    let number = |at: usize| slip.word(rule.rest + at).parse::<u32>().ok();
    // None for a rule that would have gone at the end.
    let given = number(0).or_else(|| {
        let is_numbered = slip.is(rule.rest, &["seq"]) || slip.word(rule.rest).starts_with("seq");
        let second = number(1).filter(|_| !slip.is(rule.rest, &["permit", "deny"]));
        second.or(is_numbered.then_some(0))
    });
    let guard = |list: &ListName| {
        let old = config.routing.policy.lists.get(list);
        let last = old.map_or(Some(5), |old| old.next_sequence());
        let refusal = Refusal {
            sequence: given.or(last).unwrap_or(u32::MAX),
            action: slip.action(rule.rest).unwrap_or(Action::Deny),
            text: slip.text(),
        };
        let list = list.clone();
        Guard::Rule { list, refusal }
    };
    rule.lists.iter().map(guard).collect()
}

fn heading(slip: &Slip) -> Option<Guard> {
    let sequence = slip.from(2).find_map(|word| word.parse::<u16>().ok());
    let action = slip.from(0).position(|word| word.parse::<Action>().is_ok());
    let name = action.filter(|_| !slip.is(0, &["route-map"]));
    let name = name.map_or(1, |action| action.saturating_sub(1));
    Some(Guard::Heading {
        map: slip.from(name).next()?.to_owned(),
        refusal: Refusal {
            sequence: sequence.unwrap_or(0).into(),
            action: slip.action(name + 1).unwrap_or(Action::Deny),
            text: slip.text(),
        },
    })
}

fn in_clause(map: &str, sequence: u16, slip: &Slip) -> Option<Guard> {
    const SUBJECTS: &[&str] = &[
        "ip",
        "ipv6",
        "tag",
        "metric",
        "interface",
        "address",
        "next-hop",
    ];
    let line = InClause {
        map: map.to_owned(),
        sequence,
        text: slip.text(),
    };
    let others = [
        Scope::RouteMap,
        Scope::Config,
        Scope::Configuring,
        Scope::Enable,
        Scope::View,
    ];
    let lacks_match = matches!(slip.word(0), "ip" | "ipv6")
        && slip.is(1, &["address", "next-hop"])
        && !slip.word(2).contains('/');
    // Setting the metric to 16 is a way to hold a route back.
    let is_poison = slip.is(1, &["metric"]) && slip.word(2) == "16";
    if slip.is(0, &["match"])
        || slip.word(1) == "match"
        || lacks_match
        || slip.word(0).starts_with("mat")
        || matches!(slip.word(0), "m" | "ma")
    {
        Some(Guard::Condition(line))
    } else if slip.is(0, &["call", "on-match", "continue"])
        || slip.is(1, &["goto", "next"])
        || is_poison
    {
        Some(Guard::Jump(line))
    } else if slip.from(1).any(|word| SUBJECTS.contains(&word)) && !slip.starts_like(&others) {
        Some(Guard::Condition(line))
    } else {
        None
    }
}

fn filter(family: Family, vrf: Option<String>, slip: &Slip) -> Option<Guard> {
    let after = |at: usize| slip.from(at + 1).next().map(str::to_owned);
    let direction = (2..6).find(|at| matches!(slip.word(*at), "in" | "out"));
    let is_list = (0..2).any(|at| slip.is(at, &["distribute-list"]) && slip.word(at).len() > 4);
    let is_unknown =
        direction.is_some() && !slip.starts_like(&[Scope::Router(family), Scope::Config]);
    let mut filter = RefusedFilter {
        family,
        vrf,
        ways: Ways::Both,
        interface: None,
        text: slip.text(),
    };
    if is_list || slip.applies_route_map() || is_unknown {
        if let Some(at) = direction {
            filter.ways = slip.word(at).parse().ok()?;
            filter.interface = after(at).filter(|_| slip.word(at + 2).is_empty());
        }
    } else if slip.is(0, &["passive-interface"]) {
        filter.ways = Ways::Out;
        filter.interface =
            after(0).filter(|name| !resembles(name, "default") && slip.word(2).is_empty());
    } else if slip.is(0, &["accept-neighbor"]) {
        filter.ways = Ways::In;
        filter.interface = after(1).filter(|_| slip.word(3).is_empty());
    } else {
        return None;
    }
    Some(Guard::Filter(filter))
}

/// Only the mode switches authentication on. With a mode and no key, nothing passes anyway.
fn authentication(config: &Config, interface: &str, slip: &Slip) -> Option<Guard> {
    const OTHERS: &[&str] = &[
        "string",
        "key-chain",
        "replay-check",
        "ripng",
        "eigrp",
        "ospf",
    ];
    let says = |keywords: &[&str]| (1..4).any(|at| slip.is(at, keywords));
    let is_rips = slip.word(0) != "ipv6" && (slip.is(0, &["ip", "rip"]) || slip.is(1, &["rip"]));
    // Beyond the fourth word there may be a secret, which can be anything.
    let is_other = (1..4).any(|at| slip.word(at) != "rip" && slip.is(at, OTHERS));
    let is_mode = is_rips && says(&["authentication", "mode", "md5"]) && !is_other;
    let settings = config.routing.families[Family::V4]
        .interfaces
        .get(interface);
    let is_open = settings.is_none_or(|settings| settings.auth.mode.is_none());
    (is_mode && is_open).then(|| Guard::Authentication {
        interface: interface.to_owned(),
    })
}

/// A key with no lifetime is valid for ever.
fn lifetimes(config: &Config, chain: &str, id: u32, slip: &Slip) -> Vec<Guard> {
    let named = KeyUse::ALL.iter().find(|which| slip.is(0, &[which.word()]));
    let has_time = slip.word(1).matches(':').count() == 2 && slip.from(2).count() >= 3;
    let is_meant = |which: &&KeyUse| named.map_or(has_time, |named| named == *which);
    let keys = config.routing.key_chains.get(chain);
    let key = keys.and_then(|keys| keys.get(&id));
    let is_open = |which: &&KeyUse| key.is_some_and(|key| which.of(key).is_none());
    let guard = |&which: &KeyUse| {
        let chain = chain.to_owned();
        Guard::Lifetime(InKey { chain, id, which })
    };
    let open = KeyUse::ALL.iter().filter(is_meant).filter(is_open);
    open.map(guard).collect()
}
