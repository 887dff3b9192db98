//! Text as people save and paste it, turned into clean lines.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use super::code_page::CodePage;
use crate::base::{cause, limits};

#[derive(Debug, thiserror::Error)]
pub enum ReadError {
    #[error("Cannot read {name}: {}", cause(.error))]
    Open { name: String, error: io::Error },
    #[error("Cannot read {name}: it is a directory")]
    Directory { name: String },
    #[error("{name} is larger than {} MiB", limits::FILE >> 20)]
    TooLarge { name: String },
    #[error("{name}:{line}: {}", cause(.error))]
    Line {
        name: String,
        line: usize,
        error: io::Error,
    },
}

/// A file's clean lines, each ended by a newline and numbered as in the file.
pub struct Text {
    pub name: String,
    pub content: String,
    assumed: Option<String>,
}

impl Text {
    pub fn new(name: &str, content: String) -> Text {
        Text {
            name: name.to_owned(),
            content,
            assumed: None,
        }
    }

    /// A warning that names the code page, if one had to be guessed.
    pub fn assumption(&self) -> Option<String> {
        let assumed = self.assumed.as_ref()?;
        Some(format!("{}: warning: {assumed}", self.name))
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Encoding {
    /// UTF-8, or a code page that agrees with ASCII.
    Bytes,
    Utf16 {
        big_endian: bool,
    },
}

/// Reads lines in any of the usual encodings and line endings, one at a time.
pub struct LineReader<R> {
    input: R,
    encoding: Option<Encoding>,
    code_page: CodePage,
    after_cr: bool,
    /// More input has arrived, so looking ahead will not block.
    has_more: bool,
}

/// Whether vtysh, rather than the operator, wrote this line of a pasted `show running-config`.
fn is_heading(line: &str) -> bool {
    let line = line.trim_ascii();
    let echo = memchr::memchr(b'#', line.as_bytes()).is_some_and(|at| {
        let prompt = &line[..at];
        let typed = &line[at + 1..];
        let mut words = typed.split_whitespace();
        let shows = words
            .next()
            .is_some_and(|word| word.starts_with("sh") || word.starts_with("wr"));
        !prompt.is_empty() && !prompt.contains([' ', '!']) && (typed.is_empty() || shows)
    });
    echo || line == "Building configuration..." || line.starts_with("Current configuration")
}

/// The line without the codes that colour it in a terminal, or in `grep`'s output.
fn uncoloured(line: &str) -> String {
    let mut parts = line.split('\x1b');
    let mut plain = String::from(parts.next().unwrap_or_default());
    for part in parts {
        let is_parameter = |c: char| c.is_ascii_digit() || c == ';';
        let code = part
            .strip_prefix('[')
            .map(|code| code.trim_start_matches(is_parameter));
        match code.and_then(|code| code.strip_prefix(['m', 'K'])) {
            Some(rest) => plain.push_str(rest),
            None => plain.extend(["\x1b", part]),
        }
    }
    plain
}

fn clean(mut line: String) -> String {
    if line.contains('\x1b') {
        line = uncoloured(&line);
    }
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
            code_page: CodePage::default(),
            after_cr: false,
            has_more: false,
        }
    }

