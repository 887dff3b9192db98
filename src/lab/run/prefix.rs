//! One destination on every node, and the loops and black holes on the way to it.

use std::collections::BTreeSet;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use super::fleet::Fleet;
use super::forwarding::{Obstacle, Plane, Step};
use super::survey::{Survey, global_addresses};
use crate::base::{Address, Hop, Prefix};
use crate::daemon::Question;
use crate::lab::model::NodeId;
use crate::session::Destination;
use crate::show::Selection;
use crate::show::lab::{Backup, NextHop, PrefixMap, PrefixRow, Problem, ProblemKind, RipRoute};

/// Addresses that no lab is likely to have a longer route to than its default.
const FAR_AWAY_V4: Ipv4Addr = Ipv4Addr::new(198, 19, 255, 254);
const FAR_AWAY_V6: Ipv6Addr = Ipv6Addr::new(0x3fff, 0xfff, 0, 0, 0, 0, 0, 1);

fn all_addresses<'a>(survey: &'a Survey<'_>) -> impl Iterator<Item = &'a Address> {
    let nodes = survey.network().nodes();
    let live = nodes.clone().flat_map(|node| survey.live_addresses(node));
    let links = nodes.flat_map(|node| survey.links(node).values());
    live.chain(links.flat_map(global_addresses))
}

/// The address whose packets stand for those to a prefix: if possible, one that a node has.
fn representative(survey: &Survey<'_>, prefix: Prefix) -> IpAddr {
    if prefix.is_default() {
        return prefix.family().pick(FAR_AWAY_V4.into(), FAR_AWAY_V6.into());
    }
    let inside = all_addresses(survey).filter(|address| prefix.contains(address.local));
    let owned = inside.min_by_key(|address| address.subnet != prefix);
    let first = match prefix.address() {
        address if prefix.is_host() => address,
        IpAddr::V4(v4) => Ipv4Addr::from_bits(v4.to_bits() | 1).into(),
        IpAddr::V6(v6) => Ipv6Addr::from_bits(v6.to_bits() | 1).into(),
    };
    owned.map_or(first, |address| address.local)
}

/// What one node does with the packets.
#[derive(Default)]
struct Decision {
    route: Option<Prefix>,
    is_connected: bool,
    hops: Vec<Hop>,
    next: Vec<NodeId>,
    /// Why the node loses its own packets, and why those that it is handed.
    own_obstacle: Option<Obstacle>,
    transit_obstacle: Option<Obstacle>,
}

fn decide(survey: &Survey<'_>, node: NodeId, target: IpAddr) -> Decision {
    let mut decision = Decision::default();
    match survey.step(node, target, false) {
        Step::Arrived => decision.is_connected = true,
        Step::Stuck(obstacle) => decision.own_obstacle = Some(obstacle),
        Step::Onward { prefix, hops } => {
            for hop in &hops {
                match survey.hand_over(*hop, target) {
                    Ok(handover) => decision.next.push(handover.to.node),
                    Err(obstacle) => decision.own_obstacle = Some(obstacle),
                }
            }
            decision.route = Some(prefix);
            decision.is_connected = hops.iter().all(|hop| hop.gateway.is_none());
            decision.hops = hops;
        }
    }
    decision.transit_obstacle = match survey.step(node, target, true) {
        Step::Stuck(obstacle) => Some(obstacle),
        _ => decision.own_obstacle,
    };
    decision
}

/// Where one node's packets are lost.
#[derive(Clone, PartialEq, Eq)]
enum Trap {
    /// Starts with its lowest node.
    Loop(Vec<NodeId>),
    Hole {
        node: NodeId,
        obstacle: Obstacle,
    },
}

/// Follows every next hop, depth first. `cleared` holds the nodes that are known to deliver.
fn find_trap(
    decisions: &[Decision],
    path: &mut Vec<NodeId>,
    cleared: &mut BTreeSet<NodeId>,
) -> Option<Trap> {
    let node = *path.last()?;
    let decision = &decisions[node.place()];
    let obstacle = match path.len() {
        1 => decision.own_obstacle,
        _ => decision.transit_obstacle,
    };
    if let Some(obstacle) = obstacle {
        return Some(Trap::Hole { node, obstacle });
    }
    for next in &decision.next {
        let forwards = decisions[next.place()].transit_obstacle.is_none();
        if let Some(at) = path.iter().position(|each| each == next && forwards) {
            let mut circle = path[at..].to_vec();
            let lowest = (0..circle.len()).min_by_key(|at| circle[*at]).unwrap_or(0);
            circle.rotate_left(lowest);
            return Some(Trap::Loop(circle));
        }
        if !cleared.contains(next) {
            path.push(*next);
            if let Some(trap) = find_trap(decisions, path, cleared) {
                return Some(trap);
            }
            cleared.extend(path.pop());
        }
    }
    None
}

