//! The kernel's routing tables, and what each is for.

use super::link::{DEFAULT_VRF, IfIndex};

pub type TableId = u32;
pub const MAIN_TABLE: TableId = 254;
/// The kernel's own, of the host's addresses.
pub const LOCAL_TABLE: TableId = 255;

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Domain {
    /// The main table, and the interfaces that are in no VRF.
    Default,
    /// A VRF device, and the interfaces whose master it is.
    Vrf {
        name: String,
        index: IfIndex,
        table: TableId,
    },
    /// A further table of the default VRF. It has no interface of its own, and no protocol.
    Table(TableId),
}

impl Domain {
    pub fn table(&self) -> TableId {
        match self {
            Domain::Default => MAIN_TABLE,
            Domain::Vrf { table, .. } | Domain::Table(table) => *table,
        }
    }

    /// None in the default VRF.
    pub fn vrf(&self) -> Option<&str> {
        match self {
            Domain::Vrf { name, .. } => Some(name),
            Domain::Default | Domain::Table(_) => None,
        }
    }

    pub fn vrf_name(&self) -> &str {
        self.vrf().unwrap_or(DEFAULT_VRF)
    }

    /// The index of the VRF's device. None in the default VRF.
    pub fn device(&self) -> Option<IfIndex> {
        match self {
            Domain::Vrf { index, .. } => Some(*index),
            Domain::Default | Domain::Table(_) => None,
        }
    }

    pub fn is_further_table(&self) -> bool {
        matches!(self, Domain::Table(_))
    }

    /// What a log calls a protocol here.
    pub fn qualify(&self, protocol: &str) -> String {
        match self {
            Domain::Default => protocol.to_owned(),
            Domain::Vrf { name, .. } => format!("{protocol} vrf {name}"),
            Domain::Table(table) => format!("{protocol} table {table}"),
        }
    }
}
