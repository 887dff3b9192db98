//! Lines that only one of the two dialects has.

use std::net::{Ipv4Addr, Ipv6Addr};

use ipnet::{IpNet, Ipv4Net};

use super::session::without_prompt;
use super::words::Words;

const IOS: &[&str] = &[
    "ipv6 uni|cast-routing",
    "ipv6 router rip",
    "ipv6 router eigrp",
    "ipv6 router ospf",
    "ipv6 enable",
    "ipv6 cef",
    "ip cef",
    "ip classless",
    "ip routing",
    "ip subnet-zero",
    "ip forward-protocol",
    "ip http",
    "ip domain",
    "ip domain-lookup",
    "ip domain-name",
    "ip summary-address rip",
    "ip access-list standard",
    "ip access-list extended",
    "ip default-network",
    "ip default-gateway",
    "service timestamps",
    "boot-start-marker",
    "enable secret",
    "aaa new-model",
    "line con|sole",
    "line aux",
    "clock rate",
    "duplex",
    "encapsulation",
    "switchport",
    "spanning-tree",
];

const FRR: &[&str] = &[
    "frr",
    "router ripng",
    "ipv6 ripng",
    "ip forwarding",
    "ipv6 forwarding",
    "log stdout",
    "log file",
    "log syslog",
    "allow-ecmp",
    "link-detect",
    "redistribute kernel",
    "ip rip authentication string",
    "ip rip split-horizon",
    "service integrated-vtysh-config",
];

fn words_of(text: &str) -> Words<'_> {
    let mut words = Words::new(text);
    words.take("no");
    words
}

/// Whether IOS has this line, and FRR would refuse it or could not mean it.
pub fn is_ios_line(text: &str) -> bool {
    // A large config is mostly these, and is asked about line by line.
    const COMMON: [&str; 6] = [
        "route ",
        "ip route ",
        "ipv6 route ",
        "ip prefix-list ",
        "ipv6 prefix-list ",
        "access-list ",
    ];
    let start = text.trim_ascii_start();
    if COMMON.iter().any(|common| start.starts_with(common)) {
        return false;
    }
    let mut words = words_of(without_prompt(text));
    if words.take("ver|sion") {
        words
            .peek()
            .is_some_and(|it| it.contains('.') && it.parse::<f32>().is_ok())
    } else if words.take("ip ad|dress") {
        words.masked().is_ok() || words.take("dhcp")
    } else if words.take("net|work") {
        words.optional::<Ipv4Addr>().is_some() && words.end().is_ok()
    } else if words.take("ipv6 ad|dress") {
        words.optional::<Ipv6Addr>().is_some() && words.take("l|ink-local")
    } else if words.take("ipv6 rip") {
        let settings = [
            "en|able",
            "default-information",
            "summary-address",
            "metric-offset",
        ];
        words.word().is_some() && words.choose(&settings).is_some()
    } else if words.take("redistribute") {
        words.choose(&["ospf", "eigrp", "bgp"]).is_some() && words.optional::<u32>().is_some()
    } else if words.take("timers basic") {
        (0..4).all(|_| words.optional::<u32>().is_some())
    } else {
        IOS.iter().any(|phrase| words.take(phrase))
    }
}

/// Whether it is IOS's prompt and a command after it. FRR's prompt ends with a space.
pub fn is_ios_prompt(text: &str) -> bool {
    let typed = text.split_once(['#', '>']).map_or("", |(_, typed)| typed);
    typed.starts_with(char::is_alphabetic) && without_prompt(text) != text
}

/// Whether FRR or ripsh has this line, and IOS would refuse it.
pub fn is_frr_line(text: &str) -> bool {
    let mut words = words_of(text);
    if words.take("network") {
        let is_prefix = words.optional::<Ipv4Net>().is_some();
        is_prefix
            || words
                .word()
                .is_some_and(|it| it.starts_with(char::is_alphabetic))
    } else if words.take("ip address") || words.take("ip route") || words.take("route") {
        words.optional::<IpNet>().is_some()
    } else if words.take("version 1 receive-both") || words.take("auto-summary host-routes") {
        true
    } else if words.take("line vty") {
        words.end().is_ok()
    } else {
        FRR.iter().any(|phrase| words.take(phrase))
    }
}
