//! Why nothing is sent to a `neighbor`.

use std::fmt;
use std::net::IpAddr;

use super::configuration::{Configuration, Idle};
use super::interfaces::Interfaces;
use super::settings::NeighborName;
use crate::base::Link;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Unreached {
    NoSubnet,
    Idle { interface: String, why: Idle },
    OffSubnet { interface: String },
    Silent { interface: String },
}

impl fmt::Display for Unreached {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Unreached::NoSubnet => f.write_str("it is in no interface's subnet"),
            Unreached::Idle { interface, why } => write!(f, "{interface} is not running: {why}"),
            Unreached::OffSubnet { interface } => write!(
                f,
                "it is in no subnet of {interface}, which takes 'no validate-update-source'"
            ),
            Unreached::Silent { interface } => write!(f, "{interface} has nothing to send with"),
        }
    }
}

fn holds(link: &Link, address: IpAddr) -> bool {
    link.addresses.iter().any(|it| it.subnet.contains(address))
}

impl Unreached {
    /// None if updates go to it.
    pub fn of(
        neighbor: &NeighborName,
        config: &Configuration,
        interfaces: &Interfaces,
    ) -> Option<Unreached> {
        let address = neighbor.address;
        let mut asked = interfaces.iter().filter(|it| it.unicast.contains(&address));
        let links = interfaces.links();
        let link = match &neighbor.interface {
            Some(name) => links.named(name),
            None => links.values().find(|link| holds(link, address)),
        };
        let is_meant =
            |index| neighbor.interface.is_none() || link.is_some_and(|it| it.index == index);
        if asked.any(|it| is_meant(it.index) && it.channels_to(address).next().is_some()) {
            return None;
        }
        let Some(link) = link else {
            let why = Idle::Missing;
            let missing = neighbor
                .interface
                .clone()
                .map(|interface| Unreached::Idle { interface, why });
            return missing.or(Some(Unreached::NoSubnet));
        };
        let interface = link.name.clone();
        Some(match config.readiness(link) {
            Err(why) => Unreached::Idle { interface, why },
            Ok(())
                if address.is_ipv4()
                    && config.router().validates_source
                    && !holds(link, address) =>
            {
                Unreached::OffSubnet { interface }
            }
            Ok(()) => Unreached::Silent { interface },
        })
    }
}
