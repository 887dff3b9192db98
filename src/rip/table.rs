//! The table of offers: a slot for each prefix, and counts that are kept in step with it.

use std::collections::BTreeSet;
use std::rc::Rc;

use super::route::{Best, NeighborId, Offer, Route, RouteId, Usage};
use crate::base::{Pool, Prefix, Slots, Time};
use crate::wire::Metric;

/// One neighbor's offers.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    pub offers: usize,
    pub permanent: usize,
    pub unconfirmed: usize,
}

#[derive(Default)]
struct Tallies {
    by_neighbor: Vec<Tally>,
    offers: usize,
    /// The neighbors that have unconfirmed offers.
    unconfirmed: BTreeSet<NeighborId>,
}

impl Tallies {
    /// Counts an offer in or out.
    fn count(&mut self, offer: &Offer, step: isize) {
        let at = usize::from(offer.neighbor);
        if self.by_neighbor.len() <= at {
            self.by_neighbor.resize(at + 1, Tally::default());
        }
        let tally = &mut self.by_neighbor[at];
        let add = |count: &mut usize| *count = count.saturating_add_signed(step);
        add(&mut self.offers);
        add(&mut tally.offers);
        if offer.is_permanent() {
            add(&mut tally.permanent);
        }
        if offer.is_unconfirmed() {
            add(&mut tally.unconfirmed);
            match tally.unconfirmed {
                0 => self.unconfirmed.remove(&offer.neighbor),
                _ => self.unconfirmed.insert(offer.neighbor),
            };
        }
    }

    /// Changes an offer. `edit` says whether to keep it.
    fn edit(&mut self, offer: &mut Offer, edit: impl FnOnce(&mut Offer) -> bool) -> bool {
        let before = *offer;
        let keep = edit(offer);
        if !keep || before.usage != offer.usage || before.is_permanent() != offer.is_permanent() {
            self.count(&before, -1);
            if keep {
                self.count(offer, 1);
            }
        }
        keep
    }
}

#[derive(Default)]
pub struct Table {
    routes: Slots<Route>,
    bests: Pool<Best>,
    tallies: Tallies,
    learned: usize,
    /// The slot after the one that `find_next` last found.
    expected: RouteId,
}

impl Table {
    pub fn len(&self) -> usize {
        self.routes.len()
    }

    /// One more than the highest id.
    pub fn end(&self) -> RouteId {
        self.routes.end()
    }

    /// How many reachable routes the neighbors have given us.
    pub fn learned(&self) -> usize {
        self.learned
    }

    /// How many offers there are, of any kind.
    pub fn offers(&self) -> usize {
        self.tallies.offers
    }

    pub fn tally(&self, neighbor: NeighborId) -> Tally {
        let tally = self.tallies.by_neighbor.get(usize::from(neighbor));
        tally.copied().unwrap_or_default()
    }

    /// The neighbors that have yet to confirm a backup.
    pub fn unconfirmed(&self) -> &BTreeSet<NeighborId> {
        &self.tallies.unconfirmed
    }

    pub fn get(&self, id: RouteId) -> Option<&Route> {
        self.routes.get(id)
    }

    pub fn iter(&self) -> impl Iterator<Item = &Route> {
        self.routes.iter()
    }

    pub fn find(&self, prefix: Prefix) -> Option<RouteId> {
        self.routes.find(prefix)
    }

    pub fn route(&self, prefix: Prefix) -> Option<&Route> {
        self.get(self.find(prefix)?)
    }

    /// `find`, for the entries of an update. A neighbor repeats its table in much the order that
    /// filled the slots, so the next slot is tried first.
    pub(super) fn find_next(&mut self, prefix: Prefix) -> Option<RouteId> {
        let expected = Some(self.expected).filter(|id| self.routes.holds(*id, prefix));
        let id = expected.or_else(|| self.find(prefix))?;
        self.expected = id + 1;
        Some(id)
    }

    /// The prefix's slot, made if need be.
    pub(super) fn slot(&mut self, prefix: Prefix, now: Time) -> RouteId {
        self.find(prefix)
            .unwrap_or_else(|| self.routes.insert(Route::new(prefix, now)))
    }

    pub(super) fn remove(&mut self, id: RouteId) {
        self.retain_offers(id, |_| false);
        self.set_best(id, None);
        self.routes.remove(id);
    }

