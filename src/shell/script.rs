//! Running commands from `-c` and from a pipe.

use std::io::{self, BufReader, Write};
use std::sync::mpsc::{SyncSender, sync_channel};

use super::client::{Echo, Flow, Shell};
use super::failure::Failure;
use super::output::{print, report_as_vtysh, warn};
use crate::config::{LineReader, placed};
use crate::grammar::mask_secrets;

/// The most lines that are read from a pipe ahead of those that are running.
const READ_AHEAD: usize = 4096;

#[derive(Clone, Copy, Default)]
pub struct Manner {
    /// Show the prompt and each command.
    pub echo: bool,
    pub keep_going: bool,
    /// Errors go to standard output, and a pipe is taken for a person who types.
    pub as_vtysh: bool,
}

struct Script<'a> {
    shell: &'a mut Shell,
    manner: Manner,
    /// Whether an error names its line.
    is_numbered: bool,
    lines_run: usize,
    has_failed: bool,
}

fn masked(line: &str) -> String {
    mask_secrets(line).into()
}

impl Script<'_> {
    fn begin(shell: &mut Shell, manner: Manner, is_numbered: bool) -> Result<Script<'_>, Failure> {
        if manner.echo {
            // To learn the prompt.
            shell.line("")?;
        }
        Ok(Script {
            shell,
            manner,
            is_numbered,
            lines_run: 0,
            has_failed: false,
        })
    }

    /// Runs the next lines, until one fails or ends the session.
    fn run(&mut self, mut lines: &[String]) -> Result<Flow, Failure> {
        let echo = self.manner.echo.then_some(masked as Echo);
        while let Some(first) = lines.first() {
            if self.manner.echo {
                print(&format!("{}{}\n", self.shell.prompt(), masked(first)))?;
            }
            let progress = self.shell.some_lines(lines, echo);
            lines = &lines[progress.lines..];
            self.lines_run += progress.lines;
            match progress.outcome {
                Ok(Flow::Continue) => {}
                Err(failure) if failure.is_refusal() => {
                    self.report(&failure);
                    if !self.manner.keep_going {
                        return Ok(Flow::Exit);
                    }
                }
                other => return other,
            }
        }
        Ok(Flow::Continue)
    }

    fn report(&mut self, failure: &Failure) {
        self.has_failed = true;
        if self.manner.as_vtysh {
            return report_as_vtysh(&failure.to_string());
        }
        let place = if self.is_numbered {
            format!("line {}: ", self.lines_run)
        } else {
            String::new()
        };
        _ = writeln!(io::stderr(), "{}", placed(&place, &failure.to_string()));
    }

    fn end(self) -> Result<(), Failure> {
        if self.has_failed {
            Err(Failure::Reported)
        } else {
            Ok(())
        }
    }
}

pub fn run_commands(shell: &mut Shell, commands: &[String], manner: Manner) -> Result<(), Failure> {
    let lines = commands.iter().flat_map(|command| command.lines());
    let mut script = Script::begin(shell, manner, false)?;
    script.run(&Vec::from_iter(lines.map(String::from)))?;
    script.end()
}

fn read_stdin(lines: &SyncSender<io::Result<String>>) {
    // The more that is in the buffer, the better a code page can be guessed.
    let mut reader = LineReader::new(BufReader::with_capacity(64 << 10, io::stdin()));
    while let Some(line) = reader.next_line().transpose() {
        reader
            .take_assumption()
            .inspect(|assumption| warn(assumption));
        let has_failed = line.is_err();
        if lines.send(line).is_err() || has_failed {
            return;
        }
    }
}

/// Lines go to the daemon in batches of those that have arrived, so a program that waits for each
/// answer before it writes more is served at once.
pub fn run_stdin(shell: &mut Shell, mut manner: Manner) -> Result<(), Failure> {
    manner.echo |= manner.as_vtysh;
    manner.keep_going |= manner.as_vtysh;
    let mut script = Script::begin(shell, manner, true)?;
    let (sender, receiver) = sync_channel(READ_AHEAD);
    std::thread::Builder::new()
        .spawn(move || read_stdin(&sender))
        .map_err(|error| Failure::Input { line: 1, error })?;
    while let Ok(first) = receiver.recv() {
        let mut lines = Vec::new();
        let mut fault = None;
        for read in [first]
            .into_iter()
            .chain(receiver.try_iter().take(READ_AHEAD))
        {
            match read {
                Ok(line) => lines.push(line),
                Err(error) => fault = Some(error),
            }
        }
        if script.run(&lines)? == Flow::Exit {
            break;
        }
        if let Some(error) = fault {
            let line = script.lines_run + 1;
            return Err(Failure::Input { line, error });
        }
    }
    script.has_failed &= !manner.as_vtysh;
    script.end()
}
