//! Deciding whether and how to answer a request (RFC 2080 section 2.4.1).

use std::net::{IpAddr, SocketAddr};

use super::answer::{Answer, RequestKind};
use super::context::Context;
use super::output::Output;
use super::screen::Screened;
use super::turn::Routes;
use crate::base::{Address, Family, Prefix, is_link_local};
use crate::wire::{Builder, Command, Entry, Envelope, Metric, Reason};

pub fn answer(
    request: &Screened<'_>,
    routes: Routes<'_>,
    output: &mut Output,
) -> Result<(), Reason> {
    let context = routes.context();
    let version = admit(request, context)?;
    let kind = match request.message.asks_for_whole_table() {
        true if request.is_query => RequestKind::Query,
        true => RequestKind::Neighbor,
        false => RequestKind::Specific,
    };
    output
        .answers_mut()
        .allow(request.interface.index, kind, context.now)?;
    let reply = reply_envelope(request, context);
    if kind == RequestKind::Specific {
        answer_entries(request, reply, version, routes, output);
        return Ok(());
    }
    let subnet = facing(request).map_or(Prefix::host(request.source()), |ours| ours.subnet);
    output.answers_mut().start(Answer::new(
        reply,
        request.interface.clone(),
        version,
        subnet,
    ))
}

fn is_on_link(request: &Screened<'_>) -> bool {
    let interface = &request.interface;
    let source = request.source();
    // Any host can route a request to our address, but only one on the link can send it to the group.
    let is_to_everyone = match request.envelope.destination.ip() {
        IpAddr::V4(to) => to.is_multicast() || to.is_broadcast(),
        IpAddr::V6(to) => to.is_multicast(),
    };
    let is_router = !request.is_query && (is_to_everyone || interface.unicast.contains(&source));
    interface.is_on_subnet(source)
        || (is_router && interface.is_adjacent(source))
        || (interface.family == Family::V6 && interface.facing(source).is_some())
}

/// Our source address towards the requester.
fn facing<'a>(request: &'a Screened<'_>) -> Option<&'a Address> {
    let sources = &request.interface.sources;
    sources
        .iter()
        .find(|source| source.subnet.contains(request.source()))
        .or(sources.first())
}

/// The version to answer in, if the request is to be answered.
fn admit(request: &Screened<'_>, context: &Context) -> Result<u8, Reason> {
    let interface = &request.interface;
    let requester = request.source();
    if requester.is_multicast() || requester.is_unspecified() || request.envelope.source.port() == 0
    {
        return Err(Reason::BadSource);
    }
    if !request.is_own && !is_on_link(request) && !context.router().remote_queries {
        return Err(Reason::OffLink);
    }
    // RFC 1058 section 3.4.1: a silent router still answers a request from another port.
    let is_silent = interface.passive || interface.send.numbers().is_empty();
    if !request.is_query && is_silent && !interface.unicast.contains(&requester) {
        return Err(Reason::Passive);
    }
    // RFC 2453 section 4.6: an answer is in the request's version, if we may send that.
    let version = request.message.version.min(2);
    match interface.send.numbers() {
        sent if request.is_query || sent.contains(&version) => Ok(version),
        [1] => Ok(1),
        _ => Err(Reason::VersionRefused),
    }
}

fn reply_envelope(request: &Screened<'_>, context: &Context) -> Envelope {
    let family = context.family();
    let interface = &request.interface;
    let is_on_link = is_on_link(request);
    let asked = Some(request.envelope.destination.ip());
    let asked = asked.filter(|to| context.interfaces.is_own_address(*to) || is_link_local(*to));
    // RFC 2080 section 2.5.2: a unicast query is answered from a global address.
    let global = || {
        interface
            .addresses
            .iter()
            .map(|ours| ours.local)
            .find(|it| !is_link_local(*it))
    };
    let source = match asked {
        Some(asked) if request.is_query && is_link_local(asked) => global().or(Some(asked)),
        Some(asked) if request.is_query || !is_on_link => Some(asked),
        _ => facing(request).map(|ours| ours.local),
    };
    let is_direct = is_link_local(request.source()) || (is_on_link && !request.is_own);
    Envelope {
        interface: if is_direct { interface.index } else { 0 },
        source: SocketAddr::new(source.unwrap_or(family.unspecified()), family.port()),
        destination: request.envelope.source,
        hop_limit: interface.hop_limit(64),
        dscp: interface.dscp(),
    }
}

/// Fills in the metrics as they are in the table, with no split horizon.
fn answer_entries(
    request: &Screened<'_>,
    reply: Envelope,
    version: u8,
    routes: Routes<'_>,
    output: &mut Output,
) {
    let context = routes.context();
    let Some(format) = context.calendar.format(&request.interface, version) else {
        return;
    };
    let filled = |entry: Entry| {
        let unreachable = Entry {
            metric: Metric::INFINITY.get(),
            next_hop: None,
            ..entry
        };
        let Ok(prefix) = entry.prefix(|it| context.interfaces.mask_source(&request.interface, it))
        else {
            return unreachable;
        };
        if routes.advertiser.summaries.aggregate_over(prefix) == Some(prefix) {
            return Entry {
                metric: 1,
                tag: 0,
                ..unreachable
            };
        }
        let best = routes.table.route(prefix).and_then(|route| route.best());
        best.map_or(unreachable, |best| Entry {
            metric: best.metric.get(),
            tag: best.tag,
            ..unreachable
        })
    };
    let mut entries = request.message.entries().map(filled).peekable();
    while entries.peek().is_some() {
        let mut out = Vec::new();
        let mut datagram = Builder::new(&mut out, &format, Command::Response);
        while entries.next_if(|entry| datagram.push(*entry)).is_some() {}
        datagram.finish();
        output.post(reply, out);
    }
}
