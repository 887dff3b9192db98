//! Automatic addresses, in 2001:db8::/32 and 10.0.0.0/8. `doc/labs.md` has the table.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use ipnet::IpNet;

use super::configs::group;
use super::error::ReadError;
use crate::lab::model::NodeId;

/// The last node whose number stands in its IPv4 addresses.
const LAST_SPELLED: usize = 250;
const LAN_OCTET: u8 = 254;

/// An IPv6 and an IPv4 address.
pub type Addresses = [IpNet; 2];

fn v6(third: usize, fourth: usize, host: usize) -> IpNet {
    let [third, fourth, host] = [third, fourth, host].map(group);
    let address = Ipv6Addr::new(0x2001, 0xdb8, third, fourth, 0, 0, 0, host);
    IpNet::new_assert(IpAddr::V6(address), 64)
}

fn v4(octets: [usize; 3], length: u8) -> IpNet {
    let [b, c, d] = octets.map(|octet| octet as u8);
    IpNet::new_assert(IpAddr::V4(Ipv4Addr::new(10, b, c, d)), length)
}

pub fn loopback(node: NodeId) -> Addresses {
    let number = node.number();
    let octets = match number.checked_sub(LAST_SPELLED + 1) {
        None => [number, 0, 1],
        Some(beyond) => [LAST_SPELLED + 1 + beyond / 256, beyond % 256, 1],
    };
    [v6(number, 0, 1), v4(octets, 24)]
}

/// Hands out the subnets that do not follow from node numbers.
#[derive(Default)]
pub struct Numbering {
    pooled_links: usize,
    lans: usize,
}

impl Numbering {
    /// For each end. `is_first` tells whether it is the first link between these two.
    pub fn link(&mut self, ends: [NodeId; 2], is_first: bool) -> [Addresses; 2] {
        let low = ends[0].min(ends[1]).number();
        let high = ends[0].max(ends[1]).number();
        if is_first && high <= LAST_SPELLED {
            return ends.map(|end| {
                let host = end.number();
                [v6(low, high, host), v4([low, high, host], 24)]
            });
        }
        self.pooled_links += 1;
        let start = 4 * (self.pooled_links - 1);
        [0, 1].map(|side| {
            let host = ends[side].number();
            let v6 = if is_first {
                v6(low, high, host)
            } else {
                v6(0, 1000 + self.pooled_links, host)
            };
            [v6, v4([0, start / 256, start % 256 + 1 + side], 30)]
        })
    }

    /// For each member.
    pub fn lan(&mut self, members: usize) -> Result<Vec<Addresses>, ReadError> {
        self.lans += 1;
        if self.lans > 255 || members > 254 {
            return Err(ReadError::OutOfAddresses);
        }
        let lan = self.lans;
        let member = |host| [v6(0, lan, host), v4([LAN_OCTET.into(), lan, host], 24)];
        Ok((1..=members).map(member).collect())
    }
}
