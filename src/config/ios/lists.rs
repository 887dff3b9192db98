//! Access lists, numbered and named, and prefix lists.

use std::collections::{BTreeMap, BTreeSet};
use std::net::{Ipv4Addr, Ipv6Addr};

use ipnet::Ipv6Net;

use super::error::{IosError, Outcome};
use super::outline::Section;
use super::script::{Script, quote};
use super::words::{Line, Words};
use crate::base::Family;
use crate::config::model::Config;
use crate::config::slip::Slip;
use crate::policy::{Action, ListKind, ListName};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Form {
    Standard,
    Extended,
    Ipv6,
    Prefix,
}

#[derive(Clone)]
enum Content {
    /// What follows the sequence number in our own rule.
    Rule(String),
    Remark(String),
    Refused(IosError),
}

#[derive(Clone)]
struct Entry<'a> {
    line: Line<'a>,
    sequence: Option<u32>,
    content: Content,
}

#[derive(Clone)]
struct List<'a> {
    first: Line<'a>,
    form: Form,
    entries: Vec<Entry<'a>>,
}

/// A rule of an extended list as a `distribute-list` reads it, with our own matchers.
pub struct NeighborRule {
    pub action: String,
    /// The rule's source.
    pub neighbor: String,
    /// The rule's destination.
    pub route: String,
}

/// The lists that RIP depends on.
#[derive(Default)]
pub struct Uses<'a> {
    filters: BTreeSet<ListName>,
    /// Those that select routes, each with a line that names it.
    selectors: BTreeMap<ListName, Line<'a>>,
}

impl<'a> Uses<'a> {
    pub fn filter(&mut self, list: ListName) {
        self.filters.insert(list);
    }

    pub fn select(&mut self, list: ListName, line: &Line<'a>) {
        self.selectors.insert(list, *line);
    }
}

#[derive(Default)]
pub struct Lists<'a> {
    all: BTreeMap<ListName, List<'a>>,
    /// Those that a mistyped line may have been meant for.
    closed: BTreeSet<ListName>,
}

pub fn access_list(family: Family, name: &str) -> ListName {
    ListName::new(ListKind::Access, family, name)
}

fn ipv4_side(words: &mut Words<'_>) -> Outcome<String> {
    if words.take("a|ny") {
        return Ok("any".into());
    }
    let is_host = words.take("h|ost");
    let address: Ipv4Addr = words.value("an address, 'host' or 'any'")?;
    let wildcard = if is_host {
        None
    } else {
        words.optional::<Ipv4Addr>()
    };
    Ok(wildcard.map_or(format!("host {address}"), |it| format!("{address} {it}")))
}

fn ipv6_source(words: &mut Words<'_>) -> Outcome<String> {
    let source = if words.take("a|ny") {
        "any".into()
    } else if words.take("h|ost") {
        format!("{}/128", words.value::<Ipv6Addr>("an address")?)
    } else {
        words
            .value::<Ipv6Net>("a prefix, 'host' or 'any'")?
            .to_string()
    };
    match words.take("a|ny") {
        true => Ok(source),
        false => Err(IosError::Unsupported("match a route by a destination")),
    }
}

fn rule(form: Form, words: &mut Words<'_>) -> Outcome<Content> {
    if let Some(kind) = words.choose(&["rem|ark", "desc|ription"]) {
        return Ok(Content::Remark(format!("{kind} {}", words.rest())));
    }
    let action = words.choose(&["p|ermit", "d|eny"]);
    let action = action.ok_or(IosError::Expected("'permit' or 'deny'"))?;
    let matcher = match form {
        Form::Prefix => return Ok(Content::Rule(format!("{action} {}", words.rest()))),
        Form::Standard => ipv4_side(words)?,
        Form::Extended if words.take("ip") => {
            format!("ip {} {}", ipv4_side(words)?, ipv4_side(words)?)
        }
        Form::Extended => return Err(IosError::Unsupported("match a route by a protocol")),
        Form::Ipv6 => {
            words.take("ipv6");
            ipv6_source(words)?
        }
    };
    words.choose(&["log", "log-input"]);
    Ok(Content::Rule(format!("{action} {matcher}")))
}

