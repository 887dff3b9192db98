//! Lines that mean nothing to ripsh, kept in order so that saving never destroys them.

use imbl::OrdMap;

use crate::base::join;

/// Lines, and stanzas of more lines. No line stands twice.
#[derive(Clone, Debug, Default)]
pub struct Kept {
    entries: OrdMap<u64, Entry>,
    /// Each entry's key, by its words.
    places: OrdMap<String, u64>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entry {
    pub line: String,
    /// None for a single line.
    pub body: Option<Body>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Body {
    pub lines: Kept,
    /// The line that ends the stanza.
    pub closer: &'static str,
}

/// Only the order counts, and not the keys that give it.
impl PartialEq for Kept {
    fn eq(&self, other: &Kept) -> bool {
        self.entries.ptr_eq(&other.entries)
            || (self.entries.len() == other.entries.len() && self.iter().eq(other.iter()))
    }
}

impl Eq for Kept {}

fn words_of(line: &str) -> String {
    join(line.split_ascii_whitespace(), " ")
}

/// Whether `line` is `start`, or `start` with more words.
pub fn extends(line: &str, start: &str) -> bool {
    line.strip_prefix(start)
        .is_some_and(|rest| rest.is_empty() || rest.starts_with(' '))
}

/// `Kept::keep` for a short list.
pub fn keep_in(lines: &mut Vec<String>, line: &str) -> bool {
    let words = words_of(line);
    let count = lines.len();
    match words.strip_prefix("no ") {
        Some(undone) => lines.retain(|old| !extends(old, undone)),
        None => lines.retain(|old| {
            !old.strip_prefix("no ")
                .is_some_and(|it| extends(&words, it))
        }),
    }
    let has_undone = words.starts_with("no ") && lines.len() < count;
    let is_new = !has_undone && !lines.contains(&words);
    lines.extend(is_new.then_some(words));
    is_new
}

impl Kept {
    pub fn iter(&self) -> impl Iterator<Item = &Entry> {
        self.entries.values()
    }

    pub fn contains(&self, line: &str) -> bool {
        self.places.contains_key(&words_of(line))
    }

    fn add(&mut self, line: &str, body: Option<Body>) -> bool {
        let words = words_of(line);
        if self.places.contains_key(&words) {
            return false;
        }
        let place = self.entries.get_max().map_or(0, |(last, _)| last + 1);
        let line = line.to_owned();
        self.places.insert(words, place);
        self.entries.insert(place, Entry { line, body });
        true
    }

    fn remove_exactly(&mut self, words: &str) {
        if self.places.contains_key(words)
            && let Some(place) = self.places.remove(words)
        {
            self.entries.remove(&place);
        }
    }

    /// Removes the lines and stanzas that start with these words. Returns whether there were any.
    pub fn remove(&mut self, start: &str) -> bool {
        let start = words_of(start);
        let onward = self.places.range(start.clone()..).map(|(words, _)| words);
        let found: Vec<String> = onward
            .take_while(|words| extends(words, &start))
            .cloned()
            .collect();
        for words in &found {
            self.remove_exactly(words);
        }
        !found.is_empty()
    }

    /// Adds a line, or removes what it undoes. A `no` line that undoes nothing is itself kept.
    /// Returns whether a line was added.
    pub fn keep(&mut self, line: &str) -> bool {
        let words = words_of(line);
        if let Some(undone) = words.strip_prefix("no ") {
            return !self.remove(undone) && self.add(line, None);
        }
        let ends = words.match_indices(' ').map(|(at, _)| at);
        for end in ends.chain([words.len()]) {
            self.remove_exactly(&format!("no {}", &words[..end]));
        }
        self.add(line, None)
    }

    /// Makes a stanza, unless it is there.
    pub fn open(&mut self, heading: &str, closer: &'static str) {
        self.remove_exactly(&format!("no {}", words_of(heading)));
        let lines = Kept::default();
        self.add(heading, Some(Body { lines, closer }));
    }

    /// Adds a line as it is, and undoes nothing.
    pub fn hold(&mut self, line: &str) {
        self.add(line, None);
    }

    /// The lines under a line, which becomes a heading if it is none yet.
    pub fn under(&mut self, line: &str) -> Option<&mut Kept> {
        let place = self.places.get(&words_of(line))?;
        let body = self.entries.get_mut(place)?.body.get_or_insert(Body {
            lines: Kept::default(),
            closer: "exit",
        });
        Some(&mut body.lines)
    }

    /// The lines under a heading.
    pub fn body(&mut self, heading: &str) -> Option<&mut Kept> {
        let place = self.places.get(&words_of(heading))?;
        Some(&mut self.entries.get_mut(place)?.body.as_mut()?.lines)
    }
}
