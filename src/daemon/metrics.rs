//! The smallest HTTP server that Prometheus can scrape.

use std::future::poll_fn;
use std::rc::Rc;
use std::time::Duration;

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use super::core::Shared;
use super::listener::SCRAPERS;

const PATIENCE: Duration = Duration::from_secs(5);

struct Response {
    status: &'static str,
    content_type: &'static str,
    body: String,
}

async fn answer(core: Shared, mut stream: TcpStream) -> std::io::Result<()> {
    let mut request = Vec::with_capacity(8192);
    while !request.ends_with(b"\r\n\r\n") && !request.ends_with(b"\n\n") {
        if request.len() >= 8192 || stream.read_buf(&mut request).await? == 0 {
            return Ok(());
        }
    }
    let Response {
        status,
        content_type,
        body,
    } = match request.strip_prefix(b"GET /metrics") {
        Some([b' ' | b'?', ..]) => Response {
            status: "200 OK",
            content_type: "application/openmetrics-text; version=1.0.0; charset=utf-8",
            body: core.borrow().router.metrics(),
        },
        _ => Response {
            status: "404 Not Found",
            content_type: "text/plain",
            body: "The metrics are at /metrics\n".into(),
        },
    };
    let response = format!(
        "HTTP/1.1 {status}\r\nContent-Type: {content_type}\r\nContent-Length: {}\r\n\
         Connection: close\r\n\r\n{body}",
        body.len()
    );
    stream.write_all(response.as_bytes()).await
}

/// Serves whichever listener the configuration calls for.
pub async fn serve(core: Shared) {
    let scrapers = Rc::new(());
    loop {
        match poll_fn(|it| core.borrow_mut().host_config.listener().poll_accept(it)).await {
            Ok(stream) if Rc::strong_count(&scrapers) <= SCRAPERS => {
                let answer = tokio::time::timeout(PATIENCE, answer(core.clone(), stream));
                let place = scrapers.clone();
                tokio::task::spawn_local(async move {
                    _ = answer.await;
                    drop(place);
                });
            }
            Ok(_) => {}
            Err(_) => tokio::time::sleep(Duration::from_millis(100)).await,
        }
    }
}
