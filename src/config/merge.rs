//! Three-way merges, so that one operator's change never silently undoes another's.

use std::collections::HashSet;

use super::load::load;
use super::model::Config;
use super::render::Block;
use crate::base::join;
use crate::grammar::mask_secrets;

/// A line with the headings above it, which is enough to apply it alone.
type Item = Vec<String>;

fn flatten(blocks: &[Block], above: &Item, items: &mut Vec<Item>) {
    for block in blocks {
        // The lines of a foreign stanza mean something only together, and in order.
        let mut text = String::new();
        if block.opaque {
            block.write(above.len(), &mut text);
        } else {
            text.clone_from(&block.line);
        }
        let item: Item = above.iter().cloned().chain([text]).collect();
        items.push(item.clone());
        if let Some(lines) = block.lines.as_ref().filter(|_| !block.opaque) {
            flatten(lines, &item, items);
        }
    }
}

fn items(config: &Config) -> Vec<Item> {
    let mut items = Vec::new();
    flatten(&config.blocks().concat(), &Vec::new(), &mut items);
    items
}

fn build<'a>(items: impl Iterator<Item = &'a Item>) -> Config {
    load(
        Config::default(),
        "",
        &items
            .map(|item| item.join("\n") + "\nend\n")
            .collect::<String>(),
    )
    .config
}

struct Rebased {
    config: Config,
    clashes: Vec<String>,
}

/// Lines that two operators have changed in different ways.
#[derive(Debug, thiserror::Error)]
#[error(
    "Someone else has changed the same settings since the candidate was made:\n    {}\n  \
     nothing was committed; 'discard' starts again from their version",
    join(lines.iter().take(20), "\n    ")
)]
pub struct Clash {
    lines: Vec<String>,
}

/// The change from `from` to `to`, made on top of `current`, which wins where the two clash.
fn rebase(from: &Config, to: &Config, current: &Config) -> Rebased {
    if from == current {
        return Rebased {
            config: to.clone(),
            clashes: Vec::new(),
        };
    }
    let from = items(from);
    let to = items(to);
    let current = items(current);
    let in_from: HashSet<&Item> = from.iter().collect();
    let in_to: HashSet<&Item> = to.iter().collect();
    let in_current: HashSet<&Item> = current.iter().collect();
    let removed =
        |item: &Item, others: &HashSet<&Item>| in_from.contains(item) && !others.contains(item);
    let ours = to.iter().filter(|item| !in_from.contains(item));
    let theirs = current.iter().filter(|item| !in_from.contains(item));
    let untouched = current
        .iter()
        .filter(|item| in_from.contains(item) && in_to.contains(item));
    let merged = build(untouched.chain(ours.clone()).chain(theirs.clone()));
    let result = items(&merged);
    let in_result: HashSet<&Item> = result.iter().collect();
    // A line that was overwritten, or a stanza that one side removed and the other added to.
    let lost = ours.chain(theirs).filter(|item| !in_result.contains(item));
    let revived = result
        .iter()
        .filter(|item| removed(item, &in_to) || removed(item, &in_current));
    let describe = |item: &Item| {
        item.iter()
            .map(|line| mask_secrets(line.trim_ascii_start().lines().next().unwrap_or_default()))
            .collect::<Vec<_>>()
            .join(" / ")
    };
    let clashes = lost.chain(revived).map(describe).collect();
    Rebased {
        config: merged,
        clashes,
    }
}

/// A candidate that was edited from `base`, on top of what others have changed since.
pub fn merge(base: &Config, candidate: &Config, running: &Config) -> Result<Config, Clash> {
    let Rebased { config, clashes } = rebase(base, candidate, running);
    if clashes.is_empty() {
        Ok(config)
    } else {
        Err(Clash { lines: clashes })
    }
}

/// `running` without the change from `before` to `after`, but with every later change.
pub fn undo(before: &Config, after: &Config, running: &Config) -> Config {
    rebase(after, before, running).config
}
