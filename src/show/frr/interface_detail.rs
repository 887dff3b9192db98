//! One interface in full.

use serde::Serialize;

use super::interface::{Interface, up_or_down, with_length};
use crate::base::{
    Address, Family, Link, LinkDetail, LinkKind, Links, Transitions, WallClock, join, say,
};

const UNSPECIFIED: &str = "Not specified by CLI";

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Full<'a> {
    administrative_status: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    operational_status: Option<&'static str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    link_detection: Option<bool>,
    link_ups: u32,
    link_downs: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    last_link_up: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    last_link_down: Option<String>,
    vrf_name: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    description: Option<&'a str>,
    #[serde(rename = "OsDescription", skip_serializing_if = "Option::is_none")]
    alias: Option<&'a str>,
    mpls_enabled: bool,
    /// Routes through it are ignored while it has no carrier.
    link_down: bool,
    link_down_v6: bool,
    mc_forwarding_v4: bool,
    mc_forwarding_v6: bool,
    multicast_config: &'static str,
    shutdown_config: &'static str,
    mpls_config: &'static str,
    pseudo_interface: bool,
    #[serde(flatten)]
    device: Option<Device<'a>>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Device<'a> {
    index: u32,
    /// Linux has no such thing, and reports 0.
    metric: u32,
    mtu: u32,
    speed: u32,
    txqlen: u32,
    flags: String,
    #[serde(rename = "type")]
    medium: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    hardware_address: Option<String>,
    ip_addresses: Vec<IpAddress<'a>>,
    interface_type: &'static str,
    interface_slave_type: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    bridge_vlan_aware: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    vlan_id: Option<u16>,
    #[serde(skip_serializing_if = "Option::is_none")]
    master_interface: Option<&'a str>,
    lacp_bypass: bool,
    protodown: &'static str,
    #[serde(skip_serializing_if = "Option::is_none")]
    parent_interface: Option<&'a str>,
    #[serde(skip_serializing_if = "Option::is_none")]
    parent_ifindex: Option<u32>,
    carrier_changes: u32,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct IpAddress<'a> {
    address: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    peer: Option<String>,
    secondary: bool,
    no_prefix_route: bool,
    unnumbered: bool,
    #[serde(skip_serializing_if = "Option::is_none")]
    label: Option<&'a str>,
}

impl<'a> IpAddress<'a> {
    fn of(address: &Address, link: &Link, detail: &'a LinkDetail) -> IpAddress<'a> {
        let is_host = address.subnet.is_host() || address.peer.is_some();
        let label = detail.labels.get(&address.local);
        IpAddress {
            address: with_length(address),
            peer: (address.peer).map(|peer| format!("{peer}/{}", address.subnet.length())),
            secondary: address.secondary,
            no_prefix_route: !address.routed,
            unnumbered: address.local.is_ipv4() && is_host,
            label: label.map(String::as_str).filter(|it| *it != link.name),
        }
    }

    fn write(&self, out: &mut String) {
        let family = if self.address.contains(':') { "6" } else { "" };
        let mut line = format!("  inet{family} {}", self.address);
        line.extend(self.peer.as_ref().map(|peer| format!(" peer {peer}")));
        line.extend(self.secondary.then_some(" secondary"));
        line.extend(self.no_prefix_route.then_some(" noprefixroute"));
        line.extend(self.unnumbered.then_some(" unnumbered"));
        line.extend(self.label.map(|label| format!(" {label}")));
        say!(out, "{line}");
    }
}

fn flags(link: &Link, detail: &LinkDetail) -> String {
    let all = [
        ("UP", link.up),
        ("LOWER_UP", link.carrier),
        ("BROADCAST", detail.can_broadcast),
        ("LOOPBACK", link.kind == LinkKind::Loopback),
        ("POINTOPOINT", link.kind == LinkKind::PointToPoint),
        ("RUNNING", link.carrier),
        ("NOARP", detail.lacks_arp),
        ("PROMISC", detail.is_promiscuous),
        ("ALLMULTI", detail.hears_all_groups),
        ("MULTICAST", detail.can_multicast),
    ];
    let set = all.into_iter().filter(|(_, is_set)| *is_set);
    format!("<{}>", join(set.map(|(name, _)| name), ","))
}

/// By the kernel's `ARPHRD` number.
fn medium(number: u16) -> &'static str {
    match number {
        1 => "Ethernet",
        32 => "InfiniBand",
        256 => "SLIP",
        512 => "PPP",
        768 => "IPIP Tunnel",
        769 => "IPIP6 Tunnel",
        772 => "Loopback",
        776 => "IPv6-in-IPv4 SIT",
        778 => "GRE over IP",
        779 => "PIMSM registration",
        823 => "GRE over IPv6",
        _ => "Unknown",
    }
}

