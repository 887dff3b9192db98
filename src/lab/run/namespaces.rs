//! A lab on the real kernel: a network namespace for each node, and one more for the LANs' bridges.
//!
//! Only this process's threads and descriptors hold the namespaces, so nothing outlives it.

use std::fs::{self, File};
use std::io;
use std::net::IpAddr;
use std::os::fd::AsRawFd;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use nix::errno::Errno;
use nix::sched::{CloneFlags, setns, unshare};
use nix::unistd::{getegid, geteuid};

use super::wiring::{HostMaker, Wiring};
use crate::base::{Assignment, IfIndex};
use crate::kernel::{Error, Lookup, Queries, Requests, VethEnd, set_sysctl};
use crate::lab::model::{BootRoute, DEFAULT_MTU, Interface, Medium, Network, NodeId, SegmentId};

/// Added to a member's index for its port on the bridge. Where the two ends of a veth have
/// different indexes, the kernel reports carrier without delay.
const PORTS: IfIndex = 100_000;
const BRIDGES: IfIndex = 200_000;

const NODE_SETTINGS: [(&str, u8); 14] = [
    // No generated addresses, and no wait for duplicate detection.
    ("ipv6/conf/default/addr_gen_mode", 1),
    ("ipv6/conf/default/accept_dad", 0),
    ("ipv6/conf/default/accept_ra", 0),
    // A mended link has the addresses that it had.
    ("ipv6/conf/default/keep_addr_on_down", 1),
    // A new namespace inherits the host's IPv4 settings.
    ("ipv4/ip_forward", 0),
    ("ipv4/conf/default/rp_filter", 0),
    ("ipv4/conf/all/rp_filter", 0),
    // Packets follow the tables that the lab shows, and nothing else.
    ("ipv4/conf/all/send_redirects", 0),
    ("ipv4/conf/default/send_redirects", 0),
    ("ipv6/conf/default/accept_redirects", 0),
    ("ipv4/conf/default/ignore_routes_with_linkdown", 1),
    ("ipv6/conf/default/ignore_routes_with_linkdown", 1),
    // A traceroute needs more errors in a second than the kernel would send.
    ("ipv4/icmp_ratelimit", 0),
    ("ipv6/icmp/ratelimit", 0),
];
const SWITCH_SETTINGS: [(&str, u8); 1] = [("ipv6/conf/default/disable_ipv6", 1)];

struct Namespace {
    file: File,
    requests: Mutex<Requests>,
    queries: Mutex<Queries>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Namespace {
    /// Moves the calling thread into a new one.
    fn enter(settings: &[(&str, u8)]) -> Result<Namespace, Error> {
        unshare(CloneFlags::CLONE_NEWNET).map_err(Error::Unexplained)?;
        for (knob, value) in settings {
            set_sysctl(knob, *value)?;
        }
        Ok(Namespace {
            file: File::open("/proc/thread-self/ns/net")?,
            requests: Mutex::new(Requests::open()?),
            queries: Mutex::new(Queries::open()?),
        })
    }

    fn requests(&self) -> MutexGuard<'_, Requests> {
        lock(&self.requests)
    }
}

/// Becomes root of a user namespace, unless this process can make networks as it is. It must have
/// only one thread.
fn gain_rights() -> io::Result<()> {
    let has = |right| caps::has_cap(None, caps::CapSet::Effective, right).unwrap_or(false);
    if has(caps::Capability::CAP_SYS_ADMIN) && has(caps::Capability::CAP_NET_ADMIN) {
        return Ok(());
    }
    let user = geteuid();
    let group = getegid();
    unshare(CloneFlags::CLONE_NEWUSER)?;
    fs::write("/proc/self/setgroups", "deny")?;
    fs::write("/proc/self/uid_map", format!("0 {user} 1"))?;
    fs::write("/proc/self/gid_map", format!("0 {group} 1"))
}

fn veth_end(interface: &Interface) -> VethEnd<'_> {
    VethEnd {
        index: interface.index,
        name: &interface.name,
        mtu: interface.mtu,
    }
}

