//! The interactive prompt: line editing, `?`, Tab, history and reconnecting.

use std::cell::RefCell;
use std::path::Path;
use std::rc::Rc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use nix::sys::signal::{SaFlags, SigAction, SigHandler, SigSet, Signal, sigaction};
use rustyline::completion::{Completer, Pair};
use rustyline::error::ReadlineError;
use rustyline::history::FileHistory;
use rustyline::{
    Cmd, CompletionType, ConditionalEventHandler, Editor, Event, EventContext, EventHandler,
    ExternalPrinter, KeyEvent,
};

use super::connection::{Connection, INTERRUPTED};
use super::{Failure, Shell, pager, paths, print, report};
use crate::config::LineReader;
use crate::daemon::Writer;
use crate::daemon::protocol::{Reply, Request};
use crate::grammar::mask_secrets;
use crate::session::Input;

/// A key that ends the line without entering it.
#[derive(Clone, Copy)]
enum Key {
    /// With where the cursor was.
    Help(usize),
    End,
}

struct Hotkey(fn(usize) -> Key, Arc<Mutex<Option<Key>>>);

impl ConditionalEventHandler for Hotkey {
    fn handle(
        &self,
        _: &Event,
        _: rustyline::RepeatCount,
        _: bool,
        context: &EventContext<'_>,
    ) -> Option<Cmd> {
        *self.1.lock().ok()? = Some((self.0)(context.pos()));
        Some(Cmd::AcceptLine)
    }
}

struct Helper(Rc<RefCell<Shell>>);

impl Completer for Helper {
    type Candidate = Pair;

    fn complete(
        &self,
        line: &str,
        at: usize,
        _: &rustyline::Context<'_>,
    ) -> rustyline::Result<(usize, Vec<Pair>)> {
        let (connection, mut words) = (&mut self.0.borrow_mut().connection, Vec::new());
        connection.send(&Request::Complete(line[..at].into()));
        while let Some(reply) = connection
            .next()
            .ok()
            .filter(|reply| !matches!(reply, Reply::Done(_)))
        {
            if let Reply::Completions(found) = reply {
                words = found;
            }
        }
        let start = line[..at]
            .rfind([' ', '\t', '|'])
            .map_or(0, |space| space + 1);
        Ok((
            start,
            words
                .into_iter()
                .map(|word| Pair {
                    replacement: format!("{word} "),
                    display: word,
                })
                .collect(),
        ))
    }
}

impl rustyline::hint::Hinter for Helper {
    type Hint = String;
}
impl rustyline::highlight::Highlighter for Helper {}
impl rustyline::validate::Validator for Helper {}
impl rustyline::Helper for Helper {}

/// From now on Ctrl-C stops the running command, and Ctrl-Z does not suspend a router.
fn catch_keys() {
    extern "C" fn interrupt(_: nix::libc::c_int) {
        INTERRUPTED.store(true, Relaxed);
    }
    let action = SigAction::new(
        SigHandler::Handler(interrupt),
        SaFlags::SA_RESTART,
        SigSet::empty(),
    );
    for signal in [Signal::SIGINT, Signal::SIGTSTP] {
        // SAFETY: the handler only stores to an atomic, which is async-signal-safe.
        _ = unsafe { sigaction(signal, &action) };
    }
}

impl Shell {
    /// Runs something at the prompt, where no failure ends the shell. Returns false to end it.
    fn attempt(&mut self, work: impl FnOnce(&mut Shell) -> Result<bool, Failure>) -> bool {
        self.input = Input::Terminal {
            width: pager::window().0,
        };
        INTERRUPTED.store(false, Relaxed);
        catch_keys();
        let outcome = self.reconnect().and_then(|()| work(self));
        outcome.unwrap_or_else(|failure| {
            report(&failure.to_string());
            !matches!(failure, Failure::Unread)
        })
    }

