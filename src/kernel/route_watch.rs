//! Keeping the mirror of routes true, by news and by dumps, while we go on writing.
//!
//! News is lost when its socket overruns, and some changes have none. Either puts a family in
//! *doubt*, which a dump settles. But the kernel resumes an IPv6 dump by counting from the start,
//! so a deletion meanwhile makes it skip routes without saying so. A dump in whose time anything
//! was deleted is *disturbed*: it is repeated, and what it leaves out is not yet taken as gone.

use std::collections::{BTreeSet, HashSet};
use std::io;
use std::task::Context;
use std::time::{Duration, Instant};

use nix::libc;
use tokio::io::unix::AsyncFd;

use super::expiry::Expiry;
use super::host::News;
use super::link_mirror::Aftermath;
use super::netlink::{Incoming, Listing, Netlink, is_overrun, messages, read_news, watch};
use super::route_message::{self, Destination, Happening, RouteMessage, Target};
use super::route_mirror::{Certainty, RouteMirror, Unlisted, Verdict};
use super::route_queries::{begin_route_dump, dump_next_hops, look_up};
use super::schedule::Schedule;
use crate::base::{Family, IfIndex, MAIN_TABLE, PerFamily, Prefix, TableId, Via, cause};
use crate::rib::{Forwarding, KernelNews, Operation, RouteChange};

// The most of each that one turn does.
const READS: usize = 256;
const DUMP_PARTS: usize = 4;
const SWEPT: usize = 4096;
const LOOKUPS: usize = 128;
const REPORTS: usize = 4096;
/// The longest that a router which has just started waits to learn what is there before it writes.
const FIRST_LOOK: Duration = Duration::from_millis(750);

enum Phase {
    /// The kernel has the next part ready, so it is already out of date about these.
    Reading {
        overtaken: HashSet<Destination>,
    },
    Sweeping {
        cursor: Option<Destination>,
    },
}

struct Dump {
    family: Family,
    socket: Netlink,
    phase: Phase,
    disturbed: bool,
    found_dead_hops: bool,
}

pub struct RouteWatch {
    news: AsyncFd<Netlink>,
    questions: Netlink,
    mirror: RouteMirror,
    /// Those that the router hears of, beside the main table.
    tables: BTreeSet<TableId>,
    schedules: PerFamily<Schedule>,
    dump: Option<Dump>,
    has_dead_hops: PerFamily<bool>,
    first_look_until: PerFamily<Option<Instant>>,
    /// Multipath routes of other programs, in which a hop of ours may be hidden.
    shared: Vec<Shared>,
}

pub struct Shared {
    pub destination: Destination,
    pub via: Via,
}

fn about(destination: Destination, news: KernelNews) -> News {
    News::Route {
        table: destination.table,
        prefix: destination.prefix,
        news,
    }
}

impl RouteWatch {
    /// `writer` is the port of the socket by which we change routes.
    pub fn open(now: Instant, writer: u32) -> io::Result<RouteWatch> {
        let news = Netlink::open(&[libc::RTNLGRP_IPV4_ROUTE, libc::RTNLGRP_IPV6_ROUTE])?;
        news.ignore(writer)?;
        // Kernels before 5.3 have no next-hop objects.
        _ = news.join(libc::RTNLGRP_NEXTHOP);
        Ok(RouteWatch {
            news: watch(news)?,
            questions: Netlink::open(&[])?,
            mirror: RouteMirror::default(),
            tables: BTreeSet::new(),
            schedules: PerFamily::new(|_| Schedule::new(now)),
            dump: None,
            has_dead_hops: PerFamily::default(),
            first_look_until: PerFamily::new(|_| Some(now + FIRST_LOOK)),
            shared: Vec::new(),
        })
    }

    pub fn has_work(&self, context: &mut Context<'_>) -> bool {
        self.dump.is_some()
            || self.mirror.has_changes()
            || self.news.poll_read_ready(context).is_ready()
    }

    pub fn deadline(&self) -> Option<Instant> {
        self.schedules.iter().filter_map(Schedule::due).min()
    }

    pub fn is_on_link(&self, subnet: Destination, interface: IfIndex) -> bool {
        self.mirror.is_on_link(subnet, interface)
    }

