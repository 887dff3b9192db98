//! Which VRFs or tables a command is about, and a display for each of them.

use super::router::Router;
use crate::base::{DEFAULT_VRF, Family, TableId};
use crate::grammar::Call;
use crate::instance::Instance;
use crate::show::{Output, ShowError, Style};

/// Linux gives no link this name.
const ALL: &str = "all";

/// Whether the command has `vrf all` or `table all`.
pub fn is_for_all(call: &Call<'_>) -> bool {
    call.text("vrf").or(call.text("table")) == Some(ALL)
}

/// The instances that a command names by its `vrf` or `table`, or else by its interface. One that
/// names none means the default VRF.
pub fn selected<'a>(
    router: &'a Router,
    call: &Call<'_>,
    family: Family,
) -> Result<Vec<&'a Instance>, ShowError> {
    let engines = &router.engines;
    if let Some(table) = call.get("table") {
        let instance = engines.get(table, family);
        return Ok(vec![instance.ok_or(ShowError::NoTable(table))?]);
    }
    if call.text("table").is_some() {
        return Ok(engines.of_family(family).collect());
    }
    let named = call.text("vrf").filter(|name| *name != ALL);
    let named = named.map(|name| engines.in_vrf(name, family)).transpose()?;
    let links = router.links();
    let Some(link) = call.text("interface").and_then(|name| links.named(name)) else {
        return Ok(match is_for_all(call) {
            true => engines.vrfs(family),
            false => vec![named.unwrap_or(&engines[family])],
        });
    };
    let home = links.vrf_name_of(link.index);
    if named.is_some_and(|it| it.domain().vrf_name() != home) {
        return Err(ShowError::InOtherVrf {
            interface: link.name.clone(),
            vrf: home.to_owned(),
        });
    }
    Ok(vec![engines.in_vrf(home, family)?])
}

/// A warning for `interface NAME vrf NAME`, if the kernel has it in another.
pub fn misplaced_interface(router: &Router, call: &Call<'_>) -> Option<String> {
    let named = call.text("vrf")?;
    let link = router.links().named(call.text("interface")?)?;
    let home = router.links().vrf_name_of(link.index);
    let name = &link.name;
    let remedy = match named {
        DEFAULT_VRF => "nomaster".to_owned(),
        _ => format!("master {named}"),
    };
    (home != named)
        .then(|| format!("{name} stays in VRF {home}: 'ip link set {name} {remedy}' moves it"))
}

/// The tables of the instances that a `clear` is for. As in FRR, one that names no VRF means all.
pub fn tables_to_clear(router: &Router, call: &Call<'_>) -> Result<Vec<TableId>, ShowError> {
    let instances = match call.text("vrf") {
        Some(_) => selected(router, call, call.family())?,
        None => router.engines.of_family(call.family()).collect(),
    };
    Ok(instances.iter().map(|it| it.domain().table()).collect())
}

/// What `make` gives for each instance for which it succeeds. It is an error only if there is none.
pub fn wherever_possible<'a, T>(
    instances: impl IntoIterator<Item = &'a Instance>,
    mut make: impl FnMut(&'a Instance) -> Result<T, ShowError>,
) -> Result<Vec<T>, ShowError> {
    let mut made = Vec::new();
    let mut errors = Vec::new();
    for instance in instances {
        match make(instance) {
            Ok(it) => made.push(it),
            Err(error) => errors.push(error),
        }
    }
    // That a protocol does not run in one VRF is the least that can be said.
    let is_vague = |error: &ShowError| matches!(error, ShowError::NotRunning { .. });
    match errors.into_iter().min_by_key(is_vague) {
        Some(error) if made.is_empty() => Err(error),
        _ => Ok(made),
    }
}

/// One instance's display as it is, or for `all` each one's under its name.
pub fn show_each(
    router: &Router,
    call: &Call<'_>,
    style: Style,
    show: impl Fn(&Instance) -> Result<Output, ShowError>,
) -> Result<Output, ShowError> {
    show_all(selected(router, call, call.family())?, call, style, show)
}

/// `show_each` for instances that have been selected.
pub fn show_all(
    instances: Vec<&Instance>,
    call: &Call<'_>,
    style: Style,
    show: impl Fn(&Instance) -> Result<Output, ShowError>,
) -> Result<Output, ShowError> {
    if !is_for_all(call) {
        return wherever_possible(instances, show).map(Output::chain);
    }
    let is_by_table = call.text("table").is_some();
    let sections = wherever_possible(instances, |instance| {
        let name = match is_by_table {
            true => instance.domain().table().to_string(),
            false => instance.domain().vrf_name().to_owned(),
        };
        Ok((name, show(instance)?))
    })?;
    let noun = if is_by_table { "Table" } else { "VRF" };
    Ok(Output::sections(noun, sections, style))
}
