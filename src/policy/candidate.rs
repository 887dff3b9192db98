//! A route on its way through a route-map.

use std::net::IpAddr;

use crate::base::{LinkNames, Prefix};

/// A route as a route-map sees and changes it.
#[derive(Clone, Debug)]
pub struct Candidate<'a> {
    pub prefix: Prefix,
    /// The interfaces that `match interface` accepts.
    pub interfaces: [Option<LinkNames<'a>>; 2],
    pub gateway: Option<IpAddr>,
    /// It is a blackhole or reject route.
    pub blackhole: bool,
    pub metric: u32,
    pub tag: u32,
    pub metric_was_set: bool,
    pub new_next_hop: Option<IpAddr>,
    /// What `set src` has chosen.
    pub source: Option<IpAddr>,
}

impl<'a> Candidate<'a> {
    pub fn new(
        prefix: Prefix,
        interface: Option<LinkNames<'a>>,
        gateway: Option<IpAddr>,
        metric: u32,
        tag: u32,
    ) -> Self {
        let interfaces = [interface, None];
        Candidate {
            prefix,
            interfaces,
            gateway,
            blackhole: false,
            metric,
            tag,
            metric_was_set: false,
            new_next_hop: None,
            source: None,
        }
    }
}
