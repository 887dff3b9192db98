//! Handing each event to the routing table, to RIP or to both.

use std::net::IpAddr;

use imbl::OrdSet;

use super::redistribution::{Redistribution, pass_to_rib};
use crate::base::{
    Adjacency, Domain, Family, Link, Links, Log, Prefix, Time, Verdict, WallClock, Watches, join,
};
use crate::policy::Trail;
use crate::rib::{
    Filters, Installed, KernelNews, Operation, ProtocolMaps, Retention, Rib, RouteChange, Statics,
    Way,
};
use crate::rip::{self, Engine};
use crate::wire::Envelope;

/// The parts of the configuration that an instance follows.
#[derive(Clone, Copy)]
pub struct Settings<'a> {
    pub rip: &'a rip::settings::Settings,
    pub statics: &'a Statics,
    pub protocol_maps: &'a ProtocolMaps,
    /// Interfaces with `no link-detect`.
    pub ignore_carrier: &'a OrdSet<String>,
}

/// It does no I/O and reads no clock. Feed it with `configure` and the `handle_*` methods. After
/// any of them:
///
/// 1. call `handle_timeout`, which does a bounded amount of work;
/// 2. drain `poll_route_change` into the kernel;
/// 3. drain `poll_transmit` onto the network;
/// 4. start again at `next_deadline`, which may be now.
pub struct Instance {
    domain: Domain,
    /// Those of its VRF.
    links: Links,
    ignore_carrier: OrdSet<String>,
    rib: Rib,
    rip: Engine,
    redistribution: Redistribution,
    has_new_gateways: bool,
    log: Log,
}

impl Instance {
    pub fn new(family: Family, seed: u64) -> Instance {
        let mut instance = Instance {
            domain: Domain::Default,
            has_new_gateways: false,
            links: Links::default(),
            ignore_carrier: OrdSet::new(),
            rib: Rib::new(family),
            rip: Engine::new(family, seed),
            redistribution: Redistribution::default(),
            log: Log::new(family.protocol()),
        };
        instance.follow_timers();
        instance
    }

    pub fn family(&self) -> Family {
        self.rip.family()
    }

    pub fn domain(&self) -> &Domain {
        &self.domain
    }

    pub fn now(&self) -> Time {
        self.rip.now()
    }

    pub fn links(&self) -> &Links {
        &self.links
    }

    pub fn rib(&self) -> &Rib {
        &self.rib
    }

    pub fn rip(&self) -> &Engine {
        &self.rip
    }

    /// For the commands that concern RIP alone.
    pub fn rip_mut(&mut self) -> &mut Engine {
        &mut self.rip
    }

    /// Records what RIP makes of the routing table's own routes to a prefix.
    pub fn explain_origination(&self, prefix: Prefix, trail: &mut Trail) {
        self.rip.explain_origination(
            prefix,
            &self.redistribution.externals(&self.rib, prefix),
            trail,
        );
    }

    pub fn set_time(&mut self, now: Time, wall_clock: WallClock) {
        self.rip.set_time(now, wall_clock);
        self.rib.set_time(now);
    }

    pub fn configure(&mut self, settings: Settings<'_>) {
        let was_running = self.rip.is_running();
        self.rib.configure(settings.statics);
        self.rib.set_filters(&Filters::new(
            self.family(),
            settings.protocol_maps,
            &settings.rip.policy,
        ));
        self.rip.configure(settings.rip);
        if self.ignore_carrier != *settings.ignore_carrier {
            self.ignore_carrier = settings.ignore_carrier.clone();
            self.handle_links(&self.links.clone());
        }
        if was_running && !self.rip.is_running() {
            self.rib.stop_waiting();
        }
        self.follow_timers();
    }

    pub fn handle_links(&mut self, links: &Links) {
        self.links = links.clone();
        let mut effective = links.clone();
        for link in self
            .ignore_carrier
            .iter()
            .filter_map(|name| links.named(name))
        {
            effective.insert(
                link.index,
                Link {
                    carrier: true,
                    ..link.clone()
                },
            );
        }
        self.rib.handle_links(&effective);
        self.rip.handle_links(&effective);
        self.follow_timers();
    }

    fn follow_timers(&mut self) {
        self.rib.set_retention(Retention {
            distance: self.rip.router().distance,
            timeout: self.rip.interfaces().longest_timeout(),
        });
    }

    pub fn handle_datagram(&mut self, envelope: &Envelope, datagram: &[u8]) {
        let mut unreachable = |prefix, by| self.rib.handle_unreachable(prefix, by);
        self.rip
            .handle_datagram(envelope, datagram, &mut unreachable);
    }

    /// Whether `add_watches` may have something new to say since this was last asked. It does
    /// after every `configure` and `handle_links`.
    pub fn take_watch_news(&mut self) -> bool {
        std::mem::take(&mut self.has_new_gateways) | self.rip.take_watch_news()
    }

    /// Adds the neighbors and gateways that BFD is to watch.
    pub fn add_watches(&self, out: &mut Watches) {
        self.rip.add_watches(out);
        for gateway in self.rib.add_watches(out) {
            out.add_far_gateway(gateway, self.domain().vrf());
        }
    }

    /// Takes BFD's word on any adjacency, of which it ignores those that it does not watch.
    pub fn handle_verdict(&mut self, adjacency: Adjacency, verdict: Verdict) {
        self.rip.handle_verdict(adjacency, verdict);
        self.rib.handle_verdict(adjacency, verdict);
    }

    pub fn handle_timeout(&mut self) {
        let now = self.now();
        self.rib.handle_timeout(now);
        self.redistribution
            .pass_to_rip(&mut self.rib, &mut self.rip);
        self.rip.handle_timeout();
        pass_to_rib(now, &mut self.rip, &mut self.rib);
        self.log.report_dropped(now);
    }

