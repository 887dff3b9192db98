//! `ipv6 router rip`, and the `ipv6 rip` lines of interfaces.

use std::collections::{BTreeMap, BTreeSet};

use ipnet::Ipv6Net;

use super::error::{IosError, Outcome};
use super::lists::Uses;
use super::process::{PATHS, Process, hold_down};
use super::script::Script;
use super::words::{Line, Words};
use crate::base::Family;

/// Lists of ours that stand for what IOS does without one.
const EVERYTHING: &str = "ripng-any";
const NO_DEFAULT: &str = "ripng-no-default";

pub struct Ripng<'a> {
    heading: Line<'a>,
    pub process: Process<'a>,
    /// Lines of our own `interface` stanzas.
    interfaces: Script,
    enabled: BTreeSet<String>,
    /// The interfaces that originate a default route.
    originators: BTreeMap<String, Line<'a>>,
    offset: Option<Line<'a>>,
    no_split_horizon: Option<Line<'a>>,
    poison_reverse: Option<Line<'a>>,
}

/// An `ipv6 rip` or `ipv6 router rip` line.
pub struct Naming<'a> {
    pub process: Option<&'a str>,
    /// Those after the process's name.
    pub words: Words<'a>,
}

impl<'a> Naming<'a> {
    pub fn of(line: &Line<'a>) -> Naming<'a> {
        let mut words = line.words();
        words.choose(&["ipv6 router r|ip", "ipv6 ri|p"]);
        let process = words.word();
        Naming { process, words }
    }
}

impl<'a> Ripng<'a> {
    /// IOS's defaults apply if the router has no such stanza yet.
    pub fn new(heading: &Line<'a>, is_new: bool) -> Ripng<'a> {
        let mut process = Process::new(Family::V6);
        if is_new {
            process.script.inner(heading, format!("allow-ecmp {PATHS}"));
        }
        Ripng {
            heading: *heading,
            process,
            interfaces: Script::default(),
            enabled: BTreeSet::new(),
            originators: BTreeMap::new(),
            offset: None,
            no_split_horizon: None,
            poison_reverse: None,
        }
    }

    pub fn read(&mut self, line: &Line<'a>, uses: &mut Uses<'a>) -> Outcome {
        let mut words = line.words();
        let script = &mut self.process.script;
        if words.take("spl|it-horizon") {
            self.no_split_horizon = Some(*line).filter(Line::is_negated);
        } else if words.take("poi|son-reverse") {
            self.poison_reverse = Some(*line).filter(|_| !line.is_negated());
        } else if words.take("port") {
            if !words.take("521 multicast-group ff02::9") && !line.is_negated() {
                script.leave_out(line, "RIPng runs on port 521 and ff02::9");
            }
        } else if !words.take("tim|ers") {
            return self.process.read(line, uses);
        } else if line.is_negated() {
            script.inner(line, "no timers basic");
        } else {
            let update = words.number(1..=65535)?;
            let timeout = words.number(1..=65535)?;
            let held = words.number(0..=65535)?;
            let garbage = words.number(1..=65535)?;
            words.end()?;
            hold_down(line, held, script);
            script.inner(line, format!("timers basic {update} {timeout} {garbage}"));
        }
        Ok(())
    }

    /// `words` are those after the process's name.
    pub fn read_interface(&mut self, name: &str, line: &Line<'a>, mut words: Words<'_>) -> Outcome {
        let no = line.no();
        if words.take("e|nable") {
            words.end()?;
            if line.is_negated() {
                self.enabled.remove(name);
            } else {
                self.enabled.insert(name.into());
            }
            self.process
                .script
                .inner(line, format!("{no}network {name}"));
        } else if words.take("m|etric-offset") {
            // Unlike an interface's cost, it does not change the metric of the link's own prefixes.
            let offset = if line.is_negated() {
                1
            } else {
                words.number(1..=16)?
            };
            self.offset = Some(*line);
            self.process.script.inner(
                line,
                format!("{no}offset-list {EVERYTHING} in {offset} {name}"),
            );
        } else if words.take("s|ummary-address") {
            let summary = words.value::<Ipv6Net>("a prefix")?.trunc();
            words.end()?;
            self.set(
                name,
                line,
                format!("{no}ipv6 ripng summary-address {summary}"),
            );
        } else if !words.take("d|efault-information") {
            return Err(IosError::Unknown);
        } else if line.is_negated() {
            self.originators.remove(name);
            self.set(name, line, "no ipv6 ripng default-information".into());
        } else {
            let how = words.choose(&["or|iginate", "on|ly"]);
            let how = how.ok_or(IosError::Expected("'originate' or 'only'"))?;
            let metric = if words.take("m|etric") {
                words.number(1..=15)?
            } else {
                1
            };
            words.end()?;
            self.originators.insert(name.into(), *line);
            self.set(
                name,
                line,
                format!("ipv6 ripng default-information {how} metric {metric}"),
            );
        }
        Ok(())
    }

    fn set(&mut self, name: &str, line: &Line<'_>, text: String) {
        self.interfaces.top(line, format!("interface {name}"));
        self.interfaces.inner(line, text);
    }

    pub fn write(self, is_defined: &dyn Fn(&str) -> bool, script: &mut Script) {
        script.top(&self.heading, "router ripng");
        script.append(self.process.script);
        // A router that originates a default route ignores those that it hears, on any interface.
        let mut originators = self.originators.iter();
        if let Some((_, line)) = originators.find(|(name, _)| self.enabled.contains(*name)) {
            script.inner(line, format!("distribute-list {NO_DEFAULT} in"));
            for rule in ["deny ::/0 exact-match", "permit any"] {
                script.top(line, format!("ipv6 access-list {NO_DEFAULT} {rule}"));
            }
        }
        if let Some(line) = &self.offset {
            script.top(line, format!("ipv6 access-list {EVERYTHING} permit any"));
        }
        let enabled = Vec::from_iter(self.enabled.iter().map(String::as_str));
        (self.process.redistribution).write(Family::V6, &enabled, is_defined, script);
        script.append(self.interfaces);
        let (line, horizon) = match (self.poison_reverse, self.no_split_horizon) {
            (_, Some(line)) => (line, "no ipv6 ripng split-horizon"),
            (Some(line), None) => (line, "ipv6 ripng split-horizon poisoned-reverse"),
            (None, None) => return,
        };
        for name in enabled {
            script.top(&line, format!("interface {name}"));
            script.inner(&line, horizon);
        }
    }
}
