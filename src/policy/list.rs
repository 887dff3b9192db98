//! Access lists and prefix lists, which differ only in how their rules are written.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr};

use imbl::{OrdMap, OrdSet};

use super::{Action, Hits, Trail};
use crate::base::{Family, Prefix};

crate::base::keywords! {
    pub enum ListKind { Access = "access-list", Prefix = "prefix-list" }
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ListName {
    pub kind: ListKind,
    pub family: Family,
    pub name: String,
}

impl ListName {
    pub fn new(kind: ListKind, family: Family, name: &str) -> ListName {
        ListName {
            kind,
            family,
            name: name.to_owned(),
        }
    }
}

/// As the list's lines begin in a config.
impl fmt::Display for ListName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ipv4 = if self.kind == ListKind::Access {
            ""
        } else {
            "ip "
        };
        write!(
            f,
            "{}{} {}",
            self.family.pick(ipv4, "ipv6 "),
            self.kind,
            self.name
        )
    }
}

/// An IPv4 address with a wildcard, whose set bits are not compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Masked {
    pub address: Ipv4Addr,
    pub wildcard: Ipv4Addr,
}

impl Masked {
    pub fn new(address: Ipv4Addr, wildcard: Ipv4Addr) -> Masked {
        Masked {
            address: address & !wildcard,
            wildcard,
        }
    }

    fn matches(self, address: IpAddr) -> bool {
        matches!(address, IpAddr::V4(v4) if v4 & !self.wildcard == self.address)
    }
}

impl fmt::Display for Masked {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.wildcard {
            Ipv4Addr::UNSPECIFIED => write!(f, "host {}", self.address),
            Ipv4Addr::BROADCAST => f.write_str("any"),
            wildcard => write!(f, "{} {wildcard}", self.address),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Matcher {
    Any,
    /// An access list's prefix, which takes in more specific ones unless `exact`.
    Within {
        prefix: Prefix,
        exact: bool,
    },
    /// A prefix list's prefix, which is exact unless it has a range of lengths.
    Range {
        prefix: Prefix,
        ge: Option<u8>,
        le: Option<u8>,
    },
    /// A Cisco-style rule. The extended form also compares the route's netmask.
    Wildcard {
        address: Masked,
        netmask: Option<Masked>,
    },
}

impl Matcher {
    pub(super) fn matches(self, route: Prefix) -> bool {
        match self {
            Matcher::Any => true,
            Matcher::Within {
                prefix,
                exact: true,
            }
            | Matcher::Range {
                prefix,
                ge: None,
                le: None,
            } => prefix == route,
            Matcher::Within { prefix, .. } => prefix.covers(route),
            Matcher::Range { prefix, ge, le } => {
                prefix.covers(route)
                    && (ge.unwrap_or(0)..=le.unwrap_or(128)).contains(&route.length())
            }
            Matcher::Wildcard { address, netmask } => {
                let mask = Prefix::new(Ipv4Addr::BROADCAST.into(), route.length()).address();
                address.matches(route.address())
                    && netmask.is_none_or(|netmask| netmask.matches(mask))
            }
        }
    }

    /// The prefix that covers all that this matches, if there is one narrower than everything.
    pub fn anchor(self) -> Option<Prefix> {
        match self {
            Matcher::Within { prefix, .. } | Matcher::Range { prefix, .. } => Some(prefix),
            Matcher::Any | Matcher::Wildcard { .. } => None,
        }
    }
}

impl fmt::Display for Matcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Matcher::Any => f.write_str("any"),
            Matcher::Within { prefix, exact } => {
                write!(f, "{prefix}{}", if *exact { " exact-match" } else { "" })
            }
            Matcher::Range { prefix, ge, le } => {
                write!(f, "{prefix}")?;
                ge.map_or(Ok(()), |ge| write!(f, " ge {ge}"))?;
                le.map_or(Ok(()), |le| write!(f, " le {le}"))
            }
            Matcher::Wildcard {
                address,
                netmask: None,
            } => address.fmt(f),
            Matcher::Wildcard {
                address,
                netmask: Some(netmask),
            } => write!(f, "ip {address} {netmask}"),
        }
    }
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rule {
    pub action: Action,
    pub matcher: Matcher,
    pub hits: Hits,
}

