//! The host's settings.

use super::lines::{Lines, differing, option};
use crate::base::{Family, PerFamily};
use crate::config::model::{Config, Level, Logging};
use crate::rib::ProtocolMaps;
use crate::wire::Ranges;

pub fn render(config: &Config, out: &mut Lines) {
    out.kept(&config.kept.housekeeping);
    out.when(
        config.routing.ranges == Ranges::WithReserved,
        "allow-reserved-ranges",
    );
    out.each("hostname", &config.hostname);
    logging(&config.logging, out);
    for family in Family::BOTH {
        if let Some(on) = config.forwarding[family] {
            let no = if on { "" } else { "no " };
            out.add(format!("{no}{} forwarding", family.ip()));
        }
    }
    if let Some(at) = config.metrics {
        out.add(format!("metrics listen {} port {}", at.ip(), at.port()));
    }
    for family in Family::BOTH {
        out.each(&format!("debug {}", family.rip()), &config.traces[family]);
    }
    out.each("debug bfd", &config.bfd_traces);
}

pub fn protocol_maps(maps: &PerFamily<ProtocolMaps>, out: &mut Lines) {
    for family in Family::BOTH {
        for (protocol, name) in &maps[family] {
            let ip = family.ip();
            out.add(format!(
                "{ip} protocol {} route-map {name}",
                protocol.word(family)
            ));
        }
    }
}

fn logging(logging: &Logging, out: &mut Lines) {
    let level = |level: Level| option("", differing(level, Level::Debugging));
    if let Some(file) = &logging.file {
        out.add(format!("log file {}{}", file.path, level(file.level)));
    }
    if let Some(at) = logging.stdout {
        out.add(format!("log stdout{}", level(at)));
    }
    if let Some(at) = logging.syslog {
        out.add(format!("log syslog{}", level(at)));
    }
}
