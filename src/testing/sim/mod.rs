//! Whole networks in virtual time, running the same code as the daemon.
//!
//! Link `k` is `ethk` on every router. Host `n` on it is `fe80::k:n`, `2001:db8:k::n/64` and
//! `10.0.k.n/24`. Router `r` is host `r + 1`, and a test can speak as any other host.

#[cfg(test)]
mod authentication;
#[cfg(test)]
pub mod bench;
#[cfg(test)]
mod failover;
#[cfg(test)]
mod kernel;
#[cfg(test)]
mod limits;
#[cfg(test)]
mod links;
#[cfg(test)]
mod loops;
mod net;
#[cfg(test)]
mod policy;
#[cfg(test)]
mod random;
#[cfg(test)]
mod rfc1058;
#[cfg(test)]
mod rfc2080;
#[cfg(test)]
mod rfc2091;
#[cfg(test)]
mod rfc5882;
#[cfg(test)]
mod safety;

pub use net::{Net, host, link};
