//! The interactive prompt: what each key does, and how typed and pasted lines are run.

use std::io;
use std::rc::Rc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Instant;

use super::client::{Flow, Shell};
use super::completion::{Effect, complete, last_word};
use super::connection::INTERRUPTED;
use super::editing::{Editor, Line, visible};
use super::failure::Failure;
use super::history::Recorder;
use super::keyboard::{Event, PASTE_GAP, Pressed};
use super::keys::Key;
use super::output::{as_warning, print, report, warn, window};
use super::terminal::Terminal;
use crate::base::plural;
use crate::config::LineReader;
use crate::session::Input;

/// A paste that more lines may yet belong to.
struct Paste {
    /// When its latest line came.
    last: Instant,
    lines: usize,
    refused: usize,
}

struct Prompt {
    shell: Shell,
    terminal: Rc<Terminal>,
    editor: Editor,
    recorder: Recorder,
    line: Line,
    paste: Option<Paste>,
    /// Lines that came after the `exit` that ended the session.
    unrun: usize,
}

fn typed() -> Input {
    Input::Terminal {
        width: window().columns,
    }
}

/// Lines as a file of the same bytes would give them.
fn decode(bytes: &[u8]) -> Result<Vec<String>, Failure> {
    let text = LineReader::new(bytes).read_all("input")?;
    text.assumption().inspect(|assumption| warn(assumption));
    Ok(text.content.lines().map(String::from).collect())
}

fn say_dropped(lines: usize, why: &str) {
    if lines > 0 {
        warn(&format!("{} not run, {why}", plural(lines, "waiting line")));
    }
}

/// Shows a failure. At the prompt, only output that nobody reads ends the shell.
fn survive(outcome: Result<Flow, Failure>) -> Flow {
    match outcome {
        Ok(flow) => flow,
        Err(Failure::Unread) => Flow::Exit,
        Err(failure) => {
            report(&failure.to_string());
            Flow::Continue
        }
    }
}

impl Prompt {
    fn show(&self) {
        let text = self.shell.prompt().to_owned() + &self.line.shown();
        self.terminal.screen.show(text);
    }

    fn next_event(&mut self) -> Flow {
        self.show();
        if !self.line.has_cursor_at_end() {
            self.edit(&[]);
        }
        let limit = self.paste.as_ref().map(|_| PASTE_GAP);
        match self.terminal.keyboard.next(limit) {
            Event::Key(pressed) => return self.press(pressed),
            Event::Cancelled(lines) => {
                self.abandon_line();
                say_dropped(lines, "because of Ctrl-C");
            }
            Event::Idle => self.end_paste(),
            Event::Closed => return Flow::Exit,
        }
        Flow::Continue
    }

    fn press(&mut self, Pressed { key, at }: Pressed) -> Flow {
        match key {
            Key::Text(text) => self.line.insert(&text),
            Key::Edit(key) => self.edit(&key),
            Key::Enter => return self.enter(at),
            Key::Help => self.help(),
            Key::Complete => self.complete(),
            Key::Interrupt => self.abandon_line(),
            Key::Exit if !self.line.is_empty() => self.line.delete_under_cursor(),
            Key::Exit => return self.run_instead("exit"),
            Key::End => return self.run_instead("end"),
        }
        Flow::Continue
    }

    fn edit(&mut self, key: &[u8]) {
        self.recorder.save(self.editor.history());
        self.editor
            .edit(&self.terminal, self.shell.prompt(), &mut self.line, key);
    }

    fn abandon_line(&mut self) {
        self.line = Line::default();
        self.terminal.screen.enter();
    }

    fn help(&mut self) {
        let text = self.line.before_cursor();
        if self.shell.completion(&text).is_in_text {
            return self.line.insert(b"?");
        }
        self.terminal.screen.enter();
        INTERRUPTED.store(false, Relaxed);
        let outcome = self.shell.reconnect().and_then(|()| self.shell.help(&text));
        survive(outcome.map(|()| Flow::Continue));
    }

    fn complete(&mut self) {
        let text = self.line.before_cursor();
        let completion = self.shell.completion(&text);
        if completion.is_in_text {
            return self.line.insert(b"\t");
        }
        let begun = last_word(&text, &completion);
        match complete(begun, completion) {
            Effect::Nothing => {}
            Effect::Replace(word) => self.line.replace(begun.len(), &word),
            Effect::List(words) => {
                self.terminal.screen.enter();
                let mut pager = self.shell.pager();
                pager.begin_help();
                _ = pager.write(&words.join("  "));
            }
        }
    }

