//! `router rip`.

use std::collections::BTreeSet;
use std::net::Ipv4Addr;

use ipnet::Ipv4Net;

use super::error::{IosError, Outcome};
use super::gateways::Gateways;
use super::global::Attached;
use super::interface::{Bfd, Interfaces};
use super::lists::{Lists, Uses, access_list};
use super::process::{PATHS, Process, hold_down};
use super::script::Script;
use super::words::{Deferred, Line, Words};
use crate::base::{Family, Prefix, Source};
use crate::rip::settings::{RouterSettings, Timers, Versions};

/// IOS flushes a route 240 seconds after its last update, which is 60 after it has timed out.
const TIMERS: Timers = Timers {
    update: 30,
    timeout: 180,
    garbage: 60,
};
/// The list that stands for IOS's list 0.
const EVERYTHING: &str = "rip-any";
const VERSION: &str = "version 1 receive-both";
const AUTO_SUMMARY: &str = "auto-summary host-routes";

pub struct Rip<'a> {
    heading: Line<'a>,
    pub process: Process<'a>,
    networks: BTreeSet<Prefix>,
    gateways: Gateways<'a>,
    timers: Timers,
    is_version_2: bool,
    /// The line that switches `auto-summary` off.
    unsummarized: Option<Line<'a>>,
    /// An offset-list that applies to every route.
    offsets_all: Option<Line<'a>>,
    /// `bfd all-interfaces`.
    bfd: Option<Line<'a>>,
    pub default_map: Option<&'a str>,
}

fn timers(timers: Timers) -> String {
    format!("{} {} {}", timers.update, timers.timeout, timers.garbage)
}

