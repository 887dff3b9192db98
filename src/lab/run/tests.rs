//! The parts of running a lab that a black-box test cannot set up.

use super::banner::banner;
use super::convergence::is_pending;
use super::headroom::{Headroom, Shortage};
use super::switchboard::Faults;
use crate::base::{Address, Link};
use crate::daemon::Pulse;
use crate::lab::model::Network;
use crate::lab::read::open;

fn shape(name: &str) -> Network {
    open(name, None).unwrap().network
}

#[test]
fn a_stock_kernel_has_room_for_fifty_routers_and_not_for_five_hundred() {
    let stock = Headroom {
        files: Some(524_288),
        neighbors: [Some(1000); 2],
        buffer: Some(212_992),
    };
    assert_eq!(stock.check_namespaces(&shape("ring:50")), Ok(()));
    let star = shape("star:500");
    let shortage = stock.check_namespaces(&star).unwrap_err().to_string();
    assert!(shortage.contains("neigh.default.gc_thresh3"), "{shortage}");
    assert_eq!(stock.check_memory(&star), Ok(()));
    let roomier = Headroom {
        neighbors: [None; 2],
        ..stock
    };
    let outcome = roomier.check_namespaces(&star);
    assert!(matches!(outcome, Err(Shortage::Buffer { .. })));
}

#[test]
fn a_lab_has_not_converged_while_carrier_or_an_address_is_awaited() {
    let network = shape("chain:2");
    let is_awaited = |carrier: bool, tentative: bool| {
        let mut pulses = vec![Pulse::default(); 2];
        for interface in network.interfaces() {
            let address = Address {
                tentative,
                ..Address::new("fe80::1".parse().unwrap(), 64)
            };
            let link = Link {
                up: true,
                carrier,
                addresses: [address].into_iter().collect(),
                ..Link::default()
            };
            (pulses[interface.node.place()].links).insert(interface.index, link);
        }
        is_pending(
            &network,
            &Faults::default(),
            &pulses,
            &network.interfaces()[0],
        )
    };
    assert!(is_awaited(false, false) && is_awaited(true, true));
    assert!(!is_awaited(true, false));
}

#[test]
fn the_banner_sketches_the_network_and_suggests_commands_that_fit_it() {
    let of = |name: &str| {
        let network = shape(name);
        banner(&network, network.nodes().next().unwrap())
    };
    assert!(of("ring:3").contains("    r1 --- r2 --- r3\n    '--------------'\n"));
    assert!(of("chain:40").contains("ping 2001:db8:15::1"));
    assert!(of("star:500").lines().count() < 24);
    let campus = of(concat!(env!("CARGO_MANIFEST_DIR"), "/doc/labs/campus.lab"));
    for part in [
        "3 routers and 3 hosts",
        "rooms: dorm ada bob",
        "show ip rip",
    ] {
        assert!(campus.contains(part), "{campus}");
    }
}
