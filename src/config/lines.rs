//! Text as people save and paste it, turned into clean lines.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use crate::base::{cause, limits};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Encoding {
    /// UTF-8, or Latin-1 for a line that is not valid UTF-8.
    Bytes,
    Utf16 {
        big_endian: bool,
    },
}

/// Reads lines in any of the usual encodings and line endings, one at a time.
pub struct LineReader<R> {
    input: R,
    encoding: Option<Encoding>,
    after_cr: bool,
}

/// Whether vtysh, rather than the operator, wrote this line of a pasted `show running-config`.
fn is_heading(line: &str) -> bool {
    let line = line.trim_ascii();
    let echo = memchr::memchr(b'#', line.as_bytes()).is_some_and(|at| {
        let (prompt, typed) = (&line[..at], &line[at + 1..]);
        let mut words = typed.split_whitespace();
        let shows = words
            .next()
            .is_some_and(|word| word.starts_with("sh") || word.starts_with("wr"));
        !prompt.is_empty() && !prompt.contains([' ', '!']) && (typed.is_empty() || shows)
    });
    echo || line == "Building configuration..." || line.starts_with("Current configuration")
}

fn clean(mut line: String) -> String {
    if !line.is_ascii() {
        let plain = |c: char| match c {
            '\u{feff}' | '\u{200b}' => None,
            c if c.is_whitespace() && !c.is_ascii() => Some(' '),
            c => Some(c),
        };
        line = line.chars().filter_map(plain).collect();
    }
    // Ctrl-Z ends a file saved under DOS.
    line.truncate(
        line.trim_end_matches(|c: char| c.is_whitespace() || c == '\x1a')
            .len(),
    );
    if is_heading(&line) {
        String::new()
    } else {
        line
    }
}

impl<R: BufRead> LineReader<R> {
    pub fn new(input: R) -> LineReader<R> {
        LineReader {
            input,
            encoding: None,
            after_cr: false,
        }
    }

    fn detect(&mut self) -> io::Result<Encoding> {
        Ok(match self.input.fill_buf()? {
            [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => Encoding::Utf16 { big_endian: false },
            [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => Encoding::Utf16 { big_endian: true },
            _ => Encoding::Bytes,
        })
    }

    /// The code units of the next line, as bytes. None at the end.
    fn raw_line(&mut self, encoding: Encoding) -> io::Result<Option<Vec<u8>>> {
        let mut line = Vec::new();
        loop {
            if line.len() > 4 * limits::LINE {
                return Err(io::Error::other(format!(
                    "the line is longer than {} bytes",
                    limits::LINE
                )));
            }
            let ending = match encoding {
                Encoding::Bytes => {
                    let buffer = self.input.fill_buf()?;
                    if buffer.is_empty() {
                        break;
                    }
                    let end = memchr::memchr2(b'\r', b'\n', buffer);
                    line.extend_from_slice(&buffer[..end.unwrap_or(buffer.len())]);
                    let (ending, used) = (
                        end.map(|at| buffer[at]),
                        end.map_or(buffer.len(), |at| at + 1),
                    );
                    self.input.consume(used);
                    ending
                }
                Encoding::Utf16 { big_endian } => {
                    let mut unit = [0; 2];
                    match self.input.read_exact(&mut unit) {
                        Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => break,
                        other => other?,
                    }
                    match if big_endian { [unit[1], unit[0]] } else { unit } {
                        [ending @ (b'\r' | b'\n'), 0] => Some(ending),
                        unit => {
                            line.extend(unit);
                            None
                        }
                    }
                }
            };
            let Some(ending) = ending else { continue };
            if !(std::mem::replace(&mut self.after_cr, ending == b'\r')
                && ending == b'\n'
                && line.is_empty())
            {
                return Ok(Some(line));
            }
        }
        Ok(Some(line).filter(|line| !line.is_empty()))
    }

    pub fn next_line(&mut self) -> io::Result<Option<String>> {
        let encoding = match self.encoding {
            Some(encoding) => encoding,
            None => self.detect()?,
        };
        self.encoding = Some(encoding);
        Ok(self.raw_line(encoding)?.map(|bytes| {
            clean(match encoding {
                Encoding::Bytes => String::from_utf8(bytes).unwrap_or_else(|error| {
                    error
                        .as_bytes()
                        .iter()
                        .map(|byte| char::from(*byte))
                        .collect()
                }),
                Encoding::Utf16 { .. } => String::from_utf16_lossy(
                    &bytes
                        .as_chunks()
                        .0
                        .iter()
                        .map(|unit| u16::from_le_bytes(*unit))
                        .collect::<Vec<_>>(),
                ),
            })
        }))
    }

    /// All the lines, each ended by a newline. An error says which line it is in.
    pub fn into_text(mut self, name: &str) -> Result<String, String> {
        let mut text = String::new();
        for number in 1.. {
            let Some(line) = self
                .next_line()
                .map_err(|error| format!("{name}:{number}: {}", cause(&error)))?
            else {
                break;
            };
            text.push_str(&line);
            text.push('\n');
            if text.len() > limits::FILE {
                return Err(too_large(name));
            }
        }
        Ok(text)
    }
}

fn too_large(name: &str) -> String {
    format!("{name} is larger than {} MiB", limits::FILE >> 20)
}

/// A config file's text, cleaned, with its lines numbered as before.
pub fn read_file(path: &Path) -> Result<String, String> {
    let name = path.display().to_string();
    let file =
        File::open(path).map_err(|error| format!("Cannot read {name}: {}", cause(&error)))?;
    if file.metadata().is_ok_and(|metadata| metadata.is_dir()) {
        return Err(format!("Cannot read {name}: it is a directory"));
    }
    // Room for UTF-16, and an end to a device that never runs dry.
    let mut input = BufReader::with_capacity(1 << 16, file.take(2 * limits::FILE as u64 + 1));
    let text = LineReader::new(&mut input).into_text(&name)?;
    if input.get_ref().limit() == 0 {
        Err(too_large(&name))
    } else {
        Ok(text)
    }
}
