//! What a service manager expects of us: sd_notify(3), and `JOURNAL_STREAM` in systemd.exec(5).

use std::ffi::OsStr;
use std::io;
use std::os::fd::AsFd;
use std::os::unix::ffi::OsStrExt;
use std::time::Duration;

use nix::libc;
use nix::time::ClockId;
use socket2::{SockAddr, Socket, Type};

use crate::base::cause;

/// The longest that a manager which is not reading may hold up the router.
const PATIENCE: Duration = Duration::from_secs(1);

#[derive(Clone, Copy)]
pub enum State {
    Ready,
    Reloading,
    Stopping,
}

impl State {
    fn message(self) -> String {
        match self {
            State::Ready => "READY=1\n".into(),
            State::Stopping => "STOPPING=1\n".into(),
            State::Reloading => {
                let now = ClockId::CLOCK_MONOTONIC.now().map(Duration::from);
                let micros = now.unwrap_or_default().as_micros();
                format!("RELOADING=1\nMONOTONIC_USEC={micros}\n")
            }
        }
    }
}

/// Where the manager listens.
#[derive(Debug, PartialEq)]
struct Manager {
    address: SockAddr,
    /// The types of socket to try, in order.
    types: &'static [Type],
}

impl Manager {
    fn parse(value: &OsStr) -> Option<Manager> {
        let unix = |path: &[u8]| {
            Some(Manager {
                address: SockAddr::unix(OsStr::from_bytes(path)).ok()?,
                types: &[Type::DGRAM],
            })
        };
        match value.as_bytes() {
            path @ [b'/', ..] => unix(path),
            [b'@', name @ ..] => unix(&[b"\0", name].concat()),
            _ => Manager::vsock(value.to_str()?),
        }
    }

    fn vsock(value: &str) -> Option<Manager> {
        let (scheme, address) = value.split_once(':')?;
        let (cid, port) = address.split_once(':')?;
        let types: &[Type] = match scheme {
            "vsock" => &[Type::DGRAM, Type::SEQPACKET],
            "vsock-dgram" => &[Type::DGRAM],
            "vsock-seqpacket" => &[Type::SEQPACKET],
            "vsock-stream" => &[Type::STREAM],
            _ => return None,
        };
        let cid = match cid {
            "hypervisor" => libc::VMADDR_CID_HYPERVISOR,
            "local" => libc::VMADDR_CID_LOCAL,
            "host" => libc::VMADDR_CID_HOST,
            number => number.parse().ok().filter(|n| *n != libc::VMADDR_CID_ANY)?,
        };
        Some(Manager {
            address: SockAddr::vsock(cid, port.parse().ok()?),
            types,
        })
    }

    fn tell(&self, message: &str) -> io::Result<()> {
        let send = |kind: Type| {
            let socket = Socket::new(self.address.domain(), kind, None)?;
            socket.set_write_timeout(Some(PATIENCE))?;
            socket.connect(&self.address)?;
            io::Write::write_all(&mut &socket, message.as_bytes())
        };
        let untried = Err(io::ErrorKind::Unsupported.into());
        self.types
            .iter()
            .fold(untried, |outcome, kind| outcome.or_else(|_| send(*kind)))
    }
}

/// Tells the service manager, if there is one.
pub fn notify(state: State) {
    let Some(value) = std::env::var_os("NOTIFY_SOCKET").filter(|value| !value.is_empty()) else {
        return;
    };
    let outcome = Manager::parse(&value)
        .ok_or_else(|| io::Error::other("expected /PATH, @NAME or vsock:CID:PORT"))
        .and_then(|manager| manager.tell(&state.message()));
    if let Err(error) = outcome {
        let name = value.display();
        tracing::warn!("cannot notify NOTIFY_SOCKET={name}: {}", cause(&error));
    }
}

/// Whether this stream is the one that leads to the journal. That the variable is set says
/// little, since it is inherited by programs whose output is redirected.
pub fn is_journal(stream: impl AsFd) -> bool {
    let identity = nix::sys::stat::fstat(stream).map(|it| format!("{}:{}", it.st_dev, it.st_ino));
    identity.is_ok_and(|identity| std::env::var("JOURNAL_STREAM") == Ok(identity))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_of_a_vsock_address_is_understood() {
        let parse = |text: &str| Manager::parse(OsStr::new(text));
        for (text, types) in [
            ("vsock:2:9", &[Type::DGRAM, Type::SEQPACKET][..]),
            ("vsock-dgram:host:9", &[Type::DGRAM]),
            ("vsock-seqpacket:2:9", &[Type::SEQPACKET]),
            ("vsock-stream:2:9", &[Type::STREAM]),
        ] {
            let manager = parse(text).unwrap();
            assert_eq!(manager.address.as_vsock_address(), Some((2, 9)));
            assert_eq!(manager.types, types);
        }
        for text in ["vsock::9", "vsock:4294967295:9", "vsock:2", "run/notify"] {
            assert_eq!(parse(text), None, "{text}");
        }
    }
}
