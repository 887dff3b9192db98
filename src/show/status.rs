//! `show ipv6 ripng status` and `show ip rip status`, in FRR's words and columns.

use std::collections::BTreeSet;
use std::net::IpAddr;

use serde::Serialize;

use super::view::{Style, View, age, remaining};
use crate::base::{Family, Prefix, Source, join, say};
use crate::policy::ListKind;
use crate::rip::Engine;
use crate::rip::keys::KeySource;
use crate::rip::settings::{Direction, DistanceRule, DistributePoint, Timers, Versions};

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Status {
    pub(super) family: Family,
    pub(super) timers: Timers,
    pub(super) next_update_seconds: u64,
    filters: Vec<Filter>,
    pub(super) default_metric: u32,
    pub(super) redistributing: Vec<Source>,
    pub(super) send_version: Versions,
    pub(super) receive_version: Versions,
    pub(super) interfaces: Vec<Speaker>,
    pub(super) networks: Vec<String>,
    pub(super) sources: Vec<Gateway>,
    pub(super) distance: u8,
    distances: Vec<Distance>,
    unreached_neighbors: Vec<UnreachedNeighbor>,
}

#[derive(Serialize)]
struct UnreachedNeighbor {
    address: IpAddr,
    reason: String,
}

#[derive(Serialize)]
struct Filter {
    direction: Direction,
    interface: Option<String>,
    #[serde(rename = "type")]
    kind: ListKind,
    list: String,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Speaker {
    pub name: String,
    pub send: Versions,
    pub receive: Versions,
    pub key_chain: Option<String>,
    pub passive: bool,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Gateway {
    pub address: IpAddr,
    pub bad_packets: u64,
    pub bad_routes: u64,
    pub distance: u8,
    pub last_update_seconds: u64,
}

#[derive(Serialize)]
struct Distance {
    source: Prefix,
    distance: u8,
    list: Option<String>,
}

impl Status {
    pub fn of(engine: &Engine) -> Status {
        let family = engine.family();
        let router = engine.router();
        let version = |versions: Versions| family.pick(versions, Versions::One);
        let filter = |(place, list): (&DistributePoint, &String)| Filter {
            direction: place.point.direction,
            interface: place.point.interface.clone(),
            kind: place.kind,
            list: list.clone(),
        };
        let speakers = engine.interfaces().iter().map(|each| Speaker {
            name: each.name.clone(),
            send: each.send,
            receive: each.receive,
            key_chain: if let Some(KeySource::Chain(name)) = &each.settings.auth.keys {
                Some(name.clone())
            } else {
                None
            },
            passive: each.passive,
        });
        let gateways = engine.neighbors().iter().map(|each| Gateway {
            address: each.address(),
            bad_packets: each.faults().packets,
            bad_routes: each.faults().routes,
            distance: engine.judge().distance(each, Prefix::default_route(family)),
            last_update_seconds: (engine.now() - each.last_heard()).as_secs(),
        });
        let named = router
            .interfaces
            .iter()
            .cloned()
            .chain(router.neighbors.iter().map(|each| each.address.to_string()));
        let distance =
            |(source, DistanceRule { distance, list }): (&Prefix, &DistanceRule)| Distance {
                source: *source,
                distance: *distance,
                list: list.clone(),
            };
        Status {
            family,
            timers: router.timers,
            next_update_seconds: engine
                .next_update()
                .map_or(0, |at| remaining(at - engine.now())),
            filters: router.distribute_lists.iter().map(filter).collect(),
            default_metric: router.default_metric,
            redistributing: router.redistribute.keys().copied().collect(),
            send_version: version(router.version.send()),
            receive_version: version(router.version.receive()),
            interfaces: speakers.collect(),
            networks: router
                .networks
                .iter()
                .map(Prefix::to_string)
                .chain(named)
                .collect(),
            sources: gateways.collect(),
            unreached_neighbors: router
                .neighbors
                .iter()
                .filter_map(|each| {
                    Some(UnreachedNeighbor {
                        address: each.address,
                        reason: engine.unreached(each)?.to_string(),
                    })
                })
                .collect(),
            distance: router.distance,
            distances: router.distances.iter().map(distance).collect(),
        }
    }

    /// The lists of one interface, or with none the lists for all.
    pub(super) fn filter_names(
        &self,
        direction: Direction,
        interface: Option<&str>,
    ) -> Option<String> {
        let is_there =
            |it: &&Filter| it.direction == direction && it.interface.as_deref() == interface;
        let names = self
            .filters
            .iter()
            .filter(is_there)
            .map(|it| match it.kind {
                ListKind::Prefix => format!("(prefix-list) {}", it.list),
                ListKind::Access => it.list.clone(),
            });
        Some(join(names, ", ")).filter(|names| !names.is_empty())
    }

    pub(super) fn filtered_interfaces(&self) -> BTreeSet<&str> {
        self.filters
            .iter()
            .filter_map(|it| it.interface.as_deref())
            .collect()
    }

    fn write_filters(&self, direction: Direction, title: &str, out: &mut String) {
        let global = self.filter_names(direction, None);
        let global = global.as_deref().unwrap_or("not set");
        say!(
            out,
            "  {title} update filter list for all interface is {global}"
        );
        for interface in self.filtered_interfaces() {
            if let Some(names) = self.filter_names(direction, Some(interface)) {
                say!(out, "    {interface} filtered by {names}");
            }
        }
    }

    pub(super) fn write_timers(&self, out: &mut String) {
        let family = self.family;
        let Timers {
            update,
            timeout,
            garbage,
        } = self.timers;
        say!(
            out,
            "Routing Protocol is \"{}\"",
            family.pick("rip", "RIPng")
        );
        say!(
            out,
            "  Sending updates every {update} seconds with +/-50%, next due in {} seconds",
            self.next_update_seconds
        );
        say!(
            out,
            "  Timeout after {timeout} seconds, garbage collect after {garbage} seconds"
        );
    }

    /// Up to the heading of the neighbors.
    pub(super) fn write_settings(&self, out: &mut String) {
        let family = self.family;
        say!(
            out,
            "  Default redistribution metric is {}",
            self.default_metric
        );
        say!(
            out,
            "  Redistributing:{}",
            self.redistributing
                .iter()
                .map(|source| format!("{}{source}", family.pick(" ", "    ")))
                .collect::<String>()
        );
        let receive = if self.receive_version == Versions::Both {
            "any version".into()
        } else {
            format!("version {}", self.receive_version)
        };
        say!(
            out,
            "  Default version control: send version {}, receive {receive} ",
            self.send_version
        );
        say!(
            out,
            "    Interface        Send  Recv{}",
            family.pick("   Key-chain", "")
        );
        for each in &self.interfaces {
            let chain = family.pick(
                format!("    {}", each.key_chain.as_deref().unwrap_or_default()),
                String::new(),
            );
            say!(
                out,
                "    {:17}{:3}   {:3}{chain}",
                each.name,
                each.send,
                each.receive
            );
        }
        say!(out, "  Routing for Networks:");
        self.networks
            .iter()
            .for_each(|network| say!(out, "    {network}"));
        if family == Family::V4 && self.interfaces.iter().any(|each| each.passive) {
            say!(out, "  Passive Interface(s):");
            self.interfaces
                .iter()
                .filter(|each| each.passive)
                .for_each(|each| say!(out, "    {}", each.name));
        }
        say!(
            out,
            "  Routing Information Sources:\n    Gateway          BadPackets BadRoutes  Distance Last Update"
        );
    }

    fn write_gateways(&self, out: &mut String) {
        let family = self.family;
        for Gateway {
            address,
            bad_packets,
            bad_routes,
            distance,
            last_update_seconds,
        } in &self.sources
        {
            let since = age(*last_update_seconds);
            match family {
                Family::V4 => {
                    say!(
                        out,
                        "    {address:16} {bad_packets:9} {bad_routes:9} {distance:9}   {since}"
                    )
                }
                Family::V6 => {
                    say!(
                        out,
                        "    {address} \n{bad_packets:25} {bad_routes:10} {distance:10}      {since}"
                    )
                }
            }
        }
    }

    pub(super) fn write_distances(&self, out: &mut String) {
        let family = self.family;
        if family == Family::V4
            || self.distance != crate::rip::settings::DEFAULT_DISTANCE
            || !self.distances.is_empty()
        {
            say!(out, "  Distance: (default is {})", self.distance);
        }
        if !self.distances.is_empty() {
            say!(out, "    Address           Distance  List");
        }
        for Distance {
            source,
            distance,
            list,
        } in &self.distances
        {
            say!(
                out,
                "    {source:20}  {distance:4}  {}",
                list.as_deref().unwrap_or_default()
            );
        }
    }
}

impl View for Status {
    fn text(&self, _: Style, out: &mut String) {
        self.write_timers(out);
        self.write_filters(Direction::Out, "Outgoing", out);
        self.write_filters(Direction::In, "Incoming", out);
        self.write_settings(out);
        self.write_gateways(out);
        self.write_distances(out);
        for UnreachedNeighbor { address, reason } in &self.unreached_neighbors {
            say!(out, "  Nothing is sent to neighbor {address}: {reason}");
        }
    }
}
