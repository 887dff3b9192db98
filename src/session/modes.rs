//! Moving between modes, and the settings of a session's terminal.

use super::action::Action;
use super::handler::{Outcome, Topic};
use super::router::Router;
use super::state::{Level, Session};
use crate::config::handlers;
use crate::grammar::Call;

pub const HANDLERS: Topic = handlers![
    exit,
    end,
    enable,
    disable,
    r#do,
    terminal_length,
    terminal_paginate,
    terminal_monitor
];

fn exit(session: &mut Session, _: &mut Router, _: &Call<'_>) -> Outcome {
    let Level::Config { editor, .. } = &mut session.level else {
        return Ok(Action::Exit);
    };
    if !editor.exit() {
        session.leave_configuration();
    }
    Ok(Action::Done)
}

fn end(session: &mut Session, _: &mut Router, _: &Call<'_>) -> Outcome {
    session.leave_configuration();
    Ok(Action::Done)
}

fn enable(session: &mut Session, _: &mut Router, _: &Call<'_>) -> Outcome {
    if let Level::View = session.level {
        session.level = Level::Enable;
    }
    Ok(Action::Done)
}

fn disable(session: &mut Session, _: &mut Router, _: &Call<'_>) -> Outcome {
    session.leave_configuration();
    session.level = Level::View;
    Ok(Action::Done)
}

fn r#do(session: &mut Session, router: &mut Router, call: &Call<'_>) -> Outcome {
    session.execute_outside(router, &call.need::<String>("command")?)
}

fn terminal_length(session: &mut Session, _: &mut Router, call: &Call<'_>) -> Outcome {
    session.page_length = call.value("lines");
    Ok(Action::Done)
}

fn terminal_paginate(session: &mut Session, _: &mut Router, call: &Call<'_>) -> Outcome {
    session.page_length = call.no().then_some(0);
    Ok(Action::Done)
}

fn terminal_monitor(session: &mut Session, _: &mut Router, call: &Call<'_>) -> Outcome {
    session.monitor = !call.no();
    Ok(Action::Done)
}
