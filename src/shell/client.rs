//! Sending lines to a router, and doing what its answers ask.

use std::collections::BTreeMap;
use std::io;
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::rc::Rc;
use std::sync::Arc;

use super::connection::{Aside, Connection};
use super::failure::Failure;
use super::output::{print, warn};
use super::pager::Pager;
use super::terminal::Terminal;
use crate::config::{Dialect, LineReader, Text, read_text};
use crate::daemon::Writer;
use crate::daemon::protocol::{Done, Next, Reply, Request, Stretch};
use crate::session::{Completion, Input};

/// The fewest and the most lines in one request, and the bytes after which it takes no more.
const FEWEST_LINES: usize = 16;
const MOST_LINES: usize = 2048;
const MOST_BYTES: usize = 100 << 10;

/// Opens a session: with a lab's router by name, or with the only or first router.
pub type Dial = Box<dyn Fn(Option<&str>) -> Result<UnixStream, Failure>>;

/// How a line is shown after its prompt.
pub type Echo = fn(&str) -> String;

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Flow {
    Continue,
    Exit,
}

/// How far a request's lines got.
pub struct Progress {
    pub lines: usize,
    /// Of the last of them. Those before it succeeded.
    pub outcome: Result<Flow, Failure>,
}

pub struct Shell {
    dial: Dial,
    connection: Connection,
    /// A lab's other sessions, which keep their traces and captures, and the name of this one.
    others: BTreeMap<Option<String>, Connection>,
    current: Option<String>,
    aside: Arc<Aside>,
    input: Input,
    terminal: Option<Rc<Terminal>>,
    /// The last answer's prompt and settings.
    state: Done,
    /// How many lines to offer next. Those that the daemon does not get to must be sent again.
    stride: usize,
}

/// The lines that follow those of `passed`, each after the prompt that the one before it left.
fn echoed(passed: &[Stretch], lines: &[String], echo: Echo) -> String {
    let prompts = passed
        .iter()
        .flat_map(|each| std::iter::repeat_n(&each.prompt, each.lines));
    let mut text = String::new();
    for (prompt, line) in prompts.zip(&lines[1..]) {
        text.extend([prompt, &echo(line), "\n"]);
    }
    text
}

impl Shell {
    pub fn open(dial: Dial, first: Option<String>, input: Input) -> Result<Shell, Failure> {
        let aside = Arc::new(Aside::default());
        let connection = Connection::new(dial(first.as_deref())?, &aside, input)?;
        Ok(Shell {
            dial,
            connection,
            others: BTreeMap::new(),
            current: first,
            aside,
            input,
            terminal: None,
            state: Done::default(),
            stride: MOST_LINES,
        })
    }

    /// From now on output is paged, and traces go above the prompt.
    pub(super) fn attach(&mut self, terminal: Rc<Terminal>) {
        let screen = terminal.screen.clone();
        if let Ok(writer) = Writer::spawn(move |line| screen.trace(&line)) {
            self.aside.divert(writer);
        }
        self.terminal = Some(terminal);
    }

    pub(super) fn set_input(&mut self, input: Input) {
        self.input = input;
    }

    pub(super) fn prompt(&self) -> &str {
        &self.state.prompt
    }

    pub(super) fn is_connected(&self) -> bool {
        !self.connection.is_closed()
    }

