//! The host's limits that can keep a lab from running in namespaces.

use nix::sys::resource::{Resource, getrlimit, setrlimit};

use crate::base::Family;
use crate::kernel::Queries;
use crate::lab::model::{Network, Role};

/// For each node: its runtime's, and in a namespace also its netlink and UDP sockets.
const FILES_IN_MEMORY: usize = 6;
const FILES_IN_NAMESPACE: usize = 16;
/// For sessions, and for the pings that `ping all` has under way.
const SPARE_FILES: usize = 200;
/// The multicast groups that an interface sends to, each of which takes a neighbor entry.
const GROUPS: usize = 4;
/// What two small datagrams from a neighbor take of a socket's buffer.
const BYTES_PER_NEIGHBOR: usize = 2048;

#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Shortage {
    #[error("it needs {needed} open files, and 'ulimit -Hn' allows {allowed}")]
    Files { needed: usize, allowed: usize },
    #[error(
        "it needs about {needed} entries of the kernel's neighbor table, which all namespaces share, \
         and net.{}.neigh.default.gc_thresh3 leaves {free}",
        family.pick("ipv4", "ipv6")
    )]
    Neighbors {
        family: Family,
        needed: usize,
        free: usize,
    },
    #[error(
        "its busiest router needs a socket buffer of {needed} bytes, and net.core.rmem_max is {allowed}"
    )]
    Buffer { needed: usize, allowed: usize },
}

/// What the host has to give. None stands for no limit, or one that cannot be read.
#[derive(Default)]
pub struct Headroom {
    pub files: Option<usize>,
    pub neighbors: [Option<usize>; 2],
    pub buffer: Option<usize>,
}

impl Headroom {
    /// Also raises the limit on open files as far as it goes.
    pub fn of_this_host() -> Headroom {
        let files = getrlimit(Resource::RLIMIT_NOFILE).ok().map(|(soft, hard)| {
            let raised = setrlimit(Resource::RLIMIT_NOFILE, hard, hard).map_or(soft, |()| hard);
            usize::try_from(raised).unwrap_or(usize::MAX)
        });
        let may_force = caps::has_cap(
            None,
            caps::CapSet::Effective,
            caps::Capability::CAP_NET_ADMIN,
        );
        let rmem_max = std::fs::read_to_string("/proc/sys/net/core/rmem_max").ok();
        let buffer = rmem_max.and_then(|text| text.trim().parse().ok());
        Headroom {
            files,
            neighbors: Family::BOTH.map(Queries::free_neighbors),
            buffer: buffer.filter(|_| !may_force.unwrap_or(false)),
        }
    }

    fn check_files(&self, needed: usize) -> Result<(), Shortage> {
        let needed = needed + SPARE_FILES;
        match self.files {
            Some(allowed) if allowed < needed => Err(Shortage::Files { needed, allowed }),
            _ => Ok(()),
        }
    }

    pub fn check_memory(&self, network: &Network) -> Result<(), Shortage> {
        self.check_files(network.nodes().len() * FILES_IN_MEMORY)
    }

    pub fn check_namespaces(&self, network: &Network) -> Result<(), Shortage> {
        // A socket holds only so many memberships, so a router with many interfaces has more.
        self.check_files(
            network.nodes().len() * FILES_IN_NAMESPACE + network.interfaces().len() / 8,
        )?;
        let mut heard = vec![0; network.nodes().len()];
        let mut pairs = 0;
        for segment in network.segments() {
            let members = network.members(segment).count();
            let routers = network.members(segment);
            let routers = routers
                .filter(|each| network[each.node].role == Role::Router)
                .count();
            // Hosts seldom talk to each other.
            pairs += routers * (2 * members - routers).saturating_sub(1);
            for member in network.members(segment) {
                heard[member.node.place()] += routers.saturating_sub(1);
            }
        }
        for (family, free) in Family::BOTH.into_iter().zip(self.neighbors) {
            let needed = family.pick(2, GROUPS) * network.interfaces().len() + pairs;
            if let Some(free) = free.filter(|free| *free < needed) {
                return Err(Shortage::Neighbors {
                    family,
                    needed,
                    free,
                });
            }
        }
        // The kernel gives a socket twice what it asks for.
        let needed = heard.into_iter().max().unwrap_or(0) * BYTES_PER_NEIGHBOR / 2;
        match self.buffer {
            Some(allowed) if allowed < needed => Err(Shortage::Buffer { needed, allowed }),
            _ => Ok(()),
        }
    }
}
