//! Giving memory back to the system.

/// glibc maps large blocks on their own, and unmaps them when they are freed. But each time that it
/// does, it raises its idea of large, and then keeps for good what a growing table leaves behind.
/// Setting the size, even to its default, stops that (mallopt(3)).
pub fn return_large_blocks() {
    #[cfg(target_env = "gnu")]
    // SAFETY: it takes two integers, and changes a setting under the allocator's own lock.
    unsafe {
        nix::libc::mallopt(nix::libc::M_MMAP_THRESHOLD, 128 << 10);
    }
}
