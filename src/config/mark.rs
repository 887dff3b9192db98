//! `vtysh -m`: a file with each stanza closed, for `frr-reload.py`.
//!
//! That program compares the file with `show running-config` as text, and removes and adds what
//! differs. So a line is printed as it will be saved: one in another spelling is respelled, and one
//! that leaves no trace, such as a default, becomes a comment.

use std::collections::HashMap;

use super::edit::handler;
use super::editor::{Editor, Reading};
use super::load::load;
use super::mode::Mode;
use super::model::Config;
use super::render::Block;
use crate::base::{join, say};
use crate::grammar::Scope;

/// A saved line, after the headings above it.
type Path = Vec<String>;

fn paths(config: &Config) -> Vec<Path> {
    fn walk(blocks: &[Block], above: &[String], all: &mut Vec<Path>) {
        for block in blocks {
            let path = below(above, &block.line);
            all.push(path.clone());
            walk(block.lines.as_deref().unwrap_or_default(), &path, all);
        }
    }
    let mut all = Vec::new();
    walk(&config.blocks().concat(), &[], &mut all);
    all
}

fn below(above: &[String], line: &str) -> Path {
    [above, &[join(line.split_ascii_whitespace(), " ")]].concat()
}

/// A list's rule without its sequence number, which `frr-reload.py` does not ask for.
fn unnumbered(line: &str) -> Option<String> {
    let (list, rest) = line.split_once(" seq ")?;
    let (_, rule) = rest.split_once(' ')?;
    list.contains("-list ").then(|| format!("{list} {rule}"))
}

fn has_lines(saved: &[Path], at: usize) -> bool {
    saved
        .get(at + 1)
        .is_some_and(|next| next.starts_with(&saved[at]))
}

/// `frr-reload.py` removes such a stanza and then each stanza in it, which makes it again, empty.
/// If it saw that, it would have something to remove at its next run.
fn is_leftover(saved: &[Path], at: usize) -> bool {
    let is_nesting = matches!(&saved[at][..], [it] if it == "bfd" || it.starts_with("key chain "));
    is_nesting && !has_lines(saved, at)
}

/// The lines that this one is saved as, under these headings. One that is saved in a stanza of its
/// own, as a route with `vrf` is, has none.
fn respelled(above: &[String], line: &str, is_heading: bool) -> Vec<String> {
    let text = format!("{}\n{}", above.join("\n"), line.trim_ascii());
    let saved = paths(&load(Config::default(), "", &text).config);
    let alike = (0..saved.len()).filter(|at| is_heading || !has_lines(&saved, *at));
    let own = alike.filter_map(|at| saved[at].split_last());
    own.filter(|(_, headings)| *headings == above)
        .map(|(saved, _)| {
            let bare = unnumbered(saved).filter(|_| !line.contains(" seq "));
            bare.unwrap_or_else(|| saved.clone())
        })
        .collect()
}

/// A mode and the stanzas around it.
fn nesting(mode: &Mode) -> impl Iterator<Item = Mode> {
    std::iter::successors(Some(mode.clone()), Mode::parent).filter(|mode| *mode != Mode::Config)
}

struct Marker {
    saved: Vec<Path>,
    is_printed: Vec<bool>,
    /// Each way of writing a saved line, with its place in `saved`.
    spellings: HashMap<Path, usize>,
    /// The file's open stanzas, as they are saved.
    headings: Path,
    /// The stanzas that are open in the output.
    open: Path,
    out: String,
}

impl Marker {
    fn new(config: &Config) -> Marker {
        let all = paths(config);
        let wanted = (0..all.len()).filter(|at| !is_leftover(&all, *at));
        let saved = Vec::from_iter(wanted.map(|at| all[at].clone()));
        let mut spellings = HashMap::new();
        for (at, path) in saved.iter().enumerate() {
            spellings.insert(path.clone(), at);
            spellings.extend(unnumbered(&path[0]).map(|rule| (vec![rule], at)));
        }
        Marker {
            is_printed: vec![false; saved.len()],
            saved,
            spellings,
            headings: Path::new(),
            open: Path::new(),
            out: String::new(),
        }
    }

    /// Closes and opens stanzas until exactly these are open.
    fn move_to(&mut self, headings: &[String]) {
        while !headings.starts_with(&self.open) {
            self.open.pop();
            self.out.push_str("exit\n");
        }
        for heading in &headings[self.open.len()..] {
            say!(self.out, "{:1$}{heading}", "", self.open.len());
            self.open.push(heading.clone());
        }
    }

    /// Prints the line if the configuration is saved with it, and says whether it is.
    fn print(&mut self, line: &str) -> bool {
        let Some(&at) = self.spellings.get(&below(&self.headings, line)) else {
            return false;
        };
        self.is_printed[at] = true;
        self.move_to(&self.headings.clone());
        say!(self.out, "{line}");
        true
    }

    fn comment(&mut self, line: &str) {
        say!(self.out, "! {}", line.trim_ascii());
    }

    /// A line that stands in `depth` stanzas.
    fn add(&mut self, line: &str, depth: usize, is_heading: bool) {
        self.headings.truncate(depth);
        let mut printed = self.print(line).then(|| line.to_owned());
        if printed.is_none() {
            for spelling in respelled(&self.headings, line, is_heading) {
                if self.print(&format!("{:depth$}{spelling}", "")) {
                    printed = Some(spelling);
                }
            }
        }
        if is_heading {
            self.headings = below(&self.headings, printed.as_deref().unwrap_or(line));
        }
        match printed {
            None => self.comment(line),
            Some(_) if is_heading => self.open.clone_from(&self.headings),
            Some(_) => {}
        }
    }

