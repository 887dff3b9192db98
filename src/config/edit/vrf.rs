//! The `vrf` stanza, and finding the VRF and the table that a line is about.

use super::context::{Edit, Outcome, Topic, update};
use super::error::EditError;
use crate::base::{DEFAULT_VRF, LOCAL_TABLE, MAIN_TABLE, TableId};
use crate::config::handlers::handlers;
use crate::config::mode::Mode;
use crate::config::nest::{Nest, Owner};
use crate::config::stanzas::OWN_VRF;
use crate::grammar::Call;
use crate::instance::VrfRoutes;

pub const HANDLERS: Topic = handlers![vrf];

/// Makes the stanza unless it is there, and returns its heading.
fn open(edit: &mut Edit<'_>, name: &str) -> String {
    let heading = format!("vrf {name}");
    let kept = edit.config.kept.vrfs.entry(name.to_owned()).or_default();
    kept.open(&heading, OWN_VRF.closer);
    heading
}

fn vrf(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let name: String = call.need("vrf")?;
    if call.no() {
        edit.config.kept.vrfs.remove(&name);
        edit.config.vrfs.remove(&name);
    } else {
        let heading = open(edit, &name);
        edit.mode = Mode::Kept(Nest::new(Owner::Vrf(name), &heading, &OWN_VRF));
    }
    Ok(())
}

/// The VRF that the line names, or else that of its stanza. None is the default VRF.
pub fn vrf_of(edit: &Edit<'_>, call: &Call<'_>) -> Option<String> {
    let name = call.text("vrf").or(edit.mode.vrf());
    name.filter(|name| *name != DEFAULT_VRF).map(str::to_owned)
}

/// The further table that the line names. None is the VRF's own.
pub fn table_of(vrf: Option<&str>, call: &Call<'_>) -> Result<Option<TableId>, EditError> {
    match call.get("table") {
        Some(_) if vrf.is_some() => Err(EditError::TableInVrf),
        Some(LOCAL_TABLE) => Err(EditError::LocalTable),
        Some(MAIN_TABLE) => Ok(None),
        table => Ok(table),
    }
}

/// What a VRF has is saved in its stanza, so having anything makes one.
pub fn change_vrf<T>(
    edit: &mut Edit<'_>,
    name: String,
    change: impl FnOnce(&mut VrfRoutes) -> T,
) -> T {
    let outcome = update(&mut edit.config.vrfs, name.clone(), change);
    if edit.config.vrfs.contains_key(&name) {
        open(edit, &name);
    }
    outcome
}
