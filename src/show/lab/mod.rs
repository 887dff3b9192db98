//! A lab as a whole: its topology, one prefix on every node, who reaches whom, and pictures.

mod dot;
mod picture;
mod prefix;
mod reach;
mod svg;
mod topology;

pub use dot::dot;
pub use picture::{Picture, SIGNATURE};
pub use prefix::{Backup, NextHop, PrefixMap, PrefixRow, Problem, ProblemKind, RipRoute};
pub use reach::{FailedPing, Pair, Reach};
pub use svg::{SVG_INTERFACES, svg};
pub use topology::{Cable, LabInterface, LabLan, LabLink, LabNode, LanMember, Topology};

#[cfg(test)]
mod tests;
