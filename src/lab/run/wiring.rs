//! What a lab needs of the links between its nodes, real or not.

use std::io;
use std::net::IpAddr;

use crate::base::{Assignment, IfIndex};
use crate::kernel::{Error, Host, Lookup};
use crate::lab::model::{BootRoute, Interface, NodeId};

/// Runs on a node's own thread.
pub type HostMaker = Box<dyn FnOnce() -> io::Result<Box<dyn Host>> + Send>;

/// Everything starts out down, and with no address.
pub trait Wiring: Send + Sync {
    fn host(&self, node: NodeId) -> HostMaker;
    fn set_up(&self, node: NodeId, interface: IfIndex, up: bool) -> Result<(), Error>;
    /// The switch's end of a LAN member's cable.
    fn set_port_up(&self, member: &Interface, up: bool) -> Result<(), Error>;
    /// For both directions of the interface's cable.
    fn set_loss(&self, interface: &Interface, percent: u8) -> Result<(), Error>;
    fn add_address(
        &self,
        node: NodeId,
        interface: IfIndex,
        address: &Assignment,
    ) -> Result<(), Error>;
    /// It lasts until its interface goes down.
    fn add_route(&self, node: NodeId, route: &BootRoute) -> Result<(), Error>;
    fn lookup(&self, node: NodeId, address: IpAddr) -> Lookup;
}
