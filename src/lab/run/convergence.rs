//! Telling when the tables are final.
//!
//! Each router is asked, on its own thread, after it has read what is waiting for it. So a router
//! that the machine has been too busy to run is waited for, and not taken for one that is idle.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use super::fleet::Fleet;
use super::switchboard::Faults;
use crate::base::Adjacency;
use crate::daemon::{Pulse, Question};
use crate::lab::model::{Interface, Network, NodeId};
use crate::session::LabError;

/// Nothing may change for this long. It covers the moment for which a router waits before it asks
/// for a lost route.
const QUIET: Duration = Duration::from_millis(150);
const POLL: Duration = Duration::from_millis(10);

/// Whether the kernel has yet to tell a router what has become of an interface: that it has or
/// has lost carrier, or that its addresses can be used.
pub fn is_pending(
    network: &Network,
    faults: &Faults,
    pulses: &[Pulse],
    interface: &Interface,
) -> bool {
    let link = |end: &Interface| pulses[end.node.place()].links.get(&end.index);
    let is_up = |end: &Interface| link(end).is_some_and(|link| link.up);
    let is_far_end_up = (network.peer(interface)).map_or(!faults.is_cut(interface.index), is_up);
    let is_live = is_up(interface) && is_far_end_up;
    link(interface).is_some_and(|link| {
        let is_tentative = link.addresses.iter().any(|address| address.tentative);
        link.carrier != is_live || (is_live && is_tentative)
    })
}

/// Whether a BFD session is still up over a cable that carries nothing, and so is about to fall.
fn is_doomed(network: &Network, faults: &Faults, pulses: &[Pulse], session: &Adjacency) -> bool {
    let link = |end: &Interface| pulses[end.node.place()].links.get(&end.index);
    let is_dead = |end: &Interface| {
        faults.loss(end.index) == 100 || link(end).is_some_and(|link| !link.carrier)
    };
    let is_peer = |end: &&Interface| {
        link(end).is_some_and(|link| link.addresses.with_local(session.address).count() > 0)
    };
    network.interface(session.interface).is_some_and(|near| {
        is_dead(near) || network.neighbors(near).find(is_peer).is_some_and(is_dead)
    })
}

fn is_settled(network: &Network, faults: &Faults, pulses: &[Pulse]) -> bool {
    let mut interfaces = network.interfaces().iter();
    let mut sessions = pulses.iter().flat_map(|pulse| &pulse.watched);
    !interfaces.any(|each| is_pending(network, faults, pulses, each))
        && !sessions.any(|each| is_doomed(network, faults, pulses, each))
}

pub fn wait(
    network: &Network,
    fleet: &Fleet,
    faults: &Faults,
    patience: Duration,
    interrupted: &AtomicBool,
) -> Result<(), LabError> {
    let deadline = Instant::now() + patience;
    let mut quiet: Option<Vec<Pulse>> = None;
    // While one router is known to be busy, there is no need to disturb the rest.
    let mut busy: Option<NodeId> = None;
    loop {
        let is_still_busy =
            |node: &NodeId| (fleet.ask(*node, Question::pulse())).is_ok_and(|pulse| pulse.is_busy);
        busy = busy.filter(is_still_busy);
        if busy.is_none() {
            let pulses = fleet.ask_all(Question::pulse);
            busy = network.nodes().find(|node| pulses[node.place()].is_busy);
            let now = (busy.is_none() && is_settled(network, faults, &pulses)).then_some(pulses);
            if now.is_some() && now == quiet {
                return Ok(());
            }
            quiet = now;
        }
        if interrupted.load(Relaxed) {
            return Err(LabError::Interrupted);
        }
        if Instant::now() >= deadline {
            return Err(LabError::NotConverged(patience));
        }
        std::thread::sleep(if quiet.is_some() { QUIET } else { POLL });
    }
}
