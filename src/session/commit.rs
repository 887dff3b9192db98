//! `commit`, and commits that are undone unless they are confirmed.

use std::cell::Cell;
use std::rc::Rc;
use std::time::Duration;

use super::router::Unconfirmed;
use super::{Action, Outcome, Router, Session};
use crate::base::{Time, plural};
use crate::grammar::Call;

pub(super) const NO_CANDIDATE: &str = "There is no candidate: 'configure private' starts one";

/// What has become of a session's last `commit confirmed`.
#[derive(Default)]
pub(super) enum Confirmation {
    #[default]
    None,
    /// With the flag that the router sets when it undoes the commit.
    Awaited(Rc<Cell<bool>>),
    Lapsed,
}

pub(super) fn commit(session: &mut Session, router: &mut Router, call: &Call<'_>) -> Outcome {
    let (before, merged) = (router.config.clone(), session.merged(router)?);
    let wait = call
        .get::<u64>("time")
        .map(|time| Duration::from_secs(if call.has("seconds") { time } else { time * 60 }));
    let is_empty = merged.as_ref().is_none_or(|merged| *merged == before);
    if is_empty && matches!(session.confirmation, Confirmation::Lapsed) {
        session.confirmation = Confirmation::None;
        return Err("Too late: the commit was not confirmed in time, and was rolled back".into());
    }
    if merged.is_none() && router.unconfirmed.is_none() {
        return Err(NO_CANDIDATE.into());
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
        (candidate.base, candidate.config) = (router.config.clone(), router.config.clone());
        session.unchecked.get_or_insert(before.clone());
    }
    let is_ours = session.confirm_by(router).is_some();
    session.confirmation = Confirmation::None;
    // Someone who only meant to make a change of their own must not remove another's safety net.
    if !is_empty && !is_ours && wait.is_none() && router.unconfirmed.is_some() {
        return Action::say("Committed. Another session's commit still awaits confirmation.");
    }
    let earlier = router.unconfirmed.take();
    let Some(wait) = wait.filter(|_| !is_empty || earlier.is_some()) else {
        return Action::say(match (is_empty, earlier.is_some()) {
            (false, true) => "Committed, and the earlier commit is confirmed.",
            (false, false) => "Committed.",
            (true, true) => "Confirmed.",
            (true, false) => "Nothing to commit.",
        });
    };
    let (mut changes, lapsed) = earlier
        .map(|earlier| (earlier.changes, earlier.lapsed))
        .unwrap_or_default();
    changes.extend((!is_empty).then(|| (before, router.config.clone())));
    session.confirmation = Confirmation::Awaited(lapsed.clone());
    router.unconfirmed = Some(Unconfirmed {
        changes,
        deadline: router.now + wait,
        lapsed,
    });
    Action::say(format!(
        "Committed. It will be rolled back in {} unless 'commit' follows.",
        plural(wait.as_secs() as usize, "second")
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
            .filter(|candidate| candidate.config == candidate.base)
        {
            (unedited.base, unedited.config) = (router.config.clone(), router.config.clone());
        }
    }
}
