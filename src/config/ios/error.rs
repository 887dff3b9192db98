//! Why a line of an IOS configuration is refused.

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum IosError {
    #[error("Unknown command")]
    Unknown,
    #[error("Unknown command, so the lines under it are skipped")]
    UnknownHeading,
    #[error("Unknown kind of interface, so the lines under it are skipped")]
    UnknownInterface,
    #[error("Expected {0}")]
    Expected(&'static str),
    #[error("Expected a number from {low} to {high}")]
    Range { low: u32, high: u32 },
    #[error("Too many words")]
    Surplus,
    #[error("This belongs under '{0}'")]
    Misplaced(&'static str),
    #[error("The netmask is not contiguous")]
    BrokenMask,
    #[error("ripsh cannot {0}")]
    Unsupported(&'static str),
    #[error("The banner never ends, so the rest of the file is part of it")]
    EndlessBanner,
}

pub type Outcome<T = ()> = Result<T, IosError>;
