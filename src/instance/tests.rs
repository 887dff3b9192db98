//! One router with several VRFs, in virtual time.

use std::collections::BTreeMap;

use super::{Engines, NoVrf};
use crate::base::{
    Adjacency, Family, Hop, IfIndex, Link, Links, MAIN_TABLE, Prefix, Source, TableId, Time,
    Verdict, Via, WallClock,
};
use crate::config::{Config, load};
use crate::rib::{Foreign, ForeignRoute, KernelNews};
use crate::testing::sim::bench::{datagram, entry};
use crate::testing::sim::{host, link};
use crate::wire::{Command, Envelope, Format};

const RED: IfIndex = 101;
const BLUE: IfIndex = 102;
const P: &str = "2001:db8:f00::/48";
const V6: Family = Family::V6;

pub fn vrf(name: &str, index: IfIndex, table: TableId) -> Link {
    Link {
        index,
        name: name.into(),
        up: true,
        carrier: true,
        vrf_table: Some(table),
        ..Link::default()
    }
}

/// `ethk`. Every one has the addresses of `eth1`.
fn member(k: IfIndex, master: Option<IfIndex>) -> Link {
    Link {
        master,
        addresses: link(1, 1).addresses,
        ..link(k, 1)
    }
}

/// `eth1` in red, `eth2` in blue and `eth3` in the default VRF.
pub fn links() -> Links {
    let members = [member(1, Some(RED)), member(2, Some(BLUE)), member(3, None)];
    let vrfs = [vrf("red", RED, 10), vrf("blue", BLUE, 20)];
    members.into_iter().chain(vrfs).collect()
}

/// A response from the neighbor on a link, whose address is the same on all.
pub fn offer(engines: &mut Engines, interface: IfIndex, prefix: &str, metric: u32) {
    let format = Format {
        family: V6,
        version: 1,
        mtu: 1500,
        seal: None,
    };
    let envelope = Envelope {
        interface,
        source: (host(V6, 1, 2), 521).into(),
        destination: (V6.group(), 521).into(),
        hop_limit: 255,
        dscp: 0,
    };
    let bytes = datagram(&format, Command::Response, &[entry(prefix, metric)]);
    if let Some(instance) = engines.on_link(interface, V6) {
        instance.handle_datagram(&envelope, &bytes);
    }
}

struct Rig {
    engines: Engines,
    config: Config,
    links: Links,
    now: Time,
    kernel: BTreeMap<(TableId, Prefix), Via>,
    /// The last metric that each link was told of each prefix.
    told: BTreeMap<(IfIndex, String), u8>,
    turns: BTreeMap<TableId, usize>,
}

impl Rig {
    fn new(links: Links, lines: &str) -> Rig {
        let mut rig = Rig {
            engines: Engines::new(1),
            config: Config::default(),
            links,
            now: Time(0),
            kernel: BTreeMap::new(),
            told: BTreeMap::new(),
            turns: BTreeMap::new(),
        };
        rig.configure(lines);
        rig.change(|_| {});
        rig
    }

    /// RIPng in each of the three VRFs, with these further lines in each.
    fn with_ripng(lines: &str) -> Rig {
        let stanza = |vrf| format!("router ripng vrf {vrf};network eth*;{lines};");
        Rig::new(links(), &["red", "blue", "default"].map(stanza).concat())
    }

    fn configure(&mut self, lines: &str) {
        let loaded = load(self.config.clone(), "", &lines.replace(';', "\n"));
        self.config = loaded.accept().unwrap().config;
        self.engines.configure(self.config.plan());
        self.wait(6000);
    }

    fn change(&mut self, change: impl FnOnce(&mut Links)) {
        change(&mut self.links);
        self.engines.handle_links(&self.links);
        self.wait(6000);
    }

    fn enslave(&mut self, k: IfIndex, master: Option<IfIndex>) {
        self.change(|links| _ = links.insert(k, member(k, master)));
    }

    fn offer(&mut self, interface: IfIndex, prefix: &str, metric: u32) {
        offer(&mut self.engines, interface, prefix, metric);
        self.wait(6000);
    }

    fn foreign(&mut self, table: TableId, prefix: &str, is_there: bool) {
        self.foreign_via(table, prefix, is_there.then_some(Via::Blackhole));
    }

    fn foreign_via(&mut self, table: TableId, prefix: &str, via: Option<Via>) {
        let route = |via| ForeignRoute {
            from: None,
            priority: 1024,
            source: Source::Kernel,
            via,
        };
        let news = KernelNews::Foreign(Foreign {
            routes: Vec::from_iter(via.map(route)),
            takes_our_place: false,
        });
        let instance = self.engines.get_mut(table, V6).unwrap();
        instance.handle_kernel_news(prefix.parse().unwrap(), &news, true);
        self.wait(6000);
    }

