//! A route's next hops, as zebra lists them.

use std::net::IpAddr;

use serde::Serialize;

use super::json::is_false;
use crate::base::{Family, Hop, IfIndex, Prefix, Via};
use crate::instance::Instance;
use crate::rib::{Rib, merge};
use crate::show::routes::Row;

#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct NextHop<'a> {
    flags: u8,
    #[serde(skip_serializing_if = "is_false")]
    fib: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    ip: Option<IpAddr>,
    #[serde(skip_serializing_if = "Option::is_none")]
    afi: Option<&'static str>,
    #[serde(skip_serializing_if = "is_false")]
    directly_connected: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    interface_index: Option<IfIndex>,
    #[serde(skip_serializing_if = "Option::is_none")]
    interface_name: Option<&'a str>,
    #[serde(skip_serializing_if = "is_false")]
    unreachable: bool,
    #[serde(skip_serializing_if = "is_false")]
    reject: bool,
    #[serde(skip_serializing_if = "is_false")]
    blackhole: bool,
    /// It is a way to the recursive next hop before it.
    #[serde(skip_serializing_if = "is_false")]
    resolver: bool,
    #[serde(skip_serializing_if = "is_false")]
    active: bool,
    #[serde(skip_serializing_if = "is_false")]
    on_link: bool,
    /// Its gateway lies behind another route.
    #[serde(skip_serializing_if = "is_false")]
    recursive: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    rmap_source: Option<IpAddr>,
    weight: u16,
}

impl<'a> NextHop<'a> {
    fn to(gateway: Option<IpAddr>) -> NextHop<'a> {
        NextHop {
            ip: gateway,
            afi: gateway.map(|gateway| Family::of(gateway).pick("ipv4", "ipv6")),
            active: true,
            weight: 1,
            ..NextHop::default()
        }
    }

    fn through(instance: &'a Instance, row: &Row<'_>, hop: &Hop) -> NextHop<'a> {
        let link = instance.rib().link(hop.interface);
        let forwarding = instance.rib().wanted(row.prefix);
        let ours = forwarding.filter(|_| row.selected && row.is_ours());
        let is_filtered = ours.is_some_and(|ours| !has(ours.via.hops(), hop));
        let active = link.is_some_and(|link| link.is_operational()) && !is_filtered;
        NextHop {
            fib: row.installed && active,
            directly_connected: hop.gateway.is_none(),
            interface_index: Some(hop.interface),
            interface_name: Some(link.map_or("unknown", |link| &link.name)),
            active,
            on_link: hop.onlink,
            weight: hop.weight.get(),
            rmap_source: ours.and_then(|ours| ours.source).filter(|_| active),
            ..NextHop::to(hop.gateway)
        }
    }

    fn with_flags(mut self) -> NextHop<'a> {
        let bits = [self.active, self.fib, self.recursive, self.on_link];
        self.flags = (0..).zip(bits).map(|(at, bit)| u8::from(bit) << at).sum();
        self
    }

    pub fn is_active(&self) -> bool {
        self.active
    }

    pub fn is_in_fib(&self) -> bool {
        self.fib
    }

    pub fn indent(&self) -> usize {
        if self.resolver { 2 } else { 0 }
    }

    /// As a row of the table has it.
    pub fn in_table(&self) -> String {
        match (self.ip, self.interface_name) {
            (Some(ip), Some(name)) => self.described(format!("via {ip}, {name}")),
            (Some(ip), None) => self.described(format!("via {ip}")),
            (None, Some(name)) => self.described(format!("is directly connected, {name}")),
            (None, None) => self.described(self.discard().into()),
        }
    }

    /// As one route's detail has it.
    pub fn in_detail(&self) -> String {
        match (self.ip, self.interface_name) {
            (Some(ip), Some(name)) => self.described(format!("{ip}, via {name}")),
            (Some(ip), None) => self.described(ip.to_string()),
            (None, Some(name)) => self.described(format!("directly connected, {name}")),
            (None, None) => self.described(self.discard().into()),
        }
    }

    fn discard(&self) -> &'static str {
        if self.reject {
            "unreachable (ICMP unreachable)"
        } else {
            "unreachable (blackhole)"
        }
    }

    fn described(&self, mut way: String) -> String {
        way.extend((!self.active).then_some(" inactive"));
        way.extend(self.on_link.then_some(" onlink"));
        way.extend(self.recursive.then_some(" (recursive)"));
        way.extend(self.rmap_source.map(|source| format!(", rmapsrc {source}")));
        format!("{way}, weight {}", self.weight)
    }
}

fn has(hops: &[Hop], hop: &Hop) -> bool {
    hops.iter().any(|each| each.is_same(hop))
}

/// The hops of the route that a static route to `prefix` reaches its gateway by.
fn way_to(rib: &Rib, gateway: IpAddr, prefix: Prefix) -> Vec<Hop> {
    let mut around = Prefix::host(gateway).and_shorter();
    let via = around.find_map(|each| {
        let learned = || rib.learned(each).map(|route| route.via.clone());
        let via = merge(rib.selected(each)).or_else(learned);
        via.filter(|_| each != prefix && !each.is_default())
    });
    via.map(|via| via.hops().to_vec()).unwrap_or_default()
}

/// The configured gateways of a static route that are not next hops themselves.
fn far_gateways(rib: &Rib, row: &Row<'_>) -> Vec<IpAddr> {
    let configured = rib.statics().get(&row.prefix).into_iter().flatten();
    configured
        .filter(|(_, route)| row.is_static && route.distance == row.distance)
        .filter_map(|(target, _)| target.gateway())
        .filter(|far| row.via.hops().iter().all(|hop| hop.gateway != Some(*far)))
        .collect()
}

pub fn of<'a>(instance: &'a Instance, row: &Row<'_>) -> Vec<NextHop<'a>> {
    let rib = instance.rib();
    let mut all = Vec::new();
    let mut direct = row.via.hops().to_vec();
    for gateway in far_gateways(rib, row) {
        let way = way_to(rib, gateway, row.prefix);
        let behind = Vec::from_iter(direct.extract_if(.., |hop| has(&way, hop)));
        all.extend((!behind.is_empty()).then(|| NextHop {
            recursive: true,
            ..NextHop::to(Some(gateway))
        }));
        all.extend(behind.iter().map(|hop| NextHop {
            resolver: true,
            ..NextHop::through(instance, row, hop)
        }));
    }
    // Zebra sorts by kind of next hop, and then by gateway.
    direct.sort_by_key(|hop| (hop.gateway, hop.interface));
    all.extend(
        direct
            .iter()
            .map(|hop| NextHop::through(instance, row, hop)),
    );
    if matches!(row.via, Via::Blackhole | Via::Reject) {
        all.push(NextHop {
            fib: row.installed,
            unreachable: true,
            reject: row.via == Via::Reject,
            blackhole: row.via == Via::Blackhole,
            ..NextHop::to(None)
        });
    }
    all.into_iter().map(NextHop::with_flags).collect()
}
