//! What vtysh says about itself, its daemons and the configuration.

use super::vrf::Vrf;
use crate::base::{join, say};
use crate::config::Daemon;
use crate::instance::Instance;
use crate::show::process::Memory;
use crate::show::protocol_maps::ProtocolMaps;

pub fn daemons(daemons: &[Daemon]) -> String {
    format!(" {}\n", join(daemons, " "))
}

/// `text` is as ripsh saves it, which begins with a `!` line.
pub fn running_config(text: &str, has_header: bool) -> String {
    if has_header {
        format!("Building configuration...\n\nCurrent configuration:\n{text}")
    } else {
        text.strip_prefix("!\n").unwrap_or(text).to_owned()
    }
}

pub fn saved(file: &str) -> String {
    format!("Building Configuration...\nIntegrated configuration saved to {file}\n[OK]\n")
}

/// Rounded, in the largest unit that leaves five digits or fewer.
fn size(bytes: usize) -> String {
    match bytes {
        0..=10_240 => format!("{bytes} bytes"),
        10_241..=10_485_760 => format!("{} KiB", (bytes + (1 << 9)) >> 10),
        _ => format!("{} MiB", (bytes + (1 << 19)) >> 20),
    }
}

/// There is one process, so there is one block.
pub fn memory(memory: &Memory) -> String {
    let mut out = String::from("Memory statistics for ripsh:\n");
    if let Some(heap) = &memory.heap {
        out.push_str("System allocator statistics:\n");
        let rows = [
            ("Total heap allocated:", size(heap.arena_bytes)),
            ("Holding block headers:", size(heap.mapped_bytes)),
            ("Used small blocks:", size(heap.used_small_bytes)),
            ("Used ordinary blocks:", size(heap.used_bytes)),
            ("Free small blocks:", size(heap.free_small_bytes)),
            ("Free ordinary blocks:", size(heap.free_bytes)),
            ("Ordinary blocks:", heap.free_blocks.to_string()),
            ("Small blocks:", heap.free_small_blocks.to_string()),
            ("Holding blocks:", heap.mappings.to_string()),
        ];
        for (title, value) in rows {
            say!(out, "  {title:22} {value}");
        }
    }
    out
}

/// Every kind of route that zebra knows, in its order.
const ROUTE_TYPES: &str = "system kernel connected local static rip ripng ospf ospf6 isis bgp pim \
    eigrp nhrp hsls olsr table ldp vnc vnc-direct vnc-rn bgp-direct bgp-direct-to-nve-groups babel \
    sharp pbr bfd openfabric vrrp zebra srte table-direct any";

pub fn protocol_maps(instance: &Instance, maps: &ProtocolMaps) -> String {
    let mut out = format!("VRF: {}\n", Vrf::of(instance).name);
    say!(out, "{:25} : route-map\n{}", "Protocol", "-".repeat(37));
    for protocol in ROUTE_TYPES.split(' ') {
        match maps.of_protocol(protocol) {
            Some(map) => say!(out, "{protocol:25} : {map:10}"),
            None => say!(out, "{protocol:25} : none"),
        }
    }
    out
}
