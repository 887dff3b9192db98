//! What the programs that scripts start are for.

/// What it means that a script starts a program or a service.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// It does nothing that outlasts it, or nothing that a lab could notice.
    Idle,
    /// It starts the routing daemons.
    Router,
    /// It has no bearing on routing, and is called this in the list of what was left out.
    Unrelated(&'static str),
    /// It bears on routing, in this way.
    Unsupported(&'static str),
    /// Another routing suite.
    Suite(&'static str),
}

pub const NO_ADVERTISEMENTS: &str = "router advertisements are not sent";
pub const OTHER: &str = "other commands";

pub fn purpose(program: &str) -> Purpose {
    use Purpose::{Idle, Router, Suite, Unrelated, Unsupported};
    match program {
        "" | ":" | "true" | "false" | "set" | "unset" | "sleep" | "wait" | "mkdir" | "chmod"
        | "chown" | "touch" | "rm" | "ls" | "hostname" | "date" | "clear" | "tail" | "grep"
        | "ps" | "ping" | "ping6" | "traceroute" | "netstat" | "ss" | "ethtool" | "ifup"
        | "ifreload" | "networking" | "network" | "daemon-reload" | "trap" | "modprobe" => Idle,
        "frr" | "frrinit" | "docker-start" | "watchfrr" | "quagga" | "zebra" | "ripd"
        | "ripngd" | "staticd" => Router,
        "bird" | "bird6" | "bird2" => Suite("BIRD"),
        "holod" => Suite("holo"),
        "apache2" | "apache" | "apache2ctl" | "apachectl" | "httpd" | "nginx" | "lighttpd" => {
            Unrelated("a web server")
        }
        "bind" | "bind9" | "named" | "dnsmasq" | "unbound" | "pdns" | "pdns-recursor" => {
            Unrelated("a DNS server")
        }
        "dhcpd" | "dhcp3-server" | "isc-dhcp-server" | "dhcrelay" | "dhcp3-relay"
        | "isc-dhcp-relay" | "udhcpd" => Unrelated("a DHCP server"),
        "ssh" | "sshd" => Unrelated("an SSH server"),
        "tcpdump" | "tshark" => Unrelated("a packet capture"),
        "apt" | "apt-get" | "apk" | "pip" | "pip3" => Unrelated("installing packages"),
        "dhclient" | "dhclient3" | "udhcpc" | "dhcpcd" => {
            Unsupported("DHCP is not run, so this gives no address")
        }
        "radvd" => Unsupported(NO_ADVERTISEMENTS),
        "iptables" | "ip6tables" | "iptables-restore" | "iptables-legacy" | "nft" | "ebtables" => {
            Unsupported("firewall and NAT rules are not applied")
        }
        "tc" => Unsupported("traffic control is not applied"),
        "openvpn" | "wg" | "wg-quick" | "ipsec" | "iptunnel" | "pppd" => {
            Unsupported("tunnels are not made")
        }
        "vconfig" | "bridge" | "ovs-vsctl" | "ifenslave" => {
            Unsupported("VLANs, bonds and virtual switches are not made")
        }
        "ifdown" | "arp" | "nmcli" | "netplan" | "keepalived" => {
            Unsupported("this command is not understood")
        }
        _ => Unrelated(OTHER),
    }
}

/// The service that a command starts, if it is one of the ways to start a service.
pub fn service<'a>(path: &'a str, arguments: &'a [String]) -> Option<&'a str> {
    let mut words = (arguments.iter().map(String::as_str)).filter(|word| !word.starts_with('-'));
    let (verb, name) = match path.rsplit('/').next() {
        Some("systemctl") => (words.next(), words.next()),
        Some("service" | "rc-service" | "invoke-rc.d") => {
            let name = words.next();
            (words.next(), name)
        }
        name if path.contains("/init.d/") => (words.next(), name),
        _ => return None,
    };
    let starts = matches!(verb, Some("start" | "restart" | "reload" | "enable"));
    Some(
        name.filter(|_| starts)
            .unwrap_or("")
            .trim_end_matches(".service"),
    )
}
