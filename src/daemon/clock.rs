//! The only place where the router reads a clock.

use std::io;
use std::mem::MaybeUninit;
use std::os::fd::{AsFd, AsRawFd, RawFd};
use std::time::{Duration, Instant, SystemTime};

use nix::libc;
use nix::sys::timerfd::{self, Expiration, TimerFd, TimerFlags, TimerSetTimeFlags};
use nix::time::ClockId;
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;

use crate::base::{Time, WallClock};

#[derive(Clone)]
pub struct Clock {
    start: Duration,
    wall: WallClock,
}

pub fn since_1970() -> Duration {
    SystemTime::now()
        .duration_since(SystemTime::UNIX_EPOCH)
        .unwrap_or_default()
}

/// Unlike `Instant`, this goes on while the machine is suspended, as our neighbors' timers do.
fn since_boot() -> Duration {
    let now = ClockId::CLOCK_BOOTTIME.now();
    now.map(Duration::from).unwrap_or_default()
}

fn utc_offset(unix: i64) -> i32 {
    // On musl, the name `time_t` is deprecated while its size changes.
    let time = unix as _;
    let mut local = MaybeUninit::<libc::tm>::zeroed();
    // SAFETY: both pointers are valid for the call, and a zeroed `tm` is valid even if it fails.
    unsafe {
        libc::localtime_r(&time, local.as_mut_ptr());
        local.assume_init().tm_gmtoff as i32
    }
}

impl Clock {
    pub fn new() -> Clock {
        Clock {
            start: since_boot(),
            wall: WallClock::default(),
        }
    }

    /// Monotonic, so a step of the calendar moves no timer.
    pub fn now(&self) -> Time {
        Time(since_boot().saturating_sub(self.start).as_millis() as u64)
    }

    pub fn instant(&self, time: Time) -> Option<Instant> {
        Instant::now()
            .checked_add(time - self.now())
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

struct Timer(TimerFd);

impl AsRawFd for Timer {
    fn as_raw_fd(&self) -> RawFd {
        self.0.as_fd().as_raw_fd()
    }
}

/// Wakes the router at a `Time`, and so at once after a suspension, which tokio's timers would not.
pub struct Alarm {
    timer: AsyncFd<Timer>,
    set_for: Time,
}

impl Alarm {
    pub fn new() -> io::Result<Alarm> {
        let flags = TimerFlags::TFD_NONBLOCK | TimerFlags::TFD_CLOEXEC;
        let timer = TimerFd::new(timerfd::ClockId::CLOCK_BOOTTIME, flags)?;
        Ok(Alarm {
            timer: crate::kernel::watch(Timer(timer))?,
            set_for: Time::NEVER,
        })
    }

    pub fn set(&mut self, clock: &Clock, time: Time) {
        if std::mem::replace(&mut self.set_for, time) == time {
            return;
        }
        // A wait of zero would switch it off, and a very long one not fit a 32-bit `time_t`.
        let wait = (time - clock.now()).clamp(Duration::from_nanos(1), Duration::from_secs(86_400));
        let once = Expiration::OneShot(wait.into());
        // It fails only for a descriptor or a time that is not valid.
        _ = self.timer.get_ref().0.set(once, TimerSetTimeFlags::empty());
    }

    pub async fn rung(&mut self) {
        let read = |timer: &Timer| Ok(nix::unistd::read(&timer.0, &mut [0; 8])?);
        _ = self.timer.async_io(Interest::READABLE, read).await;
        self.set_for = Time::NEVER;
    }
}
