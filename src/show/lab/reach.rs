//! `ping all`: who reaches whom.

use std::collections::BTreeMap;
use std::net::IpAddr;

use serde::Serialize;

use crate::base::{plural, say};
use crate::show::view::{Style, View, grid};

/// The most nodes whose matrix fits 80 columns.
const MATRIX_NODES: usize = 20;
/// Pairs that the text lists. The JSON has them all.
const LISTED: usize = 50;

#[derive(Serialize)]
pub struct Reach {
    pub nodes: Vec<String>,
    /// These were left out.
    pub stopped: Vec<String>,
    pub pairs: Vec<Pair>,
}

/// The pings from one node to each address of another.
#[derive(Serialize)]
pub struct Pair {
    pub from: String,
    pub to: String,
    pub reached: usize,
    pub failed: Vec<FailedPing>,
}

#[derive(Serialize)]
pub struct FailedPing {
    /// None if one of the two has no address.
    pub address: Option<IpAddr>,
    /// The node where the request or its reply is lost.
    pub hop: String,
    pub reason: String,
}

impl Pair {
    fn mark(&self) -> &'static str {
        match (self.reached, self.failed.len()) {
            (_, 0) => "+",
            (0, _) => "x",
            _ => "~",
        }
    }
}

impl Reach {
    pub fn failing(&self) -> impl Iterator<Item = &Pair> {
        self.pairs.iter().filter(|pair| !pair.failed.is_empty())
    }

    fn matrix(&self, out: &mut String) {
        let pairs = self.pairs.iter();
        let marks = BTreeMap::from_iter(pairs.map(|pair| ([&pair.from, &pair.to], pair.mark())));
        let width = self.nodes.iter().map(String::len).max().unwrap_or(0).max(4);
        let numbers = String::from_iter((1..=self.nodes.len()).map(|n| format!("{n:>3}")));
        say!(out, "   {:width$}{numbers}", "From");
        for (number, from) in (1..).zip(&self.nodes) {
            let cell = |to| format!("{:>3}", marks.get(&[from, to]).unwrap_or(&"."));
            let cells = String::from_iter(self.nodes.iter().map(cell));
            say!(out, "{number:>2} {from:width$}{cells}");
        }
        say!(out, "+ reaches every address, ~ some, x none, . not tried");
    }
}

impl View for Reach {
    fn text(&self, style: Style, out: &mut String) {
        if self.nodes.len() <= MATRIX_NODES {
            self.matrix(out);
        }
        if !self.stopped.is_empty() {
            say!(out, "Stopped, and left out: {}", self.stopped.join(", "));
        }
        let failing = self.failing().count();
        if failing == 0 {
            let pings: usize = self.pairs.iter().map(|pair| pair.reached).sum();
            say!(
                out,
                "Every node reaches every other: {} answered",
                plural(pings, "ping")
            );
            return;
        }
        let row = |pair: &Pair| {
            let first = &pair.failed[0];
            let address = first.address.map(|address| address.to_string());
            let more = match pair.failed.len() - 1 {
                0 => String::new(),
                more => format!(" +{more}"),
            };
            [
                pair.from.clone(),
                pair.to.clone(),
                address.unwrap_or("-".into()) + &more,
                first.reason.clone(),
            ]
        };
        out.push('\n');
        let heading = ["From", "To", "Address", "First bad hop"];
        grid(style, out, heading, self.failing().take(LISTED).map(row));
        if failing > LISTED {
            say!(
                out,
                "and {}, which 'json' lists",
                plural(failing - LISTED, "more pair")
            );
        }
    }
}
