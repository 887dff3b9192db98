//! `show interface`: the host's interfaces and addresses.

use std::collections::BTreeSet;
use std::net::IpAddr;

use serde::Serialize;

use super::error::ShowError;
use super::view::{Style, View, grid};
use crate::base::{Address, DEFAULT_VRF, Family, Link, LinkKind, Links, join, printable, say};
use crate::config::Config;

/// What `show interface` is asked for.
#[derive(Clone, Copy)]
pub enum Form<'a> {
    Full(Option<&'a str>),
    Brief,
    Descriptions,
}

impl<'a> Form<'a> {
    pub(super) fn name(self) -> Option<&'a str> {
        match self {
            Form::Full(name) => name,
            Form::Brief | Form::Descriptions => None,
        }
    }
}

#[derive(PartialEq)]
enum Layout {
    Full,
    Brief,
    Descriptions,
}

#[derive(Serialize)]
pub struct HostInterfaces {
    interfaces: Vec<HostInterface>,
    #[serde(skip)]
    layout: Layout,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct HostInterface {
    name: String,
    /// None for one that is configured and does not exist.
    index: Option<u32>,
    vrf: Option<String>,
    status: &'static str,
    #[serde(rename = "type")]
    kind: Option<LinkKind>,
    alternative_names: Vec<String>,
    description: Option<String>,
    mtu: Option<u32>,
    hardware_address: Option<String>,
    addresses: Vec<String>,
    tentative: Vec<IpAddr>,
}

/// The names that the kernel or `configured` knows, or just `wanted`, each with its link.
pub(super) fn by_name<'a>(
    links: &'a Links,
    configured: impl Iterator<Item = &'a String>,
    wanted: Option<&str>,
) -> Result<Vec<(&'a String, Option<&'a Link>)>, ShowError> {
    let missing: BTreeSet<&String> = configured
        .filter(|name| links.named(name).is_none())
        .collect();
    let mut all: Vec<_> = links
        .values()
        .map(|link| (&link.name, Some(link)))
        .chain(missing.into_iter().map(|name| (name, None)))
        .collect();
    all.retain(|(name, link)| {
        wanted
            .is_none_or(|wanted| wanted == *name || link.is_some_and(|link| link.is_named(wanted)))
    });
    all.sort_by_key(|(name, _)| *name);
    wanted
        .filter(|_| all.is_empty())
        .map_or(Ok(all), |name| Err(ShowError::NoInterface(name.into())))
}

impl HostInterfaces {
    pub fn of(
        links: &Links,
        config: &Config,
        vrf: Option<&str>,
        form: Form<'_>,
        family: Option<Family>,
    ) -> Result<HostInterfaces, ShowError> {
        // One whose link is missing counts as the default VRF's.
        let is_in_vrf = |(_, link): &(&String, Option<&Link>)| {
            let home = link.map_or(DEFAULT_VRF, |link| links.vrf_name_of(link.index));
            vrf.is_none_or(|vrf| vrf == home)
        };
        let describe = |(name, link): (&String, Option<&Link>)| {
            let is_shown = |it: &&Address| family.is_none_or(|only| only == Family::of(it.local));
            let addresses = || {
                link.into_iter()
                    .flat_map(|link| &link.addresses)
                    .filter(is_shown)
            };
            let hardware = link.filter(|link| link.hardware.iter().any(|byte| *byte != 0));
            HostInterface {
                name: name.clone(),
                index: link.map(|link| link.index),
                vrf: link.map(|link| links.vrf_name_of(link.index).to_owned()),
                status: match link {
                    None => "missing",
                    Some(Link { up: false, .. }) => "down",
                    Some(Link { carrier: false, .. }) => "no-carrier",
                    Some(_) => "up",
                },
                kind: link.map(|link| link.kind),
                alternative_names: link.map(Link::own_alternative_names).unwrap_or_default(),
                description: std::iter::once(name)
                    .chain(link.into_iter().flat_map(Link::names))
                    .find_map(|name| config.links.get(name)?.description.clone()),
                mtu: link.map(|link| link.mtu),
                hardware_address: hardware
                    .map(|link| join(link.hardware.iter().map(|byte| format!("{byte:02x}")), ":")),
                addresses: addresses()
                    .map(|each| {
                        let peer = each
                            .peer
                            .map(|peer| format!(" peer {peer}"))
                            .unwrap_or_default();
                        format!("{}{peer}/{}", each.local, each.subnet.length())
                    })
                    .collect(),
                tentative: addresses()
                    .filter(|each| each.tentative)
                    .map(|each| each.local)
                    .collect(),
            }
        };
        Ok(HostInterfaces {
            interfaces: by_name(links, config.links.keys(), form.name())?
                .into_iter()
                .filter(is_in_vrf)
                .map(describe)
                .collect(),
            layout: match form {
                Form::Full(_) => Layout::Full,
                Form::Brief => Layout::Brief,
                Form::Descriptions => Layout::Descriptions,
            },
        })
    }
}

impl View for HostInterfaces {
    fn text(&self, style: Style, out: &mut String) {
        if self.layout == Layout::Descriptions {
            let row = |each: &HostInterface| {
                let description = printable(each.description.as_deref().unwrap_or_default());
                [each.name.clone(), each.status.into(), description]
            };
            let header = ["Interface", "Status", "Description"];
            return grid(style, out, header, self.interfaces.iter().map(row));
        }
        if self.layout == Layout::Brief {
            let row = |each: &HostInterface| {
                [
                    each.name.clone(),
                    each.status.into(),
                    each.addresses.join("\n"),
                ]
            };
            return grid(
                style,
                out,
                ["Interface", "Status", "Addresses"],
                self.interfaces.iter().map(row),
            );
        }
        for each in &self.interfaces {
            let state = match each.status {
                "up" => "up, line protocol is up",
                "no-carrier" => "up, line protocol is down",
                other => other,
            };
            say!(out, "Interface {} is {state}", each.name);
            if let Some(vrf) = each.vrf.as_ref().filter(|vrf| *vrf != DEFAULT_VRF) {
                say!(out, "  vrf: {vrf}");
            }
            each.description
                .iter()
                .for_each(|text| say!(out, "  Description: {}", printable(text)));
            if let (Some(index), Some(mtu), Some(kind)) = (each.index, each.mtu, each.kind) {
                say!(out, "  index {index} mtu {mtu} {kind}");
            }
            for name in &each.alternative_names {
                say!(out, "  altname {name}");
            }
            each.hardware_address
                .iter()
                .for_each(|address| say!(out, "  HWaddr: {address}"));
            for address in &each.addresses {
                let tentative = each
                    .tentative
                    .iter()
                    .any(|local| address.starts_with(&format!("{local}/")));
                say!(
                    out,
                    "  inet{} {address}{}",
                    if address.contains(':') { "6" } else { "" },
                    if tentative { " tentative" } else { "" }
                );
            }
        }
    }
}
