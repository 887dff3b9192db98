//! `ripsh convert`: files in any dialect, as one config of ours.

use std::path::PathBuf;

use super::check::report_on;
use super::failure::Failure;
use super::output::{print, warn};
use crate::config::{Dialect, Loaded, Overflow, Rename, read_text, rename};

/// Prints what could be read even if some lines are refused, and then fails.
pub fn convert(
    paths: &[PathBuf],
    dialect: Option<Dialect>,
    renames: &[Rename],
    is_verbose: bool,
) -> Result<(), Failure> {
    let mut loaded = Loaded::default();
    for path in paths {
        let text = read_text(path)?;
        loaded.warnings.extend(text.assumption());
        let dialect = dialect.unwrap_or_else(|| Dialect::of(&text.content));
        if dialect == Dialect::Frr {
            let note = format!("{}: note: read as {}", text.name, dialect.title());
            warn(&note);
        }
        loaded.add(&text.name, &text.content, Some(dialect), Overflow::ReadOn);
    }
    if !renames.is_empty() {
        let renamed = rename(&loaded.config, renames).map_err(Failure::refused)?;
        loaded.config = renamed.accept().map_err(Failure::refused)?.config;
    }
    let outcome = report_on(&loaded, is_verbose);
    print(&loaded.config.render()).and(outcome)
}