    pub fn next_deadline(&self) -> Time {
        if self.redistribution.is_busy() {
            return Time(0);
        }
        self.rib
            .next_deadline()
            .min(self.rip.next_deadline())
            .min(self.log.deadline())
    }

    /// Whether some change has yet to reach a table, the kernel or a neighbor.
    pub fn is_busy(&self) -> bool {
        self.redistribution.is_busy() || self.rib.is_busy() || self.rip.is_busy()
    }

    /// Writes the next datagram into `out`.
    pub fn poll_transmit(&mut self, out: &mut Vec<u8>) -> Option<Envelope> {
        loop {
            let mut envelope = self.rip.poll_transmit(out)?;
            let Some(device) = self.domain.device().filter(|_| envelope.interface == 0) else {
                return Some(envelope);
            };
            // It is left to the VRF's table. If that has no route, the kernel would try the main one.
            if self.has_route_to(envelope.destination.ip()) {
                envelope.interface = device;
                return Some(envelope);
            }
            self.rip
                .handle_send_error(&envelope, "the VRF has no route to it");
        }
    }

    fn has_route_to(&self, address: IpAddr) -> bool {
        let is_held = |prefix| {
            self.rib.selected(prefix).any(|it| !it.is_static())
                || matches!(
                    self.rib.installed(prefix),
                    Installed::Yes | Installed::Stale
                )
        };
        Prefix::host(address).and_shorter().any(is_held)
    }

    /// The next change to make in the kernel. It is taken as made unless `handle_refusal` follows.
    pub fn poll_route_change(&mut self) -> Option<RouteChange> {
        let change = self.rib.poll_route_change()?;
        let prefix = change.prefix;
        self.trace(|links| {
            let verb = match change.operation {
                Operation::Add(_) => "add",
                Operation::Restore(_) => "restore",
                Operation::Replace { .. } => "replace",
                Operation::Delete(_) => "delete",
            };
            let way = change
                .operation
                .result()
                .map(|route| format!(" {}", route.describe(links)));
            format!("to kernel: {verb} {prefix}{}", way.unwrap_or_default())
        });
        Some(change)
    }

    pub fn handle_refusal(&mut self, change: &RouteChange, reason: &str) {
        let now = self.now();
        self.rib.handle_refusal(now, change, reason);
        self.log.warn(now, || {
            format!(
                "the kernel refused the route to {}: {reason}",
                change.prefix
            )
        });
    }

    pub fn handle_kernel_news(&mut self, prefix: Prefix, news: &KernelNews, adopt: bool) {
        self.trace(|links| match news {
            KernelNews::Foreign(foreign) if foreign.routes.is_empty() => {
                format!("from kernel: no other program's route to {prefix}")
            }
            KernelNews::Foreign(foreign) => {
                let each = foreign.routes.iter().map(|route| {
                    format!(
                        "{} route {prefix} {}",
                        route.source,
                        route.via.describe(links)
                    )
                });
                format!("from kernel: has {}", join(each, ", and "))
            }
            KernelNews::Ours(route) => {
                format!(
                    "from kernel: has our route {prefix} {}",
                    route.describe(links)
                )
            }
            KernelNews::OursInDoubt(_) => format!("from kernel: our route {prefix} may have gone"),
        });
        self.rib
            .handle_kernel_news(self.rip.now(), prefix, news, adopt);
    }

    pub fn begin_dump(&mut self) {
        self.rib.begin_dump();
    }

    pub fn end_dump(&mut self, was_whole: bool) {
        self.rib.end_dump(was_whole);
    }

    fn trace(&mut self, line: impl FnOnce(&Links) -> String) {
        if self.rip.debugging().kernel {
            self.log.trace(self.rip.now(), || line(&self.links));
        }
    }

    /// Forgets every learned route and asks the neighbors again.
    pub fn clear(&mut self) {
        self.rip.clear();
        self.rib.stop_waiting();
    }

    pub fn clear_statistics(&mut self) {
        self.rip.clear_statistics();
        self.rib.clear_counters();
    }

    /// Withdraws everything, from the neighbors and the kernel. `is_busy` says when that is done.
    pub fn shut_down(&mut self) {
        self.rib.configure(&Statics::new());
        self.rip.configure(&rip::settings::Settings::default());
        self.rib.stop_waiting();
    }
}

/// What `Engines` does with an instance.
impl Instance {
    /// Gives its kernel table another use. It is left with no links.
    pub(super) fn move_to(&mut self, domain: &Domain) {
        self.handle_links(&Links::default());
        self.rib.set_further(domain.is_further_table());
        let name = domain.qualify(self.family().protocol());
        self.log = Log::new(&name);
        self.rip.set_log(Log::new(&name));
        self.domain = domain.clone();
    }

    pub(super) fn rib_mut(&mut self) -> &mut Rib {
        &mut self.rib
    }

    pub(super) fn is_lent(&self) -> bool {
        self.redistribution.is_lending()
    }

    pub(super) fn lend(&mut self, is_lent: bool) {
        self.redistribution.set_lending(is_lent, &self.rib);
    }

    /// Passes to the main table what a further one lends and asks. A VRF has nothing to pass.
    pub(super) fn consult(&mut self, main: &mut Instance) {
        self.rib.ask_about_gateways(&mut main.rib);
        (main.redistribution).borrow(&mut self.redistribution, self.domain.table(), &self.rib);
    }

    pub(super) fn set_gateway(&mut self, way: &Way) {
        self.rib.set_gateway(way);
        self.has_new_gateways = true;
    }
}
