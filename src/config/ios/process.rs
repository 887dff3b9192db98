//! What `router rip` and `ipv6 router rip` have in common.

use std::net::Ipv4Addr;

use ipnet::Ipv4Net;

use super::error::{IosError, Outcome};
use super::lists::{Uses, access_list};
use super::redistribute::{self, Redistribution};
use super::script::{Script, quote};
use super::words::{Line, Words};
use crate::base::{Family, IosName, join, limits};
use crate::config::slip::Slip;
use crate::policy::{ListKind, ListName};

/// IOS's `maximum-paths`, unless it is set.
pub const PATHS: u32 = 4;

pub struct Process<'a> {
    family: Family,
    /// Lines of our own `router` stanza.
    pub script: Script,
    pub redistribution: Redistribution<'a>,
}

/// The lines of a stanza that are for the main table. Each other address family is named.
pub fn main_lines<'a>(body: &[Line<'a>], script: &mut Script) -> Vec<Line<'a>> {
    let mut lines = Vec::new();
    let mut is_main = true;
    for line in body {
        if line.starts("address-f|amily") {
            is_main = !line.text.split(' ').any(|word| word == "vrf");
            if !is_main {
                script.leave_out(line, "only the main table's RIP is read");
            }
        } else if line.starts_any(&["exit-a|ddress-family", "ex|it"]) {
            is_main = true;
        } else if is_main {
            lines.push(*line);
        }
    }
    lines
}

/// Says that a hold-down time is not run.
pub fn hold_down(line: &Line<'_>, seconds: u32, script: &mut Script) {
    if seconds > 0 {
        script.warn(
            line,
            format!("the hold-down time of {seconds} s is left out: a new route is taken at once"),
        );
    }
}

impl<'a> Process<'a> {
    pub fn new(family: Family) -> Process<'a> {
        Process {
            family,
            script: Script::default(),
            redistribution: Redistribution::default(),
        }
    }

    pub fn read(&mut self, line: &Line<'a>, uses: &mut Uses<'a>) -> Outcome {
        let mut words = line.words();
        if words.take("red|istribute") {
            (self.redistribution).read(self.family, line, words, &mut self.script)
        } else if words.take("distr|ibute-list") {
            self.distribute_list(line, words, uses)
        } else if words.take("dista|nce") {
            self.distance(line, words, uses)
        } else if words.take("max|imum-paths") {
            let paths = if line.is_negated() {
                PATHS
            } else {
                words.number(1..=limits::PATHS.into())?
            };
            self.script.inner(line, format!("allow-ecmp {paths}"));
            Ok(())
        } else if words.take("default-m|etric") {
            let metric = if line.is_negated() {
                1
            } else {
                words.number(1..=u32::MAX)?
            };
            self.redistribution.has_default_metric = !line.is_negated();
            self.script
                .inner(line, format!("default-metric {}", metric.min(16)));
            Ok(())
        } else if line.starts_any(&["ip rip", "ipv6 rip", "ip summary-address"]) {
            Err(IosError::Misplaced("interface"))
        } else {
            Err(IosError::Unknown)
        }
    }

    fn distance(&mut self, line: &Line<'a>, mut words: Words<'_>, uses: &mut Uses<'a>) -> Outcome {
        if line.is_negated() && words.peek().is_none() {
            self.script.inner(line, "no distance");
            return Ok(());
        }
        let mut text = format!("{}distance {}", line.no(), words.number(1..=255)?);
        if let Some(address) = words.optional::<Ipv4Addr>() {
            let wildcard: Ipv4Addr = words.value("a wildcard")?;
            let source = Ipv4Net::with_netmask(address, !wildcard).or(Err(IosError::BrokenMask))?;
            text += &format!(" {}", source.trunc());
            if let Some(list) = words.word() {
                uses.select(access_list(self.family, list), line);
                text += &format!(" {list}");
            }
        }
        words.end()?;
        self.script.inner(line, text);
        Ok(())
    }

    fn distribute_list(
        &mut self,
        line: &Line<'a>,
        mut words: Words<'_>,
        uses: &mut Uses<'a>,
    ) -> Outcome {
        let is_prefix = words.take("pre|fix-list");
        let kind = if is_prefix {
            ListKind::Prefix
        } else {
            ListKind::Access
        };
        let name = words.name()?;
        let list = ListName::new(kind, self.family, name);
        let direction = words.direction()?;
        let mut after = words;
        let source = redistribute::source(self.family, &mut after);
        if let Some(source) = source.filter(|_| direction == "out") {
            after.end()?;
            let kind = if is_prefix { "prefix-list " } else { "" };
            let condition = format!("match {} address {kind}{name}", self.family.ip());
            self.redistribution
                .filter(source, Some(condition).filter(|_| !line.is_negated()));
            uses.select(list, line);
            return Ok(());
        }
        let interface = words.last_interface()?;
        let kind = if is_prefix { "prefix " } else { "" };
        self.script.inner(
            line,
            format!(
                "{}distribute-list {kind}{name} {direction}{interface}",
                line.no()
            ),
        );
        uses.filter(list);
        Ok(())
    }

    /// Reports a line that has failed. If it may have been a filter, it holds back what that would.
    pub fn report(&mut self, line: &Line<'_>, outcome: Outcome) {
        if !self.script.report(line, outcome) || line.is_negated() {
            return;
        }
        let slip = Slip::new(line.text);
        let direction = (2..7).find(|at| matches!(slip.word(*at), "in" | "out"));
        let is_passive = slip.is(0, &["passive-interface"]);
        let is_filter = slip.is(0, &["distribute-list"])
            || (direction.is_some() && !slip.is(0, &["offset-list"]));
        if !is_passive && !is_filter {
            return;
        }
        let ways = if is_passive {
            "out"
        } else {
            direction.map_or("both", |at| slip.word(at))
        };
        let start = if is_passive { Some(0) } else { direction };
        let after = start
            .map(|at| join(slip.from(at + 1), " "))
            .unwrap_or_default();
        let name = Words::new(&after).last_interface().unwrap_or_default();
        let place = match IosName::recognise(name.trim()) {
            Some(name) => format!("on {name}"),
            None => "everywhere".into(),
        };
        self.script
            .inner(line, format!("refused {ways} {place} {}", quote(line)));
    }
}
