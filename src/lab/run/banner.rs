//! What a lab says before its first prompt.

use std::collections::BTreeSet;
use std::net::IpAddr;

use crate::base::{Family, is_link_local, join, plural, say};
use crate::lab::model::{Medium, Network, NodeId, Role, SegmentId};

const WIDTH: usize = 74;
const MOST_ROWS: usize = 12;
/// RIP reaches no further than this along a chain.
const FARTHEST: usize = 15;

/// A short chain or ring, as a picture.
fn row(network: &Network) -> Option<String> {
    let count = network.nodes().len();
    let ends = |segment: SegmentId| {
        let is_link = network[segment].medium == Medium::Link;
        is_link.then(|| Vec::from_iter(network.members(segment).map(|end| end.node.place())))
    };
    let mut links: BTreeSet<Vec<usize>> = network.segments().map(ends).collect::<Option<_>>()?;
    let row = join(network.nodes().map(|node| &network[node].name), " --- ");
    let is_chain = (1..count).all(|at| links.remove(&vec![at - 1, at]));
    let is_ring = links.remove(&vec![0, count - 1]);
    if !is_chain || !links.is_empty() || row.len() >= WIDTH {
        None
    } else if is_ring {
        Some(format!(
            "    {row}\n    '{}'\n",
            "-".repeat(row.len().saturating_sub(2))
        ))
    } else {
        Some(format!("    {row}\n"))
    }
}

fn list(network: &Network) -> String {
    let describe = |segment: SegmentId| {
        let names = network.members(segment).map(|end| &network[end.node].name);
        match &network[segment].medium {
            Medium::Link => join(names, "--"),
            Medium::Lan(lan) => format!("{lan}: {}", join(names, " ")),
        }
    };
    let items = Vec::from_iter(network.segments().map(describe));
    let width = items.iter().map(String::len).max().unwrap_or(1) + 2;
    let rows = items.chunks((WIDTH / width).max(1));
    let mut out = String::new();
    for items in rows.clone().take(MOST_ROWS) {
        let cells = String::from_iter(items.iter().map(|item| format!("{item:width$}")));
        say!(out, "    {}", cells.trim_end());
    }
    if rows.len() > MOST_ROWS {
        say!(out, "    and more, which 'show topology' lists");
    }
    out
}

fn address(network: &Network, node: NodeId, family: Family) -> Option<IpAddr> {
    let names = network.interfaces_of(node).map(|each| each.name.as_str());
    let links = ["lo"].into_iter().chain(names);
    let links = links.flat_map(|name| network[node].config.stanzas_of(name));
    let mut addresses = links
        .flat_map(|link| &link.addresses)
        .map(|each| each.net.addr());
    addresses.find(|each| Family::of(*each) == family && !is_link_local(*each))
}

fn suggestions(network: &Network, first: NodeId) -> String {
    let name = |node: NodeId| &network[node].name;
    let has_ripng = network[first].config.routing.families[Family::V6]
        .router
        .is_some();
    let family = if has_ripng { Family::V6 } else { Family::V4 };
    let others = network.nodes().filter(|node| *node != first);
    let mut out = String::new();
    let mut suggest = |command: String, what: String| say!(out, "  {command:30} {what}");
    suggest(
        format!("show {} {}", family.ip(), family.rip()),
        format!("the routes that {} has learned", name(first)),
    );
    let near = others.clone().take(FARTHEST - 1);
    let far = near.filter_map(|node| Some((node, address(network, node, family)?)));
    // A host may be waiting for the student to give it a route.
    if let Some((node, address)) = far.max_by_key(|(node, _)| network[*node].role == Role::Router) {
        suggest(
            format!("ping {address}"),
            format!("an address of {}", name(node)),
        );
        suggest(
            format!("show topology {address}"),
            "every node's way there".into(),
        );
    }
    if let Some(node) = others.clone().next() {
        suggest(
            format!("connect {}", name(node)),
            "another node's prompt".into(),
        );
    }
    out
}

pub fn banner(network: &Network, first: NodeId) -> String {
    let mut size = plural(network.nodes_with(Role::Router).count(), "router");
    let hosts = network.nodes_with(Role::Host).count();
    if hosts > 0 {
        size += &format!(" and {}", plural(hosts, "host"));
    }
    format!(
        "A lab of {size}. Nothing outlives it.\n\n{}\nTry:\n{}'?' lists the commands, and 'exit' leaves.\n\n",
        row(network).unwrap_or_else(|| list(network)),
        suggestions(network, first)
    )
}
