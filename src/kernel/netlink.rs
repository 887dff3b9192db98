//! A netlink socket, and the messages in what it reads.

use std::io;
use std::os::fd::{AsFd, AsRawFd, BorrowedFd, RawFd};

use netlink_packet_core::{
    NLM_F_DUMP, NLM_F_DUMP_INTR, NLM_F_REQUEST, NLMSG_DONE, NLMSG_ERROR, NetlinkBuffer,
    NetlinkHeader, NetlinkMessage, NetlinkPayload,
};
use netlink_packet_route::RouteNetlinkMessage as Message;
use netlink_sys::{Socket, protocols::NETLINK_ROUTE};
use nix::libc;
use nix::sys::socket::{self, MsgFlags, setsockopt, sockopt};
use tokio::io::Interest;
use tokio::io::unix::AsyncFd;

use super::attributes::word;

/// Holds the largest datagram, and twice what the kernel puts in one part of a dump.
pub const BUFFER: usize = 64 << 10;

pub struct Netlink {
    socket: Socket,
    port: u32,
}

pub struct Incoming<'a> {
    pub kind: u16,
    pub flags: u16,
    pub sequence: u32,
    pub payload: &'a [u8],
}

impl Incoming<'_> {
    /// How a request has ended, if this message says so. A dump reports failure in either kind.
    pub fn outcome(&self) -> Option<io::Result<()>> {
        matches!(self.kind, NLMSG_DONE | NLMSG_ERROR).then(|| {
            match word(self.payload, 0).unwrap_or(0).cast_signed() {
                0.. => Ok(()),
                negated => Err(io::Error::from_raw_os_error(negated.saturating_neg())),
            }
        })
    }

    /// The table changed under the dump that this is part of, which may have skipped entries.
    pub fn is_interrupted(&self) -> bool {
        self.flags & NLM_F_DUMP_INTR != 0
    }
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
pub fn encode(message: Message, flags: u16, sequence: u32, out: &mut Vec<u8>) {
    let mut header = NetlinkHeader::default();
    header.flags = flags | NLM_F_REQUEST;
    header.sequence_number = sequence;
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

/// Has the runtime wake us when there is something to read.
pub fn watch<T: AsRawFd>(socket: T) -> io::Result<AsyncFd<T>> {
    // SAFETY: every caller passes a socket that owns its descriptor, and never replaces it.
    unsafe { AsyncFd::register_with_interest(socket, Interest::READABLE) }.map_err(Into::into)
}

pub fn is_overrun(error: &io::Error) -> bool {
    error.raw_os_error() == Some(libc::ENOBUFS)
}

/// Whether a dump that has ended can be taken to have listed everything.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Listing {
    Whole,
    Interrupted,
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
        enlarge(netlink.socket.as_fd(), 4 << 20);
        Ok(netlink)
    }

    /// Our address, which marks the changes that we cause.
    pub fn port(&self) -> u32 {
        self.port
    }

    /// Has the kernel list only what a dump's request names. One that cannot lists everything.
    pub fn narrow_dumps(&self) {
        _ = self.socket.set_netlink_get_strict_chk(true);
    }

    pub fn join(&self, group: u32) -> io::Result<()> {
        self.socket.add_membership(group)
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

    fn request(&self, message: Message, flags: u16) -> io::Result<()> {
        let mut request = Vec::new();
        encode(message, flags, 0, &mut request);
        self.send(&request)
    }

    /// The kernel makes the first part at once, and each further one as the last is read.
    pub fn begin_dump(&self, what: Message) -> io::Result<()> {
        self.request(what, NLM_F_DUMP)
    }

    /// Reads a short table to its end.
    pub fn dump(
        &self,
        what: Message,
        buffer: &mut [u8],
        each: impl FnMut(&Incoming<'_>),
    ) -> io::Result<Listing> {
        self.discard(buffer);
        self.begin_dump(what)?;
        self.read_dump(buffer, each)
    }

    pub fn read_dump(
        &self,
        buffer: &mut [u8],
        mut each: impl FnMut(&Incoming<'_>),
    ) -> io::Result<Listing> {
        let mut listing = Listing::Whole;
        loop {
            for message in messages(self.read(buffer)?) {
                if message.is_interrupted() {
                    listing = Listing::Interrupted;
                }
                match message.outcome() {
                    Some(outcome) => return outcome.map(|()| listing),
                    None => each(&message),
                }
            }
        }
    }

    /// Asks for one thing.
    pub fn get<'a>(&self, what: Message, buffer: &'a mut [u8]) -> io::Result<Incoming<'a>> {
        self.discard(buffer);
        self.request(what, 0)?;
        let answer = messages(self.read(buffer)?).next();
        let answer = answer.ok_or(io::ErrorKind::InvalidData)?;
        answer.outcome().unwrap_or(Ok(())).map(|()| answer)
    }

    pub fn read<'a>(&self, buffer: &'a mut [u8]) -> io::Result<&'a [u8]> {
        let length = socket::recv(self.as_raw_fd(), buffer, MsgFlags::empty())?;
        Ok(&buffer[..length])
    }

    /// Throws away what is queued. After an overrun the kernel queues no more until that is done.
    pub fn discard(&self, buffer: &mut [u8]) {
        while self.read(buffer).err().is_none_or(|it| is_overrun(&it)) {}
    }
}

/// The next datagram of news. It makes no system call unless the runtime has seen one come.
pub fn read_news<'a>(news: &AsyncFd<Netlink>, buffer: &'a mut [u8]) -> io::Result<&'a [u8]> {
    let read = |netlink: &Netlink| netlink.read(buffer).map(<[u8]>::len);
    let length = news.try_io(Interest::READABLE, read)?;
    Ok(&buffer[..length])
}

impl AsRawFd for Netlink {
    fn as_raw_fd(&self) -> RawFd {
        self.socket.as_raw_fd()
    }
}
