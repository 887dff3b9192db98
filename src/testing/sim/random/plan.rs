//! A network, as the features that each router has switched on.

use std::collections::BTreeSet;
use std::net::Ipv4Addr;

use fastrand::Rng;

use crate::base::{Family, IfIndex, Prefix};
use crate::testing::sim::host;
use crate::testing::sim::safety::random_links;

/// What is routed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Destination {
    /// One of four prefixes inside the summary, which any router may originate.
    Part(u8),
    /// A floating static route of this router's.
    Floating(usize),
    Link(IfIndex),
    /// The second IPv4 subnet that a link's first router may have on it.
    Extra(IfIndex),
    Summary,
    Default,
}

impl Destination {
    pub fn prefix(self, family: Family) -> Prefix {
        let [v4, v6] = match self {
            Destination::Part(n) => [format!("172.16.{n}.0/24"), format!("2001:db8:ff0{n}::/48")],
            Destination::Floating(n) => {
                [format!("192.168.{n}.0/24"), format!("2001:db8:ee0{n}::/48")]
            }
            Destination::Link(k) => [format!("10.0.{k}.0/24"), format!("2001:db8:{k:x}::/64")],
            Destination::Extra(k) => [format!("10.1.{k}.0/24"), format!("2001:db8:dd{k:02x}::/64")],
            Destination::Summary => ["172.16.0.0/22".into(), "2001:db8:ff00::/46".into()],
            Destination::Default => ["0.0.0.0/0".into(), "::/0".into()],
        };
        family.pick(v4, v6).parse().unwrap()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Feature {
    Route(u8),
    /// A redistributed static route to a part, which the router tags with its own number.
    Static(u8),
    Floating,
    /// A static route whose gateway lies in part 0.
    Recursive,
    Default,
    Aggregate,
    Multipath,
    Plain,
    On(IfIndex, LinkFeature),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum LinkFeature {
    /// A cost of 3.
    Costly,
    PoisonedReverse,
    Summary,
    /// With metric 2.
    Default,
    /// Part 1 and the floating routes are denied.
    FilterIn,
    FilterOut,
}

#[derive(Clone, Debug)]
pub struct Wire {
    pub members: Vec<usize>,
    pub triggered: bool,
    pub carrier: bool,
    pub has_extra: bool,
}

#[derive(Clone, Debug)]
pub struct Plan {
    pub family: Family,
    pub wires: Vec<Wire>,
    pub routers: Vec<BTreeSet<Feature>>,
    /// Every router uses all equal paths, so no choice is left to history.
    pub has_no_ties: bool,
}

pub fn tag(router: usize) -> u16 {
    10 * (router as u16 + 1)
}

impl Plan {
    pub fn random(rng: &mut Rng) -> Plan {
        let mut links = random_links(rng, 6);
        let count = links.iter().flatten().max().unwrap() + 1;
        for _ in 0..rng.u8(..3) {
            links.push(rng.choose_multiple(0..count, 3));
        }
        let circuits = [0.0, 0.4, 1.0][rng.usize(..3)];
        let wire = |members| Wire {
            members,
            triggered: rng.f64() < circuits,
            carrier: true,
            has_extra: false,
        };
        let mut plan = Plan {
            wires: links.into_iter().map(wire).collect(),
            family: Family::BOTH[rng.usize(..2)],
            routers: vec![BTreeSet::new(); count],
            has_no_ties: rng.bool(),
        };
        for _ in 0..rng.usize(..6 * count) {
            let at = rng.usize(..count);
            let feature = plan.random_feature(at, rng);
            plan.routers[at].insert(feature);
        }
        plan
    }

    pub fn random_feature(&self, at: usize, rng: &mut Rng) -> Feature {
        use LinkFeature::*;
        let k = rng.choice(Vec::from_iter(self.links_of(at))).unwrap();
        match rng.u8(..17) {
            0 | 1 => Feature::Route(rng.u8(..4)),
            2 | 3 => Feature::Static(rng.u8(..4)),
            4 => Feature::Floating,
            5 => Feature::Recursive,
            6 => Feature::Default,
            7 if self.family == Family::V6 => Feature::Aggregate,
            7 | 8 => Feature::Multipath,
            9 => Feature::Plain,
            n => Feature::On(
                k,
                [
                    Costly,
                    Costly,
                    PoisonedReverse,
                    Summary,
                    Default,
                    FilterIn,
                    FilterOut,
                ][usize::from(n) - 10],
            ),
        }
    }

    pub fn wire(&self, k: IfIndex) -> &Wire {
        &self.wires[k as usize - 1]
    }

    pub fn links_of(&self, at: usize) -> impl Iterator<Item = IfIndex> {
        (1..)
            .zip(&self.wires)
            .filter(move |(_, wire)| wire.members.contains(&at))
            .map(|(k, _)| k)
    }

    pub fn has(&self, at: usize, feature: Feature) -> bool {
        self.routers[at].contains(&feature)
    }

    pub fn has_on(&self, at: usize, k: IfIndex, feature: LinkFeature) -> bool {
        self.has(at, Feature::On(k, feature))
    }

    pub fn paths(&self, at: usize) -> usize {
        match self.has(at, Feature::Multipath) {
            true => 2,
            false if self.has_no_ties => 9,
            false => 1,
        }
    }

    pub fn destinations(&self) -> Vec<Destination> {
        let links = 1..=self.wires.len() as IfIndex;
        ((0..4).map(Destination::Part))
            .chain((0..self.routers.len()).map(Destination::Floating))
            .chain(links.flat_map(|k| [Destination::Link(k), Destination::Extra(k)]))
            .chain([Destination::Summary, Destination::Default])
            .collect()
    }

    pub fn config(&self, at: usize) -> String {
        let prefix = |destination: Destination| destination.prefix(self.family);
        let floating = (0..self.routers.len()).map(Destination::Floating);
        let denied = floating.chain([Destination::Part(1)]);
        let mut text =
            String::from_iter(denied.map(|it| format!("$ip prefix-list F deny {}\n", prefix(it))));
        text +=
            "$ip prefix-list F permit any\nroute-map M deny 1\nmatch tag 1\nroute-map M permit 2\n";
        text += "router $rip\nredistribute static route-map M\n";
        for k in self.links_of(at) {
            text += &format!("router $rip\nnetwork eth{k}\n{}", self.circuit_lines(at, k));
        }
        let features = self.routers[at].iter().chain([&Feature::Multipath]);
        text + &String::from_iter(features.map(|feature| self.lines(at, *feature)))
    }

    /// The lines that make a link a circuit, or not, as the plan has it.
    pub fn circuit_lines(&self, at: usize, k: IfIndex) -> String {
        let wire = self.wire(k);
        let no = if wire.triggered { "" } else { "no " };
        let mut text = format!("interface eth{k}\n{no}$ip $rip triggered\nrouter $rip\n");
        // A search ends at the first answer, so several peers must be named.
        for peer in wire
            .members
            .iter()
            .filter(|peer| **peer != at && wire.members.len() > 2)
        {
            let scope = self.family.pick(String::new(), format!(" eth{k}"));
            text += &format!("{no}neighbor {}{scope}\n", host(self.family, k, peer + 1));
        }
        text
    }

    /// The lines that switch a feature on or off, as the plan has it.
    pub fn lines(&self, at: usize, feature: Feature) -> String {
        let prefix = |destination: Destination| destination.prefix(self.family);
        let summary = prefix(Destination::Summary);
        let line = match feature {
            Feature::Route(n) => format!("router $rip\n~route {}", prefix(Destination::Part(n))),
            Feature::Static(n) => format!(
                "~$ip route {} blackhole tag {}",
                prefix(Destination::Part(n)),
                tag(at)
            ),
            Feature::Floating => format!(
                "~$ip route {} blackhole 200",
                prefix(Destination::Floating(at))
            ),
            Feature::Recursive => {
                let route = self.family.pick(
                    "198.51.100.0/24 172.16.0.9",
                    "2001:db8:cc::/48 2001:db8:ff00::9",
                );
                format!("~$ip route {route} tag 1")
            }
            Feature::Default => "router $rip\n~default-information originate".into(),
            Feature::Aggregate => format!("router $rip\n~aggregate-address {summary}"),
            Feature::Multipath if self.paths(at) == 1 => "router $rip\nno allow-ecmp".into(),
            Feature::Multipath => format!("router $rip\nallow-ecmp {}", self.paths(at)),
            Feature::Plain if self.has(at, feature) => "router $rip\nno fast-failover".into(),
            Feature::Plain => "router $rip\nfast-failover".into(),
            Feature::On(k, LinkFeature::FilterIn) => {
                format!("router $rip\n~distribute-list prefix F in eth{k}")
            }
            Feature::On(k, LinkFeature::FilterOut) => {
                format!("router $rip\n~distribute-list prefix F out eth{k}")
            }
            Feature::On(k, LinkFeature::Costly) => format!("interface eth{k}\n~$ip $rip metric 3"),
            Feature::On(k, LinkFeature::PoisonedReverse) => {
                format!("interface eth{k}\n~$ip $rip split-horizon poisoned-reverse")
            }
            Feature::On(k, LinkFeature::Summary) => {
                format!("interface eth{k}\n~$ip $rip summary-address {summary}")
            }
            Feature::On(k, LinkFeature::Default) => {
                format!("interface eth{k}\n~$ip $rip default-information originate metric 2")
            }
        };
        line.replace('~', if self.has(at, feature) { "" } else { "no " }) + "\n"
    }

    /// The address that gives a link's first router its second subnet there.
    pub fn extra_address(&self, k: IfIndex) -> crate::base::Address {
        let v6 = format!("2001:db8:dd{k:02x}::1").parse().unwrap();
        let local = self
            .family
            .pick(Ipv4Addr::new(10, 1, k as u8, 1).into(), v6);
        crate::base::Address::new(local, self.family.pick(24, 64))
    }
}
