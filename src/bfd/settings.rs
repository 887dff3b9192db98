//! The `bfd` stanza. `config` edits and renders these values.

use std::fmt;
use std::net::IpAddr;
use std::num::NonZeroU8;
use std::time::Duration;

use imbl::OrdMap;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Settings {
    pub profiles: OrdMap<String, Parameters>,
    pub peers: OrdMap<PeerName, Peer>,
}

/// What a profile or a peer says about a session.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Parameters {
    pub multiplier: NonZeroU8,
    pub transmit: Duration,
    pub receive: Duration,
    pub passive: bool,
    pub shutdown: bool,
}

impl Parameters {
    pub const DEFAULT: Parameters = Parameters {
        multiplier: NonZeroU8::new(3).unwrap(),
        transmit: Duration::from_millis(300),
        receive: Duration::from_millis(300),
        passive: false,
        shutdown: false,
    };

    /// As in FRR, a peer's own value counts where it is not the default.
    pub fn over(self, profile: Parameters) -> Parameters {
        fn choose<T: PartialEq>(own: T, default: T, inherited: T) -> T {
            if own == default { inherited } else { own }
        }
        let default = Parameters::DEFAULT;
        Parameters {
            multiplier: choose(self.multiplier, default.multiplier, profile.multiplier),
            transmit: choose(self.transmit, default.transmit, profile.transmit),
            receive: choose(self.receive, default.receive, profile.receive),
            passive: self.passive || profile.passive,
            shutdown: self.shutdown || profile.shutdown,
        }
    }

    /// How long a failure takes to notice, if the other end is set alike.
    pub fn detection_time(self) -> Duration {
        self.receive.max(self.transmit) * self.multiplier.get().into()
    }
}

impl Default for Parameters {
    fn default() -> Parameters {
        Parameters::DEFAULT
    }
}

/// The heading of a `peer` stanza.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct PeerName {
    pub address: IpAddr,
    pub multihop: bool,
    pub local: Option<IpAddr>,
    pub interface: Option<String>,
    /// None for the default one.
    pub vrf: Option<String>,
}

impl fmt::Display for PeerName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "peer {}", self.address)?;
        if self.multihop {
            f.write_str(" multihop")?;
        }
        if let Some(local) = self.local {
            write!(f, " local-address {local}")?;
        }
        if let Some(vrf) = &self.vrf {
            write!(f, " vrf {vrf}")?;
        }
        if let Some(interface) = &self.interface {
            write!(f, " interface {interface}")?;
        }
        Ok(())
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Peer {
    pub profile: Option<String>,
    pub parameters: Parameters,
}

impl Settings {
    /// A profile that is not defined has the defaults.
    pub fn profile(&self, name: Option<&str>) -> Parameters {
        let found = name.and_then(|name| self.profiles.get(name));
        found.copied().unwrap_or_default()
    }
}
