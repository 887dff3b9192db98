//! Finding a command's function by the name that the grammar gives it.

use hashbrown::HashMap;

/// A handler, under the name of its function.
pub struct Named<H> {
    pub name: &'static str,
    pub function: H,
}

/// Lists functions for a `Handlers`. `prefix_rule` handles the grammar's `prefix-rule`.
macro_rules! handlers {
    ($($function:ident),+ $(,)?) => {
        &[$($crate::config::Named { name: stringify!($function), function: $function }),+]
    };
}
pub(crate) use handlers;

pub struct Handlers<H> {
    by_name: HashMap<String, H>,
}

impl<H: Copy> Handlers<H> {
    pub fn new(topics: &[&[Named<H>]]) -> Handlers<H> {
        let mut by_name = HashMap::new();
        for each in topics.iter().copied().flatten() {
            let name = each.name.trim_start_matches("r#").replace('_', "-");
            let earlier = by_name.insert(name, each.function);
            debug_assert!(earlier.is_none(), "two handlers are named {}", each.name);
        }
        Handlers { by_name }
    }

    pub fn find(&self, name: &str) -> Option<H> {
        self.by_name.get(name).copied()
    }
}
