//! Segments on which a router may hear a neighbor that it cannot ask.
//!
//! A router that starts, or whose link comes up, normally asks for its neighbors' tables. One that
//! is passive does not, and one that sends another version is not answered. It learns them from
//! the next regular update, so the tables are not final until there has been one.

use std::collections::BTreeMap;

use super::fleet::Fleet;
use crate::base::{Family, IfIndex};
use crate::daemon::Question;
use crate::lab::model::{Interface, Network};
use crate::rip::settings::Versions;
use crate::session::Router;

/// How RIP speaks on an interface.
#[derive(PartialEq, Eq)]
struct Manner {
    passive: bool,
    send: Versions,
    receive: Versions,
}

fn manners(router: &mut Router, family: Family) -> BTreeMap<IfIndex, Manner> {
    let engines = router.engines.of_family(family).map(|it| it.rip());
    let interfaces = engines.flat_map(|engine| engine.interfaces().iter());
    let manner = |interface: &crate::rip::Interface| Manner {
        passive: interface.passive,
        send: interface.send,
        receive: interface.receive,
    };
    interfaces.map(|it| (it.index, manner(it))).collect()
}

fn repeat(router: &mut Router, family: Family, interface: IfIndex) {
    if let Some(instance) = router.engines.on_link(interface, family) {
        instance.rip_mut().repeat_update(interface);
    }
}

/// Has the routers on every such segment send their tables now. Returns whether there is one.
pub fn repeat_updates(network: &Network, fleet: &Fleet) -> bool {
    let mut any = false;
    for family in Family::BOTH {
        let all = fleet.ask_all(|| Question::new(move |router| manners(router, family)));
        let manner = |end: &Interface| all[end.node.place()].get(&end.index);
        for segment in network.segments() {
            let speakers = Vec::from_iter(network.members(segment).filter_map(manner));
            if (speakers.windows(2)).all(|pair| pair[0] == pair[1] && !pair[0].passive) {
                continue;
            }
            any = true;
            for end in network.members(segment) {
                let index = end.index;
                let question = Question::new(move |router| repeat(router, family, index));
                // The next question to that router is answered after this one.
                fleet.send(end.node, question);
            }
        }
    }
    any
}
