//! What a client that runs as `vtysh` asks of its session.

use serde::{Deserialize, Serialize};

use crate::config::Daemon;

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Vtysh {
    /// `-d`: the one daemon to answer for.
    pub daemon: Option<String>,
    /// `-u`: the session stays out of privileged mode.
    pub is_unprivileged: bool,
}

impl Vtysh {
    /// Empty if `-d` names one whose work ripsh does not do.
    pub fn daemons(&self) -> Vec<Daemon> {
        let is_wanted = |it: &Daemon| self.daemon.as_ref().is_none_or(|name| name == it.word());
        Daemon::ALL.iter().copied().filter(is_wanted).collect()
    }

    /// The exit status for a file with these errors, of which the last decides.
    pub fn status_for(errors: &str) -> u8 {
        let last = errors
            .lines()
            .rev()
            .find_map(|line| line.split_once(": % "));
        let title = last.map_or("", |(_, message)| message);
        match title.split(':').next() {
            Some("Unknown command") => 2,
            Some("Ambiguous command") => 3,
            Some("Command incomplete") => 4,
            _ => 13,
        }
    }
}
