//! What handles a command that is neither configuration nor a display.
//!
//! To add one, write a function named as in the grammar and list it in its file's `HANDLERS`.

use super::action::Action;
use super::error::CommandError;
use super::router::Router;
use super::state::Session;
use crate::config::Named;
use crate::grammar::Call;

pub type Outcome = Result<Action, CommandError>;
pub type Handler = fn(&mut Session, &mut Router, &Call<'_>) -> Outcome;
pub type Topic = &'static [Named<Handler>];
