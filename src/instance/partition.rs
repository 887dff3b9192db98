//! The host's links, divided among its VRFs.

use std::collections::{BTreeMap, BTreeSet};

use crate::base::{IfIndex, Link, LinkKind, Links};

/// The index of a VRF's device, or None for the default VRF.
pub type Device = Option<IfIndex>;

/// Each share is changed in place, so that comparing it with its last state costs what differs.
#[derive(Default)]
pub struct Partition {
    all: Links,
    shares: BTreeMap<Device, Links>,
    homes: BTreeMap<IfIndex, Device>,
    /// Links whose master we have not heard of. It may be a VRF, so they are in no share.
    homeless: BTreeSet<IfIndex>,
}

/// What a change of the links has altered.
#[derive(Default)]
pub struct Altered {
    pub shares: BTreeSet<Device>,
    pub has_vrf_devices: bool,
}

/// A link as its VRF sees it.
fn seen_from(vrf: Option<&Link>, link: &Link) -> Link {
    let mut link = link.clone();
    if link.vrf_table.is_some() {
        link.kind = LinkKind::Loopback;
    }
    // The host's own packets leave through the VRF's device.
    link.up &= vrf.is_none_or(|vrf| vrf.up);
    link
}

impl Partition {
    pub fn all(&self) -> &Links {
        &self.all
    }

    pub fn share(&self, device: Device) -> Links {
        self.shares.get(&device).cloned().unwrap_or_default()
    }

    /// None if the link is in no share.
    pub fn home(&self, interface: IfIndex) -> Option<Device> {
        self.homes.get(&interface).copied()
    }

    /// In the order of their indexes.
    pub fn vrf_devices(&self) -> impl Iterator<Item = &Link> {
        let indexes = self.shares.keys().flatten();
        indexes.filter_map(|index| self.all.get(index))
    }

    pub fn follow(&mut self, links: &Links) -> Altered {
        let old = std::mem::replace(&mut self.all, links.clone());
        let mut unplaced = std::mem::take(&mut self.homeless);
        let mut vrfs = BTreeSet::new();
        for change in links.changes(&old) {
            unplaced.insert(change.index);
            let mut states = change.old.into_iter().chain(change.new);
            if states.any(|link| link.vrf_table.is_some()) {
                vrfs.insert(change.index);
            }
        }
        if !vrfs.is_empty() {
            let is_member = |link: &&Link| link.master.is_some_and(|it| vrfs.contains(&it));
            unplaced.extend(links.values().filter(is_member).map(|link| link.index));
        }
        let mut altered = Altered {
            shares: BTreeSet::new(),
            has_vrf_devices: !vrfs.is_empty(),
        };
        for index in unplaced {
            altered.shares.extend(self.remove(index));
            altered.shares.extend(self.place(index));
        }
        altered
    }

    fn remove(&mut self, index: IfIndex) -> Option<Device> {
        let home = self.homes.remove(&index)?;
        let share = self.shares.get_mut(&home)?;
        share.remove(&index);
        if share.is_empty() {
            self.shares.remove(&home);
        }
        Some(home)
    }

    fn place(&mut self, index: IfIndex) -> Option<Device> {
        let link = self.all.get(&index)?;
        if link.master.is_some_and(|it| !self.all.contains_key(&it)) {
            self.homeless.insert(index);
            return None;
        }
        let vrf = self.all.vrf_of(index);
        let home = vrf.map(|vrf| vrf.index);
        let share = self.shares.entry(home).or_default();
        share.insert(index, seen_from(vrf, link));
        self.homes.insert(index, home);
        Some(home)
    }
}
