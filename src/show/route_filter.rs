//! Which routes of the routing table a display is about.

use crate::base::Prefix;

#[derive(Clone, Debug, Default)]
pub struct RouteFilter {
    /// The word for one source of routes.
    pub protocol: Option<String>,
    pub tag: Option<u32>,
    /// Only those that packets follow.
    pub is_fib: bool,
    pub supernets_only: bool,
}

impl RouteFilter {
    /// A supernet is wider than its class A, B or C network.
    pub(super) fn admits(&self, prefix: Prefix) -> bool {
        let is_supernet = |network: Prefix| prefix.length() < network.length();
        !self.supernets_only || Prefix::classful(prefix.address()).is_none_or(is_supernet)
    }
}
