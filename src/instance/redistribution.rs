//! Passing routes between the routing table and RIP, which know nothing of each other.

use std::collections::BTreeSet;

use crate::base::{Prefix, Time};
use crate::rib::{Learned, Rib};
use crate::rip::{Cause, Engine, External};

/// Prefixes passed to RIP before the rest of the router gets a turn.
const BUDGET: usize = 2048;

/// The routing table's preferred routes to a prefix, as RIP takes them.
pub fn externals(rib: &Rib, prefix: Prefix) -> Vec<External> {
    let external = |local: &crate::rib::Local| External {
        source: local.source(),
        distance: local.distance(),
        tag: local.tag(),
        via: local.via.clone(),
    };
    let routes = rib.preferred(prefix).chain(rib.source_specific(prefix));
    routes.map(external).collect()
}

#[derive(Default)]
pub struct Redistribution {
    /// The prefixes that RIP must see again because its policy has changed.
    again: BTreeSet<Prefix>,
}

impl Redistribution {
    pub fn is_busy(&self) -> bool {
        !self.again.is_empty()
    }

    pub fn pass_to_rip(&mut self, rib: &mut Rib, rip: &mut Engine) {
        let request = rip.take_import_request();
        if request.everything {
            self.again.extend(rib.local_prefixes());
        }
        for prefix in request.subnets {
            rip.import(prefix, &externals(rib, prefix), Cause::Local);
        }
        for _ in 0..BUDGET {
            let changed = rib.poll_local_change().map(|prefix| (prefix, Cause::Local));
            let next = changed.or_else(|| Some((self.again.pop_first()?, Cause::Policy)));
            let Some((prefix, cause)) = next else { break };
            rip.import(prefix, &externals(rib, prefix), cause);
        }
    }
}

pub fn pass_to_rib(now: Time, rip: &mut Engine, rib: &mut Rib) {
    while let Some(route) = rip.poll_route() {
        let learned = route.learned().map(|best| Learned {
            via: best.via.clone(),
            distance: best.distance,
            metric: best.metric.get(),
            tag: best.tag.into(),
        });
        rib.set_learned(now, route.prefix(), learned);
    }
}
