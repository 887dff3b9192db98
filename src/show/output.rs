//! Long displays, which are made a piece at a time.

use super::view::{Style, View};
use crate::base::{Family, Prefix, say};
pub use crate::instance::Engines;
use crate::instance::Instance;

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

/// A display with rows for each of `prefixes`, as they are when the reader gets to them.
pub fn by_prefix(
    family: Family,
    mut prefixes: Vec<Prefix>,
    style: Style,
    heading: String,
    rows_of: impl Fn(&Instance, Prefix, &mut Rows<'_>) + 'static,
) -> Output {
    prefixes.sort_unstable();
    prefixes.dedup();
    let mut prefixes = prefixes.into_iter();
    let mut count = 0;
    let mut heading = Some(if style.json {
        "{\"routes\":[\n".into()
    } else {
        heading
    });
    Output::new(move |engines, out| {
        out.extend(heading.take());
        let mut rows = Rows {
            out,
            style,
            count: &mut count,
        };
        for prefix in prefixes.by_ref().take(PREFIXES) {
            rows_of(&engines[family], prefix, &mut rows);
        }
        let more = prefixes.len() > 0;
        if !more && style.json {
            out.push_str("]}\n");
        }
        more
    })
}
