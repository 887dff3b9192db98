//! Lines of a filter that were refused. Each holds its place, so that the filter lets through no
//! more than its author can have meant.

use std::collections::BTreeSet;
use std::fmt;

use super::action::Action;
use crate::base::Family;

/// How many refused lines a new one is compared with, so that a file full of them costs no more
/// for each line than a short one.
const CORRECTABLE: usize = 20;

/// A refused rule of a list, or a refused heading of a route-map's clause.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Refusal {
    /// 0, which is before everything, if the line's own number could not be read.
    pub sequence: u32,
    /// `Deny` unless the line plainly said `permit`.
    pub action: Action,
    pub text: String,
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "seq {} was refused ('{}')", self.sequence, self.text)
    }
}

/// The refusals of one list or route-map, lowest number first.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Refusals {
    all: BTreeSet<Refusal>,
}

impl Refusals {
    pub fn iter(&self) -> impl Iterator<Item = &Refusal> {
        self.all.iter()
    }

    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    /// 0 if there is none.
    pub fn last_sequence(&self) -> u32 {
        self.all.last().map_or(0, |last| last.sequence)
    }

    pub fn insert(&mut self, refusal: Refusal) {
        self.all.insert(refusal);
    }

    pub fn remove(&mut self, sequence: u32) {
        let lowest = Refusal {
            sequence,
            action: Action::Permit.min(Action::Deny),
            text: String::new(),
        };
        let onward = self.all.range(lowest..);
        for each in Vec::from_iter(onward.take_while(|it| it.sequence == sequence).cloned()) {
            self.all.remove(&each);
        }
    }

    /// Removes the last whose line is the wanted one, if it is among the last few. Returns its
    /// number, unless that is 0.
    pub fn take(&mut self, is_wanted: impl Fn(&str) -> bool) -> Option<u32> {
        let mut recent = self.all.iter().rev().take(CORRECTABLE);
        let found = recent.find(|each| is_wanted(&each.text))?.clone();
        self.all.remove(&found);
        Some(found.sequence).filter(|sequence| *sequence > 0)
    }

    /// The first one, up to the number `reached`, that would not have given `action`.
    pub fn against(&self, action: Action, reached: u32) -> Option<&Refusal> {
        self.iter()
            .take_while(|each| each.sequence <= reached)
            .find(|each| each.action != action)
    }
}

crate::base::keywords! {
    /// The routes that a refused filter was meant for.
    pub enum Ways { In = "in", Out = "out", Both = "both" }
}

/// A refused line of a `router` stanza that would have held routes back, such as a
/// `distribute-list`. Until it is corrected, it holds them all back.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct RefusedFilter {
    pub family: Family,
    /// None for the default VRF.
    pub vrf: Option<String>,
    pub ways: Ways,
    /// None for every interface.
    pub interface: Option<String>,
    pub text: String,
}

impl RefusedFilter {
    pub(super) fn closes(&self, family: Family, inbound: bool, interface: &str) -> bool {
        self.family == family
            && self.ways != if inbound { Ways::Out } else { Ways::In }
            && self.interface.as_ref().is_none_or(|own| own == interface)
    }
}
