//! The host's interfaces.

use std::net::{IpAddr, Ipv6Addr};
use std::ops::{Deref, DerefMut};

use imbl::OrdMap;
use imbl::ordmap::DiffItem;

use super::address::{Address, Addresses};
use super::ios_name::IosName;
use super::prefix::Family;

pub type IfIndex = u32;

/// What commands call the VRF of the interfaces that are in no other. Linux gives no link this name.
pub const DEFAULT_VRF: &str = "default";

/// Every interface of the host, by its index. A copy is free, and a comparison costs what differs.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Links(OrdMap<IfIndex, Link>);

/// A link before and after. It is in at least one of the two.
#[derive(Clone, Copy, Debug)]
pub struct LinkChange<'a> {
    pub index: IfIndex,
    pub old: Option<&'a Link>,
    pub new: Option<&'a Link>,
}

impl Links {
    pub fn named(&self, name: &str) -> Option<&Link> {
        self.values().find(|link| link.is_named(name))
    }

    /// The device of the VRF that a link is in. That may be the link itself.
    pub fn vrf_of(&self, index: IfIndex) -> Option<&Link> {
        let link = self.get(&index)?;
        let master = link.master.and_then(|master| self.get(&master));
        let mut around = std::iter::once(link).chain(master);
        around.find(|it| it.vrf_table.is_some())
    }

    pub fn vrf_name_of(&self, index: IfIndex) -> &str {
        self.vrf_of(index).map_or(DEFAULT_VRF, |vrf| &vrf.name)
    }

    /// The links that are not as they were in `old`.
    pub fn changes<'a>(&'a self, old: &'a Links) -> impl Iterator<Item = LinkChange<'a>> {
        let change = |index: &IfIndex, old, new| LinkChange {
            index: *index,
            old,
            new,
        };
        old.0.diff(&self.0).map(move |item| match item {
            DiffItem::Add(index, new) => change(index, None, Some(new)),
            DiffItem::Remove(index, old) => change(index, Some(old), None),
            DiffItem::Update { old, new } => change(old.0, Some(old.1), Some(new.1)),
        })
    }
}

impl Deref for Links {
    type Target = OrdMap<IfIndex, Link>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl DerefMut for Links {
    fn deref_mut(&mut self) -> &mut Self::Target {
        &mut self.0
    }
}

impl FromIterator<Link> for Links {
    fn from_iter<T: IntoIterator<Item = Link>>(links: T) -> Links {
        Links(links.into_iter().map(|link| (link.index, link)).collect())
    }
}

super::keywords! {
    #[derive(Default)]
    pub enum LinkKind { #[default] Broadcast = "broadcast", PointToPoint = "point-to-point", Loopback = "loopback" }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Link {
    pub index: IfIndex,
    pub name: String,
    /// The kernel's, and then those of Cisco IOS that they or its name imply.
    pub alternative_names: Vec<String>,
    pub kind: LinkKind,
    /// Administratively up.
    pub up: bool,
    pub carrier: bool,
    pub mtu: u32,
    /// A sysctl or a router advertisement can put it below the link's.
    pub ipv6_mtu: Option<u32>,
    /// The bridge, bond or VRF that it is a port of.
    pub master: Option<IfIndex>,
    /// If it is a VRF, its routing table.
    pub vrf_table: Option<u32>,
    pub hardware: Vec<u8>,
    pub addresses: Addresses,
}

/// What a link may be called.
#[derive(Clone, Copy, Debug)]
pub struct LinkNames<'a> {
    pub name: &'a String,
    pub alternatives: &'a [String],
}

impl<'a> LinkNames<'a> {
    /// The name first.
    pub fn iter(self) -> impl Iterator<Item = &'a String> + Clone {
        std::iter::once(self.name).chain(self.alternatives)
    }

    pub fn contains(self, name: &str) -> bool {
        let full = IosName::spell_out(name);
        let name = full.as_deref().unwrap_or(name);
        self.iter().any(|each| each == name)
    }
}

impl Link {
    pub fn with_ios_names(mut self) -> Link {
        for name in Vec::from_iter(self.names().flat_map(|it| IosName::implied_by(it))) {
            if !self.is_named(&name) {
                self.alternative_names.push(name);
            }
        }
        self
    }

    /// Its alternative names, less those that an earlier name implies.
    pub fn own_alternative_names(&self) -> Vec<String> {
        let mut implied = IosName::implied_by(&self.name);
        let mut own = self.alternative_names.clone();
        own.retain(|name| {
            let is_own = !implied.contains(name);
            implied.extend(IosName::implied_by(name));
            is_own
        });
        own
    }

    /// An address of the prefix that ends in the link's modified EUI-64 (RFC 4291 appendix A).
    /// A link with no MAC address uses its index.
    pub fn eui64(&self, prefix: Ipv6Addr) -> Ipv6Addr {
        let identifier = match self.hardware[..] {
            [a, b, c, d, e, f] => u64::from_be_bytes([a ^ 2, b, c, 0xff, 0xfe, d, e, f]),
            _ => 0xff_fe00_0000 | u64::from(self.index),
        };
        (prefix.to_bits() >> 64 << 64 | u128::from(identifier)).into()
    }

    pub fn all_names(&self) -> LinkNames<'_> {
        LinkNames {
            name: &self.name,
            alternatives: &self.alternative_names,
        }
    }

    /// Its name, and then its alternative names.
    pub fn names(&self) -> impl Iterator<Item = &String> + Clone {
        self.all_names().iter()
    }

    pub fn is_named(&self, name: &str) -> bool {
        self.all_names().contains(name)
    }

    /// Whether packets can pass through it.
    pub fn is_operational(&self) -> bool {
        self.up && self.carrier
    }

    /// The largest packet of a family that it carries whole.
    pub fn mtu_of(&self, family: Family) -> u32 {
        let own = family.pick(None, self.ipv6_mtu);
        own.map_or(self.mtu, |own| own.min(self.mtu))
    }

    /// Whether an address is directly reachable through it.
    pub fn is_on_link(&self, address: IpAddr) -> bool {
        self.addresses_of(Family::of(address))
            .flat_map(Address::connected)
            .any(|prefix| prefix.contains(address))
    }

    pub fn addresses_of(&self, family: Family) -> impl Iterator<Item = &Address> {
        self.addresses
            .starting_at(family.unspecified())
            .take_while(move |address| Family::of(address.local) == family)
    }
}