fn interface_type(driver: Option<&str>) -> &'static str {
    match driver.unwrap_or_default() {
        "bridge" => "Bridge",
        "vlan" => "Vlan",
        "vxlan" => "Vxlan",
        "vrf" => "VRF",
        "veth" => "VETH",
        "bond" | "team" => "bond",
        "macvlan" => "macvlan",
        "gre" => "GRE",
        "ip6gre" => "IP6GRE",
        "gretap" => "GRETAP",
        "ip6gretap" => "IP6GRETAP",
        "dummy" => "dummy",
        _ => "Other",
    }
}

impl<'a> Device<'a> {
    fn of(of: &'a Interface, link: &Link, detail: &'a LinkDetail, links: &'a Links) -> Device<'a> {
        let slave_type = match detail.master_driver.as_deref() {
            None => "None",
            Some("bridge") => "Bridge",
            Some("bond" | "team") => "Bond",
            Some("vrf") => "Vrf",
            Some(_) => "Other",
        };
        let master = of.master.as_ref();
        let master = master.filter(|_| matches!(slave_type, "Bridge" | "Bond"));
        let parent = detail.parent.filter(|_| !detail.is_parent_elsewhere);
        let parent = parent.and_then(|index| links.get(&index));
        let bytes = link.hardware.iter().map(|byte| format!("{byte:02x}"));
        let has_hardware = link.hardware.iter().any(|byte| *byte != 0);
        let addresses = of.addresses().into_iter();
        Device {
            index: link.index,
            metric: 0,
            mtu: link.mtu,
            speed: detail.megabits,
            txqlen: detail.queue_length,
            flags: flags(link, detail),
            medium: medium(detail.hardware_type),
            hardware_address: has_hardware.then(|| join(bytes, ":")),
            ip_addresses: addresses
                .map(|it| IpAddress::of(it, link, detail))
                .collect(),
            interface_type: interface_type(detail.driver.as_deref()),
            interface_slave_type: slave_type,
            bridge_vlan_aware: detail.filters_vlans,
            vlan_id: detail.vlan,
            master_interface: master.map(|master| &*master.name),
            lacp_bypass: false,
            protodown: if detail.is_held_down { "on" } else { "off" },
            parent_interface: parent.map(|parent| &*parent.name),
            parent_ifindex: detail.parent.filter(|_| parent.is_none()),
            carrier_changes: detail.carrier_changes,
        }
    }

    fn write(&self, full: &Full<'_>, out: &mut String) {
        say!(
            out,
            "  index {} metric {} mtu {} speed {} txqlen {}\n  flags: {}",
            self.index,
            self.metric,
            self.mtu,
            self.speed,
            self.txqlen,
            self.flags
        );
        let mpls = if full.mpls_enabled { "enabled" } else { "" };
        say!(out, "  MPLS {mpls} {}", full.mpls_config);
        let notes = [
            (full.link_down, "Ignore all v4 routes with linkdown"),
            (full.link_down_v6, "Ignore all v6 routes with linkdown"),
            (full.mc_forwarding_v4, "v4 Multicast forwarding is on"),
            (full.mc_forwarding_v6, "v6 Multicast forwarding is on"),
        ];
        for (_, note) in notes.into_iter().filter(|(holds, _)| *holds) {
            say!(out, "  {note}");
        }
        say!(out, "  Multicast config is {}", full.multicast_config);
        say!(out, "  Shutdown config is {}", full.shutdown_config);
        say!(out, "  Type: {}", self.medium);
        line(out, "HWaddr:", self.hardware_address.as_ref());
        self.ip_addresses.iter().for_each(|it| it.write(out));
        say!(out, "  Interface Type {}", self.interface_type);
        say!(out, "  Interface Slave Type {}", self.interface_slave_type);
        let aware = self
            .bridge_vlan_aware
            .map(|it| if it { "yes" } else { "no" });
        line(out, "Bridge VLAN-aware:", aware);
        line(out, "VLAN Id", self.vlan_id);
        line(out, "Master interface:", self.master_interface);
        let note = if self.interface_type == "bond" {
            "(n/a)"
        } else {
            ""
        };
        say!(out, "  protodown: {} {note}", self.protodown);
        line(out, "Parent interface:", self.parent_interface);
        line(out, "Parent ifindex:", self.parent_ifindex);
    }
}

fn line(out: &mut String, title: &str, value: Option<impl std::fmt::Display>) {
    if let Some(value) = value {
        say!(out, "  {title} {value}");
    }
}

impl<'a> Full<'a> {
    pub fn of(interface: &'a Interface, detail: &'a LinkDetail, links: &'a Links) -> Full<'a> {
        let Transitions { ups, downs, .. } = interface.transitions;
        // The calendar is kept in whole seconds.
        let stamp = |at: WallClock| at.local().strftime("%Y/%m/%d %T.00").to_string();
        let link = interface.link.as_ref();
        Full {
            administrative_status: up_or_down(interface.is_up()),
            operational_status: interface.has_carrier().map(up_or_down),
            link_detection: interface.is_up().then_some(interface.follows_carrier),
            link_ups: ups.count,
            link_downs: downs.count,
            last_link_up: ups.last.map(stamp),
            last_link_down: downs.last.map(stamp),
            vrf_name: &interface.vrf,
            description: interface.description.as_deref(),
            alias: detail.alias.as_deref(),
            mpls_enabled: detail.takes_mpls,
            link_down: detail.ignores_dead_routes[Family::V4],
            link_down_v6: detail.ignores_dead_routes[Family::V6],
            mc_forwarding_v4: detail.forwards_multicast[Family::V4],
            mc_forwarding_v6: detail.forwards_multicast[Family::V6],
            multicast_config: UNSPECIFIED,
            shutdown_config: if interface.is_shut_down {
                "Enabled by CLI"
            } else {
                UNSPECIFIED
            },
            mpls_config: UNSPECIFIED,
            pseudo_interface: link.is_none(),
            device: link.map(|link| Device::of(interface, link, detail, links)),
        }
    }

    pub fn write(&self, name: &str, out: &mut String) {
        let state = match (self.link_detection, self.operational_status) {
            (None, _) => "down".into(),
            (_, None) => "up, line protocol detection is disabled".into(),
            (_, Some(status)) => format!("up, line protocol is {status}"),
        };
        say!(out, "Interface {name} is {state}");
        let changes = [
            ("ups:  ", self.link_ups, &self.last_link_up),
            ("downs:", self.link_downs, &self.last_link_down),
        ];
        for (title, count, last) in changes {
            let last = last.as_deref().unwrap_or("(never)");
            say!(out, "  Link {title} {count:5}    last: {last}");
        }
        let changes = self.device.as_ref().map_or(0, |it| it.carrier_changes);
        say!(out, "  Total Carrier Changes: {changes}");
        say!(out, "  vrf: {}", self.vrf_name);
        line(out, "Description:", self.description);
        line(out, "OS Description:", self.alias);
        match &self.device {
            Some(device) => device.write(self, out),
            None => say!(out, "  pseudo interface"),
        }
    }
}