impl<'a> Rip<'a> {
    /// IOS's defaults apply unless this adds to a stanza that the router has already.
    pub fn new(heading: &Line<'a>, running: Option<&RouterSettings>) -> Rip<'a> {
        let mut process = Process::new(Family::V4);
        if running.is_none() {
            let paths = format!("allow-ecmp {PATHS}");
            let basic = format!("timers basic {}", timers(TIMERS));
            for default in [VERSION, AUTO_SUMMARY, &paths, &basic] {
                process.script.inner(heading, default);
            }
        }
        Rip {
            heading: *heading,
            process,
            networks: BTreeSet::new(),
            gateways: Gateways::default(),
            timers: running.map_or(TIMERS, |running| running.timers),
            is_version_2: running.is_some_and(|it| it.version.send() == Versions::Two),
            unsummarized: None,
            offsets_all: None,
            bfd: None,
            default_map: None,
        }
    }

    pub fn read(&mut self, line: &Line<'a>, lists: &Lists<'_>, uses: &mut Uses<'a>) -> Outcome {
        const LEFT_OUT: &[&str] = &["fl|ash-update-threshold", "tr|affic-share"];
        let mut words = line.words();
        let text = if words.take("net|work") {
            self.network(line, words)?
        } else if words.take("v|ersion") {
            self.version(line, words)?
        } else if words.take("au|to-summary") {
            words.end()?;
            self.unsummarized = Some(*line).filter(Line::is_negated);
            format!("{}{AUTO_SUMMARY}", line.no())
        } else if words.take("pas|sive-interface") {
            let name = if words.take("def|ault") {
                "default".into()
            } else {
                words.interface()?
            };
            words.end()?;
            format!("{}passive-interface {name}", line.no())
        } else if words.take("nei|ghbor") {
            self.neighbor(line, words)?
        } else if words.take("tim|ers b|asic") {
            self.timers(line, words)?
        } else if words.take("default-i|nformation o|riginate") {
            self.default_information(line, words)?
        } else if words.take("of|fset-list") {
            self.offset_list(line, words, uses)?
        } else if words.take("ou|tput-delay") {
            match line.is_negated() {
                true => "no output-delay".into(),
                false => format!("output-delay {} burst 1", words.number(8..=50)?),
            }
        } else if words.take("val|idate-update-source") {
            format!("{}validate-update-source", line.no())
        } else if words.take("bfd a|ll-interfaces") {
            self.bfd = Some(*line).filter(|_| !line.is_negated());
            return Ok(());
        } else if line.starts_any(LEFT_OUT) {
            self.process.script.leave_out(line, "it is not translated");
            return Ok(());
        } else if words.take("inp|ut-queue") {
            self.process.script.pass(line);
            return Ok(());
        } else if self.gateways.read(line, lists, uses)? {
            return Ok(());
        } else {
            return self.process.read(line, uses);
        };
        self.process.script.inner(line, text);
        Ok(())
    }

    fn network(&mut self, line: &Line<'_>, mut words: Words<'_>) -> Outcome<String> {
        let wrong = "a class A, B or C network, with no mask";
        let address: Ipv4Addr = words.value(wrong)?;
        let network = match address.is_unspecified() {
            true => Some(Prefix::default_route(Family::V4)),
            false => Prefix::classful(address.into()),
        };
        let network = network
            .filter(|_| words.end().is_ok())
            .ok_or(IosError::Expected(wrong))?;
        if line.is_negated() {
            self.networks.remove(&network);
        } else {
            self.networks.insert(network);
        }
        Ok(format!("{}network {network}", line.no()))
    }

    fn version(&mut self, line: &Line<'_>, mut words: Words<'_>) -> Outcome<String> {
        if line.is_negated() {
            self.is_version_2 = false;
            return Ok(VERSION.into());
        }
        let version = words.number(1..=2)?;
        words.end()?;
        self.is_version_2 = version == 2;
        Ok(format!("version {version}"))
    }

    fn neighbor(&mut self, line: &Line<'_>, mut words: Words<'_>) -> Outcome<String> {
        let address: Ipv4Addr = words.value("an address")?;
        if words.take("bfd") {
            self.process
                .script
                .warn(line, "the neighbor's 'bfd' is left out");
        }
        words.end()?;
        Ok(format!("{}neighbor {address}", line.no()))
    }

    fn timers(&mut self, line: &Line<'_>, mut words: Words<'_>) -> Outcome<String> {
        self.timers = if line.is_negated() {
            TIMERS
        } else {
            let longest = i32::MAX as u32;
            let update = words.number(1..=longest)?;
            let invalid = words.number(1..=longest)?;
            let held = words.number(0..=longest)?;
            let flush = words.number(1..=longest)?;
            words.optional::<u32>();
            words.end()?;
            hold_down(line, held, &mut self.process.script);
            Timers {
                update,
                timeout: invalid.min(flush),
                garbage: flush.saturating_sub(invalid).max(1),
            }
        };
        Ok(format!("timers basic {}", timers(self.timers)))
    }

    fn default_information(&mut self, line: &Line<'_>, mut words: Words<'a>) -> Outcome<String> {
        if words.take("on-passive") {
            self.process.script.warn(
                line,
                "'on-passive' is left out: a passive interface sends nothing",
            );
        }
        let map = words.take("r|oute-map").then(|| words.name()).transpose()?;
        words.end()?;
        self.default_map = map;
        let map = map.map(|it| format!(" route-map {it}")).unwrap_or_default();
        Ok(format!("{}default-information originate{map}", line.no()))
    }

    fn offset_list(
        &mut self,
        line: &Line<'a>,
        mut words: Words<'_>,
        uses: &mut Uses<'a>,
    ) -> Outcome<String> {
        let mut list = words.name()?;
        let direction = words.direction()?;
        let mut offset = words.number(0..=16)?;
        let interface = words.last_interface()?;
        if list == "0" {
            list = EVERYTHING;
            self.offsets_all = Some(*line);
        } else {
            uses.select(access_list(Family::V4, list), line);
        }
        // Ours takes the place of the hop that IOS adds besides.
        if direction == "in" && offset > 0 {
            offset = (offset + 1).min(16);
        }
        Ok(format!(
            "{}offset-list {list} {direction} {offset}{interface}",
            line.no()
        ))
    }

    /// As on IOS, BFD runs only on an interface that has intervals.
    fn write_bfd(&self, interfaces: &Interfaces<'_>, script: &mut Script) {
        let Some(all) = &self.bfd else { return };
        let mut is_used = false;
        for (name, interface) in interfaces.iter() {
            let runs = |net: Ipv4Net| {
                self.networks
                    .iter()
                    .any(|it| it.contains(net.addr().into()))
            };
            let Some(Deferred { line, value }) = &interface.bfd else {
                continue;
            };
            if interface.primary.is_some_and(runs) {
                let Bfd {
                    transmit,
                    receive,
                    multiplier,
                } = value;
                let profile = format!("{transmit}-{receive}x{multiplier}");
                script.top(line, "bfd");
                script.inner(line, format!("profile {profile}"));
                script.inner(line, format!(" transmit-interval {transmit}"));
                script.inner(line, format!(" receive-interval {receive}"));
                script.inner(line, format!(" detect-multiplier {multiplier}"));
                script.top(line, format!("interface {name}"));
                script.inner(line, "ip rip bfd");
                script.inner(line, format!("ip rip bfd profile {profile}"));
                is_used = true;
            }
        }
        if !is_used {
            script.leave_out(all, "none of RIP's interfaces has 'bfd interval'");
        }
    }

    pub fn write(
        self,
        interfaces: &Interfaces<'_>,
        attached: &[Attached<'_>],
        is_defined: &dyn Fn(&str) -> bool,
        script: &mut Script,
    ) {
        self.write_bfd(interfaces, script);
        script.top(&self.heading, "router rip");
        script.append(self.process.script);
        // Version 1 summarises whatever the stanza says, and does so to host routes too.
        let sends_version_2 =
            self.is_version_2 || interfaces.iter().any(|(_, it)| it.sends_version_2);
        if let Some(line) = self.unsummarized.filter(|_| !sends_version_2) {
            script.warn(&line, "'no auto-summary' has no effect without 'version 2'");
            script.inner(&line, AUTO_SUMMARY);
        }
        if let Some(unnumbered) = interfaces.iter().find_map(|(_, it)| it.unnumbered.as_ref()) {
            script.inner(&unnumbered.line, "no validate-update-source");
        }
        let redistribution = &self.process.redistribution;
        for Attached { line, prefix } in attached {
            let is_covered = self.networks.iter().any(|network| network.covers(*prefix));
            if is_covered && !redistribution.has(Source::Static) {
                script.inner(line, format!("route {prefix}"));
            }
        }
        redistribution.write(Family::V4, &[], is_defined, script);
        self.gateways.write(interfaces, script);
        if let Some(line) = &self.offsets_all {
            script.top(line, format!("access-list {EVERYTHING} permit any"));
        }
        for (name, interface) in interfaces.iter() {
            if let Some(Deferred { line, value }) = &interface.update {
                let own = Timers {
                    update: *value,
                    ..self.timers
                };
                script.top(line, format!("interface {name}"));
                script.inner(line, format!("ip rip timers {}", timers(own)));
            }
        }
    }
}
