//! How much memory the process holds.

#[derive(Clone, Copy, Debug, Default)]
pub struct MemoryUse {
    pub resident_bytes: Option<usize>,
    pub peak_resident_bytes: Option<usize>,
    /// None with a C library that keeps no such figures.
    pub heap: Option<Heap>,
}

/// The allocator's figures, as `mallinfo(3)` defines them.
#[derive(Clone, Copy, Debug)]
pub struct Heap {
    pub arena_bytes: usize,
    pub used_bytes: usize,
    pub used_small_bytes: usize,
    pub free_bytes: usize,
    pub free_small_bytes: usize,
    pub free_blocks: usize,
    pub free_small_blocks: usize,
    /// Large blocks are mapped one by one, outside the arena.
    pub mapped_bytes: usize,
    pub mappings: usize,
}
