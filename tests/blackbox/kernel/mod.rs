//! The daemon on a host whose links, addresses and routes other programs are changing.

mod bench;
mod foreign;
mod links;
mod own;
mod random;
mod wishes;
