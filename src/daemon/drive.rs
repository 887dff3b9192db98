//! The loop that gives the router its turns, and sleeps whenever there is nothing to do.

use std::future::poll_fn;
use std::task::Poll;
use std::time::Duration;

use super::clock::Alarm;
use super::core::{DATAGRAMS_IN, Shared, Turn};
use crate::base::Time;

/// Waking costs more than a datagram does, so once this many turns have found some close together,
/// the rest are left to gather for a moment and read in one go.
const STREAM: usize = 16;
const GATHER: Duration = Duration::from_millis(8);

#[derive(Default)]
struct Streak {
    turns: usize,
    last: Time,
}

impl Streak {
    /// Notes a turn that found datagrams. Returns whether they are coming in a stream.
    fn extend(&mut self, now: Time) -> bool {
        let is_close = now - self.last <= 2 * GATHER;
        self.turns = if is_close { self.turns + 1 } else { 0 };
        self.last = now;
        self.turns > STREAM
    }
}

/// Runs turns for as long as it is polled.
pub async fn drive(core: Shared, mut alarm: Alarm) -> ! {
    let wake = core.borrow().wake.clone();
    let mut streak = Streak::default();
    loop {
        let Turn { deadline, received } = core.borrow_mut().turn();
        let now = core.borrow().router.now;
        let has_read_all = received < DATAGRAMS_IN;
        if core.borrow_mut().bfd.backlog.end_turn(has_read_all) {
            tokio::task::yield_now().await;
            continue;
        }
        if received > 0 && streak.extend(now) && has_read_all && deadline > now {
            // Blocking is the point: the runtime would be woken by each datagram.
            std::thread::sleep(GATHER.min(deadline - now));
            tokio::task::yield_now().await;
            continue;
        }
        let is_ready = poll_fn(|it| Poll::Ready(core.borrow_mut().host.poll_ready(it).is_ready()));
        if deadline <= now || is_ready.await {
            // Lets the sockets be polled and the sessions run.
            tokio::task::yield_now().await;
            continue;
        }
        alarm.set(&core.borrow().clock, deadline);
        tokio::select! {
            () = poll_fn(|context| core.borrow_mut().host.poll_ready(context)) => {}
            () = wake.notified() => {}
            () = alarm.rung() => {}
        }
    }
}
