//! Everything that is typed or pasted, in one queue.
//!
//! One thread reads the terminal for the whole session, whatever the shell is doing. The prompt,
//! the line editor and the pager each take from the queue only what is theirs, so nothing is lost
//! between them.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, PipeReader, PipeWriter, Read};
use std::os::fd::AsFd;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

use super::connection::INTERRUPTED;
use super::keys::{Decoder, Key};
use crate::base::limits;

/// Keys that come closer together than this were not typed by hand.
const BURST: Duration = Duration::from_millis(30);
/// A paste may stall for this long, as it does over a slow link, and still be one paste.
pub const PASTE_GAP: Duration = Duration::from_millis(300);
/// A Ctrl-C that the prompt has not come to in this time is meant for what is running.
const PATIENCE: Duration = Duration::from_millis(100);

pub struct Pressed {
    pub key: Key,
    /// Keys that were read together have the same time.
    pub at: Instant,
}

impl Pressed {
    fn size(&self) -> usize {
        match &self.key {
            Key::Text(bytes) | Key::Edit(bytes) => bytes.len(),
            _ => 1,
        }
    }
}

pub enum Event {
    Key(Pressed),
    /// Ctrl-C has dropped what was waiting before it, with this many lines.
    Cancelled(usize),
    Closed,
    Idle,
}

/// Whole lines of a paste.
pub struct Pasted {
    /// Each line has a newline after it.
    pub bytes: Vec<u8>,
    pub last: Instant,
}

/// The answer to `--More--`.
pub enum Paging {
    Page,
    Line,
    Quit,
}

#[derive(Default)]
struct Queue {
    keys: VecDeque<Pressed>,
    size: usize,
    /// The lines that Ctrl-C has dropped, until the prompt hears of it.
    cancelled: Option<usize>,
    /// When a Ctrl-C came that may still be in the queue.
    interrupt: Option<Instant>,
    is_closed: bool,
}

impl Queue {
    fn push(&mut self, keys: Vec<Key>, at: Instant) {
        for key in keys {
            if key == Key::Interrupt {
                self.interrupt.get_or_insert(at);
            }
            let pressed = Pressed { key, at };
            self.size += pressed.size();
            self.keys.push_back(pressed);
        }
    }

    fn remove(&mut self, index: usize) -> Option<Pressed> {
        let pressed = self.keys.remove(index)?;
        self.size -= pressed.size();
        Some(pressed)
    }

    /// Drops the first keys. Returns how many lines they made.
    fn discard(&mut self, count: usize) -> usize {
        let dropped = (0..count).filter_map(|_| self.remove(0));
        dropped.filter(|pressed| pressed.key == Key::Enter).count()
    }

    fn cancel_if_overdue(&mut self) {
        while self.interrupt.is_some_and(|at| at.elapsed() >= PATIENCE) {
            let first = self.keys.iter().position(|each| each.key == Key::Interrupt);
            self.interrupt = first.map(|index| self.keys[index].at);
            if let Some(index) = first.filter(|index| self.keys[*index].at.elapsed() >= PATIENCE) {
                let lines = self.discard(index + 1);
                *self.cancelled.get_or_insert(0) += lines;
                INTERRUPTED.store(true, Relaxed);
            }
        }
    }

    /// Whether a key came by itself, and is not a piece of a line that is being pasted.
    fn is_alone(&self, index: usize) -> bool {
        let at = self.keys[index].at;
        let continues = |before: &Pressed| {
            before.at == at || (matches!(before.key, Key::Text(_)) && at - before.at < BURST)
        };
        !index
            .checked_sub(1)
            .is_some_and(|before| continues(&self.keys[before]))
            && self.keys.get(index + 1).is_none_or(|after| after.at != at)
    }

    /// Takes the first key since `asked` that answers the pager. Lines stay where they are.
    fn take_paging(&mut self, asked: Instant) -> Option<Paging> {
        let first = self.keys.partition_point(|each| each.at < asked);
        for index in first..self.keys.len() {
            let is_alone = self.is_alone(index);
            let answer = match &mut self.keys[index].key {
                // A `q`, with the next command right behind it.
                Key::Text(text)
                    if index == first && matches!(text[..], [b'q', next, ..] if next != b'u') =>
                {
                    text.remove(0);
                    self.size -= 1;
                    return Some(Paging::Quit);
                }
                _ if !is_alone => continue,
                Key::Text(text) => match text[..] {
                    [b'q' | b'Q'] => Paging::Quit,
                    [b'j'] => Paging::Line,
                    _ if text.iter().all(|byte| *byte == b' ') => Paging::Page,
                    // The operator has begun the next command.
                    [_] => return Some(Paging::Quit),
                    _ => continue,
                },
                Key::Enter | Key::Edit(_) => Paging::Line,
                Key::Help | Key::Complete => Paging::Page,
                Key::Exit | Key::End => Paging::Quit,
                Key::Interrupt => continue,
            };
            self.remove(index);
            return Some(answer);
        }
        None
    }
}

#[derive(Default)]
struct Shared {
    queue: Mutex<Queue>,
    changed: Condvar,
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Waits until `take` finds something, or the time is up.
    fn wait<T>(
        &self,
        limit: Option<Duration>,
        mut take: impl FnMut(&mut Queue) -> Option<T>,
    ) -> Option<T> {
        let mut found = None;
        let is_lacking = |queue: &mut Queue| {
            found = take(queue);
            found.is_none()
        };
        match limit {
            Some(limit) => drop(
                self.changed
                    .wait_timeout_while(self.lock(), limit, is_lacking),
            ),
            None => drop(self.changed.wait_while(self.lock(), is_lacking)),
        }
        found
    }
}

