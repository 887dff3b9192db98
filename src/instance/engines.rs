//! A pair of instances for each kernel table in use: the main table, the VRFs' and further ones.
//!
//! Which tables those are follows, by level, from the links and the configuration. A VRF's
//! instances are shown only its own links and its own table, so nothing can cross between VRFs.
//! A table that has lost its use stays, with an empty configuration, until our routes have left it.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::{Index, IndexMut};

use super::instance::Instance;
use super::partition::{Device, Partition};
use super::plan::Plan;
use crate::base::{
    Adjacency, DEFAULT_VRF, Domain, Family, IfIndex, LOCAL_TABLE, Link, LinkLog, Links, MAIN_TABLE,
    PerFamily, TableId, Time, Verdict, WallClock,
};
use crate::rib::{KernelNews, TableCopy};

/// The most tables, other than the main one, that get a turn before the rest of the router does.
const TABLES_IN_A_TURN: usize = 8;

/// Why a name has no instances.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum NoVrf {
    #[error("VRF {0} not found")]
    Missing(String),
    #[error("VRF {name} is not served: its table, {table}, is that of VRF {owner}")]
    TableTaken {
        name: String,
        table: TableId,
        owner: String,
    },
}

struct Table {
    instances: PerFamily<Instance>,
    /// When each needs a turn. Only these are looked at, so that an idle VRF costs nothing.
    due: PerFamily<Time>,
    is_retiring: bool,
}

impl Table {
    fn new(domain: &Domain, seed: u64) -> Table {
        let seed = seed ^ (u64::from(domain.table() ^ MAIN_TABLE) << 1);
        let instance = |family: Family| {
            let mut instance = Instance::new(family, seed ^ family as u64);
            instance.move_to(domain);
            instance
        };
        Table {
            instances: PerFamily::new(instance),
            due: PerFamily::default(),
            is_retiring: false,
        }
    }

    fn domain(&self) -> &Domain {
        self.instances[Family::V6].domain()
    }

    /// An instance that is about to be changed, and so will need a turn.
    fn wake(&mut self, family: Family) -> &mut Instance {
        let instance = &mut self.instances[family];
        self.due[family] = self.due[family].min(instance.now());
        instance
    }

    fn wake_both(&mut self) -> impl Iterator<Item = &mut Instance> {
        for family in Family::BOTH {
            self.wake(family);
        }
        self.instances.iter_mut()
    }

    fn is_done(&self) -> bool {
        self.is_retiring && !self.instances.iter().any(Instance::is_busy)
    }
}

/// Indexed by a family, it gives the main table's instance.
pub struct Engines {
    main: Table,
    others: BTreeMap<TableId, Table>,
    /// The table of each VRF that is served.
    devices: BTreeMap<IfIndex, TableId>,
    partition: Partition,
    link_log: LinkLog,
    plan: Plan,
    has_table_news: bool,
    wall_clock: WallClock,
    seed: u64,
}

impl Index<Family> for Engines {
    type Output = Instance;

    fn index(&self, family: Family) -> &Instance {
        &self.main.instances[family]
    }
}

impl IndexMut<Family> for Engines {
    fn index_mut(&mut self, family: Family) -> &mut Instance {
        self.main.wake(family)
    }
}

/// Finding instances.
impl Engines {
    fn tables(&self) -> impl Iterator<Item = &Table> + Clone {
        std::iter::once(&self.main).chain(self.others.values())
    }

    fn tables_mut(&mut self) -> impl Iterator<Item = &mut Table> {
        std::iter::once(&mut self.main).chain(self.others.values_mut())
    }

    fn table_mut(&mut self, table: TableId) -> Option<&mut Table> {
        match table {
            MAIN_TABLE => Some(&mut self.main),
            _ => self.others.get_mut(&table),
        }
    }

    /// The host's links, in every VRF.
    pub fn links(&self) -> &Links {
        self.partition.all()
    }

    pub fn link_log(&self) -> &LinkLog {
        &self.link_log
    }

    /// Every instance, the main table's first.
    pub fn iter(&self) -> impl Iterator<Item = &Instance> {
        self.tables().flat_map(|table| table.instances.iter())
    }

    /// Each of them will get a turn, so this is not for use at every turn.
    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut Instance> {
        self.tables_mut().flat_map(Table::wake_both)
    }

    pub fn of_family(&self, family: Family) -> impl Iterator<Item = &Instance> + Clone {
        self.tables().map(move |table| &table.instances[family])
    }

    pub fn of_family_mut(&mut self, family: Family) -> impl Iterator<Item = &mut Instance> {
        self.tables_mut().map(move |table| table.wake(family))
    }

    pub fn get(&self, table: TableId, family: Family) -> Option<&Instance> {
        match table {
            MAIN_TABLE => Some(&self[family]),
            _ => Some(&self.others.get(&table)?.instances[family]),
        }
    }

    pub fn get_mut(&mut self, table: TableId, family: Family) -> Option<&mut Instance> {
        Some(self.table_mut(table)?.wake(family))
    }

