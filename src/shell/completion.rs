//! What Tab does with the router's suggestions, and with the names of files.

use std::path::Path;

use crate::session::Completion;

pub enum Effect {
    Nothing,
    /// The word that has been begun becomes this.
    Replace(String),
    List(Vec<String>),
}

/// The word that the text ends in, which may be empty.
pub fn last_word<'a>(text: &'a str, completion: &Completion) -> &'a str {
    let ends_word = |c: char| c == ' ' || c == '\t' || (c == '|' && !completion.takes_file);
    text.rsplit(ends_word).next().unwrap_or(text)
}

/// The paths that begin with `start`. A folder's ends in a slash.
fn paths(start: &str) -> Vec<String> {
    let (folder, begun) = start.split_at(start.rfind('/').map_or(0, |at| at + 1));
    let Ok(entries) = Path::new(".").join(folder).read_dir() else {
        return Vec::new();
    };
    let offer = |entry: std::fs::DirEntry| {
        let name = entry.file_name().into_string().ok()?;
        // The grammar has no way to quote a space.
        let can_be_typed = !name.contains(|c: char| c.is_whitespace() || c.is_control());
        let is_wanted = name.starts_with(begun) && !(begun.is_empty() && name.starts_with('.'));
        (can_be_typed && is_wanted).then(|| {
            let slash = if entry.path().is_dir() { "/" } else { "" };
            format!("{folder}{name}{slash}")
        })
    };
    let mut paths: Vec<String> = entries.flatten().filter_map(offer).collect();
    paths.sort();
    paths
}

fn common_start<'a>(first: &'a str, other: &str) -> &'a str {
    let same = first.bytes().zip(other.bytes()).take_while(|(a, b)| a == b);
    &first[..first.floor_char_boundary(same.count())]
}

pub fn complete(begun: &str, completion: Completion) -> Effect {
    let mut words = completion.words;
    if completion.takes_file {
        words.extend(paths(begun));
    }
    match &words[..] {
        [] => Effect::Nothing,
        [folder] if completion.takes_file && folder.ends_with('/') => {
            Effect::Replace(folder.clone())
        }
        [only] => Effect::Replace(format!("{only} ")),
        [first, others @ ..] => {
            let common = others
                .iter()
                .fold(first.as_str(), |common, other| common_start(common, other));
            if common.len() > begun.len() {
                Effect::Replace(common.into())
            } else {
                Effect::List(words)
            }
        }
    }
}
