//! What a session remembers between lines.

use std::cell::Cell;
use std::rc::Rc;

use super::input::{Input, User};
use super::persona::Vtysh;
use super::router::Router;
use super::shortfalls::shortfalls;
use crate::config::{Config, Editor, lint};
use crate::grammar::{Call, Scope};
use crate::show::Style;

/// What has become of a session's last `commit confirmed`.
#[derive(Default)]
pub(super) enum Confirmation {
    #[default]
    None,
    /// With the flag that the router sets when it undoes the commit.
    Awaited(Rc<Cell<bool>>),
    Lapsed,
}

pub(super) enum Level {
    View,
    Enable,
    Config {
        editor: Box<Editor>,
        private: bool,
        /// A bare configuration began it, and not `configure`.
        implied: bool,
    },
}

/// A private copy of the configuration, and what it was copied from.
pub(super) struct Candidate {
    pub(super) base: Config,
    pub(super) config: Config,
    pub(super) raised: Vec<String>,
}

pub struct Session {
    pub(super) user: User,
    pub input: Input,
    pub(super) level: Level,
    pub(super) candidate: Option<Candidate>,
    pub(super) confirmation: Confirmation,
    /// One stay in configuration mode makes one entry in the history.
    pub(super) visit: u64,
    /// The configuration before the changes that have yet to be checked for undefined names.
    pub(super) unchecked: Option<Config>,
    /// The running configuration with the edits that `settle` has yet to install.
    pub(super) draft: Option<Config>,
    /// Lines that had no effect, which are yet to be summed up.
    pub(super) details: Vec<String>,
    /// Lines such as `debug` that have just run, and are configuration if a bare configuration follows.
    pub(super) leading_debugs: Vec<String>,
    /// It has been told how to load Cisco IOS's text.
    pub(super) knows_of_ios: bool,
    pub warnings: Vec<String>,
    pub monitor: bool,
    pub page_length: Option<u16>,
    /// None unless the client runs as vtysh.
    pub(super) vtysh: Option<Vtysh>,
}

impl Candidate {
    pub(super) fn of(config: &Config) -> Candidate {
        Candidate {
            base: config.clone(),
            config: config.clone(),
            raised: Vec::new(),
        }
    }

    pub(super) fn is_edited(&self) -> bool {
        self.config != self.base
    }
}

impl Session {
    pub fn new(user: User) -> Session {
        Session {
            user,
            input: Input::default(),
            level: Level::Enable,
            candidate: None,
            confirmation: Default::default(),
            visit: 0,
            unchecked: None,
            draft: None,
            details: Vec::new(),
            leading_debugs: Vec::new(),
            knows_of_ios: false,
            warnings: Vec::new(),
            monitor: false,
            page_length: None,
            vtysh: None,
        }
    }

    pub fn prompt(&self, router: &Router) -> String {
        let name = router.hostname();
        match &self.level {
            Level::View => format!("{name}> "),
            Level::Enable => format!("{name}# "),
            Level::Config {
                editor, private, ..
            } => {
                let label = editor.mode().label();
                if *private {
                    format!("{name}({})# ", label.replacen("config", "private", 1))
                } else {
                    format!("{name}({label})# ")
                }
            }
        }
    }

    pub(super) fn exec_scopes(&self, router: &Router) -> &'static [Scope] {
        const ALL: [Scope; 4] = [Scope::Enable, Scope::Everywhere, Scope::View, Scope::Lab];
        &ALL[usize::from(matches!(self.level, Level::View))..3 + usize::from(router.lab.is_some())]
    }

    pub(super) fn style(&self, call: &Call<'_>) -> Style {
        Style {
            json: call.has("json"),
            width: self.input.width(),
        }
    }

    pub(super) fn is_private(&self) -> bool {
        matches!(self.level, Level::Config { private: true, .. })
    }

    pub(super) fn leave_configuration(&mut self) {
        self.candidate.take_if(|candidate| !candidate.is_edited());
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

    /// Warns of the undefined names that this session has brought in. A script is checked at its
    /// end, since files use a name before they define it.
    pub(super) fn check_names(&mut self, router: &Router) {
        if let Some(before) = self.unchecked.take() {
            self.warnings
                .extend(lint(&router.config).difference(&lint(&before)).cloned());
            self.warnings.extend(shortfalls(router, &before));
        }
    }
}
