//! Access lists and prefix lists, which differ only in how their rules are written.

use std::fmt;

use imbl::{OrdMap, OrdSet};

use super::action::{Action, Verdict};
use super::matcher::Matcher;
use super::refusal::Refusals;
use super::trail::{Hits, Trail};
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

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rule {
    pub action: Action,
    pub matcher: Matcher,
    pub hits: Hits,
}

impl Rule {
    pub fn says(&self, action: Action, matcher: Matcher) -> bool {
        self.action == action && self.matcher == matcher
    }
}

impl fmt::Display for Rule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.action, self.matcher)
    }
}

/// A rule's place in the index. Rules with one anchor stand together, lowest number first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Anchored {
    anchor: Option<Prefix>,
    sequence: u32,
}

impl Anchored {
    fn new(anchor: Option<Prefix>, sequence: u32) -> Anchored {
        Anchored { anchor, sequence }
    }
}

/// A rule with no anchor, in the order of what it says.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Unanchored {
    matcher: Matcher,
    action: Action,
    sequence: u32,
}

#[derive(Clone, Debug, Default)]
pub struct List {
    pub description: Option<String>,
    pub refused: Refusals,
    rules: OrdMap<u32, Rule>,
    /// The rules by anchor, so that a lookup visits only those that could match.
    index: OrdSet<Anchored>,
    /// So that finding a duplicate among wildcard rules takes no scan.
    unanchored: OrdSet<Unanchored>,
    /// Bit n is set if some anchor has had length n + 1.
    lengths: u128,
}

impl PartialEq for List {
    fn eq(&self, other: &List) -> bool {
        self.description == other.description
            && (self.rules.ptr_eq(&other.rules) || self.rules == other.rules)
            && self.refused == other.refused
    }
}

impl Eq for List {}

impl List {
    pub fn rules(&self) -> &OrdMap<u32, Rule> {
        &self.rules
    }

    /// The number of a rule that is given none.
    pub fn next_sequence(&self) -> Option<u32> {
        let last = self.rules.get_max().map_or(0, |(sequence, _)| *sequence);
        last.max(self.refused.last_sequence()).checked_add(5)
    }

    /// The sequence number of a rule that says exactly this.
    pub fn find(&self, action: Action, matcher: Matcher) -> Option<u32> {
        if matcher.anchor().is_some() {
            let mut alike = self.anchored(matcher.anchor());
            let found = alike.find(|(_, rule)| rule.says(action, matcher));
            return found.map(|(sequence, _)| sequence);
        }
        let next = self.unanchored.get_next(&Unanchored {
            matcher,
            action,
            sequence: 0,
        })?;
        (next.matcher == matcher && next.action == action).then_some(next.sequence)
    }

    /// Takes the place of any rule or refused line with that number. A rule that already says this
    /// keeps its counter.
    pub fn insert(&mut self, sequence: u32, action: Action, matcher: Matcher) {
        self.refused.remove(sequence);
        match self.rules.get(&sequence) {
            Some(old) if old.says(action, matcher) => return,
            Some(_) => self.remove(sequence),
            None => {}
        }
        let rule = Rule {
            action,
            matcher,
            hits: Hits::default(),
        };
        self.rules.insert(sequence, rule);
        self.index.insert(Anchored::new(matcher.anchor(), sequence));
        match matcher.anchor().map(Prefix::length) {
            Some(0) => {}
            Some(length) => self.lengths |= 1 << (length - 1),
            None => {
                self.unanchored.insert(Unanchored {
                    matcher,
                    action,
                    sequence,
                });
            }
        }
    }

    pub fn remove(&mut self, sequence: u32) {
        self.refused.remove(sequence);
        if let Some(Rule {
            action, matcher, ..
        }) = self.rules.remove(&sequence)
        {
            self.index
                .remove(&Anchored::new(matcher.anchor(), sequence));
            self.unanchored.remove(&Unanchored {
                matcher,
                action,
                sequence,
            });
        }
    }

    fn anchored(&self, anchor: Option<Prefix>) -> impl Iterator<Item = (u32, &Rule)> {
        self.index
            .range(Anchored::new(anchor, 0)..=Anchored::new(anchor, u32::MAX))
            .filter_map(|each| Some((each.sequence, self.rules.get(&each.sequence)?)))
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
            let before = self.index.get_prev(&Anchored::new(Some(probe), u32::MAX));
            let Some(anchor) = before.and_then(|each| each.anchor) else {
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

    pub(super) fn decide(&self, name: &ListName, route: Prefix, trail: &mut Trail) -> Verdict {
        let found = self.first_match(route);
        let is_empty = self.rules.is_empty() && self.refused.is_empty();
        let action = match found {
            Some((_, rule)) => rule.action,
            None if is_empty && name.kind == ListKind::Prefix => Action::Permit,
            None => Action::Deny,
        };
        // A refused line on the way matters only if it could have decided otherwise.
        let reached = found.map_or(u32::MAX, |(sequence, _)| sequence);
        if let Some(refusal) = self.refused.against(action, reached) {
            trail.note(|| format!("{name} {refusal}, and might have matched"));
            return Verdict::Unknown;
        }
        match found {
            Some((sequence, rule)) => {
                trail.hit(&rule.hits);
                trail.note(|| format!("{name} seq {sequence} {rule}"));
            }
            None if action == Action::Permit => {
                trail.note(|| format!("{name} is empty, which permits"))
            }
            None => trail.note(|| format!("{name} has no match: implicit deny")),
        }
        Verdict::Known(action)
    }
}
