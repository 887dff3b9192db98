//! Showing one command's output: paged, wrapped and colored at a terminal, and untouched elsewhere.

use std::io::{self, IsTerminal};
use std::time::Instant;

use super::failure::Failure;
use super::keyboard::Paging;
use super::output::{Color, paint, print, window, wrap};
use super::terminal::Terminal;

pub struct Pager<'a> {
    terminal: Option<&'a Terminal>,
    /// The rows on a page. None if there are no pages.
    page: Option<usize>,
    rows_used: usize,
    /// When `--More--` was first shown. What was typed before that is not for the pager.
    asked: Option<Instant>,
    is_help: bool,
    has_quit: bool,
}

/// Where a line of help goes on when it is wrapped: under its second column, if it has one.
fn hanging_indent(line: &str) -> usize {
    let text = line.trim_start();
    match text.split_once("  ").filter(|_| text.len() < line.len()) {
        Some((_, second)) => line.len() - second.trim_start().len(),
        None if text.len() < line.len() => line.len() - text.len() + 4,
        None => 0,
    }
}

/// Only the lines of a comparison start with a sign.
fn colored(line: &str) -> String {
    match line.as_bytes() {
        [b'+', ..] => paint(&io::stdout(), Color::Green, line),
        [b'-', ..] if !line.starts_with("--") => paint(&io::stdout(), Color::Red, line),
        _ => line.into(),
    }
}

impl<'a> Pager<'a> {
    /// `length` is the session's `terminal length`.
    pub fn new(terminal: Option<&'a Terminal>, length: Option<u16>) -> Pager<'a> {
        let terminal = terminal.filter(|_| io::stdout().is_terminal());
        let rows = terminal.map(|_| usize::from(length.unwrap_or_else(|| window().rows - 1)));
        Pager {
            terminal,
            page: rows.filter(|rows| *rows > 0),
            rows_used: 0,
            asked: None,
            is_help: false,
            has_quit: false,
        }
    }

    pub fn stop_paging(&mut self) {
        self.page = None;
    }

    /// What follows is wrapped to the terminal's width.
    pub fn begin_help(&mut self) {
        self.is_help = true;
    }

    pub fn clear(&mut self) -> Result<(), Failure> {
        self.stop_paging();
        let can_clear = self
            .terminal
            .is_some_and(|terminal| terminal.screen.takes_codes());
        print(if can_clear { "\x1b[H\x1b[2J" } else { "\n" })
    }

    /// Returns false when the reader has just had enough.
    pub fn write(&mut self, text: &str) -> Result<bool, Failure> {
        let Some(terminal) = self.terminal else {
            return print(text).map(|()| true);
        };
        if self.has_quit {
            return Ok(true);
        }
        let columns = window().columns;
        let wrapped: String;
        let mut text = text;
        if self.is_help {
            let rows = |line| wrap(line, hanging_indent(line), columns) + "\n";
            wrapped = text.lines().map(rows).collect();
            text = &wrapped;
        }
        for line in text.lines() {
            if self.page.is_some_and(|page| self.rows_used >= page) && !self.ask(terminal) {
                self.has_quit = true;
                return Ok(false);
            }
            self.rows_used += line.chars().count().div_ceil(columns.into()).max(1);
            print(&(colored(line) + "\n"))?;
        }
        Ok(true)
    }

    /// Returns whether to go on.
    fn ask(&mut self, terminal: &Terminal) -> bool {
        let asked = *self.asked.get_or_insert_with(Instant::now);
        terminal.screen.show("--More-- (space, Enter, q)".into());
        let answer = terminal.keyboard.paging(asked);
        terminal.screen.show(String::new());
        if let Paging::Page = answer {
            self.rows_used = 0;
        }
        !matches!(answer, Paging::Quit)
    }
}
