//! The views again, as FRR's vtysh renders them. Programs read these, so every space counts.

mod interface;
mod interface_detail;
pub mod interfaces;
mod json;
mod next_hops;
mod order;
pub mod policy;
pub mod routes;
pub mod status;
pub mod system;
pub mod table;
pub mod vrf;