    fn is_followed(&self, table: TableId) -> bool {
        table == MAIN_TABLE || self.tables.contains(&table)
    }

    pub fn follow_tables(&mut self, tables: &BTreeSet<TableId>) {
        let old = std::mem::replace(&mut self.tables, tables.clone());
        if !old.is_subset(tables) {
            self.mirror.forget_tables(&(&old - tables));
        }
        if !tables.is_subset(&old) {
            Family::BOTH.into_iter().for_each(|each| self.doubt(each));
        }
    }

    pub fn take_shared(&mut self) -> Vec<Shared> {
        std::mem::take(&mut self.shared)
    }

    /// Starts afresh on a family, as a router does that has just started.
    pub fn restart(&mut self, now: Instant, family: Family) {
        self.dump.take_if(|dump| dump.family == family);
        self.schedules[family] = Schedule::new(now);
        self.first_look_until[family] = Some(now + FIRST_LOOK);
    }

    pub fn is_taking_first_look(&self, family: Family) -> bool {
        self.first_look_until[family].is_some_and(|until| Instant::now() < until)
    }

    /// The kernel may differ from what we think, in ways that no news will tell.
    pub fn doubt(&mut self, family: Family) {
        self.schedules[family].ask();
        self.disturb(family);
    }

    fn disturb(&mut self, family: Family) {
        if let Some(dump) = self.dump.as_mut().filter(|dump| dump.family == family) {
            dump.disturbed = true;
        }
    }

    pub fn note_aftermath(&mut self, after: &Aftermath) {
        let has_objects = self.mirror.object_ids().next().is_some();
        for family in Family::BOTH {
            // A dump in progress may have a dead hop waiting in its next part.
            let is_dumping = self.dump.as_ref().is_some_and(|it| it.family == family);
            let may_change = has_objects || self.has_dead_hops[family] || is_dumping;
            if after.routes_dropped[family] || (after.hops_changed && may_change) {
                self.doubt(family);
            }
        }
    }

    /// We hear no news of our own changes.
    pub fn note_change(&mut self, table: TableId, change: &RouteChange) {
        let prefix = change.prefix;
        let destination = Destination { prefix, table };
        let deletes = matches!(
            change.operation,
            Operation::Replace { .. } | Operation::Delete(_)
        );
        self.overtake(destination, deletes);
        // Our hop was listed as part of the other program's route.
        if deletes && prefix.family() == Family::V6 && self.mirror.is_place_taken(destination) {
            self.doubt(Family::V6);
        }
    }

    fn overtake(&mut self, destination: Destination, deletes: bool) {
        let family = destination.prefix.family();
        if let Some(dump) = self.dump.as_mut().filter(|dump| dump.family == family)
            && let Phase::Reading { overtaken } = &mut dump.phase
        {
            overtaken.insert(destination);
            dump.disturbed |= deletes;
        }
    }

    /// Does a bounded amount of reading. A dump comes before news, which may be newer.
    pub fn follow(&mut self, now: Instant, buffer: &mut [u8], deliver: &mut dyn FnMut(News)) {
        let was_reading = self.read_dump(now, buffer, deliver);
        let is_current = self.read_news(buffer, was_reading, deliver);
        if self.dump.is_none() {
            self.begin_dump(now, buffer, deliver);
        } else if let Some(dump) = self.dump.as_mut() {
            // The deletion that made it skip may be in news that we have yet to read.
            dump.disturbed |= was_reading && !is_current;
            self.sweep(now, buffer, deliver);
        }
    }

    /// Reports changed destinations, and returns their prefixes.
    pub fn report(&mut self, deliver: &mut dyn FnMut(News)) -> Vec<Prefix> {
        let mut reported = Vec::new();
        while reported.len() < REPORTS
            && let Some(destination) = self.mirror.next_change()
        {
            let foreign = self.mirror.report(destination);
            deliver(about(destination, KernelNews::Foreign(foreign)));
            reported.push(destination.prefix);
        }
        reported
    }

