//! From an IOS text to a script, one topic after another.

use std::collections::BTreeSet;

use super::error::IosError;
use super::global::{self, Globals};
use super::interface::Interfaces;
use super::lists::{Lists, Uses};
use super::outline::{Kind, Section, outline};
use super::process::main_lines;
use super::rip::Rip;
use super::ripng::{Naming, Ripng};
use super::route_map::{RouteMaps, refuse_heading};
use super::script::Script;
use super::shares::shares_of;
use super::words::Line;
use super::{keys, vocabulary};
use crate::base::Family;
use crate::config::model::Config;

/// What is read before the RIP stanzas, which refer to it.
#[derive(Default)]
struct Parts<'a> {
    globals: Globals<'a>,
    interfaces: Interfaces<'a>,
    lists: Lists<'a>,
    maps: RouteMaps<'a>,
}

fn of_kind<'s, 'a>(
    sections: &'s [Section<'a>],
    kind: Kind,
) -> impl Iterator<Item = &'s Section<'a>> {
    sections.iter().filter(move |section| section.kind == kind)
}

impl<'a> Parts<'a> {
    fn read(&mut self, section: &Section<'a>, base: &Config, script: &mut Script) {
        let heading = &section.heading;
        let mut outcome = Ok(());
        match section.kind {
            Kind::Rip | Kind::Ripng | Kind::KeyChain => {}
            Kind::Interface => self.interfaces.read(section, base, script),
            Kind::RouteMap => self.maps.read(section, script),
            Kind::NamedList => outcome = self.lists.read_named(section, script),
            Kind::NumberedRule => self.lists.read_numbered(heading, script),
            Kind::PrefixRule => outcome = self.lists.read_prefix(heading, script),
            Kind::Global => outcome = self.globals.read(heading, script),
            Kind::Foreign => script.pass(heading),
            Kind::Other => {
                let is_known = vocabulary::is_global(heading);
                global::other(heading, is_known, script);
            }
            Kind::Refused => outcome = Err(IosError::UnknownHeading),
            Kind::MistypedList => self.lists.read_mistyped(heading, script),
            Kind::MistypedClause => refuse_heading(heading, script),
        }
        script.report(heading, outcome);
        if matches!(
            section.kind,
            Kind::Global | Kind::NumberedRule | Kind::PrefixRule
        ) {
            for line in &section.body {
                global::other(line, vocabulary::is_global(line), script);
            }
        }
    }

    fn rip(
        &self,
        sections: &[Section<'a>],
        base: &Config,
        uses: &mut Uses<'a>,
        script: &mut Script,
    ) -> Option<Rip<'a>> {
        let mut running = base.routing.families[Family::V4].router.as_ref();
        let mut rip = None;
        for Section { heading, body, .. } in of_kind(sections, Kind::Rip) {
            let mut words = heading.words();
            if !words.take("router r|ip") || words.end().is_err() {
                script.refuse(heading, IosError::UnknownHeading);
            } else if heading.is_negated() {
                script.top(heading, "no router rip");
                running = None;
                rip = None;
            } else {
                let rip = rip.get_or_insert_with(|| Rip::new(heading, running));
                for line in main_lines(body, script) {
                    let outcome = rip.read(&line, &self.lists, uses);
                    rip.process.report(&line, outcome);
                }
            }
        }
        rip
    }

