//! A containerlab topology: its nodes, their `binds` and `exec`, and its links.

use std::collections::BTreeSet;

use super::configs::Text;
use super::draft::Draft;
use super::error::ReadError;
use super::folder::Folder;
use super::guest::{Guest, Step};
use super::notes::Notes;
use super::yaml::{self, Entry, Value};
use crate::base::printable;
use crate::lab::model::Network;

const BRIDGES: [&str; 2] = ["bridge", "ovs-bridge"];
/// What an endpoint names instead of a node, to leave the lab.
const OUTSIDE: [&str; 3] = ["host", "mgmt-net", "macvlan"];

pub fn recognises(text: &Text) -> bool {
    let starts =
        |line: &str| line.starts_with("topology:") || line.trim().starts_with("\"topology\"");
    text.body.lines().any(starts) || text.body.starts_with("{\"")
}

/// A node's settings, from the least particular to the most: defaults, kind, group and node.
struct Layers<'a>(Vec<&'a Value>);

impl<'a> Layers<'a> {
    fn of(topology: &'a Value, node: &'a Value) -> Layers<'a> {
        let defaults = topology.get("defaults");
        let named = |section: &str, name: &str| topology.get(section)?.get(name);
        let stack =
            |layers: &[Option<&'a Value>]| Layers(layers.iter().flatten().copied().collect());
        let group = named("groups", stack(&[defaults, Some(node)]).text("group"));
        let kind = named("kinds", stack(&[defaults, group, Some(node)]).text("kind"));
        stack(&[defaults, kind, group, Some(node)])
    }

    fn all(&self, key: &'a str) -> impl Iterator<Item = &'a Value> {
        self.0.iter().filter_map(move |layer| layer.get(key))
    }

    fn last(&self, key: &'a str) -> Option<&'a Value> {
        self.all(key).last()
    }

    fn text(&self, key: &'a str) -> &'a str {
        self.last(key).map_or("", Value::text)
    }
}

fn script(at: &Value, body: &str) -> Step {
    Step::Script(Text::from_line(at.place.file.clone(), at.place.line, body))
}

fn describe(guest: &mut Guest, layers: &Layers<'_>, folder: &dyn Folder, notes: &mut Notes) {
    let name = guest.name().to_owned();
    let expand = |text: &str| {
        text.replace("__clabNodeName__", &name)
            .replace("$PWD", ".")
            .replace("${PWD}", ".")
    };
    guest.start_router_itself();
    // The management interface.
    guest.omit("eth0");
    for bind in layers.all("binds").flat_map(Value::items) {
        let text = expand(bind.text());
        let mut paths = text.split(':');
        let (Some(outside), Some(inside)) = (paths.next(), paths.next()) else {
            continue;
        };
        if inside.starts_with("/etc/") && !folder.exists(outside.as_ref()) {
            notes.add(&bind.place, "the file that this binds does not exist");
        }
        guest.mount(outside, inside);
    }
    let setting = |entry: &Entry<'_>| format!("{}={}", entry.key.text(), entry.value.text());
    for entry in layers.all("env").flat_map(Value::entries) {
        guest.set_variable(&setting(&entry));
    }
    for entry in layers.all("sysctls").flat_map(Value::entries) {
        let line = shell_words::join(["sysctl", "-w", &setting(&entry)]);
        guest.prepare(script(entry.key, &line));
    }
    if let Some(file) = layers.last("startup-config") {
        let text = expand(file.text());
        if text.contains('\n') {
            let place = &file.place;
            let config = Text::from_line(place.file.clone(), place.line, &text);
            guest.start_with(Step::Config(config));
        } else {
            guest.mount(&text, "/startup-config");
            guest.start_with(script(file, "vtysh -f /startup-config"));
        }
    }
    let commands = ["entrypoint", "cmd"].map(|key| layers.last(key));
    let commands = commands.into_iter().flatten();
    for command in commands.chain(layers.all("exec").flat_map(Value::items)) {
        guest.follow_with(script(command, &expand(command.text())));
    }
    if let Some(stages) = layers.last("stages") {
        notes.add(&stages.place, "the commands in 'stages' are not read");
    }
}

/// One end of a link, as `NODE:INTERFACE` or as a map.
struct End<'a> {
    node: &'a str,
    interface: &'a str,
    value: &'a Value,
}

impl End<'_> {
    fn of(value: &Value) -> Result<End<'_>, ReadError> {
        let field = |key: &str| value.get(key).map(Value::text);
        let names = value.text().split_once(':');
        let (node, interface) = names
            .or(field("node").zip(field("interface")))
            .ok_or(ReadError::Expected("an endpoint, as in \"r1:eth1\""))?;
        Ok(End {
            node: node.trim(),
            interface: interface.trim(),
            value,
        })
    }
}

