//! `ping` and `traceroute`. They run in the daemon, since that is where the router's network is.

use std::io::ErrorKind;
use std::time::{Duration, Instant};

use super::channel::{Channel, Stop};
use super::core::Shared;
use super::protocol::Reply;
use super::refusal::Refusal;
use crate::base::Probe;
use crate::kernel::Echo;
use crate::session::VrfProbe;

const PATIENCE: Duration = Duration::from_secs(1);
const BETWEEN_PINGS: Duration = Duration::from_millis(200);
const PING_HOP_LIMIT: u8 = 64;
const MOST_HOPS: u8 = 30;
/// A traceroute gives up after this many hops in a row say nothing.
const SILENT_HOPS: usize = 5;

#[derive(Clone, Copy)]
struct Answer {
    echo: Echo,
    milliseconds: f64,
}

impl Answer {
    fn is_reply(self) -> bool {
        matches!(self.echo, Echo::Reply(_))
    }
}

/// None if nothing answers in time.
async fn echo(
    channel: &mut Channel,
    core: &Shared,
    probe: Probe,
    hop_limit: u8,
) -> Result<Option<Answer>, Stop> {
    let target = probe.target;
    let answer = core.borrow().host.echo(probe, hop_limit);
    let start = Instant::now();
    match channel.wait(tokio::time::timeout(PATIENCE, answer)).await? {
        Ok(Ok(echo)) => Ok(Some(Answer {
            echo,
            milliseconds: start.elapsed().as_secs_f64() * 1000.0,
        })),
        Ok(Err(error)) if error.kind() == ErrorKind::InvalidInput => {
            let has_source = probe.source.is_some();
            Err(Refusal::Blackhole { target, has_source }.into())
        }
        Ok(Err(error)) => Err(Refusal::Unreachable { target, error }.into()),
        Err(_) => Ok(None),
    }
}

fn ping_line(sequence: u32, answer: Option<Answer>) -> String {
    let Some(Answer { echo, milliseconds }) = answer else {
        return format!("No reply: seq={sequence}\n");
    };
    match echo {
        Echo::Reply(from) => {
            format!("Reply from {from}: seq={sequence} time={milliseconds:.2} ms\n")
        }
        Echo::TimeExceeded(from) => {
            format!("From {from}: seq={sequence} hop limit exceeded, which suggests a loop\n")
        }
        Echo::Unreachable(from) => format!("From {from}: seq={sequence} destination unreachable\n"),
    }
}

/// Runs each probe under its heading. With headings, it fails only if all of them do.
async fn in_turn(
    channel: &mut Channel,
    probes: &[VrfProbe],
    run: impl AsyncFn(&mut Channel, &VrfProbe) -> Result<(), Stop>,
) -> Result<(), Stop> {
    channel.send(Reply::Live).await?;
    let mut outcome = Err(Refusal::NoVrfReaches.into());
    for (at, each) in probes.iter().enumerate() {
        let Some(vrf) = &each.heading else {
            return run(channel, each).await;
        };
        let gap = if at == 0 { "" } else { "\n" };
        channel
            .send(Reply::Out(format!("{gap}VRF {vrf}:\n")))
            .await?;
        match run(channel, each).await {
            Ok(()) => outcome = Ok(()),
            Err(Stop::Failed(why)) => channel.send(Reply::Out(format!("{why}\n"))).await?,
            Err(stop) => return Err(stop),
        }
    }
    outcome
}

pub async fn ping(
    channel: &mut Channel,
    core: &Shared,
    probes: &[VrfProbe],
    count: u32,
) -> Result<(), Stop> {
    let run = async |channel: &mut Channel, each: &VrfProbe| {
        let sent = ping_one(channel, core, each.probe, count).await?;
        // Ctrl-C ends a single ping with its summary, and must also end a round of them.
        if sent.total < count && each.heading.is_some() {
            return Err(Stop::Interrupted);
        }
        match sent.answered {
            0 => Err(Refusal::NoReply(each.probe.target).into()),
            _ => Ok(()),
        }
    };
    in_turn(channel, probes, run).await
}

struct Sent {
    total: u32,
    answered: u32,
}

async fn ping_one(
    channel: &mut Channel,
    core: &Shared,
    probe: Probe,
    count: u32,
) -> Result<Sent, Stop> {
    let mut sent = 0;
    let mut received = 0;
    while sent < count {
        let pause = if sent == 0 {
            Duration::ZERO
        } else {
            BETWEEN_PINGS
        };
        let round = async {
            channel.wait(tokio::time::sleep(pause)).await?;
            echo(channel, core, probe, PING_HOP_LIMIT).await
        };
        let answer = match round.await {
            Err(Stop::Interrupted) => break,
            other => other?,
        };
        sent += 1;
        received += u32::from(answer.is_some_and(Answer::is_reply));
        channel.send(Reply::Out(ping_line(sent, answer))).await?;
    }
    let loss = (sent - received) * 100 / sent.max(1);
    let summary = format!("{sent} packets transmitted, {received} received, {loss}% packet loss\n");
    channel.send(Reply::Out(summary)).await?;
    Ok(Sent {
        total: sent,
        answered: received,
    })
}

fn hop_line(hop: u8, answer: Option<Answer>) -> String {
    let Some(Answer { echo, milliseconds }) = answer else {
        return format!("{hop:2}  *\n");
    };
    match echo {
        Echo::Unreachable(from) => format!("{hop:2}  {from}  destination unreachable\n"),
        Echo::Reply(from) | Echo::TimeExceeded(from) => {
            format!("{hop:2}  {from}  {milliseconds:.2} ms\n")
        }
    }
}

pub async fn traceroute(
    channel: &mut Channel,
    core: &Shared,
    probes: &[VrfProbe],
) -> Result<(), Stop> {
    let run = async |channel: &mut Channel, each: &VrfProbe| trace(channel, core, each.probe).await;
    in_turn(channel, probes, run).await
}

async fn trace(channel: &mut Channel, core: &Shared, probe: Probe) -> Result<(), Stop> {
    let mut silent = 0;
    for hop in 1..=MOST_HOPS {
        let answer = match echo(channel, core, probe, hop).await? {
            None => echo(channel, core, probe, hop).await?,
            answer => answer,
        };
        channel.send(Reply::Out(hop_line(hop, answer))).await?;
        silent = if answer.is_none() { silent + 1 } else { 0 };
        match answer.map(|answer| answer.echo) {
            Some(Echo::Reply(_)) => return Ok(()),
            Some(Echo::Unreachable(_)) => break,
            _ if silent == SILENT_HOPS => break,
            _ => {}
        }
    }
    Err(Refusal::NotReached(probe.target).into())
}