    fn turn(&mut self, family: Family) -> Time {
        self.engines.serve(family, |instance| {
            let table = instance.domain().table();
            *self.turns.entry(table).or_default() += 1;
            while let Some(change) = instance.poll_route_change() {
                match change.operation.result() {
                    Some(route) => self
                        .kernel
                        .insert((table, change.prefix), route.via.clone()),
                    None => self.kernel.remove(&(table, change.prefix)),
                };
            }
            let mut bytes = Vec::new();
            while let Some(envelope) = instance.poll_transmit(&mut bytes) {
                let entries = bytes[4..].as_chunks::<20>().0;
                for entry in entries.iter().filter(|_| family == V6 && bytes[0] == 2) {
                    let address = *entry.first_chunk::<16>().unwrap();
                    let prefix = Prefix::new(address.into(), entry[18]).to_string();
                    self.told.insert((envelope.interface, prefix), entry[19]);
                }
            }
            instance.next_deadline()
        })
    }

    fn wait(&mut self, milliseconds: u64) {
        let end = Time(self.now.0 + milliseconds);
        for _ in 0..100_000 {
            self.engines.set_time(self.now, WallClock::default());
            let deadline = self.turn(Family::V4).min(self.turn(V6));
            if deadline > end {
                self.now = end;
                return self.engines.set_time(end, WallClock::default());
            }
            self.now = self.now.max(deadline);
        }
        panic!("the router never rests");
    }

    /// Each of our routes, as "TABLE PREFIX INTERFACE".
    fn kernel(&self) -> Vec<String> {
        let line = |((table, prefix), via): (&(TableId, Prefix), &Via)| {
            let interface = via.hops().first().map_or(0, |hop| hop.interface);
            format!("{table} {prefix} {interface}")
        };
        self.kernel.iter().map(line).collect()
    }

    /// The links on which a prefix was last sent as reachable.
    fn hearers(&self, prefix: &str) -> Vec<IfIndex> {
        let told = self
            .told
            .iter()
            .filter(|((_, it), metric)| it == prefix && **metric < 16);
        told.map(|((interface, _), _)| *interface).collect()
    }
}

#[test]
fn the_same_prefix_from_the_same_address_is_learned_in_each_vrf_apart() {
    let mut rig = Rig::with_ripng("");
    rig.enslave(4, Some(RED));
    rig.offer(1, P, 1);
    assert_eq!(rig.kernel(), [format!("10 {P} 1")]);
    assert_eq!(rig.hearers(P), [4]);
    rig.offer(2, P, 5);
    rig.offer(3, P, 9);
    rig.offer(1, P, 16);
    assert_eq!(rig.kernel(), [format!("20 {P} 2"), format!("254 {P} 3")]);
    assert_eq!(rig.hearers(P), [0; 0]);
}

#[test]
fn a_vrf_redistributes_only_its_own_routes() {
    let mut rig = Rig::with_ripng("redistribute connected;redistribute kernel;redistribute static");
    let stub = |k, master| Link {
        name: format!("stub{k}"),
        master,
        ..link(k, 1)
    };
    rig.change(|links| {
        links.extend([stub(5, Some(RED)), stub(6, None)].map(|it| (it.index, it)));
        links.get_mut(&BLUE).unwrap().addresses = link(7, 1).addresses;
    });
    rig.foreign(20, "2001:db8:a::/48", true);
    rig.foreign(MAIN_TABLE, "2001:db8:b::/48", true);
    rig.configure("ipv6 route 2001:db8:c::/48 blackhole vrf red");
    // Neither its interface nor its gateway is in the route's VRF.
    rig.configure(
        "ipv6 route 2001:db8:d::/48 stub5;ipv6 route 2001:db8:d::/48 2001:db8:6::2 vrf red",
    );
    for (prefix, hearers) in [
        ("2001:db8:5::/64", &[1][..]),
        ("2001:db8:6::/64", &[3]),
        ("2001:db8:7::/64", &[2]),
        ("2001:db8:a::/48", &[2]),
        ("2001:db8:b::/48", &[3]),
        ("2001:db8:c::/48", &[1]),
        ("2001:db8:d::/48", &[]),
    ] {
        assert_eq!(rig.hearers(prefix), hearers, "{prefix}");
    }
    assert_eq!(rig.kernel(), ["10 2001:db8:c::/48 0"]);
}

