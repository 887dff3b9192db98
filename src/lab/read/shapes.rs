//! The built-in shapes: `chain:N`, `ring:N`, `star:N` and `mesh:N`.

use super::error::ReadError;
use super::notes::Notes;
use super::plan::{Member, Plan};
use crate::base::{limits, printable};
use crate::lab::model::Network;

/// The most routers that can all be linked to each other.
const LARGEST_MESH: usize = (2 * limits::LAB_SEGMENTS).isqrt();

pub fn read(shape: &str, count: &str) -> Result<Network, ReadError> {
    let sizes = match shape {
        "chain" | "star" => 1..=limits::LAB_NODES,
        "ring" => 3..=limits::LAB_NODES,
        "mesh" => 1..=LARGEST_MESH,
        _ => return Err(ReadError::UnknownShape(printable(shape))),
    };
    let Some(count) = count.parse().ok().filter(|count| sizes.contains(count)) else {
        return Err(ReadError::ShapeSize {
            shape: shape.into(),
            least: *sizes.start(),
            most: *sizes.end(),
        });
    };
    let is_linked = |a: usize, b: usize| match shape {
        "chain" => a + 1 == b,
        "ring" => a + 1 == b || b - a == count - 1,
        "star" => a == 0,
        _ => true,
    };
    let mut plan = Plan::default();
    let routers: Vec<_> = (1..=count)
        .map(|number| plan.node(&format!("r{number}")))
        .collect::<Result<_, _>>()?;
    for a in 0..count {
        for b in (a + 1..count).filter(|b| is_linked(a, *b)) {
            plan.link([routers[a], routers[b]].map(Member::plain))?;
        }
    }
    plan.finish(&mut Notes::default())
}
