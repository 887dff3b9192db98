//! One family's UDP port and multicast group, kept open for as long as RIP, in any VRF, has a use for them.

use std::collections::BTreeSet;
use std::io;
use std::time::Duration;

use super::error::PortError;
use crate::base::{Family, IfIndex, LinkKind, Time, cause};
use crate::instance::{Engines, Instance};
use crate::kernel::{Host, JoinFailure};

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
    #[error("{} is not running in VRF {vrf}: {}", .family.protocol(), cause(.source))]
    Vrf {
        family: Family,
        vrf: String,
        source: io::Error,
    },
}

fn users(engines: &Engines, family: Family) -> impl Iterator<Item = &Instance> {
    engines.of_family(family).filter(|it| it.rip().needs_port())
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

    pub fn deadline(&self, family: Family, engines: &Engines) -> Time {
        match self {
            Port::Refused { retry, .. } => *retry,
            Port::Open(_) if users(engines, family).next().is_none() => engines[family].now(),
            Port::Closed | Port::Open(_) => Time::NEVER,
        }
    }

    /// `unsettled` if RIP's interfaces may have changed.
    pub fn follow(
        &mut self,
        family: Family,
        engines: &Engines,
        host: &mut dyn Host,
        unsettled: bool,
    ) -> Vec<PortTrouble> {
        let is_needed = users(engines, family).next().is_some();
        match self {
            Port::Closed if !is_needed => Vec::new(),
            _ if !is_needed => {
                host.close_port(family);
                *self = Port::Closed;
                Vec::new()
            }
            Port::Open(_) if unsettled => self.join(family, engines, host),
            Port::Open(_) => Vec::new(),
            Port::Refused { retry, .. } if engines[family].now() < *retry => Vec::new(),
            Port::Closed | Port::Refused { .. } => self.open(family, engines, host),
        }
    }

    fn open(&mut self, family: Family, engines: &Engines, host: &mut dyn Host) -> Vec<PortTrouble> {
        let Err(source) = host.open_port(family) else {
            *self = Port::Open(BTreeSet::new());
            // Whoever has the port is the RIP daemon here, and the kernel's RIP routes are theirs.
            host.resync(family);
            return self.join(family, engines, host);
        };
        let error = PortError { family, source };
        let reason = error.to_string();
        let is_news = matches!(self, Port::Closed);
        let retry = engines[family].now() + RETRY;
        *self = Port::Refused { retry, error };
        Vec::from_iter(is_news.then_some(PortTrouble::Refused { family, reason }))
    }

    fn join(&mut self, family: Family, engines: &Engines, host: &mut dyn Host) -> Vec<PortTrouble> {
        let name = |index| {
            engines
                .links()
                .get(&index)
                .map_or("?", |it| &it.name)
                .to_owned()
        };
        let devices = users(engines, family).filter_map(|it| it.domain().device());
        let failures = host.serve_vrfs(family, &devices.collect()).into_iter();
        let mut trouble = Vec::from_iter(failures.map(|it| PortTrouble::Vrf {
            family,
            vrf: name(it.interface),
            source: it.error,
        }));
        let interfaces = users(engines, family).flat_map(|it| it.rip().interfaces().iter());
        let listening = interfaces.filter(|it| it.kind != LinkKind::Loopback);
        let wanted: BTreeSet<IfIndex> = listening.map(|it| it.index).collect();
        if !matches!(self, Port::Open(joined) if *joined == wanted) {
            let describe = |JoinFailure { interface, error }| PortTrouble::Join {
                family,
                link: name(interface),
                source: error,
            };
            trouble.extend(host.join(family, &wanted).into_iter().map(describe));
            *self = Port::Open(wanted);
        }
        trouble
    }
}
