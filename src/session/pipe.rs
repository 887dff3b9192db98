//! Displays that other commands and filters are wrapped around.

use super::action::Action;
use super::displays;
use super::error::CommandError;
use super::filter;
use super::handler::Outcome;
use super::router::Router;
use super::state::Session;
use crate::base::limits;
use crate::grammar::{Call, GRAMMAR};

impl Session {
    /// The display that `line` names. `find` takes a regular expression, so it has no filters.
    pub(super) fn display<'a>(&self, router: &Router, line: &'a str) -> Option<Call<'a>> {
        let call = GRAMMAR.recognise(self.exec_scopes(router), line)?;
        (call.command.handler != "find" && displays::handler(call.command.handler).is_some())
            .then_some(call)
    }

    pub(super) fn check_display(&self, router: &Router, line: &str) -> Result<(), CommandError> {
        let command = line.split('|').next().unwrap_or(line);
        let scopes = self.exec_scopes(router);
        if self.display(router, command).is_some() {
            Ok(())
        } else if GRAMMAR.recognise(scopes, command).is_some() {
            Err(CommandError::NoDisplay)
        } else {
            Err(GRAMMAR.diagnose(scopes, command).error(command).into())
        }
    }

    /// None unless the line is a display with filters. Elsewhere `|` is ordinary text.
    pub(super) fn piped(&mut self, router: &mut Router, line: &str) -> Option<Outcome> {
        let (command, rest) = line
            .split_once('|')
            .filter(|_| line.len() <= limits::LINE)?;
        let call = self.display(router, command)?;
        Some(self.run_filtered(router, &call, rest))
    }

    fn run_filtered(&mut self, router: &mut Router, call: &Call<'_>, filters: &str) -> Outcome {
        let filters = filter::parse(filters)?;
        Ok(match self.run(router, call)? {
            Action::Show(output) => Action::Show(filter::filtered(output, filters)),
            other => other,
        })
    }
}
