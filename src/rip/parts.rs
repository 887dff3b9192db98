//! The parts of the engine, as they are lent to whatever puts offers in the table or sweeps them.

use super::context::Context;
use super::decision::{Decision, Effects};
use super::journal::Journal;
use super::output::Output;

pub struct Parts<'a> {
    pub context: &'a mut Context,
    pub decision: &'a mut Decision,
    pub output: &'a mut Output,
    pub journal: &'a mut Journal,
}

impl Parts<'_> {
    pub fn decide<T>(&mut self, act: impl FnOnce(&mut Decision, &mut Effects<'_>) -> T) -> T {
        let mut effects = Effects {
            context: self.context,
            output: self.output,
            journal: self.journal,
        };
        act(self.decision, &mut effects)
    }
}
