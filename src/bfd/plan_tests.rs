//! Which sessions a configuration makes.

use super::*;
use crate::base::{Adjacency, Link, Links, Watch, Watches};
use crate::config::{Config, load};
use crate::testing::sim::link;

const PROFILES: &str = "bfd\nprofile fast\ntransmit-interval 50\nreceive-interval 50\n\
    profile slow\ntransmit-interval 900\nprofile off\nshutdown\n";

/// Links 1 to 3, of which the last is in VRF red. Each watch is "LINK ADDRESS [PROFILE]".
fn plan(peers: &str, watches: &[&str]) -> Vec<String> {
    let loaded = load(Config::default(), "test", &format!("{PROFILES}{peers}"));
    assert_eq!(loaded.errors.len(), 0);
    let red = Link {
        index: 9,
        name: "red".into(),
        vrf_table: Some(9),
        ..Link::default()
    };
    let inside = Link {
        master: Some(9),
        ..link(3, 1)
    };
    let links = Links::from_iter([link(1, 1), link(2, 1), inside, red]);
    let mut all = Watches::default();
    for words in watches.iter().map(|it| Vec::from_iter(it.split(' '))) {
        all.add(Watch {
            adjacency: Adjacency {
                interface: words[0].parse().unwrap(),
                address: words[1].parse().unwrap(),
            },
            local: None,
            profile: words.get(2).map(|it| it.to_string()),
        });
    }
    let plan = Plan::new(&loaded.config.bfd.unwrap(), &links, &all);
    assert_eq!(plan.attachments.is_empty(), watches.is_empty());
    let sessions = plan.sessions.iter().map(|(to, spec)| {
        let Parameters {
            multiplier,
            transmit,
            ..
        } = spec.parameters;
        format!(
            "{} {} > {} {multiplier} x {transmit:?}",
            to.interface, spec.local, to.address
        )
    });
    let idle = plan
        .idle
        .iter()
        .map(|it| format!("{} {:?}", it.name.address, it.why));
    sessions.chain(idle).collect()
}

#[test]
fn peer_stanzas_alone_open_no_port() {
    assert_eq!(plan("peer 10.0.1.2", &[]), ["10.0.1.2 NotAsked"]);
}

#[test]
fn those_who_share_a_session_get_the_quickest_of_their_profiles() {
    let watches = [
        "1 10.0.1.2 slow",
        "1 10.0.1.2 off",
        "1 10.0.1.2 fast",
        "1 fe80::1:2 none",
    ];
    assert_eq!(
        plan("", &watches),
        [
            "1 10.0.1.1 > 10.0.1.2 3 x 50ms",
            "1 fe80::1:1 > fe80::1:2 3 x 300ms"
        ]
    );
}

#[test]
fn a_peer_stanza_overrides_the_profile_of_whoever_watches_it() {
    let peers = "peer 10.0.1.2\ndetect-multiplier 5\npeer fe80::2:2\nprofile slow";
    assert_eq!(
        plan(peers, &["1 10.0.1.2 fast", "2 fe80::2:2 fast"]),
        [
            "1 10.0.1.1 > 10.0.1.2 5 x 50ms",
            "2 fe80::2:1 > fe80::2:2 3 x 900ms"
        ]
    );
}

#[test]
fn a_peer_is_found_on_its_link_and_in_its_vrf_or_says_why_not() {
    let peers = "peer 10.0.2.7\npeer 10.0.3.7\npeer 10.0.3.8 vrf red\npeer 10.0.2.9 vrf red\n\
        peer 10.9.9.9 multihop\npeer fe80::9\npeer 2001:db8:2::7 interface eth2";
    assert_eq!(
        plan(peers, &["1 10.0.1.2", "1 fe80::1:2"])[2..],
        [
            "2 10.0.2.1 > 10.0.2.7 3 x 300ms",
            "2 2001:db8:2::1 > 2001:db8:2::7 3 x 300ms",
            "3 10.0.3.1 > 10.0.3.8 3 x 300ms",
            "10.0.2.9 NoInterface",
            "10.0.3.7 NoInterface",
            "10.9.9.9 Multihop",
            "fe80::9 NoInterface",
        ]
    );
}

#[test]
fn an_address_of_our_own_is_no_peer() {
    let lines = plan("peer 10.0.1.1", &["1 10.0.1.2"]);
    assert_eq!(lines[1..], ["10.0.1.1 OwnAddress"]);
}
