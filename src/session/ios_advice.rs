//! Telling whoever gives Cisco IOS's lines that they are not being read as IOS would.

use super::state::{Level, Session};
use crate::base::{IosName, Prefix};
use crate::config::{is_ios_line, is_ios_prompt};
use crate::grammar::abbreviates;

const HOW_TO_LOAD: &str = "this looks like Cisco IOS, but its lines run with ripsh's defaults, not \
    IOS's: load it with 'ripsh -f FILE', or pipe it to 'ripsh --dialect ios'";

/// What to do instead of typing a line of IOS's.
fn instead_of(line: &str) -> String {
    let network = match Vec::from_iter(line.split_ascii_whitespace())[..] {
        [.., keyword, address] if keyword.starts_with("net") => address.parse().ok(),
        _ => None,
    };
    match network.and_then(Prefix::classful) {
        Some(network) => format!("what Cisco IOS means by this is 'network {network}'"),
        None => {
            "if this is Cisco IOS's, put it in a file: 'ripsh convert FILE' translates it".into()
        }
    }
}

/// The same, for the habits that do not by themselves show that a line is IOS's.
fn respelled(line: &str) -> Option<String> {
    let words = Vec::from_iter(line.split_ascii_whitespace());
    let ours = match words[..] {
        [keyword, kind, number] if keyword.len() > 2 && abbreviates(keyword, "interface") => {
            let name = format!("{kind}{number}");
            IosName::recognise(&name).map(|_| format!("interface {name}"))?
        }
        ["maximum-paths", paths] => format!("allow-ecmp {}", paths.parse::<u8>().ok()?),
        _ => return None,
    };
    Some(format!("what Cisco IOS means by this is '{ours}'"))
}

impl Session {
    /// A pipe or a paste is told once. A typed line that works is a habit, and needs no advice.
    pub(super) fn advise_on_ios(&mut self, line: &str, has_failed: bool) {
        if self.input.is_typed() {
            if has_failed {
                let general = || is_ios_line(line).then(|| instead_of(line));
                self.warnings.extend(respelled(line).or_else(general));
            }
            return;
        }
        let is_kept = matches!(&self.level, Level::Config { editor, .. } if editor.is_keeping());
        if !self.knows_of_ios
            && (has_failed || !is_kept)
            && (is_ios_line(line) || is_ios_prompt(line))
        {
            self.knows_of_ios = true;
            self.warnings.push(HOW_TO_LOAD.into());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::respelled;

    #[test]
    fn a_habit_that_does_not_work_is_answered_with_our_spelling() {
        assert!(
            respelled("int fa 0/0")
                .unwrap()
                .ends_with("'interface fa0/0'")
        );
        assert!(
            respelled("maximum-paths 2")
                .unwrap()
                .ends_with("'allow-ecmp 2'")
        );
        assert_eq!(respelled("interface eth0 up"), None);
    }
}
