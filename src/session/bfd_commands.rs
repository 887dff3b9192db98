//! Showing, clearing and tracing BFD sessions.

use super::action::Action;
use super::error::CommandError;
use super::handler::Outcome;
use super::router::Router;
use super::state::Session;
use crate::config::{bfd_peer_name, bfd_traces};
use crate::grammar::Call;
use crate::show::bfd::{Form, OnePeer, Peer, Peers};
use crate::show::{Output, ShowError, View};

fn form(call: &Call<'_>) -> Form {
    if call.has("brief") {
        Form::Brief
    } else if call.has("counters") {
        Form::Counters
    } else {
        Form::Full
    }
}

/// As in FRR, a command that names no VRF means all.
fn is_in_vrf(call: &Call<'_>, vrf: &str) -> bool {
    call.text("vrf")
        .is_none_or(|named| named == "all" || named == vrf)
}

fn peers(router: &Router, call: &Call<'_>) -> Vec<Peer> {
    let mut peers = router.bfd.peers(router.links(), router.now);
    peers.retain(|peer| is_in_vrf(call, peer.vrf()));
    peers
}

fn named_peer(router: &Router, call: &Call<'_>) -> Result<Peer, CommandError> {
    let name = bfd_peer_name(call).map_err(|_| CommandError::MixedFamilies)?;
    let mut found = peers(router, call);
    found.retain(|peer| peer.is_named(&name));
    match (found.pop(), found.is_empty()) {
        (Some(peer), true) => Ok(peer),
        (Some(_), false) => Err(CommandError::NoLink(name.address)),
        (None, _) => Err(ShowError::NoBfdSession(name.address).into()),
    }
}

pub fn show_bfd_peers(
    session: &Session,
    router: &Router,
    call: &Call<'_>,
) -> Result<Output, CommandError> {
    let idle = router.bfd.idle.iter();
    let view = Peers {
        form: form(call),
        peers: peers(router, call),
        idle: Vec::from_iter(
            idle.filter(|it| is_in_vrf(call, it.name.vrf.as_deref().unwrap_or("default"))),
        ),
        trouble: &router.bfd.trouble,
    };
    Ok(Output::text(view.render(session.style(call))))
}

pub fn show_bfd_peer(
    session: &Session,
    router: &Router,
    call: &Call<'_>,
) -> Result<Output, CommandError> {
    let view = OnePeer {
        form: form(call),
        peer: named_peer(router, call)?,
    };
    Ok(Output::text(view.render(session.style(call))))
}

pub fn clear_bfd_counters(_: &mut Session, router: &mut Router, call: &Call<'_>) -> Outcome {
    let adjacency = named_peer(router, call)?.adjacency();
    router.bfd.sessions.lock().clear_counters(adjacency);
    Ok(Action::Done)
}

pub fn debug_bfd(session: &mut Session, router: &mut Router, call: &Call<'_>) -> Outcome {
    for trace in bfd_traces(call) {
        router.bfd.set_trace(*trace, !call.no());
    }
    session.monitor |= !call.no() && session.input.width().is_some();
    Ok(Action::Done)
}
