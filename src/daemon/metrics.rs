//! The smallest HTTP server that Prometheus can scrape.

use std::net::SocketAddr;
use std::rc::Rc;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::{TcpListener, TcpSocket, TcpStream};

use super::core::Shared;
use crate::base::cause;

const SCRAPERS: usize = 16;
const PATIENCE: Duration = Duration::from_secs(5);

pub fn listen(address: SocketAddr) -> Result<TcpListener, String> {
    let bind = || {
        let socket = if address.is_ipv4() {
            TcpSocket::new_v4()
        } else {
            TcpSocket::new_v6()
        }?;
        socket.set_reuseaddr(true)?;
        // The address may be one that the same config is about to add.
        nix::sys::socket::setsockopt(&socket, nix::sys::socket::sockopt::IpFreebind, &true)?;
        socket.bind(address)?;
        socket.listen(SCRAPERS as u32)
    };
    bind().map_err(|error| format!("cannot serve metrics on {address}: {}", cause(&error)))
}

async fn answer(core: Shared, mut stream: TcpStream) -> std::io::Result<()> {
    let mut request = Vec::with_capacity(8192);
    while !request.ends_with(b"\r\n\r\n") && !request.ends_with(b"\n\n") {
        if request.len() >= 8192 || stream.read_buf(&mut request).await? == 0 {
            return Ok(());
        }
    }
    let (status, kind, body) = match request.strip_prefix(b"GET /metrics") {
        Some([b' ' | b'?', ..]) => {
            let body = crate::show::metrics::render(&core.borrow().router.engines);
            (
                "200 OK",
                "application/openmetrics-text; version=1.0.0; charset=utf-8",
                body,
            )
        }
        _ => (
            "404 Not Found",
            "text/plain",
            "The metrics are at /metrics\n".into(),
        ),
    };
    let length = body.len();
    stream.write_all(format!("HTTP/1.1 {status}\r\nContent-Type: {kind}\r\nContent-Length: {length}\r\nConnection: close\r\n\r\n{body}").as_bytes()).await
}

/// Serves whichever listener the configuration calls for.
pub async fn serve(core: Shared) {
    let (mut listeners, scrapers) = (core.borrow().applied.listener.subscribe(), Rc::new(()));
    loop {
        let listener = listeners.borrow_and_update().clone();
        let accept = async {
            if let Some(listener) = &listener {
                listener.accept().await
            } else {
                std::future::pending().await
            }
        };
        tokio::select! {
            _ = listeners.changed() => {}
            accepted = accept => match accepted {
                Ok((stream, _)) if Rc::strong_count(&scrapers) <= SCRAPERS => {
                    let (core, place) = (core.clone(), scrapers.clone());
                    tokio::task::spawn_local(async move { (tokio::time::timeout(PATIENCE, answer(core, stream)).await, place) });
                }
                Ok(_) => {}
                Err(_) => tokio::time::sleep(Duration::from_millis(100)).await,
            },
        }
    }
}
