//! Lines about BFD that are not understood. Version 0.1.0 kept any text under `bfd` and after
//! `ip rip bfd`, and its files must open whole. It saved such lines indented, so one that is
//! indented is kept with a warning, and any other is refused as usual.

use super::edit::EditError;
use super::kept::Kept;
use super::mode::Mode;
use super::model::{BfdStanza, Config};
use super::slip::Slip;
use super::syntax::indent;

/// The last line that was kept. Those under it are not the open stanza's, whatever they say.
#[derive(Clone, Debug)]
pub struct Stray {
    line: String,
    indent: usize,
    /// It heads a stanza, which an `exit` may end.
    is_heading: bool,
}

impl Stray {
    /// Whether the line is under it, or ends it.
    pub fn holds(&self, line: &str) -> bool {
        let is_closer = self.is_heading && indent(line) == self.indent && is_exit(line);
        indent(line) > self.indent || is_closer
    }
}

fn is_exit(line: &str) -> bool {
    line.trim_ascii() == "exit"
}

/// Whether a line that is indented and not understood is kept in this mode.
pub fn is_tolerated(mode: &Mode, line: &str) -> bool {
    match mode {
        Mode::Bfd(_) => Slip::new(line).rule().is_none(),
        Mode::Interface(_) => line.trim_ascii().starts_with("ip rip bfd "),
        _ => false,
    }
}

fn place<'a>(config: &'a mut Config, mode: &Mode) -> Result<&'a mut Kept, EditError> {
    let kept = match mode {
        Mode::Bfd(stanza) if config.has_bfd_stanza(stanza) => {
            Some(config.kept.bfd.entry(stanza.clone()).or_default())
        }
        Mode::Interface(name) => config.links.get_mut(name).map(|link| &mut link.foreign),
        _ => None,
    };
    kept.ok_or(EditError::Removed("stanza"))
}

/// Keeps a line, and returns the stray line that is then open.
pub fn keep(
    config: &mut Config,
    mode: &mut Mode,
    above: Option<Stray>,
    line: &str,
) -> Result<Option<Stray>, EditError> {
    let text = line.trim_ascii();
    if let Some(stray) = above.filter(|stray| stray.holds(line)) {
        if !is_exit(line) {
            let lines = place(config, mode)?.under(&stray.line);
            lines.ok_or(EditError::Removed("stanza"))?.hold(text);
        }
        let is_open = indent(line) > stray.indent;
        return Ok(is_open.then_some(Stray {
            is_heading: true,
            ..stray
        }));
    }
    let Mode::Bfd(stanza) = mode else {
        place(config, mode)?.hold(text);
        return Ok(None);
    };
    // What follows a mistyped heading must not be applied to the stanza before it.
    let slip = Slip::new(line);
    let is_in_peer = matches!(stanza, BfdStanza::Peer(_));
    if slip.is(0, &["peer"]) || (slip.is(0, &["profile"]) && !is_in_peer) {
        *stanza = BfdStanza::Top;
    }
    let is_heading = *stanza == BfdStanza::Top;
    place(config, mode)?.hold(text);
    Ok(Some(Stray {
        line: text.to_owned(),
        indent: indent(line),
        is_heading,
    }))
}
