//! `redistribute table`: a further table lends its routes to the main table's RIP.

use std::collections::{BTreeMap, BTreeSet};

use crate::base::{Prefix, Source, TableId};
use crate::rib::Rib;
use crate::rip::External;

/// The further table's side.
#[derive(Default)]
pub struct Lender {
    is_lending: bool,
    lent: BTreeSet<Prefix>,
    /// The prefixes of which the borrower must be told.
    untold: BTreeSet<Prefix>,
}

/// A table's routes to a prefix, in the place of those that it lent before.
pub struct Loan {
    pub table: TableId,
    pub prefix: Prefix,
    pub routes: Vec<External>,
}

impl Lender {
    pub fn is_lending(&self) -> bool {
        self.is_lending
    }

    pub fn is_busy(&self) -> bool {
        !self.untold.is_empty()
    }

    pub fn set_lending(&mut self, is_lending: bool, rib: &Rib) {
        self.is_lending = is_lending;
        if is_lending {
            self.untold.extend(rib.local_prefixes());
        } else {
            self.untold.append(&mut self.lent);
        }
    }

    pub fn note_change(&mut self, prefix: Prefix) {
        if self.is_lending {
            self.untold.insert(prefix);
        }
    }

    pub fn poll(&mut self, table: TableId, rib: &Rib) -> Option<Loan> {
        let prefix = self.untold.pop_first()?;
        let preferred = rib.preferred(prefix).filter(|_| self.is_lending);
        let routes = Vec::from_iter(preferred.map(|local| External {
            source: Source::Table,
            table: Some(table),
            distance: Source::Table.distance(),
            tag: local.tag(),
            via: local.via.clone(),
        }));
        if routes.is_empty() {
            self.lent.remove(&prefix);
        } else {
            self.lent.insert(prefix);
        }
        Some(Loan {
            table,
            prefix,
            routes,
        })
    }
}

/// The main table's side. Each prefix's routes are in the order of their tables.
#[derive(Default)]
pub struct Borrower(BTreeMap<Prefix, Vec<External>>);

impl Borrower {
    pub fn prefixes(&self) -> impl Iterator<Item = Prefix> {
        self.0.keys().copied()
    }

    pub fn routes(&self, prefix: Prefix) -> &[External] {
        self.0.get(&prefix).map_or(&[], Vec::as_slice)
    }

    pub fn take(&mut self, loan: Loan) {
        let mut routes = self.0.remove(&loan.prefix).unwrap_or_default();
        routes.retain(|route| route.table != Some(loan.table));
        routes.extend(loan.routes);
        routes.sort_by_key(|route| route.table);
        if !routes.is_empty() {
            self.0.insert(loan.prefix, routes);
        }
    }
}
