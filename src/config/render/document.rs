//! The order of a configuration's parts.

use super::daemons::Daemon;
use super::lines::{Block, Lines};
use super::{bfd, interface, keys, policy, router, statics, system, vrf};
use crate::config::model::Config;

/// Top-level lines, in the groups that `!` separates.
#[derive(Default)]
struct Groups {
    groups: Vec<Vec<Block>>,
}

impl Groups {
    /// Single lines make one group, and each stanza makes its own.
    fn add(&mut self, fill: impl FnOnce(&mut Lines)) {
        let mut is_open = false;
        for block in Lines::of(fill) {
            let is_single = block.lines.is_none();
            match self.groups.last_mut() {
                Some(group) if is_open && is_single => group.push(block),
                _ => self.groups.push(vec![block]),
            }
            is_open = is_single;
        }
    }
}

impl Config {
    /// The top-level lines, in the groups that `!` separates.
    pub fn blocks(&self) -> Vec<Vec<Block>> {
        let mut all = Groups::default();
        all.add(|out| system::render(self, out));
        all.add(|out| keys::render(self, out));
        all.add(|out| statics::render(self, out));
        all.add(|out| vrf::render(self, out));
        all.add(|out| interface::render(self, out));
        all.add(|out| router::render(self, out));
        all.add(|out| bfd::render(self, out));
        all.add(|out| out.kept(&self.kept.stanzas));
        for (name, list) in &self.routing.policy.lists {
            all.add(|out| policy::list(name, list, out));
        }
        all.add(|out| out.kept(&self.kept.lines));
        all.add(|out| policy::route_maps(&self.routing.policy, out));
        all.add(|out| system::protocol_maps(&self.protocol_maps, out));
        all.add(|out| out.kept(&self.kept.housekeeping_stanzas));
        all.groups
    }

    /// With no daemon, all of them.
    pub fn blocks_of(&self, daemon: Option<Daemon>) -> Vec<Vec<Block>> {
        let Some(daemon) = daemon else {
            return self.blocks();
        };
        let part = |group: Vec<Block>| {
            Vec::from_iter(group.into_iter().filter_map(|it| daemon.part_of(it)))
        };
        let parts = self.blocks().into_iter().map(part);
        parts.filter(|group| !group.is_empty()).collect()
    }

    pub fn render(&self) -> String {
        self.render_for(None)
    }

    pub fn render_for(&self, daemon: Option<Daemon>) -> String {
        let mut out = String::from("!\n");
        for group in self.blocks_of(daemon) {
            for block in group {
                block.write(0, &mut out);
            }
            out.push_str("!\n");
        }
        out + "end\n"
    }
}
