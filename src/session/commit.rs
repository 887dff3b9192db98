//! `commit`, and commits that are undone unless they are confirmed.

use std::rc::Rc;
use std::time::Duration;

use super::action::Action;
use super::error::CommandError;
use super::handler::{Outcome, Topic};
use super::router::{Change, Router, Unconfirmed};
use super::state::{Candidate, Confirmation, Session};
use crate::base::{Time, plural};
use crate::config::{Clash, Config, handlers, lint, merge};
use crate::grammar::Call;

pub const HANDLERS: Topic = handlers![commit, commit_confirmed, commit_check];

/// What `commit` would make the running configuration.
fn merged(session: &Session, router: &Router) -> Result<Option<Config>, Clash> {
    let onto_running = |own: &Candidate| merge(&own.base, &own.config, &router.config);
    session.candidate.as_ref().map(onto_running).transpose()
}

fn commit(session: &mut Session, router: &mut Router, _: &Call<'_>) -> Outcome {
    apply(session, router, None).map(Action::say)
}

fn commit_confirmed(session: &mut Session, router: &mut Router, call: &Call<'_>) -> Outcome {
    let time: u64 = call.need("time")?;
    let wait = Duration::from_secs(if call.has("seconds") { time } else { time * 60 });
    apply(session, router, Some(wait)).map(Action::say)
}

fn commit_check(session: &mut Session, router: &mut Router, _: &Call<'_>) -> Outcome {
    let merged = merged(session, router)?.ok_or(CommandError::NoCandidate)?;
    session.warnings.extend(lint(&merged));
    Ok(Action::say("The candidate can be committed."))
}

/// Commits, to be undone after `wait` if there is one. Returns what to tell the operator.
fn apply(
    session: &mut Session,
    router: &mut Router,
    wait: Option<Duration>,
) -> Result<String, CommandError> {
    let before = router.config.clone();
    let merged = merged(session, router)?;
    let is_empty = merged.as_ref().is_none_or(|merged| *merged == before);
    if is_empty && matches!(session.confirmation, Confirmation::Lapsed) {
        session.confirmation = Confirmation::None;
        return Err(CommandError::Lapsed);
    }
    if merged.is_none() && router.unconfirmed.is_none() {
        return Err(CommandError::NoCandidate);
    }
    if let Some((merged, candidate)) = merged.zip(session.candidate.as_mut()) {
        let how = if wait.is_some() {
            "commit confirmed"
        } else {
            "commit"
        };
        router.install(
            merged,
            std::mem::take(&mut candidate.raised),
            &session.user.name,
            how,
            None,
        );
        *candidate = Candidate::of(&router.config);
        session.unchecked.get_or_insert(before.clone());
    }
    let is_ours = session.confirm_by(router).is_some();
    session.confirmation = Confirmation::None;
    // Someone who only meant to make a change of their own must not remove another's safety net.
    if !is_empty && !is_ours && wait.is_none() && router.unconfirmed.is_some() {
        return Ok("Committed. Another session's commit still awaits confirmation.".into());
    }
    let earlier = router.unconfirmed.take();
    let Some(wait) = wait.filter(|_| !is_empty || earlier.is_some()) else {
        return Ok(String::from(match (is_empty, earlier.is_some()) {
            (false, true) => "Committed, and the earlier commit is confirmed.",
            (false, false) => "Committed.",
            (true, true) => "Confirmed.",
            (true, false) => "Nothing to commit.",
        }));
    };
    let mut pending: Unconfirmed = earlier.unwrap_or_else(Unconfirmed::new);
    if !is_empty {
        let after = router.config.clone();
        pending.changes.push(Change { before, after });
    }
    pending.deadline = router.now + wait;
    session.confirmation = Confirmation::Awaited(pending.lapsed.clone());
    router.unconfirmed = Some(pending);
    let wait = plural(wait.as_secs() as usize, "second");
    Ok(format!(
        "Committed. It will be rolled back in {wait} unless 'commit' follows."
    ))
}

impl Session {
    /// When this session's commit will be undone, if it awaits confirmation.
    pub fn confirm_by(&self, router: &Router) -> Option<Time> {
        let Confirmation::Awaited(ours) = &self.confirmation else {
            return None;
        };
        let pending = router
            .unconfirmed
            .as_ref()
            .filter(|pending| Rc::ptr_eq(&pending.lapsed, ours));
        pending
            .map(|pending| pending.deadline)
            .or(ours.get().then_some(Time(0)))
    }

    /// Follows what has happened since the session's last line.
    pub fn catch_up(&mut self, router: &Router) {
        if matches!(&self.confirmation, Confirmation::Awaited(lapsed) if lapsed.get()) {
            self.confirmation = Confirmation::Lapsed;
            self.warnings
                .push("the commit was not confirmed in time, and was rolled back".into());
        }
        if let Some(unedited) = self
            .candidate
            .as_mut()
            .filter(|candidate| !candidate.is_edited())
        {
            unedited.base = router.config.clone();
            unedited.config = router.config.clone();
        }
    }
}