    /// Takes what a neighbor has just said, which confirms an offer that is in use. Returns what
    /// it said before.
    pub(super) fn put_offer(&mut self, id: RouteId, new: Offer) -> Option<Offer> {
        let offers = self.routes.get_mut(id)?.offers_mut();
        let Some(known) = offers.iter_mut().find(|each| each.neighbor == new.neighbor) else {
            self.tallies.count(&new, 1);
            offers.push(new);
            return None;
        };
        let old = *known;
        let usage = if old.is_selected() {
            Usage::Selected
        } else {
            Usage::Spare
        };
        self.tallies.edit(known, |offer| {
            *offer = Offer { usage, ..new };
            true
        });
        Some(old)
    }

    /// Lets `keep` change each offer of a route, and say whether it stays.
    pub(super) fn retain_offers(&mut self, id: RouteId, mut keep: impl FnMut(&mut Offer) -> bool) {
        if let Some(route) = self.routes.get_mut(id) {
            route
                .offers_mut()
                .retain(|offer| self.tallies.edit(offer, &mut keep));
        }
    }

    /// Starts the timeout on a neighbor's permanent offers (RFC 2091 section 6.1). It is done in
    /// one go, since a resumable walk could age an offer that arrived after the flush.
    pub(super) fn age_offers(&mut self, neighbor: NeighborId, now: Time) {
        if self.tally(neighbor).permanent == 0 {
            return;
        }
        let offers = self
            .routes
            .iter_mut()
            .flat_map(|it| it.offers_mut().iter_mut());
        for offer in offers.filter(|offer| offer.neighbor == neighbor && offer.is_permanent()) {
            self.tallies.edit(offer, |offer| {
                offer.heard = now.into();
                true
            });
        }
    }

    pub(super) fn share(&mut self, best: Best) -> Rc<Best> {
        self.bests.share(best)
    }

    /// Returns the route that it replaces.
    pub(super) fn set_best(&mut self, id: RouteId, best: Option<Rc<Best>>) -> Option<Rc<Best>> {
        let route = self.routes.get_mut(id)?;
        self.learned -= usize::from(route.learned().is_some());
        let old = route.replace_best(best);
        self.learned += usize::from(route.learned().is_some());
        old
    }

    /// What we say of a route has changed, and no neighbor holds less than `floor`.
    pub(super) fn note_change(&mut self, id: RouteId, now: Time, floor: Metric) {
        if let Some(route) = self.routes.get_mut(id) {
            route.note_change(now, floor);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::Stamp;
    use crate::rip::route::Terms;

    fn offer(neighbor: NeighborId, heard: Stamp) -> Offer {
        let received = Terms {
            metric: Metric::ONE,
            tag: 0,
            gateway: 0,
        };
        Offer {
            neighbor,
            heard,
            received,
            accepted: None,
            usage: Usage::Spare,
        }
    }

    #[test]
    fn the_tallies_equal_a_count_of_the_offers_after_any_changes() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut table = Table::default();
        for _ in 0..5000 {
            let id = table.slot(Prefix::host([10, 0, 0, rng.u8(..8)].into()), Time(0));
            let neighbor = rng.u16(..3);
            let usage = [Usage::Spare, Usage::Selected, Usage::Unconfirmed][rng.usize(..3)];
            match rng.u8(..10) {
                0 => table.remove(id),
                1 => table.age_offers(neighbor, Time(5)),
                2..5 => table.retain_offers(id, |offer| {
                    offer.usage = usage;
                    offer.neighbor != neighbor
                }),
                5 => _ = table.put_offer(id, offer(neighbor, Time(1).into())),
                _ => _ = table.put_offer(id, offer(neighbor, Stamp::NEVER)),
            }
            let all = table.iter().flat_map(Route::offers);
            let own: Vec<_> = all.filter(|offer| offer.neighbor == neighbor).collect();
            let counted = Tally {
                offers: own.len(),
                permanent: own.iter().filter(|it| it.is_permanent()).count(),
                unconfirmed: own
                    .iter()
                    .filter(|it| it.usage == Usage::Unconfirmed)
                    .count(),
            };
            assert_eq!(table.tally(neighbor), counted);
            assert_eq!(
                table.unconfirmed().contains(&neighbor),
                counted.unconfirmed > 0
            );
        }
    }
}