#[test]
fn another_programs_route_through_another_vrfs_link_counts_while_that_link_works() {
    let mut rig = Rig::with_ripng("redistribute kernel");
    let carrier = |rig: &mut Rig, on| rig.change(|links| links.get_mut(&3).unwrap().carrier = on);
    let hop = Hop::new(3, Some(host(V6, 1, 2)));
    rig.foreign_via(10, P, Some(Via::through([hop])));
    rig.configure("ipv6 route 2001:db8:a::/48 2001:db8:f00::1 vrf red");
    rig.offer(1, P, 1);
    assert_eq!(rig.hearers(P), [1]);
    assert_eq!(rig.kernel(), [""; 0]);
    carrier(&mut rig, false);
    assert_eq!(rig.hearers(P), [0; 0]);
    carrier(&mut rig, true);
    assert_eq!(rig.hearers(P), [1]);
    assert_eq!(rig.kernel(), [""; 0]);
}

#[test]
fn a_query_is_answered_only_if_its_own_vrf_has_a_route_back() {
    let mut rig = Rig::with_ripng("allow-remote-queries;route 2001:db8:a::/48");
    let query = Envelope {
        interface: 1,
        source: "[2001:db8:f00::1]:5000".parse().unwrap(),
        destination: "[2001:db8:1::1]:521".parse().unwrap(),
        hop_limit: 60,
        dscp: 0,
    };
    let ask = |rig: &mut Rig| {
        rig.told.clear();
        let red = rig.engines.on_link(1, V6).unwrap();
        red.handle_datagram(&query, &[&[1, 1][..], &[0; 21], &[16]].concat());
        rig.wait(10);
        rig.hearers("2001:db8:a::/48")
    };
    rig.offer(3, P, 1);
    assert_eq!(ask(&mut rig), [0; 0]);
    rig.offer(1, P, 1);
    assert_eq!(ask(&mut rig), [RED]);
}

#[test]
fn a_vrf_may_come_change_and_go() {
    let lines = "router ripng vrf red;network eth1;ipv6 route ::/0 blackhole vrf red";
    let mut rig = Rig::new([member(1, None)].into_iter().collect(), lines);
    let expect = |rig: &mut Rig, routes: &[&str]| {
        rig.offer(1, P, 1);
        assert_eq!(
            rig.kernel(),
            Vec::from_iter(routes.iter().map(|it| it.replace('P', P)))
        );
    };
    expect(&mut rig, &[]);
    rig.change(|links| _ = links.insert(RED, vrf("red", RED, 10)));
    expect(&mut rig, &["10 ::/0 0"]);
    rig.enslave(1, Some(RED));
    expect(&mut rig, &["10 ::/0 0", "10 P 1"]);
    rig.change(|links| links.get_mut(&RED).unwrap().up = false);
    expect(&mut rig, &["10 ::/0 0"]);
    rig.change(|links| _ = links.insert(RED, vrf("pink", RED, 10)));
    expect(&mut rig, &[]);
    rig.change(|links| _ = links.insert(RED, vrf("red", RED, 11)));
    expect(&mut rig, &["11 ::/0 0", "11 P 1"]);
    rig.enslave(1, None);
    expect(&mut rig, &["11 ::/0 0"]);
    rig.change(|links| _ = links.remove(&RED));
    expect(&mut rig, &[]);
    assert_eq!(rig.engines.take_table_news(), Some([].into()));
}

#[test]
fn a_link_is_in_the_default_vrf_only_if_its_master_is_known_to_be_no_vrf() {
    let mut rig = Rig::with_ripng("");
    rig.enslave(3, Some(50));
    rig.offer(3, P, 1);
    assert_eq!(rig.kernel(), [""; 0]);
    rig.change(|links| _ = links.insert(50, link(50, 1)));
    rig.offer(3, P, 1);
    assert_eq!(rig.kernel(), [format!("254 {P} 3")]);
}

#[test]
fn a_table_serves_one_vrf_and_is_then_no_further_table() {
    let mut rig = Rig::with_ripng("redistribute static");
    rig.change(|links| _ = links.insert(BLUE, vrf("blue", BLUE, 10)));
    let taken = rig.engines.in_vrf("blue", V6).err();
    assert!(matches!(taken, Some(NoVrf::TableTaken { owner, .. }) if owner == "red"));
    rig.offer(2, P, 1);
    rig.configure("router ripng;redistribute table 10;ipv6 route ::/0 blackhole table 10");
    rig.foreign(10, P, true);
    assert_eq!(rig.kernel(), [""; 0]);
    assert_eq!(rig.hearers(P), [0; 0]);

    rig.change(|links| *links = [member(3, None)].into_iter().collect());
    assert_eq!(rig.kernel(), ["10 ::/0 0"]);
    assert_eq!(rig.hearers(P), [3]);
    rig.change(|all| *all = links());
    assert_eq!(rig.kernel(), [""; 0]);
    assert_eq!(rig.hearers(P), [0; 0]);
}