fn problem(survey: &Survey<'_>, trap: &Trap, traps: &[Option<Trap>]) -> Problem {
    let (kind, nodes, reason) = match trap {
        Trap::Loop(circle) => (ProblemKind::Loop, circle.clone(), survey.circle(circle)),
        Trap::Hole { node, obstacle } => (
            ProblemKind::BlackHole,
            vec![*node],
            survey.explain(*node, *obstacle),
        ),
    };
    let is_caught =
        |node: &NodeId| traps[node.place()].as_ref() == Some(trap) && !nodes.contains(node);
    let name = |node: NodeId| survey.name(node).to_owned();
    Problem {
        kind,
        reason,
        catches: survey
            .network()
            .nodes()
            .filter(is_caught)
            .map(name)
            .collect(),
        nodes: nodes.into_iter().map(name).collect(),
    }
}

fn next_hop(survey: &Survey<'_>, hop: Hop) -> NextHop {
    let from = survey.network().interface(hop.interface);
    let holder = from
        .zip(hop.gateway)
        .and_then(|(from, address)| survey.holder(from, address));
    NextHop {
        address: hop.gateway,
        interface: survey.interface_name(hop.interface).into(),
        node: holder.map(|to| survey.name(to.node).into()),
        node_interface: holder.map(|to| to.name.clone()),
    }
}

fn backups(survey: &Survey<'_>, node: NodeId, route: Option<&RipRoute>) -> Vec<Backup> {
    let offers = route.into_iter().flat_map(|route| &route.backups);
    let backups = offers.filter_map(|offer| {
        let interface = survey.network().interface_named(node, &offer.interface)?;
        Some(Backup {
            hop: next_hop(survey, Hop::new(interface.index, Some(offer.next_hop))),
            metric: offer.metric,
        })
    });
    backups.collect()
}

pub fn view(survey: &Survey<'_>, fleet: &Fleet, destination: Destination) -> PrefixMap {
    let (prefix, address, selection) = match destination {
        Destination::Prefix(prefix) => (
            prefix,
            representative(survey, prefix),
            Selection::Exactly(prefix),
        ),
        Destination::Address(address) => {
            let subnets = all_addresses(survey).map(|each| each.subnet);
            let around = subnets.filter(|subnet| subnet.contains(address));
            let subnet = around.max_by_key(|subnet| subnet.length());
            (
                subnet.unwrap_or(Prefix::host(address)),
                address,
                Selection::Best(address),
            )
        }
    };
    let routes = fleet.ask_all(|| {
        Question::new(move |router| RipRoute::of(router.engines[prefix.family()].rip(), selection))
    });
    let nodes = survey.network().nodes();
    let is_stopped = |node| survey.faults().is_stopped(node);
    let decision = |node| match is_stopped(node) {
        true => Decision::default(),
        false => decide(survey, node, address),
    };
    let decisions = Vec::from_iter(nodes.clone().map(decision));
    let mut cleared = BTreeSet::new();
    let traps = Vec::from_iter(
        (nodes.clone()).map(|node| find_trap(&decisions, &mut vec![node], &mut cleared)),
    );
    let mut named: Vec<&Trap> = Vec::new();
    let mut rows = Vec::new();
    for node in nodes {
        let decision = &decisions[node.place()];
        let route = routes[node.place()].as_ref().filter(|_| !is_stopped(node));
        let trap = traps[node.place()].as_ref();
        // A node that knows that it has no route misleads nobody.
        let lacks_route = decision.own_obstacle == Some(Obstacle::NoRoute);
        named.extend(trap.filter(|trap| !lacks_route && !named.contains(trap)));
        rows.push(PrefixRow {
            node: survey.name(node).into(),
            metric: route.map(|route| route.metric),
            route: decision.route,
            connected: decision.is_connected,
            next_hops: decision
                .hops
                .iter()
                .map(|hop| next_hop(survey, *hop))
                .collect(),
            backups: backups(survey, node, route),
            outcome: match trap {
                _ if is_stopped(node) => "stopped",
                _ if lacks_route => "no route",
                Some(Trap::Loop(_)) => "loop",
                Some(Trap::Hole { .. }) => "black hole",
                None => "delivered",
            },
        });
    }
    PrefixMap {
        prefix,
        address,
        nodes: rows,
        problems: named
            .into_iter()
            .map(|trap| problem(survey, trap, &traps))
            .collect(),
    }
}
