//! Displays. Each is a view, which is rendered as text or as JSON. `doc/json.md` gives the fields.

pub mod bfd;
mod error;
pub mod explain;
pub mod host;
pub mod interfaces;
pub mod lab;
pub mod metrics;
mod output;
pub mod passing;
pub mod policy;
pub mod protocol;
pub mod routes;
mod selection;
pub mod status;
pub mod system;
pub mod table;
mod view;
pub mod vrfs;

pub use error::ShowError;
pub use output::Output;
pub use selection::{Selection, running};
pub use view::{Style, View, age, grid};
