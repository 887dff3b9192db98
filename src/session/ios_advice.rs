//! Telling whoever gives Cisco IOS's lines that they are not being read as IOS would.

use super::state::{Level, Session};
use crate::base::Prefix;
use crate::config::{is_ios_line, is_ios_prompt};

const HOW_TO_LOAD: &str = "this looks like Cisco IOS, but its lines run with ripsh's defaults, not \
    IOS's: load it with 'ripsh -f FILE', or pipe it to 'ripsh --dialect ios'";

/// What to do instead of typing a line of IOS's.
fn instead_of(line: &str) -> String {
    let network = match Vec::from_iter(line.split_ascii_whitespace())[..] {
        [.., keyword, address] if keyword.starts_with("net") => address.parse().ok(),
        _ => None,
    };
    match network.and_then(Prefix::classful) {
        Some(network) => format!("what Cisco IOS means by this is 'network {network}'"),
        None => {
            "if this is Cisco IOS's, put it in a file: 'ripsh convert FILE' translates it".into()
        }
    }
}

impl Session {
    /// A pipe or a paste is told once. A typed line that works is a habit, and needs no advice.
    pub(super) fn advise_on_ios(&mut self, line: &str, has_failed: bool) {
        if self.input.is_typed() {
            if has_failed && is_ios_line(line) {
                self.warnings.push(instead_of(line));
            }
            return;
        }
        let is_kept = matches!(&self.level, Level::Config { editor, .. } if editor.is_keeping());
        if !self.knows_of_ios
            && (has_failed || !is_kept)
            && (is_ios_line(line) || is_ios_prompt(line))
        {
            self.knows_of_ios = true;
            self.warnings.push(HOW_TO_LOAD.into());
        }
    }
}
