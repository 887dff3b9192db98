//! What happens to each network, and what must hold afterwards.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::oracle::Oracle;
use super::plan::{Destination, Plan};
use crate::base::{IfIndex, Prefix};
use crate::policy::Trail;
use crate::rip::Advert;
use crate::testing::sim::Net;
use crate::wire::{Command, Message};

/// Long enough for a circuit to be polled, and then for what is left to time out.
const SETTLE: f64 = 900.0;

/// A network with the plan's links, whose routers are given these configs.
fn start(plan: &Plan, seed: u64, config: impl Fn(usize) -> String) -> Net {
    let links = Vec::from_iter(plan.wires.iter().map(|wire| wire.members.clone()));
    let mut net = Net::new(plan.family, seed, &links);
    (1..=links.len() as IfIndex).for_each(|k| follow_wire(&mut net, plan, k));
    (0..plan.routers.len()).for_each(|at| net.configure(at, &config(at)));
    net
}

fn follow_wire(net: &mut Net, plan: &Plan, k: IfIndex) {
    let wire = plan.wire(k);
    net.set_carrier(k, wire.carrier);
    net.change_links(wire.members[0], |links| {
        let addresses = &mut links.get_mut(&k).unwrap().addresses;
        addresses.remove(&plan.extra_address(k));
        addresses.extend(wire.has_extra.then(|| plan.extra_address(k)));
    });
}

fn disturb(net: &mut Net, plan: &mut Plan, rng: &mut Rng) {
    let at = rng.usize(..plan.routers.len());
    let k = rng.u32(1..=plan.wires.len() as u32);
    let wire = &mut plan.wires[k as usize - 1];
    match rng.u8(..14) {
        0 | 1 => wire.carrier ^= true,
        2 => wire.has_extra ^= true,
        3 => {
            wire.triggered ^= true;
            for &member in &plan.wire(k).members {
                net.configure(member, &plan.circuit_lines(member, k));
            }
        }
        4..=6 => {
            net.nodes[at].alive = false;
            net.run([0.0, 0.5, 20.0][rng.usize(..3)]);
            net.restart(at);
        }
        7 => net.with(at, |instance| instance.clear()),
        8 => {
            net.configure(at, "router $rip\nmaximum-prefix 3");
            net.run(rng.f64() * 30.0);
            net.configure(at, "router $rip\nno maximum-prefix");
        }
        _ => {
            let present = rng
                .choice(&plan.routers[at])
                .copied()
                .filter(|_| rng.bool());
            let feature = present.unwrap_or_else(|| plan.random_feature(at, rng));
            if !plan.routers[at].remove(&feature) {
                plan.routers[at].insert(feature);
            }
            net.configure(at, &plan.lines(at, feature));
        }
    }
    follow_wire(net, plan, k);
}

/// All that a router holds and says, leaving out what may depend on its choice among equal paths.
fn state(net: &Net, plan: &Plan, at: usize) -> BTreeMap<Prefix, String> {
    let engine = net.nodes[at].instance.rip();
    let summary = Destination::Summary.prefix(plan.family);
    let mut state: BTreeMap<Prefix, String> = BTreeMap::new();
    for route in engine
        .table()
        .iter()
        .filter(|it| plan.has_no_ties || it.prefix() != summary)
    {
        let mut facts = Vec::from_iter(
            route
                .live()
                .map(|best| format!("{:?} {}", best.origin, best.metric)),
        );
        for stream in engine
            .streams()
            .filter(|it| plan.has_no_ties && it.interface().carrier)
        {
            if let Advert::Send(rte) =
                engine
                    .advertiser()
                    .advertise(route, stream.audience(), &mut Trail::Quiet)
            {
                facts.push(format!("{:?} {rte:?}", stream.channel()));
            }
        }
        facts.sort();
        state.extend((!facts.is_empty()).then(|| (route.prefix(), facts.join("\n"))));
    }
    for (prefix, via) in net.nodes[at].fib.iter().filter(|_| plan.has_no_ties) {
        *state.entry(*prefix).or_default() += &format!("\n{via:?}");
    }
    state
}