    /// The instance of the VRF that a link is in.
    pub fn on_link(&mut self, interface: IfIndex, family: Family) -> Option<&mut Instance> {
        let table = match self.partition.home(interface) {
            Some(Some(device)) => *self.devices.get(&device)?,
            // The main table's instance counts what comes from a link that it does not know.
            Some(None) | None => MAIN_TABLE,
        };
        self.get_mut(table, family)
    }

    pub fn in_vrf(&self, name: &str, family: Family) -> Result<&Instance, NoVrf> {
        if name == DEFAULT_VRF {
            return Ok(&self[family]);
        }
        let missing = || NoVrf::Missing(name.to_owned());
        let device = self.partition.vrf_devices().find(|it| it.name == name);
        let table = device.and_then(|it| it.vrf_table).ok_or_else(missing)?;
        let instance = self.get(table, family).ok_or_else(missing)?;
        match instance.domain().vrf_name() {
            owner if owner == name => Ok(instance),
            owner => Err(NoVrf::TableTaken {
                name: name.to_owned(),
                table,
                owner: owner.to_owned(),
            }),
        }
    }

    /// The instance of each VRF that is served: the default first, and the rest by name.
    pub fn vrfs(&self, family: Family) -> Vec<&Instance> {
        let all = self.of_family(family);
        let mut vrfs = Vec::from_iter(all.filter(|it| !it.domain().is_further_table()));
        vrfs.sort_by_key(|it| it.domain().vrf());
        vrfs
    }

    /// The tables other than the main one, if they are not those that it last gave.
    pub fn take_table_news(&mut self) -> Option<BTreeSet<TableId>> {
        std::mem::take(&mut self.has_table_news).then(|| self.others.keys().copied().collect())
    }
}

/// Following the links and the configuration.
impl Engines {
    pub fn new(seed: u64) -> Engines {
        Engines {
            main: Table::new(&Domain::Default, seed),
            others: BTreeMap::new(),
            devices: BTreeMap::new(),
            partition: Partition::default(),
            link_log: LinkLog::default(),
            plan: Plan::default(),
            has_table_news: false,
            wall_clock: WallClock::default(),
            seed,
        }
    }

    pub fn set_time(&mut self, now: Time, wall_clock: WallClock) {
        self.wall_clock = wall_clock;
        for table in self.tables_mut() {
            (table.instances.iter_mut()).for_each(|it| it.set_time(now, wall_clock));
        }
    }

    pub fn configure(&mut self, plan: Plan) {
        let old = std::mem::replace(&mut self.plan, plan);
        let plan = &self.plan;
        self.main.wake_both().for_each(|it| plan.apply(it));
        let has_same_common_part = self.others.is_empty() || plan.has_common_part_of(&old);
        for table in self.others.values_mut() {
            for family in Family::BOTH {
                if !has_same_common_part || !plan.has_own_part_of(&old, &table.instances[family]) {
                    plan.apply(table.wake(family));
                }
            }
        }
        self.arrange();
    }

    pub fn handle_links(&mut self, links: &Links) {
        let now = self[Family::V6].now();
        self.link_log
            .follow(self.partition.all(), links, now, self.wall_clock);
        self.show_host_links(links);
        let altered = self.partition.follow(links);
        if altered.has_vrf_devices {
            self.arrange();
        }
        for device in altered.shares {
            self.show_share(device);
        }
    }

    fn show_host_links(&mut self, links: &Links) {
        let works = |link: Option<&Link>| link.is_some_and(Link::is_operational);
        let changes = links.changes(self.partition.all());
        let flipped = changes.filter(|it| works(it.old) != works(it.new));
        let flipped = BTreeSet::from_iter(flipped.map(|it| it.index));
        for table in self.tables_mut() {
            for family in Family::BOTH {
                let rib = table.instances[family].rib_mut();
                if rib.handle_host_links(links, &flipped) {
                    table.wake(family);
                }
            }
        }
    }

    fn show_share(&mut self, device: Device) {
        let share = self.partition.share(device);
        let show = |table: &mut Table| table.wake_both().for_each(|it| it.handle_links(&share));
        match device {
            Some(device) => {
                let table = self.devices.get(&device);
                (table.and_then(|table| self.others.get_mut(table))).map(show);
            }
            None => (self.tables_mut())
                .filter(|table| table.domain().device().is_none())
                .for_each(show),
        }
    }

    /// What each table other than the main one is wanted for. The first VRF that has it, has it.
    fn wanted(&self) -> BTreeMap<TableId, Domain> {
        let vrfs = self.partition.vrf_devices().filter_map(|link| {
            Some(Domain::Vrf {
                name: link.name.clone(),
                index: link.index,
                table: link.vrf_table?,
            })
        });
        let mut wanted = BTreeMap::new();
        for domain in vrfs.chain(self.plan.further_tables().map(Domain::Table)) {
            wanted.entry(domain.table()).or_insert(domain);
        }
        wanted.remove(&MAIN_TABLE);
        wanted.remove(&LOCAL_TABLE);
        wanted
    }