    fn reconnect(&mut self) -> Result<(), Failure> {
        if !self.connection.is_closed() {
            return Ok(());
        }
        let stream = (self.dial)(self.current.as_deref())
            .map_err(|_| "The daemon is not back yet; Ctrl-D leaves".to_owned())?;
        self.connection = Connection::new(stream, &self.aside, self.input)?;
        let was_configuring = self.state.prompt.ends_with(")# ");
        self.line("")?;
        print("Reconnected to the daemon, which has restarted.\n")?;
        if was_configuring {
            Err(
                "The new session is not in configuration mode, so the line was not run"
                    .to_owned()
                    .into(),
            )
        } else {
            Ok(())
        }
    }
}

fn remember(editor: &mut Editor<Helper, FileHistory>, file: Option<&Path>, line: &str) {
    // A line with a key in it is left out, since a masked one could be recalled and entered.
    if mask_secrets(line) == line && editor.add_history_entry(line.trim()).unwrap_or(false) {
        file.into_iter()
            .for_each(|file| _ = editor.append_history(file));
    }
}

pub fn interact(mut shell: Shell) -> Result<(), Failure> {
    let broken =
        |error: ReadlineError| Failure::Refused(format!("Cannot use the terminal: {error}"));
    let config = rustyline::Config::builder()
        .completion_type(CompletionType::List)
        .max_history_size(1000)
        .map_err(broken)?
        .build();
    let mut editor: Editor<Helper, FileHistory> = Editor::with_config(config).map_err(broken)?;
    if let Ok(mut printer) = editor.create_external_printer() {
        _ = Writer::spawn(move |line| _ = printer.print(line + "\n"))
            .map(|writer| shell.aside.prompt.set(writer));
    }
    shell.line("")?;
    let (shell, pressed, history) = (
        Rc::new(RefCell::new(shell)),
        Arc::new(Mutex::new(None)),
        paths::history(),
    );
    editor.set_helper(Some(Helper(shell.clone())));
    editor.bind_sequence(
        KeyEvent::from('?'),
        EventHandler::Conditional(Box::new(Hotkey(Key::Help, pressed.clone()))),
    );
    editor.bind_sequence(
        KeyEvent::ctrl('Z'),
        EventHandler::Conditional(Box::new(Hotkey(|_| Key::End, pressed.clone()))),
    );
    history
        .iter()
        .for_each(|file| _ = editor.load_history(file));
    let (mut kept, mut going) = ((String::new(), String::new()), true);
    while going {
        let (prompt, (left, right)) = (
            shell.borrow().state.prompt.clone(),
            std::mem::take(&mut kept),
        );
        let typed = editor.readline_with_initial(&prompt, (&left, &right));
        let shell = &mut *shell.borrow_mut();
        going = match (typed, pressed.lock().ok().and_then(|mut key| key.take())) {
            (Ok(line), Some(Key::Help(at))) => {
                let (left, right) = line.split_at(line.floor_char_boundary(at));
                kept = (left.into(), right.into());
                shell.attempt(|shell| shell.call(&Request::Help(left.into())).map(|_| true))
            }
            (Ok(_), Some(Key::End)) => shell.attempt(|shell| shell.line("end")),
            (Ok(text), None)
                if shell.connection.is_closed() && ["exit", "quit"].contains(&text.trim()) =>
            {
                false
            }
            // The prompt may have changed.
            (Ok(text), None) if text.is_empty() => shell.attempt(|shell| shell.line("")),
            // A paste arrives as one piece.
            (Ok(text), None) => LineReader::new(text.as_bytes())
                .into_text("input")
                .unwrap_or(text)
                .lines()
                .all(|line| {
                    remember(&mut editor, history.as_deref(), line);
                    shell.attempt(|shell| shell.line(line))
                }),
            (Err(ReadlineError::Eof), _) => {
                !shell.connection.is_closed() && shell.attempt(|shell| shell.line("exit"))
            }
            (Err(ReadlineError::Interrupted | ReadlineError::Signal(_)), _) => true,
            (Err(ReadlineError::Io(error)), _)
                if error.kind() == std::io::ErrorKind::InvalidData =>
            {
                report("The terminal sent bytes that are not UTF-8");
                true
            }
            (Err(error), _) => return Err(broken(error)),
        };
    }
    let shell = &mut *shell.borrow_mut();
    if shell.connection.is_closed() {
        Ok(())
    } else {
        shell.finish()
    }
}
