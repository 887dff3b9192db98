//! The only place where the router reads a clock.

use std::mem::MaybeUninit;
use std::time::{Duration, Instant, SystemTime};

use nix::libc;

use crate::base::{Time, WallClock};

pub struct Clock {
    start: Instant,
    wall: WallClock,
}

pub fn since_1970() -> Duration {
    SystemTime::now()
        .duration_since(SystemTime::UNIX_EPOCH)
        .unwrap_or_default()
}

fn utc_offset(unix: i64) -> i32 {
    let (time, mut local) = (unix as libc::time_t, MaybeUninit::<libc::tm>::zeroed());
    // SAFETY: both pointers are valid for the call, and a zeroed `tm` is valid even if it fails.
    unsafe {
        libc::localtime_r(&time, local.as_mut_ptr());
        local.assume_init().tm_gmtoff as i32
    }
}

impl Clock {
    pub fn new() -> Clock {
        Clock {
            start: Instant::now(),
            wall: WallClock::default(),
        }
    }

    /// Monotonic, so a step of the calendar moves no timer.
    pub fn now(&self) -> Time {
        Time(self.start.elapsed().as_millis() as u64)
    }

    pub fn instant(&self, time: Time) -> Option<Instant> {
        self.start
            .checked_add(Duration::from_millis(time.0))
            .filter(|_| time != Time::NEVER)
    }

    pub fn wall(&mut self) -> WallClock {
        let unix = since_1970().as_secs() as i64;
        if unix != self.wall.unix {
            self.wall = WallClock {
                unix,
                utc_offset: utc_offset(unix),
            };
        }
        self.wall
    }
}
