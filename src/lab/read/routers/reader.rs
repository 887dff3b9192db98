//! From routers' configs to a network. `sources.rs` finds the configs, and `subnets.rs` the cables.

use std::collections::BTreeSet;
use std::net::IpAddr;
use std::path::Path;

use super::sources::{DAEMONS, DEEPEST, Source, Sources, has_command};
use super::subnets::{Port, segments};
use crate::base::{Family, IosName, is_link_local, limits};
use crate::config::{Config, Dialect, Loaded, Overflow, ios_shares};
use crate::lab::model::{ModelError, Network, NodeId, Plug, Role, check_name, is_interface_name};
use crate::lab::read::configs::{OwnLines, Text, link_local};
use crate::lab::read::error::ReadError;
use crate::lab::read::folder::Folder;
use crate::lab::read::kathara::LAB_CONF;
use crate::lab::read::notes::{Finding, Notes};

/// The words that name each in a heading.
const PROTOCOLS: [(&str, &[&str]); 4] = [
    ("OSPF", &["ospf", "ospf6", "ospfv3"]),
    ("EIGRP", &["eigrp"]),
    ("BGP", &["bgp"]),
    ("IS-IS", &["isis"]),
];

struct Files {
    config: Config,
    is_ios: bool,
    warnings: Vec<String>,
}

fn load(texts: &[Text], dialect: Option<Dialect>) -> Files {
    let mut loaded = Loaded::default();
    let mut is_ios = false;
    for text in texts {
        let dialect = dialect.unwrap_or_else(|| Dialect::of(&text.body));
        is_ios |= dialect == Dialect::Ios;
        loaded.add(&text.file, &text.body, Some(dialect), Overflow::ReadOn);
    }
    let errors = loaded.errors.iter().flat_map(|error| error.lines().next());
    let mut warnings = Vec::from_iter(errors.map(|it| it.replacen(": % ", ": warning: ", 1)));
    warnings.extend((loaded.warnings.into_iter()).filter(|it| it.contains(": warning: ")));
    for family in Family::BOTH.into_iter().filter(|_| !is_ios) {
        loaded.config.forwarding[family].get_or_insert(true);
    }
    Files {
        config: loaded.config,
        is_ios,
        warnings,
    }
}

fn addresses(config: &Config) -> impl Iterator<Item = IpAddr> {
    let all = config.links.values().flat_map(|link| link.addresses.iter());
    all.map(|it| it.net.addr()).filter(|it| !is_link_local(*it))
}

/// The router that this is another config of: a backup, or the startup beside the running one.
fn original(network: &Network, fallback: &str, config: &Config) -> Option<NodeId> {
    let hostname = config.hostname.as_deref().filter(|name| is_given(name));
    let node = network.node_named(hostname.unwrap_or(fallback))?;
    let taken = BTreeSet::from_iter(addresses(&network[node].config));
    addresses(config)
        .any(|it| taken.contains(&it))
        .then_some(node)
}

/// Whether someone chose the hostname.
fn is_given(name: &str) -> bool {
    !DAEMONS.contains(&name) && !["Router", "Switch"].contains(&name)
}

fn add_router(network: &mut Network, fallback: &str, config: Config) -> Result<NodeId, ReadError> {
    let is_free = |name: &&str| {
        check_name(name).is_ok() && network.node_named(name).is_none() && is_given(name)
    };
    let numbered = format!("router{}", network.nodes().len() + 1);
    let names = [config.hostname.as_deref(), Some(fallback)];
    let name = names
        .into_iter()
        .flatten()
        .find(is_free)
        .unwrap_or(&numbered)
        .to_owned();
    let node = network.add_node(&name, Role::Router)?;
    network.node_mut(node).config = config;
    network.node_mut(node).config.hostname = Some(name);
    Ok(node)
}

/// The interfaces that a router uses. Those that have no address and run nothing are not made.
fn ports(network: &Network, node: NodeId, notes: &mut Notes) -> Vec<Port> {
    let config = &network[node].config;
    let routers = || config.routing.families.iter().flat_map(|it| &it.router);
    let enabled = Vec::from_iter(routers().flat_map(|router| router.interfaces.iter()));
    let mut ports = Vec::new();
    for (name, link) in config.links.iter().filter(|(name, _)| *name != "lo") {
        let port = Port::new(node, &network[node].name, name, link);
        if link.addresses.is_empty() && link.eui64.is_empty() && !enabled.contains(&name) {
            continue;
        }
        if !is_interface_name(&IosName::link_for(name)) {
            notes.add(
                &network[node].name,
                format!("{port} is left out: Linux cannot have that name"),
            );
            continue;
        }
        if port.is_bare() && !link.shutdown {
            notes.add(
                &network[node].name,
                format!("{name} has no subnet to find its neighbors by, so it has none"),
            );
        }
        ports.push(port);
    }
    ports
}

