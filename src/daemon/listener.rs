//! The TCP socket that the metrics are served on, kept open wherever the config wants it.

use std::io;
use std::net::SocketAddr;
use std::task::{Context, Poll, Waker};
use std::time::Duration;

use nix::sys::socket::{setsockopt, sockopt};
use tokio::net::{TcpListener, TcpSocket, TcpStream};

use crate::base::Time;

pub const SCRAPERS: usize = 16;
/// How often a port that another program holds is tried again.
const RETRY: Duration = Duration::from_secs(5);

#[derive(Default)]
enum State {
    #[default]
    Closed,
    Open(TcpListener),
    Refused {
        retry: Time,
    },
}

#[derive(Default)]
pub struct Listener {
    address: Option<SocketAddr>,
    state: State,
    /// The task that accepts, which must hear of a new socket.
    acceptor: Option<Waker>,
}

fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let socket = match address {
        SocketAddr::V4(_) => TcpSocket::new_v4()?,
        SocketAddr::V6(_) => TcpSocket::new_v6()?,
    };
    socket.set_reuseaddr(true)?;
    // The address may be one that the same config is about to add.
    setsockopt(&socket, sockopt::IpFreebind, &true)?;
    socket.bind(address)?;
    socket.listen(SCRAPERS as u32)
}

impl Listener {
    pub fn address(&self) -> Option<SocketAddr> {
        self.address
    }

    pub fn move_to(&mut self, now: Time, address: Option<SocketAddr>) -> io::Result<()> {
        // The old socket may be in the way of the new.
        self.state = State::Closed;
        self.address = address;
        let Some(address) = address else {
            return Ok(());
        };
        self.state = State::Refused { retry: now + RETRY };
        self.state = State::Open(listen(address)?);
        self.acceptor.take().into_iter().for_each(Waker::wake);
        Ok(())
    }

    pub fn deadline(&self) -> Time {
        match self.state {
            State::Refused { retry } => retry,
            State::Closed | State::Open(_) => Time::NEVER,
        }
    }

    pub fn handle_timeout(&mut self, now: Time) {
        if self.deadline() <= now {
            // The first failure was reported.
            _ = self.move_to(now, self.address);
        }
    }

    pub fn poll_accept(&mut self, context: &mut Context<'_>) -> Poll<io::Result<TcpStream>> {
        self.acceptor = Some(context.waker().clone());
        match &self.state {
            State::Open(socket) => socket.poll_accept(context).map_ok(|(stream, _)| stream),
            State::Closed | State::Refused { .. } => Poll::Pending,
        }
    }
}
