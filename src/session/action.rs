//! What a command leaves for the daemon to do.

use std::time::Duration;

use super::lab::Job;
use crate::base::{Family, Probe};
use crate::show::Output;

/// What is left to do after a command has been accepted.
pub enum Action {
    Done,
    Show(Output),
    Exit,
    Watch {
        every: Duration,
        line: String,
    },
    Ping {
        probes: Vec<VrfProbe>,
        count: u32,
    },
    Traceroute(Vec<VrfProbe>),
    Sleep(Duration),
    Lab(Job),
    Capture(Capture),
    StopCapture,
    /// The client reads the file, since the daemon opens none on a client's word.
    Replace(String),
    Merge(String),
    Connect(String),
}

pub struct VrfProbe {
    /// The VRF's name, if the command is for each in turn.
    pub heading: Option<String>,
    pub probe: Probe,
}

#[derive(Clone, Debug)]
pub struct Capture {
    pub path: String,
    /// None for all.
    pub traffic: Option<Traffic>,
    pub interface: Option<String>,
    pub count: Option<u32>,
    pub duration: Option<Duration>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Traffic {
    Rip(Family),
    Bfd,
}

impl Capture {
    pub fn takes(&self, traffic: Traffic) -> bool {
        self.traffic.is_none_or(|only| only == traffic)
    }

    /// Whether it ends by itself, in which case the command waits for that.
    pub fn is_waited_for(&self) -> bool {
        self.count.is_some() || self.duration.is_some()
    }
}

impl Action {
    pub(super) fn say(text: impl Into<String>) -> Action {
        Action::Show(Output::text(text.into() + "\n"))
    }
}
