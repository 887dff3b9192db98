//! Displays. Each is a view, which is rendered as text or as JSON. `doc/json.md` gives the fields.

pub mod bfd;
mod error;
pub mod explain;
pub mod frr;
pub mod host;
pub mod interfaces;
pub mod keys;
pub mod lab;
pub mod metrics;
mod output;
pub mod passing;
pub mod policy;
pub mod process;
pub mod protocol;
pub mod protocol_maps;
mod route_filter;
pub mod routes;
mod selection;
pub mod status;
pub mod summary;
pub mod system;
pub mod table;
mod view;
pub mod vrfs;

pub use error::ShowError;
pub use output::Output;
pub use route_filter::RouteFilter;
pub use selection::{Selection, running};
pub use view::{Style, View, age, grid};
