//! The same config and the same routes, given to FRR and to ripsh. What each then advertises and
//! installs must be equal, but for the differences that `doc/frr.md` lists.

use std::collections::BTreeSet;
use std::time::Duration;

use crate::needs;
use crate::support::net::Host;
use crate::support::peer::Peer;
use crate::support::routers::{FRR, Kind, Router};
use crate::support::wait;

/// Cases, separated by blank lines. See the file's own heading.
fn cases() -> Vec<String> {
    let text = std::fs::read_to_string(concat!(
        env!("CARGO_MANIFEST_DIR"),
        "/tests/fixtures/differential.txt"
    ));
    text.unwrap()
        .split("\n\n")
        .skip(1)
        .map(str::to_owned)
        .collect()
}

/// The words that a case uses for either family.
const NAMES: [(&str, &str, &str); 15] = [
    ("$ip", "ip", "ipv6"),
    ("$rip", "rip", "ripng"),
    ("$access-list", "access-list", "ipv6 access-list"),
    (
        "$distribute-list",
        "distribute-list",
        "ipv6 distribute-list",
    ),
    ("$ALL", "172.16.0.0/16", "2001:db8:a000::/40"),
    ("$A", "172.16.1.0/24", "2001:db8:a001::/48"),
    ("$B", "172.16.2.0/24", "2001:db8:a002::/48"),
    ("$C", "172.16.2.128/25", "2001:db8:a002:1::/64"),
    ("$S", "192.0.2.0/24", "2001:db8:5000::/48"),
    ("$T", "203.0.113.0/25", "2001:db8:5001::/48"),
    ("$U", "203.0.113.128/25", "2001:db8:5002::/48"),
    ("$K", "198.51.100.0/24", "2001:db8:6000::/48"),
    ("$LINK1", "10.0.1.0/24", "2001:db8:1::/64"),
    ("$HOP1", "10.0.1.2", "fe80::1:2"),
    ("$HOP9", "10.0.2.9", "fe80::2:9"),
];

fn spell(text: &str, v6: bool) -> String {
    NAMES
        .iter()
        .fold(text.into(), |text: String, (name, v4, six)| {
            text.replace(name, if v6 { six } else { v4 })
        })
}

struct Subject {
    router: Router,
    peers: [Peer; 2],
    _stub: Host,
}

impl Subject {
    fn start(kind: Kind, v6: bool, config: &str) -> Subject {
        let host = Host::new();
        let peers = [1, 2].map(|k| Peer::new(host.neighbor(k), k, v6));
        let stub = host.neighbor(3);
        host.ip(&spell(
            if v6 {
                "addr add 2001:db8:99::1/128 dev lo\nroute add $K via 2001:db8:3::2"
            } else {
                "addr add 10.99.0.1/32 dev lo\nroute add $K via 10.0.3.2"
            },
            v6,
        ));
        Subject {
            router: Router::start(kind, &host, config),
            peers,
            _stub: stub,
        }
    }

    fn observe(&self, v6: bool) -> BTreeSet<String> {
        let [a, b, c] = ["$A", "$B", "$C"].map(|name| spell(name, v6));
        self.peers[0].offer(&[(&a, 1, 0), (&b, 3, 5), (&c, 2, 0)]);
        std::thread::sleep(Duration::from_millis(20));
        self.peers[1].offer(&[(&b, 3, 5), (&c, 6, 0)]);
        let told = (1..).zip(&self.peers).flat_map(|(k, peer)| {
            peer.table()
                .into_iter()
                .map(move |(prefix, terms)| format!("eth{k} {prefix} {terms}"))
        });
        let (told, learned): (Vec<_>, _) = (told.collect(), [a, b, c]);
        let installed = self
            .router
            .host
            .routes()
            .into_iter()
            .filter(|(prefix, _)| learned.contains(prefix));
        told.into_iter()
            .chain(installed.map(|(prefix, via)| format!("kernel {prefix} {via}")))
            .collect()
    }
}

/// Returns what is wrong, if anything.
fn compare(case: &str, v6: bool) -> Option<String> {
    let case = spell(case, v6);
    let marked = |mark: &str| {
        case.lines()
            .filter_map(|line| line.strip_prefix(mark))
            .map(str::to_owned)
            .collect::<BTreeSet<_>>()
    };
    let lines: String = case
        .lines()
        .skip(1)
        .filter(|line| !line.starts_with(['<', '>']))
        .map(|line| format!("{line}\n"))
        .collect();
    let start = spell(
        if lines.contains("network") {
            "router $rip\n"
        } else {
            "router $rip\n network eth1\n network eth2\n"
        },
        v6,
    );
    let ripsh = Subject::start(Kind::Ripsh, v6, &(start + &lines));
    assert!(!ripsh.router.log().contains('%'), "{}", ripsh.router.log());
    let printed = ripsh.router.show("show running-config");
    let frr = Subject::start(Kind::Frr, v6, &printed);
    let loaded = frr.router.merge(&printed);
    if loaded.code != 0 || (loaded.out.clone() + &loaded.err).contains('%') {
        return Some(format!("{case}\nFRR refuses the config: {loaded:?}"));
    }
    let mut difference = Default::default();
    let mut agreed = 0;
    let expected = (marked("< "), marked("> "));
    let settled = wait(30.0, Duration::ZERO, || {
        let ours = ripsh.observe(v6);
        let theirs = frr.observe(v6);
        difference = (&theirs - &ours, &ours - &theirs);
        agreed = if difference == expected && !ours.is_empty() {
            agreed + 1
        } else {
            0
        };
        agreed == 2
    });
    settled.is_none().then(|| {
        format!(
            "{case}\nonly FRR: {:?}\nonly ripsh: {:?}",
            difference.0, difference.1
        )
    })
}

fn compare_all(v6: bool) {
    needs!("root", FRR);
    let mut cases = cases();
    cases.retain(|case| !case.starts_with(if v6 { "4 " } else { "6 " }));
    // A case spends most of its time waiting for answers.
    let faults: Vec<String> = std::thread::scope(|scope| {
        let compare_some =
            |some: &[String]| Vec::from_iter(some.iter().filter_map(|case| compare(case, v6)));
        let threads = Vec::from_iter(
            cases
                .chunks(10)
                .map(|some| scope.spawn(move || compare_some(some))),
        );
        threads
            .into_iter()
            .flat_map(|thread| thread.join().unwrap())
            .collect()
    });
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}

#[test]
fn ripng_routes_as_frr_does() {
    compare_all(true);
}

#[test]
fn rip_routes_as_frr_does() {
    compare_all(false);
}

#[test]
fn every_intended_difference_is_in_the_migration_guide() {
    for case in cases()
        .iter()
        .filter(|case| case.contains("\n< ") || case.contains("\n> "))
    {
        let title = &case.lines().next().unwrap()[2..];
        assert!(include_str!("../../doc/frr.md").contains(title), "{title}");
    }
}
