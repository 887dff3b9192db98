//! What all sessions share: the engines, the running configuration and its history.

use std::cell::Cell;
use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::{Arc, Mutex};

use super::bfd::Bfd;
use super::lab::Lab;
use crate::base::{
    Family, Link, LinkDetail, Links, MemoryUse, PerFamily, TableId, Time, WallClock, limits,
};
use crate::config::store::{Store, StoreError};
use crate::config::{Config, Trace, undo};
use crate::instance::Engines;
use crate::rib::TableCopy;

/// The most recent lines of the log.
pub type LogLines = Arc<Mutex<VecDeque<String>>>;

pub(super) struct Revision {
    pub config: Config,
    pub at: WallClock,
    pub user: String,
    pub how: String,
    pub visit: Option<u64>,
}

pub(super) struct Change {
    pub before: Config,
    pub after: Config,
}

/// Commits that will be undone unless they are confirmed.
pub(super) struct Unconfirmed {
    pub changes: Vec<Change>,
    pub deadline: Time,
    /// Set if that happens. The sessions that made the commits share it.
    pub lapsed: Rc<Cell<bool>>,
}

impl Unconfirmed {
    pub fn new() -> Unconfirmed {
        Unconfirmed {
            changes: Vec::new(),
            deadline: Time::NEVER,
            lapsed: Rc::default(),
        }
    }
}

pub struct Router {
    pub config: Config,
    pub engines: Engines,
    pub bfd: Bfd,
    pub store: Store,
    pub(super) saved: Config,
    /// The running configuration first.
    pub(super) revisions: VecDeque<Revision>,
    pub(super) unconfirmed: Option<Unconfirmed>,
    pub(super) visits: u64,
    pub now: Time,
    pub wall_clock: WallClock,
    /// Interfaces that `no shutdown` has asked the daemon to bring up.
    pub raised: Vec<String>,
    /// Set whenever the configuration changes, for the daemon to follow and clear.
    pub changed: bool,
    /// Why a protocol's UDP port is not open.
    pub trouble: PerFamily<Option<String>>,
    pub system_name: String,
    /// Asks the kernel, if there is one.
    pub forwards: fn(Family) -> Option<bool>,
    pub link_detail: fn(&Link) -> Option<LinkDetail>,
    pub memory_use: fn() -> MemoryUse,
    pub copy_table: fn(TableId, Family) -> std::io::Result<TableCopy>,
    pub log: LogLines,
    pub lab: Option<Arc<dyn Lab>>,
}

impl Router {
    pub fn new(store: Store, seed: u64) -> Router {
        Router {
            config: Config::default(),
            engines: Engines::new(seed),
            bfd: Bfd::new(seed),
            store,
            saved: Config::default(),
            revisions: VecDeque::new(),
            unconfirmed: None,
            visits: 0,
            now: Time(0),
            wall_clock: WallClock::default(),
            raised: Vec::new(),
            changed: false,
            trouble: PerFamily::default(),
            system_name: "ripsh".into(),
            forwards: |_| None,
            link_detail: |_| None,
            memory_use: MemoryUse::default,
            copy_table: |_, _| Ok(TableCopy::new()),
            log: LogLines::default(),
            lab: None,
        }
    }

    pub fn hostname(&self) -> &str {
        self.config.hostname.as_deref().unwrap_or(&self.system_name)
    }

    pub fn links(&self) -> &Links {
        self.engines.links()
    }

    /// In the OpenMetrics text format.
    pub fn metrics(&self) -> String {
        crate::show::metrics::render(&self.engines, &self.bfd.metrics(self.links(), self.now))
    }

    pub fn has_unsaved_changes(&self) -> bool {
        self.config != self.saved
    }

    pub fn set_time(&mut self, now: Time, wall_clock: WallClock) {
        self.now = now;
        self.wall_clock = wall_clock;
        self.engines.set_time(now, wall_clock);
    }

    /// Runs the configuration that the startup files hold.
    pub fn start(&mut self, config: Config, raised: Vec<String>, user: &str, how: &str) {
        self.install(config, raised, user, how, None);
        self.saved = self.config.clone();
    }

    /// Reads the startup files again. With any error nothing changes. Returns the warnings.
    pub fn reload(&mut self, user: &str) -> Result<Vec<String>, StoreError> {
        let loaded = self.store.load_existing(Config::default())?.accept()?;
        self.start(loaded.config, loaded.raised, user, "reload");
        Ok(loaded.warnings)
    }

    /// Makes `config` the running configuration. Changes of one `visit` share a revision.
    pub(super) fn install(
        &mut self,
        mut config: Config,
        raised: Vec<String>,
        user: &str,
        how: &str,
        visit: Option<u64>,
    ) {
        self.changed = true;
        self.raised.extend(raised);
        if config == self.config && !self.revisions.is_empty() {
            return;
        }
        if visit.is_none() {
            config
                .routing
                .policy
                .keep_counters_of(&self.config.routing.policy);
        }
        for trace in config
            .bfd_traces
            .symmetric_difference(&self.config.bfd_traces)
        {
            self.bfd
                .set_trace(*trace, config.bfd_traces.contains(trace));
        }
        for family in Family::BOTH {
            self.follow_traces(family, &config);
        }
        self.engines.configure(config.plan());
        if self
            .revisions
            .pop_front_if(|last| visit.is_some() && last.visit == visit)
            .is_none()
            && !self.revisions.is_empty()
        {
            tracing::info!("configuration changed by {user} ({how})");
        }
        self.revisions.push_front(Revision {
            config: config.clone(),
            at: self.wall_clock,
            user: user.into(),
            how: how.into(),
            visit,
        });
        self.revisions.truncate(limits::CONFIG_HISTORY);
        self.config = config;
    }

    /// Switches the traces whose `debug` lines change, and leaves those that a command has set.
    fn follow_traces(&mut self, family: Family, config: &Config) {
        let wanted = &config.traces[family];
        for trace in wanted.symmetric_difference(&self.config.traces[family]) {
            for instance in self.engines.of_family_mut(family) {
                let flags = instance.rip_mut().debugging_mut();
                *match trace {
                    Trace::Events => &mut flags.events,
                    Trace::Received => &mut flags.received,
                    Trace::Sent => &mut flags.sent,
                    Trace::Detail => &mut flags.detail,
                    Trace::Kernel => &mut flags.kernel,
                } = wanted.contains(trace);
            }
        }
    }

    /// When `handle_timeout` has something to do.
    pub fn deadline(&self) -> Time {
        self.unconfirmed
            .as_ref()
            .map_or(Time::NEVER, |unconfirmed| unconfirmed.deadline)
    }

    pub fn handle_timeout(&mut self) {
        if let Some(Unconfirmed {
            changes, lapsed, ..
        }) = self
            .unconfirmed
            .take_if(|unconfirmed| unconfirmed.deadline <= self.now)
        {
            lapsed.set(true);
            tracing::warn!("a commit was not confirmed in time, and is rolled back");
            let config = changes
                .iter()
                .rev()
                .fold(self.config.clone(), |running, Change { before, after }| {
                    undo(before, after, &running)
                });
            self.install(
                config,
                Vec::new(),
                "ripsh",
                "unconfirmed commit undone",
                None,
            );
        }
    }
}
