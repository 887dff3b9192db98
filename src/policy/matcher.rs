//! What one rule of a list matches.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr};

use crate::base::Prefix;

/// An IPv4 address with a wildcard, whose set bits are not compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Masked {
    pub address: Ipv4Addr,
    pub wildcard: Ipv4Addr,
}

impl Masked {
    pub fn new(address: Ipv4Addr, wildcard: Ipv4Addr) -> Masked {
        Masked {
            address: address & !wildcard,
            wildcard,
        }
    }

    fn matches(self, address: IpAddr) -> bool {
        matches!(address, IpAddr::V4(v4) if v4 & !self.wildcard == self.address)
    }
}

impl fmt::Display for Masked {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.wildcard {
            Ipv4Addr::UNSPECIFIED => write!(f, "host {}", self.address),
            Ipv4Addr::BROADCAST => f.write_str("any"),
            wildcard => write!(f, "{} {wildcard}", self.address),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Matcher {
    Any,
    /// An access list's prefix, which takes in more specific ones unless `exact`.
    Within {
        prefix: Prefix,
        exact: bool,
    },
    /// A prefix list's prefix, which is exact unless it has a range of lengths.
    Range {
        prefix: Prefix,
        ge: Option<u8>,
        le: Option<u8>,
    },
    /// A Cisco-style rule. The extended form also compares the route's netmask.
    Wildcard {
        address: Masked,
        netmask: Option<Masked>,
    },
}

impl Matcher {
    pub(super) fn matches(self, route: Prefix) -> bool {
        match self {
            Matcher::Any => true,
            Matcher::Within {
                prefix,
                exact: true,
            }
            | Matcher::Range {
                prefix,
                ge: None,
                le: None,
            } => prefix == route,
            Matcher::Within { prefix, .. } => prefix.covers(route),
            Matcher::Range { prefix, ge, le } => {
                prefix.covers(route)
                    && (ge.unwrap_or(0)..=le.unwrap_or(128)).contains(&route.length())
            }
            Matcher::Wildcard { address, netmask } => {
                let mask = Prefix::new(Ipv4Addr::BROADCAST.into(), route.length()).address();
                address.matches(route.address())
                    && netmask.is_none_or(|netmask| netmask.matches(mask))
            }
        }
    }

    /// The prefix that covers all that this matches, if there is one narrower than everything.
    pub fn anchor(self) -> Option<Prefix> {
        match self {
            Matcher::Within { prefix, .. } | Matcher::Range { prefix, .. } => Some(prefix),
            Matcher::Any | Matcher::Wildcard { .. } => None,
        }
    }
}

impl fmt::Display for Matcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Matcher::Any => f.write_str("any"),
            Matcher::Within { prefix, exact } => {
                write!(f, "{prefix}{}", if *exact { " exact-match" } else { "" })
            }
            Matcher::Range { prefix, ge, le } => {
                write!(f, "{prefix}")?;
                ge.map_or(Ok(()), |ge| write!(f, " ge {ge}"))?;
                le.map_or(Ok(()), |le| write!(f, " le {le}"))
            }
            Matcher::Wildcard {
                address,
                netmask: None,
            } => address.fmt(f),
            Matcher::Wildcard {
                address,
                netmask: Some(netmask),
            } => write!(f, "ip {address} {netmask}"),
        }
    }
}