    /// Drops the line, and runs the command that a control key stands for.
    fn run_instead(&mut self, command: &str) -> Flow {
        self.end_paste();
        self.abandon_line();
        self.shell.set_input(typed());
        self.run(&[command.into()])
    }

    /// Runs the line, and those that were pasted behind it.
    fn enter(&mut self, at: Instant) -> Flow {
        if self
            .paste
            .as_ref()
            .is_some_and(|paste| at - paste.last >= PASTE_GAP)
        {
            self.end_paste();
        }
        self.terminal.screen.enter();
        let mut bytes = std::mem::take(&mut self.line).into_bytes();
        bytes.push(b'\n');
        if self.paste.is_some() || self.terminal.keyboard.has_more_of_burst(at) {
            let more = self.terminal.keyboard.take_pasted(at);
            bytes.extend(more.bytes);
            let paste = self.paste.get_or_insert(Paste {
                last: at,
                lines: 0,
                refused: 0,
            });
            paste.last = more.last;
            self.shell.set_input(Input::Paste {
                width: window().columns,
            });
        } else {
            self.shell.set_input(typed());
        }
        let lines = match decode(&bytes) {
            Ok(lines) => lines,
            Err(failure) => return survive(Err(failure)),
        };
        self.recorder.note(&lines);
        match &mut self.paste {
            Some(paste) => paste.lines += lines.len(),
            None => self.recorder.save(self.editor.history()),
        }
        self.run(&lines)
    }

    /// Runs lines, of which the first has been shown. One that is refused does not stop the rest.
    fn run(&mut self, mut lines: &[String]) -> Flow {
        if !self.shell.is_connected()
            && lines
                .first()
                .is_some_and(|line| ["exit", "quit"].contains(&line.trim()))
        {
            self.unrun = lines.len() - 1;
            return Flow::Exit;
        }
        let mut is_shown = true;
        loop {
            INTERRUPTED.store(false, Relaxed);
            if let Some(more) = self.terminal.keyboard.take_cancellation() {
                say_dropped(lines.len() + more, "because of Ctrl-C");
                return Flow::Continue;
            }
            let Some(first) = lines.first() else {
                return Flow::Continue;
            };
            if !std::mem::take(&mut is_shown) {
                _ = print(&format!("{}{}\n", self.shell.prompt(), visible(first)));
            }
            let mut count = 1;
            let outcome = self.shell.reconnect().and_then(|()| {
                let progress = self.shell.some_lines(lines, Some(visible));
                count = progress.lines;
                progress.outcome
            });
            lines = &lines[count..];
            // What is waiting was meant for a mode that a new session will not be in.
            let is_lost = outcome.as_ref().is_err_and(|failure| !failure.is_refusal());
            let dropped = is_lost.then(|| lines.len() + self.terminal.keyboard.discard());
            if let Some(paste) = &mut self.paste {
                paste.refused += usize::from(outcome.is_err());
            }
            if survive(outcome) == Flow::Exit {
                self.unrun = lines.len();
                return Flow::Exit;
            }
            if let Some(dropped) = dropped {
                say_dropped(dropped, "because of that");
                return Flow::Continue;
            }
        }
    }

    /// Says what could not be said while a paste went on: it may use a name before it defines it,
    /// and its errors may have scrolled away.
    fn end_paste(&mut self) {
        let Some(paste) = self.paste.take() else {
            return;
        };
        self.recorder.save(self.editor.history());
        self.shell.set_input(typed());
        let mut warnings = self.shell.take_warnings();
        if paste.refused > 0 && paste.lines >= window().rows.into() {
            let refused = plural(paste.refused, "error");
            warnings.push(format!("the paste of {} lines had {refused}", paste.lines));
        }
        for warning in warnings {
            self.terminal.screen.trace(&as_warning(&warning));
        }
    }
}

pub fn interact(mut shell: Shell, banner: &str) -> Result<(), Failure> {
    let terminal = Rc::new(Terminal::open().map_err(Failure::Terminal)?);
    let mut editor =
        Editor::new(&terminal).map_err(|error| Failure::Terminal(io::Error::other(error)))?;
    print(banner)?;
    shell.attach(terminal.clone());
    shell.line("")?;
    let mut prompt = Prompt {
        shell,
        terminal,
        recorder: Recorder::open(editor.history()),
        editor,
        line: Line::default(),
        paste: None,
        unrun: 0,
    };
    while prompt.next_event() == Flow::Continue {}
    prompt.end_paste();
    say_dropped(
        prompt.unrun + prompt.terminal.keyboard.close(),
        "since the session has ended",
    );
    if prompt.shell.is_connected() {
        prompt.shell.finish()
    } else {
        Ok(())
    }
}
