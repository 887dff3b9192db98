//! The capabilities that a router needs, and giving up all others.

use caps::{CapSet, Capability, CapsHashSet};

use crate::base::join;
use crate::config::FILE_RIGHTS;

/// For routes and addresses, for ports 520 and 521, and for `ping`.
const NETWORK: [Capability; 3] = [
    Capability::CAP_NET_ADMIN,
    Capability::CAP_NET_BIND_SERVICE,
    Capability::CAP_NET_RAW,
];

#[derive(Debug, thiserror::Error)]
pub enum PrivilegeError {
    #[error("A router needs {}. Run as root, or try 'ripsh lab', which needs no privilege.", join(.0, " and "))]
    Missing(Vec<Capability>),
    #[error("Cannot give up capabilities: {0}")]
    CannotReduce(caps::errors::CapsError),
}

/// Fails, naming what is missing, unless this process can be a router.
pub fn check() -> Result<(), PrivilegeError> {
    let held = caps::read(None, CapSet::Permitted).unwrap_or_default();
    let open_ports = std::fs::read_to_string("/proc/sys/net/ipv4/ip_unprivileged_port_start")
        .is_ok_and(|start| start.trim().parse().is_ok_and(|start: u16| start <= 520));
    let missing: Vec<_> = NETWORK[..if open_ports { 1 } else { 2 }]
        .iter()
        .filter(|each| !held.contains(each))
        .copied()
        .collect();
    if missing.is_empty() {
        return Ok(());
    }
    Err(PrivilegeError::Missing(missing))
}

/// Capabilities belong to a thread, so this must run before any other is started.
pub fn reduce() -> Result<(), PrivilegeError> {
    let reduce = || {
        let held = caps::read(None, CapSet::Permitted)?;
        let network: CapsHashSet = NETWORK
            .into_iter()
            .filter(|each| held.contains(each))
            .collect();
        let kept: CapsHashSet = FILE_RIGHTS
            .into_iter()
            .filter(|each| held.contains(each))
            .chain(network.clone())
            .collect();
        // These two need a right or a kernel that may be absent, and matter only to programs that we never run.
        caps::all()
            .difference(&kept)
            .for_each(|each| _ = caps::drop(None, CapSet::Bounding, *each));
        _ = nix::sys::prctl::set_no_new_privs();
        caps::clear(None, CapSet::Inheritable)?;
        caps::set(None, CapSet::Effective, &network)?;
        caps::set(None, CapSet::Permitted, &kept)
    };
    reduce().map_err(PrivilegeError::CannotReduce)
}
