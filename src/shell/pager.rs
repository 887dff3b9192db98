//! Showing one command's output: paged and coloured at a terminal, and untouched elsewhere.

use std::io::{self, IsTerminal};

use nix::libc;
use nix::sys::termios::{LocalFlags, SetArg, SpecialCharacterIndices, tcgetattr, tcsetattr};

use super::{Failure, paint, print};
use crate::session::Input;

/// The terminal's columns and rows.
pub fn window() -> (u16, u16) {
    let mut size = libc::winsize {
        ws_row: 0,
        ws_col: 0,
        ws_xpixel: 0,
        ws_ypixel: 0,
    };
    // SAFETY: TIOCGWINSZ writes one `winsize`, and the pointer is to one.
    unsafe { libc::ioctl(libc::STDOUT_FILENO, libc::TIOCGWINSZ, &mut size) };
    if size.ws_col == 0 || size.ws_row == 0 {
        (80, 24)
    } else {
        (size.ws_col, size.ws_row)
    }
}

/// One key, read without echo. An arrow key is several bytes, all of which are taken.
fn key() -> Option<u8> {
    let before = tcgetattr(io::stdin()).ok()?;
    let mut raw = before.clone();
    raw.local_flags
        .remove(LocalFlags::ICANON | LocalFlags::ECHO | LocalFlags::ISIG);
    raw.control_chars[SpecialCharacterIndices::VMIN as usize] = 1;
    tcsetattr(io::stdin(), SetArg::TCSANOW, &raw).ok()?;
    let asked = print("--More-- (space, Enter, q)");
    let mut bytes = [0; 3];
    let read = |buffer: &mut [u8]| {
        nix::unistd::read(io::stdin(), buffer)
            .ok()
            .filter(|length| *length > 0)
    };
    let length = asked.ok().and_then(|()| read(&mut bytes[..1]));
    if bytes[0] == 0x1b {
        _ = nix::sys::termios::tcflush(io::stdin(), nix::sys::termios::FlushArg::TCIFLUSH);
    }
    _ = tcsetattr(io::stdin(), SetArg::TCSANOW, &before);
    _ = print("\r\x1b[K");
    length.map(|_| bytes[0])
}

pub struct Pager {
    at_terminal: bool,
    /// Rows on a page, and those left on this one.
    page: Option<(usize, usize)>,
    quit: bool,
}

impl Pager {
    pub fn new(input: Input, length: Option<u16>) -> Pager {
        let at_terminal = matches!(input, Input::Terminal { .. }) && io::stdout().is_terminal();
        let rows = at_terminal
            .then(|| usize::from(length.unwrap_or_else(|| window().1 - 1)))
            .filter(|rows| *rows > 0);
        Pager {
            at_terminal,
            page: rows.map(|rows| (rows, rows)),
            quit: false,
        }
    }

    pub fn stop_paging(&mut self) {
        self.page = None;
    }

    pub fn clear(&mut self) -> Result<(), Failure> {
        self.stop_paging();
        print(if self.at_terminal {
            "\x1b[H\x1b[2J"
        } else {
            "\n"
        })
    }

    /// Returns false when the reader has just had enough.
    pub fn write(&mut self, text: &str) -> Result<bool, Failure> {
        if !self.at_terminal {
            return print(text).map(|()| true);
        }
        let columns = usize::from(window().0);
        for line in text.lines().take_while(|_| !self.quit).collect::<Vec<_>>() {
            if let Some((rows, left)) = &mut self.page {
                if *left == 0 {
                    match key() {
                        Some(b'\n' | b'\r' | b'j' | 0x1b) => *left = 1,
                        Some(b'q' | b'Q' | 3 | 4) | None => {
                            self.quit = true;
                            return Ok(false);
                        }
                        Some(_) => *left = *rows,
                    }
                }
                *left = left.saturating_sub(line.chars().count().div_ceil(columns).max(1));
            }
            // Only the lines of a comparison start like this.
            let colour = [("+", 32), ("-", 31)]
                .into_iter()
                .find(|(sign, _)| line.starts_with(sign) && !line.starts_with("--"));
            print(
                &(colour.map_or(line.into(), |(_, colour)| {
                    paint(&io::stdout(), colour, line)
                }) + "\n"),
            )?;
        }
        Ok(true)
    }
}
