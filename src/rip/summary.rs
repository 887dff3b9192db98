//! Aggregates, interface summaries and classful networks: prefixes that stand for their parts.

use std::collections::{BTreeMap, BTreeSet};

use imbl::OrdSet;
use smallvec::SmallVec;

use super::context::Context;
use super::route::Best;
use super::settings::AutoSummary;
use super::table::Table;
use crate::base::{Family, Hop, Prefix};
use crate::wire::Metric;

/// What the parts of a summary have in common, as far as advertising it goes.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct PartKind {
    pub metric: Metric,
    /// Empty unless they are learned.
    pub learned_by: SmallVec<[Hop; 1]>,
}

/// A summary that may now be advertised differently.
#[derive(Clone, Copy)]
pub struct Touched {
    pub summary: Prefix,
    /// The lowest metric that it may have been sent with until now.
    pub lowest: Metric,
}

/// The summaries that the settings call for.
#[derive(Default, PartialEq, Eq)]
struct Wanted {
    aggregates: OrdSet<Prefix>,
    on_interfaces: BTreeSet<Prefix>,
    /// Some interface may send whole networks in place of their subnets.
    classful: bool,
    /// And in place of their host routes.
    hosts: bool,
    /// Some interface sends a default route of its own.
    default: bool,
}

#[derive(Default)]
pub struct Summaries {
    wanted: Wanted,
    lengths: BTreeSet<u8>,
    /// For each summary that has a live part, how many there are of each kind.
    parts: BTreeMap<Prefix, BTreeMap<PartKind, usize>>,
}

impl Summaries {
    /// The class A, B or C network of which this is a part. By default a host route is not one.
    pub fn network_of(&self, prefix: Prefix) -> Option<Prefix> {
        let is_part = self.wanted.hosts || !prefix.is_host();
        let network = Prefix::classful(prefix.address());
        network.filter(|network| network.length() < prefix.length() && is_part)
    }

    /// The kinds of live part that a summary has, lowest metric first.
    pub fn parts(&self, summary: Prefix) -> impl Iterator<Item = &PartKind> {
        self.parts
            .get(&summary)
            .into_iter()
            .flat_map(BTreeMap::keys)
    }

    pub fn is_live(&self, summary: Prefix) -> bool {
        self.parts.contains_key(&summary)
    }

    /// Whether some interface may send the prefix though the table has no route to it.
    pub fn may_be_generated(&self, prefix: Prefix) -> bool {
        self.is_live(prefix) || (self.wanted.default && prefix.is_default())
    }

    /// Every prefix that `may_be_generated`.
    pub fn generated(&self, family: Family) -> impl Iterator<Item = Prefix> {
        let default = self.wanted.default.then(|| Prefix::default_route(family));
        self.parts.keys().copied().chain(default)
    }

    /// The configured summaries that cover `prefix` or equal it, widest first.
    pub fn around(&self, prefix: Prefix) -> impl Iterator<Item = Prefix> {
        let lengths = self
            .lengths
            .iter()
            .take_while(move |length| **length <= prefix.length());
        lengths
            .map(move |length| prefix.truncated(*length))
            .filter(|summary| {
                self.wanted.aggregates.contains(summary)
                    || self.wanted.on_interfaces.contains(summary)
            })
    }

    /// The aggregate that hides this prefix on every interface.
    pub fn aggregate_over(&self, prefix: Prefix) -> Option<Prefix> {
        self.around(prefix)
            .find(|each| self.wanted.aggregates.contains(each) && self.is_live(*each))
    }

    fn touch(&self, summary: Prefix) -> Touched {
        let lowest = match self.parts(summary).next() {
            None => Metric::INFINITY,
            Some(_) if self.wanted.aggregates.contains(&summary) => Metric::ONE,
            Some(part) => part.metric,
        };
        Touched { summary, lowest }
    }

    /// Follows the change of a route, each side of which is None unless it is reachable.
    pub fn update(
        &mut self,
        prefix: Prefix,
        old: Option<&Best>,
        new: Option<&Best>,
    ) -> Vec<Touched> {
        let mut touched = Vec::new();
        if !self.lengths.is_empty() || self.wanted.classful {
            new.inspect(|best| self.count(prefix, best, 1, &mut touched));
            old.inspect(|best| self.count(prefix, best, -1, &mut touched));
        }
        touched
    }

    /// Counts a part in or out.
    fn count(&mut self, prefix: Prefix, best: &Best, step: isize, touched: &mut Vec<Touched>) {
        // A summary that a neighbor sends back must not keep itself alive.
        let around = self
            .around(prefix)
            .filter(|each| !best.is_learned() || *each != prefix);
        let mut around: SmallVec<[Prefix; 2]> = around.collect();
        around.extend(
            self.network_of(prefix)
                .filter(|it| self.wanted.classful && !around.contains(it)),
        );
        for summary in around {
            let before = self.touch(summary);
            let hops = best.via.hops().iter().filter(|_| best.is_learned());
            let kind = PartKind {
                metric: best.metric,
                learned_by: hops.copied().collect(),
            };
            let kinds = self.parts.entry(summary).or_default();
            let old = kinds.remove(&kind).unwrap_or(0);
            let new = old.saturating_add_signed(step);
            if new > 0 {
                kinds.insert(kind, new);
            } else if kinds.is_empty() {
                self.parts.remove(&summary);
            }
            touched.extend((old == 0 || new == 0).then_some(before));
        }
    }

    /// Follows the settings. Returns the summaries that have come or gone.
    pub fn configure(&mut self, context: &Context, table: &Table) -> Vec<Touched> {
        let family = context.family();
        let mut interfaces = context.interfaces.iter();
        let own = interfaces
            .clone()
            .flat_map(|interface| &interface.settings.summaries);
        // A query is answered in its own version.
        let speaks_v1 = interfaces
            .clone()
            .any(|it| it.versions().contains(&1) || it.receives(1));
        let automatic = context.router().auto_summary;
        let wanted = Wanted {
            aggregates: context.router().aggregates.clone(),
            on_interfaces: own.copied().collect(),
            classful: family == Family::V4 && (automatic != AutoSummary::Off || speaks_v1),
            hosts: automatic == AutoSummary::SubnetsAndHosts,
            default: interfaces.any(|it| it.settings.default_information.is_some()),
        };
        if wanted == self.wanted {
            return Vec::new();
        }
        let configured = wanted.aggregates.iter().chain(&wanted.on_interfaces);
        let lengths = configured.map(|prefix| prefix.length()).collect();
        let old = std::mem::replace(
            self,
            Summaries {
                wanted,
                lengths,
                parts: BTreeMap::new(),
            },
        );
        for route in table.iter() {
            self.update(route.prefix(), None, route.live());
        }
        let gone = old
            .generated(family)
            .filter(|it| !self.may_be_generated(*it));
        let gone = gone.map(|summary| Touched {
            summary,
            lowest: Metric::ONE,
        });
        let come = self
            .generated(family)
            .filter(|it| !old.may_be_generated(*it));
        gone.chain(come.map(|summary| old.touch(summary))).collect()
    }
}
