//! The time of day, and the authentication sequence number that is taken from it.

use super::interface::Interface;
use crate::base::WallClock;
use crate::wire::Format;

#[derive(Default)]
pub struct Calendar {
    clock: WallClock,
    sequence: u32,
}

impl Calendar {
    pub fn clock(&self) -> WallClock {
        self.clock
    }

    /// Taking the sequence number from the clock makes it survive a restart. It never falls.
    pub fn set(&mut self, clock: WallClock) {
        self.clock = clock;
        self.sequence = self
            .sequence
            .max(clock.unix.clamp(0, u32::MAX.into()) as u32);
    }

    /// None if the interface must authenticate and has no valid key.
    pub fn format(&self, interface: &Interface, version: u8) -> Option<Format> {
        let seal = match &interface.auth {
            Some(auth) => Some(auth.seal(self.clock, self.sequence)?),
            None => None,
        };
        Some(Format {
            family: interface.family,
            version,
            mtu: interface.mtu,
            seal,
        })
    }
}
