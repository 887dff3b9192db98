//! `show vrf`: the VRFs that the kernel has or the configuration names.

use std::collections::{BTreeMap, BTreeSet};

use serde::Serialize;

use super::error::ShowError;
use super::view::{Style, View, grid, or_dash};
use crate::base::{DEFAULT_VRF, Family, IfIndex, Link, MAIN_TABLE, TableId, join, say};
use crate::config::Config;
use crate::instance::{Engines, NoVrf};

#[derive(Serialize)]
pub struct Vrfs {
    pub(super) vrfs: Vec<Vrf>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(super) struct Vrf {
    pub name: String,
    /// Its device's. None for the default VRF, and for one that the kernel lacks.
    pub index: Option<IfIndex>,
    pub table: Option<TableId>,
    pub status: &'static str,
    /// Why it is not served, though the kernel has it.
    pub reason: Option<String>,
    pub configured: bool,
    pub protocols: Vec<&'static str>,
    pub learned_routes: usize,
    pub interfaces: Vec<String>,
}

impl Vrfs {
    pub fn of(engines: &Engines, config: &Config, wanted: Option<&str>) -> Result<Vrfs, ShowError> {
        let links = engines.links();
        let mut devices: BTreeMap<&str, &Link> = BTreeMap::new();
        let mut members: BTreeMap<&str, BTreeSet<&String>> = BTreeMap::new();
        for link in links.values() {
            if link.vrf_table.is_some() {
                devices.insert(&link.name, link);
            } else {
                let vrf = links.vrf_name_of(link.index);
                members.entry(vrf).or_default().insert(&link.name);
            }
        }
        let configured = config.vrf_names();
        let describe = |name: &str| {
            let device = devices.get(name);
            let is_default = name == DEFAULT_VRF;
            let instances = Family::BOTH.map(|family| engines.in_vrf(name, family).ok());
            let served = instances.into_iter().flatten();
            let has_stanza = |family: &Family| {
                let vrf = Some(name).filter(|_| !is_default);
                config.routing.families[*family].router_in(vrf).is_some()
            };
            let obstacle = engines.in_vrf(name, Family::V6).err();
            let interfaces = members.get(name).into_iter().flatten();
            Vrf {
                name: name.to_owned(),
                index: device.map(|it| it.index),
                table: (device.and_then(|it| it.vrf_table)).or(is_default.then_some(MAIN_TABLE)),
                status: match &obstacle {
                    Some(NoVrf::Missing(_)) => "missing",
                    Some(NoVrf::TableTaken { .. }) => "not-served",
                    None if device.is_some_and(|it| !it.up) => "down",
                    None => "up",
                },
                reason: (obstacle.filter(|_| device.is_some())).map(|why| why.to_string()),
                configured: is_default || configured.contains(name),
                protocols: Vec::from_iter(
                    Family::BOTH.into_iter().filter(has_stanza).map(Family::rip),
                ),
                learned_routes: served.map(|it| it.rip().table().learned()).sum(),
                interfaces: interfaces.map(|it| it.to_string()).collect(),
            }
        };
        let others = BTreeSet::from_iter(devices.keys().chain(&configured).copied());
        let names = std::iter::once(DEFAULT_VRF).chain(others);
        let names = names.filter(|name| wanted.is_none_or(|wanted| wanted == *name));
        let vrfs = Vec::from_iter(names.map(describe));
        match wanted {
            Some(name) if vrfs.is_empty() => Err(NoVrf::Missing(name.to_owned()).into()),
            _ => Ok(Vrfs { vrfs }),
        }
    }
}

impl View for Vrfs {
    fn text(&self, style: Style, out: &mut String) {
        let list = |text: String| or_dash(Some(text).filter(|it| !it.is_empty()));
        let row = |vrf: &Vrf| {
            [
                vrf.name.clone(),
                or_dash(vrf.table),
                vrf.status.to_owned(),
                list(join(&vrf.protocols, " ")),
                vrf.learned_routes.to_string(),
                list(join(&vrf.interfaces, " ")),
            ]
        };
        let header = [
            "VRF",
            "Table",
            "Status",
            "Protocols",
            "Learned",
            "Interfaces",
        ];
        grid(style, out, header, self.vrfs.iter().map(row));
        for reason in self.vrfs.iter().flat_map(|vrf| &vrf.reason) {
            say!(out, "{reason}");
        }
    }
}
