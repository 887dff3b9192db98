//! The `vrf` stanzas.

use super::lines::Lines;
use super::{statics, system};
use crate::config::model::Config;
use crate::config::stanzas::OWN_VRF;

pub fn render(config: &Config, out: &mut Lines) {
    for (name, stanza) in &config.kept.vrfs {
        out.stanza_closed_by(format!("vrf {name}"), OWN_VRF.closer, |out| {
            if let Some(routes) = config.vrfs.get(name) {
                statics::routes(&routes.statics, None, out);
                system::protocol_maps(&routes.protocol_maps, out);
            }
            for body in stanza.iter().flat_map(|heading| &heading.body) {
                out.kept(&body.lines);
            }
        });
    }
}
