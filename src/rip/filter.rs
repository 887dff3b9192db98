//! The lists, route-map and offset that apply to one interface in one direction.

use super::settings::{Direction, DistributePoint, FilterPoint, RouterSettings};
use crate::base::{Family, LinkNames, Prefix};
use crate::policy::{Action, BoundList, BoundMap, Candidate, ListKind, ListName, Policy, Trail};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Filters {
    lists: Vec<BoundList>,
    map: Option<BoundMap>,
    offset: Option<Offset>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Offset {
    list: BoundList,
    offset: u32,
}

impl Filters {
    pub fn resolve(
        family: Family,
        router: &RouterSettings,
        policy: &Policy,
        direction: Direction,
        names: LinkNames<'_>,
    ) -> Filters {
        let scopes = names.iter().cloned().map(Some).chain([None]);
        let scopes = Vec::from_iter(scopes.map(|interface| FilterPoint {
            direction,
            interface,
        }));
        let bind = |kind: ListKind, name: &str| policy.bind_list(ListName::new(kind, family, name));
        let refused = |name: &String| policy.bind_refused(family, direction == Direction::In, name);
        let mut lists = Vec::from_iter(names.iter().find_map(refused));
        for scope in &scopes {
            for &kind in ListKind::ALL {
                lists.extend(
                    router
                        .distribute_lists
                        .get(&DistributePoint {
                            point: scope.clone(),
                            kind,
                        })
                        .map(|name| bind(kind, name)),
                );
            }
        }
        // An interface's offset-list hides the global one.
        let offset = scopes
            .iter()
            .find_map(|scope| router.offset_lists.get(scope));
        Filters {
            lists,
            map: scopes
                .iter()
                .find_map(|scope| router.route_maps.get(scope))
                .map(|name| policy.bind_map(family, name)),
            offset: offset.map(|each| Offset {
                list: bind(ListKind::Access, &each.list),
                offset: each.offset,
            }),
        }
    }

    pub fn has_map(&self) -> bool {
        self.map.is_some()
    }

    /// Runs the lists and then the route-map. Those that are not defined permit.
    pub fn permit(&self, route: &mut Candidate<'_>, trail: &mut Trail) -> bool {
        self.lists
            .iter()
            .all(|list| list.decide(route.prefix, trail) != Some(Action::Deny))
            && self
                .map
                .as_ref()
                .is_none_or(|map| map.apply(route, trail) != Some(Action::Deny))
    }

    /// The offset for this prefix. As in FRR, an offset of zero is none.
    pub fn offset(&self, prefix: Prefix, trail: &mut Trail) -> Option<u32> {
        let Offset { list, offset } = self.offset.as_ref()?;
        (list.decide(prefix, trail) == Some(Action::Permit) && *offset > 0).then_some(*offset)
    }
}
