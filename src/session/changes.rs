//! Changing the configuration: at once, through a candidate, or from a file.

use super::commit::{NO_CANDIDATE, commit};
use super::{Action, Candidate, Handler, Level, Outcome, Router, Session};
use crate::base::plural;
use crate::config::{Config, Loaded, lint, load, merge};

pub fn handler(name: &str) -> Option<Handler> {
    Some(match name {
        "configure" => |session, router, _| session.enter(router, false),
        "configure-private" => |session, router, _| session.enter(router, true),
        "configure-replace" => |_, _, call| Ok(Action::Replace(call.need("file")?)),
        "commit" | "commit-confirmed" => commit,
        "commit-check" => |session, router, _| {
            let merged = session.merged(router)?.ok_or(NO_CANDIDATE)?;
            session.warnings.extend(lint(&merged));
            Action::say("The candidate can be committed.")
        },
        "discard" => |session, router, _| {
            session.candidate.take().ok_or(NO_CANDIDATE)?;
            if session.is_private() {
                session.enter(router, true)
            } else {
                Ok(Action::Done)
            }
        },
        "rollback" => |session, router, call| {
            let (config, how) = (
                router.revision(call.need("back")?)?.clone(),
                format!("rollback {}", call.need::<u8>("back")?),
            );
            session.adopt(router, config, Vec::new(), &how)
        },
        "reload" => |session, router, _| {
            if session.is_private() {
                let loaded = router.store.load_existing(Config::default())?;
                return session.adopt_file(router, loaded, "reload");
            }
            session
                .unchecked
                .get_or_insert_with(|| router.config.clone());
            session.warnings.extend(router.reload(&session.user.name)?);
            Ok(Action::Done)
        },
        "copy-startup" => |session, router, _| {
            let loaded = router
                .store
                .load_existing(session.working(router).clone())?;
            session.adopt_file(router, loaded, "copy startup-config")
        },
        "write" => |session, router, _| {
            let warnings = router.store.save(&router.config, &router.saved)?;
            session.warnings.extend(warnings);
            router.saved = router.config.clone();
            session.warnings.extend(
                router
                    .unconfirmed
                    .as_ref()
                    .map(|_| "the saved file holds a commit that is not yet confirmed".into()),
            );
            let uncommitted = session
                .candidate
                .as_ref()
                .filter(|candidate| candidate.config != candidate.base);
            session.warnings.extend(
                uncommitted.map(|_| "the candidate is not committed, so it was not saved".into()),
            );
            Action::say(format!("Configuration saved to {}", router.store.name()))
        },
        _ => return None,
    })
}

impl Router {
    pub(super) fn revision(&self, back: usize) -> Result<&Config, String> {
        let known = self.revisions.len().saturating_sub(1);
        self.revisions
            .get(back)
            .map(|revision| &revision.config)
            .ok_or(format!(
                "The history holds {}",
                plural(known, "earlier configuration")
            ))
    }
}

impl Session {
    pub(super) fn is_private(&self) -> bool {
        matches!(self.level, Level::Config { private: true, .. })
    }

    fn enter(&mut self, router: &mut Router, private: bool) -> Outcome {
        if private
            && self
                .candidate
                .as_ref()
                .is_none_or(|candidate| candidate.config == candidate.base)
        {
            self.candidate = Some(Candidate {
                base: router.config.clone(),
                config: router.config.clone(),
                raised: Vec::new(),
            });
        }
        self.begin_visit(router, private, false);
        Ok(Action::Done)
    }

    pub(super) fn leave_configuration(&mut self) {
        self.candidate
            .take_if(|candidate| candidate.config == candidate.base);
        if self.is_private() && self.candidate.is_some() {
            self.warnings
                .push("the candidate has uncommitted changes: 'commit' or 'discard' them".into());
        }
        if let Level::Config { .. } = self.level {
            self.level = Level::Enable;
        }
    }

    /// The configuration that this session's edits go to.
    pub(super) fn working<'a>(&'a self, router: &'a Router) -> &'a Config {
        self.candidate
            .as_ref()
            .filter(|_| self.is_private())
            .map_or(&router.config, |candidate| &candidate.config)
    }

    /// What `commit` would make the running configuration.
    pub(super) fn merged(&self, router: &Router) -> Result<Option<Config>, String> {
        let merged = self
            .candidate
            .as_ref()
            .map(|candidate| merge(&candidate.base, &candidate.config, &router.config));
        merged.transpose().map_err(|clash| clash.to_string())
    }

    /// Makes `config` the working configuration.
    fn adopt(
        &mut self,
        router: &mut Router,
        config: Config,
        raised: Vec<String>,
        how: &str,
    ) -> Outcome {
        if let Some((path, _)) = &config.logging.file {
            self.check_log_file(router, path)?;
        }
        let private = self.is_private();
        if let Some(candidate) = self.candidate.as_mut().filter(|_| private) {
            candidate.config = config;
            candidate.raised.extend(raised);
            return Action::say("Only the candidate has changed: 'commit' applies it.");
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
    pub fn load(&mut self, router: &mut Router, name: &str, text: &str, replace: bool) -> Outcome {
        if let Level::View = self.level {
            return Err("Loading a file needs 'enable' first".into());
        }
        let name = &crate::base::printable(&name[..name.floor_char_boundary(256)]);
        let base = if replace {
            Config::default()
        } else {
            self.working(router).clone()
        };
        self.adopt_file(
            router,
            load(base, name, text),
            &format!("{} {name}", if replace { "replace" } else { "merge" }),
        )
    }

    /// Warns of the undefined names that this session has brought in. A script is checked at its
    /// end, since files use a name before they define it.
    pub(super) fn check_names(&mut self, router: &Router) {
        if let Some(before) = self.unchecked.take() {
            self.warnings
                .extend(lint(&router.config).difference(&lint(&before)).cloned());
        }
    }
}
