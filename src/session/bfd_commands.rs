//! Showing, clearing and tracing BFD sessions.

use std::collections::BTreeSet;

use super::action::Action;
use super::error::CommandError;
use super::handler::Outcome;
use super::router::Router;
use super::state::Session;
use super::vrfs::is_for_all;
use crate::base::{DEFAULT_VRF, Family};
use crate::bfd::IdlePeer;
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

/// The one VRF that a command is about. As in FRR, one that names none means all.
fn named_vrf<'a>(router: &Router, call: &'a Call<'_>) -> Result<Option<&'a str>, ShowError> {
    let named = call.text("vrf").filter(|_| !is_for_all(call));
    // A `peer` stanza may be waiting for its VRF.
    let is_awaited = |name| router.bfd.idle.iter().any(|it| vrf_of(it) == name);
    if let Some(name) = named.filter(|name| !is_awaited(*name)) {
        router.engines.in_vrf(name, Family::V6)?;
    }
    Ok(named)
}

fn vrf_of(idle: &IdlePeer) -> &str {
    idle.name.vrf.as_deref().unwrap_or(DEFAULT_VRF)
}

fn named_peer(router: &Router, call: &Call<'_>) -> Result<Peer, CommandError> {
    let name = bfd_peer_name(call).map_err(|_| CommandError::MixedFamilies)?;
    let vrf = named_vrf(router, call)?;
    let mut found = router.bfd.peers(router.links(), router.now);
    found.retain(|peer| {
        peer.is_named(&name, router.links()) && vrf.is_none_or(|it| it == peer.vrf())
    });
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
    let style = session.style(call);
    let view = |peers, idle| {
        let view = Peers {
            form: form(call),
            peers,
            idle,
            trouble: &router.bfd.trouble,
        };
        Output::text(view.render(style))
    };
    let mut peers = router.bfd.peers(router.links(), router.now);
    let mut idle = Vec::from_iter(&router.bfd.idle);
    if let Some(vrf) = named_vrf(router, call)? {
        peers.retain(|peer| peer.vrf() == vrf);
        idle.retain(|peer| vrf_of(peer) == vrf);
    }
    // Each item of the JSON names its VRF.
    if !is_for_all(call) || style.json {
        return Ok(view(peers, idle));
    }
    let others = peers
        .iter()
        .map(Peer::vrf)
        .chain(idle.iter().map(|it| vrf_of(it)));
    let others = BTreeSet::from_iter(others.filter(|it| *it != DEFAULT_VRF).map(str::to_owned));
    let section = |vrf: String| {
        let body = view(
            peers.extract_if(.., |peer| peer.vrf() == vrf).collect(),
            idle.extract_if(.., |peer| vrf_of(peer) == vrf).collect(),
        );
        (vrf, body)
    };
    let vrfs = std::iter::once(DEFAULT_VRF.to_owned()).chain(others);
    Ok(Output::sections("VRF", vrfs.map(section).collect(), style))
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