#[test]
fn a_further_table_finds_its_gateways_in_the_main_one() {
    let mut rig = Rig::with_ripng("");
    // The main table's subnet is no rival to the first.
    rig.configure(
        "ipv6 route 2001:db8:1::/64 2001:db8:1::2 table 7;ipv6 route ::/0 2001:db8:f00::1 table 7",
    );
    let direct = "7 2001:db8:1::/64 3";
    rig.offer(1, P, 1);
    assert_eq!(rig.kernel(), [direct, &format!("10 {P} 1")]);
    rig.offer(1, P, 16);
    rig.offer(3, P, 1);
    assert_eq!(rig.kernel(), ["7 ::/0 3", direct, &format!("254 {P} 3")]);
    rig.change(|links| links.get_mut(&3).unwrap().carrier = false);
    assert_eq!(rig.kernel(), [""; 0]);
}

#[test]
fn each_redistributed_table_has_its_own_metric_and_route_map() {
    let mut rig = Rig::with_ripng("redistribute kernel");
    rig.configure("route-map NONE deny 1;router ripng;redistribute table 7 metric 4;redistribute table 8 metric 6");
    let metric = |rig: &Rig| rig.told[&(3, P.to_owned())];
    rig.foreign(8, P, true);
    assert_eq!((metric(&rig), rig.hearers(P)), (6, vec![3]));
    rig.foreign(7, P, true);
    assert_eq!(metric(&rig), 4);
    rig.configure("router ripng;redistribute table 7 route-map NONE");
    assert_eq!(metric(&rig), 6);
    rig.configure("router ripng;no redistribute table 8");
    assert_eq!(metric(&rig), 16);
}

#[test]
fn a_further_tables_static_route_follows_bfd() {
    let mut rig = Rig::new(links(), "ipv6 route ::/0 2001:db8:1::2 table 7 bfd");
    let mut watches = crate::base::Watches::default();
    rig.engines
        .iter()
        .for_each(|it| it.add_watches(&mut watches));
    let adjacency = watches.sessions[0].adjacency;
    assert_eq!((adjacency.interface, rig.kernel().len()), (3, 1));
    rig.engines.handle_verdict(adjacency, Verdict::Failed);
    rig.wait(0);
    assert_eq!(rig.kernel(), [""; 0]);
}

#[test]
fn what_happens_in_one_of_a_hundred_vrfs_gives_no_other_a_turn() {
    let pair = |k| {
        [
            vrf(&format!("v{k}"), 1000 + k, 1000 + k),
            member(k, Some(1000 + k)),
        ]
    };
    let stanza = |k| format!("router ripng vrf v{k};network eth{k};timers basic 3600 9000 120;");
    let lines = String::from_iter((1..=100).map(stanza));
    let mut rig = Rig::new((1..=100).flat_map(pair).collect(), &lines);
    (1..=100).for_each(|k| offer(&mut rig.engines, k, P, 1));
    rig.wait(60_000);
    assert_eq!(rig.kernel.len(), 100);
    rig.turns.clear();
    rig.offer(7, P, 16);
    let neighbor = Adjacency {
        interface: 7,
        address: host(V6, 1, 2),
    };
    rig.engines.handle_verdict(neighbor, Verdict::Failed);
    rig.configure("ipv6 route ::/0 eth7 vrf v7;router ripng vrf v7;redistribute static");
    rig.change(|links| links.get_mut(&7).unwrap().carrier = false);
    assert_eq!(Vec::from_iter(rig.turns.into_keys()), [MAIN_TABLE, 1007]);
}

#[test]
fn stopping_empties_every_table() {
    let mut rig = Rig::with_ripng("route 2001:db8:a::/48");
    rig.configure("ipv6 route ::/0 blackhole table 7;ip route 0.0.0.0/0 blackhole vrf blue");
    rig.offer(1, P, 1);
    assert_eq!(
        (rig.kernel.len(), rig.hearers("2001:db8:a::/48")),
        (3, vec![1, 2, 3])
    );
    rig.engines.shut_down();
    rig.wait(1000);
    assert_eq!(
        (rig.kernel.len(), rig.hearers("2001:db8:a::/48")),
        (0, vec![])
    );
}
