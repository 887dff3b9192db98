//! Every bound on what a packet, a file or a client can make the router hold.
//! `doc/security.md` lists them for operators.

/// Bytes in a command or a line of a file.
pub const LINE: usize = 4096;
/// Bytes in a config file.
pub const FILE: usize = 32 << 20;
/// Errors reported for one file, after which reading stops.
pub const FILE_ERRORS: usize = 1000;
/// Route-maps in one chain of `call`s.
pub const CALL_DEPTH: usize = 8;
/// `call`s followed for one route. Depth alone would allow exponential work.
pub const CALLS: u32 = 64;
/// Bytes in a regular expression.
pub const REGEX: usize = 256;
/// Bytes that a regular expression may compile to.
pub const REGEX_PROGRAM: usize = 16 << 10;
/// Shells attached at once.
pub const SESSIONS: usize = 64;
/// Neighbors on one interface.
pub const NEIGHBORS_PER_INTERFACE: usize = 256;
/// Neighbors of one address family.
pub const NEIGHBORS: usize = 4096;
/// BFD sessions.
pub const BFD_SESSIONS: usize = 1024;
/// The default for `maximum-prefix`.
pub const PREFIXES: u32 = 2_000_000;
/// Offers kept beyond one for each prefix that `maximum-prefix` allows.
pub const SPARE_OFFERS: usize = 4_000_000;
/// Whole tables that one interface sends at once, to routers and again to queries.
pub const ANSWERS: u64 = 10;
/// Next hops of one multipath route.
pub const PATHS: u8 = 64;
/// Route changes that `show ... history` remembers.
pub const ROUTE_HISTORY: usize = 1000;
/// Configurations that `rollback configuration` can return to.
pub const CONFIG_HISTORY: usize = 50;
/// Lines that `show logging` remembers, and that wait for any one slow reader.
pub const LOG_LINES: usize = 2000;
/// Routers and hosts in a lab.
pub const LAB_NODES: usize = 1000;
/// Links and LANs in a lab.
pub const LAB_SEGMENTS: usize = 2000;
/// Interfaces in a lab.
pub const LAB_INTERFACES: usize = 4000;
/// Bytes of scripts and configs that are read for one lab, counting each pass through a loop.
pub const LAB_TEXT: usize = 16 << 20;
/// Routes in a kernel table that is read only to be shown.
pub const COPIED_ROUTES: usize = 20_000;
