//! The protocol: RIPng and RIP versions 1 and 2, periodic and triggered. It does no I/O, and knows
//! no static route and no kernel.
//!
//! The [`table`] has a slot for each prefix, holding every neighbor's *offer* of it and the *best*
//! route. [`input`] puts offers there, and [`decision`] chooses among them and what this router
//! originates. A change to the best route is flagged to the [`output`], where each destination has
//! a *stream* that remembers what it has been told. Timeouts, garbage collection and new filters
//! are all one resumable walk, the [`review`]. The [`engine`] conducts these.

mod advert;
mod answer;
mod attachments;
mod calendar;
mod cause;
mod channel;
mod circuit;
mod circuits;
mod configuration;
mod confirmation;
mod context;
mod decision;
mod distance;
mod engine;
mod few;
mod filter;
mod input;
mod interface;
mod interface_set;
mod interfaces;
mod journal;
mod judge;
pub mod keys;
mod liveness;
mod neighbor;
mod neighbors;
mod news;
mod originator;
mod output;
mod pacer;
mod parts;
mod phase;
mod quarantine;
mod reconcile;
mod request;
mod review;
mod route;
mod schedule;
mod screen;
mod sender;
mod senders;
mod sequence;
pub mod settings;
mod stream;
mod summary;
mod table;
mod trace;
mod trial;
mod turn;
mod unreached;

pub use advert::Advert;
pub use cause::Cause;
pub use circuit::{Circuit, CircuitState};
pub use circuits::CircuitError;
pub use configuration::Idle;
pub use engine::Engine;
pub use interface::Interface;
pub use journal::{InterfaceCounters, Stats};
pub use originator::External;
pub use route::{Best, Offer, Origin, Route};
pub use trace::Debugging;
