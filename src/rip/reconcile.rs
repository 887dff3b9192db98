//! Following new settings or new links, by the smallest change.

use std::time::Duration;

use imbl::ordset::DiffItem;

use super::cause::Cause;
use super::configuration::Idle;
use super::interface::Interface;
use super::interfaces::Interfaces;
use super::neighbor::Neighbor;
use super::parts::Parts;
use super::review::Review;
use super::settings::RouterSettings;
use crate::base::{Links, Prefix};

/// A moment's wait lets one request serve a whole script of changes.
pub const GATHER: Duration = Duration::from_millis(50);

/// Brings every part into line with `links` and the configuration, whose router stanza was `old`.
pub fn reconcile(parts: &mut Parts<'_>, review: &mut Review, links: &Links, old: &RouterSettings) {
    let context = &mut *parts.context;
    let fresh = Interfaces::new(&context.config, links, Some(&context.interfaces));
    let before = std::mem::replace(&mut context.interfaces, fresh);
    report_interfaces(parts, &before);
    follow_neighbors(parts, review);
    follow_destinations(parts, &before);
    follow_router(parts, review, old);
    follow_interfaces(parts, review, &before, old);
}

fn report_interfaces(parts: &mut Parts<'_>, before: &Interfaces) {
    let Parts {
        context, journal, ..
    } = parts;
    let interfaces = &context.interfaces;
    for stopped in before
        .iter()
        .filter(|it| interfaces.get(it.index).is_none())
    {
        let link = interfaces.links().get(&stopped.index);
        let why = link
            .and_then(|link| context.config.readiness(link).err())
            .unwrap_or(Idle::Missing);
        journal.trace_mut().event(context.now, || {
            format!("stopped on {}: {why}", stopped.name)
        });
    }
    journal.follow_links(interfaces.links());
    for started in interfaces
        .iter()
        .filter(|it| before.get(it.index).is_none())
    {
        journal.started(started, context.now);
    }
}

/// Why a neighbor cannot stay on an interface that has become `new`.
fn dismissal(neighbor: &Neighbor, new: Option<&Interface>) -> Option<&'static str> {
    Some(match new {
        None => "the interface has stopped",
        Some(new) if !new.is_adjacent(neighbor.address()) => "no longer on our subnet",
        Some(new) if !new.accepts(neighbor.address()) => "not in accept-neighbor",
        Some(new) if !new.receives(neighbor.version()) => "its version is no longer accepted",
        Some(new)
            if new.is_triggered() && new.auth.is_some() && neighbor.interface().auth.is_none() =>
        {
            "it has yet to authenticate"
        }
        Some(_) => return None,
    })
}

fn follow_neighbors(parts: &mut Parts<'_>, review: &mut Review) {
    for id in Vec::from_iter(parts.context.neighbors.ids()) {
        let context = &mut *parts.context;
        let Some(neighbor) = context.neighbors.get_mut(id) else {
            continue;
        };
        let new = context.interfaces.get(neighbor.interface().index);
        if let Some(why) = dismissal(neighbor, new.map(|it| &**it)) {
            review.lose_neighbor(id, Cause::NeighborLost, why, parts);
        } else if let Some(new) = new {
            neighbor.set_interface(new.clone(), context.now);
        }
    }
}

fn follow_destinations(parts: &mut Parts<'_>, before: &Interfaces) {
    let Parts {
        context,
        decision,
        output,
        ..
    } = parts;
    output.senders_mut().reconcile(decision.routes(context));
    output.answers_mut().reconcile(&context.interfaces);
    // With its circuit gone, a peer cannot tell us when its routes are.
    for channel in output.circuits_mut().reconcile(context, before) {
        if let Some(id) = context
            .neighbors
            .find(channel.interface, channel.destination)
        {
            decision.table_mut().age_offers(id, context.now);
            decision.expect(context.now);
        }
    }
    output.drop_finished(decision.routes(context));
}

