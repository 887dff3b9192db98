//! Kernel settings, from `sysctl`, `/proc/sys` or `sysctl.conf`.

use super::stack::Stack;
use super::words::Fault;
use crate::base::Family;

/// Settings for which the lab's kernels use 0, and where another value would change the routing.
const FIXED_AT_ZERO: [&str; 4] = [
    "rp_filter",
    "proxy_arp",
    "proxy_ndp",
    "icmp_echo_ignore_all",
];

/// `key` is separated by dots or by slashes.
pub fn set(stack: &mut Stack, key: &str, value: &str) -> Result<(), Fault> {
    let parts: Vec<&str> = key.trim().split(['.', '/']).collect();
    let is_on = value.trim() != "0";
    match parts.as_slice() {
        ["net", "ipv4", "ip_forward"] | ["net", "ipv4", "conf", "all", "forwarding"] => {
            stack.forwards[Family::V4] = is_on;
        }
        ["net", "ipv6", "conf", "all", "forwarding"] => stack.forwards[Family::V6] = is_on,
        ["net", _, "conf", "default", "forwarding" | "disable_ipv6"] => {}
        ["net", "ipv6", "conf", "all", "disable_ipv6"] => {
            for device in stack.devices_mut() {
                device.has_ipv6 = !is_on && device.mtu >= 1280;
            }
        }
        ["net", "ipv6", "conf", name, "disable_ipv6"] => {
            let device = stack.device(name)?;
            device.has_ipv6 = !is_on && device.mtu >= 1280;
        }
        ["net", .., "forwarding"] if !is_on => return Err(Fault::NotUnderstood),
        ["net", .., last] if is_on && FIXED_AT_ZERO.contains(last) => {
            return Err(Fault::NotUnderstood);
        }
        _ => {}
    }
    Ok(())
}

/// `KEY=VALUE`. Anything else only asks.
pub fn assign(stack: &mut Stack, setting: &str) -> Result<(), Fault> {
    match setting.split_once('=') {
        Some((key, value)) => set(stack, key, value),
        None => Ok(()),
    }
}
