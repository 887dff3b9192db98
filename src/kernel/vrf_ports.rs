//! One family's RIP port, in the default VRF and in others.
//!
//! A socket hears a VRF only if it is bound to the VRF's device. With `udp_l3mdev_accept`, the
//! unbound one also hears that VRF's multicasts, so each socket is believed only about its own links.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::ops::Bound::{Excluded, Unbounded};
use std::task::Context;

use super::host::JoinFailure;
use super::udp::Port;
use crate::base::{Family, IfIndex, Links};
use crate::wire::Envelope;

pub struct Ports {
    /// It is bound to no device, and so keeps other RIP daemons out of every VRF.
    default: Port,
    /// By the index of the VRF's device.
    vrfs: BTreeMap<IfIndex, Port>,
    /// The VRF that was last read, so that a flood in one cannot starve another. Zero is the default.
    last_read: IfIndex,
}

fn device_of(links: &Links, interface: IfIndex) -> IfIndex {
    links.vrf_of(interface).map_or(0, |vrf| vrf.index)
}

impl Ports {
    pub fn open(family: Family) -> io::Result<Ports> {
        Ok(Ports {
            default: Port::open(family)?,
            vrfs: BTreeMap::new(),
            last_read: 0,
        })
    }

    /// Listens in exactly these VRFs, beside the default.
    pub fn serve(&mut self, devices: &BTreeSet<IfIndex>) -> Vec<JoinFailure> {
        self.vrfs.retain(|device, _| devices.contains(device));
        let mut failures = Vec::new();
        for &interface in devices {
            if !self.vrfs.contains_key(&interface) {
                match self.default.open_in_vrf(interface) {
                    Ok(port) => _ = self.vrfs.insert(interface, port),
                    Err(error) => failures.push(JoinFailure { interface, error }),
                }
            }
        }
        failures
    }

    pub fn has_datagram(&self, context: &mut Context<'_>) -> bool {
        self.default.has_datagram(context) || self.vrfs.values().any(|it| it.has_datagram(context))
    }

    /// Reads up to `most` datagrams, and returns how many.
    pub fn receive(
        &mut self,
        links: &Links,
        most: usize,
        buffer: &mut [u8],
        deliver: &mut dyn FnMut(&Envelope, &[u8]),
    ) -> usize {
        let later = self.vrfs.range((Excluded(self.last_read), Unbounded));
        let earlier = self.vrfs.range(..=self.last_read);
        let mut count = 0;
        for (device, port) in later.chain([(&0, &self.default)]).chain(earlier) {
            let mut screen = |envelope: &Envelope, datagram: &[u8]| {
                if device_of(links, envelope.interface) == *device {
                    deliver(envelope, datagram);
                }
            };
            while count < most && port.receive(buffer, &mut screen).is_ok() {
                count += 1;
            }
            if count == most {
                self.last_read = *device;
                break;
            }
        }
        count
    }

    /// An envelope that names a VRF's device is routed by that VRF's table.
    pub fn send(&self, links: &Links, envelope: &Envelope, datagram: &[u8]) -> io::Result<()> {
        let device = device_of(links, envelope.interface);
        let mut envelope = *envelope;
        if envelope.interface == device {
            envelope.interface = 0;
        }
        let port = match device {
            0 => &self.default,
            device => self.vrfs.get(&device).ok_or(io::ErrorKind::NotConnected)?,
        };
        port.send(&envelope, datagram)
    }
}