    /// Returns whether it has read all there is. With `eager`, it does not wait for the runtime
    /// to notice that there is some.
    fn read_news(&mut self, buffer: &mut [u8], eager: bool, deliver: &mut dyn FnMut(News)) -> bool {
        for _ in 0..READS {
            let read = match eager {
                true => self.news.get_ref().read(buffer),
                false => read_news(&self.news, buffer),
            };
            match read {
                Ok(bytes) => messages(bytes).for_each(|each| self.hear(&each, deliver)),
                Err(error) if is_overrun(&error) => {
                    tracing::info!("netlink overrun: reading the kernel's routes again");
                    self.news.get_ref().discard(buffer);
                    Family::BOTH.into_iter().for_each(|each| self.doubt(each));
                }
                Err(_) => return true,
            }
        }
        false
    }

    /// A route as it forwards now.
    fn decode(&mut self, message: &Incoming<'_>) -> Option<RouteMessage> {
        let mut decoded = route_message::route(message)?;
        if decoded.family() == Family::V6
            && !decoded.is_ours()
            && self.is_followed(decoded.destination.table)
            && let Some(expiry) = Expiry::of(message)
        {
            if matches!(expiry, Expiry::Ago(_)) {
                decoded.route.target = Target::Other;
            }
            if decoded.happening != Happening::Deleted {
                self.schedules[Family::V6].ask_at(Instant::now() + expiry.next_look());
            }
        }
        Some(decoded)
    }

    fn hear(&mut self, message: &Incoming<'_>, deliver: &mut dyn FnMut(News)) {
        if let Some(object) = route_message::next_hop(message) {
            match object.next_hop {
                Some(next_hop) => {
                    (self.mirror).set_object(object.id, next_hop, self.dump.is_some())
                }
                None => {
                    // Its routes go with it unannounced, and must not return with its number.
                    self.mirror.remove_object(object.id);
                    Family::BOTH.into_iter().for_each(|each| self.doubt(each));
                }
            }
        }
        let news = self.decode(message);
        let Some(news) = news.filter(|news| self.is_followed(news.destination.table)) else {
            return;
        };
        let deletes = matches!(news.happening, Happening::Deleted | Happening::Replaced);
        self.overtake(news.destination, deletes);
        if self.mirror.apply_news(&news) == Certainty::Guessed {
            self.doubt(news.family());
        }
        if deletes && news.route.has_our_place() {
            let lost = match news.happening {
                Happening::Deleted => news.all_hops(),
                _ => Via::through([]),
            };
            deliver(about(news.destination, KernelNews::OursInDoubt(lost)));
        }
        if news.happening != Happening::Deleted {
            self.note_present(&news, deliver);
        }
    }

    /// What news and dumps have in common.
    fn note_present(&mut self, message: &RouteMessage, deliver: &mut dyn FnMut(News)) {
        let family = message.family();
        if message.is_ours() {
            let mut via = message.all_hops();
            if via.hops().is_empty() {
                via = self.mirror.resolve(&message.route.target).unwrap_or(via);
            }
            let source = message.preferred_source;
            let ours = KernelNews::Ours(Forwarding { via, source });
            return deliver(about(message.destination, ours));
        }
        if !message.dead_hops.is_empty() {
            self.has_dead_hops[family] = true;
            if let Some(dump) = &mut self.dump {
                dump.found_dead_hops = true;
            }
        }
        if family == Family::V6 && message.route.has_our_place() {
            let destination = message.destination;
            let via = Some(message.all_hops()).filter(|via| via.hops().len() > 1);
            self.shared
                .extend(via.map(|via| Shared { destination, via }));
        }
    }

    fn begin_dump(&mut self, now: Instant, buffer: &mut [u8], deliver: &mut dyn FnMut(News)) {
        let due = |family: &Family| self.schedules[*family].due().filter(|due| *due <= now);
        let families = Family::BOTH.into_iter().filter(|each| due(each).is_some());
        let Some(family) = families.min_by_key(due) else {
            return;
        };
        // Older news, read later, would vouch for a route that has since gone unannounced.
        let is_current = self.read_news(buffer, true, deliver);
        if !is_current && !self.schedules[family].is_overdue(now) {
            return;
        }
        self.schedules[family].begin(now);
        let begun = self
            .read_objects(buffer)
            .and_then(|objects| Ok((objects, begin_route_dump(family)?)));
        match begun {
            Ok((objects, socket)) => {
                self.mirror.begin_dump(family);
                deliver(News::DumpBegins(family));
                let overtaken = HashSet::new();
                self.dump = Some(Dump {
                    family,
                    socket,
                    phase: Phase::Reading { overtaken },
                    disturbed: !is_current || objects == Listing::Interrupted,
                    found_dead_hops: false,
                });
            }
            Err(error) => self.fail(now, family, &error),
        }
    }

