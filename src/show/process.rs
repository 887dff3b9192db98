//! `show memory` and `show daemons`.

use serde::Serialize;

use super::view::{Style, View};
use crate::base::{Heap, MemoryUse, join, say};
use crate::config::Daemon;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Memory {
    resident_bytes: Option<usize>,
    peak_resident_bytes: Option<usize>,
    allocated_bytes: Option<usize>,
    #[serde(skip)]
    pub(super) heap: Option<Heap>,
}

impl Memory {
    pub fn of(usage: MemoryUse) -> Memory {
        Memory {
            resident_bytes: usage.resident_bytes,
            peak_resident_bytes: usage.peak_resident_bytes,
            allocated_bytes: usage.heap.map(|heap| heap.used_bytes + heap.mapped_bytes),
            heap: usage.heap,
        }
    }
}

impl View for Memory {
    fn text(&self, _: Style, out: &mut String) {
        let rows = [
            ("Resident:", self.resident_bytes),
            ("At most:", self.peak_resident_bytes),
            ("Allocated:", self.allocated_bytes),
        ];
        for (title, bytes) in rows {
            let size = bytes.map_or("unknown".into(), |bytes| format!("{} KiB", bytes >> 10));
            say!(out, "{title:10} {size}");
        }
    }
}

/// FRR's daemons whose work this one process does.
#[derive(Serialize)]
pub struct Daemons {
    daemons: &'static [Daemon],
}

impl Daemons {
    pub const ALL: Daemons = Daemons {
        daemons: Daemon::ALL,
    };
}

impl View for Daemons {
    fn text(&self, _: Style, out: &mut String) {
        say!(out, "ripsh does the work of {}", join(self.daemons, " "));
    }
}
