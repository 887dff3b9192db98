//! The daemon's power over other users' files, which it takes up only while it handles one.

use caps::{CapSet, Capability};

/// What it takes to read and replace a file of another user's, and leave it theirs.
pub const FILE_RIGHTS: [Capability; 3] = [
    Capability::CAP_DAC_OVERRIDE,
    Capability::CAP_CHOWN,
    Capability::CAP_FOWNER,
];

/// Runs `work` with those of `FILE_RIGHTS` that the process was given.
pub fn with_file_rights<T>(work: impl FnOnce() -> T) -> T {
    let before = caps::read(None, CapSet::Effective);
    FILE_RIGHTS
        .into_iter()
        .for_each(|right| _ = caps::raise(None, CapSet::Effective, right));
    let result = work();
    _ = before.and_then(|before| caps::set(None, CapSet::Effective, &before));
    result
}
