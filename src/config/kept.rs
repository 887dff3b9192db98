//! Lines that mean nothing to ripsh, kept in order so that saving never destroys them.

use imbl::{OrdMap, Vector};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Kept {
    /// The single lines, and the stanzas.
    order: [Vector<String>; 2],
    /// Each line, and the indented lines under it if it heads a stanza.
    bodies: OrdMap<String, Option<Vector<String>>>,
}

/// Whether `line` is `start`, or `start` with more words.
fn extends(line: &str, start: &str) -> bool {
    line.strip_prefix(start)
        .is_some_and(|rest| rest.is_empty() || rest.starts_with(' '))
}

/// The line that `line` undoes.
fn opposite(line: &str) -> String {
    line.strip_prefix("no ")
        .map_or_else(|| format!("no {line}"), str::to_owned)
}

/// Adds a line to a short list, or removes what it undoes. Returns whether the line is new.
pub fn keep_in(lines: &mut Vec<String>, line: &str) -> bool {
    let (count, opposite) = (lines.len(), opposite(line));
    lines.retain(|each| {
        if line.starts_with("no ") {
            !extends(each, &opposite)
        } else {
            !extends(line, each.strip_prefix("no ").unwrap_or("\n"))
        }
    });
    let undid = line.starts_with("no ") && lines.len() < count;
    let is_new = !undid && lines.iter().all(|each| each != line);
    lines.extend(is_new.then(|| line.to_owned()));
    is_new
}

impl Kept {
    pub fn iter(&self, stanzas: bool) -> impl Iterator<Item = (&String, Option<&Vector<String>>)> {
        self.order[usize::from(stanzas)]
            .iter()
            .map(|line| (line, self.bodies.get(line).and_then(Option::as_ref)))
    }

    pub fn contains(&self, line: &str) -> bool {
        self.bodies.contains_key(line)
    }

    /// Removes the lines that start with these words. Returns whether there were any.
    pub fn remove(&mut self, start: &str) -> bool {
        let alike = self
            .bodies
            .range(start.to_owned()..)
            .map(|(line, _)| line)
            .take_while(|line| line.starts_with(start));
        let found: Vec<String> = alike.filter(|line| extends(line, start)).cloned().collect();
        if !found.is_empty() {
            found.iter().for_each(|line| _ = self.bodies.remove(line));
            self.order
                .iter_mut()
                .for_each(|order| order.retain(|line| self.bodies.contains_key(line)));
        }
        !found.is_empty()
    }

    /// Adds a line or a stanza's heading. Returns whether it is new.
    pub fn add(&mut self, line: &str, is_stanza: bool) -> bool {
        let is_new = !self.contains(line);
        if is_new {
            self.order[usize::from(is_stanza)].push_back(line.to_owned());
            self.bodies
                .insert(line.to_owned(), is_stanza.then(Vector::new));
        }
        is_new
    }

    /// Adds a line, or removes what it undoes. A `no` line that undoes nothing is itself kept.
    pub fn keep(&mut self, line: &str) -> bool {
        if let Some(undone) = line.strip_prefix("no ") {
            return !self.remove(undone) && self.add(line, false);
        }
        let starts = line
            .match_indices(' ')
            .map(|(at, _)| &line[..at])
            .chain([line]);
        for undoer in starts
            .map(opposite)
            .filter(|undoer| self.contains(undoer))
            .collect::<Vec<_>>()
        {
            self.bodies.remove(&undoer);
            self.order[0].retain(|line| *line != undoer);
        }
        self.add(line, false)
    }

    pub fn body(&mut self, heading: &str) -> Option<&mut Vector<String>> {
        self.bodies.get_mut(heading)?.as_mut()
    }
}
