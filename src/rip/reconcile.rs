//! Following new settings or new links, by the smallest change.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use imbl::ordmap::DiffItem as Entry;
use imbl::ordset::DiffItem as Member;

use super::Engine;
use super::interface::Interface;
use super::sender::Sender;
use super::settings::{RouterSettings, Settings, seconds};
use super::stats::Cause;
use super::stream::{Channel, Stream};
use crate::base::{IfIndex, Links, Prefix, Time};
use crate::policy::{ListKind, ListName};

impl Engine {
    pub fn configure(
        &mut self,
        now: Time,
        settings: &Settings,
        statics: &crate::base::PerFamily<crate::rib::Statics>,
        ignore_carrier: &imbl::OrdSet<String>,
    ) {
        let old_statics = std::mem::replace(&mut self.statics, statics[self.family].clone());
        self.now = now;
        let before = std::mem::replace(&mut self.settings, settings.clone());
        let (old, new) = (
            &before.families[self.family],
            &settings.families[self.family],
        );
        let same_carrier =
            std::mem::replace(&mut self.ignore_carrier, ignore_carrier.clone()) == *ignore_carrier;
        if old == new && old_statics == self.statics && same_carrier && new.router.is_none() {
            return;
        }
        let router = std::mem::replace(&mut self.router, new.router.clone().unwrap_or_default());
        let mut pending: Vec<Prefix> = (old_statics.diff(&self.statics))
            .map(
                |(Entry::Add(prefix, _)
                 | Entry::Remove(prefix, _)
                 | Entry::Update {
                     new: (prefix, _), ..
                 })| *prefix,
            )
            .collect();
        if !pending.is_empty() {
            self.forget_removed_statics();
        }
        pending.extend(
            router
                .routes
                .diff(&self.router.routes)
                .map(|(Member::Add(prefix) | Member::Remove(prefix))| *prefix),
        );
        if router.default_information != self.router.default_information {
            pending.push(Prefix::default_route(self.family));
        }
        self.locals
            .pending
            .extend(pending.into_iter().map(|prefix| (prefix, Cause::Local)));
        if !same_carrier {
            self.reconsider_locals(Cause::Local);
        }
        self.bind_policy(&router);
        let resummarised = router.aggregates != self.router.aggregates
            || router.auto_summary != self.router.auto_summary;
        self.reconcile(
            resummarised,
            router.maximum_prefix < self.router.maximum_prefix,
        );
        if old.router.is_some() && new.router.is_none() {
            self.fib.stop_waiting();
            self.review.start();
            self.review.expect(now + seconds(1));
        }
    }

    pub fn handle_links(&mut self, now: Time, links: &Rc<Links>) {
        self.now = now;
        let old = std::mem::replace(&mut self.links, links.clone());
        let state =
            |links: &Links, index: IfIndex| links.get(&index).map(|link| self.is_operational(link));
        let changed: BTreeSet<IfIndex> = old
            .keys()
            .chain(links.keys())
            .copied()
            .filter(|index| state(&old, *index) != state(links, *index))
            .collect();
        let affected = self.locals.routes.iter().filter(|(_, all)| {
            !changed.is_empty()
                && all
                    .iter()
                    .flat_map(|local| local.via.hops())
                    .any(|hop| changed.contains(&hop.interface))
        });
        let affected: Vec<Prefix> = affected
            .map(|(prefix, _)| prefix)
            .chain(self.statics.keys())
            .copied()
            .collect();
        if !changed.is_empty() && self.fib.has_stale() {
            self.review.start();
        }
        self.closed.retain(|(index, _)| links.contains_key(index));
        self.allowances.retain(|index, _| links.contains_key(index));
        self.reconcile(false, false);
        self.locals
            .pending
            .extend(affected.into_iter().map(|prefix| (prefix, Cause::Local)));
        // Route-maps match on names.
        if links.values().any(|link| {
            old.get(&link.index)
                .is_some_and(|old| old.name != link.name)
        }) {
            self.reconsider_locals(Cause::Local);
        }
    }

    fn reconsider_locals(&mut self, cause: Cause) {
        // What is queued stays, once: a script of changes must not make the queue grow without end.
        let mut all: BTreeMap<Prefix, Cause> = self.locals.pending.drain(..).collect();
        all.extend(
            self.locals
                .routes
                .keys()
                .chain(self.statics.keys())
                .map(|prefix| (*prefix, cause)),
        );
        self.locals.pending.extend(all);
    }

