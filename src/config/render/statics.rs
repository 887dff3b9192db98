//! Static routes.

use super::lines::{Lines, differing, option};
use crate::base::Family;
use crate::config::model::Config;
use crate::rib::{Monitor, StaticRoute, Target};

pub fn render(config: &Config, out: &mut Lines) {
    for family in Family::BOTH {
        for (prefix, routes) in &config.statics[family] {
            let start = format!("{} route {prefix}", family.ip());
            for (to, route) in routes {
                out.add(format!("{start} {}{}", target(to), options(route)));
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

fn options(route: &StaticRoute) -> String {
    let tag = option("tag", differing(route.tag, 0));
    let distance = option("", differing(route.distance, 1));
    let onlink = if route.onlink { " onlink" } else { "" };
    let bfd = route.bfd.as_deref().map(monitor).unwrap_or_default();
    format!("{tag}{distance}{onlink}{bfd}")
}

fn monitor(monitor: &Monitor) -> String {
    let multihop = if monitor.multihop { " multi-hop" } else { "" };
    let source = option("source", monitor.source);
    let profile = option("profile", monitor.profile.as_ref());
    format!(" bfd{multihop}{source}{profile}")
}
