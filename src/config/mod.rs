//! The configuration, as a value: commands edit it, and rendering it gives the commands back.

mod bfd_text;
mod code_page;
mod dialect;
mod edit;
mod editor;
mod few_words;
mod guard;
mod handlers;
mod ios;
mod kept;
mod layout;
mod lines;
mod lint;
mod lint_bfd;
mod load;
mod logfile;
mod map_users;
mod mark;
mod merge;
mod mode;
mod model;
mod nameless;
mod nest;
mod note;
mod overwrite;
mod rename;
mod render;
mod rights;
mod save;
mod slip;
mod stanzas;
pub mod store;
mod syntax;

pub use dialect::Dialect;
pub use edit::{bfd_peer_name, bfd_traces, handler};
pub use editor::{Editor, Reading, Refused};
pub(crate) use handlers::handlers;
pub use handlers::{Handlers, Named};
pub use ios::{ios_shares, is_ios_line, is_ios_prompt, without_prompt};
pub use lines::{LineReader, ReadError, Text, read_text};
pub use lint::lint;
pub use load::{Loaded, Overflow, Rejected, load, load_as, placed};
pub use logfile::{LogError, check_log, open_log};
pub use mark::mark;
pub use merge::{Clash, merge, undo};
pub use model::{BfdTrace, Config, Level, LinkConfig, Logging, Trace};
pub use note::summary;
pub use rename::{Rename, rename, unmatched_names};
pub use render::{Block, Daemon};
pub use rights::{FILE_RIGHTS, with_file_rights};
pub use slip::Slip;
pub use syntax::{LineError, recognise};

#[cfg(test)]
mod bfd_tests;
#[cfg(test)]
mod guard_tests;
#[cfg(test)]
mod stanza_tests;
#[cfg(test)]
pub mod tests;
#[cfg(test)]
mod vrf_tests;
