//! The administrative distance of learned routes, by the neighbor that they come from.

use std::net::IpAddr;

use super::configuration::Configuration;
use super::settings::DEFAULT_DISTANCE;
use crate::base::Prefix;
use crate::policy::{Action, BoundList, ListKind, ListName, Trail};

#[derive(PartialEq, Eq)]
struct Rule {
    neighbors: Prefix,
    distance: u8,
    list: Option<BoundList>,
}

#[derive(PartialEq, Eq)]
pub struct Distances {
    rules: Vec<Rule>,
    otherwise: u8,
}

impl Distances {
    pub fn new(config: &Configuration) -> Distances {
        let bind = |name: &String| {
            config
                .policy()
                .bind_list(ListName::new(ListKind::Access, config.family(), name))
        };
        let rules = config
            .router()
            .distances
            .iter()
            .map(|(neighbors, rule)| Rule {
                neighbors: *neighbors,
                distance: rule.distance,
                list: rule.list.as_ref().map(bind),
            });
        Distances {
            rules: rules.collect(),
            otherwise: config.router().distance,
        }
    }

    pub fn of(&self, neighbor: IpAddr, prefix: Prefix) -> u8 {
        let Some(rule) = self
            .rules
            .iter()
            .rfind(|rule| rule.neighbors.contains(neighbor))
        else {
            return self.otherwise;
        };
        let permits =
            |list: &BoundList| list.decide(prefix, &mut Trail::Quiet) == Some(Action::Permit);
        // As in FRR, what a rule's list denies does not fall back on the plain `distance`.
        if rule.list.as_ref().is_none_or(permits) {
            rule.distance
        } else {
            DEFAULT_DISTANCE
        }
    }
}
