//! `redistribute`, and the `distribute-list` that filters one source.

use std::collections::BTreeMap;

use super::error::{IosError, Outcome};
use super::script::Script;
use super::words::{Deferred, Line, Words};
use crate::base::{Family, Source};

#[derive(Default)]
struct Options<'a> {
    metric: Option<u32>,
    map: Option<&'a str>,
}

#[derive(Default)]
pub struct Redistribution<'a> {
    sources: BTreeMap<Source, Deferred<'a, Options<'a>>>,
    /// The `match` line that a source's routes must pass.
    filters: BTreeMap<Source, String>,
    pub has_default_metric: bool,
}

/// Takes a source's name, and its process or AS number.
pub fn source(family: Family, words: &mut Words<'_>) -> Option<Source> {
    let name = words.choose(&[
        "c|onnected",
        "st|atic",
        "os|pf",
        "ei|grp",
        "bg|p",
        "is|is",
        "nhrp",
    ])?;
    words.optional::<f64>();
    match name.parse().ok()? {
        Source::Ospf if family == Family::V6 => Some(Source::Ospf6),
        source => Some(source),
    }
}

impl<'a> Redistribution<'a> {
    pub fn read(
        &mut self,
        family: Family,
        line: &Line<'a>,
        mut words: Words<'a>,
        script: &mut Script,
    ) -> Outcome {
        let Some(source) = source(family, &mut words) else {
            let known = words.choose(&[
                "rip",
                "igrp",
                "odr",
                "mobile",
                "lisp",
                "nd",
                "application",
                "iso-igrp",
            ]);
            known.ok_or(IosError::Expected("a source of routes"))?;
            script.leave_out(line, "there are no such routes here");
            return Ok(());
        };
        let mut options = Options::default();
        while words.peek().is_some() {
            if words.take("me|tric t|ransparent") {
                script.warn(line, "'metric transparent' is left out: the metric is 1");
                options.metric = Some(1);
            } else if words.take("me|tric") {
                options.metric = Some(words.number(0..=16)?.max(1));
            } else if words.take("r|oute-map") {
                options.map = Some(words.name()?);
            } else if words.take("inc|lude-connected") {
                script.warn(
                    line,
                    "'include-connected' is left out: use 'redistribute connected'",
                );
            } else if words.choose(&["ma|tch", "level-1", "vrf"]).is_some() {
                script.leave_out(
                    line,
                    "the kernel does not tell these routes from the protocol's others",
                );
                return Ok(());
            } else if words.choose(&["level-2", "level-1-2", "ip"]).is_none() {
                return Err(IosError::Expected("'metric' or 'route-map'"));
            }
        }
        // A second line adds to the first, and a `no` with options removes only those.
        let old = self
            .sources
            .remove(&source)
            .map(|it| it.value)
            .unwrap_or_default();
        let value = match line.is_negated() {
            false => Options {
                metric: options.metric.or(old.metric),
                map: options.map.or(old.map),
            },
            true if options.metric.is_none() && options.map.is_none() => {
                script.inner(line, format!("no redistribute {source}"));
                return Ok(());
            }
            true => Options {
                metric: old.metric.filter(|_| options.metric.is_none()),
                map: old.map.filter(|_| options.map.is_none()),
            },
        };
        self.sources.insert(source, Deferred { line: *line, value });
        Ok(())
    }

    pub fn filter(&mut self, source: Source, condition: Option<String>) {
        match condition {
            Some(condition) => self.filters.insert(source, condition),
            None => self.filters.remove(&source),
        };
    }

    pub fn has(&self, source: Source) -> bool {
        self.sources.contains_key(&source)
    }

    pub fn maps(&self) -> impl Iterator<Item = &'a str> {
        self.sources.values().filter_map(|each| each.value.map)
    }

    /// `enabled` are the interfaces that RIPng runs on. `is_defined` knows the route-maps.
    pub fn write(
        &self,
        family: Family,
        enabled: &[&str],
        is_defined: &dyn Fn(&str) -> bool,
        script: &mut Script,
    ) {
        for (&source, Deferred { line, value }) in &self.sources {
            let is_own = matches!(source, Source::Connected | Source::Static);
            let mut metric = value.metric;
            if !is_own && metric.is_none() && !self.has_default_metric {
                if value.map.is_none() {
                    script.leave_out(line, "without a metric, IOS sends none of these routes");
                    continue;
                }
                // Only the routes that the route-map gives a metric are sent.
                metric = Some(16);
            }
            let mut map = value.map.map(String::from);
            // Our options for connected routes also reach the subnets that RIP runs on.
            let overreaches = source == Source::Connected
                && (metric.is_some_and(|it| it > 1) || (family == Family::V6 && map.is_some()));
            let filter = self.filters.get(&source);
            if overreaches || filter.is_some() {
                let name = format!("{}-{source}", family.rip());
                let spared = if source == Source::Connected {
                    enabled
                } else {
                    &[]
                };
                script.top(line, format!("no route-map {name}"));
                for (sequence, interface) in (1..).zip(spared) {
                    script.top(line, format!("route-map {name} permit {sequence}"));
                    script.inner(line, format!("match interface {interface}"));
                }
                // A route-map that is not defined denies, unless it is called.
                let action = if value.map.is_none_or(is_defined) {
                    "permit"
                } else {
                    "deny"
                };
                script.top(
                    line,
                    format!("route-map {name} {action} {}", spared.len() + 1),
                );
                let set = metric
                    .take_if(|_| overreaches)
                    .map(|it| format!("set metric {it}"));
                let call = map.replace(name).map(|it| format!("call {it}"));
                for text in filter.into_iter().chain(&set).chain(&call) {
                    script.inner(line, text);
                }
            }
            let metric = metric.map(|it| format!(" metric {it}")).unwrap_or_default();
            let map = map.map(|it| format!(" route-map {it}")).unwrap_or_default();
            script.top(line, format!("router {}", family.rip()));
            script.inner(line, format!("redistribute {source}{metric}{map}"));
        }
    }
}
