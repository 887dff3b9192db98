//! Lists and route-maps.

use super::lines::{Block, Lines};
use crate::base::Family;
use crate::policy::{Clause, Continue, List, ListKind, ListName, Policy, Refusal};

pub fn list(name: &ListName, list: &List, out: &mut Lines) {
    let note = match name.kind {
        ListKind::Access => "remark",
        ListKind::Prefix => "description",
    };
    let name = name.to_string();
    out.each(&format!("{name} {note}"), &list.description);
    for (sequence, rule) in list.rules() {
        out.add(format!("{name} seq {sequence} {rule}"));
    }
    // Last, because a rule that is read later would take a mark's place.
    for Refusal {
        sequence,
        action,
        text,
    } in list.refused.iter()
    {
        out.add(format!("{name} seq {sequence} refused {action} {text}"));
    }
}

pub fn route_maps(policy: &Policy, out: &mut Lines) {
    for (name, map) in &policy.route_maps {
        for (sequence, each) in map {
            let heading = format!("route-map {name} {} {sequence}", each.action);
            out.stanza(heading, |out| clause(each, out));
        }
    }
    for (name, refused) in &policy.refused_clauses {
        for Refusal {
            sequence,
            action,
            text,
        } in refused.iter()
        {
            out.add(format!(
                "route-map {name} refused {action} {sequence} {text}"
            ));
        }
    }
}

fn tag(tag: u32) -> String {
    match tag {
        0 => "untagged".into(),
        tag => tag.to_string(),
    }
}

fn clause(clause: &Clause, out: &mut Lines) {
    out.each("description", &clause.description);
    out.each("match interface", &clause.match_interface);
    for (what, name) in &clause.match_lists {
        let ip = what.family.ip();
        let kind = match what.kind {
            ListKind::Access => "",
            ListKind::Prefix => "prefix-list ",
        };
        out.add(format!("match {ip} {} {kind}{name}", what.field));
    }
    out.each("match ipv6 next-hop address", clause.match_next_hop);
    out.when(clause.match_blackhole, "match ip next-hop type blackhole");
    out.each("match metric", clause.match_metric);
    out.each("match tag", clause.match_tag.map(tag));
    out.each("set metric", clause.set_metric);
    out.each("set tag", clause.set_tag.map(tag));
    out.each("set ip next-hop", clause.set_next_hop[Family::V4]);
    out.each("set ipv6 next-hop local", clause.set_next_hop[Family::V6]);
    out.each("set src", clause.set_source);
    clause.foreign.iter().for_each(|line| out.add(line));
    out.each("call", &clause.call);
    match clause.on_match {
        Some(Continue::Goto(to)) => out.add(format!("on-match goto {to}")),
        Some(Continue::Next) => out.add("on-match next"),
        None => {}
    }
    out.each("refused condition", &clause.refused_conditions);
    out.each("refused jump", &clause.refused_jumps);
}

impl Block {
    /// The lines of a route-map's clause.
    pub fn clause(each: &Clause) -> Vec<String> {
        let blocks = Lines::of(|out| clause(each, out));
        blocks.into_iter().map(|block| block.line).collect()
    }
}
