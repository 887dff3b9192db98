//! The line that is being typed, and rustyline, which edits it.
//!
//! rustyline reads ahead and keeps or drops what it has read, and it ends each redraw with escape
//! codes. So it never has the real terminal's input. From the first editing key of a line it runs on
//! a pty of its own, and is fed one key at a time until a key comes that is the prompt's.

use std::fs::File;
use std::io::{self, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError, TryRecvError, channel};
use std::time::Duration;

use nix::sys::termios::{FlushArg, SetArg, cfmakeraw, tcflush, tcgetattr, tcsetattr};
use rustyline::history::FileHistory;
use rustyline::{
    Cmd, ConditionalEventHandler, EventContext, EventHandler, KeyCode, KeyEvent, Modifiers,
    RepeatCount,
};

use super::keyboard::{Event, Pressed};
use super::keys::Key;
use super::screen::Screen;
use super::terminal::Terminal;

/// Keys that we press ourselves, with the bytes that mean them.
const REDRAW: FunctionKey = FunctionKey {
    number: 11,
    bytes: b"\x1b[23~",
};
const RETURN: FunctionKey = FunctionKey {
    number: 12,
    bytes: b"\x1b[24~",
};
/// How often the editor is told of traces, and asked again to return.
const TICK: Duration = Duration::from_millis(40);
const HISTORY_LINES: usize = 1000;
/// Longer text is put in the line directly, since the editor redraws for each character.
const SHORT_TEXT: usize = 256;
const CTRL_R: u8 = 0x12;
const CTRL_U: u8 = 0x15;
const CTRL_W: u8 = 0x17;

struct FunctionKey {
    number: u8,
    bytes: &'static [u8],
}

/// The bytes on each side of the cursor, in whatever encoding the terminal has.
#[derive(Default)]
pub struct Line {
    before: Vec<u8>,
    after: Vec<u8>,
}

/// Text that takes one cell for each character of a line, and moves the cursor no other way.
pub fn visible(text: &str) -> String {
    if text.is_ascii() && !text.as_bytes().iter().any(u8::is_ascii_control) {
        return text.into();
    }
    text.replace('\t', " ")
        .replace(char::is_control, "\u{fffd}")
}

impl Line {
    pub fn is_empty(&self) -> bool {
        self.before.is_empty() && self.after.is_empty()
    }

    pub fn has_cursor_at_end(&self) -> bool {
        self.after.is_empty()
    }

    pub fn before_cursor(&self) -> String {
        String::from_utf8_lossy(&self.before).into()
    }

    fn after_cursor(&self) -> String {
        String::from_utf8_lossy(&self.after).into()
    }

    pub fn shown(&self) -> String {
        visible(&(self.before_cursor() + &self.after_cursor()))
    }

    pub fn into_bytes(self) -> Vec<u8> {
        [self.before, self.after].concat()
    }

    pub fn insert(&mut self, text: &[u8]) {
        self.before.extend_from_slice(text);
    }

    /// Puts `text` in place of the last bytes before the cursor.
    pub fn replace(&mut self, length: usize, text: &str) {
        self.before
            .truncate(self.before.len().saturating_sub(length));
        self.insert(text.as_bytes());
    }

    pub fn delete_under_cursor(&mut self) {
        self.after = String::from_iter(self.after_cursor().chars().skip(1)).into();
    }

    /// What a terminal's driver would do with a key, for when rustyline cannot run.
    fn erase(&mut self, key: &[u8]) {
        let mut text = self.before_cursor();
        match key {
            [0x08 | 0x7f] => drop(text.pop()),
            [CTRL_U] => text.clear(),
            [CTRL_W] => text.truncate(text.trim_end().rfind(' ').map_or(0, |at| at + 1)),
            _ => return,
        }
        self.before = text.into();
    }
}

struct Redraw(Arc<Screen>);

impl ConditionalEventHandler for Redraw {
    fn handle(
        &self,
        _: &rustyline::Event,
        _: RepeatCount,
        _: bool,
        context: &EventContext<'_>,
    ) -> Option<Cmd> {
        self.0.release_traces(context.line(), context.pos());
        Some(Cmd::Repaint)
    }
}

/// Notes where the cursor was.
struct Return(Arc<AtomicUsize>);

impl ConditionalEventHandler for Return {
    fn handle(
        &self,
        _: &rustyline::Event,
        _: RepeatCount,
        _: bool,
        context: &EventContext<'_>,
    ) -> Option<Cmd> {
        self.0.store(context.pos(), Relaxed);
        Some(Cmd::AcceptLine)
    }
}

