//! Fast failover beside plain RFC 2080, over the same random networks and failures.
//!
//! `cargo test --release --lib safety -- --nocapture` prints the table in `doc/performance.md`.

use super::Net;
use crate::base::{Family, Prefix, Time};

/// Without optimisation, a tenth as many take as long.
const NETWORKS: u64 = if cfg!(debug_assertions) { 300 } else { 3000 };

/// The prefix that a router originates.
pub fn target(family: Family, router: usize) -> Prefix {
    family
        .pick(
            format!("192.168.{router}.0/24"),
            format!("2001:db8:ff{router:02x}::/48"),
        )
        .parse()
        .unwrap()
}

/// A random tree of 4 routers or more, with extra links.
pub fn random_links(rng: &mut fastrand::Rng, most: usize) -> Vec<Vec<usize>> {
    let count = rng.usize(4..=most);
    let mut links: Vec<Vec<usize>> = (1..count).map(|at| vec![rng.usize(..at), at]).collect();
    for _ in 0..rng.usize(1..count) {
        let far = rng.usize(1..count);
        let link = vec![rng.usize(..far), far];
        links.extend((!links.contains(&link)).then_some(link));
    }
    links
}

/// Each router's true metric to what `origin` originates.
fn shortest(net: &Net, origin: usize, present: bool) -> Vec<Option<u32>> {
    let mut metrics = vec![None; net.nodes.len()];
    let mut queue = std::collections::VecDeque::from_iter(present.then_some((origin, 1)));
    while let Some((at, metric)) = queue.pop_front() {
        if metrics[at].is_none() && net.nodes[at].alive {
            metrics[at] = Some(metric);
            let adjacent = |other: &usize| {
                net.nodes[at]
                    .links
                    .values()
                    .any(|link| link.carrier && net.nodes[*other].links.contains_key(&link.index))
            };
            queue.extend(
                (0..net.nodes.len())
                    .filter(adjacent)
                    .map(|other| (other, metric + 1)),
            );
        }
    }
    metrics
}

#[derive(PartialEq)]
enum Fate {
    Delivered,
    Dropped,
    Looped,
}

fn forward(net: &Net, mut at: usize, origin: usize, present: bool) -> Fate {
    for _ in 0..=net.nodes.len() {
        let node = &net.nodes[at];
        let hop = node
            .fib
            .get(&target(net.family, origin))
            .map(|via| via.hops()[0]);
        match hop.filter(|hop| node.alive && node.links[&hop.interface].carrier) {
            _ if at == origin && present && node.alive => return Fate::Delivered,
            None => return Fate::Dropped,
            Some(hop) => {
                at = (0..net.nodes.len())
                    .find(|other| {
                        hop.gateway == Some(super::host(net.family, hop.interface, other + 1))
                    })
                    .unwrap()
            }
        }
    }
    Fate::Looped
}

pub fn assert_shortest_paths(net: &Net, present: &[bool], seed: u64) {
    for (origin, present) in present.iter().enumerate() {
        for (at, truth) in shortest(net, origin, *present)
            .into_iter()
            .enumerate()
            .filter(|(at, _)| net.nodes[*at].alive)
        {
            let metric = net
                .metric(at, target(net.family, origin))
                .filter(|metric| *metric < 16);
            assert_eq!(metric, truth, "seed {seed}: router {at} to {origin}");
            assert_eq!(
                forward(net, at, origin, *present) == Fate::Delivered,
                truth.is_some(),
                "seed {seed}: router {at} to {origin}"
            );
        }
    }
}

/// Seconds, summed over networks. The first two are also summed over pairs of router and destination.
#[derive(Clone, Copy, Debug, Default)]
struct Cost {
    cut_off: f64,
    looping: f64,
    /// Until the last router has forgotten the last destination that is gone.
    forgetting: f64,
    datagrams: f64,
}

const FAILURES: [&str; 3] = [
    "a link loses carrier",
    "a prefix is withdrawn",
    "a router dies silently",
];
const MODES: [(&str, f64); 3] = [
    ("plain RFC 2080", 0.0),
    ("half and half", 0.5),
    ("fast failover", 1.0),
];

