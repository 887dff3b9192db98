//! Writing captured datagrams as pcapng, with their IP and UDP headers rebuilt.

use std::fs::{File, OpenOptions};
use std::net::IpAddr;
use std::os::unix::fs::OpenOptionsExt;
use std::time::Duration;

use pcap_file::DataLink;
use pcap_file::pcapng::PcapNgWriter;
use pcap_file::pcapng::blocks::enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption};
use pcap_file::pcapng::blocks::interface_description::{
    InterfaceDescriptionBlock, InterfaceDescriptionOption,
};

use crate::base::{cause, checksum, plural};
use crate::daemon::protocol::Packet;
use crate::wire::Envelope;

const UDP: u8 = 17;

#[derive(Clone, Debug, thiserror::Error)]
#[error("Cannot write {path}: {why}")]
pub struct CaptureError {
    path: String,
    why: String,
}

impl CaptureError {
    fn new(path: &str, why: impl ToString) -> CaptureError {
        CaptureError {
            path: path.into(),
            why: why.to_string(),
        }
    }
}

pub struct CaptureFile {
    path: String,
    /// The error is the first that writing met.
    writer: Result<PcapNgWriter<File>, CaptureError>,
    created: bool,
    interfaces: Vec<String>,
    packets: usize,
    dropped: u64,
}

fn ip_packet(
    Envelope {
        source,
        destination,
        hop_limit,
        dscp,
        ..
    }: Envelope,
    datagram: &[u8],
) -> Vec<u8> {
    let octets = |address: IpAddr| match address {
        IpAddr::V4(v4) => v4.octets().to_vec(),
        IpAddr::V6(v6) => v6.octets().to_vec(),
    };
    let addresses = [octets(source.ip()), octets(destination.ip())].concat();
    let length = (datagram.len() + 8) as u16;
    let udp = |sum: [u8; 2]| {
        [
            &source.port().to_be_bytes()[..],
            &destination.port().to_be_bytes(),
            &length.to_be_bytes(),
            &sum,
            datagram,
        ]
        .concat()
    };
    let sum = checksum(
        &[
            &addresses[..],
            &[0, UDP],
            &length.to_be_bytes(),
            &udp([0; 2]),
        ]
        .concat(),
    );
    let v4 = |sum: [u8; 2]| {
        [
            &[0x45, dscp << 2][..],
            &length.wrapping_add(20).to_be_bytes(),
            &[0, 0, 0, 0, hop_limit, UDP],
            &sum,
            &addresses,
        ]
        .concat()
    };
    let header = if source.is_ipv4() {
        v4(checksum(&v4([0; 2])))
    } else {
        [
            &[0x60 | (dscp >> 2), dscp << 6, 0, 0][..],
            &length.to_be_bytes(),
            &[UDP, hop_limit],
            &addresses,
        ]
        .concat()
    };
    // A checksum of zero would mean that there is none.
    [header, udp(if sum == [0; 2] { [0xff; 2] } else { sum })].concat()
}

impl CaptureFile {
    /// A file that exists is never overwritten.
    pub fn create(path: &str) -> CaptureFile {
        let file = OpenOptions::new()
            .write(true)
            .create_new(true)
            .mode(0o640)
            .open(path)
            .map_err(|error| CaptureError::new(path, cause(&error)));
        let writer = file.and_then(|file| {
            PcapNgWriter::new(file).map_err(|error| CaptureError::new(path, error))
        });
        CaptureFile {
            path: path.into(),
            created: writer.is_ok(),
            writer,
            interfaces: Vec::new(),
            packets: 0,
            dropped: 0,
        }
    }

    pub fn fault(&self) -> Option<CaptureError> {
        self.writer.as_ref().err().cloned()
    }

    pub fn write(&mut self, packet: &Packet) {
        let Ok(writer) = &mut self.writer else { return };
        let known = self
            .interfaces
            .iter()
            .position(|name| *name == packet.interface);
        let mut write = || {
            if known.is_none() {
                let options = vec![InterfaceDescriptionOption::IfName(
                    packet.interface.as_str().into(),
                )];
                writer.write_pcapng_block(InterfaceDescriptionBlock {
                    linktype: DataLink::RAW,
                    snaplen: 0,
                    options,
                })?;
                self.interfaces.push(packet.interface.clone());
            }
            let data = ip_packet(packet.envelope, &packet.datagram);
            writer.write_pcapng_block(EnhancedPacketBlock {
                interface_id: known.unwrap_or(self.interfaces.len() - 1) as u32,
                timestamp: Duration::from_micros(packet.microseconds),
                original_len: data.len() as u32,
                data: data.into(),
                options: vec![EnhancedPacketOption::Flags(if packet.received {
                    1
                } else {
                    2
                })],
            })
        };
        match write() {
            Ok(_) => self.packets += 1,
            Err(error) => self.writer = Err(CaptureError::new(&self.path, error)),
        }
    }

    pub fn end(&mut self, dropped: u64) {
        self.dropped = dropped;
    }

    /// None if the file was never made, which has been said already.
    pub fn summary(self) -> Option<Result<String, CaptureError>> {
        let dropped = if self.dropped > 0 {
            format!("; {} more were dropped", self.dropped)
        } else {
            String::new()
        };
        self.created.then(|| {
            self.fault().map_or(
                Ok(format!(
                    "Wrote {} to {}{dropped}",
                    plural(self.packets, "packet"),
                    self.path
                )),
                Err,
            )
        })
    }
}
