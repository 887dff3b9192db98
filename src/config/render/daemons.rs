//! The part of a configuration that one of FRR's daemons would hold.

use super::lines::Block;
use crate::base::keywords;
use crate::config::kept::extends;

keywords! {
    /// The daemons of FRR whose work ripsh does.
    pub enum Daemon {
        Zebra = "zebra", Ripd = "ripd", Ripngd = "ripngd", Staticd = "staticd", Bfdd = "bfdd",
    }
}

const ROUTING: &[Daemon] = &[Daemon::Zebra, Daemon::Ripd, Daemon::Ripngd];

/// The starts of lines, and who holds those lines. The first that fits decides.
const HOLDERS: &[(&str, &[Daemon])] = &[
    ("router rip,ip rip,debug rip,key chain", &[Daemon::Ripd]),
    ("router ripng,ipv6 ripng,debug ripng", &[Daemon::Ripngd]),
    ("ip route,ipv6 route", &[Daemon::Staticd]),
    ("bfd", &[Daemon::Bfdd]),
    (
        "access-list,ipv6 access-list,ip prefix-list,ipv6 prefix-list,route-map,description",
        ROUTING,
    ),
    (
        "frr,hostname,domainname,log,service,password,enable,banner,line,allow-reserved-ranges",
        Daemon::ALL,
    ),
    (
        "router,bgp,ip ospf,ipv6 ospf6,ip pim,ip router isis,ipv6 router isis,isis",
        &[],
    ),
];

impl Daemon {
    fn holds(self, line: &str) -> bool {
        let line = line.strip_prefix("no ").unwrap_or(line);
        let fits = |starts: &str| starts.split(',').any(|start| extends(line, start));
        match HOLDERS.iter().find(|(starts, _)| fits(starts)) {
            Some((_, holders)) => holders.contains(&self),
            None => self == Daemon::Zebra,
        }
    }

    /// The daemons share the stanzas of interfaces and VRFs, a line at a time.
    pub(super) fn part_of(self, mut block: Block) -> Option<Block> {
        let is_shared = extends(&block.line, "interface") || extends(&block.line, "vrf");
        let Some(lines) = block.lines.as_mut().filter(|_| is_shared) else {
            return self.holds(&block.line).then_some(block);
        };
        lines.retain(|inner| self.holds(&inner.line));
        (!lines.is_empty()).then_some(block)
    }
}
