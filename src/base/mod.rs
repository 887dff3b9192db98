//! The vocabulary that every other module shares: addresses, links, time and limits.

mod address;
mod backoff;
mod checksum;
mod cursor;
mod domain;
mod keywords;
pub mod limits;
mod link;
mod log;
mod prefix;
mod probe;
mod slots;
mod source;
mod text;
mod time;
mod via;
mod watch;

pub use address::{Address, AddressChange, Addresses, Assignment};
pub use backoff::Backoff;
pub use checksum::checksum;
pub use cursor::{Lap, SlotSet};
pub use domain::{DEFAULT_VRF, Domain, LOCAL_TABLE, MAIN_TABLE, TableId};
pub use keywords::UnknownKeyword;
pub(crate) use keywords::keywords;
pub use link::{IfIndex, Link, LinkChange, LinkKind, LinkNames, Links};
pub use log::Log;
pub use prefix::{Family, PerFamily, Prefix, is_link_local};
pub use probe::Probe;
pub use slots::{HasPrefix, Pool, Slot, Slots};
pub use source::Source;
pub(crate) use text::say;
pub use text::{cause, is_unprintable, join, plural, printable};
pub use time::{Stamp, Time, TokenBucket, WallClock};
pub use via::{Hop, Via};
pub use watch::{Adjacency, Attachment, Verdict, Watch, Watches};
