//! `-C -f FILE`: checking a file, with no daemon.

use std::io::{self, Write};
use std::path::Path;

use super::failure::Failure;
use super::output::{is_note, warn};
use crate::config::{Config, Dialect, Loaded, Text, lint, load_as, read_text};

/// With `is_verbose`, the lines that have no effect are listed, and not only counted.
pub fn check(path: &Path, dialect: Option<Dialect>, is_verbose: bool) -> Result<(), Failure> {
    report_on(&read(&read_text(path)?, dialect), is_verbose)
}

pub(super) fn read(text: &Text, dialect: Option<Dialect>) -> Loaded {
    text.assumption().inspect(|assumption| warn(assumption));
    load_as(Config::default(), &text.name, &text.content, dialect)
}

/// Prints what there is to say of a config that has been read, and fails if a line was refused.
pub(super) fn report_on(loaded: &Loaded, is_verbose: bool) -> Result<(), Failure> {
    let details = loaded.details.iter().filter(|_| is_verbose);
    // A summary gives way to its details, unless it also names the dialect.
    let is_summary = |it: &str| is_note(it) && !it.contains(Dialect::Ios.title());
    let warnings = loaded.warnings.iter();
    let warnings = warnings.filter(|warning| !(is_verbose && is_summary(warning)));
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
