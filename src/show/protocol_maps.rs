//! `show ip protocol`: the route-maps that decide what enters the kernel.

use serde::Serialize;

use super::view::{Style, View, grid};
use crate::config::Config;
use crate::instance::Instance;

#[derive(Serialize)]
pub struct ProtocolMaps {
    protocols: Vec<ProtocolMap>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct ProtocolMap {
    protocol: &'static str,
    route_map: String,
}

impl ProtocolMaps {
    pub fn of(config: &Config, instance: &Instance) -> ProtocolMaps {
        let family = instance.family();
        let maps = match instance.domain().vrf() {
            Some(vrf) => config.vrfs.get(vrf).map(|it| &it.protocol_maps[family]),
            None => Some(&config.protocol_maps[family]),
        };
        let protocols = maps
            .into_iter()
            .flatten()
            .map(|(protocol, name)| ProtocolMap {
                protocol: protocol.word(family),
                route_map: name.clone(),
            });
        ProtocolMaps {
            protocols: protocols.collect(),
        }
    }

    pub(super) fn of_protocol(&self, protocol: &str) -> Option<&str> {
        let found = self.protocols.iter().find(|it| it.protocol == protocol);
        found.map(|it| it.route_map.as_str())
    }
}

impl View for ProtocolMaps {
    fn text(&self, style: Style, out: &mut String) {
        let row = |it: &ProtocolMap| [it.protocol.into(), it.route_map.clone()];
        grid(
            style,
            out,
            ["Protocol", "Route-map"],
            self.protocols.iter().map(row),
        );
    }
}
