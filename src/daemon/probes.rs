//! `ping` and `traceroute`. They run in the daemon, since that is where the router's network is.

use std::time::{Duration, Instant};

use super::client::{Client, Stop};
use super::protocol::Reply;
use crate::base::Probe;
use crate::base::cause;
use crate::kernel::Echo;

const PATIENCE: Duration = Duration::from_secs(1);
const BETWEEN_PINGS: Duration = Duration::from_millis(200);
const MOST_HOPS: u8 = 30;
/// A traceroute gives up after this many hops in a row say nothing.
const SILENT_HOPS: usize = 5;

/// The answer, if one came, and how long it took.
async fn echo(
    client: &mut Client,
    probe: Probe,
    hop_limit: u8,
) -> Result<Option<(Echo, String)>, Stop> {
    let (answer, start) = (
        client.core.borrow().host.echo(probe, hop_limit),
        Instant::now(),
    );
    match client.wait(tokio::time::timeout(PATIENCE, answer)).await? {
        Ok(Ok(answer)) => Ok(Some((
            answer,
            format!("{:.2} ms", start.elapsed().as_secs_f64() * 1000.0),
        ))),
        Ok(Err(error)) if error.kind() == std::io::ErrorKind::InvalidInput => {
            let or = if probe.source.is_some() {
                ", or the source is not ours"
            } else {
                ""
            };
            Err(format!(
                "Cannot reach {}: its route is a blackhole{or}",
                probe.target
            )
            .into())
        }
        Ok(Err(error)) => Err(format!("Cannot reach {}: {}", probe.target, cause(&error)).into()),
        Err(_) => Ok(None),
    }
}

pub async fn ping(client: &mut Client, probe: Probe, count: u32) -> Result<(), Stop> {
    client.send(Reply::Live).await?;
    let (mut sent, mut received) = (0, 0);
    while sent < count {
        let round = async {
            client
                .wait(tokio::time::sleep(if sent == 0 {
                    Duration::ZERO
                } else {
                    BETWEEN_PINGS
                }))
                .await?;
            echo(client, probe, 64).await
        };
        let answer = match round.await {
            Err(Stop::Interrupted) => break,
            other => other?,
        };
        sent += 1;
        received += u32::from(matches!(answer, Some((Echo::Reply(_), _))));
        let line = match answer {
            Some((Echo::Reply(from), time)) => {
                format!("Reply from {from}: seq={sent} time={time}\n")
            }
            Some((Echo::TimeExceeded(from), _)) => {
                format!("From {from}: seq={sent} hop limit exceeded, which suggests a loop\n")
            }
            Some((Echo::Unreachable(from), _)) => {
                format!("From {from}: seq={sent} destination unreachable\n")
            }
            None => format!("No reply: seq={sent}\n"),
        };
        client.send(Reply::Out(line)).await?;
    }
    let loss = (sent - received) * 100 / sent.max(1);
    client
        .send(Reply::Out(format!(
            "{sent} packets transmitted, {received} received, {loss}% packet loss\n"
        )))
        .await?;
    if received == 0 {
        Err(format!("No reply from {}", probe.target).into())
    } else {
        Ok(())
    }
}

pub async fn traceroute(client: &mut Client, probe: Probe) -> Result<(), Stop> {
    client.send(Reply::Live).await?;
    let mut silent = 0;
    for hop in 1..=MOST_HOPS {
        let answer = match echo(client, probe, hop).await? {
            None => echo(client, probe, hop).await?,
            answer => answer,
        };
        let line = match &answer {
            Some((Echo::Unreachable(from), _)) => format!("{from}  destination unreachable"),
            Some((Echo::Reply(from) | Echo::TimeExceeded(from), time)) => format!("{from}  {time}"),
            None => "*".into(),
        };
        client
            .send(Reply::Out(format!("{hop:2}  {line}\n")))
            .await?;
        silent = if answer.is_none() { silent + 1 } else { 0 };
        match answer {
            Some((Echo::Reply(_), _)) => return Ok(()),
            Some((Echo::Unreachable(_), _)) => break,
            _ if silent == SILENT_HOPS => break,
            _ => {}
        }
    }
    Err(format!("{} was not reached", probe.target).into())
}
