//! Serving one shell. Waiting on it, for any reason, holds up nothing else.

use std::io;
use std::sync::Arc;
use std::time::{Duration, Instant};

use nix::unistd::{Uid, geteuid};
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::UnixStream;
use tokio::net::unix::{OwnedReadHalf, OwnedWriteHalf};
use tokio::sync::{Semaphore, SemaphorePermit};

use super::core::Shared;
use super::feed::Feed;
use super::protocol::{Done, LARGEST_REQUEST, Next, Reply, Request, encode};
use crate::base::limits;
use crate::session::{Action, Router, Session, User};
use crate::show::Output;

/// Only a few clients at a time may hold a file's worth of memory.
static LARGE_REQUESTS: Semaphore = Semaphore::const_new(4);
const SMALL_REQUEST: usize = 256 << 10;

/// Why a command did not run to its end.
pub enum Stop {
    Failed(String),
    Interrupted,
    Gone,
}

impl From<String> for Stop {
    fn from(error: String) -> Stop {
        Stop::Failed(error)
    }
}

impl From<io::Error> for Stop {
    fn from(_: io::Error) -> Stop {
        Stop::Gone
    }
}

struct Requests {
    input: BufReader<OwnedReadHalf>,
    line: Vec<u8>,
    large: Option<SemaphorePermit<'static>>,
}

impl Requests {
    /// May be cancelled without losing anything.
    async fn next(&mut self) -> Result<Request, Stop> {
        while !self.line.ends_with(b"\n") {
            let buffer = self.input.fill_buf().await?;
            let length = memchr::memchr(b'\n', buffer).map_or(buffer.len(), |at| at + 1);
            if length == 0 {
                return Err(Stop::Gone);
            }
            self.line.extend_from_slice(&buffer[..length]);
            self.input.consume(length);
            if self.line.len() > SMALL_REQUEST && self.large.is_none() {
                self.large = Some(
                    LARGE_REQUESTS
                        .try_acquire()
                        .map_err(|_| "Too many files are being loaded at once".to_owned())?,
                );
            }
            if self.line.len() > LARGEST_REQUEST {
                return Err(Stop::Failed("The request is too large".into()));
            }
        }
        self.large = None;
        let request = serde_json::from_slice(&std::mem::take(&mut self.line));
        request.map_err(|_| {
            Stop::Failed(
                "The daemon does not understand this client; are they the same version?".into(),
            )
        })
    }
}

pub struct Client {
    pub core: Shared,
    session: Session,
    requests: Requests,
    output: OwnedWriteHalf,
    feed: Arc<Feed>,
}

impl Drop for Client {
    fn drop(&mut self) {
        let mut core = self.core.borrow_mut();
        core.sessions -= 1;
        core.log.monitor(&self.feed, false);
        core.taps.stop(&self.feed);
    }
}

fn user(stream: &UnixStream) -> User {
    let uid = stream
        .peer_cred()
        .map(|credentials| Uid::from_raw(credentials.uid()))
        .ok();
    let name = match uid {
        Some(uid) if uid.is_root() => "root".into(),
        Some(uid) => format!("uid {uid}"),
        None => "unknown".into(),
    };
    User {
        name,
        trusted: uid.is_some_and(|uid| uid.is_root() || uid == geteuid()),
    }
}

pub async fn serve(core: Shared, stream: UnixStream) {
    let session = Session::new(user(&stream));
    // With room to run ahead, a large display seldom waits for the shell to be scheduled.
    _ = nix::sys::socket::setsockopt(
        &stream,
        nix::sys::socket::sockopt::SndBufForce,
        &(512 << 10),
    );
    let (input, output) = stream.into_split();
    core.borrow_mut().sessions += 1;
    let requests = Requests {
        input: BufReader::with_capacity(32 << 10, input),
        line: Vec::new(),
        large: None,
    };
    let mut client = Client {
        core,
        session,
        requests,
        output,
        feed: Arc::default(),
    };
    if let Err(Stop::Failed(error)) = client.run().await {
        _ = client
            .send(Reply::Done(Done {
                error: Some(error),
                next: Some(Next::Exit),
                ..Done::default()
            }))
            .await;
    }
}

impl Client {
    async fn run(&mut self) -> Result<(), Stop> {
        if self.core.borrow().sessions > limits::SESSIONS {
            return Err(format!("The daemon already has {} sessions", limits::SESSIONS).into());
        }
        loop {
            let lapse = {
                let core = self.core.borrow();
                self.session
                    .confirm_by(&core.router)
                    .and_then(|time| core.clock.instant(time))
            };
            let request = tokio::select! {
                () = async { tokio::time::sleep_until(lapse.unwrap_or_else(Instant::now).into()).await }, if lapse.is_some() => {
                    self.act(|session, router| {
                        router.handle_timeout();
                        session.catch_up(router);
                    });
                    self.session.warnings.drain(..).for_each(|line| self.feed.push(Reply::Log(format!("warning: {line}"))));
                    continue;
                }
                request = self.requests.next() => request?,
                reply = self.feed.next() => {
                    self.send(reply).await?;
                    continue;
                }
            };
            if request == Request::Interrupt {
                self.core.borrow_mut().taps.stop_waited(&self.feed);
                continue;
            }
            let (error, next) = match self.handle(request).await {
                Ok(next) => (None, next),
                Err(Stop::Interrupted) => (None, None),
                Err(Stop::Failed(error)) => (Some(error), None),
                Err(Stop::Gone) => return Ok(()),
            };
            let (prompt, page_length) = (
                self.session.prompt(&self.core.borrow().router),
                self.session.page_length,
            );
            let done = Done {
                error,
                prompt,
                page_length,
                loose_ends: self.session.has_loose_ends(),
                next,
            };
            let warnings = self.session.warnings.drain(..).map(Reply::Warning);
            self.output
                .write_all(
                    &warnings
                        .chain([Reply::Done(done)])
                        .flat_map(|reply| encode(&reply))
                        .collect::<Vec<u8>>(),
                )
                .await?;
        }
    }

