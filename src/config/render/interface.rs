//! The `interface` stanzas.

use super::lines::{Lines, differing, option, timers};
use crate::base::Family;
use crate::config::model::{Config, LinkConfig};
use crate::rip::keys::{AuthMode, AuthSettings, KeySource};
use crate::rip::settings::{InterfaceSettings, SplitHorizon, TtlSecurity};

pub fn render(config: &Config, out: &mut Lines) {
    for (name, each) in &config.links {
        out.stanza(format!("interface {name}"), |out| {
            link(config, name, each, out)
        });
    }
}

fn link(config: &Config, name: &str, link: &LinkConfig, out: &mut Lines) {
    out.each("description", &link.description);
    for address in &link.addresses {
        let ip = Family::of(address.net.addr()).ip();
        out.add(format!("{ip} address {address}"));
    }
    for prefix in &link.eui64 {
        out.add(format!("ipv6 address {prefix} eui-64"));
    }
    for family in Family::BOTH {
        if let Some(settings) = config.routing.families[family].interfaces.get(name) {
            protocol(family, settings, out);
        }
    }
    out.kept(&link.foreign);
    out.when(config.ignore_carrier.contains(name), "no link-detect");
    out.when(link.shutdown, "shutdown");
}

fn protocol(family: Family, settings: &InterfaceSettings, out: &mut Lines) {
    let rip = format!("{} {}", family.ip(), family.rip());
    match settings.split_horizon {
        SplitHorizon::Off => out.add(format!("no {rip} split-horizon")),
        SplitHorizon::Simple => {}
        SplitHorizon::PoisonedReverse => out.add(format!("{rip} split-horizon poisoned-reverse")),
    }
    out.each(&format!("{rip} metric"), settings.cost);
    if let Some(default) = settings.default_information {
        let how = if default.only { "only" } else { "originate" };
        let metric = option("metric", differing(default.metric.get(), 1));
        out.add(format!("{rip} default-information {how}{metric}"));
    }
    out.each(&format!("{rip} summary-address"), &settings.summaries);
    out.each(&format!("{rip} timers"), settings.timers.map(timers));
    out.when(settings.triggered, format!("{rip} triggered"));
    if let Some(bfd) = &settings.bfd {
        // FRR needs both lines.
        out.add(format!("{rip} bfd"));
        out.each(&format!("{rip} bfd profile"), &bfd.profile);
    }
    out.each("ipv6 ripng source", settings.source);
    out.each(&format!("{rip} dscp"), settings.dscp);
    out.each(
        &format!("{rip} ecmp-weight"),
        differing(settings.weight.get(), 1),
    );
    match settings.ttl_security {
        TtlSecurity::Off => {}
        TtlSecurity::SendOnly => out.add("ip rip ttl-security send-only"),
        TtlSecurity::On => out.add("ip rip ttl-security"),
    }
    out.each("ip rip send version", settings.send);
    out.each("ip rip receive version", settings.receive);
    out.when(settings.v2_broadcast, "ip rip v2-broadcast");
    authentication(&settings.auth, out);
}

fn authentication(auth: &AuthSettings, out: &mut Lines) {
    let mode = auth.mode.map(|mode| match mode {
        AuthMode::Text => "text",
        AuthMode::Refused => "refused",
        AuthMode::Md5 { rfc_length: false } => "md5",
        AuthMode::Md5 { rfc_length: true } => "md5 auth-length rfc",
    });
    out.each("ip rip authentication mode", mode);
    let keys = auth.keys.as_ref().map(|keys| match keys {
        KeySource::String(secret) => format!("string {}", secret.reveal()),
        KeySource::Chain(name) => format!("key-chain {name}"),
    });
    out.each("ip rip authentication", keys);
    out.when(auth.allow_replay, "no ip rip authentication replay-check");
}
