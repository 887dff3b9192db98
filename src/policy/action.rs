//! What a rule or a clause does with a route.

crate::base::keywords! {
    pub enum Action { Deny = "deny", Permit = "permit" }
}

/// What a list says of a route.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Known(Action),
    /// It depends on a line that was refused.
    Unknown,
}
