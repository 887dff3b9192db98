//! What one set of commands takes a line for.

use super::call::Call;
use super::graph::Graph;
use super::scope::Scope;
use super::walk::{Shortening, Walk};

/// The command in the first of `levels` that has exactly one for the line.
pub(super) fn read<'a>(
    graph: &'static Graph,
    levels: &[&[Scope]],
    line: &'a str,
    shortening: Shortening,
) -> Option<Call<'a>> {
    let mut innermost = None;
    let mut was_ambiguous = false;
    for scopes in levels {
        let walk = Walk::to_the_end(graph, scopes, line, shortening);
        let best = walk.best();
        let Some(&end) = best.first() else { continue };
        if best.len() > 1 && walk.ambiguity(best).is_some() {
            // FRR tries an outer mode only for a line that the inner one does not know.
            if shortening == Shortening::Any {
                break;
            }
            was_ambiguous = true;
            continue;
        }
        let call = Call::new(graph, &walk, end, line)?;
        // `no r s` is unclear under `router rip`, and must not remove a route-map.
        if was_ambiguous && call.no() && !call.is_spelled_out() {
            break;
        }
        // A whole word of an outer mode beats an abbreviation: `key 2` is not `key-string 2`.
        if call.is_spelled_out() {
            return Some(call);
        }
        innermost.get_or_insert(call);
    }
    innermost
}

/// Whether the line is any command at all, however it is shortened.
pub(super) fn could_be_read(graph: &'static Graph, levels: &[&[Scope]], line: &str) -> bool {
    levels.iter().any(|scopes| {
        !Walk::to_the_end(graph, scopes, line, Shortening::Any)
            .best()
            .is_empty()
    })
}
