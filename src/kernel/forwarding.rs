//! Sysctls, and above all the switch that makes a host a router.

use std::collections::BTreeSet;
use std::io;

use nix::libc;

use super::error::Error;
use super::netlink::Netlink;
use super::route_message;
use super::route_queries::get_routes;
use crate::base::{Family, IfIndex, Links};

fn knob(family: Family) -> &'static str {
    family.pick("ipv4/ip_forward", "ipv6/conf/all/forwarding")
}

fn sysctl(knob: &str) -> Option<i32> {
    let text = std::fs::read_to_string(format!("/proc/sys/net/{knob}"));
    text.ok()?.trim().parse().ok()
}

/// Sets a value under `/proc/sys/net`, in the calling thread's namespace.
pub fn set_sysctl(knob: &str, value: u8) -> Result<(), Error> {
    let path = format!("/proc/sys/net/{knob}");
    std::fs::write(&path, value.to_string()).map_err(|error| Error::Sysctl {
        errno: Error::from(error).errno(),
        path,
    })
}

pub fn forwards(family: Family) -> Option<bool> {
    sysctl(knob(family)).map(|value| value != 0)
}

/// The links with a route through a router that advertised itself.
fn advertised_to(buffer: &mut [u8]) -> io::Result<BTreeSet<IfIndex>> {
    const RTPROT_RA: u8 = 9;
    let mut links = BTreeSet::new();
    Netlink::open(&[])?.dump(get_routes(Family::V6), buffer, |message| {
        if message.kind == libc::RTM_NEWROUTE
            && let Some(listed) = route_message::route(message)
            && listed.route.protocol == RTPROT_RA
        {
            let via = listed.all_hops();
            let hops = via.hops().iter().filter(|hop| hop.gateway.is_some());
            links.extend(hops.map(|hop| hop.interface));
        }
    })?;
    Ok(links)
}

/// A router ignores advertisements, and the kernel drops the default routes that came from them,
/// except on a link whose `accept_ra` is 2.
fn keep_advertised_routes(links: &Links, buffer: &mut [u8]) -> Result<(), Error> {
    for link in advertised_to(buffer)?.iter().filter_map(|it| links.get(it)) {
        let knob = format!("ipv6/conf/{}/accept_ra", link.name);
        if sysctl(&knob) == Some(1) {
            set_sysctl(&knob, 2)?;
            let name = &link.name;
            tracing::info!("set accept_ra to 2 on {name}, to keep the routes advertised to it");
        }
    }
    Ok(())
}

pub fn set_forwarding(
    family: Family,
    on: bool,
    links: &Links,
    buffer: &mut [u8],
) -> Result<(), Error> {
    // Writing the same value is not harmless: it resets every interface's own setting.
    if forwards(family) == Some(on) {
        return Ok(());
    }
    if on && family == Family::V6 {
        keep_advertised_routes(links, buffer)?;
    }
    set_sysctl(knob(family), on.into())
}
