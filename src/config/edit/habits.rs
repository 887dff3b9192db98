//! The commands of an interface that are spelled as on Cisco IOS.

use std::net::IpAddr;

use ipnet::{IpNet, Ipv4Net};

use super::context::{Edit, Outcome, Topic, toggle, update};
use super::error::EditError;
use crate::base::{Assignment, Family, Prefix, is_link_local};
use crate::config::handlers::handlers;
use crate::grammar::Call;

pub const HANDLERS: Topic = handlers![
    masked_address,
    link_local_address,
    eui_address,
    enable_ripng,
    source
];

fn plain(net: IpNet) -> Assignment {
    Assignment {
        net,
        peer: None,
        label: None,
    }
}

fn masked_address(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let net = Ipv4Net::with_netmask(call.need("local")?, call.need("mask")?);
    let net = net.or(Err(EditError::BrokenNetmask))?;
    if net.addr().is_multicast() || net.addr().is_unspecified() {
        return Err(EditError::BadAddress(net.to_string()));
    }
    let new = plain(net.into());
    let addresses = &mut edit.link()?.addresses;
    let old = addresses
        .iter()
        .take_while(|each| each.net.addr().is_ipv4());
    let old = Vec::from_iter(old.take(2).cloned());
    let replaces = !call.no() && !call.has("secondary") && !addresses.contains(&new);
    if let ([only], true) = (&old[..], replaces) {
        addresses.remove(only);
    }
    toggle(addresses, new, call);
    if replaces && old.len() > 1 {
        let warning = "the interface has several addresses, so none is replaced";
        edit.notes.warnings.push(warning.into());
    }
    Ok(())
}

fn source(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let named: Option<IpAddr> = call.get("local");
    if named.is_some_and(|address| !is_link_local(address)) {
        return Err(EditError::NotLinkLocal);
    }
    let name = edit.interface_name()?;
    let interfaces = &mut edit.config.routing.families[Family::V6].interfaces;
    update(interfaces, name, |settings| match call.no() {
        true => {
            _ = settings
                .source
                .take_if(|old| named.is_none_or(|it| it == *old))
        }
        false => settings.source = named,
    });
    Ok(())
}

fn link_local_address(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let address = plain(IpNet::new_assert(call.need("local")?, 64));
    source(edit, call)?;
    toggle(&mut edit.link()?.addresses, address, call);
    Ok(())
}

fn eui_address(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let prefix: Prefix = call.need("prefix")?;
    if prefix.length() > 64 || prefix.address().is_multicast() {
        return Err(EditError::EuiPrefix);
    }
    toggle(&mut edit.link()?.eui64, prefix, call);
    Ok(())
}

/// As on IOS, it starts the process if there is none.
fn enable_ripng(edit: &mut Edit<'_>, call: &Call<'_>) -> Outcome {
    let name = edit.interface_name()?;
    let router = &mut edit.config.routing.families[Family::V6].router;
    if !call.no() || router.is_some() {
        router
            .get_or_insert_default()
            .interfaces
            .set(name, !call.no());
    }
    Ok(())
}
