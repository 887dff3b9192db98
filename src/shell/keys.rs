//! The bytes that a terminal sends, as keys.

const ESCAPE: u8 = 0x1b;
const PASTE_BEGINS: &[u8] = b"\x1b[200~";
const PASTE_ENDS: &[u8] = b"\x1b[201~";
const CTRL_C: u8 = 0x03;
const CTRL_D: u8 = 0x04;
const CTRL_V: u8 = 0x16;
const CTRL_Z: u8 = 0x1a;
const CTRL_BACKSLASH: u8 = 0x1c;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Key {
    /// Characters for the line, in whatever encoding the terminal has.
    Text(Vec<u8>),
    /// CR, LF or both.
    Enter,
    /// `?`, with nothing after it.
    Help,
    /// Tab, with nothing after it.
    Complete,
    /// One key for the line editor.
    Edit(Vec<u8>),
    /// Ctrl-C.
    Interrupt,
    /// Ctrl-D.
    Exit,
    /// Ctrl-Z.
    End,
}

/// A key that is complete, or bytes that mean nothing.
struct Decoded {
    key: Option<Key>,
    length: usize,
}

impl Decoded {
    fn key(key: Key, length: usize) -> Option<Decoded> {
        Some(Decoded {
            key: Some(key),
            length,
        })
    }

    fn text(bytes: &[u8]) -> Option<Decoded> {
        Decoded::key(Key::Text(bytes.into()), bytes.len())
    }

    fn nothing(length: usize) -> Option<Decoded> {
        Some(Decoded { key: None, length })
    }
}

#[derive(Default)]
pub struct Decoder {
    /// Bytes whose meaning depends on what comes next.
    undecided: Vec<u8>,
    after_cr: bool,
    /// Between the marks of a bracketed paste.
    in_paste: bool,
}

fn is_ending(byte: u8) -> bool {
    matches!(byte, b'\r' | b'\n')
}

fn is_hotkey(byte: u8) -> bool {
    matches!(byte, b'?' | b'\t')
}

/// The bytes up to the first of which `ends` is true.
fn run(bytes: &[u8], ends: impl Fn(u8) -> bool) -> &[u8] {
    let length = bytes.iter().position(|byte| ends(*byte));
    &bytes[..length.unwrap_or(bytes.len())]
}

/// The length of the escape sequence that the bytes begin with, if it is all there. A byte that
/// can be no part of one ends it, so that a line's ending is never swallowed.
fn escape_length(bytes: &[u8]) -> Option<usize> {
    let last = match bytes.get(1)? {
        b'[' => 2 + run(&bytes[2..], |byte| !(0x20..0x40).contains(&byte)).len(),
        b'O' => 2,
        _ => 1,
    };
    Some(last + usize::from((0x20..=0x7f).contains(bytes.get(last)?)))
}

impl Decoder {
    pub fn feed(&mut self, bytes: &[u8]) -> Vec<Key> {
        self.undecided.extend_from_slice(bytes);
        self.decode(false)
    }

    /// Says that nothing has come for a moment, as happens after a key and not inside a paste.
    pub fn pause(&mut self) -> Vec<Key> {
        self.after_cr &= self.in_paste;
        self.decode(!self.in_paste)
    }

    fn decode(&mut self, has_paused: bool) -> Vec<Key> {
        let bytes = std::mem::take(&mut self.undecided);
        let mut rest = &bytes[..];
        let mut keys = Vec::new();
        while let Some(Decoded { key, length }) = self.first(rest, has_paused) {
            self.after_cr = rest[0] == b'\r';
            rest = &rest[length..];
            match (keys.last_mut(), key) {
                (Some(Key::Text(text)), Some(Key::Text(more))) => text.extend(more),
                (_, key) => keys.extend(key),
            }
        }
        self.undecided = rest.into();
        keys
    }

