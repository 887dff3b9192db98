//! What a picture of a lab shows, whichever format it is drawn in.

use std::collections::BTreeMap;

use super::prefix::{PrefixMap, PrefixRow, Problem};
use super::topology::{Cable, LabLink, LabNode, Topology};

/// Near the start of every picture, so that one is known when it is about to be overwritten.
pub const SIGNATURE: &str = "Drawn by ripsh";
/// Addresses that a node's box lists.
const MOST_LINES: usize = 12;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Kind {
    Router,
    Host,
    /// A LAN, or one of several links between the same two nodes.
    Segment,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Mood {
    Plain,
    /// The prefix is here.
    Home,
    Trouble,
    Stopped,
}

pub(super) struct Shape {
    pub kind: Kind,
    pub mood: Mood,
    pub title: String,
    pub details: Vec<String>,
    /// What it does with the prefix.
    pub verdict: Option<String>,
}

impl Shape {
    pub fn fill(&self) -> &'static str {
        match (self.mood, self.kind) {
            (Mood::Home, _) => "#d5f0d5",
            (Mood::Trouble, _) => "#fbd9d5",
            (Mood::Stopped, _) => "#dddddd",
            (Mood::Plain, Kind::Router) => "#dce9f9",
            (Mood::Plain, Kind::Host) => "#ffffff",
            (Mood::Plain, Kind::Segment) => "#fff4cf",
        }
    }
}

#[derive(Clone)]
pub(super) struct End {
    pub shape: usize,
    /// Empty at a segment.
    pub interface: String,
    /// Packets to the prefix arrive here.
    pub has_arrow: bool,
}

pub(super) struct Line {
    pub ends: [End; 2],
    pub fault: Option<String>,
}

/// From a node to its next hop.
pub(super) struct Arrow {
    pub from: usize,
    pub to: usize,
}

pub(super) const LINE_COLOR: &str = "#777777";
pub(super) const ARROW_COLOR: &str = "#0b5cc4";
pub(super) const FAULT_COLOR: &str = "#c62f21";

#[derive(Default)]
pub struct Picture {
    pub(super) caption: Vec<String>,
    pub(super) shapes: Vec<Shape>,
    pub(super) lines: Vec<Line>,
    pub(super) arrows: Vec<Arrow>,
    nodes: BTreeMap<String, usize>,
}

fn node_shape(node: &LabNode, kind: Kind) -> Shape {
    let width = node.interfaces.iter().map(|each| each.name.len()).max();
    let width = width.unwrap_or(0).max(2);
    let lines = |name: &str, addresses: &[String]| {
        Vec::from_iter(
            addresses
                .iter()
                .map(|address| format!("{name:width$} {address}")),
        )
    };
    let mut details = lines("lo", &node.addresses);
    let mut interfaces = Vec::from_iter(&node.interfaces);
    interfaces.sort_by_key(|each| (each.name.len(), &each.name));
    for interface in interfaces {
        details.extend(lines(&interface.name, &interface.addresses));
    }
    if details.len() > MOST_LINES {
        let more = details.len() - (MOST_LINES - 1);
        details.truncate(MOST_LINES - 1);
        details.push(format!("and {more} more"));
    }
    Shape {
        kind,
        mood: if node.running {
            Mood::Plain
        } else {
            Mood::Stopped
        },
        title: node.name.clone(),
        details,
        verdict: (!node.running).then(|| "stopped".into()),
    }
}

fn end(shape: usize, interface: &str) -> End {
    End {
        shape,
        interface: interface.into(),
        has_arrow: false,
    }
}

fn verdict(row: &PrefixRow, map: &PrefixMap) -> String {
    let way = match row.way(map.prefix) {
        way if row.connected => way,
        _ if row.next_hops.is_empty() => row.outcome.into(),
        way => format!("via {way}"),
    };
    match row.metric {
        Some(metric) => format!("metric {metric}, {way}"),
        None => way,
    }
}

