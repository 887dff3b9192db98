//! What the router's thread and the BFD thread tell each other, beside the sessions themselves.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use tokio::sync::Notify;

use crate::base::Adjacency;
use crate::wire::Envelope;
use crate::wire::bfd::Discard;

/// Letters that wait while the router is busy. More are dropped.
const LETTERS: usize = 4096;

/// A datagram, for a trace or a capture.
pub struct Copied {
    pub since_1970: Duration,
    pub envelope: Envelope,
    pub datagram: Vec<u8>,
    pub received: bool,
    pub discard: Option<Discard>,
}

pub enum Letter {
    Datagram(Copied),
    /// A session that could send until now cannot.
    CannotSend {
        adjacency: Adjacency,
        error: io::Error,
    },
}

#[derive(Default)]
pub struct Mailbox {
    letters: Mutex<Vec<Letter>>,
    wants_copies: AtomicBool,
    is_closing: AtomicBool,
    /// Rings for the router.
    bell: Notify,
}

impl Mailbox {
    fn letters(&self) -> MutexGuard<'_, Vec<Letter>> {
        self.letters.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn post(&self, letter: Letter) {
        let mut letters = self.letters();
        if letters.len() < LETTERS {
            letters.push(letter);
        }
        self.ring();
    }

    pub fn take(&self) -> Vec<Letter> {
        std::mem::take(&mut self.letters())
    }

    pub fn ring(&self) {
        self.bell.notify_one();
    }

    pub async fn rung(&self) {
        self.bell.notified().await;
    }

    pub fn ask_for_copies(&self, on: bool) {
        self.wants_copies.store(on, Ordering::Relaxed);
    }

    pub fn wants_copies(&self) -> bool {
        self.wants_copies.load(Ordering::Relaxed)
    }

    /// Has the thread end, when the other ends have been told.
    pub fn close(&self) {
        self.is_closing.store(true, Ordering::Release);
    }

    pub fn is_closing(&self) -> bool {
        self.is_closing.load(Ordering::Acquire)
    }
}
