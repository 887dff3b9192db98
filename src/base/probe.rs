//! An echo request, as `ping` and `traceroute` send them.

use std::net::IpAddr;

#[derive(Clone, Copy, Debug)]
pub struct Probe {
    pub target: IpAddr,
    pub source: Option<IpAddr>,
    /// Zero for any.
    pub interface: u32,
}