impl<'a> List<'a> {
    fn read(&mut self, line: &Line<'a>, mut words: Words<'_>) {
        words.take("seq|uence");
        let mut sequence = words.optional::<u32>();
        if line.is_negated() && sequence.is_some() {
            self.number();
            return self.entries.retain(|entry| entry.sequence != sequence);
        }
        let mut content = rule(self.form, &mut words);
        if self.form != Form::Prefix && matches!(content, Ok(Content::Rule(_))) {
            if words.take("seq|uence") {
                sequence = words.optional();
            }
            content = words.end().and(content);
        }
        match content {
            Ok(Content::Rule(gone)) if line.is_negated() => {
                let is_gone =
                    |it: &Entry<'_>| matches!(&it.content, Content::Rule(rule) if *rule == gone);
                self.entries.retain(|entry| !is_gone(entry));
            }
            Ok(_) if line.is_negated() => {}
            content => self.entries.push(Entry {
                line: *line,
                sequence,
                content: content.unwrap_or_else(Content::Refused),
            }),
        }
    }

    /// Gives each rule the number that IOS would.
    fn number(&mut self) {
        let step = if self.form == Form::Prefix { 5 } else { 10 };
        let mut last = 0u32;
        for entry in &mut self.entries {
            if !matches!(entry.content, Content::Remark(_)) {
                last = last.max(*entry.sequence.get_or_insert(last.saturating_add(step)));
            }
        }
    }

    fn write(mut self, name: &ListName) -> Script {
        // Without numbers, the rules go after those that the router has already.
        let needs_numbers =
            |it: &Entry<'_>| it.sequence.is_some() || matches!(it.content, Content::Refused(_));
        if self.entries.iter().any(needs_numbers) {
            self.number();
        }
        let mut script = Script::default();
        for Entry {
            line,
            sequence,
            content,
        } in self.entries
        {
            let at = sequence.map(|it| format!(" seq {it}")).unwrap_or_default();
            match content {
                Content::Rule(rule) => script.top(&line, format!("{name}{at} {rule}")),
                Content::Remark(text) if text.ends_with(' ') => {}
                Content::Remark(text) => script.top(&line, format!("{name} {text}")),
                Content::Refused(error) => {
                    script.refuse(&line, error);
                    let action = Slip::new(line.text).action(0).unwrap_or(Action::Deny);
                    script.top(
                        &line,
                        format!("{name}{at} refused {action} {}", quote(&line)),
                    );
                }
            }
        }
        script
    }
}

