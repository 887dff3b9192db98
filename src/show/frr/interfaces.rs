//! `show interface`, in full, in brief and as descriptions.

use std::collections::VecDeque;

use serde::Serialize;

use super::interface::{Interface, up_or_down, with_length};
use super::interface_detail::Full;
use super::json::{self, Keyed};
use super::order;
use crate::base::{Link, LinkDetail, Links, join, say};
use crate::config::Config;
use crate::instance::Engines;
use crate::show::error::ShowError;
use crate::show::host::{Form, by_name};
use crate::show::output::Output;
use crate::show::view::Style;

/// Asks the kernel for what the router does not follow.
pub type Details = fn(&Link) -> Option<LinkDetail>;

/// The interfaces that are asked about before the router gets a turn.
const AT_ONCE: usize = 16;

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Brief<'a> {
    status: &'static str,
    vrf_name: &'a str,
    addresses: Vec<String>,
}

fn brief(interface: &Interface) -> (&str, Brief<'_>) {
    let addresses = interface.addresses().into_iter();
    let brief = Brief {
        status: up_or_down(interface.is_up()),
        vrf_name: &interface.vrf,
        addresses: addresses
            .filter(|it| !it.secondary)
            .map(with_length)
            .collect(),
    };
    (&interface.name, brief)
}

/// One address stands for each IPv4 subnet and for all of IPv6, with `+` if there are more.
fn write_brief(interfaces: &[Interface], out: &mut String) {
    say!(out, "{:16}{:8}{:16}Addresses", "Interface", "Status", "VRF");
    say!(out, "{:16}{:8}{:16}---------", "---------", "------", "---");
    for each in interfaces {
        let addresses = each.addresses();
        let groups = addresses.chunk_by(|a, b| a.subnet == b.subnet || a.local.is_ipv6());
        let lines = groups.map(|group| {
            let more = if group.len() > 1 { "+ " } else { "" };
            format!("{more}{}", with_length(group[0]))
        });
        let status = up_or_down(each.is_up());
        let lines = join(lines, &format!("\n{:40}", ""));
        say!(out, "{:16}{status:8}{:16}{lines}", each.name, each.vrf);
    }
    out.push('\n');
}

fn write_descriptions(interfaces: &[Interface], details: Details, out: &mut String) {
    say!(
        out,
        "\n\tVRF {}({})\n",
        interfaces[0].vrf,
        interfaces[0].vrf_id
    );
    say!(out, "Interface       Status  Protocol  Description");
    for each in interfaces {
        let protocol = match each.has_carrier() {
            None if each.is_up() => "unknown",
            carrier => up_or_down(carrier == Some(true)),
        };
        let alias = each.link.as_ref().and_then(|link| details(link)?.alias);
        let texts = join(
            each.description.iter().chain(&alias),
            &format!("\n{:34}", ""),
        );
        let status = up_or_down(each.is_up());
        say!(out, "{:15} {status:8}{protocol:10}{texts}", each.name);
    }
}

fn in_full(interfaces: Vec<Interface>, links: Links, details: Details, style: Style) -> Output {
    let mut waiting = VecDeque::from(interfaces);
    let mut opening = style.json.then_some("{\n");
    Output::new(move |_, out| {
        out.extend(opening.take());
        for _ in 0..AT_ONCE {
            let Some(each) = waiting.pop_front() else {
                out.extend(style.json.then_some("}\n"));
                return false;
            };
            let detail = each.link.as_ref().and_then(details).unwrap_or_default();
            let full = Full::of(&each, &detail, &links);
            if style.json {
                let name = json::nested(&each.name, 2);
                let comma = if waiting.is_empty() { "" } else { "," };
                say!(out, "  {name}:{}{comma}", json::nested(&full, 2));
            } else {
                full.write(&each.name, out);
            }
        }
        true
    })
}

/// With no `vrf`, those of every VRF.
pub fn show(
    engines: &Engines,
    config: &Config,
    details: Details,
    form: Form<'_>,
    vrf: Option<&str>,
    style: Style,
) -> Result<Output, ShowError> {
    let links = engines.links();
    let named = by_name(links, config.links.keys(), form.name())?.into_iter();
    let mut all =
        Vec::from_iter(named.map(|(name, link)| Interface::new(engines, config, name, link)));
    all.retain(|it| vrf.is_none_or(|vrf| vrf == it.vrf));
    all.sort_by(|a, b| a.vrf.cmp(&b.vrf).then(order::by_name(&a.name, &b.name)));
    let mut out = String::new();
    let vrfs = all.chunk_by(|a, b| a.vrf == b.vrf);
    match form {
        Form::Brief if style.json => out = json::document(&Keyed(all.iter().map(brief).collect())),
        Form::Brief => vrfs.for_each(|vrf| write_brief(vrf, &mut out)),
        Form::Descriptions if !style.json => {
            vrfs.for_each(|vrf| write_descriptions(vrf, details, &mut out));
        }
        _ => return Ok(in_full(all, links.clone(), details, style)),
    }
    Ok(Output::text(out))
}