    pub async fn send(&mut self, reply: Reply) -> io::Result<()> {
        self.output.write_all(&encode(&reply)).await
    }

    /// Awaits something, while passing on the log and watching for Ctrl-C.
    pub async fn wait<T>(&mut self, future: impl Future<Output = T>) -> Result<T, Stop> {
        let mut future = std::pin::pin!(future);
        loop {
            tokio::select! {
                biased;
                request = self.requests.next() => return Err(if request.is_ok() { Stop::Interrupted } else { Stop::Gone }),
                result = &mut future => return Ok(result),
                reply = self.feed.next() => self.send(reply).await?,
            }
        }
    }

    /// Lets the session act on the router, and the router on the host.
    fn act<T>(&mut self, act: impl FnOnce(&mut Session, &mut Router) -> T) -> T {
        let core = &mut *self.core.borrow_mut();
        core.tick();
        let result = act(&mut self.session, &mut core.router);
        if core.router.changed {
            self.session.warnings.extend(core.follow());
            // So that the next command, however soon it comes, sees what this one did.
            core.turn();
        }
        core.log.monitor(&self.feed, self.session.monitor);
        core.wake.notify_one();
        result
    }

    async fn handle(&mut self, request: Request) -> Result<Option<Next>, Stop> {
        let action = match request {
            Request::Line { text, input } => {
                self.session.input = input;
                self.act(|session, router| session.execute(router, &text))?
            }
            Request::Load {
                name,
                text,
                replace,
            } => self.act(|session, router| session.load(router, &name, &text, replace))?,
            Request::Help(text) | Request::Complete(text) if text.len() > limits::LINE => {
                return Err("The line is too long".to_owned().into());
            }
            Request::Help(text) => Action::Show(Output::text(
                self.act(|session, router| session.help(router, &text))
                    .map_err(String::from)?,
            )),
            Request::Complete(text) => {
                let completion: crate::session::Completion =
                    self.act(|session, router| session.complete(router, &text));
                self.send(Reply::Completions(completion.words)).await?;
                Action::Done
            }
            Request::Finish | Request::Interrupt => {
                self.act(|session, router| session.finish(router));
                self.stop_capture().await?;
                Action::Done
            }
        };
        self.perform(action).await
    }

    /// Returns whether there was one. The packets that are still queued go first.
    async fn stop_capture(&mut self) -> Result<bool, Stop> {
        let stopped = self.core.borrow_mut().taps.stop(&self.feed);
        for _ in 0..2 * limits::LOG_LINES {
            let Some(reply) = self.feed.pop() else { break };
            self.send(reply).await?;
        }
        Ok(stopped)
    }

    async fn perform(&mut self, action: Action) -> Result<Option<Next>, Stop> {
        match action {
            Action::Done => {}
            Action::Exit => return Ok(Some(Next::Exit)),
            Action::Replace(path) => return Ok(Some(Next::Replace(path))),
            Action::Connect(name) => return Ok(Some(Next::Connect(name))),
            Action::Capture(capture) => {
                let next = Next::Capture {
                    path: capture.path.clone(),
                    wait: capture.is_waited_for(),
                };
                let core = &mut *self.core.borrow_mut();
                core.taps.start(&self.feed, capture, core.router.now)?;
                return Ok(Some(next));
            }
            Action::StopCapture if self.stop_capture().await? => {}
            Action::StopCapture => return Err("This session is not capturing".to_owned().into()),
            Action::Show(output) => self.show(output).await?,
            Action::Sleep(duration) => self.wait(tokio::time::sleep(duration)).await?,
            Action::Ping(probe, count) => super::probes::ping(self, probe, count).await?,
            Action::Traceroute(probe) => super::probes::traceroute(self, probe).await?,
            Action::AwaitConvergence(patience) => {
                let lab = self.core.borrow().router.lab.clone();
                let converged = async {
                    // The command before this one gets a moment to start something.
                    tokio::time::sleep(Duration::from_millis(50)).await;
                    while lab.as_ref().is_some_and(|lab| !lab.has_converged()) {
                        tokio::time::sleep(Duration::from_millis(20)).await;
                    }
                };
                let late = |_| format!("The lab has not converged after {} s", patience.as_secs());
                self.wait(tokio::time::timeout(patience, converged))
                    .await?
                    .map_err(late)?;
            }
            Action::Watch { every, line } => loop {
                self.send(Reply::Clear).await?;
                self.send(Reply::Out(format!(
                    "Every {} s: {line}    (Ctrl-C stops)\n\n",
                    every.as_secs()
                )))
                .await?;
                match self.act(|session, router| session.execute_outside(router, &line)) {
                    Ok(Action::Show(output)) => self.show(output).await?,
                    outcome => {
                        self.send(Reply::Out(format!(
                            "% {}\n",
                            outcome.err().unwrap_or_default()
                        )))
                        .await?
                    }
                }
                self.wait(tokio::time::sleep(every)).await?;
            },
        }
        Ok(None)
    }

    async fn show(&mut self, mut output: Output) -> Result<(), Stop> {
        let mut piece = String::new();
        loop {
            piece.clear();
            self.core.borrow_mut().tick();
            let more = output.next(&self.core.borrow().router.engines, &mut piece);
            if !piece.is_empty() {
                self.send(Reply::Raw(piece.len() as u32)).await?;
                self.output.write_all(piece.as_bytes()).await?;
            }
            if !more {
                return Ok(());
            }
            self.wait(tokio::task::yield_now()).await?;
        }
    }
}
