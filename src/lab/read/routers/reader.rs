//! From a folder's files to its routers. `subnets.rs` finds the cables.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::subnets::{Port, segments};
use crate::base::{Family, IosName, is_link_local, limits};
use crate::config::{Config, Dialect, Loaded, Overflow};
use crate::lab::model::{ModelError, Network, NodeId, Plug, Role, check_name, is_interface_name};
use crate::lab::read::configs::{OwnLines, Text, link_local};
use crate::lab::read::error::ReadError;
use crate::lab::read::folder::Folder;
use crate::lab::read::notes::{Finding, Notes};

const ENDINGS: [&str; 7] = ["cfg", "conf", "config", "ios", "txt", "frr", "cisco"];
/// Quagga has a file for each of these, and often calls the router so in it.
const DAEMONS: [&str; 8] = [
    "zebra", "ripd", "ripngd", "staticd", "ospfd", "ospf6d", "bgpd", "frr",
];
const PROTOCOLS: [&str; 3] = ["OSPF", "EIGRP", "BGP"];

/// The router that a file's name speaks of, as `r1` in `r1.cfg` and `r1-ripd.conf`.
fn router_of(file: &str) -> Option<String> {
    let stem = match file.rsplit_once('.') {
        Some((stem, ending)) if ENDINGS.contains(&&*ending.to_lowercase()) => stem,
        Some(_) => return None,
        None => file,
    };
    let parts = stem.split(['-', '_', '.']);
    let parts = parts.filter(|part| {
        !DAEMONS.contains(part) && !["startup", "running", "config", "confg"].contains(part)
    });
    (!stem.is_empty()).then(|| Vec::from_iter(parts).join("-"))
}

/// Each router's files: those that share a name, or those in a folder of its own.
fn files_by_router(folder: &dyn Folder) -> BTreeMap<String, Vec<PathBuf>> {
    let mut routers: BTreeMap<String, Vec<PathBuf>> = BTreeMap::new();
    for file in folder.files() {
        if let Some(router) = router_of(&file) {
            routers.entry(router).or_default().push(file.into());
        }
    }
    for path in folder.files_below() {
        let file = path.file_name().unwrap_or_default().to_string_lossy();
        let parent = path.parent().unwrap_or(Path::new("")).to_string_lossy();
        match router_of(&file) {
            Some(router) if router.is_empty() => {
                routers.entry(parent.into()).or_default().push(path.clone())
            }
            Some(router) if file.contains('.') => {
                routers.entry(router).or_default().push(path.clone())
            }
            _ => {}
        }
    }
    routers
}

/// Errors quote lines, so a file is read only if it has a stanza that a router's config has.
fn is_config(text: &Text) -> bool {
    text.commands().any(|words| match words[..] {
        ["router", "rip" | "ripng"] => true,
        [.., "ip" | "ipv6", "address" | "add" | "addr", address, _]
        | ["ip" | "ipv6", "address", address] => {
            address.contains(['.', ':']) && !words.contains(&"dev")
        }
        ["ip" | "ipv6", "route", prefix, _, ..] => prefix.contains(['.', ':']),
        [prompt, "rip"] => prompt.ends_with(")#router"),
        _ => false,
    })
}

struct Files {
    config: Config,
    is_ios: bool,
}

fn load(texts: &[Text], dialect: Option<Dialect>, notes: &mut Notes) -> Files {
    let mut loaded = Loaded::default();
    let mut is_ios = false;
    for text in texts {
        let dialect = dialect.unwrap_or_else(|| Dialect::of(&text.body));
        is_ios |= dialect == Dialect::Ios;
        loaded.add(&text.file, &text.body, Some(dialect), Overflow::ReadOn);
    }
    for error in &loaded.errors {
        let first = error.lines().next().unwrap_or_default();
        notes.add_line(first.replacen(": % ", ": warning: ", 1));
    }
    for warning in loaded
        .warnings
        .into_iter()
        .filter(|it| it.contains(": warning: "))
    {
        notes.add_line(warning);
    }
    for family in Family::BOTH.into_iter().filter(|_| !is_ios) {
        loaded.config.forwarding[family].get_or_insert(true);
    }
    let config = loaded.config;
    Files { config, is_ios }
}

fn add_router(network: &mut Network, fallback: &str, config: Config) -> Result<NodeId, ReadError> {
    let is_free = |name: &&str| {
        check_name(name).is_ok()
            && network.node_named(name).is_none()
            && !DAEMONS.contains(name)
            && *name != "Router"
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

pub fn read(
    folder: &dyn Folder,
    dialect: Option<Dialect>,
    notes: &mut Notes,
) -> Result<Network, ReadError> {
    let mut network = Network::default();
    let mut size = 0;
    let mut routers = Vec::from_iter(files_by_router(folder));
    // So that r2 comes before r10.
    routers.sort_by_cached_key(|(name, _)| {
        (
            name.trim_end_matches(char::is_numeric).to_owned(),
            name.len(),
        )
    });
    for (name, paths) in routers {
        let mut texts = Vec::new();
        for path in paths {
            match folder.read(&path) {
                Ok(body) => texts.push(Text::new(folder.label(&path), body)),
                Err(error) => notes.add_line(error.to_string()),
            }
        }
        size += texts.iter().map(|text| text.body.len()).sum::<usize>();
        if size > limits::LAB_TEXT {
            return Err(ReadError::TooMuchText);
        }
        let (configs, others): (Vec<Text>, Vec<Text>) = texts.iter().cloned().partition(is_config);
        if !others.is_empty() {
            notes.leave_out("files with no address, route or RIP in them");
        }
        if configs.is_empty() {
            continue;
        }
        let Files { config, is_ios } = load(&configs, dialect, notes);
        let node = add_router(&mut network, &name, config)?;
        if is_ios {
            notes.find(Finding::Ios, &network[node].name);
        }
        for protocol in PROTOCOLS {
            let is_heading = |words: Vec<&str>| matches!(words[..], ["router", name, ..] if name.eq_ignore_ascii_case(protocol));
            if texts.iter().flat_map(Text::commands).any(is_heading) {
                notes.find(Finding::Needs(protocol), &network[node].name);
            }
        }
    }
    if network.nodes().len() == 0 {
        return Err(ReadError::NoLab(folder.label(Path::new(""))));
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
