//! One family's UDP port and multicast group, kept open for as long as RIP has a use for them.

use std::collections::BTreeSet;
use std::io;
use std::time::Duration;

use super::error::PortError;
use crate::base::{Family, IfIndex, LinkKind, Time, cause};
use crate::kernel::{Host, JoinFailure};
use crate::rip::Engine;

/// How often a port that another program holds is tried again.
const RETRY: Duration = Duration::from_secs(5);

#[derive(Debug, thiserror::Error)]
pub enum PortTrouble {
    #[error("{} is not running: {reason}", .family.protocol())]
    Refused { family: Family, reason: String },
    #[error("cannot join {} on {link}: {}", .family.group(), cause(.source))]
    Join {
        family: Family,
        link: String,
        source: io::Error,
    },
}

#[derive(Default)]
pub enum Port {
    #[default]
    Closed,
    /// With the interfaces on which it hears the group.
    Open(BTreeSet<IfIndex>),
    Refused {
        retry: Time,
        error: PortError,
    },
}

impl Port {
    pub fn is_open(&self) -> bool {
        matches!(self, Port::Open(_))
    }

    pub fn refusal(&self) -> Option<&PortError> {
        match self {
            Port::Refused { error, .. } => Some(error),
            Port::Closed | Port::Open(_) => None,
        }
    }

    pub fn deadline(&self, rip: &Engine) -> Time {
        match self {
            Port::Refused { retry, .. } => *retry,
            Port::Open(_) if !rip.needs_port() => rip.now(),
            Port::Closed | Port::Open(_) => Time::NEVER,
        }
    }

    /// `unsettled` if RIP's interfaces may have changed.
    pub fn follow(
        &mut self,
        rip: &Engine,
        host: &mut dyn Host,
        unsettled: bool,
    ) -> Vec<PortTrouble> {
        let family = rip.family();
        match self {
            Port::Closed if !rip.needs_port() => Vec::new(),
            _ if !rip.needs_port() => {
                host.close_port(family);
                *self = Port::Closed;
                Vec::new()
            }
            Port::Open(_) if unsettled => self.join(rip, host),
            Port::Open(_) => Vec::new(),
            Port::Refused { retry, .. } if rip.now() < *retry => Vec::new(),
            Port::Closed | Port::Refused { .. } => self.open(rip, host),
        }
    }

    fn open(&mut self, rip: &Engine, host: &mut dyn Host) -> Vec<PortTrouble> {
        let family = rip.family();
        let Err(source) = host.open_port(family) else {
            *self = Port::Open(BTreeSet::new());
            // Whoever has the port is the RIP daemon here, and the kernel's RIP routes are theirs.
            host.resync(family);
            return self.join(rip, host);
        };
        let error = PortError { family, source };
        let reason = error.to_string();
        let is_news = matches!(self, Port::Closed);
        let retry = rip.now() + RETRY;
        *self = Port::Refused { retry, error };
        Vec::from_iter(is_news.then_some(PortTrouble::Refused { family, reason }))
    }

    fn join(&mut self, rip: &Engine, host: &mut dyn Host) -> Vec<PortTrouble> {
        let family = rip.family();
        let interfaces = rip.interfaces();
        let listening = interfaces.iter().filter(|it| it.kind != LinkKind::Loopback);
        let wanted: BTreeSet<IfIndex> = listening.map(|it| it.index).collect();
        if matches!(self, Port::Open(joined) if *joined == wanted) {
            return Vec::new();
        }
        let failures = host.join(family, &wanted);
        *self = Port::Open(wanted);
        let describe = |JoinFailure { interface, error }| PortTrouble::Join {
            family,
            link: interfaces.link_name(interface).unwrap_or("?").into(),
            source: error,
        };
        failures.into_iter().map(describe).collect()
    }
}
