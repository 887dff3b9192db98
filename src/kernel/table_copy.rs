//! Reading a table that the router does not follow, for a display.

use std::io;

use netlink_packet_route::RouteNetlinkMessage as Message;
use netlink_packet_route::route::{RouteAttribute, RouteMessage};
use nix::libc;

use super::netlink::{BUFFER, Netlink, messages};
use super::route_message;
use super::route_mirror::RouteMirror;
use super::route_queries::{address_family, dump_next_hops};
use crate::base::{Family, TableId, limits};
use crate::rib::TableCopy;

/// The router waits meanwhile, so a table with too many routes is an error.
pub fn copy_table(table: TableId, family: Family) -> io::Result<TableCopy> {
    let netlink = Netlink::open(&[])?;
    let mut buffer = vec![0; BUFFER];
    let mut mirror = RouteMirror::default();
    dump_next_hops(&netlink, &mut buffer, |id, next_hop| {
        mirror.set_object(id, next_hop, false)
    })?;
    let mut question = RouteMessage::default();
    question.header.address_family = address_family(family);
    question.attributes.push(RouteAttribute::Table(table));
    netlink.narrow_dumps();
    netlink.begin_dump(Message::GetRoute(question))?;
    let mut count = 0;
    'dump: loop {
        for message in messages(netlink.read(&mut buffer)?) {
            match message.outcome() {
                // A table that does not exist is empty.
                Some(Err(error)) if error.raw_os_error() != Some(libc::ENOENT) => {
                    return Err(error);
                }
                Some(_) => break 'dump,
                None => count += 1,
            }
            if count > limits::COPIED_ROUTES {
                let why = format!("it has more than {} routes", limits::COPIED_ROUTES);
                return Err(io::Error::other(why));
            }
            let listed = route_message::route(&message);
            if let Some(listed) = listed.filter(|it| it.destination.table == table) {
                mirror.apply_listed(listed.destination, listed.route);
            }
        }
    }
    let mut copy = TableCopy::new();
    while let Some(destination) = mirror.next_change() {
        copy.insert(destination.prefix, mirror.report(destination));
    }
    Ok(copy)
}