impl<'a> Lists<'a> {
    fn list(&mut self, name: ListName, form: Form, first: &Line<'a>) -> &mut List<'a> {
        self.all.entry(name).or_insert_with(|| List {
            first: *first,
            form,
            entries: Vec::new(),
        })
    }

    fn remove(&mut self, name: &ListName, line: &Line<'_>, script: &mut Script) {
        self.all.remove(name);
        script.top(line, format!("no {name}"));
    }

    pub fn is_extended(&self, name: &ListName) -> bool {
        (self.all.get(name)).is_some_and(|list| list.form == Form::Extended)
    }

    /// The rules of an extended list, in order. Fails if one of them, or a line that may have been
    /// one, is refused.
    pub fn neighbor_rules(&self, name: &ListName) -> Outcome<Vec<NeighborRule>> {
        let flawed = IosError::Unsupported("read every rule of this list");
        let list = self.all.get(name).filter(|_| !self.closed.contains(name));
        let mut list = list.ok_or(flawed.clone())?.clone();
        list.number();
        list.entries.sort_by_key(|entry| entry.sequence);
        let mut rules = Vec::new();
        for entry in &list.entries {
            let mut words = match &entry.content {
                Content::Rule(text) => Words::new(text),
                Content::Remark(_) => continue,
                Content::Refused(_) => return Err(flawed),
            };
            let action = words.name()?.into();
            words.take("ip");
            rules.push(NeighborRule {
                action,
                neighbor: ipv4_side(&mut words)?,
                route: ipv4_side(&mut words)?,
            });
        }
        Ok(rules)
    }

    pub fn read_numbered(&mut self, line: &Line<'a>, script: &mut Script) {
        let mut words = line.words();
        words.word();
        let number = words.optional::<u32>();
        let form = match number {
            Some(1..=99 | 1300..=1999) => Form::Standard,
            Some(100..=199 | 2000..=2699) => Form::Extended,
            None if !words.take("compiled") && !words.take("rate-limit") => {
                return self.read_mistyped(line, script);
            }
            _ => return script.pass(line),
        };
        let name = access_list(Family::V4, &number.unwrap_or_default().to_string());
        if line.is_negated() {
            // Whatever follows the number, IOS removes the whole list.
            self.remove(&name, line, script);
        } else {
            self.list(name, form, line).read(line, words);
        }
    }

    pub fn read_prefix(&mut self, line: &Line<'a>, script: &mut Script) -> Outcome {
        let mut words = line.words();
        let family = if words.take("ipv6") {
            Family::V6
        } else {
            Family::V4
        };
        words.take("ip");
        words.word();
        if words.take("sequence-number") {
            script.pass(line);
            return Ok(());
        }
        let name = ListName::new(ListKind::Prefix, family, words.name()?);
        if line.is_negated() && words.peek().is_none() {
            self.remove(&name, line, script);
        } else {
            self.list(name, Form::Prefix, line).read(line, words);
        }
        Ok(())
    }

    pub fn read_named(&mut self, section: &Section<'a>, script: &mut Script) -> Outcome {
        let heading = &section.heading;
        let mut words = heading.words();
        let (family, form) = if words.take("ipv6 acc|ess-list") {
            (Family::V6, Form::Ipv6)
        } else if words.take("ip access-l|ist s|tandard") {
            (Family::V4, Form::Standard)
        } else {
            words.take("ip access-l|ist e|xtended");
            (Family::V4, Form::Extended)
        };
        let name = access_list(family, words.name()?);
        if heading.is_negated() {
            self.remove(&name, heading, script);
            return Ok(());
        }
        let list = self.list(name, form, heading);
        if words.peek().is_some() {
            list.read(heading, words);
        }
        for line in &section.body {
            list.read(line, line.words());
        }
        Ok(())
    }

    /// Closes each list that the line may have been meant for.
    pub fn read_mistyped(&mut self, line: &Line<'a>, script: &mut Script) {
        script.refuse(line, IosError::Unknown);
        let slip = Slip::new(line.text);
        for name in slip.rule().into_iter().flat_map(|rule| rule.lists) {
            let action = slip.action(0).unwrap_or(Action::Deny);
            script.top(
                line,
                format!("{name} seq 0 refused {action} {}", quote(line)),
            );
            self.closed.insert(name);
        }
    }

    pub fn write(self, uses: &Uses<'_>, base: &Config, script: &mut Script) {
        for (name, line) in &uses.selectors {
            let has_rules = |list: &List<'_>| {
                list.entries
                    .iter()
                    .any(|it| !matches!(it.content, Content::Remark(_)))
            };
            let is_defined = self.all.get(name).is_some_and(has_rules)
                || self.closed.contains(name)
                || base.routing.policy.lists.contains_key(name);
            if !is_defined {
                script.warn(
                    line,
                    format!("{name} is not defined, so as on IOS it matches everything"),
                );
                script.top(line, format!("{name} permit any"));
            }
        }
        for (name, list) in self.all {
            let is_used = uses.filters.contains(&name) || uses.selectors.contains_key(&name);
            let first = list.first;
            script.append_definition(list.write(&name), &first, is_used);
        }
    }
}
