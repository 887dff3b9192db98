//! A lab on the real kernel: a network namespace for each router, joined by veth pairs.
//!
//! Only this process's threads and descriptors hold the namespaces, so nothing outlives it.

use std::fs::{self, File};
use std::os::fd::AsRawFd;
use std::sync::Mutex;

use nix::sched::{CloneFlags, setns, unshare};
use nix::unistd::{getegid, geteuid};

use super::{HostMaker, Topology, Wiring};
use crate::base::{IfIndex, cause};
use crate::kernel::{Requests, set_sysctl};

pub struct Namespaces(Vec<(File, Mutex<Requests>)>);

/// Becomes root of a user namespace, unless this process can make networks as it is. It must have
/// only one thread.
fn gain_rights() -> Result<(), String> {
    let has = |right| caps::has_cap(None, caps::CapSet::Effective, right).unwrap_or(false);
    if has(caps::Capability::CAP_SYS_ADMIN) && has(caps::Capability::CAP_NET_ADMIN) {
        return Ok(());
    }
    let maps = [
        ("setgroups", "deny".into()),
        ("uid_map", format!("0 {} 1", geteuid())),
        ("gid_map", format!("0 {} 1", getegid())),
    ];
    unshare(CloneFlags::CLONE_NEWUSER).map_err(|errno| errno.desc())?;
    maps.into_iter()
        .try_for_each(|(file, text): (_, String)| fs::write(format!("/proc/self/{file}"), text))
        .map_err(|error| cause(&error))
}

fn make_namespace() -> Result<(File, Mutex<Requests>), String> {
    unshare(CloneFlags::CLONE_NEWNET).map_err(|errno| errno.desc())?;
    // No generated addresses, no wait for duplicate detection, and no filter on asymmetric paths.
    let knobs = [
        ("ipv6/conf/default/addr_gen_mode", 1),
        ("ipv6/conf/default/accept_dad", 0),
        ("ipv4/conf/default/rp_filter", 0),
        ("ipv4/conf/all/rp_filter", 0),
    ];
    // A traceroute needs more errors in a second than the kernel would send.
    knobs
        .into_iter()
        .chain([("ipv4/icmp_ratelimit", 0), ("ipv6/icmp/ratelimit", 0)])
        .try_for_each(|(knob, value)| set_sysctl(knob, value))
        .map_err(|error| error.to_string())?;
    let open = || {
        Ok((
            File::open("/proc/thread-self/ns/net")?,
            Mutex::new(Requests::open()?),
        ))
    };
    open().map_err(|error| cause(&error))
}

impl Namespaces {
    pub fn build(topology: &Topology) -> Result<Namespaces, String> {
        gain_rights()?;
        let make = |_| {
            std::thread::spawn(make_namespace)
                .join()
                .unwrap_or(Err("a thread failed".into()))
        };
        let namespaces = Namespaces(
            topology
                .routers
                .iter()
                .map(make)
                .collect::<Result<_, _>>()?,
        );
        for [near, far] in (0..topology.links.len()).map(|link| topology.ends(link)) {
            let there = namespaces.0[far.router].0.as_raw_fd();
            namespaces.request(near.router, |requests| {
                requests.add_veth((near.index, &near.name), (far.index, &far.name), there)
            })?;
        }
        Ok(namespaces)
    }

    fn request(
        &self,
        router: usize,
        request: impl FnOnce(&mut Requests) -> Result<(), crate::kernel::Error>,
    ) -> Result<(), String> {
        request(&mut *self.0[router].1.lock().map_err(|_| "a router has failed")?)
            .map_err(|error| error.to_string())
    }
}

impl Wiring for Namespaces {
    fn host(&self, router: usize) -> HostMaker {
        let namespace = self.0[router].0.try_clone();
        Box::new(move || {
            setns(namespace?, CloneFlags::CLONE_NEWNET)?;
            crate::daemon::linux()
        })
    }

    fn set_up(&self, router: usize, interface: IfIndex, up: bool) -> Result<(), String> {
        self.request(router, |requests| requests.set_up(interface, up))
    }
}
