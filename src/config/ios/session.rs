//! What a pasted session holds besides commands: prompts, messages, and the output of `show`.

use super::words::Words;

/// A line that starts with IOS's prompt.
pub struct Prompt<'a> {
    pub router: &'a str,
    /// Whether it names a mode, as `R1(config-if)#` does.
    pub is_configuring: bool,
    pub typed: &'a str,
}

impl<'a> Prompt<'a> {
    pub fn of(text: &'a str) -> Option<Prompt<'a>> {
        let (prompt, typed) = text.trim_ascii_start().split_once(['#', '>'])?;
        let is_name =
            |name: &str| (name.chars()).all(|c| c.is_ascii_alphanumeric() || "-_.()".contains(c));
        // Notes that are typed up from a screen often have spaces round the mode.
        let spaced = prompt.trim_ascii_end().strip_suffix(')');
        let router = match spaced.and_then(|it| it.split_once("(config")) {
            Some((router, mode)) if is_name(mode) => router.trim_ascii_end(),
            _ if prompt.is_empty() => return None,
            _ => prompt,
        };
        is_name(router).then_some(Prompt {
            router,
            is_configuring: spaced.is_some(),
            typed: typed.trim_ascii_start(),
        })
    }

    /// Whether the router answers the command with something other than its config.
    pub fn has_output(&self) -> bool {
        let mut words = Words::new(self.typed);
        if self.is_configuring && !words.take("do") {
            return false;
        }
        if words.take("sh|ow") {
            let configs = ["ru|nning-config", "star|tup-config", "conf|iguration"];
            return words.choose(&configs).is_none();
        }
        (words.choose(&["p|ing", "tr|aceroute", "deb|ug", "u|ndebug"])).is_some()
    }
}

/// The command in a line of a pasted session, without the prompt or the pager's mark.
pub fn without_prompt(text: &str) -> &str {
    let text = match text.split_once("--More--") {
        Some((before, after)) if before.trim_ascii().is_empty() => {
            after.rsplit('\u{8}').next().unwrap_or(after)
        }
        _ => text,
    };
    match Prompt::of(text) {
        Some(prompt) if prompt.is_configuring => prompt.typed,
        Some(_) => "",
        None => text,
    }
}

/// As in `*Mar  1 00:01:02.123: %LINK-3-UPDOWN: Interface ...`.
fn is_logged(text: &str) -> bool {
    text.split_once(": %").is_some_and(|(time, message)| {
        !time.starts_with(char::is_lowercase)
            && time.contains(|c: char| c.is_ascii_digit())
            && message.starts_with(char::is_uppercase)
    })
}

/// Whether it is a comment, or something that the router says by itself.
pub fn is_silent(text: &str) -> bool {
    Words::new(text).peek().is_none()
        || text.starts_with(['#', '%'])
        || text.starts_with("Enter configuration commands")
        || text.starts_with("Building configuration")
        || text.starts_with("Current configuration")
        || text.starts_with("Destination filename")
        || text.starts_with("Using ") && text.ends_with("bytes")
        || ["^", "^Z", "[OK]"].contains(&text)
        || is_logged(text)
}