fn trial(seed: u64, share: f64, cost: &mut Cost) {
    let mut rng = fastrand::Rng::with_seed(seed);
    let links = random_links(&mut rng, 10);
    let mut net = Net::new(Family::V6, seed, &links);
    let count = net.nodes.len();
    for at in 0..count {
        let plain = if rng.f64() < share {
            ""
        } else {
            "no fast-failover"
        };
        let filter = "ipv6 prefix-list T permit 2001:db8:ff00::/40 le 48\nrouter ripng\ndistribute-list prefix T out";
        net.configure(
            at,
            &format!(
                "{filter}\nnetwork ::/0\n{plain}\nroute {}",
                target(Family::V6, at)
            ),
        );
    }
    net.run(300.0 + rng.f64() * 30.0);
    net.loss = [0.0, 0.0, 0.05, 0.1][rng.usize(..4)];
    let mut present = vec![true; count];
    let victim = rng.usize(..count);
    net.sent.clear();
    match seed % 3 {
        0 => net.set_carrier(rng.u32(1..=links.len() as u32), false),
        1 => {
            present[victim] = false;
            net.configure(
                victim,
                &format!("router ripng\nno route {}", target(Family::V6, victim)),
            );
        }
        _ => net.nodes[victim].alive = false,
    }
    let truth: Vec<_> = (0..count)
        .map(|origin| shortest(&net, origin, present[origin]))
        .collect();
    let start = net.now;
    let end = Time(net.now.0 + 400_000);
    let mut forgotten = net.now;
    while net.now < end {
        let mut cut_off = 0.0;
        let mut looping = 0.0;
        let mut remembered = false;
        for (origin, at) in (0..count)
            .flat_map(|origin| (0..count).map(move |at| (origin, at)))
            .filter(|(_, at)| net.nodes[*at].alive)
        {
            let fate = forward(&net, at, origin, present[origin]);
            cut_off += f64::from(truth[origin][at].is_some() && fate != Fate::Delivered);
            looping += f64::from(fate == Fate::Looped);
            remembered |= truth[origin][at].is_none()
                && net.nodes[at].fib.contains_key(&target(Family::V6, origin));
        }
        let since = net.now;
        let changes = net.fib_changes;
        while net.fib_changes == changes && net.step(end) {}
        let span = (net.now - since).as_secs_f64();
        (cost.cut_off, cost.looping) =
            (cost.cut_off + cut_off * span, cost.looping + looping * span);
        forgotten = if remembered { net.now } else { forgotten };
    }
    cost.forgetting += (forgotten - start).as_secs_f64();
    cost.datagrams += net.sent.len() as f64;
    net.loss = 0.0;
    net.run(300.0);
    assert_shortest_paths(&net, &present, seed);
}

#[test]
fn fast_failover_is_quicker_and_no_less_safe_than_plain_rip() {
    let mut costs = [[Cost::default(); 3]; 3];
    for (seed, mode) in (0..NETWORKS).flat_map(|seed| (0..3).map(move |mode| (seed, mode))) {
        trial(seed, MODES[mode].1, &mut costs[seed as usize % 3][mode]);
    }
    println!(
        "| Failure | Routers | Cut off | Looping | Forgotten after | Packets |\n|---|---|--:|--:|--:|--:|"
    );
    for (failure, row) in FAILURES.iter().zip(costs) {
        for (
            (mode, _),
            Cost {
                cut_off,
                looping,
                forgetting,
                datagrams,
            },
        ) in MODES.iter().zip(row)
        {
            let [cut_off, looping, forgetting, datagrams] =
                [cut_off, looping, forgetting, datagrams].map(|sum| sum / (NETWORKS / 3) as f64);
            println!(
                "| {failure} | {mode} | {cut_off:.1} | {looping:.2} | {forgetting:.2} | {datagrams:.0} |"
            );
        }
    }
    let [plain, mixed, fast] = costs[0];
    assert!(fast.cut_off < plain.cut_off / 5.0 && mixed.cut_off < plain.cut_off);
    for [plain, _, fast] in costs {
        assert!(
            fast.cut_off <= plain.cut_off + 1000.0 && fast.forgetting <= plain.forgetting,
            "{plain:?} {fast:?}"
        );
    }
}