fn check_like_fresh(net: &Net, plan: &Plan, seed: u64) -> Result<(), String> {
    let mut fresh = start(plan, seed, |at| net.nodes[at].config.render());
    fresh.run(SETTLE);
    for at in 0..plan.routers.len() {
        let [edited, fresh] = [net, &fresh].map(|net| state(net, plan, at));
        if let Some(prefix) = edited
            .keys()
            .chain(fresh.keys())
            .find(|it| edited.get(it) != fresh.get(it))
        {
            let [edited, fresh] = [&edited, &fresh].map(|state| state.get(prefix));
            return Err(format!(
                "router {at} to {prefix} has {edited:?}, and afresh {fresh:?}"
            ));
        }
    }
    Ok(())
}

fn check_quiet(net: &mut Net, plan: &Plan) -> Result<(), String> {
    net.sent.clear();
    let changes = net.fib_changes;
    net.run(200.0);
    let mut last = BTreeMap::new();
    for sent in &net.sent {
        let command = Message::decode(plan.family, &sent.datagram)
            .unwrap()
            .command;
        let before = last.insert((sent.envelope.interface, sent.envelope.source), sent.at);
        // One update may take several datagrams, and the next is at least half a period away.
        let is_regular =
            before.is_none_or(|before| !(100..15_000).contains(&(sent.at.0 - before.0)));
        if command != Command::Response || !is_regular {
            return Err(format!(
                "router {} sent {command} on link {}",
                sent.from, sent.envelope.interface
            ));
        }
    }
    if net.fib_changes == changes {
        Ok(())
    } else {
        Err("a route changed".into())
    }
}

/// For finding out why a seed fails.
fn last_changes(net: &Net) -> String {
    let mut all = Vec::new();
    for (at, node) in net.nodes.iter().enumerate() {
        for it in node.instance.rip().journal().history() {
            let via = it.after.via.describe(&node.links);
            all.push(format!(
                "{:8} router {at}: {} {} {via} ({})",
                it.at.0, it.prefix, it.after.metric, it.cause
            ));
        }
    }
    all.sort();
    all[all.len().saturating_sub(40)..].join("\n")
}

fn run(seed: u64) -> Result<(), String> {
    let mut rng = Rng::with_seed(seed);
    let mut plan = Plan::random(&mut rng);
    let mut net = start(&plan, seed, |at| plan.config(at));
    let mut chance = || [0.0, 0.1, 0.3][rng.usize(..3)];
    net.loss = chance();
    net.duplication = chance();
    net.reordering = chance();
    for _ in 0..rng.u8(..20) {
        net.run([0.002, 1.0, 10.0, 100.0][rng.usize(..4)] * rng.f64());
        disturb(&mut net, &mut plan, &mut rng);
    }
    net.run(30.0);
    [net.loss, net.duplication, net.reordering] = [0.0; 3];
    net.run(SETTLE);
    Oracle::check(&plan, &net)
        .and_then(|()| check_like_fresh(&net, &plan, seed))
        .and_then(|()| check_quiet(&mut net, &plan))
        .map_err(|fault| format!("seed {seed}: {fault}\n{plan:?}\n{}", last_changes(&net)))
}

#[test]
fn random_networks_end_right_like_fresh_ones_and_quiet() {
    let seeds = std::env::var("RIPSH_SEEDS").unwrap_or("0..300".into());
    let (first, end) = seeds.split_once("..").unwrap();
    let seeds = first.parse().unwrap()..end.parse().unwrap();
    let faults = Vec::from_iter(seeds.filter_map(|seed| run(seed).err()).take(5));
    assert!(faults.is_empty(), "{}", faults.join("\n\n"));
}
