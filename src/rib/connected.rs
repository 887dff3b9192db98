//! Connected routes, which follow the addresses of the links that are up.

use std::collections::BTreeMap;

use super::local::{Local, LocalKind, Locals};
use crate::base::{AddressChange, Addresses, Family, Hop, IfIndex, Link, Links, Prefix, Via};
use crate::wire::{is_reserved, is_routable};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Subnet {
    prefix: Prefix,
    interface: IfIndex,
    /// It is the address itself.
    is_address: bool,
}

/// How many addresses give rise to each route.
#[derive(Default)]
pub struct Connected(BTreeMap<Subnet, usize>);

impl Connected {
    /// Brings `locals` from the `old` links to the `new`. Returns the prefixes that changed.
    pub fn follow(
        &mut self,
        family: Family,
        old: &Links,
        new: &Links,
        locals: &mut Locals,
    ) -> Vec<Prefix> {
        let in_use = |link: Option<&Link>| -> Addresses {
            let link = link.filter(|link| link.is_operational());
            link.map(|link| link.addresses.clone()).unwrap_or_default()
        };
        let mut changed = Vec::new();
        for link in new.changes(old) {
            for change in in_use(link.new).changes(&in_use(link.old)) {
                let (AddressChange::Added(address) | AddressChange::Removed(address)) = change;
                let host = Prefix::host(address.local);
                if host.family() != family || !(is_routable(host) || is_reserved(host)) {
                    continue;
                }
                let subnet = |prefix: Prefix, is_address: bool| Subnet {
                    prefix,
                    interface: link.index,
                    is_address,
                };
                let subnets = address.connected().map(|prefix| subnet(prefix, false));
                for subnet in subnets.chain([subnet(host, true)]) {
                    if self.count(subnet, matches!(change, AddressChange::Added(_)), locals) {
                        changed.push(subnet.prefix);
                    }
                }
            }
        }
        changed
    }

    /// Returns whether the route has come or gone.
    fn count(&mut self, subnet: Subnet, added: bool, locals: &mut Locals) -> bool {
        let before = self.0.remove(&subnet).unwrap_or(0);
        let after = if added {
            before + 1
        } else {
            before.saturating_sub(1)
        };
        if after > 0 {
            self.0.insert(subnet, after);
        }
        if before > 0 && after > 0 {
            return false;
        }
        let kind = if subnet.is_address {
            LocalKind::Address
        } else {
            LocalKind::Connected
        };
        let route = Local::new(kind, Via::through([Hop::new(subnet.interface, None)]));
        locals.replace(
            subnet.prefix,
            |old| *old == route,
            added.then(|| route.clone()),
        );
        true
    }
}
