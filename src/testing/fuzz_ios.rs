//! The fuzz target for Cisco IOS's configs.

use super::fuzz_labs;
use crate::base::is_unprintable;
use crate::config::{Config, Dialect, LineReader, lint, load, load_as};

#[cfg(test)]
pub const SAMPLES: [&str; 6] = [
    include_str!("../../tests/fixtures/ios/classful.cfg"),
    include_str!("../../tests/fixtures/ios/keyed.cfg"),
    include_str!("../../tests/fixtures/ios/ripng.cfg"),
    include_str!("../../tests/fixtures/ios/typed.cfg"),
    include_str!("../../tests/fixtures/ios/flawed.cfg"),
    include_str!("../../tests/fixtures/ios/policy.cfg"),
];

/// A translation says nothing that acts on a terminal, and is saved as a file of ours that reads
/// back the same. The text is also merged into its own result, and run as a lab.
pub fn ios(bytes: &[u8]) {
    let Ok(text) = LineReader::new(bytes).read_all("file") else {
        return;
    };
    let translate = |base| load_as(base, "file", &text.content, Some(Dialect::Ios));
    Dialect::of(&text.content);
    let loaded = translate(Config::default());
    let said = [loaded.errors, loaded.warnings, loaded.details]
        .concat()
        .concat();
    assert!(
        !said.chars().any(|c| c != '\n' && is_unprintable(c)),
        "{said:?}"
    );
    lint(&loaded.config);
    let saved = loaded.config.render();
    assert_eq!(Dialect::of(&saved), Dialect::Frr, "{saved}");
    let again = load(Config::default(), "saved", &saved);
    assert!(again.errors.is_empty(), "{:?}\n{saved}", again.errors);
    assert_eq!(again.config.render(), saved);
    translate(loaded.config);
    fuzz_labs::read("r1.cfg", bytes);
}
