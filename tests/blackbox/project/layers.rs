//! Imports run one way: between the folders of `src/`, and among the files of each.

use std::collections::{BTreeMap, BTreeSet};

use super::{files, root};

/// A module's path from the crate's root.
type Module = Vec<String>;

/// The code of each module, without comments and tests.
fn modules() -> BTreeMap<Module, String> {
    let source = root().join("src");
    let mut all = BTreeMap::new();
    for (path, text) in files(&source) {
        let name = path.strip_prefix(&source).unwrap().to_str().unwrap();
        if let Some(name) = name.strip_suffix(".rs").filter(|it| !it.ends_with("tests")) {
            let module = name.trim_end_matches("/mod").split('/').map(String::from);
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
            let lines = code.lines().filter(|it| !it.trim_start().starts_with("//"));
            all.insert(module.collect(), Vec::from_iter(lines).join("\n"));
        }
    }
    all
}

/// The paths that `a::{b, c::d}` stands for, and the text after it.
fn paths(text: &str) -> (Vec<Module>, &str) {
    if let Some(mut rest) = text.trim_start().strip_prefix('{') {
        let mut all = Vec::new();
        while !rest.trim_start().starts_with('}') {
            let (more, after) = paths(rest);
            all.extend(more);
            rest = after[after.find([',', '}']).unwrap()..].trim_start_matches(',');
        }
        return (all, &rest.trim_start()[1..]);
    }
    let text = text.trim_start();
    let rest = text.trim_start_matches(|it: char| it.is_alphanumeric() || it == '_');
    let word = vec![text[..text.len() - rest.len()].to_owned()];
    let (tails, rest) = rest.strip_prefix("::").map_or((vec![vec![]], rest), paths);
    let whole = tails.into_iter().map(|tail| [word.clone(), tail].concat());
    (whole.collect(), rest)
}

/// The module that defines what `path` names, seen from `at`, through any `pub use`.
fn resolve(all: &BTreeMap<Module, String>, mut at: Module, path: &[String]) -> Module {
    for word in path {
        let child = [at.clone(), vec![word.clone()]].concat();
        match word.as_str() {
            "crate" => at.clear(),
            "super" => drop(at.pop()),
            "self" => {}
            _ if all.contains_key(&child) => at = child,
            _ => {
                let lines = all.get(&at).into_iter().flat_map(|code| code.split(';'));
                let exported = lines
                    .filter_map(|it| it.split_once("pub")?.1.split_once(" use "))
                    .flat_map(|(_, tree)| paths(tree).0)
                    .find(|it| it.len() > 1 && it.last() == Some(word));
                return exported.map_or(at.clone(), |it| resolve(all, at, &it));
            }
        }
    }
    at
}

/// Which module uses which.
fn imports() -> BTreeSet<(Module, Module)> {
    let all = modules();
    let mut edges = BTreeSet::new();
    for (module, code) in &all {
        let starts = ["crate::", "super::"].map(|it| code.match_indices(it));
        for (start, _) in starts.into_iter().flatten() {
            if !code[..start].ends_with("::") {
                let used = paths(&code[start..]).0.into_iter();
                edges.extend(used.map(|it| (module.clone(), resolve(&all, module.clone(), &it))));
            }
        }
        // Code beside the declarations of a folder's files can use them all without a path.
        if code.contains("fn ") || code.contains("struct ") {
            let children = all.keys().filter(|it| it[..it.len() - 1] == module[..]);
            edges.extend(children.map(|child| (module.clone(), child.clone())));
        }
    }
    edges
}

#[test]
fn imports_run_one_way() {
    let rows = include_str!("../../../doc/architecture.md")
        .split("## Decisions")
        .next()
        .unwrap()
        .lines();
    let modules: Vec<&str> = rows
        .filter_map(|row| row.strip_prefix("| `")?.split('`').next())
        .collect();
    assert!(modules.len() > 10);
    for (at, module) in modules.iter().enumerate() {
        let own = [module.to_string(), format!("{module}.rs")]
            .map(|name| files(&root().join("src").join(name)));
        assert!(!own.concat().is_empty(), "{module}");
        for (path, text) in own
            .concat()
            .iter()
            .filter(|(path, _)| !path.to_string_lossy().ends_with("tests.rs"))
        {
            let below = modules[at + 1..]
                .iter()
                .find(|later| text.contains(&format!("crate::{later}")));
            assert_eq!(below, None, "{}", path.display());
        }
    }
}

#[test]
fn the_routing_table_and_the_protocols_know_nothing_of_each_other() {
    let edges = imports();
    let uses = |from: &str, to: &str| {
        let top = |module: &Module, name| module.first().is_some_and(|it| it == name);
        edges.iter().find(|it| top(&it.0, from) && top(&it.1, to))
    };
    assert!(uses("instance", "rib").is_some());
    let apart = ["rib", "rip", "bfd"];
    for from in apart {
        for to in apart.into_iter().filter(|to| *to != from) {
            assert_eq!(uses(from, to), None);
        }
    }
    for to in ["session", "config", "rip"] {
        assert_eq!(uses("kernel", to), None);
    }
}

#[test]
fn no_folders_files_import_each_other_in_a_circle() {
    // An import counts in the folder where its two ends part, between the entries that hold them.
    let mut edges = BTreeSet::new();
    for (from, to) in imports().into_iter().filter(|(from, to)| from != to) {
        let shared = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
        let entry = |module: &Module| module[..module.len().min(shared + 1)].join("/");
        edges.insert((entry(&from), entry(&to)));
    }
    assert!(edges.contains(&("rip/engine".to_owned(), "rip/decision".to_owned())));
    // Peel off what uses nothing and what nothing uses: only circles withstand that.
    loop {
        let before = edges.clone();
        let (users, used): (BTreeSet<_>, BTreeSet<_>) = before.iter().cloned().unzip();
        edges.retain(|(from, to)| used.contains(from) && users.contains(to));
        if edges == before {
            break;
        }
    }
    assert!(edges.is_empty(), "{edges:#?}");
}
