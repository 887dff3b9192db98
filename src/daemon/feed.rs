//! What goes to a client unasked: log lines and captured packets. A client that does not keep up
//! loses some, and is told how many.

use std::collections::VecDeque;
use std::sync::Mutex;

use tokio::sync::Notify;

use super::protocol::Reply;
use crate::base::{limits, plural};

#[derive(Default)]
pub struct Feed {
    queue: Mutex<Queue>,
    wake: Notify,
}

#[derive(Default)]
struct Queue {
    replies: VecDeque<Reply>,
    lost_lines: usize,
    lost_packets: u64,
}

pub fn lost_lines(count: usize) -> String {
    format!(
        "% dropped {}: the reader is too slow",
        plural(count, "log line")
    )
}

impl Feed {
    pub fn push(&self, reply: Reply) {
        let Ok(mut queue) = self.queue.lock() else {
            return;
        };
        let is_full = queue.replies.len() >= limits::LOG_LINES;
        match reply {
            Reply::Log(_) if is_full => queue.lost_lines += 1,
            Reply::Packet(_) if is_full => queue.lost_packets += 1,
            Reply::CaptureEnded { .. } => {
                let dropped = std::mem::take(&mut queue.lost_packets);
                queue.replies.push_back(Reply::CaptureEnded { dropped });
            }
            reply => {
                if queue.lost_lines > 0 && matches!(reply, Reply::Log(_)) {
                    let lost = std::mem::take(&mut queue.lost_lines);
                    queue.replies.push_back(Reply::Log(lost_lines(lost)));
                }
                queue.replies.push_back(reply);
            }
        }
        self.wake.notify_one();
    }

    pub fn pop(&self) -> Option<Reply> {
        let mut queue = self.queue.lock().ok()?;
        queue.replies.pop_front().or_else(|| {
            Some(std::mem::take(&mut queue.lost_lines))
                .filter(|lost| *lost > 0)
                .map(|lost| Reply::Log(lost_lines(lost)))
        })
    }

    pub async fn next(&self) -> Reply {
        loop {
            match self.pop() {
                Some(reply) => return reply,
                None => self.wake.notified().await,
            }
        }
    }
}