    /// Looks up the lists and route-maps that belong to no interface.
    fn bind_policy(&mut self, old: &RouterSettings) {
        let (family, policy, new) = (self.family, &self.settings.policy, &self.router);
        let maps = new.redistribute.iter().filter_map(|(source, how)| {
            Some((*source, policy.bind_map(family, how.route_map.as_ref()?)))
        });
        let maps = maps.collect();
        let condition = new
            .default_information
            .as_ref()
            .and_then(|how| Some(policy.bind_map(family, how.route_map.as_ref()?)));
        let list = |name: &String| policy.bind_list(ListName::new(ListKind::Access, family, name));
        let distances = new
            .distances
            .iter()
            .map(|(source, rule)| (*source, rule.distance, rule.list.as_ref().map(list)))
            .collect();
        let new_condition = condition != self.locals.condition;
        let reimport = new_condition
            || maps != self.locals.maps
            || (&old.redistribute, old.default_metric) != (&new.redistribute, new.default_metric);
        let choice = |router: &RouterSettings| {
            (
                router.distance,
                router.paths,
                router.fast_failover,
                router.maximum_prefix,
            )
        };
        if new_condition || distances != self.distances || choice(old) != choice(new) {
            self.review.rejudge();
        }
        if old.timers != new.timers {
            self.review.expect(self.now);
        }
        if condition.is_none() {
            self.locals.witnesses.clear();
        }
        (self.locals.maps, self.locals.condition, self.distances) = (maps, condition, distances);
        if reimport {
            self.reconsider_locals(Cause::Policy);
        }
    }

    fn reconcile(&mut self, resummarised: bool, more_room: bool) {
        let ready = self
            .links
            .values()
            .filter(|link| self.readiness(link).is_ok());
        let fresh = ready
            .map(|link| (link.index, Rc::new(self.resolve_interface(link))))
            .collect();
        let old = std::mem::replace(&mut self.interfaces, fresh);
        let timeouts = self
            .interfaces
            .values()
            .map(|interface| interface.timers.timeout);
        self.longest_timeout = timeouts.fold(self.router.timers.timeout, u32::max);
        self.update_connected();
        self.reconcile_ports(&old);
        self.reconcile_neighbors();
        self.reconcile_senders();
        let identity = |each: &Rc<Interface>| {
            (
                each.shared_channels(),
                each.settings.triggered,
                each.passive,
                each.carrier,
            )
        };
        let restarted: BTreeSet<IfIndex> = (self.interfaces.iter())
            .filter(|(index, new)| {
                new.settings.triggered && old.get(index).map(identity) != Some(identity(new))
            })
            .map(|(index, _)| *index)
            .collect();
        self.reconcile_circuits(|index| restarted.contains(&index));
        self.answers.retain_mut(|answer| {
            self.interfaces
                .get(&answer.interface.index)
                .map(|new| answer.interface = new.clone())
                .is_some()
        });
        let resummarised = self.reconcile_summaries() || resummarised;
        for (index, old) in old {
            if let Some(new) = self.interfaces.get(&index).cloned() {
                self.follow_interface(&old, &new, resummarised, more_room);
            }
        }
        self.drop_retired();
    }

    fn reconcile_ports(&mut self, old: &BTreeMap<IfIndex, Rc<Interface>>) {
        for (index, interface) in old
            .iter()
            .filter(|(index, _)| !self.interfaces.contains_key(index))
        {
            let why = self
                .links
                .get(index)
                .and_then(|link| self.readiness(link).err())
                .unwrap_or(super::Idle::Missing);
            self.trace
                .event(self.now, || format!("stopped on {}: {why}", interface.name));
        }
        self.ports.retain(|index, _| self.links.contains_key(index));
        for (index, interface) in self
            .interfaces
            .iter()
            .filter(|(index, _)| !old.contains_key(index))
        {
            self.ports.entry(*index).or_default().since = self.now;
            self.trace
                .event(self.now, || format!("started on {}", interface.name));
        }
    }

    fn reconcile_neighbors(&mut self) {
        let all: Vec<_> = self
            .neighbors
            .iter()
            .map(|(id, each)| (id, each.interface.clone(), each.address, each.version))
            .collect();
        for (id, old, address, version) in all {
            match self.interfaces.get(&old.index).cloned() {
                None => self.lose_neighbor(id, "the interface has stopped"),
                Some(new) if !new.is_adjacent(address) => {
                    self.lose_neighbor(id, "no longer on our subnet")
                }
                Some(new) if !new.accepts(address) => {
                    self.lose_neighbor(id, "not in accept-neighbor")
                }
                Some(new) if !new.receive.numbers().contains(&version.min(2)) => {
                    self.lose_neighbor(id, "its version is no longer accepted");
                }
                Some(new) if new.auth.is_some() && old.auth.is_none() && new.settings.triggered => {
                    self.lose_neighbor(id, "it has yet to authenticate");
                }
                Some(new) => {
                    if let Some(neighbor) = self.neighbors.get_mut(id) {
                        // On a circuit it may have been silent for longer than any timeout.
                        if old.settings.triggered && !new.settings.triggered {
                            neighbor.last_heard = self.now;
                            self.review.expect(self.now);
                        }
                        neighbor.interface = new;
                    }
                }
            }
        }
    }

