//! The daemon's end of one control connection.

use std::io;
use std::sync::Arc;

use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::net::UnixStream;
use tokio::net::unix::{OwnedReadHalf, OwnedWriteHalf};
use tokio::sync::{Semaphore, SemaphorePermit};

use super::feed::Feed;
use super::protocol::{LARGEST_REQUEST, Reply, Request, encode};
use super::refusal::Refusal;

/// Only a few clients at a time may hold a file's worth of memory.
static LARGE_REQUESTS: Semaphore = Semaphore::const_new(4);
const SMALL_REQUEST: usize = 256 << 10;

/// Why a command did not run to its end.
pub enum Stop {
    Failed(Refusal),
    Interrupted,
    Gone,
}

impl From<Refusal> for Stop {
    fn from(refusal: Refusal) -> Stop {
        Stop::Failed(refusal)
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
                let permit = LARGE_REQUESTS.try_acquire();
                self.large = Some(permit.map_err(|_| Refusal::TooManyFiles)?);
            }
            if self.line.len() > LARGEST_REQUEST {
                return Err(Refusal::RequestTooLarge.into());
            }
        }
        self.large = None;
        let request = serde_json::from_slice(&std::mem::take(&mut self.line));
        Ok(request.map_err(|_| Refusal::NotUnderstood)?)
    }
}

/// What ended a wait.
pub enum Wakening<T> {
    Request(Result<Request, Stop>),
    Ready(T),
}

pub struct Channel {
    requests: Requests,
    output: OwnedWriteHalf,
    feed: Arc<Feed>,
}

impl Channel {
    pub fn new(stream: UnixStream) -> Channel {
        // With room to run ahead, a large display seldom waits for the shell to be scheduled.
        _ = nix::sys::socket::setsockopt(
            &stream,
            nix::sys::socket::sockopt::SndBufForce,
            &(512 << 10),
        );
        let (input, output) = stream.into_split();
        let requests = Requests {
            input: BufReader::with_capacity(32 << 10, input),
            line: Vec::new(),
            large: None,
        };
        Channel {
            requests,
            output,
            feed: Arc::default(),
        }
    }

    pub fn feed(&self) -> &Arc<Feed> {
        &self.feed
    }

    pub async fn send(&mut self, reply: Reply) -> io::Result<()> {
        self.output.write_all(&encode(&reply)).await
    }

    /// In one write.
    pub async fn send_all(&mut self, replies: impl Iterator<Item = Reply>) -> io::Result<()> {
        let bytes: Vec<u8> = replies.flat_map(|reply| encode(&reply)).collect();
        self.output.write_all(&bytes).await
    }

    pub async fn send_raw(&mut self, text: &str) -> io::Result<()> {
        self.send(Reply::Raw(text.len() as u32)).await?;
        self.output.write_all(text.as_bytes()).await
    }

    /// Awaits a request or the future, while passing on the log.
    pub async fn listen<T>(&mut self, future: impl Future<Output = T>) -> io::Result<Wakening<T>> {
        let mut future = std::pin::pin!(future);
        loop {
            tokio::select! {
                biased;
                request = self.requests.next() => return Ok(Wakening::Request(request)),
                result = &mut future => return Ok(Wakening::Ready(result)),
                reply = self.feed.next() => self.send(reply).await?,
            }
        }
    }

    /// Awaits something on behalf of a command, which Ctrl-C stops.
    pub async fn wait<T>(&mut self, future: impl Future<Output = T>) -> Result<T, Stop> {
        match self.listen(future).await? {
            Wakening::Ready(result) => Ok(result),
            Wakening::Request(Ok(_)) => Err(Stop::Interrupted),
            Wakening::Request(Err(_)) => Err(Stop::Gone),
        }
    }
}
