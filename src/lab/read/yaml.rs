//! YAML as a tree that knows its line numbers.

use std::collections::BTreeMap;
use std::rc::Rc;

use yaml_rust2::parser::{Event, Parser};
use yaml_rust2::scanner::TScalarStyle;

use super::configs::Text;
use super::error::{Place, ReadError};

const DEEPEST: usize = 32;
/// Values in a document, with each alias counted as a copy.
const LARGEST: usize = 1_000_000;

#[derive(Debug)]
enum Content {
    Scalar(String),
    List(Vec<Value>),
    /// Keys and values in turn.
    Map(Vec<Value>),
}

#[derive(Clone, Debug)]
pub struct Value {
    pub place: Place,
    content: Rc<Content>,
    depth: usize,
    size: usize,
}

pub struct Entry<'a> {
    pub key: &'a Value,
    pub value: &'a Value,
}

impl Value {
    fn new(place: Place, content: Content) -> Result<Value, ReadError> {
        let parts = match &content {
            Content::Scalar(_) => &[][..],
            Content::List(parts) | Content::Map(parts) => parts,
        };
        let depth = 1 + parts.iter().map(|part| part.depth).max().unwrap_or(0);
        let size = (parts.iter()).fold(1usize, |size, part| size.saturating_add(part.size));
        if depth > DEEPEST || size > LARGEST {
            return Err(ReadError::YamlSize.at(&place));
        }
        Ok(Value {
            place,
            content: Rc::new(content),
            depth,
            size,
        })
    }

    /// Empty unless it is a scalar.
    pub fn text(&self) -> &str {
        match &*self.content {
            Content::Scalar(text) => text,
            _ => "",
        }
    }

    /// A value that is not a list counts as a list of itself, and nothing as an empty one.
    pub fn items(&self) -> &[Value] {
        match &*self.content {
            Content::List(items) => items,
            Content::Scalar(text) if text.is_empty() => &[],
            _ => std::slice::from_ref(self),
        }
    }

    /// A map's entries, and after them those that `<<` merges in.
    pub fn entries(&self) -> Vec<Entry<'_>> {
        let Content::Map(parts) = &*self.content else {
            return Vec::new();
        };
        let pairs = parts.as_chunks().0.iter();
        let (merged, mut own): (Vec<_>, Vec<_>) = pairs
            .map(|[key, value]| Entry { key, value })
            .partition(|entry| entry.key.text() == "<<");
        let sources = merged.iter().flat_map(|entry| entry.value.items());
        own.extend(sources.flat_map(Value::entries));
        own
    }

    pub fn get(&self, key: &str) -> Option<&Value> {
        let mut entries = self.entries().into_iter();
        Some(entries.find(|entry| entry.key.text() == key)?.value)
    }
}

/// A list or a map whose end has yet to come.
struct Open {
    place: Place,
    anchor: usize,
    parts: Vec<Value>,
}

/// The first document.
pub fn parse(text: &Text) -> Result<Value, ReadError> {
    let place = |line: usize| Place {
        file: text.file.clone(),
        line,
    };
    let mut parser = Parser::new_from_str(&text.body);
    let mut anchors: BTreeMap<usize, Value> = BTreeMap::new();
    let mut open: Vec<Open> = Vec::new();
    loop {
        let (event, marker) = parser.next_token().map_err(|error| {
            let why = crate::base::printable(error.info());
            ReadError::Yaml(why).at(&place(error.marker().line()))
        })?;
        let here = place(marker.line());
        let unbalanced = || ReadError::Expected("a YAML document").at(&here);
        let (anchor, value) = match event {
            Event::SequenceStart(anchor, _) | Event::MappingStart(anchor, _) => {
                if open.len() == DEEPEST {
                    return Err(ReadError::YamlSize.at(&here));
                }
                open.push(Open {
                    place: here,
                    anchor,
                    parts: Vec::new(),
                });
                continue;
            }
            Event::SequenceEnd => {
                let list = open.pop().ok_or_else(unbalanced)?;
                let content = Content::List(list.parts);
                (list.anchor, Value::new(list.place, content)?)
            }
            Event::MappingEnd => {
                let map = open.pop().ok_or_else(unbalanced)?;
                (map.anchor, Value::new(map.place, Content::Map(map.parts))?)
            }
            Event::Scalar(mut scalar, style, anchor, _) => {
                if style == TScalarStyle::Plain && ["~", "null"].contains(&scalar.as_str()) {
                    scalar.clear();
                }
                (anchor, Value::new(here, Content::Scalar(scalar))?)
            }
            Event::Alias(anchor) => (0, anchors.get(&anchor).ok_or_else(unbalanced)?.clone()),
            Event::StreamEnd => return Err(unbalanced()),
            _ => continue,
        };
        if anchor != 0 {
            anchors.insert(anchor, value.clone());
        }
        match open.last_mut() {
            Some(parent) => parent.parts.push(value),
            None => return Ok(value),
        }
    }
}
