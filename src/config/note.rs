//! What a line that was accepted has to say.

/// Warnings are few, so that each is read: only where routing may not be what was meant.
#[derive(Clone, Debug, Default)]
pub struct Notes {
    pub warnings: Vec<String>,
    /// One for each line or stanza that is accepted and has no effect.
    pub details: Vec<String>,
}

/// One line in place of all the details.
pub fn summary(details: &[String]) -> Option<String> {
    match details {
        [] => None,
        [only] => Some(format!("note: {only}")),
        all => Some(format!(
            "note: {} lines and stanzas have no effect here; 'ripsh -C -v -f FILE' lists them",
            all.len()
        )),
    }
}
