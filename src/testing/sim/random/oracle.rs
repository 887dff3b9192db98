//! What every table must hold, computed from the plan with none of the router's code.
//!
//! Metrics come from the Bellman-Ford equations. Where RIP may choose among equal paths, the
//! router's choice is checked to be one of them, and then taken as given.

use std::collections::BTreeMap;

use super::plan::{Destination, Feature, LinkFeature, Plan, tag};
use crate::base::{Hop, IfIndex, Via};
use crate::testing::sim::{Net, host};

/// A neighbor on a link.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Way {
    link: IfIndex,
    router: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Value {
    metric: u32,
    tag: u16,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Route {
    value: Value,
    /// Empty if the router originates it.
    ways: Vec<Way>,
}

pub struct Oracle<'a> {
    plan: &'a Plan,
    net: &'a Net,
    routes: BTreeMap<Destination, Vec<Option<Route>>>,
}

impl Oracle<'_> {
    /// Returns the first difference.
    pub fn check(plan: &Plan, net: &Net) -> Result<(), String> {
        let mut oracle = Oracle {
            plan,
            net,
            routes: BTreeMap::new(),
        };
        for destination in plan.destinations() {
            oracle.solve(destination);
            (0..plan.routers.len()).try_for_each(|at| oracle.compare(at, destination))?;
        }
        Ok(())
    }

    fn solve(&mut self, to: Destination) {
        let count = self.plan.routers.len();
        self.routes.insert(to, vec![None; count]);
        for _ in 0..2 * count + 2 {
            let routes = (0..count).map(|at| self.best(at, to)).collect();
            self.routes.insert(to, routes);
        }
    }

    fn cost(&self, at: usize, k: IfIndex) -> u32 {
        if self.plan.has_on(at, k, LinkFeature::Costly) {
            3
        } else {
            1
        }
    }

    fn originated(&self, at: usize, to: Destination) -> Option<Value> {
        let plan = self.plan;
        let value = |metric, tag| Some(Value { metric, tag });
        match to {
            Destination::Part(n) if plan.has(at, Feature::Route(n)) => value(1, 0),
            Destination::Part(n) if plan.has(at, Feature::Static(n)) => value(1, tag(at)),
            Destination::Floating(owner) if owner == at && plan.has(at, Feature::Floating) => {
                value(1, 0)
            }
            Destination::Default if plan.has(at, Feature::Default) => value(1, 0),
            Destination::Link(k) | Destination::Extra(k) if !plan.wire(k).carrier => None,
            Destination::Link(k) if plan.wire(k).members.contains(&at) => {
                value(self.cost(at, k), 0)
            }
            Destination::Extra(k) if plan.wire(k).has_extra && plan.wire(k).members[0] == at => {
                value(self.cost(at, k), 0)
            }
            _ => None,
        }
    }

    fn is_filtered(&self, at: usize, k: IfIndex, filter: LinkFeature, to: Destination) -> bool {
        self.plan.has_on(at, k, filter)
            && matches!(to, Destination::Part(1) | Destination::Floating(_))
    }

    /// The metric of a summary or default route that a router makes up on a link, for the parts
    /// that do not come by a way which `is_hidden`.
    fn generated(
        &self,
        at: usize,
        k: IfIndex,
        to: Destination,
        is_hidden: impl Fn(&Way) -> bool,
    ) -> Option<u32> {
        let parts = || (0..4).filter_map(|n| self.routes[&Destination::Part(n)][at].as_ref());
        match to {
            Destination::Default if self.plan.has_on(at, k, LinkFeature::Default) => Some(2),
            Destination::Summary if self.plan.has(at, Feature::Aggregate) => {
                parts().next().map(|_| 1)
            }
            Destination::Summary if self.plan.has_on(at, k, LinkFeature::Summary) => parts()
                .filter(|part| !part.ways.iter().any(&is_hidden))
                .map(|part| part.value.metric)
                .min(),
            _ => None,
        }
    }

    /// What a neighbor tells the router `at`.
    fn told(&self, at: usize, way: Way, to: Destination) -> Option<Value> {
        let Way { link, router } = way;
        let is_summarized = self.plan.has(router, Feature::Aggregate)
            || self.plan.has_on(router, link, LinkFeature::Summary);
        if self.is_filtered(router, link, LinkFeature::FilterOut, to)
            || (is_summarized && matches!(to, Destination::Part(_)))
        {
            return None;
        }
        let is_back =
            |way: &Way| way.link == link && (way.router == at || !self.plan.wire(link).triggered);
        let own = self.routes[&to][router]
            .as_ref()
            .filter(|route| !route.ways.iter().any(is_back));
        let own = own.map(|route| route.value);
        let generated = self
            .generated(router, link, to, is_back)
            .map(|metric| Value { metric, tag: 0 });
        match to {
            Destination::Default => generated.or(own),
            _ => own
                .into_iter()
                .chain(generated)
                .min_by_key(|value| value.metric),
        }
    }

    /// Whether an offer could be the router's own summary or default route.
    fn could_be_own(&self, at: usize, link: IfIndex, to: Destination, metric: u32) -> bool {
        let generated = |k: IfIndex| {
            let wire = self.plan.wire(k);
            let has_several_peers = wire.triggered && wire.members.len() > 2;
            let runs = wire.carrier || wire.triggered;
            self.generated(at, k, to, |way| way.link == k && !has_several_peers)
                .filter(|_| runs)
        };
        generated(link).is_some()
            || self
                .plan
                .links_of(at)
                .filter_map(generated)
                .any(|own| metric > own)
    }

    fn hop(&self, way: Way) -> Hop {
        Hop::new(
            way.link,
            Some(host(self.plan.family, way.link, way.router + 1)),
        )
    }

    fn best(&self, at: usize, to: Destination) -> Option<Route> {
        if let Some(value) = self.originated(at, to) {
            return Some(Route {
                value,
                ways: Vec::new(),
            });
        }
        let mut offers = BTreeMap::new();
        for link in self
            .plan
            .links_of(at)
            .filter(|k| self.plan.wire(*k).carrier)
        {
            for &router in self
                .plan
                .wire(link)
                .members
                .iter()
                .filter(|each| **each != at)
            {
                let way = Way { link, router };
                let told = self
                    .told(at, way, to)
                    .filter(|it| !self.could_be_own(at, link, to, it.metric));
                let told = told.filter(|_| !self.is_filtered(at, link, LinkFeature::FilterIn, to));
                offers.extend(told.map(|it| {
                    (
                        way,
                        Value {
                            metric: it.metric + self.cost(at, link),
                            ..it
                        },
                    )
                }));
            }
        }
        let lowest = offers
            .values()
            .map(|value| value.metric)
            .min()
            .filter(|metric| *metric < 16)?;
        offers.retain(|_, value| value.metric == lowest);
        let mut ways = Vec::from_iter(offers.keys().copied());
        let paths = self.plan.paths(at);
        let in_use = self.net.nodes[at]
            .fib
            .get(&to.prefix(self.plan.family))
            .map_or(&[][..], Via::hops);
        ways.sort_by_key(|way| paths == 1 && !in_use.contains(&self.hop(*way)));
        ways.truncate(paths);
        Some(Route {
            value: offers[&ways[0]],
            ways,
        })
    }

    fn compare(&self, at: usize, to: Destination) -> Result<(), String> {
        let prefix = to.prefix(self.plan.family);
        let node = &self.net.nodes[at];
        let best = node
            .instance
            .rip()
            .table()
            .route(prefix)
            .and_then(|route| route.live());
        let value = best.map(|best| Value {
            metric: best.metric.get(),
            tag: best.tag,
        });
        let route = self.routes[&to][at].as_ref();
        let is_static = match to {
            Destination::Part(n) => self.plan.has(at, Feature::Static(n)),
            Destination::Floating(owner) => owner == at && self.plan.has(at, Feature::Floating),
            _ => false,
        };
        let learned = route.filter(|route| !route.ways.is_empty());
        let learned =
            learned.map(|route| Via::through(route.ways.iter().map(|way| self.hop(*way))));
        let kernel = if is_static {
            Some(Via::Blackhole)
        } else {
            learned
        };
        let found = (value, node.fib.get(&prefix));
        let expected = (route.map(|route| route.value), kernel.as_ref());
        match found == expected {
            true => Ok(()),
            false => Err(format!(
                "router {at} to {to:?} has {found:?}, not {expected:?}"
            )),
        }
    }
}
