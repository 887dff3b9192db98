//! BFD's sockets on Linux. Each is bound to an interface, and so is in that interface's VRF and
//! hears no other.

use std::collections::{BTreeMap, BTreeSet};
use std::io;
use std::net::SocketAddr;
use std::num::NonZeroU32;
use std::os::fd::{AsFd, AsRawFd};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use mio::unix::SourceFd;
use mio::{Events, Interest, Poll, Registry, Token, Waker};
use nix::sys::socket::{setsockopt, sockopt};
use socket2::{Domain, Socket, Type};

use super::bfd::{BfdSender, BfdSockets};
use super::udp;
use crate::base::{Attachment, Family, limits};
use crate::wire::{Envelope, bfd};

/// A few packets from each neighbor that an interface may have.
const RECEIVE_BUFFER: usize = 1 << 20;
const NETWORK_CONTROL: u32 = 0xc0;
/// The queue for a link's control traffic.
const PRIORITY: i32 = 6;
const WAKER: Token = Token(usize::MAX);

#[derive(Default)]
struct Listeners {
    sockets: BTreeMap<Attachment, Socket>,
    /// Those that have not been read to their end since they last had news.
    ready: BTreeSet<Attachment>,
}

pub struct LinuxBfd {
    poll: Mutex<Poll>,
    registry: Registry,
    waker: Waker,
    listeners: Mutex<Listeners>,
}

fn token(attachment: Attachment) -> Token {
    Token((attachment.interface as usize) << 1 | attachment.family.pick(0, 1))
}

fn attachment(Token(token): Token) -> Attachment {
    Attachment {
        interface: (token >> 1) as u32,
        family: Family::BOTH[token & 1],
    }
}

fn bind(Attachment { interface, family }: Attachment, port: u16) -> io::Result<Socket> {
    let socket = Socket::new(family.pick(Domain::IPV4, Domain::IPV6), Type::DGRAM, None)?;
    socket.set_nonblocking(true)?;
    if family == Family::V6 {
        socket.set_only_v6(true)?;
        socket.bind_device_by_index_v6(NonZeroU32::new(interface))?;
        socket.set_tclass_v6(NETWORK_CONTROL)?;
        setsockopt(&socket, sockopt::Ipv6RecvPacketInfo, &true)?;
        setsockopt(&socket, sockopt::Ipv6RecvHopLimit, &true)?;
    } else {
        socket.bind_device_by_index_v4(NonZeroU32::new(interface))?;
        socket.set_tos_v4(NETWORK_CONTROL)?;
        setsockopt(&socket, sockopt::Ipv4PacketInfo, &true)?;
        setsockopt(&socket, sockopt::Ipv4RecvTtl, &true)?;
    }
    socket.bind(&SocketAddr::new(family.unspecified(), port).into())?;
    Ok(socket)
}

impl LinuxBfd {
    pub fn open() -> io::Result<LinuxBfd> {
        udp::allow_descriptors();
        let poll = Poll::new()?;
        Ok(LinuxBfd {
            registry: poll.registry().try_clone()?,
            waker: Waker::new(poll.registry(), WAKER)?,
            poll: Mutex::new(poll),
            listeners: Mutex::default(),
        })
    }

    fn listeners(&self) -> MutexGuard<'_, Listeners> {
        (self.listeners.lock()).unwrap_or_else(PoisonError::into_inner)
    }

    /// Notes the listeners that have news.
    fn poll(&self, limit: Option<Duration>) {
        let mut events = Events::with_capacity(2 * limits::BFD_SESSIONS);
        let mut poll = self.poll.lock().unwrap_or_else(PoisonError::into_inner);
        // It fails only when a signal cuts it short.
        _ = poll.poll(&mut events, limit);
        let tokens = events.iter().map(|event| event.token());
        (self.listeners().ready).extend(tokens.filter(|it| *it != WAKER).map(attachment));
    }
}

impl BfdSockets for LinuxBfd {
    fn listen(&self, attachment: Attachment) -> io::Result<()> {
        let socket = bind(attachment, bfd::PORT)?;
        super::netlink::enlarge(socket.as_fd(), RECEIVE_BUFFER);
        // The lock comes first, so that the socket's first news is not taken for a closed one's.
        let mut listeners = self.listeners();
        let source = &mut SourceFd(&socket.as_raw_fd());
        (self.registry).register(source, token(attachment), Interest::READABLE)?;
        listeners.sockets.insert(attachment, socket);
        Ok(())
    }

    fn close(&self, attachment: Attachment) {
        self.listeners().sockets.remove(&attachment);
    }

    /// With a socket to itself, a session is not held up by packets that wait for a dead neighbor.
    fn sender(&self, attachment: Attachment, port: u16) -> io::Result<Box<dyn BfdSender>> {
        let socket = bind(attachment, port)?;
        socket.set_recv_buffer_size(0)?;
        setsockopt(&socket, sockopt::Priority, &PRIORITY)?;
        Ok(Box::new(socket))
    }

    fn wait(&self, limit: Option<Duration>) {
        let is_idle = self.listeners().ready.is_empty();
        if is_idle {
            self.poll(limit);
        }
    }

    fn wake(&self) {
        _ = self.waker.wake();
    }

    fn receive(&self, most: usize, deliver: &mut dyn FnMut(&Envelope, &[u8])) {
        self.poll(Some(Duration::ZERO));
        let Listeners { sockets, ready } = &mut *self.listeners();
        let mut buffer = [0; 256];
        ready.retain(|attachment| {
            let Some(socket) = sockets.get(attachment) else {
                return false;
            };
            let local = SocketAddr::new(attachment.family.unspecified(), bfd::PORT);
            for _ in 0..most {
                match udp::receive(socket, local, &mut buffer) {
                    Ok(udp::Received {
                        mut envelope,
                        length,
                    }) => {
                        // In a VRF the kernel may name the VRF's own device.
                        envelope.interface = attachment.interface;
                        deliver(&envelope, &buffer[..length]);
                    }
                    Err(error) if error.kind() == io::ErrorKind::WouldBlock => return false,
                    Err(_) => {}
                }
            }
            true
        });
    }
}

impl BfdSender for Socket {
    fn send(&self, envelope: &Envelope, datagram: &[u8]) -> io::Result<()> {
        udp::send(self, envelope, datagram)
    }
}
