//! The configuration, the log and the version.

use std::collections::BTreeMap;

use std::time::{Duration, Instant};

use serde::Serialize;
use similar::ChangeTag;
use similar::algorithms::{Capture, Replace, myers};

use super::{Style, View, age, grid};
use crate::base::{Family, say};
use crate::config::{Block, Config, Daemon, Level, Logging};

/// A configuration, as text and as a tree.
#[derive(Serialize)]
pub struct Configuration {
    text: String,
    lines: Vec<Block>,
}

impl Configuration {
    pub fn of(
        config: &Config,
        daemon: Option<Daemon>,
        text: String,
        style: Style,
    ) -> Configuration {
        Configuration {
            text,
            lines: if style.json {
                config.blocks_of(daemon).concat()
            } else {
                Vec::new()
            },
        }
    }
}

impl View for Configuration {
    fn text(&self, _: Style, out: &mut String) {
        out.push_str(&self.text);
    }
}

#[derive(Serialize)]
pub struct Difference {
    changes: Vec<Changed>,
}

#[derive(Serialize)]
struct Changed {
    /// "+" or "-".
    change: char,
    /// The headings above the line.
    context: Vec<String>,
    line: String,
}

/// Each line with the headings above it, joined by tabs, so that equal lines of different stanzas differ.
fn qualified(blocks: &[Block], above: &str, out: &mut String) {
    for block in blocks {
        let path = format!("{above}{}", block.line.replace('\t', " "));
        say!(out, "{path}");
        qualified(
            block.lines.as_deref().unwrap_or_default(),
            &(path + "\t"),
            out,
        );
    }
}

impl Difference {
    pub fn between(old: &Config, new: &Config) -> Difference {
        let [old, new] = [old, new].map(|config| {
            let mut lines = String::new();
            qualified(&config.blocks().concat(), "", &mut lines);
            lines
        });
        let [old, new] = [&old, &new].map(|text| text.lines().collect::<Vec<_>>());
        // One algorithm by name: choosing at run time would link them all, half a megabyte of code.
        let mut hook = Replace::new(Capture::new());
        let deadline = Instant::now() + Duration::from_millis(200);
        let Ok(()) = myers::diff_deadline(
            &mut hook,
            &old,
            0..old.len(),
            &new,
            0..new.len(),
            Some(deadline),
        );
        let operations = hook.into_inner().into_ops();
        let changes = operations
            .iter()
            .flat_map(|operation| operation.iter_changes(&old, &new));
        let changes = changes
            .filter(|change| change.tag() != ChangeTag::Equal)
            .map(|change| {
                let mut context: Vec<String> =
                    change.value().split('\t').map(str::to_owned).collect();
                let line = context.pop().unwrap_or_default();
                Changed {
                    change: if change.tag() == ChangeTag::Insert {
                        '+'
                    } else {
                        '-'
                    },
                    context,
                    line,
                }
            });
        Difference {
            changes: changes.collect(),
        }
    }
}

impl View for Difference {
    fn text(&self, _: Style, out: &mut String) {
        let mut shown: Vec<&String> = Vec::new();
        for Changed {
            change,
            context,
            line,
        } in &self.changes
        {
            let common = shown
                .iter()
                .zip(context)
                .take_while(|(a, b)| **a == *b)
                .count();
            context
                .iter()
                .enumerate()
                .skip(common)
                .for_each(|(depth, heading)| say!(out, " {:depth$}{heading}", ""));
            say!(out, "{change}{:1$}{line}", "", context.len());
            shown = context.iter().chain([line]).collect();
        }
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Revisions {
    pub revisions: Vec<Revision>,
    /// Until an unconfirmed commit is undone.
    pub rollback_seconds: Option<u64>,
}

#[derive(Serialize)]
pub struct Revision {
    pub number: usize,
    pub time: String,
    pub user: String,
    pub how: String,
}

impl View for Revisions {
    fn text(&self, style: Style, out: &mut String) {
        let row = |each: &Revision| {
            [
                each.number.to_string(),
                each.time.clone(),
                each.user.clone(),
                each.how.clone(),
            ]
        };
        grid(
            style,
            out,
            ["N", "Time", "User", "Made by"],
            self.revisions.iter().map(row),
        );
        self.rollback_seconds.iter().for_each(|seconds| {
            say!(
                out,
                "A commit will be rolled back in {seconds} s unless it is confirmed."
            )
        });
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Version {
    pub version: &'static str,
    pub hostname: String,
    pub uptime_seconds: u64,
    pub startup_config: String,
    pub unsaved_changes: bool,
}

impl View for Version {
    fn text(&self, _: Style, out: &mut String) {
        say!(
            out,
            "ripsh {} on {}, up {}",
            self.version,
            self.hostname,
            age(self.uptime_seconds)
        );
        say!(
            out,
            "Saves to {}{}",
            self.startup_config,
            if self.unsaved_changes {
                "; there are unsaved changes"
            } else {
                ""
            }
        );
    }
}

#[derive(Serialize)]
pub struct Forwarding {
    pub family: Family,
    pub forwarding: bool,
}

impl View for Forwarding {
    fn text(&self, _: Style, out: &mut String) {
        say!(
            out,
            "{} forwarding is {}",
            self.family.pick("IP", "ipv6"),
            if self.forwarding { "on" } else { "off" }
        );
    }
}

#[derive(Serialize)]
pub struct Log {
    destinations: BTreeMap<String, Level>,
    lines: Vec<String>,
}

impl Log {
    pub fn of(logging: &Logging, lines: Vec<String>) -> Log {
        let named = [("stdout", logging.stdout), ("syslog", logging.syslog)]
            .into_iter()
            .filter_map(|(name, level)| Some((name.to_owned(), level?)));
        Log {
            destinations: named
                .chain(
                    logging
                        .file
                        .iter()
                        .map(|file| (format!("file {}", file.path), file.level)),
                )
                .collect(),
            lines,
        }
    }
}

impl View for Log {
    fn text(&self, _: Style, out: &mut String) {
        self.destinations
            .iter()
            .for_each(|(name, level)| say!(out, "Logging to {name}, level {level}"));
        self.lines.iter().for_each(|line| say!(out, "{line}"));
    }
}
