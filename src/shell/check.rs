//! `-C -f FILE`: checking a file, with no daemon.

use std::io::{self, Write};
use std::path::Path;

use super::failure::Failure;
use super::output::{is_note, warn};
use crate::config::{Config, lint, load, read_text};

/// With `is_verbose`, the lines that have no effect are listed, and not only counted.
pub fn check(path: &Path, is_verbose: bool) -> Result<(), Failure> {
    let text = read_text(path)?;
    text.assumption().inspect(|assumption| warn(assumption));
    let loaded = load(Config::default(), &text.name, &text.content);
    let details = loaded.details.iter().filter(|_| is_verbose);
    let warnings = loaded
        .warnings
        .iter()
        .filter(|warning| !(is_verbose && is_note(warning)));
    for warning in warnings.chain(details).chain(&lint(&loaded.config)) {
        warn(warning);
    }
    for error in &loaded.errors {
        _ = writeln!(io::stderr(), "{error}");
    }
    if loaded.errors.is_empty() {
        Ok(())
    } else {
        Err(Failure::Reported)
    }
}
