//! The routing table alone, with no protocol.

use std::collections::BTreeMap;
use std::net::{IpAddr, Ipv4Addr};

use super::*;
use crate::base::{Address, Family, Hop, Link, Links, Prefix, Time, Via};

/// 172.x.y.0/24, and a host inside it.
fn net(n: u16) -> Prefix {
    Prefix::new(inside(n), 24)
}

fn inside(n: u16) -> IpAddr {
    Ipv4Addr::new(172, (n >> 8) as u8, n as u8, 1).into()
}

fn on_link(host: u8) -> IpAddr {
    Ipv4Addr::new(10, 0, 0, host).into()
}

fn via(host: u8) -> Via {
    Via::through([Hop::new(1, Some(on_link(host)))])
}

fn learned(host: u8) -> Option<Learned> {
    Some(Learned {
        via: via(host),
        distance: 120,
        metric: 2,
        tag: 0,
    })
}

fn statics(routes: impl IntoIterator<Item = (u16, IpAddr, u8)>) -> Statics {
    let mut all = Statics::new();
    for (n, address, distance) in routes {
        let target = Target::Gateway {
            address,
            interface: None,
        };
        all.entry(net(n)).or_default().insert(
            target,
            StaticRoute {
                bfd: None,
                tag: 0,
                distance,
                onlink: false,
            },
        );
    }
    all
}

struct Host {
    rib: Rib,
    kernel: BTreeMap<Prefix, Via>,
}

impl Host {
    fn new() -> Host {
        let mut rib = Rib::new(Family::V4);
        rib.handle_links(&Links::from_iter([Link {
            index: 1,
            up: true,
            carrier: true,
            addresses: [Address::new(on_link(1), 24)].into_iter().collect(),
            ..Link::default()
        }]));
        Host {
            rib,
            kernel: BTreeMap::new(),
        }
    }

    fn settle(&mut self) {
        for round in 0.. {
            assert!(round < 100, "it does not come to rest");
            self.rib.handle_timeout(Time(0));
            while self.rib.poll_local_change().is_some() {}
            while let Some(RouteChange { prefix, operation }) = self.rib.poll_route_change() {
                match operation.result() {
                    Some(route) => self.kernel.insert(prefix, route.via.clone()),
                    None => self.kernel.remove(&prefix),
                };
            }
            if !self.rib.is_busy() {
                break;
            }
        }
    }
}

#[test]
fn the_lowest_distance_wins_and_the_other_takes_over() {
    let mut host = Host::new();
    host.rib
        .configure(&statics([(1, on_link(9), 100), (2, on_link(9), 200)]));
    for (route, second) in [(learned(5), 5), (None, 9)] {
        (1..=2).for_each(|n| host.rib.set_learned(Time(0), net(n), route.clone()));
        host.settle();
        assert_eq!(
            host.kernel,
            [(net(1), via(9)), (net(2), via(second))].into()
        );
    }
}

#[test]
fn a_chain_of_any_length_follows_the_route_at_its_end() {
    let mut host = Host::new();
    host.rib
        .configure(&statics((0..5000).map(|n| (n, inside(n + 1), 1))));
    for gateway in [5, 6] {
        host.rib.set_learned(Time(0), net(5000), learned(gateway));
        host.settle();
        assert_eq!(
            host.kernel,
            (0..=5000).map(|n| (net(n), via(gateway))).collect()
        );
    }
    host.rib.set_learned(Time(0), net(5000), None);
    host.settle();
    assert_eq!(host.kernel, BTreeMap::new());
}

#[test]
fn static_routes_in_a_circle_are_inactive_and_the_learned_ones_forward() {
    for length in 2..8 {
        let mut host = Host::new();
        let circle = (0..length).map(|n| (n, inside((n + 1) % length), 1));
        host.rib
            .configure(&statics(circle.chain([(99, inside(0), 1)])));
        (0..length).for_each(|n| host.rib.set_learned(Time(0), net(n), learned(10 + n as u8)));
        host.settle();
        let expected = (0..length).map(|n| (net(n), via(10 + n as u8)));
        assert_eq!(host.kernel, expected.chain([(net(99), via(10))]).collect());
    }
}

#[test]
fn the_result_does_not_depend_on_the_order_of_the_changes() {
    for seed in 0..500 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut edited = Host::new();
        let mut routes: Vec<(u16, IpAddr, u8)> = Vec::new();
        let mut offers = BTreeMap::new();
        for _ in 0..25 {
            let n = rng.u16(..6);
            match rng.u8(..5) {
                0 => routes.retain(|(each, ..)| *each != n),
                1 => routes.push((n, on_link(rng.u8(2..5)), [1, 200][rng.usize(..2)])),
                2 => {
                    offers.insert(n, learned(rng.u8(5..9)).filter(|_| rng.bool()));
                    edited.rib.set_learned(Time(0), net(n), offers[&n].clone());
                }
                _ => routes.push((n, inside(rng.u16(..6)), [1, 200][rng.usize(..2)])),
            }
            edited.rib.configure(&statics(routes.clone()));
            edited.settle();
        }
        let mut fresh = Host::new();
        fresh.rib.configure(&statics(routes));
        offers
            .into_iter()
            .for_each(|(n, route)| fresh.rib.set_learned(Time(0), net(n), route));
        fresh.settle();
        assert_eq!(edited.kernel, fresh.kernel, "seed {seed}");
    }
}

#[test]
fn a_route_that_a_dump_leaves_out_is_added_again_and_still_deleted() {
    let mut host = Host::new();
    host.rib.set_learned(Time(0), net(1), learned(5));
    host.settle();
    let miss = |rib: &mut Rib| {
        rib.begin_dump();
        rib.end_dump(true);
    };
    miss(&mut host.rib);
    let change = host.rib.poll_route_change().unwrap();
    assert!(matches!(change.operation, Operation::Restore(_)));
    miss(&mut host.rib);
    host.rib.set_learned(Time(0), net(1), None);
    host.settle();
    assert_eq!(host.kernel, BTreeMap::new());
}

#[test]
fn a_change_names_the_route_that_was_written_however_many_were_wanted_since() {
    let mut host = Host::new();
    host.rib.set_learned(Time(0), net(1), learned(5));
    host.settle();
    for route in [learned(6), None, learned(7)] {
        host.rib.set_learned(Time(0), net(1), route);
    }
    let Operation::Replace { old, new } = host.rib.poll_route_change().unwrap().operation else {
        panic!("not a replacement");
    };
    assert_eq!([&old.via, &new.via], [&via(5), &via(7)]);
}
