//! A netlink socket, and the messages in what it reads.

use std::io;
use std::os::fd::{AsRawFd, BorrowedFd, RawFd};

use netlink_packet_core::{NetlinkBuffer, NetlinkHeader, NetlinkMessage, NetlinkPayload};
use netlink_packet_route::RouteNetlinkMessage;
use netlink_sys::{Socket, protocols::NETLINK_ROUTE};
use nix::libc;
use nix::sys::socket::{self, MsgFlags, setsockopt, sockopt};

/// The most that the kernel puts in one read of a dump.
pub const READ: usize = 32 << 10;

pub struct Netlink {
    socket: Socket,
    /// Our address, which marks the changes that we cause.
    pub port: u32,
}

pub struct Incoming<'a> {
    pub kind: u16,
    pub flags: u16,
    pub sequence: u32,
    pub payload: &'a [u8],
}

pub fn messages(mut bytes: &[u8]) -> impl Iterator<Item = Incoming<'_>> {
    std::iter::from_fn(move || {
        let message = NetlinkBuffer::new_checked(bytes).ok()?;
        let length = message.length() as usize;
        let payload = bytes.get(16..length)?;
        let found = Incoming {
            kind: message.message_type(),
            flags: message.flags(),
            sequence: message.sequence_number(),
            payload,
        };
        bytes = bytes.get(length.next_multiple_of(4)..).unwrap_or_default();
        Some(found)
    })
}

/// Appends a request.
pub fn encode(message: RouteNetlinkMessage, flags: u16, sequence: u32, out: &mut Vec<u8>) {
    let mut header = NetlinkHeader::default();
    (header.flags, header.sequence_number) = (flags | netlink_packet_core::NLM_F_REQUEST, sequence);
    let mut message = NetlinkMessage::new(header, NetlinkPayload::InnerMessage(message));
    message.finalize();
    let start = out.len();
    out.resize(start + message.header.length as usize, 0);
    message.serialize(&mut out[start..]);
}

/// Asks for a large receive buffer: beyond the system's limit if we may, and else up to it.
pub fn enlarge(socket: BorrowedFd<'_>, bytes: usize) {
    _ = setsockopt(&socket, sockopt::RcvBufForce, &bytes)
        .or_else(|_| setsockopt(&socket, sockopt::RcvBuf, &bytes));
}

impl Netlink {
    pub fn open(groups: &[u32]) -> io::Result<Netlink> {
        let mut socket = Socket::new(NETLINK_ROUTE)?;
        let port = socket.bind_auto()?.port_number();
        socket.set_non_blocking(true)?;
        // Short errors that say why. Older kernels do without.
        _ = socket
            .set_cap_ack(true)
            .and_then(|()| socket.set_ext_ack(true));
        let netlink = Netlink { socket, port };
        groups.iter().try_for_each(|group| netlink.join(*group))?;
        enlarge(netlink.fd(), 4 << 20);
        Ok(netlink)
    }

    pub fn join(&self, group: u32) -> io::Result<()> {
        self.socket.add_membership(group)
    }

    fn fd(&self) -> BorrowedFd<'_> {
        std::os::fd::AsFd::as_fd(&self.socket)
    }

    /// Has the kernel drop the news of changes that `port` made, which we know already.
    pub fn ignore(&self, port: u32) -> io::Result<()> {
        let step = |code: u32, if_false: u8, operand: u32| {
            socket2::SockFilter::new(code as u16, 0, if_false, operand)
        };
        socket2::SockRef::from(&self.socket).attach_filter(&[
            step(
                libc::BPF_LD | libc::BPF_W | libc::BPF_ABS,
                0,
                std::mem::offset_of!(libc::nlmsghdr, nlmsg_pid) as u32,
            ),
            step(libc::BPF_JMP | libc::BPF_JEQ | libc::BPF_K, 1, port.to_be()),
            step(libc::BPF_RET | libc::BPF_K, 0, 0),
            step(libc::BPF_RET | libc::BPF_K, 0, u32::MAX),
        ])
    }

    pub fn send(&self, bytes: &[u8]) -> io::Result<()> {
        self.socket.send(bytes, 0).map(drop)
    }

    pub fn dump(&self, what: RouteNetlinkMessage) -> io::Result<()> {
        let mut request = Vec::new();
        encode(what, netlink_packet_core::NLM_F_DUMP, 0, &mut request);
        self.send(&request)
    }

    pub fn read<'a>(&self, buffer: &'a mut [u8]) -> io::Result<&'a [u8]> {
        let length = socket::recv(self.as_raw_fd(), buffer, MsgFlags::empty())?;
        Ok(&buffer[..length])
    }
}

impl AsRawFd for Netlink {
    fn as_raw_fd(&self) -> RawFd {
        self.socket.as_raw_fd()
    }
}
