//! The interfaces on which we hear the routers' multicast group.

use std::collections::BTreeSet;
use std::io;
use std::net::IpAddr;

use nix::libc;
use socket2::{Domain, InterfaceIndexOrAddress::Index, Socket, Type};

use super::host::JoinFailure;
use crate::base::{Family, IfIndex};

/// A socket may join only 20 IPv4 groups by default, so several hold the memberships.
const GROUPS_PER_SOCKET: usize = 16;

struct Holder {
    socket: Socket,
    joined: BTreeSet<IfIndex>,
}

pub struct Groups {
    family: Family,
    holders: Vec<Holder>,
    /// How many groups one socket is asked to hold.
    capacity: usize,
    /// Wanted, and not joined.
    missing: BTreeSet<IfIndex>,
}

impl Groups {
    pub fn new(family: Family) -> Groups {
        Groups {
            family,
            holders: Vec::new(),
            capacity: GROUPS_PER_SOCKET,
            missing: BTreeSet::new(),
        }
    }

    /// Hears the group on exactly these. Returns the failures that are new.
    pub fn set(&mut self, wanted: &BTreeSet<IfIndex>) -> Vec<JoinFailure> {
        let held = self.holders.iter().flat_map(|holder| &holder.joined);
        let held: BTreeSet<IfIndex> = held.copied().collect();
        for interface in held.difference(wanted) {
            self.leave(*interface);
        }
        let known = std::mem::replace(&mut self.missing, wanted - &held);
        let mut failures = self.join_missing();
        failures.retain(|failure| !known.contains(&failure.interface));
        failures
    }

    /// The link has lost the group. The socket has not, and must leave before it can join.
    pub fn lapse(&mut self, interface: IfIndex) {
        if self.leave(interface) {
            self.missing.insert(interface);
        }
    }

    pub fn join_missing(&mut self) -> Vec<JoinFailure> {
        let mut failures = Vec::new();
        for interface in std::mem::take(&mut self.missing) {
            if let Err(error) = self.join(interface) {
                self.missing.insert(interface);
                failures.push(JoinFailure { interface, error });
            }
        }
        failures
    }

    fn join(&mut self, interface: IfIndex) -> io::Result<()> {
        let has_room = |holder: &Holder| holder.joined.len() < self.capacity;
        let roomy = self.holders.iter().position(has_room);
        let at = roomy.unwrap_or(self.holders.len());
        if roomy.is_none() {
            let domain = self.family.pick(Domain::IPV4, Domain::IPV6);
            self.holders.push(Holder {
                socket: Socket::new(domain, Type::DGRAM, None)?,
                joined: BTreeSet::new(),
            });
        }
        let Holder { socket, joined } = &mut self.holders[at];
        let outcome = match self.family.group() {
            IpAddr::V4(group) => socket.join_multicast_v4_n(&group, &Index(interface)),
            IpAddr::V6(group) => socket.join_multicast_v6(&group, interface),
        };
        match outcome {
            // This host's `igmp_max_memberships` is below the default.
            Err(error) if error.raw_os_error() == Some(libc::ENOBUFS) && !joined.is_empty() => {
                self.capacity = joined.len();
                self.join(interface)
            }
            outcome => outcome.map(|()| _ = joined.insert(interface)),
        }
    }

    /// Returns whether it was joined.
    fn leave(&mut self, interface: IfIndex) -> bool {
        for Holder { socket, joined } in &mut self.holders {
            if joined.remove(&interface) {
                _ = match self.family.group() {
                    IpAddr::V4(group) => socket.leave_multicast_v4_n(&group, &Index(interface)),
                    IpAddr::V6(group) => socket.leave_multicast_v6(&group, interface),
                };
                return true;
            }
        }
        false
    }
}
