//! What the displays of the routing table have in common, under either name.

use super::error::CommandError;
use super::router::Router;
use super::vrfs::selected;
use crate::base::cause;
use crate::grammar::Call;
use crate::instance::{Engines, Instance};
use crate::show::{Output, RouteFilter, ShowError};

pub fn route_filter(call: &Call<'_>) -> RouteFilter {
    let rip = call.family().rip();
    RouteFilter {
        protocol: call.get("source").or(call.has(rip).then(|| rip.to_owned())),
        tag: call.get("tag"),
        is_fib: call.has("fib"),
        supernets_only: call.has("supernets-only"),
    }
}

/// Gives `show` the instances that a command names. A table that the router does not follow gets
/// one of its own, which lasts as long as the display.
pub fn of_tables(
    router: &Router,
    call: &Call<'_>,
    show: impl FnOnce(&Engines, Vec<&Instance>) -> Result<Output, ShowError>,
) -> Result<Output, CommandError> {
    let family = call.family();
    let table = match selected(router, call, family) {
        Err(ShowError::NoTable(table)) => table,
        instances => return Ok(show(&router.engines, instances?)?),
    };
    let routes = (router.copy_table)(table, family);
    let routes = routes.map_err(|error| CommandError::Table {
        table,
        why: cause(&error),
    })?;
    let copy = router.engines.holding(table, routes);
    let mut output = show(&copy, copy.get(table, family).into_iter().collect())?;
    Ok(Output::new(move |_, out| output.next(&copy, out)))
}
