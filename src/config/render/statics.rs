//! Static routes.

use super::lines::{Lines, differing, option};
use crate::base::Family;
use crate::config::model::Config;
use crate::rib::{StaticRoute, Target};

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
    format!("{tag}{distance}{onlink}")
}
