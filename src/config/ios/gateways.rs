//! The `distribute-list`s that go by the neighbor: those with `gateway`, and extended lists.
//!
//! Each becomes a route-map that matches the next hop, and is applied to its interfaces.

use std::collections::BTreeMap;

use super::error::{IosError, Outcome};
use super::interface::Interfaces;
use super::lists::{Lists, NeighborRule, Uses, access_list};
use super::script::{Script, quote};
use super::words::{Deferred, Line, Words};
use crate::base::Family;
use crate::policy::{ListKind, ListName};

enum Filter<'a> {
    /// Prefix lists.
    Gateway {
        routes: Option<&'a str>,
        neighbors: &'a str,
    },
    Extended(Vec<NeighborRule>),
}

#[derive(Default)]
pub struct Gateways<'a> {
    /// By interface. None is all of them.
    filters: BTreeMap<Option<String>, Deferred<'a, Filter<'a>>>,
}

fn map_name(interface: Option<&String>) -> String {
    interface.map_or("rip-in".into(), |name| format!("rip-in-{name}"))
}

impl<'a> Filter<'a> {
    /// None if the words after `distribute-list` are those of an ordinary one.
    fn read(words: &mut Words<'a>, lists: &Lists<'_>) -> Outcome<Option<Filter<'a>>> {
        let routes = words
            .take("pre|fix-list")
            .then(|| words.name())
            .transpose()?;
        if words.take("gateway") {
            let neighbors = words.name()?;
            return Ok(Some(Filter::Gateway { routes, neighbors }));
        }
        let list = access_list(Family::V4, words.word().unwrap_or_default());
        if routes.is_some() || !lists.is_extended(&list) {
            return Ok(None);
        }
        Ok(Some(Filter::Extended(lists.neighbor_rules(&list)?)))
    }

    /// `call` is a line that each clause which permits must have.
    fn write(&self, name: &str, call: Option<&str>, line: &Line<'_>, script: &mut Script) {
        script.top(line, format!("no route-map {name}"));
        match self {
            Filter::Gateway { routes, neighbors } => {
                script.top(line, format!("route-map {name} permit 10"));
                script.inner(line, format!("match ip next-hop prefix-list {neighbors}"));
                let routes = routes.map(|list| format!("match ip address prefix-list {list}"));
                for text in routes.as_deref().into_iter().chain(call) {
                    script.inner(line, text);
                }
            }
            Filter::Extended(rules) => {
                for (sequence, rule) in (1..).zip(rules) {
                    let list = format!("{name}-{sequence}");
                    for (part, matcher) in [("from", &rule.neighbor), ("to", &rule.route)] {
                        script.top(
                            line,
                            format!("access-list {list}-{part} seq 5 permit {matcher}"),
                        );
                    }
                    script.top(line, format!("route-map {name} {} {sequence}", rule.action));
                    script.inner(line, format!("match ip next-hop {list}-from"));
                    script.inner(line, format!("match ip address {list}-to"));
                    call.inspect(|call| script.inner(line, call));
                }
                if rules.is_empty() {
                    script.top(line, format!("route-map {name} permit 10"));
                    call.inspect(|call| script.inner(line, call));
                }
            }
        }
    }
}

impl<'a> Gateways<'a> {
    /// Returns whether the line is such a `distribute-list`.
    pub fn read(
        &mut self,
        line: &Line<'a>,
        lists: &Lists<'_>,
        uses: &mut Uses<'a>,
    ) -> Outcome<bool> {
        let mut words = line.words();
        if !words.take("distr|ibute-list") {
            return Ok(false);
        }
        let Some(value) = Filter::read(&mut words, lists)? else {
            return Ok(false);
        };
        if words.direction()? != "in" {
            return Err(IosError::Unsupported("filter what it sends by neighbor"));
        }
        let interface = words.peek().map(|_| words.interface()).transpose()?;
        words.end()?;
        if line.is_negated() {
            self.filters.remove(&interface);
            return Ok(true);
        }
        if let Filter::Gateway { routes, neighbors } = &value {
            for name in routes.iter().chain([neighbors]) {
                uses.select(ListName::new(ListKind::Prefix, Family::V4, name), line);
            }
        }
        self.filters
            .insert(interface, Deferred { line: *line, value });
        Ok(true)
    }

    pub fn write(&self, interfaces: &Interfaces<'_>, script: &mut Script) {
        let everywhere = self.filters.get(&None);
        let call = format!("call {}", map_name(None));
        for (interface, Deferred { line, value }) in &self.filters {
            let name = map_name(interface.as_ref());
            let call = interface.as_ref().and(everywhere).map(|_| call.as_str());
            value.write(&name, call, line, script);
            script.top(line, "router rip");
            let is_unfiltered = |name: &&String| !self.filters.contains_key(&Some((*name).clone()));
            let names = match interface {
                Some(name) => vec![name],
                None => interfaces
                    .iter()
                    .map(|(name, _)| name)
                    .filter(is_unfiltered)
                    .collect(),
            };
            if interface.is_none() && interfaces.iter().next().is_none() {
                let error = IosError::Unsupported(
                    "filter by neighbor on interfaces that the file does not name",
                );
                script.refuse(line, error);
                script.inner(line, format!("refused in everywhere {}", quote(line)));
            }
            for interface in names {
                script.inner(line, format!("route-map {name} in {interface}"));
            }
        }
    }
}