/// Makes a new pty the standard input, which is where rustyline reads. Returns its other end.
fn replace_stdin() -> nix::Result<File> {
    let pty = nix::pty::openpty(None, None)?;
    let mut settings = tcgetattr(&pty.slave)?;
    cfmakeraw(&mut settings);
    tcsetattr(&pty.slave, SetArg::TCSANOW, &settings)?;
    nix::unistd::dup2_stdin(&pty.slave)?;
    Ok(pty.master.into())
}

fn is_for_editor(text: &[u8]) -> bool {
    text.len() <= SHORT_TEXT
        && std::str::from_utf8(text).is_ok_and(|text| !text.contains(char::is_control))
}

/// Passes keys on until one is the prompt's. `returned` closes when the editor has returned.
fn feed(mut pty: &File, terminal: &Terminal, returned: Receiver<()>) -> io::Result<()> {
    let mut is_searching = false;
    while returned.try_recv() == Err(TryRecvError::Empty) {
        match terminal.keyboard.next(Some(TICK)) {
            Event::Key(Pressed {
                key: Key::Text(text),
                ..
            }) if is_for_editor(&text) => pty.write_all(&text)?,
            Event::Key(Pressed {
                key: Key::Edit(key),
                ..
            }) => {
                is_searching =
                    key == [CTRL_R] || (is_searching && matches!(key[..], [0x08 | 0x7f]));
                pty.write_all(&key)?;
            }
            // Any key but a letter would end a search of the history.
            Event::Idle if terminal.screen.holds_traces() && !is_searching => {
                pty.write_all(REDRAW.bytes)?
            }
            Event::Idle => {}
            other => {
                terminal.keyboard.put_back(other);
                break;
            }
        }
    }
    // An unfinished command, such as Ctrl-X, takes the first for its own.
    loop {
        pty.write_all(RETURN.bytes)?;
        if returned.recv_timeout(TICK) != Err(RecvTimeoutError::Timeout) {
            return Ok(());
        }
    }
}

pub struct Editor {
    rustyline: rustyline::Editor<(), FileHistory>,
    /// None on a dumb terminal, or if the system has no pty to give.
    pty: Option<File>,
    cursor: Arc<AtomicUsize>,
}

impl Editor {
    pub fn new(terminal: &Terminal) -> rustyline::Result<Editor> {
        let pty = terminal
            .screen
            .takes_codes()
            .then(|| replace_stdin().ok())
            .flatten();
        let config = rustyline::Config::builder()
            .max_history_size(HISTORY_LINES)?
            .bracketed_paste(false)
            .build();
        let mut rustyline = rustyline::Editor::with_config(config)?;
        let cursor = Arc::new(AtomicUsize::new(0));
        let mut bind = |key: FunctionKey, handler| {
            let event = KeyEvent(KeyCode::F(key.number), Modifiers::NONE);
            rustyline.bind_sequence(event, EventHandler::Conditional(handler));
        };
        bind(REDRAW, Box::new(Redraw(terminal.screen.clone())));
        bind(RETURN, Box::new(Return(cursor.clone())));
        Ok(Editor {
            rustyline,
            pty,
            cursor,
        })
    }

    pub fn history(&mut self) -> &mut FileHistory {
        self.rustyline.history_mut()
    }

    /// Edits the line, beginning with `first`, and returns when a key waits that is the prompt's.
    pub fn edit(&mut self, terminal: &Terminal, prompt: &str, line: &mut Line, first: &[u8]) {
        let Some(mut pty) = self.pty.as_ref() else {
            return line.erase(first);
        };
        _ = tcflush(io::stdin(), FlushArg::TCIFLUSH);
        _ = pty.write_all(first);
        terminal.screen.begin_editing(prompt);
        let before = visible(&line.before_cursor());
        let after = visible(&line.after_cursor());
        self.cursor.store(usize::MAX, Relaxed);
        let edited = std::thread::scope(|scope| {
            let (_running, returned) = channel();
            scope.spawn(move || feed(pty, terminal, returned));
            self.rustyline
                .readline_with_initial(prompt, (&before, &after))
        });
        if let Ok(text) = edited {
            let (before, after) =
                text.split_at(text.floor_char_boundary(self.cursor.load(Relaxed)));
            *line = Line {
                before: before.into(),
                after: after.into(),
            };
        }
        terminal.screen.end_editing(&line.shown());
    }
}
