//! What the manual says about the source tree is true.

mod layers;

use std::fs;
use std::path::{Path, PathBuf};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// Every file at or under a path, with its text.
fn files(path: &Path) -> Vec<(PathBuf, String)> {
    match fs::read_dir(path) {
        Ok(entries) => entries
            .flat_map(|entry| files(&entry.unwrap().path()))
            .collect(),
        Err(_) => Vec::from_iter(fs::read_to_string(path).map(|text| (path.to_owned(), text))),
    }
}

#[test]
fn every_test_that_the_rfc_map_names_exists() {
    let source = String::from_iter(
        ["src", "tests/blackbox"]
            .iter()
            .flat_map(|folder| files(&root().join(folder)))
            .map(|(_, text)| text),
    );
    let names = Vec::from_iter(
        include_str!("../../../doc/rfc.md")
            .split('`')
            .skip(1)
            .step_by(2)
            .filter(|name| name.contains('_')),
    );
    assert!(names.len() > 50);
    names
        .iter()
        .for_each(|name| assert!(source.contains(&format!("fn {name}()")), "{name}"));
}

#[test]
fn every_link_in_the_manual_leads_somewhere() {
    let pages = [files(&root().join("doc")), files(&root().join("README.md"))].concat();
    for (path, text) in pages
        .iter()
        .filter(|(path, _)| path.extension().is_some_and(|each| each == "md"))
    {
        for target in text
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split([')', '#']).next())
        {
            assert!(
                path.with_file_name(target).exists(),
                "{}: {target}",
                path.display()
            );
        }
    }
}
