//! Telling apart the routers of a text that configures several, by their hostnames and prompts.

use std::collections::BTreeMap;
use std::ops::Range;

use super::outline::{Kind, Section, outline};
use super::script::Script;
use super::session::Prompt;

/// What IOS calls itself until it is told otherwise.
const UNNAMED: [&str; 2] = ["Router", "Switch"];

/// One router's part of a text.
#[derive(Default)]
pub struct Share<'a> {
    pub name: Option<&'a str>,
    /// By line number.
    spans: Vec<Range<usize>>,
    /// Whether it has an interface or RIP.
    is_router: bool,
}

impl Share<'_> {
    pub fn first_line(&self) -> usize {
        self.spans.first().map_or(1, |span| span.start)
    }

    /// `whole` with the other routers' lines blank, so that its own keep their numbers.
    pub fn text(&self, whole: &str) -> String {
        let mut text = String::new();
        let mut lines = (1..).zip(whole.lines()).peekable();
        for span in &self.spans {
            while let Some((number, line)) = lines.next_if(|(number, _)| *number < span.end) {
                text.extend(span.contains(&number).then_some(line));
                text.push('\n');
            }
        }
        text
    }
}

#[derive(Default)]
struct Sorter<'a> {
    shares: Vec<Share<'a>>,
    by_name: BTreeMap<&'a str, usize>,
    current: usize,
}

impl<'a> Sorter<'a> {
    fn begin(&mut self) {
        self.current = self.shares.len();
        self.shares.push(Share::default());
    }

    fn rename(&mut self, name: &'a str) {
        self.shares[self.current].name = Some(name);
        self.by_name.insert(name, self.current);
    }

    /// Moves to the router of this name. One that has no name yet, or nothing else, takes it.
    fn turn_to(&mut self, name: &'a str) {
        let current = &self.shares[self.current];
        let is_taken = current.name.is_some() && current.is_router;
        let is_unnamed = UNNAMED.contains(&name);
        match self.by_name.get(name) {
            Some(known) => self.current = *known,
            None => {
                if is_taken {
                    self.begin();
                }
                if !is_unnamed {
                    self.rename(name);
                }
            }
        }
    }

    fn take(&mut self, section: &Section<'a>, prompt: Option<Prompt<'a>>, end: usize) {
        let mut words = section.heading.words();
        let is_hostname = section.kind == Kind::Global && words.take("ho|stname");
        let hostname = words.word().filter(|_| is_hostname);
        match (prompt.filter(|it| it.is_configuring), hostname) {
            (Some(prompt), hostname) => {
                self.turn_to(prompt.router);
                if let Some(name) = hostname.filter(|name| !UNNAMED.contains(name)) {
                    self.rename(name);
                }
            }
            (None, Some(name)) => self.turn_to(name),
            (None, None) => {}
        }
        let share = &mut self.shares[self.current];
        share.is_router |= matches!(section.kind, Kind::Interface | Kind::Rip | Kind::Ripng);
        let start = section.heading.number;
        match share.spans.last_mut().filter(|last| last.end == start) {
            Some(last) => last.end = end,
            None => share.spans.push(start..end),
        }
    }
}

/// Empty unless there are several routers.
pub(super) fn shares_of<'a>(sections: &[Section<'a>], text: &'a str) -> Vec<Share<'a>> {
    let mut sorter = Sorter::default();
    sorter.begin();
    let mut lines = (1..).zip(text.lines());
    for (at, section) in sections.iter().enumerate() {
        // The last line's prompt, since a heading is often copied from the router before.
        let last = section.body.last().unwrap_or(&section.heading);
        let is_stanza = section.kind != Kind::Global;
        let line = if is_stanza { last } else { &section.heading };
        let typed = lines.find(|(number, _)| *number == line.number);
        let next = sections.get(at + 1);
        sorter.take(
            section,
            typed.and_then(|(_, text)| Prompt::of(text)),
            next.map_or(usize::MAX, |next| next.heading.number),
        );
    }
    let mut shares = sorter.shares;
    shares.retain(|share| share.is_router);
    if shares.len() < 2 {
        shares.clear();
    }
    shares
}

/// The routers of an IOS text, if there are several.
pub fn shares(text: &str) -> Vec<Share<'_>> {
    shares_of(&outline(text, &mut Script::default()), text)
}
