//! Aggregates, interface summaries and classful networks: prefixes that stand for their parts.

use std::collections::{BTreeMap, BTreeSet};

use smallvec::SmallVec;

use super::Engine;
use super::sender::Haste;
use super::settings::seconds;
use super::table::{Best, Origin};
use crate::base::{Family, IfIndex, Prefix};
use crate::wire::Metric;

/// How many live parts there are of each metric, by the interfaces that they were learned on.
pub type Parts = BTreeMap<(Metric, SmallVec<[IfIndex; 1]>), usize>;

/// The summaries that the settings call for.
#[derive(Default, PartialEq, Eq)]
pub(super) struct Wanted {
    pub prefixes: BTreeSet<Prefix>,
    /// Some interface sends whole networks in place of their subnets.
    pub classful: bool,
    /// Some interface sends a default route of its own.
    pub default: bool,
}

#[derive(Default)]
pub struct Summaries {
    wanted: Wanted,
    lengths: BTreeSet<u8>,
    /// Only the summaries that have a part.
    parts: BTreeMap<Prefix, Parts>,
}

/// The class A, B or C network of which this is a subnet. Host routes are sent as they are.
pub(super) fn network_of(prefix: Prefix) -> Option<Prefix> {
    Prefix::classful(prefix.address())
        .filter(|network| network.length() < prefix.length() && !prefix.is_host())
}

impl Summaries {
    pub fn parts(&self, summary: Prefix) -> Option<&Parts> {
        self.parts.get(&summary)
    }

    pub(super) fn needs_slot(&self, prefix: Prefix) -> bool {
        self.parts.contains_key(&prefix) || (self.wanted.default && prefix.is_default())
    }

    /// The configured summaries that cover `prefix` or equal it, widest first.
    pub(super) fn around(&self, prefix: Prefix) -> impl Iterator<Item = Prefix> {
        let lengths = self
            .lengths
            .iter()
            .take_while(move |length| **length <= prefix.length());
        lengths
            .map(move |length| prefix.truncated(*length))
            .filter(|summary| self.wanted.prefixes.contains(summary))
    }

    /// Counts a part in or out. Returns the summaries that may now be advertised differently.
    fn count(&mut self, prefix: Prefix, best: &Best, add: bool) -> SmallVec<[Prefix; 2]> {
        let learned = best.origin == Origin::Learned;
        // A summary that a neighbor sends back must not keep itself alive.
        let mut around: SmallVec<[Prefix; 2]> = self
            .around(prefix)
            .filter(|each| !learned || *each != prefix)
            .collect();
        around.extend(
            network_of(prefix).filter(|network| self.wanted.classful && !around.contains(network)),
        );
        around.retain(|summary| {
            let key = (
                best.metric,
                best.path
                    .via
                    .hops()
                    .iter()
                    .filter(|_| learned)
                    .map(|hop| hop.interface)
                    .collect(),
            );
            let parts = self.parts.entry(*summary).or_default();
            let before = parts.remove(&key).unwrap_or(0);
            let after = if add {
                before + 1
            } else {
                before.saturating_sub(1)
            };
            if after > 0 {
                parts.insert(key, after);
            } else if parts.is_empty() {
                self.parts.remove(summary);
            }
            before == 0 || after == 0
        });
        around
    }
}

impl Engine {
    pub(super) fn update_summaries(
        &mut self,
        prefix: Prefix,
        old: Option<&Best>,
        new: Option<&Best>,
    ) {
        if self.summaries.lengths.is_empty() && !self.summaries.wanted.classful {
            return;
        }
        for (best, add) in [(new, true), (old, false)] {
            for summary in best
                .map(|best| self.summaries.count(prefix, best, add))
                .unwrap_or_default()
            {
                self.touch_summary(summary, Haste::Damped);
            }
        }
    }

    fn touch_summary(&mut self, summary: Prefix, haste: Haste) {
        let id = self.slot(summary);
        // The slot must outlive the summary, for its withdrawal to be repeated.
        if let Some(route) = self.table.get_mut(id).filter(|route| route.best.is_none()) {
            route.since = self.now.into();
            self.review
                .expect(self.now + seconds(self.router.timers.garbage));
        }
        self.announce(id, |_| Some(haste));
    }

    /// Follows the settings. Returns whether they call for other summaries than before.
    pub(super) fn reconcile_summaries(&mut self) -> bool {
        let interfaces = || self.interfaces.values();
        let own = interfaces().flat_map(|interface| &interface.settings.summaries);
        let speaks_v1 = interfaces()
            .any(|each| each.send.numbers().contains(&1) || each.receive.numbers().contains(&1));
        let wanted = Wanted {
            prefixes: self.router.aggregates.iter().chain(own).copied().collect(),
            classful: self.family == Family::V4 && (self.router.auto_summary || speaks_v1),
            default: interfaces().any(|interface| interface.settings.default_information.is_some()),
        };
        if wanted == self.summaries.wanted {
            return false;
        }
        let lengths = wanted
            .prefixes
            .iter()
            .map(|prefix| prefix.length())
            .collect();
        let old = std::mem::replace(
            &mut self.summaries,
            Summaries {
                wanted,
                lengths,
                parts: BTreeMap::new(),
            },
        );
        for route in self.table.iter() {
            if let Some(best) = route.live() {
                self.summaries.count(route.prefix, best, true);
            }
        }
        let default = (old.wanted.default || self.summaries.wanted.default)
            .then(|| Prefix::default_route(self.family));
        let touched: Vec<Prefix> = old
            .parts
            .keys()
            .chain(self.summaries.parts.keys())
            .copied()
            .chain(default)
            .collect();
        touched
            .into_iter()
            .for_each(|summary| self.touch_summary(summary, Haste::Now));
        old.wanted.prefixes != self.summaries.wanted.prefixes
    }
}