    /// An `exit` of the file's own, after which `depth` stanzas are open.
    fn close(&mut self, line: &str, depth: usize) {
        self.headings.truncate(depth + 1);
        if self.headings.len() > depth && self.open.starts_with(&self.headings) {
            self.move_to(&self.headings.clone());
            self.open.pop();
            let is_spelled_out = line.trim_ascii().starts_with("exit");
            say!(self.out, "{}", if is_spelled_out { line } else { "exit" });
            self.out
                .extend((line.trim_ascii() == "exit-vrf").then_some("end\n"));
        }
        self.headings.truncate(depth);
    }

    fn read(&mut self, editor: &mut Editor, config: &mut Config, line: &str) {
        let before = nesting(editor.mode()).count();
        let reading = editor.read(&[Scope::View, Scope::Enable], line);
        let is_kept_heading = matches!(reading, Reading::Kept(placement) if placement.is_heading());
        let home = match &reading {
            Reading::Nothing => {
                _ = editor.take(config, line, reading);
                return say!(self.out, "{line}");
            }
            Reading::Command(call) if handler(call.command.handler).is_none() => {
                return match call.command.handler {
                    "exit" if editor.exit() => self.close(line, before - 1),
                    "end" => editor.end(),
                    "enable" | "configure" => {
                        editor.end();
                        self.comment(line);
                    }
                    _ => self.comment(line),
                };
            }
            Reading::Command(call) => Some(editor.mode().having(call.command.scope)),
            _ => None,
        };
        _ = editor.take(config, line, reading);
        let depth = nesting(editor.mode()).count();
        let is_heading = home.map_or(is_kept_heading, |home| depth > nesting(&home).count());
        if depth < before && line.trim_ascii().starts_with("exit") {
            self.close(line, depth);
        } else {
            self.add(line, depth - usize::from(is_heading), is_heading);
        }
    }

    /// Adds what is saved and has no line of its own in the file.
    fn finish(mut self) -> String {
        let saved = std::mem::take(&mut self.saved);
        for (at, path) in saved.iter().enumerate() {
            let Some((line, headings)) = path.split_last().filter(|_| !self.is_printed[at]) else {
                continue;
            };
            self.move_to(headings);
            say!(self.out, "{:1$}{line}", "", headings.len());
            if has_lines(&saved, at) {
                self.open.push(line.clone());
            }
        }
        self.out + "\nend\n"
    }
}

/// `whole` is what the text loads as, which it must do without an error.
pub fn mark(text: &str, whole: &Config) -> String {
    let mut marker = Marker::new(whole);
    let mut editor = Editor::default();
    let mut config = Config::default();
    for line in text.lines() {
        marker.read(&mut editor, &mut config, line);
    }
    marker.finish()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn marked(text: &str) -> String {
        let loaded = load(Config::default(), "", text).accept().unwrap();
        mark(text, &loaded.config)
    }

    #[test]
    fn stanzas_are_closed_and_the_rest_is_as_written() {
        let text = "! a\nkey chain K\n key 1\n  key-string s\n key 2\n  key-string t\nrouter rip\n\
                    network eth0\n\nend\naccess-list A permit any\nrouter ripng\n network eth0\n";
        let closed = "! a\nkey chain K\n key 1\n  key-string s\nexit\n key 2\n  key-string t\nexit\n\
                      exit\nrouter rip\nnetwork eth0\n\nexit\naccess-list A permit any\n\
                      router ripng\n network eth0\n\nend\n";
        assert_eq!(marked(text), closed);
    }

    #[test]
    fn lines_are_spelled_as_they_are_saved() {
        let text = "int eth0\n ip split-horizon poisoned-reverse\nrouter ripng\n \
                    timers basic 30 180 120\n network 2001:DB8::1/64\nquit\ndo write\n";
        let saved = "interface eth0\n ip rip split-horizon poisoned-reverse\nexit\nrouter ripng\n\
                     ! timers basic 30 180 120\n network 2001:db8::/64\nexit\n! do write\n\nend\n";
        assert_eq!(marked(text), saved);
    }

    #[test]
    fn a_route_of_a_vrf_moves_to_its_stanza_and_takes_nothing_along() {
        let text = "ip route 10.0.0.0/8 blackhole vrf red\nhostname r1\n";
        let moved = format!("! {text}vrf red\n ip route 10.0.0.0/8 blackhole\n\nend\n");
        assert_eq!(marked(text), moved);
    }

    #[test]
    fn a_marked_file_means_the_same_and_a_saved_one_is_left_alone() {
        let files = [
            include_str!("../../tests/fixtures/0.1.0.conf"),
            include_str!("../../tests/fixtures/quagga.conf"),
            include_str!("../../tests/fixtures/bfd.conf"),
            include_str!("../../tests/fixtures/vrfs.conf"),
            include_str!("../../tests/fixtures/kernel.conf"),
            include_str!("../../tests/fixtures/marked.conf"),
        ];
        for text in files {
            let config = load(Config::default(), "", text).config;
            let again = load(Config::default(), "", &mark(text, &config));
            assert_eq!(again.accept().unwrap().config.render(), config.render());
            let saved = config.render();
            let lines =
                |text: &str| join(text.lines().filter(|it| !["", "end"].contains(it)), "\n");
            assert_eq!(lines(&marked(&saved)), lines(&saved));
        }
    }
}
