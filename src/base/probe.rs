//! An echo request, as `ping` and `traceroute` send them.

use std::net::IpAddr;

#[derive(Clone, Copy, Debug)]
pub struct Probe {
    pub target: IpAddr,
    pub source: Option<IpAddr>,
    /// Zero for any in the default VRF, and a VRF's device for any in that one.
    pub interface: u32,
}
