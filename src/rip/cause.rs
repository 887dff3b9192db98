//! Why a route changes.

crate::base::keywords! {
    pub enum Cause {
        Update = "update",
        Withdrawal = "withdrawal",
        Timeout = "timeout",
        NeighborLost = "neighbor lost",
        /// The BFD session with the neighbor went down.
        Bfd = "BFD down",
        /// The neighbor did not repeat a backup when it was asked.
        Unconfirmed = "not confirmed",
        /// An offer that had been waiting took over.
        Alternative = "alternative",
        Policy = "policy",
        /// A connected, static or kernel route, or one that the config originates.
        Local = "local change",
    }
}