#[derive(Clone, Debug, Default)]
pub struct List {
    pub description: Option<String>,
    rules: OrdMap<u32, Rule>,
    /// The rules by anchor, so that a lookup visits only those that could match.
    index: OrdSet<(Option<Prefix>, u32)>,
    /// Bit n is set if some anchor has had length n + 1.
    lengths: u128,
}

impl PartialEq for List {
    fn eq(&self, other: &List) -> bool {
        self.description == other.description
            && (self.rules.ptr_eq(&other.rules) || self.rules == other.rules)
    }
}

impl Eq for List {}

impl List {
    pub fn rules(&self) -> &OrdMap<u32, Rule> {
        &self.rules
    }

    /// 0 if it is empty.
    pub fn last_sequence(&self) -> u32 {
        self.rules.get_max().map_or(0, |(sequence, _)| *sequence)
    }

    pub fn next_sequence(&self) -> Option<u32> {
        self.last_sequence().checked_add(5)
    }

    /// The sequence number of a rule that says exactly this.
    pub fn find(&self, action: Action, matcher: Matcher) -> Option<u32> {
        self.anchored(matcher.anchor())
            .find(|(_, rule)| rule.action == action && rule.matcher == matcher)
            .map(|(n, _)| n)
    }

    pub fn insert(&mut self, sequence: u32, action: Action, matcher: Matcher) {
        if let Some(old) = self.rules.insert(
            sequence,
            Rule {
                action,
                matcher,
                hits: Hits::default(),
            },
        ) {
            self.index.remove(&(old.matcher.anchor(), sequence));
        }
        self.index.insert((matcher.anchor(), sequence));
        if let Some(bit) = matcher
            .anchor()
            .and_then(|anchor| anchor.length().checked_sub(1))
        {
            self.lengths |= 1 << bit;
        }
    }

    pub fn remove(&mut self, sequence: u32) {
        if let Some(rule) = self.rules.remove(&sequence) {
            self.index.remove(&(rule.matcher.anchor(), sequence));
        }
    }

    fn anchored(&self, anchor: Option<Prefix>) -> impl Iterator<Item = (u32, &Rule)> {
        let sequences = self.index.range((anchor, 0)..=(anchor, u32::MAX));
        sequences.filter_map(|(_, sequence)| Some((*sequence, self.rules.get(sequence)?)))
    }

    /// The matching rule with the lowest sequence number.
    pub fn first_match(&self, route: Prefix) -> Option<(u32, &Rule)> {
        let matching = |anchor: Option<Prefix>| {
            self.anchored(anchor)
                .find(|(_, rule)| rule.matcher.matches(route))
        };
        let mut best = matching(None);
        // The index is in trie order, so the anchor just before a prefix either covers it or
        // shows how much shorter the next covering anchor must be.
        let mut longest = Some(route.length());
        while let Some(length) = longest {
            let in_use = self.lengths & !u128::MAX.checked_shl(length.into()).unwrap_or(0);
            let probe = route.truncated((u128::BITS - in_use.leading_zeros()) as u8);
            let Some(&(Some(anchor), _)) = self.index.get_prev(&(Some(probe), u32::MAX)) else {
                break;
            };
            if anchor.covers(probe) {
                best = best
                    .into_iter()
                    .chain(matching(Some(anchor)))
                    .min_by_key(|(sequence, _)| *sequence);
                longest = anchor.length().checked_sub(1);
            } else {
                longest =
                    Some(anchor.common_length(probe)).filter(|common| *common < probe.length());
            }
        }
        best
    }
}

pub(super) fn decide(
    name: &ListName,
    list: Option<&List>,
    route: Prefix,
    trail: &mut Trail,
) -> Option<Action> {
    let Some(list) = list else {
        trail.note(|| format!("{name} is not defined"));
        return None;
    };
    if let Some((sequence, rule)) = list.first_match(route) {
        trail.hit(&rule.hits);
        trail.note(|| format!("{name} seq {sequence} {} {}", rule.action, rule.matcher));
        return Some(rule.action);
    }
    if list.rules.is_empty() && name.kind == ListKind::Prefix {
        trail.note(|| format!("{name} is empty, which permits"));
        return Some(Action::Permit);
    }
    trail.note(|| format!("{name} has no match: implicit deny"));
    Some(Action::Deny)
}