    fn reconcile_senders(&mut self) {
        let mut wanted: BTreeMap<Channel, Rc<Interface>> = BTreeMap::new();
        for interface in self
            .interfaces
            .values()
            .filter(|interface| !interface.settings.triggered)
        {
            let shared = if interface.passive {
                Vec::new()
            } else {
                interface.shared_channels()
            };
            wanted.extend(
                shared
                    .into_iter()
                    .chain(interface.unicast_channels())
                    .map(|channel| (channel, interface.clone())),
            );
        }
        let heirs: Vec<Channel> = wanted.keys().copied().collect();
        let mut senders = std::mem::take(&mut self.senders);
        senders.retain_mut(|sender| {
            let channel = sender.stream.channel;
            if let Some(interface) = wanted.remove(&channel) {
                sender.stream.interface = interface;
                if std::mem::take(&mut sender.stream.retiring) {
                    sender.greet(self.now);
                }
                return true;
            }
            // Where the same neighbors go on hearing us in another way, a withdrawal would be a flap.
            let is_shared = |to: &Channel| {
                self.interfaces
                    .get(&to.interface)
                    .is_some_and(|each| !each.unicast.contains(&to.destination))
            };
            let covers = |heir: &Channel| {
                heir.starts_like(&channel)
                    && (is_shared(heir) || heir.destination == channel.destination)
            };
            let now_demand = self
                .interfaces
                .get(&channel.interface)
                .is_some_and(|each| each.settings.triggered);
            if !sender.stream.retiring {
                sender.retire();
                // The neighbors that are still sent to by unicast hear the withdrawal too.
                self.reassure.insert(channel.interface);
            }
            // Another version may not be able to say everything. What it cannot is withdrawn.
            let heir = heirs
                .iter()
                .filter(|heir| covers(heir))
                .min_by_key(|heir| heir.version != channel.version);
            let has_leftovers = |heir: &Channel| {
                heir.version != channel.version && sender.stream.bequeath(self, heir)
            };
            self.can_send(&channel) && !now_demand && heir.is_none_or(has_leftovers)
        });
        senders.extend(
            wanted
                .into_iter()
                .map(|(channel, interface)| Sender::new(Stream::new(channel, interface), self.now)),
        );
        self.senders = senders;
    }

    /// Sends or asks again where an interface's policy has changed.
    fn follow_interface(
        &mut self,
        old: &Interface,
        new: &Interface,
        resummarised: bool,
        more_room: bool,
    ) {
        let rejudge =
            old.inbound != new.inbound || old.cost() != new.cost() || old.name != new.name;
        let hears_more =
            (&old.accepted, old.receive, &old.auth) != (&new.accepted, new.receive, &new.auth);
        let (was, is) = (&old.settings, &new.settings);
        let resend = resummarised
            || (&old.outbound, &old.auth, &old.name) != (&new.outbound, &new.auth, &new.name)
            || (was.split_horizon, was.default_information, &was.summaries)
                != (is.split_horizon, is.default_information, &is.summaries);
        if rejudge {
            self.review.rejudge();
        }
        if old.timers != new.timers {
            self.review.expect(self.now);
        }
        let (now, slots, ask) = (
            self.now,
            self.table.slots(),
            rejudge || hears_more || more_room,
        );
        let is_here = |stream: &Stream| stream.channel.interface == new.index && !stream.retiring;
        for sender in self
            .senders
            .iter_mut()
            .filter(|sender| is_here(&sender.stream))
        {
            if resend {
                sender.stream.due.fill(slots);
            }
            if ask {
                sender.ask_now(now);
            }
            if old.timers.update != new.timers.update {
                sender.next_update = now;
            }
        }
        for circuit in self
            .circuits
            .iter_mut()
            .filter(|circuit| is_here(&circuit.stream))
        {
            if resend {
                (0..slots).for_each(|id| circuit.note(id));
            }
            if ask {
                circuit.ask(now);
            }
        }
    }

    /// Forgets every learned route and asks the neighbors again.
    pub fn clear(&mut self, now: Time) {
        self.now = now;
        let all: Vec<_> = self.neighbors.iter().map(|(id, _)| id).collect();
        all.into_iter()
            .for_each(|id| self.lose_neighbor(id, "cleared"));
        self.fib.stop_waiting();
        self.review.start();
        self.senders
            .iter_mut()
            .filter(|sender| !sender.stream.retiring)
            .for_each(|sender| sender.ask_now(now));
        self.circuits
            .iter_mut()
            .for_each(|circuit| circuit.ask(now));
    }

    /// Withdraws everything, from the neighbors and from the kernel. `is_busy` says when that is done.
    pub fn shut_down(&mut self, now: Time) {
        self.configure(
            now,
            &Settings::default(),
            &Default::default(),
            &self.ignore_carrier.clone(),
        );
        self.fib.stop_waiting();
        self.review.start();
    }
}
