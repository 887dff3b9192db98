//! `ping all`. Real pings decide who reaches whom, and the tables tell where the others are lost.

use std::collections::{BTreeMap, VecDeque};
use std::net::IpAddr;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use super::fleet::Fleet;
use super::forwarding::{HOP_LIMIT, Journey, Obstacle, Plane, is_anycast_on};
use super::survey::{Survey, global_addresses};
use crate::base::{Family, Probe};
use crate::daemon::Question;
use crate::kernel::Echo;
use crate::lab::model::{NodeId, Role};
use crate::session::{LabError, PingScope};
use crate::show::lab::{FailedPing, Pair, Reach};

/// Pings that are under way at once.
const WINDOW: usize = 128;
/// How long each try waits. The later ones are only for pings that the tables say should work.
const TRIES: [Duration; 4] = [
    Duration::from_millis(250),
    Duration::from_secs(1),
    Duration::from_secs(1),
    Duration::from_secs(2),
];

#[derive(Clone, Copy)]
struct Ping {
    from: NodeId,
    to: NodeId,
    address: IpAddr,
}

/// Whether each was answered.
fn send(
    fleet: &Fleet,
    pings: &[Ping],
    patience: Duration,
    interrupted: &AtomicBool,
) -> Result<Vec<bool>, LabError> {
    let mut answered = Vec::new();
    let mut waiting = VecDeque::new();
    let mut unsent = pings.iter();
    while answered.len() < pings.len() {
        if interrupted.load(Relaxed) {
            return Err(LabError::Interrupted);
        }
        for ping in unsent.by_ref().take(WINDOW - waiting.len()) {
            let probe = Probe {
                target: ping.address,
                source: None,
                interface: 0,
            };
            waiting.push_back(fleet.send(ping.from, Question::echo(probe, patience)));
        }
        let answer = waiting.pop_front().flatten().map(|answer| answer.recv());
        answered.push(matches!(answer, Some(Ok(Ok(Echo::Reply(_))))));
    }
    Ok(answered)
}

struct BadHop {
    node: NodeId,
    reason: String,
}

fn is_anycast(survey: &Survey<'_>, node: NodeId, address: IpAddr) -> bool {
    let mut links = survey.links(node).values();
    survey.forwards(node, Family::V6) && links.any(|link| is_anycast_on(link, address))
}

/// Where a journey goes wrong, if it does not end at `to`, which has the address.
fn bad_hop(
    survey: &Survey<'_>,
    journey: &Journey<'_>,
    to: NodeId,
    address: IpAddr,
) -> Option<BadHop> {
    let path = Vec::from_iter(journey.handovers.iter().map(|each| each.from.node));
    let circle = (0..path.len()).find_map(|start| {
        let length = path[start + 1..]
            .iter()
            .position(|node| *node == path[start])?;
        Some(&path[start..=start + length])
    });
    let node = journey.last;
    Some(match (journey.obstacle, circle) {
        (Some(Obstacle::HopLimit), Some(circle)) => BadHop {
            node: circle[0],
            reason: format!("loop: {}", survey.circle(circle)),
        },
        (Some(obstacle), _) => BadHop {
            node,
            reason: survey.explain(node, obstacle),
        },
        (None, _) if node != to && is_anycast(survey, node, address) => BadHop {
            node,
            reason: format!(
                "{} takes it as its subnet-router anycast address",
                survey.name(node)
            ),
        },
        (None, _) if node != to => BadHop {
            node,
            reason: format!("{} has the same address", survey.name(node)),
        },
        (None, _) => return None,
    })
}

/// None if the tables carry both the request and the reply.
fn diagnose(survey: &Survey<'_>, ping: Ping) -> Option<BadHop> {
    let out = survey.journey(ping.from, ping.address, None, HOP_LIMIT);
    bad_hop(survey, &out, ping.to, ping.address).or_else(|| {
        let source = survey.source(ping.from, ping.address, None)?;
        let back = survey.journey(ping.to, source, None, HOP_LIMIT);
        let BadHop { node, reason } = bad_hop(survey, &back, ping.from, source)?;
        let reason = format!("the reply to {source}: {reason}");
        Some(BadHop { node, reason })
    })
}

/// For a ping that was never answered, though the tables are right.
fn blame_loss(survey: &Survey<'_>, ping: Ping) -> BadHop {
    let out = survey.journey(ping.from, ping.address, None, HOP_LIMIT);
    let lossy = (out.handovers.iter()).find(|each| survey.losses(**each) != [0, 0]);
    match lossy.map(|handover| handover.from) {
        Some(from) => BadHop {
            node: from.node,
            reason: format!(
                "{} sends on {}, which loses packets",
                survey.name(from.node),
                from.name
            ),
        },
        None => BadHop {
            node: ping.to,
            reason: "no reply, though the tables lead there and back".into(),
        },
    }
}

