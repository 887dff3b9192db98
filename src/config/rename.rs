//! The names that a configuration gives its interfaces: finding those that fit no link, and
//! changing them.

use std::collections::BTreeSet;
use std::str::FromStr;

use super::dialect::Dialect;
use super::editor::{Editor, Reading};
use super::load::{Loaded, load_as};
use super::model::{Config, LinkConfig};
use crate::base::{IosName, Links, join};

#[derive(Debug, thiserror::Error)]
pub enum RenameError {
    #[error("expected OLD=NEW, as in Gi0/0=eth0")]
    Form,
    #[error("The config names no interface {0}")]
    Unused(String),
}

#[derive(Clone, Debug)]
pub struct Rename {
    old: String,
    new: String,
}

impl FromStr for Rename {
    type Err = RenameError;

    fn from_str(text: &str) -> Result<Rename, RenameError> {
        let is_word = |name: &str| !name.is_empty() && !name.contains(char::is_whitespace);
        let names = text
            .split_once('=')
            .filter(|(old, new)| is_word(old) && is_word(new));
        let (old, new) = names.ok_or(RenameError::Form)?;
        Ok(Rename {
            old: old.into(),
            new: new.into(),
        })
    }
}

impl Rename {
    fn fits(&self, name: &str) -> bool {
        self.old == name || IosName::parse(&self.old).is_some_and(|old| old.to_string() == name)
    }
}

/// The config with its interfaces renamed wherever it names them. Two may be given one name.
pub fn rename(config: &Config, renames: &[Rename]) -> Result<Loaded, RenameError> {
    let mut editor = Editor::default();
    let mut scratch = Config::default();
    let mut used = BTreeSet::new();
    let mut text = String::new();
    for line in config.render().lines() {
        let reading = editor.read(&[], line);
        let mut renamed = line.to_owned();
        if let Reading::Command(call) = &reading {
            let is_mark = call.command.handler == "refused-filter";
            if let Some(name) = call.text(if is_mark { "name" } else { "interface" })
                && let Some(which) = renames.iter().position(|each| each.fits(name))
            {
                let at = name.as_ptr() as usize - line.as_ptr() as usize;
                renamed.replace_range(at..at + name.len(), &renames[which].new);
                used.insert(which);
            }
        }
        text.extend([&renamed, "\n"]);
        match &reading {
            Reading::Command(call) if call.command.handler == "exit" => _ = editor.exit(),
            _ => _ = editor.take(&mut scratch, line, reading),
        }
    }
    match (0..renames.len()).find(|which| !used.contains(which)) {
        Some(which) => Err(RenameError::Unused(renames[which].old.clone())),
        None => Ok(load_as(
            Config::default(),
            "renamed",
            &text,
            Some(Dialect::Frr),
        )),
    }
}

/// A warning for the IOS names that no link has, and that `config` relies on and `before` did not.
pub fn unmatched_names(config: &Config, links: &Links, before: &Config) -> Option<String> {
    let new = &relied_on(config) - &relied_on(before);
    let names = Vec::from_iter(new.into_iter().filter(|name| links.named(name).is_none()));
    let first = names.first()?;
    let linux = IosName::link_for(first);
    Some(format!(
        "no link is named {}: give one such a name ('ip link property add dev eth0 altname {linux}'), \
         or change the config ('ripsh convert --rename {first}=eth0 FILE')",
        join(&names, ", ")
    ))
}

/// The IOS names of the interfaces that are not shut down, and have an address or run RIP.
fn relied_on(config: &Config) -> BTreeSet<&String> {
    let routers = config.routing.families.iter().flat_map(|it| &it.router);
    let enabled = routers.flat_map(|router| router.interfaces.iter());
    let has_address = |link: &LinkConfig| !link.addresses.is_empty() || !link.eui64.is_empty();
    let addressed = config.links.iter().filter(|(_, link)| has_address(link));
    let is_shut_down = |name: &String| config.links.get(name).is_some_and(|link| link.shutdown);
    let is_ios =
        |name: &str| IosName::recognise(name).is_some() || !IosName::implied_by(name).is_empty();
    let names = addressed.map(|(name, _)| name).chain(enabled);
    names
        .filter(|name| is_ios(name) && !is_shut_down(name))
        .collect()
}
