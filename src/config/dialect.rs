//! Telling whose words a file is in.

use super::editor::{Editor, Reading};
use super::ios::{is_frr_line, is_ios_line};
use super::model::Config;
use super::syntax::indent;

#[derive(
    Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum, serde::Serialize, serde::Deserialize,
)]
pub enum Dialect {
    /// ripsh's own, which is also FRR's and Quagga's
    #[value(alias = "quagga", alias = "ripsh")]
    Frr,
    /// Cisco IOS, with its defaults
    #[value(alias = "cisco")]
    Ios,
}

/// Whether it has more than so many telltale lines of IOS, not counting those that a stanza of
/// another daemon's could hold.
fn has_more_ios_lines(text: &str, than: usize) -> bool {
    let mut editor = Editor::default();
    let mut config = Config::default();
    let mut count = 0;
    for line in text.lines() {
        let reading = editor.read(&[], line);
        let is_kept = match reading {
            Reading::Kept(_) | Reading::Stray(_) | Reading::Text => true,
            _ => editor.is_keeping() && indent(line) > 0,
        };
        count += usize::from(!is_kept && is_ios_line(line));
        if count > than {
            return true;
        }
        match &reading {
            Reading::Command(call) if call.command.handler == "exit" => _ = editor.exit(),
            Reading::Command(call) if call.command.handler == "end" => editor.end(),
            _ => _ = editor.take(&mut config, line, reading),
        }
    }
    false
}

/// Advice for a file that has been read as ours, with errors, although some of its lines are IOS's.
pub(super) fn doubt(text: &str) -> Option<&'static str> {
    has_more_ios_lines(text, 0)
        .then_some("read as FRR, but some lines are Cisco IOS's: '--dialect ios' reads it as that")
}

impl Dialect {
    /// IOS if more lines say so than say otherwise, so that one slip does not change the meaning
    /// of a file.
    pub fn of(text: &str) -> Dialect {
        let frr_lines = || text.lines().filter(|line| is_frr_line(line)).count();
        if text.lines().any(is_ios_line) && has_more_ios_lines(text, frr_lines()) {
            Dialect::Ios
        } else {
            Dialect::Frr
        }
    }

    /// What is left of a choice for a startup file, which `write` may since have put in our words.
    pub(super) fn for_startup(self, text: &str) -> Option<Dialect> {
        let is_ours = || text.lines().any(is_frr_line) && !text.lines().any(is_ios_line);
        (self == Dialect::Frr || !is_ours()).then_some(self)
    }

    pub fn title(self) -> &'static str {
        match self {
            Dialect::Frr => "FRR or Quagga",
            Dialect::Ios => "Cisco IOS",
        }
    }
}
