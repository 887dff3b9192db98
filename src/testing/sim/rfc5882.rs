//! RIP and static routes with BFD.

use super::bench::p;
use super::{Net, host};
use crate::base::{Family, Prefix};
use crate::rip::{Cause, CircuitState};
use crate::wire::bfd::{PORT, State};

const FAST: &str = "bfd\n profile fast\n  transmit-interval 50\n  receive-interval 50\nexit\n";

fn prefix(net: &Net) -> Prefix {
    p(net.family.pick("192.0.2.0/24", "2001:db8:a::/48"))
}

/// Router 0 hears a prefix from router 1 on link 1, and at a higher cost from router 2 on link 2.
/// `more` is for link 1's interfaces.
fn fork(family: Family, more: &str) -> Net {
    let mut net = Net::new(family, 1, &[vec![0, 1], vec![0, 2]]);
    let prefix = prefix(&net);
    for at in 0..3 {
        net.configure(
            at,
            &format!(
                "{FAST}interface eth1\n $ip $rip bfd profile fast\n{more}\n\
                 interface eth2\n $ip $rip metric 2\n\
                 router $rip\n network eth1\n network eth2\n redistribute connected"
            ),
        );
    }
    for at in 1..3 {
        net.configure(at, &format!("router $rip\n route {prefix}"));
    }
    net.run(40.0);
    assert_eq!((way(&net), states(&net, 0)), (Some(1), vec![State::Up]));
    net
}

/// The link by which router 0 forwards.
fn way(net: &Net) -> Option<u32> {
    Some(net.nodes[0].fib.get(&prefix(net))?.hops()[0].interface)
}

fn states(net: &Net, at: usize) -> Vec<State> {
    let sessions = net.nodes[at].bfd.iter();
    sessions.map(|(.., session)| session.state()).collect()
}

fn last_cause(net: &Net) -> Cause {
    let history = net.nodes[0].instance.rip().journal().history();
    let change = history.iter().rfind(|it| it.prefix == prefix(net));
    change.unwrap().cause
}

/// Router 1 hears and says nothing, and its link stays up.
fn silence(net: &mut Net) {
    net.nodes[1].alive = false;
}

#[test]
fn a_silent_neighbors_backup_takes_over_in_one_detection_time() {
    for family in Family::BOTH {
        for more in ["", "$ip $rip triggered"] {
            let mut net = fork(family, more);
            silence(&mut net);
            net.run(0.099);
            assert_eq!(way(&net), Some(1));
            net.run(0.053);
            assert_eq!((way(&net), last_cause(&net)), (Some(2), Cause::Bfd));
        }
    }
}

#[test]
fn routes_return_with_the_session_and_not_with_the_next_regular_update() {
    for more in ["", "$ip $rip triggered"] {
        let mut net = fork(Family::V6, more);
        for at in 0..3 {
            net.configure(at, "router $rip\n timers basic 150 900 120");
        }
        net.run(40.0);
        net.loss = 1.0;
        net.run(7.0);
        assert_ne!(way(&net), Some(1));
        net.loss = 0.0;
        net.run(1.2);
        assert_eq!((way(&net), states(&net, 1)), (Some(1), vec![State::Up]));
        for node in &net.nodes[..2] {
            let (.., session) = node.bfd.iter().next().unwrap();
            assert_eq!((session.counters().ups, session.counters().downs), (2, 1));
        }
    }
}

#[test]
fn a_session_outlasts_its_failure_until_the_neighbor_would_have_timed_out() {
    let mut net = fork(Family::V4, "");
    silence(&mut net);
    net.run(140.0);
    assert_eq!(states(&net, 0), [State::Down]);
    net.run(41.0);
    assert_eq!(net.nodes[0].bfd.len(), 0);
}

#[test]
fn a_failed_demand_circuit_is_down_and_waits_for_a_peer_that_restarts() {
    let mut net = fork(Family::V6, "$ip $rip triggered");
    net.configure(0, "router $rip\n timers triggered over-subscription 2");
    silence(&mut net);
    net.run(1.0);
    net.configure(0, "router $rip\n default-metric 2");
    let circuit = net.nodes[0].instance.rip().circuits()[0].state();
    assert_eq!((circuit, way(&net)), (CircuitState::Down, Some(1)));
    net.run(1000.0);
    assert_eq!((way(&net), states(&net, 0)), (Some(2), vec![State::Down]));
    net.restart(1);
    net.run(2.0);
    assert_eq!((way(&net), states(&net, 0)), (Some(1), vec![State::Up]));
}