impl Picture {
    pub fn of(topology: &Topology, prefix: Option<&PrefixMap>) -> Picture {
        let mut picture = Picture::default();
        let routers = topology.routers.iter().map(|node| (node, Kind::Router));
        for (node, kind) in routers.chain(topology.hosts.iter().map(|node| (node, Kind::Host))) {
            picture
                .nodes
                .insert(node.name.clone(), picture.shapes.len());
            picture.shapes.push(node_shape(node, kind));
        }
        for link in &topology.links {
            let is_twin =
                |other: &&LabLink| link.routers.iter().all(|end| other.routers.contains(end));
            let ends =
                [0, 1].map(|side| picture.node_end(&link.routers[side], &link.interfaces[side]));
            if topology.links.iter().filter(is_twin).count() == 1 && ends[0].shape != ends[1].shape
            {
                picture.add_line(ends, link.cable);
                continue;
            }
            let middle = picture.add_segment("link", &link.subnets);
            for node in ends {
                picture.add_line([node, end(middle, "")], link.cable);
            }
        }
        for lan in &topology.lans {
            let switch = picture.add_segment(&lan.name, &lan.subnets);
            for member in &lan.members {
                let node = picture.node_end(&member.node, &member.interface);
                picture.add_line([node, end(switch, "")], member.cable);
            }
        }
        if let Some(map) = prefix {
            picture.add_prefix(map);
        }
        picture
    }

    fn node_end(&self, node: &str, interface: &str) -> End {
        end(self.nodes[node], interface)
    }

    fn add_segment(&mut self, name: &str, subnets: &[String]) -> usize {
        self.shapes.push(Shape {
            kind: Kind::Segment,
            mood: Mood::Plain,
            title: name.into(),
            details: subnets.iter().take(MOST_LINES).cloned().collect(),
            verdict: None,
        });
        self.shapes.len() - 1
    }

    fn add_line(&mut self, ends: [End; 2], cable: Cable) {
        let fault = cable.fault();
        self.lines.push(Line { ends, fault });
    }

    /// Puts an arrowhead on an interface's line: at the node if packets arrive, else at the far end.
    fn add_head(&mut self, shape: usize, interface: &str, arrives: bool) {
        for line in &mut self.lines {
            let is_here = |end: &End| end.shape == shape && end.interface == interface;
            if let Some(side) = line.ends.iter().position(is_here) {
                line.ends[if arrives { side } else { 1 - side }].has_arrow = true;
            }
        }
    }

    fn add_prefix(&mut self, map: &PrefixMap) {
        self.caption.push(format!("Routes to {}", map.prefix));
        self.caption
            .extend(map.problems.iter().map(Problem::summary));
        for row in &map.nodes {
            let from = self.nodes[&row.node];
            let shape = &mut self.shapes[from];
            if shape.mood == Mood::Stopped {
                continue;
            }
            shape.verdict = Some(verdict(row, map));
            if (map.problems.iter()).any(|problem| problem.nodes.contains(&row.node)) {
                shape.mood = Mood::Trouble;
            } else if row.connected {
                shape.mood = Mood::Home;
            }
            for hop in row.next_hops.iter().filter(|_| !row.connected) {
                self.add_head(from, &hop.interface, false);
                if let (Some(node), Some(interface)) = (&hop.node, &hop.node_interface) {
                    let to = self.nodes[node];
                    self.add_head(to, interface, true);
                    self.arrows.push(Arrow { from, to });
                }
            }
        }
    }

    /// Each shape's place in a breadth-first walk. Lines that lead from earlier shapes to later
    /// ones give a layout with few crossings.
    pub(super) fn ranks(&self) -> Vec<usize> {
        let mut neighbors = vec![Vec::new(); self.shapes.len()];
        for Line { ends: [a, b], .. } in &self.lines {
            neighbors[a.shape].push(b.shape);
            neighbors[b.shape].push(a.shape);
        }
        let mut ranks = vec![usize::MAX; self.shapes.len()];
        let mut order = Vec::new();
        for root in 0..self.shapes.len() {
            let mut next = order.len();
            let mut found = std::slice::from_ref(&root);
            loop {
                for shape in found {
                    if ranks[*shape] == usize::MAX {
                        ranks[*shape] = order.len();
                        order.push(*shape);
                    }
                }
                let Some(shape) = order.get(next) else { break };
                found = &neighbors[*shape];
                next += 1;
            }
        }
        ranks
    }
}

impl Line {
    pub(super) fn downwards(&self, ranks: &[usize]) -> [&End; 2] {
        let mut ends = self.ends.each_ref();
        ends.sort_by_key(|end| ranks[end.shape]);
        ends
    }
}
