//! Running commands from `-c` and from a pipe, and checking a file.

use std::io::{self, Write};
use std::path::Path;

use super::{Failure, Shell, print, warn};
use crate::base::cause;
use crate::config::{Config, LineReader, lint, load, read_file};
use crate::grammar::mask_secrets;

#[derive(Clone, Copy, Default)]
pub struct Manner {
    /// Show the prompt and each command.
    pub echo: bool,
    pub keep_going: bool,
}

impl Shell {
    /// Runs lines until one fails. `lines` gives each with the place that an error should name.
    fn run(
        &mut self,
        manner: Manner,
        mut lines: impl FnMut() -> Result<Option<(String, String)>, String>,
    ) -> Result<(), Failure> {
        let mut failed = false;
        if manner.echo {
            self.line("")?;
        }
        while let Some((place, line)) = lines()? {
            if manner.echo {
                print(&format!("{}{}\n", self.state.prompt, mask_secrets(&line)))?;
            }
            match self.line(&line) {
                Ok(true) => {}
                Ok(false) => break,
                Err(Failure::Refused(error)) => {
                    failed = true;
                    _ = writeln!(io::stderr(), "{}", crate::config::placed(&place, &error));
                    if !manner.keep_going {
                        break;
                    }
                }
                Err(other) => return Err(other),
            }
        }
        if failed {
            Err(Failure::Refused(String::new()))
        } else {
            Ok(())
        }
    }

    pub fn run_commands(&mut self, commands: &[String], manner: Manner) -> Result<(), Failure> {
        let mut lines = commands.iter().flat_map(|command| command.lines());
        self.run(manner, || {
            Ok(lines.next().map(|line| (String::new(), line.into())))
        })
    }

    pub fn run_stdin(&mut self, manner: Manner) -> Result<(), Failure> {
        let (mut reader, mut number) = (LineReader::new(io::stdin().lock()), 0);
        self.run(manner, || {
            number += 1;
            let line = reader
                .next_line()
                .map_err(|error| format!("line {number}: {}", cause(&error)))?;
            Ok(line.map(|line| (format!("line {number}: "), line)))
        })
    }

    pub fn save(&mut self) -> Result<(), Failure> {
        ["end", "enable", "write"]
            .into_iter()
            .try_for_each(|line| self.line(line).map(drop))
    }
}

/// `-C -f FILE`.
pub fn check(path: &Path) -> Result<(), Failure> {
    let loaded = load(
        Config::default(),
        &path.display().to_string(),
        &read_file(path)?,
    );
    loaded
        .warnings
        .iter()
        .chain(&lint(&loaded.config))
        .for_each(|warning| warn(warning));
    loaded
        .errors
        .iter()
        .for_each(|error| _ = writeln!(io::stderr(), "{error}"));
    if loaded.errors.is_empty() {
        Ok(())
    } else {
        Err(Failure::Refused(String::new()))
    }
}
