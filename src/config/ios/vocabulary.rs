//! How IOS's commands start. They tell which stanza a line is in when nothing is indented, and a
//! command that does not concern RIP from a mistake.

use super::words::Line;
use crate::base::IosName;
use crate::config::slip::{Slip, resembles};
use crate::grammar::abbreviates;

/// Commands of privileged mode, which scripts and pasted sessions hold.
pub const EXEC: &[&str] = &[
    "en|able",
    "conf|igure",
    "wr|ite",
    "cop|y",
    "do",
    "sho|w",
    "ping",
    "traceroute",
    "debug",
    "undebug",
    "clear",
    "reload",
    "term|inal",
];

pub const PROTOCOLS: &[&str] = &[
    "o|spf", "ospfv3", "e|igrp", "b|gp", "is|is", "igrp", "odr", "mobile", "lisp", "iso-igrp",
    "nhrp",
];

/// Headings of stanzas that do not concern RIP.
pub const HEADINGS: &[&str] = &[
    "lin|e",
    "vlan",
    "controller",
    "control-plane",
    "gatekeeper",
    "archive",
    "redundancy",
    "class-map",
    "policy-map",
    "map-class",
    "ip dhcp pool",
    "ipv6 dhcp pool",
    "ip vrf",
    "vrf definition",
    "ip sla",
    "track",
    "crypto isakmp policy",
    "crypto ipsec",
    "crypto pki",
    "crypto ikev2",
    "crypto keyring",
    "voice",
    "voice-port",
    "voice-card",
    "dial-peer",
    "telephony-service",
    "ephone",
    "ephone-dn",
    "call-home",
    "object-group",
    "zone",
    "zone-pair",
    "event manager",
    "flow",
    "vpdn-group",
    "bba-group",
    "aaa group",
    "radius server",
    "tacacs server",
    "mac access-list",
    "arp access-list",
    "virtual-service",
    "parameter-map",
    "bfd-template",
];

/// The first words of the other commands that stand in no stanza.
const GLOBAL: &str = "aaa access-list alias app-hosting arp async-bootp authentication auto \
    autonomic banner bfd boot boot-end-marker boot-start-marker bridge buffers call card cdp \
    chat-script class-map clns clock cns config-register connect crypto cts cwmp default device \
    device-tracking diagnostic dial-peer dialer dialer-list dot11 dot1x dspfarm enable end \
    energywise epm errdisable ethernet event exception facility-alarm fax file frame-relay ftp-server \
    gateway hw-module identity iox ip ipv6 ipx isdn key kron l2 l2tp-class lacp license lldp logging \
    login mac mac-address-table macro mdns-sd mediatrace memory memory-size menu metadata mgcp mls mmi \
    modemcap monitor mpls multilink netconf netconf-yang network-clock network-clock-participate \
    network-clock-select ntp parser password platform pnp port-channel power priority-list privilege \
    process pseudowire-class qos queue-list radius-server resource restconf rmon rtr sccp scheduler \
    sdm secure security service service-module sip-ua snmp snmp-server sntp spanning-tree spd \
    stackwise-virtual subscriber switch system table-map tacacs-server tag-switching template \
    tftp-server time-range transceiver udld upgrade username version vpdn vstack vtp wlccp wsma x25";

/// The first words of an interface's commands.
const INTERFACE: &str = "arp async atm authentication auto backup bandwidth bfd bridge-group cable \
    carrier-delay cdp channel-group channel-protocol clns clock clockrate compress crc crypto dampening \
    delay dialer dialer-group dot1x dsl dsu duplex encapsulation fair-queue flowcontrol frame-relay \
    full-duplex glbp half-duplex hold-queue ip ipv6 isdn isis keepalive lacp lldp load-interval \
    logging mac-address mdix media-type mls mop mpls mtu negotiation ntp ospfv3 peer power ppp pppoe \
    pppoe-client priority-group pvc random-detect rate-limit serial service service-module \
    service-policy snmp spanning-tree speed standby storm-control switchport tag-switching \
    traffic-shape tunnel udld vrf vrrp xconnect zone-member";

fn is_among(line: &Line<'_>, keywords: &str) -> bool {
    let first = line.words().peek().unwrap_or_default();
    let fits = |keyword: &str| first.len() >= keyword.len().min(3) && abbreviates(first, keyword);
    keywords.split_ascii_whitespace().any(fits)
}

pub fn is_global(line: &Line<'_>) -> bool {
    is_among(line, GLOBAL)
}

pub fn is_of_interface(line: &Line<'_>) -> bool {
    is_among(line, INTERFACE)
}

/// Whether it is a command that RIP depends on, in the wrong place or mistyped. Those that are
/// right have been taken by the time that this is asked.
pub fn resembles_ours(line: &Line<'_>) -> bool {
    const ALONE: &[&str] = &[
        "shutdown",
        "hostname",
        "passive-interface",
        "distribute-list",
    ];
    const AFTER_IP: &[&str] = &[
        "address",
        "route",
        "split-horizon",
        "summary-address",
        "unicast-routing",
    ];
    let mut words = line.words();
    let first = words.word().unwrap_or_default();
    let second = words.word().unwrap_or_default();
    let is_other = words.choose(PROTOCOLS).is_some()
        || ["address-pool", "mroute", "router", "rsvp", "rtp", "sip"].contains(&second);
    let is_ip = resembles(first, "ip") || resembles(first, "ipv6");
    let is_ours = resembles(second, "rip") || AFTER_IP.iter().any(|it| resembles(second, it));
    (is_ip && is_ours && !is_other) || ALONE.iter().any(|it| resembles(first, it))
}

/// Whether it is a mistyped heading of a stanza that is read.
pub fn resembles_heading(line: &Line<'_>) -> bool {
    let slip = Slip::new(line.text);
    let at = usize::from(slip.is(0, &["ipv6"]));
    let names_interface = slip.word(2).is_empty() && IosName::recognise(slip.word(1)).is_some();
    slip.is(0, &["interface"])
        || slip.is(at, &["router"]) && !slip.word(at).eq_ignore_ascii_case("route")
        || slip.is(at + 1, &["rip"]) && slip.is(at, &["route"])
        || slip.is(0, &["key"]) && slip.is(1, &["chain"])
        || names_interface && !is_of_interface(line) && !slip.is(0, &["passive-interface"])
}
