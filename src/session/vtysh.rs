//! Where a session that stands in for vtysh behaves otherwise than one of ripsh's own.

use super::action::Action;
use super::error::CommandError;
use super::handler::Outcome;
use super::input::Input;
use super::persona::Vtysh;
use super::router::Router;
use super::state::{Level, Session};
use super::vtysh_displays;
use crate::base::limits;
use crate::config::placed;
use crate::grammar::{Call, Mismatch};
use crate::policy::{ListKind, Undefined};
use crate::show::{Output, ShowError, frr};

/// What came of `vtysh -f`.
#[derive(Default)]
pub struct Played {
    pub outputs: Vec<Output>,
    /// Each begins with its line's number.
    pub errors: Vec<String>,
}

/// FRR's words for asking about something that is not there, which is no failure.
fn absence(router: &Router, call: &Call<'_>, error: &CommandError) -> Option<String> {
    let family = call.family();
    Some(match error {
        CommandError::Show(ShowError::NotRunning { .. } | ShowError::NoVrf(_))
            if call.has(family.rip()) && !call.has("route") && !call.has("fib") =>
        {
            let stanza = router.config.routing.families[family].router_in(call.text("vrf"));
            let state = if stanza.is_some() {
                "is disabled"
            } else {
                "not found"
            };
            format!("{} instance {state}", family.protocol())
        }
        CommandError::Show(
            ShowError::NoInterface(name)
            | ShowError::InOtherVrf {
                interface: name, ..
            },
        ) => format!("Can't find interface {name}"),
        CommandError::Show(ShowError::NoPrefix(_) | ShowError::NoRouteTo(_)) => {
            "Network not in table".into()
        }
        CommandError::Undefined(Undefined::List(name)) if name.kind == ListKind::Prefix => {
            "Can't find specified prefix-list".into()
        }
        CommandError::Show(_) | CommandError::Undefined(_) => error.to_string(),
        _ => return None,
    })
}

impl Session {
    pub fn become_vtysh(&mut self, vtysh: Vtysh) {
        if vtysh.is_unprivileged {
            self.level = Level::View;
        }
        // vtysh pages only when it is asked to.
        self.page_length = Some(0);
        self.vtysh = Some(vtysh);
    }

    pub(super) fn dispatch_as_vtysh(&mut self, router: &mut Router, call: &Call<'_>) -> Outcome {
        let name = call.command.handler;
        if name == "enable" && self.vtysh.as_ref().is_some_and(|it| it.is_unprivileged) {
            let mismatch = Mismatch::misplaced(call.line, "-u rules it out".into());
            return Err(mismatch.error(call.line).into());
        }
        let outcome = match vtysh_displays::handler(name) {
            Some(display) => display(self, router, call).map(Action::Show),
            None => self.dispatch(router, call),
        };
        let is_inquiry = call.has("show") || call.has("clear");
        match outcome {
            Ok(_) if name == "write" => {
                let saved = frr::system::saved(&router.store.name());
                Ok(Action::Show(Output::text(saved)))
            }
            Err(CommandError::Show(ShowError::NotRunning { .. })) if call.has("clear") => {
                Ok(Action::Done)
            }
            Err(error) => match absence(router, call, &error).filter(|_| is_inquiry) {
                Some(_) if call.has("json") => Ok(Action::say("{}")),
                Some(message) => Ok(Action::say(format!("% {message}"))),
                None => Err(error),
            },
            done => done,
        }
    }

    /// Runs every line of a file, whatever becomes of the others. The router sees a run of edits
    /// as one change, so a rule that is removed and put back disturbs no route.
    pub fn play(&mut self, router: &mut Router, text: &str) -> Result<Played, CommandError> {
        if let Level::View = self.level {
            return Err(CommandError::NotEnabled);
        }
        let input = std::mem::replace(&mut self.input, Input::Script);
        self.begin_visit(router, false, true);
        let mut played = Played::default();
        for (number, line) in (1..).zip(text.lines()) {
            let known = self.warnings.len();
            let outcome = self.execute_held(router, line);
            match outcome {
                Ok(Action::Done | Action::Exit) => {}
                Ok(Action::Show(output)) if played.outputs.len() < limits::FILE_ERRORS => {
                    played.outputs.push(output);
                }
                Ok(_) => self.warnings.push("this cannot be run from a file".into()),
                Err(error) if played.errors.len() < limits::FILE_ERRORS => {
                    let place = format!("line {number}: ");
                    played.errors.push(placed(&place, &error.to_string()));
                }
                Err(_) => {}
            }
            self.warnings.truncate(limits::FILE_ERRORS.max(known));
            for warning in self.warnings.iter_mut().skip(known) {
                *warning = format!("line {number}: warning: {warning}");
            }
        }
        self.settle(router);
        self.leave_configuration();
        self.input = input;
        Ok(played)
    }
}
