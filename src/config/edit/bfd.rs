//! The `bfd` stanza, and the lines with which RIP asks for BFD.

use std::net::IpAddr;
use std::time::Duration;

use super::context::{Edit, Outcome, Topic, update};
use super::error::EditError;
use crate::base::{Family, join};
use crate::bfd::{Parameters, PeerName, Settings};
use crate::config::handlers::handlers;
use crate::config::mode::Mode;
use crate::config::model::{BfdStanza, BfdTrace};
use crate::grammar::{Call, mask_secrets};

pub const HANDLERS: Topic = handlers![
    bfd,
    saved_bfd_debug,
    rip_bfd,
    bfd_default_profile,
    bfd_profile,
    bfd_peer,
    bfd_peer_profile,
    detect_multiplier,
    transmit_interval,
    receive_interval,
    bfd_passive,
    bfd_shutdown,
    bfd_unused,
];

fn settings<'a>(edit: &'a mut Edit<'_>) -> Result<&'a mut Settings, EditError> {
    (edit.config.bfd.as_mut()).ok_or(EditError::Removed("bfd stanza"))
}

/// Of the profile or the peer that is open.
fn parameters<'a>(edit: &'a mut Edit<'_>) -> Result<&'a mut Parameters, EditError> {
    let found = match (&edit.mode, &mut edit.config.bfd) {
        (Mode::Bfd(BfdStanza::Profile(name)), Some(bfd)) => bfd.profiles.get_mut(name),
        (Mode::Bfd(BfdStanza::Peer(name)), Some(bfd)) => {
            bfd.peers.get_mut(name).map(|peer| &mut peer.parameters)
        }
        _ => None,
    };
    found.ok_or(EditError::Removed("profile or peer"))
}

fn bfd(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    if call.no() {
        edit.config.bfd = None;
        edit.config.kept.bfd.clear();
    } else {
        edit.config.bfd.get_or_insert_default();
        edit.mode = Mode::Bfd(BfdStanza::Top);
    }
    Ok(())
}

/// The traces that a `debug bfd` line switches. With no word, `no` means all.
pub fn bfd_traces(call: &Call<'_>) -> &'static [BfdTrace] {
    if call.has("network") {
        &[BfdTrace::Network]
    } else if call.has("peer") || !call.no() {
        &[BfdTrace::Peer]
    } else {
        BfdTrace::ALL
    }
}

fn saved_bfd_debug(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    for trace in bfd_traces(call) {
        if call.no() {
            edit.config.bfd_traces.remove(trace);
        } else {
            edit.config.bfd_traces.insert(*trace);
        }
    }
    Ok(())
}

fn rip_bfd(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let name = edit.interface_name()?;
    let interfaces = &mut edit.config.routing.families[call.family()].interfaces;
    update(interfaces, name, |settings| {
        let bfd = &mut settings.bfd;
        match (call.no(), call.has("profile")) {
            (false, false) => _ = bfd.get_or_insert_default(),
            (false, true) => bfd.get_or_insert_default().profile = call.get("profile"),
            (true, false) => *bfd = None,
            (true, true) => bfd.iter_mut().for_each(|bfd| bfd.profile = None),
        }
    });
    Ok(())
}

fn bfd_default_profile(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    edit.router(call.family())?.bfd_profile = call.value("profile");
    Ok(())
}

fn bfd_profile(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let name: String = call.need("profile")?;
    let profiles = &mut settings(edit)?.profiles;
    if call.no() {
        profiles.remove(&name);
        edit.config.kept.bfd.remove(&BfdStanza::Profile(name));
    } else {
        profiles.entry(name.clone()).or_default();
        edit.mode = Mode::Bfd(BfdStanza::Profile(name));
    }
    Ok(())
}

/// The peer that a heading, a display or a `clear` names.
pub fn bfd_peer_name(call: &Call<'_>) -> Result<PeerName, EditError> {
    let name = PeerName {
        address: call.need("address")?,
        multihop: call.has("multihop"),
        local: call.get("local"),
        interface: call.get("interface"),
        vrf: call.get("vrf").filter(|vrf| vrf != "default"),
    };
    let is_alike = |local: IpAddr| Family::of(local) == Family::of(name.address);
    if name.address.is_unspecified() || name.address.is_multicast() {
        Err(EditError::BadNeighbor(name.address))
    } else if !name.local.is_none_or(is_alike) {
        Err(EditError::MixedFamilies)
    } else {
        Ok(name)
    }
}

fn bfd_peer(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let name = bfd_peer_name(call)?;
    let peers = &mut settings(edit)?.peers;
    if call.no() {
        peers.remove(&name);
        edit.config.kept.bfd.remove(&BfdStanza::Peer(name));
    } else {
        peers.entry(name.clone()).or_default();
        edit.mode = Mode::Bfd(BfdStanza::Peer(name));
    }
    Ok(())
}

fn bfd_peer_profile(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let Mode::Bfd(BfdStanza::Peer(name)) = edit.mode.clone() else {
        return Err(EditError::Removed("peer"));
    };
    let peer = settings(edit)?.peers.get_mut(&name);
    peer.ok_or(EditError::Removed("peer"))?.profile = call.value("profile");
    Ok(())
}

fn detect_multiplier(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let multiplier = call.value("multiplier");
    parameters(edit)?.multiplier = multiplier.unwrap_or(Parameters::DEFAULT.multiplier);
    Ok(())
}

fn interval(call: &Call<'_>) -> Option<Duration> {
    call.value("milliseconds").map(Duration::from_millis)
}

fn transmit_interval(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    parameters(edit)?.transmit = interval(call).unwrap_or(Parameters::DEFAULT.transmit);
    Ok(())
}

fn receive_interval(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    parameters(edit)?.receive = interval(call).unwrap_or(Parameters::DEFAULT.receive);
    Ok(())
}

fn bfd_passive(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    parameters(edit)?.passive = !call.no();
    Ok(())
}

fn bfd_shutdown(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    parameters(edit)?.shutdown = !call.no();
    Ok(())
}

/// A line of FRR's for a part of BFD that is not run. `lint` warns of those that matter.
fn bfd_unused(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let stanza = match &edit.mode {
        Mode::Bfd(stanza) if edit.config.has_bfd_stanza(stanza) => stanza.clone(),
        _ => return Err(EditError::Removed("stanza")),
    };
    let line = call.in_full();
    // A new value replaces the old one, except where there may be several.
    let may_repeat = call.has("sbfd") || call.has("authentication");
    let setting = match may_repeat {
        true => line.trim_start_matches("no ").to_owned(),
        false => join(call.keywords().filter(|word| *word != "no"), " "),
    };
    let is_new = update(&mut edit.config.kept.bfd, stanza, |kept| {
        if call.no() || !kept.contains(&line) {
            kept.remove(&setting);
        }
        !call.no() && kept.keep(&line)
    });
    if is_new {
        let line = mask_secrets(&line);
        (edit.notes.details).push(format!("'{line}' is kept, but has no effect here"));
    }
    Ok(())
}
