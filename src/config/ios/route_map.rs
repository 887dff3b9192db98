//! Route-maps.
//!
//! On IOS a `match` may have several values, of which any will do. Ours has one, so such a clause
//! becomes one clause for each combination.

use std::collections::{BTreeMap, BTreeSet};

use super::error::{IosError, Outcome};
use super::lists::Uses;
use super::outline::Section;
use super::script::{Script, quote};
use super::words::{Deferred, Line, Words};
use crate::base::Family;
use crate::config::slip::Slip;
use crate::policy::{Action, ListKind, ListName};

/// The most clauses that one may become.
const COMBINATIONS: usize = 64;

type Text<'a> = Deferred<'a, String>;

struct Clause<'a> {
    heading: Line<'a>,
    action: Action,
    /// For each thing that is matched, our own lines of which one must hold.
    conditions: BTreeMap<String, Vec<Text<'a>>>,
    lists: Vec<Deferred<'a, ListName>>,
    /// What each of our clauses has besides.
    rest: Vec<Text<'a>>,
    remarks: Script,
}

#[derive(Default)]
pub struct RouteMaps<'a> {
    all: BTreeMap<&'a str, BTreeMap<u32, Clause<'a>>>,
}

fn family_of(words: &mut Words<'_>) -> Option<Family> {
    Family::BOTH
        .into_iter()
        .find(|family| words.take(family.ip()))
}

impl<'a> Clause<'a> {
    fn add(&mut self, line: &Line<'a>, value: String) {
        self.rest.push(Deferred { line: *line, value });
    }

    fn condition(&mut self, line: &Line<'a>, mut words: Words<'_>) -> Outcome {
        let unknown = IosError::Unsupported("match this");
        let mut values = Vec::new();
        let subject = if let Some(family) = family_of(&mut words) {
            let field = words.choose(&["a|ddress", "n|ext-hop"]).ok_or(unknown)?;
            let is_prefix = words.take("pre|fix-list");
            let kind = if is_prefix {
                ListKind::Prefix
            } else {
                ListKind::Access
            };
            while let Some(name) = words.word() {
                let value = ListName::new(kind, family, name);
                self.lists.push(Deferred { line: *line, value });
                values.push(format!(
                    "{}{name}",
                    if is_prefix { "prefix-list " } else { "" }
                ));
            }
            format!("{} {field}", family.ip())
        } else if words.take("int|erface") {
            while words.peek().is_some() {
                values.push(words.interface()?);
            }
            "interface".into()
        } else {
            let subject = words.choose(&["t|ag", "me|tric"]).ok_or(unknown)?;
            while words.peek().is_some() {
                values.push(words.number(0..=u32::MAX)?.to_string());
            }
            subject
        };
        if values.is_empty() {
            return Err(IosError::Expected("what to match"));
        }
        let others = self
            .conditions
            .iter()
            .filter(|(other, _)| **other != subject);
        let own = self.conditions.get(&subject).map_or(0, Vec::len) + values.len();
        if others.map(|(_, it)| it.len()).product::<usize>() * own > COMBINATIONS {
            return Err(IosError::Unsupported("match so many combinations"));
        }
        let text = |value| Deferred {
            line: *line,
            value: format!("match {subject} {value}"),
        };
        let texts = Vec::from_iter(values.into_iter().map(text));
        self.conditions.entry(subject).or_default().extend(texts);
        Ok(())
    }

    fn read(&mut self, line: &Line<'a>) -> Outcome {
        let mut words = line.words();
        if line.is_negated() {
            return Err(IosError::Unsupported(
                "undo a line of a route-map in a file",
            ));
        } else if words.take("mat|ch") {
            self.condition(line, words)?;
        } else if words.take("des|cription") {
            self.add(line, format!("description {}", words.rest()));
        } else if let Some(what) = words.choose(&["set me|tric", "set ta|g", "set ip next-hop"]) {
            // EIGRP's metric has five values, of which RIP takes the first.
            self.add(line, format!("{what} {}", words.name()?));
        } else if words.take("set int|erface") {
            return Err(IosError::Unsupported("confine a route to an interface"));
        } else if words.choose(&["set", "continue"]).is_some() {
            self.remarks.pass(line);
        } else {
            return Err(IosError::Unknown);
        }
        Ok(())
    }