    /// The first line that names the RIPng process that is run: the first that an interface enables.
    fn first_process(&self, sections: &[Section<'a>]) -> Option<Line<'a>> {
        let lines = self.interfaces.iter().flat_map(|(_, it)| &it.ripng);
        let enabling = lines.filter(|line| Naming::of(line).words.take("e|nable"));
        let mut headings = of_kind(sections, Kind::Ripng).map(|section| &section.heading);
        let is_named = |line: &&Line<'a>| !line.is_negated() && Naming::of(line).process.is_some();
        let first = enabling.filter(is_named).min_by_key(|line| line.number);
        first.or(headings.find(is_named)).copied()
    }

    fn ripng(
        &self,
        sections: &[Section<'a>],
        base: &Config,
        uses: &mut Uses<'a>,
        script: &mut Script,
    ) -> Option<Ripng<'a>> {
        let first = self.first_process(sections);
        let name = first.and_then(|first| Naming::of(&first).process);
        let is_new = base.routing.families[Family::V6].router.is_none();
        let mut ripng = first.map(|first| Ripng::new(&first, is_new));
        let other = |name: Option<&str>| match name {
            Some(name) => format!("only one RIPng process is run, which is {name}"),
            None => "no interface enables the process".into(),
        };
        for Section { heading, body, .. } in of_kind(sections, Kind::Ripng) {
            let Naming {
                process: own,
                words,
            } = Naming::of(heading);
            match &mut ripng {
                _ if own.is_none() || words.end().is_err() => {
                    script.refuse(heading, IosError::UnknownHeading)
                }
                _ if heading.is_negated() => {
                    script.leave_out(heading, "remove the process's lines from the file")
                }
                Some(ripng) if own == name => {
                    for line in main_lines(body, script) {
                        let outcome = ripng.read(&line, uses);
                        ripng.process.report(&line, outcome);
                    }
                }
                _ => script.leave_out(heading, other(name)),
            }
        }
        for (interface, settings) in self.interfaces.iter() {
            for line in &settings.ripng {
                let Naming {
                    process: own,
                    words,
                } = Naming::of(line);
                match &mut ripng {
                    _ if words.peek().is_none() => {
                        script.refuse(line, IosError::Expected("a process's name and a setting"))
                    }
                    Some(ripng) if own == name => {
                        let outcome = ripng.read_interface(interface, line, words);
                        script.report(line, outcome);
                    }
                    _ => script.leave_out(line, other(name)),
                }
            }
        }
        ripng.filter(|_| self.may_run(Family::V6, first.as_ref(), base, script))
    }

    /// IOS routes IPv4 unless it is told not to, and IPv6 only if it is told to.
    fn may_run(
        &self,
        family: Family,
        line: Option<&Line<'_>>,
        base: &Config,
        script: &mut Script,
    ) -> bool {
        let is_running = base.routing.families[family].router.is_some();
        let said = self.globals.routes(family).or(base.forwarding[family]);
        let routes = said.unwrap_or(family == Family::V4 || is_running);
        if let Some(line) = line.filter(|_| !routes) {
            let command = family.pick("ip routing", "ipv6 unicast-routing");
            script.warn(
                line,
                format!(
                    "{} is left out: as on IOS, it needs '{command}'",
                    family.protocol()
                ),
            );
        }
        routes
    }
}

fn key_chains(sections: &[Section<'_>], used: &BTreeSet<&str>, script: &mut Script) {
    for section in of_kind(sections, Kind::KeyChain) {
        let heading = &section.heading;
        match keys::name(heading) {
            Ok(name) => {
                script.append_definition(keys::chain(name, section), heading, used.contains(name))
            }
            Err(_) => script.refuse(heading, IosError::UnknownHeading),
        }
    }
}

/// IOS would merge them too, but nobody who keeps several routers in a file means that.
fn warn_of_others(sections: &[Section<'_>], text: &str, script: &mut Script) {
    let shares = shares_of(sections, text);
    let start = shares.get(1).map(|second| second.first_line());
    if let Some(second) = sections.iter().find(|it| Some(it.heading.number) == start) {
        let count = shares.len();
        script.warn(
            &second.heading,
            format!(
                "another router starts here, and the file's {count} are merged into one: \
                 give each a file, or run them all with 'ripsh lab FILE'"
            ),
        );
    }
}

/// The commands that make `base` do what the text says.
pub fn translate(text: &str, base: &Config) -> Script {
    let mut script = Script::default();
    let sections = outline(text, &mut script);
    if let Some(first) = sections
        .first()
        .filter(|_| base.forwarding[Family::V4].is_none())
    {
        script.top(&first.heading, "ip forwarding");
    }
    warn_of_others(&sections, text, &mut script);
    let mut parts = Parts::default();
    for section in &sections {
        parts.read(section, base, &mut script);
    }
    parts.globals.finish(&mut script);
    key_chains(&sections, &parts.interfaces.chains(), &mut script);

    let mut uses = Uses::default();
    let mut maps = BTreeSet::new();
    let is_defined =
        |name: &str| parts.maps.has(name) || base.routing.policy.route_maps.contains_key(name);
    let heading = of_kind(&sections, Kind::Rip)
        .map(|section| &section.heading)
        .next();
    let rip = parts.rip(&sections, base, &mut uses, &mut script);
    if let Some(rip) = rip.filter(|_| parts.may_run(Family::V4, heading, base, &mut script)) {
        maps.extend(rip.process.redistribution.maps().chain(rip.default_map));
        rip.write(
            &parts.interfaces,
            parts.globals.attached(),
            &is_defined,
            &mut script,
        );
    }
    if let Some(ripng) = parts.ripng(&sections, base, &mut uses, &mut script) {
        maps.extend(ripng.process.redistribution.maps());
        ripng.write(&is_defined, &mut script);
    }
    parts.interfaces.write(&mut script);
    parts.maps.write(&maps, &mut uses, &mut script);
    parts.lists.write(&uses, base, &mut script);
    script
}