/// The commands that give one end of a link what the topology says of it.
fn end_settings(link: &Value, side: usize, end: &End<'_>) -> Vec<Step> {
    let of_link = |key: &str| link.get(key)?.items().get(side);
    let of_end = |key: &str| end.value.get(key).or_else(|| of_link(key));
    let command = |value: Option<&Value>, verb: [&str; 2], key: &str| {
        let value = value.filter(|value| !value.text().is_empty())?;
        let words = [
            "ip",
            verb[0],
            verb[1],
            "dev",
            end.interface,
            key,
            value.text(),
        ];
        Some(script(value, &shell_words::join(words)))
    };
    let steps = [
        command(link.get("mtu"), ["link", "set"], "mtu"),
        command(end.value.get("mac"), ["link", "set"], "address"),
        command(of_end("ipv4"), ["address", "add"], "local"),
        command(of_end("ipv6"), ["address", "add"], "local"),
    ];
    steps.into_iter().flatten().collect()
}

fn add_link(
    draft: &mut Draft,
    bridges: &BTreeSet<&str>,
    link: &Value,
    notes: &mut Notes,
) -> Result<(), ReadError> {
    let ends = link.get("endpoints").or(link.get("endpoint"));
    let ends = ends.map_or(&[][..], Value::items);
    let ends: Vec<End<'_>> = ends.iter().map(End::of).collect::<Result<_, _>>()?;
    if !(1..=2).contains(&ends.len()) {
        return Err(ReadError::Expected("two endpoints"));
    }
    let wire = draft.cable()?;
    for (side, end) in ends.iter().enumerate() {
        if bridges.contains(end.node) {
            let lan = draft.lan(end.node)?;
            draft.join(lan, wire);
        } else if draft.has(end.node) {
            let guest = draft.guest(end.node)?;
            guest.add_interface(&end.interface.replace('/', "-"), wire)?;
            for step in end_settings(link, side, end) {
                guest.prepare(step);
            }
        } else if OUTSIDE.contains(&end.node) {
            notes.leave_out("links to the real host");
        } else {
            return Err(ReadError::NoSuchNode(printable(end.node)));
        }
    }
    Ok(())
}

pub fn read(folder: &dyn Folder, text: &Text, notes: &mut Notes) -> Result<Network, ReadError> {
    let document = yaml::parse(text)?;
    let empty = || ReadError::Empty(text.file.to_string());
    let topology = document.get("topology").ok_or_else(empty)?;
    let mut draft = Draft::default();
    let mut bridges = BTreeSet::new();
    for Entry { key, value } in topology.get("nodes").ok_or_else(empty)?.entries() {
        let layers = Layers::of(topology, value);
        let kind = layers.text("kind");
        if BRIDGES.contains(&kind) {
            bridges.insert(key.text());
            draft
                .lan(key.text())
                .map_err(|error| error.at(&key.place))?;
            continue;
        }
        let guest = (draft.guest(key.text())).map_err(|error| error.at(&key.place))?;
        if !["", "linux"].contains(&kind) {
            let name = guest.name();
            let what =
                format!("{name} is not of kind linux: only a config like FRR's or IOS's is read");
            notes.add(&key.place, what);
        }
        describe(guest, &layers, folder, notes);
    }
    if draft.is_empty() {
        return Err(empty());
    }
    for link in topology.get("links").map_or(&[][..], Value::items) {
        add_link(&mut draft, &bridges, link, notes).map_err(|error| error.at(&link.place))?;
    }
    draft.finish(folder, notes)
}
