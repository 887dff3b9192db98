//! What one rule of a list matches.

use std::fmt;
use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use crate::base::{Family, Prefix};

fn all_ones(family: Family) -> IpAddr {
    family.pick(Ipv4Addr::BROADCAST.into(), (!Ipv6Addr::UNSPECIFIED).into())
}

/// The address with the wildcard's bits cleared.
fn without(address: IpAddr, wildcard: IpAddr) -> IpAddr {
    match (address, wildcard) {
        (IpAddr::V4(address), IpAddr::V4(wildcard)) => (address & !wildcard).into(),
        (IpAddr::V6(address), IpAddr::V6(wildcard)) => (address & !wildcard).into(),
        _ => address,
    }
}

/// An address with a wildcard, whose set bits are not compared.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Masked {
    address: IpAddr,
    wildcard: IpAddr,
}

impl Masked {
    pub fn new(address: IpAddr, wildcard: IpAddr) -> Masked {
        Masked {
            address: without(address, wildcard),
            wildcard,
        }
    }

    pub fn any(family: Family) -> Masked {
        Masked::new(family.unspecified(), all_ones(family))
    }

    pub fn address(self) -> IpAddr {
        self.address
    }

    pub fn wildcard(self) -> IpAddr {
        self.wildcard
    }

    pub fn is_any(self) -> bool {
        self.wildcard == all_ones(Family::of(self.wildcard))
    }

    fn matches(self, address: IpAddr) -> bool {
        without(address, self.wildcard) == self.address
    }
}

impl fmt::Display for Masked {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.wildcard.is_unspecified() {
            write!(f, "host {}", self.address)
        } else if self.is_any() {
            f.write_str("any")
        } else {
            write!(f, "{} {}", self.address, self.wildcard)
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
                let mask = Prefix::new(all_ones(route.family()), route.length()).address();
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
            } => write!(
                f,
                "{} {address} {netmask}",
                Family::of(address.address).ip()
            ),
        }
    }
}
