//! A view, and the pieces that its text is made of.

use std::time::Duration;

use comfy_table::{ContentArrangement, Table, presets};
use serde::Serialize;

use crate::base::say;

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
    let minutes = seconds / 60 % 60;
    let hours = seconds / 3600 % 24;
    let days = seconds / 86400;
    match days {
        0 => format!("{hours:02}:{minutes:02}:{:02}", seconds % 60),
        1..7 => format!("{days}d{hours:02}h{minutes:02}m"),
        _ => format!("{:02}w{}d{hours:02}h", days / 7, days % 7),
    }
}

/// Whole seconds, rounded up, so that a timer shows 0 only when it has run out.
pub fn remaining(span: Duration) -> u64 {
    span.as_secs() + u64::from(span.subsec_millis() > 0)
}

pub fn or_dash(value: Option<impl ToString>) -> String {
    value.map_or("-".into(), |value| value.to_string())
}
