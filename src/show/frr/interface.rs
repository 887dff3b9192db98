//! An interface as zebra sees it.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use crate::base::{Address, DEFAULT_VRF, Family, Link, Transitions, printable};
use crate::config::Config;
use crate::instance::Engines;

/// An interface that exists, or one that is only configured.
pub struct Interface {
    pub name: String,
    pub link: Option<Link>,
    pub master: Option<Link>,
    pub vrf: String,
    pub vrf_id: u32,
    pub description: Option<String>,
    pub follows_carrier: bool,
    pub is_shut_down: bool,
    pub transitions: Transitions,
}

impl Interface {
    pub fn new(engines: &Engines, config: &Config, name: &str, link: Option<&Link>) -> Interface {
        let master = link.and_then(|link| engines.links().get(&link.master?));
        let vrf = link.and_then(|link| engines.links().vrf_of(link.index));
        let settings = config.links.get(name);
        let transitions = link.and_then(|link| engines.link_log().of(link.index));
        Interface {
            name: name.to_owned(),
            link: link.cloned(),
            master: master.cloned(),
            vrf: vrf.map_or(DEFAULT_VRF.into(), |vrf| vrf.name.clone()),
            vrf_id: vrf.map_or(0, |vrf| vrf.index),
            description: settings.and_then(|it| it.description.as_deref().map(printable)),
            follows_carrier: !config.ignore_carrier.contains(name),
            is_shut_down: settings.is_some_and(|it| it.shutdown),
            transitions: transitions.copied().unwrap_or_default(),
        }
    }

    pub fn is_up(&self) -> bool {
        self.link.as_ref().is_some_and(|link| link.up)
    }

    /// None if it is down, or if nobody looks.
    pub fn has_carrier(&self) -> Option<bool> {
        let link = self.link.as_ref();
        let watched = link.filter(|link| link.up && self.follows_carrier);
        watched.map(|link| link.carrier)
    }

    /// Zebra knows of no address that is tentative, and not of the loopback's own.
    pub fn addresses(&self) -> Vec<&Address> {
        let all = self.link.iter().flat_map(|link| &link.addresses);
        let is_known = |it: &&Address| {
            !it.tentative
                && ![
                    Ipv4Addr::LOCALHOST.into(),
                    IpAddr::from(Ipv6Addr::LOCALHOST),
                ]
                .contains(&it.local)
        };
        let mut all = Vec::from_iter(all.filter(is_known));
        all.sort_by_key(|it| (it.subnet, it.secondary));
        all
    }
}

pub fn up_or_down(is_up: bool) -> &'static str {
    if is_up { "up" } else { "down" }
}

pub fn with_length(address: &Address) -> String {
    let family = Family::of(address.local);
    let length = address
        .peer
        .map_or(address.subnet.length(), |_| family.bits());
    format!("{}/{length}", address.local)
}
