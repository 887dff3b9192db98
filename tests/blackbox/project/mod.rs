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

/// The compiler says nothing of a file that no `mod` names.
#[test]
fn every_source_file_is_compiled() {
    let all = ["src", "tests/blackbox"]
        .map(|folder| files(&root().join(folder)))
        .concat();
    for (path, _) in all
        .iter()
        .filter(|(path, _)| path.extension().is_some_and(|it| it == "rs"))
    {
        let module = match path.file_stem().unwrap().to_str().unwrap() {
            "main" | "lib" => continue,
            "mod" => path.parent().unwrap(),
            _ => path,
        };
        let folder = module.parent().unwrap();
        let line = format!("mod {};", module.file_stem().unwrap().display());
        let is_parent =
            |other: &Path| other.parent() == Some(folder) || other.with_extension("") == folder;
        let is_named = all
            .iter()
            .any(|(other, text)| is_parent(other) && text.contains(&line));
        assert!(is_named, "{}", path.display());
    }
}

/// The names by which a link finds the page's headings.
fn anchors(page: &Path) -> Vec<String> {
    let text = std::fs::read_to_string(page).unwrap();
    let headings = text
        .lines()
        .filter_map(|line| line.strip_prefix('#')?.split_once(' '));
    let is_dropped = |c: char| !c.is_alphanumeric() && !" -_".contains(c);
    let anchor = |title: &str| {
        title
            .replace(is_dropped, "")
            .replace(' ', "-")
            .to_lowercase()
    };
    headings.map(|(_, title)| anchor(title)).collect()
}

#[test]
fn every_link_in_the_manual_leads_somewhere() {
    let mut broken = Vec::new();
    let pages = [files(&root().join("doc")), files(&root().join("README.md"))].concat();
    for (path, text) in pages
        .iter()
        .filter(|(path, _)| path.extension().is_some_and(|each| each == "md"))
    {
        for target in text
            .split("](")
            .skip(1)
            .filter_map(|rest| rest.split(')').next())
        {
            let (name, anchor) = target.split_once('#').unwrap_or((target, ""));
            let page = if name.is_empty() {
                path.clone()
            } else {
                path.with_file_name(name)
            };
            let has_anchor = || anchors(&page).iter().any(|each| each == anchor);
            if !page.exists() || !(anchor.is_empty() || has_anchor()) {
                broken.push(format!("{}: {target}", path.display()));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}
