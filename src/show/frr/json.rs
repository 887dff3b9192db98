//! JSON as FRR lays it out, for the scripts that search it as text.

use std::io::{self, Write};

use serde::{Serialize, Serializer};
use serde_json::ser::Formatter;

/// An object whose keys are names, in the order given.
pub struct Keyed<K, V>(pub Vec<(K, V)>);

impl<K: Serialize, V: Serialize> Serialize for Keyed<K, V> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(key, value)| (key, value)))
    }
}

/// FRR leaves most flags out when they are false.
pub fn is_false(flag: &bool) -> bool {
    !flag
}

/// One value to a line, no space after a colon, and a closing bracket always on its own line.
#[derive(Default)]
struct Layout {
    depth: usize,
}

impl Layout {
    fn open<W: Write + ?Sized>(&mut self, out: &mut W, bracket: char) -> io::Result<()> {
        self.depth += 2;
        write!(out, "{bracket}")
    }

    fn item<W: Write + ?Sized>(&self, out: &mut W, is_first: bool) -> io::Result<()> {
        let comma = if is_first { "" } else { "," };
        write!(out, "{comma}\n{:1$}", "", self.depth)
    }

    fn close<W: Write + ?Sized>(&mut self, out: &mut W, bracket: char) -> io::Result<()> {
        self.depth -= 2;
        write!(out, "\n{:1$}{bracket}", "", self.depth)
    }
}

impl Formatter for Layout {
    fn begin_array<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        self.open(out, '[')
    }

    fn begin_array_value<W: Write + ?Sized>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        self.item(out, first)
    }

    fn end_array<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        self.close(out, ']')
    }

    fn begin_object<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        self.open(out, '{')
    }

    fn begin_object_key<W: Write + ?Sized>(&mut self, out: &mut W, first: bool) -> io::Result<()> {
        self.item(out, first)
    }

    fn end_object<W: Write + ?Sized>(&mut self, out: &mut W) -> io::Result<()> {
        self.close(out, '}')
    }
}

/// A value that stands `depth` columns in, without a line's end.
pub fn nested(value: &impl Serialize, depth: usize) -> String {
    let mut bytes = Vec::new();
    let mut serializer = serde_json::Serializer::with_formatter(&mut bytes, Layout { depth });
    // Every key is a string, and a Vec takes all that is written.
    _ = value.serialize(&mut serializer);
    String::from_utf8(bytes).unwrap_or_default()
}

pub fn document(value: &impl Serialize) -> String {
    nested(value, 0) + "\n"
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_keep_their_order_and_touch_their_values() {
        let value = Keyed(vec![("b", vec![1]), ("a", vec![])]);
        assert_eq!(
            document(&value),
            "{\n  \"b\":[\n    1\n  ],\n  \"a\":[\n  ]\n}\n"
        );
    }
}
