//! Bytes to messages and back: RIPng, RIP versions 1 and 2, authentication and update headers.
//!
//! Decoding has two steps. [`Message::decode`] checks the datagram as a whole; [`Entry::validate`]
//! checks one entry, so that a bad entry leaves the rest usable.

pub mod auth;
pub mod bfd;
mod builder;
mod entry;
mod envelope;
mod message;
mod metric;
mod reason;

pub use builder::{Builder, Format};
pub use entry::{Entry, Mask, Ranges, Rte, is_reserved, is_routable};
pub use envelope::{Envelope, NETWORK_CONTROL};
pub use message::{Command, Message, UpdateHeader};
pub use metric::Metric;
pub use reason::Reason;

#[cfg(test)]
mod tests;