fn follow_router(parts: &mut Parts<'_>, review: &mut Review, old: &RouterSettings) {
    let has_new_ranks = parts.decide(|decision, effects| decision.configure(effects));
    let Parts {
        context, decision, ..
    } = parts;
    let new = context.router();
    let commanded = old
        .routes
        .diff(&new.routes)
        .map(|(DiffItem::Add(it) | DiffItem::Remove(it))| *it);
    decision.reconsider(commanded, Cause::Local);
    if old.default_information != new.default_information {
        decision.reconsider([Prefix::default_route(context.family())], Cause::Local);
    }
    if has_new_ranks
        || old.paths != new.paths
        || old.fast_failover != new.fast_failover
        || old.maximum_prefix != new.maximum_prefix
    {
        review.rejudge();
    }
    if old.timers != new.timers {
        decision.expect(context.now);
    }
}

/// Sends or asks again where an interface's policy has changed.
fn follow_interfaces(
    parts: &mut Parts<'_>,
    review: &mut Review,
    before: &Interfaces,
    router: &RouterSettings,
) {
    let Parts {
        context,
        decision,
        output,
        ..
    } = parts;
    let now = context.now;
    let interfaces = &context.interfaces;
    let remasked = interfaces.remasked(before);
    let is_resummarized = router.aggregates != context.router().aggregates
        || router.auto_summary != context.router().auto_summary;
    let has_more_room = router.maximum_prefix < context.router().maximum_prefix;
    let has_more_paths = router.paths < context.router().paths;
    let mut generates_otherwise =
        is_resummarized || interfaces.iter().count() != before.iter().count();
    for new in interfaces.iter() {
        let Some(old) = before.get(new.index) else {
            generates_otherwise = true;
            continue;
        };
        let judges_otherwise = old.inbound != new.inbound
            || old.cost() != new.cost()
            || old.ranges != new.ranges
            || old.settings.weight != new.settings.weight
            || is_renamed(old, new)
            || ((old.may_need_onlink || new.may_need_onlink) && old.addresses != new.addresses);
        if judges_otherwise {
            review.rejudge();
        }
        if old.timers != new.timers || old.is_triggered() != new.is_triggered() {
            decision.expect(now);
        }
        // The neighbors may have yet to hear us, and start no session until they do.
        let begins_bfd = old.settings.bfd.is_none() && new.settings.bfd.is_some();
        if old.timers.update != new.timers.update || begins_bfd {
            output
                .senders_mut()
                .on(new.index)
                .for_each(|it| it.schedule_mut().update_by(now));
        }
        // What was dropped or misread for a reason that has gone must be heard again.
        let reads_v1_otherwise = !remasked.is_empty()
            && context
                .neighbors
                .iter()
                .any(|it| it.interface().index == new.index && it.version() == 1);
        let misread = new.is_triggered() && (old.addresses != new.addresses || reads_v1_otherwise);
        if judges_otherwise
            || has_more_room
            || has_more_paths
            || misread
            || hears_otherwise(old, new)
        {
            output.insist(new.index, now, now + GATHER);
        }
        let is_remasked = !remasked.is_empty() && new.versions().contains(&1);
        if is_resummarized || is_remasked || says_otherwise(old, new) {
            output.resend(new.index, decision.table().end());
        }
        generates_otherwise |= says_otherwise(old, new) || !old.channels().eq(new.channels());
    }
    decision
        .originator_mut()
        .request_subnets(interfaces.reannounced(before));
    if generates_otherwise {
        decision.reconsider_generated(context, Cause::Policy);
    }
    decision.reconsider(remasked, Cause::Local);
}

fn is_renamed(old: &Interface, new: &Interface) -> bool {
    !old.names().iter().eq(new.names().iter())
}

fn hears_otherwise(old: &Interface, new: &Interface) -> bool {
    old.validates_source != new.validates_source
        || old.accepted != new.accepted
        || old.receive != new.receive
        || old.settings.ttl_security != new.settings.ttl_security
        || old.auth != new.auth
}

fn says_otherwise(old: &Interface, new: &Interface) -> bool {
    old.outbound != new.outbound
        || old.hop_limit(1) != new.hop_limit(1)
        || old.auth != new.auth
        || is_renamed(old, new)
        || old.validates_source != new.validates_source
        || old.settings.split_horizon != new.settings.split_horizon
        || old.settings.default_information != new.settings.default_information
        || old.settings.summaries != new.settings.summaries
}
