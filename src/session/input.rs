//! Where a session's lines come from, and from whom.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub enum Input {
    /// `-c`.
    #[default]
    Arguments,
    /// A pipe or a file, which may be a bare configuration.
    Script,
    Terminal {
        width: u16,
    },
    /// Lines that were pasted at a prompt, which may be a bare configuration too.
    Paste {
        width: u16,
    },
}

impl Input {
    /// Whether each line was written by itself, and wants an answer of its own.
    pub(super) fn is_typed(self) -> bool {
        matches!(self, Input::Arguments | Input::Terminal { .. })
    }

    /// None unless there is a terminal.
    pub(super) fn width(self) -> Option<u16> {
        match self {
            Input::Terminal { width } | Input::Paste { width } => Some(width),
            Input::Arguments | Input::Script => None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct User {
    pub name: String,
    /// Root or the daemon's own user, who can gain nothing through the daemon.
    pub trusted: bool,
}