/// The lab's links make no link-local address by themselves.
fn add_link_locals(network: &mut Network, ports: &[Port]) -> Result<(), ReadError> {
    for ports in ports.chunk_by(|one, other| one.node == other.node) {
        let node = ports[0].node;
        let config = &network[node].config;
        let mut lines = OwnLines::default();
        for port in ports {
            let mut addresses = config.links[&port.name].addresses.iter();
            if !addresses.any(|each| is_link_local(each.net.addr())) {
                // Far from the fe80::1 and fe80::2 that people choose.
                let address = link_local(node).to_string().replace("::", "::ff:fe00:");
                lines.add_address(&port.name, address, true);
            }
        }
        network.node_mut(node).config = lines.apply(config, &network[node].name)?;
    }
    Ok(())
}

/// Gives a stub LAN to each of IOS's loopbacks that a lab of another form has not plugged in.
pub fn add_loopbacks(network: &mut Network) -> Result<(), ReadError> {
    let mut ports = Vec::new();
    for node in network.nodes() {
        for (name, link) in &network[node].config.links {
            let is_missing = || {
                !network
                    .interfaces_of(node)
                    .any(|it| IosName::same(&it.name, name))
            };
            if IosName::recognise(name).is_some_and(|it| it.is_loopback()) && is_missing() {
                ports.push(Port::new(node, &network[node].name, name, link));
            }
        }
    }
    for (number, port) in (1..).zip(&ports) {
        let plug = Plug::new(port.node, IosName::link_for(&port.name));
        network.add_lan(&format!("loopback.{number}"), vec![plug])?;
    }
    add_link_locals(network, &ports)
}

/// Where there are labs further down, the user has stopped short of one.
fn no_lab(folder: &dyn Folder) -> ReadError {
    let label = folder.label(Path::new(""));
    let mut labs = folder.files_below(DEEPEST);
    labs.retain(|path| path.ends_with(LAB_CONF) || path.to_string_lossy().contains(".clab.y"));
    match labs.first() {
        Some(first) => ReadError::LabsBelow {
            folder: label,
            first: folder.label(first),
        },
        None => ReadError::NoLab(label),
    }
}

pub fn read(
    folder: &dyn Folder,
    dialect: Option<Dialect>,
    notes: &mut Notes,
) -> Result<Network, ReadError> {
    let mut sources = Sources::new(dialect);
    sources.add_folder(folder, notes)?;
    if sources.all.is_empty() {
        return Err(no_lab(folder));
    }
    wire(sources.all, dialect, notes)
}

/// Whether it is one file with the IOS configs of several routers, and not a lab file of ours.
pub fn recognises(text: &Text) -> bool {
    let is_cable = |line: &str| line.starts_with("link ") || line.starts_with("lan ");
    !text.file.ends_with(".lab")
        && !text.body.lines().any(is_cable)
        && Dialect::of(&text.body) == Dialect::Ios
        && !ios_shares(&text.body).is_empty()
}

/// Reads a file that [`recognises`] has passed.
pub fn read_shared(text: &Text, notes: &mut Notes) -> Result<Network, ReadError> {
    let mut sources = Sources::new(None);
    sources.add_shared(text)?;
    wire(sources.all, Some(Dialect::Ios), notes)
}

fn add_source(
    network: &mut Network,
    Source { name, texts }: Source,
    dialect: Option<Dialect>,
    notes: &mut Notes,
) -> Result<(), ReadError> {
    let files = load(&texts, dialect);
    if let (Some(node), [text, ..]) = (original(network, &name, &files.config), &texts[..]) {
        let name = &network[node].name;
        notes.add(&text.file, format!("another config of {name} is left out"));
        return Ok(());
    }
    for warning in files.warnings {
        notes.add_line(warning);
    }
    let node = add_router(network, &name, files.config)?;
    if files.is_ios {
        notes.find(Finding::Ios, &network[node].name);
    }
    for (protocol, keywords) in PROTOCOLS {
        let is_heading = |words: &[&str]| matches!(words, ["router", name, ..] | ["ipv6", "router", name, ..] if keywords.contains(name));
        if texts.iter().any(|text| has_command(text, is_heading)) {
            notes.find(Finding::Needs(protocol), &network[node].name);
        }
    }
    Ok(())
}

fn wire(
    sources: Vec<Source>,
    dialect: Option<Dialect>,
    notes: &mut Notes,
) -> Result<Network, ReadError> {
    let mut network = Network::default();
    for source in sources {
        add_source(&mut network, source, dialect, notes)?;
    }
    let ports = Vec::from_iter(
        network
            .nodes()
            .flat_map(|node| ports(&network, node, notes)),
    );
    if ports.len() > limits::LAB_INTERFACES {
        return Err(ModelError::TooManyInterfaces.into());
    }
    let mut lans = 0;
    for members in segments(&ports, notes) {
        let plugs = Vec::from_iter(
            members
                .iter()
                .map(|port| Plug::new(port.node, IosName::link_for(&port.name))),
        );
        match <[Plug; 2]>::try_from(plugs) {
            Ok(ends) if ends[0].node != ends[1].node => network.add_link(ends)?,
            other => {
                let is_free = |name: &String| network.node_named(name).is_none();
                let mut names = std::iter::repeat_with(|| {
                    lans += 1;
                    format!("lan{lans}")
                });
                let name = names.find(is_free).unwrap_or_default();
                network.add_lan(&name, other.map_or_else(|plugs| plugs, Vec::from))?
            }
        };
    }
    add_link_locals(&mut network, &ports)?;
    Ok(network)
}
