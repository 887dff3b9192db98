//! How much memory this process holds.

use crate::base::{Heap, MemoryUse};

#[cfg(target_env = "gnu")]
fn heap() -> Option<Heap> {
    // SAFETY: it takes nothing, and returns its figures by value.
    let info = unsafe { nix::libc::mallinfo2() };
    Some(Heap {
        arena_bytes: info.arena,
        used_bytes: info.uordblks,
        used_small_bytes: info.usmblks,
        free_bytes: info.fordblks,
        free_small_bytes: info.fsmblks,
        free_blocks: info.ordblks,
        free_small_blocks: info.smblks,
        mapped_bytes: info.hblkhd,
        mappings: info.hblks,
    })
}

#[cfg(not(target_env = "gnu"))]
fn heap() -> Option<Heap> {
    None
}

pub fn memory_use() -> MemoryUse {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let bytes = |title: &str| {
        let value = status.lines().find_map(|line| line.strip_prefix(title))?;
        let kibibytes: usize = value.trim().strip_suffix(" kB")?.parse().ok()?;
        Some(kibibytes << 10)
    };
    MemoryUse {
        resident_bytes: bytes("VmRSS:"),
        peak_resident_bytes: bytes("VmHWM:"),
        heap: heap(),
    }
}