struct Tally<'a> {
    survey: &'a Survey<'a>,
    pairs: BTreeMap<[NodeId; 2], Pair>,
}

impl Tally<'_> {
    fn pair(&mut self, from: NodeId, to: NodeId) -> &mut Pair {
        self.pairs.entry([from, to]).or_insert_with(|| Pair {
            from: self.survey.name(from).into(),
            to: self.survey.name(to).into(),
            reached: 0,
            failed: Vec::new(),
        })
    }

    fn fail(&mut self, [from, to]: [NodeId; 2], address: Option<IpAddr>, bad: BadHop) {
        let hop = self.survey.name(bad.node).into();
        self.pair(from, to).failed.push(FailedPing {
            address,
            hop,
            reason: bad.reason,
        });
    }
}

/// Why a node can take no part. A router may well have only link-local addresses.
fn handicap(survey: &Survey<'_>, node: NodeId) -> Option<BadHop> {
    let has_address = (survey.links(node).values()).any(|link| global_addresses(link).count() > 0);
    let what = match survey.network()[node].role {
        _ if survey.live_addresses(node).next().is_some() => return None,
        _ if has_address => "has no interface up",
        Role::Host => "has no address",
        Role::Router => return None,
    };
    let reason = format!("{} {what}", survey.name(node));
    Some(BadHop { node, reason })
}

/// The pings to send. Those that follow each other come from different nodes, which shares out
/// the work. Pairs for which none can be sent are entered as failures.
fn plan(tally: &mut Tally<'_>, nodes: &[NodeId], scope: PingScope) -> Vec<Ping> {
    let survey = tally.survey;
    let addresses = |node: &NodeId| {
        let all = survey.live_addresses(*node).map(|address| address.local);
        Vec::from_iter(all.filter(|each| scope.family.is_none_or(|only| only == Family::of(*each))))
    };
    let addresses = Vec::from_iter(nodes.iter().map(addresses));
    let handicapped = Vec::from_iter(
        nodes
            .iter()
            .filter(|node| handicap(survey, **node).is_some()),
    );
    let mut pings = Vec::new();
    for (&to, targets) in nodes.iter().zip(&addresses) {
        for &from in nodes.iter().filter(|from| **from != to) {
            let culprit = [from, to]
                .into_iter()
                .find(|node| handicapped.contains(&node));
            if let Some(bad) = culprit.and_then(|node| handicap(survey, node)) {
                tally.fail([from, to], None, bad);
            }
        }
        for &address in targets {
            for (&from, own) in nodes.iter().zip(&addresses) {
                if from != to && own.iter().any(|each| each.is_ipv4() == address.is_ipv4()) {
                    pings.push(Ping { from, to, address });
                }
            }
        }
    }
    pings
}

pub fn run(
    survey: &Survey<'_>,
    fleet: &Fleet,
    scope: PingScope,
    interrupted: &AtomicBool,
) -> Result<Reach, LabError> {
    let network = survey.network();
    let (stopped, nodes): (Vec<NodeId>, Vec<NodeId>) = (network.nodes())
        .filter(|node| !scope.hosts_only || network[*node].role == Role::Host)
        .partition(|node| survey.faults().is_stopped(*node));
    let mut tally = Tally {
        survey,
        pairs: BTreeMap::new(),
    };
    let mut pings = plan(&mut tally, &nodes, scope);
    // An address that two nodes have is answered, but perhaps by the wrong one.
    let mut owners: BTreeMap<IpAddr, usize> = BTreeMap::new();
    for address in network.nodes().flat_map(|node| survey.live_addresses(node)) {
        let may_be_anycast = address.local.is_ipv6() && address.local == address.subnet.address();
        *owners.entry(address.local).or_default() += 1 + usize::from(may_be_anycast);
    }
    for patience in TRIES {
        let answered = send(fleet, &pings, patience, interrupted)?;
        for (ping, is_answered) in std::mem::take(&mut pings).into_iter().zip(answered) {
            let is_doubtful = !is_answered || owners[&ping.address] > 1;
            match is_doubtful.then(|| diagnose(survey, ping)).flatten() {
                Some(bad) => tally.fail([ping.from, ping.to], Some(ping.address), bad),
                None if is_answered => tally.pair(ping.from, ping.to).reached += 1,
                None => pings.push(ping),
            }
        }
    }
    for ping in pings {
        tally.fail(
            [ping.from, ping.to],
            Some(ping.address),
            blame_loss(survey, ping),
        );
    }
    if tally.pairs.is_empty() {
        return Err(LabError::NothingToPing);
    }
    let names = |nodes: Vec<NodeId>| {
        nodes
            .into_iter()
            .map(|node| survey.name(node).into())
            .collect()
    };
    Ok(Reach {
        nodes: names(nodes),
        stopped: names(stopped),
        pairs: tally.pairs.into_values().collect(),
    })
}
