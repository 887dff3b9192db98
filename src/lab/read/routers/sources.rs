//! Which of a folder's files, or which part of one, is which router's config.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::base::limits;
use crate::config::{Dialect, ios_shares, without_prompt};
use crate::lab::read::configs::Text;
use crate::lab::read::error::ReadError;
use crate::lab::read::folder::Folder;
use crate::lab::read::notes::Notes;

const ENDINGS: [&str; 7] = ["cfg", "conf", "config", "ios", "txt", "frr", "cisco"];
/// Quagga has a file for each of these, and often calls the router so in it.
pub const DAEMONS: [&str; 8] = [
    "zebra", "ripd", "ripngd", "staticd", "ospfd", "ospf6d", "bgpd", "frr",
];
/// GNS3 keeps a config in `project-files/dynamips/ID/configs/`.
pub const DEEPEST: usize = 5;

/// The texts that make one router's config.
pub struct Source {
    /// For a router that has no hostname.
    pub name: String,
    pub texts: Vec<Text>,
}

/// The router that a file's name speaks of, as `r1` in `r1.cfg` and `r1-ripd.conf`.
fn router_of(file: &str) -> Option<String> {
    let stem = match file.rsplit_once('.') {
        Some((stem, ending)) if ENDINGS.contains(&&*ending.to_lowercase()) => stem,
        Some(_) => return None,
        None => file,
    };
    let parts = stem.split(['-', '_', '.']);
    let parts = parts.filter(|part| {
        !DAEMONS.contains(part) && !["startup", "running", "config", "confg"].contains(part)
    });
    (!stem.is_empty()).then(|| Vec::from_iter(parts).join("-"))
}

/// Each router's files: those that share a name, or those in a folder of its own.
fn by_router(paths: Vec<PathBuf>) -> Vec<(String, Vec<PathBuf>)> {
    let mut routers: BTreeMap<String, Vec<PathBuf>> = BTreeMap::new();
    for path in paths {
        let file = path.file_name().unwrap_or_default().to_string_lossy();
        let parent = path.parent().unwrap_or(Path::new("")).to_string_lossy();
        let router = match router_of(&file) {
            Some(router) if router.is_empty() => parent.into_owned(),
            Some(router) if parent.is_empty() || file.contains('.') => router,
            _ => continue,
        };
        routers.entry(router).or_default().push(path);
    }
    let mut routers = Vec::from_iter(routers);
    // So that r2 comes before r10.
    routers.sort_by_cached_key(|(name, _)| {
        (
            name.trim_end_matches(char::is_numeric).to_owned(),
            name.len(),
        )
    });
    routers
}

/// Whether some command passes the test, which sees it in lower case and without a prompt.
pub fn has_command(text: &Text, test: impl Fn(&[&str]) -> bool) -> bool {
    text.body.lines().any(|line| {
        let line = without_prompt(line).to_ascii_lowercase();
        test(&Vec::from_iter(line.split_whitespace()))
    })
}

fn gives_address(words: &[&str]) -> bool {
    matches!(words, ["ip" | "ipv6", keyword, address, ..]
        if keyword.len() > 1
            && "address".starts_with(keyword)
            && address.contains(['.', ':'])
            && !words.contains(&"dev"))
}

/// Errors quote lines, so a file is read only if it has a stanza that a router's config has.
fn is_config(text: &Text) -> bool {
    has_command(text, |words| match words {
        ["router", "rip" | "ripng"] | ["ipv6", "router", "rip", _] => true,
        ["ip" | "ipv6", "route", prefix, _, ..] => prefix.contains(['.', ':']),
        _ => gives_address(words),
    })
}

/// Gathers the routers of one lab.
pub struct Sources {
    dialect: Option<Dialect>,
    size: usize,
    pub all: Vec<Source>,
}

impl Sources {
    pub fn new(dialect: Option<Dialect>) -> Sources {
        Sources {
            dialect,
            size: 0,
            all: Vec::new(),
        }
    }

    fn count(&mut self, bytes: usize) -> Result<(), ReadError> {
        self.size += bytes;
        match self.size > limits::LAB_TEXT {
            true => Err(ReadError::TooMuchText),
            false => Ok(()),
        }
    }

    fn push(&mut self, name: &str, texts: Vec<Text>) {
        let name = name.into();
        self.all.push(Source { name, texts });
    }

    /// Adds the routers of a file of IOS's that has several, and returns whether it has.
    pub fn add_shared(&mut self, text: &Text) -> Result<bool, ReadError> {
        let shares = ios_shares(&text.body);
        for share in &shares {
            let body = share.text(&text.body);
            // The blank lines are all that has not been counted.
            self.count(body.lines().count())?;
            let part = Text::new(text.file.clone(), body);
            self.push(share.name.unwrap_or_default(), vec![part]);
        }
        Ok(!shares.is_empty())
    }

    fn add_files(
        &mut self,
        folder: &dyn Folder,
        paths: Vec<PathBuf>,
        notes: &mut Notes,
    ) -> Result<(), ReadError> {
        for (name, paths) in by_router(paths) {
            let mut texts = Vec::new();
            let mut has_whole = false;
            for path in paths {
                let text = match folder.read(&path) {
                    Ok(body) => Text::new(folder.label(&path), body),
                    Err(error) => {
                        notes.add_line(error.to_string());
                        continue;
                    }
                };
                self.count(text.body.len())?;
                if !is_config(&text) {
                    notes.leave_out("files with no address, route or RIP in them");
                    continue;
                }
                let dialect = self.dialect.unwrap_or_else(|| Dialect::of(&text.body));
                if dialect == Dialect::Ios && self.add_shared(&text)? {
                    continue;
                }
                // IOS has one file for a router, so a second is another router's, or a copy.
                let is_whole = dialect == Dialect::Ios && has_command(&text, gives_address);
                if is_whole && has_whole {
                    self.push(&name, std::mem::take(&mut texts));
                }
                has_whole |= is_whole;
                texts.push(text);
            }
            if !texts.is_empty() {
                self.push(&name, texts);
            }
        }
        Ok(())
    }

    /// Those in the folder and just below it, or failing that those that an emulator has saved.
    pub fn add_folder(&mut self, folder: &dyn Folder, notes: &mut Notes) -> Result<(), ReadError> {
        let mut near = Vec::from_iter(folder.files().into_iter().map(PathBuf::from));
        near.extend(folder.files_below(1));
        self.add_files(folder, near, notes)?;
        if self.all.is_empty() {
            let mut saved = folder.files_below(DEEPEST);
            saved.retain(|path| {
                let file = path.file_name().unwrap_or_default().to_string_lossy();
                file.contains("startup-config") || file.contains("running-config")
            });
            self.add_files(folder, saved, notes)?;
        }
        Ok(())
    }
}
