//! What the kernel knows of a link that routing has no need of. Displays ask for it.

use std::collections::BTreeMap;
use std::net::IpAddr;

use super::link::IfIndex;
use super::prefix::PerFamily;

#[derive(Clone, Debug, Default)]
pub struct LinkDetail {
    pub alias: Option<String>,
    /// An `ARPHRD` number.
    pub hardware_type: u16,
    /// The kind of a virtual link, as `ip link add` takes it.
    pub driver: Option<String>,
    pub master_driver: Option<String>,
    /// The link that it is built on, or the other end of a pair.
    pub parent: Option<IfIndex>,
    /// The parent is in another namespace.
    pub is_parent_elsewhere: bool,
    pub vlan: Option<u16>,
    /// None unless it is a bridge.
    pub filters_vlans: Option<bool>,
    /// 0 if it is not known.
    pub megabits: u32,
    pub queue_length: u32,
    pub carrier_changes: u32,
    pub can_broadcast: bool,
    pub can_multicast: bool,
    pub lacks_arp: bool,
    pub is_promiscuous: bool,
    pub hears_all_groups: bool,
    /// `protodown`.
    pub is_held_down: bool,
    pub takes_mpls: bool,
    /// `ignore_routes_with_linkdown`.
    pub ignores_dead_routes: PerFamily<bool>,
    pub forwards_multicast: PerFamily<bool>,
    /// Of its IPv4 addresses.
    pub labels: BTreeMap<IpAddr, String>,
}
