//! Long displays, which are made a piece at a time.

use std::collections::VecDeque;

use super::view::{Style, View};
use crate::base::{Prefix, say};
use crate::instance::{Engines, Instance};

/// Bytes of a long display that are made before the router gets a turn.
const CHUNK: usize = 48 << 10;
/// The prefixes that fill about that much.
const PREFIXES: usize = CHUNK / 96;

type Pieces = dyn FnMut(&Engines, &mut String) -> bool;

/// A display that is made a piece at a time, so that a slow reader holds nothing up.
pub struct Output(Box<Pieces>);

impl Output {
    /// `next` appends some whole lines, and says whether there are more.
    pub fn new(next: impl FnMut(&Engines, &mut String) -> bool + 'static) -> Output {
        Output(Box::new(next))
    }

    pub fn text(text: String) -> Output {
        let mut at = 0;
        Output::new(move |_, out| {
            let rest = &text[at..];
            let end = rest
                .bytes()
                .skip(CHUNK)
                .position(|byte| byte == b'\n')
                .map_or(rest.len(), |more| CHUNK + more + 1);
            out.push_str(&rest[..end]);
            at += end;
            at < text.len()
        })
    }

    /// One display after another.
    pub fn chain(parts: impl IntoIterator<Item = Output>) -> Output {
        let mut parts = VecDeque::from_iter(parts);
        Output::new(move |engines, out| {
            parts.pop_front_if(|part| !part.next(engines, out));
            !parts.is_empty()
        })
    }

    /// Each display under `NOUN NAME:`, or in one JSON object by its name.
    pub fn sections(noun: &str, sections: Vec<(String, Output)>, style: Style) -> Output {
        let mut parts = Vec::from_iter(style.json.then(|| Output::text("{\n".into())));
        for (at, (name, body)) in sections.into_iter().enumerate() {
            let title = match (style.json, at) {
                (true, 0) => format!(" {}:\n", serde_json::Value::String(name)),
                (true, _) => format!(",{}:\n", serde_json::Value::String(name)),
                (false, 0) => format!("{noun} {name}:\n"),
                (false, _) => format!("\n{noun} {name}:\n"),
            };
            parts.extend([Output::text(title), body]);
        }
        parts.extend(style.json.then(|| Output::text("}\n".into())));
        Output::chain(parts)
    }

    pub fn next(&mut self, engines: &Engines, out: &mut String) -> bool {
        (self.0)(engines, out)
    }

    #[cfg(test)]
    pub fn collect(mut self, engines: &Engines) -> String {
        let mut all = String::new();
        while self.next(engines, &mut all) {}
        all
    }
}

/// Where a long display puts its rows.
pub struct Rows<'a> {
    out: &'a mut String,
    style: Style,
    count: &'a mut usize,
}

impl Rows<'_> {
    pub fn add(&mut self, row: &impl View) {
        if self.style.json {
            // The comma leads, so that every piece ends with a whole line.
            say!(
                self.out,
                "{}{}",
                if *self.count == 0 { " " } else { "," },
                serde_json::to_string(row).unwrap_or_default()
            );
        } else {
            row.text(self.style, self.out);
        }
        *self.count += 1;
    }
}

/// What a long display makes of its prefixes.
pub trait Listing {
    fn begin(&mut self, _: &Instance, _: &mut String) {}

    /// Whether the prefix may still have something to show.
    fn has(&self, _: &Instance, _: Prefix) -> bool {
        true
    }

    fn add(&mut self, engines: &Engines, instance: &Instance, prefix: Prefix, out: &mut String);

    fn finish(&mut self, _: &mut String) {}
}

/// A display of `prefixes`, as they are when the reader gets to them. It ends early if the
/// instance's VRF goes meanwhile.
pub fn listing(
    instance: &Instance,
    mut prefixes: Vec<Prefix>,
    mut listing: impl Listing + 'static,
) -> Output {
    let family = instance.family();
    let domain = instance.domain().clone();
    prefixes.sort_unstable();
    prefixes.dedup();
    let mut prefixes = prefixes.into_iter();
    let mut opening = String::new();
    listing.begin(instance, &mut opening);
    Output::new(move |engines, out| {
        out.push_str(&std::mem::take(&mut opening));
        let instance = engines.get(domain.table(), family);
        let instance = instance.filter(|it| *it.domain() == domain);
        if let Some(instance) = instance {
            // Look-ups that follow each other closely wait for memory together, and not in turn.
            let mut piece = Vec::from_iter(prefixes.by_ref().take(PREFIXES));
            piece.retain(|prefix| listing.has(instance, *prefix));
            for prefix in piece {
                listing.add(engines, instance, prefix, out);
            }
        }
        let more = instance.is_some() && prefixes.len() > 0;
        if !more {
            listing.finish(out);
        }
        more
    })
}

/// The table that a listing's prefixes are from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Listed {
    Rip,
    Rib,
}

struct Table<F> {
    style: Style,
    heading: String,
    count: usize,
    listed: Listed,
    rows_of: F,
}

impl<F: Fn(&Instance, Prefix, &mut Rows<'_>)> Listing for Table<F> {
    fn begin(&mut self, _: &Instance, out: &mut String) {
        out.push_str(if self.style.json {
            "{\"routes\":[\n"
        } else {
            &self.heading
        });
    }

    fn has(&self, instance: &Instance, prefix: Prefix) -> bool {
        self.listed == Listed::Rib || instance.rip().table().find(prefix).is_some()
    }

    fn add(&mut self, _: &Engines, instance: &Instance, prefix: Prefix, out: &mut String) {
        let mut rows = Rows {
            out,
            style: self.style,
            count: &mut self.count,
        };
        (self.rows_of)(instance, prefix, &mut rows);
    }

    fn finish(&mut self, out: &mut String) {
        out.extend(self.style.json.then_some("]}\n"));
    }
}

/// A listing with rows for each of `prefixes`.
pub fn by_prefix(
    instance: &Instance,
    listed: Listed,
    prefixes: Vec<Prefix>,
    style: Style,
    heading: String,
    rows_of: impl Fn(&Instance, Prefix, &mut Rows<'_>) + 'static,
) -> Output {
    let table = Table {
        style,
        heading,
        count: 0,
        listed,
        rows_of,
    };
    listing(instance, prefixes, table)
}