    /// Writes it from `sequence` on, and returns the last number used.
    fn write(self, name: &str, sequence: u32, script: &mut Script) -> u32 {
        let mut combinations: Vec<Vec<&Text<'_>>> = vec![Vec::new()];
        for choices in self.conditions.values() {
            let extend = |start: &Vec<_>| {
                Vec::from_iter(choices.iter().map(|it| [&start[..], &[it]].concat()))
            };
            combinations = combinations.iter().flat_map(extend).collect();
        }
        let mut last = sequence;
        for (sequence, conditions) in (sequence..).zip(combinations) {
            script.top(
                &self.heading,
                format!("route-map {name} {} {sequence}", self.action),
            );
            for text in conditions.into_iter().chain(&self.rest) {
                script.inner(&text.line, &text.value);
            }
            last = sequence;
        }
        script.append(self.remarks);
        last
    }
}

/// Closes the route-map whose heading this may have been.
pub fn refuse_heading(line: &Line<'_>, script: &mut Script) {
    script.refuse(line, IosError::UnknownHeading);
    let slip = Slip::new(line.text);
    if !slip.word(1).is_empty() {
        let action = slip.action(2).unwrap_or(Action::Deny);
        let sequence = slip.from(2).find_map(|word| word.parse::<u16>().ok());
        let place = format!("{action} {}", sequence.unwrap_or(0));
        script.top(
            line,
            format!("route-map {} refused {place} {}", slip.word(1), quote(line)),
        );
    }
}

impl<'a> RouteMaps<'a> {
    pub fn read(&mut self, section: &Section<'a>, script: &mut Script) {
        let heading = &section.heading;
        let mut words = heading.words();
        words.word();
        let name = words.word();
        let denies = words
            .choose(&["p|ermit", "d|eny"])
            .is_some_and(|it| it == "deny");
        let sequence = words.optional::<u16>().map(u32::from);
        let Some(name) = name.filter(|_| words.end().is_ok()) else {
            return refuse_heading(heading, script);
        };
        let clauses = self.all.entry(name).or_default();
        if heading.is_negated() {
            return clauses.retain(|each, _| sequence.is_some_and(|gone| gone != *each));
        }
        let clause = clauses
            .entry(sequence.unwrap_or(10))
            .or_insert_with(|| Clause {
                heading: *heading,
                action: Action::Permit,
                conditions: BTreeMap::new(),
                lists: Vec::new(),
                rest: Vec::new(),
                remarks: Script::default(),
            });
        clause.action = if denies { Action::Deny } else { Action::Permit };
        for line in &section.body {
            let outcome = clause.read(line);
            if clause.remarks.report(line, outcome) {
                clause.add(line, format!("refused condition {}", quote(line)));
            }
        }
    }

    pub fn has(&self, name: &str) -> bool {
        self.all
            .get(name)
            .is_some_and(|clauses| !clauses.is_empty())
    }

    /// `used` are those that RIP names. Their lists are added to `uses`.
    pub fn write(self, used: &BTreeSet<&str>, uses: &mut Uses<'a>, script: &mut Script) {
        for (name, clauses) in self.all {
            let Some(first) = clauses.values().next().map(|clause| clause.heading) else {
                continue;
            };
            let is_used = used.contains(name);
            let mut own = Script::default();
            let mut last = 0;
            for (sequence, clause) in clauses {
                for list in clause.lists.iter().filter(|_| is_used) {
                    uses.select(list.value.clone(), &list.line);
                }
                last = clause.write(name, sequence.max(last + 1), &mut own);
            }
            script.append_definition(own, &first, is_used);
        }
    }
}
