//! Changing our routes, and what the kernel's answers say of our picture of it.

use nix::errno::Errno;

use super::host::Refusal;
use super::requests::{Request, Requests};
use super::route_message::Destination;
use super::route_requests::{Step, Steps};
use crate::base::{Family, PerFamily, TableId, Via};
use crate::rib::{Forwarding, Operation, RouteChange};

#[derive(Default)]
pub struct Written {
    pub refusals: Vec<Refusal>,
    /// The kernel had something other than we thought.
    pub surprising: PerFamily<bool>,
}

/// What one message was sent for.
struct Purpose {
    change: usize,
    step: Step,
}

/// Whether it only means that things were already as the step would make them.
fn is_harmless(step: Step, errno: Errno) -> bool {
    match step {
        Step::Create | Step::Append => errno == Errno::EEXIST,
        Step::Delete => matches!(errno, Errno::ESRCH | Errno::ENOENT),
    }
}

fn is_surprising(change: &RouteChange, step: Step, errno: Errno) -> bool {
    match &change.operation {
        Operation::Add(_) => errno == Errno::EEXIST,
        Operation::Restore(_) => false,
        // The old route may still be there, in a form that we did not describe.
        Operation::Replace { .. } => step == Step::Delete,
        // The hop that we could not delete may be another program's.
        Operation::Delete(old) => change.prefix.family() == Family::V6 && old.via.hops().len() > 1,
    }
}

pub fn change_routes(requests: &mut Requests, table: TableId, changes: &[RouteChange]) -> Written {
    let mut purposes = Vec::with_capacity(changes.len());
    let mut batch = requests.batch();
    for (change, RouteChange { prefix, operation }) in changes.iter().enumerate() {
        let destination = Destination {
            prefix: *prefix,
            table,
        };
        let emit = |step: Step, message| {
            purposes.push(Purpose { change, step });
            let flags = step.flags();
            batch.push(Request { message, flags });
        };
        Steps { destination, emit }.write(operation);
    }
    let mut written = Written::default();
    for Refusal { place, error } in batch.finish() {
        let Some(&Purpose { change, step }) = purposes.get(place) else {
            continue;
        };
        let family = changes[change].prefix.family();
        written.surprising[family] |= is_surprising(&changes[change], step, error.errno());
        let is_new = (written.refusals.last()).is_none_or(|last| last.place != change);
        if is_new && !is_harmless(step, error.errno()) {
            let place = change;
            written.refusals.push(Refusal { place, error });
        }
    }
    written
}

/// Deletes those hops of an IPv6 multipath route that are ours, which only the kernel can tell.
/// Returns whether there were any.
pub fn delete_our_hops(requests: &mut Requests, destination: Destination, via: Via) -> bool {
    let hops = via.hops().len();
    let mut batch = requests.batch();
    let emit = |step: Step, message| {
        let flags = step.flags();
        batch.push(Request { message, flags });
    };
    let route = Forwarding { via, source: None };
    Steps { destination, emit }.write(&Operation::Delete(route.into()));
    batch.finish().len() < hops
}
