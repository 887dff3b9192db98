//! Displays. Each is a view, which is rendered as text or as JSON. `doc/json.md` gives the fields.

mod columns;
pub mod explain;
pub mod host;
pub mod interfaces;
pub mod metrics;
pub mod passing;
pub mod policy;
pub mod protocol;
pub mod routes;
pub mod status;
pub mod system;
pub mod table;

use std::time::Duration;

use comfy_table::{ContentArrangement, Table, presets};
use serde::Serialize;

use crate::base::{PerFamily, Prefix, say};
use crate::rip::{Engine, Route};

pub type Engines = PerFamily<Engine>;

/// Bytes of a long display that are made before the router gets a turn.
const CHUNK: usize = 48 << 10;

#[derive(Clone, Copy, Debug, Default)]
pub struct Style {
    pub json: bool,
    /// The terminal's, if there is one.
    pub width: Option<u16>,
}

pub trait View: Serialize {
    fn text(&self, style: Style, out: &mut String);

    fn render(&self, style: Style) -> String {
        let mut out = String::new();
        if style.json {
            say!(
                out,
                "{}",
                serde_json::to_string_pretty(self).unwrap_or_default()
            );
        } else {
            self.text(style, &mut out);
        }
        out
    }
}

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
struct Rows<'a> {
    out: &'a mut String,
    style: Style,
    count: &'a mut usize,
}

impl Rows<'_> {
    fn add(&mut self, row: &impl View) {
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

/// The prefixes in order, once each, with the slot that each is likely to be in.
fn in_order(engine: &Engine, prefixes: Vec<Prefix>) -> impl Iterator<Item = (Prefix, u32)> + use<> {
    // They come in the order of their slots, which makes the slots cheap to find now.
    let mut next = 0;
    let mut locate = |prefix: &Prefix| {
        next = engine.table.find_near(*prefix, next).unwrap_or(next) + 1;
        next - 1
    };
    let slots: Vec<u32> = prefixes.iter().map(&mut locate).collect();
    // Plain numbers sort several times faster: each is the start of an address, and then a place.
    let key = |(at, prefix): (usize, &Prefix)| prefix.bits() >> 32 << 32 | at as u128;
    let mut keys: Vec<u128> = prefixes.iter().enumerate().map(key).collect();
    let (place, alike) = (
        |key: u128| key as u32 as usize,
        |a: &u128, b: &u128| a >> 32 == b >> 32,
    );
    keys.sort_unstable();
    for tied in keys.chunk_by_mut(alike).filter(|tied| tied.len() > 1) {
        tied.sort_unstable_by_key(|key| prefixes[place(*key)]);
    }
    keys.dedup_by(|a, b| alike(a, b) && prefixes[place(*a)] == prefixes[place(*b)]);
    keys.into_iter()
        .map(move |key| (prefixes[place(key)], slots[place(key)]))
}

/// A display with rows for each of `prefixes`, as they are when the reader gets to them.
fn by_prefix(
    engine: &Engine,
    prefixes: Vec<Prefix>,
    style: Style,
    heading: String,
    rows_of: impl Fn(&Engine, Prefix, Option<&Route>, &mut Rows<'_>) + 'static,
) -> Output {
    let (family, mut prefixes, mut count) =
        (engine.family, in_order(engine, prefixes).peekable(), 0);
    let mut heading = Some(if style.json {
        "{\"routes\":[\n".into()
    } else {
        heading
    });
    Output::new(move |engines, out| {
        out.extend(heading.take());
        let (engine, mut rows) = (
            &engines[family],
            Rows {
                out,
                style,
                count: &mut count,
            },
        );
        let some: Vec<_> = prefixes.by_ref().take(CHUNK / 96).collect();
        engine.table.prefetch(some.iter().map(|(_, slot)| *slot));
        for (prefix, slot) in some {
            let route = engine
                .table
                .find_near(prefix, slot)
                .and_then(|id| engine.table.get(id));
            rows_of(engine, prefix, route, &mut rows);
        }
        let more = prefixes.peek().is_some();
        if !more && style.json {
            out.push_str("]}\n");
        }
        more
    })
}

/// A compact table, wrapped only to fit a terminal.
pub fn grid<const N: usize>(
    style: Style,
    out: &mut String,
    header: [&str; N],
    rows: impl IntoIterator<Item = [String; N]>,
) {
    let mut table = Table::new();
    table
        .load_style(presets::NOTHING)
        .set_header(header)
        .add_rows(rows);
    if let Some(width) = style.width {
        table
            .set_content_arrangement(ContentArrangement::Dynamic)
            .set_width(width);
    }
    table
        .column_iter_mut()
        .enumerate()
        .for_each(|(at, column)| _ = column.set_padding((0, if at + 1 < N { 2 } else { 0 })));
    say!(out, "{}", table.trim_fmt());
}

/// As FRR shows an age: 00:01:05, 2d03h10m, 03w2d04h.
pub fn age(seconds: u64) -> String {
    let (minutes, hours, days) = (seconds / 60 % 60, seconds / 3600 % 24, seconds / 86400);
    match days {
        0 => format!("{hours:02}:{minutes:02}:{:02}", seconds % 60),
        1..7 => format!("{days}d{hours:02}h{minutes:02}m"),
        _ => format!("{:02}w{}d{hours:02}h", days / 7, days % 7),
    }
}

/// Whole seconds, rounded up, so that a timer shows 0 only when it has run out.
fn remaining(span: Duration) -> u64 {
    span.as_secs() + u64::from(span.subsec_millis() > 0)
}

fn or_dash(value: Option<impl ToString>) -> String {
    value.map_or("-".into(), |value| value.to_string())
}

/// Fails unless the protocol is configured.
pub fn running(engine: &Engine) -> Result<&Engine, String> {
    let family = engine.family;
    if engine.is_running() {
        Ok(engine)
    } else {
        Err(format!(
            "{} is not running: 'router {}' starts it",
            family.protocol(),
            family.rip()
        ))
    }
}

/// Which prefixes a display is about.
#[derive(Clone, Copy, Debug)]
pub enum Selection {
    All,
    Exactly(Prefix),
    Inside(Prefix),
    /// The longest prefix that holds this address.
    Best(std::net::IpAddr),
}

impl Selection {
    /// `all` lists the prefixes for which `exists` holds.
    fn pick(
        self,
        all: impl Iterator<Item = Prefix>,
        exists: impl Fn(Prefix) -> bool,
    ) -> Result<Vec<Prefix>, String> {
        match self {
            Selection::All => Ok(all.collect()),
            Selection::Inside(outer) => Ok(all.filter(|prefix| outer.covers(*prefix)).collect()),
            Selection::Exactly(prefix) => exists(prefix)
                .then(|| vec![prefix])
                .ok_or(format!("Network not in table: {prefix}")),
            Selection::Best(address) => {
                let found = Prefix::host(address)
                    .and_shorter()
                    .find(|prefix| exists(*prefix));
                found
                    .map(|prefix| vec![prefix])
                    .ok_or(format!("Network not in table: {address}"))
            }
        }
    }
}
