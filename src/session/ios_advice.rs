//! Telling whoever pipes or pastes Cisco IOS's text that it is not being read as IOS would.

use super::state::{Level, Session};
use crate::config::{is_ios_line, is_ios_prompt};

const ADVICE: &str = "this looks like Cisco IOS, but its lines run with ripsh's defaults, not IOS's: \
    load it with 'ripsh -f FILE', or pipe it to 'ripsh --dialect ios'";

impl Session {
    /// Says so once. A typed line that works is only a habit, and needs no advice.
    pub(super) fn advise_on_ios(&mut self, line: &str, has_failed: bool) {
        if self.knows_of_ios || (self.input.is_typed() && !has_failed) {
            return;
        }
        let is_foreign = matches!(&self.level, Level::Config { editor, .. } if editor.is_keeping());
        if (has_failed || !is_foreign) && (is_ios_line(line) || is_ios_prompt(line)) {
            self.knows_of_ios = true;
            self.warnings.push(ADVICE.into());
        }
    }
}