    fn fail(&mut self, now: Instant, family: Family, error: &io::Error) {
        tracing::warn!("cannot read the kernel's routes yet: {}", cause(error));
        self.schedules[family].end(now, Listing::Interrupted);
    }

    fn read_objects(&mut self, buffer: &mut [u8]) -> io::Result<Listing> {
        let mut unlisted: HashSet<u32> = self.mirror.object_ids().collect();
        let listing = dump_next_hops(&self.questions, buffer, |id, next_hop| {
            unlisted.remove(&id);
            self.mirror.set_object(id, next_hop, true);
        })?;
        if listing == Listing::Whole {
            (unlisted.into_iter()).for_each(|id| self.mirror.remove_object(id));
        }
        Ok(listing)
    }

    /// Returns whether there was a dump to read.
    fn read_dump(
        &mut self,
        now: Instant,
        buffer: &mut [u8],
        deliver: &mut dyn FnMut(News),
    ) -> bool {
        let is_reading = |dump: &mut Dump| matches!(dump.phase, Phase::Reading { .. });
        let Some(mut dump) = self.dump.take_if(is_reading) else {
            return false;
        };
        match (0..DUMP_PARTS).try_for_each(|_| self.read_part(&mut dump, buffer, deliver)) {
            Ok(()) => self.dump = Some(dump),
            Err(error) => self.fail(now, dump.family, &error),
        }
        true
    }

    fn read_part(
        &mut self,
        dump: &mut Dump,
        buffer: &mut [u8],
        deliver: &mut dyn FnMut(News),
    ) -> io::Result<()> {
        let Phase::Reading { overtaken } = &mut dump.phase else {
            return Ok(());
        };
        let overtaken = std::mem::take(overtaken);
        for message in messages(dump.socket.read(buffer)?) {
            dump.disturbed |= message.is_interrupted();
            if let Some(outcome) = message.outcome() {
                dump.phase = Phase::Sweeping { cursor: None };
                return outcome;
            }
            // Asked for a family that it lacks, the kernel lists the others.
            let Some(listed) = self
                .decode(&message)
                .filter(|it| it.family() == dump.family)
                .filter(|it| it.is_ours() || self.is_followed(it.destination.table))
            else {
                continue;
            };
            if overtaken.contains(&listed.destination) {
                dump.disturbed = true;
                continue;
            }
            self.note_present(&listed, deliver);
            if !listed.is_ours() {
                dump.found_dead_hops |= !listed.dead_hops.is_empty();
                self.mirror.apply_listed(listed.destination, listed.route);
            }
        }
        Ok(())
    }

    /// Removes what the dump has shown to be gone, and ends it.
    fn sweep(&mut self, now: Instant, buffer: &mut [u8], deliver: &mut dyn FnMut(News)) {
        let Some(dump) = &mut self.dump else { return };
        let Phase::Sweeping { cursor } = &mut dump.phase else {
            return;
        };
        let family = dump.family;
        let mut lookups = 0;
        for _ in 0..SWEPT {
            let judge = |unlisted: Unlisted| {
                if !dump.disturbed {
                    return Verdict::RemoveAfter(1);
                }
                if family == Family::V6 && unlisted.wholly {
                    lookups += 1;
                    if look_up(&self.questions, buffer, &unlisted) {
                        return Verdict::Keep;
                    }
                }
                Verdict::RemoveAfter(2)
            };
            *cursor = self.mirror.sweep(family, *cursor, judge);
            if cursor.is_none() || lookups == LOOKUPS {
                break;
            }
        }
        if cursor.is_some() {
            return;
        }
        let listing = if dump.disturbed {
            Listing::Interrupted
        } else {
            self.has_dead_hops[family] = dump.found_dead_hops;
            Listing::Whole
        };
        self.dump = None;
        self.schedules[family].end(now, listing);
        self.first_look_until[family] = None;
        let was_whole = listing == Listing::Whole;
        deliver(News::DumpEnds { family, was_whole });
    }
}