/// Reads until the terminal closes, or `stop` does and the terminal has paused.
fn listen(mut terminal: File, stop: PipeReader, shared: &Shared) {
    let mut decoder = Decoder::default();
    let mut buffer = vec![0; 16 << 10];
    let mut has_paused = true;
    let burst = PollTimeout::try_from(BURST).unwrap_or(PollTimeout::ZERO);
    loop {
        let is_full = shared.lock().size > limits::FILE;
        let is_interrupted = shared.lock().interrupt.is_some();
        let wanted = if is_full {
            PollFlags::empty()
        } else {
            PollFlags::POLLIN
        };
        let mut watched = [
            PollFd::new(terminal.as_fd(), wanted),
            PollFd::new(stop.as_fd(), PollFlags::POLLIN),
        ];
        let is_timed = !has_paused || is_full || is_interrupted;
        let limit = if is_timed { burst } else { PollTimeout::NONE };
        if poll(&mut watched[..1 + usize::from(has_paused)], limit).is_err() {
            continue;
        }
        let [has_input, must_stop] = watched.map(|each| each.any().unwrap_or(true));
        let keys = match has_input.then(|| terminal.read(&mut buffer)) {
            None if must_stop => return,
            None => decoder.pause(),
            Some(Ok(length @ 1..)) => decoder.feed(&buffer[..length]),
            Some(Err(error))
                if matches!(
                    error.kind(),
                    io::ErrorKind::Interrupted | io::ErrorKind::WouldBlock
                ) =>
            {
                continue;
            }
            Some(_) => return,
        };
        has_paused = !has_input;
        let mut queue = shared.lock();
        queue.push(keys, Instant::now());
        queue.cancel_if_overdue();
        shared.changed.notify_all();
    }
}

struct Listener {
    /// Closing it stops the thread.
    stop: PipeWriter,
    thread: JoinHandle<()>,
}

pub struct Keyboard {
    shared: Arc<Shared>,
    listener: Mutex<Option<Listener>>,
}

impl Keyboard {
    pub fn open(terminal: File) -> io::Result<Keyboard> {
        let shared = Arc::new(Shared::default());
        let theirs = shared.clone();
        let (stopped, stop) = io::pipe()?;
        let thread = std::thread::Builder::new()
            .name("keyboard".into())
            .spawn(move || {
                listen(terminal, stopped, &theirs);
                theirs.lock().is_closed = true;
                theirs.changed.notify_all();
            })?;
        Ok(Keyboard {
            shared,
            listener: Mutex::new(Some(Listener { stop, thread })),
        })
    }

    pub fn next(&self, limit: Option<Duration>) -> Event {
        let take = |queue: &mut Queue| {
            let cancelled = queue.cancelled.take().map(Event::Cancelled);
            let event = cancelled.or_else(|| queue.remove(0).map(Event::Key));
            event.or(queue.is_closed.then_some(Event::Closed))
        };
        self.shared.wait(limit, take).unwrap_or(Event::Idle)
    }

    /// Makes an event the next again.
    pub fn put_back(&self, event: Event) {
        let mut queue = self.shared.lock();
        match event {
            // If Ctrl-C has dropped the keys after this one, it goes with them.
            Event::Key(pressed) if queue.cancelled.is_none() => {
                queue.size += pressed.size();
                queue.keys.push_front(pressed);
            }
            Event::Cancelled(lines) => *queue.cancelled.get_or_insert(0) += lines,
            _ => {}
        }
    }

    /// If Ctrl-C has come while the prompt was busy: how many waiting lines it dropped.
    pub fn take_cancellation(&self) -> Option<usize> {
        self.shared.lock().cancelled.take()
    }

    /// Whether more of a paste came right behind the Enter of this time.
    pub fn has_more_of_burst(&self, enter: Instant) -> bool {
        let queue = self.shared.lock();
        queue.keys.front().is_some_and(|next| {
            matches!(next.key, Key::Text(_) | Key::Enter) && next.at - enter < BURST
        })
    }

    /// The whole lines that go on with a paste, whose latest line came at `last`.
    pub fn take_pasted(&self, mut last: Instant) -> Pasted {
        let mut queue = self.shared.lock();
        let mut bytes = Vec::new();
        let mut whole_bytes = 0;
        let mut whole_keys = 0;
        for (index, pressed) in queue.keys.iter().enumerate() {
            match &pressed.key {
                _ if pressed.at - last >= PASTE_GAP || queue.cancelled.is_some() => break,
                Key::Text(text) => bytes.extend_from_slice(text),
                Key::Enter => {
                    bytes.push(b'\n');
                    whole_bytes = bytes.len();
                    whole_keys = index + 1;
                    last = pressed.at;
                }
                _ => break,
            }
        }
        bytes.truncate(whole_bytes);
        queue.discard(whole_keys);
        Pasted { bytes, last }
    }

    /// Waits for the answer to a pager that first asked at this time.
    pub fn paging(&self, asked: Instant) -> Paging {
        let take = |queue: &mut Queue| {
            let is_over = queue.cancelled.is_some() || queue.is_closed;
            queue.take_paging(asked).or(is_over.then_some(Paging::Quit))
        };
        self.shared.wait(None, take).unwrap_or(Paging::Quit)
    }

    /// Stops reading, but only when a paste has ended: its rest must not reach the program that
    /// has the terminal next. Returns how many lines were left.
    pub fn close(&self) -> usize {
        let listener = self
            .listener
            .lock()
            .ok()
            .and_then(|mut listener| listener.take());
        if let Some(Listener { stop, thread }) = listener {
            drop(stop);
            _ = thread.join();
        }
        self.discard()
    }

    /// Drops what is waiting. Returns how many lines that was.
    pub fn discard(&self) -> usize {
        let mut queue = self.shared.lock();
        let count = queue.keys.len();
        queue.discard(count)
    }
}
