//! The shell: a thin client of the control protocol, which knows no command itself.

mod capture;
mod connection;
mod pager;
pub mod paths;
mod prompt;
pub mod query;
pub mod script;

use std::collections::BTreeMap;
use std::io::{self, IsTerminal, Write};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::sync::Arc;

pub use prompt::interact;

use crate::base::cause;
use crate::config::read_file;
use crate::daemon::protocol::{Done, Next, Reply, Request};
use crate::session::Input;
use connection::{Aside, Connection};
use pager::Pager;

/// Why the program ends without success. Its message has not been shown yet.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// A command or a file was refused. Empty if that has been reported already.
    #[error("{0}")]
    Refused(String),
    #[error("{0}")]
    NoDaemon(String),
    /// Nobody is reading the output any more, as after `| head`.
    #[error("")]
    Unread,
}

impl From<String> for Failure {
    fn from(message: String) -> Failure {
        Failure::Refused(message)
    }
}

/// Opens a session: with a lab's router by name, or with the only or first router.
pub type Dial = Box<dyn Fn(Option<&str>) -> Result<UnixStream, Failure>>;

pub struct Shell {
    dial: Dial,
    connection: Connection,
    /// A lab's other sessions, which keep their traces and captures, and the name of this one.
    others: BTreeMap<Option<String>, Connection>,
    current: Option<String>,
    aside: Arc<Aside>,
    input: Input,
    /// The last answer's prompt and settings.
    state: Done,
}

/// Text in a colour, if the stream is a terminal and NO_COLOR allows.
fn paint(stream: &impl IsTerminal, colour: u8, text: &str) -> String {
    let allowed = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty())
        && std::env::var_os("TERM").is_none_or(|term| term != "dumb");
    if allowed && stream.is_terminal() {
        format!("\x1b[{colour}m{text}\x1b[0m")
    } else {
        text.into()
    }
}

pub fn report(error: &str) {
    let (first, rest) = error.split_at(error.find([':', '\n']).unwrap_or(error.len()));
    _ = writeln!(
        io::stderr(),
        "{}{rest}",
        paint(&io::stderr(), 31, &format!("% {first}"))
    );
}

/// Breaks text between words. It starts at `column`.
fn wrap(text: &str, mut column: usize, width: usize) -> String {
    let mut out = String::new();
    for word in text.split_inclusive(' ') {
        if column + word.len() > width && !out.is_empty() {
            out += "\n  ";
            column = 2;
        }
        out += word;
        column += word.len();
    }
    out
}

pub fn warn(warning: &str) {
    let (place, text) = warning.split_once("warning: ").unwrap_or(("", warning));
    let text = if io::stderr().is_terminal() {
        wrap(text, place.len() + 9, pager::window().0.into())
    } else {
        text.into()
    };
    _ = writeln!(
        io::stderr(),
        "{place}{} {text}",
        paint(&io::stderr(), 33, "warning:")
    );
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
            _ => format!("Cannot write the output: {}", cause(&error)).into(),
        })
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
            state: Done::default(),
        })
    }

    /// Sends a request and shows its answer. Returns what the daemon wants done next.
    fn call(&mut self, request: &Request) -> Result<Option<Next>, Failure> {
        self.connection.send(request);
        let mut pager = Pager::new(self.input, self.state.page_length);
        loop {
            match self.connection.next()? {
                Reply::Out(text) if !pager.write(&text)? => {
                    self.connection.send(&Request::Interrupt)
                }
                Reply::Live => pager.stop_paging(),
                Reply::Clear => pager.clear()?,
                Reply::Warning(warning) => warn(&warning),
                Reply::Done(mut done) => {
                    let (error, next) = (done.error.take(), done.next.take());
                    self.state = done;
                    return error.map_or(Ok(next), |error| Err(error.into()));
                }
                _ => {}
            }
        }
    }

    /// Runs a line. Returns false if it ends the session.
    fn line(&mut self, text: &str) -> Result<bool, Failure> {
        match self.call(&Request::Line {
            text: text.into(),
            input: self.input,
        })? {
            None => {}
            Some(Next::Exit) => return Ok(false),
            Some(Next::Replace(path)) => self.load(Path::new(&path), true)?,
            Some(Next::Capture { path, wait }) => self.capture(&path, wait)?,
            Some(Next::Connect(name)) if self.current.as_ref() != Some(&name) => {
                let there = match self.others.remove(&Some(name.clone())) {
                    Some(there) => there,
                    None => Connection::new((self.dial)(Some(&name))?, &self.aside, self.input)?,
                };
                self.others.insert(
                    self.current.replace(name),
                    std::mem::replace(&mut self.connection, there),
                );
                self.line("end")?;
            }
            Some(Next::Connect(_)) => {}
        }
        Ok(true)
    }

    pub fn load(&mut self, path: &Path, replace: bool) -> Result<(), Failure> {
        self.call(&Request::Load {
            name: path.display().to_string(),
            text: read_file(path)?,
            replace,
        })
        .map(drop)
    }

    fn capture(&mut self, path: &str, wait: bool) -> Result<(), Failure> {
        if let Some(error) = self.connection.capture_fault() {
            // It may have ended already.
            _ = self.call(&Request::Line {
                text: "no capture".into(),
                input: self.input,
            });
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
