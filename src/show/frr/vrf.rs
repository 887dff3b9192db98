//! The VRFs, as zebra names them.

use crate::base::{DEFAULT_VRF, say};
use crate::instance::Instance;
use crate::show::vrfs::Vrfs;

pub(super) struct Vrf {
    pub name: String,
    /// The index of its interface, or 0 for the default.
    pub id: u32,
    pub table: u32,
}

impl Vrf {
    pub fn of(instance: &Instance) -> Vrf {
        let domain = instance.domain();
        Vrf {
            name: domain.vrf_name().to_owned(),
            id: domain.device().unwrap_or(0),
            table: domain.table(),
        }
    }
}

/// `show vrf`, which leaves the default out.
pub fn list(vrfs: &Vrfs) -> String {
    let mut out = String::new();
    for vrf in vrfs.vrfs.iter().filter(|vrf| vrf.name != DEFAULT_VRF) {
        let state = match vrf.index.zip(vrf.table) {
            Some((id, table)) => format!("id {id} table {table}"),
            None => "inactive".into(),
        };
        let configured = if vrf.configured { " (configured)" } else { "" };
        say!(out, "vrf {} {state}{configured}", vrf.name);
    }
    out
}
