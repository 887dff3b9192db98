//! Every handler of a configuration command.

use std::sync::LazyLock;

use super::context::Handler;
use super::{
    bfd, foreign, habits, interface, keys, lists, refused, route_map, router, statics, system, vrf,
};
use crate::config::handlers::Handlers;

static TABLE: LazyLock<Handlers<Handler>> = LazyLock::new(|| {
    Handlers::new(&[
        bfd::HANDLERS,
        foreign::HANDLERS,
        habits::HANDLERS,
        interface::HANDLERS,
        keys::HANDLERS,
        lists::HANDLERS,
        refused::HANDLERS,
        route_map::HANDLERS,
        router::HANDLERS,
        statics::HANDLERS,
        system::HANDLERS,
        vrf::HANDLERS,
    ])
});

pub fn handler(name: &str) -> Option<Handler> {
    TABLE.find(name)
}
