//! Our own `.lab` files, which `doc/labs.md` describes.

use std::path::Path;

use nom::bytes::complete::take_till1;
use nom::character::complete::space0;
use nom::multi::many0;
use nom::sequence::preceded;
use nom::{IResult, Parser};

use super::configs::Text;
use super::error::{Place, ReadError};
use super::folder::Folder;
use super::notes::Notes;
use super::plan::{Member, Plan, Source};
use crate::base::{IosName, printable, say};
use crate::lab::model::{Network, NodeId, Role};

const FORMS: &str =
    "'router NAME [FILE]', 'host NAME [FILE]', 'link NAME NAME' or 'lan NAME MEMBER...'";
const MANUAL: [&str; 2] = ["addresses", "manual"];

fn words(line: &str) -> Vec<&str> {
    let parsed: IResult<&str, Vec<&str>> =
        many0(preceded(space0, take_till1(|c| " \t#!".contains(c)))).parse(line);
    parsed.map(|(_, words)| words).unwrap_or_default()
}

/// The config that the indented lines belong to.
struct Stanza {
    node: NodeId,
    text: Text,
    lines: usize,
}

struct Reader<'a> {
    folder: &'a dyn Folder,
    plan: Plan,
    stanza: Option<Stanza>,
}

impl Reader<'_> {
    fn line(&mut self, place: &Place, line: &str) -> Result<(), ReadError> {
        let words = words(line);
        let is_indented = line.starts_with([' ', '\t']);
        if words.is_empty() {
            return Ok(());
        }
        if let (Some(stanza), true) = (&mut self.stanza, is_indented) {
            let gap = "\n".repeat(place.line - 1 - stanza.lines);
            say!(stanza.text.body, "{gap}{line}");
            stanza.lines = place.line;
            return Ok(());
        }
        self.close_stanza();
        match words.as_slice() {
            ["router", name, file @ ..] if file.len() < 2 => {
                self.node(place, name, Role::Router, file.first().copied())
            }
            ["host", name, file @ ..] if file.len() < 2 => {
                self.node(place, name, Role::Host, file.first().copied())
            }
            ["link", a, b] => {
                let ends = [self.member(a)?, self.member(b)?];
                self.plan.link(ends)
            }
            ["lan", name, members @ ..] if !members.is_empty() => {
                let members = members.iter().map(|member| self.member(member));
                let members = members.collect::<Result<_, _>>()?;
                self.plan.lan(name, members)
            }
            words if words == MANUAL => Ok(()),
            _ if is_indented => Err(ReadError::StrayIndent),
            _ => Err(ReadError::Expected(FORMS)),
        }
    }

    fn close_stanza(&mut self) {
        if let Some(stanza) = self.stanza.take().filter(|stanza| stanza.lines > 0) {
            self.plan
                .configure(stanza.node, Source::Inline(stanza.text));
        }
    }

    fn node(
        &mut self,
        place: &Place,
        name: &str,
        role: Role,
        file: Option<&str>,
    ) -> Result<(), ReadError> {
        let node = self.plan.declare(name, role)?;
        let Some(file) = file else {
            self.stanza = Some(Stanza {
                node,
                text: Text::new(place.file.clone(), ""),
                lines: 0,
            });
            return Ok(());
        };
        let body = self.folder.read(Path::new(file))?;
        if !body.is_empty() {
            let text = Text::new(printable(file), body);
            self.plan.configure(node, Source::File(text));
        }
        Ok(())
    }

    /// `NODE[:INTERFACE][=ADDRESS[,ADDRESS]...]`.
    fn member(&mut self, word: &str) -> Result<Member, ReadError> {
        let mut sides = word.splitn(2, '=');
        let mut names = sides.next().unwrap_or_default().splitn(2, ':');
        let parse = |text: &str| {
            text.parse()
                .map_err(|_| ReadError::NotAnAddress(printable(text)))
        };
        Ok(Member {
            node: self.plan.node(names.next().unwrap_or_default())?,
            interface: names.next().map(IosName::link_for),
            addresses: sides
                .flat_map(|list| list.split(','))
                .map(parse)
                .collect::<Result<_, _>>()?,
        })
    }
}

pub fn read(folder: &dyn Folder, text: &Text, notes: &mut Notes) -> Result<Network, ReadError> {
    let is_manual = text.body.lines().any(|line| words(line) == MANUAL);
    let mut reader = Reader {
        folder,
        plan: if is_manual {
            Plan::manual()
        } else {
            Plan::default()
        },
        stanza: None,
    };
    for (line, content) in (1..).zip(text.body.lines()) {
        let file = text.file.clone();
        let place = Place { file, line };
        reader
            .line(&place, content)
            .map_err(|error| error.at(&place))?;
    }
    reader.close_stanza();
    if reader.plan.is_empty() {
        return Err(ReadError::Empty(text.file.to_string()));
    }
    reader.plan.finish(notes)
}
