//! Static routes.

use super::lines::{Lines, differing, option};
use crate::base::{Family, PerFamily, TableId};
use crate::config::model::Config;
use crate::rib::{Monitor, StaticRoute, Statics, Target};

pub fn render(config: &Config, out: &mut Lines) {
    routes(&config.statics, None, out);
    for (table, statics) in &config.tables {
        routes(statics, Some(*table), out);
    }
}

pub fn routes(statics: &PerFamily<Statics>, table: Option<TableId>, out: &mut Lines) {
    for family in Family::BOTH {
        for (prefix, routes) in &statics[family] {
            let start = format!("{} route {prefix}", family.ip());
            for (to, route) in routes {
                out.add(format!("{start} {}{}", target(to), options(route, table)));
            }
        }
    }
}

fn target(target: &Target) -> String {
    match target {
        Target::Gateway { address, interface } => {
            format!("{address}{}", option("", interface.as_ref()))
        }
        Target::Interface(name) => name.clone(),
        Target::Blackhole => "blackhole".into(),
        Target::Null0 => "Null0".into(),
        Target::Reject => "reject".into(),
    }
}

fn options(route: &StaticRoute, table: Option<TableId>) -> String {
    let tag = option("tag", differing(route.tag, 0));
    let distance = option("", differing(route.distance, 1));
    let onlink = if route.onlink { " onlink" } else { "" };
    let bfd = route.bfd.as_deref().map(monitor).unwrap_or_default();
    let table = option("table", table);
    format!("{tag}{distance}{table}{onlink}{bfd}")
}

fn monitor(monitor: &Monitor) -> String {
    let multihop = if monitor.multihop { " multi-hop" } else { "" };
    let source = option("source", monitor.source);
    let profile = option("profile", monitor.profile.as_ref());
    format!(" bfd{multihop}{source}{profile}")
}
