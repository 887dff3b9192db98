//! Writing results, errors and warnings.

use std::io::{self, IsTerminal, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use nix::libc;
use textwrap::core::Word;
use textwrap::{Options, WordSeparator, WordSplitter};

use super::failure::Failure;

#[derive(Clone, Copy)]
pub enum Color {
    Red = 31,
    Green = 32,
    Yellow = 33,
}

pub struct Window {
    pub columns: u16,
    pub rows: u16,
}

pub fn window() -> Window {
    let mut size = libc::winsize {
        ws_row: 0,
        ws_col: 0,
        ws_xpixel: 0,
        ws_ypixel: 0,
    };
    // SAFETY: TIOCGWINSZ writes one `winsize`, and the pointer is to one.
    unsafe { libc::ioctl(libc::STDOUT_FILENO, libc::TIOCGWINSZ, &mut size) };
    Window {
        columns: if size.ws_col == 0 { 80 } else { size.ws_col },
        rows: if size.ws_row == 0 { 24 } else { size.ws_row },
    }
}

/// Whether the stream is a terminal that obeys escape codes.
pub fn takes_codes(stream: &impl IsTerminal) -> bool {
    // These are the kinds that rustyline will not edit on.
    let is_dumb = |term: String| ["dumb", "cons25", "emacs"].contains(&&*term.to_lowercase());
    stream.is_terminal() && !std::env::var("TERM").is_ok_and(is_dumb)
}

static MAY_PAINT: AtomicBool = AtomicBool::new(true);

/// Does what NO_COLOR does, for the rest of the process.
pub fn forgo_color() {
    MAY_PAINT.store(false, Relaxed);
}

/// Text in a color, if the stream can show it and NO_COLOR allows.
pub fn paint(stream: &impl IsTerminal, color: Color, text: &str) -> String {
    let is_allowed = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    // DEC's terminals have no colors, and netmiko and paramiko say that they are one.
    let is_monochrome = std::env::var("TERM").is_ok_and(|term| term.starts_with("vt"));
    if is_allowed && !is_monochrome && MAY_PAINT.load(Relaxed) && takes_codes(stream) {
        format!("\x1b[{}m{text}\x1b[0m", color as u8)
    } else {
        text.into()
    }
}

fn pieces(line: &str) -> Box<dyn Iterator<Item = Word<'_>> + '_> {
    let words = WordSeparator::AsciiSpace.find_words(line);
    Box::new(words.flat_map(|word| {
        let start = word.word.as_ptr() as usize - line.as_ptr() as usize;
        let spaced = &line[start..start + word.word.len() + word.whitespace.len()];
        spaced.split_inclusive('|').map(Word::from)
    }))
}

/// Breaks a line after spaces and after the bars of a choice. Its later rows begin at `indent`.
pub fn wrap(line: &str, indent: usize, columns: u16) -> String {
    let columns = usize::from(columns);
    let margin = " ".repeat(indent.min(columns / 2));
    let options = Options::new(columns)
        .subsequent_indent(&margin)
        .word_separator(WordSeparator::Custom(pieces))
        .word_splitter(WordSplitter::NoHyphenation);
    textwrap::fill(line, options)
}

pub fn report(error: &str) {
    let (first, rest) = error.split_at(error.find([':', '\n']).unwrap_or(error.len()));
    let title = paint(&io::stderr(), Color::Red, &format!("% {first}"));
    _ = io::stderr().write_all(format!("{title}{rest}\n").as_bytes());
}

/// The first line goes where FRR prints it. The rest is advice that FRR does not give.
pub fn report_as_vtysh(error: &str) {
    let (first, advice) = error.split_once('\n').unwrap_or((error, ""));
    _ = print(&format!("% {first}\n"));
    if !advice.is_empty() {
        _ = writeln!(io::stderr(), "{advice}");
    }
}

/// Whether a message says that a line has no effect, which is no cause for alarm.
pub fn is_note(message: &str) -> bool {
    let before = message.split("warning: ").next().unwrap_or(message);
    before.starts_with("note: ") || before.contains(": note: ")
}

/// A warning's text, with `warning:` after its place if it has one and else in front.
pub fn as_warning(warning: &str) -> String {
    if is_note(warning) {
        return warning.into();
    }
    let (place, text) = warning.split_once("warning: ").unwrap_or(("", warning));
    format!("{place}warning: {text}")
}

pub fn warn(warning: &str) {
    let mut text = as_warning(warning);
    if io::stderr().is_terminal() {
        text = wrap(&text, 2, window().columns);
    }
    let label = paint(&io::stderr(), Color::Yellow, "warning:");
    _ = io::stderr().write_all((text.replacen("warning:", &label, 1) + "\n").as_bytes());
}

/// Writes to standard output.
pub fn print(text: &str) -> Result<(), Failure> {
    let mut out = io::stdout().lock();
    if text.len() > 16 << 10 {
        // A roomier pipe lets its reader work while we do. On anything else this fails, harmlessly.
        _ = nix::fcntl::fcntl(&out, nix::fcntl::FcntlArg::F_SETPIPE_SZ(1 << 20));
    }
    out.write_all(text.as_bytes())
        .and_then(|()| out.flush())
        .map_err(|error| match error.kind() {
            io::ErrorKind::BrokenPipe => Failure::Unread,
            _ => Failure::Output(error),
        })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lines_break_between_words_and_choices() {
        assert_eq!(
            wrap("  log <errors|warnings> key-chain X", 4, 16),
            "  log <errors|\n    warnings>\n    key-chain X"
        );
        assert_eq!(wrap("  a   short one", 4, 16), "  a   short one");
    }
}
