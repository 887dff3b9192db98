//! Hiding the keys in a line, before it goes to a log, an error or the history file.
//!
//! This does not use the grammar, because a mistyped line holds a key just as a right one does.

use std::borrow::Cow;

use super::token::{abbreviates, words};

/// Whether the word is the keyword, shortened to at least `shortest` letters or slightly mistyped.
fn resembles(word: &str, keyword: &str, shortest: usize) -> bool {
    let near = word.len().abs_diff(keyword.len()) <= 2
        && strsim::osa_distance(&word.to_ascii_lowercase(), keyword) <= 2;
    (word.len() >= shortest && abbreviates(word, keyword)) || near
}

/// The line, with all after a word that introduces a secret replaced.
pub fn mask_secrets(line: &str) -> Cow<'_, str> {
    let mut before = "";
    let mut previous = "";
    let mut all = words(line).enumerate();
    while let Some((place, (_, word))) = all.next() {
        let after_authentication = resembles(
            previous,
            "authentication",
            if resembles(before, "rip", 1) { 1 } else { 4 },
        );
        let harmless = ["mode", "key-chain", "replay-check"]
            .iter()
            .any(|each| abbreviates(word, each));
        let introduces = (after_authentication && !harmless)
            || resembles(word, "key-string", if place == 0 { 1 } else { 4 })
                && !word.eq_ignore_ascii_case("key")
            || resembles(word, "password", 8)
            || word.ends_with("-password")
            || [
                "authentication-key",
                "message-digest-key",
                "community-secret",
            ]
            .contains(&word);
        if introduces && let Some((_, (at, _))) = all.next() {
            return format!("{}<hidden>", &line[..at]).into();
        }
        before = previous;
        previous = word;
    }
    line.into()
}
