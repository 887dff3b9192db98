//! Changing the configuration as a whole: through a candidate, or from a file.

use super::action::Action;
use super::error::CommandError;
use super::handler::{Outcome, Topic};
use super::router::Router;
use super::state::{Candidate, Level, Session};
use crate::base::printable;
use crate::config::{Config, Dialect, Loaded, handlers, load_as};
use crate::grammar::Call;

pub const HANDLERS: Topic = handlers![
    configure,
    configure_private,
    configure_replace,
    discard,
    rollback,
    reload,
    copy_startup,
    copy_file,
    write
];

fn configure(session: &mut Session, router: &mut Router, _: &Call<'_>) -> Outcome {
    session.begin_visit(router, false, false);
    Ok(Action::Done)
}

fn configure_private(session: &mut Session, router: &mut Router, _: &Call<'_>) -> Outcome {
    session.edit_privately(router);
    Ok(Action::Done)
}

fn configure_replace(_: &mut Session, _: &mut Router, call: &Call<'_>) -> Outcome {
    Ok(Action::Replace(call.need("file")?))
}

fn discard(session: &mut Session, router: &mut Router, _: &Call<'_>) -> Outcome {
    session.candidate.take().ok_or(CommandError::NoCandidate)?;
    if session.is_private() {
        session.edit_privately(router);
    }
    Ok(Action::Done)
}

fn rollback(session: &mut Session, router: &mut Router, call: &Call<'_>) -> Outcome {
    let back: usize = call.need("back")?;
    let config = router.revision(back)?.clone();
    session.adopt(router, config, Vec::new(), &format!("rollback {back}"))
}

fn reload(session: &mut Session, router: &mut Router, _: &Call<'_>) -> Outcome {
    if session.is_private() {
        let loaded = router.store.load_existing(Config::default())?;
        return session.adopt_file(router, loaded, "reload");
    }
    session
        .unchecked
        .get_or_insert_with(|| router.config.clone());
    session.warnings.extend(router.reload(&session.user.name)?);
    Ok(Action::Done)
}

fn copy_startup(session: &mut Session, router: &mut Router, _: &Call<'_>) -> Outcome {
    let onto = session.working(router).clone();
    let loaded = router.store.load_existing(onto)?;
    session.adopt_file(router, loaded, "copy startup-config")
}

fn copy_file(_: &mut Session, _: &mut Router, call: &Call<'_>) -> Outcome {
    Ok(Action::Merge(call.need("file")?))
}

fn write(session: &mut Session, router: &mut Router, _: &Call<'_>) -> Outcome {
    let warnings = &mut session.warnings;
    warnings.extend(router.store.save(&router.config, &router.saved)?);
    router.saved = router.config.clone();
    if router.unconfirmed.is_some() {
        warnings.push("the saved file holds a commit that is not yet confirmed".into());
    }
    if session.candidate.as_ref().is_some_and(Candidate::is_edited) {
        warnings.push("the candidate is not committed, so it was not saved".into());
    }
    let name = router.store.name();
    Ok(Action::say(format!("Configuration saved to {name}")))
}

impl Router {
    pub(super) fn revision(&self, back: usize) -> Result<&Config, CommandError> {
        let known = self.revisions.len().saturating_sub(1);
        let revision = self.revisions.get(back);
        Ok(&revision.ok_or(CommandError::NoRevision { known })?.config)
    }
}

impl Session {
    fn edit_privately(&mut self, router: &mut Router) {
        if !self.candidate.as_ref().is_some_and(Candidate::is_edited) {
            self.candidate = Some(Candidate::of(&router.config));
        }
        self.begin_visit(router, true, false);
    }

    /// Makes `config` the working configuration.
    fn adopt(
        &mut self,
        router: &mut Router,
        config: Config,
        raised: Vec<String>,
        how: &str,
    ) -> Outcome {
        if let Some(file) = &config.logging.file {
            self.check_log_file(router, &file.path)?;
        }
        let private = self.is_private();
        if let Some(candidate) = self.candidate.as_mut().filter(|_| private) {
            candidate.config = config;
            candidate.raised.extend(raised);
            return Ok(Action::say(
                "Only the candidate has changed: 'commit' applies it.",
            ));
        }
        self.unchecked.get_or_insert_with(|| router.config.clone());
        router.install(config, raised, &self.user.name, how, None);
        Ok(Action::Done)
    }

    fn adopt_file(&mut self, router: &mut Router, loaded: Loaded, how: &str) -> Outcome {
        let loaded = loaded.accept()?;
        let action = self.adopt(router, loaded.config, loaded.raised, how)?;
        self.warnings.extend(loaded.warnings);
        self.check_names(router);
        Ok(action)
    }

    /// Merges a file that the client has read, or replaces the configuration with it: all or nothing.
    pub fn load(
        &mut self,
        router: &mut Router,
        name: &str,
        text: &str,
        dialect: Option<Dialect>,
        replace: bool,
    ) -> Outcome {
        if let Level::View = self.level {
            return Err(CommandError::NotEnabled);
        }
        let name = &printable(&name[..name.floor_char_boundary(256)]);
        let base = if replace {
            Config::default()
        } else {
            self.working(router).clone()
        };
        self.adopt_file(
            router,
            load_as(base, name, text, dialect),
            &format!("{} {name}", if replace { "replace" } else { "merge" }),
        )
    }
}
