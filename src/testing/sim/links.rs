//! TTL security, the DSCP, weights, reserved ranges, and the next hops of equal and poisoned routes.

use super::bench::{A, Bench, entry, ip, p, said};
use super::net::host;
use crate::base::Family;
use crate::config::{Config, load};
use crate::wire::{Command, Entry, Envelope, Reason};

const P: &str = "192.0.2.0/24";

fn prefix_of(family: Family) -> &'static str {
    family.pick(P, A)
}

#[test]
fn ttl_security_sends_255_and_takes_no_less() {
    for (words, takes_less) in [("", false), ("send-only", true)] {
        let mut bench = Bench::v4(&format!("interface eth1\nip rip ttl-security {words}"));
        let forwarded = Envelope {
            hop_limit: 254,
            ..bench.envelope(1, 2)
        };
        bench.send(forwarded, Command::Response, &[entry(P, 1)]);
        assert_eq!(bench.metric(P).is_some(), takes_less);
        bench.ask(bench.query(1));
        assert_eq!(
            bench.drops(Reason::BadHopLimit),
            if takes_less { 0 } else { 2 }
        );
        bench.offer(1, P, 1);
        assert_eq!(bench.metric(P), Some(2));
        bench.ask(bench.envelope(1, 2));
        bench.run(50.0);
        for (link, limit) in [(1, 255), (2, 1)] {
            let heard = bench.heard(link);
            assert!(!heard.is_empty() && heard.iter().all(|it| it.envelope.hop_limit == limit));
        }
    }
}

#[test]
fn each_interface_has_its_dscp() {
    for family in Family::BOTH {
        let mut bench = Bench::new(family, "interface eth1\n$ip $rip dscp 10");
        bench.ask(bench.query(1));
        bench.run(50.0);
        for (link, dscp) in [(1, 10), (2, 48)] {
            let heard = bench.heard(link);
            assert!(!heard.is_empty() && heard.iter().all(|it| it.envelope.dscp == dscp));
        }
    }
}

#[test]
fn equal_paths_are_weighted_by_interface_at_once() {
    for family in Family::BOTH {
        let prefix = prefix_of(family);
        let mut bench = Bench::new(
            family,
            "allow-ecmp\ninterface eth2\n$ip $rip ecmp-weight 256",
        );
        let weights = |bench: &Bench| {
            let hops = bench.nodes[0].fib[&p(prefix)].hops().iter();
            Vec::from_iter(hops.map(|hop| hop.weight.get()))
        };
        bench.offer(2, prefix, 1);
        assert_eq!(weights(&bench), [1]);
        bench.offer(1, prefix, 1);
        assert_eq!(weights(&bench), [1, 256]);
        bench
            .set("interface eth1\n$ip $rip ecmp-weight 3\ninterface eth2\nno $ip $rip ecmp-weight");
        bench.run(0.1);
        assert_eq!(weights(&bench), [3, 1]);
    }
}

#[test]
fn the_lowest_next_hops_share_the_traffic() {
    for family in Family::BOTH {
        let prefix = prefix_of(family);
        let mut bench = Bench::new(family, "allow-ecmp 3");
        for n in [9, 4, 7, 3, 8] {
            bench.send(bench.envelope(1, n), Command::Response, &[entry(prefix, 1)]);
        }
        let [a, b, c] = [3, 4, 7].map(|n| host(family, 1, n));
        assert_eq!(bench.via(prefix), format!("{a} {b} {c}"));
        bench.set("allow-ecmp 2");
        bench.run(0.1);
        assert_eq!(bench.via(prefix), format!("{a} {b}"));
    }
}

#[test]
fn a_poisoned_route_names_its_gateway_once_it_has_been_withdrawn_as_it_was_advertised() {
    for family in Family::BOTH {
        let prefix = prefix_of(family);
        let mut bench = Bench::new(
            family,
            "interface eth1\n$ip $rip split-horizon poisoned-reverse",
        );
        let last_word = |bench: &mut Bench, seconds| {
            bench.run(seconds);
            let entry = said(&bench.heard(1), prefix).unwrap();
            (entry.metric, entry.next_hop)
        };
        bench.offer(2, prefix, 5);
        assert_eq!(last_word(&mut bench, 6.0), (6, None));
        bench.offer(1, prefix, 1);
        assert_eq!(last_word(&mut bench, 6.0), (16, None));
        assert_eq!(last_word(&mut bench, 160.0), (16, Some(host(family, 1, 2))));

        let poison = Entry {
            next_hop: Some(host(family, 1, 1)),
            ..entry(prefix, 16)
        };
        bench.update(1, &[poison]);
        assert_eq!(bench.drops(Reason::OwnNextHop), 0);
        assert_ne!(bench.metric(prefix), Some(2));
    }
}

#[test]
fn reserved_ranges_are_carried_only_while_they_are_allowed() {
    let learned = ["0.0.10.1/32", "127.1.0.0/16", "240.0.0.0/4"];
    let never = [
        "224.1.0.0/16",
        "127.0.0.1/32",
        "255.255.255.255/32",
        "0.0.0.0/32",
    ];
    let offers = Vec::from_iter(learned.iter().chain(&never).map(|it| entry(it, 1)));
    let own = "0.1.0.0/16";
    let mut bench = Bench::v4(&format!("redistribute static\nip route {own} blackhole"));
    bench.update(1, &offers);
    assert_eq!(bench.drops(Reason::BadPrefix), 7);
    assert_eq!(bench.advertised(2, own), None);

    bench.set("allow-reserved-ranges");
    bench.update(1, &offers);
    assert_eq!(bench.drops(Reason::BadPrefix), 11);
    assert_eq!(bench.advertised(2, own), Some(1));
    for prefix in learned {
        assert_eq!(bench.via(prefix), "10.0.1.2");
        assert_eq!(bench.advertised(2, prefix), Some(2));
    }

    bench.set("no allow-reserved-ranges");
    assert_eq!(bench.advertised(2, own), Some(16));
    assert!(learned.iter().all(|prefix| bench.via(prefix).is_empty()));
}

#[test]
fn version_1_does_not_pass_network_0_off_as_a_default_route() {
    let mut bench = Bench::v4(
        "version 1\nallow-reserved-ranges\nrouter rip\nroute 0.1.0.0/16\nroute 0.0.0.0/8\nroute 127.0.0.0/8",
    );
    bench.run(50.0);
    let entries = bench.heard(1).into_iter().flat_map(|it| it.entries);
    let addresses = Vec::from_iter(entries.map(|entry| entry.address));
    assert!(addresses.contains(&ip("127.0.0.0")) && !addresses.contains(&ip("0.0.0.0")));
}

#[test]
fn a_reserved_route_holds_on_to_its_permission() {
    let errors = |text: &str| load(Config::default(), "", text).errors.concat();
    let route = "router rip\n route 127.1.0.0/16\n";
    assert!(errors(route).contains("not a unicast destination"));
    let text = format!("allow-reserved-ranges\n{route}no allow-reserved-ranges\n");
    assert!(errors(&text).contains("'route 127.1.0.0/16' needs the reserved ranges"));
}