    fn detect(&mut self) -> io::Result<Encoding> {
        Ok(match self.input.fill_buf()? {
            [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => Encoding::Utf16 { big_endian: false },
            [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => Encoding::Utf16 { big_endian: true },
            _ => Encoding::Bytes,
        })
    }

    /// Adds bytes to `line`, up to its end or the buffer's. Returns the ending, if it was reached.
    fn take_bytes(&mut self, line: &mut Vec<u8>) -> io::Result<Option<u8>> {
        let buffer = self.input.fill_buf()?;
        if buffer.is_empty() {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let end = memchr::memchr2(b'\r', b'\n', buffer);
        let ending = end.map(|at| buffer[at]);
        let used = end.map_or(buffer.len(), |at| at + 1);
        line.extend_from_slice(&buffer[..end.unwrap_or(used)]);
        self.has_more = used < buffer.len();
        self.input.consume(used);
        Ok(ending)
    }

    /// Adds one UTF-16 unit to `line`, low byte first, or returns the ending that it is.
    fn take_unit(&mut self, line: &mut Vec<u8>, big_endian: bool) -> io::Result<Option<u8>> {
        let mut unit = [0; 2];
        self.input.read_exact(&mut unit)?;
        if big_endian {
            unit.reverse();
        }
        if let [ending @ (b'\r' | b'\n'), 0] = unit {
            return Ok(Some(ending));
        }
        line.extend(unit);
        Ok(None)
    }

    /// The code units of the next line, as bytes. None at the end.
    fn raw_line(&mut self, encoding: Encoding) -> io::Result<Option<Vec<u8>>> {
        let mut line = Vec::new();
        loop {
            let taken = match encoding {
                Encoding::Bytes => self.take_bytes(&mut line),
                Encoding::Utf16 { big_endian } => self.take_unit(&mut line, big_endian),
            };
            match taken {
                Ok(None) if line.len() > 4 * limits::LINE => {
                    let message = format!("the line is longer than {} bytes", limits::LINE);
                    return Err(io::Error::other(message));
                }
                Ok(None) => {}
                Ok(Some(ending)) => {
                    let ends_crlf = self.after_cr && ending == b'\n' && line.is_empty();
                    self.after_cr = ending == b'\r';
                    if !ends_crlf {
                        return Ok(Some(line));
                    }
                }
                Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => {
                    return Ok(Some(line).filter(|line| !line.is_empty()));
                }
                Err(error) => return Err(error),
            }
        }
    }

    pub fn next_line(&mut self) -> io::Result<Option<String>> {
        let encoding = match self.encoding {
            Some(encoding) => encoding,
            None => self.detect()?,
        };
        self.encoding = Some(encoding);
        let Some(bytes) = self.raw_line(encoding)? else {
            return Ok(None);
        };
        let line = match encoding {
            Encoding::Bytes if self.has_more => {
                self.code_page.decode(bytes, self.input.fill_buf()?)
            }
            Encoding::Bytes => self.code_page.decode(bytes, &[]),
            Encoding::Utf16 { .. } => {
                let (line, _) = encoding_rs::UTF_16LE.decode_without_bom_handling(&bytes);
                line.into_owned()
            }
        };
        Ok(Some(clean(line)))
    }

    /// Says, once, which code page has been assumed for the lines so far.
    pub fn take_assumption(&mut self) -> Option<String> {
        self.code_page.take_assumption()
    }

    /// All the lines.
    pub fn read_all(mut self, name: &str) -> Result<Text, ReadError> {
        let mut text = Text::new(name, String::new());
        for line in 1.. {
            match self.next_line() {
                Ok(Some(next)) => text.content.extend([&next, "\n"]),
                Ok(None) => break,
                Err(error) => {
                    let name = text.name;
                    return Err(ReadError::Line { name, line, error });
                }
            }
            if text.content.len() > limits::FILE {
                return Err(ReadError::TooLarge { name: text.name });
            }
        }
        text.assumed = self.take_assumption();
        Ok(text)
    }
}

pub fn read_text(path: &Path) -> Result<Text, ReadError> {
    let name = path.display().to_string();
    let file = match File::open(path) {
        Ok(_) if path.is_dir() => return Err(ReadError::Directory { name }),
        Ok(file) => file,
        Err(error) => return Err(ReadError::Open { name, error }),
    };
    // Room for UTF-16, and an end to a device that never runs dry.
    let file = file.take(2 * limits::FILE as u64 + 1);
    // What the buffer holds is the evidence for a code page.
    let mut input = BufReader::with_capacity(1 << 20, file);
    let text = LineReader::new(&mut input).read_all(&name)?;
    match input.get_ref().limit() {
        0 => Err(ReadError::TooLarge { name }),
        _ => Ok(text),
    }
}
