//! The kernel's links and addresses as we last heard of them, and what each change does unsaid.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;

use super::link_message::{AddressMessage, LinkNews};
use super::route_message::Destination;
use crate::base::{Address, Family, IfIndex, Link, Links, MAIN_TABLE, PerFamily, Prefix};

/// Whether a routing table sends a prefix straight out of a link.
pub type IsRouted<'a> = &'a dyn Fn(Destination, IfIndex) -> bool;

/// What the kernel may have done along with some changes, and sends no news of.
#[derive(Debug, Default, PartialEq, Eq)]
pub struct Aftermath {
    /// It flushes the routes through a link that goes down, and those from an address that goes.
    pub routes_dropped: PerFamily<bool>,
    /// Next-hop objects go with the carrier, and dead next hops revive with a link or an address.
    pub hops_changed: bool,
    /// These have lost their multicast groups, though our sockets still list them.
    pub groups_dropped: PerFamily<BTreeSet<IfIndex>>,
}

impl Aftermath {
    /// The link has lost all its state in a family.
    pub fn reset(&mut self, family: Family, index: IfIndex) {
        self.routes_dropped[family] = true;
        self.groups_dropped[family].insert(index);
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Holder {
    interface: IfIndex,
    local: IpAddr,
}

#[derive(Default)]
pub struct LinkMirror {
    links: Links,
    /// The addresses that are connected only while there is a route to their subnet.
    needing_route: BTreeMap<Prefix, BTreeSet<Holder>>,
}

/// Below this MTU, the kernel takes the family off a link.
fn least_mtu(family: Family) -> u32 {
    family.pick(68, 1280)
}

/// Where the kernel puts the route to a subnet of this link.
fn destination(links: &Links, interface: IfIndex, prefix: Prefix) -> Destination {
    let table = links.vrf_of(interface).and_then(|vrf| vrf.vrf_table);
    let table = table.unwrap_or(MAIN_TABLE);
    Destination { prefix, table }
}

impl LinkMirror {
    pub fn links(&self) -> &Links {
        &self.links
    }

    /// Returns whether a link has gone, or gone down.
    pub fn apply(&mut self, news: LinkNews, routed: IsRouted<'_>, after: &mut Aftermath) -> bool {
        match news {
            LinkNews::Link(link) => return self.set_link(link, after),
            LinkNews::LinkGone(index) => {
                for family in Family::BOTH {
                    after.reset(family, index);
                }
                let link = self.links.remove(&index).unwrap_or_default();
                for address in &link.addresses {
                    self.forget_need(index, address);
                }
                return true;
            }
            LinkNews::Address(message) => {
                after.hops_changed = true;
                self.set_address(message, routed);
            }
            LinkNews::AddressGone(message) => {
                after.routes_dropped[Family::of(message.address.local)] = true;
                self.forget_need(message.interface, &message.address);
                if let Some(link) = self.links.get_mut(&message.interface) {
                    link.addresses.remove(&message.address);
                }
            }
        }
        false
    }

    fn set_link(&mut self, mut new: Link, after: &mut Aftermath) -> bool {
        let mut went_down = false;
        if let Some(old) = self.links.get(&new.index) {
            went_down = old.up && !new.up;
            after.hops_changed |= old.up != new.up || old.carrier != new.carrier;
            for family in Family::BOTH {
                after.routes_dropped[family] |= went_down || old.master != new.master;
                if (old.mtu < least_mtu(family)) != (new.mtu < least_mtu(family)) {
                    after.reset(family, new.index);
                }
            }
            new.addresses = old.addresses.clone();
        }
        self.links.insert(new.index, new);
        went_down
    }

    fn set_address(&mut self, message: AddressMessage, routed: IsRouted<'_>) {
        let AddressMessage {
            interface,
            mut address,
            needs_route,
        } = message;
        self.forget_need(interface, &address);
        let subnet = destination(&self.links, interface, address.subnet);
        let Some(link) = self.links.get_mut(&interface) else {
            return;
        };
        if needs_route {
            address.routed = routed(subnet, interface);
            let holders = self.needing_route.entry(address.subnet).or_default();
            holders.insert(Holder {
                interface,
                local: address.local,
            });
        }
        link.addresses.insert(address);
    }

    fn forget_need(&mut self, interface: IfIndex, address: &Address) {
        if let Some(holders) = self.needing_route.get_mut(&address.subnet) {
            holders.remove(&Holder {
                interface,
                local: address.local,
            });
            if holders.is_empty() {
                self.needing_route.remove(&address.subnet);
            }
        }
    }

    /// Follows a change in the routes to `subnet`.
    pub fn reroute(&mut self, subnet: Prefix, routed: IsRouted<'_>) {
        for holder in self.needing_route.get(&subnet).into_iter().flatten() {
            let destination = destination(&self.links, holder.interface, subnet);
            let Some(link) = self.links.get_mut(&holder.interface) else {
                continue;
            };
            let found = (link.addresses.with_local(holder.local))
                .find(|address| address.subnet == subnet)
                .copied();
            link.addresses.extend(found.map(|address| Address {
                routed: routed(destination, holder.interface),
                ..address
            }));
        }
    }

    /// Takes from `link` what can change with no news: its IPv6 MTU, and while it is down its
    /// alternative names. The rest waits for its news, which may still be queued.
    pub fn refresh(&mut self, link: Link) {
        let differs = |old: &Link| {
            old.ipv6_mtu != link.ipv6_mtu || old.alternative_names != link.alternative_names
        };
        if self.links.get(&link.index).is_some_and(differs)
            && let Some(old) = self.links.get_mut(&link.index)
        {
            old.ipv6_mtu = link.ipv6_mtu;
            old.alternative_names = link.alternative_names;
        }
    }
}
