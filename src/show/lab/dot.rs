//! A picture in Graphviz's language.

use super::picture::{ARROW_COLOR, FAULT_COLOR, Kind, LINE_COLOR, Picture, SIGNATURE, Shape};
use crate::base::{join, say};

/// Lines of text as one quoted string.
fn quoted<'a>(lines: impl IntoIterator<Item = &'a String>) -> String {
    let escape = |line: &String| line.replace('\\', "\\\\").replace('"', "\\\"");
    format!("\"{}\"", join(lines.into_iter().map(escape), "\\n"))
}

/// A LAN may have the name of a node.
fn identifier(picture: &Picture, at: usize) -> String {
    let Shape { kind, title, .. } = &picture.shapes[at];
    match kind {
        Kind::Segment => quoted([&format!("{title} {at}")]),
        Kind::Router | Kind::Host => quoted([title]),
    }
}

pub fn dot(picture: &Picture) -> String {
    let name = |at| identifier(picture, at);
    let mut out = String::new();
    say!(out, "// {SIGNATURE}\ndigraph lab {{");
    say!(
        out,
        "  graph [label={}, labelloc=t, ranksep=0.8];",
        quoted(&picture.caption)
    );
    say!(out, "  node [fontname=monospace, fontsize=11];");
    say!(out, "  edge [fontname=monospace, fontsize=9];");
    for (at, shape) in picture.shapes.iter().enumerate() {
        let lines = [&shape.title].into_iter().chain(&shape.details);
        let label = quoted(lines.chain(&shape.verdict));
        let form = match shape.kind {
            Kind::Router => "shape=box, style=\"filled,rounded\"",
            Kind::Host => "shape=box, style=filled",
            Kind::Segment => "shape=ellipse, style=filled",
        };
        let fill = shape.fill();
        say!(
            out,
            "  {} [{form}, fillcolor=\"{fill}\", label={label}];",
            name(at)
        );
    }
    let ranks = picture.ranks();
    for line in &picture.lines {
        let [tail, head] = line.downwards(&ranks);
        let look = match &line.fault {
            Some(fault) => format!(
                "color=\"{FAULT_COLOR}\", style=dashed, label={}",
                quoted([fault])
            ),
            None => format!("color=\"{LINE_COLOR}\""),
        };
        say!(
            out,
            "  {} -> {} [dir=none, {look}, taillabel={}, headlabel={}];",
            name(tail.shape),
            name(head.shape),
            quoted([&tail.interface]),
            quoted([&head.interface])
        );
    }
    for arrow in &picture.arrows {
        say!(
            out,
            "  {} -> {} [color=\"{ARROW_COLOR}\", penwidth=2, constraint=false];",
            name(arrow.from),
            name(arrow.to)
        );
    }
    out + "}\n"
}
