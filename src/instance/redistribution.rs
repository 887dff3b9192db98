//! Passing routes between the routing table and RIP, which know nothing of each other.

use std::collections::BTreeSet;

use super::lending::{Borrower, Lender};
use crate::base::{Prefix, TableId, Time};
use crate::rib::{Learned, Rib};
use crate::rip::{Cause, Engine, External};

/// Prefixes passed to RIP before the rest of the router gets a turn.
const BUDGET: usize = 2048;

#[derive(Default)]
pub struct Redistribution {
    /// The prefixes that RIP must see again because its policy has changed.
    again: BTreeSet<Prefix>,
    lent_anew: BTreeSet<Prefix>,
    lender: Lender,
    borrower: Borrower,
}

impl Redistribution {
    pub fn is_busy(&self) -> bool {
        !self.again.is_empty() || !self.lent_anew.is_empty() || self.lender.is_busy()
    }

    /// The routing table's preferred routes to a prefix and then those borrowed, as RIP takes them.
    pub fn externals(&self, rib: &Rib, prefix: Prefix) -> Vec<External> {
        let external = |local: &crate::rib::Local| External {
            source: local.source(),
            table: None,
            distance: local.distance(),
            tag: local.tag(),
            via: local.via.clone(),
        };
        let routes = rib.preferred(prefix).chain(rib.source_specific(prefix));
        let borrowed = self.borrower.routes(prefix).iter().cloned();
        routes.map(external).chain(borrowed).collect()
    }

    pub fn is_lending(&self) -> bool {
        self.lender.is_lending()
    }

    pub fn set_lending(&mut self, is_lending: bool, rib: &Rib) {
        self.lender.set_lending(is_lending, rib);
    }

    /// Takes a bounded number of changes from the further table that `from` belongs to.
    pub fn borrow(&mut self, from: &mut Redistribution, table: TableId, its_rib: &Rib) {
        for loan in std::iter::from_fn(|| from.lender.poll(table, its_rib)).take(BUDGET) {
            self.lent_anew.insert(loan.prefix);
            self.borrower.take(loan);
        }
    }

    pub fn pass_to_rip(&mut self, rib: &mut Rib, rip: &mut Engine) {
        let request = rip.take_import_request();
        if request.everything {
            self.again
                .extend(rib.local_prefixes().chain(self.borrower.prefixes()));
        }
        for prefix in request.subnets {
            rip.import(prefix, &self.externals(rib, prefix), Cause::Local);
        }
        for _ in 0..BUDGET {
            let changed = rib
                .poll_local_change()
                .inspect(|it| self.lender.note_change(*it));
            let changed = changed.or_else(|| self.lent_anew.pop_first());
            let changed = changed.map(|prefix| (prefix, Cause::Local));
            let next = changed.or_else(|| Some((self.again.pop_first()?, Cause::Policy)));
            let Some((prefix, cause)) = next else { break };
            rip.import(prefix, &self.externals(rib, prefix), cause);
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