    /// None if more bytes are needed.
    fn first(&mut self, bytes: &[u8], has_paused: bool) -> Option<Decoded> {
        match *bytes.first()? {
            // Telnet sends CR NUL.
            b'\n' | 0 if self.after_cr => Decoded::nothing(1),
            b'\r' | b'\n' => Decoded::key(Key::Enter, 1),
            // Even inside a paste, whose end mark may have been lost.
            CTRL_C | CTRL_BACKSLASH => {
                self.in_paste = false;
                Decoded::key(Key::Interrupt, 1)
            }
            ESCAPE => self.escape(bytes, has_paused),
            byte if self.in_paste && (byte.is_ascii_control() || is_hotkey(byte)) => {
                Decoded::text(&[byte])
            }
            byte if is_hotkey(byte) => hotkey(bytes, has_paused),
            CTRL_D => Decoded::key(Key::Exit, 1),
            CTRL_Z => Decoded::key(Key::End, 1),
            CTRL_V => match *bytes.get(1)? {
                quoted if is_hotkey(quoted) => Decoded::key(Key::Text(vec![quoted]), 2),
                _ => Decoded::nothing(1),
            },
            byte if byte.is_ascii_control() => Decoded::key(Key::Edit(vec![byte]), 1),
            _ => characters(bytes, has_paused),
        }
    }

    fn escape(&mut self, bytes: &[u8], has_paused: bool) -> Option<Decoded> {
        let length = escape_length(bytes).or((has_paused && bytes.len() == 1).then_some(1))?;
        match &bytes[..length] {
            mark @ (PASTE_BEGINS | PASTE_ENDS) => {
                self.in_paste = mark == PASTE_BEGINS;
                Decoded::nothing(length)
            }
            // Such as the colors of a copied screen.
            _ if self.in_paste => Decoded::nothing(length),
            [ESCAPE] => Decoded::nothing(1),
            sequence => Decoded::key(Key::Edit(sequence.into()), length),
        }
    }
}

/// Whoever asks for help waits for it. So with more of a line right behind it, this is text.
fn hotkey(bytes: &[u8], has_paused: bool) -> Option<Decoded> {
    let all = run(bytes, |byte| !is_hotkey(byte));
    match bytes.get(all.len()) {
        None if !has_paused => None,
        Some(&next) if is_ending(next) || !next.is_ascii_control() => Decoded::text(all),
        _ if bytes[0] == b'?' => Decoded::key(Key::Help, 1),
        _ => Decoded::key(Key::Complete, 1),
    }
}

fn characters(bytes: &[u8], has_paused: bool) -> Option<Decoded> {
    let text = run(bytes, |byte| byte.is_ascii_control() || is_hotkey(byte));
    match std::str::from_utf8(text) {
        // The rest of the last character is on its way.
        Err(error) if error.error_len().is_none() && text.len() == bytes.len() && !has_paused => {
            Decoded::text(&text[..error.valid_up_to()]).filter(|decoded| decoded.length > 0)
        }
        _ => Decoded::text(text),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text(text: &str) -> Key {
        Key::Text(text.into())
    }

    fn keys(bytes: &[u8]) -> Vec<Key> {
        let mut decoder = Decoder::default();
        [decoder.feed(bytes), decoder.pause()].concat()
    }

    #[test]
    fn a_question_mark_or_tab_is_a_key_only_with_nothing_behind_it() {
        assert_eq!(keys(b"show ?"), [text("show "), Key::Help]);
        assert_eq!(keys(b"s\t\t"), [text("s"), Key::Complete, Key::Complete]);
        assert_eq!(keys(b"\ta? b?\r"), [text("\ta? b?"), Key::Enter]);
        assert_eq!(keys(b"a\x16?"), [text("a?")]);
        assert_eq!(keys(b"\x1b[200~a\t?\x1b[201~"), [text("a\t?")]);
    }

    #[test]
    fn an_escape_swallows_no_ending() {
        assert_eq!(keys(b"\x1b\ra"), [Key::Enter, text("a")]);
        assert_eq!(keys(b"\x1b[A\r"), [Key::Edit(b"\x1b[A".into()), Key::Enter]);
        assert_eq!(keys(b"\x1b[1\r").last(), Some(&Key::Enter));
    }

    #[test]
    fn the_lines_are_the_same_wherever_the_bytes_are_cut() {
        let paste = "a?\tb\r\n\té\rc\n\nd\r\0".as_bytes();
        for bytes in [paste.into(), [PASTE_BEGINS, paste, PASTE_ENDS].concat()] {
            for size in 1..=bytes.len() {
                let mut decoder = Decoder::default();
                let mut lines = String::new();
                for key in bytes.chunks(size).flat_map(|chunk| decoder.feed(chunk)) {
                    match key {
                        Key::Text(text) => lines += std::str::from_utf8(&text).unwrap(),
                        Key::Enter => lines += "\n",
                        other => panic!("{other:?}"),
                    }
                }
                assert_eq!(lines, "a?\tb\n\té\nc\n\nd\n", "{size}");
            }
        }
    }
}
