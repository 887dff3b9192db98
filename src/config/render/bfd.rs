//! The `bfd` stanza.

use super::lines::Lines;
use crate::bfd::Parameters;
use crate::config::model::{BfdStanza, Config};

pub fn render(config: &Config, out: &mut Lines) {
    let Some(bfd) = &config.bfd else { return };
    let kept = |stanza: BfdStanza, out: &mut Lines| {
        if let Some(lines) = config.kept.bfd.get(&stanza) {
            out.kept(lines);
        }
    };
    out.stanza("bfd".into(), |out| {
        kept(BfdStanza::Top, out);
        for (name, profile) in &bfd.profiles {
            out.stanza(format!("profile {name}"), |out| {
                parameters(profile, out);
                kept(BfdStanza::Profile(name.clone()), out);
            });
        }
        for (name, peer) in &bfd.peers {
            out.stanza(name.to_string(), |out| {
                out.each("profile", &peer.profile);
                parameters(&peer.parameters, out);
                kept(BfdStanza::Peer(name.clone()), out);
            });
        }
    });
}

fn parameters(parameters: &Parameters, out: &mut Lines) {
    let default = Parameters::DEFAULT;
    out.changed(
        "detect-multiplier",
        parameters.multiplier,
        default.multiplier,
    );
    out.changed(
        "transmit-interval",
        parameters.transmit.as_millis(),
        default.transmit.as_millis(),
    );
    out.changed(
        "receive-interval",
        parameters.receive.as_millis(),
        default.receive.as_millis(),
    );
    out.when(parameters.passive, "passive-mode");
    out.when(parameters.shutdown, "shutdown");
}