pub struct Namespaces {
    network: Arc<Network>,
    nodes: Vec<Namespace>,
    switches: Namespace,
}

impl Namespaces {
    pub fn build(network: Arc<Network>) -> Result<Namespaces, Error> {
        gain_rights()?;
        let make = move || {
            let nodes = network.nodes().map(|_| Namespace::enter(&NODE_SETTINGS));
            Ok::<_, Error>(Namespaces {
                nodes: nodes.collect::<Result<_, _>>()?,
                switches: Namespace::enter(&SWITCH_SETTINGS)?,
                network,
            })
        };
        // On a thread of its own, so that this one stays on the host's network.
        let thread = std::thread::Builder::new().spawn(make)?;
        let namespaces = thread
            .join()
            .unwrap_or(Err(Error::Unexplained(Errno::EIO)))?;
        for segment in namespaces.network.segments() {
            match namespaces.network[segment].medium {
                Medium::Link => namespaces.add_link(segment)?,
                Medium::Lan(_) => namespaces.add_lan(segment)?,
            }
        }
        Ok(namespaces)
    }

    fn node(&self, node: NodeId) -> &Namespace {
        &self.nodes[node.place()]
    }

    fn add_link(&self, segment: SegmentId) -> Result<(), Error> {
        let mut ends = self.network.members(segment);
        let (Some(near), Some(far)) = (ends.next(), ends.next()) else {
            return Ok(());
        };
        let there = self.node(far.node).file.as_raw_fd();
        let mut requests = self.node(near.node).requests();
        requests.add_cable(&veth_end(near), &veth_end(far), there)
    }

    fn add_lan(&self, segment: SegmentId) -> Result<(), Error> {
        let mut requests = self.switches.requests();
        let bridge = BRIDGES + segment.place() as IfIndex;
        requests.add_bridge(bridge, &format!("lan{}", segment.place()))?;
        requests.set_up(bridge, true)?;
        for member in self.network.members(segment) {
            let port = VethEnd {
                index: PORTS + member.index,
                name: &format!("port{}", member.index),
                mtu: member.mtu.max(DEFAULT_MTU),
            };
            let there = self.node(member.node).file.as_raw_fd();
            requests.add_cable(&port, &veth_end(member), there)?;
            requests.add_to_bridge(port.index, bridge)?;
        }
        Ok(())
    }
}

impl Wiring for Namespaces {
    fn host(&self, node: NodeId) -> HostMaker {
        let namespace = self.node(node).file.try_clone();
        Box::new(move || {
            setns(namespace?, CloneFlags::CLONE_NEWNET)?;
            crate::daemon::linux()
        })
    }

    fn set_up(&self, node: NodeId, interface: IfIndex, up: bool) -> Result<(), Error> {
        self.node(node).requests().set_up(interface, up)
    }

    fn set_port_up(&self, member: &Interface, up: bool) -> Result<(), Error> {
        self.switches.requests().set_up(PORTS + member.index, up)
    }

    fn set_loss(&self, interface: &Interface, percent: u8) -> Result<(), Error> {
        let lose = |namespace: &Namespace, index| namespace.requests().set_loss(index, percent);
        lose(self.node(interface.node), interface.index)?;
        match self.network.peer(interface) {
            Some(peer) => lose(self.node(peer.node), peer.index),
            None => lose(&self.switches, PORTS + interface.index),
        }
    }

    fn add_address(
        &self,
        node: NodeId,
        interface: IfIndex,
        address: &Assignment,
    ) -> Result<(), Error> {
        self.node(node).requests().add_address(interface, address)
    }

    fn add_route(&self, node: NodeId, route: &BootRoute) -> Result<(), Error> {
        let mut requests = self.node(node).requests();
        requests.add_boot_route(route.prefix, &route.via, route.priority)
    }

    fn lookup(&self, node: NodeId, address: IpAddr) -> Lookup {
        lock(&self.node(node).queries).route(address)
    }
}