    pub(super) fn pager(&self) -> Pager<'_> {
        Pager::new(self.terminal.as_deref(), self.state.page_length)
    }

    /// Sends a request and shows its answer, but for the replies that `take` keeps for itself.
    /// Returns what the daemon wants done next.
    fn call_with(
        &mut self,
        request: &Request,
        mut take: impl FnMut(Reply) -> Option<Reply>,
    ) -> Result<Option<Next>, Failure> {
        self.connection.send(request);
        let mut pager = Pager::new(self.terminal.as_deref(), self.state.page_length);
        loop {
            match take(self.connection.next()?) {
                Some(Reply::Out(text)) if !pager.write(&text)? => {
                    self.connection.send(&Request::Interrupt)
                }
                Some(Reply::Live) => pager.stop_paging(),
                Some(Reply::Help) => pager.begin_help(),
                Some(Reply::Clear) => pager.clear()?,
                Some(Reply::Warning(warning)) => warn(&warning),
                Some(Reply::Done(mut done)) => {
                    let error = done.error.take();
                    let next = done.next.take();
                    self.state = done;
                    return error.map_or(Ok(next), |error| Err(Failure::Refused(error)));
                }
                _ => {}
            }
        }
    }

    fn call(&mut self, request: &Request) -> Result<Option<Next>, Failure> {
        self.call_with(request, Some)
    }

    fn request_for(&self, text: &str) -> Request {
        Request::Line {
            text: text.into(),
            input: self.input,
        }
    }

    pub(super) fn line(&mut self, text: &str) -> Result<Flow, Failure> {
        let next = self.call(&self.request_for(text))?;
        self.follow(next)
    }

    /// Runs the first of the lines, and as many more as the daemon takes in one go. With `echo`,
    /// each but the first is shown as if it had been typed.
    pub(super) fn some_lines(&mut self, lines: &[String], echo: Option<Echo>) -> Progress {
        let mut bytes = 0;
        let has_room = |line: &&String| {
            bytes += line.len();
            bytes - line.len() <= MOST_BYTES
        };
        let request = Request::Lines {
            lines: lines
                .iter()
                .take(self.stride)
                .take_while(has_room)
                .cloned()
                .collect(),
            input: self.input,
        };
        let mut count = 1;
        let mut printed = Ok(());
        let next = self.call_with(&request, |reply| {
            let Reply::Passed(passed) = reply else {
                return Some(reply);
            };
            count += passed.iter().map(|each| each.lines).sum::<usize>();
            if let Some(echo) = echo {
                printed = print(&echoed(&passed, lines, echo));
            }
            None
        });
        // What the daemon does not take has to be sent again.
        let growth = if count >= self.stride {
            3 * count
        } else {
            count / 4
        };
        self.stride = (count + growth).clamp(FEWEST_LINES, MOST_LINES);
        Progress {
            lines: count.min(lines.len()),
            outcome: printed.and(next).and_then(|next| self.follow(next)),
        }
    }

    /// Sends an empty line. Returns the warnings that were due, without showing them.
    pub(super) fn take_warnings(&mut self) -> Vec<String> {
        let mut warnings = Vec::new();
        _ = self.call_with(&self.request_for(""), |reply| match reply {
            Reply::Warning(warning) => {
                warnings.push(warning);
                None
            }
            other => Some(other),
        });
        warnings
    }

    pub(super) fn help(&mut self, text: &str) -> Result<(), Failure> {
        self.call(&Request::Help(text.into())).map(drop)
    }

    /// Empty if the daemon cannot be asked.
    pub(super) fn completion(&mut self, text: &str) -> Completion {
        let mut found = Completion::default();
        _ = self.call_with(&Request::Complete(text.into()), |reply| match reply {
            Reply::Completion(completion) => {
                found = completion;
                None
            }
            other => Some(other),
        });
        found
    }

    fn follow(&mut self, next: Option<Next>) -> Result<Flow, Failure> {
        match next {
            None => {}
            Some(Next::Exit) => return Ok(Flow::Exit),
            Some(Next::Replace(path)) => self.load(Path::new(&path), None, true)?,
            Some(Next::Merge(path)) => self.load(Path::new(&path), None, false)?,
            Some(Next::Capture { path, wait }) => self.capture(&path, wait)?,
            Some(Next::Connect(name)) => self.connect(name)?,
        }
        Ok(Flow::Continue)
    }

    fn connect(&mut self, name: String) -> Result<(), Failure> {
        let name = Some(name);
        if self.current == name {
            return Ok(());
        }
        let there = match self.others.remove(&name) {
            Some(there) => there,
            None => Connection::new((self.dial)(name.as_deref())?, &self.aside, self.input)?,
        };
        let here = std::mem::replace(&mut self.connection, there);
        self.others
            .insert(std::mem::replace(&mut self.current, name), here);
        self.line("end").map(drop)
    }

    /// Opens a new session if the daemon has restarted.
    pub(super) fn reconnect(&mut self) -> Result<(), Failure> {
        if self.is_connected() {
            return Ok(());
        }
        let stream = (self.dial)(self.current.as_deref()).map_err(|_| Failure::NotBack)?;
        self.connection = Connection::new(stream, &self.aside, self.input)?;
        let was_configuring = self.state.prompt.ends_with(")# ");
        self.line("")?;
        print("Reconnected to the daemon, which has restarted.\n")?;
        if was_configuring {
            Err(Failure::ModeLost)
        } else {
            Ok(())
        }
    }

    pub fn load(
        &mut self,
        path: &Path,
        dialect: Option<Dialect>,
        replace: bool,
    ) -> Result<(), Failure> {
        self.load_text(read_text(path)?, dialect, replace)
    }

    /// Merges all of the standard input, as a file.
    pub fn load_stdin(&mut self, dialect: Dialect) -> Result<(), Failure> {
        let text = LineReader::new(io::stdin().lock()).read_all("stdin")?;
        self.load_text(text, Some(dialect), false)
    }

    fn load_text(
        &mut self,
        text: Text,
        dialect: Option<Dialect>,
        replace: bool,
    ) -> Result<(), Failure> {
        text.assumption().inspect(|assumption| warn(assumption));
        let request = Request::Load {
            name: text.name,
            text: text.content,
            replace,
            dialect,
        };
        self.call(&request).map(drop)
    }

    /// Runs every line of a file, whatever becomes of the others.
    pub(super) fn play(&mut self, text: Text, dialect: Option<Dialect>) -> Result<(), Failure> {
        if dialect.unwrap_or_else(|| Dialect::of(&text.content)) == Dialect::Ios {
            return self.load_text(text, dialect, false);
        }
        text.assumption().inspect(|assumption| warn(assumption));
        self.call(&Request::Play(text.content)).map(drop)
    }

    /// What a command prints, which is not shown.
    pub(super) fn output_of(&mut self, line: &str) -> Result<String, Failure> {
        let mut output = String::new();
        self.call_with(&self.request_for(line), |reply| match reply {
            Reply::Out(text) => {
                output += &text;
                None
            }
            other => Some(other),
        })?;
        Ok(output)
    }

    pub fn save(&mut self) -> Result<(), Failure> {
        ["end", "enable", "write"]
            .into_iter()
            .try_for_each(|line| self.line(line).map(drop))
    }

    fn capture(&mut self, path: &str, wait: bool) -> Result<(), Failure> {
        if let Some(error) = self.connection.capture_fault() {
            // It may have ended already.
            _ = self.call(&self.request_for("no capture"));
            return Err(error.into());
        }
        if wait {
            self.connection.await_capture()
        } else {
            print(&format!("Capturing to {path}; 'no capture' stops\n"))
        }
    }

    /// Ends the sessions, with any last warnings.
    pub fn finish(&mut self) -> Result<(), Failure> {
        if self.state.loose_ends
            || self.input != Input::Arguments
            || self.connection.is_capturing()
            || !self.others.is_empty()
        {
            self.call(&Request::Finish)?;
        }
        while let Some((_, other)) = self.others.pop_first() {
            self.connection = other;
            self.call(&Request::Finish)?;
        }
        Ok(())
    }
}
