//! One session's socket. Log lines and captured packets are dealt with as they arrive.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::net::UnixStream;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::sync::{Arc, Mutex, OnceLock};
use std::time::Duration;

use super::capture::{CaptureError, CaptureFile};
use super::failure::Failure;
use super::output::print;
use crate::daemon::Writer;
use crate::daemon::protocol::{Next, Reply, Request, encode};
use crate::session::Input;

/// Set by Ctrl-C while a command runs.
pub static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Where lines that nobody asked for go: above the prompt if there is one, and else to stderr.
#[derive(Default)]
pub struct Aside {
    prompt: OnceLock<Writer>,
}

impl Aside {
    pub fn divert(&self, prompt: Writer) {
        _ = self.prompt.set(prompt);
    }

    fn say(&self, line: String) {
        match self.prompt.get() {
            Some(prompt) => prompt.push(line),
            None => _ = writeln!(io::stderr(), "{line}"),
        }
    }
}

type SharedCapture = Arc<Mutex<Option<CaptureFile>>>;

struct Reader {
    input: BufReader<UnixStream>,
    aside: Arc<Aside>,
    capture: SharedCapture,
    line: Vec<u8>,
}

impl Reader {
    /// None when the daemon has gone.
    fn next(&mut self) -> Option<Reply> {
        loop {
            self.line.clear();
            self.input.read_until(b'\n', &mut self.line).ok()?;
            match serde_json::from_slice(&self.line).ok()? {
                Reply::Raw(length) => {
                    let mut text = String::with_capacity(length.min(1 << 20) as usize);
                    let read = (&mut self.input)
                        .take(length.into())
                        .read_to_string(&mut text)
                        .ok()?;
                    return (read == length as usize).then_some(Reply::Out(text));
                }
                Reply::Log(line) => self.aside.say(line),
                Reply::Packet(packet) => self
                    .capture
                    .lock()
                    .ok()?
                    .iter_mut()
                    .for_each(|file| file.write(&packet)),
                Reply::CaptureEnded { dropped } => {
                    self.capture
                        .lock()
                        .ok()?
                        .iter_mut()
                        .for_each(|file| file.end(dropped));
                    return Some(Reply::CaptureEnded { dropped });
                }
                // The file is made here, before the first packet can be read.
                Reply::Done(done) => {
                    if let Some(Next::Capture { path, .. }) = &done.next {
                        *self.capture.lock().ok()? = Some(CaptureFile::create(path));
                    }
                    return Some(Reply::Done(done));
                }
                reply => return Some(reply),
            }
        }
    }
}

enum Replies {
    /// For `-c`, which is always waiting for an answer, and should start quickly.
    Direct(Reader),
    Threaded(Receiver<Reply>),
}

pub struct Connection {
    stream: UnixStream,
    replies: Replies,
    capture: SharedCapture,
    /// The daemon has closed the socket, or we have.
    closed: Arc<AtomicBool>,
}

impl Connection {
    pub fn new(
        stream: UnixStream,
        aside: &Arc<Aside>,
        input: Input,
    ) -> Result<Connection, Failure> {
        let capture = SharedCapture::default();
        let closed = Arc::new(AtomicBool::new(false));
        let socket =
            BufReader::with_capacity(1 << 16, stream.try_clone().map_err(|_| Failure::Lost)?);
        let mut reader = Reader {
            input: socket,
            aside: aside.clone(),
            capture: capture.clone(),
            line: Vec::new(),
        };
        if input == Input::Arguments {
            return Ok(Connection {
                stream,
                replies: Replies::Direct(reader),
                capture,
                closed,
            });
        }
        let (sender, receiver) = sync_channel(2);
        let ended = closed.clone();
        let relay = move || {
            while reader
                .next()
                .is_some_and(|reply| sender.send(reply).is_ok())
            {}
            if !ended.swap(true, Relaxed) && input != Input::Script {
                reader
                    .aside
                    .say("% The daemon has gone. The next command will try to reconnect.".into());
            }
        };
        std::thread::Builder::new()
            .spawn(relay)
            .map_err(|_| Failure::Lost)?;
        Ok(Connection {
            stream,
            replies: Replies::Threaded(receiver),
            capture,
            closed,
        })
    }

    pub fn is_closed(&self) -> bool {
        self.closed.load(Relaxed)
    }

    /// A failure shows when the answer is read, after any last words of the daemon's.
    pub fn send(&mut self, request: &Request) {
        _ = self.stream.write_all(&encode(request));
    }

    pub fn next(&mut self) -> Result<Reply, Failure> {
        let reply = loop {
            if INTERRUPTED.swap(false, Relaxed) {
                self.send(&Request::Interrupt);
            }
            match &mut self.replies {
                Replies::Direct(reader) => break reader.next().ok_or(Failure::Lost)?,
                Replies::Threaded(receiver) => {
                    match receiver.recv_timeout(Duration::from_millis(50)) {
                        Err(RecvTimeoutError::Timeout) => {}
                        reply => break reply.map_err(|_| Failure::Lost)?,
                    }
                }
            }
        };
        if let Reply::CaptureEnded { .. } = reply
            && let Some(summary) = self
                .capture
                .lock()
                .ok()
                .and_then(|mut file| file.take()?.summary())
        {
            print(&(summary? + "\n"))?;
        }
        Ok(reply)
    }

    pub fn is_capturing(&self) -> bool {
        self.capture.lock().is_ok_and(|file| file.is_some())
    }

    /// Why the file of the capture that has just begun could not be made.
    pub fn capture_fault(&self) -> Option<CaptureError> {
        self.capture.lock().ok()?.as_ref()?.fault()
    }

    pub fn await_capture(&mut self) -> Result<(), Failure> {
        while !matches!(self.next()?, Reply::CaptureEnded { .. }) {}
        Ok(())
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.closed.store(true, Relaxed);
        _ = self.stream.shutdown(std::net::Shutdown::Both);
    }
}