#[test]
fn switching_bfd_off_at_either_end_moves_no_route() {
    for at in 0..2 {
        for lines in [
            "interface eth1\n no $ip $rip bfd",
            "bfd\n profile fast\n  shutdown",
            "no bfd",
        ] {
            let mut net = fork(Family::V6, "");
            let changes = net.fib_changes;
            net.configure(at, lines);
            net.run(400.0);
            assert_eq!(net.fib_changes, changes, "{lines}");
            assert_eq!(states(&net, 1 - at) == [State::Up], lines == "no bfd");
        }
    }
}

#[test]
fn a_neighbor_without_bfd_is_heard_all_the_same() {
    let mut net = fork(Family::V4, "");
    net.configure(0, "interface eth2\n $ip $rip bfd");
    net.run(400.0);
    silence(&mut net);
    net.run(400.0);
    assert_eq!((way(&net), states(&net, 0)), (Some(2), vec![State::Down]));
}

#[test]
fn a_router_with_nothing_to_announce_has_its_session_whichever_end_starts_first() {
    for family in Family::BOTH {
        for order in [[0, 1], [1, 0]] {
            let mut net = Net::new(family, 1, &[vec![0, 1]]);
            let speaker = format!("router $rip\n route {}", prefix(&net));
            net.configure(1, &speaker);
            for at in order {
                net.run(40.0);
                net.configure(at, "router $rip\n network eth1");
            }
            for at in order {
                net.run(40.0);
                net.configure(at, "interface eth1\n $ip $rip bfd");
            }
            net.run(6.0);
            assert_eq!(states(&net, 0), [State::Up]);
            for at in order {
                net.restart(at);
                net.run(6.0);
                assert_eq!(states(&net, 0), [State::Up]);
            }
            net.run(400.0);
            silence(&mut net);
            net.run(1.0);
            assert_eq!((way(&net), last_cause(&net)), (None, Cause::Bfd));
        }
    }
}

#[test]
fn an_interfaces_profile_beats_the_default_one() {
    let mut net = fork(Family::V6, "");
    net.configure(0, "router $rip\n bfd default-profile other");
    let profile = |net: &Net| net.nodes[0].bfd.iter().next().unwrap().1.profile.clone();
    assert_eq!(profile(&net).unwrap(), "fast");
    net.configure(0, "interface eth1\n no $ip $rip bfd profile");
    assert_eq!(profile(&net).unwrap(), "other");
}

#[test]
fn clearing_the_routes_leaves_the_session_alone() {
    let mut net = fork(Family::V6, "");
    net.with(0, |instance| instance.clear());
    net.run(10.0);
    let (.., session) = net.nodes[1].bfd.iter().next().unwrap();
    assert_eq!((session.counters().downs, way(&net)), (0, Some(1)));
}

#[test]
fn nothing_of_bfd_is_sent_unless_it_is_asked_for() {
    let mut net = Net::new(Family::V4, 1, &[vec![0, 1]]);
    for at in 0..2 {
        net.configure(
            at,
            "bfd\n peer 10.0.1.2\nrouter rip\n network eth1\n route 192.0.2.0/24",
        );
    }
    net.run(100.0);
    assert!(net.sent.len() > 4);
    assert!(
        net.sent
            .iter()
            .all(|it| it.envelope.destination.port() != PORT)
    );
}

#[test]
fn a_static_route_goes_from_its_sessions_failure_until_it_is_up_or_switched_off() {
    for family in Family::BOTH {
        let mut net = Net::new(family, 1, &[vec![0, 1], vec![0, 2]]);
        let prefix = prefix(&net);
        let by = |k, n| format!("$ip route {prefix} {} eth{k}", host(family, k, n));
        let ours = format!("{FAST}{} bfd profile fast\n{} 5", by(1, 2), by(2, 3));
        let theirs = format!("{FAST}{} bfd profile fast", by(1, 1));
        net.configure(0, &ours);
        net.run(10.0);
        assert_eq!((way(&net), states(&net, 0)), (Some(1), vec![State::Down]));
        let fail = |net: &mut Net| {
            net.configure(1, &theirs);
            net.run(2.0);
            assert_eq!((way(net), states(net, 0)), (Some(1), vec![State::Up]));
            silence(net);
            net.run(0.152);
            assert_eq!(way(net), Some(2));
        };
        fail(&mut net);
        net.set_carrier(1, false);
        net.set_carrier(1, true);
        net.run(1000.0);
        assert_eq!(way(&net), Some(2));
        net.restart(1);
        fail(&mut net);
        net.configure(0, "bfd\n profile fast\n  shutdown");
        assert_eq!(way(&net), Some(1));
        net.configure(0, "bfd\n profile fast\n  no shutdown");
        net.restart(1);
        fail(&mut net);
        net.configure(0, &by(1, 2));
        assert_eq!((way(&net), states(&net, 0)), (Some(1), vec![]));
    }
}
