//! A scripted BFD peer, with a codec of its own. It says what it is told, and notes what it hears.

use std::io::IoSliceMut;
use std::net::{SocketAddr, SocketAddrV6, UdpSocket};
use std::os::fd::AsRawFd;
use std::sync::{Arc, Mutex, MutexGuard, Weak};
use std::time::{Duration, Instant};

use nix::sys::socket::{
    ControlMessageOwned, MsgFlags, SockaddrStorage, recvmsg, setsockopt, sockopt,
};
use socket2::SockRef;

use super::net::Host;

pub const ADMIN_DOWN: u8 = 0;
pub const DOWN: u8 = 1;
pub const INIT: u8 = 2;
pub const UP: u8 = 3;

const INTERVAL: Duration = Duration::from_millis(50);
const POLL: u8 = 0x20;
const FINAL: u8 = 0x10;

#[derive(Clone, Copy, Debug)]
pub struct Heard {
    /// By the kernel's clock, so that a reader that runs late does not count.
    pub at: Duration,
    pub state: u8,
    pub source_port: u16,
    pub hop_limit: i32,
}

pub struct Script {
    pub is_silent: bool,
    pub hop_limit: u32,
    /// How many of its packets, 50 ms apart, may be missed.
    pub multiplier: u8,
    pub heard: Vec<Heard>,
    state: u8,
    /// The router's discriminator.
    theirs: [u8; 4],
}

/// It never gives the session up itself, and ends when it is dropped.
pub struct BfdPeer(Arc<Mutex<Script>>);

impl BfdPeer {
    /// At the far end of link `k`.
    pub fn start(host: &Host, k: u32, v6: bool, multiplier: u8) -> BfdPeer {
        let any = if v6 { "[::]" } else { "0.0.0.0" };
        let bind = |port| host.inside(|| UdpSocket::bind(format!("{any}:{port}")).unwrap());
        let link = Link {
            listener: bind(3784),
            sender: bind(50000),
            router: match v6 {
                true => {
                    SocketAddrV6::new(format!("fe80::{k}:1").parse().unwrap(), 3784, 0, 2000 + k)
                        .into()
                }
                false => format!("10.0.{k}.1:3784").parse().unwrap(),
            },
        };
        setsockopt(&link.listener, sockopt::ReceiveTimestampns, &true).unwrap();
        setsockopt(&link.listener, sockopt::Ipv4RecvTtl, &true).unwrap();
        if v6 {
            setsockopt(&link.listener, sockopt::Ipv6RecvHopLimit, &true).unwrap();
        }
        let script = Arc::new(Mutex::new(Script {
            is_silent: false,
            hop_limit: 255,
            multiplier,
            heard: Vec::new(),
            state: DOWN,
            theirs: [0; 4],
        }));
        let weak = Arc::downgrade(&script);
        std::thread::spawn(move || link.run(&weak));
        BfdPeer(script)
    }

    pub fn script(&self) -> MutexGuard<'_, Script> {
        self.0.lock().unwrap()
    }

    /// The state in the router's last packet.
    pub fn last_state(&self) -> Option<u8> {
        self.script().heard.last().map(|heard| heard.state)
    }
}

struct Link {
    listener: UdpSocket,
    sender: UdpSocket,
    router: SocketAddr,
}

impl Link {
    fn run(&self, script: &Weak<Mutex<Script>>) {
        let mut next = Instant::now();
        while let Some(script) = script.upgrade() {
            let wait = next.saturating_duration_since(Instant::now());
            if wait.is_zero() {
                self.send(&script.lock().unwrap(), 0);
                next = Instant::now() + INTERVAL * 7 / 8;
            } else if let Some((heard, packet)) = self.receive(wait) {
                let mut script = script.lock().unwrap();
                script.heard.push(heard);
                script.theirs.copy_from_slice(&packet[4..8]);
                script.state = [DOWN, INIT, UP, UP][usize::from(heard.state)];
                if packet[1] & POLL != 0 {
                    self.send(&script, FINAL);
                }
            }
        }
    }

    fn send(&self, script: &Script, flags: u8) {
        if script.is_silent {
            return;
        }
        let interval = (INTERVAL.as_micros() as u32).to_be_bytes();
        let start = [0x20, script.state << 6 | flags, script.multiplier, 24];
        let words = [
            start,
            [0, 0, 0, 1],
            script.theirs,
            interval,
            interval,
            [0; 4],
        ];
        let socket = SockRef::from(&self.sender);
        match self.router {
            SocketAddr::V4(_) => socket.set_ttl_v4(script.hop_limit).unwrap(),
            SocketAddr::V6(_) => socket.set_unicast_hops_v6(script.hop_limit).unwrap(),
        }
        // The router may be gone.
        _ = self.sender.send_to(words.as_flattened(), self.router);
    }

    fn receive(&self, wait: Duration) -> Option<(Heard, [u8; 24])> {
        self.listener.set_read_timeout(Some(wait)).unwrap();
        let mut packet = [0; 24];
        let mut slices = [IoSliceMut::new(&mut packet)];
        let mut control = [0; 256];
        let socket = self.listener.as_raw_fd();
        let flags = MsgFlags::empty();
        let message =
            recvmsg::<SockaddrStorage>(socket, &mut slices, Some(&mut control), flags).ok()?;
        let from = message.address?;
        let port = from.as_sockaddr_in().map(|it| it.port());
        let mut heard = Heard {
            at: Duration::ZERO,
            state: 0,
            source_port: port.or(from.as_sockaddr_in6().map(|it| it.port()))?,
            hop_limit: 0,
        };
        for item in message.cmsgs().ok()? {
            match item {
                ControlMessageOwned::ScmTimestampns(time) => heard.at = time.into(),
                ControlMessageOwned::Ipv4Ttl(limit) | ControlMessageOwned::Ipv6HopLimit(limit) => {
                    heard.hop_limit = limit;
                }
                _ => {}
            }
        }
        heard.state = packet[1] >> 6;
        Some((heard, packet))
    }
}