    fn arrange(&mut self) {
        let wanted = self.wanted();
        let served = |domain: &Domain| Some((domain.device()?, domain.table()));
        self.devices = wanted.values().filter_map(served).collect();
        let unwanted = self.others.keys().filter(|it| !wanted.contains_key(it));
        for table in Vec::from_iter(unwanted.copied()) {
            self.assign(&Domain::Table(table)).is_retiring = true;
        }
        for domain in wanted.values() {
            self.assign(domain).is_retiring = false;
        }
        for (id, table) in &mut self.others {
            for family in Family::BOTH {
                let is_lent =
                    table.domain().is_further_table() && self.plan.redistributes(family, *id);
                if table.instances[family].is_lent() != is_lent {
                    table.wake(family).lend(is_lent);
                }
            }
        }
    }

    fn assign(&mut self, domain: &Domain) -> &mut Table {
        let now = self[Family::V6].now();
        let is_new = !self.others.contains_key(&domain.table());
        self.has_table_news |= is_new;
        let table = self.others.entry(domain.table());
        let table = table.or_insert_with(|| Table::new(domain, self.seed));
        if is_new || table.domain() != domain {
            let share = self.partition.share(domain.device());
            for instance in table.wake_both() {
                instance.set_time(now, self.wall_clock);
                instance.move_to(domain);
                let debugging = self.main.instances[instance.family()].rip().debugging();
                instance.rip_mut().debugging_mut().clone_from(debugging);
                self.plan.apply(instance);
                (instance.rib_mut()).handle_host_links(self.partition.all(), &BTreeSet::new());
                instance.handle_links(&share);
            }
        }
        table
    }

    /// For a table in which an earlier run has left routes. If it has no use now, they will go.
    pub fn reclaim(&mut self, table: TableId) {
        if table != LOCAL_TABLE && self.table_mut(table).is_none() {
            self.assign(&Domain::Table(table)).is_retiring = true;
        }
    }

    /// A router with our links and no configuration, which has these routes in a further table.
    /// It is only to be shown.
    pub fn holding(&self, table: TableId, routes: TableCopy) -> Engines {
        let mut copy = Engines::new(self.seed);
        copy.set_time(self[Family::V6].now(), self.wall_clock);
        copy.handle_links(self.links());
        let table = copy.assign(&Domain::Table(table));
        for (prefix, foreign) in routes {
            let news = KernelNews::Foreign(foreign);
            table
                .wake(prefix.family())
                .handle_kernel_news(prefix, &news, false);
        }
        copy
    }

    /// Withdraws everything, from the neighbors and the kernel.
    pub fn shut_down(&mut self) {
        self.plan = Plan::default();
        self.iter_mut().for_each(Instance::shut_down);
    }
}

/// Taking turns.
impl Engines {
    /// Gives a turn to the main table and to the others that have waited longest. `drain` takes an
    /// instance's routes and datagrams, and says when it needs its next turn.
    pub fn serve(&mut self, family: Family, mut drain: impl FnMut(&mut Instance) -> Time) -> Time {
        let now = self[family].now();
        let is_due = |table: &&mut Table| table.due[family] <= now;
        let mut due = Vec::from_iter(self.others.values_mut().filter(is_due));
        due.sort_by_key(|table| table.due[family]);
        due.truncate(TABLES_IN_A_TURN);
        let main = &mut self.main.instances[family];
        for table in due {
            let instance = &mut table.instances[family];
            instance.handle_timeout();
            instance.consult(main);
            table.due[family] = drain(instance).max(now);
        }
        main.handle_timeout();
        self.main.due[family] = drain(main);
        self.tell_of_gateways(family);
        let before = self.others.len();
        self.others.retain(|_, table| !table.is_done());
        self.has_table_news |= self.others.len() < before;
        let deadlines = self.tables().map(|table| table.due[family]);
        deadlines.min().unwrap_or(Time::NEVER)
    }

    /// The gateways of a further table's static routes are found in the main table.
    fn tell_of_gateways(&mut self, family: Family) {
        let main = &mut self.main.instances[family];
        while let Some(way) = main.rib_mut().poll_gateway() {
            let mut is_used = false;
            for table in self.others.values_mut() {
                if table.instances[family].rib().borrows(way.gateway) {
                    table.wake(family).set_gateway(&way);
                    is_used = true;
                }
            }
            if !is_used {
                main.rib_mut().forget_gateway(way.gateway);
            }
        }
    }

    /// Passes BFD's word to the VRF of its link, and for the default VRF to the further tables.
    pub fn handle_verdict(&mut self, adjacency: Adjacency, verdict: Verdict) {
        let device = self.partition.home(adjacency.interface);
        let family = Family::of(adjacency.address);
        // A link that has gone may return to any of them.
        let is_concerned =
            |table: &&mut Table| device.is_none_or(|it| it == table.domain().device());
        for table in self.tables_mut().filter(is_concerned) {
            table.wake(family).handle_verdict(adjacency, verdict);
        }
    }

    /// Whether any instance may have something new for BFD to watch.
    pub fn take_watch_news(&mut self) -> bool {
        let mut has_news = false;
        for instance in self.tables_mut().flat_map(|it| it.instances.iter_mut()) {
            has_news |= instance.take_watch_news();
        }
        has_news
    }
}
