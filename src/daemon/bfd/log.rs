//! BFD's lines in the log.

use super::mailbox::Copied;
use crate::base::{Adjacency, IfIndex, Link, Log, cause};
use crate::bfd::{Event, Happening};
use crate::config::BfdTrace;
use crate::session::Router;
use crate::wire::bfd::{Control, Diagnostic, State};

pub fn link_name(router: &Router, interface: IfIndex) -> &str {
    router.links().get(&interface).map_or("?", |it| &it.name)
}

/// With its VRF, unless that is the default.
fn place(router: &Router, interface: IfIndex) -> String {
    let name = link_name(router, interface);
    match router.links().vrf_of(interface) {
        Some(vrf) => format!("{name} in VRF {}", vrf.name),
        None => name.to_owned(),
    }
}

fn describe(router: &Router, Adjacency { interface, address }: Adjacency) -> String {
    format!("{address} on {}", place(router, interface))
}

pub fn event(log: &mut Log, router: &Router, event: Event) {
    let now = router.now;
    let peer = describe(router, event.adjacency);
    let news = match event.happening {
        Happening::Discarded(reason) => {
            return log.warn(now, || {
                format!("dropped a packet from {peer}: {}", reason.text())
            });
        }
        Happening::Made => "is made".to_owned(),
        Happening::Removed => "is removed".to_owned(),
        Happening::Changed {
            from,
            to,
            diagnostic,
            is_failure,
        } => {
            let news = match diagnostic {
                _ if is_failure => format!("has failed: {diagnostic}"),
                Diagnostic::NeighborSignaledDown if from == State::Up => {
                    "is switched off at the other end".to_owned()
                }
                Diagnostic::AdministrativelyDown => "is switched off".to_owned(),
                _ => format!("is {to}"),
            };
            if from == State::Up || to == State::Up {
                return log.notice(now, || format!("the session with {peer} {news}"));
            }
            news
        }
    };
    if router.bfd.traces.contains(&BfdTrace::Peer) {
        log.trace(now, || format!("the session with {peer} {news}"));
    }
}

pub fn cannot_send(log: &mut Log, router: &Router, adjacency: Adjacency, error: &std::io::Error) {
    // The session is about to go with its link, which is news enough.
    let link = router.links().get(&adjacency.interface);
    if !link.is_some_and(Link::is_operational) {
        return;
    }
    log.warn(router.now, || {
        let peer = describe(router, adjacency);
        format!("cannot send to {peer}: {}", cause(error))
    });
}

pub fn datagram(log: &mut Log, router: &Router, copied: &Copied) {
    if !router.bfd.traces.contains(&BfdTrace::Network) {
        return;
    }
    log.trace(router.now, || {
        let envelope = &copied.envelope;
        let way = match copied.received {
            true => format!("received from {}", envelope.source.ip()),
            false => format!("sent to {}", envelope.destination.ip()),
        };
        let name = place(router, envelope.interface);
        let packet = Control::decode(&copied.datagram).map(|packet| format!(": {packet}"));
        let fate = (copied.discard).map(|reason| format!("; dropped: {}", reason.text()));
        let packet = packet.unwrap_or_default();
        format!("{way} on {name}{packet}{}", fate.unwrap_or_default())
    });
}
